//! Finds a directive's handler. Each handler parses, then makes a call that a compiler could make too.

mod cfi;
mod control;
mod darwin;
mod data;
mod lines;
mod notes;
mod sections;
mod strings;
mod symbols;
mod windows;

use std::borrow::Cow;

use asmith_core::{Assignment, Binding, Error, FormatKind, Result, SymbolKind, Visibility, error, lossy};
use asmith_syntax::literal::FloatFormat::{BFloat16, Double, Half, Single, X87};
use asmith_syntax::{Cursor, Severity};

use self::data::{Sign, Unit};
use self::sections::Switch;
use self::strings::Terminator;
use super::conditionals::Test;
use crate::conditionals::Step;
use crate::macros::Each;
use crate::parser::Parser;

pub(super) use self::sections::SectionHistory;
pub(crate) use self::windows::quote_decorated_names;

#[inline]
pub(super) fn lower_case(name: &[u8]) -> Cow<'_, [u8]> {
    if name.iter().any(u8::is_ascii_uppercase) { name.to_ascii_lowercase().into() } else { name.into() }
}

/// Whether `name`, without its dot, is a directive on every target.
pub(super) fn is_directive(name: &[u8]) -> bool {
    NAMES.contains(&name) || Test::named(name).is_some()
}

/// What a handler returns: a result, or nothing if it cannot fail.
trait Outcome {
    fn into_result(self) -> Result<()>;
}

impl Outcome for () {
    fn into_result(self) -> Result<()> {
        Ok(())
    }
}

impl Outcome for Result<()> {
    fn into_result(self) -> Result<()> {
        self
    }
}

fn ignore(args: &mut Cursor<'_>) -> Result<()> {
    args.take_rest();
    Ok(())
}

/// Defines a method that runs a directive by name, and `NAMES`, from one list.
macro_rules! directives {
    ($method:ident, $parser:ident, $args:ident; $($($name:literal)|+ => $handler:expr,)*) => {
        pub(super) const NAMES: &[&[u8]] = &[$($($name),+),*];

        impl Parser {
            #[inline]
            fn $method(&mut self, name: &[u8], $args: &mut Cursor<'_>) -> Option<Result<()>> {
                let $parser = self;
                Some(match name {
                    $($($name)|+ => $crate::directives::Outcome::into_result($handler),)*
                    _ => return None,
                })
            }
        }
    };
}
use directives;

directives! { common_directive, p, args;
    b"byte" | b"dc.b" => p.integers(args, 1),
    b"short" | b"hword" | b"2byte" | b"value" | b"dc" | b"dc.w" => p.integers(args, 2),
    b"long" | b"int" | b"4byte" | b"dc.l" => p.integers(args, 4),
    b"quad" | b"8byte" => p.integers(args, 8),
    b"word" => p.integers(args, p.out.grammar().word_size),
    b"dc.a" => p.integers(args, p.out.dialect().pointer_size),
    b"octa" => p.octas(args),
    b"uleb128" => p.leb128s(args, Sign::Unsigned),
    b"sleb128" => p.leb128s(args, Sign::Signed),
    b"float" | b"ffloat" | b"single" | b"dc.s" => p.floats(args, Single),
    b"double" | b"dfloat" | b"dc.d" => p.floats(args, Double),
    b"hfloat" | b"float16" => p.floats(args, Half),
    b"bfloat16" => p.floats(args, BFloat16),
    b"tfloat" | b"dc.x" => p.floats(args, X87),
    b"ascii" => p.byte_strings(args, Terminator::None),
    b"asciz" | b"string" | b"string8" => p.byte_strings(args, Terminator::Zero),
    b"string16" => p.strings(args, 2, Terminator::Zero),
    b"string32" => p.strings(args, 4, Terminator::Zero),
    b"string64" => p.strings(args, 8, Terminator::Zero),
    b"base64" => p.base64(args),
    b"incbin" => p.include_binary(args),
    b"skip" | b"space" | b"zero" | b"ds.b" | b"dcb.b" => p.space(args, 1),
    b"ds" | b"ds.w" | b"dcb" | b"dcb.w" => p.space(args, 2),
    b"ds.l" | b"ds.s" | b"dcb.l" => p.space(args, 4),
    b"ds.d" => p.space(args, 8),
    b"ds.x" | b"ds.p" => p.reserve_extended(args),
    b"dcb.s" => p.float_block(args, Single),
    b"dcb.d" => p.float_block(args, Double),
    b"dcb.x" => p.float_block(args, X87),
    b"fill" => p.fill(args),
    b"nop" => p.nop(args),
    b"nops" => p.nops(args),
    b"org" => p.org(args),
    b"align" => p.align(args, if p.out.grammar().align_is_power { Unit::Power } else { Unit::Bytes }, 1),
    b"balign" => p.align(args, Unit::Bytes, 1),
    b"balignw" => p.align(args, Unit::Bytes, 2),
    b"balignl" => p.align(args, Unit::Bytes, 4),
    b"p2align" => p.align(args, Unit::Power, 1),
    b"p2alignw" => p.align(args, Unit::Power, 2),
    b"p2alignl" => p.align(args, Unit::Power, 4),
    b"reloc" => p.reloc(args),

    b"text" => p.standard_section(args, b".text"),
    b"data" => p.standard_section(args, b".data"),
    b"bss" => p.standard_section(args, b".bss"),
    b"section" | b"section.s" | b"sect" | b"sect.s" => p.section(args, Switch::Plain),
    b"pushsection" => p.section(args, Switch::Push),
    b"popsection" => p.pop_section(),
    b"previous" => p.previous_section(),
    b"subsection" => p.subsection(args),
    b"struct" | b"offset" => p.absolute_section(args),
    b"attach_to_group" => p.attach_to_group(args),
    b"ident" => p.ident(args),
    b"version" => p.version_note(args),

    b"globl" | b"global" | b"xdef" => p.bind(args, Binding::Global),
    b"weak" => p.bind(args, Binding::Weak),
    b"local" => p.bind(args, Binding::Local),
    b"hidden" => p.visibility(args, Visibility::Hidden),
    b"protected" => p.visibility(args, Visibility::Protected),
    b"internal" => p.visibility(args, Visibility::Internal),
    b"type" => p.symbol_type(args),
    b"size" => p.size(args),
    b"set" | b"equ" => p.set(args, Some(Assignment::Redefinable)),
    b"equiv" => p.set(args, Some(Assignment::Final)),
    b"eqv" => p.set(args, None),
    b"comm" | b"common" | b"common.s" => p.common(args, SymbolKind::Unknown),
    b"tls_common" => p.common(args, SymbolKind::ThreadLocal),
    b"lcomm" => p.local_common(args),
    b"weakref" => p.weak_reference(args),
    b"symver" => p.symbol_version(args),

    b"file" => p.file(args),
    b"loc" => p.loc(args),
    b"loc_mark_labels" => p.out.constant_expression(args).map(|on| p.out.set_marks_labels(on != 0)),
    b"line" | b"linefile" => p.logical_line(args),

    b"macro" => p.define_macro(args),
    b"purgem" => p.purge_macros(args),
    b"exitm" | b"mexit" => p.exit_macro(),
    b"altmacro" => p.macros.set_alternate(true),
    b"noaltmacro" => p.macros.set_alternate(false),
    b"rept" | b"rep" => p.repeat(args),
    b"irp" | b"irep" => p.repeat_for_each(args, Each::Value),
    b"irpc" | b"irepc" => p.repeat_for_each(args, Each::Character),
    b"endm" => p.out.warn(Error::new(".endm encountered without preceding .macro")),
    b"endr" => p.out.warn(Error::new(".endr encountered without preceding .rept, .irp or .irpc")),
    b"else" | b"elsec" => p.cacheable_step(Step::Else),
    b"elseif" => p.else_if(args),
    b"endif" | b"endc" => p.cacheable_step(Step::End),
    b"include" => p.include(args),
    b"end" => p.end(args),
    b"abort" => Err(p.fatal(Error::new(".abort detected; abandoning ship"))),
    b"err" => Err(Error::new(".err encountered")),
    b"error" => Err(control::message(args, ".error")),
    b"warning" => p.warning(args),
    b"fail" => p.fail(args),
    b"errif" => p.complain_if(args, Severity::Error),
    b"warnif" => p.complain_if(args, Severity::Warning),
    b"print" => p.print(args),

    b"list" => p.show_lines(1),
b"nolist" => p.show_lines(-1),

// These shape a listing's pages or mean nothing in ELF.
b"eject" | b"page" | b"nopage" | b"psize" | b"plen" | b"llen" | b"title" | b"ttl" | b"sbttl"
        | b"lflags" | b"format" | b"noformat" | b"spc" | b"name" | b"debug" | b"extern" | b"xref" | b"func"
        | b"endfunc" => ignore(args),
}

/// Directives of gas that asmith does not have.
const UNSUPPORTED: &[&str] = &[
    "bundle_align_mode",
    "bundle_lock",
    "bundle_unlock",
    "desc",
    "dim",
    "gnu_attribute",
    "ln",
    "lsym",
    "mri",
    "stabd",
    "stabn",
    "stabs",
    "tag",
    "val",
    "vtable_entry",
    "vtable_inherit",
    "xcom",
    "xstabs",
];

impl Parser {
    /// `name` has its dot, and the cursor is just after it.
    #[inline]
    pub(super) fn directive(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Result<()> {
        let (written, name) = (name, lower_case(name));
        let own = match self.out.format_kind() {
            FormatKind::Elf => None,
            FormatKind::MachO => self.darwin_directive(&name[1..], args),
            FormatKind::Coff => self.windows_directive(&name[1..], args),
        };
        match own.or_else(|| self.common_directive(&name[1..], args)) {
            Some(result) => result?,
            None => self.other_directive(&name, written, args)?,
        }
        args.expect_end()
    }

    fn other_directive(&mut self, dotted: &[u8], written: &[u8], args: &mut Cursor<'_>) -> Result<()> {
        let name = &dotted[1..];
        let span = args.position() - dotted.len()..args.position();
        if let Some(result) = name.strip_prefix(b"cfi_").and_then(|rest| self.cfi_directive(rest, args)) {
            return result;
        }
        if let Some(test) = Test::named(name) {
            return self.start_if(test, args);
        }
        if let Some(&(_, size)) =
            self.out.grammar().integer_directives.iter().find(|(known, _)| known.as_bytes() == name)
        {
            return self.integers(args, size);
        }
        if self.macros.contains(written) {
            return self.call_macro(written, args);
        }
        let is_isas = self.with_own_line(|parser| parser.isa.directive(name, args, &mut parser.out));
        if is_isas != Ok(false) {
            self.out.forget_statements();
            return is_isas.map(drop);
        }
        self.extension(name, args).unwrap_or_else(|| Err(self.unknown_directive(dotted).at(span)))
    }

    /// What only some targets have, and what small compilers write and gas refuses.
    fn extension(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Option<Result<()>> {
        Some(match name {
            b"largecomm" if self.has_large_model() => self.large_common(args),
            b"rodata" => self.standard_section(args, b".rodata"),
            b"inst" => self.integers(args, 4),
            b"addrsig" | b"addrsig_sym" | b"option" | b"eabi_attribute" | b"build_attributes" => ignore(args),
            _ => return None,
        })
    }

    #[cold]
    fn unknown_directive(&self, dotted: &[u8]) -> Error {
        if UNSUPPORTED.iter().any(|name| name.as_bytes() == &dotted[1..]) {
            return error!("asmith does not support the directive `{}'", lossy(dotted));
        }
        if darwin::is_darwin_directive(&dotted[1..]) {
            return darwin::not_for_elf(&dotted[1..]);
        }
        if windows::is_windows_directive(&dotted[1..]) && self.out.format_kind() != FormatKind::Coff {
            return windows::only_for_coff(&dotted[1..]);
        }
        let error = error!("unknown pseudo-op: `{}'", lossy(dotted));
        let own = match self.out.format_kind() {
            FormatKind::Elf => &[],
            FormatKind::MachO => darwin::NAMES,
            FormatKind::Coff => windows::NAMES,
        };
        let common = NAMES.iter().chain(own).filter_map(|name| std::str::from_utf8(name).ok());
        let candidates = common.chain(cfi::NAMES.iter().copied()).chain(self.isa.directive_names().iter().copied());
        error.suggesting(asmith_core::nearest(&dotted[1..], candidates).map(|nearest| format!(".{nearest}")))
    }

    /// Reads a comma and a number, if they are there. Two commas in a row leave a number out.
    fn optional_constant(&mut self, args: &mut Cursor<'_>) -> Result<Option<i64>> {
        if !args.eat(b',') || matches!(args.skip_blanks(), b',' | asmith_syntax::END) {
            return Ok(None);
        }
        self.out.constant_expression(args).map(Some)
    }

    /// Reads a number that must be in `0..=highest`.
    fn bounded<T: TryFrom<i64> + Into<u64> + Copy>(
        &mut self,
        args: &mut Cursor<'_>,
        highest: T,
        what: &str,
    ) -> Result<T> {
        let start = args.position();
        let number = self.out.constant_expression(args)?;
        T::try_from(number).ok().filter(|&number| number.into() <= highest.into()).ok_or_else(|| {
            let help = format!("expected 0..={}", highest.into());
            error!("{what} {number} is out of range").at(args.span_from(start)).with_help(help)
        })
    }

    /// Calls `each` for every item of a list with commas, which may be empty.
    #[inline]
    fn for_each(
        &mut self,
        args: &mut Cursor<'_>,
        mut each: impl FnMut(&mut Self, &mut Cursor<'_>) -> Result<()>,
    ) -> Result<()> {
        if args.at_end() {
            return Ok(());
        }
        loop {
            each(self, args)?;
            if !args.eat(b',') {
                return Ok(());
            }
        }
    }

    /// Like [`for_each`](Self::for_each), for a list that gas takes for a zero if it is empty.
    fn for_one_or_more(
        &mut self,
        args: &mut Cursor<'_>,
        each: impl FnMut(&mut Self, &mut Cursor<'_>) -> Result<()>,
    ) -> Result<()> {
        if args.at_end() && !self.follows_llvm() {
            Err(Error::new("missing operand"))
        } else {
            self.for_each(args, each)
        }
    }
}
