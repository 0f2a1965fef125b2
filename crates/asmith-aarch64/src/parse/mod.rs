//! Turns the text of operands into [`Parts`].

mod list;
mod number;
pub(crate) mod plain;
mod register;

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Assembly, Cursor, is_name_start};

use crate::encode::codec::meanings;
use crate::encode::pool::Pools;
use crate::parts::Parts;
use crate::table::{
    Class, KEYWORD_NAMES, Kind, MNEMONIC_NAMES, MNEMONICS, Mnemonic, OPERATORS, Qualifier, element_log2,
};

pub(crate) use register::{DWARF_SP, Register, RegisterNames};

/// Reads the operands of one statement.
pub(crate) struct Parser<'a, 'text> {
    pub cursor: Cursor<'text>,
    pub mnemonic: &'static Mnemonic,
    pub registers: &'a RegisterNames,
    pub pools: &'a mut Pools,
    pub out: &'a mut Assembly,
    pub parts: &'a mut Parts,
    /// The position of a name that is to be read as a symbol, whatever else it could be.
    pub symbol_at: Option<usize>,
}

impl Parser<'_, '_> {
    /// Reads from the start of an operand to the end of the statement.
    #[inline]
    pub fn operands(&mut self) -> Result<()> {
        if self.parts.is_empty() && self.cursor.at_end() {
            return Ok(());
        }
        loop {
            match self.cursor.skip_blanks() {
                b'[' => {
                    if self.address()? {
                        break;
                    }
                }
                _ if self.parts.len() == usize::from(self.mnemonic.label_part) => self.label()?,
                b'{' => self.list()?,
                _ => self.operand()?,
            }
            if !self.cursor.eat(b',') {
                break;
            }
        }
        self.cursor.expect_end()
    }

    /// A register, a word or a number.
    #[inline]
    fn operand(&mut self) -> Result<()> {
        let first = self.cursor.skip_blanks();
        let start = self.cursor.position();
        if !is_name_start(first) || self.symbol_at == Some(start) {
            return self.immediate();
        }
        match self.registers.read(&mut self.cursor) {
            // No register has an operator after it, so this is a constant with a register's name, as in `b1+8`.
            Some(_) if matches!(self.cursor.skip_blanks(), b'+' | b'-' | b'*' | b'<' | b'>' | b'&' | b'|' | b'^') => {
                self.cursor.set_position(start);
                self.immediate()
            }
            Some(Register { class, number }) if class.qualifier != Qualifier::None => {
                let is_updated = class.kind == Kind::General && self.cursor.eat(b'!');
                let kind = if is_updated { Kind::GeneralUpdated } else { class.kind };
                self.parts.push(Class { kind, ..class }, number.into(), start)
            }
            // The `za` of `smstart za` is a keyword.
            Some(register) if register.class.kind != Kind::Array || self.mnemonic.takes(Kind::Array) => {
                self.suffixed_register(register, start)
            }
            _ => {
                self.cursor.set_position(start);
                self.word()
            }
        }
    }

    /// The rest of a register that may have a qualifier and an index.
    fn suffixed_register(&mut self, register: Register, start: usize) -> Result<()> {
        let (kind, mut qualifier) = (register.class.kind, self.qualifier()?);
        if matches!(kind, Kind::Predicate | Kind::Counter) && qualifier == Qualifier::None && self.cursor.eat(b'/') {
            qualifier = self.predication()?;
        }
        if self.cursor.skip_blanks() != b'[' {
            return self.parts.push(Class::new(kind, qualifier), register.number.into(), start);
        }
        let qualifier = if kind == Kind::Vector { qualifier.of_lane() } else { qualifier };
        self.parts.push(Class::new(kind, qualifier), register.number.into(), start)?;
        self.index()
    }

    /// Reads a suffix such as `.4s` or `.d`, if one is next.
    fn qualifier(&mut self) -> Result<Qualifier> {
        if self.cursor.peek() != b'.' {
            return Ok(Qualifier::None);
        }
        let start = self.cursor.position();
        let suffix = &self.cursor.word()[1..];
        let qualifier = suffix.split_last().and_then(|(letter, digits)| {
            let lanes = match *digits {
                [] => 0,
                [digit @ b'1'..=b'9'] | [b'0', digit @ b'1'..=b'9'] => u32::from(digit - b'0'),
                [b'1', b'6'] => 16,
                _ => return None,
            };
            Qualifier::arrangement(lanes, element_log2(letter.to_ascii_lowercase())?)
        });
        qualifier.ok_or_else(|| {
            let help = "expected .8b, .16b, .4h, .8h, .2s, .4s, .1d, .2d, or an element size such as .s";
            error!("invalid arrangement `.{}'", lossy(suffix)).at(self.cursor.span_from(start)).with_help(help)
        })
    }

    fn predication(&mut self) -> Result<Qualifier> {
        if self.cursor.eat_word("m") {
            Ok(Qualifier::Merging)
        } else if self.cursor.eat_word("z") {
            Ok(Qualifier::Zeroing)
        } else {
            Err(self.cursor.expected(&"`m' or `z'"))
        }
    }

    /// `[lane]`, `[offset, mul vl]` or `[selector, offset...]`.
    fn index(&mut self) -> Result<()> {
        self.cursor.advance(1);
        self.cursor.skip_blanks();
        let start = self.cursor.position();
        match self.registers.read(&mut self.cursor) {
            Some(Register { class: Class { kind: Kind::General, qualifier: Qualifier::S }, number }) => {
                self.parts.push(Class::plain(Kind::Selector), number.into(), start)?;
                self.cursor.expect(b',')?;
                self.slice_offset()?;
            }
            Some(_) => return Err(Error::new("expected a number or a W register").at(self.cursor.span_from(start))),
            None => {
                let index = self.constant()?;
                let is_multiple = self.cursor.eat(b',');
                if is_multiple && !(self.cursor.eat_word("mul") && self.cursor.eat_word("vl")) {
                    return Err(self.cursor.expected(&"`mul vl'"));
                }
                let qualifier = if is_multiple { Qualifier::VectorMultiple } else { Qualifier::None };
                self.parts.push(Class::new(Kind::Index, qualifier), index, start)?;
            }
        }
        self.cursor.expect(b']')
    }

    /// `first[:last][, vgx2]`
    fn slice_offset(&mut self) -> Result<()> {
        self.cursor.skip_blanks();
        let start = self.cursor.position();
        let first = self.constant()?;
        let kind = match if self.cursor.eat(b':') { Some(self.constant()?.wrapping_sub(first)) } else { None } {
            None => Kind::Offset,
            Some(1) => Kind::OffsetPair,
            Some(3) => Kind::OffsetQuad,
            Some(_) => {
                return Err(Error::new("expected a range of two or four offsets").at(self.cursor.span_from(start)));
            }
        };
        let group = match self.cursor.eat(b',') {
            false => Qualifier::None,
            true if self.cursor.eat_word("vgx2") => Qualifier::Vgx2,
            true if self.cursor.eat_word("vgx4") => Qualifier::Vgx4,
            true => return Err(self.cursor.expected(&"`vgx2' or `vgx4'")),
        };
        self.parts.push(Class::new(kind, group), first, start)
    }

    /// Reads an address, and tells whether it has an offset, which makes it the last operand.
    #[inline]
    fn address(&mut self) -> Result<bool> {
        self.cursor.advance(1);
        self.cursor.skip_blanks();
        let (start, base, at_base) = (self.cursor.position(), self.parts.len(), self.cursor);
        let (qualifier, number) = match self.registers.read(&mut self.cursor) {
            Some(Register { class: Class { kind: Kind::General, qualifier: Qualifier::D }, number }) => {
                (Qualifier::None, number)
            }
            Some(Register { class, number }) if class.kind == Kind::Scalable && self.cursor.peek() == b'.' => {
                (self.qualifier()?, number)
            }
            _ => return Err(at_base.expected(&"a base register").with_help("expected x0 to x30, or sp")),
        };
        self.parts.push(Class::new(Kind::Base, qualifier), number.into(), start)?;
        while self.cursor.eat(b',') {
            self.operand()?;
        }
        self.cursor.expect(b']')?;
        let has_offset = self.parts.len() > base + 1;
        self.parts[base].class.kind = Kind::base(has_offset, self.cursor.eat(b'!'));
        Ok(has_offset)
    }

    /// A name that is not a register's. It is a symbol unless the mnemonic has another use for it.
    fn word(&mut self) -> Result<()> {
        let start = self.cursor.position();
        let word = self.cursor.word();
        if let Some((kind, value)) = self.meaning(word) {
            return self.parts.push(Class::plain(kind), value, start);
        }
        if word.eq_ignore_ascii_case(b"nzcv") && self.is_at_condition_flags() {
            let flags = word.iter().fold(0, |flags, letter| flags << 1 | i64::from(letter.is_ascii_uppercase()));
            return self.parts.push(Class::plain(Kind::Integer), flags, start);
        }
        if word.eq_ignore_ascii_case(b"mul") && self.cursor.eat_word("vl") {
            return self.parts.push(Class::plain(Kind::VectorMultiple), 0, start);
        }
        match OPERATORS.iter().position(|operator| operator.as_bytes().eq_ignore_ascii_case(word)) {
            Some(operator) => self.operator(operator, start),
            None => {
                self.cursor.set_position(start);
                self.immediate()
            }
        }
    }

    /// Whether the flags of a conditional compare are next, which may be letters: a capital for each that is set.
    fn is_at_condition_flags(&self) -> bool {
        let is = |name: &str| {
            MNEMONIC_NAMES.get(name.as_bytes()).is_some_and(|at| std::ptr::eq(&MNEMONICS[at as usize], self.mnemonic))
        };
        self.parts.len() == 2 && ["ccmp", "ccmn", "fccmp", "fccmpe"].into_iter().any(is)
    }

    fn meaning(&self, word: &[u8]) -> Option<(Kind, i64)> {
        let sets = self.mnemonic.keyword_sets;
        let keyword = if sets == 0 { None } else { KEYWORD_NAMES.get(word) };
        if let Some(first) = keyword.filter(|&first| meanings(first as usize).any(|keyword| keyword.sets & sets != 0)) {
            Some((Kind::Keyword, first.into()))
        } else if self.mnemonic.takes(Kind::Control) {
            Some((Kind::Control, lettered(word, b'c')?.into()))
        } else if self.mnemonic.takes(Kind::RegisterNumber) {
            Some((Kind::RegisterNumber, register_number(word)?.into()))
        } else {
            None
        }
    }

    fn operator(&mut self, operator: usize, start: usize) -> Result<()> {
        self.parts.push(Class::plain(Kind::Operator), operator as i64, start)?;
        if matches!(self.cursor.skip_blanks(), b',' | b']' | asmith_syntax::END) {
            return Ok(());
        }
        let start = self.cursor.position();
        let amount = self.constant()?;
        self.parts.push(Class::plain(Kind::Amount), amount, start)
    }
}

/// The number after a letter, as in `c15`.
fn lettered(word: &[u8], letter: u8) -> Option<u8> {
    let (first, digits) = word.split_first()?;
    let digits = digits.strip_prefix(b"0").filter(|rest| !rest.is_empty()).unwrap_or(digits);
    register::below_sixteen(digits).filter(|_| first.eq_ignore_ascii_case(&letter))
}

/// `s<op0>_<op1>_c<n>_c<m>_<op2>`
pub(crate) fn register_number(word: &[u8]) -> Option<u16> {
    let mut fields = word.split(|&byte| byte == b'_');
    let layout = [(Some(b's'), 2), (None, 3), (Some(b'c'), 4), (Some(b'c'), 4), (None, 3)];
    let number = layout.into_iter().try_fold(0, |number: u16, (letter, width)| {
        let text = fields.next()?;
        let field = letter.map_or_else(|| register::below_sixteen(text), |letter| lettered(text, letter))?;
        (field >> width == 0).then_some(number << width | u16::from(field))
    });
    number.filter(|_| fields.next().is_none())
}
