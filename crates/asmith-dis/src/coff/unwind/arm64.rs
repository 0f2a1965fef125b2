//! Reads the unwind data of an ARM64 function, by Microsoft's "ARM64 exception handling". Each code is one instruction.

use super::Description;
use crate::reader::Reader;

const WORD: u64 = 4;
/// `mov sp, x29`
const RESTORE_STACK_POINTER: [u8; 4] = 0x9100_03bf_u32.to_le_bytes();
/// A larger frame takes two subtractions, of which this is the first.
const LARGEST_SUBTRACTION: u32 = 4080;

impl Description {
    /// `codes` undo the prologue, so they are in the order of an epilogue.
    fn add_prologue(&mut self, codes: &[String]) {
        self.steps.extend((1..).map(|rank| rank * WORD).zip(codes.iter().rev().cloned()));
        self.steps.push((codes.len() as u64 * WORD, "endprologue".to_owned()));
    }

    /// Without a `start`, the epilogue and the instruction that leaves are the end of the function.
    fn add_epilogue(&mut self, start: Option<u64>, codes: &[String]) -> Option<()> {
        let size = codes.len() as u64 * WORD;
        let start = start
            .or(self.length.checked_sub(size + WORD))
            .filter(|&start| self.steps.last().is_some_and(|&(last, _)| last <= start))?;
        // With no code, both directives stand before the instruction.
        self.steps.push((
            start,
            if codes.is_empty() { "startepilogue\n\t.seh_endepilogue" } else { "startepilogue" }.to_owned(),
        ));
        self.steps.extend((1..).map(|rank| start + rank * WORD).zip(codes.iter().cloned()));
        self.steps.extend((!codes.is_empty()).then(|| (start + size, "endepilogue".to_owned())));
        Some(())
    }
}

pub(super) fn read(bytes: &[u8]) -> Option<Description> {
    let mut reader = Reader::new(bytes, 0)?;
    let header = reader.fixed(4).filter(|header| header >> 18 & 3 == 0)?;
    let (mut count, mut words) = (header >> 22 & 31, header >> 27);
    if header >> 22 == 0 {
        (count, words) = (reader.fixed(2)?, reader.fixed(2)? & 0xff);
    }
    let (has_handler, has_one_epilogue) = (header >> 20 & 1 != 0, header >> 21 & 1 != 0);
    let mut scopes = reader.take(if has_one_epilogue { 0 } else { count * WORD })?;
    let bytes = reader.take(words * WORD)?.rest();
    let codes = |index: u64| read_codes(Reader::new(bytes, index)?);

    let (occasions, ending) = if has_handler { (", @unwind, @except", WORD) } else { ("", 0) };
    let mut description =
        Description { length: (header & 0x3ffff) * WORD, steps: Vec::new(), occasions, size: reader.offset() + ending };
    description.add_prologue(&codes(0)?);
    if has_one_epilogue {
        description.add_epilogue(None, &codes(count)?)?;
    }
    while let Some(scope) = scopes.fixed(4) {
        description.add_epilogue(Some((scope & 0x3ffff) * WORD), &codes(scope >> 22)?)?;
    }
    Some(description)
}

/// The directives up to the code that marks the end.
fn read_codes(mut reader: Reader<'_>) -> Option<Vec<String>> {
    let mut codes = Vec::new();
    loop {
        let first = u32::from(reader.byte()?);
        let mut longer =
            |bytes: usize| (0..bytes).try_fold(first, |bits, _| Some(bits << 8 | u32::from(reader.byte()?)));
        // A register's number, and below it an offset of `width` bits in units of eight.
        let mut save = |name: &str, lowest: u32, numbers: u32, width: u32| {
            let bits = longer(1)?;
            let step = if name == "lrpair" { 2 } else { 1 };
            let (letter, units) = (
                if name.starts_with('f') { 'd' } else { 'x' },
                (bits & ((1 << width) - 1)) + u32::from(name.ends_with("_x")),
            );
            Some(format!("save_{name}\t{letter}{}, {}", lowest + step * (bits >> width & (numbers - 1)), 8 * units))
        };
        codes.push(match first {
            0x00..=0x1f => format!("stackalloc\t{}", 16 * first),
            0x20..=0x3f => format!("save_r19r20_x\t{}", 8 * (first & 0x1f)),
            0x40..=0x7f => format!("save_fplr\t{}", 8 * (first & 0x3f)),
            0x80..=0xbf => format!("save_fplr_x\t{}", 8 * ((first & 0x3f) + 1)),
            0xc8..=0xcb => save("regp", 19, 16, 6)?,
            0xcc..=0xcf => save("regp_x", 19, 16, 6)?,
            0xd0..=0xd3 => save("reg", 19, 16, 6)?,
            0xd4..=0xd5 => save("reg_x", 19, 16, 5)?,
            0xd6..=0xd7 => save("lrpair", 19, 8, 6)?,
            0xd8..=0xd9 => save("fregp", 8, 8, 6)?,
            0xda..=0xdb => save("fregp_x", 8, 8, 6)?,
            0xdc..=0xdd => save("freg", 8, 8, 6)?,
            0xde => save("freg_x", 8, 8, 5)?,
            0xc0..=0xc7 => format!("stackalloc\t{}", 16 * (longer(1)? & 0x7ff)),
            0xdf => format!("allocz\t{}", longer(1)? & 0xff),
            0xe0 => format!("stackalloc\t{}", 16 * (longer(3)? & 0xff_ffff)),
            0xe1 => "set_fp".to_owned(),
            0xe2 => format!("add_fp\t{}", 8 * (longer(1)? & 0xff)),
            0xe3 => "nop".to_owned(),
            0xe4 => return Some(codes),
            0xe6 => "save_next".to_owned(),
            0xe7 => save_any(longer(2)?)?,
            0xfc => "pac_sign_lr".to_owned(),
            _ => return None,
        });
    }
}

fn save_any(bits: u32) -> Option<String> {
    let (is_pair, is_indexed, bank) = (bits >> 14 & 1 != 0, bits >> 13 & 1 != 0, bits >> 6 & 3);
    let suffix = ["", "_x", "_p", "_px"][(bits >> 13 & 3) as usize];
    let offset = ((bits & 0x3f) + u32::from(is_indexed)) * if is_pair || is_indexed || bank == 2 { 16 } else { 8 };
    Some(format!("save_any_reg{suffix}\t{}{}, {offset}", ['x', 'd', 'q'].get(bank as usize)?, bits >> 8 & 31))
}

/// The canonical prologue and epilogue that a packed word stands for. `code` starts with the function.
pub(super) fn unpack(word: u32, code: &[u8]) -> Option<Description> {
    let (floats, integers, chain) = (word >> 13 & 7, word >> 16 & 15, word >> 21 & 3);
    let floats = if floats == 0 { 0 } else { floats + 1 };
    (word & 3 == 1 && word >> 20 & 1 == 0).then_some(())?;
    let first_float = 8 * (integers + u32::from(chain == 1));
    let save_area = (first_float + 8 * floats).next_multiple_of(16);
    let locals = (16 * (word >> 23)).checked_sub(save_area)?;

    let mut codes: Vec<String> = (chain == 2).then(|| "pac_sign_lr".to_owned()).into_iter().collect();
    let mut save = |name: &str, register: String, offset: u32| {
        codes.push(if offset == 0 {
            format!("save_{name}_x\t{register}, {save_area}")
        } else {
            format!("save_{name}\t{register}, {offset}")
        });
    };
    for rank in (0..integers).step_by(2) {
        let name = if rank + 1 < integers {
            "regp"
        } else if chain == 1 {
            "lrpair"
        } else {
            "reg"
        };
        save(name, format!("x{}", 19 + rank), 8 * rank);
    }
    if chain == 1 && integers % 2 == 0 {
        save("reg", "x30".to_owned(), 8 * integers);
    }
    for rank in (0..floats).step_by(2) {
        save(if rank + 1 < floats { "fregp" } else { "freg" }, format!("d{}", 8 + rank), first_float + 8 * rank);
    }
    if chain >= 2 && locals <= 512 {
        codes.push(format!("save_fplr_x\t{locals}"));
    } else {
        let sizes = [locals.min(LARGEST_SUBTRACTION), locals.saturating_sub(LARGEST_SUBTRACTION)];
        codes.extend(sizes.into_iter().filter(|&size| size > 0).map(|size| format!("stackalloc\t{size}")));
        codes.extend((chain >= 2).then(|| "save_fplr\t0".to_owned()));
    }
    codes.extend((chain >= 2).then(|| "set_fp".to_owned()));
    codes.reverse();

    let mut description = Description { length: u64::from(word >> 2 & 0x7ff) * WORD, ..Description::default() };
    description.add_prologue(&codes);
    let first = description.length.checked_sub((codes.len() as u64 + 1) * WORD)? as usize;
    let keeps_stack_pointer = chain >= 2 && !code.get(first..)?.starts_with(&RESTORE_STACK_POINTER);
    description.add_epilogue(None, &codes[usize::from(keeps_stack_pointer)..]).map(|()| description)
}
