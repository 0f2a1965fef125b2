//! The sequences of "ELF Handling For Thread-Local Storage" and of the descriptors' ABI, and those of macOS and Windows.

use super::ThreadModel;
use crate::x86_64::modifier::*;
use crate::x86_64::{EAX, EBX, ECX, FS, GS, Memory, Mnemonic, RAX, RCX, RDI};
use crate::{Architecture, Assembler, Error, Format, Value, operands};

/// Where Windows keeps a thread's array of blocks, in its environment block.
const BLOCKS_64: i64 = 0x58;
const BLOCKS_32: i64 = 0x2c;

#[track_caller]
pub(super) fn address(asm: &mut Assembler, variable: Value, model: ThreadModel) -> Result<(), Error> {
    match (asm.target.format(), asm.target.architecture()) {
        (Format::MachO, _) => {
            asm.emit(Mnemonic::MOV, operands![RDI, Memory::relative(variable.with(TLSDESC))])?;
            asm.emit(Mnemonic::CALL, operands![Memory::base(RDI).size(8)])
        }
        (Format::Coff, Architecture::X86_64) => {
            let index = asm.symbol("_tls_index")?;
            asm.emit(Mnemonic::MOV, operands![EAX, Memory::relative(index)])?;
            asm.emit(Mnemonic::MOV, operands![RCX, Memory::absolute(BLOCKS_64).segment(GS)])?;
            asm.emit(Mnemonic::MOV, operands![RAX, Memory::base(RCX).index(RAX, 8)])?;
            asm.emit(Mnemonic::LEA, operands![RAX, Memory::base(RAX).displacement(variable.with(SECREL32))])
        }
        (Format::Coff, _) => {
            let index = asm.symbol("__tls_index")?;
            asm.emit(Mnemonic::MOV, operands![EAX, Memory::absolute(index)])?;
            asm.emit(Mnemonic::MOV, operands![ECX, Memory::absolute(BLOCKS_32).segment(FS)])?;
            asm.emit(Mnemonic::MOV, operands![EAX, Memory::base(ECX).index(EAX, 4)])?;
            asm.emit(Mnemonic::LEA, operands![EAX, Memory::base(EAX).displacement(variable.with(SECREL32))])
        }
        (_, Architecture::X86_64) => elf_64(asm, variable, model),
        _ => elf_32(asm, variable, model),
    }
}

#[track_caller]
fn elf_64(asm: &mut Assembler, variable: Value, model: ThreadModel) -> Result<(), Error> {
    let thread = Memory::absolute(0).segment(FS);
    let relative = |modifier| Memory::relative(variable.with(modifier));
    let from_rax = |modifier| Memory::base(RAX).displacement(variable.with(modifier));
    match model {
        ThreadModel::GeneralDynamic => {
            // Idle prefixes make it sixteen bytes, the room that the linker's replacements take.
            let lookup = Value::from(asm.symbol("__tls_get_addr")?).with(PLT);
            asm.prefix_bytes(&[0x66])?;
            asm.emit(Mnemonic::LEA, operands![RDI, relative(TLSGD)])?;
            asm.prefix_bytes(&[0x66, 0x66, 0x48])?;
            asm.emit(Mnemonic::CALL, operands![lookup])
        }
        ThreadModel::Descriptor => {
            asm.emit(Mnemonic::LEA, operands![RAX, relative(TLSDESC)])?;
            asm.emit(Mnemonic::CALL, operands![from_rax(TLSCALL).size(8)])?;
            asm.emit(Mnemonic::ADD, operands![RAX, thread])
        }
        ThreadModel::LocalDynamic => {
            let lookup = Value::from(asm.symbol("__tls_get_addr")?).with(PLT);
            asm.emit(Mnemonic::LEA, operands![RDI, relative(TLSLD)])?;
            asm.emit(Mnemonic::CALL, operands![lookup])?;
            asm.emit(Mnemonic::LEA, operands![RAX, from_rax(DTPOFF)])
        }
        ThreadModel::InitialExec => {
            asm.emit(Mnemonic::MOV, operands![RAX, thread])?;
            asm.emit(Mnemonic::ADD, operands![RAX, relative(GOTTPOFF)])
        }
        ThreadModel::LocalExec => {
            asm.emit(Mnemonic::MOV, operands![RAX, thread])?;
            asm.emit(Mnemonic::LEA, operands![RAX, from_rax(TPOFF)])
        }
    }
}

#[track_caller]
fn elf_32(asm: &mut Assembler, variable: Value, model: ThreadModel) -> Result<(), Error> {
    let thread = Memory::absolute(0).segment(GS);
    let from = |base, modifier| Memory::base(base).displacement(variable.with(modifier));
    match model {
        ThreadModel::GeneralDynamic => {
            let lookup = Value::from(asm.symbol("___tls_get_addr")?).with(PLT);
            asm.emit(Mnemonic::LEA, operands![EAX, Memory::absolute(variable.with(TLSGD)).index(EBX, 1)])?;
            asm.emit(Mnemonic::CALL, operands![lookup])
        }
        ThreadModel::Descriptor => {
            asm.emit(Mnemonic::LEA, operands![EAX, from(EBX, TLSDESC)])?;
            asm.emit(Mnemonic::CALL, operands![from(EAX, TLSCALL).size(4)])?;
            asm.emit(Mnemonic::ADD, operands![EAX, thread])
        }
        ThreadModel::LocalDynamic => {
            let lookup = Value::from(asm.symbol("___tls_get_addr")?).with(PLT);
            asm.emit(Mnemonic::LEA, operands![EAX, from(EBX, TLSLDM)])?;
            asm.emit(Mnemonic::CALL, operands![lookup])?;
            asm.emit(Mnemonic::LEA, operands![EAX, from(EAX, DTPOFF)])
        }
        ThreadModel::InitialExec => {
            asm.emit(Mnemonic::MOV, operands![EAX, thread])?;
            asm.emit(Mnemonic::ADD, operands![EAX, from(EBX, GOTNTPOFF)])
        }
        ThreadModel::LocalExec => {
            asm.emit(Mnemonic::MOV, operands![EAX, thread])?;
            asm.emit(Mnemonic::LEA, operands![EAX, from(EAX, NTPOFF)])
        }
    }
}

impl Assembler {
    #[track_caller]
    fn prefix_bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.call(|parser, _| {
            parser.out.prefix_bytes(bytes);
            Ok(())
        })
    }
}
