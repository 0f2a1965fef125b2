//! Typed calls: the methods of [`Assembler`] that do what statements do, with no text made or parsed.

mod data;
mod debug;
mod instructions;
mod sections;
mod symbols;
mod thread_local;
mod unwind;

use std::panic::Location as CallSite;

use asmith_core::{Location, Report, SymbolId};
use asmith_gas::Parser;
use asmith_syntax::handle::Owner;
use hashbrown::HashMap;

use crate::{Assembler, Error};

pub use self::debug::{Cfi, Line};
pub use self::instructions::AnyMnemonic;
#[cfg(any(feature = "bare-x86", feature = "bare-aarch64", feature = "bare-riscv"))]
pub(crate) use self::instructions::{Destination, Sealed, mnemonic_type};
pub use self::sections::Section;
pub use self::symbols::Attribute;
pub(crate) use self::symbols::checked_name;
pub use self::thread_local::ThreadModel;
pub use self::unwind::Seh;

/// How many call sites are found without hashing.
const RECENT_SITES: usize = 64;

/// What is kept of the typed calls so far.
pub(crate) struct Calls {
    /// The location of each place in the caller's Rust source that has made one, by the address of its record.
    sites: HashMap<usize, Location>,
    /// Entries of `sites`, each at the index that its address gives.
    recent_sites: [(usize, Location); RECENT_SITES],
    /// The unnamed labels in the values of assignments.
    awaited: Vec<(SymbolId, Location)>,
    /// For Mach-O: the two ends of each distance in data.
    distances: Vec<(SymbolId, SymbolId)>,
    /// The last label that was placed where an instruction would first be aligned.
    label_after_data: Option<(SymbolId, asmith_core::section::Position)>,
}

impl Default for Calls {
    fn default() -> Self {
        Self {
            sites: HashMap::new(),
            recent_sites: [Default::default(); RECENT_SITES],
            awaited: Vec::new(),
            distances: Vec::new(),
            label_after_data: None,
        }
    }
}

impl Assembler {
    /// Runs the body of a typed call. Its faults, now or at layout, are given the place of the call.
    #[inline(always)]
    #[track_caller]
    pub(crate) fn call<T>(
        &mut self,
        body: impl FnOnce(&mut Parser, Owner) -> asmith_core::Result<T>,
    ) -> Result<T, Error> {
        self.enter_call(CallSite::caller());
        let parser = &mut self.parser;
        if let Err(error) = parser.check_is_assembling().and_then(|()| parser.out.check_size(0)) {
            return Err(self.refusal(error));
        }
        match body(parser, self.owner) {
            Ok(_) if self.parser.out.has_reports() => Err(self.refuse_warnings()),
            result => result.map_err(|error| self.refusal(error)),
        }
    }

    #[inline(always)]
    fn enter_call(&mut self, site: &'static CallSite<'static>) {
        let address = std::ptr::from_ref(site).addr();
        let index = address / align_of::<CallSite<'_>>() % RECENT_SITES;
        if self.calls.recent_sites[index].0 != address {
            self.calls.recent_sites[index] = (address, self.location_of(site));
        }
        self.parser.out.set_location(self.calls.recent_sites[index].1);
    }

    #[cold]
    fn location_of(&mut self, site: &'static CallSite<'static>) -> Location {
        let entry = self.calls.sites.entry(std::ptr::from_ref(site).addr());
        *entry.or_insert_with(|| self.parser.out.sources.location_for(site.file(), site.line()))
    }

    /// A warning is gas's leniency toward old text. From a compiler it is a bug.
    /// The call has had its effect by now, so the error stands for the whole object too.
    #[cold]
    fn refuse_warnings(&mut self) -> Error {
        let mut diagnostics = Vec::new();
        for report in self.parser.out.take_reports() {
            diagnostics.push(self.locate_call(report.error.clone()));
            self.parser.out.sources.report(Report { is_error: true, ..report });
        }
        Error { diagnostics }
    }

    /// Reports each label that a symbol was assigned but that was never placed. Layout finds the other uses.
    pub(crate) fn check_awaited_labels(&mut self) {
        for &(label, location) in &self.calls.awaited {
            if !self.parser.out.is_defined(label) {
                self.parser.out.report(location, asmith_core::error!("a label is used but never placed"));
            }
        }
    }

    #[cold]
    fn refusal(&self, error: asmith_core::Error) -> Error {
        Error { diagnostics: vec![self.locate_call(error)] }
    }

    /// An error of the current call, with its place.
    pub(crate) fn locate_call(&self, error: asmith_core::Error) -> crate::Diagnostic {
        let out = &self.parser.out;
        crate::Diagnostic::locate(&out.sources.history, &Report { is_error: true, location: out.location(), error })
    }
}
