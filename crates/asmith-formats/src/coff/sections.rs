//! Sections: their characteristics, their alignment by name, and COMDATs.

use asmith_core::layout::Rendered;
use asmith_core::{Emitter, Result, SectionHeader, SectionId, SectionKey, SectionKind, SymbolId, error, lossy};
use object::pe::*;

use super::{Coff, CoffEmitter, Machine, Toolchain};

/// The names of the ways in which a linker chooses among the copies of a COMDAT.
pub const SELECTIONS: [(&str, u8); 7] = [
    ("one_only", IMAGE_COMDAT_SELECT_NODUPLICATES),
    ("discard", IMAGE_COMDAT_SELECT_ANY),
    ("same_size", IMAGE_COMDAT_SELECT_SAME_SIZE),
    ("same_contents", IMAGE_COMDAT_SELECT_EXACT_MATCH),
    ("associative", IMAGE_COMDAT_SELECT_ASSOCIATIVE),
    ("largest", IMAGE_COMDAT_SELECT_LARGEST),
    ("newest", IMAGE_COMDAT_SELECT_NEWEST),
];

/// A section header has room for an alignment of up to two to this power.
const HIGHEST_POWER: u8 = 13;

/// The `kind` in the core's header for a section that states no alignment.
pub(super) const UNALIGNED: u32 = 1;

/// A section's `Characteristics`, without its alignment and the bits that the writer sets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SectionFlags(pub u32);

/// What makes a section a COMDAT.
#[derive(Clone, Copy, Debug)]
pub struct Comdat {
    /// One of [`SELECTIONS`].
    pub selection: u8,
    /// The symbol that names it, or for an associative one the symbol that names the section it goes with.
    pub key: SymbolId,
}

impl SectionFlags {
    pub const CODE: Self = Self(IMAGE_SCN_CNT_CODE | IMAGE_SCN_MEM_EXECUTE | IMAGE_SCN_MEM_READ);
    pub const READ_ONLY: Self = Self(IMAGE_SCN_CNT_INITIALIZED_DATA | IMAGE_SCN_MEM_READ);
    pub const DATA: Self = Self(Self::READ_ONLY.0 | IMAGE_SCN_MEM_WRITE);
    pub const ZEROS: Self = Self(IMAGE_SCN_CNT_UNINITIALIZED_DATA | IMAGE_SCN_MEM_READ | IMAGE_SCN_MEM_WRITE);
    /// For the linker alone, as `.drectve` is.
    pub const INFORMATION: Self = Self(IMAGE_SCN_LNK_INFO | IMAGE_SCN_LNK_REMOVE);

    /// Reads the letters of `.section`, which act in their order. A digit among them is an alignment's power of two.
    pub fn parse(letters: &[u8]) -> Result<(Self, Option<u8>)> {
        let (mut flags, mut power) = (IMAGE_SCN_MEM_READ | IMAGE_SCN_MEM_WRITE, None);
        let (mut has_kind, mut wants_writing) = (false, false);
        for &letter in letters {
            let data = if flags & IMAGE_SCN_CNT_CODE == 0 { IMAGE_SCN_CNT_INITIALIZED_DATA } else { 0 };
            let (added, removed) = match letter {
                b'b' => (IMAGE_SCN_CNT_UNINITIALIZED_DATA, 0),
                b'd' => (Self::DATA.0 & !IMAGE_SCN_MEM_READ, 0),
                b's' => (Self::DATA.0 & !IMAGE_SCN_MEM_READ | IMAGE_SCN_MEM_SHARED, 0),
                b'r' => (data, IMAGE_SCN_MEM_WRITE),
                b'w' => (IMAGE_SCN_MEM_WRITE, 0),
                b'x' => (Self::CODE.0 & !IMAGE_SCN_MEM_READ, if wants_writing { 0 } else { IMAGE_SCN_MEM_WRITE }),
                b'y' => (0, IMAGE_SCN_MEM_READ | IMAGE_SCN_MEM_WRITE),
                b'n' | b'e' => (IMAGE_SCN_LNK_REMOVE, 0),
                b'i' => (IMAGE_SCN_LNK_INFO, 0),
                b'D' => (IMAGE_SCN_MEM_DISCARDABLE, 0),
                b'a' | b'0'..=b'9' => (0, 0),
                _ => {
                    let error = error!("unknown section attribute `{}'", lossy(&[letter]));
                    return Err(error.with_help("expected any of b, d, r, s, w, x, y, n, e, i and D, or a digit"));
                }
            };
            flags = (flags | added) & !removed;
            power = letter.is_ascii_digit().then(|| letter - b'0').or(power);
            has_kind |= !matches!(letter, b'w' | b'a' | b'0'..=b'9');
            wants_writing = letter == b'w' || wants_writing && letter != b'r';
        }
        Ok((if has_kind { Self(flags) } else { Self::DATA }, power))
    }

    pub fn of(out: &Emitter, section: SectionId) -> Self {
        Self(out.sections[section.index()].header.flags as u32)
    }

    /// The flags that the reference gives a section of this name in place of these.
    fn for_name(self, name: &[u8], toolchain: Toolchain) -> Self {
        match (name, toolchain) {
            _ if name.starts_with(b".debug") && toolchain == Toolchain::Gnu => {
                Self(Self::READ_ONLY.0 | IMAGE_SCN_MEM_DISCARDABLE)
            }
            _ if name.starts_with(b".debug") => Self(self.0 | IMAGE_SCN_MEM_DISCARDABLE),
            (b".rdata" | b".xdata" | b".pdata" | b".edata", _) => Self::READ_ONLY,
            (b".drectve", Toolchain::GnuLlvm | Toolchain::Msvc) => Self::INFORMATION,
            _ => self,
        }
    }

    fn kind(self, name: &[u8]) -> SectionKind {
        let has = |bits: u32| self.0 & bits != 0;
        SectionKind {
            is_code: has(IMAGE_SCN_CNT_CODE),
            is_zero_fill: has(IMAGE_SCN_CNT_UNINITIALIZED_DATA)
                && !has(IMAGE_SCN_CNT_INITIALIZED_DATA | IMAGE_SCN_CNT_CODE),
            is_loaded: !has(IMAGE_SCN_LNK_REMOVE | IMAGE_SCN_LNK_INFO | IMAGE_SCN_MEM_DISCARDABLE),
            is_metadata: [&b".pdata"[..], b".xdata", b".eh_frame", b".drectve"]
                .iter()
                .any(|known| name.starts_with(known)),
            is_thread_local: name.starts_with(b".tls"),
            ..SectionKind::default()
        }
    }
}

impl Coff {
    /// The alignment of a section that asks for none, as a power of two.
    fn least_alignment(&self, name: &[u8]) -> u8 {
        let is_standard =
            name == b".bss" || [&b".text"[..], b".data", b".rdata"].iter().any(|known| name.starts_with(known));
        match self.toolchain {
            Toolchain::GnuLlvm | Toolchain::Msvc => 0,
            Toolchain::Gnu if name.starts_with(b".debug") => 0,
            Toolchain::Gnu if is_standard && self.machine == Machine::Amd64 => 4,
            Toolchain::Gnu => 2,
        }
    }
}

impl CoffEmitter<'_> {
    /// The section that `key` names. `flags` count only if it is new.
    pub fn section(&mut self, key: SectionKey, flags: SectionFlags) -> SectionId {
        self.find_section(&key).unwrap_or_else(|| {
            let processor = self.processor();
            let flags = if key.group.is_some() && !key.name.starts_with(b".debug") {
                flags
            } else {
                flags.for_name(&key.name, processor.toolchain)
            };
            let (kind, power) = (flags.kind(&key.name), processor.least_alignment(&key.name));
            let section =
                self.create_section(key, kind, SectionHeader { flags: flags.0.into(), ..SectionHeader::default() });
            self.sections[section.index()].alignment_power = power;
            section
        })
    }

    /// Gives a section exactly these flags, whatever its name. Without an alignment, its header states none.
    pub fn set_flags(&mut self, id: SectionId, flags: SectionFlags, alignment_power: Option<u8>) {
        let section = &mut self.sections[id.index()];
        section.kind = SectionKind { is_link_once: section.kind.is_link_once, ..flags.kind(&section.key.name) };
        (section.header.flags, section.header.kind) =
            (flags.0.into(), if alignment_power.is_some() { 0 } else { UNALIGNED });
        section.alignment_power = alignment_power.unwrap_or(0);
    }

    /// The COMDAT section of this name and key.
    pub fn comdat_section(&mut self, key: SectionKey, flags: SectionFlags, comdat: Comdat) -> SectionId {
        let group = Some(self.symbol_name(comdat.key).into_owned());
        self.keyed_section(SectionKey { group, ..key }, flags, comdat)
    }

    pub(super) fn keyed_section(&mut self, key: SectionKey, flags: SectionFlags, comdat: Comdat) -> SectionId {
        self.find_section(&key).unwrap_or_else(|| {
            let section = self.section(key, flags);
            self.link_once(section, comdat.selection);
            self.state().comdat_keys.insert(section, comdat.key);
            section
        })
    }

    /// Makes a section a COMDAT that its first symbol names, as `.linkonce` does.
    pub fn link_once(&mut self, section: SectionId, selection: u8) {
        let section = &mut self.sections[section.index()];
        (section.header.is_comdat, section.header.extra, section.kind.is_link_once) = (true, selection.into(), true);
    }

    /// Sets a section's alignment, even to less than it has by its name.
    pub fn set_alignment(&mut self, section: SectionId, power: u8) {
        self.sections[section.index()].alignment_power = power;
    }

    /// Runs `emit` in `section`, and returns to the current one.
    pub fn aside<T>(&mut self, section: SectionId, emit: impl FnOnce(&mut Self) -> T) -> T {
        let origin = self.current_subsection();
        self.switch_section(section, 0);
        let result = emit(self);
        self.return_to(origin);
        result
    }
}

/// `stem`, and the end of a code section's `name` from the first of `marks` on, as `.xdata$f` is for `.text$f`.
pub(super) fn named_after(stem: &str, name: &[u8], marks: &[u8]) -> SectionKey {
    let suffix = name.iter().skip(1).position(|byte| marks.contains(byte)).map_or(&[][..], |at| &name[at + 1..]);
    SectionKey::named(&[stem.as_bytes(), suffix].concat())
}

/// Rounds the size of each section up to its alignment as gas does, and reports what a header cannot describe.
pub(super) fn finish(unit: &mut Emitter, rendered: &mut [Rendered]) {
    const NOP: u8 = 0x90;
    let is_padded = unit.format::<Coff>().toolchain == Toolchain::Gnu;
    for (index, content) in rendered.iter_mut().enumerate() {
        let section = &unit.sections[index];
        let (name, location) = (|| lossy(&section.key.name), section.location);
        if section.alignment_power > HIGHEST_POWER {
            unit.report(
                location,
                error!("section `{}' is aligned to more than COFF's {} bytes", name(), 1 << HIGHEST_POWER),
            );
        } else if content.size > u64::from(u32::MAX) - (1 << HIGHEST_POWER) {
            unit.report(location, error!("section `{}' is larger than COFF's 4 GiB", name()));
        } else if is_padded {
            content.size = content.size.next_multiple_of(1 << section.alignment_power);
            if !section.kind.is_zero_fill {
                content.bytes.resize(content.size as usize, if section.kind.is_code { NOP } else { 0 });
            }
        }
    }
}
