//! Finds the mnemonic and the pseudo-prefixes with which a decoded instruction encodes as it was.

use super::header::Header;
use super::{Decoder, Instruction, PlaceKind};
use crate::encode::{self, REX, REX_W};
use crate::encode::{branch, prefix};
use crate::macho;
use crate::request::Request;
use crate::select::select;
use crate::table::Mnemonic;
use crate::table::row::{Role, Row, Space, need, traits};

impl Decoder {
    /// Adds the fewest pseudo-prefixes, and a suffix if need be, that make the instruction encode as `bytes`.
    pub(super) fn find_spelling(
        &mut self,
        instruction: &mut Instruction,
        header: &Header,
        bytes: &[u8],
        is_strict: bool,
    ) -> bool {
        if self.spell(instruction, bytes) {
            return true;
        }
        let (row, plain) = (instruction.row, instruction.request.clone());
        let encoding = match header.space {
            Space::Legacy if header.is_rex2 => need::REX2,
            Space::Legacy if header.prefixes.rex == REX => need::REX,
            Space::Legacy => 0,
            Space::Evex => need::EVEX,
            _ => need::VEX,
        };
        let displacement = instruction.places().find(|place| place.kind == PlaceKind::Displacement);
        let hints: [&dyn Fn(&mut Request); 6] = [
            &|request| request.needs |= encoding,
            &|request| request.displacement_size = displacement.map_or(0, |place| place.size.min(4)),
            &|request| request.needs |= row.allows & need::DIRECTIONS,
            &|request| request.needs |= need::WIDE_IMMEDIATE,
            &|request| (request.wants_long_vex, request.needs) = (header.is_long_vex, request.needs | encoding),
            &|request| request.prefixes.rex = unused_rex(row, header),
        ];
        let can_matter = [
            encoding != 0,
            displacement.is_some(),
            row.allows & need::DIRECTIONS != 0,
            instruction.places().any(|place| place.kind == PlaceKind::Immediate),
            header.is_long_vex,
            !is_strict && unused_rex(row, header) != 0,
        ];
        let useful = can_matter.into_iter().rfold(0, |bits, can_matter| bits << 1 | u32::from(can_matter));
        let subsets = (1..=3)
            .flat_map(|size| (1..=useful).filter(move |subset| subset & !useful == 0 && subset.count_ones() == size));
        subsets.into_iter().any(|subset| {
            instruction.request = plain.clone();
            let chosen = hints.iter().enumerate().filter(|(bit, _)| subset >> bit & 1 != 0);
            chosen.for_each(|(_, hint)| hint(&mut instruction.request));
            self.spell(instruction, bytes)
        })
    }

    /// Finds the mnemonic, with or without its suffix, that makes the request encode as `bytes`.
    fn spell(&mut self, instruction: &mut Instruction, bytes: &[u8]) -> bool {
        let row = instruction.row;
        let suffixed = row.suffixed_names[self.context.syntax as usize];
        // The AT&T names of the extending moves are never written without their suffix.
        let first = if row.has(traits::UNUSUAL_INTEL) && row.has(traits::MODRM) && !row.has(traits::INDIRECT) {
            suffixed
        } else {
            row.name
        };
        let names = [first, suffixed];
        names[..1 + usize::from(first != suffixed)].iter().any(|&name| {
            instruction.mnemonic = Mnemonic::at(name);
            let choice = select(instruction.mnemonic, &instruction.request, &self.context);
            choice.is_some_and(|(chosen, is_guess)| {
                (!is_guess || name == suffixed) && self.encodes_as(chosen, instruction, bytes)
            })
        })
    }

    fn encodes_as(&mut self, row: &Row, instruction: &Instruction, bytes: &[u8]) -> bool {
        let (request, code) = (&instruction.request, &mut self.code);
        code.clear();
        let is_spelled = if self.context.follows_llvm() {
            instruction.is_spelled_by_llvm()
        } else {
            instruction.is_spelled_by_gas()
        };
        if !is_spelled {
            return false;
        }
        let for_llvm = self.context.follows_llvm().then(|| macho::encoding::as_llvm(row, request, code)).flatten();
        let request = for_llvm.as_ref().unwrap_or(request);
        if row.has(traits::BRANCH) {
            // A jump is encoded in its long form here, so only what precedes the opcode can be compared.
            let opening =
                |bytes: &[u8]| bytes.iter().take_while(|&&byte| prefix::is_legacy(byte) || byte & 0xf0 == REX).count();
            return branch::encode(row, request, &self.context, code).is_ok()
                && row.opcode == instruction.row.opcode
                && code.bytes()[..opening(code.bytes())] == bytes[..opening(bytes)];
        }
        if encode::encode(row, request, &self.context, code).is_err() || code.bytes().len() != bytes.len() {
            return false;
        }
        let is_pending = |offset: usize| {
            code.fixups.iter().any(|fixup| offset.wrapping_sub(fixup.offset.into()) < fixup.field.size().into())
        };
        code.bytes() == bytes
            || (0..bytes.len()).all(|offset| code.bytes()[offset] == bytes[offset] || is_pending(offset))
    }
}

/// The REX prefix with the bits that no operand of the row accounts for.
fn unused_rex(row: &Row, header: &Header) -> u8 {
    let slots = row.slots(row.operand_count());
    let fills = |roles: &[Role]| slots.iter().any(|slot| roles.contains(&slot.role));
    let used = if row.has(traits::W) { REX_W } else { 0 }
        | if fills(&[Role::Reg, Role::Both]) { encode::REX_R } else { 0 }
        | if fills(&[Role::Rm, Role::Both, Role::Opcode]) { encode::REX_B | encode::REX_X } else { 0 };
    header.prefixes.rex & !used
}
