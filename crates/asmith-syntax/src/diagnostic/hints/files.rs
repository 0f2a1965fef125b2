//! Files that are not assembly source, or not yet.

use asmith_core::{Error, error, lossy};

use crate::{Cursor, Note};

const FOR_THE_LINKER: &str = "give it to the linker, or to `asmith dis' to see its source";
const SAVE_AS_UTF_8: &str = "save it as UTF-8";

/// The bytes that each kind of file starts with, its name and what to do with it.
const SIGNATURES: &[(&[u8], &str, &str)] = &[
    (b"\x7fELF", "an ELF object file or program", FOR_THE_LINKER),
    (b"\xcf\xfa\xed\xfe", "a Mach-O object file or program", FOR_THE_LINKER),
    (b"\xca\xfe\xba\xbe", "a universal Mach-O file", "give it to the linker"),
    (b"!<arch>\n", "an archive of object files", "give it to the linker"),
    (b"BC\xc0\xde", "LLVM bitcode", "compile it with clang"),
    (b"\x1f\x8b\x08", "compressed with gzip", "unpack it first"),
    (b"\xff\xfe\0\0", "encoded in UTF-32", SAVE_AS_UTF_8),
    (b"\0\0\xfe\xff", "encoded in UTF-32", SAVE_AS_UTF_8),
    (b"\xff\xfe", "encoded in UTF-16", SAVE_AS_UTF_8),
    (b"\xfe\xff", "encoded in UTF-16", SAVE_AS_UTF_8),
];

/// The one error for a file that starts with `text`, if that shows it to be something other than source.
pub fn not_source(text: &[u8]) -> Option<Error> {
    let (kind, remedy) = match text {
        [1..=0x7e, 0, 1..=0x7e, 0, ..] | [0, 1..=0x7e, 0, 1..=0x7e, ..] => ("encoded in UTF-16", SAVE_AS_UTF_8),
        [b'\t' | b'.' | b'#' | b' ' | b'\n', ..] => return None,
        _ => SIGNATURES.iter().find(|(start, ..)| text.starts_with(start)).map(|&(_, kind, remedy)| (kind, remedy))?,
    };
    Some(error!("this file is {kind}, and cannot be read as assembly source").with_help(remedy))
}

/// A note for the first error in a file, if its `text` has lines for the C preprocessor.
pub fn missing_preprocessor(file: &[u8], text: &[u8]) -> Option<Note> {
    let directive = text.split(|&byte| byte == b'\n').find_map(preprocessor_directive)?;
    let compiler = if is_for_preprocessor(file) { "cc -c" } else { "cc -c -x assembler-with-cpp" };
    let message = format!(
        "the file has `#{}' lines, which are comments here; run the C preprocessor on it, as `{compiler}' does",
        lossy(directive)
    );
    Some(Note::new(None, message))
}

/// Whether a compiler would run the C preprocessor on a file of this name.
pub fn is_for_preprocessor(file: &[u8]) -> bool {
    file.ends_with(b".S") || file.ends_with(b".sx")
}

/// The error for a `line` that is a conditional of the C preprocessor.
pub fn unprocessed_conditional(line: &[u8]) -> Option<Error> {
    let name = preprocessor_directive(line).filter(|&name| name != b"define" && name != b"include")?;
    let error = error!("`#{}' is only a comment here, so both of its arms would be assembled", lossy(name));
    Some(error.with_help("use `asmith build' or `cc -c', which run the C preprocessor on a .S file"))
}

/// Tells `#define X` from a comment such as `# define the table`.
fn preprocessor_directive(line: &[u8]) -> Option<&[u8]> {
    let mut cursor = Cursor::new(line.trim_ascii_start().strip_prefix(b"#")?);
    let is_attached = cursor.peek().is_ascii_alphabetic();
    let name = cursor.word();
    let is_directive = match name {
        b"include" => matches!(cursor.skip_blanks(), b'<' | b'"'),
        b"ifdef" | b"ifndef" => true,
        b"endif" => cursor.at_end() || cursor.peek() == b'/',
        b"if" if cursor.eat_word("defined") => true,
        b"define" | b"if" => is_attached || cursor.word().iter().all(|byte| !byte.is_ascii_lowercase()),
        _ => false,
    };
    is_directive.then_some(name)
}
