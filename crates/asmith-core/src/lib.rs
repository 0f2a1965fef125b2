//! Symbols, sections, values, fixups, layout and DWARF of the asmith assembler. Internal: use the asmith crate.
//!
//! An [`Emitter`] collects one object's content, and [`Emitter::lay_out`] gives it addresses. Nothing here reads text,
//! or knows an instruction or an object format: those come in through [`Isa`] and [`Format`].

mod dialect;
pub mod digits;
pub mod dwarf;
pub mod emitter;
mod error;
pub mod expr;
mod fixup;
mod fixup_list;
mod format;
mod isa;
mod laid_out;
pub mod layout;
pub mod leb128;
pub mod link;
pub mod names;
pub mod relocation;
pub mod section;
pub mod short_text;
mod suggestion;
pub mod symbol;
mod value;

pub use dialect::{
    CompactUnwind, DebugOffsets, Dialect, FrameDialect, Habits, LineDialect, PlainRelocations, RunSizes, SFrameAbi,
};
pub use emitter::{Assignment, Bytes, Compression, Effect, Emitter, Fill, Options, Subsection, Use, Watch};
pub use error::{Error, Location, Report, Result, formatted_error, lossy};
pub use expr::{BinaryOp, UnaryOp};
pub use fixup::{FixupKind, FixupSite, Home, Reference, Referent};
pub use format::{DebugSection, Format, FormatKind, FrameSummary};
pub use isa::{AddendField, BranchEncoding, BranchFixup, Isa, Padding, Relaxation};
pub use laid_out::LaidOut;
pub use relocation::RelocationTarget;
pub use section::{Boundary, Position, SectionHeader, SectionId, SectionKey, SectionKind};
pub use suggestion::nearest;
pub use symbol::{Binding, SymbolAttributes, SymbolKind, Visibility};
pub use value::{Modifier, SymbolId, Value};
