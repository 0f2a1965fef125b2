//! Writes `.debug_line`, choosing each opcode as gas does.

use gimli::constants as dw;
use hashbrown::HashMap;

use super::lines::{Row, Sequence};
use super::{LineFlags, LineRecord};
use crate::layout::Layout;
use crate::section::{Item, ItemKind, Position};
use crate::{Emitter, Error, SectionId, SymbolId, Value, leb128};

const LINE_BASE: i64 = -5;
const LINE_RANGE: u64 = 14;
/// How far `DW_LNS_const_add_pc` advances.
const CONSTANT_ADVANCE: u64 = 17;
/// The number of operands of each standard opcode. DWARF 2 has the first nine.
const OPERAND_COUNTS: [u8; 12] = [0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1];
/// A longer step might not fit in `DW_LNS_fixed_advance_pc` once the linker has changed it.
const LONGEST_FIXED_ADVANCE: u64 = 50_000;

/// Where the previous row was.
#[derive(Clone, Copy)]
struct Place {
    position: Position,
    address: i64,
    /// Under linker relaxation, the label that the next step is measured from.
    label: Option<SymbolId>,
}

struct Program<'a> {
    out: &'a mut Emitter,
    layout: &'a Layout,
    version: u8,
    opcode_base: u8,
    state: LineRecord,
    last: Option<Place>,
}

impl Emitter {
    /// Writes the line table, and a compilation unit for it unless the source has one.
    pub(super) fn emit_line_information(&mut self, layout: &Layout) {
        let sequences = std::mem::take(&mut self.lines.sequences);
        let has_unit = match self.dialect.lines.adds_unit {
            true => self.has_content(crate::DebugSection::Plain(".debug_info")),
            false => self.lines.first_directive.is_some(),
        };
        let location = self.lines.first_directive.unwrap_or(self.location);
        if self.has_content(crate::DebugSection::Plain(".debug_line")) {
            if !sequences.is_empty() && self.lines.first_directive.is_some() {
                self.report(location, Error::new("duplicate .debug_line sections"));
            }
            return;
        }
        if sequences.is_empty() && !has_unit {
            return;
        }
        if let Err(error) = self.lines.files.check() {
            return self.report(location, error);
        }
        let by_section = self.group_by_section(&sequences);
        let table = self.enter_debug_section(".debug_line");
        let version = self.dwarf_version();
        let opcode_base = if version == 2 { 10 } else { 13 };
        let start = self.position();
        self.with_length(|out| {
            out.line_header(version, opcode_base);
            for (section, sequences) in &by_section {
                let name = &out.sections[section.index()].key.name;
                if out.options.splits_line_table && name != b".text" {
                    let part = out.dialect.format.line_table_part(out, &name.clone());
                    out.switch_section(part, 0);
                }
                Program { out, layout, version, opcode_base, state: LineRecord::default(), last: None }
                    .section(*section, sequences);
                out.switch_section(table, 0);
            }
        });
        if self.options.splits_line_table {
            self.leave_length_to_linker(start);
        }
        if !has_unit {
            let sections: Vec<_> = by_section.iter().map(|&(section, _)| section).collect();
            self.emit_compilation_unit(table, &sections, layout);
        }
    }

    /// Makes the length of the table at `start`, in the current section, reach to a section that follows all its parts.
    fn leave_length_to_linker(&mut self, start: Position) {
        let last = self.dialect.format.line_table_part(self, b"_end");
        let length = Value::difference(self.label_at(self.start_of(last)), self.label_at(start)).plus(-4);
        self.chunk.bytes[..4].fill(0);
        let later = std::mem::take(&mut self.chunk.fixups);
        self.fixup(self.chunk.bytes.len(), crate::FixupKind::DATA4, length);
        self.chunk.fixups.extend(later.iter().copied());
    }

    /// Sections in the order of their first rows, each with its subsections in order.
    pub(super) fn group_by_section<'a>(&self, sequences: &'a [Sequence]) -> Vec<(SectionId, Vec<&'a Sequence>)> {
        let mut groups: Vec<(SectionId, Vec<&Sequence>)> = Vec::new();
        let mut index_of = HashMap::new();
        for sequence in sequences {
            let section = self.placements[sequence.chunk.index()].section;
            let index = *index_of.entry(section).or_insert(groups.len());
            if index == groups.len() {
                groups.push((section, Vec::new()));
            }
            groups[index].1.push(sequence);
        }
        for (section, members) in groups.iter_mut().filter(|(_, members)| members.len() > 1) {
            let chunks = &self.sections[section.index()].chunks;
            let number_of: HashMap<_, _> = chunks.iter().map(|&(number, chunk)| (chunk, number)).collect();
            members.sort_by_key(|sequence| number_of[&sequence.chunk]);
        }
        groups
    }

    fn line_header(&mut self, version: u8, opcode_base: u8) {
        self.integer(i64::from(version), 2);
        if version >= 5 {
            self.bytes(&[self.dialect.pointer_size, 0]);
        }
        self.with_length(|out| {
            out.bytes(&[out.dialect.line_address_unit]);
            if version >= 4 {
                // One operation to an instruction.
                out.bytes(&[1]);
            }
            out.bytes(&[1, LINE_BASE as u8, LINE_RANGE as u8, opcode_base]);
            out.bytes(&OPERAND_COUNTS[..usize::from(opcode_base) - 1]);
            let files = std::mem::take(&mut out.lines.files);
            if version >= 5 {
                files.write_with_forms(out)
            } else {
                files.write_inline(out)
            }
            out.lines.files = files;
        });
    }

    /// The position after all of a section's content.
    pub(super) fn end_of(&self, section: SectionId) -> Position {
        let start = self.start_of(section);
        let chunk = self.chunk_at(start.chunk);
        let end = Position { item: chunk.items.len() as u32, offset: chunk.bytes.len() as u32, ..start };
        self.sections[section.index()].closing_padding.unwrap_or(end)
    }
}

impl Program<'_> {
    fn section(&mut self, section: SectionId, sequences: &[&Sequence]) {
        for sequence in sequences {
            for row in &sequence.rows {
                self.row(Position { chunk: sequence.chunk, item: row.item, offset: row.offset }, row);
            }
        }
        self.step(self.out.end_of(section), None);
    }

    #[inline]
    fn row(&mut self, position: Position, row: &Row) {
        let record = row.record;
        self.set_registers(&record);
        let line_step = i64::from(record.line as i32) - i64::from(self.state.line as i32);
        let last_flags = std::mem::replace(&mut self.state, record).flags;
        // Only setting the address resets the view where the address may be the same.
        let resets = record.flags.has(LineFlags::RESETS_VIEW);
        if self.last.is_none_or(|last| resets && self.may_coincide(last.position, last_flags, position)) {
            let label = self.out.label_at(position);
            self.set_address(label);
            self.last = Some(Place { position, address: self.layout.address(position), label: Some(label) });
            return self.special(line_step, 0);
        }
        self.step(position, Some(line_step));
    }

    fn may_coincide(&self, last: Position, last_flags: LineFlags, next: Position) -> bool {
        let placement = self.out.placements[last.chunk.index()];
        let items = &self.out.chunk_at(self.out.start_of(placement.section).chunk).items;
        let item = |index: u32| items.get((placement.item_base + index) as usize);
        let adjoins =
            |index: u32, offset: u32| item(index).is_some_and(|item| item.offset == placement.byte_base + offset);
        // A row between a jump and the instruction fused with it lies before the jump's own padding, which is empty.
        let is_in_pair = || last.item.checked_sub(1).and_then(item).is_some_and(Item::pads_branch);
        let opens_run = item(last.item)
            .is_some_and(|item| matches!(item.kind, ItemKind::Branch { .. }) && !is_in_pair() || item.is_bare());
        match (last.chunk == next.chunk, last.item == next.item) {
            (false, _) => self.layout.address(last) == self.layout.address(next),
            (true, true) => last.offset == next.offset,
            (true, false) => {
                let has_moved_on = last_flags.has(LineFlags::IS_DEFERRED) && self.out.dialect.run_sizes.moves_rows;
                let ends_block = !has_moved_on && self.out.lines.breaks.contains(last);
                let ends_run = ends_block || !opens_run && adjoins(last.item, last.offset);
                let follows_padded =
                    item(next.item - 1).and_then(Item::padded_end) == Some(placement.byte_base + next.offset);
                ends_run && (follows_padded || adjoins(next.item - 1, next.offset))
            }
        }
    }

    #[inline]
    fn set_registers(&mut self, record: &LineRecord) {
        let out = self.out.data_buffer();
        let mut with_operand = |opcode: dw::DwLns, operand: u32| {
            out.push(opcode.0);
            leb128::push_unsigned(out, u64::from(operand));
        };
        if record.file != self.state.file {
            with_operand(dw::DW_LNS_set_file, record.file);
        }
        if record.column != self.state.column {
            with_operand(dw::DW_LNS_set_column, record.column);
        }
        if record.discriminator != 0 {
            let size = leb128::size(i64::from(record.discriminator), false) as u8;
            out.extend_from_slice(&[0, 1 + size, dw::DW_LNE_set_discriminator.0]);
            leb128::push_unsigned(out, u64::from(record.discriminator));
        }
        if record.isa != self.state.isa && self.version > 2 {
            out.push(dw::DW_LNS_set_isa.0);
            leb128::push_unsigned(out, u64::from(record.isa));
        }
        if record.flags.has(LineFlags::IS_STATEMENT) != self.state.flags.has(LineFlags::IS_STATEMENT) {
            out.push(dw::DW_LNS_negate_stmt.0);
        }
        if record.flags.0 & !LineFlags::IS_DEFERRED.0 > LineFlags::IS_STATEMENT.0 {
            let switches = [
                (LineFlags::BASIC_BLOCK, dw::DW_LNS_set_basic_block),
                (LineFlags::PROLOGUE_END, dw::DW_LNS_set_prologue_end),
                (LineFlags::EPILOGUE_BEGIN, dw::DW_LNS_set_epilogue_begin),
            ];
            let is_on =
                |&(flag, opcode): &(LineFlags, dw::DwLns)| record.flags.has(flag) && opcode.0 < self.opcode_base;
            out.extend(switches.into_iter().filter(is_on).map(|(_, opcode)| opcode.0));
        }
    }

    fn set_address(&mut self, label: SymbolId) {
        self.out.bytes(&[0, 1 + self.out.dialect.pointer_size, dw::DW_LNE_set_address.0]);
        self.out.pointer(Value::symbol(label));
    }

    /// Moves to `position` and adds a row, or ends the sequence if there is no `line_step`.
    #[inline]
    fn step(&mut self, position: Position, line_step: Option<i64>) {
        let address = self.layout.address(position);
        let known = self.last.filter(|last| last.position == position).and_then(|last| last.label);
        let label = self.out.dialect.linker_relaxation.then(|| known.unwrap_or_else(|| self.out.label_at(position)));
        let Some(last) = self.last.replace(Place { position, address, label }) else { return };
        let distance = (address - last.address) as u64;
        let unit = u64::from(self.out.dialect.line_address_unit);
        let advance = distance >> unit.trailing_zeros();
        match (label.zip(last.label), line_step) {
            (Some((to, from)), _) => self.relocated_step(to, from, distance, line_step),
            (None, Some(line_step)) => self.special(line_step, advance),
            (None, None) if advance == CONSTANT_ADVANCE => self.out.bytes(&[dw::DW_LNS_const_add_pc.0]),
            (None, None) if advance != 0 => self.advance_pc(advance),
            (None, None) => {}
        }
        if line_step.is_none() {
            self.out.bytes(&[0, 1, dw::DW_LNE_end_sequence.0]);
        }
    }

    /// A step that the linker can adjust.
    fn relocated_step(&mut self, to: SymbolId, from: SymbolId, distance: u64, line_step: Option<i64>) {
        if let Some(line_step) = line_step {
            self.advance_line(line_step);
        }
        if distance > LONGEST_FIXED_ADVANCE {
            self.set_address(to);
        } else {
            self.out.bytes(&[dw::DW_LNS_fixed_advance_pc.0]);
            self.out.value(Value::difference(to, from), 2);
        }
        if line_step.is_some() {
            self.out.bytes(&[dw::DW_LNS_copy.0]);
        }
    }

    fn advance_line(&mut self, line_step: i64) {
        let out = self.out.data_buffer();
        out.push(dw::DW_LNS_advance_line.0);
        leb128::push_signed(out, line_step);
    }

    fn advance_pc(&mut self, advance: u64) {
        self.out.bytes(&[dw::DW_LNS_advance_pc.0]);
        self.out.unsigned(advance);
    }

    /// Adds a row with a special opcode where one fits.
    #[inline]
    fn special(&mut self, mut line_step: i64, advance: u64) {
        let is_far = (line_step - LINE_BASE) as u64 >= LINE_RANGE;
        if is_far {
            self.advance_line(std::mem::take(&mut line_step));
        }
        let in_place = (line_step - LINE_BASE) as u64 + u64::from(self.opcode_base);
        let opcode = |advance: u64| u8::try_from(in_place.saturating_add(advance.saturating_mul(LINE_RANGE))).ok();
        let last = if line_step == 0 && advance == 0 {
            dw::DW_LNS_copy.0
        } else if let Some(opcode) = opcode(advance) {
            opcode
        } else if let Some(opcode) = advance.checked_sub(CONSTANT_ADVANCE).and_then(opcode) {
            self.out.data_buffer().push(dw::DW_LNS_const_add_pc.0);
            opcode
        } else {
            self.advance_pc(advance);
            if is_far { dw::DW_LNS_copy.0 } else { in_place as u8 }
        };
        self.out.data_buffer().push(last);
    }
}
