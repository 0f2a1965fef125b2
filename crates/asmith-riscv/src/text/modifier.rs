//! The operators that select part of an address: `%hi(symbol)` and its relatives.

use asmith_core::Modifier;

/// `%hi`: the upper 20 bits of an address.
pub(crate) const HI: Modifier = Modifier(1);
/// `%lo`: the lower 12 bits of an address.
pub(crate) const LO: Modifier = Modifier(2);
/// `%pcrel_hi`: the upper 20 bits of the distance to an address.
pub(crate) const PCREL_HI: Modifier = Modifier(3);
/// `%pcrel_lo`: the lower 12 bits that go with the `auipc` at a label.
pub(crate) const PCREL_LO: Modifier = Modifier(4);
/// `%got_pcrel_hi`: the upper 20 bits of the distance to a symbol's GOT entry.
pub(crate) const GOT_PCREL_HI: Modifier = Modifier(5);
/// `%tprel_hi`: the upper 20 bits of an offset from the thread pointer.
pub(crate) const TPREL_HI: Modifier = Modifier(6);
/// `%tprel_lo`: the lower 12 bits of an offset from the thread pointer.
pub(crate) const TPREL_LO: Modifier = Modifier(7);
/// `%tprel_add`: marks the `add` of the thread pointer.
pub(crate) const TPREL_ADD: Modifier = Modifier(8);
/// `%tls_ie_pcrel_hi`: the upper 20 bits of the distance to an initial-exec GOT entry.
pub(crate) const TLS_IE_PCREL_HI: Modifier = Modifier(9);
/// `%tls_gd_pcrel_hi`: the upper 20 bits of the distance to a general-dynamic GOT entry.
pub(crate) const TLS_GD_PCREL_HI: Modifier = Modifier(10);
/// `%tlsdesc_hi`: the upper 20 bits of the distance to a TLS descriptor.
pub(crate) const TLSDESC_HI: Modifier = Modifier(11);
/// `%tlsdesc_load_lo`: the offset in the load of a descriptor's function.
pub(crate) const TLSDESC_LOAD_LO: Modifier = Modifier(12);
/// `%tlsdesc_add_lo`: the lower 12 bits of a descriptor's address.
pub(crate) const TLSDESC_ADD_LO: Modifier = Modifier(13);
/// `%tlsdesc_call`: marks the call of a descriptor's function.
pub(crate) const TLSDESC_CALL: Modifier = Modifier(14);
/// `@plt`, which changes nothing: every `call` may go through the PLT.
pub(crate) const PLT: Modifier = Modifier(15);

/// In the order of their numbers.
pub(crate) const NAMES: [&str; 14] = [
    "hi",
    "lo",
    "pcrel_hi",
    "pcrel_lo",
    "got_pcrel_hi",
    "tprel_hi",
    "tprel_lo",
    "tprel_add",
    "tls_ie_pcrel_hi",
    "tls_gd_pcrel_hi",
    "tlsdesc_hi",
    "tlsdesc_load_lo",
    "tlsdesc_add_lo",
    "tlsdesc_call",
];

/// The modifier that is written `%name`, in either case.
pub(crate) fn by_name(name: &[u8]) -> Option<Modifier> {
    let index = NAMES.iter().position(|known| known.as_bytes().eq_ignore_ascii_case(name))?;
    Some(Modifier(index as u8 + 1))
}
