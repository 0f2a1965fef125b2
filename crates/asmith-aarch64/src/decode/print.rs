//! Turns parts back into text.

use std::io::Write;

use asmith_core::digits::{push_decimal, push_hex};

use crate::encode::codec::keyword_name;
use crate::parts::Part;
use crate::table::{Class, Kind, OPERATORS, Qualifier, STACK_POINTER};

/// Numbers from this size up are shown in hexadecimal.
const LARGE: u64 = 1 << 16;

/// Appends operands, calling `symbol` to write each label, page and relocated immediate.
pub(crate) fn operands(parts: &[Part], is_mask: bool, out: &mut Vec<u8>, mut symbol: impl FnMut(Part, &mut Vec<u8>)) {
    let mut closing = "";
    for (index, &part) in parts.iter().enumerate() {
        let Part { value, class: Class { kind, qualifier }, .. } = part;
        let is_attached = matches!(kind, Kind::Index | Kind::Selector | Kind::Amount);
        if index > 0 && !is_attached {
            out.extend_from_slice(b", ");
        }
        match kind {
            Kind::Label | Kind::Page | Kind::Relocated => symbol(part, out),
            Kind::Integer if is_mask || value.unsigned_abs() >= LARGE => hexadecimal(value, is_mask, out),
            Kind::Base | Kind::BaseUpdated | Kind::BaseOffset | Kind::BasePreIndexed => closing = base(part, out),
            Kind::RowList | Kind::ColumnList => {
                out.push(b'{');
                register(
                    Class::new(if kind == Kind::RowList { Kind::Row } else { Kind::Column }, qualifier),
                    value,
                    out,
                );
                closing = "}";
            }
            Kind::Offset | Kind::OffsetPair | Kind::OffsetQuad => {
                offset(part, out);
                text(std::mem::take(&mut closing), out);
            }
            _ => single(part, out),
        }
    }
    text(closing, out);
}

/// Appends a part that needs nothing from its neighbours.
pub(crate) fn single(Part { value, class, .. }: Part, out: &mut Vec<u8>) {
    let mut numbered = |before: &str, after: &str| {
        text(before, out);
        push_decimal(out, value);
        text(after, out);
    };
    match class.kind {
        Kind::Integer => numbered("#", ""),
        Kind::Amount => numbered(" #", ""),
        Kind::Selector => numbered("[w", ""),
        Kind::Index => numbered("[", if class.qualifier == Qualifier::VectorMultiple { ", mul vl]" } else { "]" }),
        Kind::Operator => text(OPERATORS[value as usize], out),
        Kind::Keyword => text(keyword_name(value), out),
        Kind::VectorMultiple => text("mul vl", out),
        Kind::LookupTableList => text("{zt0}", out),
        Kind::TileSet => tiles(value, out),
        Kind::Float => formatted(format_args!("#{:?}", f32::from_bits(value as u32)), out),
        Kind::RegisterNumber => {
            let [op0, op1, n, m, op2] =
                [(14, 3), (11, 7), (7, 15), (3, 15), (0, 7)].map(|(low, mask)| value >> low & mask);
            formatted(format_args!("s{op0}_{op1}_c{n}_c{m}_{op2}"), out);
        }
        _ => match class.kind.list_layout() {
            Some((member, count, stride)) => list(Class::new(member, class.qualifier), value, count, stride, out),
            None => register(class, value, out),
        },
    }
}

fn list(member: Class, first: i64, count: i64, stride: i64, out: &mut Vec<u8>) {
    let file_size = if member.kind == Kind::Predicate { 16 } else { 32 };
    let is_range = count > 2 && stride == 1 && first + count <= file_size;
    let separator = if is_range { "-" } else { ", " };
    for index in (0..count).filter(|&index| !is_range || index == 0 || index == count - 1) {
        text(if index == 0 { "{" } else { separator }, out);
        register(member, (first + index * stride) % file_size, out);
    }
    out.push(b'}');
}

/// Appends a base register, and returns what must close its address.
fn base(Part { value, class, .. }: Part, out: &mut Vec<u8>) -> &'static str {
    out.push(b'[');
    register(base_register(class), value, out);
    let (now, later) = match class.kind {
        Kind::Base => ("]", ""),
        Kind::BaseUpdated => ("]!", ""),
        Kind::BaseOffset => ("", "]"),
        _ => ("", "]!"),
    };
    text(now, out);
    later
}

pub(crate) fn base_register(base: Class) -> Class {
    if base.qualifier == Qualifier::None {
        Class::new(Kind::General, Qualifier::D)
    } else {
        Class::new(Kind::Scalable, base.qualifier)
    }
}

fn offset(Part { value, class, .. }: Part, out: &mut Vec<u8>) {
    push_decimal(out, value);
    if class.kind != Kind::Offset {
        out.push(b':');
        push_decimal(out, value.wrapping_add(if class.kind == Kind::OffsetPair { 1 } else { 3 }));
    }
    text(suffix(class.qualifier), out);
    out.push(b']');
}

/// The fewest tiles that cover a mask of 64-bit tiles.
fn tiles(mut mask: i64, out: &mut Vec<u8>) {
    if mask == 0xff {
        return text("{za}", out);
    }
    let mut separator = "";
    out.push(b'{');
    for (qualifier, count, pattern) in [(Qualifier::H, 2, 0x55), (Qualifier::S, 4, 0x11), (Qualifier::D, 8, 1)] {
        for tile in 0..count {
            if !mask & pattern << tile == 0 {
                mask ^= pattern << tile;
                text(std::mem::replace(&mut separator, ", "), out);
                register(Class::new(Kind::Tile, qualifier), tile, out);
            }
        }
    }
    out.push(b'}');
}

#[inline]
fn register(Class { kind, qualifier }: Class, number: i64, out: &mut Vec<u8>) {
    let is_wide = qualifier == Qualifier::D;
    let (name, after, suffix) = match kind {
        Kind::General if number == STACK_POINTER => return text(if is_wide { "sp" } else { "wsp" }, out),
        Kind::General if number == 31 => return text(if is_wide { "xzr" } else { "wzr" }, out),
        Kind::General => (if is_wide { "x" } else { "w" }, "", ""),
        Kind::GeneralUpdated => ("x", "!", ""),
        Kind::Scalar => (suffix(qualifier).trim_start_matches('.'), "", ""),
        Kind::Array => return formatted(format_args!("za{}", suffix(qualifier)), out),
        Kind::Vector => ("v", "", suffix(qualifier)),
        Kind::Scalable => ("z", "", suffix(qualifier)),
        Kind::Predicate => ("p", "", suffix(qualifier)),
        Kind::Counter => ("pn", "", suffix(qualifier)),
        Kind::Control => ("c", "", ""),
        Kind::LookupTable => ("zt", "", ""),
        Kind::Row => ("za", "h", suffix(qualifier)),
        Kind::Column => ("za", "v", suffix(qualifier)),
        _ => ("za", "", suffix(qualifier)),
    };
    text(name, out);
    push_decimal(out, number);
    text(after, out);
    text(suffix, out);
}

fn suffix(qualifier: Qualifier) -> &'static str {
    match qualifier {
        Qualifier::None | Qualifier::VectorMultiple => "",
        Qualifier::B => ".b",
        Qualifier::H => ".h",
        Qualifier::S => ".s",
        Qualifier::D => ".d",
        Qualifier::Q => ".q",
        Qualifier::B2 => ".2b",
        Qualifier::B4 => ".4b",
        Qualifier::B8 => ".8b",
        Qualifier::B16 => ".16b",
        Qualifier::H2 => ".2h",
        Qualifier::H4 => ".4h",
        Qualifier::H8 => ".8h",
        Qualifier::S2 => ".2s",
        Qualifier::S4 => ".4s",
        Qualifier::D1 => ".1d",
        Qualifier::D2 => ".2d",
        Qualifier::Q1 => ".1q",
        Qualifier::Merging => "/m",
        Qualifier::Zeroing => "/z",
        Qualifier::Vgx2 => ", vgx2",
        Qualifier::Vgx4 => ", vgx4",
    }
}

#[inline]
fn text(text: &str, out: &mut Vec<u8>) {
    if !text.is_empty() {
        out.extend_from_slice(text.as_bytes());
    }
}

/// A mask shows its bits, and any other number its sign.
fn hexadecimal(value: i64, is_mask: bool, out: &mut Vec<u8>) {
    let (sign, digits) = if value < 0 && !is_mask { ("#-", value.unsigned_abs()) } else { ("#", value as u64) };
    text(sign, out);
    push_hex(out, digits);
}

fn formatted(arguments: std::fmt::Arguments<'_>, out: &mut Vec<u8>) {
    out.write_fmt(arguments).expect("writing to a vector cannot fail");
}
