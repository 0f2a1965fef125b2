//! Command-line flags, and the switches that they set.

use asmith_core::{Result, error};

use crate::X86;
use crate::encode::nop::Style;
use crate::request::{Mode, Syntax};
use crate::table::cpu::Cpu;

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
    /// Whether an alignment that names 0x90 as its fill gets just that.
    pub aligns_with_single_nops: bool,
    /// Whether `-mtune` asks for the multi-byte `nop`, if it is given.
    pub tunes_for_long_nops: Option<bool>,
    pub branch_alignment: crate::branch_alignment::BranchAlignment,
    /// What `.arch push` has saved.
    pub saved: Vec<(Cpu, Mode)>,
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
            branch_alignment: Default::default(),
            saved: Vec::new(),
        }
    }
}

impl Settings {
    /// Whether [`rewrite`](crate::select::rewrite) has anything to do.
    #[inline]
    pub fn rewrites(&self) -> bool {
        self.sse_as_avx | self.unaligns_moves | self.omits_lock | self.fences_by_adding | self.adds_bnd
    }
}

/// Flags of gas that change nothing, with these values.
const IDLE_FLAGS: &str = "--divide -k -s -q -Qy -Qn -O0 -mamd64 -mx86-used-note=no -msse-check=none -mavxscalar=128 \
    -mvexwig=0 -mevexlig=128 -mevexwig=0 -mevexrcig=rne -mmnemonic=att -mlfence-after-load=no \
    -mlfence-before-indirect-branch=none -mlfence-before-ret=none";
/// Flags of gas whose effect asmith lacks.
const MISSING_FLAGS: &str = "--x32 -O -O1 -O2 -Os -mintel64";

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
                    context.tunes_for_486 |= processor == "i486" && settings.tunes_for_long_nops.is_none();
                }
                parts.try_for_each(|extension| context.cpu.switch(extension.as_bytes()))?;
            }
            ("-mtune", _) => {
                settings.tunes_for_long_nops = Some(tunes_for_long_nops(value)?);
                context.tunes_for_486 = value == "i486";
            }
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
            _ if settings.branch_alignment.take_flag(name, value)? => {}
            _ => {
                let mut known = IDLE_FLAGS.split(' ').chain(MISSING_FLAGS.split(' '));
                let is_known = known.any(|known| known.split('=').next() == Some(name));
                return if is_known { Err(error!("asmith does not support `{flag}'")) } else { Ok(false) };
            }
        }
        self.refresh();
        Ok(true)
    }

    pub(crate) fn nop_style(&self) -> Style {
        let cpu = &self.context.cpu;
        let by_processor = if cpu.is_named { cpu.has("long_nops") } else { self.context.is_elf64 };
        let by_processor = by_processor || cpu.is_named && cpu.was_asked_for("nop");
        let is_long = self.settings.tunes_for_long_nops.unwrap_or(by_processor) && cpu.has("nop");
        match self.context.mode {
            Mode::Bits16 => Style::Move16,
            _ if self.context.follows_llvm() => Style::Llvm,
            _ if is_long => Style::Long,
            Mode::Bits32 => Style::Move32,
            Mode::Bits64 => Style::Move64,
        }
    }
}

fn tunes_for_long_nops(processor: &str) -> Result<bool> {
    Ok(Cpu::named(processor.as_bytes())?.has("long_nops") || processor.starts_with("k6"))
}
