//! Symbols, expressions, layout and object writers of the asmith assembler. Internal: use the asmith crate.
//!
//! An [`Emitter`] collects one object's content. An [`Isa`] turns instructions into calls on it, and
//! [`Emitter::finish`] lays the content out as an [`Object`].

mod cursor;
pub mod decode_tree;
mod dialect;
pub mod digits;
pub mod dwarf;
mod elf;
mod emitter;
mod error;
mod expr;
mod fixup;
pub mod flat;
pub mod handle;
mod isa;
mod layout;
pub mod leb128;
pub mod literal;
pub mod macho;
pub mod names;
mod object;
mod relocation;
mod section;
mod suggestion;
mod symbol;
mod value;

pub use self::object::Object;
pub use cursor::{Cursor, END, is_blank, is_name_byte, is_name_start};
pub use dialect::{Dialect, FrameDialect, LineDialect, MacroSyntax, PlainRelocations, RunSizes};
pub use emitter::{
    Assignment, Bytes, Effect, Emitter, Fill, Options, Subsection, SymbolVersion, Use, VersionVisibility, Watch,
};
pub use error::{Error, Location, Report, Result, formatted_error, lossy};
pub use expr::{BinaryOp, ExpressionReader, UnaryOp};
pub use fixup::{FixupKind, FixupSite, Home, Reference, Referent};
pub use isa::{AddendField, BranchFixup, Isa, Ladder, Padding, Rung};
pub use relocation::RelocationTarget;
pub use section::{SectionAttributes, SectionId, SectionKey};
pub use suggestion::nearest;
pub use symbol::{Binding, SymbolAttributes};
pub use value::{Modifier, SymbolId, Value};
