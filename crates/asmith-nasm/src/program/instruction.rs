//! The operands of an instruction.

use asmith_core::{Error, Result};
use asmith_x86::nasm::{Hint, Instruction, Memory, Name, Number, Operand, OperandKind, Prefix, Register};

use super::{Field, Program, Quantity, Step};
use crate::expression::{Term, Value};
use crate::keyword::Keyword;
use crate::token::{Cursor, Kind, Token};

type Registers = [Option<(Register, i64)>; 2];

impl Program {
    /// Reads what follows the mnemonic, and encodes the instruction. Without a name, there are only prefixes.
    pub(super) fn instruction(&mut self, name: Option<Name>, cursor: &mut Cursor<'_>) -> Result<()> {
        self.quantities.clear();
        let sole_name = if let &[name] = cursor.rest() { Some(name).filter(|name| name.is(Kind::Name)) } else { None };
        while !cursor.at_end() {
            if cursor.peek() != Token::OPEN_BRACE {
                if self.instruction.operands.len() == Instruction::MOST_OPERANDS {
                    return Err(Error::new("too many operands"));
                }
                let operand = self.instruction_operand(cursor)?;
                self.instruction.operands.push(operand);
            }
            while cursor.eat(Token::OPEN_BRACE) {
                let decoration = self.braced(cursor)?;
                self.instruction.decorate(&decoration)?;
            }
            match cursor.peek() {
                Token::COMMA => cursor.advance(),
                Token::COLON if self.instruction.operands.len() == 1 => {
                    self.instruction.is_pointer = cursor.eat(Token::COLON)
                }
                _ => self.expect_end(cursor)?,
            }
        }
        let result = self.encoder.encode(name, &mut self.instruction, self.state.offset);
        let encoded = &mut self.encoder.encoded;
        self.notices.append(&mut encoded.notices);
        result?;
        std::mem::swap(&mut self.output.bytes, &mut encoded.bytes);
        self.output.is_instruction = true;
        self.output.is_movable = name.is_some_and(|name| !name.is_branch());
        for hole in &encoded.holes {
            let mut value = self.quantities[usize::from(hole.operand)];
            // The processor counts from the end of the instruction.
            let trailing =
                if hole.usage.is_relative() { self.output.bytes.len() as u8 - hole.offset - hole.size } else { 0 };
            value.number = value.number.wrapping_sub(trailing.into());
            self.output.fields.push(Field {
                offset: hole.offset.into(),
                size: hole.size,
                usage: hole.usage,
                value,
                bias: -i64::from(trailing),
                location: self.location,
            });
        }
        if !self.quantities.is_empty() || self.output.shortcut.is_some() {
            self.note_what_may_change(sole_name);
        }
        Ok(())
    }

    fn note_what_may_change(&mut self, sole_name: Option<Token>) {
        let jump_sizes = self.encoder.encoded.jump_sizes;
        let is_repeated = self.output.is_unsettled || self.output.count != 1;
        self.output.check_shortcut();
        self.output.is_unsettled |=
            self.scratch.may_move && (jump_sizes.is_some() || self.quantities.iter().any(|value| value.base.is_none()));
        if let (Some(sizes), Some(name), false) = (jump_sizes, sole_name, is_repeated) {
            self.output.shortcut = Some(Step::Jump { target: self.symbol(name), sizes });
        }
    }

    fn instruction_operand(&mut self, cursor: &mut Cursor<'_>) -> Result<Operand> {
        let mut operand = Operand::new(OperandKind::Immediate(Number::Unknown));
        let mut is_pointer = false;
        loop {
            match self.names.keyword(cursor.peek()) {
                Keyword::Register(register)
                    if matches!(cursor.second(), Token::COMMA | Token::END | Token::OPEN_BRACE) && !is_pointer =>
                {
                    cursor.advance();
                    return Ok(Operand { kind: OperandKind::Register(register), ..operand });
                }
                Keyword::Size(size) if operand.size == 0 => operand.size = size,
                Keyword::Size(_) => {}
                Keyword::Reach(reach) => operand.reach = Some(reach),
                Keyword::Strict => operand.is_strict = true,
                Keyword::To => self.instruction.has_to = true,
                Keyword::Pointer => is_pointer = true,
                _ => break,
            }
            cursor.advance();
        }
        self.scratch.hint = Hint::Nothing;
        let mut memory = Memory {
            registers: [None; 2],
            hint: Hint::Nothing,
            displacement: Number::Unknown,
            segment: None,
            is_relative: None,
            displacement_size: 0,
            keeps_index: false,
        };
        self.segment_override(cursor, &mut memory)?;
        let mut value = if cursor.peek() == Token::OPEN_BRACKET { None } else { Some(self.expression(cursor)?) };
        is_pointer |= memory.segment.is_some();
        while cursor.eat(Token::OPEN_BRACKET) {
            let inner = self.bracketed(cursor, &mut memory)?;
            value = Some(value.map_or(Ok(inner), |outer| self.add(outer, inner, 1))?);
            is_pointer = true;
        }
        let (registers, quantity) = self.split(value.unwrap_or(Value::Number(0)))?;
        let number = match quantity {
            Quantity { is_unknown: true, .. } => Number::Unknown,
            Quantity { base: None, is_self_relative: false, wrt: None, number, .. } => Number::Known(number),
            Quantity { base, is_self_relative: false, wrt: None, number, .. } if base == self.state.base => {
                Number::Here(number)
            }
            _ => Number::Elsewhere,
        };
        operand.kind = match registers {
            _ if is_pointer => {
                OperandKind::Memory(Memory { registers, hint: self.scratch.hint, displacement: number, ..memory })
            }
            [None, _] => OperandKind::Immediate(number),
            [Some((register, 1)), None] if number == Number::Known(0) => {
                return Ok(Operand { kind: OperandKind::Register(register), ..operand });
            }
            _ => return Err(Error::new("invalid operand type").with_help("an address goes in square brackets")),
        };
        self.quantities.push(quantity);
        Ok(operand)
    }

    fn segment_override(&mut self, cursor: &mut Cursor<'_>, memory: &mut Memory) -> Result<bool> {
        match self.names.keyword(cursor.peek()) {
            Keyword::Register(register) if register.is_segment() && cursor.second() == Token::COLON => {
                if memory.segment.replace(register).is_some() {
                    return Err(Error::new("instruction has conflicting segment overrides"));
                }
            }
            Keyword::Flat if cursor.second() == Token::COLON => {}
            _ => return Ok(false),
        }
        cursor.take();
        cursor.take();
        Ok(true)
    }

    /// Reads an address, after its opening bracket.
    fn bracketed(&mut self, cursor: &mut Cursor<'_>, memory: &mut Memory) -> Result<Value> {
        loop {
            match self.names.keyword(cursor.peek()) {
                Keyword::Size(size @ (1 | 2 | 4 | 8)) => memory.displacement_size = size,
                Keyword::Relative(is_relative) => memory.is_relative = Some(is_relative),
                Keyword::NoSplit => memory.keeps_index = true,
                Keyword::Prefix(prefix @ Prefix::Address(_)) => self.instruction.prefixes.add(prefix)?,
                Keyword::Register(_) | Keyword::Flat if self.segment_override(cursor, memory)? => continue,
                _ => break,
            }
            cursor.advance();
        }
        let mut value = self.expression(cursor)?;
        if cursor.eat(Token::COMMA) {
            // The index is given apart from the base.
            let ([base, _], _) = self.split(value)?;
            let index = self.expression(cursor)?;
            let ([register, _], _) = self.split(index)?;
            value = self.add(value, index, 1)?;
            self.scratch.hint = base
                .map(|(base, _)| Hint::Base(base))
                .or(register.map(|(index, _)| Hint::Index(index)))
                .unwrap_or_default();
        }
        cursor.expect(Token::CLOSE_BRACKET, &self.names).map(|()| value)
    }

    /// The registers of a value, and the rest of it.
    #[inline]
    fn split(&self, value: Value) -> Result<(Registers, Quantity)> {
        let sum = match value {
            Value::Number(number) => return Ok(([None; 2], Quantity { number, ..Quantity::default() })),
            Value::Sum(_) => self.sum(value),
        };
        let (mut registers, mut quantity) =
            ([None; 2], Quantity { number: sum.number.unwrap_or(0), wrt: sum.wrt, ..Quantity::default() });
        for (term, factor) in sum.terms() {
            match (term, factor) {
                (Term::Register(register), _) => {
                    let free = registers.iter_mut().find(|place| place.is_none());
                    *free.ok_or_else(|| Error::new("invalid effective address: too many registers"))? =
                        Some((register, factor));
                }
                (Term::Unknown, _) => quantity.is_unknown = true,
                (Term::Base(base), 1) if quantity.base.is_none() => quantity.base = Some(base),
                (Term::Base(base), -1) if Some(base) == self.state.base => quantity.is_self_relative = true,
                (Term::Base(_), _) => {
                    let error = Error::new("expression is not simple or relocatable");
                    return Err(error.with_help("it may add one address, and subtract one of the current section"));
                }
            }
        }
        Ok((registers, quantity))
    }

    /// A value that has no registers.
    #[inline]
    pub(super) fn quantity(&self, value: Value) -> Result<Quantity> {
        match self.split(value)? {
            ([None, _], quantity) => Ok(quantity),
            _ => Err(Error::new("a register cannot be used here")),
        }
    }
}
