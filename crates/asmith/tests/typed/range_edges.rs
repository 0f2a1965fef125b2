//! No number is cut short: two that an operand takes give the same bytes only as two readings of one pattern of bits.
//!
//! Every recorded form of every table is decoded, and emitted again with the edges of every range in each of its numbers.

use std::collections::{HashMap, HashSet};

use asmith::dis::{Decoder, Memory, Operand as Decoded, Syntax};
use asmith::{AnyMnemonic, Assembler, Builder, Target, aarch64, riscv64, x86_64};

/// The powers of two at which some field of some table ends.
const POWERS: [u32; 21] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 20, 24, 31, 32];

struct Isa<M: AnyMnemonic> {
    target: &'static str,
    flag: &'static str,
    mnemonic: fn(&str) -> Option<M>,
    operand: fn(&Decoded) -> Option<M::Operand>,
}

fn number_of(operand: &mut Decoded) -> Option<&mut i64> {
    match operand {
        Decoded::Immediate(number) | Decoded::Memory(Memory { displacement: number, .. }) => Some(number),
        _ => None,
    }
}

impl<M: AnyMnemonic> Isa<M> {
    fn assembler(&self) -> Assembler {
        Builder::new(self.target.parse().unwrap()).target_flag(self.flag).build().unwrap()
    }

    fn emit(&self, asm: &mut Assembler, mnemonic: M, operands: &[Decoded]) -> Option<()> {
        asm.emit(mnemonic, &operands.iter().map(self.operand).collect::<Option<Vec<_>>>()?).ok()
    }

    fn bytes(&self, mnemonic: M, operands: &[Decoded]) -> Option<Vec<u8>> {
        let mut asm = self.assembler();
        self.emit(&mut asm, mnemonic, operands)?;
        Some(asm.finish_flat(0, |_| None).ok()?.bytes().to_vec())
    }

    /// Returns how many operands were held against the edges.
    fn check(&self, forms: impl Iterator<Item = Vec<u8>>) -> usize {
        let architecture = self.target.parse::<Target>().unwrap().architecture();
        let syntax = if self.target == "x86_64" { Syntax::Intel } else { Syntax::Gnu };
        let mut decoder = Decoder::with_syntax(architecture, syntax).unwrap();
        let (mut random, mut seen) = (fastrand::Rng::with_seed(1), HashSet::new());
        for instruction in forms.filter_map(|bytes| decoder.decode(&bytes)) {
            let Some(mnemonic) = (self.mnemonic)(instruction.mnemonic()) else { continue };
            for position in 0..instruction.operands().len() {
                let mut operands = instruction.operands().to_vec();
                // Instructions with the same first letters and the same kinds of operands share their fields.
                let shape: String = format!("{operands:?}")
                    .split(|letter: char| !letter.is_ascii_alphabetic())
                    .filter_map(|word| word.get(..1))
                    .collect();
                let family = (instruction.mnemonic().chars().take(2).collect::<String>(), shape, position);
                if number_of(&mut operands[position]).is_some()
                    && !seen.contains(&family)
                    && self.bytes(mnemonic, &operands).is_some()
                {
                    seen.insert(family);
                    self.check_operand(mnemonic, &mut operands, position, &mut random, &instruction.to_string());
                }
            }
        }
        seen.len()
    }

    fn check_operand(
        &self,
        mnemonic: M,
        operands: &mut [Decoded],
        position: usize,
        random: &mut fastrand::Rng,
        text: &str,
    ) {
        let edges = POWERS.iter().flat_map(|power| [(1 << power) - 1, 1 << power, -(1 << power), -(1 << power) - 1]);
        let other = random.i64(0..128);
        let mut meanings = HashMap::new();
        for number in edges.chain([other, other - 256, other + 256, other + (1 << 32), other - (1 << 32)]) {
            *number_of(&mut operands[position]).unwrap() = number;
            let Some(first) = self.bytes(mnemonic, operands).map(|bytes| *meanings.entry(bytes).or_insert(number))
            else {
                continue;
            };
            let (low, high) = (first.min(number), first.max(number));
            let is_reading = |bits: u32| high - low == 1 << bits && (-(1 << (bits - 1))..0).contains(&low);
            assert!(
                low == high || [8, 16, 32].into_iter().any(is_reading),
                "{text}: operand {position} takes {low} as {high}"
            );
        }
    }
}

fn recorded(isa: &str) -> String {
    std::fs::read_to_string(format!("{}/../asmith-{isa}/tests/data/forms.txt", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

/// The words of a text that are bytes in hex.
fn hex_words(text: &str) -> impl Iterator<Item = Vec<u8>> {
    let bytes =
        |word: &str| (0..word.len()).step_by(2).map(|at| u8::from_str_radix(word.get(at..at + 2)?, 16).ok()).collect();
    text.split_whitespace().filter(|word| word.len() >= 4).filter_map(bytes)
}

#[test]
fn x86() {
    use x86_64::{Memory, Register};
    let operand = |operand: &Decoded| match operand {
        Decoded::Register(name) => Register::named(name).map(Into::into),
        Decoded::Immediate(number) => Some((*number).into()),
        Decoded::Memory(memory) => {
            let address = Memory::base(Register::named(memory.base.as_ref()?)?).offset(memory.displacement);
            Some(address.size(memory.size.unwrap_or(0)).into())
        }
        _ => None,
    };
    let isa =
        Isa { target: "x86_64", flag: "-march=+apx_f", mnemonic: |name| x86_64::Mnemonic::new(name).ok(), operand };
    assert!(isa.check(hex_words(&recorded("x86"))) > 300);
}

#[test]
fn aarch64() {
    use aarch64::{Arrangement::*, Operand, PredicateRegister, Register, VectorRegister};
    fn general(name: &str) -> Option<Register> {
        let register = Register::new(name.get(1..)?.parse().ok()?)?;
        [('x', register), ('w', register.w())]
            .into_iter()
            .find_map(|(letter, register)| name.starts_with(letter).then_some(register))
    }
    fn register(name: &str) -> Option<Operand> {
        let (stem, suffix) = name.split_once(['.', '/']).unwrap_or((name, ""));
        let number = stem.get(1..)?.parse().ok()?;
        let names = ["b", "h", "s", "d", "8b", "16b", "4h", "8h", "2s", "4s", "2d"];
        let shape =
            names.iter().position(|&known| known == suffix).map(|at| [B, H, S, D, B8, B16, H4, H8, S2, S4, D2][at]);
        let (vector, predicate) = (VectorRegister::new(number)?, PredicateRegister::new(number));
        Some(match (&stem[..1], suffix) {
            ("x" | "w", _) => general(name)?.into(),
            ("v", _) => vector.vector(shape?),
            ("z", _) => vector.scalable(shape),
            ("p", "m") => predicate?.merging(),
            ("p", "z") => predicate?.zeroing(),
            ("p", _) => shape.map_or(predicate?.into(), |shape| predicate.unwrap().sized(shape)),
            (letter, _) => [vector.b(), vector.h(), vector.s(), vector.d(), vector.q()]["bhsdq".find(letter)?],
        })
    }
    let operand = |operand: &Decoded| match operand {
        Decoded::Register(name) => match name.strip_prefix('{') {
            Some(list) => register(list.split([',', '}']).next()?)?.list(list.split(',').count()),
            None => register(name),
        },
        Decoded::Immediate(number) => Some((*number).into()),
        Decoded::Memory(memory) if memory.index.is_none() => {
            let make = match (memory.extension, memory.is_written_back) {
                (Some(_), _) => Operand::vector_offset,
                (None, true) => Operand::pre_indexed,
                (None, false) => Operand::memory,
            };
            Some(make(general(memory.base.as_ref()?)?, memory.displacement))
        }
        Decoded::Other(name) => Operand::named(name),
        _ => None,
    };
    let flag = "-march=armv9.5-a+sme2p1+sve2p1+crypto+sha3+sm4+memtag";
    let isa = Isa { target: "aarch64", flag, mnemonic: |name| aarch64::Mnemonic::new(name).ok(), operand };
    assert!(isa.check(hex_words(&recorded("aarch64")).map(|word| word.into_iter().rev().collect())) > 100);
}

#[test]
fn riscv() {
    use riscv64::{A0, FA0, Operand, V8};
    let operand = |operand: &Decoded| match operand {
        Decoded::Register(name) if name.starts_with('v') => Some(V8.into()),
        Decoded::Register(name) => Some(if name.starts_with('f') { FA0.into() } else { A0.into() }),
        Decoded::Immediate(number) => Some((*number).into()),
        Decoded::Memory(memory) => Some(Operand::memory(A0, memory.displacement)),
        Decoded::Other(name) if name == "v0.t" => Some(Operand::MASK),
        Decoded::Other(name) => Operand::csr(name).or_else(|| Operand::vector_type(name)),
        _ => None,
    };
    let isa = Isa {
        target: "riscv64",
        flag: "-march=rva23u64_zknd",
        mnemonic: |name| riscv64::Mnemonic::new(name).ok(),
        operand,
    };
    assert!(isa.check(hex_words(&recorded("riscv"))) > 40);
}
