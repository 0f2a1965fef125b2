//! `asmith nasm`.

mod flags;

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::time::SystemTime;

use asmith::gas_flags::Warnings;
use asmith::nasm::{Nasm, VERSION};
use asmith::{Diagnostic, Error, Included};

use self::flags::Flags;
use crate::flags::Action;
use crate::inputs::{self, Inputs};
use crate::make_rule::{Escapes, escaped, make_rule, phony_targets};
use crate::{Failure, memory, output, print};

pub fn run(arguments: Vec<OsString>) -> Result<(), Failure> {
    let mut flags = Flags::parse(arguments);
    match flags.action {
        // Build systems look for `NASM version`, and take the third word.
        Action::Version => print(&format!(
            "NASM version {VERSION} (asmith {}, which is compatible with NASM and is not part of it)\n",
            env!("CARGO_PKG_VERSION")
        )),
        Action::Help => print(include_str!("help.txt")),
        Action::Assemble => {
            let inputs = Inputs::new(flags.input.as_slice(), &flags.response_files);
            let is_written = !flags.dependencies.are_alone
                && (flags.output.is_some()
                    || flags.fault.is_none() && flags.input.is_some() && !flags.only_preprocesses);
            let (stale, style, sources) = (is_written.then(|| output_path(&flags)), flags.style, inputs.clone());
            let fail = move |failure| {
                stale.iter().for_each(|path| sources.remove_stale_output(path));
                style.report_failure(failure)
            };
            memory::on_exhaustion(fail.clone());
            return flags.fault.take().map_or_else(|| assemble(flags, &inputs), Err).map_err(fail);
        }
    }
    Ok(())
}

/// By default it is the input's name with the format's ending.
fn output_path(flags: &Flags) -> PathBuf {
    let default = flags.input.as_ref().map(|input| input.with_extension(flags.extension));
    flags
        .output
        .clone()
        .or(default.filter(|path| Some(path) != flags.input.as_ref()))
        .unwrap_or_else(|| "nasm.out".into())
}

/// Tokens, names and lines take several times the memory that GNU's language needs for as much text.
fn prepare_heap(file_size: u64) {
    crate::heap::prepare(file_size.saturating_mul(4));
}

fn configure(flags: &mut Flags, inputs: &Inputs) -> Nasm {
    let (for_includes, for_diagnostics, directories) =
        (inputs.clone(), inputs.clone(), flags.include_directories.clone());
    let allows_missing_files = flags.dependencies.allows_missing_files;
    let include = move |name: &Path| match for_includes.include(name, &directories) {
        Err(_) if allows_missing_files => {
            for_includes.note(name.to_owned());
            Ok(Included::new("", io::empty()))
        }
        found => found.inspect(|file| prepare_heap(file.content.size().unwrap_or(0))),
    };
    let now = || SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs());
    let nasm = std::mem::take(&mut flags.nasm)
        .limits(flags.limits)
        .environment()
        .time(if flags.is_reproducible { 0 } else { now() })
        .includes(include)
        .reopen_sources(move |name| for_diagnostics.read_again(name));
    if flags.has_debug_lines { nasm.debug_lines(&crate::assemble::working_directory()) } else { nasm }
}

fn assemble(mut flags: Flags, inputs: &Inputs) -> Result<(), Failure> {
    let input = flags.input.clone().ok_or("no input file specified; see `asmith nasm -h'")?;
    let mut text = Vec::new();
    let read = inputs::open(&input).and_then(|mut file| file.read_to_end(&mut text));
    read.map_err(|error| format!("can't read {}: {error}", input.display()))?;
    prepare_heap(text.len() as u64);
    let (mut nasm, (sender, listing)) = (configure(&mut flags, inputs), mpsc::channel());
    if flags.listing.is_some() {
        nasm = nasm.listing(move |text| drop(sender.send(text)));
    }
    let (name, path) = (inputs::name_of(&input), output_path(&flags));
    let write = |path: &Path, content: &dyn Fn(&mut std::fs::File) -> io::Result<()>| {
        inputs.refuse_to_overwrite(path)?;
        output::write(path, content)
    };
    let finish = |diagnostics: Result<&[Diagnostic], &Error>| {
        report(&flags, diagnostics.unwrap_or_else(Error::diagnostics), inputs)?;
        flags
            .listing
            .iter()
            .zip(listing.try_iter())
            .try_for_each(|(path, text)| write(path, &|file| file.write_all(&text)))?;
        diagnostics.map_err(|_| "")?;
        write_dependencies(&flags, &path, inputs)
    };
    match flags.target {
        Some(target) if !flags.only_preprocesses && !flags.dependencies.are_alone => {
            let object = nasm.object(target, name, text);
            finish(object.as_ref().map(asmith::Object::diagnostics))?;
            object.iter().try_for_each(|object| write(&path, &|file| object.write_to(file)))?;
            // Freeing the object would only delay the exit.
            std::mem::forget(object);
            Ok(())
        }
        target => {
            let is_text = flags.only_preprocesses || flags.dependencies.are_alone;
            let made = if is_text { nasm.preprocess(target, name, text) } else { nasm.binary(name, text) };
            finish(made.as_ref().map(|made| made.diagnostics()))?;
            match made {
                Ok(made) if flags.only_preprocesses && flags.output.is_none() => {
                    output::to_standard_output(made.bytes())
                }
                Ok(made) if !flags.dependencies.are_alone => write(&path, &|file| file.write_all(made.bytes())),
                _ => Ok(()),
            }
        }
    }
}

fn report(flags: &Flags, diagnostics: &[Diagnostic], inputs: &Inputs) -> Result<(), Failure> {
    let text = || diagnostics.iter().map(|diagnostic| format!("{diagnostic}\n")).collect::<String>();
    match &flags.message_file {
        None => drop(flags.style.report(diagnostics, Warnings::Print)),
        Some(path) if path == Path::new("-") => print(&text()),
        Some(path) => inputs
            .refuse_to_overwrite(path)
            .and_then(|()| output::write(path, |file| file.write_all(text().as_bytes())))?,
    }
    Ok(())
}

fn write_dependencies(flags: &Flags, object: &Path, inputs: &Inputs) -> Result<(), Failure> {
    let wanted = &flags.dependencies;
    if !wanted.are_alone && !wanted.are_wanted {
        return Ok(());
    }
    let (target, sources) = (wanted.target.clone().unwrap_or_else(|| escaped(object, Escapes::Make)), inputs.paths());
    let mut rules = make_rule(&[&target[..], b" "].concat(), &sources, Escapes::Make);
    rules.extend(phony_targets(if wanted.has_phony_targets { &sources } else { &[] }));
    match wanted.file.clone().or((!wanted.are_alone).then(|| object.with_extension("d"))) {
        Some(path) if path != Path::new("-") => {
            inputs.refuse_to_overwrite(&path).and_then(|()| output::write(&path, |file| file.write_all(&rules)))
        }
        _ => output::to_standard_output(&rules),
    }
}
