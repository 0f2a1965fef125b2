//! A flat binary: gives the sections their places, and fills in every address.

use asmith_core::{Error, Location, error, lossy};

use crate::expression::Base;
use crate::program::Program;
use crate::program::sections::{Placement, Section};

const DEFAULT_ALIGNMENT: u64 = 4;

type Fault = (Error, Location);

/// Where a section's bytes are loaded, and where its code runs.
#[derive(Clone, Copy, Default)]
struct Place {
    start: u64,
    address: u64,
}

pub fn link(program: &mut Program) -> Vec<u8> {
    if program.reporter.has_errors() {
        return Vec::new();
    }
    let linked = place_all(program).and_then(|places| {
        relocate(program, &places);
        join(program, &places)
    });
    linked.map_err(|(error, location)| program.reporter.fail(error, location)).unwrap_or_default()
}

fn fault(section: &Section, what: &str) -> Fault {
    (error!("section `{}' {what}", lossy(&section.name)), section.location)
}

/// The sections that hold bytes, or those that do not. Each comes right after the one that it follows.
fn chained(sections: &[Section], is_zero_fill: bool) -> Result<Vec<usize>, Fault> {
    let leader = |index: usize| sections[index].in_file.follows.as_ref().filter(|_| !is_zero_fill);
    let members = || (0..sections.len()).filter(|&index| sections[index].is_zero_fill == is_zero_fill);
    let follower: hashbrown::HashMap<_, _> = members().filter_map(|index| Some((leader(index)?, index))).collect();
    let chain =
        |first| std::iter::successors(Some(first), |&index: &usize| follower.get(&sections[index].name).copied());
    let order: Vec<_> = members().filter(|&index| leader(index).is_none()).flat_map(chain).collect();
    match members().find(|index| order.len() < members().count() && !order.contains(index)) {
        Some(lost) => {
            Err(fault(&sections[lost], "follows one that is unknown, is followed by another, or follows it in turn"))
        }
        None => Ok(order),
    }
}

fn place_all(program: &Program) -> Result<Vec<Place>, Fault> {
    let sections = &program.sections;
    let (filled, empty) = (chained(sections, false)?, chained(sections, true)?);
    let mut places = vec![Place::default(); sections.len()];
    let aligned = |end: u64, alignment: u64| end.checked_next_multiple_of(alignment).unwrap_or(u64::MAX);
    let alignment_of = |section: &Section| Some(section.alignment).filter(|&alignment| alignment > 0);
    // A section with a start of its own leads those that come after it.
    let mut groups: Vec<_> = filled.chunk_by(|_, &next| sections[next].in_file.start.is_none()).collect();
    groups.sort_by_key(|group| sections[group[0]].in_file.start);
    let mut end = program.settings.origin.unwrap_or(0);
    let order: Vec<_> = groups.concat().into_iter().chain(empty).collect();
    for (rank, &index) in order.iter().enumerate() {
        let section = &sections[index];
        let alignment = alignment_of(section).unwrap_or(if rank == 0 { 1 } else { DEFAULT_ALIGNMENT });
        let start = section.in_file.start.unwrap_or(aligned(end, alignment));
        if start < end && section.size > 0 && !section.is_zero_fill {
            return Err(fault(section, "overlaps another, or begins before the program's origin"));
        }
        places[index].start = start;
        end = if section.size > 0 { start.saturating_add(section.size) } else { end.max(start) };
    }
    let mut is_placed = vec![false; sections.len()];
    for _ in 0..sections.len() {
        for (rank, &index) in order.iter().enumerate() {
            let section = &sections[index];
            let Placement { start, follows, alignment } = &section.in_memory;
            let follows = follows.as_ref().or(section.in_file.follows.as_ref().filter(|_| section.is_zero_fill));
            let leader = match follows {
                Some(name) => Some(
                    sections
                        .iter()
                        .position(|other| other.name == *name)
                        .ok_or_else(|| fault(section, "follows an unknown one"))?,
                ),
                None if section.is_zero_fill && section.in_file.start.is_none() || alignment.is_some() => {
                    rank.checked_sub(1).map(|rank| order[rank])
                }
                None => None,
            };
            places[index].address = match (start, leader) {
                (Some(start), _) => *start,
                (None, Some(leader)) if !is_placed[leader] => continue,
                (None, Some(leader)) => {
                    let alignment = alignment.or(alignment_of(section)).unwrap_or(DEFAULT_ALIGNMENT);
                    aligned(places[leader].address.saturating_add(sections[leader].size), alignment)
                }
                (None, None) => aligned(places[index].start, alignment.unwrap_or(1)),
            };
            is_placed[index] = true;
        }
        if !is_placed.contains(&false) {
            break;
        }
    }
    is_placed
        .iter()
        .position(|is_placed| !is_placed)
        .map_or(Ok(places), |lost| Err(fault(&sections[lost], "is in a circle of `vfollows'")))
}

fn relocate(program: &mut Program, places: &[Place]) {
    let start_of = |&(symbol, section, is_virtual): &(u32, u32, bool)| {
        let (place, is_zero_fill) = (places[section as usize], program.sections[section as usize].is_zero_fill);
        (symbol, if is_virtual || is_zero_fill { place.address } else { place.start })
    };
    let starts: hashbrown::HashMap<_, _> = program.settings.section_symbols.iter().map(start_of).collect();
    for (index, place) in places.iter().enumerate() {
        for field in std::mem::take(&mut program.sections[index].relocations) {
            let base = match field.value.base {
                None => Some(0),
                Some(Base::Section(section)) => Some(places[section as usize].address),
                Some(Base::Import(symbol)) => starts.get(&symbol).copied(),
            };
            let from = if field.usage.is_relative() {
                place.address.wrapping_add(field.offset + u64::from(field.size))
            } else {
                0
            };
            let result = base
                .ok_or_else(|| Error::new("binary output format does not support external references"))
                .and_then(|base| {
                    let number = field.value.number.wrapping_add(base.wrapping_sub(from) as i64);
                    program.check_fits(number, field.size);
                    field.store(number, &mut program.sections[index].bytes)
                });
            program.report_notices(field.location, &[]);
            result.unwrap_or_else(|error| program.reporter.fail(error, field.location));
        }
    }
}

fn join(program: &Program, places: &[Place]) -> Result<Vec<u8>, Fault> {
    let mut filled: Vec<_> =
        program.sections.iter().zip(places).filter(|(section, _)| !section.bytes.is_empty()).collect();
    filled.sort_by_key(|(_, place)| place.start);
    let origin = program.settings.origin.or(program.sections[0].in_file.start).unwrap_or(0);
    let (mut file, limit) = (Vec::new(), program.reporter.sources.limits.section_size);
    for (section, place) in filled {
        let offset = place.start.checked_sub(origin).filter(|&offset| offset <= limit);
        let offset =
            offset.ok_or_else(|| fault(section, &format!("does not start within {limit} bytes of the origin")))?;
        file.resize(offset as usize, 0);
        file.extend_from_slice(&section.bytes);
    }
    Ok(file)
}
