//! The kinds of operands that a row can name, each defined once.

use crate::register::{Bank, general};
use crate::register_names;
use crate::row::{ANY_SIZE, Constraint, Range, Role, class, need};

/// The sizes that a row's operands are read against.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// In bytes, or 0 if the row has no operand size.
    pub operand: u8,
    /// In bytes.
    pub vector: u8,
    /// Whether that is the row's longest vector, which alone takes rounding.
    pub is_longest: bool,
}

/// What an operand accepts.
pub struct Kind {
    pub classes: u16,
    pub constraint: Constraint,
    pub allows: u32,
    pub memory_size: Option<u8>,
    pub element_size: u8,
}

pub fn role(letter: char) -> Result<Role, String> {
    Ok(match letter {
        '-' => Role::Implied,
        'r' => Role::Reg,
        'm' => Role::Rm,
        'b' => Role::Both,
        'v' => Role::Vvvv,
        'o' => Role::Opcode,
        's' => Role::Selector,
        'i' => Role::Immediate,
        'd' => Role::Target,
        'a' => Role::Absolute,
        _ => return Err(format!("unknown role `{letter}`")),
    })
}

pub fn read(text: &str, sizes: Sizes) -> Result<Kind, String> {
    let mut kind = Kind { classes: 0, constraint: Constraint::Anything, allows: 0, memory_size: None, element_size: 0 };
    let mut pieces = text.split('{');
    for alternative in pieces.next().unwrap_or_default().split('/') {
        kind.add(alternative, sizes).ok_or_else(|| format!("unknown operand `{alternative}`"))?;
    }
    for decoration in pieces {
        kind.allows |= match decoration {
            "k}" => need::MASK,
            "z}" => need::ZEROING,
            "er}" | "sae}" if !sizes.is_longest => 0,
            "er}" => need::ROUNDING,
            "sae}" => need::SAE,
            _ => return Err(format!("unknown decoration `{{{decoration}`")),
        };
    }
    Ok(kind)
}

impl Kind {
    fn add(&mut self, word: &str, sizes: Sizes) -> Option<()> {
        if let Some(bank) = bank(word, sizes) {
            self.classes |= bank.class();
            if bank.class() == class::OTHER {
                self.constraint = Constraint::InBank(bank);
            }
        } else if let Some(constraint) = number(word, sizes) {
            (self.classes, self.constraint) = (class::IMMEDIATE, constraint);
        } else if let Some(size) = memory_size(word, sizes) {
            self.classes |= class::MEMORY;
            self.memory_size = Some(size);
        } else if let Some((constraint, size)) = special_memory(word, sizes) {
            (self.classes, self.constraint, self.memory_size) = (class::MEMORY, constraint, size);
            if let Constraint::VectorIndex(_) = constraint {
                self.allows |= need::VECTOR_INDEX;
            }
        } else if let "b16" | "b32" | "b64" = word {
            self.element_size = bytes(&word[1..])?;
            self.allows |= need::BROADCAST;
        } else if let "ra" | "ra0" = word {
            self.classes = class::R16 | class::R32 | class::R64;
            self.constraint = Constraint::AddressRegister(word == "ra0");
        } else {
            let (bank, number) = match word {
                "acc" => (Bank::of_size(sizes.operand), general::AX),
                _ => register_names::find(word).map(|register| (register.bank, register.number))?,
            };
            (self.classes, self.constraint) = (bank.class(), Constraint::Exactly(bank, number));
        }
        Some(())
    }
}

fn bytes(bits: &str) -> Option<u8> {
    (bits.parse::<u32>().ok()? / 8).try_into().ok()
}

/// The size of the part of a vector that the second letter of `vh`, `mq` and the like stands for.
fn part(letter: &str, sizes: Sizes) -> Option<u8> {
    ["", "h", "q", "e"].iter().position(|&known| known == letter).map(|shift| sizes.vector >> shift)
}

fn bank(word: &str, sizes: Sizes) -> Option<Bank> {
    Some(match word {
        "r" if sizes.operand != 0 => Bank::of_size(sizes.operand),
        "r8" | "r16" | "r32" | "r64" => Bank::of_size(bytes(&word[1..])?),
        "xmm" => Bank::Xmm,
        "ymm" => Bank::Ymm,
        "zmm" => Bank::Zmm,
        "k" => Bank::Mask,
        "mm" => Bank::Mmx,
        "sti" => Bank::Float,
        "sreg" => Bank::Segment,
        "cr" => Bank::Control,
        "dr" => Bank::Debug,
        "tr" => Bank::Test,
        "bnd" => Bank::Bound,
        "tmm" => Bank::Tile,
        _ => Bank::of_size(part(word.strip_prefix('v')?, sizes)?.max(16)),
    })
}

fn number(word: &str, sizes: Sizes) -> Option<Constraint> {
    Some(Constraint::Number(match (word, sizes.operand) {
        ("imm4", _) => Range::Nibble,
        ("simm8", _) => Range::Signed8,
        ("uimm8", _) => Range::Unsigned8,
        ("imm8", _) | ("imm", 1) => Range::Any8,
        ("imm16", _) | ("imm", 2) => Range::Any16,
        ("imm32", _) | ("imm", 4) => Range::Any32,
        ("uimm32", _) => Range::Unsigned32,
        ("imm", 8) => Range::Signed32,
        ("imm64", _) => Range::Any64,
        _ => return word.parse().ok().map(Constraint::Literal),
    }))
}

fn memory_size(word: &str, sizes: Sizes) -> Option<u8> {
    match word {
        "mem" => Some(0),
        "m*" => Some(ANY_SIZE),
        "m" if sizes.operand != 0 => Some(sizes.operand),
        "far" => Some(sizes.operand + 2),
        "pair" => Some(sizes.operand * 2),
        _ => word.strip_prefix('m').and_then(|rest| part(rest, sizes).or_else(|| bytes(rest))),
    }
}

fn special_memory(word: &str, sizes: Sizes) -> Option<(Constraint, Option<u8>)> {
    let operand = Some(sizes.operand);
    Some(match word {
        "rel" => (Constraint::Relaxed, None),
        "rel8" => (Constraint::ShortTarget, None),
        "relz" => (Constraint::NearTarget, None),
        "moffs" | "moffs64" => (Constraint::Offset(word == "moffs64"), operand),
        "[si]" => (Constraint::Through(general::SI), operand),
        "[di]" => (Constraint::Through(general::DI), operand),
        "[cx]" => (Constraint::Through(register_names::find("cx")?.number), operand),
        "[bx]" => (Constraint::Through(general::BX), operand),
        "sib" => (Constraint::Sib, Some(0)),
        _ => {
            let (element, index) = word.strip_prefix("vsib")?.split_once('.')?;
            (Constraint::VectorIndex(bank(index, sizes)?), Some(bytes(element)?))
        }
    })
}
