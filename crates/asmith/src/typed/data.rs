//! Data, filler and alignment.

use asmith_core::{Fill, Modifier, error};
use asmith_formats::Views;
use asmith_syntax::Assembly;
use asmith_syntax::handle::Family;

use crate::{Assembler, Error, Value};

impl Assembler {
    /// Appends bytes as data.
    ///
    /// # Errors
    /// If the section would pass the [limit](crate::Limits::section_size) on its size.
    #[track_caller]
    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> Result<(), Error> {
        let bytes = bytes.as_ref();
        self.call(|parser, _| {
            parser.out.check_size(bytes.len() as u64)?;
            if !bytes.is_empty() {
                parser.out.bytes(bytes);
            }
            Ok(())
        })
    }

    /// Appends a little-endian value of `size` bytes: a number, an address, or an entry of a jump table.
    ///
    /// # Errors
    /// If `size` is not 1, 2, 4 or 8, or a number fits it neither signed nor unsigned.
    #[track_caller]
    pub fn value(&mut self, size: usize, value: impl Into<Value>) -> Result<(), Error> {
        let value = self.call(|parser, owner| {
            let value = owner.used(value.into(), &mut parser.out)?;
            if !matches!(size, 1 | 2 | 4 | 8) {
                return Err(error!("a value takes 1, 2, 4 or 8 bytes, not {size}"));
            }
            let range = -(1 << (8 * size - 1))..1i128 << (8 * size);
            if let Some(number) = value.as_constant().filter(|&number| !range.contains(&number.into())) {
                return Err(error!("value {number} is too large for a field of {size} bytes"));
            }
            if value.modifier != Modifier::NONE {
                admit_modifier(owner.family(), value.modifier, &mut parser.out)?;
            }
            if value.sub.is_some() && size < 4 {
                // Text takes negative numbers down to twice as far, as gas does. Layout refuses the rest.
                parser.out.require(value, range.start as i64..i64::MAX, "the distance is too large for its field");
            }
            parser.out.value(value, size);
            Ok(value)
        })?;
        self.calls.distances.extend(value.add.zip(value.sub).filter(|_| self.target.format() == crate::Format::MachO));
        Ok(())
    }

    /// Gives a symbol to each Mach-O section that a distance in data leads into or out of.
    pub(crate) fn anchor_distances(&mut self) {
        let out = &mut self.parser.out;
        let section = |label| out.symbols.position(label).map(|position| out.section_of(position));
        let pairs = self.calls.distances.iter().map(|&(to, from)| [section(to), section(from)]);
        let mut sections: Vec<_> = pairs.filter(|[to, from]| to != from).flatten().flatten().collect();
        sections.sort_unstable();
        sections.dedup();
        if !sections.is_empty() {
            out.macho().anchor_sections(&sections);
        }
    }

    /// Appends a number or a distance as unsigned LEB128.
    ///
    /// # Errors
    /// If the value has a modifier.
    #[track_caller]
    pub fn uleb128(&mut self, value: impl Into<Value>) -> Result<(), Error> {
        self.call(|parser, owner| {
            let value = owner.used(value.into(), &mut parser.out)?;
            parser.out.leb128(value, false)
        })
    }

    /// Appends a number or a distance as signed LEB128.
    ///
    /// # Errors
    /// If the value has a modifier.
    #[track_caller]
    pub fn sleb128(&mut self, value: impl Into<Value>) -> Result<(), Error> {
        self.call(|parser, owner| {
            let value = owner.used(value.into(), &mut parser.out)?;
            parser.out.leb128(value, true)
        })
    }

    /// Appends `count` zero bytes. This is how to reserve room in [`Section::ZEROED`](crate::Section::ZEROED).
    ///
    /// # Errors
    /// If the section would pass the [limit](crate::Limits::section_size) on its size.
    #[track_caller]
    pub fn zeros(&mut self, count: u64) -> Result<(), Error> {
        self.call(|parser, _| {
            let count = i64::try_from(count).map_err(|_| parser.out.too_large())?;
            parser.out.fill(asmith_core::Value::constant(count), 1, 0)
        })
    }

    /// Pads to a multiple of `alignment` bytes: with no-ops in code, and with zeros elsewhere.
    ///
    /// # Errors
    /// If the alignment is not a power of two.
    #[track_caller]
    pub fn align(&mut self, alignment: u32) -> Result<(), Error> {
        self.pad(alignment, None)
    }

    /// Like [`align`](Self::align), but does not pad if that would take more than `most` bytes.
    ///
    /// # Errors
    /// If the alignment is not a power of two.
    #[track_caller]
    pub fn align_within(&mut self, alignment: u32, most: u32) -> Result<(), Error> {
        self.pad(alignment, Some(most.into()))
    }

    #[track_caller]
    fn pad(&mut self, alignment: u32, max_skip: Option<u64>) -> Result<(), Error> {
        self.call(|parser, _| {
            let (power, out) = (alignment_power(alignment)?, &mut parser.out);
            out.raise_section_alignment(power);
            let is_done = power == 0
                || max_skip == Some(0)
                || out.is_in_code_section() && parser.isa.align_code(power, max_skip, out)?;
            if is_done { Ok(()) } else { out.align(power, Fill::Default, max_skip) }
        })
    }
}

/// Does what reading the modifier in a data directive would do. Only x86 has modifiers for data.
#[cold]
#[cfg_attr(not(feature = "bare-x86"), expect(unused_variables))]
fn admit_modifier(family: Family, modifier: Modifier, out: &mut Assembly) -> asmith_core::Result<()> {
    match family {
        #[cfg(feature = "bare-x86")]
        Family::X86 => asmith_x86::X86::admit_modifier(modifier, out),
        _ => Err(error!("this relocation modifier is for instructions, not for data")),
    }
}

pub(super) fn alignment_power(alignment: u32) -> asmith_core::Result<u8> {
    if !alignment.is_power_of_two() {
        return Err(error!("the alignment {alignment} is not a power of 2"));
    }
    Ok(alignment.ilog2() as u8)
}
