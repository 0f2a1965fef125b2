//! Writes an object with two thread-local variables, and a function for each model that returns the second's address.
//!
//! Usage: thread_local TRIPLE OBJECT

use asmith::{Architecture, Assembler, Attribute, Format, Section, Target, ThreadModel};

const MODELS: [(&str, ThreadModel); 5] = [
    ("general_dynamic", ThreadModel::GeneralDynamic),
    ("descriptor", ThreadModel::Descriptor),
    ("local_dynamic", ThreadModel::LocalDynamic),
    ("initial_exec", ThreadModel::InitialExec),
    ("local_exec", ThreadModel::LocalExec),
];

/// The start and the end of a function that makes calls.
fn frame(target: Target) -> [&'static str; 2] {
    match (target.architecture(), target.format()) {
        (Architecture::X86_64, _) => ["sub $8, %rsp", "add $8, %rsp; ret"],
        (Architecture::I686, Format::Elf) => [
            "push %ebx; sub $8, %esp; call 1f; 1: pop %ebx; add $_GLOBAL_OFFSET_TABLE_ + (. - 1b), %ebx",
            "add $8, %esp; pop %ebx; ret",
        ],
        (Architecture::I686, _) => ["", "ret"],
        (Architecture::AArch64, _) => ["str x30, [sp, -16]!", "ldr x30, [sp], 16\nret"],
        _ => ["addi sp, sp, -16; sd ra, (sp)", "ld ra, (sp); addi sp, sp, 16; ret"],
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, triple, path] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: thread_local TRIPLE OBJECT".into());
    };
    let target: Target = triple.parse()?;
    let is_decorated = target.format() == Format::MachO
        || target.format() == Format::Coff && target.architecture() == Architecture::I686;
    let prefix = if is_decorated { "_" } else { "" };
    let mut asm = asmith::Builder::new(target).executable_stack(false).build()?;

    asm.section(Section::THREAD_DATA)?;
    asm.align(4)?;
    let (first, second) = (asm.symbol("first")?, asm.symbol("second")?);
    for (variable, value) in [(first, 1), (second, 42)] {
        asm.place_thread_local(variable)?;
        asm.value(4, value)?;
    }

    asm.section(Section::TEXT)?;
    let [enter, leave] = frame(target);
    for (name, model) in MODELS {
        start_function(&mut asm, &format!("{prefix}{name}"))?;
        asm.source("frame", enter);
        asm.thread_local_address(second, model)?;
        asm.source("frame", leave);
    }
    Ok(std::fs::write(path, asm.finish()?.to_bytes()?)?)
}

fn start_function(asm: &mut Assembler, name: &str) -> Result<(), asmith::Error> {
    let function = asm.symbol(name)?;
    asm.declare(function, &[Attribute::Global, Attribute::Function])?;
    asm.place(function)
}
