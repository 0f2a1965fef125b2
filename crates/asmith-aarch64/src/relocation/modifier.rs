//! The `:modifier:` prefixes, and the relocation that each asks for at each kind of field.

use asmith_core::nearest;
use asmith_core::{Modifier, Result, error, lossy};
use object::elf::*;

use crate::table::Site;

/// What ADRP does without a modifier.
pub(crate) const PAGE: Modifier = numbered("pg_hi21");

pub(crate) const LOW_12: Modifier = numbered("lo12");
/// The halves of an offset in a section, which only COFF has.
pub(crate) const SECTION_LOW_12: Modifier = numbered("secrel_lo12");
pub(crate) const SECTION_HIGH_12: Modifier = numbered("secrel_hi12");
/// Stands where ELF has no type, for a modifier that may stand there in another format.
pub(crate) const NOT_IN_ELF: u32 = 1;
const NONE: u32 = R_AARCH64_NONE;
const FIRST_TLS: u32 = R_AARCH64_TLSGD_ADR_PREL21;

/// Where a modifier may stand.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Uses {
    /// In ADRP, in ADR and in a literal load.
    Relative([u32; 3]),
    /// In ADD, and in loads and stores of 1, 2, 4, 8 and 16 bytes.
    Low(u32, [u32; 5]),
    /// In MOVZ, MOVN and perhaps MOVK, as this halfword of the value.
    Halfword(u32, u8, Overflow),
}

/// What a halfword's relocation does with the bits above it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Overflow {
    Ignored,
    Unsigned,
    /// The sign chooses between MOVZ and MOVN, so MOVK cannot take it.
    Signed,
}

use Overflow::{Ignored, Signed, Unsigned};
use Uses::{Halfword, Low, Relative};

/// A modifier's number is one more than its index. The common ones come first.
#[rustfmt::skip]
const MODIFIERS: [(&str, Uses); 59] = [
    ("lo12", Low(R_AARCH64_ADD_ABS_LO12_NC, [R_AARCH64_LDST8_ABS_LO12_NC, R_AARCH64_LDST16_ABS_LO12_NC,
        R_AARCH64_LDST32_ABS_LO12_NC, R_AARCH64_LDST64_ABS_LO12_NC, R_AARCH64_LDST128_ABS_LO12_NC])),
    ("got", Relative([R_AARCH64_ADR_GOT_PAGE, NONE, R_AARCH64_GOT_LD_PREL19])),
    ("got_lo12", Low(NONE, [R_AARCH64_LD64_GOT_LO12_NC; 5])),
    ("gotpage_lo15", Low(NONE, [R_AARCH64_LD64_GOTPAGE_LO15; 5])),
    ("gotoff_lo15", Low(NONE, [R_AARCH64_LD64_GOTOFF_LO15; 5])),
    ("gotoff_g0_nc", Halfword(R_AARCH64_MOVW_GOTOFF_G0_NC, 0, Ignored)),
    ("gotoff_g1", Halfword(R_AARCH64_MOVW_GOTOFF_G1, 1, Unsigned)),
    ("pg_hi21", Relative([R_AARCH64_ADR_PREL_PG_HI21, NONE, NONE])),
    ("pg_hi21_nc", Relative([R_AARCH64_ADR_PREL_PG_HI21_NC, NONE, NONE])),

    ("abs_g0", Halfword(R_AARCH64_MOVW_UABS_G0, 0, Unsigned)),
    ("abs_g0_nc", Halfword(R_AARCH64_MOVW_UABS_G0_NC, 0, Ignored)),
    ("abs_g0_s", Halfword(R_AARCH64_MOVW_SABS_G0, 0, Signed)),
    ("abs_g1", Halfword(R_AARCH64_MOVW_UABS_G1, 1, Unsigned)),
    ("abs_g1_nc", Halfword(R_AARCH64_MOVW_UABS_G1_NC, 1, Ignored)),
    ("abs_g1_s", Halfword(R_AARCH64_MOVW_SABS_G1, 1, Signed)),
    ("abs_g2", Halfword(R_AARCH64_MOVW_UABS_G2, 2, Unsigned)),
    ("abs_g2_nc", Halfword(R_AARCH64_MOVW_UABS_G2_NC, 2, Ignored)),
    ("abs_g2_s", Halfword(R_AARCH64_MOVW_SABS_G2, 2, Signed)),
    ("abs_g3", Halfword(R_AARCH64_MOVW_UABS_G3, 3, Ignored)),
    ("prel_g0", Halfword(R_AARCH64_MOVW_PREL_G0, 0, Signed)),
    ("prel_g0_nc", Halfword(R_AARCH64_MOVW_PREL_G0_NC, 0, Ignored)),
    ("prel_g1", Halfword(R_AARCH64_MOVW_PREL_G1, 1, Signed)),
    ("prel_g1_nc", Halfword(R_AARCH64_MOVW_PREL_G1_NC, 1, Ignored)),
    ("prel_g2", Halfword(R_AARCH64_MOVW_PREL_G2, 2, Signed)),
    ("prel_g2_nc", Halfword(R_AARCH64_MOVW_PREL_G2_NC, 2, Ignored)),
    ("prel_g3", Halfword(R_AARCH64_MOVW_PREL_G3, 3, Signed)),

    ("tlsdesc", Relative([R_AARCH64_TLSDESC_ADR_PAGE21, R_AARCH64_TLSDESC_ADR_PREL21, R_AARCH64_TLSDESC_LD_PREL19])),
    ("tlsdesc_lo12", Low(R_AARCH64_TLSDESC_ADD_LO12, [R_AARCH64_TLSDESC_LD64_LO12; 5])),
    ("tlsdesc_off_g0_nc", Halfword(R_AARCH64_TLSDESC_OFF_G0_NC, 0, Ignored)),
    ("tlsdesc_off_g1", Halfword(R_AARCH64_TLSDESC_OFF_G1, 1, Unsigned)),
    ("tlsgd", Relative([R_AARCH64_TLSGD_ADR_PAGE21, R_AARCH64_TLSGD_ADR_PREL21, NONE])),
    ("tlsgd_lo12", Low(R_AARCH64_TLSGD_ADD_LO12_NC, [NONE; 5])),
    ("tlsgd_g0_nc", Halfword(R_AARCH64_TLSGD_MOVW_G0_NC, 0, Ignored)),
    ("tlsgd_g1", Halfword(R_AARCH64_TLSGD_MOVW_G1, 1, Signed)),

    ("tlsldm", Relative([R_AARCH64_TLSLD_ADR_PAGE21, R_AARCH64_TLSLD_ADR_PREL21, NONE])),
    ("tlsldm_lo12_nc", Low(R_AARCH64_TLSLD_ADD_LO12_NC, [NONE; 5])),
    ("dtprel_hi12", Low(R_AARCH64_TLSLD_ADD_DTPREL_HI12, [NONE; 5])),
    ("dtprel_lo12", Low(R_AARCH64_TLSLD_ADD_DTPREL_LO12, [R_AARCH64_TLSLD_LDST8_DTPREL_LO12,
        R_AARCH64_TLSLD_LDST16_DTPREL_LO12, R_AARCH64_TLSLD_LDST32_DTPREL_LO12, R_AARCH64_TLSLD_LDST64_DTPREL_LO12, NONE])),
    ("dtprel_lo12_nc", Low(R_AARCH64_TLSLD_ADD_DTPREL_LO12_NC, [R_AARCH64_TLSLD_LDST8_DTPREL_LO12_NC,
        R_AARCH64_TLSLD_LDST16_DTPREL_LO12_NC, R_AARCH64_TLSLD_LDST32_DTPREL_LO12_NC,
        R_AARCH64_TLSLD_LDST64_DTPREL_LO12_NC, NONE])),
    ("dtprel_g0", Halfword(R_AARCH64_TLSLD_MOVW_DTPREL_G0, 0, Unsigned)),
    ("dtprel_g0_nc", Halfword(R_AARCH64_TLSLD_MOVW_DTPREL_G0_NC, 0, Ignored)),
    ("dtprel_g1", Halfword(R_AARCH64_TLSLD_MOVW_DTPREL_G1, 1, Unsigned)),
    ("dtprel_g1_nc", Halfword(R_AARCH64_TLSLD_MOVW_DTPREL_G1_NC, 1, Ignored)),
    ("dtprel_g2", Halfword(R_AARCH64_TLSLD_MOVW_DTPREL_G2, 2, Unsigned)),

    ("gottprel", Relative([R_AARCH64_TLSIE_ADR_GOTTPREL_PAGE21, NONE, R_AARCH64_TLSIE_LD_GOTTPREL_PREL19])),
    ("gottprel_lo12", Low(NONE, [R_AARCH64_TLSIE_LD64_GOTTPREL_LO12_NC; 5])),
    ("gottprel_g0_nc", Halfword(R_AARCH64_TLSIE_MOVW_GOTTPREL_G0_NC, 0, Ignored)),
    ("gottprel_g1", Halfword(R_AARCH64_TLSIE_MOVW_GOTTPREL_G1, 1, Unsigned)),

    ("tprel_hi12", Low(R_AARCH64_TLSLE_ADD_TPREL_HI12, [NONE; 5])),
    ("tprel_lo12", Low(R_AARCH64_TLSLE_ADD_TPREL_LO12, [R_AARCH64_TLSLE_LDST8_TPREL_LO12,
        R_AARCH64_TLSLE_LDST16_TPREL_LO12, R_AARCH64_TLSLE_LDST32_TPREL_LO12, R_AARCH64_TLSLE_LDST64_TPREL_LO12, NONE])),
    ("tprel_lo12_nc", Low(R_AARCH64_TLSLE_ADD_TPREL_LO12_NC, [R_AARCH64_TLSLE_LDST8_TPREL_LO12_NC,
        R_AARCH64_TLSLE_LDST16_TPREL_LO12_NC, R_AARCH64_TLSLE_LDST32_TPREL_LO12_NC,
        R_AARCH64_TLSLE_LDST64_TPREL_LO12_NC, NONE])),
    ("tprel", Low(R_AARCH64_TLSLE_ADD_TPREL_LO12, [NONE; 5])),
    ("tprel_g0", Halfword(R_AARCH64_TLSLE_MOVW_TPREL_G0, 0, Signed)),
    ("tprel_g0_nc", Halfword(R_AARCH64_TLSLE_MOVW_TPREL_G0_NC, 0, Ignored)),
    ("tprel_g1", Halfword(R_AARCH64_TLSLE_MOVW_TPREL_G1, 1, Signed)),
    ("tprel_g1_nc", Halfword(R_AARCH64_TLSLE_MOVW_TPREL_G1_NC, 1, Ignored)),
    ("tprel_g2", Halfword(R_AARCH64_TLSLE_MOVW_TPREL_G2, 2, Signed)),
    ("secrel_lo12", Low(NOT_IN_ELF, [NOT_IN_ELF; 5])),
    ("secrel_hi12", Low(NOT_IN_ELF, [NONE; 5])),
];

/// Every modifier, with its name.
pub(crate) fn all() -> impl Iterator<Item = (Modifier, &'static str)> {
    (1..).map(Modifier).zip(MODIFIERS.iter().map(|(name, _)| *name))
}

/// The modifier of a name that is known to exist, for constants.
pub(crate) const fn numbered(name: &str) -> Modifier {
    let mut index = 0;
    while !eq_ignoring_case(MODIFIERS[index].0.as_bytes(), name.as_bytes()) {
        index += 1;
    }
    Modifier(index as u8 + 1)
}

const fn eq_ignoring_case(left: &[u8], right: &[u8]) -> bool {
    match (left, right) {
        ([a, left @ ..], [b, right @ ..]) => a.eq_ignore_ascii_case(b) && eq_ignoring_case(left, right),
        _ => left.is_empty() && right.is_empty(),
    }
}

pub(crate) fn named(name: &[u8]) -> Result<Modifier> {
    let found = all().find(|(_, known)| known.as_bytes().eq_ignore_ascii_case(name));
    found.map(|(modifier, _)| modifier).ok_or_else(|| {
        let nearest = nearest(name, all().map(|(_, name)| name));
        error!("unknown relocation modifier `:{}:'", lossy(name)).suggesting(nearest.map(|name| format!(":{name}:")))
    })
}

/// Empty for [`Modifier::NONE`].
pub(crate) fn name(modifier: Modifier) -> &'static str {
    entry(modifier).map_or("", |(name, _)| name)
}

pub(crate) fn uses(modifier: Modifier) -> Option<Uses> {
    entry(modifier).map(|(_, uses)| *uses)
}

#[inline]
fn entry(modifier: Modifier) -> Option<&'static (&'static str, Uses)> {
    MODIFIERS.get(usize::from(modifier.0).wrapping_sub(1))
}

/// The relocation for a symbol at `site`, if there is one.
#[inline]
pub(crate) fn relocation(modifier: Modifier, site: Site) -> Option<u32> {
    let r_type = match (uses(modifier), site) {
        (None, _) if modifier != Modifier::NONE => NONE,
        (None, Site::Jump) => R_AARCH64_JUMP26,
        (None, Site::Call) => R_AARCH64_CALL26,
        (None, Site::Branch) => R_AARCH64_CONDBR19,
        (None, Site::Test) => R_AARCH64_TSTBR14,
        (None, Site::Literal) => R_AARCH64_LD_PREL_LO19,
        (None, Site::Address) => R_AARCH64_ADR_PREL_LO21,
        (None, Site::Page) => R_AARCH64_ADR_PREL_PG_HI21,
        (Some(Relative([page, ..])), Site::Page) => page,
        (Some(Relative([_, address, _])), Site::Address) => address,
        (Some(Relative([.., literal])), Site::Literal) => literal,
        (Some(Low(add, _)), Site::Add) => add,
        (Some(Low(_, offsets)), Site::Offset(log2)) => offsets[usize::from(log2)],
        (Some(Halfword(r_type, ..)), Site::Move) | (Some(Halfword(r_type, _, Ignored | Unsigned)), Site::Keep) => {
            r_type
        }
        _ => NONE,
    };
    (r_type != NONE).then_some(r_type)
}

pub(crate) fn is_thread_local(r_type: u32) -> bool {
    r_type >= FIRST_TLS
}
