//! The rule for make that says which files an output was made from.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Whose way of escaping a path to follow.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Escapes {
    /// gas leaves a `#` as it is.
    Gas,
    Make,
}

/// `target` is escaped already. A file that was read twice is listed once.
pub fn make_rule(target: &[u8], sources: &[PathBuf], escapes: Escapes) -> Vec<u8> {
    let mut seen = BTreeSet::new();
    let mut rule = [target, b":"].concat();
    for source in sources.iter().filter(|source| source.as_os_str() != "-" && seen.insert(*source)) {
        rule.push(b' ');
        rule.extend(escaped(source, escapes));
    }
    rule.push(b'\n');
    rule
}

/// An empty rule for each file, so that make goes on if one has been deleted.
pub fn phony_targets(sources: &[PathBuf]) -> Vec<u8> {
    sources.iter().flat_map(|source| [b"\n", &escaped(source, Escapes::Make)[..], b":\n"].concat()).collect()
}

/// make halves the backslashes before a blank, and takes all others as they are.
pub fn escaped(path: &Path, escapes: Escapes) -> Vec<u8> {
    let mut text = Vec::new();
    let mut backslashes = 0;
    for &byte in path.as_os_str().as_encoded_bytes() {
        match byte {
            b' ' | b'\t' => text.extend(std::iter::repeat_n(b'\\', backslashes + 1)),
            b'#' if escapes != Escapes::Gas => text.push(b'\\'),
            b'$' => text.push(b'$'),
            _ => {}
        }
        text.push(byte);
        backslashes = if byte == b'\\' { backslashes + 1 } else { 0 };
    }
    text.extend(std::iter::repeat_n(b'\\', backslashes));
    text
}
