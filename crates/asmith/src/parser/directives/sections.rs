//! The directives that choose an ELF section.

use asmith_core::{Cursor, Error, Fill, Result, SectionAttributes, SectionId, SectionKey, Subsection};
use asmith_core::{error, is_blank, literal, lossy};
use object::elf;

use super::section_defaults::{Defaults, LARGE, defaults_for};
use crate::parser::Parser;

const MERGED: u64 = (elf::SHF_MERGE | elf::SHF_STRINGS) as u64;
/// The flags that any section may have, whatever its name.
const FREE_FLAGS: u64 = (elf::SHF_LINK_ORDER | elf::SHF_MASKOS | elf::SHF_MASKPROC) as u64;

/// What `.previous` and `.popsection` return to.
#[derive(Default)]
pub(in crate::parser) struct SectionHistory {
    previous: Option<Subsection>,
    stack: Vec<(Subsection, Option<Subsection>)>,
    has_ident: bool,
}

/// What a `.section` says. A type of `SHT_NULL` was not given.
#[derive(Default)]
struct Request {
    key: SectionKey,
    attributes: SectionAttributes,
    subsection: i32,
}

fn has(flags: u64, flag: u32) -> bool {
    flags & u64::from(flag) != 0
}

/// A name in quotes, or all up to a comma or blank.
fn section_name(args: &mut Cursor<'_>) -> Result<Vec<u8>> {
    let start = *args;
    let name = match args.skip_blanks() {
        b'"' => literal::string(args)?,
        _ => args.take_while(|byte| byte != b',' && !is_blank(byte)).to_vec(),
    };
    if name.is_empty() || name.contains(&0) { Err(start.expected(&"a name")) } else { Ok(name) }
}

impl Parser {
    /// Makes a subsection current, and the one before it the previous.
    pub(crate) fn enter_section(&mut self, section: SectionId, subsection: i32) {
        self.sections.previous = Some(self.out.current_subsection());
        self.out.switch_section(section, subsection);
    }

    fn subsection_number(&mut self, args: &mut Cursor<'_>) -> Result<i32> {
        Ok(if args.at_end() { 0 } else { self.out.constant_expression(args)? as i32 })
    }

    /// `.text [subsection]` and its relatives.
    pub(super) fn standard_section(&mut self, args: &mut Cursor<'_>, name: &[u8]) -> Result<()> {
        let subsection = self.subsection_number(args)?;
        let section = self.find_or_create(SectionKey::named(name), SectionAttributes::default())?;
        self.enter_section(section, subsection);
        Ok(())
    }

    pub(super) fn subsection(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let subsection = self.subsection_number(args)?;
        self.enter_section(self.out.current_section(), subsection);
        Ok(())
    }

    /// `.struct offset`
    pub(super) fn absolute_section(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let offset = if args.at_end() { 0 } else { self.out.constant_expression(args)? };
        self.sections.previous = Some(self.out.current_subsection());
        self.out.switch_to_absolute(offset);
        Ok(())
    }

    pub(super) fn previous_section(&mut self) {
        match self.sections.previous {
            Some(previous) => {
                self.sections.previous = Some(self.out.current_subsection());
                self.out.return_to(previous);
            }
            None => self.out.warn(Error::new(".previous without corresponding .section; ignored")),
        }
    }

    /// Remembers the current section for `.popsection`.
    pub(super) fn save_section(&mut self) {
        self.sections.stack.push((self.out.current_subsection(), self.sections.previous));
    }

    pub(super) fn pop_section(&mut self) {
        match self.sections.stack.pop() {
            Some((current, previous)) => {
                self.sections.previous = previous;
                self.out.return_to(current);
            }
            None => self.out.warn(Error::new(".popsection without corresponding .pushsection; ignored")),
        }
    }

    /// `.section name[, "flags"[, @type[, entry size][, linked-to][, group[, comdat]][, unique, id]]]`
    pub(super) fn section(&mut self, args: &mut Cursor<'_>, is_push: bool) -> Result<()> {
        if is_push {
            self.save_section();
        }
        let mut request = Request::default();
        request.key.name = section_name(args)?;
        let mut has_more = args.eat(b',');
        if is_push && has_more && args.skip_blanks().is_ascii_digit() {
            request.subsection = self.subsection_number(args)?;
            has_more = args.eat(b',');
        }
        if has_more {
            self.section_operands(args, &mut request)?;
        }
        let section = self.find_or_create(request.key, request.attributes)?;
        self.enter_section(section, request.subsection);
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
                b'l' if self.out.dialect().machine == elf::EM_X86_64 => LARGE,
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
            b"unwind" if self.out.dialect().machine == elf::EM_X86_64 => elf::SHT_X86_64_UNWIND,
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
                key.group = Some(section_name(args)?);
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
            attributes.comdat = self.out.section_attributes(self.out.current_section()).comdat;
            attributes.flags |= u64::from(elf::SHF_GROUP);
        }
        Ok(())
    }

    /// The section that `key` names. What `wanted` leaves out comes from the name, as in gas.
    pub(crate) fn find_or_create(&mut self, key: SectionKey, mut wanted: SectionAttributes) -> Result<SectionId> {
        if let Some(section) = self.out.find_section(&key) {
            return self.check_unchanged(section, wanted).map(|()| section);
        }
        if let Some(defaults) = defaults_for(&key.name, self.out.dialect().machine) {
            self.apply_defaults(&key, &mut wanted, defaults);
        }
        match wanted.kind {
            elf::SHT_NULL => wanted.kind = elf::SHT_PROGBITS,
            elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY => {
                wanted.entry_size = self.out.dialect().pointer_size.into()
            }
            _ => {}
        }
        Ok(self.out.create_section(key, wanted))
    }

    fn apply_defaults(&mut self, key: &SectionKey, wanted: &mut SectionAttributes, defaults: Defaults) {
        let is_array = matches!(defaults.kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY);
        if wanted.kind == elf::SHT_NULL {
            wanted.kind = defaults.kind;
        } else if wanted.kind != defaults.kind && (is_array || has(defaults.flags, LARGE)) {
            self.out.warn(error!("ignoring incorrect section type for {}", lossy(&key.name)));
            wanted.kind = defaults.kind;
        } else if wanted.kind != defaults.kind && defaults.kind != elf::SHT_NOTE && wanted.kind < elf::SHT_LOPROC {
            self.out.warn(error!("setting incorrect section type for {}", lossy(&key.name)));
        }
        let extra = wanted.flags & !FREE_FLAGS & !defaults.flags;
        let is_note =
            key.name.starts_with(b".note") && [elf::SHF_ALLOC, elf::SHF_EXECINSTR].map(u64::from).contains(&extra);
        if extra == 0 || is_note || defaults.is_variant && extra & !MERGED == 0 {
            wanted.flags |= defaults.flags;
        } else if key.group.is_none() {
            self.out.warn(error!("setting incorrect section attributes for {}", lossy(&key.name)));
        }
    }

    fn check_unchanged(&mut self, section: SectionId, wanted: SectionAttributes) -> Result<()> {
        let known = self.out.section_attributes(section);
        let changed_flags = (known.flags ^ wanted.flags) & !u64::from(elf::SHF_GROUP | LARGE);
        let what = if wanted.kind != elf::SHT_NULL && wanted.kind != known.kind {
            "type"
        } else if wanted.flags != 0 && changed_flags != 0 {
            "attributes"
        } else if has(wanted.flags, elf::SHF_MERGE) && wanted.entry_size != known.entry_size {
            "entity size"
        } else {
            return Ok(());
        };
        let name = &self.out.section_key(section).name;
        if what == "entity size" || defaults_for(name, self.out.dialect().machine).is_none() {
            return Err(error!("changed section {what} for {}", lossy(name)));
        }
        self.out.warn(error!("ignoring changed section {what} for {}", lossy(name)));
        Ok(())
    }

    /// `.attach_to_group name`
    pub(super) fn attach_to_group(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let group = section_name(args)?;
        if self.out.group_of(self.out.current_section()) != Some(&group) && !self.out.attach_to_group(group) {
            self.out.warn(error!("section {} already has a group", self.out.section_name()));
        }
        Ok(())
    }

    /// Runs `emit` in `section`, without a trace in the section history.
    fn aside<T>(&mut self, section: SectionId, emit: impl FnOnce(&mut Self) -> T) -> T {
        let origin = self.out.current_subsection();
        self.out.switch_section(section, 0);
        let result = emit(self);
        self.out.return_to(origin);
        result
    }

    /// `.ident "text"`
    pub(super) fn ident(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let section = self.out.named_section(".comment", elf::SHT_PROGBITS, 0);
        let is_first = !std::mem::replace(&mut self.sections.has_ident, true);
        self.out.set_section_attributes(
            section,
            SectionAttributes { kind: elf::SHT_PROGBITS, flags: MERGED, entry_size: 1, comdat: false },
        );
        self.aside(section, |parser| {
            parser.out.data_buffer().extend(is_first.then_some(0));
            parser.strings(args, 1, true)
        })
    }

    /// `.version "text"`
    pub(super) fn version_note(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        const NT_VERSION: i64 = 1;
        let mut name = literal::string(args)?;
        name.push(0);
        let section = self.out.named_section(".note", elf::SHT_NOTE, 0);
        self.aside(section, |parser| {
            [name.len() as i64, 0, NT_VERSION].into_iter().for_each(|word| parser.out.integer(word, 4));
            parser.out.bytes(&name);
            parser.out.align(2, Fill::Default, None)
        })
    }

    /// Adds the note that `--execstack` or `--noexecstack` asks for.
    pub(in crate::parser) fn stack_note(&mut self) {
        if let Some(is_executable) = self.settings.executable_stack.filter(|_| self.out.dialect().macho.is_none()) {
            let section = self.out.named_section(".note.GNU-stack", elf::SHT_PROGBITS, 0);
            let flags = if is_executable { elf::SHF_EXECINSTR.into() } else { 0 };
            self.out
                .set_section_attributes(section, SectionAttributes { flags, ..self.out.section_attributes(section) });
        }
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
