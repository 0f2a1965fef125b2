//! Direct jumps and calls.

use asmith_core::{
    BranchEncoding, BranchFixup, Error, Modifier, Referent, Relaxation, Result, Value, Visibility, error,
};

use crate::context::Context;
use crate::encode::code::Code;
use crate::encode::{self, ESCAPE, REX_W, prefix};
use crate::relocate::field::{Field, FixupContext};
use crate::relocate::modifier;
use crate::request::{Mode, Prefixes, Request};
use crate::select::rules;
use crate::table::row::{Constraint, Row, need, traits};

pub(crate) const SHORT_JUMP: u8 = 0xeb;
pub(crate) const NEAR_JUMP: u8 = 0xe9;
/// What turns the opcode of a short conditional jump into that of a near one in map 1.
pub(crate) const NEAR_CONDITION: u8 = 0x10;

/// A jump whose size layout chooses: the opcode of its short form, and some flags.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Form(pub u32);

/// The displacement of the near form has 16 bits.
const NARROW: u32 = 1 << 8;
const IN_64_BIT_CODE: u32 = 1 << 9;
const THROUGH_PLT: u32 = 1 << 10;
/// The processor has no near conditional jump, so the opposite short one skips a plain near one.
const PROMOTED: u32 = 1 << 11;
/// `{disp32}` rules the short form out, but the target binds as for any jump.
const NEVER_SHORT: u32 = 1 << 12;

const SHORT: BranchEncoding = BranchEncoding { size: 2, min: i8::MIN as i64 + 2, max: i8::MAX as i64 + 2 };

const fn near(size: u8) -> BranchEncoding {
    BranchEncoding { size, min: i64::MIN, max: i64::MAX }
}

const fn relaxation(encodings: &'static [BranchEncoding]) -> Relaxation {
    Relaxation { encodings, external: 1, may_shrink: false }
}

/// By whether the jump is conditional, then by whether it is narrow.
const RELAXATIONS: [[Relaxation; 2]; 2] = [
    [relaxation(&[SHORT, near(5)]), relaxation(&[SHORT, near(3)])],
    [relaxation(&[SHORT, near(6)]), relaxation(&[SHORT, near(4)])],
];

/// By whether the jump is conditional.
const NEAR_RELAXATIONS: [Relaxation; 2] =
    [relaxation(&[within_32_bits(5), near(5)]), relaxation(&[within_32_bits(6), near(6)])];

const fn within_32_bits(size: u8) -> BranchEncoding {
    BranchEncoding { size, min: i32::MIN as i64, max: i32::MAX as i64 }
}

const PROMOTED_RELAXATION: Relaxation = relaxation(&[SHORT, near(5)]);

impl Form {
    #[inline]
    pub fn new(opcode: u8, is_narrow: bool, is_64_bit: bool, modifier: Modifier) -> Self {
        let flag = |condition: bool, flag: u32| if condition { flag } else { 0 };
        let linkage = flag(modifier == modifier::PLT, THROUGH_PLT);
        Self(u32::from(opcode) | flag(is_narrow, NARROW) | flag(is_64_bit, IN_64_BIT_CODE) | linkage)
    }

    fn opcode(self) -> u8 {
        self.0 as u8
    }

    fn has(self, flag: u32) -> bool {
        self.0 & flag != 0
    }

    #[inline]
    pub fn relaxation(self) -> &'static Relaxation {
        if self.has(PROMOTED) {
            return &PROMOTED_RELAXATION;
        }
        if self.has(NEVER_SHORT) {
            return &NEAR_RELAXATIONS[usize::from(self.opcode() != SHORT_JUMP)];
        }
        &RELAXATIONS[usize::from(self.opcode() != SHORT_JUMP)][usize::from(self.has(NARROW))]
    }

    /// A plain jump takes a global symbol of its own section for final, unless the code is marked as shared.
    pub fn binds_locally(self, target: &Referent, is_shared: bool) -> bool {
        let is_final = target.is_local() || target.visibility != Visibility::Default;
        !target.is_weak() && !target.is_indirect_function() && (is_final || !(is_shared || self.has(THROUGH_PLT)))
    }

    #[inline]
    pub fn near_field(self) -> Field {
        match (self.has(NARROW), self.has(IN_64_BIT_CODE)) {
            (true, _) => Field::Branch16,
            (false, true) => Field::Call32,
            (false, false) => Field::Branch32,
        }
    }

    fn near_opcode(self) -> ([u8; 3], usize) {
        match self.opcode() {
            SHORT_JUMP => ([NEAR_JUMP, 0, 0], 1),
            opcode if self.has(PROMOTED) => ([opcode ^ 1, 3, NEAR_JUMP], 3),
            opcode => ([ESCAPE, opcode + NEAR_CONDITION, 0], 2),
        }
    }

    pub fn write(self, distance: Option<i64>, bytes: &mut [u8]) -> Result<Option<BranchFixup>> {
        let displacement = distance.map(|distance| distance.wrapping_sub(bytes.len() as i64));
        if let ([opcode, byte], Some(displacement)) = (&mut *bytes, displacement) {
            (*opcode, *byte) = (self.opcode(), displacement as u8);
            return Ok(None);
        }
        let (opcode, offset) = self.near_opcode();
        // Copies of a fixed size need no call. The field then overwrites the bytes too many.
        *bytes.first_chunk_mut().ok_or_else(|| error!("a short jump cannot reach this target"))? = opcode;
        let field = &mut bytes[offset..];
        let Some(displacement) = displacement else {
            field.fill(0);
            return Ok(Some(BranchFixup { offset, kind: self.near_field().kind(FixupContext::default()) }));
        };
        if i32::try_from(displacement).is_err() {
            return Err(error!("jump target out of range: {displacement} bytes away"));
        }
        match field.len() {
            4 => field.copy_from_slice(&(displacement as i32).to_le_bytes()),
            length => field.copy_from_slice(&displacement.to_le_bytes()[..length]),
        }
        Ok(None)
    }
}

/// Encodes a branch, or for one that layout sizes only its prefixes; its form and target are returned then.
#[inline]
pub(crate) fn encode(
    row: &Row,
    request: &Request,
    context: &Context,
    code: &mut Code,
) -> Result<Option<(Form, Value)>> {
    let address = request.memory().copied().unwrap_or_default();
    let target = address.displacement;
    let constraint = row.slots(1)[0].constraint;
    let mut prefixes = request.prefixes;
    if !prefixes.is_empty() || row.has(traits::COUNTER) {
        rules::check(row, request, context, &mut prefixes, &mut code.warnings)?;
        drop_idle_prefixes(row, constraint, &mut prefixes, code);
    }
    let resizes = row.has(context.mode.resizing());
    if resizes {
        prefixes.data = prefix::OPERAND_SIZE;
    }
    if request.displacement_size > 1 && (request.displacement_size == 2) != (context.mode == Mode::Bits16) {
        return Err(error!("`{{disp{}}}' does not go with a branch in this mode", 8 * request.displacement_size));
    }
    if address.segment.is_some() {
        code.warnings.push(rules::skipped_prefixes(row));
    }
    if !prefixes.is_empty() {
        let Prefixes { address, data, segment, repeat, .. } = prefixes;
        [address, data, segment, repeat].into_iter().for_each(|byte| code.push_if(byte != 0, byte));
    }
    code.push_if(prefixes.rex != 0 || request.needs(need::REX), encode::REX | prefixes.rex);

    let is_narrow = (context.mode == Mode::Bits16) != (prefixes.data != 0) && prefixes.rex & REX_W == 0;
    let mut form = Form::new(row.opcode, is_narrow, context.is_64_bit(), target.modifier);
    if is_narrow && constraint == Constraint::Relaxed && row.opcode != SHORT_JUMP && !context.cpu.has("386") {
        form.0 |= PROMOTED;
    }
    if constraint != Constraint::Relaxed {
        code.push(row.opcode);
        code.push_if(row.has(traits::MODRM), row.modrm);
        code.push_fixup(target, if constraint == Constraint::ShortTarget { Field::Branch8 } else { form.near_field() });
    } else if !matches!(target.modifier, Modifier::NONE | modifier::PLT) {
        return Err(Error::new("a jump takes no relocation modifier but `@PLT'"));
    } else if request.displacement_size > 1 && target.is_symbolic() && !is_narrow {
        return Ok(Some((Form(form.0 | NEVER_SHORT), target)));
    } else if request.displacement_size > 1 || !target.is_symbolic() {
        let (opcode, length) = form.near_opcode();
        opcode[..length].iter().for_each(|&byte| code.push(byte));
        code.push_fixup(target, form.near_field());
    } else {
        return Ok(Some((form, target)));
    }
    Ok(None)
}

/// Only `loop` and its kin have a use for an address size, and none for an operand size.
#[cold]
fn drop_idle_prefixes(row: &Row, constraint: Constraint, prefixes: &mut Prefixes, code: &mut Code) {
    let mut kept = *prefixes;
    if constraint == Constraint::ShortTarget {
        kept.data = 0
    } else {
        kept.address = 0
    }
    if ![prefix::TAKEN, prefix::NOT_TAKEN].contains(&kept.segment) || constraint == Constraint::NearTarget {
        kept.segment = 0;
    }
    kept.wait = 0;
    if kept != *prefixes {
        code.warnings.push(rules::skipped_prefixes(row));
        *prefixes = kept;
    }
}
