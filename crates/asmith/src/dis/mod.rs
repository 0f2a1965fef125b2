//! The disassembler: a [`Disassembler`] prints a whole object as source that assembles back to it, and a [`Decoder`]
//! reads one instruction.

mod instruction;

use std::fmt;

use asmith_dis::{Printed, Request, Tools};

use crate::{Error, Target};

pub use asmith_dis::{Flow, Memory, Operand, Syntax, View};
pub use instruction::{Decoder, Instruction};

/// Prints objects, or bare code, as text.
///
/// ```
/// # #[cfg(feature = "bare-aarch64")] {
/// let text = asmith::dis::Disassembler::new().raw("aarch64".parse()?, &[0xc0, 0x03, 0x5f, 0xd6])?;
/// assert_eq!(text.to_string(), "\t.text\n\tret\n");
/// # }
/// # Ok::<(), asmith::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Disassembler(Request);

static TOOLS: Tools = Tools {
    backend: crate::isa::dis_backend,
    dialect: |target| Ok(crate::isa::for_target(target)?.dialect()),
    assemble: |target, text, section_size| {
        let mut limits = crate::Limits::default();
        limits.section_size = section_size;
        let mut assembler = crate::Builder::new(target).limits(limits).build().ok()?;
        assembler.source("", text);
        assembler.finish().and_then(|object| object.to_bytes()).ok()
    },
};

/// The text of an object. It displays as that text.
#[derive(Clone, Debug)]
pub struct Disassembly {
    text: Vec<u8>,
    warnings: Vec<String>,
}

impl Disassembler {
    /// Prints everything, as source in the usual syntax.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the syntax.
    #[must_use]
    pub fn syntax(self, syntax: Syntax) -> Self {
        Self(Request { syntax, ..self.0 })
    }

    /// Chooses the view.
    #[must_use]
    pub fn view(self, view: View) -> Self {
        Self(Request { view, ..self.0 })
    }

    /// Prints only the function or variable of this name. What it refers to is left undefined.
    #[must_use]
    pub fn symbol(self, name: impl AsRef<[u8]>) -> Self {
        Self(Request { symbol: Some(name.as_ref().to_vec()), ..self.0 })
    }

    /// Prints only the section of this name.
    #[must_use]
    pub fn section(self, name: impl AsRef<[u8]>) -> Self {
        Self(Request { section: Some(name.as_ref().to_vec()), ..self.0 })
    }

    /// Gives [bare code](Self::raw) the address of its first byte, for a listing.
    #[must_use]
    pub fn address(self, address: u64) -> Self {
        Self(Request { address: Some(address), ..self.0 })
    }

    /// Lets a listing show the text of the source lines that DWARF names. `read` gives the content of a file.
    #[must_use]
    pub fn sources(self, read: fn(&std::path::Path) -> Option<Vec<u8>>) -> Self {
        Self(Request { read_source: Some(read), ..self.0 })
    }

    /// Prints a relocatable object or each object of an archive, given the content of its file. A program or a shared
    /// library has only a listing.
    ///
    /// # Errors
    /// The file is damaged or of a kind that is not supported, or it lacks the chosen symbol or syntax.
    pub fn object(&self, file: &[u8]) -> Result<Disassembly, Error> {
        self.0.object(file, &TOOLS).map(Disassembly::new)
    }

    /// Prints bare code as the `.text` of an object for `target`.
    ///
    /// # Errors
    /// This build leaves the target out, the target lacks the chosen syntax, or a symbol was chosen.
    pub fn raw(&self, target: Target, code: &[u8]) -> Result<Disassembly, Error> {
        self.0.raw(target, code, &TOOLS).map(Disassembly::new)
    }
}

impl Disassembly {
    fn new((text, warnings): Printed) -> Self {
        Self { text, warnings }
    }
    /// The text. It is UTF-8 unless the name of a symbol is not.
    pub fn as_bytes(&self) -> &[u8] {
        &self.text
    }

    /// The ways in which the object that the text assembles to will differ, where no directive can say otherwise.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.warnings.iter().map(String::as_str)
    }
}

impl fmt::Display for Disassembly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from_utf8_lossy(&self.text))
    }
}
