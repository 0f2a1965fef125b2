//! The directives that choose a Mach-O section, or reserve room in one.

use asmith_core::{Error, Fill, Result, SectionId, SymbolId, error, lossy};
use asmith_formats::Views;
use asmith_formats::macho::{Header, SECTION_ATTRIBUTES, SECTION_TYPES};
use asmith_syntax::{Cursor, is_blank, literal};
use object::macho::{S_SYMBOL_STUBS, S_ZEROFILL};

use crate::directives::data::Unit;
use crate::parser::Parser;

/// The highest alignment, as a power of two.
const HIGHEST_POWER: u8 = 31;

fn name_part(args: &mut Cursor<'_>) -> Result<Vec<u8>> {
    match args.skip_blanks() {
        b'"' => literal::string(args),
        _ => Ok(args.take_while(|byte| byte != b',' && !is_blank(byte)).to_vec()),
    }
}

/// `segment,section`
fn section_name(args: &mut Cursor<'_>) -> Result<Vec<u8>> {
    let start = args.position();
    let mut name = name_part(args)?;
    if !args.eat(b',') || name.starts_with(b".") && matches!(args.skip_blanks(), b'"' | b'#') {
        return Err(elf_section(&name).at(args.span_from(start)));
    }
    name.push(b',');
    name.extend(name_part(args)?);
    Ok(name)
}

#[cold]
fn elf_section(name: &[u8]) -> Error {
    const EQUIVALENTS: [(&str, &str); 10] = [
        (".text", "__TEXT,__text"),
        (".rodata.str", "__TEXT,__cstring"),
        (".rodata", "__TEXT,__const"),
        (".data.rel.ro", "__DATA,__const"),
        (".data", "__DATA,__data"),
        (".bss", "__DATA,__bss"),
        (".tdata", "__DATA,__thread_data"),
        (".tbss", "__DATA,__thread_bss"),
        (".init_array", "__DATA,__mod_init_func,mod_init_funcs"),
        (".fini_array", "__DATA,__mod_term_func,mod_term_funcs"),
    ];
    let help = match EQUIVALENTS.iter().find(|(elf, _)| name.starts_with(elf.as_bytes())) {
        Some((_, equivalent)) => format!("write `.section {equivalent}'"),
        None if name == b".note.GNU-stack" => "leave it out: the stack is not executable on Apple's systems".to_owned(),
        None => "write `.section segment,section[,type[,attributes]]'".to_owned(),
    };
    error!("`{}' is not the name of a Mach-O section", lossy(name)).with_help(help)
}

fn keyword(args: &mut Cursor<'_>, known: &[(&'static str, u32)], what: &str) -> Result<u32> {
    let span = args.next_span();
    let word = args.word();
    known.iter().find(|(name, _)| name.as_bytes() == word).map(|&(_, bits)| bits).ok_or_else(|| {
        let error = error!("unknown section {what} `{}'", lossy(word)).at(span);
        let nearest = asmith_core::nearest(word, known.iter().map(|&(name, _)| name));
        error.with_help(format!("expected one such as `{}'", known[0].0)).suggesting(nearest)
    })
}

impl Parser {
    /// `.section segment,section[,type[,attribute+...[,stub size]]]`
    pub(super) fn darwin_section(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let start = args.position();
        let name = section_name(args)?;
        let span = args.span_from(start);
        let header = self.section_header(args)?;
        let section = self.out.macho().section(&name, header).map_err(|error| error.at(span))?;
        self.out.enter_section(section, 0);
        Ok(())
    }

    fn section_header(&mut self, args: &mut Cursor<'_>) -> Result<Header> {
        let mut header = Header::default();
        if !args.eat(b',') || args.at_end() {
            return Ok(header);
        }
        header.flags = keyword(args, &SECTION_TYPES, "type")?;
        let has_stubs = header.flags == S_SYMBOL_STUBS;
        let mut has_more = args.eat(b',') && !args.at_end();
        while has_more {
            header.flags |= keyword(args, &SECTION_ATTRIBUTES, "attribute")?;
            has_more = args.eat(b'+');
        }
        match (has_stubs, args.eat(b',')) {
            (true, true) => header.stub_size = self.bounded(args, u32::MAX, "stub size")?,
            (false, false) => {}
            _ => return Err(Error::new("a section of type `symbol_stubs' needs a stub size, and no other takes one")),
        }
        Ok(header)
    }

    /// `.cstring` and its relatives.
    pub(super) fn shorthand_section(&mut self, name: &str, header: Header, power: u8) -> Result<()> {
        let section = self.out.macho().section(name.as_bytes(), header)?;
        self.out.enter_section(section, 0);
        self.out.align(power, Fill::Default, None)
    }

    /// `.zerofill segment,section[,symbol,size[,power]]`
    pub(super) fn zerofill(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let section = self.zero_section(&section_name(args)?)?;
        if args.eat(b',') { self.reserve(args, section) } else { Ok(()) }
    }

    /// `.tbss symbol,size[,power]`
    pub(super) fn thread_zerofill(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let section = self.zero_section(b"__DATA,__thread_bss")?;
        self.reserve(args, section)
    }

    /// `.lcomm symbol,size[,power]`
    pub(super) fn darwin_local_common(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let section = self.zero_section(b"__DATA,__bss")?;
        self.reserve(args, section)
    }

    fn zero_section(&mut self, name: &[u8]) -> Result<SectionId> {
        self.out.macho().section(name, Header { flags: S_ZEROFILL, stub_size: 0 })
    }

    fn reserve(&mut self, args: &mut Cursor<'_>, section: SectionId) -> Result<()> {
        let (symbol, size, power) = self.storage(args)?;
        self.out.zero_fill((section, 0), symbol, size, power)
    }

    /// `symbol,size[,power]`
    pub(super) fn storage(&mut self, args: &mut Cursor<'_>) -> Result<(SymbolId, u64, u8)> {
        let symbol = self.symbol_operand(args)?;
        args.expect(b',')?;
        let size = self.bounded(args, i64::MAX as u64, "size")?;
        let power = if args.eat(b',') { self.alignment_exponent(args)? } else { 0 };
        Ok((symbol, size, power))
    }

    fn alignment_exponent(&mut self, args: &mut Cursor<'_>) -> Result<u8> {
        self.bounded(args, HIGHEST_POWER, "alignment")
            .map_err(|error| error.with_help(format!("on Mach-O it is a power of two, from 0 to {HIGHEST_POWER}")))
    }

    /// `.align` with a number of bytes is a usual slip in code that comes from ELF, so it is an error.
    pub(super) fn darwin_align(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if !matches!(args.rest().trim_ascii_start(), [] | [b'0'..=b'9'] | [b'0'..=b'9', b',', ..]) {
            self.alignment_exponent(&mut { *args })?;
        }
        self.align(args, Unit::Power, 1)
    }
}
