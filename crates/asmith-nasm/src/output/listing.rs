//! The listing: each line of source beside its offset and its bytes, in NASM's columns.

use std::collections::BTreeMap;

use crate::program::{Program, Row};

const BYTES_PER_ROW: usize = 9;
/// A line that makes more shows only so many.
const MOST_SHOWN: usize = 32 * BYTES_PER_ROW;

/// A file's name and a line's number.
type Site<'a> = (&'a [u8], u32);

struct Lister<'a> {
    program: &'a Program,
    /// All that a macro makes counts for the line that calls it.
    rows: BTreeMap<Site<'a>, Vec<&'a Row>>,
    includes: BTreeMap<Site<'a>, Vec<usize>>,
    out: Vec<u8>,
}

pub fn write(program: &Program) -> Vec<u8> {
    let history = &program.reporter.sources.history;
    let mut lister = Lister { program, rows: BTreeMap::new(), includes: BTreeMap::new(), out: Vec::new() };
    for row in &program.rows {
        history.debug_site(row.location).into_iter().for_each(|site| lister.rows.entry(site).or_default().push(row));
    }
    for (index, file) in program.listed.iter().enumerate() {
        let site = file.included_at.and_then(|location| history.debug_site(location));
        site.into_iter().for_each(|site| lister.includes.entry(site).or_default().push(index));
    }
    program.listed.iter().position(|file| file.included_at.is_none()).into_iter().for_each(|main| lister.file(main, 0));
    lister.out
}

impl Lister<'_> {
    fn file(&mut self, index: usize, depth: usize) {
        let file = &self.program.listed[index];
        let level = if depth > 0 { format!("<{depth}>") } else { String::new() };
        for (number, line) in (1..).zip(file.text.split_inclusive(|&byte| byte == b'\n')) {
            let rows = self.rows.remove(&(&file.name[..], number)).unwrap_or_default();
            let mut columns: Vec<_> = rows.iter().flat_map(|row| self.columns(row)).collect();
            columns.resize(columns.len().max(1), String::new());
            for (place, column) in columns.iter().enumerate() {
                let head = format!("{number:6} {column:29}{level:4}");
                let text = [head.as_bytes(), if place == 0 { line } else { b"" }].concat();
                self.out.extend(text.trim_ascii_end().iter().chain(b"\n"));
            }
            for included in self.includes.remove(&(&file.name[..], number)).unwrap_or_default() {
                self.file(included, depth + 1);
            }
        }
    }

    fn columns(&self, row: &Row) -> Vec<String> {
        let Row { range, section, .. } = row;
        let Some(bytes) = self.program.sections[*section as usize].bytes.get(range.start as usize..range.end as usize)
        else {
            return vec![format!("{:08X} <res {:X}h>", range.start, range.end - range.start)];
        };
        let column = |(place, chunk): (usize, &[u8])| {
            let mut text = format!("{:08X} ", range.start as usize + place * BYTES_PER_ROW);
            text.extend(chunk.iter().map(|byte| format!("{byte:02X}")));
            text + if (place + 1) * BYTES_PER_ROW < bytes.len() { "-" } else { "" }
        };
        bytes[..bytes.len().min(MOST_SHOWN)].chunks(BYTES_PER_ROW).enumerate().map(column).collect()
    }
}
