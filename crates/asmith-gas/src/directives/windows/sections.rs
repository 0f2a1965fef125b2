//! The directives that choose a COFF section.

use asmith_core::{Error, Result, SectionKey, error, lossy};
use asmith_formats::Views;
use asmith_formats::coff::{Comdat, SELECTIONS, SectionFlags};
use asmith_syntax::{Cursor, literal};
use object::pe::{IMAGE_COMDAT_SELECT_ANY, IMAGE_COMDAT_SELECT_ASSOCIATIVE};

use crate::directives::sections::section_name;
use crate::parser::Parser;

fn selection(args: &mut Cursor<'_>) -> Result<u8> {
    if matches!(args.skip_blanks(), b'@' | b'%') {
        return Err(Error::new("a COFF section has no type")
            .at(args.position()..args.text().len())
            .with_help("leave it out"));
    }
    let span = args.next_span();
    let word = args.word();
    SELECTIONS
        .iter()
        .find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(word))
        .map(|&(_, selection)| selection)
        .ok_or_else(|| {
            let names = SELECTIONS.map(|(name, _)| name).join(", ");
            error!("unknown COMDAT selection `{}'", lossy(word)).at(span).with_help(format!("expected one of {names}"))
        })
}

impl Parser {
    /// `.section name[, "flags"[, selection, symbol][, unique, id]]`, or `.section name, subsection`
    pub(super) fn coff_section(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let mut key = SectionKey::named(&section_name(args)?);
        let (mut flags, mut power, mut subsection, mut comdat) = (SectionFlags::DATA, None, 0, None);
        if args.eat(b',') {
            let start = args.position();
            if args.skip_blanks() == b'"' {
                (flags, power) =
                    SectionFlags::parse(&literal::string(args)?).map_err(|error| error.at(args.span_from(start)))?;
            } else {
                subsection = self.out.constant_expression(args)? as i32;
            }
        }
        while args.eat(b',') {
            if args.eat_word("unique") {
                args.expect(b',')?;
                key.unique = Some(self.bounded(args, u32::MAX, "section id")?);
            } else {
                let selection = selection(args)?;
                args.expect(b',')?;
                let key = match args.skip_blanks() {
                    b'"' => self.symbol_operand(args)?,
                    _ => match args.take_while(super::names::is_decorated_byte) {
                        [] => self.symbol_operand(args)?,
                        name => self.out.symbol(name),
                    },
                };
                comdat = Some(Comdat { selection, key });
            }
        }
        let mut out = self.out.coff();
        let section = match comdat {
            Some(comdat) => out.comdat_section(key, flags, comdat),
            None => out.section(key, flags),
        };
        power.into_iter().for_each(|power| out.set_alignment(section, power));
        self.out.enter_section(section, subsection);
        Ok(())
    }

    pub(super) fn read_only_section(&mut self) {
        let section = self.out.coff().section(SectionKey::named(b".rdata"), SectionFlags::READ_ONLY);
        self.out.enter_section(section, 0);
    }

    /// `.linkonce [selection]`
    pub(super) fn link_once(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let selection = if args.at_end() { IMAGE_COMDAT_SELECT_ANY } else { selection(args)? };
        if selection == IMAGE_COMDAT_SELECT_ASSOCIATIVE {
            return Err(Error::new("an associative section needs a symbol").with_help("name it in .section"));
        }
        let section = self.out.current_section();
        self.out.coff().link_once(section, selection);
        Ok(())
    }

    /// `.ident "text"`. gas keeps it among the constants, and LLVM drops it.
    pub(super) fn coff_ident(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let text = literal::string(args)?;
        if !self.follows_llvm() {
            let mut out = self.out.coff();
            let section = out.section(SectionKey::named(b".rdata$zzz"), SectionFlags::READ_ONLY);
            out.aside(section, |out| out.bytes(&[&text[..], &[0]].concat()));
        }
        Ok(())
    }
}
