# The same order of relaxation holds where an item of dependent size needs the general sweep.
.L0:
	jne	.L0
	.skip 20, 0xcc
.L1:
	jne	.L0
	.skip 7, 0xcc
	.p2align 3
.L2:
	jne	.L8
	.skip 33, 0xcc
.L3:
	jne	.L0
	.skip 1, 0xcc
.L4:
	jne	.L7
	.skip 12, 0xcc
.L5:
	jne	.L0
	.skip 33, 0xcc
.L6:
	jne	.L20
	.skip 3, 0xcc
.L7:
	jne	.L1
	.skip 7, 0xcc
	.p2align 4,,10
.L8:
	jne	.L19
	.skip 20, 0xcc
	.p2align 3
.L9:
	jne	.L21
	.skip 3, 0xcc
.L10:
	jne	.L24
	.skip 1, 0xcc
.L11:
	jne	.L16
	.skip 12, 0xcc
.L12:
	jne	.L14
	.skip 3, 0xcc
.L13:
	jne	.L18
	.skip 7, 0xcc
.L14:
	jne	.L18
	.skip 20, 0xcc
.L15:
	jne	.L9
	.skip 3, 0xcc
.L16:
	jne	.L30
	.skip 7, 0xcc
	.p2align 3
.L17:
	jne	.L31
	.skip 33, 0xcc
.L18:
	jne	.L22
	.skip 20, 0xcc
.L19:
	jne	.L31
	.skip 3, 0xcc
.L20:
	jne	.L29
	.skip 12, 0xcc
.L21:
	jne	.L28
	.skip 12, 0xcc
.L22:
	jne	.L14
	.skip 12, 0xcc
	.p2align 3
.L23:
	jne	.L27
	.skip 33, 0xcc
	.p2align 4
.L24:
	jne	.L37
	.skip 33, 0xcc
.L25:
	jne	.L18
	.skip 12, 0xcc
.L26:
	jne	.L20
	.skip 3, 0xcc
.L27:
	jne	.L30
	.skip 7, 0xcc
.L28:
	jne	.L19
	.skip 12, 0xcc
	.p2align 4
.L29:
	jne	.L39
	.skip 20, 0xcc
.L30:
	jne	.L41
	.skip 3, 0xcc
	.p2align 4,,10
.L31:
	jne	.L22
	.skip 3, 0xcc
.L32:
	jne	.L40
	.skip 3, 0xcc
.L33:
	jne	.L35
	.skip 20, 0xcc
.L34:
	jne	.L33
	.skip 33, 0xcc
.L35:
	jne	.L49
	.skip 1, 0xcc
.L36:
	jne	.L50
	.skip 20, 0xcc
.L37:
	jne	.L44
	.skip 20, 0xcc
	.p2align 4,,10
.L38:
	jne	.L44
	.skip 7, 0xcc
.L39:
	jne	.L36
	.skip 20, 0xcc
.L40:
	jne	.L42
	.skip 12, 0xcc
.L41:
	jne	.L49
	.skip 20, 0xcc
.L42:
	jne	.L52
	.skip 7, 0xcc
.L43:
	jne	.L34
	.skip 3, 0xcc
.L44:
	jne	.L52
	.skip 20, 0xcc
	.p2align 4,,10
.L45:
	jne	.L53
	.skip 7, 0xcc
	.p2align 4
.L46:
	jne	.L39
	.skip 1, 0xcc
.L47:
	jne	.L52
	.skip 1, 0xcc
.L48:
	jne	.L47
	.skip 3, 0xcc
	.p2align 4
.L49:
	jne	.L45
	.skip 7, 0xcc
	.p2align 4,,10
.L50:
	jne	.L46
	.skip 7, 0xcc
.L51:
	jne	.L47
	.skip 33, 0xcc
	.p2align 4
.L52:
	jne	.L52
	.skip 12, 0xcc
.L53:
	jne	.L59
	.skip 12, 0xcc
	.p2align 3
.L54:
	jne	.L57
	.skip 7, 0xcc
.L55:
	jne	.L52
	.skip 7, 0xcc
	.p2align 4
.L56:
	jne	.L63
	.skip 3, 0xcc
.L57:
	jne	.L61
	.skip 1, 0xcc
	.p2align 3
.L58:
	jne	.L53
	.skip 1, 0xcc
.L59:
	jne	.L55
	.skip 12, 0xcc
.L60:
	jne	.L72
	.skip 12, 0xcc
.L61:
	jne	.L59
	.skip 33, 0xcc
.L62:
	jne	.L69
	.skip 12, 0xcc
	.p2align 4
.L63:
	jne	.L54
	.skip 12, 0xcc
.L64:
	jne	.L65
	.skip 33, 0xcc
.L65:
	jne	.L57
	.skip 33, 0xcc
	.p2align 4,,10
.L66:
	jne	.L58
	.skip 7, 0xcc
	.p2align 4,,10
.L67:
	jne	.L67
	.skip 7, 0xcc
.L68:
	jne	.L72
	.skip 20, 0xcc
	.p2align 4,,10
.L69:
	jne	.L77
	.skip 1, 0xcc
.L70:
	jne	.L67
	.skip 20, 0xcc
.L71:
	jne	.L84
	.skip 20, 0xcc
.L72:
	jne	.L75
	.skip 3, 0xcc
.L73:
	jne	.L70
	.skip 20, 0xcc
.L74:
	jne	.L78
	.skip 20, 0xcc
	.p2align 4,,10
.L75:
	jne	.L87
	.skip 12, 0xcc
	.p2align 3
.L76:
	jne	.L67
	.skip 7, 0xcc
.L77:
	jne	.L80
	.skip 7, 0xcc
	.p2align 4,,10
.L78:
	jne	.L79
	.skip 20, 0xcc
.L79:
	jne	.L80
	.skip 12, 0xcc
	.p2align 4
.L80:
	jne	.L74
	.skip 12, 0xcc
.L81:
	jne	.L83
	.skip 33, 0xcc
.L82:
	jne	.L90
	.skip 3, 0xcc
	.p2align 4,,10
.L83:
	jne	.L76
	.skip 3, 0xcc
	.p2align 4
.L84:
	jne	.L81
	.skip 7, 0xcc
.L85:
	jne	.L95
	.skip 20, 0xcc
.L86:
	jne	.L88
	.skip 7, 0xcc
.L87:
	jne	.L87
	.skip 3, 0xcc
.L88:
	jne	.L98
	.skip 33, 0xcc
.L89:
	jne	.L84
	.skip 20, 0xcc
.L90:
	jne	.L84
	.skip 7, 0xcc
	.p2align 4,,10
.L91:
	jne	.L94
	.skip 3, 0xcc
.L92:
	jne	.L93
	.skip 1, 0xcc
.L93:
	jne	.L96
	.skip 1, 0xcc
.L94:
	jne	.L92
	.skip 20, 0xcc
	.p2align 3
.L95:
	jne	.L97
	.skip 7, 0xcc
.L96:
	jne	.L90
	.skip 12, 0xcc
.L97:
	jne	.L91
	.skip 1, 0xcc
.L98:
	jne	.L89
	.skip 20, 0xcc
.L99:
	jne	.L92
	.skip 12, 0xcc
	.p2align 4,,10
.L100:
	jne	.L97
	.skip 3, 0xcc
.L101:
	jne	.L110
	.skip 12, 0xcc
	.p2align 3
.L102:
	jne	.L98
	.skip 33, 0xcc
	.p2align 4
.L103:
	jne	.L97
	.skip 12, 0xcc
.L104:
	jne	.L107
	.skip 20, 0xcc
.L105:
	jne	.L105
	.skip 20, 0xcc
	.p2align 3
.L106:
	jne	.L107
	.skip 1, 0xcc
	.p2align 3
.L107:
	jne	.L99
	.skip 1, 0xcc
	.p2align 3
.L108:
	jne	.L122
	.skip 20, 0xcc
.L109:
	jne	.L112
	.skip 7, 0xcc
.L110:
	jne	.L103
	.skip 7, 0xcc
.L111:
	jne	.L116
	.skip 1, 0xcc
	.p2align 4
.L112:
	jne	.L120
	.skip 33, 0xcc
.L113:
	jne	.L115
	.skip 7, 0xcc
	.p2align 4,,10
.L114:
	jne	.L114
	.skip 3, 0xcc
	.p2align 4,,10
.L115:
	jne	.L114
	.skip 1, 0xcc
.L116:
	jne	.L121
	.skip 1, 0xcc
.L117:
	jne	.L128
	.skip 7, 0xcc
.L118:
	jne	.L121
	.skip 7, 0xcc
	.p2align 4,,10
.L119:
	jne	.L120
	.skip 20, 0xcc
.L120:
	jne	.L120
	.skip 3, 0xcc
.L121:
	jne	.L129
	.skip 20, 0xcc
.L122:
	jne	.L132
	.skip 1, 0xcc
	.p2align 4,,10
.L123:
	jne	.L121
	.skip 12, 0xcc
	.p2align 4
.L124:
	jne	.L117
	.skip 33, 0xcc
	.p2align 4
.L125:
	jne	.L116
	.skip 7, 0xcc
.L126:
	jne	.L128
	.skip 12, 0xcc
.L127:
	jne	.L122
	.skip 1, 0xcc
.L128:
	jne	.L129
	.skip 1, 0xcc
.L129:
	jne	.L141
	.skip 3, 0xcc
	.p2align 4,,10
.L130:
	jne	.L125
	.skip 7, 0xcc
.L131:
	jne	.L144
	.skip 20, 0xcc
.L132:
	jne	.L142
	.skip 7, 0xcc
	.p2align 4,,10
.L133:
	jne	.L128
	.skip 20, 0xcc
.L134:
	jne	.L126
	.skip 7, 0xcc
.L135:
	jne	.L145
	.skip 33, 0xcc
.L136:
	jne	.L150
	.skip 33, 0xcc
	.p2align 3
.L137:
	jne	.L141
	.skip 20, 0xcc
	.p2align 4
.L138:
	jne	.L150
	.skip 3, 0xcc
	.p2align 4,,10
.L139:
	jne	.L151
	.skip 12, 0xcc
.L140:
	jne	.L148
	.skip 7, 0xcc
.L141:
	jne	.L149
	.skip 12, 0xcc
	.p2align 3
.L142:
	jne	.L138
	.skip 7, 0xcc
.L143:
	jne	.L154
	.skip 12, 0xcc
.L144:
	jne	.L135
	.skip 1, 0xcc
.L145:
	jne	.L154
	.skip 3, 0xcc
.L146:
	jne	.L141
	.skip 7, 0xcc
.L147:
	jne	.L146
	.skip 12, 0xcc
.L148:
	jne	.L144
	.skip 20, 0xcc
	.p2align 3
.L149:
	jne	.L140
	.skip 3, 0xcc
.L150:
	jne	.L157
	.skip 33, 0xcc
.L151:
	jne	.L163
	.skip 33, 0xcc
.L152:
	jne	.L150
	.skip 7, 0xcc
.L153:
	jne	.L159
	.skip 3, 0xcc
.L154:
	jne	.L155
	.skip 20, 0xcc
.L155:
	jne	.L169
	.skip 33, 0xcc
	.p2align 4
.L156:
	jne	.L154
	.skip 1, 0xcc
.L157:
	jne	.L164
	.skip 33, 0xcc
.L158:
	jne	.L154
	.skip 20, 0xcc
.L159:
	jne	.L156
	.skip 7, 0xcc
	.p2align 3
.L160:
	jne	.L168
	.skip 7, 0xcc
	.p2align 4
.L161:
	jne	.L175
	.skip 12, 0xcc
.L162:
	jne	.L156
	.skip 20, 0xcc
.L163:
	jne	.L172
	.skip 12, 0xcc
	.p2align 3
.L164:
	jne	.L168
	.skip 3, 0xcc
.L165:
	jne	.L179
	.skip 1, 0xcc
.L166:
	jne	.L169
	.skip 33, 0xcc
.L167:
	jne	.L170
	.skip 20, 0xcc
.L168:
	jne	.L176
	.skip 33, 0xcc
.L169:
	jne	.L176
	.skip 1, 0xcc
.L170:
	jne	.L181
	.skip 1, 0xcc
	.p2align 4,,10
.L171:
	jne	.L166
	.skip 20, 0xcc
.L172:
	jne	.L184
	.skip 33, 0xcc
.L173:
	jne	.L178
	.skip 3, 0xcc
.L174:
	jne	.L177
	.skip 12, 0xcc
.L175:
	jne	.L176
	.skip 12, 0xcc
	.p2align 3
.L176:
	jne	.L173
	.skip 1, 0xcc
.L177:
	jne	.L185
	.skip 12, 0xcc
.L178:
	jne	.L190
	.skip 7, 0xcc
	.p2align 3
.L179:
	jne	.L193
	.skip 20, 0xcc
	.p2align 4,,10
.L180:
	jne	.L187
	.skip 12, 0xcc
.L181:
	jne	.L172
	.skip 33, 0xcc
.L182:
	jne	.L180
	.skip 7, 0xcc
	.p2align 3
.L183:
	jne	.L178
	.skip 20, 0xcc
	.p2align 3
.L184:
	jne	.L193
	.skip 7, 0xcc
.L185:
	jne	.L190
	.skip 3, 0xcc
.L186:
	jne	.L192
	.skip 12, 0xcc
.L187:
	jne	.L184
	.skip 20, 0xcc
.L188:
	jne	.L185
	.skip 7, 0xcc
.L189:
	jne	.L180
	.skip 1, 0xcc
.L190:
	jne	.L181
	.skip 20, 0xcc
	.p2align 4
.L191:
	jne	.L205
	.skip 33, 0xcc
	.p2align 4
.L192:
	jne	.L194
	.skip 20, 0xcc
.L193:
	jne	.L197
	.skip 20, 0xcc
.L194:
	jne	.L201
	.skip 7, 0xcc
	.p2align 3
.L195:
	jne	.L208
	.skip 12, 0xcc
.L196:
	jne	.L204
	.skip 12, 0xcc
.L197:
	jne	.L211
	.skip 33, 0xcc
.L198:
	jne	.L192
	.skip 33, 0xcc
.L199:
	jne	.L202
	.skip 3, 0xcc
.L200:
	jne	.L199
	.skip 33, 0xcc
.L201:
	jne	.L215
	.skip 33, 0xcc
.L202:
	jne	.L207
	.skip 20, 0xcc
.L203:
	jne	.L207
	.skip 33, 0xcc
.L204:
	jne	.L204
	.skip 33, 0xcc
	.p2align 4
.L205:
	jne	.L217
	.skip 20, 0xcc
	.p2align 4
.L206:
	jne	.L197
	.skip 33, 0xcc
.L207:
	jne	.L211
	.skip 12, 0xcc
.L208:
	jne	.L218
	.skip 20, 0xcc
.L209:
	jne	.L219
	.skip 33, 0xcc
	.p2align 4
.L210:
	jne	.L208
	.skip 33, 0xcc
.L211:
	jne	.L211
	.skip 33, 0xcc
	.p2align 4
.L212:
	jne	.L219
	.skip 3, 0xcc
.L213:
	jne	.L216
	.skip 7, 0xcc
.L214:
	jne	.L207
	.skip 20, 0xcc
	.p2align 3
.L215:
	jne	.L219
	.skip 12, 0xcc
.L216:
	jne	.L219
	.skip 7, 0xcc
	.p2align 3
.L217:
	jne	.L219
	.skip 3, 0xcc
.L218:
	jne	.L210
	.skip 7, 0xcc
.L219:
	jne	.L219
	.skip 20, 0xcc
	.org . + 1
