//! `asmith build`.

use std::ffi::OsString;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use asmith::build::{Language, Outcome, Project, archive};
use asmith::gas_flags::Warnings;
use asmith::{Limits, Target};

use crate::arguments::{Arguments, strip_prefix};
use crate::assemble::plain;
use crate::flags::{Action, shared_flag};
use crate::make_rule::{Escapes, escaped, make_rule, phony_targets};
use crate::report::Style;
use crate::{Failure, memory, output, print};

/// A terminal shows progress once a build has taken so long.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Flags {
    action: Action,
    target: Option<Target>,
    language: Option<Language>,
    files: Vec<(PathBuf, Language)>,
    output: Option<PathBuf>,
    only_preprocesses: bool,
    /// Whether a rule for make is wanted, and whether it is the only output.
    writes_rule: bool,
    has_only_rule: bool,
    rule_file: Option<PathBuf>,
    rule_targets: Vec<Vec<u8>>,
    has_phony_targets: bool,
    /// The words for [`Project::flag`].
    others: Vec<OsString>,
    limits: Limits,
    style: Style,
}

impl Flags {
    fn argument(&mut self, word: OsString, rest: &mut Arguments) -> Result<(), Failure> {
        let text = word.to_string_lossy().into_owned();
        let name =
            ["--target", "-target", "-MF", "-MT", "-MQ", "-o", "-x"].into_iter().find(|name| text.starts_with(name));
        let joined = name.and_then(|name| {
            strip_prefix(&word, &format!("{name}=")).filter(|_| name.ends_with("target")).or(strip_prefix(&word, name))
        });
        let mut value = || joined.clone().filter(|value| !value.is_empty()).map_or_else(|| rest.value_of(&text), Ok);
        match name.unwrap_or(&text) {
            "--target" | "-target" => self.target = Some(value()?.to_string_lossy().parse().map_err(plain)?),
            "-o" => self.output = Some(value()?.into()),
            "-x" => {
                self.language = match &*value()?.to_string_lossy() {
                    "assembler" => Some(Language::Gnu),
                    "assembler-with-cpp" => Some(Language::GnuWithCpp),
                    "nasm" => Some(Language::Nasm),
                    "none" => None,
                    other => {
                        return Err(format!(
                            "unknown language `{other}'; expected assembler, assembler-with-cpp, nasm or none"
                        )
                        .into());
                    }
                }
            }
            "-c" => {}
            "-E" => self.only_preprocesses = true,
            "-MD" | "-MMD" => self.writes_rule = true,
            "-M" | "-MM" => (self.writes_rule, self.has_only_rule) = (true, true),
            "-MF" => self.rule_file = Some(value()?.into()),
            "-MT" => self.rule_targets.push(value()?.into_encoded_bytes()),
            "-MQ" => self.rule_targets.push(escaped(value()?.as_ref(), Escapes::Make)),
            // The preprocessor's own `-MD` names its file, as in the Makefiles of Linux.
            _ if text.starts_with("-Wp,-M") => {
                let spelt_out = text[4..].replace("MD,", "MD,-MF,");
                let mut words = Arguments::new(spelt_out.split(',').map(OsString::from).collect());
                while let Some(word) = words.next() {
                    self.argument(word?, &mut words)?;
                }
            }
            "-MP" => self.has_phony_targets = true,
            "--help" | "-h" => self.action = Action::Help,
            "--version" | "-v" => self.action = Action::Version,
            _ if text == "-" || !text.starts_with('-') => {
                let language = self.language.or(Language::of(word.as_ref()));
                let unknown = || {
                    format!(
                        "{text}: its suffix names no assembly language; expected .s, .S, .sx, .asm or .nasm, or -x before it"
                    )
                };
                self.files.push((word.into(), language.ok_or_else(unknown)?));
            }
            _ if text.starts_with("--") && shared_flag(&word, rest, &mut self.limits, &mut self.style)? => {}
            _ => {
                self.others.push(word);
                self.others.extend(Project::takes_next_word(&text).then(|| rest.value_of(&text)).transpose()?);
            }
        }
        Ok(())
    }
}

pub fn run(words: Vec<OsString>) -> Result<(), Failure> {
    let (mut flags, mut arguments, mut fault) = (Flags::default(), Arguments::new(words.clone()), None);
    while let Some(word) = arguments.next() {
        fault = fault.or(word.and_then(|word| flags.argument(word, &mut arguments)).err());
    }
    // Any other word may name an input, even one that has been refused.
    let named: Vec<PathBuf> =
        flags.files.iter().map(|(path, _)| path.clone()).chain(arguments.into_response_files()).collect();
    let is_repeated =
        |path: &PathBuf| words.iter().filter(|word| output::is_same_file(path, word.as_ref())).count() > 1;
    let stale = flags.output.clone().filter(|path| {
        flags.action == Action::Assemble && !is_repeated(path) && output::refuse_to_overwrite(path, &named).is_ok()
    });
    let style = flags.style;
    let fail = move |failure| {
        stale.iter().for_each(|path| output::remove_stale(path));
        style.report_failure(failure)
    };
    memory::on_exhaustion(fail.clone());
    match (flags.action, fault) {
        (Action::Help, _) => print(include_str!("build-help.txt")),
        (Action::Version, _) => print(concat!("asmith ", env!("CARGO_PKG_VERSION"), "\n")),
        (Action::Assemble, Some(fault)) => return Err(fail(fault)),
        (Action::Assemble, None) => {
            let (target, outcomes) = assemble(&flags).map_err(fail.clone())?;
            let inputs: Vec<_> = outcomes.iter().flat_map(|outcome| outcome.files.clone()).chain(named).collect();
            flags.output.iter().try_for_each(|path| output::refuse_to_overwrite(path, &inputs))?;
            write_outputs(&flags, target, outcomes, &inputs).map_err(fail)?;
        }
    }
    Ok(())
}

fn is_archive(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending == "a" || ending == "lib")
}

#[allow(unsafe_code, reason = "the jobserver's descriptors are named by the environment")]
fn jobserver() -> Option<jobserver::Client> {
    // SAFETY: this runs once, while the process has no file of its own open, so the descriptors are make's or are closed.
    unsafe { jobserver::Client::from_env() }
}

fn assemble(flags: &Flags) -> Result<(Target, Vec<Outcome>), Failure> {
    let is_text = flags.only_preprocesses || flags.has_only_rule;
    match (&flags.files[..], &flags.output) {
        ([], _) => return Err("no input files; see `asmith build --help'".into()),
        ([_, _, ..], Some(path)) if !is_archive(path) && !is_text => {
            return Err("several files need an output that ends in .a or .lib".into());
        }
        _ => {}
    }
    let mut project = Project::new(
        flags.target.or_else(Target::host).ok_or("asmith has no target for this host; name one with --target")?,
    );
    (project.limits, project.only_preprocesses) = (flags.limits, is_text);
    let mut words = flags.others.iter().cloned();
    while let Some(word) = words.next() {
        project.flag(&word, &mut words).map_err(plain)?;
    }
    let (start, total, mut is_shown) = (Instant::now(), flags.files.len(), false);
    let progress = |done| {
        if start.elapsed() > PATIENCE && io::stderr().is_terminal() {
            is_shown = write!(io::stderr(), "\rassembled {done} of {total} files").is_ok();
        }
    };
    crate::heap::prepare(if let [(path, _)] = &flags.files[..] {
        path.metadata().map_or(0, |metadata| metadata.len())
    } else {
        0
    });
    let outcomes = project.assemble_all(&flags.files, (total > 1).then(jobserver).flatten(), progress);
    if is_shown {
        let _ = write!(io::stderr(), "\r{:40}\r", "");
    }
    for outcome in &outcomes {
        flags.style.report(&outcome.diagnostics, Warnings::Print);
    }
    Ok((project.target, outcomes))
}

fn object_name(source: &Path) -> PathBuf {
    Path::new(source.file_name().unwrap_or_default()).with_extension("o")
}

fn write_outputs(flags: &Flags, target: Target, outcomes: Vec<Outcome>, inputs: &[PathBuf]) -> Result<(), Failure> {
    let write = |path: Option<&PathBuf>, bytes: &[u8]| match path.filter(|path| *path != Path::new("-")) {
        Some(path) => {
            output::refuse_to_overwrite(path, inputs).and_then(|()| output::write(path, |file| file.write_all(bytes)))
        }
        None => output::to_standard_output(bytes),
    };
    let write_rule = |product: &Path, files: &[PathBuf]| {
        let name = if flags.rule_targets.is_empty() {
            escaped(product, Escapes::Make)
        } else {
            flags.rule_targets.join(&b' ')
        };
        let rule = [
            make_rule(&name, files, Escapes::Make),
            phony_targets(if flags.has_phony_targets { &files[1..] } else { &[] }),
        ]
        .concat();
        let default = if flags.has_only_rule { flags.output.clone() } else { Some(product.with_extension("d")) };
        if flags.writes_rule { write(flags.rule_file.as_ref().or(default.as_ref()), &rule) } else { Ok(()) }
    };
    let made =
        outcomes.into_iter().map(|outcome| Some((object_name(&outcome.files[0]), outcome.bytes?, outcome.files)));
    let made: Vec<_> = made.collect::<Option<_>>().ok_or("")?;
    match &flags.output {
        _ if flags.has_only_rule => made.iter().try_for_each(|(name, _, files)| write_rule(name, files)),
        path if flags.only_preprocesses => {
            write_rule(path.as_ref().unwrap_or(&made[0].0), inputs)?;
            write(path.as_ref(), &made.into_iter().flat_map(|(_, text, _)| text).collect::<Vec<_>>())
        }
        Some(path) if is_archive(path) => {
            let members: Vec<_> =
                made.into_iter().map(|(name, bytes, _)| (name.to_string_lossy().into_owned(), bytes)).collect();
            write_rule(path, inputs).and_then(|()| write(Some(path), &archive(target, &members).map_err(plain)?))
        }
        None if made.iter().map(|(name, ..)| name).collect::<std::collections::BTreeSet<_>>().len() < made.len() => {
            Err("two files would make objects of one name; name an archive with -o".into())
        }
        path => made.iter().try_for_each(|(name, bytes, files)| {
            let path = path.as_ref().unwrap_or(name);
            write_rule(path, files).and_then(|()| write(Some(path), bytes))
        }),
    }
}
