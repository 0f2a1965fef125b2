//! The no-ops of the `smartalign` package.

use crate::Mode;

/// The no-ops of each length from 1 up.
type Table = &'static [&'static [u8]];

const SINGLE: Table = &[b"\x90"];
const PREFIXED: Table = &[b"\x90", b"\x66\x90", b"\x66\x66\x90", b"\x66\x66\x66\x90"];
const LONG: Table = &[
    b"\x90",
    b"\x66\x90",
    b"\x0f\x1f\0",
    b"\x0f\x1f\x40\0",
    b"\x0f\x1f\x44\0\0",
    b"\x66\x0f\x1f\x44\0\0",
    b"\x0f\x1f\x80\0\0\0\0",
    b"\x0f\x1f\x84\0\0\0\0\0",
];
const GENERIC_16: Table = &[
    b"\x90",
    b"\x89\xf6",
    b"\x8d\x74\0",
    b"\x8d\xb4\0\0",
    b"\x8d\xb4\0\0\x90",
    b"\x8d\xb4\0\0\x89\xff",
    b"\x8d\xb4\0\0\x8d\x7d\0",
    b"\x8d\xb4\0\0\x8d\xbd\0\0",
];
const K7_16: Table =
    &[PREFIXED[0], PREFIXED[1], PREFIXED[2], PREFIXED[3], GENERIC_16[4], GENERIC_16[5], GENERIC_16[6], GENERIC_16[7]];
const GENERIC_32: Table = &[
    b"\x90",
    b"\x89\xf6",
    b"\x8d\x76\0",
    b"\x8d\x74\x26\0",
    b"\x90\x8d\x74\x26\0",
    b"\x8d\xb6\0\0\0\0",
    b"\x8d\xb4\x26\0\0\0\0",
];
const K7_32: Table = &[
    b"\x90",
    b"\x8b\xc0",
    b"\x8d\x04\x20",
    b"\x8d\x44\x20\0",
    b"\x8d\x44\x20\0\x90",
    b"\x8d\x80\0\0\0\0",
    b"\x8d\x04\x05\0\0\0\0",
];

/// The processors that `alignmode` can choose no-ops for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filler {
    Generic,
    Nop,
    K7,
    K8,
    P6,
}

impl Filler {
    /// The filler of this name, which is in lower case.
    pub fn named(name: &[u8]) -> Option<Self> {
        let names = [&b"generic"[..], b"nop", b"k7", b"k8", b"p6"];
        let all = [Self::Generic, Self::Nop, Self::K7, Self::K8, Self::P6];
        names.iter().position(|&known| known == name).map(|at| all[at])
    }

    /// Appends `size` bytes that do nothing. More than `longest` are jumped over.
    pub fn write(self, mode: Mode, size: usize, longest: Option<usize>, out: &mut Vec<u8>) {
        let end = out.len() + size;
        if size >= 2 && longest.is_some_and(|longest| size > longest) {
            match (size - 2, mode) {
                (skipped @ ..=0x7f, _) => out.extend([0xeb, skipped as u8]),
                (_, Mode::Bits16) => out.extend([0xe9].into_iter().chain((size as u16 - 3).to_le_bytes())),
                _ => out.extend([0xe9].into_iter().chain((size as u32 - 5).to_le_bytes())),
            }
            return out.resize(end, SINGLE[0][0]);
        }
        let table = match (self, mode) {
            (Self::Nop, _) => SINGLE,
            (Self::Generic, Mode::Bits16) => GENERIC_16,
            (Self::Generic, Mode::Bits32) => GENERIC_32,
            (Self::K7, Mode::Bits16) => K7_16,
            (Self::K7, Mode::Bits32) => K7_32,
            (Self::P6, Mode::Bits16) => &LONG[..4],
            (Self::P6, _) => LONG,
            _ => PREFIXED,
        };
        while out.len() < end {
            out.extend_from_slice(table[(end - out.len()).min(table.len()) - 1]);
        }
    }
}
