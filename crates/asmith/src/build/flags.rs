//! The flags that build systems pass a C compiler for assembly.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use super::Project;
use crate::cpp::Preprocessor;
use crate::gas_flags::Flag;
use crate::{Architecture, Error, Format};

/// The flags that have a value, which is joined to them or is the next word.
const WITH_VALUE: [&str; 15] = [
    "-Xpreprocessor",
    "-Xlinker",
    "--param",
    "-D",
    "-U",
    "-I",
    "-isystem",
    "-iquote",
    "-idirafter",
    "-include",
    "-imacros",
    "-isysroot",
    "--sysroot",
    "-Xassembler",
    "-arch",
];

/// The starts of the flags that say how C is compiled or linked, and so nothing of assembly.
const IDLE: [&str; 11] =
    ["-f", "-W", "-std=", "-pedantic", "-pipe", "-pthread", "-nostd", "-no-pie", "-pie", "-static", "-Qunused"];

/// The starts of the `-m` flags that are the assembler's too. Any other only changes the predefined macros.
const OF_X86_ASSEMBLER: [&str; 2] = ["-mbranches-within-32B-boundaries", "-malign-branch"];
const OF_ASSEMBLER: [&str; 9] = [
    "-march=",
    "-mcpu=",
    "-mabi=",
    "-misa-spec=",
    "-mrelax",
    "-mno-relax",
    "-mbig-endian",
    "-mcsr-check",
    "-mno-csr-check",
];

impl Project {
    fn change_cpp(&mut self, change: impl FnOnce(Preprocessor) -> Preprocessor) {
        self.cpp = change(std::mem::take(&mut self.cpp));
    }

    /// Defines a macro for the C preprocessor and for NASM. Without a value it is 1.
    pub fn define(&mut self, name: &str, value: Option<&str>) {
        self.change_cpp(|cpp| cpp.define(name, value));
        self.nasm_prelude.push(format!("%define {name} {}", value.unwrap_or("1")).into_bytes());
    }

    /// Looks for included files in a folder.
    pub fn include(&mut self, folder: &Path) {
        self.change_cpp(|cpp| cpp.include_directory(folder));
        self.gas.include_directories.push(folder.to_owned());
    }

    /// Whether the word after `flag` is its value.
    pub fn takes_next_word(flag: &str) -> bool {
        WITH_VALUE.contains(&flag)
    }

    /// Takes one flag, and from `rest` its value if that is a word of its own.
    ///
    /// # Errors
    /// If the flag is unknown, or lacks its value.
    pub fn flag(&mut self, flag: &OsString, rest: &mut dyn Iterator<Item = OsString>) -> Result<(), Error> {
        let text = &*flag.to_string_lossy();
        let Some(name) = WITH_VALUE.into_iter().find(|name| text.starts_with(name)) else {
            return self.plain_flag(text);
        };
        let joined = &flag.as_encoded_bytes()[name.len()..];
        let value = match joined.strip_prefix(b"=").filter(|_| name == "--sysroot").unwrap_or(joined) {
            [] => rest
                .next()
                .map(PathBuf::from)
                .ok_or_else(|| Error::general(format!("option `{name}' requires an argument")))?,
            joined => asmith_syntax::source::path_of(joined),
        };
        let word = &*value.to_string_lossy();
        match name {
            "-D" => self.define(word.split('=').next().unwrap_or(word), word.split_once('=').map(|(_, value)| value)),
            "-U" => {
                self.change_cpp(|cpp| cpp.undefine(word));
                self.nasm_prelude.push(format!("%undef {word}").into_bytes());
            }
            "-I" => self.include(&value),
            "-iquote" => self.cpp.search.quoted.push(value),
            "-isystem" => self.cpp.search.system.push(value),
            "-idirafter" => self.cpp.search.last.push(value),
            "-imacros" => self.change_cpp(|cpp| cpp.include_macros(&value)),
            "-include" => self.change_cpp(|cpp| cpp.include_first(&value)),
            "-Xassembler" => self.assembler_flags(&[word])?,
            "-Xpreprocessor" => self.preprocessor_flags(&[word])?,
            "-Xlinker" | "--param" => {}
            "-arch" => self.target = self.target.with_architecture(word.parse::<crate::Target>()?.architecture()),
            _ => self.system_root = Some(value),
        }
        Ok(())
    }

    fn plain_flag(&mut self, flag: &str) -> Result<(), Error> {
        let is_x86 = self.target.architecture().family() == Architecture::X86_64.family();
        self.change_cpp(|cpp| cpp.compiler_flag(flag));
        match flag.split_once('=').unwrap_or((flag, "")) {
            _ if flag.starts_with("-Wa,") => self.assembler_flags(&flag[4..].split(',').collect::<Vec<_>>())?,
            _ if flag.starts_with("-Wp,") => self.preprocessor_flags(&flag[4..].split(',').collect::<Vec<_>>())?,
            ("-m32", _) if is_x86 => self.target = self.target.with_architecture(Architecture::I686),
            ("-m64", _) if is_x86 => self.target = self.target.with_architecture(Architecture::X86_64),
            ("-m16" | "-mx32", _) | ("-masm", "intel") => {
                return Err(Error::general(format!("`{flag}' is not supported")));
            }
            ("-g0" | "-ggdb0", _) => self.gas.dwarf_version = None,
            ("-gdwarf-2" | "-gdwarf-3" | "-gdwarf-4" | "-gdwarf-5", _) => {
                self.gas.dwarf_version = flag[flag.len() - 1..].parse().ok()
            }
            ("-gz", "") => self.gas.target_flags.push("--compress-debug-sections".into()),
            ("-gz", method) => self.gas.target_flags.push(format!("--compress-debug-sections={method}")),
            (
                "-g" | "-g1" | "-g2" | "-g3" | "-ggdb" | "-ggdb1" | "-ggdb2" | "-ggdb3" | "-gdwarf"
                | "-gline-tables-only",
                _,
            ) => {
                self.gas.dwarf_version.get_or_insert(if self.target.format() == Format::Elf { 5 } else { 4 });
            }
            ("-fdebug-prefix-map" | "-ffile-prefix-map", pair) => {
                self.gas.prefix_maps.extend(pair.split_once('=').map(|(old, new)| (old.into(), new.into())))
            }
            ("-w", _) => self.hides_warnings = true,
            ("-Werror", "") => self.nasm_warnings.push("+error".to_owned()),
            ("--prefix", prefix) => self.nasm_prelude.push(format!("%pragma output gprefix {prefix}").into_bytes()),
            ("-P", _) => {}
            (name, _)
                if name.ends_with("-version-min")
                    || if is_x86 { &OF_X86_ASSEMBLER[..] } else { &OF_ASSEMBLER }
                        .iter()
                        .any(|start| flag.starts_with(start)) =>
            {
                self.gas.target_flags.push(flag.to_owned())
            }
            _ if ["-m", "-O", "-g"].iter().chain(&IDLE).any(|start| flag.starts_with(start)) => {}
            _ => return Err(Error::general(format!("unrecognized option `{flag}'"))),
        }
        Ok(())
    }

    /// The words of `-Wp,`.
    fn preprocessor_flags(&mut self, words: &[&str]) -> Result<(), Error> {
        let mut words = words.iter().map(OsString::from);
        while let Some(word) = words.next() {
            self.flag(&word, &mut words)?;
        }
        Ok(())
    }

    /// The words of `-Wa,`.
    fn assembler_flags(&mut self, mut words: &[&str]) -> Result<(), Error> {
        while let Some(word) = words.split_off_first() {
            let mut next_value = |flag: &str| {
                words
                    .split_off_first()
                    .map(OsString::from)
                    .ok_or_else(|| format!("option `{flag}' requires an argument"))
            };
            self.gas.take(Flag::new(word.as_ref(), &mut next_value)).map_err(Error::general)?;
            if let Some(bits) = self.gas.x86_bits.take() {
                self.plain_flag(&format!("-m{bits}"))?;
            }
        }
        Ok(())
    }
}
