//! The settings that decide how a statement is matched and encoded.

use asmith_core::Habits;

use crate::request::{Mode, Syntax};
use crate::table::cpu::Cpu;
use crate::table::register::{Bank, Register};
use crate::table::row::situation;

/// The format of the object, which decides its relocations.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ObjectFormat {
    Elf,
    MachO,
    Coff(&'static asmith_formats::coff::Coff),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Context {
    pub mode: Mode,
    pub syntax: Syntax,
    pub cpu: Cpu,
    /// The mode's bit of [`situation`].
    pub situation: u8,
    /// See [`Cpu::absent_registers`].
    pub absent_registers: u32,
    /// Whether registers may be named without `%`.
    pub naked_registers: bool,
    /// Whether `%eiz` and `%riz` exist.
    pub index_registers: bool,
    /// Whether the object is for 64-bit code, which decides the relocations even in other modes.
    pub is_elf64: bool,
    pub format: ObjectFormat,
    pub habits: Habits,
    pub relaxes_relocations: bool,
    /// Whether a shift by one keeps its immediate, which is faster on that processor.
    pub tunes_for_486: bool,
}

impl Context {
    pub fn new(mode: Mode, cpu: Cpu) -> Self {
        let mut context = Self {
            mode,
            syntax: Syntax::Att,
            cpu,
            situation: mode.situation(),
            absent_registers: 0,
            naked_registers: false,
            index_registers: false,
            is_elf64: mode == Mode::Bits64,
            format: ObjectFormat::Elf,
            habits: Habits::Gas,
            relaxes_relocations: true,
            tunes_for_486: false,
        };
        context.refresh_registers();
        context
    }

    /// `for_gcc` makes 16-bit code push, pop, call and return 32 bits by default.
    pub fn set_mode(&mut self, mode: Mode, for_gcc: bool) {
        self.mode = mode;
        self.situation = if for_gcc { situation::CODE16_GCC } else { mode.situation() };
        self.refresh_registers();
    }

    /// To be called when the features or the mode have changed.
    pub fn refresh_registers(&mut self) {
        let no_index = if self.index_registers { 0 } else { 1 << Bank::NoIndex as u32 };
        self.absent_registers = self.cpu.absent_registers(self.mode) | no_index;
    }

    /// Whether the choices among encodings, and the spellings, are LLVM's.
    #[inline]
    pub fn follows_llvm(&self) -> bool {
        self.habits == Habits::Llvm
    }

    /// Whether `register` exists in this mode and with these features.
    #[inline]
    pub fn has(&self, register: Register) -> bool {
        register.presence() & self.absent_registers == 0
    }

    #[inline]
    pub fn is_64_bit(&self) -> bool {
        self.mode == Mode::Bits64
    }
}
