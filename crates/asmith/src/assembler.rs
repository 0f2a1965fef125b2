//! One object in the making, and the finished object.

use std::io::{self, Read, Write};

use asmith_core::Emitter;
use asmith_core::handle::Owner;

use crate::diagnostic::hints;
use crate::parser::Parser;
use crate::typed::Calls;
use crate::{Builder, Diagnostic, Error, Target};

/// Takes source, in as many pieces as you like, and makes one object of it. A [`Builder`] makes one.
pub struct Assembler {
    pub(crate) parser: Parser,
    pub(crate) target: Target,
    pub(crate) owner: Owner,
    pub(crate) calls: Calls,
    pub(crate) inline: crate::inline::Shared,
}

impl Assembler {
    /// An assembler with the defaults for a target. [`Builder`] has the other choices.
    ///
    /// # Errors
    /// If the crate's features leave the target out.
    pub fn new(target: Target) -> Result<Self, Error> {
        Builder::new(target).build()
    }

    /// The target that it assembles for.
    pub fn target(&self) -> Target {
        self.target
    }

    /// Assembles text. `name` is what diagnostics call it. Faults are kept for [`finish`](Self::finish).
    pub fn source(&mut self, name: &str, text: impl AsRef<[u8]>) {
        let mut text = text.as_ref();
        let size = text.len();
        self.parser.run(name, &mut text, size).unwrap_or_else(|_| unreachable!("reading a slice cannot fail"));
    }

    /// Like [`source`](Self::source), but reads the text a piece at a time.
    ///
    /// # Errors
    /// If `reader` fails.
    pub fn read_source(&mut self, name: &str, mut reader: impl Read) -> io::Result<()> {
        self.parser.run(name, &mut reader, usize::MAX)
    }

    /// Lays the object out.
    ///
    /// # Errors
    /// With every fault found in the source.
    pub fn finish(mut self) -> Result<Object, Error> {
        self.check_awaited_labels();
        match self.parser.finish(Emitter::finish) {
            (Some(object), warnings) => Ok(Object { object: Box::new(object), warnings }),
            (None, mut diagnostics) => {
                hints::name_foreign_syntax(&mut diagnostics, self.target.architecture());
                Err(Error { diagnostics })
            }
        }
    }
}

/// A finished object file.
pub struct Object {
    object: Box<asmith_core::Object>,
    warnings: Vec<Diagnostic>,
}

impl Object {
    /// The warnings, and the text of `.print` directives.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The file's bytes.
    ///
    /// # Errors
    /// If the object is too large for its format.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.write_to(&mut bytes).map(|()| bytes).map_err(Error::general)
    }

    /// Writes the file. It does its own buffering.
    ///
    /// # Errors
    /// If `out` fails, or the object is too large for its format.
    pub fn write_to(&self, mut out: impl Write) -> io::Result<()> {
        self.object.write(&mut out)
    }
}
