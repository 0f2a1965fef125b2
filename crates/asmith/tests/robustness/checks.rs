//! What must hold for any input. The fuzz targets are built on this file too.

use std::io::Cursor;

use asmith::dis::{Decoder, Disassembler, Syntax, View};
use asmith::inline::{Address, Place, Register, Statement, Surroundings, Type};
use asmith::{Architecture, Assembler, Builder, Diagnostic, Included, Limits, Severity, Target};
use object::{Object as _, ObjectSection as _};

/// [`assemble`] has this many sets of options.
pub const VARIANTS: usize = 10;

const ARCHITECTURES: [Architecture; 4] =
    [Architecture::X86_64, Architecture::I686, Architecture::AArch64, Architecture::RiscV64];

#[rustfmt::skip]
const TYPES: [Type; 19] = [
    Type::I8, Type::U8, Type::I16, Type::U16, Type::I32, Type::U32, Type::I64, Type::I128, Type::Pointer, Type::F16,
    Type::F32, Type::F64, Type::F80, Type::V64, Type::V128, Type::V256, Type::V512, Type::Scalable, Type::Block,
];

/// Low enough that input which reaches them is still quick.
fn limits() -> Limits {
    let mut limits = Limits::default();
    (limits.expansion, limits.section_size, limits.messages) = (1 << 16, 1 << 18, 20);
    limits
}

fn builder(architecture: &str, variant: usize) -> Builder {
    let elf: Target = architecture.parse().expect("a known architecture");
    let builder = Builder::new(elf).limits(limits());
    match variant % VARIANTS {
        0 => builder.debug_lines(5).keep_private_labels(true),
        1 => builder.debug_lines(3).alternate_macros(true).compress_debug_sections(true),
        2 if matches!(elf.architecture(), Architecture::X86_64 | Architecture::AArch64) => {
            Builder::new(format!("{architecture}-apple-macos11").parse().expect("a known target")).limits(limits())
        }
        3 if architecture == "riscv64" => Builder::new("riscv32".parse().expect("a known target")).limits(limits()),
        3 => Builder::new(format!("{architecture}-pc-windows-msvc").parse().expect("a known target")).limits(limits()),
        4 if matches!(elf.architecture(), Architecture::X86_64 | Architecture::I686) => {
            Builder::new(format!("{architecture}-w64-mingw32").parse().expect("a known target")).limits(limits())
        }
        _ => builder,
    }
}

/// Any source gives either a well-formed object or errors with lines. Every file that it includes is itself.
pub fn assemble(architecture: &str, source: &[u8], variant: usize) {
    let (included, reopened) = (source.to_vec(), source.to_vec());
    let mut assembler = builder(architecture, variant)
        .includes(move |_| Ok(Included::new("included.s", Cursor::new(included.clone()))))
        .reopen_sources(move |_| Some(reopened.clone()))
        .build()
        .expect("the options are valid");
    assembler.source("input.s", source);
    check_outcome(assembler.finish());
}

/// The same behind the C preprocessor.
pub fn preprocess(source: &[u8]) {
    let included = source.to_vec();
    let builder = builder("x86_64", VARIANTS - 1).preprocessor(asmith::cpp::Preprocessor::new());
    let builder = builder.includes(move |_| Ok(Included::new("included.h", Cursor::new(included.clone()))));
    let mut assembler = builder.build().expect("the options are valid");
    assembler.source("input.S", source);
    check_outcome(assembler.finish());
}

/// Any inline asm statement is assembled or refused with a line, however its operands are bound.
///
/// The first line of `text` is a triple and then words: `~name` is a clobber, `intel` the syntax, and
/// `constraint:type:place` an operand (see [`place`]). The other lines are the template.
pub fn inline_asm(text: &str) {
    let (header, template) = text.split_once('\n').unwrap_or((text, ""));
    let mut words = header.split(' ');
    let Some(target) = words.next().and_then(|triple| triple.parse::<Target>().ok()) else { return };
    for is_assigned in [false, true] {
        let Ok(mut assembler) = Builder::new(target).limits(limits()).build() else { return };
        let done = assembler.label();
        let mut statement = Statement::new(template).at("caller.c", 7).label("done", done);
        let mut places = Vec::new();
        for word in words.clone() {
            statement = match word.splitn(3, ':').collect::<Vec<_>>()[..] {
                [constraint, ty, home] => {
                    let ty = TYPES.into_iter().find(|known| format!("{known:?}") == ty).unwrap_or(Type::Pointer);
                    places.push(place(home, &mut assembler).unwrap_or_else(Place::flags));
                    match constraint.starts_with(['=', '+']) {
                        true => statement.named_output(home, constraint, ty),
                        false => statement.named_input(home, constraint, ty),
                    }
                }
                ["intel"] => statement.intel_syntax(true),
                _ => statement.clobber(word.trim_start_matches('~')),
            };
        }
        let result = match is_assigned {
            true => assembler.inline_asm_assigned(&statement, &places),
            false => assembler.inline_asm(&statement, &places, &Surroundings::new()),
        };
        // The template may have left a macro open, which refuses the label.
        let _ = assembler.place(done);
        check_outcome(result.and_then(|()| assembler.finish()));
    }
}

/// Reads `reg`, `low,high`, `$number`, `@symbol`, or an address `reg+offset` after `*` (memory), `&` or `>` (pointer).
fn place(text: &str, assembler: &mut Assembler) -> Option<Place> {
    let architecture = assembler.target().architecture();
    let register = |name: &str| Register::named(architecture, name);
    let address = |text: &str| {
        let (base, offset) = text.split_once('+').unwrap_or((text, "0"));
        let (base, index) = base.split_once(',').map_or((base, None), |(base, index)| (base, register(index)));
        let address = Address::base(register(base)?).offset(offset.parse().ok()?);
        Some(index.map_or(address, |index| address.index(index, 4)))
    };
    Some(match text.split_at_checked(1)? {
        ("$", number) => Place::constant(number.parse::<i64>().ok()?),
        ("@", _) => Place::memory(Address::symbol(assembler.symbol("variable").ok()?)),
        ("*", rest) => Place::memory(address(rest)?),
        ("&", rest) => Place::address_of(address(rest)?),
        (">", rest) => Place::pointed_to(address(rest)?, 8),
        _ => match text.split_once(',') {
            Some((low, high)) => Place::pair(register(low)?, register(high)?),
            None => Place::register(register(text)?),
        },
    })
}

/// Any object file is printed or refused. Anything else is code, after a byte that chooses the architecture and the
/// syntax, and what is printed for it assembles to the same bytes.
pub fn disassemble(bytes: &[u8]) {
    if object::FileKind::parse(bytes).is_ok()
        || [&b"MZ"[..], b"!<arch>", b"\x64\x86", b"\x64\xaa", b"\x4c\x01"].iter().any(|magic| bytes.starts_with(magic))
    {
        for view in [View::Source, View::Listing] {
            // A refusal is as good as a listing here.
            let _ = Disassembler::new().view(view).object(bytes);
        }
        return;
    }
    let Some((&choice, code)) = bytes.split_first() else { return };
    let architecture = ARCHITECTURES[usize::from(choice) % ARCHITECTURES.len()];
    let is_x86 = matches!(architecture, Architecture::X86_64 | Architecture::I686);
    let syntax = if is_x86 && choice & 4 != 0 { Syntax::Intel } else { Syntax::Gnu };
    let first = Decoder::with_syntax(architecture, syntax).expect("the syntax exists").decode(code);
    assert!(first.is_none_or(|instruction| (1..=code.len()).contains(&instruction.length())));

    let target = Target::elf(architecture);
    let source = Disassembler::new().syntax(syntax).raw(target, code).expect("any bytes can be printed");
    let mut assembler = Assembler::new(target).expect("the target exists");
    assembler.source("listing.s", source.as_bytes());
    let object = assembler.finish().and_then(|object| object.to_bytes());
    let object = object.unwrap_or_else(|error| panic!("{error}\nin the source for {bytes:02x?}:\n{source}"));
    let file = object::File::parse(&*object).expect("the object parses");
    let text = file.section_by_name(".text").and_then(|section| section.data().ok()).unwrap_or_default();
    // The section may be padded to its alignment.
    assert!(text.starts_with(code), "{bytes:02x?} came back as {text:02x?} from:\n{source}");
}

fn check_outcome(outcome: Result<asmith::Object, asmith::Error>) {
    match outcome {
        Ok(object) => {
            object.diagnostics().iter().for_each(check_diagnostic);
            let mut bytes = Vec::new();
            object.write_to(&mut bytes).expect("a finished object can be written");
            check_object(&bytes);
        }
        Err(error) => {
            assert!(error.diagnostics().iter().any(|diagnostic| diagnostic.severity() == Severity::Error));
            error.diagnostics().iter().for_each(check_diagnostic);
        }
    }
}

fn check_diagnostic(diagnostic: &Diagnostic) {
    assert!(diagnostic.site().is_some(), "no file and line: {diagnostic}");
    if let Some(span) = diagnostic.span() {
        assert!(diagnostic.text().is_some_and(|text| text.get(span).is_some()), "marks outside its text: {diagnostic}");
    }
    let is_harmless = diagnostic.to_string().chars().all(|character| character == '\n' || !character.is_control());
    assert!(is_harmless || diagnostic.severity() == Severity::Print, "holds a control character: {diagnostic:?}");
}

fn check_object(bytes: &[u8]) {
    // Source may give a section the type of a table and fill it with anything, so only the frame must parse.
    if let Ok(file) = object::File::parse(bytes) {
        for (start, size) in file.sections().filter_map(|section| section.file_range()) {
            assert!(size == 0 || start + size <= bytes.len() as u64, "a section lies outside the file");
        }
    } else {
        assert!(object::FileKind::parse(bytes).is_ok(), "the object has no known format");
    }
}
