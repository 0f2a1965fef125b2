//! Turns a mnemonic and its parts into bytes and fixups.

use asmith_core::{Error, FixupSite, Result, error};
use asmith_syntax::Assembly;

use crate::encode::hazard;
use crate::encode::immediate::narrowed;
use crate::encode::matcher::{self, Match};
use crate::explain::Statement;
use crate::features::Features;
use crate::parts::{Parts, Symbolic};
use crate::table::{Class, Kind, MNEMONIC_NAMES, MNEMONICS, Qualifier, STACK_POINTER};
use crate::{Aarch64, macho, relocation};

const MOVZ: u32 = 0x5280_0000;
const MOVK: u32 = 0x7280_0000;

/// An instruction whose immediate is not known until layout. It is matched to a row only then,
/// since the value chooses among rows: `add` may become `sub`, and `ldr` may become `ldur`.
#[derive(Debug)]
pub(crate) struct Deferred {
    mnemonic: u16,
    parts: Parts,
    part: usize,
    features: Features,
}

impl Aarch64 {
    /// `text` is what the parts' positions refer to, and is empty for typed calls.
    #[inline(always)]
    pub(crate) fn emit_parts(
        &mut self,
        mnemonic: u16,
        parts: &mut Parts,
        text: &[u8],
        out: &mut Assembly,
    ) -> Result<()> {
        match matcher::find(&MNEMONICS[usize::from(mnemonic)], parts, &self.features) {
            Some(found) if parts.symbolic.is_none() && self.is_just_a_word(found) => {
                out.instruction_prefix_of(&found.word.to_le_bytes(), 4);
                Ok(())
            }
            Some(found) if parts.waiting_immediate().is_none() => {
                self.emit_match(found, Statement { mnemonic, parts, text }, out)
            }
            _ => self.emit_unusual(mnemonic, parts, text, out),
        }
    }

    /// Whether there is no more to do for an instruction without symbols than to append it.
    #[inline(always)]
    pub(crate) fn is_just_a_word(&self, found: Match) -> bool {
        found.row.checks() == 0 && self.sequence.is_none()
    }

    /// An instruction that waits for a symbol's value, uses a shorthand, or fits no row.
    #[cold]
    fn emit_unusual(&mut self, mnemonic: u16, parts: &mut Parts, text: &[u8], out: &mut Assembly) -> Result<()> {
        if let Some(symbolic) = parts.waiting_immediate() {
            match out.try_constant(symbolic.value) {
                Some(constant) => (parts[symbolic.part].value, parts.symbolic) = (constant, None),
                None => return self.defer(Statement { mnemonic, parts, text }, symbolic, out),
            }
        }
        let found = matcher::find_reading(&MNEMONICS[usize::from(mnemonic)], parts, &self.features);
        let statement = Statement { mnemonic, parts, text };
        match found {
            Some(found) => self.emit_match(found, statement, out),
            None => self.emit_wide_move(statement, out),
        }
    }

    #[inline(never)]
    fn emit_match(&mut self, mut found: Match, statement: Statement<'_>, out: &mut Assembly) -> Result<()> {
        if found.row.checks() != 0 {
            hazard::check(found, statement.parts, out)?;
        }
        if self.sequence.is_some() || found.row.checks() & crate::encode::sequence::STARTERS != 0 {
            self.follow_sequence(Some(found), statement.parts, out);
        }
        let Some(Symbolic { part, value }) = statement.parts.symbolic else {
            out.instruction_bytes(&found.word.to_le_bytes());
            return Ok(());
        };
        let kind = relocation::fixup_kind(found.row.slot_numbers()[part]);
        let has_implied_bits = !self.is_macho() || macho::relocation::is_halfword(value.modifier);
        if let Some((slot, site)) = relocation::slot_of(kind).filter(|_| has_implied_bits) {
            let bits = relocation::implied_bits(value.modifier, slot, site, found.word);
            found.word |= bits.map_err(|error| statement.blame(error, part))?;
        }
        out.instruction_bytes(&found.word.to_le_bytes());
        out.fixup(4, kind, value);
        Ok(())
    }

    /// A `mov` of a constant that no one instruction loads: MOVZ and then MOVK, for each halfword that is not zero.
    /// Anything else that fits no row is an error.
    #[cold]
    fn emit_wide_move(&mut self, statement: Statement<'_>, out: &mut Assembly) -> Result<()> {
        let (register, is_64_bit, value) = wide_move(statement).ok_or_else(|| statement.mismatch(self.features))?;
        self.follow_sequence(None, statement.parts, out);
        let halfwords = (0..4).map(|position| (position, u32::from((value >> (16 * position)) as u16)));
        for (index, (position, halfword)) in halfwords.filter(|&(_, halfword)| halfword != 0).enumerate() {
            let opcode = if index == 0 { MOVZ } else { MOVK } | u32::from(is_64_bit) << 31;
            out.instruction_bytes(&(opcode | position << 21 | halfword << 5 | register).to_le_bytes());
        }
        Ok(())
    }

    #[cold]
    fn defer(&mut self, statement: Statement<'_>, symbolic: Symbolic, out: &mut Assembly) -> Result<()> {
        let Statement { mnemonic, parts, .. } = statement;
        let mut signatures = matcher::readings(parts).map(|reading| reading.signature());
        if !signatures.any(|signature| MNEMONICS[usize::from(mnemonic)].rows().any(|row| row.signature() == signature))
        {
            return Err(statement.mismatch(self.features));
        }
        self.follow_sequence(None, parts, out);
        out.instruction_bytes(&(self.deferred.len() as u32).to_le_bytes());
        out.fixup(4, relocation::DEFERRED, symbolic.value);
        let parts = Parts::clone(parts);
        self.deferred.push(Deferred { mnemonic, parts, part: symbolic.part, features: self.features });
        Ok(())
    }

    pub(crate) fn finish_deferred(&self, site: &mut FixupSite<'_>) -> Result<()> {
        let deferred = self.deferred.get(relocation::word_at(site) as usize);
        let &Deferred { mnemonic, mut parts, part, features } = deferred.ok_or_else(|| not_constant(site))?;
        parts[part].value = site.constant().ok_or_else(|| not_constant(site))?;
        parts.symbolic = None;
        let found = matcher::find_reading(&MNEMONICS[usize::from(mnemonic)], &mut parts, &features);
        let found = found.ok_or_else(|| Statement { mnemonic, parts: &parts, text: b"" }.mismatch(features))?;
        site.store(4, found.word.into());
        Ok(())
    }
}

/// The register, whether it is an X register, and the constant, of a `mov` that can be expanded.
fn wide_move(statement: Statement<'_>) -> Option<(u32, bool, u64)> {
    let [register, constant] = statement.parts[..] else { return None };
    let is_move =
        MNEMONIC_NAMES.name(statement.mnemonic.into()) == "mov" && constant.class == Class::plain(Kind::Integer);
    if !is_move || register.class.kind != Kind::General || register.value == STACK_POINTER {
        return None;
    }
    let is_64_bit = register.class.qualifier == Qualifier::D;
    Some((register.value as u32, is_64_bit, narrowed(constant.value, if is_64_bit { 64 } else { 32 })?))
}

#[cold]
fn not_constant(site: &FixupSite<'_>) -> Error {
    let Some(symbol) = site.add.or(site.sub) else { return Error::new("constant expression required") };
    let (name, is_undefined) = (site.name(&symbol), symbol.home == asmith_core::Home::Undefined);
    let what = if is_undefined { "undefined symbol" } else { "the address of" };
    let error = error!("{what} {name} used as an immediate value");
    match name.to_ascii_lowercase().as_bytes() {
        [b'x' | b'w' | b'r', digits @ ..] if !digits.is_empty() && digits.iter().all(u8::is_ascii_digit) => {
            error.with_help("the general registers are x0 to x30 or w0 to w30, then sp and xzr")
        }
        name => match asmith_core::nearest(name, ["wsp", "xzr", "wzr"]) {
            Some(register) => error.with_help(format!("did you mean `{register}'?")),
            None => error.with_help("an address needs a modifier such as :lo12:"),
        },
    }
}
