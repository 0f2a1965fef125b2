//! Statements that asmith takes, but that the reference assemblers refuse or encode in another way.

use super::{Instruction, PlaceKind};
use crate::encode::REX_W;
use crate::macho::encoding::SELECTOR_OPERATIONS;
use crate::request::{Mode, Prefixes, Syntax, purpose};
use crate::table::register::Bank;
use crate::table::row::{Role, Space, need, traits};

const MOVSXD: u8 = 0x63;
const X87: std::ops::RangeInclusive<u8> = 0xd8..=0xdf;
/// The opcodes of `movzx` and `movsx` from a word, in map 1.
const WORD_EXTENSIONS: [u8; 2] = [0xb7, 0xbf];

const NOT_IN_LLVM: &str = "udb int1 ud0 fnsetpm fsetpm frstpm fndisi fdisi fneni feni enterw leavew";
const NOT_IN_LLVMS_INTEL_SYNTAX: &str = "xlat retfd sysexitd sysretd rstorssp clrssbsy";

impl Instruction {
    pub(super) fn is_spelled_by_gas(&self) -> bool {
        let (row, Prefixes { rex, data, .. }) = (self.row, self.request.prefixes);
        // The dot of `rex.w` makes gas misread the suffix `s`.
        let has_rex_on_x87 = rex != 0 && (row.space, row.map) == (Space::Legacy, 0) && X87.contains(&row.opcode);
        let has_narrowed_immediate = data != 0
            && rex & REX_W == 0
            && !row.has(traits::W)
            && self.places().any(|place| place.kind == PlaceKind::Immediate && place.size == 4);
        let is_narrow_far_branch = (self.mode, self.syntax) == (Mode::Bits32, Syntax::Intel)
            && row.has(traits::INDIRECT)
            && row.has(traits::SIZE16)
            && !row.has(traits::BND);
        !(has_rex_on_x87 || has_narrowed_immediate || is_narrow_far_branch)
    }

    pub(super) fn is_spelled_by_llvm(&self) -> bool {
        let (request, is_intel) = (&self.request, self.syntax == Syntax::Intel);
        let is_among = |names: &str| names.split(' ').any(|name| name == self.mnemonic());
        let Prefixes { data, rex, address, segment, purposes, .. } = request.prefixes;
        let has_bare_prefix = data | rex | address != 0 || segment != 0 && purposes & purpose::NO_TRACK == 0;
        !(has_bare_prefix
            || request.needs(need::DIRECTIONS | need::WIDE_IMMEDIATE)
            || is_among(NOT_IN_LLVM)
            || is_intel && is_among(NOT_IN_LLVMS_INTEL_SYNTAX)
            || self.row.space == Space::Legacy && self.is_rare_form())
    }

    /// Whether it is one of the legacy forms that LLVM lacks or treats otherwise. No compiler uses them.
    fn is_rare_form(&self) -> bool {
        let (row, request, is_intel) = (self.row, &self.request, self.syntax == Syntax::Intel);
        let has_bank = |banks: &[Bank]| request.registers().any(|register| banks.contains(&register.bank));
        let has_short_address =
            request.memory().and_then(|address| address.base).is_some_and(|base| base.bank == Bank::Dword);
        let is_rare_word = row.has(traits::SIZE16)
            && (row.has(traits::INDIRECT | traits::BRANCH)
                || row.map == 0 && X87.contains(&row.opcode)
                || row.map == 1 && WORD_EXTENSIONS.contains(&row.opcode)
                || is_intel && request.memory().is_none() && !has_bank(&[Bank::Word]));
        is_rare_word
            || match self.mnemonic() {
                "ltr" | "lldt" | "verr" | "verw" | "lkgs" | "lmsw" => has_bank(&[Bank::Dword, Bank::Qword]),
                "ud1" => request.count() == 0,
                "push" | "pop" => is_intel && has_bank(&[Bank::Segment]),
                name => name.starts_with("loop") && row.has(traits::COUNTER),
            }
            || (row.map, row.opcode) == (0, MOVSXD) && !row.has(traits::W)
            || row.has(traits::IMPLIED_ADDRESS) && has_short_address
            || SELECTOR_OPERATIONS.contains(&(row.map, row.opcode)) && request.needs(need::REX2 | need::HIGH_GENERAL)
            || request.displacement_size != 0
                && row.slots(request.count()).iter().any(|slot| slot.role == Role::Absolute)
    }
}
