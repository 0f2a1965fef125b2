//! What listings need beyond decoding: jumps and stubs by their bytes, and instructions that no text gives.

use asmith_dis::text::Text;
use asmith_dis::{Flow, Listed, Transfer};

use crate::encode::code::LONGEST_INSTRUCTION;
use crate::encode::prefix::WAIT;
use crate::{Decoder, PlaceKind};

#[inline]
pub(super) fn transfer(mut bytes: &[u8], is_64_bit: bool) -> Transfer {
    let length = bytes.len() as i64;
    let direct = |displacement: i32, is_conditional| Transfer::Direct {
        distance: length + i64::from(displacement),
        is_conditional,
    };
    loop {
        return match *bytes {
            [0x70..=0x7f | 0xe0..=0xe3, byte] => direct((byte as i8).into(), true),
            [0xeb, byte] => direct((byte as i8).into(), false),
            [0x0f, 0x80..=0x8f, a, b, c, d] => direct(i32::from_le_bytes([a, b, c, d]), true),
            [0xe9, a, b, c, d] => direct(i32::from_le_bytes([a, b, c, d]), false),
            // A jump through a slot at a fixed place is a call of an import.
            [0xc2 | 0xc3, ..] | [0xff, 0x25, ..] => Transfer::Leaves,
            [0xff, modrm, ..] if modrm >> 3 & 7 == 4 => Transfer::Indirect,
            [first @ (0x2e | 0x3e | 0xf2 | 0xf3 | 0x40..=0x4f), 0xff | 0xc3 | 0xe9 | 0xeb | 0x70..=0x7f | 0x41, ..]
                if is_64_bit || first & 0xf0 != 0x40 =>
            {
                bytes = &bytes[1..];
                continue;
            }
            _ => Transfer::Next,
        };
    }
}

pub(super) fn stub(bytes: &[u8], address: u64, table: u64, is_64_bit: bool) -> Option<(u64, usize)> {
    // `endbr` and `bnd` may come first.
    let rest = if let [0xf3, 0x0f, 0x1e, 0xfa | 0xfb, rest @ ..] = bytes { rest } else { bytes };
    let [0xff, modrm, a, b, c, d, ref after @ ..] = *rest.strip_prefix(&[0xf2]).unwrap_or(rest) else { return None };
    let (displacement, length) = (i32::from_le_bytes([a, b, c, d]), bytes.len() - after.len());
    let slot = match (modrm, is_64_bit) {
        (0x25, true) => address.wrapping_add(length as u64).wrapping_add_signed(displacement.into()),
        (0x25, false) => (displacement as u32).into(),
        (0xa3, false) => table.wrapping_add_signed(displacement.into()),
        _ => return None,
    };
    Some((slot, length))
}

fn prefix_name(byte: u8, is_64_bit: bool) -> Option<&'static str> {
    Some(match byte {
        0x26 => "es ",
        0x2e => "cs ",
        0x36 => "ss ",
        0x3e => "ds ",
        0x64 => "fs ",
        0x65 => "gs ",
        0x66 => "data16 ",
        0x67 if is_64_bit => "addr32 ",
        0x67 => "addr16 ",
        0xf0 => "lock ",
        0xf2 => "repne ",
        0xf3 => "rep ",
        0x40..=0x4f if is_64_bit => "rex ",
        _ => return None,
    })
}

pub(super) fn list(decoder: &mut Decoder, bytes: &[u8], address: u64, text: &mut Vec<u8>) -> Option<Listed> {
    let mask = if decoder.is_64_bit() { u64::MAX } else { u32::MAX.into() };
    let shown = |end: usize, distance: i64| address.wrapping_add(end as u64).wrapping_add_signed(distance) & mask;
    if let Some(branch) = decoder.known_branch(bytes) {
        let target = shown(0, branch.distance);
        text.text(branch.mnemonic).text("\t").hex(target, 1);
        let flow = match branch.mnemonic {
            "call" => Flow::Call,
            "jmp" => Flow::Jump,
            _ => Flow::ConditionalJump,
        };
        return Some(Listed {
            length: branch.length.into(),
            flow,
            target: Some(target),
            is_target_shown: true,
            is_fixed: false,
        });
    }
    // Prefixes that repeat, or that the instruction has no use for, are named before it.
    let (bytes, mut skipped) = (&bytes[..bytes.len().min(LONGEST_INSTRUCTION)], 0);
    let instruction = loop {
        if let Some(found) = decoder.decode(&bytes[skipped..]).or_else(|| decoder.decode_loosely(&bytes[skipped..])) {
            break found;
        }
        text.text(prefix_name(*bytes.get(skipped)?, decoder.is_64_bit())?);
        skipped += 1;
    };
    let (target, mut is_target_shown) = (instruction.target_distance().map(|distance| shown(skipped, distance)), false);
    instruction.print(text, &mut |place, out| {
        is_target_shown |= place.kind == PlaceKind::Target;
        target.filter(|_| place.kind == PlaceKind::Target).map(|target| out.hex(target, 1)).is_some()
    });
    let flow = if is_target_shown { instruction.flow() } else { Flow::Next };
    // What `wait` is part of depends on the bytes after it.
    Some(Listed { length: skipped + instruction.length(), flow, target, is_target_shown, is_fixed: bytes[0] != WAIT })
}
