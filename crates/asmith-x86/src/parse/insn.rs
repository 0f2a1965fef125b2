//! `.insn`: an instruction given by its encoding, for which the table need have no row.
//!
//! `.insn [prefixes] [VEX|XOP|EVEX[.length][.prefix][.map][.W]] opcode[+r|/digit] [, operands]`

use asmith_core::{Error, Result, Value, error, lossy};
use asmith_syntax::{Assembly, Cursor};

use crate::X86;
use crate::context::Context;
use crate::encode::prefix::{self, MANDATORY};
use crate::encode::{self, ESCAPE, ESCAPES};
use crate::parse::{self, Spans};
use crate::request::{Argument, FieldSize, Request, Syntax};
use crate::table::Mnemonic;
use crate::table::register::Bank;
use crate::table::row::{Constraint, Range, Role, Row, Slot, Space, need, traits};

/// What the text says of the encoding. The operands decide the rest.
struct Outline {
    row: Row,
    length: Option<u8>,
    ignores_length: bool,
    w: Option<bool>,
    has_digit: bool,
    adds_register: bool,
}

impl X86 {
    pub(crate) fn insn(&mut self, cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let nop = Mnemonic::named(b"nop").ok_or_else(|| Error::new("the table has no `nop'"))?;
        let blank = Row { traits: traits::FROM_INSN, opcode: 0, ..*nop.candidates()[0].row() };
        let mut outline = Outline {
            row: blank,
            length: None,
            ignores_length: false,
            w: None,
            has_digit: false,
            adds_register: false,
        };
        let mut request = Request::default();
        self.insn_prefixes(cursor, &mut request)?;
        outline.read_space(cursor)?;
        outline.read_opcode(cursor, out)?;
        if cursor.eat(b',') {
            parse::operands(cursor, nop, &mut request, &mut Spans::default(), &self.context, out)?;
        }
        outline.check_needs(&request)?;
        let slots = outline.slots(&request, &self.context)?;
        let row = outline.complete(&request)?;
        self.code.clear();
        encode::encode_slots(&row, &slots, &request, &self.context, &mut self.code)?;
        self.emit_code(&row, &request, out);
        self.code.warnings.drain(..).for_each(|warning| out.warn(warning));
        Ok(())
    }

    fn insn_prefixes(&self, cursor: &mut Cursor<'_>, request: &mut Request) -> Result<()> {
        loop {
            let mut ahead = *cursor;
            if cursor.skip_blanks() == b'{' {
                parse::pseudo_prefix(cursor, request, &self.context)?;
            } else if let Some(prefix) = prefix::find(ahead.word(), &self.context).transpose()? {
                *cursor = ahead;
                request.prefixes.add(prefix)?;
                // Nothing is known of the instruction, so any prefix goes.
                request.prefixes.purposes = 0;
            } else {
                return Ok(());
            }
        }
    }
}

impl Outline {
    fn read_space(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        let mut ahead = *cursor;
        let mut parts = ahead.word().split(|&byte| byte == b'.');
        self.row.space = match parts.next() {
            Some(b"VEX") => Space::Vex,
            Some(b"XOP") => Space::Xop,
            Some(b"EVEX") => Space::Evex,
            _ => return Ok(()),
        };
        *cursor = ahead;
        parts.try_for_each(|part| {
            self.read_field(part).ok_or_else(|| error!("unknown field `{}' in the encoding", lossy(part)))
        })?;
        if self.row.space == Space::Xop && self.row.map < 8 {
            return Err(Error::new("XOP needs a map from 08 to 1f"));
        }
        Ok(())
    }

    fn read_field(&mut self, field: &[u8]) -> Option<()> {
        let (is_xop, is_evex) = (self.row.space == Space::Xop, self.row.space == Space::Evex);
        let number = |digits: &[u8], radix: u32| u8::from_str_radix(std::str::from_utf8(digits).ok()?, radix).ok();
        match field {
            b"LIG" => (self.length, self.ignores_length) = (Some(0), true),
            b"128" | b"L0" => self.length = Some(0),
            b"256" | b"L1" => self.length = Some(1),
            b"512" | b"L2" if is_evex => self.length = Some(2),
            b"L3" if is_evex => self.length = Some(3),
            b"NP" => self.row.prefix = 0,
            b"66" => self.row.prefix = 1,
            b"F3" => self.row.prefix = 2,
            b"F2" => self.row.prefix = 3,
            b"W0" | b"WIG" => self.w = Some(false),
            b"W1" => self.w = Some(true),
            _ if is_xop => self.row.map = number(field, 16).filter(|&map| map < 32)?,
            b"0F" => self.row.map = 1,
            b"0F38" => self.row.map = 2,
            b"0F3A" => self.row.map = 3,
            _ => {
                self.row.map =
                    number(field.strip_prefix(b"M")?, 10).filter(|&map| map < if is_evex { 8 } else { 32 })?
            }
        }
        Some(())
    }

    /// Reads the opcode, which in a legacy encoding starts with its prefix and escape bytes.
    fn read_opcode(&mut self, cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let number = out.primary(cursor)?.as_constant().ok_or_else(|| Error::new("the opcode must be a number"))?;
        let digits = number.to_be_bytes();
        let mut bytes = &digits[(number.leading_zeros() as usize / 8).min(7)..];
        let row = &mut self.row;
        if row.space == Space::Legacy {
            if let Some(prefix) = MANDATORY.iter().position(|&byte| bytes.len() > 1 && byte == bytes[0]) {
                (row.prefix, bytes) = (prefix as u8, &bytes[1..]);
            }
            (row.map, bytes) = match bytes {
                [ESCAPE, second, rest @ ..] if ESCAPES.contains(second) && !rest.is_empty() => {
                    (2 + u8::from(*second == ESCAPES[1]), rest)
                }
                [ESCAPE, rest @ ..] if !rest.is_empty() => (1, rest),
                _ => (0, bytes),
            };
        }
        match *bytes {
            [opcode] => row.opcode = opcode,
            [opcode, last] => (row.opcode, row.extra, row.traits) = (opcode, last, row.traits | traits::OPCODE_SUFFIX),
            _ => return Err(error!("opcode {number:#x} is too long")),
        }
        if cursor.eat(b'+') {
            self.adds_register = cursor.eat_word("r") && row.opcode & 7 == 0;
            return if self.adds_register { Ok(()) } else { Err(Error::new("expected `+r' on a multiple of 8")) };
        }
        if cursor.eat(b'/') {
            let &[digit @ b'0'..=b'7'] = cursor.word() else { return Err(Error::new("expected a digit from 0 to 7")) };
            (row.modrm, self.has_digit) = ((digit - b'0') << 3, true);
        }
        Ok(())
    }

    /// Refuses what the statement asks for but the encoding has no room for.
    fn check_needs(&self, request: &Request) -> Result<()> {
        const ONLY_EVEX: u32 =
            need::HIGH_VECTOR | need::MASK | need::ZEROING | need::BROADCAST | need::ROUNDING | need::SAE;
        let Row { space, map, .. } = self.row;
        let is_out_of_reach = request.needs(need::HIGH_GENERAL) && (space != Space::Legacy || map > 1);
        let braced = braced_size(request);
        let needs_evex = request.needs(ONLY_EVEX) || is_out_of_reach || braced != 0 || has_bank(request, Bank::Zmm);
        if needs_evex && space != Space::Evex {
            return Err(Error::new("these operands need EVEX"));
        }
        if braced != 0 && request.memory().is_some_and(|address| ![0, braced].contains(&address.size)) {
            return Err(Error::new("the memory operand is given two sizes"));
        }
        if request.needs(need::VEX) && space != Space::Vex
            || request.needs(need::EVEX) && space != Space::Evex
            || request.needs(need::REX2) && space == Space::Legacy && map > 1
        {
            return Err(Error::new("the pseudo-prefix conflicts with the encoding"));
        }
        let rounds_memory = request.needs(need::ROUNDING | need::SAE) && request.memory().is_some();
        if rounds_memory || request.needs(need::INDIRECT | need::PORT | need::DEFAULT_FLAGS) {
            return Err(unfit());
        }
        Ok(())
    }

    /// Gives the operands their usual fields: memory takes ModRM.r/m, and the destination ModRM.reg.
    fn slots(&mut self, request: &Request, context: &Context) -> Result<Vec<Slot>> {
        use Role::{Opcode, Reg, Rm, Selector, Vvvv};
        let is_memory = |argument: &&Argument| matches!(argument, Argument::Memory(_));
        let (registers, memories) = (request.registers().count(), request.arguments().iter().filter(is_memory).count());
        let has_vvvv = self.row.space != Space::Legacy;
        let roles: &[Role] = match (registers, memories) {
            (1, 0) if self.adds_register => &[Opcode],
            _ if self.adds_register || self.row.has(traits::OPCODE_SUFFIX) && request.count() > 0 => {
                return Err(unfit());
            }
            (0, 0) if !self.has_digit => &[],
            (1, 0) if self.has_digit => &[Rm],
            (1, 0) if has_vvvv => &[Vvvv],
            (0, 1) if self.has_digit => &[],
            (2, 0) if self.has_digit && has_vvvv => &[Rm, Vvvv],
            (1, 1) if self.has_digit && has_vvvv => &[Vvvv],
            _ if self.has_digit => return Err(unfit()),
            (2, 0) => &[Rm, Reg],
            (1, 1) => &[Reg],
            (3, 0) if has_vvvv => &[Rm, Vvvv, Reg],
            (2, 1) if has_vvvv => &[Vvvv, Reg],
            (4, 0) if has_vvvv => &[Selector, Rm, Vvvv, Reg],
            (3, 1) if has_vvvv => &[Selector, Vvvv, Reg],
            _ => return Err(unfit()),
        };
        self.row.traits |= if memories > 0 || roles.contains(&Rm) { traits::MODRM } else { 0 };
        let has_selector = roles.contains(&Selector);
        let mut roles = roles.iter().copied();
        // Two immediates are encoded in the order in which they are written, which Intel syntax has had reversed.
        let mut immediates = match request.count() - registers - memories {
            2 if has_selector => return Err(unfit()),
            2 if context.syntax == Syntax::Intel => [Role::SecondImmediate, Role::Immediate].into_iter(),
            _ => [Role::Immediate, Role::SecondImmediate].into_iter(),
        };
        let slot = |(argument, &size): (&Argument, &FieldSize)| match argument {
            Argument::Register(_) => Some(Slot { role: roles.next()?, constraint: Constraint::Anything }),
            Argument::Memory(_) => Some(Slot { role: Rm, constraint: Constraint::Anything }),
            Argument::Immediate(value) if has_selector && !holds(Range::Nibble, value) => None,
            Argument::Immediate(value) => Some(Slot {
                role: immediates.next()?,
                constraint: Constraint::Number(immediate_range(value, size, context)),
            }),
        };
        request.arguments().iter().zip(&request.field_sizes).map(slot).collect::<Option<_>>().ok_or_else(unfit)
    }

    fn complete(&self, request: &Request) -> Result<Row> {
        let mut row = self.row;
        let has = |bank: Bank| has_bank(request, bank);
        row.length = self.length.unwrap_or(if has(Bank::Zmm) { 2 } else { has(Bank::Ymm).into() });
        row.traits |= if self.w.unwrap_or(has(Bank::Qword)) { traits::W } else { 0 };
        row.traits |= match [Bank::Qword, Bank::Word, Bank::Dword].into_iter().find(|&bank| has(bank)) {
            Some(Bank::Word) => traits::SIZE16,
            Some(Bank::Dword) => traits::SIZE32,
            _ => 0,
        };
        if row.space == Space::Evex && request.memory().is_some() {
            let has_length = self.length.is_some() || request.registers().any(|register| register.bank.is_vector());
            let unit = match stated_size(request) {
                0 if has_length && !self.ignores_length => {
                    let unit = ((16 << row.length) / request.broadcast.max(1)).max(1);
                    row.traits |= if self.w.is_none() && request.broadcast != 0 && unit == 8 { traits::W } else { 0 };
                    unit
                }
                0 => {
                    let help = "give it in bytes, as in {:d4}";
                    return Err(Error::new("cannot determine memory operand size").with_help(help));
                }
                size if size.is_power_of_two() => size,
                _ => 1,
            };
            (row.element_size, row.displacement_shift) = (unit, unit.trailing_zeros() as u8);
        }
        Ok(row)
    }
}

/// The bytes that `ptr` or `{:dN}` gives to the memory operand, or to each element of a broadcast. 0 if neither does.
fn stated_size(request: &Request) -> u8 {
    let by_pointer = request.memory().map_or(0, |address| address.size);
    by_pointer.max(braced_size(request))
}

fn braced_size(request: &Request) -> u8 {
    request.memory_position().map_or(0, |position| request.field_sizes[position].bytes)
}

/// Whether an operand is a register of `bank`, or memory that is said to have the size of one.
fn has_bank(request: &Request, bank: Bank) -> bool {
    let size = stated_size(request).saturating_mul(request.broadcast.max(1));
    size.is_power_of_two() && Bank::of_size(size) == bank || request.registers().any(|register| register.bank == bank)
}

fn holds(range: Range, value: &Value) -> bool {
    value.as_constant().is_some_and(|number| range.bounds().contains(&number))
}

/// The size that is spelt out, or else the least that holds a number, or else four bytes.
fn immediate_range(value: &Value, size: FieldSize, context: &Context) -> Range {
    let fits = |range: &Range| if size.bytes == 0 { holds(*range, value) } else { range.size() == size.bytes };
    match [Range::Any8, Range::Any16, Range::Any32, Range::Any64].into_iter().find(fits) {
        Some(Range::Any32) if size.is_signed && context.is_64_bit() => Range::Signed32,
        Some(range) => range,
        None if context.is_64_bit() => Range::Signed32,
        None => Range::Any32,
    }
}

#[cold]
fn unfit() -> Error {
    Error::new("the operands do not fit this encoding")
}
