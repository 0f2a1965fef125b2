//! The names that C++ and Rust source gives to symbols.

use std::fmt::{self, Write};

/// A name can mention its own parts, so a short one may stand for any amount of text.
const LONGEST: usize = 4096;

struct Bounded(String);

impl Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.push_str(text);
        if self.0.len() > LONGEST { Err(fmt::Error) } else { Ok(()) }
    }
}

/// `None` if the name is not mangled.
pub fn demangled(name: &[u8]) -> Option<String> {
    let (name, mut text) = (str::from_utf8(name).ok()?, Bounded(String::new()));
    let is_of = |scheme: &str| name.starts_with('_') && name.trim_start_matches('_').starts_with(scheme);
    // Rust's older names are C++'s, with a hash as their last part.
    if (is_of("R") || is_of("ZN") && name.contains("17h"))
        && let Ok(name) = rustc_demangle::try_demangle(name)
    {
        write!(text, "{name:#}").ok()?;
    } else if is_of("Z") {
        cpp_demangle::Symbol::new(name).ok()?.structured_demangle(&mut text, &Default::default()).ok()?;
    } else if name.starts_with('?') && name.len() < LONGEST / 8 {
        return msvc_demangler::demangle(name, msvc_demangler::DemangleFlags::NAME_ONLY).ok();
    } else {
        return None;
    }
    Some(text.0)
}
