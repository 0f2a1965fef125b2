//! The directives that only AArch64 has.

use asmith_core::dwarf::FrameRule;
use asmith_core::{Fill, FormatKind, Result, Value, error, lossy};
use asmith_syntax::{Assembly, Caching, Cursor, is_blank};
use object::elf;

use crate::Aarch64;
use crate::encode::immediate::narrowed;
use crate::features::Features;
use crate::parse::RegisterNames;
use crate::table::Sort;

pub(crate) const NAMES: &[&str] = &[
    "arch",
    "arch_extension",
    "cpu",
    "inst",
    "ltorg",
    "pool",
    "even",
    "unreq",
    "variant_pcs",
    "tlsdescadd",
    "tlsdesccall",
    "tlsdescldr",
    "cfi_negate_ra_state",
    "cfi_negate_ra_state_with_pc",
    "cfi_b_key_frame",
    "cfi_mte_tagged_frame",
];

const STO_AARCH64_VARIANT_PCS: u8 = 0x80;
const DW_CFA_AARCH64_NEGATE_RA_STATE_WITH_PC: u8 = 0x2c;
const DW_CFA_AARCH64_NEGATE_RA_STATE: u8 = 0x2d;

impl Aarch64 {
    pub(crate) fn run_directive(
        &mut self,
        name: &[u8],
        arguments: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<bool> {
        match name {
            b"arch" => self.features = with_rest(arguments, |text| Features::select(Sort::Architecture, text))?,
            b"cpu" => self.features = with_rest(arguments, |text| Features::select(Sort::Processor, text))?,
            b"arch_extension" => with_rest(arguments, |text| self.features.extend(text))?,
            b"inst" => {
                // A raw word may be what a MOVPRFX is waiting for.
                self.sequence = None;
                out.set_context_sensitive(false);
                raw_instructions(arguments, out)?;
            }
            b"aeabi_subsection" if out.format_kind() == asmith_core::FormatKind::Elf => {
                self.attributes.subsection(arguments)?
            }
            b"aeabi_attribute" => self.attributes.attribute(arguments, out)?,
            b"ltorg" | b"pool" => self.pools.flush(out)?,
            b"even" => out.align(1, Fill::Pattern { pattern: 0, width: 1 }, None)?,
            b"req" => return Err(error!("invalid syntax for .req directive").with_help("write `name .req register'")),
            b"unreq" => self.remove_alias(arguments, out)?,
            b"variant_pcs" => {
                let symbol = out.symbol(&arguments.symbol_name()?);
                out.symbol_attributes(symbol).processor_bits |= STO_AARCH64_VARIANT_PCS;
            }
            b"tlsdescadd" => mark_next_instruction(elf::R_AARCH64_TLSDESC_ADD, arguments, out)?,
            b"tlsdesccall" => mark_next_instruction(elf::R_AARCH64_TLSDESC_CALL, arguments, out)?,
            b"tlsdescldr" => mark_next_instruction(elf::R_AARCH64_TLSDESC_LDR, arguments, out)?,
            b"cfi_negate_ra_state" => out.frame_rule(FrameRule::Opcode(DW_CFA_AARCH64_NEGATE_RA_STATE))?,
            b"cfi_negate_ra_state_with_pc" => {
                out.frame_rule(FrameRule::Opcode(DW_CFA_AARCH64_NEGATE_RA_STATE_WITH_PC))?
            }
            b"cfi_b_key_frame" => out.frame_augmentation(b'B')?,
            b"cfi_mte_tagged_frame" => out.frame_augmentation(b'G')?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// The rest of `name .req register`.
    pub(crate) fn define_alias(
        &mut self,
        name: &[u8],
        statement: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<Caching> {
        let span = statement.next_span();
        let target = statement.word();
        statement.expect_end()?;

        match (self.registers.get(target), self.registers.get(name)) {
            (None, _) => out.warn(error!("unknown register '{}' -- .req ignored", lossy(target)).at(span)),
            _ if RegisterNames::is_built_in(name) => {
                out.warn(error!("ignoring attempt to redefine built-in register '{}'", lossy(name)));
            }
            (Some(new), Some(old)) if new != old => {
                let warning = error!("ignoring redefinition of register alias '{}'", lossy(name));
                out.warn(warning.with_help("remove it first with .unreq"));
            }
            (register, _) => self.registers.set(name, register),
        }
        Ok(Caching::Invalidated)
    }

    fn remove_alias(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let span = arguments.next_span();
        let name = arguments.word();
        if self.registers.get(name).is_none() {
            return Err(error!("unknown register alias '{}'", lossy(name)).at(span));
        }
        if RegisterNames::is_built_in(name) {
            out.warn(error!("ignoring attempt to undefine built-in register '{}'", lossy(name)).at(span));
        } else {
            self.registers.set(name, None);
        }
        Ok(())
    }
}

/// Hands the rest of the statement, without blanks, to `read`, and marks it if that fails.
fn with_rest<T>(arguments: &mut Cursor<'_>, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
    let start = arguments.position();
    let text: Vec<u8> = arguments.take_rest().iter().copied().filter(|&byte| !is_blank(byte)).collect();
    read(&text).map_err(|error| error.at(arguments.span_from(start)))
}

/// `.inst word, ...`
fn raw_instructions(arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
    let mut has_more = !arguments.at_end();
    while has_more {
        let start = arguments.position();
        let value = out.constant_expression(arguments)?;
        let word = value as u32;
        if narrowed(value, 32).is_none() {
            out.warn(error!("value {value:#x} truncated to {word:#x}").at(arguments.span_from(start)));
        }
        // On Mach-O these words do not mark their section as having instructions.
        if out.format_kind() == FormatKind::MachO {
            out.bytes(&word.to_le_bytes())
        } else {
            out.instruction_bytes(&word.to_le_bytes())
        }
        has_more = arguments.eat(b',');
    }
    Ok(())
}

/// Tells the linker that the next instruction is part of a TLS descriptor sequence.
fn mark_next_instruction(r_type: u32, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
    match out.format_kind() {
        FormatKind::Elf => {}
        FormatKind::MachO => {
            return Err(
                error!("Mach-O has no TLS descriptor relocations").with_help("it has @TLVPPAGE and @TLVPPAGEOFF")
            );
        }
        FormatKind::Coff => {
            return Err(
                error!("COFF has no TLS descriptor relocations").with_help("it has :secrel_hi12: and :secrel_lo12:")
            );
        }
    }
    let target = out.expression(arguments)?;
    let place = Value::symbol(out.here());
    out.explicit_relocation(place, r_type, target);
    Ok(())
}
