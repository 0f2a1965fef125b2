//! The types and flags that ELF sections have by their names.

use object::elf;

/// How a name must relate to the one in the table.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Match {
    Exact,
    /// The name, or the name with a dot and anything after it.
    Family,
    Prefix,
}

#[derive(Clone, Copy)]
pub(super) struct Defaults {
    pub kind: u32,
    pub flags: u64,
    /// Whether the name has a suffix, as `.rodata.str1.1` has.
    pub is_variant: bool,
}

const A: u32 = elf::SHF_ALLOC;
const AW: u32 = A | elf::SHF_WRITE;
const AX: u32 = A | elf::SHF_EXECINSTR;
pub(super) const LARGE: u32 = 0x1000_0000;
const BYTES: u32 = elf::SHT_PROGBITS;
const ZEROS: u32 = elf::SHT_NOBITS;

/// The first row that matches wins.
fn common_row(name: &[u8]) -> Option<(usize, u32, u32)> {
    const ROWS: &[(&[u8], Match, u32, u32)] = &[
        (b".text", Match::Family, BYTES, AX),
        (b".rodata", Match::Family, BYTES, A),
        (b".data", Match::Family, BYTES, AW),
        (b".bss", Match::Family, ZEROS, AW),
        (b".tdata", Match::Family, BYTES, AW | elf::SHF_TLS),
        (b".tbss", Match::Family, ZEROS, AW | elf::SHF_TLS),
        (b".init_array", Match::Family, elf::SHT_INIT_ARRAY, AW),
        (b".fini_array", Match::Family, elf::SHT_FINI_ARRAY, AW),
        (b".preinit_array", Match::Family, elf::SHT_PREINIT_ARRAY, AW),
        (b".note.GNU-stack", Match::Exact, BYTES, 0),
        (b".note", Match::Prefix, elf::SHT_NOTE, 0),
        (b".noinit", Match::Family, ZEROS, AW),
        (b".persistent.bss", Match::Exact, ZEROS, AW),
        (b".persistent", Match::Family, BYTES, AW),
        (b".gnu.linkonce.b", Match::Family, ZEROS, AW),
        (b".gnu.linkonce.n", Match::Family, ZEROS, AW),
        (b".gnu.linkonce.p", Match::Family, BYTES, AW),
        (b".gnu.lto_", Match::Prefix, BYTES, elf::SHF_EXCLUDE),
        (b".init", Match::Exact, BYTES, AX),
        (b".fini", Match::Exact, BYTES, AX),
        (b".plt", Match::Exact, BYTES, AX),
        (b".got", Match::Exact, BYTES, AW),
        (b".data1", Match::Exact, BYTES, AW),
        (b".rodata1", Match::Exact, BYTES, A),
        (b".dynamic", Match::Exact, elf::SHT_DYNAMIC, A),
        (b".hash", Match::Exact, elf::SHT_HASH, A),
    ];
    find(ROWS, name)
}

fn large_model_row(name: &[u8]) -> Option<(usize, u32, u32)> {
    const ROWS: &[(&[u8], Match, u32, u32)] = &[
        (b".lbss", Match::Family, ZEROS, AW | LARGE),
        (b".ldata", Match::Family, BYTES, AW | LARGE),
        (b".lrodata", Match::Family, BYTES, A | LARGE),
        (b".gnu.linkonce.lb", Match::Family, ZEROS, AW | LARGE),
        (b".gnu.linkonce.lr", Match::Family, BYTES, A | LARGE),
        (b".gnu.linkonce.lt", Match::Family, BYTES, AX | LARGE),
    ];
    find(ROWS, name)
}

/// The length of the name that matched, the type and the flags.
fn find(rows: &[(&[u8], Match, u32, u32)], name: &[u8]) -> Option<(usize, u32, u32)> {
    rows.iter().find_map(|&(known, how, kind, flags)| {
        let suffix = name.strip_prefix(known)?;
        let is_match = suffix.is_empty() || how == Match::Prefix || how == Match::Family && suffix[0] == b'.';
        is_match.then_some((known.len(), kind, flags))
    })
}

pub(super) fn defaults_for(name: &[u8], machine: u16) -> Option<Defaults> {
    let (length, kind, flags) =
        common_row(name).or_else(|| large_model_row(name).filter(|_| machine == elf::EM_X86_64))?;
    Some(Defaults { kind, flags: u64::from(flags), is_variant: length < name.len() })
}
