//! Windows' unwind data.

use asmith_core::{FormatKind, error};
use asmith_formats::Views;
use asmith_formats::coff::unwind::arm64::Operation;
use asmith_formats::coff::unwind::{Code, Handler, arm64, x64};
use asmith_syntax::Assembly;
use asmith_syntax::handle::Owner;

use crate::{Assembler, Error, Value};

/// A step of Windows' unwind data. Each does what the `.seh_*` directive of its name does.
///
/// A step that describes an instruction comes after it. A register is the number that encodes it, as each ISA's
/// `number` gives it. Sizes and offsets are in bytes, and those of the forms that end in `X` are positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Seh {
    /// A function starts here.
    Proc,
    /// Its prologue ends here.
    EndPrologue,
    /// An epilogue starts here. AArch64 describes its instructions too.
    StartEpilogue,
    /// The epilogue ends here.
    EndEpilogue,
    /// The function ends here.
    EndProc,
    /// The routine that is called for this function's frame.
    Handler {
        /// Its address.
        routine: Value,
        /// Whether it is asked to handle an exception.
        on_exception: bool,
        /// Whether it is called while the stack is unwound.
        on_unwind: bool,
    },
    /// Switches to the section where the handler's data follows the function's unwind data.
    HandlerData,
    /// The stack pointer went down by so much.
    StackAlloc(u32),
    /// x86-64: this register was pushed.
    PushReg(u8),
    /// x86-64: this register now points at this offset from the stack pointer.
    SetFrame(u8, u32),
    /// This general register was stored at this offset from the stack pointer.
    SaveReg(u8, u32),
    /// x86-64: this `xmm` register was stored at this offset from the stack pointer.
    SaveXmm(u8, u32),
    /// x86-64: the processor pushed a frame, with or without an error code.
    PushFrame {
        /// Whether there is one.
        has_error_code: bool,
    },
    /// AArch64: `stp x19, x20, [sp, #-n]!`
    SaveR19R20X(u32),
    /// AArch64: `stp x29, x30, [sp, #n]`
    SaveFplr(u32),
    /// AArch64: `stp x29, x30, [sp, #-n]!`
    SaveFplrX(u32),
    /// AArch64: `str xr, [sp, #-n]!`
    SaveRegX(u8, u32),
    /// AArch64: `stp xr, xr+1, [sp, #n]`
    SaveRegp(u8, u32),
    /// AArch64: `stp xr, xr+1, [sp, #-n]!`
    SaveRegpX(u8, u32),
    /// AArch64: `stp xr, x30, [sp, #n]`
    SaveLrpair(u8, u32),
    /// AArch64: `str dr, [sp, #n]`
    SaveFreg(u8, u32),
    /// AArch64: `str dr, [sp, #-n]!`
    SaveFregX(u8, u32),
    /// AArch64: `stp dr, dr+1, [sp, #n]`
    SaveFregp(u8, u32),
    /// AArch64: `stp dr, dr+1, [sp, #-n]!`
    SaveFregpX(u8, u32),
    /// AArch64: the pair after the last one was stored next to it.
    SaveNext,
    /// AArch64: `mov x29, sp`
    SetFp,
    /// AArch64: `add x29, sp, #n`
    AddFp(u32),
    /// AArch64: `pacibsp`
    PacSignLr,
    /// AArch64: an instruction that unwinding need not undo.
    Nop,
}

impl Seh {
    fn emit(self, owner: Owner, out: &mut Assembly) -> asmith_core::Result<()> {
        if out.dialect().format.kind() != FormatKind::Coff {
            return Err(error!("only COFF has Windows' unwind data").with_help("use Assembler::cfi"));
        }
        let is_arm = out.coff().processor().machine == asmith_formats::coff::Machine::Arm64;
        let arm = |operation, register, offset| Code::Arm64(arm64::Code { operation, register, offset });
        let code = match self {
            Self::Proc => return out.coff().start_function(),
            Self::EndPrologue => return out.coff().end_prologue(),
            Self::StartEpilogue => return out.coff().start_epilogue(),
            Self::EndEpilogue => return out.coff().end_epilogue(),
            Self::EndProc => return out.coff().end_function(),
            Self::Handler { routine, on_exception, on_unwind } => {
                let routine = super::debug::pointer(routine, owner, out)?;
                return out.coff().set_handler(Handler { routine, on_exception, on_unwind });
            }
            Self::HandlerData => return out.coff().start_handler_data().map(|section| out.enter_section(section, 0)),
            Self::StackAlloc(size) if is_arm => arm(Operation::Alloc, 0, size),
            Self::StackAlloc(size) => Code::X64(x64::Code::Allocate(size)),
            Self::SaveReg(register, offset) if is_arm => arm(Operation::SaveReg, register, offset),
            Self::SaveReg(register, offset) => Code::X64(x64::Code::Save { register, offset }),
            Self::PushReg(register) => Code::X64(x64::Code::Push(register)),
            Self::SetFrame(register, offset) => Code::X64(x64::Code::SetFrame { register, offset }),
            Self::SaveXmm(register, offset) => Code::X64(x64::Code::SaveVector { register, offset }),
            Self::PushFrame { has_error_code } => Code::X64(x64::Code::MachineFrame { has_error_code }),
            Self::SaveR19R20X(offset) => arm(Operation::SaveR19R20X, 0, offset),
            Self::SaveFplr(offset) => arm(Operation::SaveFplr, 0, offset),
            Self::SaveFplrX(offset) => arm(Operation::SaveFplrX, 0, offset),
            Self::SaveRegX(register, offset) => arm(Operation::SaveRegX, register, offset),
            Self::SaveRegp(register, offset) => arm(Operation::SaveRegp, register, offset),
            Self::SaveRegpX(register, offset) => arm(Operation::SaveRegpX, register, offset),
            Self::SaveLrpair(register, offset) => arm(Operation::SaveLrpair, register, offset),
            Self::SaveFreg(register, offset) => arm(Operation::SaveFreg, register, offset),
            Self::SaveFregX(register, offset) => arm(Operation::SaveFregX, register, offset),
            Self::SaveFregp(register, offset) => arm(Operation::SaveFregp, register, offset),
            Self::SaveFregpX(register, offset) => arm(Operation::SaveFregpX, register, offset),
            Self::SaveNext => arm(Operation::SaveNext, 0, 0),
            Self::SetFp => arm(Operation::SetFp, 0, 0),
            Self::AddFp(offset) => arm(Operation::AddFp, 0, offset),
            Self::PacSignLr => arm(Operation::PacSignLr, 0, 0),
            Self::Nop => arm(Operation::Nop, 0, 0),
        };
        out.coff().unwind_code(code)
    }
}

impl Assembler {
    /// Adds a step of Windows' unwind data at the current position.
    ///
    /// # Errors
    /// If the target has no such data, the step is another processor's or out of order, or it cannot be encoded.
    #[track_caller]
    pub fn seh(&mut self, step: Seh) -> Result<(), Error> {
        self.call(|parser, owner| step.emit(owner, &mut parser.out))
    }
}
