fcmovb to st1
