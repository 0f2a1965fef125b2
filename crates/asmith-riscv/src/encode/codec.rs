//! Puts operands into the fields of a row and takes them out again, and finds the row that fits.

use asmith_core::{Modifier, Value};
use object::elf;

use crate::operand::{Class, MAX_OPERANDS, Operand, Signature};
use crate::settings::extension::Features;
use crate::table::{Field, Forms, Kind, Row};
use crate::text::keyword::{ROUNDING_MODES, register_list_size};
use crate::text::modifier;

/// The operand of `lui` is twenty bits wide.
const UPPER_RANGE: i64 = 1 << 20;
/// The bits of `rd`, where a store keeps the low part of its offset.
const STORE_OFFSET_LOW: u32 = 0x1f << 7;

/// The first row of `forms` that `features` allow and `operands` fit, and the instruction that it gives.
#[inline(always)]
pub(crate) fn select(
    features: &Features,
    forms: Forms,
    operands: &[Operand],
    signature: Signature,
) -> Option<(&'static Row, u32)> {
    select_among(features, forms.rows().iter(), operands, signature)
}

#[inline(always)]
pub(crate) fn select_among(
    features: &Features,
    rows: impl Iterator<Item = &'static Row>,
    operands: &[Operand],
    signature: Signature,
) -> Option<(&'static Row, u32)> {
    for row in rows {
        if signature.shape & !row.shapes == 0
            && signature.classes & !row.accepted(features) == 0
            && features.meets(row.condition)
            && let Some(word) = row.encode(operands)
        {
            return Some((row, word));
        }
    }
    None
}

/// How much more stack the registers of a `cm.push` or `cm.pop` row take on RV64, with the sign of the row's adjustment.
pub(crate) fn wider_stack(row: &Row, operands: &[Operand]) -> i64 {
    let sign = match row.field(1).map(|field| field.kind) {
        Some(Kind::Push) => -1,
        Some(Kind::Pop) => 1,
        _ => return 0,
    };
    operands.first().map_or(0, |list| {
        sign * (register_list_size(list.value.offset, 64) - register_list_size(list.value.offset, 32))
    })
}

/// The operands as the fields take them. On RV32, a number of 32 bits is read with its sign.
pub(crate) fn as_in_table(features: &Features, forms: Forms, operands: &[Operand]) -> [Operand; MAX_OPERANDS] {
    let mut all = std::array::from_fn(|position| operands.get(position).copied().unwrap_or(Operand::ABSENT));
    if features.xlen == 32 {
        for operand in all
            .iter_mut()
            .filter(|operand: &&mut Operand| !operand.is_symbolic() && u32::try_from(operand.value.offset).is_ok())
        {
            operand.value.offset = (operand.value.offset as i32).into();
        }
        all[1].value.offset =
            all[1].value.offset.wrapping_add(forms.rows().first().map_or(0, |row| wider_stack(row, operands)));
    }
    all
}

impl Row {
    /// The classes that fit, given where floats live.
    #[inline]
    pub fn accepted(&self, features: &Features) -> u64 {
        if features.floats_in_integer_registers { self.accepted_without_floats() } else { self.accepts }
    }

    #[cold]
    #[inline(never)]
    fn accepted_without_floats(&self) -> u64 {
        const FLOATS: u64 = Class::Float.anywhere();
        const SHIFT: u8 = Class::Float as u8 - Class::Integer as u8;
        self.accepts & !FLOATS | (self.accepts & FLOATS) >> SHIFT
    }

    /// The instruction, if operands of the right classes fit their fields. A symbol's field stays zero.
    #[inline(always)]
    pub fn encode(&self, operands: &[Operand]) -> Option<u32> {
        let mut word = self.bits;
        for (position, operand) in operands.iter().enumerate() {
            word |= self.field(position)?.encode(operand, operands)?;
        }
        Some(word)
    }
}

impl Field {
    /// The bits of `operand`, which is one of `all`.
    #[inline(always)]
    pub fn encode(&self, operand: &Operand, all: &[Operand]) -> Option<u32> {
        if !self.takes_register(operand, all) {
            return None;
        }
        let register = u32::from(operand.register & self.register_mask) * self.register_places;
        if matches!(operand.class, Class::Integer | Class::Float | Class::Vector) && self.kind == Kind::Plain {
            return Some(register);
        }
        let number = match self.kind {
            _ if operand.is_symbolic() => return self.relocation(operand.value.modifier).map(|_| register),
            kind if kind <= Kind::Quadrant => operand.value.offset.wrapping_add(i64::from(self.bias)),
            _ => self.convert(operand, all)?,
        };
        self.takes_number(number).then(|| register | self.place(number))
    }

    #[inline]
    fn takes_register(&self, operand: &Operand, all: &[Operand]) -> bool {
        let repeats = |earlier: u8| all[usize::from(earlier)].register == operand.register;
        self.allowed >> (operand.register % 32) & 1 == 1 && self.tied_to.is_none_or(repeats)
    }

    #[inline]
    fn takes_number(&self, number: i64) -> bool {
        (i64::from(self.min)..=i64::from(self.max)).contains(&number)
            && number & i64::from(self.alignment_mask) == 0
            && (number != 0 || !self.nonzero)
    }

    #[inline(always)]
    fn place(&self, number: i64) -> u32 {
        let piece = |&(mask, rotation): &(u32, u32)| (number as u32).rotate_left(rotation) & mask;
        match self.slices() {
            [only] => piece(only),
            slices => slices.iter().fold(0, |word, slice| word | piece(slice)),
        }
    }

    /// The number to encode, for the kinds where it is not the one written.
    fn convert(&self, operand: &Operand, all: &[Operand]) -> Option<i64> {
        let written = operand.value.offset;
        match self.kind {
            Kind::CompressedUpper => (0..UPPER_RANGE).contains(&written).then_some(written << 44 >> 44),
            Kind::Opcode => (written & 3 == 3).then_some(written),
            Kind::Push => written.checked_neg()?.checked_sub(register_list_size(all[0].value.offset, 64)),
            Kind::Pop => written.checked_sub(register_list_size(all[0].value.offset, 64)),
            Kind::OtherRegister => {
                let mut earlier = all.iter().take_while(|&other| !std::ptr::eq(other, operand));
                earlier.all(|other| other.register != operand.register).then_some(written)
            }
            _ => Some(0),
        }
    }

    /// The type of relocation that a symbol under `modifier` needs in this field, if it may stand here.
    /// For a branch it is that of the longest form.
    pub fn relocation(&self, modifier: Modifier) -> Option<u32> {
        let is_store = || self.slices().iter().any(|&(mask, _)| mask == STORE_OFFSET_LOW);
        let by_format = |load: u32, store: u32| if is_store() { store } else { load };
        Some(match (self.kind, modifier) {
            (Kind::Low, modifier::LO) => by_format(elf::R_RISCV_LO12_I, elf::R_RISCV_LO12_S),
            (Kind::Low, modifier::PCREL_LO) => by_format(elf::R_RISCV_PCREL_LO12_I, elf::R_RISCV_PCREL_LO12_S),
            (Kind::Low, modifier::TPREL_LO) => by_format(elf::R_RISCV_TPREL_LO12_I, elf::R_RISCV_TPREL_LO12_S),
            (Kind::Low, modifier::TLSDESC_LOAD_LO) if !is_store() => elf::R_RISCV_TLSDESC_LOAD_LO12,
            (Kind::Low, modifier::TLSDESC_ADD_LO) if !is_store() => elf::R_RISCV_TLSDESC_ADD_LO12,
            (Kind::High, modifier::HI) => elf::R_RISCV_HI20,
            (Kind::High, modifier::TPREL_HI) => elf::R_RISCV_TPREL_HI20,
            (Kind::High, modifier::TLSDESC_HI) => elf::R_RISCV_TLSDESC_HI20,
            (Kind::High, modifier::PCREL_HI) | (Kind::PcRelative, Modifier::NONE) => elf::R_RISCV_PCREL_HI20,
            (Kind::High, modifier::GOT_PCREL_HI) | (Kind::Got, Modifier::NONE) => elf::R_RISCV_GOT_HI20,
            (Kind::High, modifier::TLS_IE_PCREL_HI) | (Kind::TlsIe, Modifier::NONE) => elf::R_RISCV_TLS_GOT_HI20,
            (Kind::High, modifier::TLS_GD_PCREL_HI) | (Kind::TlsGd, Modifier::NONE) => elf::R_RISCV_TLS_GD_HI20,
            (Kind::TprelAdd, modifier::TPREL_ADD) => elf::R_RISCV_TPREL_ADD,
            (Kind::TlsdescCall, modifier::TLSDESC_CALL) => elf::R_RISCV_TLSDESC_CALL,
            (Kind::Call, Modifier::NONE | modifier::PLT) => elf::R_RISCV_CALL_PLT,
            (Kind::Branch | Kind::Jump, Modifier::NONE) => elf::R_RISCV_JAL,
            _ => return None,
        })
    }

    /// The operand of `class` that `word` has in this field, after the operands `earlier`.
    /// A branch's operand is its distance. `None` if the bits are reserved.
    pub fn decode(&self, class: Class, word: u32, earlier: &[Operand]) -> Option<Operand> {
        let register = match self.tied_to {
            Some(position) => earlier[usize::from(position)].register,
            None => self.decode_register(word)?,
        };
        let encoded = Some(self.decode_number(word)).filter(|&number| self.takes_number(number))?;
        let written = match self.kind {
            Kind::CompressedUpper => encoded.rem_euclid(UPPER_RANGE),
            Kind::Push => -(encoded + register_list_size(earlier[0].value.offset, 64)),
            Kind::Pop => encoded + register_list_size(earlier[0].value.offset, 64),
            Kind::Rounding if ROUNDING_MODES[encoded as usize].is_empty() => return None,
            _ => encoded - i64::from(self.bias),
        };
        Some(Operand { class, register, value: Value::constant(written) })
    }

    fn decode_register(&self, word: u32) -> Option<u8> {
        let mask = u32::from(self.register_mask);
        let low_bits = word.checked_shr(self.register_places.trailing_zeros()).unwrap_or(0) & mask;
        let mut candidates = (low_bits..32).step_by(mask as usize + 1);
        candidates.find(|&number| self.allowed >> number & 1 == 1).map(|number| number as u8)
    }

    fn decode_number(&self, word: u32) -> i64 {
        if self.min == self.max {
            return i64::from(self.min);
        }
        let bits = self.slices().iter().fold(0, |bits, &(mask, rotation)| bits | (word & mask).rotate_right(rotation));
        // A signed field's lowest number is its sign bit, extended.
        let sign = i64::from(self.min.min(0).unsigned_abs());
        (i64::from(bits) ^ sign) - sign
    }
}
