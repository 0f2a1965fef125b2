//! The names of relocations, for `.reloc`.

use crate::request::Mode;

/// The names of the relocations in the order of their numbers, with `-` for a number that has none.
const X86_64_NAMES: &str = "NONE 64 PC32 GOT32 PLT32 COPY GLOB_DAT JUMP_SLOT RELATIVE GOTPCREL 32 32S 16 PC16 8 PC8 \
    DTPMOD64 DTPOFF64 TPOFF64 TLSGD TLSLD DTPOFF32 GOTTPOFF TPOFF32 PC64 GOTOFF64 GOTPC32 GOT64 GOTPCREL64 GOTPC64 \
    GOTPLT64 PLTOFF64 SIZE32 SIZE64 GOTPC32_TLSDESC TLSDESC_CALL TLSDESC IRELATIVE RELATIVE64 PC32_BND PLT32_BND \
    GOTPCRELX REX_GOTPCRELX CODE_4_GOTPCRELX CODE_4_GOTTPOFF CODE_4_GOTPC32_TLSDESC CODE_5_GOTPCRELX CODE_5_GOTTPOFF \
    CODE_5_GOTPC32_TLSDESC CODE_6_GOTPCRELX CODE_6_GOTTPOFF CODE_6_GOTPC32_TLSDESC";
const I386_NAMES: &str = "NONE 32 PC32 GOT32 PLT32 COPY GLOB_DAT JUMP_SLOT RELATIVE GOTOFF GOTPC - - - TLS_TPOFF \
    TLS_IE TLS_GOTIE TLS_LE TLS_GD TLS_LDM 16 PC16 8 PC8 - - - - - - - - TLS_LDO_32 TLS_IE_32 TLS_LE_32 TLS_DTPMOD32 \
    TLS_DTPOFF32 TLS_TPOFF32 SIZE32 TLS_GOTDESC TLS_DESC_CALL TLS_DESC IRELATIVE GOT32X";

/// The common start of the relocations' names, and the rest of each.
fn names(is_elf64: bool) -> (&'static str, impl Iterator<Item = &'static str>) {
    let (prefix, names) = if is_elf64 { ("R_X86_64_", X86_64_NAMES) } else { ("R_386_", I386_NAMES) };
    (prefix, names.split(' '))
}

pub(crate) fn relocation_type(name: &[u8], is_elf64: bool) -> Option<u32> {
    let (prefix, mut names) = names(is_elf64);
    let name = name.to_ascii_uppercase();
    let generic =
        name.strip_prefix(b"BFD_RELOC_").filter(|rest| matches!(*rest, b"NONE" | b"8" | b"16" | b"32" | b"64"));
    let rest = name.strip_prefix(prefix.as_bytes()).or(generic)?;
    names.position(|known| known != "-" && known.as_bytes() == rest).map(|number| number as u32)
}

/// The name that `.reloc` takes for a type.
pub fn relocation_name(r_type: u32, mode: Mode) -> Option<String> {
    let (prefix, mut names) = names(mode == Mode::Bits64);
    names.nth(r_type as usize).filter(|&name| name != "-").map(|name| format!("{prefix}{name}"))
}
