//! Turns each instruction set's code into pieces. How a relocation is spelled is left to the format.

#[cfg(feature = "aarch64")]
pub(super) mod aarch64;
#[cfg(feature = "aarch64")]
mod aarch64_tables;
#[cfg(any(feature = "x86", feature = "aarch64"))]
mod printed;
#[cfg(feature = "riscv")]
pub(super) mod riscv;
#[cfg(feature = "riscv")]
mod riscv_blocks;
#[cfg(feature = "x86")]
pub(super) mod x86;
#[cfg(feature = "x86")]
mod x86_data;
#[cfg(feature = "x86")]
mod x86_jumps;
