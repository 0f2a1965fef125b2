//! The instruction set as the core sees it.

use asmith_core::link::Linker;
use asmith_core::{Dialect, FixupSite, FrameDialect, Isa, Padding, PlainRelocations, Reference, Result, error};
use asmith_formats::coff::{self, Coff, Machine, Toolchain};
use asmith_formats::elf::Elf;
use asmith_syntax::{Assembly, Caching, Cursor, Grammar, InstructionParser};
use object::elf;

use crate::encode::emit::Deferred;
use crate::encode::pool::Pools;
use crate::encode::sequence::Sequence;
use crate::features::Features;
use crate::parse::{DWARF_SP, Parser, Register, RegisterNames, plain};
use crate::parts::Parts;
use crate::table::{Kind, MNEMONIC_NAMES, MNEMONICS, Sort};
use crate::{directives, explain, macho, relocation};

pub(crate) const NOP: u32 = 0xd503_201f;

/// The registers that only call frame information names.
const DWARF_OTHERS: [(&str, u16); 3] = [("ra_sign_state", 34), ("vg", 46), ("ffr", 47)];

/// The format of the object, which decides its relocations.
#[derive(Clone, Copy, Debug)]
enum ObjectFormat {
    Elf,
    MachO,
    Coff(&'static Coff),
}

/// Assembles AArch64 for one object. Every extension is on until a flag or a directive selects some.
#[derive(Debug)]
pub struct Aarch64 {
    pub(crate) features: Features,
    /// `-mcpu` wins over `-march`, wherever they stand.
    has_cpu_flag: bool,
    format: ObjectFormat,
    pub(crate) registers: RegisterNames,
    pub(crate) pools: Pools,
    pub(crate) attributes: crate::attributes::Attributes,
    pub(crate) deferred: Vec<Deferred>,
    pub(crate) sequence: Option<Sequence>,
}

impl Default for Aarch64 {
    fn default() -> Self {
        Self::new()
    }
}

impl Aarch64 {
    pub fn new() -> Self {
        Self {
            features: Features::ALL,
            has_cpu_flag: false,
            format: ObjectFormat::Elf,
            registers: RegisterNames::default(),
            attributes: Default::default(),
            pools: Pools::default(),
            deferred: Vec::new(),
            sequence: None,
        }
    }

    /// An assembler for Apple's systems.
    pub fn for_macho() -> Self {
        Self { format: ObjectFormat::MachO, registers: RegisterNames::of_llvm(), ..Self::new() }
    }

    /// An assembler for Windows.
    pub fn for_coff(toolchain: Toolchain) -> Self {
        Self { format: ObjectFormat::Coff(Coff::of(Machine::Arm64, toolchain)), ..Self::for_macho() }
    }

    #[inline]
    pub(crate) fn is_macho(&self) -> bool {
        matches!(self.format, ObjectFormat::MachO)
    }

    /// Whether the choices among encodings, and the spellings, are LLVM's.
    #[inline]
    pub(crate) fn follows_llvm(&self) -> bool {
        match self.format {
            ObjectFormat::Elf => false,
            ObjectFormat::MachO | ObjectFormat::Coff(_) => true,
        }
    }
}

impl InstructionParser for Aarch64 {
    fn predefined_macros(&self, flags: &[String]) -> String {
        let is_chosen = flags.iter().any(|flag| flag.starts_with("-march=") || flag.starts_with("-mcpu="));
        crate::predefined::macros(is_chosen.then_some(self.features), self.is_macho())
    }

    fn option(&mut self, flag: &str) -> Result<bool> {
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("-march", name) => {
                let features = Features::select(Sort::Architecture, name.as_bytes())?;
                if !self.has_cpu_flag {
                    self.features = features;
                }
            }
            ("-mcpu", name) => {
                self.features = Features::select(Sort::Processor, name.as_bytes())?;
                self.has_cpu_flag = true;
            }
            ("-mabi", "lp64") | ("-EL" | "-mlittle-endian" | "-mverbose-error" | "-mno-verbose-error", "") => {}
            ("-mabi", name) => return Err(error!("the ABI `{name}' is not supported").with_help("only lp64 is")),
            ("-EB" | "-mbig-endian", "") => return Err(error!("big-endian AArch64 (`{flag}') is not supported")),
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn dialect(&self) -> Dialect {
        static ELF: Elf = Elf::new(elf::EM_AARCH64);
        let frame = FrameDialect::new(-8, 30, DWARF_SP.into());
        match self.format {
            ObjectFormat::Elf => {}
            ObjectFormat::MachO => return macho::PROCESSOR.dialect(frame),
            ObjectFormat::Coff(coff) => return coff.dialect(frame),
        }
        Dialect {
            plain_relocations: Some(PlainRelocations {
                word: elf::R_AARCH64_ABS32,
                double_word: Some(elf::R_AARCH64_ABS64),
                reference: Reference::Reduced,
                section_offset: None,
                differences: None,
            }),

            instruction_alignment: 2,
            aligns_instruction_after_data: true,
            mapping_symbols: true,
            filled_alignment_is_code: true,
            line_address_unit: 4,
            ..ELF.dialect(FrameDialect {
                code_alignment: 4,
                sframe: Some(asmith_core::SFrameAbi { identifier: 2, frame_pointer: 29, has_flexible_entries: false }),
                ..frame
            })
        }
    }

    fn grammar(&self) -> Grammar {
        let own = match self.format {
            ObjectFormat::Coff(_) => Grammar {
                comment: None,
                suffix_modifier: |name, _| coff::suffix(name),
                has_decorated_names: true,
                ..Grammar::LLVM
            },
            ObjectFormat::MachO => Grammar {
                comment: Some(b';'),
                separator: b"%%",
                suffix_modifier: |name, _| macho::relocation::suffix(name),
                ..Grammar::DARWIN
            },
            ObjectFormat::Elf => Grammar {
                modifier_advice: macho::relocation::elf_spelling,
                comment: None,
                at_starts_comment: true,
                ..Grammar::GAS
            },
        };
        Grammar { integer_directives: &[("xword", 8), ("dword", 8)], has_slash_comments: true, ..own }
    }

    fn instruction(&mut self, statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching> {
        let text = statement.rest();
        match self.statement(statement, out) {
            Err(_) if self.follows_llvm() && self.respelt_instruction(text, out).is_some() => {
                statement.take_rest();
                Ok(Caching::Allowed)
            }
            result => result,
        }
    }

    fn directive(&mut self, name: &[u8], arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<bool> {
        self.run_directive(name, arguments, out)
    }

    fn directive_names(&self) -> &'static [&'static str] {
        directives::NAMES
    }

    fn finish(&mut self, out: &mut Assembly) -> Result<()> {
        self.end_sequence(out);
        self.pools.flush_all(out)?;
        self.attributes.write(out);
        Ok(())
    }

    fn dwarf_register(&self, arguments: &mut Cursor<'_>) -> Option<u32> {
        let mut ahead = *arguments;
        let name = ahead.word();
        let number = match self.registers.get(name).and_then(Register::dwarf_number) {
            Some(number) => number,
            None => DWARF_OTHERS.iter().find(|(known, _)| known.as_bytes().eq_ignore_ascii_case(name))?.1,
        };
        *arguments = ahead;
        Some(number.into())
    }

    fn relocation_type(&self, name: &[u8]) -> Option<u32> {
        relocation::names::relocation_type(name)
    }
}

impl Isa for Aarch64 {
    fn linker(&mut self) -> Box<dyn Linker> {
        self.format = ObjectFormat::Elf;
        Box::new(crate::link::Aarch64Linker)
    }

    fn write_nops(&self, _padding: Padding, bytes: &mut [u8]) {
        let (ragged, words) = bytes.split_at_mut(bytes.len() % 4);
        ragged.fill(0);
        words.chunks_exact_mut(4).for_each(|word| word.copy_from_slice(&NOP.to_le_bytes()));
    }

    fn apply_fixup(&self, site: &mut FixupSite<'_>) -> Result<()> {
        match self.format {
            _ if site.kind == relocation::DEFERRED => self.finish_deferred(site),
            ObjectFormat::Elf => relocation::apply(site),
            ObjectFormat::MachO => macho::relocation::apply(&mut asmith_formats::macho::MachOSite(site)),
            ObjectFormat::Coff(format) => relocation::coff::apply(format, &mut coff::CoffSite(site)),
        }
    }
}

impl Aarch64 {
    #[inline(always)]
    pub(crate) fn statement(&mut self, statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching> {
        statement.skip_blanks();
        let start = statement.position();
        let mnemonic = match plain::mnemonic(statement) {
            Some(mnemonic) => mnemonic,
            None => {
                let name = statement.word();
                match MNEMONIC_NAMES.get(name) {
                    Some(mnemonic) => mnemonic as u16,
                    None => return self.unknown_mnemonic(name, statement, out),
                }
            }
        };
        let (operands, mut rest, mut parts) = (*statement, *statement, Parts::default());
        if !plain::operands(&mut rest, &MNEMONICS[usize::from(mnemonic)], &mut parts) {
            // An alias may be called `b` or `str`.
            if statement.skip_blanks() == b'.' && statement.eat_word(".req") && !statement.at_end() {
                return self.define_alias(operands.since(start).trim_ascii(), statement, out);
            }
            // An operand may name `.`, which is past the padding that follows data.
            out.begin_instruction();
            self.parse(mnemonic, rest, None, &mut parts, out)?;
        }
        statement.set_position(statement.text().len());
        let mnemonic = if self.follows_llvm() { macho::encoding::as_llvm(mnemonic, &mut parts) } else { mnemonic };
        let emitted = self.emit_parts(mnemonic, &mut parts, operands.text(), out);
        emitted
            .or_else(|error| self.retry_with_symbols(mnemonic, operands, &parts, out).ok_or(error))
            .map(|()| Caching::Allowed)
    }

    #[inline(never)]
    pub(crate) fn parse(
        &mut self,
        mnemonic: u16,
        cursor: Cursor<'_>,
        symbol_at: Option<usize>,
        parts: &mut Parts,
        out: &mut Assembly,
    ) -> Result<()> {
        let (mnemonic, registers, pools) = (&MNEMONICS[usize::from(mnemonic)], &self.registers, &mut self.pools);
        let mut parser = Parser { cursor, mnemonic, registers, pools, out, parts, symbol_at };
        parser.operands().map_err(|error| explain::with_other_isa_hint(error, cursor.text()))
    }

    /// A constant may be called `p1`, `lo` or `mul`. If the operands fit no row otherwise, one of them is read so.
    #[cold]
    fn retry_with_symbols(
        &mut self,
        mnemonic: u16,
        operands: Cursor<'_>,
        parts: &Parts,
        out: &mut Assembly,
    ) -> Option<()> {
        parts.iter().filter(|part| part.class.kind != Kind::General).find_map(|part| {
            let start = part.start as usize;
            let symbol = out.find_symbol(Cursor::new(operands.text().get(start..)?).word())?;
            out.value_of(symbol).ok()?.as_constant()?;
            let mut parts = Parts::default();
            self.parse(mnemonic, operands, Some(start), &mut parts, out).ok()?;
            self.emit_parts(mnemonic, &mut parts, operands.text(), out).ok()
        })
    }

    /// A first word that is no mnemonic may be the name in `name .req register`, or have an arrangement.
    #[cold]
    fn unknown_mnemonic(&mut self, name: &[u8], statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching> {
        let start = statement.position() - name.len();
        if !name.is_empty() && statement.eat_word(".req") {
            return self.define_alias(name, statement, out);
        }
        if self.follows_llvm()
            && let Some(result) = self.apple_vector_instruction(name, statement, out)
        {
            return result.map(|()| Caching::Allowed);
        }
        statement.set_position(start);
        Err(explain::unknown_mnemonic(name, statement.rest()).at(statement.next_span()))
    }
}
