//! Windows on x86-64, where a program calls `kernel32.dll` in place of the kernel.

use asmith::inline::{Place, Statement, Surroundings, Type};
use asmith::x86_64::{Mnemonic, RSP};
use asmith::{Assembler, Label, Seh, operands};

use crate::compile::Emitted;

/// The 32 bytes that a callee may use, a fifth argument, a count to be written, and what aligns the stack.
const FRAME: u32 = 56;
/// What a call may change, apart from its arguments.
const VOLATILE: [&str; 8] = ["r9", "r10", "r11", "xmm0", "xmm1", "xmm2", "xmm3", "memory"];

pub fn start_function(asm: &mut Assembler) -> Emitted {
    asm.seh(Seh::Proc)?;
    asm.emit(Mnemonic::SUB, operands![RSP, FRAME])?;
    asm.seh(Seh::StackAlloc(FRAME))?;
    asm.seh(Seh::EndPrologue)
}

pub fn end_function(asm: &mut Assembler) -> Emitted {
    asm.seh(Seh::EndProc)
}

pub fn write(asm: &mut Assembler, text: Label, length: usize) -> Emitted {
    const STANDARD_OUTPUT: i32 = -11;
    let template = format!(
        "movl ${STANDARD_OUTPUT}, %%ecx; call *__imp_GetStdHandle(%%rip)
         movq %%rax, %%rcx; leaq %c0(%%rip), %%rdx; movl %1, %%r8d; leaq 40(%%rsp), %%r9; movq $0, 32(%%rsp)
         call *__imp_WriteFile(%%rip)"
    );
    let statement = Statement::new(&template).input("i", Type::Pointer).input("i", Type::I32);
    let clobbers = VOLATILE.into_iter().chain(["rax", "rcx", "rdx", "r8"]);
    let places = [Place::constant(text), Place::constant(length as u64)];
    asm.inline_asm(&clobbers.fold(statement, Statement::clobber), &places, &Surroundings::new())
}

pub fn exit(asm: &mut Assembler, status: Place) -> Emitted {
    let statement = Statement::new("call *__imp_ExitProcess(%%rip)").input("c", Type::I32);
    asm.inline_asm(&statement, &[status], &Surroundings::new())
}
