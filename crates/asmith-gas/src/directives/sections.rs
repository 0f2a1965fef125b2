//! The directives that choose an ELF section.

use asmith_core::{Error, FormatKind, Result, SectionKey, Subsection, error, lossy};
use asmith_formats::Views;
use asmith_formats::elf::{Elf, LARGE, MERGED, SectionAttributes, has};
use asmith_syntax::{Cursor, is_blank, literal};
use object::elf;

use crate::parser::Parser;

/// What `.previous` and `.popsection` return to.
#[derive(Default)]
pub(crate) struct SectionHistory {
    stack: Vec<(Subsection, Option<Subsection>)>,
    pub(super) has_ident: bool,
}

/// Whether a change of section is saved for `.popsection`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Switch {
    Plain,
    Push,
}

/// What a `.section` says. A type of `SHT_NULL` was not given.
#[derive(Default)]
struct Request {
    key: SectionKey,
    attributes: SectionAttributes,
    subsection: i32,
}

/// A name in quotes, or all up to a comma or blank.
pub(super) fn section_name(args: &mut Cursor<'_>) -> Result<Vec<u8>> {
    let start = *args;
    let name = match args.skip_blanks() {
        b'"' => literal::string(args)?,
        _ => args.take_while(|byte| byte != b',' && !is_blank(byte)).to_vec(),
    };
    if name.is_empty() || name.contains(&0) { Err(start.expected(&"a name")) } else { Ok(name) }
}

impl Parser {
    /// Whether the ABI has sections for large data.
    pub(super) fn has_large_model(&self) -> bool {
        self.out.format_kind() == FormatKind::Elf && self.out.format::<Elf>().has_large_model
    }

    fn subsection_number(&mut self, args: &mut Cursor<'_>) -> Result<i32> {
        Ok(if args.at_end() { 0 } else { self.out.constant_expression(args)? as i32 })
    }

    /// `.text [subsection]` and its relatives.
    pub(super) fn standard_section(&mut self, args: &mut Cursor<'_>, name: &[u8]) -> Result<()> {
        let subsection = self.subsection_number(args)?;
        let section = match self.out.initial_section(name) {
            Some(section) => section,
            None => self.out.elf().find_or_create(SectionKey::named(name), SectionAttributes::default())?,
        };
        self.enter_named_section(section, subsection);
        Ok(())
    }

    fn enter_named_section(&mut self, section: asmith_core::SectionId, subsection: i32) {
        /// Under `-R`, data follows all code.
        const FIRST_OF_DATA: i32 = 1000;
        let is_moved = self.settings.puts_data_in_text && self.out.initial_section(b".data") == Some(section);
        match is_moved.then(|| self.out.initial_section(b".text")).flatten() {
            Some(text) => self.out.enter_section(text, subsection.saturating_add(FIRST_OF_DATA)),
            None => self.out.enter_section(section, subsection),
        }
    }

    /// `name`, with the current section's in place of each `%S` under `--sectname-subst`.
    fn substituted(&self, name: Vec<u8>) -> Vec<u8> {
        if !self.settings.substitutes_section_names {
            return name;
        }
        let current = &self.out.section_key(self.out.current_section()).name;
        let (mut whole, mut done) = (Vec::new(), 0);
        for at in memchr::memmem::find_iter(&name, b"%S") {
            whole.extend(name[done..at].iter().chain(current.iter()));
            done = at + 2;
        }
        whole.extend(&name[done..]);
        whole
    }

    pub(super) fn subsection(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let subsection = self.subsection_number(args)?;
        self.out.enter_section(self.out.current_section(), subsection);
        Ok(())
    }

    /// `.struct offset`
    pub(super) fn absolute_section(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let offset = if args.at_end() { 0 } else { self.out.constant_expression(args)? };
        self.out.previous_subsection = Some(self.out.current_subsection());
        self.out.switch_to_absolute(offset);
        Ok(())
    }

    pub(super) fn previous_section(&mut self) {
        match self.out.previous_subsection {
            Some(previous) => {
                self.out.previous_subsection = Some(self.out.current_subsection());
                self.out.return_to(previous);
            }
            None => self.out.warn(Error::new(".previous without corresponding .section; ignored")),
        }
    }

    /// Remembers the current section for `.popsection`.
    pub(super) fn save_section(&mut self) {
        self.sections.stack.push((self.out.current_subsection(), self.out.previous_subsection));
    }

    pub(super) fn pop_section(&mut self) {
        match self.sections.stack.pop() {
            Some((current, previous)) => {
                self.out.previous_subsection = previous;
                self.out.return_to(current);
            }
            None => self.out.warn(Error::new(".popsection without corresponding .pushsection; ignored")),
        }
    }

    /// `.section name[, "flags"[, @type[, entry size][, linked-to][, group[, comdat]][, unique, id]]]`
    pub(super) fn section(&mut self, args: &mut Cursor<'_>, switch: Switch) -> Result<()> {
        let is_push = switch == Switch::Push;
        if is_push {
            self.save_section();
        }
        let mut request = Request::default();
        request.key.name = self.substituted(section_name(args)?);
        let mut has_more = args.eat(b',');
        if is_push && has_more && args.skip_blanks().is_ascii_digit() {
            request.subsection = self.subsection_number(args)?;
            has_more = args.eat(b',');
        }
        let mut ahead = *args;
        let is_relative = has_more && ahead.eat(b'"') && matches!(ahead.peek(), b'+' | b'-');
        let is_removal = is_relative && ahead.peek() == b'-';
        if has_more && !args.at_end() {
            self.section_operands(args, &mut request)?;
        }
        if is_relative {
            // A sign changes the flags of the current section.
            let (current, listed) =
                (SectionAttributes::of(&self.out, self.out.current_section()).flags, request.attributes.flags);
            request.attributes.flags = if is_removal { current & !listed } else { current | listed };
        }
        let section = self.out.elf().find_or_create(request.key, request.attributes)?;
        self.enter_named_section(section, request.subsection);
        Ok(())
    }

    fn section_operands(&mut self, args: &mut Cursor<'_>, Request { key, attributes, .. }: &mut Request) -> Result<()> {
        if args.skip_blanks() == b'#' {
            return self.for_each(args, |_, args| word_flag(args).map(|flag| attributes.flags |= u64::from(flag)));
        }
        if key.name.starts_with(b"__") && args.rest().starts_with(b"__") {
            let help = "ELF has one name for a section, such as `.text', `.rodata' or `.data'";
            return Err(Error::new("`segment,section' is the syntax of Mach-O").at(args.next_span()).with_help(help));
        }
        let start = args.position();
        let letters = literal::string(args)?;
        attributes.flags = self.section_flags(&letters).map_err(|error| error.at(args.span_from(start)))?;
        let mut ahead = *args;
        if ahead.eat(b',') && matches!(ahead.skip_blanks(), b'@' | b'%' | b'"') {
            *args = ahead;
            attributes.kind = self.section_type(args)?;
        }
        self.entry_size(args, attributes)?;
        if has(attributes.flags, elf::SHF_LINK_ORDER) && args.eat(b',') {
            // A number stands for no section.
            key.linked_to = match args.skip_blanks() {
                b'0'..=b'9' => self.out.constant_expression(args).map(|_| None)?,
                _ => Some(self.symbol_operand(args)?),
            };
        }
        self.group(args, key, attributes, letters.contains(&b'?'))?;
        if args.eat(b',') {
            if !args.eat_word("unique") {
                return Err(args.expected(&"`unique'"));
            }
            args.expect(b',')?;
            let id = self.out.constant_expression(args)?;
            key.unique = Some(u32::try_from(id).map_err(|_| error!("unsupported section id: {id}"))?);
        }
        key.retained = has(attributes.flags, elf::SHF_GNU_RETAIN);
        Ok(())
    }

    fn section_flags(&self, letters: &[u8]) -> Result<u64> {
        let mut cursor = Cursor::new(letters);
        let _ = cursor.eat(b'+') || cursor.eat(b'-');
        let mut flags = 0;
        while !cursor.rest().is_empty() {
            if cursor.peek().is_ascii_digit() {
                flags |= literal::integer(&mut cursor)?;
                continue;
            }
            flags |= u64::from(match cursor.peek() {
                b'a' => elf::SHF_ALLOC,
                b'w' => elf::SHF_WRITE,
                b'x' => elf::SHF_EXECINSTR,
                b'e' => elf::SHF_EXCLUDE,
                b'o' => elf::SHF_LINK_ORDER,
                b'M' => elf::SHF_MERGE,
                b'S' => elf::SHF_STRINGS,
                b'G' => elf::SHF_GROUP,
                b'T' => elf::SHF_TLS,
                b'R' => elf::SHF_GNU_RETAIN,
                b'l' if self.has_large_model() => LARGE,
                b'?' => 0,
                letter => {
                    let error = error!("unrecognized section attribute `{}'", lossy(&[letter]));
                    return Err(error.with_help("expected any of a, w, x, e, o, M, S, G, T, R and ?, or a number"));
                }
            });
            cursor.advance(1);
        }
        Ok(flags)
    }

    fn section_type(&mut self, args: &mut Cursor<'_>) -> Result<u32> {
        let is_quoted = args.peek() == b'"';
        args.advance(1);
        let span = args.next_span();
        let kind = match args.word() {
            b"progbits" => elf::SHT_PROGBITS,
            b"nobits" => elf::SHT_NOBITS,
            b"note" => elf::SHT_NOTE,
            b"init_array" => elf::SHT_INIT_ARRAY,
            b"fini_array" => elf::SHT_FINI_ARRAY,
            b"preinit_array" => elf::SHT_PREINIT_ARRAY,
            b"unwind" if self.has_large_model() => elf::SHT_X86_64_UNWIND,
            digits @ [b'0'..=b'9', ..] => literal::integer(&mut Cursor::new(digits))? as u32,
            name => {
                self.out.warn(error!("unrecognized section type `{}'", lossy(name)).at(span));
                elf::SHT_NULL
            }
        };
        if is_quoted {
            args.expect(b'"')?;
        }
        Ok(kind)
    }

    fn entry_size(&mut self, args: &mut Cursor<'_>, attributes: &mut SectionAttributes) -> Result<()> {
        let mut ahead = *args;
        let is_merged = has(attributes.flags, elf::SHF_MERGE);
        if attributes.flags & MERGED != 0 && ahead.eat(b',') && (is_merged || ahead.skip_blanks().is_ascii_digit()) {
            *args = ahead;
            let size = self.out.constant_expression(args)?;
            attributes.entry_size = u32::try_from(size).map_err(|_| error!("invalid merge entity size {size}"))?.into();
        } else if has(attributes.flags, elf::SHF_STRINGS) {
            attributes.entry_size = 1;
        } else if is_merged {
            self.out.warn(Error::new("entity size for SHF_MERGE not specified"));
            attributes.flags &= !u64::from(elf::SHF_MERGE);
        }
        Ok(())
    }

    fn group(
        &mut self,
        args: &mut Cursor<'_>,
        key: &mut SectionKey,
        attributes: &mut SectionAttributes,
        inherits: bool,
    ) -> Result<()> {
        if has(attributes.flags, elf::SHF_GROUP) {
            if args.eat(b',') {
                key.group = Some(self.substituted(section_name(args)?));
                let mut ahead = *args;
                attributes.comdat = key.name.starts_with(b".gnu.linkonce");
                if ahead.eat(b',') && ahead.eat_word("comdat") {
                    (*args, attributes.comdat) = (ahead, true);
                }
            } else {
                self.out.warn(Error::new("group name for SHF_GROUP not specified"));
                attributes.flags &= !u64::from(elf::SHF_GROUP);
            }
        } else if inherits && let Some(group) = self.out.group_of(self.out.current_section()) {
            key.group = Some(group.to_vec());
            attributes.comdat = SectionAttributes::of(&self.out, self.out.current_section()).comdat;
            attributes.flags |= u64::from(elf::SHF_GROUP);
        }
        Ok(())
    }

    /// `.attach_to_group name`
    pub(super) fn attach_to_group(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let group = section_name(args)?;
        if self.out.group_of(self.out.current_section()) != Some(&group) && !self.out.elf().attach_to_group(group) {
            let warning = error!("section {} already has a group", self.out.section_name());
            self.out.warn(warning);
        }
        Ok(())
    }
}

/// A flag in the Solaris spelling, such as `#alloc`.
fn word_flag(args: &mut Cursor<'_>) -> Result<u32> {
    args.expect(b'#')?;
    let start = *args;
    match args.word() {
        b"alloc" => Ok(elf::SHF_ALLOC),
        b"write" => Ok(elf::SHF_WRITE),
        b"execinstr" => Ok(elf::SHF_EXECINSTR),
        b"exclude" => Ok(elf::SHF_EXCLUDE),
        b"tls" => Ok(elf::SHF_TLS),
        _ => Err(start.expected(&"alloc, write, execinstr, exclude or tls")),
    }
}
