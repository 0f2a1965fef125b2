//! Prints the directives that become the header's flags and load commands.

use asmith_formats::macho::{Deployment, HINT_KINDS, Version};
use object::macho::DICE_KIND_JUMP_TABLE32;

use super::{DataRegion, MachO};
use crate::draft::Draft;
use crate::model::Position;
use crate::section_text::{Form, Rank};
use crate::source::Wrapping;
use crate::text::Text;

/// By `DICE_KIND_*`.
const REGION_OPERANDS: [&str; 5] = ["", "", "\tjt8", "\tjt16", "\tjt32"];

pub fn restore(file: &MachO<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
    let commands = &file.commands;
    if let Some(deployment) = &commands.deployment {
        write_deployment(&mut wrapping.prologue, deployment);
    }
    for words in &commands.linker_options {
        let out = wrapping.prologue.directive(".linker_option");
        words
            .iter()
            .enumerate()
            .fold(out, |out, (index, word)| out.text(if index > 0 { ", " } else { "" }).string(word))
            .text("\n");
    }
    commands.data_regions.iter().for_each(|region| restore_region(file, region, draft));
    for (kind, places) in &commands.hints {
        let out = wrapping.epilogue.directive(".loh").text(HINT_KINDS[usize::from(*kind) - 1].0);
        for (index, &place) in places.iter().enumerate() {
            draft.names.label(out.text(if index > 0 { ", " } else { " " }), place);
        }
        out.text("\n");
    }
    if commands.splits_at_symbols {
        wrapping.epilogue.text("\t.subsections_via_symbols\n");
    }
}

fn write_deployment(out: &mut Vec<u8>, deployment: &Deployment) {
    match (deployment.uses_older_command, deployment.platform.name) {
        (true, "macos") => out.directive(".macosx_version_min"),
        (true, name) => out.directive(&format!(".{name}_version_min")),
        (false, name) => out.directive(".build_version").text(name).text(", "),
    };
    write_version(out, deployment.minimum);
    if deployment.sdk != Version::default() {
        write_version(out.text(" sdk_version "), deployment.sdk);
    }
    out.text("\n");
}

fn write_version(out: &mut Vec<u8>, version: Version) {
    let (major, minor, update) = version.parts();
    out.decimal(major.into()).text(", ").decimal(minor.into());
    if update != 0 {
        out.text(", ").decimal(update.into());
    }
}

fn restore_region(file: &MachO<'_>, region: &DataRegion, draft: &mut Draft<'_>) {
    let DataRegion { start, length, kind } = *region;
    let (body, end) = (&mut draft.texts[start.section], start.offset + length);
    let operand = REGION_OPERANDS.get(usize::from(kind)).copied().unwrap_or_default();
    body.mark(start.offset, Rank::Opening, Form::Lines, |out| out.text("\t.data_region").text(operand));
    body.mark(end, if length == 0 { Rank::Opening } else { Rank::Closing }, Form::Lines, |out| {
        out.text("\t.end_data_region")
    });
    body.stops.extend([start.offset, end]);
    if u32::from(kind) == DICE_KIND_JUMP_TABLE32 && length % 4 == 0 {
        restore_jump_tables(file, region, draft);
    }
}

/// Compilers put a function's tables after its code, each entry the distance from its own table to a block.
/// A wrong guess at where a table starts gives the same bytes.
fn restore_jump_tables(file: &MachO<'_>, region: &DataRegion, draft: &mut Draft<'_>) {
    let section = &file.object.sections[region.start.section];
    let end = region.start.offset + region.length;
    let starts = table_starts(file, region);
    for offset in (region.start.offset..end).step_by(4) {
        let Some(&table) = starts[..starts.partition_point(|&start| start <= offset)].last() else { continue };
        let table = Position { offset: table, ..region.start };
        let block = table.plus(section.signed(offset, 4).unwrap_or_default());
        let is_entry = block.offset < region.start.offset && file.atom_at(block) == file.atom_at(table);
        if is_entry && section.relocations_in(offset.saturating_sub(7), offset + 4).is_empty() {
            draft.texts[table.section].piece(offset, 4, |out| {
                draft.names.label(out.directive(".long"), block);
                draft.names.label(out.text("-"), table);
                out
            });
        }
    }
}

/// The offsets in the region that a `lea` of its function takes the address of, in order.
fn table_starts(file: &MachO<'_>, region: &DataRegion) -> Vec<u64> {
    const LEA: u8 = 0x8d;
    const IGNORING_REGISTER: u8 = 0xc7;
    const FROM_RIP: u8 = 0x05;
    const LENGTH: usize = 6;
    let function = file.atom_at(region.start).and_then(|symbol| file.object.symbols[symbol].position());
    let first = function.map_or(region.start.offset, |function| function.offset);
    let code = file.object.sections[region.start.section].bytes.get(first as usize..region.start.offset as usize);
    let targets = code.unwrap_or_default().windows(LENGTH).zip(first + LENGTH as u64..).filter_map(|(bytes, next)| {
        let &[LEA, modrm, a, b, c, d] = bytes else { return None };
        (modrm & IGNORING_REGISTER == FROM_RIP)
            .then(|| next.wrapping_add_signed(i32::from_le_bytes([a, b, c, d]).into()))
    });
    let mut starts: Vec<_> =
        targets.filter(|target| target.wrapping_sub(region.start.offset) < region.length).collect();
    starts.sort_unstable();
    starts
}
