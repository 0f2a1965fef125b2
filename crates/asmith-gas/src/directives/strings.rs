//! Data that is written as text.

use asmith_core::{Error, Result};
use asmith_syntax::{Cursor, literal};

use crate::fast_lane::LineForm;
use crate::parser::Parser;

/// What follows each string.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Terminator {
    None,
    Zero,
}

impl Parser {
    /// `.ascii` and `.asciz`
    pub(super) fn byte_strings(&mut self, args: &mut Cursor<'_>, end: Terminator) -> Result<()> {
        let is_terminated = end == Terminator::Zero;
        self.cache.hint.form = LineForm::String { is_terminated };
        self.strings(args, 1, end)
    }

    /// Strings with characters of `width` bytes. Strings with no comma between them are one.
    pub(super) fn strings(&mut self, args: &mut Cursor<'_>, width: usize, end: Terminator) -> Result<()> {
        let is_terminated = end == Terminator::Zero;
        let bell = self.out.grammar().bell_escape;
        while !args.at_end() {
            let start = self.out.data_buffer().len();
            if args.eat(b'<') {
                let character = self.out.primary(args)?.as_constant().ok_or_else(|| args.expected(&"a number"))?;
                args.expect(b'>')?;
                self.out.integer(character, 1);
            } else if args.peek() != b',' {
                let out = self.out.data_buffer();
                literal::append_string(args, bell, out)?;
                while args.skip_blanks() == b'"' {
                    literal::append_string(args, bell, out)?;
                }
                out.extend(is_terminated.then_some(0));
            }
            if width > 1 {
                let out = self.out.data_buffer();
                let narrow = out.split_off(start);
                out.extend(narrow.into_iter().flat_map(|byte| u64::from(byte).to_le_bytes().into_iter().take(width)));
            }
            args.eat(b',');
        }
        Ok(())
    }

    /// `.base64 "text"...`
    pub(super) fn base64(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        self.for_each(args, |parser, args| {
            let start = args.position();
            let text = literal::string(args)?;
            decode_base64(&text, parser.out.data_buffer()).ok_or_else(|| {
                Error::new("invalid base64 string")
                    .at(args.span_from(start))
                    .with_help("expected groups of four characters, padded with `='")
            })
        })
    }
}

fn decode_base64(text: &[u8], out: &mut Vec<u8>) -> Option<()> {
    let (groups, []) = text.as_chunks::<4>() else { return None };
    for (index, group) in groups.iter().enumerate() {
        let padding = if index + 1 == groups.len() {
            group[2..].iter().rev().take_while(|&&byte| byte == b'=').count()
        } else {
            0
        };
        let bits =
            group[..4 - padding].iter().try_fold(0, |bits, &byte| Some(bits << 6 | sextet(byte)?))? << (6 * padding);
        out.extend_from_slice(&u32::to_be_bytes(bits)[1..4 - padding]);
    }
    Some(())
}

fn sextet(byte: u8) -> Option<u32> {
    Some(u32::from(match byte {
        b'A'..=b'Z' => byte - b'A',
        b'a'..=b'z' => byte - b'a' + 26,
        b'0'..=b'9' => byte - b'0' + 52,
        b'+' => 62,
        b'/' => 63,
        _ => return None,
    }))
}
