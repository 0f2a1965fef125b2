//! Whatever the quick lane takes, it must assemble as the full path does.

use asmith_core::Options;
use asmith_syntax::{Assembly, Cursor, InstructionParser};
use fastrand::Rng;

use crate::table::MNEMONICS;
use crate::{Mode, X86};

const SEED: u64 = 686;
const TRIES_PER_MNEMONIC: usize = 60;
const OPERANDS: &str = "%al %cl %bl %sil %r9b %ah %ax %dx %r10w %eax %ecx %esp %r12d %rax %rbx %r13 %xmm0 %xmm3 %xmm9 \
    $0 $1 $3 $-1 $127 $128 $-129 $255 $256 $010 $65535 $-32768 $2147483647 $4294967295 $far $far+4 $far@GOTOFF \
    (%eax) (%esp) 8(%ebp) -129(%ecx,%ebx,4) far(,%esi,8) far@GOTOFF(%ebx) (%rax) (%r12) (%r13) 127(%rsp) \
    128(%rbx,%r9) far(%rip) far+4(%rip) 4(%rip) far(%rax) 0(,%rbp,2) (%rax,%rsp) far far@PLT 16 (%rax,%ebx) \
    -200(%rsp,%rsi,4) 300(%esp)";

/// The object and the number of warnings.
fn finish(mut isa: X86, mut out: Assembly) -> (Vec<u8>, usize) {
    isa.finish(&mut out).unwrap();
    let warnings = out.take_reports().len();
    let (object, reports) = asmith_formats::Object::finish(out.into_emitter(), &isa);
    let mut bytes = Vec::new();
    object.iter().for_each(|object| object.write(&mut bytes).unwrap());
    (bytes, warnings + reports.len())
}

fn start(mode: Mode) -> (X86, Assembly) {
    let isa = X86::new(mode);
    let out = Assembly::new(
        asmith_core::Emitter::new(isa.dialect(), Options::default()),
        isa.grammar(),
        asmith_syntax::source::Sources::new(Default::default(), None, None),
    );
    (isa, out)
}

/// Returns whether the quick lane takes the line.
fn append_both_ways(line: &str, [quick, full]: &mut [(X86, Assembly); 2]) -> bool {
    let mut statement = Cursor::new(line.trim_end().as_bytes());
    let is_taken = quick.0.quick_statement(&statement, &mut quick.1).is_some();
    if is_taken {
        full.0.statement(&mut statement, &mut full.1).unwrap_or_else(|error| panic!("{line}: {error}"));
    }
    is_taken
}

fn agree(lines: &[String], mode: Mode) -> bool {
    let mut lanes = [start(mode), start(mode)];
    let mut scout = start(mode);
    // A line that is declined may leave symbols behind.
    let is_taken =
        |line: &&String| scout.0.quick_statement(&Cursor::new(line.trim_end().as_bytes()), &mut scout.1).is_some();
    lines.iter().filter(is_taken).for_each(|line| assert!(append_both_ways(line, &mut lanes)));
    let [quick, full] = lanes.map(|(isa, out)| finish(isa, out));
    quick == full
}

/// Finds lines that the lane takes by chance, and then tries every other operand in each place.
fn compare_lanes(mode: Mode) {
    let operands: Vec<&str> = OPERANDS.split(' ').collect();
    let mut rng = Rng::with_seed(SEED);
    let (mut taken, mut scouts) = (0, [start(mode), start(mode)]);
    for name in MNEMONICS.names().filter(|name| !name.starts_with('v')) {
        let mut lines = Vec::new();
        for _ in 0..TRIES_PER_MNEMONIC {
            let count = [0, 1, 1, 2, 2, 2, 2, 2, 2, 3][rng.usize(..10)];
            let chosen: Vec<&str> = (0..count).map(|_| operands[rng.usize(..operands.len())]).collect();
            let gap = ["\t", "\t", " ", "  "][rng.usize(..4)];
            let comma = [", ", ", ", ",", ",\t", ",  ", " ,"][rng.usize(..6)];
            let line_of = |operands: &[&str]| format!("{name}{gap}{}", operands.join(comma));
            if !append_both_ways(&line_of(&chosen), &mut scouts) {
                continue;
            }
            taken += 1;
            lines.push(line_of(&chosen));
            for (place, &other) in (0..count).flat_map(|place| operands.iter().map(move |other| (place, other))) {
                lines.push(line_of(&[&chosen[..place], &[other], &chosen[place + 1..]].concat()));
            }
        }
        if !lines.is_empty() && !agree(&lines, mode) {
            panic!("{name}: {:?}", lines.chunks(1).find(|line| !agree(line, mode)));
        }
    }
    assert!(taken > 500, "the quick lane took only {taken} statements");
}

#[test]
fn lanes_agree_in_64_bit_code() {
    compare_lanes(Mode::Bits64);
}

#[test]
fn lanes_agree_in_32_bit_code() {
    compare_lanes(Mode::Bits32);
}
