//! Sections, described by what they hold.

use asmith_core::{SectionAttributes, SectionKey, error, lossy};
use object::elf;

use super::symbols::checked_name;
use crate::{Assembler, Error};

/// A section, described by what it holds. Each constant has its usual name in the target's object format.
///
/// Text reaches the sections and flags that have no constant here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Section<'a> {
    content: Content,
    name: Option<&'a str>,
    group: Option<&'a str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Content {
    Text,
    Data,
    ReadOnly,
    Relocated,
    Strings,
    Zeroed,
    ThreadData,
    ThreadZeroed,
    Metadata,
}

impl<'a> Section<'a> {
    /// Code: `.text`, or `__TEXT,__text`. An assembler starts here.
    pub const TEXT: Self = Self::of(Content::Text);
    /// Writable data: `.data`, or `__DATA,__data`.
    pub const DATA: Self = Self::of(Content::Data);
    /// Constants: `.rodata`, or `__TEXT,__const`.
    pub const READ_ONLY: Self = Self::of(Content::ReadOnly);
    /// Constants with addresses in them, for the loader to fill in: `.data.rel.ro`, or `__DATA,__const`.
    pub const RELOCATED: Self = Self::of(Content::Relocated);
    /// Strings that end in NUL, which the linker may merge: `.rodata.str1.1`, or `__TEXT,__cstring`.
    pub const STRINGS: Self = Self::of(Content::Strings);
    /// Writable zeros, which take no room in the file: `.bss`, or `__DATA,__bss`.
    pub const ZEROED: Self = Self::of(Content::Zeroed);
    /// Each thread's data: `.tdata`, or `__DATA,__thread_data`.
    pub const THREAD_DATA: Self = Self::of(Content::ThreadData);
    /// Each thread's zeros: `.tbss`, or `__DATA,__thread_bss`.
    pub const THREAD_ZEROED: Self = Self::of(Content::ThreadZeroed);

    const fn of(content: Content) -> Self {
        Self { content, name: None, group: None }
    }

    /// A section that is not loaded, such as `.debug_info` or `__DWARF,__debug_info`.
    pub const fn metadata(name: &'a str) -> Self {
        Self::of(Content::Metadata).named(name)
    }

    /// A section for the same content under another name, such as `.text.main`. On Mach-O it is `segment,section`.
    #[must_use]
    pub const fn named(self, name: &'a str) -> Self {
        Self { name: Some(name), ..self }
    }

    /// The section in a COMDAT group, of which the linker keeps one copy for each `signature`. ELF only.
    #[must_use]
    pub const fn in_group(self, signature: &'a str) -> Self {
        Self { group: Some(signature), ..self }
    }

    fn for_elf(self) -> asmith_core::Result<(SectionKey, SectionAttributes)> {
        const WRITABLE: u32 = elf::SHF_ALLOC | elf::SHF_WRITE;
        let (name, kind, flags) = match self.content {
            Content::Text => (".text", elf::SHT_PROGBITS, elf::SHF_ALLOC | elf::SHF_EXECINSTR),
            Content::Data => (".data", elf::SHT_NULL, WRITABLE),
            Content::ReadOnly => (".rodata", elf::SHT_NULL, elf::SHF_ALLOC),
            Content::Relocated => (".data.rel.ro", elf::SHT_NULL, WRITABLE),
            Content::Strings => (".rodata.str1.1", elf::SHT_NULL, elf::SHF_ALLOC | elf::SHF_MERGE | elf::SHF_STRINGS),
            Content::Zeroed => (".bss", elf::SHT_NOBITS, WRITABLE),
            Content::ThreadData => (".tdata", elf::SHT_PROGBITS, WRITABLE | elf::SHF_TLS),
            Content::ThreadZeroed => (".tbss", elf::SHT_NOBITS, WRITABLE | elf::SHF_TLS),
            Content::Metadata => ("", elf::SHT_NULL, 0),
        };
        let mut key = SectionKey::named(checked_name(self.name.unwrap_or(name))?);
        key.group = self.group.map(checked_name).transpose()?.map(<[u8]>::to_vec);
        let comdat = key.group.is_some();
        let flags = u64::from(if comdat { flags | elf::SHF_GROUP } else { flags });
        let entry_size = (self.content == Content::Strings).into();
        Ok((key, SectionAttributes { kind, flags, entry_size, comdat }))
    }
}

impl Assembler {
    /// Makes `section` the current one. What follows goes after what it has already.
    ///
    /// # Errors
    /// If the object format cannot have such a section, or one of that name holds something else.
    #[track_caller]
    pub fn section(&mut self, section: Section<'_>) -> Result<(), Error> {
        self.call(|parser, _| {
            let (key, attributes) = section.for_elf()?;
            let id = parser.out.find_section(&key).map_or_else(|| parser.find_or_create(key, attributes), Ok)?;
            if essence(parser.out.section_attributes(id)) != essence(attributes) {
                return Err(error!("the section {} holds something else", lossy(&parser.out.section_key(id).name)));
            }
            parser.enter_section(id, 0);
            Ok(())
        })
    }
}

/// What must agree for two descriptions to be of one section.
fn essence(attributes: SectionAttributes) -> (u64, bool) {
    const ACCESS: u32 = elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_EXECINSTR | elf::SHF_TLS;
    (attributes.flags & u64::from(ACCESS), attributes.kind == elf::SHT_NOBITS)
}
