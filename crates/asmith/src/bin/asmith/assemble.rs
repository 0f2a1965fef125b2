//! `asmith as`.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use asmith::gas_flags::Warnings;
use asmith::{Architecture, Builder, Diagnostic, Format, Object, Target};

use crate::flags::{Action, Flags};
use crate::inputs::{self, Inputs};
use crate::make_rule::{Escapes, escaped, make_rule};
use crate::{Failure, memory, output, print};

/// The release of GNU as whose behaviour asmith has. Build systems read it from the end of the first line.
const GAS_VERSION: &str = "2.46";
const IDENTITY: &str = concat!("(asmith ", env!("CARGO_PKG_VERSION"), ")");

/// `triple` comes from the program's name.
pub fn run(triple: Option<&str>, arguments: Vec<OsString>) -> Result<(), Failure> {
    let mut flags = Flags::parse(arguments);
    let inputs = Inputs::new(&flags.inputs, &flags.response_files);
    let target = flags.fault.take().map_or_else(|| target_of(&flags, triple), Err);
    // After a slip in the flags, the default name may never have been meant.
    let may_be_stale = flags.action == Action::Assemble && (target.is_ok() || flags.output.is_some());
    let stale = Some(object_path(&flags).to_owned()).filter(|path| may_be_stale && path != Path::new("-"));
    let (style, sources) = (flags.style, inputs.clone());
    let fail = move |failure| {
        stale.iter().for_each(|path| sources.remove_stale_output(path));
        style.report_failure(failure)
    };
    memory::on_exhaustion(fail.clone());
    target.and_then(|target| act(&flags, target, &inputs)).map_err(fail)
}

fn object_path(flags: &Flags) -> &Path {
    flags.output.as_deref().unwrap_or(Path::new("a.out"))
}

fn act(flags: &Flags, target: Target, inputs: &Inputs) -> Result<(), Failure> {
    if flags.announces_version {
        let _ = writeln!(io::stderr(), "GNU assembler version {GAS_VERSION} ({target}) using {IDENTITY} {GAS_VERSION}");
    }
    match flags.action {
        Action::Help => print(include_str!("as-help.txt")),
        Action::Version => print(&format!(
            "GNU assembler {IDENTITY} {GAS_VERSION}\nThis is asmith, which is compatible with GNU as and is not part of GNU Binutils.\n\
             This assembler was configured for a target of `{target}'.\n"
        )),
        Action::Assemble if object_path(flags) == Path::new("-") => {
            return Err("can't write the object to `-'; name /dev/stdout for standard output".into());
        }
        Action::Assemble => {
            let start = flags.prints_statistics.then(std::time::Instant::now);
            write_outputs(flags, assemble(flags, target, inputs)?, inputs)?;
            if let Some(start) = start {
                let _ = writeln!(io::stderr(), "asmith: total time in assembly: {:.6}", start.elapsed().as_secs_f64());
            }
        }
    }
    Ok(())
}

fn target_of(flags: &Flags, triple: Option<&str>) -> Result<Target, Failure> {
    let named: Option<Target> = flags.target.as_deref().or(triple).map(str::parse).transpose().map_err(plain)?;
    let target = match &flags.apple_architecture {
        Some(architecture) => with_apple_architecture(named, architecture)?,
        None => named.or_else(Target::host).ok_or("asmith has no target for this host; name one with --target")?,
    };
    match (flags.assembly.x86_bits, target.architecture()) {
        (None, _) | (Some(64), Architecture::X86_64) => Ok(target),
        (Some(bits), _) if target.format() == Format::MachO => Err(format!("{target} has no {bits}-bit form").into()),
        (Some(64), Architecture::I686) => Ok(target.with_architecture(Architecture::X86_64)),
        (Some(_), Architecture::X86_64 | Architecture::I686) => Ok(target.with_architecture(Architecture::I686)),
        (Some(bits), _) => Err(format!("unrecognized option `--{bits}' for {target}").into()),
    }
}

/// `-arch` keeps the system of a Mach-O target that was named, and is for macOS otherwise.
fn with_apple_architecture(named: Option<Target>, architecture: &str) -> Result<Target, Failure> {
    let triple = named.unwrap_or(Target::macho(Architecture::AArch64)).to_string();
    let (_, system) = triple.split_once("-apple-").ok_or_else(|| format!("`-arch' is for Mach-O, not for {triple}"))?;
    format!("{architecture}-apple-{system}").parse().map_err(plain)
}

/// An error in the configuration, which has no line to show.
pub fn plain(error: asmith::Error) -> Failure {
    error.diagnostics().iter().map(Diagnostic::message).collect::<Vec<_>>().join("; ").into()
}

fn assemble(flags: &Flags, target: Target, inputs: &Inputs) -> Result<Object, Failure> {
    crate::heap::prepare(inputs.size());
    let mut assembler = builder(flags, target, inputs).build().map_err(plain)?;
    for input in &inputs.paths() {
        let result = inputs::open(input).and_then(|file| assembler.read_file(inputs::name_of(input), file));
        result.map_err(|error| format!("can't read {}: {error}", input.display()))?;
    }
    let result = assembler.finish();
    let warnings = flags
        .style
        .report(result.as_ref().map_or_else(asmith::Error::diagnostics, Object::diagnostics), flags.assembly.warnings);
    let object = result.map_err(|_| "")?;
    if flags.assembly.warnings == Warnings::Fatal && warnings > 0 {
        return Err(
            format!("{warnings} warning{}, treating warnings as errors", if warnings == 1 { "" } else { "s" }).into()
        );
    }
    Ok(object)
}

fn write_outputs(flags: &Flags, object: Object, inputs: &Inputs) -> Result<(), Failure> {
    let path = object_path(flags);
    inputs.refuse_to_overwrite(path)?;
    if let Some(rules) = &flags.dependency_file {
        inputs.refuse_to_overwrite(rules)?;
        let rule = make_rule(&escaped(path, Escapes::Gas), &inputs.paths(), Escapes::Gas);
        output::write(rules, |file| file.write_all(&rule))?;
    }
    match (object.listing(), &flags.listing_file) {
        (Some(listing), Some(path)) => {
            inputs.refuse_to_overwrite(path)?;
            output::write(path, |file| file.write_all(listing))?;
        }
        (Some(listing), None) => {
            io::stdout().write_all(listing).map_err(|error| format!("can't write the listing: {error}"))?
        }
        (None, _) => {}
    }
    output::write(path, |file| object.write_to(file))?;
    // Freeing the object would only delay the exit.
    std::mem::forget(object);
    Ok(())
}

fn builder(flags: &Flags, target: Target, inputs: &Inputs) -> Builder {
    let directories = flags.assembly.include_directories.clone();
    let (for_includes, for_diagnostics) = (inputs.clone(), inputs.clone());
    let mut builder = Builder::new(target)
        .limits(flags.limits)
        .compilation_directory(&working_directory())
        .includes(move |name| for_includes.include(name, &directories))
        .reopen_sources(move |name| for_diagnostics.read_again(name));
    if matches!(target.architecture(), Architecture::RiscV64 | Architecture::RiscV32) && target.march_flag().is_none() {
        // Unlike a compiler, gas compresses nothing unless it is asked to. Jump tables of a fixed stride rely on that.
        builder = builder.target_flag(if target.architecture() == Architecture::RiscV32 {
            "-march=rv32g"
        } else {
            "-march=rv64g"
        });
    }
    if let Some(letters) = &flags.listing {
        builder = builder.listing(letters, |name| std::fs::read(name).ok());
    }
    flags.assembly.configure(builder)
}

/// The shell's name for the directory if it has one, since that is the name that the compiler records.
pub fn working_directory() -> PathBuf {
    let real = std::env::current_dir().unwrap_or_else(|_| ".".into());
    let named = std::env::var_os("PWD").map(PathBuf::from);
    named.filter(|named| *named != real && named.is_absolute() && output::is_same_file(named, &real)).unwrap_or(real)
}
