//! Call frame information and line tables: collected as statements arrive, and written once code has addresses.

mod compact_frames;
mod compat;
mod file_table;
mod frame_rules;
mod frame_section;
mod frame_state;
mod frames;
mod line_program;
mod lines;
mod sframe;
mod unit;

use crate::layout::Layout;
use crate::section::Position;
use crate::symbol::Definition;
use crate::{DebugOffsets, DebugSection, Emitter, Habits, SectionId, SymbolId, SymbolKind, Value};

pub(crate) use self::compact_frames::frame_across_atoms;
pub use self::file_table::SourceFile;
pub use self::frame_rules::FrameRule;
pub use self::frame_state::FrameState;
pub use self::frames::FrameSections;
pub(crate) use self::frames::Frames;
pub(crate) use self::lines::Lines;
pub use self::lines::{LineFlags, LineRecord, View};

impl Emitter {
    pub(crate) fn emit_debug_information(&mut self, layout: &Layout) {
        self.lines.drop_pending();
        // The order is that of the sections in the object.
        if self.dialect.habits == Habits::Llvm {
            self.emit_frame_information(layout);
            self.emit_line_information(layout);
        } else {
            self.emit_line_information(layout);
            self.emit_frame_information(layout);
        }
    }

    fn label_at(&mut self, position: Position) -> SymbolId {
        self.symbols.unnamed(Definition::Label(position))
    }

    fn debug_section(&mut self, section: DebugSection) -> SectionId {
        self.dialect.format.debug_section(self, section)
    }

    fn enter_debug_section(&mut self, name: &'static str) -> SectionId {
        let section = self.debug_section(DebugSection::Plain(name));
        self.switch_section(section, 0);
        section
    }

    fn has_content(&self, section: DebugSection) -> bool {
        self.find_section(&self.dialect.format.debug_section_key(section))
            .is_some_and(|section| self.is_filled(section))
    }

    fn is_filled(&self, section: SectionId) -> bool {
        let chunk = self.chunk_at(self.start_of(section).chunk);
        !chunk.bytes.is_empty() || !chunk.items.is_empty()
    }

    /// Appends the offset of a label in a debug section.
    fn debug_offset(&mut self, label: SymbolId) {
        match self.dialect.debug_offsets {
            DebugOffsets::Addresses => self.value(Value::symbol(label), 4),
            DebugOffsets::Modified(modifier) => self.value(Value::symbol(label).with_modifier(modifier), 4),
            DebugOffsets::Numbers => {
                let start = self.symbols.position(label).map(|at| self.label_at(self.start_of(self.section_of(at))));
                self.value(Value { sub: start, ..Value::symbol(label) }, 4);
            }
        }
    }

    /// Appends the offset of a new string in a section of merged strings.
    fn string_offset(&mut self, section: SectionId, string: &[u8]) -> SymbolId {
        let origin = self.current_subsection();
        self.switch_section(section, 0);
        let label = self.here();
        self.bytes(string);
        self.bytes(&[0]);
        self.return_to(origin);
        self.debug_offset(label);
        label
    }

    /// A label for the start of a section, which gives relocations against the section itself.
    pub fn section_label(&mut self, section: SectionId) -> SymbolId {
        let label = self.label_at(self.start_of(section));
        self.symbols.attributes_mut(label).kind = SymbolKind::Section;
        label
    }

    fn section_offset(&mut self, section: SectionId) {
        let label = self.section_label(section);
        self.debug_offset(label);
    }

    /// Appends a four-byte length, then what `body` appends, which must be of fixed size, and fills the length in.
    fn with_length(&mut self, body: impl FnOnce(&mut Self)) {
        self.integer(0, 4);
        let start = self.chunk.bytes.len();
        body(self);
        let length = (self.chunk.bytes.len() - start) as u32;
        self.chunk.bytes[start - 4..start].copy_from_slice(&length.to_le_bytes());
    }

    fn unsigned(&mut self, number: u64) {
        crate::leb128::push_unsigned(self.data_buffer(), number);
    }

    fn pointer(&mut self, value: Value) {
        self.value(value, usize::from(self.dialect.pointer_size));
    }

    /// `path` with the last matching `--debug-prefix-map` applied.
    fn remapped(&self, path: &[u8]) -> Vec<u8> {
        let mut maps = self.options.debug_prefix_maps.iter().rev();
        maps.find_map(|(old, new)| Some([new, path.strip_prefix(&old[..])?].concat())).unwrap_or_else(|| path.to_vec())
    }
}
