//! The `@name` suffixes of symbols, and the relocation that each asks for.

use asmith_core::{Modifier, Reference};
use asmith_syntax::Assembly;
use object::elf::*;

use crate::table::row::Range;

/// The symbol whose mention in an operand means the distance to the global offset table.
pub(crate) const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";

/// The symbol's entry in the procedure linkage table.
pub(crate) const PLT: Modifier = Modifier(1);
/// The distance to the symbol's entry in the global offset table (x86-64).
pub(crate) const GOTPCREL: Modifier = Modifier(2);
/// The offset of the symbol's entry in the global offset table.
pub(crate) const GOT: Modifier = Modifier(3);
/// The symbol's offset from the global offset table.
pub(crate) const GOTOFF: Modifier = Modifier(4);
/// The offset from the thread pointer, negated on i686.
pub(crate) const TPOFF: Modifier = Modifier(5);
/// The offset in the module's thread-local block.
pub(crate) const DTPOFF: Modifier = Modifier(6);
/// The table entry that holds the symbol's [`TPOFF`].
pub(crate) const GOTTPOFF: Modifier = Modifier(7);
/// The argument of `__tls_get_addr` for the symbol.
pub(crate) const TLSGD: Modifier = Modifier(8);
/// The argument of `__tls_get_addr` for the module (x86-64).
pub(crate) const TLSLD: Modifier = Modifier(9);
/// The argument of `___tls_get_addr` for the module (i686).
pub(crate) const TLSLDM: Modifier = Modifier(10);
/// The symbol's thread-local descriptor.
pub(crate) const TLSDESC: Modifier = Modifier(11);
/// Marks the call through a thread-local descriptor.
pub(crate) const TLSCALL: Modifier = Modifier(12);
/// The offset from the thread pointer (i686).
pub(crate) const NTPOFF: Modifier = Modifier(13);
/// The offset of the table entry that holds the symbol's [`NTPOFF`] (i686).
pub(crate) const GOTNTPOFF: Modifier = Modifier(14);
/// The address of the table entry that holds the symbol's [`NTPOFF`] (i686).
pub(crate) const INDNTPOFF: Modifier = Modifier(15);
/// The offset of the symbol's linkage entry from the global offset table (x86-64).
pub(crate) const PLTOFF: Modifier = Modifier(16);
/// The offset of the table entry behind the symbol's linkage entry (x86-64).
pub(crate) const GOTPLT: Modifier = Modifier(17);
/// The symbol's size.
pub(crate) const SIZE: Modifier = Modifier(18);
/// The distance from the instruction to the global offset table (i686).
pub(crate) const GOTPC: Modifier = Modifier(19);

/// No relocation: the modifier does not exist for that target and size.
const NO: u32 = 0;

/// What a modifier stands for.
pub(crate) struct Meaning {
    pub name: &'static str,
    pub i686: u32,
    /// On x86-64, in four bytes and in eight.
    pub narrow: u32,
    pub wide: u32,
    /// Whether `narrow` counts from the field, and so suits a branch or an address relative to `rip`.
    pub is_relative: bool,
    pub reference: Reference,
}

const fn meaning(name: &'static str, types: [u32; 3], is_relative: bool, reference: Reference) -> Meaning {
    Meaning { name, i686: types[0], narrow: types[1], wide: types[2], is_relative, reference }
}

/// In the order of the modifiers' numbers.
const MEANINGS: [Meaning; 19] = {
    use Reference::{Named, Reduced, ThreadLocal};
    [
        meaning("PLT", [R_386_PLT32, R_X86_64_PLT32, NO], true, Named),
        meaning("GOTPCREL", [NO, R_X86_64_GOTPCREL, R_X86_64_GOTPCREL64], true, Named),
        meaning("GOT", [R_386_GOT32, R_X86_64_GOT32, R_X86_64_GOT64], false, Named),
        meaning("GOTOFF", [R_386_GOTOFF, NO, R_X86_64_GOTOFF64], false, Named),
        meaning("TPOFF", [R_386_TLS_LE_32, R_X86_64_TPOFF32, R_X86_64_TPOFF64], false, ThreadLocal),
        meaning("DTPOFF", [R_386_TLS_LDO_32, R_X86_64_DTPOFF32, R_X86_64_DTPOFF64], false, ThreadLocal),
        meaning("GOTTPOFF", [R_386_TLS_IE_32, R_X86_64_GOTTPOFF, NO], true, ThreadLocal),
        meaning("TLSGD", [R_386_TLS_GD, R_X86_64_TLSGD, NO], true, ThreadLocal),
        meaning("TLSLD", [NO, R_X86_64_TLSLD, NO], true, ThreadLocal),
        meaning("TLSLDM", [R_386_TLS_LDM, NO, NO], false, ThreadLocal),
        meaning("TLSDESC", [R_386_TLS_GOTDESC, R_X86_64_GOTPC32_TLSDESC, NO], true, ThreadLocal),
        meaning("TLSCALL", [R_386_TLS_DESC_CALL, R_X86_64_TLSDESC_CALL, NO], false, ThreadLocal),
        meaning("NTPOFF", [R_386_TLS_LE, NO, NO], false, ThreadLocal),
        meaning("GOTNTPOFF", [R_386_TLS_GOTIE, NO, NO], false, ThreadLocal),
        meaning("INDNTPOFF", [R_386_TLS_IE, NO, NO], false, ThreadLocal),
        meaning("PLTOFF", [NO, NO, R_X86_64_PLTOFF64], false, Reduced),
        meaning("GOTPLT", [NO, NO, R_X86_64_GOTPLT64], false, Reduced),
        meaning("SIZE", [R_386_SIZE32, R_X86_64_SIZE32, R_X86_64_SIZE64], false, Named),
        meaning("GOTPC", [R_386_GOTPC, NO, NO], false, Named),
    ]
};

/// `None` for no modifier, or for a number that is none of this ISA's.
#[inline]
pub(crate) fn meaning_of(modifier: Modifier) -> Option<&'static Meaning> {
    MEANINGS.get(usize::from(modifier.0).wrapping_sub(1))
}

/// Recognises the name after an `@`.
pub(crate) fn parse(name: &[u8], out: &mut Assembly) -> Option<Modifier> {
    let is_elf64 = out.dialect().pointer_size == 8;
    let exists = |meaning: &Meaning| if is_elf64 { meaning.narrow | meaning.wide != NO } else { meaning.i686 != NO };
    let index =
        MEANINGS.iter().position(|meaning| name.eq_ignore_ascii_case(meaning.name.as_bytes()) && exists(meaning))?;
    let modifier = Modifier(index as u8 + 1);
    // Most modifiers make the object import the global offset table. It is only named, not used, so `.weak` can
    // take it out of the object again.
    if !matches!(modifier, PLT | SIZE) {
        out.symbol(GOT_SYMBOL);
    }
    Some(modifier)
}

/// Whether a symbol under `modifier` can fill an immediate of `range`.
#[inline]
pub(crate) fn fits_immediate(modifier: Modifier, range: Range, is_elf64: bool) -> bool {
    let Some(meaning) = meaning_of(modifier) else { return true };
    match range {
        Range::Any32 | Range::Unsigned32 => !is_elf64 || modifier == SIZE,
        Range::Signed32 => meaning.narrow != NO && modifier != SIZE,
        Range::Any64 => meaning.wide != NO && modifier != GOTPCREL,
        _ => false,
    }
}
