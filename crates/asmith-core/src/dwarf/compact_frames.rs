//! Shares a Mach-O object's frames out between `__compact_unwind` and `__eh_frame`.

use gimli::constants as dw;

use super::frames::Frame;
use crate::layout::Layout;
use crate::{CompactUnwind, Emitter, Error, FrameSummary};

impl Emitter {
    /// Writes the compact entries, and leaves `frames` as `__eh_frame` has them: those of one CIE together.
    pub(super) fn compact_frames(&mut self, compact: CompactUnwind, frames: &mut Vec<Frame>, layout: &Layout) {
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
            frame.sections.eh_frame = self.dialect.format.compact_frame(self, &summary);
            if let Some((encoding, routine)) = &mut frame.traits.personality
                && *encoding & dw::DW_EH_PE_indirect.0 != 0
            {
                routine.modifier = compact.table_entry;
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

#[cold]
pub(crate) fn frame_across_atoms() -> Error {
    Error::new("a symbol between this frame's rules lets the linker cut the function in two")
        .with_help("give the label a name that starts with `L', or mark it with `.alt_entry'")
}
