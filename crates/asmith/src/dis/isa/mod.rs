//! Turns each instruction set's code into pieces. How a relocation is spelled is left to the format.

#[cfg(feature = "aarch64")]
pub(super) mod aarch64;
mod printed;
#[cfg(feature = "riscv")]
pub(super) mod riscv;
#[cfg(feature = "x86")]
pub(super) mod x86;
