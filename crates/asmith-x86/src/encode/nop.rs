//! The no-ops that fill alignment and `.nops`.

use asmith_core::Padding;

/// A family of no-ops.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Style {
    /// The multi-byte `nop`.
    Long,
    /// Moves of `si`, `esi` or `rsi` to itself, for processors without that.
    Move16,
    Move32,
    Move64,
    /// The multi-byte `nop` as LLVM lays it out: up to fifteen bytes, the longest first, and never a jump.
    Llvm,
}

/// gas stops at this length, since more prefixes slow some processors down.
const LONGEST_OF_GAS: usize = 11;
const LONG: [&[u8]; 15] = [
    b"\x90",
    b"\x66\x90",
    b"\x0f\x1f\x00",
    b"\x0f\x1f\x40\x00",
    b"\x0f\x1f\x44\x00\x00",
    b"\x66\x0f\x1f\x44\x00\x00",
    b"\x0f\x1f\x80\x00\x00\x00\x00",
    b"\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x66\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x66\x66\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x66\x66\x66\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
    b"\x66\x66\x66\x66\x66\x66\x2e\x0f\x1f\x84\x00\x00\x00\x00\x00",
];
const MOVE16: [&[u8]; 5] = [b"\x90", b"\x89\xf6", b"\x8d\x74\x00", b"\x8d\xb4\x00\x00", b"\x2e\x8d\xb4\x00\x00"];
const MOVE32: [&[u8]; 8] = [
    b"\x90",
    b"\x66\x90",
    b"\x8d\x76\x00",
    b"\x8d\x74\x26\x00",
    b"\x2e\x8d\x74\x26\x00",
    b"\x8d\xb6\x00\x00\x00\x00",
    b"\x8d\xb4\x26\x00\x00\x00\x00",
    b"\x2e\x8d\xb4\x26\x00\x00\x00\x00",
];
const MOVE64: [&[u8]; 9] = [
    b"\x90",
    b"\x66\x90",
    b"\x48\x89\xf6",
    b"\x48\x8d\x76\x00",
    b"\x48\x8d\x74\x26\x00",
    b"\x2e\x48\x8d\x74\x26\x00",
    b"\x48\x8d\xb6\x00\x00\x00\x00",
    b"\x48\x8d\xb4\x26\x00\x00\x00\x00",
    b"\x2e\x48\x8d\xb4\x26\x00\x00\x00\x00",
];
pub(crate) const NOP: u8 = 0x90;

impl Style {
    const ALL: [Self; 5] = [Self::Long, Self::Move16, Self::Move32, Self::Move64, Self::Llvm];

    /// The no-ops by length, and how many of the longest may run before a jump over them is quicker.
    fn patterns(self) -> (&'static [&'static [u8]], usize) {
        match self {
            Self::Long => (&LONG[..LONGEST_OF_GAS], 7),
            Self::Move16 => (&MOVE16, 2),
            Self::Move32 => (&MOVE32, 2),
            Self::Move64 => (&MOVE64, 2),
            Self::Llvm => (&LONG, usize::MAX),
        }
    }
}

pub(crate) fn write(padding: Padding, mut bytes: &mut [u8]) {
    let style = Style::ALL.get(usize::from(padding.style)).copied().unwrap_or(Style::Long);
    let (patterns, most) = style.patterns();
    // Data may be a stray prefix, which must not change a longer no-op.
    if padding.after_data
        && style != Style::Llvm
        && let Some(first) = bytes.split_off_first_mut()
    {
        *first = NOP;
    }
    if bytes.len() / patterns.len() > most {
        bytes = jump_over(bytes, style);
    }
    let longest = padding.longest.filter(|&limit| limit > 0).map_or(patterns.len(), usize::from).min(patterns.len());
    let fill = |chunk: &mut [u8]| chunk.copy_from_slice(patterns[chunk.len() - 1]);
    match style {
        Style::Llvm => bytes.chunks_mut(longest).for_each(fill),
        _ => bytes.rchunks_mut(longest).for_each(fill),
    }
}

/// Starts `bytes` with a jump to their end, and returns the rest.
fn jump_over(bytes: &mut [u8], style: Style) -> &mut [u8] {
    let (opcode, width): (&[u8], usize) = match style {
        _ if bytes.len() - 2 <= i8::MAX as usize => (b"\xeb", 1),
        Style::Move16 => (b"\x66\xe9", 4),
        _ => (b"\xe9", 4),
    };
    let (jump, rest) = bytes.split_at_mut(opcode.len() + width);
    jump[..opcode.len()].copy_from_slice(opcode);
    jump[opcode.len()..].copy_from_slice(&rest.len().to_le_bytes()[..width]);
    rest
}
