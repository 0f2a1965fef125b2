//! Reads what the two syntaxes share: prefixes, the mnemonic, the list of operands and register names.

pub(crate) mod att;
pub(crate) mod decoration;
pub(crate) mod directives;
pub(crate) mod insn;
pub(crate) mod intel;

use std::ops::Range;

use asmith_core::names::{PACKED_BYTES, pack, pack_prefix};
use asmith_core::{Error, Result, error, lossy, nearest};
use asmith_syntax::{Assembly, Cursor, is_name_byte};

use crate::context::Context;
use crate::encode::prefix::{self, Prefix};
use crate::request::{Request, Syntax, purpose};
use crate::select::explain;
use crate::table::register::{Bank, Register};
use crate::table::row::{MAX_OPERANDS, need};
use crate::table::{MNEMONICS, Mnemonic, REGISTERS};

/// Where the parts of a statement are, for messages.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spans {
    pub mnemonic: usize,
    /// The start and end of each operand, in the order of the request.
    pub operands: [[u32; 2]; MAX_OPERANDS],
    /// How many operands come before the rounding mode, in AT&T order.
    pub rounding: usize,
}

impl Spans {
    pub fn operand(&self, position: usize) -> Range<usize> {
        self.operands[position][0] as usize..self.operands[position][1] as usize
    }
}

/// What a statement is for.
pub(crate) enum Head {
    Instruction(Mnemonic),
    /// A prefix on its own, after any others that are in the request.
    Prefix(Prefix),
}

#[inline]
fn mnemonic_length(text: &[u8]) -> usize {
    text.iter().position(|&byte| !(is_name_byte(byte) && byte != b'$' || byte == b'-')).unwrap_or(text.len())
}

/// Reads the prefixes and the mnemonic.
#[inline]
pub(crate) fn head(
    cursor: &mut Cursor<'_>,
    request: &mut Request,
    spans: &mut Spans,
    context: &Context,
) -> Result<Head> {
    loop {
        if cursor.skip_blanks() == b'{' {
            pseudo_prefix(cursor, request, context)?;
            continue;
        }
        spans.mnemonic = cursor.position();
        let text = cursor.rest();
        let length = mnemonic_length(text);
        cursor.advance(length);
        match Mnemonic::find(text, length) {
            // `wait` is also a prefix.
            Some(mnemonic) if length != 4 || pack(&text[..4]) != pack(b"wait") || cursor.at_end() => {
                return Ok(Head::Instruction(mnemonic));
            }
            _ => {
                if let Some(head) = other_head(cursor, &text[..length], request, context)
                    .map_err(|error| error.at(spans.mnemonic..spans.mnemonic + length.max(1)))?
                {
                    return Ok(head);
                }
            }
        }
    }
}

/// Takes a prefix, or a mnemonic with one of the old suffixes that pseudo-prefixes have replaced.
fn other_head(cursor: &mut Cursor<'_>, name: &[u8], request: &mut Request, context: &Context) -> Result<Option<Head>> {
    // On its own, either name is just the byte, whatever the mode.
    if cursor.at_end()
        && [&b"data16"[..], b"data32"].iter().any(|known| name.eq_ignore_ascii_case(known))
        && !context.is_64_bit()
    {
        return Ok(Some(Head::Prefix(Prefix { byte: prefix::OPERAND_SIZE, purpose: 0 })));
    }
    if let Some(prefix) = prefix::find(name, context).transpose()? {
        cursor.eat(b'/');
        if cursor.at_end() {
            return Ok(Some(Head::Prefix(prefix)));
        }
        return request.prefixes.add(prefix).map(|()| None);
    }
    let before = |suffix: &str| name.strip_suffix(suffix.as_bytes()).and_then(Mnemonic::named);
    if let Some(mnemonic) = before(".s") {
        request.swaps_direction = true;
        return Ok(Some(Head::Instruction(mnemonic)));
    }
    for (suffix, pseudo) in [(".d8", "disp8"), (".d32", "disp32")] {
        if let Some(mnemonic) = before(suffix) {
            prefix::apply_pseudo(pseudo.as_bytes(), request, context)?;
            return Ok(Some(Head::Instruction(mnemonic)));
        }
    }
    Err(unknown_mnemonic(name, cursor))
}

#[cold]
fn unknown_mnemonic(name: &[u8], cursor: &Cursor<'_>) -> Error {
    if name.is_empty() {
        return cursor.expected(&"an instruction");
    }
    error!("no such instruction: `{}'", lossy(name)).suggesting(nearest(name, MNEMONICS.names()))
}

pub(crate) fn pseudo_prefix(cursor: &mut Cursor<'_>, request: &mut Request, context: &Context) -> Result<()> {
    let start = cursor.position();
    cursor.advance(1);
    let name = cursor.word();
    cursor.expect(b'}')?;
    prefix::apply_pseudo(name, request, context).map_err(|error| error.at(cursor.span_from(start)))
}

/// Reads what follows the mnemonic.
#[inline]
pub(crate) fn operands(
    cursor: &mut Cursor<'_>,
    mnemonic: Mnemonic,
    request: &mut Request,
    spans: &mut Spans,
    context: &Context,
    out: &mut Assembly,
) -> Result<()> {
    match cursor.skip_blanks() {
        b',' if mnemonic.is_branch() => branch_hint(cursor, request)?,
        b'{' => decoration::read_default_flags(cursor, request)?,
        _ => {}
    }
    if cursor.at_end() {
        return Ok(());
    }
    let mut masked = None;
    loop {
        if cursor.skip_blanks() == b'{' {
            spans.rounding = request.count();
            decoration::read(cursor, None, request, context, out)?;
        } else {
            let (start, position) = (cursor.position(), request.count());
            if request.is_full() {
                return Err(Error::new("too many operands").at(start..cursor.text().len()));
            }
            let argument = match context.syntax {
                Syntax::Att => att::operand(cursor, mnemonic, request, context, out)?,
                Syntax::Intel => intel::operand(cursor, mnemonic, request, context, out)?,
            };
            request.push(argument);
            spans.operands[position] = [start as u32, cursor.position() as u32];
            while cursor.skip_blanks() == b'{' {
                let earlier = request.needs;
                decoration::read(cursor, Some(argument), request, context, out)?;
                match request.needs ^ earlier {
                    need::MASK | need::ZEROING if *masked.get_or_insert(position) != position => {
                        masked = Some(usize::MAX)
                    }
                    need::ROUNDING | need::SAE => spans.rounding = request.count(),
                    _ => {}
                }
            }
        }
        if !cursor.eat(b',') {
            break;
        }
    }
    cursor.expect_end()?;
    let destination = if context.syntax == Syntax::Intel { 0 } else { request.count().wrapping_sub(1) };
    if masked.is_some_and(|position| position != destination) {
        return Err(Error::new("mask not on destination operand").at(spans.operand(destination)));
    }
    if context.syntax == Syntax::Intel {
        intel::arrange(mnemonic, request, spans);
    }
    if request.needs(need::ROUNDING | need::SAE) && request.rounding_place() != spans.rounding {
        return Err(
            Error::new("the rounding mode is misplaced").with_help("it stands next to the last vector source operand")
        );
    }
    Ok(())
}

fn branch_hint(cursor: &mut Cursor<'_>, request: &mut Request) -> Result<()> {
    cursor.advance(1);
    let byte = match cursor.word() {
        b"pt" => prefix::TAKEN,
        b"pn" => prefix::NOT_TAKEN,
        _ => return Err(Error::new("expected `pt' or `pn' after the comma").at(cursor.next_span())),
    };
    request.prefixes.add(Prefix { byte, purpose: purpose::HINT })
}

/// Reads a register's name, without `%`. The cursor moves only if there is one, whether or not it exists here.
#[inline]
pub(crate) fn register_name(cursor: &mut Cursor<'_>) -> Option<Register> {
    let text = cursor.rest();
    let length = text.iter().position(|&byte| !is_name_byte(byte)).unwrap_or(text.len());
    if length > PACKED_BYTES {
        return None;
    }
    let register = Register::from_code(REGISTERS.get_packed(pack_prefix(text, length), length)?);
    cursor.advance(length);
    Some(if register.bank == Bank::Float { stack_register(cursor) } else { register })
}

/// Reads the `(n)` that may follow `st`.
fn stack_register(cursor: &mut Cursor<'_>) -> Register {
    let mut ahead = *cursor;
    if ahead.eat(b'(')
        && let &[digit @ b'0'..=b'7'] = ahead.word()
        && ahead.eat(b')')
    {
        *cursor = ahead;
        return Register::new(Bank::Float, digit - b'0');
    }
    Register::new(Bank::Float, 0)
}

/// Reads the register whose `%` is next.
#[inline]
pub(crate) fn percent_register(cursor: &mut Cursor<'_>, context: &Context) -> Result<Register> {
    let start = cursor.position();
    cursor.advance(1);
    cursor.skip_blanks();
    match register_name(cursor) {
        Some(register) if context.has(register) => Ok(register),
        found => Err(bad_register(cursor, start, found, context)),
    }
}

#[cold]
fn bad_register(cursor: &mut Cursor<'_>, start: usize, found: Option<Register>, context: &Context) -> Error {
    let name = if found.is_some() { &cursor.since(start)[1..] } else { cursor.word() };
    let error = error!("bad register name `%{}'", lossy(name)).at(cursor.span_from(start));
    match (found, nearest(name, REGISTERS.names())) {
        (Some(register), _) => error.with_help(explain::absent_register(register, context)),
        (None, nearest) => error.suggesting(nearest.map(|name| format!("%{name}"))),
    }
}

/// Reads a register in any spelling that the syntax allows, or a symbol that stands for one.
#[inline]
pub(crate) fn any_register(cursor: &mut Cursor<'_>, context: &Context, out: &mut Assembly) -> Result<Option<Register>> {
    if cursor.skip_blanks() == b'%' {
        return percent_register(cursor, context).map(Some);
    }
    let mut ahead = *cursor;
    if context.naked_registers
        && let Some(register) = register_name(&mut ahead)
        && context.has(register)
    {
        *cursor = ahead;
        return Ok(Some(register));
    }
    ahead = *cursor;
    let Some(register) = out.register_called(ahead.word()).map(Register::from_code) else { return Ok(None) };
    let start = cursor.position();
    *cursor = ahead;
    existing(register, context).map(Some).map_err(|error| error.at(cursor.span_from(start)))
}

/// Refuses a register that the mode or the features lack.
pub(crate) fn existing(register: Register, context: &Context) -> Result<Register> {
    if context.has(register) {
        return Ok(register);
    }
    Err(error!("register `%{}' cannot be used here", register.name())
        .with_help(explain::absent_register(register, context)))
}
