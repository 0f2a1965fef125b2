//! Keeps jumps from crossing or ending at a boundary, which Intel's jump conditional code erratum makes slow.

use asmith_core::{Boundary, Position, Result, Value, error};
use asmith_syntax::Assembly;

use crate::context::Context;
use crate::encode::branch::SHORT_JUMP;
use crate::encode::code::{Code, LONGEST_INSTRUCTION};
use crate::encode::{ESCAPE, EVEX, REX, REX2, VEX2};
use crate::relocate::modifier;
use crate::request::{Argument, Request};
use crate::table::register::{Bank, Register};
use crate::table::row::{Row, Space, traits};

const CODE_SEGMENT: u8 = 0x2e;
const STACK_SEGMENT: u8 = 0x36;
const DATA_SEGMENT: u8 = 0x3e;
const SEGMENTS: [u8; 6] = [0x26, CODE_SEGMENT, STACK_SEGMENT, DATA_SEGMENT, 0x64, 0x65];
const OTHER_PREFIXES: [u8; 5] = [0x66, 0x67, 0xf0, 0xf2, 0xf3];
const WAIT: u8 = 0x9b;
const MOST_PREFIXES: u8 = 5;
/// The memory that gas sets aside before an instruction that may fuse.
const FUSED_PADDING: u8 = 20;

/// The words of `-malign-branch`, in the order of [`Kind`].
const KINDS: [&str; 6] = ["jcc", "fused", "jmp", "call", "ret", "indirect"];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Conditional,
    /// A conditional jump together with the instruction that the processor fuses it with.
    Fused,
    Jump,
    Call,
    Return,
    Indirect,
}

const USUAL_KINDS: u8 = 1 << Kind::Conditional as u8 | 1 << Kind::Fused as u8 | 1 << Kind::Jump as u8;

#[derive(Clone, Debug)]
pub(crate) struct BranchAlignment {
    /// The boundary as a power of two, or 0 for none.
    power: u8,
    /// A bit for each [`Kind`].
    kinds: u8,
    prefixes: u8,
    /// The end of the last instruction that a jump may fuse with, and a bit for each condition code that does.
    fusible: Option<(Position, u16)>,
}

impl Default for BranchAlignment {
    fn default() -> Self {
        Self { power: 0, kinds: USUAL_KINDS, prefixes: MOST_PREFIXES, fusible: None }
    }
}

impl BranchAlignment {
    #[inline]
    pub fn is_on(&self) -> bool {
        self.power != 0
    }

    /// Takes a flag if it is one of these, and says whether it is.
    pub fn take_flag(&mut self, name: &str, value: &str) -> Result<bool> {
        let invalid =
            |expected: &str| error!("invalid value `{value}' for `{name}'").with_help(format!("expected {expected}"));
        match name {
            "-mbranches-within-32B-boundaries" => *self = Self { power: 5, ..Self::default() },
            "-malign-branch-boundary" => {
                let size = value.parse::<u32>().ok().filter(|&size| size == 0 || size >= 16 && size.is_power_of_two());
                self.power =
                    size.ok_or_else(|| invalid("0, or a power of two from 16"))?.checked_ilog2().unwrap_or(0) as u8;
            }
            "-malign-branch-prefix-size" => {
                self.prefixes =
                    value.parse().ok().filter(|&size| size <= MOST_PREFIXES).ok_or_else(|| invalid("0 to 5"))?;
            }
            "-malign-branch" => {
                let bit = |word: &str| KINDS.iter().position(|kind| kind.eq_ignore_ascii_case(word));
                let kinds = value.split('+').try_fold(0, |kinds, word| Some(kinds | 1 << bit(word)?));
                self.kinds = kinds.ok_or_else(|| invalid("some of jcc+fused+jmp+call+ret+indirect"))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn wants(&self, kind: Kind) -> bool {
        self.kinds >> kind as u8 & 1 != 0
    }

    /// Asks for what goes before an instruction. With `is_relaxed`, `code` is only the prefixes of a jump that layout sizes.
    #[cold]
    pub fn pad(
        &mut self,
        row: &Row,
        request: &Request,
        code: &Code,
        is_relaxed: bool,
        context: &Context,
        out: &mut Assembly,
    ) {
        let fuses_with =
            self.fusible.take().filter(|&(end, _)| end == out.position()).map_or(0, |(_, conditions)| conditions);
        // Data may be the start of this instruction.
        let length = code.bytes().len() as u8;
        if out.follows_data() || !out.is_in_code_section() || !context.cpu.has("386") {
            return;
        }
        if let Some(kind) = kind_of(row).filter(|&kind| self.wants(kind) && !calls_for_thread_data(kind, code, out)) {
            let boundary = Boundary { power: self.power, length, ends_in_branch: is_relaxed };
            match kind == Kind::Conditional && fuses_with >> (row.opcode & 0xf) & 1 != 0 {
                true => out.keep_within_from_last(boundary),
                false => out.keep_within(boundary),
            }
            return out.raise_section_alignment(self.power);
        }
        let conditions = if self.wants(Kind::Fused) { fused_conditions(row, request) } else { 0 };
        // A segment prefix before a branch is a hint, or `notrack`.
        let is_far = row.space == Space::Legacy && row.map == 0 && matches!(row.opcode, 0x9a | 0xea);
        let is_transfer = row.has(traits::BRANCH) || kind_of(row).is_some() || is_far;
        if is_relaxed {
            return;
        }
        if is_transfer || conditions == 0 && (self.prefixes == 0 || request.count() == 0) {
            return out.unpadded_instruction(length);
        }
        let opening = opening_length(row, code.bytes(), context);
        let room = self.prefixes.min(LONGEST_INSTRUCTION as u8 - length).saturating_sub(opening as u8);

        // A linker that rewrites an instruction knows it by its exact bytes.
        let is_rewritten = code.fixups.iter().any(|fixup| may_be_rewritten(fixup.value, context, out));
        out.spare_prefixes(
            idle_segment(request, &code.bytes()[..opening], context),
            if is_rewritten { 0 } else { room },
            length,
            if conditions == 0 { self.prefixes } else { FUSED_PADDING },
        );
        let end = Position { offset: out.position().offset + u32::from(length), ..out.position() };
        self.fusible = (conditions != 0).then_some((end, conditions));
    }
}

fn kind_of(row: &Row) -> Option<Kind> {
    match (row.space, row.map, row.opcode) {
        (Space::Legacy, 0, 0x70..=0x7f) => Some(Kind::Conditional),
        (Space::Legacy, 0, SHORT_JUMP) => Some(Kind::Jump),
        (Space::Legacy, 0, 0xe8) => Some(Kind::Call),
        (Space::Legacy, 0, 0xc2 | 0xc3) => Some(Kind::Return),
        (Space::Legacy, 0, 0xff) if matches!(row.modrm >> 3 & 7, 2 | 4) => Some(Kind::Indirect),
        _ => None,
    }
}

/// Such a call ends a sequence that the linker replaces as a whole.
fn calls_for_thread_data(kind: Kind, code: &Code, out: &Assembly) -> bool {
    let is_lookup = |symbol| matches!(&*out.symbols.display_name(symbol), "__tls_get_addr" | "___tls_get_addr");
    matches!(kind, Kind::Call | Kind::Indirect)
        && code.fixups.iter().any(|fixup| fixup.value.add.is_some_and(is_lookup))
}

fn may_be_rewritten(value: Value, context: &Context, out: &mut Assembly) -> bool {
    use modifier::{GOTNTPOFF, GOTTPOFF, INDNTPOFF, TLSCALL, TLSDESC, TLSGD, TLSLD, TLSLDM};
    !context.is_elf64 && value.add.is_some() && value.add == out.find_symbol(modifier::GOT_SYMBOL)
        || matches!(value.modifier, GOTNTPOFF | GOTTPOFF | INDNTPOFF | TLSCALL | TLSDESC | TLSGD | TLSLD | TLSLDM)
}

/// A bit for each condition code whose jump fuses with the instruction: see "Macro-Fusion" in Intel's optimization manual.
fn fused_conditions(row: &Row, request: &Request) -> u16 {
    const ALL: u16 = 0xffff;
    const NOT_OVERFLOW_SIGN_OR_PARITY: u16 = 0xf0fc;
    const EQUALITY_AND_SIGNED_ORDER: u16 = 0xf030;
    let has_immediate = request.arguments().iter().any(|argument| matches!(argument, Argument::Immediate(_)));
    let is_relative = |base: Register| base.bank == Bank::Pointer;
    if row.space != Space::Legacy
        || request.memory().is_some_and(|memory| has_immediate || memory.base.is_some_and(is_relative))
    {
        return 0;
    }
    match row.mnemonic().name() {
        "test" | "and" => ALL,
        "cmp" | "add" | "sub" => NOT_OVERFLOW_SIGN_OR_PARITY,
        "inc" | "dec" if request.memory().is_none() => EQUALITY_AND_SIGNED_ORDER,
        _ => 0,
    }
}

/// How many bytes come before the opcode. A processor decodes only so many of them at full speed.
fn opening_length(row: &Row, bytes: &[u8], context: &Context) -> usize {
    let is_prefix = |byte: &u8| {
        SEGMENTS.contains(byte) || OTHER_PREFIXES.contains(byte) || context.is_64_bit() && byte & 0xf0 == REX
    };
    let waits = usize::from(bytes.len() > 1 && bytes[0] == WAIT);
    let prefixes = waits + bytes[waits..].iter().take_while(|byte| is_prefix(byte)).count();
    prefixes
        + match (row.space, bytes.get(prefixes)) {
            (Space::Legacy, Some(&ESCAPE)) => usize::from(row.map.clamp(1, 2)),
            (Space::Legacy, Some(&REX2)) if context.is_64_bit() => 2,
            (Space::Legacy, _) => 0,
            (_, Some(&VEX2)) => 2,
            (_, Some(&EVEX)) => 4,
            _ => 3,
        }
}

/// A segment prefix that changes nothing about the instruction.
fn idle_segment(request: &Request, opening: &[u8], context: &Context) -> u8 {
    let is_on_stack = request.memory().and_then(|memory| memory.base).is_some_and(|base| matches!(base.number, 4 | 5));
    match opening
        .iter()
        .take_while(|byte| SEGMENTS.contains(byte) || OTHER_PREFIXES.contains(byte))
        .find(|byte| SEGMENTS.contains(byte))
    {
        Some(&segment) => segment,
        None if context.is_64_bit() => CODE_SEGMENT,
        None if is_on_stack => STACK_SEGMENT,
        None => DATA_SEGMENT,
    }
}
