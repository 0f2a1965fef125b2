//! Turns a location back into a file and line, and the calls that led there.
//!
//! A location is a line's serial number. The lines of the main files count up from 1; each include and expansion
//! takes a range of the upper half.

use std::collections::BTreeMap;
use std::ops::Range;

use asmith_core::Location;

use crate::{Diagnostic, Note, Site};

const FIRST_NESTED: u32 = 1 << 31;
/// No path is longer. Each diagnostic has a copy of a name, and a line marker may give any.
const LONGEST_NAME: usize = 4096;
/// How many calls are listed at each end of a long chain.
const CALLS_AT_EACH_END: usize = 3;

/// Text that was made from a body of lines elsewhere.
#[derive(Clone, Copy, Debug)]
pub struct Expansion {
    /// The body's first line.
    pub body: Location,
    pub body_lines: u32,
    pub caller: Location,
    pub is_macro: bool,
}

#[derive(Clone, Copy, Debug)]
enum Origin {
    /// `name` indexes `History::names`.
    File {
        name: u32,
        included_at: Option<Location>,
    },
    Expansion(Expansion),
}

impl Origin {
    fn verb(self) -> &'static str {
        match self {
            Self::File { .. } => "included",
            Self::Expansion(Expansion { is_macro: true, .. }) => "macro invoked",
            Self::Expansion(_) => "repeated",
        }
    }
}

/// From a line marker on, lines count from `line` in another file.
#[derive(Clone, Copy, Debug)]
struct Marker {
    name: u32,
    line: u32,
}

/// A line of a file, whatever line markers say.
#[derive(Clone, Copy, Debug)]
pub struct Written<'a> {
    pub file: &'a [u8],
    /// From 0.
    pub line_index: usize,
    pub location: Location,
}

/// The text of inline asm, which diagnostics show as its author wrote it.
pub trait Template: Send {
    /// The text that is assembled.
    fn text(&self) -> &[u8];

    /// Makes a diagnostic about the text's line of this index show the template instead.
    fn point(&self, line_index: usize, diagnostic: &mut Diagnostic);
}

pub struct History {
    /// Each with its first location, in order: those of main files, then the nested.
    origins: [Vec<(u32, Origin)>; 2],
    next_nested: u32,
    names: Vec<Vec<u8>>,
    /// `None` returns to the file's own name and lines.
    markers: BTreeMap<u32, Option<Marker>>,
    /// Inline asm, with the locations of its lines, in order.
    templates: Vec<(Range<u32>, Box<dyn Template>)>,
}

impl Default for History {
    fn default() -> Self {
        Self {
            origins: Default::default(),
            next_nested: FIRST_NESTED,
            names: Vec::new(),
            markers: BTreeMap::new(),
            templates: Vec::new(),
        }
    }
}

impl History {
    pub fn start_file(&mut self, name: &[u8], first: Location) {
        let name = self.name(name);
        self.origins[0].push((first.0, Origin::File { name, included_at: None }));
    }

    /// Gives the locations after `start` to inline asm that stands at `line` of `file`. Returns the next free one.
    pub fn start_template(&mut self, instance: Box<dyn Template>, file: &str, line: u32, start: Location) -> Location {
        let lines = memchr::memchr_iter(b'\n', instance.text()).count() as u32 + 1;
        let locations = start.0.saturating_add(1)..start.0.saturating_add(1).saturating_add(lines);
        self.start_file(file.as_bytes(), start);
        let marker = Some(Marker { name: self.name(file.as_bytes()), line });
        self.markers.extend(locations.clone().map(|location| (location, marker)));
        self.templates.push((locations.clone(), instance));
        Location(locations.end)
    }

    /// If the text at `location` is written in a template, makes `diagnostic` show that, and returns true.
    pub fn point_into_template(&self, location: Location, diagnostic: &mut Diagnostic) -> bool {
        let Some((_, _, Location(at))) = self.body_of(location) else { return false };
        let found = self.templates.get(self.templates.partition_point(|(locations, _)| locations.end <= at));
        let found = found.filter(|(locations, _)| locations.contains(&at));
        found.inspect(|(locations, instance)| instance.point((at - locations.start) as usize, diagnostic)).is_some()
    }

    /// Returns the location of the file's first line.
    pub fn start_include(&mut self, name: &[u8], lines: usize, included_at: Location) -> Location {
        let name = self.name(name);
        self.nest(Origin::File { name, included_at: Some(included_at) }, lines)
    }

    /// Like [`start_include`](Self::start_include), for text that no line has asked for.
    pub fn start_root(&mut self, name: &[u8], lines: usize) -> Location {
        let name = self.name(name);
        self.nest(Origin::File { name, included_at: None }, lines)
    }

    /// Returns the location of the first line of `copies` copies of a body.
    pub fn start_expansion(&mut self, expansion: Expansion, copies: usize) -> Location {
        self.nest(Origin::Expansion(expansion), copies.saturating_mul(expansion.body_lines as usize))
    }

    fn nest(&mut self, origin: Origin, lines: usize) -> Location {
        let first = self.next_nested;
        self.next_nested = first.saturating_add(u32::try_from(lines.saturating_add(1)).unwrap_or(u32::MAX));
        self.origins[1].push((first, origin));
        Location(first)
    }

    /// Gives another name to the lines after `location`, as `.file "name"` does if a line marker is in force.
    pub fn rename(&mut self, location: Location, name: &[u8]) {
        let first = self.body_of(location).map_or(u32::MAX, |(_, first, _)| first);
        let marker =
            self.markers.range(..=location.0).next_back().filter(|&(&from, marker)| from > first && marker.is_some());
        if let Some((_, line)) = marker.and(self.in_file(location)) {
            self.mark(location, Some(name), line.wrapping_add(1));
        }
    }

    /// Says that the line after `location` is `line` of the file called `name`, or of the same file without one.
    pub fn mark(&mut self, location: Location, name: Option<&[u8]>, line: u32) {
        let name = match name {
            Some([]) => None,
            Some(name) => Some(self.name(name)),
            None => self.in_file(location).map(|(name, _)| name),
        };
        self.markers.insert(location.0.saturating_add(1), name.map(|name| Marker { name, line }));
    }

    fn name(&mut self, name: &[u8]) -> u32 {
        let name = &name[..LONGEST_NAME.min(name.len())];
        if self.names.last().is_none_or(|last| last != name) {
            self.names.push(name.to_owned());
        }
        self.names.len() as u32 - 1
    }

    fn origin(&self, location: Location) -> Option<(u32, Origin)> {
        let origins = &self.origins[usize::from(Self::is_nested(location))];
        origins[..origins.partition_point(|&(first, _)| first <= location.0)].last().copied()
    }

    /// Follows expansions back to their bodies. Gives a file's name, its first location, and the location in it.
    fn body_of(&self, mut location: Location) -> Option<(u32, u32, Location)> {
        loop {
            match self.origin(location)? {
                (first, Origin::Expansion(Expansion { body, body_lines, .. })) if body.0 < first => {
                    location = Location(body.0.saturating_add((location.0 - first) % body_lines.max(1)).min(first - 1));
                }
                (_, Origin::Expansion(_)) => return None,
                (first, Origin::File { name, .. }) => return Some((name, first, location)),
            }
        }
    }

    /// Where the text at `location` is written.
    pub fn written(&self, location: Location) -> Option<Written<'_>> {
        let (name, first, location) = self.body_of(location)?;
        Some(Written { file: &self.names[name as usize], line_index: (location.0 - first) as usize, location })
    }

    /// The name and line that line markers give to the place where the text at `location` is written.
    fn in_file(&self, location: Location) -> Option<(u32, u32)> {
        let (name, first, location) = self.body_of(location)?;
        Some(match self.markers.range(first..=location.0).next_back() {
            Some((&from, &Some(Marker { name, line }))) if from > first => (name, line.wrapping_add(location.0 - from)),
            _ => (name, location.0 - first + 1),
        })
    }

    pub fn site(&self, location: Location) -> Option<Site> {
        self.in_file(location).map(|place| self.site_at(place))
    }

    fn site_at(&self, (name, line): (u32, u32)) -> Site {
        Site { file: String::from_utf8_lossy(&self.names[name as usize]).into_owned(), line }
    }

    /// The place that a line table gives for `location`: all of a macro's text counts as the line that called it.
    pub fn debug_site(&self, location: Location) -> Option<(&[u8], u32)> {
        let outermost_call =
            self.callers(location).filter(|&(_, origin)| matches!(origin, Origin::Expansion(e) if e.is_macro)).last();
        let (name, line) = self.in_file(outermost_call.map_or(location, |(caller, _)| caller))?;
        Some((&self.names[name as usize], line))
    }

    /// Whether `location` is in an include or an expansion, whose text may be many times the size of the input.
    pub fn is_nested(location: Location) -> bool {
        location.0 >= FIRST_NESTED
    }

    /// The line in a file whose macro call or repeat made the text at `location`, or `location` if none did.
    pub fn outermost_expansion(&self, location: Location) -> Location {
        let calls = self.callers(location).filter(|(_, origin)| matches!(origin, Origin::Expansion(_)));
        calls.last().map_or(location, |(caller, _)| caller)
    }

    /// The lines that called, repeated or included the text at `location`, innermost first.
    /// A line that calls itself is listed once, and the middle of a long chain is left out.
    pub fn chain(&self, location: Location) -> Vec<Note> {
        let calls: Vec<_> =
            self.callers(location).map(|(caller, origin)| (self.in_file(caller), origin.verb())).collect();
        let runs: Vec<_> = calls.chunk_by(PartialEq::eq).collect();
        let note = |run: &&[(Option<(u32, u32)>, &str)]| {
            let (place, verb) = run[0];
            let times = if run.len() > 1 { format!(" ({} times)", run.len()) } else { String::new() };
            Note::new(place.map(|place| self.site_at(place)), format!("{verb} from here{times}"))
        };
        if runs.len() <= 2 * CALLS_AT_EACH_END + 1 {
            return runs.iter().map(note).collect();
        }
        let (inner, rest) = runs.split_at(CALLS_AT_EACH_END);
        let (middle, outer) = rest.split_at(rest.len() - CALLS_AT_EACH_END);
        let left_out: usize = middle.iter().map(|run| run.len()).sum();
        let site = middle[0][0].0.map(|place| self.site_at(place));
        let gap = Note::new(site, format!("{} from here, through {} more calls", middle[0][0].1, left_out - 1));
        inner.iter().map(note).chain([gap]).chain(outer.iter().map(note)).collect()
    }

    fn callers(&self, mut location: Location) -> impl Iterator<Item = (Location, Origin)> {
        std::iter::from_fn(move || {
            let (first, origin) = self.origin(location)?;
            location = match origin {
                Origin::File { included_at, .. } => included_at,
                Origin::Expansion(expansion) => Some(expansion.caller),
            }
            .filter(|caller| caller.0 < first)?;
            Some((location, origin))
        })
    }
}
