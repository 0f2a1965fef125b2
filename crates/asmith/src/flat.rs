//! Flat code, for JITs and patchers.

use std::fmt;

use asmith_formats::flat::Image;
use asmith_syntax::handle::Owner;

use crate::{Assembler, Diagnostic, Error, Label};

impl Assembler {
    /// Makes code that is ready to run at `address`, in place of an object file.
    ///
    /// `.text` comes first. The other loaded sections follow in the order of their first use, each at its alignment,
    /// and last a table of the addresses that the code loads through the GOT. Debug information, unwind tables and
    /// notes are left out. No instruction is rewritten or added, so a direct call must be able to reach its target.
    ///
    /// To learn the size before there is an address, use [`finish_layout`](Self::finish_layout).
    ///
    /// `resolver` gives the address of each symbol that is used but not defined. A weak one that it lacks is 0.
    ///
    /// ```
    /// use asmith::{Architecture, Assembler, Target};
    ///
    /// # #[cfg(feature = "bare-x86")] {
    /// let mut asm = Assembler::new(Target::elf(Architecture::X86_64))?;
    /// asm.source("patch", "call hook; resume: ret");
    /// let code = asm.finish_flat(0x40_1000, |name| (name == "hook").then_some(0x40_2000))?;
    /// assert_eq!(code.bytes(), [0xe8, 0xfb, 0x0f, 0, 0, 0xc3]);
    /// assert_eq!(code.symbol("resume"), Some(0x40_1005));
    /// # }
    /// # Ok::<(), asmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`finish`](Self::finish). Also if a symbol has no address or is out of reach, if `address` is less
    /// aligned than the code asks to be, or if the code uses thread-local storage.
    pub fn finish_flat(self, address: u64, mut resolver: impl FnMut(&str) -> Option<u64>) -> Result<Code, Error> {
        let owner = self.owner;
        let mut resolver = |name: &[u8]| resolver(str::from_utf8(name).ok()?);
        let (image, warnings, _) =
            self.finish_with(|out, isa| asmith_formats::flat::finish(out, isa, address, &mut resolver))?;
        Ok(Code { address, image, owner, warnings })
    }
}

/// Code and data with every address filled in, from [`Assembler::finish_flat`].
pub struct Code {
    pub(crate) address: u64,
    pub(crate) image: Image,
    pub(crate) owner: Owner,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl Code {
    /// Where the first byte belongs.
    pub fn address(&self) -> u64 {
        self.address
    }

    /// The bytes to put there.
    pub fn bytes(&self) -> &[u8] {
        &self.image.bytes
    }

    /// The address of a label, or the number that it was assigned. `None` if it has neither, or is another assembler's.
    pub fn label(&self, label: impl Into<Label>) -> Option<u64> {
        self.image.address_of(self.owner.id(label).ok()?)
    }

    /// Like [`label`](Self::label), by name. It finds local and `.L` labels too.
    pub fn symbol(&self, name: &str) -> Option<u64> {
        self.image.address_of(self.image.find(name.as_bytes())?)
    }

    /// The warnings, and the text of `.print` directives.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl fmt::Debug for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Code").field("address", &self.address).field("bytes", &self.bytes()).finish_non_exhaustive()
    }
}
