//! Data, filler and alignment.

use super::{Emitter, append_prefix};
use crate::fixup::fits_in_bytes;
use crate::section::{Content, Extent, FillFragment, Filler, FixedRun, ItemKind, fill_with_pattern};
use crate::{Error, FixupKind, Modifier, Result, Value, error, leb128};

/// Filler longer than this is not stored until the object is written.
const LONGEST_STORED_FILL: u64 = 1 << 12;
/// Nor is any once there has been this much, so that a runaway reaches the limit on size with little memory.
const MOST_STORED_FILLER: u64 = 1 << 26;

/// What pads an alignment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    /// No-ops in a code section, and zeros in any other.
    Default,
    /// Copies of the low `width` bytes (1, 2 or 4) of `pattern`.
    Pattern { pattern: u32, width: u8 },
}

impl Emitter {
    /// The buffer to which data may be appended directly.
    #[inline]
    pub fn data_buffer(&mut self) -> &mut Vec<u8> {
        if self.ready_for != Content::Data {
            self.prepare_for_data();
        }
        &mut self.chunk.bytes
    }

    /// Appends `byte` if nothing has to come before it, such as a mapping symbol. Returns whether it did.
    #[inline(always)]
    pub fn byte_if_ready(&mut self, byte: u8) -> bool {
        let is_ready = self.ready_for == Content::Data;
        if is_ready {
            append_prefix(&mut self.chunk.bytes, &[byte], 1);
        }
        is_ready
    }

    pub(super) fn prepare_for_data(&mut self) {
        self.content = Content::Data;
        if self.dialect.lines.is_literal {
            self.flush_line_record();
        }
        if self.sections[self.section.index()].kind.is_zero_fill {
            self.zero_fill_stores.push((self.position(), self.location));
        } else {
            self.mark_data();
            self.ready_for = Content::Data;
        }
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.data_buffer().extend_from_slice(bytes);
    }

    /// Appends the low `size` bytes (1 to 8) of a number, and warns if that loses any.
    #[inline(always)]
    pub fn integer(&mut self, number: i64, size: usize) {
        self.check_fits(number, size);
        append_prefix(self.data_buffer(), &number.to_le_bytes(), size);
    }

    /// Warns if `size` bytes cannot hold `number`.
    #[inline(always)]
    pub fn check_fits(&mut self, number: i64, size: usize) {
        if !fits_in_bytes(number, size) {
            self.warn_truncated(number, size);
        }
    }

    #[cold]
    fn warn_truncated(&mut self, number: i64, size: usize) {
        if self.dialect.refuses_truncation || self.is_strict {
            return self.report(self.location, error!("value {number:#x} is out of range for a field of {size} bytes"));
        }
        self.warn(error!("value {number:#x} truncated to {:#x}", number & ((1 << (8 * size)) - 1)));
    }

    /// Appends a value of 1, 2, 4 or 8 bytes.
    #[inline(always)]
    pub fn value(&mut self, value: Value, size: usize) {
        match value.as_constant() {
            Some(number) => self.integer(number, size),
            None => {
                self.integer(0, size);
                self.fixup(size, FixupKind(size as u16), value);
            }
        }
    }

    /// Appends a LEB128 number.
    #[inline(always)]
    pub fn leb128(&mut self, value: Value, signed: bool) -> Result<()> {
        let buffer = self.data_buffer();
        match value {
            Value { modifier: Modifier(1..), .. } => {
                return Err(Error::new("a LEB128 number takes no relocation modifier"));
            }
            Value { add: None, sub: None, offset, .. } if signed => leb128::push_signed(buffer, offset),
            Value { add: None, sub: None, offset, .. } => leb128::push_unsigned(buffer, offset as u64),
            Value { add: Some(add), sub, offset: addend @ -0x8000..0x8000, .. } => {
                self.push_item(ItemKind::Leb { signed, addend: addend as i16, add, sub });
            }
            _ => {
                // A difference stays one, since it may need relocations.
                let sub = value.sub.filter(|_| value.add.is_some());
                let add = self.symbol_for(Value { sub: value.sub.xor(sub), ..value });
                self.push_item(ItemKind::Leb { signed, addend: 0, add, sub });
            }
        }
        Ok(())
    }

    /// Appends `count` copies of the low `width` bytes (0 to 8) of `pattern`. The count may depend on later labels.
    pub fn fill(&mut self, count: Value, width: u8, pattern: u64) -> Result<()> {
        let is_zero_fill = self.sections[self.section.index()].kind.is_zero_fill;
        let pattern = self.filler_for_section(pattern);
        let filler = Filler::Pattern { pattern, width };
        let Some(count) = self.try_constant(count) else {
            self.data_buffer();
            self.push_fill(Extent::Count(count), filler);
            return Ok(());
        };
        let Ok(count) = u64::try_from(count) else {
            self.warn(Error::new("repeat count is negative; nothing is emitted"));
            self.end_run_of_code();
            return Ok(());
        };
        let size = count.checked_mul(u64::from(width)).filter(|&size| size <= i64::MAX as u64);
        let size = size.ok_or_else(|| self.too_large())?;
        if !is_zero_fill {
            self.count_filler(size)?;
        }
        match size {
            0 => {
                self.mark_data_padding();
                self.end_run_of_code();
            }
            ..=LONGEST_STORED_FILL if !is_zero_fill && self.filler_size <= MOST_STORED_FILLER => {
                let buffer = self.data_buffer();
                let start = buffer.len();
                buffer.resize(start + size as usize, 0);
                fill_with_pattern(&mut buffer[start..], pattern, width);
                if !self.may_fold(self.section) {
                    self.push_item(ItemKind::RelaxationPoint { length: size as u32, is_filler: true });
                }
            }
            _ => {
                self.data_buffer();
                self.push_fill(Extent::Fixed(size), filler);
            }
        }
        Ok(())
    }

    /// Appends `size` bytes of no-ops, none longer than `longest` unless that is 0.
    pub fn nops(&mut self, size: Value, longest: u8) {
        let filler = Filler::Nops(self.padding(Some(longest)));
        // These are code, but a line record waits for a real instruction.
        self.mark_code_padding();
        self.content = Content::Code;
        self.push_fill(Extent::Count(size), filler);
    }

    /// Pads with `byte` up to a label or an offset in the current section.
    pub fn org(&mut self, target: Value, byte: u8) -> Result<()> {
        if self.is_in_absolute_section() {
            let offset = self.try_constant(target).ok_or_else(|| Error::new("only a number can be the offset here"))?;
            self.switch_to_absolute(offset);
            return Ok(());
        }
        let pattern = self.filler_for_section(u64::from(byte));
        self.push_fill(Extent::Until(target), Filler::Pattern { pattern, width: 1 });
        Ok(())
    }

    /// Pads to a multiple of two to the `power`, unless that takes more than `max_skip` bytes.
    #[inline]
    pub fn align(&mut self, power: u8, fill: Fill, max_skip: Option<u64>) -> Result<()> {
        let max_skip = max_skip.and_then(|max| u32::try_from(max).ok()).unwrap_or(0);
        if self.is_in_absolute_section() {
            let offset = self.dot().offset;
            let skip = offset.wrapping_neg() as u64 & ((1 << power) - 1);
            if max_skip == 0 || skip <= u64::from(max_skip) {
                self.switch_to_absolute(offset.wrapping_add(skip as i64));
            }
        } else if power > 0 {
            self.raise_section_alignment(power);
            self.align_unchecked(power, fill, max_skip);
        }
        Ok(())
    }

    #[inline]
    pub(crate) fn align_unchecked(&mut self, power: u8, fill: Fill, max_skip: u32) {
        let (pattern, width) = match fill {
            Fill::Default if self.is_in_code_section() => {
                self.mark_code_padding();
                return self.push_item(ItemKind::AlignCode { power, max_skip, padding: self.padding(None) });
            }
            Fill::Default => (0, 1),
            Fill::Pattern { pattern, width } => (self.filler_for_section(u64::from(pattern)) as u32, width),
        };
        if self.dialect.filled_alignment_is_code && self.is_in_code_section() {
            self.mark_code_padding();
        } else {
            self.mark_data_padding();
        }
        self.push_item(ItemKind::Align { power, max_skip, width, pattern });
    }

    fn filler_for_section(&mut self, pattern: u64) -> u64 {
        if pattern != 0 && self.sections[self.section.index()].kind.is_zero_fill {
            self.warn(error!("ignoring fill value in section `{}'", self.section_name()));
            return 0;
        }
        pattern
    }

    fn push_fill(&mut self, extent: Extent, filler: Filler) {
        let earlier = match self.chunk.items.last().map(|item| item.kind) {
            Some(ItemKind::FillFragment(index)) => self.fills[index as usize].run,
            _ => FixedRun::default(),
        };
        let run = match extent {
            Extent::Fixed(size) => FixedRun { items: earlier.items + 1, size: earlier.size.wrapping_add(size) },
            _ => FixedRun::default(),
        };
        self.fills.push(FillFragment { extent, filler, run });
        self.push_item(ItemKind::FillFragment(self.fills.len() as u32 - 1));
    }
}
