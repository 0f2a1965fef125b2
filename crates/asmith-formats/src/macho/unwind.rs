//! Writes `__compact_unwind`, which says in one word how to leave a frame of a usual info.

use asmith_core::symbol::Definition;
use asmith_core::{FrameSummary, Value};

use super::MachOEmitter;

const HAS_LSDA: u32 = 0x4000_0000;
/// The linker has room for few personality routines, and keeps it for these.
const USUAL_PERSONALITIES: [&[u8]; 2] = [b"___gxx_personality_v0", b"___objc_personality_v0"];

impl MachOEmitter<'_> {
    /// Appends the frame's entry, if it has one, and returns whether the frame must go in `__eh_frame` too.
    pub(crate) fn compact_unwind_entry(&mut self, frame: &FrameSummary) -> bool {
        let processor = self.processor();
        let is_usual = |routine: Value| {
            routine.as_symbol().is_some_and(|symbol| USUAL_PERSONALITIES.contains(&&*self.symbols.name(symbol)))
        };
        let encoding = frame.encoding.filter(|_| !frame.has_rules || frame.personality.is_none_or(is_usual));
        if encoding == Some(0) {
            return true;
        }
        self.enter_compact_unwind();
        let start = self.symbols.unnamed(Definition::Label(frame.start));
        self.value(Value::symbol(start), 8);
        self.integer(frame.size, 4);
        let lsda_flag = if frame.lsda.is_some() { HAS_LSDA } else { 0 };
        self.integer(encoding.map_or(processor.dwarf_encoding, |encoding| encoding | lsda_flag).into(), 4);
        for pointer in [frame.personality, frame.lsda] {
            self.value(pointer.filter(|_| encoding.is_some()).unwrap_or_default(), 8);
        }
        encoding.is_none() || processor.keeps_all_frames
    }

    fn enter_compact_unwind(&mut self) {
        const NAME: &[u8] = b"__LD,__compact_unwind";
        if self.section_key(self.section).name != NAME {
            let section = self.standard_macho_section(asmith_core::SectionKey::named(NAME));
            self.switch_section(section, 0);
            self.raise_section_alignment(3);
            let size = self.data_buffer().len().next_multiple_of(8);
            self.data_buffer().resize(size, 0);
        }
    }
}
