//! Where LLVM chooses another instruction than gas or takes more spellings, as a change to the mnemonic and parts.

use crate::parts::Parts;
use crate::table::{Class, Kind, MNEMONIC_NAMES, Shape};

/// Whether `ldr` of this literal into `register` becomes a `movz`.
pub(crate) fn is_moved(literal: i64, register: Class) -> bool {
    let halfwords = if register.shape == Shape::D { 4 } else { 2 };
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
        vector.class.shape = scalar.class.shape;
    }
    let [first, second] = parts[..] else { return mnemonic };
    let is = |name: &[u8]| MNEMONIC_NAMES.get(name) == Some(mnemonic.into());
    let named = |name: &[u8]| MNEMONIC_NAMES.get(name).map_or(mnemonic, |found| found as u16);
    match (first.class.shape, second.class.kind, second.class.shape) {
        // The parser leaves a number here only for a literal that `is_moved`.
        (_, Kind::Integer, _) if is(b"ldr") => named(b"mov"),
        (Shape::D, Kind::General, Shape::S) if is(b"uxtw") => {
            parts[1].class.shape = Shape::D;
            let bounds = [0, 32].map(|bound| parts.push(Class::plain(Kind::Integer), bound, second.start as usize));
            if bounds.iter().all(Result::is_ok) { named(b"ubfx") } else { mnemonic }
        }
        // A move of a whole vector takes any arrangement.
        (shape, Kind::Vector, _) if first.class == second.class && is(b"mov") => {
            let bytes = match shape {
                Shape::H4 | Shape::S2 | Shape::D1 => Shape::B8,
                Shape::H8 | Shape::S4 | Shape::D2 => Shape::B16,
                other => other,
            };
            parts.iter_mut().for_each(|part| part.class.shape = bytes);
            mnemonic
        }
        _ => mnemonic,
    }
}
