//! The registers, as constants.

use crate::table::REGISTERS;
use crate::table::register::Bank;
pub use crate::table::register::Register;

/// Defines a constant for each name, numbered on from the first.
macro_rules! registers {
    ($bank:ident $number:expr;) => {};
    ($bank:ident $number:expr; $name:ident $($rest:ident)*) => {
        #[doc = concat!("The register `", stringify!($name), "`.")]
        pub const $name: Register = Register::new(Bank::$bank, $number);
        registers!($bank $number + 1; $($rest)*);
    };
}

registers!(Qword 0; RAX RCX RDX RBX RSP RBP RSI RDI R8 R9 R10 R11 R12 R13 R14 R15);
registers!(Dword 0; EAX ECX EDX EBX ESP EBP ESI EDI R8D R9D R10D R11D R12D R13D R14D R15D);
registers!(Word 0; AX CX DX BX SP BP SI DI R8W R9W R10W R11W R12W R13W R14W R15W);
registers!(Byte 0; AL CL DL BL SPL BPL SIL DIL R8B R9B R10B R11B R12B R13B R14B R15B);
registers!(HighByte 4; AH CH DH BH);
registers!(Xmm 0; XMM0 XMM1 XMM2 XMM3 XMM4 XMM5 XMM6 XMM7 XMM8 XMM9 XMM10 XMM11 XMM12 XMM13 XMM14 XMM15);
registers!(Ymm 0; YMM0 YMM1 YMM2 YMM3 YMM4 YMM5 YMM6 YMM7 YMM8 YMM9 YMM10 YMM11 YMM12 YMM13 YMM14 YMM15);
registers!(Zmm 0; ZMM0 ZMM1 ZMM2 ZMM3 ZMM4 ZMM5 ZMM6 ZMM7 ZMM8 ZMM9 ZMM10 ZMM11 ZMM12 ZMM13 ZMM14 ZMM15);
registers!(Mask 0; K0 K1 K2 K3 K4 K5 K6 K7);
registers!(Float 0; ST0 ST1 ST2 ST3 ST4 ST5 ST6 ST7);
registers!(Segment 0; ES CS SS DS FS GS);
registers!(Pointer 0; RIP);

impl Register {
    /// The general register of `size` bytes (1, 2, 4 or 8) with the `number` that encodes it (below 32).
    pub const fn general(number: u8, size: u8) -> Option<Self> {
        if number < 32 && matches!(size, 1 | 2 | 4 | 8) { Some(Self::new(Bank::of_size(size), number)) } else { None }
    }

    /// `xmm`, `ymm` or `zmm` for a `size` of 16, 32 or 64 bytes, with a `number` below 32.
    pub const fn vector(number: u8, size: u8) -> Option<Self> {
        if number < 32 && matches!(size, 16 | 32 | 64) { Some(Self::new(Bank::of_size(size), number)) } else { None }
    }

    /// Any register by its name, such as `cr3` or `tmm0`.
    pub fn named(name: &str) -> Option<Self> {
        REGISTERS.get(name.as_bytes()).map(Self::from_code)
    }

    /// The number that encodes the register.
    pub const fn number(self) -> u8 {
        self.number
    }
}

/// The name, without `%`.
impl std::fmt::Display for Register {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.bank {
            Bank::Float if self.number != 0 => write!(formatter, "st({})", self.number),
            _ => formatter.write_str(self.name()),
        }
    }
}
