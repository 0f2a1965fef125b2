//! Encodes a memory operand as ModRM, SIB and displacement.

use asmith_core::{Error, Result, error};

use crate::context::Context;
use crate::encode::code::Code;
use crate::encode::immediate;
use crate::relocate::field::Field;
use crate::relocate::modifier;
use crate::request::{Address, Mode};
use crate::table::register::general::{BP, BX, DI, SI, SP};
use crate::table::register::{Bank, Register};

/// The prefix bytes of `es`, `cs`, `ss`, `ds`, `fs` and `gs`.
pub(crate) const SEGMENT_PREFIXES: [u8; 6] = [0x26, 0x2e, 0x36, 0x3e, 0x64, 0x65];
pub(crate) const ES: u8 = 0;
pub(crate) const SS: u8 = 2;
pub(crate) const DS: u8 = 3;

/// ModRM.r/m for "a SIB byte follows", and SIB.index for "none".
pub(crate) const ESCAPE: u8 = 4;
/// ModRM.r/m or SIB.base for "no base", when ModRM.mod is 0.
pub(crate) const NO_BASE: u8 = 5;
/// The registers of each ModRM.r/m in 16-bit addressing.
pub(crate) const PAIRS16: [(u8, Option<u8>); 8] =
    [(BX, Some(SI)), (BX, Some(DI)), (BP, Some(SI)), (BP, Some(DI)), (SI, None), (DI, None), (BP, None), (BX, None)];
pub(crate) const NO_BASE16: u8 = 6;

/// The size in bytes of the addresses that `register` takes part in, or 0.
#[inline]
pub(crate) fn width(register: Register) -> u8 {
    match register.bank {
        Bank::Pointer | Bank::NoIndex => 8 >> register.number,
        Bank::Byte | Bank::HighByte => 0,
        bank => bank.general_size(),
    }
}

/// The power of two that is `factor`.
#[inline]
pub(crate) fn scale(factor: i64) -> Result<u8> {
    match factor {
        1 | 2 | 4 | 8 => Ok(factor.trailing_zeros() as u8),
        _ => Err(error!("expecting scale factor of 1, 2, 4, or 8: got {factor}")),
    }
}

/// The size of the address in bytes, once its registers are found to go together.
#[inline]
pub(crate) fn size(address: &Address, has_size_prefix: bool, context: &Context) -> Result<u8> {
    let mode = context.mode;
    let asked = if has_size_prefix { mode.other_address_size() } else { mode.address_size() };
    let scalar_index = address.index.filter(|index| !index.bank.is_vector());
    let size = match address.base.or(scalar_index) {
        Some(register) => width(register),
        None if address.index.is_some() => asked.max(4),
        None => asked,
    };
    let is_available = size == asked || size == mode.other_address_size();
    let is_valid = match (address.base, scalar_index) {
        _ if size == 2 => pair16(address).is_some() || !address.has_registers(),
        (Some(Register { bank: Bank::NoIndex, .. }), _) => false,
        (Some(Register { bank: Bank::Pointer, .. }), _) => address.index.is_none(),
        (_, Some(index)) => width(index) == size && index.bank != Bank::Pointer && index.number != SP,
        (_, None) => true,
    };
    if is_available && is_valid { Ok(size) } else { Err(invalid(address, size, mode)) }
}

#[cold]
fn invalid(address: &Address, size: u8, mode: Mode) -> Error {
    let help = match address.index {
        _ if size == 2 && mode != Mode::Bits64 => "a 16-bit address adds bx or bp to si or di, without a scale",
        Some(index) if index.number == SP && index.bank.is_general() => "the stack pointer cannot be an index",
        Some(_) if address.is_relative() => "an address relative to rip has no index",
        _ if mode == Mode::Bits64 => "base and index must both be 64-bit or both be 32-bit general registers",
        _ => "base and index must both be 32-bit or both be 16-bit general registers",
    };
    Error::new("not a valid base/index expression").with_help(help)
}

/// ModRM.r/m of a 16-bit address.
fn pair16(address: &Address) -> Option<u8> {
    let word = |number: u8| Register::new(Bank::Word, number);
    let fits = |&(base, index): &(u8, Option<u8>)| address.base == Some(word(base)) && address.index == index.map(word);
    PAIRS16.iter().position(fits).filter(|_| address.scale == 0).map(|rm| rm as u8)
}

/// The prefix for the address's segment, unless that is the one used anyway.
#[inline]
pub(crate) fn segment_prefix(address: &Address) -> Option<u8> {
    let segment = address.segment?;
    let is_stack = address.base.is_some_and(|base| base.bank.is_general() && matches!(base.number, SP | BP));
    (segment != if is_stack { SS } else { DS }).then(|| SEGMENT_PREFIXES[usize::from(segment)])
}

/// How an instruction holds its memory operand.
#[derive(Clone, Copy)]
pub(crate) struct Layout {
    /// From [`size`].
    pub size: u8,
    /// ModRM.reg, in place.
    pub reg: u8,
    /// The power of two that a one-byte displacement is multiplied by.
    pub shift: u8,
    pub needs_sib: bool,
    /// Whether only the low 32 bits of the address matter.
    pub wraps: bool,
    /// The size of displacement that a pseudo-prefix asks for, or 0.
    pub asked_size: u8,
}

/// Writes ModRM and all that belongs to it.
#[inline(always)]
pub(crate) fn encode(address: &Address, layout: Layout, mode: Mode, code: &mut Code) -> Result<()> {
    let full_size = layout.size.min(4);
    if layout.asked_size > 1 && layout.asked_size != full_size {
        return Err(error!("{{disp{}}} does not go with this address size", layout.asked_size * 8));
    }
    let constant = immediate::number_in(&address.displacement, mode).map(|number| match layout.wraps {
        true => wrapped(number, full_size),
        false => number,
    });
    let has_base = address.base.is_some() && !address.is_relative();
    let rm = match address.base {
        _ if layout.size == 2 => pair16(address).unwrap_or(NO_BASE16),
        Some(base) if has_base => base.number & 7,
        _ => NO_BASE,
    };
    let may_omit = rm != if layout.size == 2 { NO_BASE16 } else { NO_BASE } && layout.asked_size == 0;
    let is_marker = address.displacement.modifier == modifier::TLSCALL;
    let (mod_bits, width) = match constant {
        _ if !has_base => (0x00, full_size),
        Some(0) if may_omit => (0x00, 0),
        Some(number) if layout.asked_size <= 1 && fits_byte(number, layout.shift) => (0x40, 1),
        None if is_marker => (0x00, 0),
        _ => (0x80, full_size),
    };
    // Without SIB, "no base" means rip in 64-bit mode.
    let is_absolute_in_64 = mode == Mode::Bits64 && address.base.is_none();
    if layout.size != 2 && (address.index.is_some() || rm == ESCAPE || is_absolute_in_64 || layout.needs_sib) {
        let index = address.index.filter(|index| index.bank != Bank::NoIndex).map_or(ESCAPE, |index| index.number & 7);
        code.push(mod_bits | layout.reg | ESCAPE);
        code.push(address.scale << 6 | index << 3 | rm);
    } else {
        code.push(mod_bits | layout.reg | rm);
    }
    match constant {
        Some(number) if width <= 1 => code.push_number(number >> layout.shift, width),
        Some(number) if layout.wraps => code.push_checked(number, width),
        Some(number) if i32::try_from(number).is_ok() => code.push_number(number, width),
        Some(number) => return Err(too_far(number)),
        None => code.push_fixup(address.displacement, field(address, layout, width)),
    }
    Ok(())
}

/// Reads a displacement as signed, where addresses wrap around at `size` bytes.
#[inline]
fn wrapped(number: i64, size: u8) -> i64 {
    if size == 2 && number as u64 > 0xffff { number } else { immediate::read_at(number, size) }
}

#[inline]
fn fits_byte(number: i64, shift: u8) -> bool {
    number & ((1 << shift) - 1) == 0 && i8::try_from(number >> shift).is_ok()
}

#[inline]
fn field(address: &Address, layout: Layout, width: u8) -> Field {
    match width {
        0 => Field::Marker,
        2 => Field::Word,
        _ if address.is_relative() => Field::Relative32,
        _ if layout.wraps => Field::Dword,
        _ => Field::SignedDword,
    }
}

#[cold]
fn too_far(number: i64) -> Error {
    error!("{number:#x} out of range of signed 32bit displacement")
        .with_help("expected -0x80000000..=0x7fffffff; load a larger address into a register with movabs")
}
