//! Says why no row fits a statement, and what would.

use asmith_core::{Error, error};

use crate::context::Context;
use crate::parse::Spans;
use crate::parse::intel;
use crate::request::{Argument, Request, Syntax};
use crate::select;
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register, presence};
use crate::table::row::{ANY_SIZE, Candidate, Constraint, MAX_OPERANDS, Row, Slot, class, need};

/// How many forms a message lists.
const LISTED_FORMS: usize = 4;

/// The needs that a row may fail to meet, as a statement spells them.
const NEED_NAMES: [(u32, &str); 18] = [
    (need::INDIRECT, "an indirect operand"),
    (need::FIELD_SIZE, "a size in braces"),
    (need::PORT, "`(%dx)'"),
    (need::VECTOR_INDEX, "a vector index register"),
    (need::MASK, "masking"),
    (need::ZEROING, "zeroing-masking"),
    (need::BROADCAST, "broadcast"),
    (need::ROUNDING, "static rounding"),
    (need::SAE, "`{sae}'"),
    (need::NO_FLAGS, "`{nf}'"),
    (need::DEFAULT_FLAGS, "`{dfv=}'"),
    (need::VEX, "a VEX encoding"),
    (need::EVEX, "an EVEX encoding"),
    (need::REX, "a REX prefix"),
    (need::REX2, "a REX2 prefix"),
    (need::HIGH_VECTOR, "a vector register above 15"),
    (need::HIGH_GENERAL, "a general register above 15"),
    (need::WIDE_IMMEDIATE, "`{noimm8s}'"),
];

pub(crate) fn absent_register(register: Register, context: &Context) -> String {
    let missing = register.presence() & context.absent_registers;
    let extension = match register.bank {
        _ if missing & presence::LONG_MODE != 0 => return "this register exists only in 64-bit mode".into(),
        _ if missing & presence::APX != 0 => "apx_f",
        Bank::NoIndex => return "enable it with `.allow_index_reg' or -mindex-reg".into(),
        Bank::Unwind => return "only .cfi directives can name this register".into(),
        Bank::Xmm | Bank::Ymm if missing & presence::AVX512 != 0 => "avx512f",
        Bank::Zmm | Bank::Mask => "avx512f",
        Bank::Xmm => "sse",
        Bank::Ymm => "avx",
        Bank::Mmx => "mmx",
        Bank::Float => "8087",
        Bank::Bound => "mpx",
        Bank::Tile => "amx_tile",
        _ => return "this register needs at least an i386".into(),
    };
    how_to_enable(extension)
}

pub(crate) fn how_to_enable(extension: &str) -> String {
    format!("enable it with `.arch .{extension}' or -march=...+{extension}")
}

/// The error for a statement that no row takes. `places` is missing if there is no text.
#[cold]
pub(crate) fn mismatch(mnemonic: Mnemonic, request: &Request, context: &Context, spans: Option<&Spans>) -> Error {
    let name = mnemonic.name();
    let exists = |candidate: &&Candidate| candidate.exists_in(context.syntax);
    let in_syntax: Vec<Candidate> = mnemonic.candidates().iter().filter(exists).copied().collect();
    let mut rows: Vec<&Row> =
        in_syntax.iter().map(|candidate| candidate.row()).filter(|row| !row.has(context.mode.excluding())).collect();
    let (error, position) = if in_syntax.is_empty() {
        (error!("no such instruction: `{name}'").with_help("this spelling belongs to the other syntax"), None)
    } else if rows.is_empty() {
        (error!("`{name}' is {} supported in 64-bit mode", if context.is_64_bit() { "not" } else { "only" }), None)
    } else if !rows.iter().any(|row| row.operand_count() == request.count()) {
        (error!("number of operands mismatch for `{name}'").with_help(list_forms(name, &rows, context.syntax)), None)
    } else {
        rows.retain(|row| row.operand_count() == request.count());
        blame(name, &rows, request, context)
    };
    match (spans, position) {
        (Some(spans), Some(position)) => error.at(spans.operand(position)),
        (Some(spans), None) => error.at(spans.mnemonic..spans.mnemonic + name.len()),
        (None, _) => error,
    }
}

/// The error, and the operand at fault, given the rows that have the right number of operands.
fn blame(name: &str, rows: &[&'static Row], request: &Request, context: &Context) -> (Error, Option<usize>) {
    let misfits = |row: &Row| -> Vec<usize> {
        let slots = row.slots(request.count());
        let fits = |&position: &usize| {
            class::at(request.classes & row.classes, position) != 0
                && select::operand_fits(slots[position], &request.arguments()[position], row, request, context)
        };
        (0..request.count()).filter(|position| !fits(position)).collect()
    };
    let unmet = |row: &Row| request.needs & !row.allows & !(need::DIRECTIONS | need::MODRM);
    let class_misses = |row: &Row| (request.classes & !row.classes).count_ones();
    let distance = |row: &Row| (class_misses(row), misfits(row).len(), unmet(row).count_ones(), !context.cpu.runs(row));
    let mut nearest = rows.to_vec();
    nearest.sort_by_cached_key(|row| distance(row));
    let best = nearest[0];
    nearest.retain(|row| class_misses(row) == class_misses(best));

    if let Some((_, what)) = NEED_NAMES.iter().find(|(need, _)| unmet(best) & need != 0 && class_misses(best) == 0) {
        return (error!("{what} is not supported by `{name}' with these operands"), None);
    }
    if let Some(&position) = misfits(best).first() {
        let error = match request.arguments()[position] {
            Argument::Immediate(value) if class_misses(best) == 0 && value.as_constant().is_some() => {
                error!("immediate {} is out of range for `{name}'", value.offset)
                    .with_help(expected_range(&nearest, position))
            }
            _ => error!("operand type mismatch for `{name}'").with_help(list_forms(name, &nearest, context.syntax)),
        };
        return (error, Some(position));
    }
    if !context.cpu.runs(best) {
        let help = match context.cpu.missing_feature(best) {
            Some((extension, true)) => how_to_enable(extension),
            Some((feature, false)) => format!("it needs a processor with the {feature} instructions"),
            None => "the architecture limits the vector length".into(),
        };
        return (error!("`{name}' is not supported on this architecture").with_help(help), None);
    }
    let help = match context.syntax {
        Syntax::Att => "add a suffix to the mnemonic, such as x, y or z for a vector length",
        Syntax::Intel => "give the size of the memory operand, as in `dword ptr [rax]'",
    };
    (error!("ambiguous operand size for `{name}'").with_help(help), request.memory_position())
}

fn expected_range(rows: &[&Row], position: usize) -> String {
    let bounds = rows.iter().filter_map(|row| match row.slots(row.operand_count())[position].constraint {
        Constraint::Number(range) => Some(range.bounds()),
        _ => None,
    });
    match bounds.max_by_key(|bounds| *bounds.end()) {
        Some(bounds) => format!("expected {}..={}", bounds.start(), bounds.end()),
        None => "expected the fixed number of this form".into(),
    }
}

fn list_forms(name: &str, rows: &[&Row], syntax: Syntax) -> String {
    let mut forms: Vec<String> = Vec::new();
    for row in rows {
        let slots = row.slots(row.operand_count());
        let mut operands: Vec<String> =
            (0..MAX_OPERANDS).zip(slots).map(|(at, slot)| describe(row, at, *slot)).collect();
        if syntax == Syntax::Intel {
            operands.reverse();
        }
        let form = format!("`{}'", format!("{name} {}", operands.join(", ")).trim_end());
        if !forms.contains(&form) {
            forms.push(form);
        }
    }
    let more = if forms.len() > LISTED_FORMS { ", ..." } else { "" };
    forms.truncate(LISTED_FORMS);
    format!("expected {}{more}", forms.join(" or "))
}

/// An operand in the manual's notation.
fn describe(row: &Row, position: usize, slot: Slot) -> String {
    const NAMES: [&str; class::BITS] = ["", "r8", "r16", "r32", "r64", "imm", "m", "xmm", "ymm", "zmm", "k", ""];
    let classes = class::at(row.classes, position);
    let registers = (0..class::BITS).filter(|bit| classes & !(class::MEMORY | class::OTHER) & 1 << bit != 0);
    let mut parts: Vec<String> = registers.map(|bit| NAMES[bit].to_owned()).collect();
    match slot.constraint {
        Constraint::Exactly(bank, number) => return Register::new(bank, number).name().into(),
        Constraint::Literal(number) => return number.to_string(),
        Constraint::Number(range) => return format!("imm{}", 8 * range.size()),
        Constraint::Relaxed | Constraint::ShortTarget | Constraint::NearTarget => return "label".into(),
        Constraint::VectorIndex(bank) => return format!("m with {} index", bank_name(bank)),
        Constraint::InBank(bank) => parts.push(bank_name(bank).into()),
        _ => {}
    }
    if classes & class::MEMORY != 0 {
        let is_sized = row.memory_size != ANY_SIZE && intel::SIZES.iter().any(|&(_, size)| size == row.memory_size);
        parts.push(if is_sized { format!("m{}", 8 * u32::from(row.memory_size)) } else { "m".into() });
    }
    let broadcast = (classes & class::MEMORY != 0 && row.element_size != 0).then(|| row.memory_size / row.element_size);
    parts.extend(broadcast.map(|count| format!("m{}{{1to{count}}}", 8 * row.element_size)));
    parts.join("/")
}

fn bank_name(bank: Bank) -> &'static str {
    match bank {
        Bank::Segment => "sreg",
        Bank::Float => "st(i)",
        _ => Register::new(bank, 0).name().trim_end_matches('0'),
    }
}
