//! Every row, with random operands, goes from a request to bytes to text and back to the same bytes.

use asmith_core::Value;
use asmith_syntax::Cursor;
use fastrand::Rng;

use super::*;
use crate::request::{Address, Argument};
use crate::select::select;
use crate::table::Mnemonic;
use crate::table::register::{Bank, Register};
use crate::table::row::{ANY_SIZE, Slot, class, need};
use crate::{X86, encode};

const SEED: u64 = 86;
const TRIES: usize = 40;

fn register(bank: Bank, row: &Row, mode: Mode, rng: &mut Rng) -> Register {
    let high = if bank.is_vector() { need::HIGH_VECTOR } else { need::HIGH_GENERAL };
    let count = match mode {
        Mode::Bits64 if row.allows & high != 0 => 32,
        Mode::Bits64 => 16,
        _ if bank == Bank::Byte => 4,
        _ => 8,
    };
    Register::new(bank, rng.u8(..bank.count().min(count)))
}

fn address(slot: Slot, row: &Row, mode: Mode, rng: &mut Rng) -> Address {
    let bank = Bank::of_size(mode.address_size().max(4));
    let size = if row.memory_size == ANY_SIZE { 0 } else { row.memory_size };
    let offset = [0, 64, -3, 0x1234, -0x12345678][rng.usize(..5)];
    let mut address = Address { displacement: Value::constant(offset), size, ..Address::default() };
    match slot.constraint {
        Constraint::Offset(_) => {
            address.displacement = Value::constant(if mode == Mode::Bits64 { 1 << 40 } else { 0x1234 })
        }
        Constraint::Through(number) => {
            address = Address { base: Some(Register::new(bank, number)), size, ..Address::default() }
        }
        constraint => {
            address.base = Some(register(bank, row, mode, rng));
            address.index = match constraint {
                Constraint::VectorIndex(bank) => Some(register(bank, row, mode, rng)),
                _ => Some(register(bank, row, mode, rng)).filter(|_| rng.bool()),
            };
            address.scale = if address.index.is_some() { rng.u8(..4) } else { 0 };
        }
    }
    address
}

fn argument(slot: Slot, classes: u16, row: &Row, mode: Mode, rng: &mut Rng) -> Argument {
    let banks: Vec<Bank> = match slot.constraint {
        Constraint::Exactly(bank, number) => return Argument::Register(Register::new(bank, number)),
        Constraint::Literal(number) => return Argument::Immediate(Value::constant(number.into())),
        Constraint::Number(range) => return Argument::Immediate(Value::constant(rng.i64(range.bounds()))),
        Constraint::AddressRegister(_) => {
            return Argument::Register(Register::new(Bank::of_size(mode.address_size().max(4)), 0));
        }
        Constraint::InBank(bank) => vec![bank],
        _ => Bank::ALL.into_iter().filter(|&bank| bank.class() & classes != 0 && bank != Bank::HighByte).collect(),
    };
    match banks.first() {
        Some(&bank) if classes & class::MEMORY == 0 || rng.bool() => Argument::Register(register(bank, row, mode, rng)),
        _ => Argument::Memory(address(slot, row, mode, rng)),
    }
}

fn request(row: &Row, mode: Mode, rng: &mut Rng) -> Request {
    let mut request = Request::default();
    for (position, &slot) in row.slots(row.operand_count()).iter().enumerate() {
        request.push(argument(slot, class::at(row.classes, position), row, mode, rng));
    }
    request.needs |= row.allows & (need::INDIRECT | need::VEX | need::EVEX | need::LOAD | need::STORE);
    request.needs |=
        row.allows & rng.u32(..) & (need::MASK | need::ZEROING | need::NO_FLAGS | need::ROUNDING | need::SAE);
    request.mask = if request.needs(need::MASK) { rng.u8(1..8) } else { 0 };
    request.rounding = if request.needs(need::ROUNDING) { rng.u8(..4) } else { 0 };
    request
}

fn random_bytes(row: &Row, context: &Context, rng: &mut Rng) -> Option<Vec<u8>> {
    let sized = request(row, context.mode, rng);
    let request = sized.with_arguments(sized.arguments().iter().map(|&argument| match argument {
        Argument::Memory(address) if context.syntax == Syntax::Att => Argument::Memory(Address { size: 0, ..address }),
        other => other,
    }));
    let mut code = Code::default();
    // An earlier row may take these operands too, and then text cannot give this row's bytes.
    let (chosen, _) = select(Mnemonic::at(row.suffixed_names[context.syntax as usize]), &request, context)?;
    encode::encode(chosen, &request, context, &mut code).ok().map(|()| code.bytes().to_vec())
}

fn assemble(text: &[u8], context: Context) -> Vec<u8> {
    let mut isa = X86::new(context.mode);
    isa.context = Context { naked_registers: context.syntax == Syntax::Intel, ..context };
    let mut out = asmith_testkit::assembly(&isa);
    if let Err(error) = isa.statement(&mut Cursor::new(text), &mut out) {
        panic!("{}: {error}", String::from_utf8_lossy(text));
    }
    isa.code.bytes().to_vec()
}

fn round_trip_every_row(mode: Mode, syntax: Syntax) {
    let context = Context { syntax, ..Context::new(mode, Cpu::EVERYTHING) };
    let mut decoder = Decoder { context, ..Decoder::new(mode, syntax) };
    let mut rng = Rng::with_seed(SEED);
    let other_syntax = [traits::UNUSUAL_ATT, traits::UNUSUAL_INTEL][syntax as usize];
    let mut failures = Vec::new();
    for row in ROWS.iter().filter(|row| !row.has(mode.excluding() | other_syntax | traits::BRANCH)) {
        let name = row.mnemonic().name();
        let Some(bytes) = (0..TRIES).find_map(|_| random_bytes(row, &context, &mut rng)) else {
            failures.push(format!("{name} takes no operands at all"));
            continue;
        };
        let mut text = Vec::new();
        match decoder.decode(&bytes).filter(|instruction| instruction.length() == bytes.len()) {
            Some(instruction) => instruction.print(&mut text, &mut |_, _| false),
            None => failures.push(format!("{name} {bytes:02x?} does not decode")),
        }
        if !text.is_empty() && assemble(&text, context) != bytes {
            failures.push(format!("{name} {bytes:02x?} reads as {}", String::from_utf8_lossy(&text)));
        }
    }
    assert!(failures.is_empty(), "{} rows fail:\n{}", failures.len(), failures.join("\n"));
}

#[test]
fn every_row_round_trips_in_64_bit_att() {
    round_trip_every_row(Mode::Bits64, Syntax::Att);
}

#[test]
fn every_row_round_trips_in_64_bit_intel() {
    round_trip_every_row(Mode::Bits64, Syntax::Intel);
}

#[test]
fn every_row_round_trips_in_32_bit_att() {
    round_trip_every_row(Mode::Bits32, Syntax::Att);
}

#[test]
fn every_row_round_trips_in_16_bit_intel() {
    round_trip_every_row(Mode::Bits16, Syntax::Intel);
}

#[test]
fn random_bytes_decode_only_to_text_that_gives_them_back() {
    let mut rng = Rng::with_seed(SEED);
    let mut decoded = 0;
    for (mode, syntax) in [(Mode::Bits64, Syntax::Att), (Mode::Bits32, Syntax::Intel), (Mode::Bits16, Syntax::Att)] {
        let mut decoder = Decoder::new(mode, syntax);
        for _ in 0..10_000 {
            let opening: &[u8] = [&[][..], &[0x0f], &[0x66, 0x0f], &[0xc4], &[0x62], &[0xd5], &[0x48]][rng.usize(..7)];
            let bytes: Vec<u8> =
                opening.iter().copied().chain(std::iter::repeat_with(|| rng.u8(..))).take(15).collect();
            if let Some(instruction) = decoder.decode(&bytes).filter(|found| !found.row.has(traits::BRANCH)) {
                let mut text = Vec::new();
                instruction.print(&mut text, &mut |_, _| false);
                let again = assemble(&text, decoder.context);
                assert_eq!(again, bytes[..instruction.length()], "{}", String::from_utf8_lossy(&text));
                decoded += 1;
            }
        }
    }
    assert!(decoded > 10_000, "only {decoded} decoded");
}

#[test]
fn a_remembered_shape_gives_the_text_that_decoding_afresh_does() {
    const EDGES: [u8; 12] = [0, 0, 0, 0xff, 0xff, 0xff, 1, 3, 0x1f, 0x7f, 0x80, 0xf0];
    let mut rng = Rng::with_seed(SEED);
    let text = |instruction: Instruction| {
        let mut text = Vec::new();
        instruction.print(&mut text, &mut |_, _| false);
        (String::from_utf8(text).unwrap(), instruction.places)
    };
    let mut recalled = 0;
    for (mode, syntax) in [(Mode::Bits64, Syntax::Att), (Mode::Bits32, Syntax::Intel), (Mode::Bits16, Syntax::Att)] {
        for opcode in 0..=u8::MAX {
            let mut decoder = Decoder::new(mode, syntax);
            for prefix in [&[][..], &[0x0f], &[0x66], &[0x48]] {
                let rest = [opcode, rng.u8(..)];
                let opening = [prefix, &rest[..rng.usize(1..3)]].concat();
                for _ in 0..25 {
                    let fields = std::iter::repeat_with(|| EDGES[rng.usize(..EDGES.len())]);
                    let bytes: Vec<u8> = opening.iter().copied().chain(fields).take(15).collect();
                    let field = rng.usize(..20);
                    let relocation = |offset: usize| (offset == field).then_some(Modifier::NONE);
                    recalled += usize::from(decoder.memo.recall(&bytes, &relocation).is_some());
                    let afresh = decoder.decode_afresh(&bytes, &relocation, true).map(text);
                    assert_eq!(decoder.decode_relocated(&bytes, &relocation).map(text), afresh, "{bytes:02x?}");
                }
            }
        }
    }
    assert!(recalled > 20_000, "only {recalled} were recalled");
}
