//! Gives the numbers in a C++ exception table their labels back, so that they follow the code when it is edited.

use gimli::constants as dw;

use crate::draft::Draft;
use crate::model::Position;
use crate::reader::Reader;
use crate::text::Text;

/// A field that holds `to - from`.
struct Distance {
    offset: u64,
    length: u64,
    is_leb128: bool,
    from: Position,
    to: Position,
}

struct Table<'a> {
    reader: Reader<'a>,
    pointers: &'a dyn super::Pointers,
    section: usize,
    distances: Vec<Distance>,
}

/// Adds pieces for the table at `start`, which belongs to the code at `function`. A table of another layout stays data.
pub fn restore(draft: &mut Draft<'_>, start: Position, function: Position, pointers: &dyn super::Pointers) {
    let object = draft.object;
    let section = &object.sections[start.section];
    let Some(reader) = Reader::new(&section.bytes, start.offset).filter(|_| draft.is_plain_data(start.section)) else {
        return;
    };
    let mut table = Table { reader, pointers, section: start.section, distances: Vec::new() };
    if table.read(function).is_none() {
        return;
    }
    for Distance { offset, length, is_leb128, from, to } in table.distances {
        let is_wanted = from.offset.max(to.offset) <= object.sections[to.section].size
            && section.relocations_in(offset, offset + length).is_empty()
            && !draft.texts[start.section].straddles_stop(offset, length);
        if !is_wanted {
            continue;
        }
        let mut difference = Vec::new();
        draft.names.label_after(&mut difference, to, from);
        draft.names.label(difference.text("-"), from);
        let is_padded = length > 1 && section.bytes[(offset + length - 1) as usize] == 0;
        draft.texts[start.section].piece(offset, length, |out| match (is_leb128, is_padded) {
            (false, _) => out.directive(".long").bytes(&difference),
            (true, false) => out.directive(".uleb128").bytes(&difference),
            (true, true) => write_padded(out, &difference, length),
        });
    }
}

/// A LEB128 number with more bytes than it needs.
fn write_padded<'o>(out: &'o mut Vec<u8>, expression: &[u8], length: u64) -> &'o mut Vec<u8> {
    (0..length).fold(out.directive(".byte"), |out, index| {
        let out = out.text("(((").bytes(expression).text(")>>").decimal(7 * index).text(")&0x7f)");
        out.text(if index + 1 < length { "|0x80, " } else { "" })
    })
}

impl Table<'_> {
    fn read(&mut self, function: Position) -> Option<()> {
        (self.reader.byte()? == dw::DW_EH_PE_omit.0).then_some(())?;
        if self.reader.byte()? != dw::DW_EH_PE_omit.0 {
            self.length()?;
        }
        let is_leb128 = match dw::DwEhPe(self.reader.byte()?) {
            dw::DW_EH_PE_uleb128 => true,
            dw::DW_EH_PE_udata4 | dw::DW_EH_PE_sdata4 => false,
            _ => return None,
        };
        let length = self.length()?;
        // With fields of a fixed size, no edit changes the table's own lengths. RISC-V would relocate them, in a way that old
        // linkers do not know.
        if !is_leb128 {
            self.distances.clear();
        }
        self.reader = self.reader.take(length)?;
        while !self.reader.rest().is_empty() {
            let start = self.distance(function, is_leb128)?;
            self.distance(start, is_leb128)?;
            // Zero stands for no landing pad.
            if self.distance(function, is_leb128)? == function {
                self.distances.pop();
            }
            self.reader.unsigned()?;
        }
        Some(())
    }

    /// Reads the distance from `from` to another place, and returns that place.
    fn distance(&mut self, from: Position, is_leb128: bool) -> Option<Position> {
        let offset = self.reader.offset();
        let distance = if is_leb128 { self.reader.unsigned()? } else { self.reader.fixed(4)? };
        let distance = self.pointers.distance(Position { section: self.section, offset }).unwrap_or(distance);
        let to = Position { offset: from.offset.checked_add(distance)?, ..from };
        self.distances.push(Distance { offset, length: self.reader.offset() - offset, is_leb128, from, to });
        Some(to)
    }

    /// Reads a distance that counts from its own end.
    fn length(&mut self) -> Option<u64> {
        let mut ahead = self.reader;
        let length = ahead.unsigned()?;
        self.distance(Position { section: self.section, offset: ahead.offset() }, true)?;
        Some(length)
    }
}
