//! The seam between this crate and the core.

use asmith_core::link::Linker;
use asmith_core::{
    AddendField, BranchFixup, Dialect, FixupSite, Habits, Isa, Padding, PlainRelocations, Reference, Referent,
    Relaxation, Result, RunSizes, SymbolId,
};
use asmith_formats::coff::{self, Coff, Machine, Toolchain};
use asmith_formats::elf::Elf;
use asmith_syntax::{Assembly, Caching, Cursor, Grammar, InstructionParser};
use object::elf;

use crate::context::{Context, ObjectFormat};
use crate::encode::branch::Form;
use crate::encode::code::Code;
use crate::encode::nop;
use crate::parse::directives::DIRECTIVES;
use crate::quick::RecentPlans;
use crate::relocate::elf::Relocator;
use crate::relocate::{flat, modifier, names};
use crate::request::{Mode, Syntax};
use crate::settings::Settings;
use crate::table::cpu::Cpu;
use crate::table::register::Register;
use crate::{compat, macho, parse, unwind};

static ELF64: Elf = Elf { machine: elf::EM_X86_64, has_large_model: true };
static ELF32: Elf = Elf::new(elf::EM_386);

/// The x86 assembler, for one object.
#[derive(Debug)]
pub struct X86 {
    pub(crate) context: Context,
    pub(crate) settings: Settings,
    pub(crate) code: Code,
    /// Whether the settings let typed calls take the [`quick`](crate::quick) lane, and whether they let text.
    pub(crate) emits_quickly: bool,
    reads_quickly: bool,
    pub(crate) recent_plans: RecentPlans,
    got_symbol: Option<SymbolId>,
}

impl X86 {
    /// An assembler that starts in `mode`. The object is ELF64 for 64-bit mode, and ELF32 otherwise.
    pub fn new(mode: Mode) -> Self {
        let context = Context::new(mode, Cpu::by_default());
        let (settings, code) = (Settings::default(), Code::default());
        let is_quick = mode != Mode::Bits16;
        Self {
            context,
            settings,
            code,
            emits_quickly: is_quick,
            reads_quickly: is_quick,
            recent_plans: RecentPlans::default(),
            got_symbol: None,
        }
    }

    /// To be called when any setting may have changed.
    pub(crate) fn refresh(&mut self) {
        let context = &mut self.context;
        context.refresh_registers();
        self.emits_quickly = context.mode != Mode::Bits16
            && context.cpu.is_unrestricted()
            && !context.tunes_for_486
            && !self.settings.rewrites()
            && !self.settings.branch_alignment.is_on();
        self.reads_quickly = self.emits_quickly && context.syntax == Syntax::Att && !context.naked_registers;
    }

    /// Tells the emitter of the settings that it acts on.
    pub(crate) fn publish_settings(&self, out: &mut Assembly) {
        out.set_nop_style(self.nop_style() as u8);
        // To llvm-mc, only operands are in Intel syntax.
        let is_intel = self.context.syntax == Syntax::Intel && !self.context.follows_llvm();
        out.set_expression_reader(is_intel.then(|| parse::intel::expression_reader(self.context)));
    }

    /// An assembler for Apple's systems, in 64-bit mode.
    pub fn for_macho() -> Self {
        let mut assembler = Self::new(Mode::Bits64);
        (assembler.context.format, assembler.context.habits) = (ObjectFormat::MachO, Habits::Llvm);
        assembler.settings.checks_tls = false;
        assembler
    }

    /// The same assembler, for the objects that NASM writes.
    #[must_use]
    pub fn with_nasm_habits(mut self) -> Self {
        self.context.habits = Habits::Nasm;
        self
    }

    /// An assembler for Windows that starts in `mode`, of 32 or 64 bits.
    pub fn for_coff(mode: Mode, toolchain: Toolchain) -> Self {
        let mut assembler = Self::new(mode);
        let coff = Coff::of(if mode == Mode::Bits64 { Machine::Amd64 } else { Machine::I386 }, toolchain);
        (assembler.context.format, assembler.context.habits) = (ObjectFormat::Coff(coff), toolchain.habits());
        assembler.settings.checks_tls = false;
        assembler
    }
}

impl InstructionParser for X86 {
    fn option(&mut self, flag: &str) -> Result<bool> {
        self.take_flag(flag)
    }

    fn dialect(&self) -> Dialect {
        let is_elf64 = self.context.is_elf64;
        let mut frame = unwind::frame_dialect(is_elf64);
        let run_sizes = RunSizes { header: 136, branch: 6, code_alignment: (1, 36), moves_rows: false };
        let dialect = match self.context.format {
            ObjectFormat::Elf => Dialect {
                pointer_size: if is_elf64 { 8 } else { 4 },
                run_sizes,
                explicit_addends: is_elf64,
                plain_relocations: Some(PlainRelocations {
                    word: if is_elf64 { elf::R_X86_64_32 } else { elf::R_386_32 },
                    double_word: is_elf64.then_some(elf::R_X86_64_64),
                    reference: Reference::Reduced,
                    section_offset: None,
                    differences: None,
                }),
                ..if is_elf64 { &ELF64 } else { &ELF32 }.dialect(frame)
            },
            ObjectFormat::MachO => macho::PROCESSOR.dialect(frame),
            ObjectFormat::Coff(coff) => {
                // MinGW's gas keeps the return address in a column of its own.
                if is_elf64 && coff.toolchain == Toolchain::Gnu {
                    frame.return_column = 32;
                }
                Dialect { run_sizes: RunSizes { header: 144, ..run_sizes }, ..coff.dialect(frame) }
            }
        };
        if self.context.habits != Habits::Nasm {
            return dialect;
        }
        let lines = asmith_core::LineDialect { is_literal: false, ..dialect.lines };
        Dialect {
            habits: Habits::Nasm,
            private_prefixes: &[b".."],
            has_atoms: false,
            plain_relocations: None,
            lines,
            ..dialect
        }
    }

    fn grammar(&self) -> Grammar {
        let gas = Grammar {
            slash_starts_comment: true,
            nop_byte: (!self.settings.aligns_with_single_nops).then_some(nop::NOP),
            align_is_power: false,
            extended_float_size: 10,
            ..Grammar::GAS
        };
        let own = match self.context.format {
            ObjectFormat::Coff(_) => Grammar {
                suffix_modifier: |name, _| coff::suffix(name),
                has_decorated_names: true,
                ..if self.context.follows_llvm() { Grammar { align_is_power: false, ..Grammar::LLVM } } else { gas }
            },
            ObjectFormat::MachO => Grammar {
                suffix_modifier: |name, _| macho::relocation::suffix(name),
                modifier_advice: macho::relocation::advice,
                ..Grammar::DARWIN
            },
            ObjectFormat::Elf => {
                Grammar { modifier_advice: macho::relocation::elf_spelling, suffix_modifier: modifier::parse, ..gas }
            }
        };
        Grammar {
            operand_symbol_bytes: b"*%-([",
            word_size: 2,
            integer_directives: &[("value", 2), ("slong", 4)],
            percent_register: |cursor| {
                let mut ahead = *cursor;
                ahead.advance(1);
                ahead.skip_blanks();
                let code = parse::register_name(&mut ahead).map(Register::code)?;
                *cursor = ahead;
                Some(code)
            },
            ..own
        }
    }

    fn start(&mut self, out: &mut Assembly) -> Result<()> {
        self.publish_settings(out);
        Self::check_mode(self.context.mode, &self.context.cpu)
    }

    fn instruction(&mut self, statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching> {
        if self.reads_quickly && self.quick_statement(statement, out).is_some() {
            statement.set_position(statement.text().len());
            return Ok(Caching::Allowed);
        }
        // Where branches are aligned, what an instruction gives depends on the one before it.
        let caching = if self.settings.branch_alignment.is_on() { Caching::Invalidated } else { Caching::Allowed };
        self.statement(statement, out).map(|()| caching)
    }

    fn directive(&mut self, name: &[u8], arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<bool> {
        self.take_directive(name, arguments, out)
    }

    fn directive_names(&self) -> &'static [&'static str] {
        &DIRECTIVES
    }

    fn finish(&mut self, out: &mut Assembly) -> Result<()> {
        self.got_symbol = out.find_symbol(modifier::GOT_SYMBOL);
        Ok(())
    }

    fn dwarf_register(&self, arguments: &mut Cursor<'_>) -> Option<u32> {
        let mut ahead = *arguments;
        ahead.eat(b'%');
        ahead.skip_blanks();
        let number = unwind::dwarf_number(parse::register_name(&mut ahead)?, self.context.is_elf64)?;
        *arguments = ahead;
        Some(number)
    }

    fn bare_register(&self, text: &mut Cursor<'_>) -> Option<u32> {
        text.skip_blanks();
        let register = parse::register_name(text).filter(|&register| self.context.has(register))?;
        self.context.naked_registers.then_some(register.code())
    }

    fn dwarf_number(&self, register: u32) -> Option<u32> {
        unwind::dwarf_number(Register::from_code(register), self.context.is_elf64)
    }

    fn relocation_type(&self, name: &[u8]) -> Option<u32> {
        names::relocation_type(name, self.context.is_elf64)
    }
}

impl Isa for X86 {
    fn linker(&mut self) -> Box<dyn Linker> {
        self.context.format = ObjectFormat::Elf;
        if self.context.is_elf64 { Box::new(flat::Linker64) } else { Box::new(flat::Linker32) }
    }

    fn addend_field(&self, r_type: u32) -> Option<AddendField> {
        crate::relocate::elf::addend_field(r_type).filter(|_| !self.context.is_elf64)
    }

    fn fit_instructions(&self, bytes: &[u8], room: usize) -> (usize, usize) {
        compat::fit(self.context.mode, bytes, room)
    }

    fn write_nops(&self, padding: Padding, bytes: &mut [u8]) {
        nop::write(padding, bytes);
    }

    fn relaxation(&self, form: u32) -> &'static Relaxation {
        Form(form).relaxation()
    }

    fn binds_locally(&self, form: u32, target: &Referent) -> bool {
        match self.context.format {
            ObjectFormat::Elf => Form(form).binds_locally(target, self.settings.is_shared),
            ObjectFormat::MachO => true,
            ObjectFormat::Coff(coff) => coff.binds_locally(target),
        }
    }

    fn write_branch(&self, form: u32, distance: Option<i64>, bytes: &mut [u8]) -> Result<Option<BranchFixup>> {
        Form(form).write(distance, bytes)
    }

    fn apply_fixup(&self, site: &mut FixupSite<'_>) -> Result<()> {
        match self.context.format {
            _ if self.context.habits == Habits::Nasm => crate::nasm::apply_fixup(&self.context, site),
            ObjectFormat::Elf => Relocator { is_elf64: self.context.is_elf64, got_symbol: self.got_symbol }.apply(site),
            ObjectFormat::MachO => macho::relocation::apply(&mut asmith_formats::macho::MachOSite(site)),
            ObjectFormat::Coff(format) => crate::relocate::coff::apply(format, &mut coff::CoffSite(site)),
        }
    }
}
