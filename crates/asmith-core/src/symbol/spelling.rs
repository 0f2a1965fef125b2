//! The bytes that the names of symbols are made of, unless they are quoted.

use wide::u8x16;

const NAME_BYTES: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = byte >= 0x80 || (byte as u8).is_ascii_alphanumeric() || matches!(byte as u8, b'_' | b'.' | b'$');
        byte += 1;
    }
    table
};

/// Whether `byte` may stand in a symbol's name.
#[inline]
pub fn is_name_byte(byte: u8) -> bool {
    NAME_BYTES[usize::from(byte)]
}

/// How many name bytes `text` starts with. Mangled names are long, so it looks at sixteen at a time.
#[inline]
pub fn name_length(text: &[u8]) -> usize {
    let mut length = 0;
    while let Some(&lane) = text[length..].first_chunk() {
        let (bytes, each) = (u8x16::new(lane), u8x16::splat);
        let is_within = |bytes: u8x16, first: u8, last: u8| bytes.max(each(first)).min(each(last)).cmp_eq(bytes);
        let marks = bytes.cmp_eq(each(b'_')) | bytes.cmp_eq(each(b'.')) | bytes.cmp_eq(each(b'$'));
        let found = is_within(bytes | each(0x20), b'a', b'z') | is_within(bytes, b'0', b'9') | marks | bytes;
        let run = (found.move_mask() as u16).trailing_ones() as usize;
        length += run;
        if run < 16 {
            return length;
        }
    }
    length + text[length..].iter().position(|&byte| !is_name_byte(byte)).unwrap_or(text.len() - length)
}
