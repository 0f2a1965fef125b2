//! What inline asm needs to know of an instruction set. Internal: use the asmith crate.
//!
//! Each ISA describes itself as a [`Machine`]. The asmith crate allocates registers and plans moves from that.

mod home;
mod letter;
mod machine;
mod print;
mod register;
mod types;

pub use home::{Home, Memory, Step, Sum};
pub use letter::{Addressing, Constants, Letter, SYMBOL, numbers};
pub use machine::{EVEN_PAIRS, Machine, Syntax, numbered};
pub use print::Printer;
pub use register::{Bank, Reg, Set};
pub use types::Type;
