//! The directives that only x86 has.

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Assembly, Cursor};

use crate::X86;
use crate::request::{Mode, Syntax};
use crate::table::cpu::Cpu;

pub(crate) const DIRECTIVES: [&str; 15] = [
    "code16",
    "code16gcc",
    "code32",
    "code64",
    "att_syntax",
    "intel_syntax",
    "att_mnemonic",
    "intel_mnemonic",
    "arch",
    "insn",
    "allow_index_reg",
    "disallow_index_reg",
    "operand_check",
    "sse_check",
    "noopt",
];

impl X86 {
    pub(crate) fn take_directive(
        &mut self,
        name: &[u8],
        arguments: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<bool> {
        match name {
            b"code16" | b"code16gcc" => self.switch_mode(Mode::Bits16, name == b"code16gcc")?,
            b"code32" => self.switch_mode(Mode::Bits32, false)?,
            b"code64" => self.switch_mode(Mode::Bits64, false)?,
            b"att_syntax" => self.switch_syntax(Syntax::Att, arguments),
            b"intel_syntax" => self.switch_syntax(Syntax::Intel, arguments),
            b"insn" => self.insn(arguments, out)?,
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
        self.publish_settings(out);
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
        let old = (self.context.syntax, self.context.naked_registers);
        if old != (syntax, naked_registers) {
            (self.context.syntax, self.context.naked_registers) = (syntax, naked_registers);
            self.refresh();
        }
        old
    }

    fn switch_syntax(&mut self, syntax: Syntax, arguments: &mut Cursor<'_>) {
        self.context.syntax = syntax;
        self.context.naked_registers = !arguments.eat_word("prefix") && arguments.eat_word("noprefix");
        self.context.naked_registers |= syntax == Syntax::Intel && self.context.follows_llvm();
    }

    /// `.arch name[, nojumps]`, `.arch .extension`, `.arch push` and `.arch pop`.
    fn arch(&mut self, arguments: &mut Cursor<'_>) -> Result<()> {
        arguments.skip_blanks();
        let start = arguments.position();
        let name = arguments.take_while(|byte| byte > b' ' && byte != b',');
        self.change_architecture(name).map_err(|error| error.at(arguments.span_from(start)))?;
        // With `nojumps`, gas only adds a warning to a jump that it makes long.
        if arguments.eat(b',') && !arguments.eat_word("jumps") && !arguments.eat_word("nojumps") {
            return Err(arguments.expected(&"`jumps' or `nojumps'"));
        }
        Ok(())
    }

    fn change_architecture(&mut self, name: &[u8]) -> Result<()> {
        let context = &mut self.context;
        if !matches!(name, b"push" | b"pop" | [b'.', ..]) && self.settings.tunes_for_long_nops.is_none() {
            context.tunes_for_486 = name == b"i486";
        }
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
}
