//! Shares a Mach-O object's frames out between `__compact_unwind` and `__eh_frame`.

use gimli::constants as dw;

use super::frames::Frame;
use crate::Emitter;
use crate::layout::Layout;
use crate::macho::{FrameSummary, Processor};

impl Emitter {
    /// Writes the compact entries, and leaves `frames` as `__eh_frame` has them: those of one CIE together.
    pub(super) fn compact_frames(&mut self, processor: &Processor, frames: &mut Vec<Frame>, layout: &Layout) {
        for frame in frames.iter_mut().filter(|frame| frame.sections.eh_frame) {
            self.set_location(frame.location);
            let summary = FrameSummary {
                start: frame.start,
                size: layout.address(frame.end) - layout.address(frame.start),
                encoding: frame.compact,
                has_rules: frame.shared_end != Some(frame.code.len()),
                personality: frame.traits.personality.map(|(_, routine)| routine),
                lsda: frame.traits.lsda_encoding.map(|_| frame.lsda),
            };
            frame.sections.eh_frame = self.compact_unwind_entry(processor, &summary);
            if let Some((encoding, routine)) = &mut frame.traits.personality
                && *encoding & dw::DW_EH_PE_indirect.0 != 0
            {
                routine.modifier = processor.table_entry;
            }
        }
        frames.retain(|frame| frame.sections.eh_frame || frame.sections.debug_frame);
        let key = |frame: &Frame| {
            let traits = &frame.traits;
            let routine = traits.personality.and_then(|(encoding, routine)| Some((routine.add?, encoding)));
            let routine = routine.map(|(symbol, encoding)| (self.symbols.name(symbol), encoding));
            let is_simple = frame.shared_end == Some(0);
            (
                routine,
                traits.lsda_encoding,
                traits.is_signal_frame,
                is_simple,
                traits.return_column,
                traits.letters.len(),
            )
        };
        if !frames.is_sorted_by_key(key) {
            frames.sort_by_cached_key(key);
        }
    }
}
