//! `asmith as`.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Sender};

use asmith::{Architecture, Builder, Diagnostic, Included, Object, Severity, Target};

use crate::flags::{Action, Flags, Warnings};
use crate::{Failure, output, print};

/// The release of GNU as whose behaviour asmith has. Build systems read it from the end of the first line.
const GAS_VERSION: &str = "2.46";
const IDENTITY: &str = concat!("(asmith ", env!("CARGO_PKG_VERSION"), ")");

/// `triple` comes from the program's name.
pub fn run(triple: Option<&str>, arguments: Vec<OsString>) -> Result<(), Failure> {
    let flags = Flags::parse(arguments)?;
    let target = target_of(&flags, triple)?;
    if flags.announces_version {
        let _ = writeln!(io::stderr(), "GNU assembler version {GAS_VERSION} ({target}) using {IDENTITY} {GAS_VERSION}");
    }
    match flags.action {
        Action::Help => print(include_str!("as-help.txt")),
        Action::Version => print(&format!(
            "GNU assembler {IDENTITY} {GAS_VERSION}\nThis is asmith, which is compatible with GNU as and is not part of GNU Binutils.\n\
             This assembler was configured for a target of `{target}'.\n"
        )),
        Action::Assemble => {
            let path = flags.output.as_deref().unwrap_or(Path::new("a.out"));
            output::refuse_to_overwrite(path, &flags.inputs)?;
            return assemble(&flags, target, path).inspect_err(|_| output::remove_stale(path));
        }
    }
    Ok(())
}

fn target_of(flags: &Flags, triple: Option<&str>) -> Result<Target, Failure> {
    let target = match flags.target.as_deref().or(triple) {
        Some(triple) => triple.parse().map_err(plain)?,
        None => Target::host().ok_or("asmith has no target for this host; name one with --target")?,
    };
    match (flags.x86_bits, target.architecture()) {
        (None, _) | (Some(64), Architecture::X86_64) => Ok(target),
        (Some(64), Architecture::I686) => Ok(Target::elf(Architecture::X86_64)),
        (Some(_), Architecture::X86_64 | Architecture::I686) => Ok(Target::elf(Architecture::I686)),
        (Some(bits), _) => Err(format!("unrecognized option `--{bits}' for {target}").into()),
    }
}

/// An error in the configuration, which has no line to show.
fn plain(error: asmith::Error) -> Failure {
    error.diagnostics().iter().map(Diagnostic::message).collect::<Vec<_>>().join("; ").into()
}

fn assemble(flags: &Flags, target: Target, path: &Path) -> Result<(), Failure> {
    let (opened, included) = mpsc::channel();
    let mut assembler = builder(flags, target, opened).build().map_err(plain)?;
    let standard_input = [PathBuf::from("-")];
    for input in if flags.inputs.is_empty() { &standard_input[..] } else { &flags.inputs } {
        let result = match input.to_str() {
            Some("-") => assembler.read_source("{standard input}", io::stdin().lock()),
            _ => File::open(input).and_then(|file| assembler.read_source(&input.to_string_lossy(), file)),
        };
        result.map_err(|error| format!("can't read {}: {error}", input.display()))?;
    }
    let result = assembler.finish();
    let warnings = report(result.as_ref().map_or_else(asmith::Error::diagnostics, Object::diagnostics), flags.warnings);
    let object = result.map_err(|_| "")?;
    if flags.warnings == Warnings::Fatal && warnings > 0 {
        return Err(
            format!("{warnings} warning{}, treating warnings as errors", if warnings == 1 { "" } else { "s" }).into()
        );
    }
    output::write(path, |file| object.write_to(file))?;
    // Freeing the object would only delay the exit.
    std::mem::forget(object);
    flags.dependency_file.as_deref().map_or(Ok(()), |rules| {
        let sources = flags.inputs.iter().filter(|input| input.as_os_str() != "-").cloned().chain(included.try_iter());
        output::write(rules, |file| file.write_all(&make_rule(path, sources)))
    })
}

fn builder(flags: &Flags, target: Target, opened: Sender<PathBuf>) -> Builder {
    let directories = flags.include_directories.clone();
    let mut builder = Builder::new(target)
        .limits(flags.limits)
        .keep_private_labels(flags.keep_locals)
        .alternate_macros(flags.alternate_macros)
        .strict_sizes(!flags.lenient_sizes)
        .compress_debug_sections(flags.compress)
        .compilation_directory(&working_directory())
        .includes(move |name| {
            let elsewhere = directories.iter().map(|directory| directory.join(name));
            let path = std::iter::once(name.to_owned())
                .chain(elsewhere)
                .find(|path| path.exists())
                .unwrap_or_else(|| name.to_owned());
            let included = Included::new(path.to_string_lossy(), File::open(&path)?);
            let _ = opened.send(path);
            Ok(included)
        });
    builder = flags.target_flags.iter().fold(builder, Builder::target_flag);
    builder = flags.symbols.iter().fold(builder, |builder, (name, value)| builder.define(name, *value));
    builder = flags
        .prefix_maps
        .iter()
        .fold(builder, |builder, (old, new)| builder.debug_prefix_map(old.as_ref(), new.as_ref()));
    builder = flags.executable_stack.into_iter().fold(builder, Builder::executable_stack);
    builder = flags.dwarf_version.into_iter().fold(builder, Builder::debug_lines);
    flags.cie_version.into_iter().fold(builder, Builder::cie_version)
}

/// The shell's name for the directory if it has one, since that is the name that the compiler records.
fn working_directory() -> PathBuf {
    let real = std::env::current_dir().unwrap_or_else(|_| ".".into());
    let named = std::env::var_os("PWD").map(PathBuf::from);
    named.filter(|named| *named != real && named.is_absolute() && output::is_same_file(named, &real)).unwrap_or(real)
}

/// Prints the diagnostics, and returns how many are warnings.
fn report(diagnostics: &[Diagnostic], warnings: Warnings) -> usize {
    let mut errors =
        io::BufWriter::with_capacity(if diagnostics.is_empty() { 0 } else { 1 << 13 }, io::stderr().lock());
    for diagnostic in diagnostics {
        match diagnostic.severity() {
            Severity::Print => print(&format!("{diagnostic}\n")),
            Severity::Warning if warnings == Warnings::Hide => {}
            _ => drop(writeln!(errors, "{diagnostic}")),
        }
    }
    diagnostics.iter().filter(|diagnostic| diagnostic.severity() == Severity::Warning).count()
}

fn make_rule(object: &Path, sources: impl Iterator<Item = PathBuf>) -> Vec<u8> {
    let escaped = |path: &Path| {
        let escape = |&byte: &u8| match byte {
            b' ' | b'\t' | b'#' => vec![b'\\', byte],
            b'$' => b"$$".to_vec(),
            _ => vec![byte],
        };
        path.as_os_str().as_encoded_bytes().iter().flat_map(escape).collect::<Vec<_>>()
    };
    let mut seen = std::collections::BTreeSet::new();
    let mut rule = [escaped(object), b":".to_vec()].concat();
    for source in sources.filter(|source| seen.insert(source.clone())) {
        rule.push(b' ');
        rule.extend(escaped(&source));
    }
    rule.push(b'\n');
    rule
}
