//! Reads the `UNWIND_INFO` of an x64 function.

use super::Description;
use crate::reader::Reader;

const REGISTERS: [&str; 16] =
    ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi", "r8", "r9", "r10", "r11", "r12", "r13", "r14", "r15"];
/// By the flags of a record.
const OCCASIONS: [&str; 4] = ["", ", @except", ", @unwind", ", @unwind, @except"];

/// `None` for a chained record, and for a version other than the first.
pub(super) fn read(bytes: &[u8], is_for_gas: bool) -> Option<Description> {
    let mut reader = Reader::new(bytes, 0)?;
    let [header, prologue, count, frame] = [reader.byte()?, reader.byte()?, reader.byte()?, reader.byte()?];
    let occasions = *OCCASIONS.get(usize::from(header >> 3)).filter(|_| header & 7 == 1)?;
    let (mut codes, mut steps) = (reader.take(2 * u64::from(count))?, Vec::new());
    while !codes.rest().is_empty() {
        let (distance, code) = (codes.byte()?, codes.byte()?);
        let (information, register) = (code >> 4, REGISTERS[usize::from(code >> 4)]);
        let step = match (code & 0xf, information) {
            (0, _) => format!("pushreg\t%{register}"),
            (1, 0) => format!("stackalloc\t{}", 8 * codes.fixed(2)?),
            (1, 1) => format!("stackalloc\t{}", codes.fixed(4)?),
            (2, _) => format!("stackalloc\t{}", 8 * (information + 1)),
            (3, _) => format!("setframe\t%{}, {}", REGISTERS[usize::from(frame & 0xf)], frame & 0xf0),
            (4, _) => format!("savereg\t%{register}, {}", 8 * codes.fixed(2)?),
            (5, _) => format!("savereg\t%{register}, {}", codes.fixed(4)?),
            (8, _) => format!("savexmm\t%xmm{information}, {}", 16 * codes.fixed(2)?),
            (9, _) => format!("savexmm\t%xmm{information}, {}", codes.fixed(4)?),
            (10, 0) => "pushframe".to_owned(),
            (10, 1) => format!("pushframe\t{}code", if is_for_gas { "" } else { "@" }),
            _ => return None,
        };
        steps.push((distance.into(), step));
    }
    steps.reverse();
    steps.push((prologue.into(), "endprologue".to_owned()));
    // LLVM makes each record at least eight bytes long.
    let ending = if !occasions.is_empty() || count == 0 && !is_for_gas { 4 } else { 0 };
    let size = reader.offset().next_multiple_of(4) + ending;
    steps.is_sorted_by_key(|&(distance, _)| distance).then_some(Description { length: 0, steps, occasions, size })
}
