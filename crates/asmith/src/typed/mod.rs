//! Typed calls: the methods of [`Assembler`] that do what statements do, with no text made or parsed.

mod data;
mod debug;
mod instructions;
mod sections;
mod symbols;

use std::panic::Location as CallSite;

use asmith_core::Location;
use asmith_core::handle::Owner;
use hashbrown::HashMap;

pub use self::debug::{Cfi, Line};
pub use self::instructions::AnyMnemonic;
#[cfg(any(feature = "x86", feature = "aarch64", feature = "riscv"))]
pub(crate) use self::instructions::{Destination, Sealed, mnemonic_type};
pub use self::sections::Section;
pub use self::symbols::Attribute;
use crate::parser::Parser;
use crate::{Assembler, Error};

/// The location of each place in the caller's Rust source that has made a call, by the address of its record.
pub(crate) type CallSites = HashMap<usize, Location>;

impl Assembler {
    /// Runs the body of a typed call. Its faults, now or at layout, are given the place of the call.
    #[inline]
    #[track_caller]
    pub(crate) fn call<T>(
        &mut self,
        body: impl FnOnce(&mut Parser, Owner) -> asmith_core::Result<T>,
    ) -> Result<T, Error> {
        self.enter_call(CallSite::caller());
        let parser = &mut self.parser;
        let ready = parser.check_is_assembling().and_then(|()| parser.out.check_size(0));
        ready.and_then(|()| body(parser, self.owner)).map_err(|error| self.refusal(error))
    }

    #[inline]
    fn enter_call(&mut self, site: &'static CallSite<'static>) {
        let known = self.call_sites.get(&std::ptr::from_ref(site).addr()).copied();
        let location = known.unwrap_or_else(|| self.add_call_site(site));
        self.parser.out.set_location(location);
    }

    #[cold]
    fn add_call_site(&mut self, site: &'static CallSite<'static>) -> Location {
        let location = self.parser.location_for(site.file(), site.line());
        self.call_sites.insert(std::ptr::from_ref(site).addr(), location);
        location
    }

    #[cold]
    fn refusal(&self, error: asmith_core::Error) -> Error {
        Error { diagnostics: vec![self.parser.locate_call(error)] }
    }
}
