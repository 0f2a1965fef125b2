//! Reads an operand in Intel syntax, where registers, brackets and sizes are parts of one expression.

use asmith_core::names::pack;
use asmith_core::{BinaryOp, Error, Modifier, Result, UnaryOp, Value, error, lossy};
use asmith_syntax::{Assembly, Cursor, ExpressionReader, is_name_start};

use crate::context::Context;
use crate::encode::address;
use crate::parse::{self, Spans};
use crate::request::{Address, Argument, Mode, Request};
use crate::select::select;
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register, general};
use crate::table::row::need;

/// The names of sizes, with their bytes. The first of each size is the usual one.
pub(crate) const SIZES: [(&str, u8); 11] = [
    ("byte", 1),
    ("word", 2),
    ("dword", 4),
    ("fword", 6),
    ("qword", 8),
    ("tbyte", 10),
    ("xmmword", 16),
    ("ymmword", 32),
    ("zmmword", 64),
    ("mmword", 8),
    ("oword", 16),
];
/// The words of Intel syntax that are neither registers nor sizes.
const KEYWORDS: &str = "and bcst eq far flat ge gt le lt mod ne near not offset or ptr shl short shr xor";
/// Far more than any operand needs, and little enough for the machine's stack.
const DEEPEST: u32 = 100;

/// A register times a factor. The flag tells whether the factor was written.
type Scaled = (Register, i64, bool);

/// The value of a part of an operand.
#[derive(Clone, Copy, Default)]
struct Term {
    value: Value,
    registers: [Option<Scaled>; 2],
    /// Whether the value is a symbol plus a number, which stands for the memory there.
    is_variable: bool,
}

impl Term {
    fn has_registers(&self) -> bool {
        self.registers[0].is_some()
    }
}

/// Reads one operand. Sizes, segments and modifiers apply to all of it, wherever they stand.
struct Reader<'a, 'text> {
    cursor: &'a mut Cursor<'text>,
    context: &'a Context,
    out: &'a mut Assembly,
    depth: u32,
    size: Option<u8>,
    segment: Option<u8>,
    modifier: Modifier,
    is_broadcast: bool,
    is_far: bool,
    is_flat: bool,
    has_brackets: bool,
    has_offset: bool,
    /// Whether some register stands outside brackets.
    has_loose_register: bool,
    open_brackets: u32,
    /// How many `offset` operators apply to what is being read.
    open_offsets: u32,
}

pub(crate) fn operand(
    cursor: &mut Cursor<'_>,
    mnemonic: Mnemonic,
    request: &mut Request,
    context: &Context,
    out: &mut Assembly,
) -> Result<Argument> {
    let start = *cursor;
    if let Some(register) = parse::any_register(cursor, context, out)?
        && matches!(cursor.skip_blanks(), b',' | b'{' | asmith_syntax::END)
    {
        return Ok(Argument::Register(register));
    }
    *cursor = start;
    let mut reader = Reader::new(cursor, context, out);
    let argument = reader.expression(0).and_then(|term| reader.finish(term, mnemonic, request));
    argument.map_err(|error| error.at(cursor.span_from(start.position())))
}

/// Reads the expressions of directives, which have the grammar of operands.
pub(crate) fn expression_reader(context: Context) -> ExpressionReader {
    std::sync::Arc::new(move |cursor, out| {
        let start = cursor.position();
        let mut reader = Reader::new(cursor, &context, out);
        let value = reader.expression(0).and_then(|term| reader.finish_value(term));
        value.map_err(|error| error.at(cursor.span_from(start)))
    })
}

/// The ranks of llvm-mc's Intel operands, which are C's.
fn llvm_rank(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::LogicalOr | BinaryOp::LogicalAnd | BinaryOp::Or | BinaryOp::OrNot => 1,
        BinaryOp::Xor => 2,
        BinaryOp::And => 3,
        _ => asmith_syntax::darwin_rank(op) + 1,
    }
}

/// Whether a symbol of this name needs quotes in Intel syntax.
pub fn is_reserved_in_intel_syntax(name: &[u8]) -> bool {
    let mut words = KEYWORDS.split(' ').chain(SIZES.iter().map(|&(size, _)| size));
    words.any(|word| name.eq_ignore_ascii_case(word.as_bytes()))
        || parse::register_name(&mut Cursor::new(name)).is_some()
}

/// Puts the operands in AT&T order.
pub(crate) fn arrange(mnemonic: Mnemonic, request: &mut Request, spans: &mut Spans) {
    let count = request.count();
    // Two operands of a branch are a selector and an offset.
    let is_pointer = mnemonic.is_branch() && count == 2;
    let arguments = request.arguments().iter().rev().map(|&argument| match argument {
        Argument::Memory(address) if is_pointer && !request.needs(need::INDIRECT) => {
            Argument::Immediate(address.displacement)
        }
        other => other,
    });
    *request = request.with_arguments(arguments);
    request.field_sizes[..count].reverse();
    spans.operands[..count].reverse();
    // The rounding mode may also come later than it does in AT&T syntax.
    spans.rounding = (count - spans.rounding).max(request.rounding_place());
}

/// Settles what only Intel syntax can leave open: a size given on an immediate, and the count of a broadcast.
pub(crate) fn complete(mnemonic: Mnemonic, request: &mut Request, context: &Context, out: &mut Assembly) -> Mnemonic {
    if request.needs(need::BROADCAST) && request.broadcast == 0 {
        let fits = |&broadcast: &u8| select(mnemonic, &request.with_broadcast(broadcast), context).is_some();
        let counts: Vec<u8> = [32, 16, 8, 4, 2].into_iter().filter(fits).collect();
        request.broadcast = counts.first().copied().unwrap_or(0);
        if counts.len() > 1 {
            out.warn(error!("ambiguous broadcast for `{}', using {{1to{}}}", mnemonic.name(), request.broadcast));
        }
    }
    // Six bytes are a limit and a 32-bit base, whatever the mode.
    if context.mode == Mode::Bits16
        && request.memory().is_some_and(|address| address.size == 6)
        && ["lgdt", "lidt", "sgdt", "sidt"].contains(&mnemonic.name())
    {
        return mnemonic.with_size(4, context.syntax).unwrap_or(mnemonic);
    }
    let size = request.immediate_size;
    if size == 0 || request.registers().next().is_some() {
        return mnemonic;
    }
    if request.memory().is_none() {
        let sized = mnemonic.with_size(size, context.syntax);
        return sized.filter(|&sized| select(sized, request, context).is_some()).unwrap_or(mnemonic);
    }
    // Where a byte can be extended to the operand's size, `byte ptr` asks for that.
    let can_extend = mnemonic.candidates().iter().any(|candidate| candidate.row().allows & need::WIDE_IMMEDIATE == 0);
    let size = if size == 1 && can_extend { context.mode.address_size().min(4) } else { size };
    *request = request.with_arguments(request.arguments().iter().map(|&argument| match argument {
        Argument::Memory(address) if address.size == 0 => Argument::Memory(Address { size, ..address }),
        other => other,
    }));
    mnemonic
}

impl<'a, 'text> Reader<'a, 'text> {
    fn new(cursor: &'a mut Cursor<'text>, context: &'a Context, out: &'a mut Assembly) -> Self {
        Self {
            cursor,
            context,
            out,
            depth: 0,
            size: None,
            segment: None,
            modifier: Modifier::NONE,
            is_broadcast: false,
            is_far: false,
            is_flat: false,
            has_brackets: false,
            has_offset: false,
            has_loose_register: false,
            open_brackets: 0,
            open_offsets: 0,
        }
    }

    /// The value of a directive's operand. A register plus a number is one, so that a symbol can stand for it.
    fn finish_value(&mut self, term: Term) -> Result<Value> {
        match (term.registers, term.value.as_constant()) {
            _ if self.segment.is_some() => Err(Error::new("a segment override cannot be used in a directive")),
            ([None, _], _) => Ok(term.value.with_modifier(self.modifier)),
            ([Some((register, 1, false)), None], Some(offset)) if !self.has_brackets && self.size.is_none() => {
                Ok(self.out.register_value(register.code()).plus(offset))
            }
            _ => {
                Err(Error::new("invalid use of register")
                    .with_help("a symbol can stand for one register plus a number"))
            }
        }
    }
    fn finish(&mut self, term: Term, mnemonic: Mnemonic, request: &mut Request) -> Result<Argument> {
        let value = term.value.with_modifier(self.modifier);
        if self.has_loose_register {
            let is_bare = !(self.names_place() || self.has_offset || self.is_far || self.is_broadcast);
            return match term.registers {
                [Some((register, 1, false)), None] if value == Value::default() && is_bare => {
                    self.sized_register(register)
                }
                _ => Err(Error::new("invalid use of register").with_help("an address goes in square brackets")),
            };
        }
        if mnemonic.is_branch() && request.count() == 0 && self.cursor.eat(b':') {
            self.modifier = Modifier::NONE;
            let offset = self.expression(0)?;
            if term.has_registers() || offset.has_registers() || self.segment.is_some() {
                return Err(Error::new("invalid use of register").with_help("`selector:offset' takes two numbers"));
            }
            request.push(Argument::Immediate(value));
            return Ok(Argument::Immediate(offset.value.with_modifier(self.modifier)));
        }
        let is_number = self.has_offset && !term.has_registers() && self.segment.is_none();
        let is_place = !is_number && self.names_place();
        if !mnemonic.is_branch() && !is_place && (is_number || !term.is_variable) {
            if self.is_broadcast {
                return Err(Error::new("a broadcast needs a memory operand"));
            }
            request.immediate_size = self.size.unwrap_or(0);
            return Ok(Argument::Immediate(value));
        }
        let mut address =
            Address { displacement: value, segment: self.segment.filter(|_| !is_number), ..Address::default() };
        address.size = self.size.unwrap_or(0);
        if self.is_far {
            if !is_place {
                return Err(
                    Error::new("cannot infer the segment part of the operand").with_help("write `segment:offset'")
                );
            }
            address.size = if self.context.mode == Mode::Bits16 { 4 } else { 6 };
        }
        place_registers(term.registers, &mut address)?;
        if mnemonic.is_branch() && (is_place || address.size != 0) {
            request.needs |= need::INDIRECT;
        }
        if self.is_broadcast {
            request.needs |= need::BROADCAST;
        }
        Ok(Argument::Memory(address))
    }

    /// Whether brackets or a segment mark the operand as memory.
    fn names_place(&self) -> bool {
        self.has_brackets || self.segment.is_some() || self.is_flat
    }

    fn sized_register(&self, register: Register) -> Result<Argument> {
        match self.size {
            Some(size) if !size.is_power_of_two() || Bank::of_size(size).class() != register.bank.class() => {
                Err(error!("the size does not match register `{}'", register.name()))
            }
            _ => Ok(Argument::Register(register)),
        }
    }

    /// Reads operators that bind more tightly than `rank`.
    fn expression(&mut self, rank: u8) -> Result<Term> {
        let rank_of = if self.context.follows_llvm() { llvm_rank } else { asmith_syntax::gas_rank };
        let mut left = self.unary()?;
        loop {
            let mut ahead = *self.cursor;
            let Some(op) = operator(&mut ahead).filter(|&op| rank_of(op) > rank) else { return Ok(left) };
            *self.cursor = ahead;
            let right = self.expression(rank_of(op))?;
            left = self.combine(op, left, right)?;
        }
    }

    fn unary(&mut self) -> Result<Term> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(error!("operand is nested more than {DEEPEST} deep"));
        }
        let term = self.primary()?;
        if self.cursor.skip_blanks() == b'@' {
            self.suffix_modifier()?;
        }
        self.depth -= 1;
        Ok(term)
    }

    fn primary(&mut self) -> Result<Term> {
        let byte = self.cursor.skip_blanks();
        let op = match byte {
            b'(' | b'[' => return self.bracketed(byte),
            b'+' => None,
            b'-' => Some(UnaryOp::Negate),
            b'~' => Some(UnaryOp::Complement),
            b'!' => Some(UnaryOp::Not),
            _ => return self.named(),
        };
        self.cursor.advance(1);
        let term = self.unary()?;
        op.map_or(Ok(term), |op| self.negate(op, term))
    }

    fn bracketed(&mut self, opener: u8) -> Result<Term> {
        let is_square = opener == b'[';
        self.cursor.advance(1);
        self.has_brackets |= is_square;
        self.open_brackets += u32::from(is_square);
        let term = self.expression(0)?;
        self.open_brackets -= u32::from(is_square);
        self.cursor.expect(if is_square { b']' } else { b')' })?;
        Ok(term)
    }

    fn named(&mut self) -> Result<Term> {
        if let Some(register) = parse::any_register(self.cursor, self.context, self.out)? {
            if register.bank == Bank::Segment && self.cursor.eat(b':') {
                if self.segment.is_some() {
                    self.out.warn(Error::new("redundant segment overrides"));
                }
                // An offset is within its segment, so the segment is no part of it.
                if self.open_offsets == 0 {
                    self.segment.get_or_insert(register.number);
                }
                return self.unary();
            }
            self.has_loose_register |= self.open_brackets == 0;
            return Ok(Term { registers: [Some((register, 1, false)), None], ..Term::default() });
        }
        if is_name_start(self.cursor.peek())
            && let Some(term) = self.keyword()?
        {
            return Ok(term);
        }
        let value = self.out.primary(self.cursor)?;
        if let Some((code, offset)) = self.out.as_register_plus_offset(value) {
            let register = parse::existing(Register::from_code(code), self.context)?;
            self.has_loose_register |= self.open_brackets == 0;
            return Ok(Term {
                value: Value::constant(offset),
                registers: [Some((register, 1, false)), None],
                is_variable: false,
            });
        }
        Ok(Term { value, is_variable: value.is_symbolic(), ..Term::default() })
    }

    fn keyword(&mut self) -> Result<Option<Term>> {
        let start = *self.cursor;
        let word = self.cursor.word();
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
        let llvm_sizes = [("xword", 10)].iter().filter(|_| self.context.follows_llvm());
        if let Some(&(_, size)) = SIZES.iter().chain(llvm_sizes).find(|(name, _)| is(name)) {
            let is_broadcast = self.cursor.eat_word("bcst");
            if !is_broadcast && !self.cursor.eat_word("ptr") {
                return Ok(Some(Term { value: Value::constant(size.into()), ..Term::default() }));
            }
            self.is_broadcast |= is_broadcast;
            self.size.get_or_insert(size);
        } else if (is("near") || is("far")) && self.cursor.eat_word("ptr") {
            self.is_far |= is("far");
        } else if is("offset") {
            self.has_offset = true;
            self.open_offsets += 1;
            let term = self.unary();
            self.open_offsets -= 1;
            return term.map(Some);
        } else if is("not") {
            let term = self.unary()?;
            return self.negate(UnaryOp::Complement, term).map(Some);
        } else if is("$") {
            return Ok(Some(Term { value: self.out.dot(), is_variable: true, ..Term::default() }));
        } else if is("flat") && self.cursor.eat(b':') {
            self.is_flat = true;
        } else if !is("short") {
            *self.cursor = start;
            return Ok(None);
        }
        self.unary().map(Some)
    }

    fn suffix_modifier(&mut self) -> Result<()> {
        self.cursor.advance(1);
        let name = self.cursor.word();
        let found = (self.out.grammar().suffix_modifier)(name, self.out).filter(|_| self.modifier == Modifier::NONE);
        self.modifier = found.ok_or_else(|| error!("relocation modifier `@{}' cannot be used here", lossy(name)))?;
        Ok(())
    }

    fn negate(&mut self, op: UnaryOp, term: Term) -> Result<Term> {
        if term.has_registers() {
            return Err(bad_register_use());
        }
        Ok(Term { value: self.out.unary(op, term.value), ..Term::default() })
    }

    fn combine(&mut self, op: BinaryOp, left: Term, right: Term) -> Result<Term> {
        let mut term = Term { value: self.out.binary(op, left.value, right.value), ..Term::default() };
        match op {
            BinaryOp::Add | BinaryOp::Subtract if op == BinaryOp::Add || !right.has_registers() => {
                let mut all = left.registers.into_iter().chain(right.registers).flatten();
                term.registers = [all.next(), all.next()];
                if all.next().is_some() {
                    return Err(Error::new("an address has two registers at most"));
                }
                term.is_variable = left.is_variable && !right.value.is_symbolic()
                    || right.is_variable && !left.value.is_symbolic() && op == BinaryOp::Add;
            }
            BinaryOp::Multiply if left.has_registers() != right.has_registers() => {
                let (scaled, factor) = if left.has_registers() { (left, right) } else { (right, left) };
                let factor = self.out.try_constant(factor.value).ok_or_else(bad_register_use)?;
                let multiply = |(register, old, _): Scaled| (register, old.saturating_mul(factor), true);
                term.registers = scaled.registers.map(|register| register.map(multiply));
            }
            _ if left.has_registers() || right.has_registers() => return Err(bad_register_use()),
            _ => {}
        }
        Ok(term)
    }
}

#[cold]
fn bad_register_use() -> Error {
    Error::new("invalid use of register").with_help("a register can only be added, or multiplied by 1, 2, 4 or 8")
}

/// Tells base from index. Of two registers without a factor, the second is the index if it can be one.
fn place_registers(registers: [Option<Scaled>; 2], address: &mut Address) -> Result<()> {
    let must_index =
        |(register, _, has_factor): Scaled| has_factor || register.bank.is_vector() || register.bank == Bank::NoIndex;
    let cannot_index = |(register, ..): Scaled| match register.bank {
        Bank::Word => matches!(register.number, general::BX | general::BP),
        _ => register.number == general::SP,
    };
    let (base, index) = match registers {
        [Some(first), second] if must_index(first) => (second, Some(first)),
        [first, Some(second)] if !must_index(second) && cannot_index(second) => (Some(second), first),
        [first, second] => (first, second),
    };
    if base.is_some_and(must_index) {
        return Err(Error::new("an address has one index register at most"));
    }
    address.base = base.map(|(register, ..)| register);
    if let Some((register, factor, _)) = index {
        (address.index, address.scale) = (Some(register), address::scale(factor)?);
    }
    Ok(())
}

/// Reads a binary operator, as a sign or as a word.
fn operator(cursor: &mut Cursor<'_>) -> Option<BinaryOp> {
    const WORDS: [(u64, BinaryOp); 12] = [
        (pack(b"and"), BinaryOp::And),
        (pack(b"or"), BinaryOp::Or),
        (pack(b"xor"), BinaryOp::Xor),
        (pack(b"mod"), BinaryOp::Remainder),
        (pack(b"shl"), BinaryOp::ShiftLeft),
        (pack(b"shr"), BinaryOp::ShiftRight),
        (pack(b"eq"), BinaryOp::Equal),
        (pack(b"ne"), BinaryOp::NotEqual),
        (pack(b"lt"), BinaryOp::Less),
        (pack(b"le"), BinaryOp::LessOrEqual),
        (pack(b"gt"), BinaryOp::Greater),
        (pack(b"ge"), BinaryOp::GreaterOrEqual),
    ];
    // `a[b]` is `a + [b]`.
    if cursor.skip_blanks() == b'[' {
        return Some(BinaryOp::Add);
    }
    asmith_syntax::read_operator(cursor).or_else(|| {
        let word = pack(cursor.word());
        WORDS.iter().find(|&&(known, _)| known == word).map(|&(_, op)| op)
    })
}
