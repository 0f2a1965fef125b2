//! Call frame information and line tables.
#[derive(Default)]
pub(crate) struct Frames;
#[derive(Default)]
pub(crate) struct Lines;
impl crate::Emitter {
    pub(crate) fn flush_line_record(&mut self) {}
    pub(crate) fn report_open_frames(&mut self) {}
    pub(crate) fn close_line_sequences(&mut self) {}
    pub(crate) fn emit_debug_information(&mut self, _: &crate::layout::Layout) {}
}
