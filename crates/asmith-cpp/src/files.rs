//! Finds and opens files, and remembers them so that a message can show the user's own line.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::diagnostic::{Excerpt, hints};
use asmith_syntax::source::{byte_order_mark, mend_line_endings, path_of};
use asmith_syntax::{Diagnostic, Note, Severity, Site};
use hashbrown::HashMap;

use crate::token::{Kind, Token};
use crate::{Preprocessor, clean};

/// Where headers are looked for, after the folder of a file that names one in quotes.
#[derive(Clone, Debug, Default)]
pub struct SearchPath {
    /// Only for names in quotes.
    pub quoted: Vec<PathBuf>,
    pub user: Vec<PathBuf>,
    pub system: Vec<PathBuf>,
    /// After all the others, in whatever order the flags came.
    pub last: Vec<PathBuf>,
}

/// The index of the file that holds the directives of the command line.
pub(crate) const PRELUDE: usize = 1;

struct File {
    path: Vec<u8>,
    source: Vec<u8>,
    /// In the preprocessor's text.
    clean: Range<usize>,
    is_once: bool,
    /// The line that first included it, and that line's file.
    included_at: Option<(Site, usize)>,
}

/// The files that have been read.
#[derive(Default)]
pub struct Files {
    all: Vec<File>,
    /// `None` for a path at which there is none.
    by_path: HashMap<PathBuf, Option<usize>>,
}

/// A file that is being read.
#[derive(Clone, Default)]
pub struct Frame {
    pub file: usize,
    /// What `__FILE__` says.
    pub name: Rc<[u8]>,
    pub at: usize,
    pub end: usize,
    pub line: u32,
    /// Where the current directive or call started.
    pub first_line: u32,
    /// The lines of its open conditionals.
    pub open_lines: Vec<u32>,
    /// How many folders of the search path `#include_next` passes over.
    searched: usize,
}

impl Files {
    pub(crate) fn mark_once(&mut self, file: usize) {
        self.all[file].is_once = true;
    }

    /// Makes a diagnostic show its line as the user wrote it, and the includes that led there. False if it is of no file here.
    pub fn point(&self, diagnostic: &mut Diagnostic) -> bool {
        let Some(site) = &diagnostic.site else { return false };
        let Some(file) = self.all.iter().find(|file| String::from_utf8_lossy(&file.path) == site.file) else {
            return false;
        };
        let line = file
            .source
            .split(|&byte| byte == b'\n')
            .nth((site.line as usize).wrapping_sub(1))
            .map(<[u8]>::trim_ascii_end);
        if let Some(line) = line {
            let assembled = diagnostic.expansion.take().or(diagnostic.excerpt.take());
            let moved = assembled.as_ref().and_then(|assembled| assembled.moved_to(line));
            diagnostic.expansion =
                assembled.filter(|assembled| moved.is_none() && assembled.text().trim_ascii() != line.trim_ascii());
            diagnostic.excerpt = moved.or_else(|| Some(Excerpt::new(line, None)));
        }
        let chain =
            std::iter::successors(file.included_at.as_ref(), |(_, outer)| self.all[*outer].included_at.as_ref());
        diagnostic.notes.extend(chain.map(|(site, _)| Note::new(Some(site.clone()), "included from here")));
        true
    }
}

impl Preprocessor<'_> {
    pub(crate) fn site(&self) -> Site {
        Site { file: String::from_utf8_lossy(&self.frame.name).into_owned(), line: self.frame.first_line }
    }

    /// A fault in the file itself is reported at once, and leaves it empty.
    fn add_file(&mut self, path: &[u8], mut source: Vec<u8>) -> usize {
        mend_line_endings(&mut source);
        source.drain(..byte_order_mark(&source));
        let start = self.text.len();
        let fault = hints::not_source(&source).map(|error| (error, 1));
        let fault = fault.or_else(|| {
            clean::append(&source, &mut self.text).err().map(|line| (Error::new("unterminated comment"), line))
        });
        if let Some((error, line)) = fault {
            self.report(Severity::Error, &error);
            self.diagnostics
                .last_mut()
                .into_iter()
                .for_each(|last| last.site = Some(Site { file: String::from_utf8_lossy(path).into_owned(), line }));
            self.text.truncate(start);
            self.is_stopped = true;
        }
        let included_at = (!self.frame.name.is_empty()).then(|| (self.site(), self.frame.file));
        self.files.all.push(File {
            path: path.to_vec(),
            source,
            clean: start..self.text.len(),
            is_once: false,
            included_at,
        });
        self.files.all.len() - 1
    }

    fn open(&mut self, index: usize, searched: usize) -> Frame {
        let File { path, clean, .. } = &self.files.all[index];
        self.out_line = 0;
        let frame = Frame {
            file: index,
            name: path[..].into(),
            at: clean.start,
            end: clean.end,
            line: 1,
            first_line: 1,
            open_lines: Vec::new(),
            searched,
        };
        std::mem::replace(&mut self.frame, frame)
    }

    pub(crate) fn open_main_files(&mut self, name: &[u8], source: &[u8], prelude: &[u8]) -> Result<()> {
        let fits = source.len() < u32::MAX as usize / 4;
        let [main, first] = [(name, if fits { source } else { &[] }), (b"{command line}", prelude)]
            .map(|(name, text)| self.add_file(name, text.to_vec()));
        self.open(main, 0);
        let main = self.open(first, 0);
        self.outer_frames.push(main);
        if fits { Ok(()) } else { Err(self.fatal(Error::new("the C preprocessor takes a file of up to 1 GiB"))) }
    }

    /// Returns to the file that included the current one, if there is one.
    pub(crate) fn close_file(&mut self) -> bool {
        loop {
            while let Some(line) = self.frame.open_lines.pop() {
                self.conditionals.pop();
                self.frame.first_line = line;
                self.report(Severity::Error, &Error::new("unterminated #if"));
            }
            let Some(outer) = self.outer_frames.pop() else { return false };
            (self.frame, self.out_line) = (outer, 0);
            if self.frame.at < self.frame.end {
                return true;
            }
        }
    }

    /// The name in `"name"` or `<name>`, which macros may spell, and whether it is the second.
    pub(crate) fn header_name(&mut self, tokens: &[Token]) -> Result<(Vec<u8>, bool)> {
        let tokens = if tokens.first().is_some_and(|first| first.kind == Kind::Name) {
            self.expand_all(tokens)?
        } else {
            tokens.to_vec()
        };
        match &self.spell(&tokens, false)[..] {
            [b'"', name @ .., b'"'] => Ok((name.to_vec(), false)),
            [b'<', name @ .., b'>'] => Ok((name.to_vec(), true)),
            _ => Err(Error::new("expected \"FILENAME\" or <FILENAME>")),
        }
    }

    fn load(&mut self, path: PathBuf) -> Result<Option<usize>> {
        if let Some(&known) = self.files.by_path.get(&path) {
            return Ok(known);
        }
        let (Some(resolver), mut source) = (&mut self.resolver, Vec::new()) else { return Ok(None) };
        let limit = self.limits.expansion.saturating_add(1);
        let index = match resolver(&path).and_then(|file| file.content.append_to(&mut source, limit).map(|_| file.name))
        {
            Ok(name) => self.spend(source.len()).map(|()| Some(self.add_file(&name, source)))?,
            Err(error)
                if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::IsADirectory) =>
            {
                None
            }
            Err(error) => return Err(self.fatal(error!("can't read {}: {error}", path.display()))),
        };
        self.files.by_path.insert(path, index);
        Ok(index)
    }

    /// A header, and how many folders of the search path lead up to it.
    pub(crate) fn find(&mut self, name: &[u8], is_angled: bool, is_next: bool) -> Result<Option<(usize, usize)>> {
        let (own, search, path) = (path_of(&self.files.all[self.frame.file].path), self.search, path_of(name));
        let own_folder = own.parent().filter(|_| !is_angled && !is_next || path.is_absolute());
        let skipped = if is_next {
            self.frame.searched
        } else if is_angled {
            search.quoted.len()
        } else {
            0
        };
        let folders = [&search.quoted, &search.user, &search.system, &search.last].into_iter().flatten();
        let folders = folders.map(PathBuf::as_path).zip(1..).skip(skipped);
        for (folder, searched) in own_folder.map(|folder| (folder, 0)).into_iter().chain(folders) {
            if let Some(index) = self.load(Path::join(folder, &path))? {
                return Ok(Some((index, searched)));
            }
        }
        Ok((name == b"cet.h").then(|| (self.add_file(b"<cet.h>", include_bytes!("cet.h").to_vec()), usize::MAX)))
    }

    /// Reads the rest of the directive of this name, and opens the file.
    pub(crate) fn include(&mut self, directive: &[u8]) -> Result<()> {
        let line = self.rest_of_line();
        self.next_line();
        let (name, is_angled) = self.header_name(&line)?;
        if self.outer_frames.len() >= self.limits.include_depth {
            let error = error!("includes are nested more than {} deep", self.limits.include_depth);
            return Err(self.fatal(error.with_help("--max-include-depth raises the limit")));
        }
        let Some((index, searched)) = self.find(&name, is_angled, directive == b"include_next")? else {
            let help = if self.resolver.is_some() {
                "asmith has no C library; name the header's folder with -I, or a system's with --sysroot"
            } else {
                "this assembler may not read files; `includes' allows it"
            };
            return Err(self.fatal(error!("{}: no such header", lossy(&name)).with_help(help)));
        };
        // The same file may be reached by another path.
        let source = &self.files.all[index].source;
        if self.files.all.iter().any(|file| file.is_once && file.source == *source) {
            return Ok(());
        }
        self.files.all[index].is_once = directive == b"import";
        self.spend(self.files.all[index].clean.len() + 1)?;
        let outer = self.open(index, searched);
        self.outer_frames.push(outer);
        Ok(())
    }
}
