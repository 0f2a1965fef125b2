//! Command-line flags and the directives that change the same things.

use asmith_core::{Cursor, Emitter, Error, Result, error, lossy};

use crate::X86;
use crate::cpu::Cpu;
use crate::nop::Style;
use crate::request::{Mode, Syntax};

/// The switches that do not affect which row fits.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub sse_as_avx: bool,
    pub unaligns_moves: bool,
    pub omits_lock: bool,
    pub fences_by_adding: bool,
    pub adds_bnd: bool,
    pub checks_tls: bool,
    pub checks_operands: bool,
    /// Whether global symbols can be overridden even for jumps.
    pub is_shared: bool,
    pub aligns_with_single_nops: bool,
    /// Whether `-mtune` asks for the multi-byte `nop`, if it is given.
    tunes_for_long_nops: Option<bool>,
    /// What `.arch push` has saved.
    saved: Vec<(Cpu, Mode)>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            sse_as_avx: false,
            unaligns_moves: false,
            omits_lock: false,
            fences_by_adding: false,
            adds_bnd: false,
            checks_tls: true,
            checks_operands: true,
            is_shared: false,
            aligns_with_single_nops: false,
            tunes_for_long_nops: None,
            saved: Vec::new(),
        }
    }
}

impl Settings {
    /// Whether [`rewrite`](crate::rewrite) has anything to do.
    #[inline]
    pub fn rewrites(&self) -> bool {
        self.sse_as_avx | self.unaligns_moves | self.omits_lock | self.fences_by_adding | self.adds_bnd
    }
}

/// Flags of gas that change nothing, with these values.
const IDLE_FLAGS: &str = "--divide -k -s -q -Qy -Qn -O0 -mamd64 -mx86-used-note=no -msse-check=none -mavxscalar=128 \
    -mvexwig=0 -mevexlig=128 -mevexwig=0 -mevexrcig=rne -mmnemonic=att -mlfence-after-load=no \
    -mlfence-before-indirect-branch=none -mlfence-before-ret=none -malign-branch-boundary=0";
/// Flags of gas whose effect asmith lacks.
const MISSING_FLAGS: &str = "--x32 -O -O1 -O2 -Os -mintel64 -malign-branch -malign-branch-prefix-size \
    -mbranches-within-32B-boundaries";

pub(crate) const DIRECTIVES: [&str; 14] = [
    "code16",
    "code16gcc",
    "code32",
    "code64",
    "att_syntax",
    "intel_syntax",
    "att_mnemonic",
    "intel_mnemonic",
    "arch",
    "allow_index_reg",
    "disallow_index_reg",
    "operand_check",
    "sse_check",
    "noopt",
];

fn yes_or_no(flag: &str, value: &str) -> Result<bool> {
    match value.to_ascii_lowercase().as_str() {
        "yes" => Ok(true),
        "no" => Ok(false),
        _ => Err(error!("invalid value in `{flag}'").with_help("expected yes or no")),
    }
}

impl X86 {
    pub(crate) fn take_flag(&mut self, flag: &str) -> Result<bool> {
        let (name, value) = flag.split_once('=').unwrap_or((flag, ""));
        let (settings, context) = (&mut self.settings, &mut self.context);
        match (name, value) {
            ("--32" | "--64", "") => {
                context.is_elf64 = name == "--64";
                context.set_mode(if context.is_elf64 { Mode::Bits64 } else { Mode::Bits32 }, false);
            }
            ("-march", _) => {
                let mut parts = value.split('+');
                if let Some(processor) = parts.next().filter(|name| !name.is_empty()) {
                    context.cpu = Cpu::named(processor.as_bytes())?;
                }
                parts.try_for_each(|extension| context.cpu.switch(extension.as_bytes()))?;
            }
            ("-mtune", _) => settings.tunes_for_long_nops = Some(tunes_for_long_nops(value)?),
            ("-msyntax", "att") => context.syntax = Syntax::Att,
            ("-msyntax", "intel") => context.syntax = Syntax::Intel,
            ("-mnaked-reg", "") => context.naked_registers = true,
            ("-mindex-reg", "") => context.index_registers = true,
            ("-mrelax-relocations", _) => context.relaxes_relocations = yes_or_no(flag, value)?,
            ("-msse2avx", "") => settings.sse_as_avx = true,
            ("-muse-unaligned-vector-move", "") => settings.unaligns_moves = true,
            ("-madd-bnd-prefix", "") => settings.adds_bnd = true,
            ("-mshared", "") => settings.is_shared = true,
            ("-n", "") => settings.aligns_with_single_nops = true,
            ("-momit-lock-prefix", _) => settings.omits_lock = yes_or_no(flag, value)?,
            ("-mfence-as-lock-add", _) => settings.fences_by_adding = yes_or_no(flag, value)?,
            ("-mtls-check", _) => settings.checks_tls = yes_or_no(flag, value)?,
            ("-moperand-check", "none" | "warning") => settings.checks_operands = value == "warning",
            _ if IDLE_FLAGS.split(' ').any(|idle| idle == flag) => {}
            _ => {
                let mut known = IDLE_FLAGS.split(' ').chain(MISSING_FLAGS.split(' '));
                let is_known = known.any(|known| known.split('=').next() == Some(name));
                return if is_known { Err(error!("asmith does not support `{flag}'")) } else { Ok(false) };
            }
        }
        self.refresh();
        Ok(true)
    }

    pub(crate) fn take_directive(
        &mut self,
        name: &[u8],
        arguments: &mut Cursor<'_>,
        out: &mut Emitter,
    ) -> Result<bool> {
        match name {
            b"code16" | b"code16gcc" => self.switch_mode(Mode::Bits16, name == b"code16gcc")?,
            b"code32" => self.switch_mode(Mode::Bits32, false)?,
            b"code64" => self.switch_mode(Mode::Bits64, false)?,
            b"att_syntax" => self.switch_syntax(Syntax::Att, arguments),
            b"intel_syntax" => self.switch_syntax(Syntax::Intel, arguments),
            b"arch" => self.arch(arguments)?,
            b"allow_index_reg" | b"disallow_index_reg" => self.context.index_registers = name.starts_with(b"a"),
            b"operand_check" if arguments.eat_word("none") => self.settings.checks_operands = false,
            b"operand_check" if arguments.eat_word("warning") => self.settings.checks_operands = true,
            b"sse_check" if arguments.eat_word("none") => {}
            b"att_mnemonic" | b"noopt" => {}
            b"intel_mnemonic" if self.context.syntax == Syntax::Intel => {}
            b"operand_check" | b"sse_check" | b"intel_mnemonic" => {
                return Err(error!("asmith does not support this use of `.{}'", lossy(name)));
            }
            _ => return Ok(false),
        }
        self.refresh();
        out.set_nop_style(self.nop_style() as u8);
        Ok(true)
    }

    pub(crate) fn check_mode(mode: Mode, cpu: &Cpu) -> Result<()> {
        match mode {
            Mode::Bits64 if !cpu.has("long") => Err(Error::new("64-bit mode is not supported on this architecture")),
            Mode::Bits32 if !cpu.has("386") => Err(Error::new("32-bit mode is not supported on this architecture")),
            _ => Ok(()),
        }
    }

    fn switch_mode(&mut self, mode: Mode, for_gcc: bool) -> Result<()> {
        Self::check_mode(mode, &self.context.cpu)?;
        self.context.set_mode(mode, for_gcc);
        Ok(())
    }

    /// Sets the syntax and whether registers go without `%`, and returns what the two were.
    pub fn swap_syntax(&mut self, syntax: Syntax, naked_registers: bool) -> (Syntax, bool) {
        let context = &mut self.context;
        (
            std::mem::replace(&mut context.syntax, syntax),
            std::mem::replace(&mut context.naked_registers, naked_registers),
        )
    }

    fn switch_syntax(&mut self, syntax: Syntax, arguments: &mut Cursor<'_>) {
        self.context.syntax = syntax;
        self.context.naked_registers = !arguments.eat_word("prefix") && arguments.eat_word("noprefix");
    }

    /// `.arch name[, nojumps]`, `.arch .extension`, `.arch push` and `.arch pop`.
    fn arch(&mut self, arguments: &mut Cursor<'_>) -> Result<()> {
        arguments.skip_blanks();
        let start = arguments.position();
        let name = arguments.take_while(|byte| byte > b' ' && byte != b',');
        self.change_architecture(name).map_err(|error| error.at(arguments.span_from(start)))?;
        if arguments.eat(b',') && !arguments.eat_word("nojumps") && !arguments.eat_word("jumps") {
            return Err(arguments.expected(&"`jumps' or `nojumps'"));
        }
        Ok(())
    }

    fn change_architecture(&mut self, name: &[u8]) -> Result<()> {
        let context = &mut self.context;
        match name {
            b"push" => self.settings.saved.push((context.cpu, context.mode)),
            b"pop" => match self.settings.saved.pop() {
                Some((cpu, mode)) if mode == context.mode => context.cpu = cpu,
                Some(_) => return Err(Error::new("`.arch pop' needs the code size of its `.arch push'")),
                None => return Err(Error::new("`.arch' stack is empty")),
            },
            [b'.', extension @ ..] => context.cpu.switch(extension)?,
            _ => {
                let cpu = Cpu::named(name)?;
                Self::check_mode(context.mode, &cpu)?;
                context.cpu = cpu;
            }
        }
        Ok(())
    }

    pub(crate) fn nop_style(&self) -> Style {
        let cpu = &self.context.cpu;
        let by_processor = if cpu.is_named { cpu.has("long_nops") } else { self.context.is_elf64 };
        let is_long = self.settings.tunes_for_long_nops.unwrap_or(by_processor) && cpu.has("nop");
        match self.context.mode {
            _ if self.settings.aligns_with_single_nops => Style::Single,
            Mode::Bits16 => Style::Move16,
            _ if self.context.is_macho => Style::Llvm,
            _ if is_long => Style::Long,
            Mode::Bits32 => Style::Move32,
            Mode::Bits64 => Style::Move64,
        }
    }
}

fn tunes_for_long_nops(processor: &str) -> Result<bool> {
    Ok(Cpu::named(processor.as_bytes())?.has("long_nops") || processor.starts_with("k6"))
}
