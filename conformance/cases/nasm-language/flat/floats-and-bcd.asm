; Floats of every width and radix, special values, rounding modes, packed BCD.
        db 1.5, -0.25
        dw 1.0, 65504.0, 6.0e-8
        dd 0.1, 1., 1e10, 1.e-10, -0.0, 1_000.000_5, 1.0e-45
        dq 2.718281828459045235, 0x1.8p+3, 0b1.01p-2, 0o1.4p1, 4.9e-324
        dt 0.1, -1.0e4000
        do 0.1, 1.0e-4000
        dd __?Infinity?__, -__?Infinity?__, __?QNaN?__, __?SNaN?__, __?NaN?__
        dw __?bfloat16?__(3.14), __?float16?__(3.14), __?float80e?__(3.14)
        dq __?float64?__(0.3), __?float80m?__(0.3), __?float128l?__(0.3), __?float128h?__(0.3)
        dd __?float32?__(1.0) + 1, __?float8?__(2.0)
        dt 123_456_789_012_345_678p, -907p, 0p42
        float down
        dd 0.1
        float zero
        dd -0.1
        float near
        float daz
        dd 1.0e-40
