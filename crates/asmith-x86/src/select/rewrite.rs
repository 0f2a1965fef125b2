//! The flags, prefixes and suffixes that replace one instruction with another.

use asmith_core::{Error, Value};
use asmith_syntax::Assembly;

use crate::context::Context;
use crate::encode::prefix;
use crate::request::{Address, Argument, Mode, Request};
use crate::select::select;
use crate::settings::Settings;
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register, general};
use crate::table::row::{Row, Space, class, need, traits};

type Rewritten = (&'static Row, Request);

/// The row and request to encode instead, if any flag applies.
pub(crate) fn apply(row: &'static Row, request: &Request, context: &Context, settings: &Settings) -> Option<Rewritten> {
    let mut current = (row, request.clone());
    let name = row.mnemonic().name();
    if settings.fences_by_adding && matches!(name, "lfence" | "mfence" | "sfence") {
        current = locked_add(context)?;
    }
    if settings.omits_lock {
        current.1.prefixes.lock = 0;
    }
    if settings.adds_bnd && row.has(traits::BND) {
        current.1.prefixes.repeat = prefix::REPNE;
    }
    if settings.unaligns_moves
        && let Some(unaligned) = unaligned_name(name)
    {
        current.0 = choose(&unaligned, request, context)?;
    }
    if settings.sse_as_avx
        && let Some(promoted) = as_avx(current.0, &current.1, context)
    {
        current = promoted;
    }
    Some(current)
}

/// An operand-size prefix on an instruction of default size acts as a suffix, and so resizes its immediate.
pub(crate) fn absorb_size_prefix(
    mnemonic: Mnemonic,
    row: &Row,
    request: &Request,
    context: &Context,
) -> Option<(Mnemonic, Request)> {
    let has_immediate = request.arguments().iter().any(|argument| matches!(argument, Argument::Immediate(_)));
    let is_sized = request.registers().next().is_some() || request.memory().is_some_and(|address| address.size != 0);
    if !has_immediate || is_sized || mnemonic != row.mnemonic() || request.prefixes.rex != 0 {
        return None;
    }
    let size = if context.mode == Mode::Bits16 { 4 } else { 2 };
    let mut request = request.clone();
    request.prefixes.data = 0;
    Some((mnemonic.with_size(size, context.syntax)?, request))
}

/// Turns the suffix `.s` into whichever of `{load}` and `{store}` the first row that fits is not.
#[cold]
pub(crate) fn swap_direction(mnemonic: Mnemonic, request: &mut Request, context: &Context, out: &mut Assembly) {
    if request.needs(need::DIRECTIONS) {
        return out.warn(Error::new("the suffix `.s' is ignored after `{load}' or `{store}'"));
    }
    // A long prefix keeps `select` from turning the operands round for a short one.
    let mut plain = request.clone();
    plain.wants_long_vex = true;
    let usual = select(mnemonic, &plain, context).map_or(0, |(row, _)| row.allows & need::DIRECTIONS);
    if usual != 0 {
        request.needs |= usual ^ need::DIRECTIONS;
    }
}

fn choose(name: &str, request: &Request, context: &Context) -> Option<&'static Row> {
    select(Mnemonic::named(name.as_bytes())?, request, context).map(|(row, _)| row)
}

fn locked_add(context: &Context) -> Option<Rewritten> {
    let bank = if context.mode == Mode::Bits64 { Bank::Qword } else { Bank::Dword };
    let mut request = Request::default();
    request.prefixes.lock = prefix::LOCK;
    request.push(Argument::Immediate(Value::constant(0)));
    request.push(Argument::Memory(Address {
        base: Some(Register::new(bank, general::SP)),
        size: 4,
        ..Address::default()
    }));
    Some((choose("add", &request, context)?, request))
}

fn unaligned_name(name: &str) -> Option<String> {
    let stem = name.trim_start_matches('v');
    let is_aligned = matches!(stem, "movaps" | "movapd") || stem.starts_with("movdqa");
    is_aligned.then(|| name.replacen('a', "u", 1))
}

/// The VEX form of an SSE instruction, whose destination is also its first source.
fn as_avx(row: &Row, request: &Request, context: &Context) -> Option<Rewritten> {
    let name = row.mnemonic().name();
    let has_xmm = request.classes & (class::NO_OPERANDS * u64::from(class::XMM)) != 0;
    if row.space != Space::Legacy || !(has_xmm || name.ends_with("mxcsr")) {
        return None;
    }
    let suffixed = Mnemonic::at(row.suffixed_names[context.syntax as usize]).name();
    let name = match name {
        // These read 128 bits, which the longer forms make necessary to say.
        "cvtpd2ps" | "cvtpd2dq" | "cvttpd2dq" => format!("v{name}x"),
        "cvtpi2pd" if request.memory().is_some() => "vcvtdq2pd".into(),
        _ => format!("v{suffixed}"),
    };
    let mut arguments = request.arguments().to_vec();
    if name.contains("blendv") && arguments.len() == 2 {
        arguments.insert(0, Argument::Register(Register::new(Bank::Xmm, 0)));
    }
    let mut request = request.with_arguments(arguments.iter().copied());
    request.needs &= !(need::REX | need::REX2);
    request.needs |= if request.needs(need::HIGH_GENERAL) { need::EVEX } else { need::VEX };
    if let Some(row) = choose(&name, &request, context) {
        return Some((row, request));
    }
    arguments.push(*arguments.last()?);
    let request = request.with_arguments(arguments);
    Some((choose(&name, &request, context)?, request))
}
