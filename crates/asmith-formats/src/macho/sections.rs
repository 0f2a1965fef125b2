//! Sections: their types and attributes, the standard ones, and their addresses in the object.

use asmith_core::section::{Position, Section};
use asmith_core::symbol::Definition;
use asmith_core::{Result, SectionHeader, SectionId, SectionKey, SectionKind, SymbolId, error, lossy};
use object::macho::*;

use super::{MachOEmitter, Placed};

/// The room for a segment's or a section's name.
pub(super) const LONGEST_NAME: usize = 16;

/// The names of the types that source can ask for.
pub const SECTION_TYPES: [(&str, u32); 19] = [
    ("regular", S_REGULAR),
    ("zerofill", S_ZEROFILL),
    ("cstring_literals", S_CSTRING_LITERALS),
    ("4byte_literals", S_4BYTE_LITERALS),
    ("8byte_literals", S_8BYTE_LITERALS),
    ("16byte_literals", S_16BYTE_LITERALS),
    ("literal_pointers", S_LITERAL_POINTERS),
    ("non_lazy_symbol_pointers", S_NON_LAZY_SYMBOL_POINTERS),
    ("lazy_symbol_pointers", S_LAZY_SYMBOL_POINTERS),
    ("symbol_stubs", S_SYMBOL_STUBS),
    ("mod_init_funcs", S_MOD_INIT_FUNC_POINTERS),
    ("mod_term_funcs", S_MOD_TERM_FUNC_POINTERS),
    ("coalesced", S_COALESCED),
    ("interposing", S_INTERPOSING),
    ("thread_local_regular", S_THREAD_LOCAL_REGULAR),
    ("thread_local_zerofill", S_THREAD_LOCAL_ZEROFILL),
    ("thread_local_variables", S_THREAD_LOCAL_VARIABLES),
    ("thread_local_variable_pointers", S_THREAD_LOCAL_VARIABLE_POINTERS),
    ("thread_local_init_function_pointers", S_THREAD_LOCAL_INIT_FUNCTION_POINTERS),
];

/// The names of the attributes that source can ask for.
pub const SECTION_ATTRIBUTES: [(&str, u32); 8] = [
    ("pure_instructions", S_ATTR_PURE_INSTRUCTIONS),
    ("no_toc", S_ATTR_NO_TOC),
    ("strip_static_syms", S_ATTR_STRIP_STATIC_SYMS),
    ("no_dead_strip", S_ATTR_NO_DEAD_STRIP),
    ("live_support", S_ATTR_LIVE_SUPPORT),
    ("self_modifying_code", S_ATTR_SELF_MODIFYING_CODE),
    ("debug", S_ATTR_DEBUG),
    ("none", 0),
];

/// Sections that have these flags whatever source says.
const STANDARD: [(&str, u32); 23] = [
    ("__TEXT,__text", S_ATTR_PURE_INSTRUCTIONS),
    ("__TEXT,__const", S_REGULAR),
    ("__TEXT,__cstring", S_CSTRING_LITERALS),
    ("__TEXT,__ustring", S_REGULAR),
    ("__TEXT,__literal4", S_4BYTE_LITERALS),
    ("__TEXT,__literal8", S_8BYTE_LITERALS),
    ("__TEXT,__literal16", S_16BYTE_LITERALS),
    ("__TEXT,__gcc_except_tab", S_REGULAR),
    ("__TEXT,__eh_frame", S_COALESCED | S_ATTR_NO_TOC | S_ATTR_STRIP_STATIC_SYMS | S_ATTR_LIVE_SUPPORT),
    ("__DATA,__data", S_REGULAR),
    ("__DATA,__const", S_REGULAR),
    ("__DATA,__bss", S_ZEROFILL),
    ("__DATA,__common", S_ZEROFILL),
    ("__DATA,__la_symbol_ptr", S_LAZY_SYMBOL_POINTERS),
    ("__DATA,__nl_symbol_ptr", S_NON_LAZY_SYMBOL_POINTERS),
    ("__DATA,__thread_data", S_THREAD_LOCAL_REGULAR),
    ("__DATA,__thread_bss", S_THREAD_LOCAL_ZEROFILL),
    ("__DATA,__thread_vars", S_THREAD_LOCAL_VARIABLES),
    ("__DATA,__thread_ptr", S_THREAD_LOCAL_VARIABLE_POINTERS),
    ("__DATA,__thread_init", S_THREAD_LOCAL_INIT_FUNCTION_POINTERS),
    ("__LD,__compact_unwind", S_ATTR_DEBUG),
    ("__LLVM,__remarks", S_ATTR_DEBUG),
    ("__DWARF,__swift_ast", S_ATTR_DEBUG),
];

/// The section that the directive `.name` enters: its name, its header and the power of two that it aligns to.
pub fn shorthand(name: &[u8]) -> Option<(&'static str, Header, u8)> {
    let stubs = |stub_size| Header { flags: S_SYMBOL_STUBS | S_ATTR_PURE_INSTRUCTIONS, stub_size };
    let (section, flags, power) = match name {
        b"text" => ("__TEXT,__text", 0, 0),
        b"const" | b"rodata" => ("__TEXT,__const", 0, 0),
        b"static_const" => ("__TEXT,__static_const", 0, 0),
        b"cstring" | b"objc_class_names" | b"objc_meth_var_names" | b"objc_meth_var_types" => {
            ("__TEXT,__cstring", 0, 0)
        }
        b"literal4" => ("__TEXT,__literal4", 0, 2),
        b"literal8" => ("__TEXT,__literal8", 0, 3),
        b"literal16" => ("__TEXT,__literal16", 0, 4),
        b"constructor" => ("__TEXT,__constructor", 0, 0),
        b"destructor" => ("__TEXT,__destructor", 0, 0),
        b"fvmlib_init0" => ("__TEXT,__fvmlib_init0", 0, 0),
        b"fvmlib_init1" => ("__TEXT,__fvmlib_init1", 0, 0),
        b"symbol_stub" => return Some(("__TEXT,__symbol_stub", stubs(16), 0)),
        b"picsymbol_stub" => return Some(("__TEXT,__picsymbol_stub", stubs(26), 0)),
        b"data" => ("__DATA,__data", 0, 0),
        b"bss" => ("__DATA,__bss", 0, 0),
        b"const_data" => ("__DATA,__const", 0, 0),
        b"static_data" => ("__DATA,__static_data", 0, 0),
        b"dyld" => ("__DATA,__dyld", 0, 0),
        b"non_lazy_symbol_pointer" => ("__DATA,__nl_symbol_ptr", 0, 2),
        b"lazy_symbol_pointer" => ("__DATA,__la_symbol_ptr", 0, 2),
        b"thread_local_variable_pointer" => ("__DATA,__thread_ptr", 0, 2),
        b"mod_init_func" => ("__DATA,__mod_init_func", S_MOD_INIT_FUNC_POINTERS, 2),
        b"mod_term_func" => ("__DATA,__mod_term_func", S_MOD_TERM_FUNC_POINTERS, 2),
        b"tdata" => ("__DATA,__thread_data", 0, 0),
        b"tlv" => ("__DATA,__thread_vars", 0, 0),
        b"thread_init_func" => ("__DATA,__thread_init", 0, 0),
        _ => return None,
    };
    Some((section, Header { flags, stub_size: 0 }, power))
}

/// The fields of a section's header that source can set.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// One of [`SECTION_TYPES`], with any of [`SECTION_ATTRIBUTES`].
    pub flags: u32,
    /// For `S_SYMBOL_STUBS`.
    pub stub_size: u32,
}

impl Header {
    #[inline]
    pub(super) fn of(section: &Section) -> Self {
        Self { flags: section.header.flags as u32, stub_size: section.header.extra as u32 }
    }

    fn describe(self, name: &[u8]) -> (SectionKind, SectionHeader) {
        let kind = SectionKind {
            is_code: self.flags & S_ATTR_PURE_INSTRUCTIONS != 0,
            is_zero_fill: matches!(self.kind(), S_ZEROFILL | S_GB_ZEROFILL | S_THREAD_LOCAL_ZEROFILL),
            is_loaded: true,
            is_metadata: self.flags & S_ATTR_DEBUG != 0 || name == b"__TEXT,__eh_frame",
            is_thread_local: (S_THREAD_LOCAL_REGULAR..=S_THREAD_LOCAL_INIT_FUNCTION_POINTERS).contains(&self.kind()),
            ..SectionKind::default()
        };
        (kind, SectionHeader { flags: self.flags.into(), extra: self.stub_size.into(), ..SectionHeader::default() })
    }

    #[inline]
    pub(super) fn kind(self) -> u32 {
        self.flags & SECTION_TYPE
    }

    /// Whether the linker cuts a section of this header and `name` by its content, whatever symbols it has.
    #[inline]
    pub fn is_cut_by_content(self, name: &[u8]) -> bool {
        match self.kind() {
            S_CSTRING_LITERALS..=S_LAZY_SYMBOL_POINTERS | S_16BYTE_LITERALS | S_INTERPOSING => true,
            S_MOD_INIT_FUNC_POINTERS | S_MOD_TERM_FUNC_POINTERS | S_THREAD_LOCAL_VARIABLE_POINTERS => true,
            _ => holds_objects(name),
        }
    }
}

/// Whether a section holds Objective-C constants, which the linker merges.
#[inline]
pub(super) fn holds_objects(name: &[u8]) -> bool {
    matches!(name, b"__DATA,__cfstring" | b"__DATA,__objc_classrefs")
}

/// The segment's part of `segment,section`, and the section's.
pub(super) fn split_name(name: &[u8]) -> (&[u8], &[u8]) {
    let comma = name.iter().position(|&byte| byte == b',');
    comma.map_or((&[], name), |comma| (&name[..comma], &name[comma + 1..]))
}

fn check_name(name: &[u8]) -> Result<()> {
    let (segment, section) = split_name(name);
    if name.contains(&0) || [segment, section].iter().any(|part| !(1..=LONGEST_NAME).contains(&part.len())) {
        let help = format!("expected `segment,section', each of 1 to {LONGEST_NAME} bytes, such as `__DATA,__data'");
        return Err(error!("`{}' is not the name of a Mach-O section", lossy(name)).with_help(help));
    }
    Ok(())
}

impl MachOEmitter<'_> {
    /// The section called `segment,section`. `header` counts only if it is new and not a standard one.
    pub fn section(&mut self, name: &[u8], header: Header) -> Result<SectionId> {
        let key = SectionKey::named(name);
        match self.find_section(&key) {
            Some(section) => Ok(section),
            None => check_name(name).map(|()| self.create_macho_section(key, header)),
        }
    }

    /// Makes a section with exactly this header, whatever its name.
    pub fn exact_section(&mut self, name: &[u8], header: Header) -> Result<SectionId> {
        let (section, (kind, header)) = (self.section(name, header)?, header.describe(name));
        self.describe_section(section, kind, header);
        Ok(section)
    }

    fn create_macho_section(&mut self, key: SectionKey, mut header: Header) -> SectionId {
        if let Some(&(_, flags)) = STANDARD.iter().find(|(name, _)| name.as_bytes() == key.name) {
            header = Header { flags, stub_size: 0 };
        } else if key.name.starts_with(b"__DWARF,__debug_") || key.name.starts_with(b"__DWARF,__apple_") {
            header = Header { flags: S_ATTR_DEBUG, stub_size: 0 };
        }
        let (kind, header) = header.describe(&key.name);
        let section = self.create_section(key, kind, header);
        if self.processor().labels_sections {
            let label = self.label_start(section);
            self.atoms.push(label);
        }
        section
    }

    fn label_start(&mut self, section: SectionId) -> SymbolId {
        let start = Definition::Label(self.start_of(section));
        self.symbols.unlisted(format!("ltmp{}", section.index()).as_bytes(), start)
    }

    /// Starts these sections with symbols, if they lack them. A linker takes a distance between sections only from symbols.
    pub fn anchor_sections(&mut self, sections: &[SectionId]) {
        let starts = self
            .atoms
            .iter()
            .filter_map(|&atom| self.symbols.position(atom))
            .filter(|start| start.offset == 0 && start.item <= 1);
        let anchored: hashbrown::HashSet<_> = starts.map(|start| self.section_of(start)).collect();
        let lacking = sections.iter().filter(|section| !anchored.contains(*section));
        let labels: Vec<_> = lacking.map(|&section| self.label_start(section)).collect();
        self.atoms.splice(..0, labels);
    }

    pub(crate) fn standard_macho_section(&mut self, key: SectionKey) -> SectionId {
        self.find_section(&key).unwrap_or_else(|| self.create_macho_section(key, Header::default()))
    }
}

impl Placed<'_> {
    /// Gives each section its address: those with content first, and then those without. NASM keeps their order.
    pub(crate) fn place_sections(&mut self) {
        let (mut end, mut gap): (u64, u64) = (0, 0);
        let keeps_order = self.unit.dialect.habits == asmith_core::Habits::Nasm;
        for is_late in [false, true] {
            let sections = self.0.unit.sections.iter_mut().zip(0..);
            for (section, index) in
                sections.filter(|(section, _)| (section.kind.is_zero_fill && !keeps_order) == is_late)
            {
                section.address = end.checked_next_multiple_of(1 << section.alignment_power).unwrap_or(u64::MAX);
                let size = self.0.layout.size(SectionId(index));
                end = section.address.saturating_add(size);
                if keeps_order && !section.kind.is_zero_fill {
                    // NASM starts each section's bytes at a multiple of four, and counts that gap after the section.
                    end = end.saturating_add(std::mem::replace(&mut gap, size.wrapping_neg() % 4));
                }
            }
        }
    }

    /// Reports the first section that the format's fields cannot describe.
    pub(super) fn check_sections(&mut self) {
        let fault = self.unit.sections.iter().zip(0..).find_map(|(section, index)| {
            let end = section.address.saturating_add(self.layout.size(SectionId(index)));
            let limit = if section.kind.is_zero_fill { i64::MAX as u64 } else { u64::from(u32::MAX) };
            let error = match check_name(&section.key.name) {
                Err(error) => error,
                Ok(()) if index >= u32::from(MAX_SECT) => error!("a Mach-O object holds {MAX_SECT} sections at most"),
                Ok(()) if end > limit => error!("section `{}' ends past {limit:#x}", lossy(&section.key.name)),
                Ok(()) => return None,
            };
            Some((section.location, error))
        });
        if let Some((location, error)) = fault {
            self.unit.report(location, error);
        }
    }

    #[inline]
    pub(super) fn address_in_object(&self, position: Position) -> u64 {
        let section = &self.unit.sections[self.unit.section_of(position).index()];
        section.address.wrapping_add(self.layout.address(position) as u64)
    }
}
