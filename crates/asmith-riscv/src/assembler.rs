//! The state of RISC-V assembly, and its side of the [`Isa`] interface.

use asmith_core::link::Linker;
use asmith_core::{
    BranchFixup, Dialect, Fill, FixupSite, FrameDialect, Isa, Padding, PlainRelocations, Reference, Referent,
    Relaxation, Result, RunSizes, SymbolId, Value,
};
use asmith_formats::Views;
use asmith_formats::elf::Elf;
use asmith_syntax::{Assembly, Caching, Cursor, Grammar, InstructionParser, is_name_byte};
use object::elf;

use crate::decode::Decoder;
use crate::encode::branch;
use crate::operand::Operand;
use crate::relocate::fixup::{self, Fixups};
use crate::relocate::relocation_names;
use crate::settings::abi::Abi;
use crate::settings::arch::Arch;
use crate::settings::attributes::Attributes;
use crate::settings::extension::Features;
use crate::settings::options::{Flags, Switches};
use crate::table::{Forms, MNEMONICS};
use crate::text::{csr, directives, explain, modifier, register};
use crate::typed::Mnemonic;

static ELF: Elf = Elf::new(elf::EM_RISCV);
const NOP: [u8; 4] = [0x13, 0, 0, 0];
const COMPRESSED_NOP: [u8; 2] = [0x01, 0];
const DWARF_FIRST_CSR: u32 = 4096;

/// The RISC-V instruction set, with the state that its flags and directives change.
#[derive(Debug, Default)]
pub struct RiscV {
    pub(crate) flags: Flags,
    pub(crate) arch: Arch,
    pub(crate) switches: Switches,
    /// Follows from `arch` and `switches`.
    pub(crate) features: Features,
    /// What `.option push` saved.
    pub(crate) saved: Vec<(Arch, Switches)>,
    pub(crate) attributes: Attributes,
    /// Settled by the first instruction.
    pub(crate) abi: Option<Abi>,
    /// The bits of `e_flags` that any architecture so far has called for.
    header_flags: u32,
    /// Where the architecture last changed to one without compression.
    changed_at: Option<SymbolId>,
    fixups: Fixups,
}

impl RiscV {
    /// RV64GC with the lp64d ABI and linker relaxation, until flags say otherwise.
    pub fn new() -> Self {
        Self::default()
    }

    /// RV32GC with the ilp32d ABI, likewise.
    pub fn for_rv32() -> Self {
        Self { flags: Flags { arch: "rv32gc".into(), ..Flags::default() }, ..Self::default() }
    }

    /// Emits one instruction or pseudo-instruction, exactly as the same operands in text would.
    ///
    /// # Errors
    /// No form of the instruction takes these operands, or its extension is off. Nothing is emitted then.
    #[inline(always)]
    pub(crate) fn emit(&mut self, mnemonic: Mnemonic, operands: &[Operand], out: &mut Assembly) -> Result<()> {
        self.emit_forms(mnemonic.forms, operands, out).unwrap_or_else(|| {
            let (features, forms) = (&self.features, mnemonic.forms);
            Err(explain::Refusal { features, name: mnemonic.name(), forms, operands, source: None }.explain())
        })
    }

    /// Makes `arch` the architecture of what follows.
    pub(crate) fn set_arch(&mut self, arch: Arch, out: &mut Assembly) {
        self.features = Features::new(arch.extensions, arch.xlen(), self.switches.pic);
        if arch == self.arch {
            return;
        }
        if self.features.compressed {
            self.header_flags |= elf::EF_RISCV_RVC;
        }
        if arch.extensions.has("ztso") {
            self.header_flags |= elf::EF_RISCV_TSO;
        }
        out.set_code_mapping_name(format!("$x{}", arch.canonical()).as_bytes());
        self.arch = arch;
        self.changed_at = (!self.features.compressed).then(|| out.here());
    }

    /// Settles the ABI, from the architecture as it is now.
    #[cold]
    pub(crate) fn settle_abi(&mut self) -> Result<()> {
        let (extensions, xlen) = (&self.arch.extensions, self.arch.xlen());
        self.abi.insert(self.flags.abi.unwrap_or_else(|| Abi::default_for(extensions))).check(extensions, xlen)?;
        match (self.flags.abi_xlen.filter(|&own| own != xlen), Arch::xlen_of(&self.flags.arch)) {
            (Some(own), _) => Err(asmith_core::error!("can't have a {own}-bit ABI on a {xlen}-bit ISA")
                .with_help("make -march and -mabi agree")),
            (None, class) if class != xlen => {
                Err(asmith_core::error!("the source is for RV{xlen}, but the object for RV{class}")
                    .with_help(format!("pass -march=rv{xlen}...")))
            }
            _ => Ok(()),
        }
    }

    /// The alignment of an instruction, as a power of two.
    fn instruction_alignment(&self) -> u8 {
        if self.features.compressed { 1 } else { 2 }
    }
}

impl InstructionParser for RiscV {
    fn option(&mut self, flag: &str) -> Result<bool> {
        self.flags.take(flag, &mut self.switches)
    }

    fn predefined_macros(&self, _flags: &[String]) -> String {
        crate::settings::predefined::macros(
            &self.arch,
            self.flags.abi.unwrap_or_else(|| Abi::default_for(&self.arch.extensions)),
        )
    }

    fn dialect(&self) -> Dialect {
        let frame = FrameDialect { cie_version: 3, ..FrameDialect::new(-4, 1, 2) };
        Dialect {
            linker_relaxation: true,
            pointer_size: Arch::xlen_of(&self.flags.arch) / 8,

            plain_relocations: Some(PlainRelocations {
                word: elf::R_RISCV_32,
                double_word: Some(elf::R_RISCV_64),
                reference: Reference::Named,
                section_offset: None,
                differences: Some([
                    (elf::R_RISCV_ADD16, elf::R_RISCV_SUB16),
                    (elf::R_RISCV_ADD32, elf::R_RISCV_SUB32),
                    (elf::R_RISCV_ADD64, elf::R_RISCV_SUB64),
                ]),
            }),

            instruction_alignment: 1,
            pads_code_sections: true,
            mapping_symbols: true,
            run_sizes: RunSizes { header: 120, branch: 8, code_alignment: (7, 7), moves_rows: true },
            ..ELF.dialect(frame)
        }
    }

    fn grammar(&self) -> Grammar {
        Grammar {
            has_dollar_labels: true,
            integer_directives: &[("half", 2), ("dword", 8)],
            suffix_modifier: |name, _| (name == b"plt").then_some(modifier::PLT),
            ..Grammar::GAS
        }
    }

    fn start(&mut self, out: &mut Assembly) -> Result<()> {
        let arch = Arch::parse(&self.flags.arch, self.flags.isa_spec)?;
        self.attributes.arch = arch.clone();
        self.set_arch(arch, out);
        out.raise_section_alignment(self.instruction_alignment());
        Ok(())
    }

    #[inline]
    fn instruction(&mut self, statement: &mut Cursor<'_>, out: &mut Assembly) -> Result<Caching> {
        statement.skip_blanks();
        let (start, text) = (statement.position(), statement.rest());
        let name = statement.take_while(is_name_byte);
        match MNEMONICS.get_prefix(text, name.len()).filter(|_| statement.peek() <= b' ') {
            Some(forms) => self.assemble(name, Forms(forms), statement, out).map(|()| Caching::Allowed),
            None => {
                statement.take_while(|byte| byte > b' ');
                Err(explain::unknown_mnemonic(statement.since(start)).at(statement.span_from(start)))
            }
        }
    }

    fn directive(&mut self, name: &[u8], arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<bool> {
        self.take_directive(name, arguments, out)
    }

    fn directive_names(&self) -> &'static [&'static str] {
        directives::NAMES
    }

    /// Emits the most padding that can be needed, for the linker to cut down. A limit cannot be told to the linker.
    fn align_code(&mut self, power: u8, _max_skip: Option<u64>, out: &mut Assembly) -> Result<bool> {
        let least = self.instruction_alignment();
        if !self.switches.relax || power <= least {
            return Ok(false);
        }
        let size = (1u64 << power) - (1 << least);
        out.reserve_filler(size)?;
        // A compressed instruction from before `.option norvc` may have left the code at an odd halfword.
        let since_change = self.changed_at.map(|label| Value::difference(out.here(), label));
        let follows_change =
            !self.features.compressed && since_change.and_then(|since| out.try_constant(since)) == Some(0);
        if !out.follows_instruction() || follows_change {
            out.align(least, Fill::Default, None)?;
        }
        let padding = out.code_padding(size as usize);
        self.write_nops(Padding::default(), padding);
        out.fixup(size as usize, fixup::kind(elf::R_RISCV_ALIGN, false), Value::constant(size as i64));
        out.relaxation_point(size as u32);
        Ok(true)
    }

    fn finish(&mut self, out: &mut Assembly) -> Result<()> {
        self.fixups.relaxes = self.switches.relax;
        out.set_relocates_leb128(self.switches.relax);
        let checked = if self.abi.is_none() { self.settle_abi() } else { Ok(()) };
        out.elf().set_header_flags(self.header_flags | self.abi.map_or(0, Abi::header_flags));
        checked.and(self.attributes.write(&self.flags, out))
    }

    fn dwarf_register(&self, arguments: &mut Cursor<'_>) -> Option<u32> {
        let mut ahead = *arguments;
        let name = ahead.word();
        let number = match register::read(name) {
            Some(named) => register::dwarf_number(named.class, named.number)?.into(),
            None => DWARF_FIRST_CSR + u32::from(csr::number(name)?),
        };
        *arguments = ahead;
        Some(number)
    }

    fn relocation_type(&self, name: &[u8]) -> Option<u32> {
        relocation_names::relocation_type(name)
    }
}

impl Isa for RiscV {
    /// No linker will move the code, so branches to private labels need no relocations.
    fn linker(&mut self) -> Box<dyn Linker> {
        self.fixups.relaxes = false;
        Box::new(crate::relocate::link::RiscVLinker::new(self.arch.xlen()))
    }

    /// An odd byte is zero, and a two-byte no-op stands even where nothing else is compressed.
    fn write_nops(&self, _padding: Padding, bytes: &mut [u8]) {
        let (odd, bytes) = bytes.split_at_mut(bytes.len() % 2);
        let (half, words) = bytes.split_at_mut(bytes.len() % 4);
        odd.fill(0);
        half.copy_from_slice(&COMPRESSED_NOP[..half.len()]);
        words.chunks_exact_mut(NOP.len()).for_each(|word| word.copy_from_slice(&NOP));
    }

    fn fit_instructions(&self, bytes: &[u8], room: usize) -> (usize, usize) {
        let mut end = 0;
        while let Some(length) = bytes.get(end..).map(|rest| Decoder::length(rest).unwrap_or(1))
            && end + length <= room
        {
            end += length;
        }
        (end, end)
    }

    fn relaxation(&self, form: u32) -> &'static Relaxation {
        branch::relaxation(form)
    }

    fn binds_locally(&self, _form: u32, target: &Referent) -> bool {
        !target.is_weak()
    }

    fn write_branch(&self, form: u32, _distance: Option<i64>, bytes: &mut [u8]) -> Result<Option<BranchFixup>> {
        branch::write(form, bytes).map(Some)
    }

    fn apply_fixup(&self, site: &mut FixupSite<'_>) -> Result<()> {
        self.fixups.apply(site)
    }
}
