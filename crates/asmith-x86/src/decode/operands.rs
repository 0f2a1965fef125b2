//! Reads an instruction's operands as one row would have them.

use asmith_core::{Modifier, Value};

use super::header::{Header, Reader};
use super::{Place, PlaceKind, Relocated};
use crate::context::Context;
use crate::encode::DIRECT;
use crate::encode::address::{self, ESCAPE, NO_BASE, NO_BASE16, PAIRS16, SEGMENT_PREFIXES};
use crate::request::{Address, Argument, Mode, Request, Syntax};
use crate::table::register::{Bank, Register};
use crate::table::row::{ANY_SIZE, Constraint, MAX_OPERANDS, Range, Role, Row, Slot, Space, class, need, traits};

/// Stands for a symbol that the decoder does not know.
const UNKNOWN: Modifier = Modifier(u8::MAX);

/// The number to print for an immediate field that holds `value` with its sign.
/// Small negative numbers read better as such, and masks and selectors as they are.
#[inline]
pub(super) fn shown_immediate(value: i64, range: Range, row: &Row) -> i64 {
    let is_operand = range.size() == row.size && value >= -0x1000 && range != Range::Unsigned8;
    let is_signed = matches!(range, Range::Signed8 | Range::Signed32 | Range::Any64) || is_operand;
    if is_signed { value } else { value & ((1 << (8 * range.size())) - 1) }
}

pub(super) struct Operands<'a> {
    pub row: &'static Row,
    pub header: &'a Header,
    pub context: &'a Context,
    pub reader: Reader<'a>,
    pub relocation: Relocated<'a>,
    /// The size of a branch's displacement, if the row is a branch.
    pub target_size: u8,
    pub request: Request,
    /// The field of each operand that has one.
    pub places: [Option<Place>; MAX_OPERANDS],
}

impl Operands<'_> {
    /// Fills the request, and leaves the reader at the instruction's end.
    pub fn read(&mut self) -> Option<()> {
        let row = self.row;
        let modrm = if row.has(traits::MODRM) { self.reader.byte()? } else { DIRECT };
        let slots = row.slots(row.operand_count());
        let position_of = |role: Role| slots.iter().position(|slot| slot.role == role);
        let is_direct = modrm >= DIRECT;
        if row.space == Space::Evex {
            self.read_decorations(is_direct)?;
        }
        // The fields come in this order, whatever the order of the operands.
        let mut arguments = [None; MAX_OPERANDS];
        if !is_direct {
            let position = position_of(Role::Rm).filter(|&at| class::at(row.classes, at) & class::MEMORY != 0)?;
            arguments[position] = Some(self.memory(modrm, slots[position].constraint, position)?);
        }
        let selector = if position_of(Role::Selector).is_some() { self.reader.byte()? } else { 0 };
        for role in [Role::Absolute, Role::Target, Role::Immediate, Role::SecondImmediate] {
            if let Some(position) = position_of(role) {
                arguments[position] = Some(self.number(slots[position], selector, position)?);
            }
        }
        if row.has(traits::OPCODE_SUFFIX) && self.reader.byte()? != row.extra {
            return None;
        }
        for (position, slot) in slots.iter().enumerate() {
            let argument = arguments[position].or_else(|| self.fieldless(*slot, position, modrm, selector))?;
            self.request.push(argument);
        }
        self.request.has_unsized_memory &= self.request.broadcast == 0;
        self.request.needs |= row.allows & need::INDIRECT;
        Some(())
    }

    fn read_decorations(&mut self, is_direct: bool) -> Option<()> {
        let (row, header, request) = (self.row, self.header, &mut self.request);
        let rounding = row.allows & (need::ROUNDING | need::SAE);
        if row.has(traits::SCC) {
            request.default_flags = !header.vvvv & 0xf;
            request.needs |= row.allows & need::DEFAULT_FLAGS;
            return (header.decorations == row.extra).then_some(());
        }
        if header.b() && is_direct && rounding != 0 {
            request.needs |= rounding;
            request.rounding = if rounding == need::ROUNDING { header.length } else { 0 };
        } else if header.length != row.length {
            return None;
        } else if header.b() && !is_direct && row.element_size != 0 {
            request.needs |= need::BROADCAST;
            request.broadcast = row.memory_size / row.element_size;
        } else if header.b() != row.has(traits::ND) {
            return None;
        }
        if row.allows & need::MASK != 0 {
            request.mask = header.decorations & 7;
            request.needs |= if request.mask != 0 { need::MASK } else { 0 };
            request.needs |= if header.decorations >> 7 != 0 { need::ZEROING } else { 0 };
        } else if header.decorations & 4 != 0 {
            request.needs |= row.allows & need::NO_FLAGS;
        }
        Some(())
    }

    fn address_size(&self) -> u8 {
        let mode = self.context.mode;
        if self.header.prefixes.address != 0 { mode.other_address_size() } else { mode.address_size() }
    }

    /// Reads a field of `size` bytes, and notes its place.
    fn field(&mut self, size: u8, kind: PlaceKind, position: usize) -> Option<Value> {
        let offset = self.reader.position;
        let value = self.reader.signed(size)?;
        let modifier = (self.relocation)(offset).filter(|_| kind != PlaceKind::Target);
        self.places[position] = Some(Place { offset: offset as u8, size, kind, value });
        Some(match modifier {
            None => Value::constant(value),
            Some(modifier) => {
                Value::constant(value).with_modifier(if modifier == Modifier::NONE { UNKNOWN } else { modifier })
            }
        })
    }

    fn memory(&mut self, modrm: u8, constraint: Constraint, position: usize) -> Option<Argument> {
        let size = self.address_size();
        let (mod_bits, rm) = (modrm >> 6, modrm & 7);
        let general = |number: u8| Register::new(Bank::of_size(size), number);
        let mut address = Address::default();
        if size == 2 {
            let (base, index) = PAIRS16[usize::from(rm)];
            address.base = (mod_bits != 0 || rm != NO_BASE16).then(|| general(base));
            address.index = index.map(general);
        } else {
            let sib = if rm == ESCAPE { Some(self.reader.byte()?) } else { None };
            let base = sib.map_or(rm, |sib| sib & 7);
            address.base = (mod_bits != 0 || base != NO_BASE).then(|| general(base | self.header.base));
            if let Some(sib) = sib {
                let index = sib >> 3 & 7 | self.header.index;
                address.index = match constraint {
                    Constraint::VectorIndex(bank) => Some(Register::new(bank, index & 15 | self.header.vvvv & 16)),
                    _ => (index != ESCAPE).then(|| general(index)),
                };
                address.scale = if address.index.is_some() { sib >> 6 } else { 0 };
            } else if address.base.is_none() && self.context.is_64_bit() {
                address.base = Some(Register::new(Bank::Pointer, u8::from(size == 4)));
            }
        }
        if address.base.into_iter().chain(address.index).any(|register| !self.context.has(register)) {
            return None;
        }
        let kind = if address.is_relative() { PlaceKind::Relative } else { PlaceKind::Displacement };
        if mod_bits == 1 {
            let is_broadcast = self.request.needs(need::BROADCAST);
            let shift =
                if is_broadcast { self.row.element_size.trailing_zeros() as u8 } else { self.row.displacement_shift };
            address.displacement = self.field(1, kind, position)?;
            address.displacement.offset <<= shift;
        } else if mod_bits == 2 || address.base.is_none() || address.is_relative() {
            address.displacement = self.field(size.min(4), kind, position)?;
        }
        Some(self.complete(address))
    }

    /// Moves into the operand the prefixes that it can show, and gives it a size if the syntax has one.
    fn complete(&mut self, mut address: Address) -> Argument {
        let prefixes = &mut self.request.prefixes;
        let is_scalar = |register: Register| !register.bank.is_vector();
        if address.base.is_some() || address.index.is_some_and(is_scalar) {
            prefixes.address = 0;
        }
        address.segment = SEGMENT_PREFIXES.iter().position(|&byte| byte == prefixes.segment).map(|number| number as u8);
        match address::segment_prefix(&address) {
            Some(_) if !(prefixes.segment == crate::encode::prefix::TAKEN && self.row.has(traits::INDIRECT)) => {
                prefixes.segment = 0
            }
            _ => address.segment = None,
        }
        // `fword` on the operand of `lgdt` and its kin would ask for their 32-bit form.
        let is_short_table = self.row.memory_size == 6 && self.row.size == 2;
        if self.context.syntax == Syntax::Intel && self.row.memory_size != ANY_SIZE && !is_short_table {
            address.size =
                if self.request.needs(need::BROADCAST) { self.row.element_size } else { self.row.memory_size };
        }
        if !address.has_registers() && self.address_size() < 8 && self.context.mode != Mode::Bits64 {
            address.displacement.offset &= (1 << (8 * self.address_size())) - 1;
        }
        Argument::Memory(address)
    }

    fn number(&mut self, slot: Slot, selector: u8, position: usize) -> Option<Argument> {
        match slot.constraint {
            Constraint::Number(Range::Nibble) => Some(Argument::Immediate(Value::constant((selector & 0xf).into()))),
            Constraint::Number(range) => {
                let mut value = self.field(range.size(), PlaceKind::Immediate, position)?;
                value.offset = shown_immediate(value.offset, range, self.row);
                Some(Argument::Immediate(value))
            }
            Constraint::Offset(_) => {
                let displacement = self.field(self.address_size(), PlaceKind::Displacement, position)?;
                Some(self.complete(Address { displacement, ..Address::default() }))
            }
            _ => {
                let displacement = self.field(self.target_size, PlaceKind::Target, position)?;
                Some(Argument::Memory(Address { displacement, ..Address::default() }))
            }
        }
    }

    /// An operand that has no field of its own.
    fn fieldless(&mut self, slot: Slot, position: usize, modrm: u8, selector: u8) -> Option<Argument> {
        let header = self.header;
        let bank = match slot.constraint {
            Constraint::Exactly(bank, number) => return Some(Argument::Register(Register::new(bank, number))),
            Constraint::Literal(number) => return Some(Argument::Immediate(Value::constant(number.into()))),
            Constraint::Through(number) => {
                let base = Some(Register::new(Bank::of_size(self.address_size()), number));
                return Some(self.complete(Address { base, ..Address::default() }));
            }
            Constraint::InBank(bank) => bank,
            Constraint::AddressRegister(_) => {
                self.request.prefixes.address = 0;
                Bank::of_size(self.address_size())
            }
            _ => {
                let classes = class::at(self.row.classes, position) & !class::OTHER;
                Bank::ALL.into_iter().find(|bank| bank.class() & classes != 0)?
            }
        };
        let number = match slot.role {
            Role::Reg | Role::Both => modrm >> 3 & 7 | header.reg,
            Role::Rm if bank.is_vector() && header.space == Space::Evex => {
                modrm & 7 | header.base & 8 | (header.index & 8) << 1
            }
            Role::Rm => modrm & 7 | header.base,
            Role::Opcode => header.opcode & 7 | header.base,
            Role::Vvvv if self.row.allows & need::VECTOR_INDEX != 0 => header.vvvv & 15,
            Role::Vvvv => header.vvvv,
            Role::Selector => selector >> 4,
            _ => 0,
        };
        let is_legacy_byte = header.space == Space::Legacy && header.prefixes.rex == 0 && !header.is_rex2;
        let bank = if bank == Bank::Byte && is_legacy_byte && number >= 4 { Bank::HighByte } else { bank };
        let register = Register::new(bank, number);
        (number < bank.count() && self.context.has(register)).then_some(Argument::Register(register))
    }
}
