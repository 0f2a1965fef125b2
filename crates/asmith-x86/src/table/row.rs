//! The compiled form of the instruction table. The build script shares this file.

use super::register::Bank;

pub(crate) const MAX_OPERANDS: usize = 5;

/// Coarse classes of operands, a bit each. A signature holds those of all operands, in AT&T order.
pub(crate) mod class {
    pub const ABSENT: u16 = 1;
    pub const R8: u16 = 1 << 1;
    pub const R16: u16 = 1 << 2;
    pub const R32: u16 = 1 << 3;
    pub const R64: u16 = 1 << 4;
    pub const IMMEDIATE: u16 = 1 << 5;
    pub const MEMORY: u16 = 1 << 6;
    pub const XMM: u16 = 1 << 7;
    pub const YMM: u16 = 1 << 8;
    pub const ZMM: u16 = 1 << 9;
    pub const MASK: u16 = 1 << 10;
    pub const OTHER: u16 = 1 << 11;
    /// The width of one operand in a signature.
    pub const BITS: usize = 12;
    /// The signature of no operands.
    pub const NO_OPERANDS: u64 = 0x0001_0010_0100_1001;

    /// The classes of one operand in `signature`.
    #[inline]
    pub const fn at(signature: u64, position: usize) -> u16 {
        (signature >> (BITS * position)) as u16 & ((1 << BITS) - 1)
    }
}

/// What a statement asks of a row beyond its operands' classes. A row lists those that it allows.
pub(crate) mod need {
    pub const HIGH_VECTOR: u32 = 1;
    pub const HIGH_GENERAL: u32 = 1 << 1;
    pub const MASK: u32 = 1 << 2;
    pub const ZEROING: u32 = 1 << 3;
    pub const BROADCAST: u32 = 1 << 4;
    pub const ROUNDING: u32 = 1 << 5;
    pub const SAE: u32 = 1 << 6;
    pub const NO_FLAGS: u32 = 1 << 7;
    pub const DEFAULT_FLAGS: u32 = 1 << 8;
    pub const VEX: u32 = 1 << 9;
    pub const EVEX: u32 = 1 << 10;
    pub const REX: u32 = 1 << 11;
    pub const REX2: u32 = 1 << 12;
    pub const VECTOR_INDEX: u32 = 1 << 13;
    /// The operand is marked as the holder of a branch's target, not the target itself.
    pub const INDIRECT: u32 = 1 << 14;
    /// `dx` is written as `(%dx)`.
    pub const PORT: u32 = 1 << 15;
    pub const WIDE_IMMEDIATE: u32 = 1 << 16;
    /// The address must not be a plain offset.
    pub const MODRM: u32 = 1 << 19;
    /// A field has its size spelt out, which only `.insn` takes.
    pub const FIELD_SIZE: u32 = 1 << 20;
    /// These two only break ties: the destination is to be in ModRM.reg, or in ModRM.r/m.
    pub const LOAD: u32 = 1 << 17;
    pub const STORE: u32 = 1 << 18;
    pub const DIRECTIONS: u32 = LOAD | STORE;
}

/// Properties of a row. The first group are attributes in the table, by the same names in lower case.
pub(crate) mod traits {
    /// Takes `lock` if the destination is memory.
    pub const LOCK: u64 = 1;
    /// Locks by itself.
    pub const LOCKED: u64 = 1 << 1;
    /// Takes `xrelease` without `lock`.
    pub const RELEASE: u64 = 1 << 2;
    pub const REP: u64 = 1 << 3;
    pub const BND: u64 = 1 << 4;
    /// Branches to the address in its operand.
    pub const INDIRECT: u64 = 1 << 5;
    /// The linker can rewrite it if it reads a GOT entry.
    pub const RELAX: u64 = 1 << 6;
    /// Uses the memory operand's address only.
    pub const ADDRESS: u64 = 1 << 7;
    /// The one-byte exchange, which cannot exchange `eax` with itself in 64-bit mode.
    pub const EXCHANGE: u64 = 1 << 8;
    /// Has a twin in the other direction, which sometimes allows the shorter VEX prefix.
    pub const SWAP: u64 = 1 << 9;
    /// A spelling that draws a warning.
    pub const DEPRECATED: u64 = 1 << 10;
    /// Should have different registers for destination, index and mask.
    pub const GATHER: u64 = 1 << 11;
    /// Must have different registers throughout.
    pub const DISTINCT: u64 = 1 << 12;
    /// Must have a destination that is no source.
    pub const EARLY_CLOBBER: u64 = 1 << 13;
    /// Pushes or pops two registers, neither of which may be the stack pointer.
    pub const PAIR: u64 = 1 << 14;
    /// Works only on an address relative to `rip`.
    pub const RIP_RELATIVE: u64 = 1 << 15;
    /// Branches to a selector and an offset in the instruction.
    pub const POINTER: u64 = 1 << 37;

    /// Draws a warning if it is spelt with its suffix in Intel syntax.
    pub const NEEDLESS_SUFFIX: u64 = 1 << 16;
    pub const MODRM: u64 = 1 << 17;
    /// Ends in the byte [`Row::extra`](super::Row::extra).
    pub const OPCODE_SUFFIX: u64 = 1 << 18;
    /// Starts with a `wait`.
    pub const WAIT: u64 = 1 << 19;
    pub const W: u64 = 1 << 20;
    /// Needs the operand-size prefix outside 16-bit mode, or inside it.
    pub const SIZE16: u64 = 1 << 21;
    pub const SIZE32: u64 = 1 << 22;
    pub const REX2: u64 = 1 << 23;
    /// Sets EVEX.ND, or EVEX.NF.
    pub const ND: u64 = 1 << 24;
    pub const NF: u64 = 1 << 25;
    /// Has the source condition code [`Row::extra`](super::Row::extra).
    pub const SCC: u64 = 1 << 26;
    /// Implies an address of [`Row::extra`](super::Row::extra) bytes.
    pub const COUNTER: u64 = 1 << 27;
    /// One register operand stands for a group of [`Row::extra`](super::Row::extra).
    pub const GROUP: u64 = 1 << 28;
    /// Some slot wants more than its class says.
    pub const CONSTRAINED: u64 = 1 << 29;
    /// Has a slot of [`Role::Target`](super::Role::Target).
    pub const BRANCH: u64 = 1 << 30;
    /// Works on MMX or vector registers.
    pub const SIMD: u64 = 1 << 31;
    /// Has operands that imply an address size or a segment without being encoded.
    pub const IMPLIED_ADDRESS: u64 = 1 << 32;
    /// Not for the disassembler in AT&T syntax, or in Intel syntax.
    pub const UNUSUAL_ATT: u64 = 1 << 33;
    pub const UNUSUAL_INTEL: u64 = 1 << 34;
    pub const NOT_LONG: u64 = 1 << 35;
    pub const ONLY_LONG: u64 = 1 << 36;
    /// Made by `.insn`, so nothing is known of what it does.
    pub const FROM_INSN: u64 = 1 << 38;
}

/// How an instruction's prefix is laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Space {
    Legacy,
    Vex,
    Xop,
    Evex,
}

/// Where an operand goes in the encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Role {
    Implied,
    Reg,
    Rm,
    /// Both fields of ModRM.
    Both,
    Vvvv,
    Opcode,
    /// The high four bits of a trailing byte.
    Selector,
    Immediate,
    SecondImmediate,
    Target,
    Absolute,
}

/// The values that an immediate takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Range {
    Nibble,
    Any8,
    Signed8,
    Unsigned8,
    Any16,
    Any32,
    Signed32,
    Unsigned32,
    Any64,
}

/// What an operand must be, beyond its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constraint {
    Anything,
    /// Memory, or a register of this bank.
    InBank(Bank),
    Exactly(Bank, u8),
    /// A register of the address size; if the flag is set, the accumulator.
    AddressRegister(bool),
    Number(Range),
    Literal(u8),
    /// A target that the assembler picks a size for.
    Relaxed,
    ShortTarget,
    NearTarget,
    /// An address without registers; unless the flag is set, one that ModRM cannot hold more briefly.
    Offset(bool),
    /// Memory at this register, as string instructions imply.
    Through(u8),
    /// Memory with an index of this bank.
    VectorIndex(Bank),
    /// Memory with a SIB byte.
    Sib,
}

/// One operand of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Slot {
    pub role: Role,
    pub constraint: Constraint,
}

/// [`Row::memory_size`] of a row that takes memory of any size.
pub(crate) const ANY_SIZE: u8 = u8::MAX;

/// One form of an instruction, with one operand size and one vector length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    /// The signature: every [`class`] that each operand may have.
    pub classes: u64,
    pub traits: u64,
    /// The [`need`]s that the row can meet.
    pub allows: u32,
    /// Indexes the table of slots.
    pub slots: u16,
    /// Indexes of the mnemonic, and of the mnemonic with this row's suffix in each syntax.
    pub name: u16,
    pub suffixed_names: [u16; 2],
    /// The first three features are needed, but the last can stand in for the first.
    pub features: [u8; 4],
    pub space: Space,
    /// 0 is the one-byte map; 1, 2 and 3 are 0f, 0f38 and 0f3a.
    pub map: u8,
    /// The mandatory prefix, numbered as VEX.pp does: none, 66, f3, f2.
    pub prefix: u8,
    pub opcode: u8,
    /// The bits of ModRM that no operand gives.
    pub modrm: u8,
    /// A byte whose meaning one of the [`traits`] gives.
    pub extra: u8,
    /// The operand size in bytes, or 0.
    pub size: u8,
    /// VEX.L or EVEX.L'L.
    pub length: u8,
    /// In bytes. 0 is memory without a size.
    pub memory_size: u8,
    /// The size of a broadcast element in bytes, or 0.
    pub element_size: u8,
    /// The power of two that a one-byte displacement is multiplied by, without broadcast.
    pub displacement_shift: u8,
    pub recipe: Option<quick::Recipe>,
}

impl Row {
    /// Whether the row has any of `traits`.
    #[inline]
    pub const fn has(&self, traits: u64) -> bool {
        self.traits & traits != 0
    }
}

/// The situations in which a statement can be, a bit each.
pub(crate) mod situation {
    pub const CODE16: u8 = 1;
    pub const CODE16_GCC: u8 = 1 << 1;
    pub const CODE32: u8 = 1 << 2;
    pub const CODE64: u8 = 1 << 3;
    /// A mode's bit moves up this far if a memory operand has no size.
    pub const UNSIZED_SHIFT: u8 = 4;
}

/// A row that a mnemonic may stand for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub row: u16,
    /// The [`situation`]s in which it does not, in AT&T and in Intel syntax.
    pub skip: [u8; 2],
    /// The situations in which it is only a guess at the operand size, which draws a warning.
    pub guess: u8,
}

/// The value of a name in the table of mnemonics: the place of its candidates, and some flags.
pub(crate) mod entry {
    pub const START_MASK: u32 = 0xffff;
    pub const COUNT_SHIFT: u32 = 16;
    pub const COUNT_MASK: u32 = 0xff;
    /// Some candidate takes a branch target.
    pub const BRANCH: u32 = 1 << 24;
    /// Some candidate has a recipe.
    pub const QUICK: u32 = 1 << 25;
}

/// Numbers the opcodes of all maps. XOP has maps 8 to 10, and the other spaces have maps up to 7.
#[inline]
pub(crate) const fn opcode_key(space: Space, map: u8, opcode: u8) -> usize {
    let page = match space {
        Space::Legacy => map & 3,
        Space::Xop => 4 + (map & 3),
        Space::Vex => 8 + (map & 7),
        Space::Evex => 16 + (map & 7),
    };
    (page as usize) << 8 | opcode as usize
}

/// Finer classes, for the common operands only, by which the quick lane picks a row in one test.
pub(crate) mod quick {
    use super::{Bank, Constraint};

    pub const MAX_OPERANDS: usize = 3;
    /// The width of one operand in a signature.
    pub const BITS: usize = 16;
    /// After the operands come the [`situation`](super::situation)s, a byte for each syntax.
    pub const SITUATION_SHIFT: usize = BITS * MAX_OPERANDS;

    pub const ABSENT: u16 = 1;
    pub const ONE: u16 = 1 << 1;
    /// Any other number that a byte holds with its sign.
    pub const BYTE: u16 = ONE << 1;
    /// Any other number that four bytes hold with its sign, or a symbol.
    pub const WIDE: u16 = BYTE << 1;
    pub const MEMORY: u16 = 1 << 4;
    /// An address without registers.
    pub const BARE: u16 = 1 << 5;

    /// The class of a register: the accumulators and `cl` have their own. 0 is none.
    pub const fn of_register(bank: Bank, number: u8) -> u16 {
        let bit = match (bank, number) {
            (_, 16..) => return 0,
            (Bank::Byte, 0) => 6,
            (Bank::Byte, 1) => 7,
            (Bank::Byte, _) => 8,
            (Bank::Word, 0) => 9,
            (Bank::Word, _) => 10,
            (Bank::Dword, 0) => 11,
            (Bank::Dword, _) => 12,
            (Bank::Qword, 0) => 13,
            (Bank::Qword, _) => 14,
            (Bank::Xmm, _) => 15,
            _ => return 0,
        };
        1 << bit
    }

    /// Where a plain row's operands go.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub struct Recipe {
        /// The positions of the operands in these fields; [`MAX_OPERANDS`] if there is none.
        pub reg: u8,
        pub rm: u8,
        /// The bits of the `rm` operand that are added to the opcode.
        pub opcode_mask: u8,
        /// The immediate or branch target, or `Anything` for none.
        pub ending: Constraint,
    }
}
