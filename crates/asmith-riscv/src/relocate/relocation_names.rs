//! The names of relocations, for `.reloc`.

use crate::text::keyword::code_of;

/// By number, without `R_RISCV_`.
const NAMES: [&str; 66] = [
    "NONE",
    "32",
    "64",
    "RELATIVE",
    "COPY",
    "JUMP_SLOT",
    "TLS_DTPMOD32",
    "TLS_DTPMOD64",
    "TLS_DTPREL32",
    "TLS_DTPREL64",
    "TLS_TPREL32",
    "TLS_TPREL64",
    "TLSDESC",
    "",
    "",
    "",
    "BRANCH",
    "JAL",
    "CALL",
    "CALL_PLT",
    "GOT_HI20",
    "TLS_GOT_HI20",
    "TLS_GD_HI20",
    "PCREL_HI20",
    "PCREL_LO12_I",
    "PCREL_LO12_S",
    "HI20",
    "LO12_I",
    "LO12_S",
    "TPREL_HI20",
    "TPREL_LO12_I",
    "TPREL_LO12_S",
    "TPREL_ADD",
    "ADD8",
    "ADD16",
    "ADD32",
    "ADD64",
    "SUB8",
    "SUB16",
    "SUB32",
    "SUB64",
    "GOT32_PCREL",
    "",
    "ALIGN",
    "RVC_BRANCH",
    "RVC_JUMP",
    "",
    "",
    "",
    "",
    "",
    "RELAX",
    "SUB6",
    "SET6",
    "SET8",
    "SET16",
    "SET32",
    "32_PCREL",
    "IRELATIVE",
    "PLT32",
    "SET_ULEB128",
    "SUB_ULEB128",
    "TLSDESC_HI20",
    "TLSDESC_LOAD_LO12",
    "TLSDESC_ADD_LO12",
    "TLSDESC_CALL",
];

/// The name that `.reloc` takes for a relocation type.
pub fn relocation_name(r_type: u32) -> Option<String> {
    NAMES.get(r_type as usize).filter(|name| !name.is_empty()).map(|name| format!("R_RISCV_{name}"))
}

pub(crate) fn relocation_type(name: &[u8]) -> Option<u32> {
    let name = name.to_ascii_uppercase();
    let generic = name.strip_prefix(b"BFD_RELOC_").filter(|name| matches!(*name, b"NONE" | b"32" | b"64"));
    code_of(name.strip_prefix(b"R_RISCV_").or(generic)?, &NAMES).map(u32::from)
}
