//! Prints a decoded instruction in either syntax.

use asmith_core::Value;
use asmith_core::digits::{push_decimal, push_hex};

use super::{Instruction, Place};
use crate::encode::address::SEGMENT_PREFIXES;
use crate::encode::prefix;
use crate::parse::decoration::{DEFAULT_FLAGS, ROUNDINGS};
use crate::parse::intel::SIZES;
use crate::request::{Address, Argument, Mode, Syntax, purpose};
use crate::table::register::{Bank, Register};
use crate::table::row::{need, traits};

/// The pseudo-prefixes that needs stand for.
const PSEUDO_PREFIXES: [(u32, &str); 7] = [
    (need::EVEX, "{evex} "),
    (need::REX, "{rex} "),
    (need::REX2, "{rex2} "),
    (need::LOAD, "{load} "),
    (need::STORE, "{store} "),
    (need::WIDE_IMMEDIATE, "{noimm8s} "),
    (need::NO_FLAGS, "{nf} "),
];
/// Larger numbers are printed in hex.
const LARGEST_DECIMAL: u64 = 4096;

impl Instruction {
    /// Appends the text, with a tab after the mnemonic and no newline.
    ///
    /// `symbol` is called for each of the [`places`](Self::places). It may append an expression to stand for the
    /// field and return true, or leave the text alone and return false.
    pub fn print(&self, out: &mut Vec<u8>, symbol: &mut dyn FnMut(Place, &mut Vec<u8>) -> bool) {
        let mut printer = Printer { instruction: self, out, symbol, is_att: self.syntax == Syntax::Att };
        if self.has_prefix() {
            printer.prefixes();
        }
        printer.text(self.mnemonic.name());
        printer.operands();
    }

    /// Whether its text has anything before the mnemonic.
    #[inline]
    pub(super) fn has_prefix(&self) -> bool {
        let pseudo = PSEUDO_PREFIXES.iter().fold(need::VEX, |all, (need, _)| all | need);
        self.request.needs(pseudo) || self.request.displacement_size != 0 || !self.request.prefixes.is_empty()
    }
}

struct Printer<'a> {
    instruction: &'a Instruction,
    out: &'a mut Vec<u8>,
    symbol: &'a mut dyn FnMut(Place, &mut Vec<u8>) -> bool,
    is_att: bool,
}

impl Printer<'_> {
    #[inline(always)]
    fn text(&mut self, text: &str) {
        self.out.extend_from_slice(text.as_bytes());
    }

    #[inline(always)]
    fn text_if(&mut self, condition: bool, text: &str) {
        if condition {
            self.text(text);
        }
    }

    fn number(&mut self, number: i64) {
        if number.unsigned_abs() <= LARGEST_DECIMAL {
            return push_decimal(self.out, number);
        }
        self.text_if(number < 0, "-");
        push_hex(self.out, number.unsigned_abs());
    }

    fn prefixes(&mut self) {
        let request = &self.instruction.request;
        self.text_if(request.needs(need::VEX), if request.wants_long_vex { "{vex3} " } else { "{vex} " });
        PSEUDO_PREFIXES.into_iter().for_each(|(need, text)| self.text_if(request.needs(need), text));
        if request.displacement_size != 0 {
            self.text(["{disp8} ", "{disp16} ", "{disp32} "][usize::from(request.displacement_size / 2)]);
        }
        let (prefixes, mode) = (request.prefixes, self.instruction.mode);

        if prefixes.purposes & purpose::NO_TRACK != 0 {
            self.text("notrack ");
        } else if let Some(number) = SEGMENT_PREFIXES.iter().position(|&byte| byte == prefixes.segment) {
            self.text(Register::new(Bank::Segment, number as u8).name());
            self.text(" ");
        }
        self.text_if(prefixes.address != 0, if mode == Mode::Bits32 { "addr16 " } else { "addr32 " });
        self.text_if(prefixes.data != 0, if mode == Mode::Bits16 { "data32 " } else { "data16 " });
        let [for_f3, for_f2] =
            if prefixes.purposes & purpose::REPEAT != 0 { ["rep ", "repne "] } else { ["xrelease ", "xacquire "] };
        self.text_if(prefixes.repeat != 0, if prefixes.repeat == prefix::REP { for_f3 } else { for_f2 });
        self.text_if(prefixes.lock != 0, "lock ");
        if prefixes.rex != 0 {
            self.text(if prefixes.rex & 0xf == 0 { "rex" } else { "rex." });
            for (bit, letter) in (0..4).rev().zip(["w", "r", "x", "b"]) {
                self.text_if(prefixes.rex >> bit & 1 != 0, letter);
            }
            self.text(" ");
        }
    }

    fn operands(&mut self) {
        let request = &self.instruction.request;
        let count = request.count();
        self.text_if(count > 0, "\t");
        if request.needs(need::DEFAULT_FLAGS) {
            self.default_flags();
        }
        let rounded = request.needs(need::ROUNDING | need::SAE).then(|| request.rounding_place());
        for step in 0..count {
            let position = if self.is_att { step } else { count - 1 - step };
            self.text_if(step > 0, ", ");
            if rounded == Some(position) && self.is_att {
                self.rounding("", ", ");
            }
            self.operand(position);
            if position == count - 1 && request.mask != 0 {
                self.text("{");
                self.register(Register::new(Bank::Mask, request.mask));
                self.text(if request.needs(need::ZEROING) { "}{z}" } else { "}" });
            }
            if rounded == Some(position) && !self.is_att {
                self.rounding(", ", "");
            }
        }
    }

    fn default_flags(&mut self) {
        let flags = self.instruction.request.default_flags;
        let names: Vec<&str> = (0..4).rev().filter(|bit| flags >> bit & 1 != 0).map(|bit| DEFAULT_FLAGS[bit]).collect();
        self.text(&format!("{{dfv={}}} ", names.join(",")));
    }

    fn rounding(&mut self, before: &str, after: &str) {
        let request = &self.instruction.request;
        let name = if request.needs(need::SAE) { "sae" } else { ROUNDINGS[usize::from(request.rounding)] };
        [before, "{", name, "}", after].into_iter().for_each(|text| self.text(text));
    }

    fn operand(&mut self, position: usize) {
        let Instruction { row, request, places, .. } = self.instruction;
        let place = places[position];
        self.text_if(self.is_att && row.has(traits::INDIRECT), "*");
        match &request.arguments()[position] {
            Argument::Register(register) => self.register(*register),
            Argument::Immediate(value) => {
                if !self.substitute(if self.is_att { "$" } else { "offset " }, place) {
                    self.text_if(self.is_att, "$");
                    self.number(value.offset);
                }
            }
            Argument::Memory(_) if row.has(traits::BRANCH) => {
                if !self.substitute("", place) {
                    let distance = self.instruction.target_distance().unwrap_or_default();
                    self.text(if distance < 0 { "." } else { ".+" });
                    self.number(distance);
                }
            }
            Argument::Memory(address) => {
                if self.is_att {
                    self.att_address(address, place)
                } else {
                    self.intel_address(address, place)
                }
                if request.broadcast != 0 {
                    self.text("{1to");
                    self.number(request.broadcast.into());
                    self.text("}");
                }
            }
        }
    }

    /// Prints `opening` and the caller's expression for a field, if it has one.
    fn substitute(&mut self, opening: &str, place: Option<Place>) -> bool {
        let start = self.out.len();
        self.text(opening);
        let is_done = place.is_some_and(|place| (self.symbol)(place, self.out));
        if !is_done {
            self.out.truncate(start);
        }
        is_done
    }

    fn register(&mut self, register: Register) {
        self.text_if(self.is_att, "%");
        self.text(register.name());
        if register.bank == Bank::Float && register.number != 0 {
            self.out.extend_from_slice(&[b'(', b'0' + register.number, b')']);
        }
    }

    fn segment(&mut self, address: &Address) {
        if let Some(number) = address.segment {
            self.register(Register::new(Bank::Segment, number));
            self.text(":");
        }
    }

    fn att_address(&mut self, address: &Address, place: Option<Place>) {
        self.segment(address);
        let Value { offset, .. } = address.displacement;
        if !self.substitute("", place) && (offset != 0 || address.base.is_none() || address.is_relative()) {
            self.number(offset);
        }
        if !address.has_registers() {
            return;
        }
        self.text("(");
        if let Some(base) = address.base {
            self.register(base);
        }
        if let Some(index) = address.index {
            self.text(",");
            self.register(index);
            if address.scale != 0 {
                self.out.extend_from_slice(&[b',', b'0' + (1 << address.scale)]);
            }
        }
        self.text(")");
    }

    fn intel_address(&mut self, address: &Address, place: Option<Place>) {
        if let Some((name, _)) = SIZES.iter().find(|&&(_, size)| size == address.size) {
            self.text(name);
            self.text(" ptr ");
        }
        self.segment(address);
        self.text("[");
        if let Some(base) = address.base {
            self.register(base);
        }
        if let Some(index) = address.index {
            self.text_if(address.base.is_some(), " + ");
            self.register(index);
            if address.scale != 0 || address.base.is_none() {
                self.out.extend_from_slice(&[b'*', b'0' + (1 << address.scale)]);
            }
        }
        let offset = address.displacement.offset;
        if !self.substitute(if address.has_registers() { " + " } else { "" }, place) {
            if !address.has_registers() {
                self.number(offset);
            } else if offset != 0 {
                self.text(if offset < 0 { " - " } else { " + " });
                self.number(offset.abs());
            }
        }
        self.text("]");
    }
}
