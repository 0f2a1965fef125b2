//! Files: the main one, includes, and the packages of standard macros.

use std::borrow::Cow;

use asmith_core::{Error, Location, Result, error};
use asmith_syntax::diagnostic::hints;
use asmith_syntax::source::{Lines, mend_line_endings};
use hashbrown::{HashMap, HashSet};

use super::{Frame, FrameKind, Preprocessor};
use crate::program::Listed;
use crate::token::{Kind, Token};

const STANDARD: &str = include_str!("packages/standard.inc");
const PACKAGES: [(&str, &str); 5] = [
    ("altreg", include_str!("packages/altreg.inc")),
    ("fp", include_str!("packages/fp.inc")),
    ("ifunc", include_str!("packages/ifunc.inc")),
    ("masm", include_str!("packages/masm.inc")),
    ("smartalign", include_str!("packages/smartalign.inc")),
];

/// A file that has been cut into lines.
#[derive(Clone)]
struct Known {
    path: Vec<u8>,
    lines: std::ops::Range<u32>,
    length: usize,
}

#[derive(Default)]
pub struct Files {
    /// By the name that source has for it.
    known: HashMap<Vec<u8>, Known>,
    used_packages: HashSet<&'static str>,
    depth: usize,
}

impl<'a> Preprocessor<'a> {
    /// Like [`add_lines`](Self::add_lines), for a file as an editor has saved it.
    fn add_source(
        &mut self,
        name: &[u8],
        mut text: Cow<'a, [u8]>,
        included_at: Option<Location>,
    ) -> Result<(std::ops::Range<u32>, usize)> {
        if let Some(error) = hints::not_source(&text) {
            return Err(self.fatal(error));
        }
        if memchr::memchr(b'\n', &text).is_none_or(|first| first + 1 == text.len()) {
            mend_line_endings(text.to_mut());
        }
        if self.program.options.has_listing {
            self.program.listed.push(Listed { name: name.to_vec(), text: text.to_vec(), included_at });
        }
        Ok(self.add_lines(text))
    }

    /// Standard macros have no location: their lines count for the one that uses them.
    fn open(&mut self, lines: std::ops::Range<u32>, location: Option<Location>) {
        let (start, end, conditions) = (lines.start, lines.end, self.conditions);
        self.files.depth += 1;
        self.frames.push(Frame {
            kind: FrameKind::File,
            start,
            next: start,
            end,
            call: 0,
            conditions,
            body: location,
            first_number: 0,
            location,
            renumbering: (0, 1, 1),
        });
    }

    pub(super) fn open_main_file(&mut self, text: &'a [u8]) {
        /// Diagnostics quote a small file even if it cannot be read again.
        const LARGEST_KEPT: usize = 1 << 17;
        let name = self.program.name.clone();
        match self.add_source(&name, text.into(), None) {
            Ok((lines, _)) => self.open(lines, Some(Location(1))),
            Err(error) => return self.report(Err(error), &[]),
        }
        if text.len() < LARGEST_KEPT {
            self.program.reporter.sources.archive.keep(Lines::whole(text.to_vec(), Location(1)));
        }
        let prelude = self.program.options.prelude.clone();
        let (lines, length) = self.add_lines(prelude.into());
        let location = self.program.reporter.sources.history.start_root(b"{command line}", length);
        self.open(lines, Some(location));
        let standard = self.standard_definitions() + STANDARD;
        let (lines, _) = self.add_lines(standard.into_bytes().into());
        self.open(lines, None);
        let result = self.define_magic();
        self.report(result, &[]);
    }

    /// Those that depend on the options.
    fn standard_definitions(&self) -> String {
        let (format, time) = (self.program.format, self.program.options.time);
        let mut text = format!("%define __?OUTPUT_FORMAT?__ {}\n%define __?POSIX_TIME?__ {time}\n", format.name());
        if self.program.options.has_debug_lines {
            text += "%define __?DEBUG_FORMAT?__ dwarf\n";
        }
        let own: &[&str] = match format.family() {
            "bin" => &["org", "map"],
            "elf" => &["osabi"],
            "coff" => &["export", "safeseh"],
            _ => &[],
        };
        own.iter().for_each(|name| text += &format!("%imacro {name} 1+\n[{name} %1]\n%endmacro\n"));
        if format.family() == "macho" {
            text += "%imacro subsections_via_symbols 0\n%pragma macho subsections_via_symbols\n%endmacro\n";
            text += "%imacro no_dead_strip 1+\n%pragma macho no_dead_strip %1\n%endmacro\n";
        }
        text
    }

    pub(super) fn end_file(&mut self) {
        self.files.depth -= 1;
        let open_before = self.current_frame().conditions;
        if std::mem::replace(&mut self.conditions, open_before) > open_before {
            self.report(Err(Error::new("expected `%endif' before end of file")), &[]);
        }
    }

    /// `%include`, or `%require` if a file is to be read only once.
    pub(super) fn include(&mut self, name: Vec<u8>, is_once: bool) -> Result<()> {
        let limits = self.program.reporter.sources.limits;
        if self.files.depth > limits.include_depth {
            let error = error!("includes are nested more than {} deep", limits.include_depth);
            return Err(self.fatal(error.with_help("--max-include-depth raises the limit")));
        }
        let location = self.location();
        let known = match self.files.known.get(&name) {
            Some(_) if is_once => return Ok(()),
            Some(known) => known.clone(),
            None => {
                let (path, text) =
                    self.program.read_file(&name, limits.expansion).map_err(|error| self.fatal(error))?;
                let (lines, length) = self.add_source(&path, text.into(), Some(location))?;
                self.files.known.entry(name).or_insert(Known { path, lines, length }).clone()
            }
        };
        let first = self.program.reporter.sources.history.start_include(&known.path, known.length, location);
        self.open(known.lines, Some(first));
        Ok(())
    }

    fn package(&self, name: Token) -> Option<(&'static str, &'static str)> {
        let text = self.program.names.text(name);
        let name = if name.is(Kind::Text) { crate::literal::unquote(text).ok()? } else { text.to_vec() };
        PACKAGES.into_iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(&name))
    }

    /// Whether there is a package of this name, and whether it is in use.
    pub(super) fn package_state(&self, name: Token) -> (bool, bool) {
        self.package(name).map_or((false, false), |(name, _)| (true, self.files.used_packages.contains(name)))
    }

    pub(super) fn use_package(&mut self, name: Token) -> Result<()> {
        let unknown = || {
            error!("unknown `%use' package `{}'", self.program.names.show(name))
                .with_help("expected altreg, fp, ifunc, masm or smartalign")
        };
        let (name, text) = self.package(name).ok_or_else(unknown)?;
        if self.files.used_packages.insert(name) {
            let name = name.to_ascii_uppercase();
            let (lines, _) = self.add_lines(
                format!("%define __?USE_{name}?__\n%defalias __USE_{name}__ __?USE_{name}?__\n{text}")
                    .into_bytes()
                    .into(),
            );
            self.open(lines, None);
        }
        Ok(())
    }

    /// The innermost file that is the user's, and the number of its current line.
    pub(super) fn file_and_line(&mut self) -> (Vec<u8>, i64) {
        let Some(depth) = self.frames.iter().rposition(|frame| frame.kind == FrameKind::File && frame.body.is_some())
        else {
            return Default::default();
        };
        // The lines of a repeat have their own numbers. Those of a macro have that of its call.
        let is_repeat = |frame: &&Frame| matches!(frame.kind, FrameKind::Repeat(_));
        let depth = depth + self.frames[depth + 1..].iter().take_while(is_repeat).count();
        let (location, frame) = (self.location_in(depth), self.frames[depth]);
        let current = frame.first_number + (location.0 - frame.location.map_or(0, |first| first.0));
        let (from, called, step) = frame.renumbering;
        let file = self.program.reporter.sources.history.site(location).map(|site| site.file.into_bytes());
        (file.unwrap_or_default(), called.wrapping_add((i64::from(current) - i64::from(from)).wrapping_mul(step)))
    }
}
