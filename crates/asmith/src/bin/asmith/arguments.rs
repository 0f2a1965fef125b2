//! The words of a command line, with response files expanded. Words are bytes: a path need not be UTF-8.

use std::ffi::{OsStr, OsString};
use std::path::PathBuf;

use asmith::gas_flags::os_string;

use crate::Failure;

/// How many `@file` arguments are read before a loop is assumed.
const MOST_RESPONSE_FILES: usize = 1000;

pub struct Arguments {
    /// The words still to come, last first.
    rest: Vec<OsString>,
    response_files: Vec<PathBuf>,
}

impl Arguments {
    pub fn new(mut words: Vec<OsString>) -> Self {
        words.reverse();
        Self { rest: words, response_files: Vec::new() }
    }

    /// The response files that were read.
    pub fn into_response_files(self) -> Vec<PathBuf> {
        self.response_files
    }

    /// Takes the next word as the value of `flag`.
    pub fn value_of(&mut self, flag: &str) -> Result<OsString, Failure> {
        self.next().unwrap_or_else(|| Err(format!("option `{flag}' requires an argument").into()))
    }

    /// Takes the next word, if there is one and it is no flag.
    pub fn next_unless_flag(&mut self) -> Option<OsString> {
        self.rest.pop_if(|word| !word.as_encoded_bytes().starts_with(b"-"))
    }

    fn expand(&mut self, path: PathBuf) -> Result<(), Failure> {
        if self.response_files.len() == MOST_RESPONSE_FILES {
            return Err(format!("too many response files; does @{} name itself?", path.display()).into());
        }
        let text = std::fs::read(&path).map_err(|error| format!("can't read {}: {error}", path.display()))?;
        self.response_files.push(path.clone());
        if text.contains(&0) {
            return Err(format!("the response file {} holds NUL bytes; save it as UTF-8", path.display()).into());
        }
        self.rest.extend(split_words(text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text)).into_iter().rev());
        Ok(())
    }
}

impl Iterator for Arguments {
    type Item = Result<OsString, Failure>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let word = self.rest.pop()?;
            let Some(path) = strip_prefix(&word, "@").filter(|path| !path.is_empty()) else { return Some(Ok(word)) };
            if let Err(failure) = self.expand(path.into()) {
                return Some(Err(failure));
            }
        }
    }
}

pub fn strip_prefix(word: &OsStr, prefix: &str) -> Option<OsString> {
    word.as_encoded_bytes().strip_prefix(prefix.as_bytes()).map(os_string)
}

/// Splits a response file at what C's `isspace` takes for white space. Quotes and backslashes keep it.
fn split_words(text: &[u8]) -> Vec<OsString> {
    let mut words = Vec::new();
    let mut word: Option<Vec<u8>> = None;
    let mut quote = None;
    let mut bytes = text.iter().copied();
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => word.get_or_insert_default().extend(bytes.next()),
            _ if quote == Some(byte) => quote = None,
            b'"' | b'\'' if quote.is_none() => {
                word.get_or_insert_default();
                quote = Some(byte);
            }
            b' ' | b'\t'..=b'\r' if quote.is_none() => words.extend(word.take()),
            _ => word.get_or_insert_default().push(byte),
        }
    }
    words.into_iter().chain(word).map(|word| os_string(&word)).collect()
}
