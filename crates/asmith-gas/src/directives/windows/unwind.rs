//! The `.seh_*` directives.

use asmith_core::{Error, Result};
use asmith_formats::Views;
use asmith_formats::coff::Machine;
use asmith_formats::coff::unwind::arm64::{self, Operation};
use asmith_formats::coff::unwind::{Code, Handler, x64};
use asmith_syntax::Cursor;

use crate::parser::Parser;

/// The general registers of x64, by the numbers that encode them.
const X64_REGISTERS: [&str; 8] = ["rax", "rcx", "rdx", "rbx", "rsp", "rbp", "rsi", "rdi"];

/// What follows the name of an ARM64 unwind code.
#[derive(Clone, Copy)]
enum Operands {
    None,
    Offset,
    /// A register whose name starts with one of these letters, and an offset.
    Register(&'static [u8]),
}

fn arm64_operation(name: &[u8]) -> Option<(Operation, Operands)> {
    use Operands::{None as Bare, Offset, Register};
    use Operation::*;
    let any = |is_pair, is_indexed| (SaveAnyReg { bank: 0, is_pair, is_indexed }, Register(b"xdq"));
    Some(match name {
        b"stackalloc" => (Alloc, Offset),
        b"allocz" => (AllocZ, Offset),
        b"save_r19r20_x" => (SaveR19R20X, Offset),
        b"save_fplr" => (SaveFplr, Offset),
        b"save_fplr_x" => (SaveFplrX, Offset),
        b"save_reg" => (SaveReg, Register(b"x")),
        b"save_reg_x" => (SaveRegX, Register(b"x")),
        b"save_regp" => (SaveRegp, Register(b"x")),
        b"save_regp_x" => (SaveRegpX, Register(b"x")),
        b"save_lrpair" => (SaveLrpair, Register(b"x")),
        b"save_freg" => (SaveFreg, Register(b"d")),
        b"save_freg_x" => (SaveFregX, Register(b"d")),
        b"save_fregp" => (SaveFregp, Register(b"d")),
        b"save_fregp_x" => (SaveFregpX, Register(b"d")),
        b"save_next" => (SaveNext, Bare),
        b"save_any_reg" => any(false, false),
        b"save_any_reg_p" => any(true, false),
        b"save_any_reg_x" => any(false, true),
        b"save_any_reg_px" => any(true, true),
        b"save_zreg" => (SaveZreg, Register(b"z")),
        b"save_preg" => (SavePreg, Register(b"p")),
        b"set_fp" => (SetFp, Bare),
        b"add_fp" => (AddFp, Offset),
        b"nop" => (Nop, Bare),
        b"pac_sign_lr" => (PacSignLr, Bare),
        b"trap_frame" => (Custom(0xe8), Bare),
        b"pushframe" => (Custom(0xe9), Bare),
        b"context" => (Custom(0xea), Bare),
        b"ec_context" => (Custom(0xeb), Bare),
        b"clear_unwound_to_call" => (Custom(0xec), Bare),
        _ => return None,
    })
}

/// The number after `prefix` in a register's name.
fn numbered(name: &[u8], prefix: &[u8]) -> Option<u8> {
    str::from_utf8(name.strip_prefix(prefix)?).ok()?.parse().ok()
}

/// Reads an ARM64 register, and gives the index of its letter among `letters`, and its number.
fn arm64_register(args: &mut Cursor<'_>, letters: &[u8]) -> Result<(u8, u8)> {
    let start = *args;
    let name = match &args.word().to_ascii_lowercase()[..] {
        b"fp" => b"x29".to_vec(),
        b"lr" => b"x30".to_vec(),
        name => name.to_vec(),
    };
    let found = (0..).zip(letters).find_map(|(bank, &letter)| Some((bank, numbered(&name, &[letter])?)));
    found.ok_or_else(|| start.expected(&format_args!("a register such as {}8", char::from(letters[0]))))
}

impl Parser {
    /// `name` is what follows `.seh_`. `None` if the processor has no such directive.
    pub(super) fn unwind_directive(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Option<Result<()>> {
        let mut out = self.out.coff();
        let machine = out.processor().machine;
        Some(match (name, machine) {
            (b"proc", _) => self.symbol_operand(args).and_then(|_| self.out.coff().start_function()),
            (b"endproc", _) => out.end_function(),
            (b"endprologue", _) => out.end_prologue(),
            (b"startepilogue", _) => out.start_epilogue(),
            (b"endepilogue", _) => out.end_epilogue(),
            (b"endfunclet", _) => out.end_frame_code(),
            (b"handler", _) => self.handler(args),
            (b"handlerdata", _) => out.start_handler_data().map(|section| self.out.enter_section(section, 0)),
            (b"code", _) => out.function_section().map(|section| self.out.enter_section(section, 0)),
            (_, Machine::Arm64) => self.arm64_code(arm64_operation(name)?, args),
            (b"startchained", _) => out.start_chained(),
            (b"endchained", _) => out.end_chained(),
            (b"unwindv2start", _) => out.start_epilogue_unwinding(),
            (b"unwindversion", _) => self
                .bounded(args, 2, "unwind version")
                .and_then(|version| self.out.coff().set_unwind_version(version.max(1))),
            _ => self.x64_code(name, args).transpose()?.and_then(|code| self.out.coff().unwind_code(Code::X64(code))),
        })
    }

    /// `.seh_handler routine[, @except][, @unwind]`
    fn handler(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let mut handler = Handler { routine: self.out.expression(args)?, on_exception: false, on_unwind: false };
        while args.eat(b',') {
            let start = *args;
            let _ = args.eat(b'@') || args.eat(b'%');
            match &args.word().to_ascii_lowercase()[..] {
                b"except" => handler.on_exception = true,
                b"unwind" => handler.on_unwind = true,
                _ => return Err(start.expected(&"`@except' or `@unwind'")),
            }
        }
        if !handler.on_exception && !handler.on_unwind {
            return Err(Error::new("a handler needs `@except', `@unwind' or both"));
        }
        self.out.coff().set_handler(handler)
    }

    fn x64_code(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Result<Option<x64::Code>> {
        let mut with_offset = |parser: &mut Self, prefix| -> Result<(u8, u32)> {
            let register = parser.x64_register(args, prefix)?;
            args.expect(b',')?;
            Ok((register, parser.bounded(args, u32::MAX, "offset")?))
        };
        Ok(Some(match name {
            b"setframe" => with_offset(self, "r").map(|(register, offset)| x64::Code::SetFrame { register, offset })?,
            b"savereg" => with_offset(self, "r").map(|(register, offset)| x64::Code::Save { register, offset })?,
            b"savexmm" => {
                with_offset(self, "xmm").map(|(register, offset)| x64::Code::SaveVector { register, offset })?
            }
            b"pushreg" => x64::Code::Push(self.x64_register(args, "r")?),
            b"stackalloc" => x64::Code::Allocate(self.bounded(args, u32::MAX, "size")?),
            b"pushframe" => {
                args.eat(b'@');
                x64::Code::MachineFrame { has_error_code: args.eat_word("code") }
            }
            _ => return Ok(None),
        }))
    }

    /// Reads a general or a vector register, with or without `%`, or its number.
    fn x64_register(&mut self, args: &mut Cursor<'_>, prefix: &str) -> Result<u8> {
        if args.skip_blanks().is_ascii_digit() {
            return self.bounded(args, 15, "register");
        }
        let start = *args;
        args.eat(b'%');
        let name = args.word().to_ascii_lowercase();
        let named = X64_REGISTERS.iter().position(|known| known.as_bytes() == name).filter(|_| prefix == "r");
        let number = named.map(|number| number as u8).or_else(|| numbered(&name, prefix.as_bytes()));
        number
            .ok_or_else(|| start.expected(&if prefix == "r" { "a 64-bit general register" } else { "an xmm register" }))
    }

    fn arm64_code(&mut self, (mut operation, operands): (Operation, Operands), args: &mut Cursor<'_>) -> Result<()> {
        let mut register = 0;
        if let Operands::Register(letters) = operands {
            let found = arm64_register(args, letters)?;
            args.expect(b',')?;
            register = found.1;
            if let Operation::SaveAnyReg { bank, .. } = &mut operation {
                *bank = found.0;
            }
        }
        let offset = match operands {
            Operands::None => 0,
            Operands::Offset | Operands::Register(_) => {
                args.eat(b'#');
                self.bounded(args, u32::MAX, "offset")?
            }
        };
        self.out.coff().unwind_code(Code::Arm64(arm64::Code { operation, register, offset }))
    }
}
