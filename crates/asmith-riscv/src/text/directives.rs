//! The directives that only RISC-V has.

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Assembly, Cursor, is_name_start};
use object::elf;

use crate::assembler::RiscV;
use crate::relocate::fixup;
use crate::settings::arch::Arch;
use crate::settings::attributes::{Attribute, TAG_ARCH, TAG_NAMES};
use crate::table::{FORMATS, Forms, instruction_length};

pub(crate) const NAMES: &[&str] = &["attribute", "dtpreldword", "dtprelword", "insn", "inst", "option", "variant_cc"];

const OPTIONS: [&str; 11] =
    ["arch", "csr-check", "no-csr-check", "nopic", "norelax", "norvc", "pic", "pop", "push", "relax", "rvc"];

/// The bit of `st_other` for a function that does not follow the standard calling convention.
const STO_RISCV_VARIANT_CC: u8 = 0x80;

/// The longest instruction whose first two bytes tell its length.
const LONGEST_INSTRUCTION: usize = 22;

impl RiscV {
    /// Returns false if `name` is none of [`NAMES`].
    pub(crate) fn take_directive(
        &mut self,
        name: &[u8],
        arguments: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<bool> {
        match name {
            b"option" => self.option_directive(arguments, out)?,
            b"attribute" => self.attribute(arguments, out)?,
            b"insn" => self.insn(arguments, out)?,
            b"inst" => self.inst(arguments, out)?,
            b"dtprelword" => thread_offset(4, elf::R_RISCV_TLS_DTPREL32, arguments, out)?,
            b"dtpreldword" => thread_offset(8, elf::R_RISCV_TLS_DTPREL64, arguments, out)?,
            b"variant_cc" => {
                let symbol = out.symbol(&arguments.symbol_name()?);
                out.symbol_attributes(symbol).processor_bits |= STO_RISCV_VARIANT_CC;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// `.option name` or `.option arch, ...`
    fn option_directive(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let start = arguments.position();
        let mut arch = self.arch.clone();
        if arguments.eat_word("arch") {
            arguments.expect(b',')?;
            let start = arguments.position();
            let text = String::from_utf8_lossy(arguments.take_rest());
            self.change_arch(&mut arch, &text).map_err(|error| error.at(arguments.span_from(start)))?;
        } else {
            match arguments.take_rest() {
                b"rvc" => arch.enable("c")?,
                b"norvc" => arch.disable_compression(),
                name @ (b"pic" | b"nopic") => self.switches.pic = name == b"pic",
                name @ (b"relax" | b"norelax") => self.switches.relax = name == b"relax",
                name @ (b"csr-check" | b"no-csr-check") => self.switches.checks_csrs = name == b"csr-check",
                b"push" => self.saved.push((arch.clone(), self.switches)),
                b"pop" => {
                    (arch, self.switches) =
                        self.saved.pop().ok_or_else(|| error!(".option pop with no .option push"))?
                }
                name => out.warn(unknown_option(name).at(arguments.span_from(start))),
            }
        }
        self.set_arch(arch, out);
        Ok(())
    }

    /// Applies a list of `+extension`, or a whole ISA string.
    fn change_arch(&self, arch: &mut Arch, text: &str) -> Result<()> {
        if !text.starts_with(['+', '-']) {
            *arch = Arch::parse(text, self.flags.isa_spec)?;
            return Ok(());
        }
        text.split(',').map(str::trim).try_for_each(|change| match change.strip_prefix('+') {
            Some(extension) => arch.enable(extension.trim_start()),
            None => Err(error!("expected `+extension', found `{change}'")
                .with_help("to turn an extension off, write the whole ISA string, or `.option norvc'")),
        })
    }

    /// `.attribute tag, value`
    fn attribute(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let tag = attribute_tag(arguments, out)?;
        arguments.expect(b',')?;
        let start = arguments.position();
        let attribute = match tag % 2 {
            0 => Attribute::Number(number32(arguments, out)?),
            _ => Attribute::Text(attribute_text(arguments)?),
        };
        if let (TAG_ARCH, Attribute::Text(text)) = (tag, &attribute) {
            if self.abi.is_some() {
                return Err(Error::new("the architecture attribute must be set before any instruction")
                    .with_help("`.option arch' changes the architecture later"));
            }
            let arch = Arch::parse(&String::from_utf8_lossy(text), self.flags.isa_spec);
            self.attributes.arch = arch.map_err(|error| error.at(arguments.span_from(start)))?;
            self.set_arch(self.attributes.arch.clone(), out);
        }
        self.attributes.explicit.insert(tag, attribute);
        Ok(())
    }

    /// `.insn format fields` or `.insn [length,] value`
    fn insn(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let mut ahead = *arguments;
        let name = ahead.word();
        if let Some(forms) = FORMATS.get(name).filter(|_| asmith_syntax::is_blank(ahead.peek())) {
            *arguments = ahead;
            return self.assemble(&[b".insn ", name].concat(), Forms(forms), arguments, out);
        }
        let start = arguments.position();
        let mut bytes = instruction_value(arguments, out)?;
        let stated = arguments.eat(b',').then_some(bytes);
        if stated.is_some() {
            bytes = instruction_value(arguments, out)?;
        }
        let is_zero_from = |bytes: &[u8], from: usize| bytes[from..].iter().all(|&byte| byte == 0);
        let length = instruction_length(u16::from_le_bytes([bytes[0], bytes[1]]))
            .filter(|&length| is_zero_from(&bytes, length))
            .filter(|&length| stated.is_none_or(|stated| usize::from(stated[0]) == length && is_zero_from(&stated, 1)))
            .ok_or_else(|| {
                Error::new("value conflicts with instruction length")
                    .at(arguments.span_from(start))
                    .with_help("the low bits tell the length: 11 is at least four bytes, 11111 at least six")
            })?;
        self.raw_instruction(&bytes[..length], out)
    }

    /// `.inst word, ...`, which gas has for other targets only.
    fn inst(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        loop {
            let word = number32(arguments, out)?;
            self.raw_instruction(&word.to_le_bytes(), out)?;
            if !arguments.eat(b',') {
                return Ok(());
            }
        }
    }

    fn raw_instruction(&mut self, bytes: &[u8], out: &mut Assembly) -> Result<()> {
        out.instruction_bytes(bytes);
        if self.abi.is_none() { self.settle_abi() } else { Ok(()) }
    }
}

/// Reads a number as little-endian bytes. A hexadecimal literal may be as long as the longest instruction.
fn instruction_value(arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<[u8; LONGEST_INSTRUCTION]> {
    let mut bytes = [0; LONGEST_INSTRUCTION];
    let mut ahead = *arguments;
    match ahead.word() {
        [b'0', b'x' | b'X', digits @ ..]
            if (17..=2 * LONGEST_INSTRUCTION).contains(&digits.len()) && digits.iter().all(u8::is_ascii_hexdigit) =>
        {
            for (index, &digit) in digits.iter().rev().enumerate() {
                bytes[index / 2] |= (char::from(digit).to_digit(16).unwrap_or(0) as u8) << (index % 2 * 4);
            }
            *arguments = ahead;
        }
        _ => {
            let value = out.constant_expression(arguments).map_err(|error| {
                let formats = FORMATS.names().collect::<Vec<_>>().join(", ");
                error.with_help(format!("expected a number, or one of the formats {formats}"))
            })?;
            bytes[..8].copy_from_slice(&value.to_le_bytes());
        }
    }
    Ok(bytes)
}

/// `.dtprelword symbol` and `.dtpreldword symbol`
fn thread_offset(size: usize, relocation: u32, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
    let value = out.expression(arguments)?;
    out.integer(0, size);
    out.fixup(size, fixup::kind(relocation, false), value);
    Ok(())
}

fn attribute_tag(arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<u32> {
    if !is_name_start(arguments.skip_blanks()) {
        return number32(arguments, out);
    }
    let span = arguments.next_span();
    let name = arguments.word();
    let short = name.strip_prefix(b"Tag_RISCV_").unwrap_or(name);
    TAG_NAMES.iter().find(|(known, _)| known.as_bytes() == short).map(|&(_, tag)| tag).ok_or_else(|| {
        let known = TAG_NAMES.map(|(name, _)| name).join(", ");
        error!("unknown attribute `{}'", lossy(name)).at(span).with_help(format!("expected a number or one of {known}"))
    })
}

/// Reads a number that fits 32 bits, signed or unsigned.
fn number32(arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<u32> {
    let start = arguments.position();
    let value = out.constant_expression(arguments)?;
    let number = u32::try_from(value).or(i32::try_from(value).map(|number| number as u32));
    number.map_err(|_| error!("{value:#x} does not fit 32 bits").at(arguments.span_from(start)))
}

fn attribute_text(arguments: &mut Cursor<'_>) -> Result<Vec<u8>> {
    let start = arguments.position();
    let text = asmith_syntax::literal::string(arguments)?;
    match text.contains(&0) {
        true => Err(Error::new("an attribute cannot hold a zero byte").at(arguments.span_from(start))),
        false => Ok(text),
    }
}

#[cold]
fn unknown_option(name: &[u8]) -> Error {
    error!("unrecognized .option directive: {}", lossy(name))
        .with_help(format!("expected one of {}", OPTIONS.join(", ")))
        .suggesting(asmith_core::nearest(name, OPTIONS))
}
