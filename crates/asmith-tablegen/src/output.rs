//! Prints the generated Rust source.

use std::fmt::Display;
use std::path::PathBuf;

use crate::{Error, NameTable, Result};

/// The text of a generated file, which its crate pulls in with `include!`.
#[derive(Default)]
pub struct Output {
    text: String,
}

impl Output {
    fn line(&mut self, text: impl Display) {
        self.text += &format!("{text}\n");
    }

    /// Appends `pub(crate) static NAME: [element_type; N]`. Each element prints as Rust source.
    pub fn array<T: Display>(&mut self, name: &str, element_type: &str, elements: impl IntoIterator<Item = T>) {
        let elements: Vec<String> = elements.into_iter().map(|item| item.to_string()).collect();
        self.line(format_args!("pub(crate) static {name}: [{element_type}; {}] = [", elements.len()));
        for chunk in elements.chunks(8) {
            self.line(format_args!("    {},", chunk.join(", ")));
        }
        self.line("];");
    }

    /// Appends `pub(crate) const NAME: asmith_core::names::Table` and the arrays behind it.
    pub fn name_table(&mut self, name: &str, table: &NameTable) {
        let (slots, entries, text) = table.arrays();
        self.array(&format!("{name}_SLOTS"), "u16", slots);
        let entries = entries.iter().map(|entry| format!("{entry:?}"));
        self.array(&format!("{name}_ENTRIES"), "asmith_core::names::Entry", entries);
        self.line(format_args!(
            "pub(crate) const {name}: asmith_core::names::Table<'static> = \
             asmith_core::names::Table::new(&{name}_SLOTS, &{name}_ENTRIES, {text:?});"
        ));
    }

    /// Appends a constant of `Mnemonic` for each name, such as `FADD_D` for `fadd.d`, with its value as Rust source.
    pub fn mnemonic_constants<'a>(&mut self, constants: impl IntoIterator<Item = (&'a str, String)>) {
        self.line("impl crate::typed::Mnemonic {");
        for (name, value) in constants {
            self.line(format_args!(
                "    pub const {}: Self = {value};",
                name.to_ascii_uppercase().replace(['.', '-'], "_")
            ));
        }
        self.line("}");
    }

    /// Writes the text to `file_name` in cargo's `OUT_DIR`.
    pub fn write(&self, file_name: &str) -> Result<()> {
        let folder = std::env::var_os("OUT_DIR").ok_or_else(|| Error("OUT_DIR is not set".into()))?;
        let path = PathBuf::from(folder).join(file_name);
        std::fs::write(&path, &self.text).map_err(|error| Error::io(&path, &error))
    }
}

/// Runs the body of a build script, and fails the build with its error if there is one.
pub fn run(build: impl FnOnce() -> Result<()>) {
    if let Err(Error(message)) = build() {
        eprintln!("error: {message}");
        std::process::exit(1);
    }
}
