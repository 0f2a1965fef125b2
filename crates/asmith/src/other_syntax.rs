//! Text for another instruction set or another assembler.
//!
//! The test is to assemble the line for each target, so it knows all that the tables know.

use std::ops::Range;

use asmith_gas::first_word;
use asmith_syntax::Cursor;

use crate::Architecture::{self, AArch64, I686, RiscV64, X86_64};
use crate::{Builder, Diagnostic, Limits, Note, Severity, Target};

/// How many of the first errors are looked at.
const MOST_ERRORS: usize = 32;
/// How many of their lines are tried on other targets, which takes far longer.
const MOST_TRIALS: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Syntax {
    architecture: Architecture,
    is_intel: bool,
}

const SYNTAXES: [Syntax; 6] = [
    Syntax { architecture: X86_64, is_intel: false },
    Syntax { architecture: X86_64, is_intel: true },
    Syntax { architecture: I686, is_intel: false },
    Syntax { architecture: I686, is_intel: true },
    Syntax { architecture: AArch64, is_intel: false },
    Syntax { architecture: RiscV64, is_intel: false },
];

/// Adds a note to the first error that is explained by what explains most of them.
pub(crate) fn name_other_syntax(diagnostics: &mut [Diagnostic], own: Architecture) {
    let errors = diagnostics.iter_mut().filter(|diagnostic| diagnostic.severity == Severity::Error);
    let mut trials = 0..MOST_TRIALS;
    let mut errors: Vec<_> = errors.take(MOST_ERRORS).map(|error| (causes(error, own, &mut trials), error)).collect();
    let all: Vec<_> = errors.iter().flat_map(|(causes, _)| causes).collect();
    let votes = |cause: &&&String| all.iter().filter(|other| other == cause).count();
    // Reversed, since the last of equals wins.
    let Some(likeliest) = all.iter().rev().max_by_key(votes).map(|&cause| cause.clone()) else { return };
    if let Some((_, error)) = errors.iter_mut().find(|(causes, _)| causes.contains(&likeliest)) {
        error.notes.insert(0, Note::new(None, likeliest));
    }
}

/// What could explain `error`, the likeliest first.
fn causes(error: &Diagnostic, own: Architecture, trials: &mut Range<usize>) -> Vec<String> {
    let Some(line) = error.marked().filter(|excerpt| excerpt.is_whole()).map(|excerpt| excerpt.text()) else {
        return Vec::new();
    };
    if let Some(cause) = unsupported_syntax(line, own) {
        return vec![cause.to_owned()];
    }
    let is_instruction = first_word(line).0.first().is_some_and(u8::is_ascii_alphabetic);
    if !is_instruction || trials.next().is_none() {
        return Vec::new();
    }
    // An error that the line alone does not give comes from what precedes it.
    let is_current = |syntax: &Syntax| syntax.architecture == own && syntax.errors(line).contains(&error.message);
    let Some(current) = SYNTAXES.into_iter().find(is_current) else { return Vec::new() };
    let mut fitting: Vec<_> = SYNTAXES.into_iter().filter(|&other| other != current && other.accepts(line)).collect();
    fitting.sort_by_key(|other| other.architecture != own);
    fitting.into_iter().map(|other| other.advice(own)).collect()
}

/// Recognises the usual lines of languages that asmith has no target for.
fn unsupported_syntax(line: &[u8], own: Architecture) -> Option<&'static str> {
    const NASM_FIRST: &[&str] = &["section", "segment", "global", "extern", "bits", "default", "db", "dw", "dd", "dq"];
    const NASM_SECOND: &[&str] = &["db", "dw", "dd", "dq", "equ", "resb", "resw", "resd", "resq", "proc", "endp"];
    const ARM_FIRST: &[&str] = &[".syntax", ".thumb", ".thumb_func", ".arm", ".fpu", "bx", "blx", "ldmfd", "stmfd"];
    let is_among = |word: &[u8], words: &[&str]| words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
    let (first, rest) = first_word(line);
    let mut rest = Cursor::new(rest);
    let has_list = rest.eat(b'{');
    let second = rest.word();
    let is_arm_register = matches!(second, [b'r', b'0'..=b'7']) || has_list && matches!(second, b"fp" | b"lr");
    if is_among(first, NASM_FIRST) || is_among(second, NASM_SECOND) {
        Some("this looks like NASM or MASM source; `asmith nasm' reads NASM's syntax")
    } else if is_among(first, ARM_FIRST) || is_arm_register && (own == AArch64 || has_list || line.contains(&b'#')) {
        Some("this looks like 32-bit Arm code; of Arm's instruction sets, asmith has only AArch64")
    } else {
        None
    }
}

impl Syntax {
    fn accepts(self, line: &[u8]) -> bool {
        // Intel syntax takes AT&T's `%eax` and `$1` too, and in both any other target's register is a symbol.
        let code = line.split(|&byte| byte == b'#').next().unwrap_or_default();
        let has_sigil = code.iter().any(|byte| b"%$".contains(byte));
        let is_plausible = match self {
            Self { is_intel: true, .. } => !has_sigil,
            Self { architecture: X86_64 | I686, .. } => has_sigil || !first_word(code).1.contains(&b','),
            _ => true,
        };
        is_plausible && self.errors(line).is_empty()
    }

    /// The errors of `line` alone, short of layout.
    fn errors(self, line: &[u8]) -> Vec<String> {
        let mut limits = Limits::default();
        limits.expansion = 0;
        limits.section_size = 1 << 12;

        let mut assembler = match Builder::new(Target::elf(self.architecture)).limits(limits).build() {
            Ok(assembler) => assembler,
            Err(left_out) => return vec![left_out.to_string()],
        };
        let preamble: &[u8] = if self.is_intel { b".intel_syntax noprefix\n" } else { b"" };
        assembler.source("", [preamble, line].concat());
        let errors = assembler.parser.abandon().into_iter().filter(|found| found.severity == Severity::Error);
        errors.map(|error| error.message).collect()
    }

    fn advice(self, own: Architecture) -> String {
        let (name, flag) = match (self.architecture, own) {
            (other, _) if other == own && self.is_intel => {
                return "this line is in Intel syntax; put `.intel_syntax noprefix' before it".to_owned();
            }
            (other, _) if other == own => return "this line is in AT&T syntax; put `.att_syntax' before it".to_owned(),
            (X86_64, I686) => ("x86-64", "--64"),
            (I686, X86_64) => ("32-bit x86", "--32"),
            (X86_64, _) => ("x86-64", "--target x86_64"),
            (I686, _) => ("32-bit x86", "--target i686"),
            (AArch64, _) => ("AArch64", "--target aarch64"),
            _ => ("RISC-V", "--target riscv64"),
        };
        let syntax = if self.is_intel { " in Intel syntax" } else { "" };
        format!("this line is valid for {name}{syntax}; {flag} chooses that target")
    }
}
