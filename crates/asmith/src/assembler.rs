//! One object in the making, and the finished object.

use std::fmt;
use std::io::{self, Read, Write};
use std::path::Path;

use asmith_core::{Emitter, Isa, Location, Report};
use asmith_gas::Parser;
use asmith_syntax::handle::Owner;

use crate::typed::Calls;
use crate::{Builder, Diagnostic, Error, Target};

/// Takes text and typed calls, in any mixture, and makes one object or one piece of flat code of them.
///
/// Faults in text are kept for [`finish`](Self::finish). A typed call returns its own, with the file and line of the
/// call. Every typed call refuses the labels of another assembler, and the modifiers of another ISA.
///
/// What text would only warn about, such as an `ldp` into one register twice, fails a typed call and then `finish` too.
/// After any other refusal the assembler is still usable.
pub struct Assembler {
    pub(crate) parser: Parser,
    pub(crate) target: Target,
    pub(crate) owner: Owner,
    pub(crate) calls: Calls,
    #[cfg(feature = "cpp")]
    pub(crate) preprocessor: Option<crate::cpp::Running>,
    #[cfg(feature = "inline")]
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
        self.run(name.as_bytes(), &mut text, size).unwrap_or_else(|_| unreachable!("reading a slice cannot fail"));
    }

    /// Like [`source`](Self::source), but reads the text a piece at a time.
    ///
    /// # Errors
    /// If `reader` fails. Then [`finish`](Self::finish) fails too.
    pub fn read_source(&mut self, name: &str, mut reader: impl Read) -> io::Result<()> {
        self.run(name.as_bytes(), &mut reader, usize::MAX)
    }

    /// Like [`read_source`](Self::read_source), for the content of the file at `path`. Debug information gets the
    /// path's bytes, even if they are not UTF-8.
    ///
    /// # Errors
    /// If `reader` fails. Then [`finish`](Self::finish) fails too.
    pub fn read_file(&mut self, path: &Path, mut reader: impl Read) -> io::Result<()> {
        self.run(path.as_os_str().as_encoded_bytes(), &mut reader, usize::MAX)
    }

    fn run(&mut self, path: &[u8], reader: &mut dyn Read, size: usize) -> io::Result<()> {
        let name = String::from_utf8_lossy(path);
        self.parser.warn_if_ended(&name);
        self.feed(path, reader, size).inspect_err(|error| {
            let error = asmith_core::error!("can't read {name}: {error}");
            self.parser.out.sources.report(Report { is_error: true, location: Location::default(), error });
        })
    }

    fn feed(&mut self, path: &[u8], reader: &mut dyn Read, size: usize) -> io::Result<()> {
        #[cfg(feature = "cpp")]
        if let Some(preprocessor) = &mut self.preprocessor {
            let mut source = Vec::new();
            reader.read_to_end(&mut source)?;
            let text = preprocessor.run(path, &source, &mut self.parser.out.sources).unwrap_or_default();
            // Under the source's own name, lines for the preprocessor would look as if it had not run.
            return self.parser.run(b"{preprocessed}", &mut &text[..], text.len());
        }
        self.parser.run(path, reader, size)
    }

    /// The text that the preprocessor makes of a source, and its warnings.
    #[cfg(feature = "build")]
    pub(crate) fn preprocess(mut self, path: &Path, source: &[u8]) -> Result<(Vec<u8>, Vec<Diagnostic>), Error> {
        let mut preprocessor = self.preprocessor.take();
        let text = preprocessor.as_mut().and_then(|preprocessor| {
            preprocessor.run(path.as_os_str().as_encoded_bytes(), source, &mut self.parser.out.sources)
        });
        let mut diagnostics = self.parser.abandon();
        preprocessor.iter().for_each(|preprocessor| preprocessor.point(&mut diagnostics));
        match text {
            Some(text) => Ok((text, diagnostics)),
            None => Err(Error { diagnostics }),
        }
    }

    /// Lays the object out.
    ///
    /// # Errors
    /// With every fault found in the source.
    pub fn finish(mut self) -> Result<Object, Error> {
        let (lines, mut listing) = (self.parser.listing.take(), None);
        self.anchor_distances();
        let (object, warnings, _) = self.finish_with(|out, isa| {
            asmith_formats::Object::finish_and_inspect(out, isa, |state, sections| {
                listing = lines.map(|lines| lines.print(state, sections))
            })
        })?;
        Ok(Object { object: Box::new(object), warnings, listing })
    }

    /// Ends the input, and gives what `lay_out` makes of it, with the warnings and what can locate later faults.
    pub(crate) fn finish_with<T>(
        mut self,
        lay_out: impl FnOnce(Emitter, &mut dyn Isa) -> (Option<T>, Vec<Report>),
    ) -> Result<(T, Vec<Diagnostic>, asmith_syntax::source::History), Error> {
        self.check_awaited_labels();
        let (mut isa, out) = self.parser.finish();
        let (made, mut diagnostics, history) = out.finish_with_history(&mut *isa, lay_out);
        if made.is_none() {
            crate::other_syntax::name_other_syntax(&mut diagnostics, self.target.architecture());
        }
        #[cfg(feature = "cpp")]
        self.preprocessor.iter().for_each(|preprocessor| preprocessor.point(&mut diagnostics));
        match made {
            Some(made) => Ok((made, diagnostics, history)),
            None => Err(Error { diagnostics }),
        }
    }
}

impl fmt::Debug for Assembler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Assembler").field("target", &self.target).finish_non_exhaustive()
    }
}

/// A finished object file.
pub struct Object {
    pub(crate) object: Box<asmith_formats::Object>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) listing: Option<Vec<u8>>,
}

impl Object {
    /// The warnings, and the text of `.print` directives.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// The text that [`Builder::listing`] asked for.
    pub fn listing(&self) -> Option<&[u8]> {
        self.listing.as_deref()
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

impl fmt::Debug for Object {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Object").field("diagnostics", &self.warnings).finish_non_exhaustive()
    }
}
