//! Sections, described by what they hold.

use asmith_core::{FormatKind, SectionId, SectionKey, SectionKind, error, lossy};
use asmith_formats::Views;
use asmith_formats::coff::{Comdat, SectionFlags};
use asmith_formats::elf::SectionAttributes;
use asmith_formats::macho::Header;
use asmith_syntax::Assembly;
use object::{elf, macho, pe};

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

    /// The section in a COMDAT group, of which the linker keeps one copy for each `signature`. Mach-O has none.
    /// In COFF, the signature must be a symbol that is placed in the group's first section before another is entered.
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

    /// The section, and whether it is fit for the content.
    fn find_in_elf(self, out: &mut Assembly) -> asmith_core::Result<(SectionId, bool)> {
        let (key, wanted) = self.for_elf()?;
        let id = out.find_section(&key).map_or_else(|| out.elf().find_or_create(key, wanted), Ok)?;
        Ok((id, essence(SectionAttributes::of(out, id)) == essence(wanted)))
    }

    /// Like [`find_in_elf`](Self::find_in_elf). A group is a COMDAT that its signature names, which must be a label in
    /// the first section of the group. Later sections go with that one.
    fn find_in_coff(self, out: &mut Assembly) -> asmith_core::Result<(SectionId, bool)> {
        let (name, flags) = match self.content {
            Content::Text => (".text", SectionFlags::CODE),
            Content::Data => (".data", SectionFlags::DATA),
            Content::ReadOnly | Content::Relocated | Content::Strings => (".rdata", SectionFlags::READ_ONLY),
            Content::Zeroed => (".bss", SectionFlags::ZEROS),
            Content::ThreadData | Content::ThreadZeroed => (".tls$", SectionFlags::DATA),
            Content::Metadata => ("", SectionFlags(SectionFlags::READ_ONLY.0 | pe::IMAGE_SCN_MEM_DISCARDABLE)),
        };
        let key = SectionKey::named(checked_name(self.name.unwrap_or(name))?);
        let id = match self.group {
            Some(signature) => {
                let symbol = out.symbol(checked_name(signature)?);
                let selection = if out.is_defined(symbol) {
                    pe::IMAGE_COMDAT_SELECT_ASSOCIATIVE
                } else {
                    pe::IMAGE_COMDAT_SELECT_ANY
                };
                out.coff().comdat_section(key, flags, Comdat { selection, key: symbol })
            }
            None => out.coff().section(key, flags),
        };
        Ok((id, SectionFlags::of(out, id) == flags))
    }

    /// Like [`find_in_elf`](Self::find_in_elf). Segments, not sections, say what may be written.
    fn find_in_macho(self, out: &mut Assembly) -> asmith_core::Result<(SectionId, bool)> {
        if self.group.is_some() {
            return Err(error!("Mach-O has no section groups").with_help("declare the symbols weak"));
        }
        let (name, flags) = match self.content {
            Content::Text => ("__TEXT,__text", macho::S_ATTR_PURE_INSTRUCTIONS),
            Content::Data => ("__DATA,__data", macho::S_REGULAR),
            Content::ReadOnly => ("__TEXT,__const", macho::S_REGULAR),
            Content::Relocated => ("__DATA,__const", macho::S_REGULAR),
            Content::Strings => ("__TEXT,__cstring", macho::S_CSTRING_LITERALS),
            Content::Zeroed => ("__DATA,__bss", macho::S_ZEROFILL),
            Content::ThreadData => ("__DATA,__thread_data", macho::S_THREAD_LOCAL_REGULAR),
            Content::ThreadZeroed => ("__DATA,__thread_bss", macho::S_THREAD_LOCAL_ZEROFILL),
            Content::Metadata => ("", macho::S_ATTR_DEBUG),
        };
        let id = out.macho().section(self.name.unwrap_or(name).as_bytes(), Header { flags, stub_size: 0 })?;
        let SectionKind { is_code, is_zero_fill, .. } = out.section_kind(id);
        let wants_zero_fill = matches!(self.content, Content::Zeroed | Content::ThreadZeroed);
        Ok((id, is_code == (self.content == Content::Text) && is_zero_fill == wants_zero_fill))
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
            let (id, is_fit) = match parser.out.format_kind() {
                FormatKind::Elf => section.find_in_elf(&mut parser.out)?,
                FormatKind::MachO => section.find_in_macho(&mut parser.out)?,
                FormatKind::Coff => section.find_in_coff(&mut parser.out)?,
            };
            if !is_fit {
                return Err(error!("the section {} holds something else", lossy(&parser.out.section_key(id).name)));
            }
            parser.out.enter_section(id, 0);
            Ok(())
        })
    }
}

/// What must agree for two descriptions to be of one section.
fn essence(attributes: SectionAttributes) -> (u64, bool) {
    const ACCESS: u32 = elf::SHF_ALLOC | elf::SHF_WRITE | elf::SHF_EXECINSTR | elf::SHF_TLS;
    (attributes.flags & u64::from(ACCESS), attributes.kind == elf::SHT_NOBITS)
}
