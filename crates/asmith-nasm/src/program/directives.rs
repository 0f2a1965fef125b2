//! The primitive directives, in square brackets. Source mostly reaches them through the standard macros.

use asmith_core::{Error, Result, error, lossy};
use asmith_x86::Mode;
use asmith_x86::nasm::Filler;

use super::symbols::Linkage;
use super::{Program, Step};
use crate::Format;
use crate::token::{Cursor, Kind, Token};

/// What directives say of the output as a whole.
#[derive(Default)]
pub struct Settings {
    pub origin: Option<u64>,
    /// What goes before and after global names, and then local ones.
    pub affixes: [[Vec<u8>; 2]; 2],
    pub exports: Vec<Vec<u8>>,
    pub safe_handlers: Vec<u32>,
    pub splits_at_symbols: bool,
    /// The Mach-O symbols that the linker must keep.
    pub kept: Vec<u32>,
    pub os_abi: Option<u8>,
    pub(super) sections_named: usize,
    /// The section that source has called `.rodata`.
    pub read_only_section: Option<u32>,
    /// In a flat binary: each symbol that stands for a section's place, its section, and whether it is `vstart`.
    pub section_symbols: Vec<(u32, u32, bool)>,
}

impl Program {
    /// The name of a directive in lower case, and its operands.
    fn open_directive<'a>(&self, tokens: &'a [Token]) -> Result<(Vec<u8>, Cursor<'a>)> {
        let [_, inner @ .., Token::CLOSE_BRACKET] = tokens else {
            return Err(Error::new("invalid directive line: expected `]' at its end"));
        };
        let mut cursor = Cursor(inner);
        Ok((self.names.word(cursor.take()), cursor))
    }

    /// The words of operands that are not expressions, in lower case.
    fn words(&self, cursor: Cursor<'_>) -> Vec<String> {
        let text = lossy(&self.names.spell(cursor.0)).to_ascii_lowercase();
        text.split([' ', ',']).filter(|word| !word.is_empty()).map(str::to_owned).collect()
    }

    /// A number that a directive takes only while the source is being read.
    pub(super) fn directive_number(&mut self, mut cursor: Cursor<'_>, user: &str) -> Result<i64> {
        let tokens = cursor.0;
        let number = self.critical(&mut cursor, user)?;
        self.expect_end(&mut cursor)?;
        if self.scratch.may_move {
            self.assume(tokens, number);
        }
        Ok(number)
    }

    /// Acts on a directive as the source is read.
    pub(super) fn first_directive(&mut self, tokens: &[Token]) -> Result<()> {
        let (name, mut cursor) = self.open_directive(tokens)?;
        let is_coff = matches!(self.format, Format::Win32 | Format::Win64);
        match &name[..] {
            b"section" | b"segment" => {
                let section = self.section(&self.names.spell(cursor.0))?;
                self.record(Step::Section(section), &[]);
                self.enter_section(section);
            }
            b"global" => self.declare(cursor, Linkage::Global)?,
            b"extern" => self.declare(cursor, Linkage::Extern)?,
            b"required" => self.declare(cursor, Linkage::Required)?,
            b"static" => self.declare(cursor, Linkage::Static)?,
            b"common" => self.declare(cursor, Linkage::Common(0))?,
            b"sectalign" => {
                let alignment = self.directive_number(cursor, "`sectalign'")? as u64;
                if !alignment.is_power_of_two() || alignment > i32::MAX as u64 {
                    return Err(error!("segment alignment `{alignment}' is not a power of two below 2 GiB"));
                }
                let section = self.state.section.map(|section| &mut self.sections[section as usize]);
                section.into_iter().for_each(|section| section.alignment = section.alignment.max(alignment));
            }
            b"org" if self.format == Format::Binary => {
                let origin = self.directive_number(cursor, "`org'")? as u64;
                if self.settings.origin.replace(origin).is_some_and(|earlier| earlier != origin)
                    && self.pass.number == 1
                {
                    return Err(Error::new("program origin redefined"));
                }
            }
            b"osabi" if matches!(self.format, Format::Elf32 | Format::Elf64) => {
                self.settings.os_abi = Some(
                    u8::try_from(self.directive_number(cursor, "`osabi'")?)
                        .map_err(|_| Error::new("valid osabi numbers are 0 to 255"))?,
                );
            }
            b"export" if is_coff && cursor.peek().is(Kind::Name) => {
                self.section(b".drectve info")?;
                let name = self.names.text(cursor.take());
                let name = name.strip_prefix(b"$").unwrap_or(name).to_vec();
                self.settings.exports.extend((self.pass.number == 1).then_some(name));
                self.expect_end(&mut cursor)?;
            }
            b"safeseh" if self.format == Format::Win32 && cursor.peek().is(Kind::Name) => {
                self.section(b".sxdata info")?;
                let symbol = self.symbol(cursor.take());
                self.symbols[symbol as usize].is_used = true;
                self.settings.safe_handlers.extend((self.pass.number == 1).then_some(symbol));
                self.expect_end(&mut cursor)?;
            }
            b"pragma" => self.pragma(cursor)?,
            b"list" | b"debug" => {}
            b"map" if self.format == Format::Binary => self.warn("other", Error::new("asmith writes no map file")),
            _ => {
                self.execute(tokens)?;
                self.record(self.output.shortcut.unwrap_or(Step::Line), tokens);
                self.state.offset = self.state.offset.wrapping_add(self.output.size() as i64);
            }
        }
        Ok(())
    }

    /// Acts on a directive that every pass must see.
    pub(super) fn repeated_directive(&mut self, tokens: &[Token]) -> Result<()> {
        let (name, mut cursor) = self.open_directive(tokens)?;
        self.output.is_unsettled = true;
        match &name[..] {
            b"absolute" => {
                let value = self.expression(&mut cursor)?;
                let start = self.quantity(value)?;
                if start.is_unknown || start.is_self_relative {
                    return Err(self.not_constant("`absolute'"));
                }
                self.leave_section();
                (self.state.section, self.state.base, self.state.offset) = (None, start.base, start.number);
                self.expect_end(&mut cursor)
            }
            b"bits" => {
                let mode = match self.critical(&mut cursor, "`bits'")? {
                    16 => Mode::Bits16,
                    32 => Mode::Bits32,
                    64 => Mode::Bits64,
                    bits => return Err(error!("`{bits}' is not a valid segment size; must be 16, 32 or 64")),
                };
                self.encoder.set_mode(mode);
                self.expect_end(&mut cursor)
            }
            b"default" => self.words(cursor).iter().try_for_each(|word| {
                match word.as_str() {
                    "rel" | "abs" => self.encoder.is_relative_by_default = word == "rel",
                    "bnd" | "nobnd" => self.encoder.is_bound_by_default = word == "bnd",
                    _ => return Err(error!("invalid parameter `{word}' to [default] directive")),
                }
                Ok(())
            }),
            b"cpu" => self.words(cursor).iter().try_for_each(|word| self.encoder.set_cpu(word)),
            b"float" => self.words(cursor).iter().try_for_each(|word| self.state.float.set(word.as_bytes())),
            b"warning" => {
                match self.words(cursor).concat().as_str() {
                    "initial" => self.reporter.warnings.keep_as_initial(),
                    switch => self.reporter.warnings.set(switch),
                }
                Ok(())
            }
            b"alignmode" => self.align_mode(cursor),
            b"smartalign" => self.smart_align(cursor),
            _ => Err(error!("unrecognised directive [{}] for the {} format", lossy(&name), self.format.name())),
        }
    }

    /// `[alignmode processor[, longest | nojmp]]`
    fn align_mode(&mut self, mut cursor: Cursor<'_>) -> Result<()> {
        let filler = Filler::named(&self.names.word(cursor.peek()))
            .ok_or_else(|| cursor.expected("generic, nop, k7, k8 or p6", &self.names))?;
        cursor.advance();
        let longest = match cursor.eat(Token::COMMA) {
            false => Some(if filler == Filler::Generic { 8 } else { 16 }),
            true if self.names.word(cursor.peek()) == b"nojmp" => None,
            true => usize::try_from(self.critical(&mut cursor, "`alignmode'")?).ok(),
        };
        // `k7` has no long no-ops of its own for 16-bit code.
        let narrow = match (filler, self.state.filler) {
            (Filler::K7, Some(([Filler::Nop, _], _))) => Filler::Nop,
            (Filler::K7, Some(([Filler::K8 | Filler::P6, _], _))) => Filler::K8,
            _ => filler,
        };
        self.state.filler = Some(([narrow, filler], longest));
        Ok(())
    }

    fn smart_align(&mut self, mut cursor: Cursor<'_>) -> Result<()> {
        let alignment = self.critical(&mut cursor, "`align'")?;
        let alignment = u32::try_from(alignment)
            .ok()
            .filter(|&alignment| alignment > 0)
            .ok_or_else(|| error!("cannot align to {alignment}"))?;
        let size = self.state.offset.wrapping_neg().rem_euclid(alignment.into()) as usize;
        self.check_size(size as u64)?;
        let (fillers, longest) = self.state.filler.unwrap_or(([Filler::Generic; 2], Some(8)));
        fillers[usize::from(self.encoder.mode() != Mode::Bits16)].write(
            self.encoder.mode(),
            size,
            longest,
            &mut self.output.bytes,
        );
        self.output.shortcut =
            (alignment.is_power_of_two() && !self.scratch.may_move).then_some(Step::Align(alignment));
        self.expect_end(&mut cursor)
    }

    /// A pragma for another tool or format is no fault.
    fn pragma(&mut self, mut cursor: Cursor<'_>) -> Result<()> {
        let [space, name] = [(); 2].map(|()| self.names.word(cursor.take()));
        let is_for_output =
            ["output", self.format.name(), self.format.family()].iter().any(|known| known.as_bytes() == space);
        if !is_for_output && space != b"asm" {
            return Ok(());
        }
        let (is_local, is_suffix) = match &name[..] {
            b"prefix" | b"gprefix" => (false, false),
            b"suffix" | b"gsuffix" | b"postfix" | b"gpostfix" => (false, true),
            b"lprefix" => (true, false),
            b"lsuffix" | b"lpostfix" => (true, true),
            b"subsections_via_symbols" => {
                self.settings.splits_at_symbols = true;
                return Ok(());
            }
            b"no_dead_strip" => {
                for &name in cursor.0.iter().filter(|token| token.is(Kind::Name)) {
                    let symbol = self.symbol(name);
                    self.settings.kept.push(symbol);
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        self.settings.affixes[usize::from(is_local)][usize::from(is_suffix)] = self.names.spell(cursor.rest());
        Ok(())
    }
}
