//! Where LLVM chooses another instruction than gas or takes more spellings, as a change to the mnemonic and parts.

use crate::parts::Parts;
use crate::table::{Class, Kind, MNEMONIC_NAMES, Qualifier};

/// Whether `ldr` of this literal into `register` becomes a `movz`.
pub(crate) fn is_moved(literal: i64, register: Class) -> bool {
    let halfwords = if register.qualifier == Qualifier::D { 4 } else { 2 };
    register.kind == Kind::General && (0..halfwords).any(|position| literal as u64 & !(0xffff << (16 * position)) == 0)
}

/// The mnemonic to encode `parts` with, which may be changed to suit it.
#[inline]
pub(crate) fn as_llvm(mnemonic: u16, parts: &mut Parts) -> u16 {
    // In `mov d0, v1[1]` the lane has the size of the scalar.
    if let [scalar, vector, index] = &mut parts[..]
        && (scalar.class.kind, vector.class, index.class.kind)
            == (Kind::Scalar, Class::plain(Kind::Vector), Kind::Index)
    {
        vector.class.qualifier = scalar.class.qualifier;
    }
    let [first, second] = parts[..] else { return mnemonic };
    let is = |name: &[u8]| MNEMONIC_NAMES.get(name) == Some(mnemonic.into());
    let named = |name: &[u8]| MNEMONIC_NAMES.get(name).map_or(mnemonic, |found| found as u16);
    match (first.class.qualifier, second.class.kind, second.class.qualifier) {
        // The parser leaves a number here only for a literal that `is_moved`.
        (_, Kind::Integer, _) if is(b"ldr") => named(b"mov"),
        (Qualifier::D, Kind::General, Qualifier::S) if is(b"uxtw") => {
            parts[1].class.qualifier = Qualifier::D;
            let bounds = [0, 32].map(|bound| parts.push(Class::plain(Kind::Integer), bound, second.start as usize));
            if bounds.iter().all(Result::is_ok) { named(b"ubfx") } else { mnemonic }
        }
        // A move of a whole vector takes any arrangement.
        (qualifier, Kind::Vector, _) if first.class == second.class && is(b"mov") => {
            let bytes = match qualifier {
                Qualifier::H4 | Qualifier::S2 | Qualifier::D1 => Qualifier::B8,
                Qualifier::H8 | Qualifier::S4 | Qualifier::D2 => Qualifier::B16,
                other => other,
            };
            parts.iter_mut().for_each(|part| part.class.qualifier = bytes);
            mnemonic
        }
        _ => mnemonic,
    }
}
