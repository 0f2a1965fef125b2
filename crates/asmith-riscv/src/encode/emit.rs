//! Hands a matched instruction to the emitter, with the fixups that its symbols need.

use asmith_core::{Error, Modifier, Result, Value, lossy};
use asmith_syntax::{Assembly, Cursor};
use object::elf;

use crate::assembler::RiscV;
use crate::encode::immediate::Format;
use crate::encode::{branch, codec};
use crate::operand::{Class, MAX_OPERANDS, Operand, Signature};
use crate::relocate::fixup;
use crate::table::{Expansion, Field, Forms, Kind, Row, is_compressed};
use crate::text::explain::Refusal;
use crate::text::{csr, parse};

const SYMBOLS: u64 = Class::Symbol.anywhere() | Class::SymbolicMemory.anywhere();
const OPCODE: u32 = 0x7f;
const AUIPC: u32 = 0x17;
const SYSTEM: u32 = 0x73;
const STORES: [u32; 2] = [0x23, 0x27];

/// `sret`, `mret`, `wfi` and `sfence.vma`, as mask and value: the instructions that gas records as privileged.
const PRIVILEGED: [(u32, u32); 4] =
    [(u32::MAX, 0x1020_0073), (u32::MAX, 0x3020_0073), (u32::MAX, 0x1050_0073), (0xfe00_7fff, 0x1200_0073)];

impl RiscV {
    /// Reads the operands of the instruction called `name`, and emits it.
    #[inline]
    pub(crate) fn assemble(
        &mut self,
        name: &[u8],
        forms: Forms,
        text: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<()> {
        let source = Some((text.text(), text.position()));
        let mut operands = [Operand::ABSENT; MAX_OPERANDS];
        let operands = parse::operands(forms.syntax(), &mut operands, text, out)?;
        self.emit_forms(forms, operands, out).unwrap_or_else(|| {
            Err(Refusal { features: &self.features, name: &lossy(name), forms, operands, source }.explain())
        })
    }

    /// Emits the first of `forms` that fits, or returns `None`.
    #[inline(always)]
    pub(crate) fn emit_forms(&mut self, forms: Forms, operands: &[Operand], out: &mut Assembly) -> Option<Result<()>> {
        if self.features.is_narrow {
            return self.emit_narrow(forms, operands, out);
        }
        let signature = Signature::of(operands);
        let (row, word) = codec::select(&self.features, forms, operands, signature)?;
        if signature.classes & SYMBOLS == 0 && self.is_just_a_word(row, word) {
            push_word(word, out);
            return Some(Ok(()));
        }
        Some(self.emit_row(row, word, operands, out))
    }

    #[inline(never)]
    fn emit_narrow(&mut self, forms: Forms, operands: &[Operand], out: &mut Assembly) -> Option<Result<()>> {
        if self.features.embedded && operands.iter().any(Operand::needs_upper_register) {
            return None;
        }
        let written = operands;
        let operands = &codec::as_in_table(&self.features, forms, written)[..written.len()];
        // gas does not compress an instruction whose number is negative only when read as 32 bits.
        let has_wrapped = written
            .iter()
            .zip(operands)
            .any(|(before, after)| before.value.offset >> 31 == 1 && after.value.offset < 0);
        let rows = forms.rows().iter().filter(|row| !(has_wrapped && row.is_compressed()));
        let (row, word) = codec::select_among(&self.features, rows, operands, Signature::of(operands))?;
        Some(self.emit_row(row, word, operands, out))
    }

    /// Whether there is no more to do for an instruction without symbols than to append it.
    #[inline(always)]
    pub(crate) fn is_just_a_word(&self, row: &Row, word: u32) -> bool {
        row.expansion == Expansion::None && word & OPCODE != SYSTEM && self.abi.is_some() && is_standard_length(word)
    }

    fn emit_row(&mut self, row: &Row, word: u32, operands: &[Operand], out: &mut Assembly) -> Result<()> {
        if self.abi.is_none() {
            self.settle_abi()?;
        }
        if !matches!(row.expansion, Expansion::None | Expansion::Address) {
            return self.expand(row.expansion, operands, out);
        }
        if !is_standard_length(word) {
            let help = "write an instruction of more than four bytes as `.insn length, value'";
            return Err(Error::new("this opcode does not belong to a four-byte instruction").with_help(help));
        }
        let mut fields = row.fields().zip(operands);
        if word & OPCODE == SYSTEM && row.mask & OPCODE == OPCODE {
            self.note_system_instruction(word, fields.clone().any(|(field, _)| field.kind == Kind::Csr), out);
        }
        match fields.find(|(field, operand)| operand.is_symbolic() || field.kind.is_target()) {
            Some((field, operand)) => self.emit_with_symbol(word, field, operand.value, out),
            None => {
                push_word(word, out);
                // gas treats every `lui` and `auipc` as one that the linker may remove.
                if row.expansion == Expansion::Address {
                    out.relaxation_point(4);
                }
            }
        }
        Ok(())
    }

    fn emit_with_symbol(&self, word: u32, field: &Field, value: Value, out: &mut Assembly) {
        if matches!(field.kind, Kind::Branch | Kind::Jump) {
            return emit_branch(word, field.kind, value, out);
        }
        let relocation = field.relocation(value.modifier).unwrap_or(elf::R_RISCV_NONE);
        let fixup = |relocation: u32| fixup::kind(relocation, self.switches.relax && fixup::is_relaxable(relocation));
        match field.kind {
            Kind::Call => {
                push_pair(word, out);
                out.fixup(8, fixup(relocation), value.with_modifier(Modifier::NONE));
                out.relaxation_point(8);
            }
            Kind::PcRelative | Kind::Got | Kind::TlsGd | Kind::TlsIe => {
                let is_store = STORES.contains(&(word & OPCODE));
                let low = if is_store { elf::R_RISCV_PCREL_LO12_S } else { elf::R_RISCV_PCREL_LO12_I };
                // The linker may turn the load of a GOT entry into an `addi` only if it knows the pair to be `la`.
                let high = if field.kind == Kind::Got {
                    fixup::kind(relocation, self.switches.relax)
                } else {
                    fixup(relocation)
                };
                out.begin_instruction();
                let anchor = out.here();
                push_word(auipc_for(word), out);
                out.fixup(4, high, value);
                if fixup::may_vanish(relocation) {
                    out.relaxation_point(4);
                }
                push_word(word, out);
                out.fixup(4, fixup(low), Value::symbol(anchor));
            }
            _ => {
                push_word(word, out);
                out.fixup(4, fixup(relocation), value);
                if fixup::may_vanish(relocation) {
                    out.relaxation_point(4);
                }
            }
        }
    }

    #[cold]
    fn note_system_instruction(&mut self, word: u32, names_csr: bool, out: &mut Assembly) {
        self.attributes.is_privileged |= names_csr || PRIVILEGED.iter().any(|&(mask, value)| word & mask == value);
        if names_csr && self.switches.checks_csrs {
            csr::complaints(word, &self.features.extensions, self.features.xlen)
                .for_each(|complaint| out.warn(complaint));
        }
    }
}

/// Whether `word` announces two or four bytes. Only `.insn` can make one that does not.
#[inline]
fn is_standard_length(word: u32) -> bool {
    word & 0x1f != 0x1f
}

#[inline(always)]
pub(crate) fn push_word(word: u32, out: &mut Assembly) {
    out.instruction_prefix_of(&word.to_le_bytes(), 4 - 2 * usize::from(is_compressed(word)));
}

/// The `auipc` that sets the base register of `word`.
fn auipc_for(word: u32) -> u32 {
    (word >> 15 & 0x1f) << 7 | AUIPC
}

fn push_pair(word: u32, out: &mut Assembly) {
    out.instruction_bytes(&(u64::from(word) << 32 | u64::from(auipc_for(word))).to_le_bytes());
}

fn emit_branch(word: u32, kind: Kind, target: Value, out: &mut Assembly) {
    let format = match (kind, is_compressed(word)) {
        (Kind::Branch, true) => Format::CompressedB,
        (Kind::Branch, false) => Format::B,
        (_, true) => Format::CompressedJ,
        (_, false) => Format::J,
    };
    if branch::is_form(word, format) {
        out.branch(word, target);
    } else {
        push_word(word, out);
        out.fixup(format.size(), fixup::kind(branch::relocation(format), false), target);
        out.relaxation_point(format.size() as u32);
    }
}
