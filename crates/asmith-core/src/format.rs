//! What the emitter asks of an object format while it collects content.

use std::any::Any;

use crate::section::Position;
use crate::{Emitter, Result, SectionId, SectionKey, SymbolId, Value};

/// The object formats. Match on this without a wildcard, so that a new format cannot pass for an old one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatKind {
    Elf,
    MachO,
    Coff,
}

/// A section that the emitter fills itself. A name is DWARF's, such as `.debug_line`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DebugSection {
    EhFrame,
    SFrame,
    Plain(&'static str),
    /// Strings that a linker may merge.
    Strings(&'static str),
}

impl DebugSection {
    pub fn name(self) -> &'static str {
        match self {
            Self::EhFrame => ".eh_frame",
            Self::SFrame => ".sframe",
            Self::Plain(name) | Self::Strings(name) => name,
        }
    }
}

/// An object format, for one processor.
pub trait Format: Any + Sync + std::fmt::Debug {
    fn kind(&self) -> FormatKind;

    /// What the format records beside sections and symbols, for [`Emitter::format_state`].
    fn new_state(&self) -> Box<dyn Any + Send>;

    /// Makes the sections that every object starts with. The first must be for code.
    fn start(&self, out: &mut Emitter);

    /// What the format calls a debug section.
    fn debug_section_key(&self, section: DebugSection) -> SectionKey;

    /// Finds or makes a debug section.
    fn debug_section(&self, out: &mut Emitter, section: DebugSection) -> SectionId;

    /// The section for a part of the line table, where the format lets a linker join one from parts.
    fn line_table_part(&self, out: &mut Emitter, _suffix: &[u8]) -> SectionId {
        self.debug_section(out, DebugSection::Plain(".debug_line"))
    }

    /// The `.eh_frame` or `.debug_frame` that describes the functions of `code`.
    fn frame_section(&self, out: &mut Emitter, section: DebugSection, _code: SectionId) -> SectionId {
        self.debug_section(out, section)
    }

    /// Places `symbol` on `size` bytes that take no room in the file, as `.lcomm` does.
    fn local_common(&self, out: &mut Emitter, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()>;

    /// Whether a linker may cut the section at this label. Asked only if the dialect [has atoms](crate::Dialect).
    fn starts_atom(&self, _out: &Emitter, _label: SymbolId) -> bool {
        false
    }

    /// Hears that `symbol` has been assigned `value`. A number is told only if the dialect has atoms.
    fn note_assignment(&self, _out: &mut Emitter, _symbol: SymbolId, _value: Value) {}

    /// Writes the compact unwind entry of a frame, and returns whether the frame must go in `.eh_frame` too.
    fn compact_frame(&self, _out: &mut Emitter, _frame: &FrameSummary) -> bool {
        true
    }
}

/// What a compact unwind entry is made from.
pub struct FrameSummary {
    pub start: Position,
    pub size: i64,
    /// What [`CompactUnwind::encode`](crate::CompactUnwind::encode) gave.
    pub encoding: Option<u32>,
    pub has_rules: bool,
    pub personality: Option<Value>,
    pub lsda: Option<Value>,
}
