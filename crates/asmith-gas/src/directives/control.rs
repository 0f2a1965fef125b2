//! Directives that read other files, end the input or give messages.

use std::io;

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::source::{Lines, byte_order_mark, mend_line_endings};
use asmith_syntax::{Cursor, Diagnostic, Included, Severity, literal};

use crate::frame::{Frame, FrameKind};
use crate::parser::{Parser, Transfer};

/// gas takes a `.fail` of at least this for a warning.
const LOWEST_WARNING: i64 = 500;
/// What opening a file counts as against the limit on expansion: it takes as long as reading that much text.
const COST_OF_OPENING: u64 = 1024;

/// The text of an `.error` or `.warning`.
pub(super) fn message(args: &mut Cursor<'_>, directive: &str) -> Error {
    if args.at_end() {
        return error!("{directive} directive invoked in source file");
    }
    literal::string(args).map_or_else(|error| error, |text| Error::new(String::from_utf8_lossy(&text)))
}

fn unreadable(name: &[u8], error: &io::Error) -> Error {
    error!("can't read {}: {error}", String::from_utf8_lossy(name))
}

impl Parser {
    fn open_included(&mut self, args: &mut Cursor<'_>) -> Result<Included> {
        let start = args.position();
        let path = literal::string(args)?;
        let name = lossy(&path);
        self.charge(COST_OF_OPENING)?;
        let Some(resolver) = &mut self.out.sources.resolver else {
            return Err(
                error!("can't open {name}: this assembler is not allowed to read files").at(args.span_from(start))
            );
        };
        resolver(&asmith_syntax::source::path_of(&path))
            .map_err(|error| error!("can't open {name} for reading: {error}").at(args.span_from(start)))
    }

    /// `.include "file"`
    pub(super) fn include(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let limit = self.out.sources.limits.include_depth;
        if self.frames.iter().filter(|frame| matches!(frame.kind, FrameKind::Include)).count() >= limit {
            return Err(self.fatal(
                error!("includes nested more than {limit} deep").with_help("--max-include-depth raises the limit"),
            ));
        }
        let Included { name, content } = self.open_included(args)?;
        let mut text = Vec::new();
        let room = self.out.sources.limits.expansion.saturating_sub(self.expanded).saturating_add(1);
        content.append_to(&mut text, room).map_err(|error| unreadable(&name, &error))?;
        self.charge(text.len() as u64)?;
        mend_line_endings(&mut text);
        let start = self.out.sources.history.start_include(
            &name,
            memchr::memchr_iter(b'\n', &text).count() + 1,
            self.out.location(),
        );
        self.check_is_source(&text, start);
        let lines = Lines { position: byte_order_mark(&text), ..Lines::whole(text, start) };
        let frame = Frame { lines, kind: FrameKind::Include, conditionals: self.conditionals.depth(), skipped: 0 };
        self.transfer.get_or_insert(Transfer::Enter(frame));
        Ok(())
    }

    /// `.incbin "file"[, skip[, count]]`
    pub(super) fn include_binary(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let Included { name, mut content } = self.open_included(args)?;
        let skip = self.optional_constant(args)?.unwrap_or(0);
        let mut count = self.optional_constant(args)?;
        if count == Some(0) && !self.follows_llvm() {
            self.out.warn(error!(".incbin count zero; all the rest of `{}' is taken", lossy(&name)));
            count = None;
        }
        let wanted = count.map_or(u64::MAX, |count| count.max(0) as u64);
        let room = self.out.options().section_size + 1;
        let skipped = content.skip(skip.max(0) as u64).map_err(|error| unreadable(&name, &error))?;
        self.out.check_size(content.size().unwrap_or(0).min(wanted)).map_err(|error| self.fatal(error))?;
        let read = content.append_to(self.out.data_buffer(), wanted.min(room));
        let read = read.map_err(|error| unreadable(&name, &error))?;
        self.out.check_size(0).map_err(|error| self.fatal(error))?;
        if skipped as i64 != skip || count.is_some_and(|count| count != read as i64) {
            let name = String::from_utf8_lossy(&name);
            return Err(error!("skip ({skip}) or count ({}) invalid for the size of {name}", count.unwrap_or(0)));
        }
        Ok(())
    }

    /// `.end`
    pub(super) fn end(&mut self, args: &mut Cursor<'_>) {
        args.take_rest();
        self.transfer = Some(Transfer::Stop);
    }

    /// `.warning ["text"]`
    pub(super) fn warning(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if !matches!(args.skip_blanks(), b'"' | asmith_syntax::END) {
            return Err(args.expected(&"a string in double quotes"));
        }
        self.out.warn(message(args, ".warning"));
        Ok(())
    }

    /// `.fail number`
    pub(super) fn fail(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let number = self.out.constant_expression(args)?;
        let error = error!(".fail {number} encountered");
        if number < LOWEST_WARNING {
            return Err(error);
        }
        self.out.warn(error);
        Ok(())
    }

    /// `.errif expression` and `.warnif expression`
    pub(super) fn complain_if(&mut self, args: &mut Cursor<'_>, severity: Severity) -> Result<()> {
        let condition = self.out.expression(args)?;
        self.out.complain_if(condition, severity == Severity::Error);
        Ok(())
    }

    /// `.print "text"`
    pub(super) fn print(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let text = String::from_utf8_lossy(&literal::string(args)?).into_owned();
        self.charge(size_of::<Diagnostic>() as u64)?;
        self.out.sources.log.push(Diagnostic {
            site: self.out.sources.history.site(self.out.location()),
            ..Diagnostic::new(Severity::Print, text)
        });
        Ok(())
    }
}
