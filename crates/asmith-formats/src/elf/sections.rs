//! Makes ELF sections, with the types and flags that they have by their names.

use asmith_core::section::Section;
use asmith_core::{Emitter, Result, SectionHeader, SectionId, SectionKey, SectionKind, error, lossy};
use object::elf;

use super::ElfEmitter;

pub const MERGED: u64 = (elf::SHF_MERGE | elf::SHF_STRINGS) as u64;
/// The flags that any section may have, whatever its name.
const FREE_FLAGS: u64 = (elf::SHF_LINK_ORDER | elf::SHF_MASKOS | elf::SHF_MASKPROC) as u64;

pub fn has(flags: u64, flag: u32) -> bool {
    flags & u64::from(flag) != 0
}

/// How a name must relate to the one in the table.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Match {
    Exact,
    /// The name, or the name with a dot and anything after it.
    Family,
    Prefix,
}

#[derive(Clone, Copy)]
struct Defaults {
    kind: u32,
    flags: u64,
    /// Whether the name has a suffix, as `.rodata.str1.1` has.
    is_variant: bool,
}

const A: u32 = elf::SHF_ALLOC;
const AW: u32 = A | elf::SHF_WRITE;
const AX: u32 = A | elf::SHF_EXECINSTR;
pub const LARGE: u32 = 0x1000_0000;
const BYTES: u32 = elf::SHT_PROGBITS;
const ZEROS: u32 = elf::SHT_NOBITS;

/// The first row that matches wins.
fn common_row(name: &[u8]) -> Option<(usize, u32, u32)> {
    const ROWS: &[(&[u8], Match, u32, u32)] = &[
        (b".text", Match::Family, BYTES, AX),
        (b".rodata", Match::Family, BYTES, A),
        (b".data", Match::Family, BYTES, AW),
        (b".bss", Match::Family, ZEROS, AW),
        (b".tdata", Match::Family, BYTES, AW | elf::SHF_TLS),
        (b".tbss", Match::Family, ZEROS, AW | elf::SHF_TLS),
        (b".init_array", Match::Family, elf::SHT_INIT_ARRAY, AW),
        (b".fini_array", Match::Family, elf::SHT_FINI_ARRAY, AW),
        (b".preinit_array", Match::Family, elf::SHT_PREINIT_ARRAY, AW),
        (b".note.GNU-stack", Match::Exact, BYTES, 0),
        (b".note", Match::Prefix, elf::SHT_NOTE, 0),
        (b".noinit", Match::Family, ZEROS, AW),
        (b".persistent.bss", Match::Exact, ZEROS, AW),
        (b".persistent", Match::Family, BYTES, AW),
        (b".gnu.linkonce.b", Match::Family, ZEROS, AW),
        (b".gnu.linkonce.n", Match::Family, ZEROS, AW),
        (b".gnu.linkonce.p", Match::Family, BYTES, AW),
        (b".gnu.lto_", Match::Prefix, BYTES, elf::SHF_EXCLUDE),
        (b".init", Match::Exact, BYTES, AX),
        (b".fini", Match::Exact, BYTES, AX),
        (b".plt", Match::Exact, BYTES, AX),
        (b".got", Match::Exact, BYTES, AW),
        (b".data1", Match::Exact, BYTES, AW),
        (b".rodata1", Match::Exact, BYTES, A),
        (b".dynamic", Match::Exact, elf::SHT_DYNAMIC, A),
        (b".hash", Match::Exact, elf::SHT_HASH, A),
    ];
    find(ROWS, name)
}

fn large_model_row(name: &[u8]) -> Option<(usize, u32, u32)> {
    const ROWS: &[(&[u8], Match, u32, u32)] = &[
        (b".lbss", Match::Family, ZEROS, AW | LARGE),
        (b".ldata", Match::Family, BYTES, AW | LARGE),
        (b".lrodata", Match::Family, BYTES, A | LARGE),
        (b".gnu.linkonce.lb", Match::Family, ZEROS, AW | LARGE),
        (b".gnu.linkonce.lr", Match::Family, BYTES, A | LARGE),
        (b".gnu.linkonce.lt", Match::Family, BYTES, AX | LARGE),
    ];
    find(ROWS, name)
}

/// The length of the name that matched, the type and the flags.
fn find(rows: &[(&[u8], Match, u32, u32)], name: &[u8]) -> Option<(usize, u32, u32)> {
    rows.iter().find_map(|&(known, how, kind, flags)| {
        let suffix = name.strip_prefix(known)?;
        let is_match = suffix.is_empty() || how == Match::Prefix || how == Match::Family && suffix[0] == b'.';
        is_match.then_some((known.len(), kind, flags))
    })
}

fn defaults_for(name: &[u8], has_large_model: bool) -> Option<Defaults> {
    let (length, kind, flags) = common_row(name).or_else(|| large_model_row(name).filter(|_| has_large_model))?;
    Some(Defaults { kind, flags: u64::from(flags), is_variant: length < name.len() })
}

/// The fields of a section's header that source can set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SectionAttributes {
    /// `sh_type`.
    pub kind: u32,
    /// `sh_flags`.
    pub flags: u64,
    /// `sh_entsize`.
    pub entry_size: u64,
    /// Whether its group is a COMDAT group.
    pub comdat: bool,
}

impl SectionAttributes {
    pub fn of(out: &Emitter, section: SectionId) -> Self {
        Self::from(&out.sections[section.index()])
    }

    fn describe(self, name: &[u8]) -> (SectionKind, SectionHeader) {
        let Self { kind, flags, entry_size, comdat } = self;
        let neutral = SectionKind {
            is_code: has(flags, elf::SHF_EXECINSTR),
            is_zero_fill: kind == elf::SHT_NOBITS,
            is_loaded: has(flags, elf::SHF_ALLOC),
            is_metadata: kind == elf::SHT_NOTE || name == b".eh_frame",
            is_thread_local: has(flags, elf::SHF_TLS),
            is_merged: has(flags, elf::SHF_MERGE),
            is_link_once: comdat || name.starts_with(b".gnu.linkonce"),
            entry_alignment: (flags & MERGED != 0 && entry_size != 0).then(|| entry_size.trailing_zeros() as u8),
        };
        (neutral, SectionHeader { kind, flags, extra: entry_size, is_comdat: comdat })
    }
}

impl From<&Section> for SectionAttributes {
    fn from(section: &Section) -> Self {
        let SectionHeader { kind, flags, extra, is_comdat } = section.header;
        Self { kind, flags, entry_size: extra, comdat: is_comdat }
    }
}

impl ElfEmitter<'_> {
    fn create(&mut self, key: SectionKey, attributes: SectionAttributes) -> SectionId {
        let (kind, header) = attributes.describe(&key.name);
        self.create_section(key, kind, header)
    }

    /// The section called `name`, which is made with this `sh_type` and `sh_flags` if it is new.
    pub fn named_section(&mut self, name: &str, kind: u32, flags: u32) -> SectionId {
        let key = SectionKey::named(name.as_bytes());
        let attributes = SectionAttributes { kind, flags: u64::from(flags), ..SectionAttributes::default() };
        self.find_section(&key).unwrap_or_else(|| self.create(key, attributes))
    }

    pub fn set_section_attributes(&mut self, section: SectionId, attributes: SectionAttributes) {
        let (kind, header) = attributes.describe(&self.section_key(section).name);
        self.describe_section(section, kind, header);
    }

    /// Puts the current section in a group, unless it is in one. Returns whether it did.
    pub fn attach_to_group(&mut self, group: Vec<u8>) -> bool {
        let section = self.current_section();
        let mut attributes = SectionAttributes::of(self, section);
        let is_free = !has(attributes.flags, elf::SHF_GROUP);
        if is_free {
            attributes.flags |= u64::from(elf::SHF_GROUP);
            self.set_section_attributes(section, attributes);
            self.set_group(section, group);
        }
        is_free
    }

    /// The section that `key` names. What `wanted` leaves out comes from the name, as in gas.
    pub fn find_or_create(&mut self, key: SectionKey, mut wanted: SectionAttributes) -> Result<SectionId> {
        if let Some(section) = self.find_section(&key) {
            return self.check_unchanged(section, wanted).map(|()| section);
        }
        if let Some(defaults) = defaults_for(&key.name, self.processor().has_large_model) {
            self.apply_defaults(&key, &mut wanted, defaults);
        }
        match wanted.kind {
            elf::SHT_NULL => wanted.kind = elf::SHT_PROGBITS,
            elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY => {
                wanted.entry_size = self.dialect().pointer_size.into()
            }
            _ => {}
        }
        Ok(self.create(key, wanted))
    }

    fn apply_defaults(&mut self, key: &SectionKey, wanted: &mut SectionAttributes, defaults: Defaults) {
        let is_array = matches!(defaults.kind, elf::SHT_INIT_ARRAY | elf::SHT_FINI_ARRAY | elf::SHT_PREINIT_ARRAY);
        if wanted.kind == elf::SHT_NULL {
            wanted.kind = defaults.kind;
        } else if wanted.kind != defaults.kind && (is_array || has(defaults.flags, LARGE)) {
            self.warn(error!("ignoring incorrect section type for {}", lossy(&key.name)));
            wanted.kind = defaults.kind;
        } else if wanted.kind != defaults.kind && defaults.kind != elf::SHT_NOTE && wanted.kind < elf::SHT_LOPROC {
            self.warn(error!("setting incorrect section type for {}", lossy(&key.name)));
        }
        let extra = wanted.flags & !FREE_FLAGS & !defaults.flags;
        let is_note =
            key.name.starts_with(b".note") && [elf::SHF_ALLOC, elf::SHF_EXECINSTR].map(u64::from).contains(&extra);
        if extra == 0 || is_note || defaults.is_variant && extra & !MERGED == 0 {
            wanted.flags |= defaults.flags;
        } else if key.group.is_none() {
            self.warn(error!("setting incorrect section attributes for {}", lossy(&key.name)));
        }
    }

    fn check_unchanged(&mut self, section: SectionId, wanted: SectionAttributes) -> Result<()> {
        let known = SectionAttributes::of(self, section);
        // The flags of an operating system or a processor may be added later.
        let late_flags = u64::from((elf::SHF_MASKOS | elf::SHF_MASKPROC) & !elf::SHF_EXCLUDE);
        let changed_flags = (known.flags ^ wanted.flags) & !u64::from(elf::SHF_GROUP) & !late_flags;
        let what = if wanted.kind != elf::SHT_NULL && wanted.kind != known.kind {
            "type"
        } else if wanted.flags != 0 && changed_flags != 0 {
            "attributes"
        } else if has(wanted.flags, elf::SHF_MERGE) && wanted.entry_size != known.entry_size {
            "entity size"
        } else {
            if wanted.flags & late_flags & !known.flags != 0 {
                let flags = known.flags | wanted.flags & late_flags;
                self.set_section_attributes(section, SectionAttributes { flags, ..known });
            }
            return Ok(());
        };
        let name = &self.section_key(section).name.clone();
        if what == "entity size" || defaults_for(name, self.processor().has_large_model).is_none() {
            return Err(error!("changed section {what} for {}", lossy(name)));
        }
        self.warn(error!("ignoring changed section {what} for {}", lossy(name)));
        Ok(())
    }
}
