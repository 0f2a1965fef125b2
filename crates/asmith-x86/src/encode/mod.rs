//! Turns a request into bytes, by its row.

pub(crate) mod address;
pub(crate) mod branch;
pub(crate) mod code;
pub(crate) mod immediate;
pub(crate) mod nop;
pub(crate) mod prefix;

use asmith_core::{Error, Result, Value, error};

use crate::context::Context;
use crate::encode::code::{Code, LONGEST_INSTRUCTION};
use crate::relocate::field::Field;
use crate::request::{Address, Argument, Mode, Prefixes, Request};
use crate::select::rules;
use crate::table::register::{Bank, Register};
use crate::table::row::{Constraint, Range, Role, Row, Slot, Space, need, traits};

pub(crate) const REX: u8 = 0x40;
pub(crate) const REX_W: u8 = 8;
pub(crate) const REX_R: u8 = 4;
pub(crate) const REX_X: u8 = 2;
pub(crate) const REX_B: u8 = 1;
pub(crate) const REX2: u8 = 0xd5;
pub(crate) const VEX2: u8 = 0xc5;
pub(crate) const VEX3: u8 = 0xc4;
pub(crate) const XOP: u8 = 0x8f;
pub(crate) const EVEX: u8 = 0x62;
/// The bytes that lead to the legacy maps: 0f, then these for maps 2 and 3.
pub(crate) const ESCAPE: u8 = 0x0f;
pub(crate) const ESCAPES: [u8; 2] = [0x38, 0x3a];
/// ModRM.mod for a register.
pub(crate) const DIRECT: u8 = 0xc0;

/// The operands sorted into the fields of the encoding, as whole register numbers.
#[derive(Default)]
struct Fields<'a> {
    reg: u8,
    /// The register in ModRM.r/m or in the opcode, or the base of the address.
    rm: u8,
    index: u8,
    vvvv: u8,
    /// The trailing byte that selects a register.
    selector: Option<u8>,
    opcode_bits: u8,
    memory: Option<&'a Address>,
    /// Whether the memory operand is a plain offset.
    is_offset: bool,
    needs_sib: bool,
    rm_is_vector: bool,
    /// `spl` to `dil` exist only with a REX prefix, and `ah` to `bh` only without.
    has_low_byte: bool,
    high_byte: Option<Register>,
    immediates: [Option<(&'a Value, Range)>; 2],
}

impl<'a> Fields<'a> {
    #[inline]
    fn bind(slots: &[Slot], request: &'a Request) -> Self {
        let mut fields = Self::default();
        for (slot, argument) in slots.iter().zip(request.arguments()) {
            match (argument, slot.constraint) {
                (Argument::Register(register), _) => fields.bind_register(*register, slot.role),
                (Argument::Immediate(value), Constraint::Number(range)) => {
                    fields.immediates[usize::from(slot.role == Role::SecondImmediate)] = Some((value, range));
                }
                (Argument::Memory(address), constraint) if matches!(slot.role, Role::Rm | Role::Absolute) => {
                    fields.memory = Some(address);
                    fields.is_offset = slot.role == Role::Absolute;
                    fields.needs_sib = constraint == Constraint::Sib;
                    fields.rm = address.base.filter(|base| base.bank != Bank::Pointer).map_or(0, |base| base.number);
                    fields.index = address.index.filter(|index| index.bank != Bank::NoIndex).map_or(0, |i| i.number);
                }
                _ => {}
            }
        }
        fields
    }

    #[inline]
    fn bind_register(&mut self, register: Register, role: Role) {
        let number = register.number;
        match role {
            Role::Reg => self.reg = number,
            Role::Rm => (self.rm, self.rm_is_vector) = (number, register.bank.is_vector()),
            Role::Both => (self.reg, self.rm) = (number, number),
            Role::Vvvv => self.vvvv = number,
            Role::Opcode => (self.rm, self.opcode_bits) = (number, number & 7),
            Role::Selector => self.selector = Some(number << 4),
            _ => {}
        }
        match register.bank {
            Bank::Byte => self.has_low_byte |= number >= 4,
            Bank::HighByte => self.high_byte = Some(register),
            _ => {}
        }
    }

    /// Bit `bit` of the three register numbers, laid out as R, X and B are in REX.
    #[inline]
    fn extension(&self, bit: u8) -> u8 {
        (self.reg >> bit & 1) << 2 | (self.index >> bit & 1) << 1 | self.rm >> bit & 1
    }
}

/// Appends the instruction to `code`. A direct branch goes through [`branch::encode`](crate::encode::branch::encode) instead.
#[inline]
pub(crate) fn encode(row: &Row, request: &Request, context: &Context, code: &mut Code) -> Result<()> {
    encode_slots(row, row.slots(request.count()), request, context, code)
}

/// As [`encode`], with slots that need not be the table's.
pub(crate) fn encode_slots(
    row: &Row,
    slots: &[Slot],
    request: &Request,
    context: &Context,
    code: &mut Code,
) -> Result<()> {
    let mut fields = Fields::bind(slots, request);
    let mut prefixes = request.prefixes;
    if !prefixes.is_empty() || row.has(rules::HAS_RULES) || row.space == Space::Evex {
        rules::check(row, request, context, &mut prefixes, &mut code.warnings)?;
    }
    let mut address_size = 0;
    if let Some(address) = fields.memory {
        address_size = address::size(address, prefixes.address != 0, context)?;
        if address_size != context.mode.address_size() {
            prefixes.address = prefix::ADDRESS_SIZE;
        }
        if address.segment.is_some() {
            prefix::add_segment(&mut prefixes, address, row, context, &mut code.warnings)?;
        }
    }
    if row.space == Space::Legacy {
        write_legacy_opening(row, request, &mut fields, prefixes, context.mode, code)?;
    } else {
        write_prefixes(prefixes, code);
        match row.space {
            Space::Evex => write_evex(row, request, &fields, code)?,
            _ => write_vex(row, request, &fields, code),
        }
    }
    code.push(row.opcode + fields.opcode_bits);

    let reg = row.modrm | (fields.reg & 7) << 3;
    match fields.memory {
        Some(address) if fields.is_offset => write_offset(&address.displacement, address_size, code),
        Some(address) => {
            let is_broadcast = request.needs(need::BROADCAST);
            let layout = address::Layout {
                size: address_size,
                reg,
                shift: if is_broadcast { row.element_size.trailing_zeros() as u8 } else { row.displacement_shift },
                needs_sib: fields.needs_sib,
                asked_size: request.displacement_size,
                wraps: address_size < 8 || (row.has(traits::ADDRESS) && row.size < 8),
            };
            address::encode(address, layout, context.mode, code)?;
        }
        None => code.push_if(row.has(traits::MODRM), DIRECT | reg | fields.rm & 7),
    }
    if fields.immediates[0].is_some() || fields.selector.is_some() || row.has(traits::OPCODE_SUFFIX) {
        write_ending(row, request, &fields, context.mode, code);
    }
    if code.bytes().len() > LONGEST_INSTRUCTION {
        return Err(error!("instruction length of {} bytes exceeds the limit of 15", code.bytes().len()));
    }
    Ok(())
}

#[inline]
pub(crate) fn write_prefixes(prefixes: Prefixes, code: &mut Code) {
    if !prefixes.is_empty() {
        prefixes.legacy_bytes().into_iter().for_each(|byte| code.push_if(byte != 0, byte));
    }
}

/// Writes all that precedes the opcode of a legacy instruction.
#[inline]
fn write_legacy_opening(
    row: &Row,
    request: &Request,
    fields: &mut Fields<'_>,
    mut prefixes: Prefixes,
    mode: Mode,
    code: &mut Code,
) -> Result<()> {
    let resizes = row.has(mode.resizing());
    if mode != Mode::Bits64 && fields.reg >= 8 {
        // Outside 64-bit mode, `lock` selects the control registers from 8 up.
        (prefixes.lock, fields.reg) = (prefix::LOCK, fields.reg & 7);
    }
    if prefixes.is_empty() {
        code.push_if(resizes, prefix::OPERAND_SIZE);
        code.push_if(row.prefix != 0, prefix::MANDATORY[usize::from(row.prefix & 3)]);
    } else {
        prefix::add_implied(&mut prefixes, row, resizes)?;
        write_prefixes(prefixes, code);
    }

    let is_idle_exchange = row.has(traits::EXCHANGE) && fields.rm == 0;
    let mut rex = fields.extension(3) | if row.has(traits::W) && !is_idle_exchange { REX_W } else { 0 };
    if rex & prefixes.rex != 0 {
        return Err(prefix::repeated());
    }
    rex |= prefixes.rex & !REX;
    let is_rex2 = request.needs(need::REX2 | need::HIGH_GENERAL) || row.has(traits::REX2);
    let is_rex = rex != 0 || fields.has_low_byte || prefixes.rex != 0;
    if let Some(register) = fields.high_byte.filter(|_| is_rex || is_rex2) {
        return Err(unreachable_high_byte(register));
    }
    if is_rex2 {
        if prefixes.rex != 0 {
            return Err(Error::new("a REX prefix cannot be combined with REX2"));
        }
        code.push(REX2);
        code.push(row.map << 7 | fields.extension(4) << 4 | rex);
    } else {
        code.push_if(is_rex || (request.needs(need::REX) && fields.high_byte.is_none()), REX | rex);
        code.push_if(row.map > 0, ESCAPE);
        code.push_if(row.map > 1, ESCAPES[usize::from(row.map & 1)]);
    }
    Ok(())
}

#[cold]
fn unreachable_high_byte(register: Register) -> Error {
    error!("can't encode register `%{}' in an instruction requiring a REX prefix", register.name())
        .with_help("ah, bh, ch and dh go only with 32-bit operations on the first eight registers")
}

fn write_vex(row: &Row, request: &Request, fields: &Fields<'_>, code: &mut Code) {
    let extension = fields.extension(3);
    let last = (!fields.vvvv & 0xf) << 3 | row.length << 2 | row.prefix;
    let is_short = row.map == 1 && !row.has(traits::W) && extension & (REX_X | REX_B) == 0;
    if is_short && !request.wants_long_vex {
        code.push(VEX2);
        code.push((!extension & REX_R) << 5 | last);
    } else {
        code.push(if row.space == Space::Xop { XOP } else { VEX3 });
        code.push(!extension << 5 | row.map);
        code.push(u8::from(row.has(traits::W)) << 7 | last);
    }
}

fn write_evex(row: &Row, request: &Request, fields: &Fields<'_>, code: &mut Code) -> Result<()> {
    if let Some(register) = fields.high_byte {
        return Err(unreachable_high_byte(register));
    }
    let (mut low, mut high) = (fields.extension(3), fields.extension(4));
    let mut vvvv = !fields.vvvv;
    // The fifth bit of a vector register goes in X if it is r/m, and in V' if it is an index.
    if fields.rm_is_vector {
        (low, high) = (low | (high & REX_B) << 1, high & !REX_B);
    } else if request.needs(need::VECTOR_INDEX) {
        (vvvv, high) = (!(fields.index & 16), high & !REX_X);
    }
    let is_rounded = request.needs(need::ROUNDING | need::SAE);
    let no_flags = request.needs(need::NO_FLAGS) || row.has(traits::NF);
    let mut last = u8::from(request.needs(need::ZEROING)) << 7
        | if is_rounded { request.rounding } else { row.length } << 5
        | u8::from(is_rounded || request.needs(need::BROADCAST) || row.has(traits::ND)) << 4
        | (vvvv & 16) >> 1
        | u8::from(no_flags) << 2
        | request.mask;
    if row.has(traits::SCC) {
        (vvvv, last) = (request.default_flags, row.extra);
    }
    code.push(EVEX);
    code.push(!low << 5 | (!high & REX_R) << 2 | (high & REX_B) << 3 | row.map);
    code.push(u8::from(row.has(traits::W)) << 7 | (vvvv & 0xf) << 3 | (!high & REX_X) << 1 | row.prefix);
    code.push(last);
    Ok(())
}

fn write_offset(offset: &Value, size: u8, code: &mut Code) {
    match offset.as_constant() {
        Some(number) => code.push_checked(number, size),
        None => code.push_fixup(*offset, Field::of_size(size)),
    }
}

/// Writes what follows ModRM and the address.
#[inline]
fn write_ending(row: &Row, request: &Request, fields: &Fields<'_>, mode: Mode, code: &mut Code) {
    let start = code.bytes().len();
    if let Some(selector) = fields.selector {
        code.push(selector | fields.immediates[0].map_or(0, |(value, _)| value.offset as u8));
    } else {
        for &(value, range) in fields.immediates.iter().flatten() {
            match immediate::number_in(value, mode) {
                Some(number) => {
                    let size = immediate::reading_size(row, request);
                    code.push_checked(immediate::read_at(number, size), range.size());
                }
                None => code.push_fixup(*value, Field::of_range(range)),
            }
        }
        code.push_if(row.has(traits::OPCODE_SUFFIX), row.extra);
    }
    code.bias_relative_field((code.bytes().len() - start) as u8);
}
