//! COFF objects for Windows, as Microsoft's PE Format defines them and as MinGW's gas and LLVM write them.

mod relocation;
mod sections;
mod symbol_table;
mod symbols;
pub mod unwind;
mod writer;

use std::any::Any;

use asmith_core::{
    DebugOffsets, DebugSection, Dialect, Emitter, Format, FormatKind, FrameDialect, Habits, Isa, Result, SectionId,
    SectionKey, SymbolId,
};
use hashbrown::HashMap;

pub use self::relocation::{CoffSite, IMAGE_RELATIVE, SECTION_INDEX, SECTION_RELATIVE, SYMBOL_INDEX, suffix};
pub use self::sections::{Comdat, SELECTIONS, SectionFlags};
pub(crate) use self::symbol_table::SymbolTable;
pub use self::symbols::{FUNCTION_TYPE, Traits};
pub(crate) use self::writer::write;
use crate::{Finished, Tables, Views};

/// The processors that Windows runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Machine {
    I386,
    Amd64,
    Arm64,
}

/// Whose tools an object is made for, and by whose habits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Toolchain {
    /// MinGW and Cygwin, as their gas assembles.
    Gnu,
    /// MinGW, as LLVM assembles.
    GnuLlvm,
    /// Microsoft's, as LLVM assembles.
    Msvc,
}

/// COFF for one processor and toolchain.
#[derive(Debug)]
pub struct Coff {
    pub machine: Machine,
    pub toolchain: Toolchain,
}

/// What source has said that only this format records.
#[derive(Default)]
struct State {
    traits: HashMap<SymbolId, Traits>,
    /// For each COMDAT section that has one: the symbol that names it, or that of the section it goes with.
    comdat_keys: HashMap<SectionId, SymbolId>,
    /// The first symbol that was declared global. gas names the defaults of weak symbols after it.
    first_global: Option<SymbolId>,
    /// Whether the big form is asked for even if the sections are few.
    is_big: bool,
    unwind: unwind::Functions,
}

view! {
    /// An emitter for COFF.
    pub CoffEmitter of Emitter
}

impl Toolchain {
    pub fn habits(self) -> Habits {
        match self {
            Self::Gnu => Habits::Gas,
            Self::GnuLlvm | Self::Msvc => Habits::Llvm,
        }
    }
}

impl Coff {
    pub fn of(machine: Machine, toolchain: Toolchain) -> &'static Self {
        const fn for_each_toolchain(machine: Machine) -> [Coff; 3] {
            use Toolchain::{Gnu, GnuLlvm, Msvc};
            [Coff { machine, toolchain: Gnu }, Coff { machine, toolchain: GnuLlvm }, Coff { machine, toolchain: Msvc }]
        }
        static ALL: [[Coff; 3]; 3] =
            [for_each_toolchain(Machine::I386), for_each_toolchain(Machine::Amd64), for_each_toolchain(Machine::Arm64)];
        &ALL[machine as usize][toolchain as usize]
    }

    /// What the targets of this format share. `frame` is as the processor has it in ELF.
    pub fn dialect(&'static self, mut frame: FrameDialect) -> Dialect {
        let pointer_size = if self.machine == Machine::I386 { 4 } else { 8 };
        if self.toolchain != Toolchain::Gnu {
            (frame.code_alignment, frame.data_alignment) = (1, -4);
            (frame.address_size, frame.has_relative_addresses) = (pointer_size, false);
        }
        Dialect {
            pointer_size,
            explicit_addends: false,
            private_prefixes: match (self.machine, self.toolchain) {
                (Machine::I386, _) => &[b"L", b".L"],
                (Machine::Amd64, Toolchain::Gnu) => &[b".L", b"L"],
                _ => &[b".L"],
            },
            debug_offsets: DebugOffsets::Modified(SECTION_RELATIVE),
            keeps_weak_aliases: true,
            plain_relocations: self.plain_relocations(),
            ..Dialect::new(self, self.toolchain.habits(), frame)
        }
    }
}

impl Format for Coff {
    fn kind(&self) -> FormatKind {
        FormatKind::Coff
    }

    fn new_state(&self) -> Box<dyn Any + Send> {
        Box::<State>::default()
    }

    fn start(&self, out: &mut Emitter) {
        for (name, flags) in
            [(".text", SectionFlags::CODE), (".data", SectionFlags::DATA), (".bss", SectionFlags::ZEROS)]
        {
            let section = out.coff().section(SectionKey::named(name.as_bytes()), flags);
            out.sections[section.index()].alignment_power = out.sections[section.index()].alignment_power.max(2);
        }
    }

    fn debug_section_key(&self, section: DebugSection) -> SectionKey {
        SectionKey::named(section.name().as_bytes())
    }

    fn debug_section(&self, out: &mut Emitter, section: DebugSection) -> SectionId {
        out.coff().section(self.debug_section_key(section), SectionFlags::READ_ONLY)
    }

    fn frame_section(&self, out: &mut Emitter, section: DebugSection, code: SectionId) -> SectionId {
        let header = out.sections[code.index()].header;
        if self.toolchain != Toolchain::Gnu || !header.is_comdat {
            return self.debug_section(out, section);
        }
        let key = sections::named_after(section.name(), &out.section_key(code).name, b"$.");
        let section = out.coff().section(key, SectionFlags::READ_ONLY);
        out.coff().link_once(section, header.extra as u8);
        section
    }

    fn note_assignment(&self, out: &mut Emitter, symbol: SymbolId, value: asmith_core::Value) {
        if !out.symbols.is_private(symbol) {
            out.coff().state().traits.entry(symbol).or_default().alias_of = value.as_symbol();
        }
    }

    fn local_common(&self, out: &mut Emitter, symbol: SymbolId, size: u64, alignment_power: u8) -> Result<()> {
        let section = out.coff().section(SectionKey::named(b".bss"), SectionFlags::ZEROS);
        out.zero_fill((section, (self.toolchain == Toolchain::Gnu).into()), symbol, size, alignment_power)
    }
}

impl CoffEmitter<'_> {
    fn state(&mut self) -> &mut State {
        self.format_state_mut()
    }

    pub fn processor(&self) -> &'static Coff {
        self.format()
    }

    /// Asks for the form with 32-bit section numbers, which an object with too many sections gets anyway.
    pub fn force_big_form(&mut self) {
        self.state().is_big = true;
    }
}

pub(crate) fn finish(mut out: Emitter, isa: &dyn Isa) -> Finished {
    out.coff().finish_functions();
    let mut state = out.lay_out(isa, |_, _| {})?;
    state.settle();
    let mut rendered = state.render(isa);
    sections::finish(&mut state.unit, &mut rendered);
    let symbols = SymbolTable::build(&mut state, &mut rendered);
    Ok((state, rendered, Tables::Coff(symbols)))
}
