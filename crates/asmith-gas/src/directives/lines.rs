//! The directives that say where code comes from.

use asmith_core::dwarf::{LineFlags, SourceFile, View};
use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Cursor, literal};

use crate::fast_lane::LineForm;
use crate::parser::Parser;

impl Parser {
    /// `.file "name"`, or `.file number ["directory"] "name" [md5 checksum]`
    pub(super) fn file(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if args.skip_blanks() == b'"' {
            let name = literal::string(args)?;
            self.out.file_symbol(&name);
            let location = self.out.location();
            self.out.sources.history.rename(location, &name);
            return Ok(());
        }
        let number = self.unsigned(args, "file number")?;
        let mut file = SourceFile { name: literal::string(args)?, ..SourceFile::default() };
        if args.skip_blanks() == b'"' {
            file.directory = Some(std::mem::replace(&mut file.name, literal::string(args)?));
        }
        self.listing.iter_mut().for_each(|listing| listing.name_source(number, &file.name));
        if (number == 0 || self.out.has_dwarf_5()) && args.eat_word("md5") {
            let is_number = args.skip_blanks().is_ascii_digit();
            file.md5 = Some(if is_number { literal::wide_integer(args) } else { Err(args.expected(&"a checksum")) }?);
        }
        if self.follows_llvm() && args.eat_word("source") {
            file.text = Some(literal::string(args)?);
        }
        self.out.source_file(number, &file)
    }

    fn unsigned(&mut self, args: &mut Cursor<'_>, what: &str) -> Result<u32> {
        let start = args.position();
        let number = self.out.constant_expression(args)?;
        u32::try_from(number).map_err(|_| error!("{what} {number} is out of range").at(args.span_from(start)))
    }

    /// `.loc file line [column] [options]`
    pub(super) fn loc(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        self.cache.hint.form = LineForm::Loc;
        let mut record = self.out.next_line_record();
        record.file = self.unsigned(args, "file number")?;
        record.line = self.unsigned(args, "line number")?;
        if args.skip_blanks().is_ascii_digit() {
            record.column = self.unsigned(args, "column")?;
        }
        self.listing.iter_mut().for_each(|listing| listing.point_at_source(record.file, record.line));
        let mut view = View::Unused;
        while args.skip_blanks().is_ascii_alphabetic() {
            let start = args.position();
            match args.word() {
                b"view" => view = self.view(args)?,
                b"is_stmt" => match self.unsigned(args, "is_stmt value")? {
                    value @ (0 | 1) => record.flags.set(LineFlags::IS_STATEMENT, value == 1),
                    _ => return Err(Error::new("is_stmt value not 0 or 1").at(args.span_from(start))),
                },
                b"discriminator" => record.discriminator = self.unsigned(args, "discriminator")?,
                b"basic_block" => record.flags.set(LineFlags::BASIC_BLOCK, true),
                b"prologue_end" => record.flags.set(LineFlags::PROLOGUE_END, true),
                b"epilogue_begin" => record.flags.set(LineFlags::EPILOGUE_BEGIN, true),
                b"isa" => {
                    let isa = u16::try_from(self.unsigned(args, "isa number")?);
                    record.isa = isa.map_err(|_| Error::new("isa number is out of range").at(args.span_from(start)))?;
                }
                other => return Err(error!("unknown .loc sub-directive `{}'", lossy(other)).at(args.span_from(start))),
            }
        }
        self.out.line_record(record, view)
    }

    #[inline]
    fn view(&mut self, args: &mut Cursor<'_>) -> Result<View> {
        let view = match args.skip_blanks() {
            b'-' => View::Reset,
            b'0'..=b'9' => View::Zero,
            _ => return self.symbol_operand(args).map(View::Named),
        };
        let start = args.position();
        match self.out.constant_expression(args)? {
            0 => Ok(view),
            _ => Err(Error::new("numeric view can only be asserted to zero").at(args.span_from(start))),
        }
    }

    /// `.list` and `.nolist`, which nest.
    pub(super) fn show_lines(&mut self, change: i32) {
        self.listing.iter_mut().for_each(|listing| listing.change_visibility(change));
    }

    /// `.line number` and `.linefile number "name"`
    pub(super) fn logical_line(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let line = self.unsigned(args, "line number")?;
        let name = (args.skip_blanks() == b'"').then(|| literal::string(args)).transpose()?;
        let line = if name.is_some() {
            args.take_rest();
            line
        } else {
            line.wrapping_add(1)
        };
        let location = self.out.location();
        self.out.sources.history.mark(location, name.as_deref(), line);
        Ok(())
    }
}
