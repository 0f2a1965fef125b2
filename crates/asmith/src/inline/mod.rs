//! Inline asm as GCC defines it, for compilers.
//!
//! Describe an `asm` statement with a [`Statement`], and then bind its operands in one of two ways:
//!
//! - [`Assembler::inline_asm`] is told where each value lives. It picks registers, moves values in and out, and saves
//!   what must survive.
//! - A compiler with a register allocator asks what the statement [needs](Statement::needs), and passes its own
//!   assignment to [`Assembler::inline_asm_assigned`], which checks it.
//!
//! The text goes through the same parser as any other, into the current section, and shares the object's symbols and
//! macros. [`Assembler::file_scope_asm`] takes `asm` outside functions.
//!
//! ```
//! # #[cfg(feature = "bare-aarch64")] {
//! use asmith::inline::{Address, Place, Statement, Surroundings, Type};
//! use asmith::{Assembler, aarch64::{SP, X19}};
//!
//! let mut asm = Assembler::new("aarch64-linux-gnu".parse()?)?;
//! let failed = asm.label();
//!
//! // result = close(descriptor), and on to `failed` if that is negative.
//! let close = Statement::new("svc #0; tbnz %0, #63, %l[failed]")
//!     .output("={x0}", Type::I64)
//!     .input("0", Type::I32)
//!     .input("{x8}", Type::I64)
//!     .clobber("memory")
//!     .label("failed", failed)
//!     .at("close.c", 7);
//! let result = Place::register(X19);
//! let descriptor = Place::memory(Address::base(SP).offset(12));
//! asm.inline_asm(&close, &[result, descriptor, Place::constant(57)], &Surroundings::new())?;
//!
//! asm.place(failed)?;
//! asm.finish()?;
//! # }
//! # Ok::<(), asmith::Error>(())
//! ```
//!
//! [`Assembler::inline_asm`]: crate::Assembler::inline_asm
//! [`Assembler::inline_asm_assigned`]: crate::Assembler::inline_asm_assigned
//! [`Assembler::file_scope_asm`]: crate::Assembler::file_scope_asm

mod allocate;
mod calls;
mod check;
mod constraint;
mod emit;
mod fault;
mod forms;
mod home;
mod moves;
mod needs;
mod place;
mod plan;
mod register;
#[cfg(all(test, feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
mod simulation;
mod statement;
mod template;
mod unwind;
mod x87;

use asmith_core::{Subsection, SymbolId};

pub use self::constraint::Choice;
pub use self::needs::{Needs, OperandNeeds};
pub use self::place::{Address, Place, Surroundings};
pub use self::register::Register;
pub use self::statement::Statement;
pub use asmith_inline::Type;

/// What one object's statements share.
#[derive(Debug, Default)]
pub(crate) struct Shared {
    /// How many statements there have been, for `%=`.
    instances: u32,
    /// How many labels have been given a name for text to use.
    aliases: u32,
    /// The syntax that basic asm has left in force.
    basic_syntax: asmith_inline::Syntax,
    /// If the last file-scope asm ended in another section: the caller's position after it, and that section.
    last_file_scope: Option<(SymbolId, Subsection)>,
}
