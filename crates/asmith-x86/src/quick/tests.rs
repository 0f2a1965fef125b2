//! Whatever the quick lane takes, it must assemble as the full path does.

use asmith_core::{Cursor, Emitter, Isa, Options};
use fastrand::Rng;

use crate::table::MNEMONICS;
use crate::{Mode, X86};

const SEED: u64 = 686;
const TRIES_PER_MNEMONIC: usize = 60;
const OPERANDS: &str = "%al %cl %bl %sil %r9b %ah %ax %dx %r10w %eax %ecx %esp %r12d %rax %rbx %r13 %xmm0 %xmm3 %xmm9 \
    $0 $1 $3 $-1 $127 $128 $-129 $255 $256 $010 $65535 $-32768 $2147483647 $4294967295 $far $far+4 $far@GOTOFF \
    (%eax) (%esp) 8(%ebp) -129(%ecx,%ebx,4) far(,%esi,8) far@GOTOFF(%ebx) (%rax) (%r12) (%r13) 127(%rsp) \
    128(%rbx,%r9) far(%rip) far+4(%rip) 4(%rip) far(%rax) 0(,%rbp,2) (%rax,%rsp) far far@PLT 16 (%rax,%ebx)";

/// The object and the number of warnings.
fn finish(mut isa: X86, mut out: Emitter) -> (Vec<u8>, usize) {
    isa.finish(&mut out).unwrap();
    let warnings = out.take_reports().len();
    let (object, reports) = out.finish(&isa);
    let mut bytes = Vec::new();
    object.iter().for_each(|object| object.write(&mut bytes).unwrap());
    (bytes, warnings + reports.len())
}

fn start(mode: Mode) -> (X86, Emitter) {
    let isa = X86::new(mode);
    let out = Emitter::new(isa.dialect(), Options::default());
    (isa, out)
}

fn compare_lanes(mode: Mode) {
    let operands: Vec<&str> = OPERANDS.split(' ').collect();
    let mut rng = Rng::with_seed(SEED);
    let (mut taken, (mut scout, mut scratch)) = (0, start(mode));
    for name in MNEMONICS.names().filter(|name| !name.starts_with('v')) {
        for _ in 0..TRIES_PER_MNEMONIC {
            let count = [0, 1, 1, 2, 2, 2, 2, 2, 2, 3][rng.usize(..10)];
            let chosen: Vec<&str> = (0..count).map(|_| operands[rng.usize(..operands.len())]).collect();
            let gap = ["\t", "\t", " ", "  "][rng.usize(..4)];
            let line = format!("{name}{gap}{}", chosen.join([", ", ", ", ",", ",\t", ",  ", " ,"][rng.usize(..6)]));
            let mut statement = Cursor::new(line.trim_end().as_bytes());
            if scout.quick_statement(&statement, &mut scratch).is_none() {
                continue;
            }
            let ((mut quick, mut quick_out), (mut full, mut full_out)) = (start(mode), start(mode));
            quick.quick_statement(&statement, &mut quick_out).unwrap();
            full.statement(&mut statement, &mut full_out).unwrap_or_else(|error| panic!("{line}: {error}"));
            assert!(finish(quick, quick_out) == finish(full, full_out), "{line}");
            taken += 1;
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
