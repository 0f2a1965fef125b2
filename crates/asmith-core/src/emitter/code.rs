//! Instructions.

use super::{Emitter, append_prefix};
use crate::section::{Content, ItemKind};
use crate::{Fill, Padding, Value};

impl Emitter {
    /// Appends an instruction. Call [`fixup`](Self::fixup) afterwards for its fields.
    #[inline]
    pub fn instruction_bytes(&mut self, bytes: &[u8]) {
        self.begin_instruction();
        self.chunk.bytes.extend_from_slice(bytes);
    }

    /// Appends the start of an instruction that a later statement completes. Padding treats it as data.
    pub fn prefix_bytes(&mut self, bytes: &[u8]) {
        self.instruction_bytes(bytes);
        self.end_run_of_code();
    }

    /// Makes padding act as it does after data, which even an empty filler counts as.
    pub(super) fn end_run_of_code(&mut self) {
        (self.content, self.ready_for) = (Content::Data, Content::Nothing);
    }

    /// Appends the first `length` bytes of `buffer` as an instruction, which is faster than copying a slice.
    #[inline]
    pub fn instruction_prefix_of<const N: usize>(&mut self, buffer: &[u8; N], length: usize) {
        self.begin_instruction();
        append_prefix(&mut self.chunk.bytes, buffer, length);
    }

    /// Appends a branch whose size layout chooses. `form` is the ISA's own, and comes back in
    /// [`Isa::relaxation`](crate::Isa::relaxation) and [`Isa::write_branch`](crate::Isa::write_branch).
    #[inline]
    pub fn branch(&mut self, form: u32, target: Value) {
        self.begin_instruction();
        let kind = ItemKind::Branch { form, target: self.symbol_for(target), modifier: target.modifier };
        self.push_item(kind);
    }

    /// Says that the linker may remove some of the last `length` bytes.
    #[inline]
    pub fn relaxation_point(&mut self, length: u32) {
        self.push_item(ItemKind::RelaxationPoint { length, is_filler: false });
    }

    /// Whether an instruction, or padding of no-ops, came last in the current section.
    pub fn follows_instruction(&self) -> bool {
        self.content == Content::Code
    }

    /// Whether data came last in the current section.
    pub fn follows_data(&self) -> bool {
        self.content == Content::Data
    }

    /// Appends `size` bytes for the caller to fill with no-ops. They are code, but get no line record.
    pub fn code_padding(&mut self, size: usize) -> &mut [u8] {
        self.mark_code_padding();

        self.content = Content::Code;
        let start = self.chunk.bytes.len();
        self.chunk.bytes.resize(start + size, 0);
        &mut self.chunk.bytes[start..]
    }

    /// Does what must precede an instruction: alignment, a mapping symbol, a line record.
    /// The methods that append one call this. Call it yourself before you take [`here`](Self::here) as its address.
    #[inline]
    pub fn begin_instruction(&mut self) {
        if self.ready_for != Content::Code {
            self.prepare_for_instruction();
        }
    }

    /// Whether an instruction would only add its bytes, to a section that is within the limit on size.
    #[inline]
    pub fn is_ready_for_instruction(&self) -> bool {
        self.ready_for == Content::Code && self.chunk.bytes.len() as u64 <= self.options.section_size
    }

    pub(super) fn prepare_for_instruction(&mut self) {
        let section = &self.sections[self.section.index()];
        if section.kind.is_zero_fill {
            self.zero_fill_stores.push((self.position(), self.location));
        } else if self.ready_for == Content::Nothing || self.content != Content::Code {
            let power = self.dialect.instruction_alignment;
            if self.dialect.aligns_instruction_after_data {
                if section.kind.is_code && section.marks.is_in_data() {
                    self.align_unchecked(power, Fill::Default, 0);
                }
                self.raise_section_alignment(power);
            }
            self.mark_code();
            self.sections[self.section.index()].has_instructions = true;
            self.ready_for = Content::Code;
        }
        self.content = Content::Code;
        self.flush_line_record();
    }

    /// Sets what later alignment passes to [`Isa::write_nops`](crate::Isa::write_nops).
    pub fn set_nop_style(&mut self, style: u8) {
        self.nop_style = style;
    }

    pub(super) fn padding(&self, longest: Option<u8>) -> Padding {
        Padding { style: self.nop_style, after_data: self.content == Content::Data, longest }
    }
}
