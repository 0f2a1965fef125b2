//! The way from a statement to the emitter: parse, choose a row, encode, emit.

use asmith_core::{Error, Modifier, Result, error};
use asmith_syntax::{Assembly, Cursor};

use crate::context::Context;
use crate::encode::code::Code;
use crate::encode::prefix::Prefix;
use crate::encode::{EVEX, REX, REX2, branch, prefix};
use crate::parse::{self, Head, Spans, intel};
use crate::relocate::field::{Field, FixupContext};
use crate::request::{Mode, Request, Syntax};
use crate::select::{Choice, explain, rewrite, select, tls};
use crate::table::Mnemonic;
use crate::table::row::{Row, Space, need, traits};
use crate::{X86, encode, macho};

impl X86 {
    #[inline(never)]
    pub(crate) fn statement(&mut self, cursor: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let (mut request, mut spans) = (Request::default(), Spans::default());
        match parse::head(cursor, &mut request, &mut spans, &self.context)? {
            Head::Instruction(mut mnemonic) => {
                parse::operands(cursor, mnemonic, &mut request, &mut spans, &self.context, out)?;
                if self.context.syntax == Syntax::Intel {
                    mnemonic = intel::complete(mnemonic, &mut request, &self.context, out);
                }
                if request.swaps_direction {
                    rewrite::swap_direction(mnemonic, &mut request, &self.context, out);
                }
                self.assemble(mnemonic, &request, Some(&spans), out)
            }
            Head::Prefix(Prefix { byte, .. }) => {
                if byte == prefix::OPERAND_SIZE {
                    out.warn(Error::new("stand-alone operand-size prefix"));
                }
                self.code.clear();
                encode::write_prefixes(request.prefixes, &mut self.code);
                self.code.push_if(request.prefixes.rex != 0, request.prefixes.rex);
                self.code.push_if(!(self.settings.omits_lock && byte == prefix::LOCK), byte);
                out.prefix_bytes(self.code.bytes());
                Ok(())
            }
        }
    }

    #[inline]
    pub(crate) fn assemble(
        &mut self,
        mnemonic: Mnemonic,
        request: &Request,
        spans: Option<&Spans>,
        out: &mut Assembly,
    ) -> Result<()> {
        self.code.clear();
        let (row, is_guess) = match select(mnemonic, request, &self.context) {
            Some(choice) => choice,
            None => match macho::encoding::with_unsigned_bytes(mnemonic, request, &self.context) {
                Some(request) => return self.assemble(mnemonic, &request, spans, out),
                None => self.second_chance(mnemonic, request, spans)?,
            },
        };
        if spans.is_none() {
            crate::typed::misuse::check(mnemonic, row, request, &self.context)?;
        }
        if request.prefixes.data != 0
            && let Some((sized, request)) = rewrite::absorb_size_prefix(mnemonic, row, request, &self.context)
        {
            return self.assemble(sized, &request, spans, out);
        }
        let for_llvm =
            self.context.follows_llvm().then(|| macho::encoding::as_llvm(row, request, &mut self.code)).flatten();
        let request = for_llvm.as_ref().unwrap_or(request);
        let rewritten = self.settings.rewrites().then(|| rewrite::apply(row, request, &self.context, &self.settings));
        let result = match rewritten {
            Some(Some((row, request))) => self.emit_row(row, &request, out),
            _ => self.emit_row(row, request, out),
        };
        result.map_err(|error| mark_address(error, request, spans))?;
        if self.context.syntax == Syntax::Intel && spans.is_some() && has_needless_suffix(mnemonic, row) {
            self.code.warnings.push(error!("mnemonic suffix used with `{}'", row.mnemonic().name()));
        }
        if is_guess || !self.code.warnings.is_empty() {
            self.warn(mnemonic, is_guess, out);
        }
        Ok(())
    }

    /// Reads a `q` suffix as `l` where 32-bit code leaves no doubt, or else explains the mismatch.
    #[cold]
    fn second_chance(&mut self, mnemonic: Mnemonic, request: &Request, spans: Option<&Spans>) -> Result<Choice> {
        let narrowed = mnemonic.name().strip_suffix('q').map(|stem| format!("{stem}l"));
        if let Some(narrowed) = narrowed.and_then(|name| Mnemonic::named(name.as_bytes()))
            && self.context.mode == Mode::Bits32
            && let Some(choice @ (row, _)) = select(narrowed, request, &self.context)
            && (request.memory().is_none() || row.has(traits::ADDRESS | traits::BRANCH))
            && (request.registers().next().is_some() || row.has(traits::NOT_LONG))
            && !row.has(traits::IMPLIED_ADDRESS | traits::SIMD)
        {
            self.code.warnings.push(error!("`{}' is taken as `{}' in 32-bit code", mnemonic.name(), narrowed.name()));
            return Ok(choice);
        }
        Err(explain::mismatch(mnemonic, request, &self.context, spans))
    }

    #[cold]
    fn warn(&mut self, mnemonic: Mnemonic, is_guess: bool, out: &mut Assembly) {
        if is_guess && self.settings.checks_operands {
            let name = mnemonic.name();
            out.warn(error!(
                "no instruction mnemonic suffix given and no register operands; using default for `{name}'"
            ));
        }
        let is_error = std::mem::take(&mut self.code.is_truncated) && out.is_strict;
        self.code.warnings.drain(..).for_each(|warning| if is_error { out.fail(warning) } else { out.warn(warning) });
    }

    #[inline]
    fn emit_row(&mut self, row: &Row, request: &Request, out: &mut Assembly) -> Result<()> {
        if !row.has(traits::BRANCH) {
            encode::encode(row, request, &self.context, &mut self.code)?;
        } else if let Some((form, target)) = branch::encode(row, request, &self.context, &mut self.code)? {
            if self.settings.branch_alignment.is_on() {
                self.settings.branch_alignment.pad(row, request, &self.code, true, &self.context, out);
            }
            if !self.code.bytes().is_empty() {
                out.instruction_bytes(self.code.bytes());
            }
            out.branch(form.0, target);
            return Ok(());
        }
        if self.settings.checks_tls && self.code.fixups.iter().any(|fixup| fixup.value.modifier != Modifier::NONE) {
            tls::check(row, request, &self.context, &self.code)?;
        }
        if self.settings.branch_alignment.is_on() {
            self.settings.branch_alignment.pad(row, request, &self.code, false, &self.context, out);
        }
        self.emit_code(row, request, out);
        Ok(())
    }

    /// Hands what was encoded to the emitter.
    #[inline]
    pub(crate) fn emit_code(&self, row: &Row, request: &Request, out: &mut Assembly) {
        let (buffer, length) = self.code.buffer();
        out.instruction_prefix_of(buffer, length);
        for (index, fixup) in self.code.fixups.iter().enumerate() {
            let around = fixup_context(row, request, &self.code, &self.context, index);
            let offset = if fixup.field == Field::Marker { 0 } else { usize::from(fixup.offset) };
            out.fixup(length - offset, fixup.field.kind(around), fixup.value);
        }
    }
}

/// What the linker may assume around the pending field at `index` of an encoded instruction.
#[inline]
pub(crate) fn fixup_context(
    row: &Row,
    request: &Request,
    code: &Code,
    context: &Context,
    index: usize,
) -> FixupContext {
    let (fixup, is_first) = (&code.fixups[index], index == 0);
    let address = request.memory().filter(|address| is_first && address.displacement.as_constant().is_none());
    let mut around = FixupContext { offset: fixup.offset, is_displacement: address.is_some(), ..Default::default() };
    let Some(address) = address.filter(|_| fixup.value.modifier != Modifier::NONE) else { return around };
    let before = |distance: u8| fixup.offset.checked_sub(distance).map(|at| code.bytes()[usize::from(at)]);
    let is_rex = |distance: u8| context.is_64_bit() && before(distance).is_some_and(|byte| byte & 0xf0 == REX);
    around.opening = match row.space {
        Space::Evex if before(6) == Some(EVEX) => 6,
        _ if request.needs(need::REX2 | need::HIGH_GENERAL) && before(4) == Some(REX2) => 4,
        _ if row.map == 2 => 4 + u8::from(is_rex(5)),
        _ => 2 + u8::from(is_rex(3)),
    };
    if matches!(context.format, crate::context::ObjectFormat::MachO) {
        around.is_relaxable = address.displacement.offset == 0
            && row.map == 0
            && row.opcode == macho::LOAD
            && row.size == 8
            && row.space == Space::Legacy;
        return around;
    }
    let has_known_shape = row.map != 1 || around.opening == 4;
    let has_base = address.base.is_some() || address.index.is_none();
    // On i686, a load without a base register is relaxed whatever the flag says.
    let is_wanted = context.relaxes_relocations || !address.has_registers();
    around.is_relaxable = row.has(traits::RELAX)
        && row.size > 1
        && !row.has(context.mode.resizing())
        && has_known_shape
        && has_base
        && is_wanted;
    around
}

fn has_needless_suffix(mnemonic: Mnemonic, row: &Row) -> bool {
    row.has(traits::NEEDLESS_SUFFIX) && mnemonic != row.mnemonic()
}

/// Encoding fails mostly on a memory operand, so that is what an error without a place marks.
#[cold]
fn mark_address(error: Error, request: &Request, spans: Option<&Spans>) -> Error {
    match spans.zip(request.memory_position()).filter(|_| request.prefixes.is_empty()) {
        Some((spans, position)) => error.at(spans.operand(position)),
        None => error,
    }
}
