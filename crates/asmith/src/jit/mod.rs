//! Code for a JIT: laid out first, and then placed wherever memory is found for it.
//!
//! ```
//! # #[cfg(feature = "bare-x86")] {
//! use asmith::Assembler;
//! use asmith::jit::Options;
//!
//! let mut asm = Assembler::new("x86_64".parse()?)?;
//! asm.source("stub", "entry: incq count(%rip); jmp hook; .data; count: .quad 0");
//! let layout = asm.finish_layout(Options::new().veneers(true))?;
//! assert_eq!((layout.size(), layout.symbol("count")), (4096 + 8, Some(4096)));
//! assert!(layout.imports().eq(["hook"]));
//!
//! let code = layout.place(0x7000_0000_0000, |_| Some(0x40_0000))?;
//! assert_eq!(code.bytes().len(), layout.size());
//! # }
//! # Ok::<(), asmith::Error>(())
//! ```

mod jump;

use std::fmt;
use std::ops::Range;

use asmith_core::{Report, SymbolId};
use asmith_formats::flat::{self, Arrangement, Extras, Unlinked};
use asmith_syntax::handle::Owner;
use asmith_syntax::source::History;

use crate::{Architecture, Assembler, Code, Diagnostic, Error, Label};

pub use self::jump::PatchableJump;

/// The choices of [`Assembler::finish_layout`].
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Options {
    page_size: Option<u32>,
    veneers: bool,
}

impl Options {
    /// No veneers, and the largest size of page that the architecture commonly has: 64 KiB on AArch64, and 4 KiB elsewhere.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sections with different permissions start this far apart, or a multiple of it. A size of 1 packs them.
    pub fn page_size(self, bytes: u32) -> Self {
        Self { page_size: Some(bytes), ..self }
    }

    /// Whether to leave room for a veneer to each outside target of a call. It is used only if the call cannot reach.
    /// A veneer changes `x16` on AArch64 and `t1` on RISC-V, as the ABIs allow.
    pub fn veneers(self, on: bool) -> Self {
        Self { veneers: on, ..self }
    }
}

impl Assembler {
    /// Lays the code out for a JIT, which can then [place](Layout::place) it any number of times.
    ///
    /// Code comes first, then constants, then variables, each on pages of their own.
    ///
    /// # Errors
    /// As for [`finish`](Self::finish). Also if the code has thread-local data, or the size of a page is no power of two.
    pub fn finish_layout(self, options: Options) -> Result<Layout, Error> {
        let usual = if self.target.architecture() == Architecture::AArch64 { 1 << 16 } else { 1 << 12 };
        let (page_size, owner) = (options.page_size.unwrap_or(usual), self.owner);
        if !page_size.is_power_of_two() {
            return Err(Error::general(format!("the page size {page_size} is not a power of 2")));
        }
        let ((code, arrangement), warnings, history) = self.finish_with(|out, isa| {
            let (code, mut reports) = flat::prepare(out, isa, Extras { frames: true, veneers: options.veneers });
            let arranged =
                code.map(|code| Arrangement::paged(&code, page_size.into()).map(|arrangement| (code, arrangement)));
            (arranged.and_then(|arranged| arranged.map_err(|report| reports.push(report)).ok()), reports)
        })?;
        let imports = code.imports().map(|name| String::from_utf8_lossy(&name).into_owned()).collect();
        Ok(Layout { code, arrangement, imports, owner, warnings, history })
    }
}

/// Code and data whose sizes and offsets are settled, and that have no address yet.
pub struct Layout {
    code: Unlinked,
    arrangement: Arrangement,
    imports: Vec<String>,
    owner: Owner,
    warnings: Vec<Diagnostic>,
    history: History,
}

impl Layout {
    /// How many bytes the code takes, wherever it is placed.
    pub fn size(&self) -> usize {
        self.arrangement.end as usize
    }

    /// What its address must be a multiple of. To set permissions, start it on a page too.
    pub fn alignment(&self) -> usize {
        self.arrangement.alignment as usize
    }

    /// The sections that are not empty, by offset. `.veneers` and `.got` are the tables that placing fills.
    pub fn sections(&self) -> impl Iterator<Item = Section<'_>> {
        self.arrangement.regions.iter().map(Section)
    }

    /// Where the call frame information is, if there is any. It ends in a zero, as libgcc's `__register_frame` wants.
    pub fn eh_frame(&self) -> Option<Range<usize>> {
        self.sections().find(|section| section.0.is_frames).map(Section::range)
    }

    /// The offset of a label. `None` if it is no place in the code, or is another assembler's.
    pub fn label(&self, label: impl Into<Label>) -> Option<usize> {
        self.offset_of(self.owner.id(label).ok()?)
    }

    /// Like [`label`](Self::label), by name.
    pub fn symbol(&self, name: &str) -> Option<usize> {
        self.offset_of(self.code.find(name.as_bytes())?)
    }

    fn offset_of(&self, symbol: SymbolId) -> Option<usize> {
        usize::try_from(self.code.address_of(symbol, &self.arrangement)?).ok()
    }

    /// The outside symbols that the code uses. Placing asks the resolver for each, once.
    pub fn imports(&self) -> impl Iterator<Item = &str> {
        self.imports.iter().map(String::as_str)
    }

    /// The warnings, and the text of `.print` directives.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Makes the bytes for `address`. `resolver` gives the address of each import. A weak one that it lacks is 0.
    ///
    /// # Errors
    /// If `address` is not aligned, or a symbol has no address or is out of reach. The layout can be placed again.
    pub fn place(&self, address: u64, mut resolver: impl FnMut(&str) -> Option<u64>) -> Result<Code, Error> {
        let locate = |reports: Vec<Report>| Error {
            diagnostics: reports.iter().map(|report| Diagnostic::locate(&self.history, report)).collect(),
        };
        let arrangement = self.arrangement.at(address).map_err(|report| Error::general(report.error))?;
        let image = self.code.link(&arrangement, &mut |name| resolver(str::from_utf8(name).ok()?)).map_err(locate)?;
        Ok(Code { address, image, owner: self.owner, warnings: Vec::new() })
    }
}

impl fmt::Debug for Layout {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Layout").field("sections", &self.arrangement.regions).finish_non_exhaustive()
    }
}

/// One section of a [`Layout`]. Every section may be read.
#[derive(Clone, Copy, Debug)]
pub struct Section<'a>(&'a flat::Region);

impl<'a> Section<'a> {
    /// Its name, such as `.text`.
    pub fn name(self) -> &'a str {
        &self.0.name
    }

    /// Its offsets in the code.
    pub fn range(self) -> Range<usize> {
        self.0.range.start as usize..self.0.range.end as usize
    }

    /// Whether the program writes to it.
    pub fn is_writable(self) -> bool {
        self.0.permissions.is_writable
    }

    /// Whether it holds code.
    pub fn is_executable(self) -> bool {
        self.0.permissions.is_executable
    }
}
