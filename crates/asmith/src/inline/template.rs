//! Reads templates, and puts operands into them.

use std::ops::Range;

use asmith_core::{Result, error};
use asmith_inline::Machine;

use super::Statement;
use super::fault::{Fault, Instance, Substitution};

/// What a `%` refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Referent {
    Operand(usize),
    Label(usize),
}

#[derive(Clone, Copy, Debug)]
enum Piece {
    Verbatim,
    Fixed(&'static str),
    /// `%=`.
    Unique,
    Reference(Referent, Option<u8>),
}

/// The pieces of a template, each with its place there. What a choice of dialect drops is left out.
#[derive(Clone, Debug, Default)]
pub(super) struct Template(Vec<(Piece, Range<usize>)>);

/// The modifiers of every ISA: an address, a bare constant, a label, a negated constant.
const COMMON_MODIFIERS: &str = "acln";

impl Template {
    pub fn parse(machine: &Machine, statement: &Statement) -> Result<Self> {
        let text = statement.template.as_bytes();
        if statement.is_basic {
            return Ok(Self(vec![(Piece::Verbatim, 0..text.len())]));
        }
        let mut pieces = Vec::new();
        // Within `{att|intel}`: where it opened, and which dialect's text this is.
        let mut group: Option<(usize, usize)> = None;
        let mut at = 0;
        while let Some(&byte) = text.get(at) {
            let is_wanted = group.is_none_or(|(_, dialect)| dialect == usize::from(statement.is_intel));
            let mut end = at + 1;
            match (byte, group) {
                (b'{', None) if machine.has_dialects => group = Some((at, 0)),
                (b'{', Some(_)) => {
                    return Err(Fault::new("nested dialect alternatives").at(at..end).with_help(BRACE_HELP));
                }
                (b'|', Some((start, dialect))) => group = Some((start, dialect + 1)),
                (b'}', Some(_)) => group = None,
                (b'%', _) if !is_wanted => end += 1,
                _ if !is_wanted => {}
                (b'%', _) => {
                    let piece = escape(machine, statement, &mut end).map_err(|fault| fault.at(at..end))?;
                    pieces.push((piece, at..end));
                }
                _ => {
                    end += text[end..].iter().take_while(|byte| !b"%{|}".contains(byte)).count();
                    pieces.push((Piece::Verbatim, at..end));
                }
            }
            at = end;
        }
        match group {
            Some((start, _)) => {
                Err(Fault::new("unterminated dialect alternatives").at(start..start + 1).with_help(BRACE_HELP))
            }
            None => Ok(Self(pieces)),
        }
    }

    /// The modifier and the place of each use of `wanted`.
    pub fn uses(&self, wanted: Referent) -> impl Iterator<Item = (Option<u8>, Range<usize>)> {
        self.0.iter().filter_map(move |(piece, range)| match *piece {
            Piece::Reference(referent, modifier) if referent == wanted => Some((modifier, range.clone())),
            _ => None,
        })
    }

    /// Makes the text. `unique` is for `%=`, and `print` gives the text of an operand under a modifier.
    pub fn instantiate(
        &self,
        template: &str,
        unique: u32,
        mut print: impl FnMut(Referent, Option<u8>) -> Result<String>,
    ) -> Result<Instance> {
        let mut instance = Instance { template: template.to_owned(), ..Instance::default() };
        for (piece, range) in &self.0 {
            let text = &mut instance.text;
            let start = text.len();
            match *piece {
                Piece::Verbatim => text.extend(&template.as_bytes()[range.clone()]),
                Piece::Fixed(fixed) => text.extend(fixed.bytes()),
                Piece::Unique => text.extend(unique.to_string().bytes()),
                Piece::Reference(referent, modifier) => {
                    text.extend(print(referent, modifier).map_err(|fault| fault.at(range.clone()))?.bytes());
                }
            }
            let is_verbatim = matches!(piece, Piece::Verbatim);
            instance.parts.push(Substitution { text: start..text.len(), template: range.clone(), is_verbatim });
        }
        Ok(instance)
    }
}

const BRACE_HELP: &str = "write `%{' and `%}' for plain braces";
const PERCENT_HELP: &str = "write `%%' for a plain percent sign";

/// Reads what follows a `%`, from `at`, and moves `at` past it even if it is at fault.
fn escape(machine: &Machine, statement: &Statement, at: &mut usize) -> Result<Piece> {
    let Some(first) = statement.template[*at..].chars().next() else {
        return Err(Fault::new("the template ends in `%'").with_help(PERCENT_HELP));
    };
    if first.is_ascii_digit() || first == '[' {
        return Ok(Piece::Reference(referent(statement, at)?, None));
    }
    *at += first.len_utf8();
    match first {
        '%' => Ok(Piece::Fixed("%")),
        '{' => Ok(Piece::Fixed("{")),
        '|' => Ok(Piece::Fixed("|")),
        '}' => Ok(Piece::Fixed("}")),
        '=' => Ok(Piece::Unique),
        '*' if machine.has_dialects => Ok(Piece::Fixed(if statement.is_intel { "" } else { "*" })),
        'v' if machine.has_dialects => Ok(Piece::Fixed(if statement.has_avx { "v" } else { "" })),
        ';' if machine.has_dialects => Ok(Piece::Fixed("")),
        _ if first.is_ascii_alphabetic() => {
            let referent = referent(statement, at)?;
            if !COMMON_MODIFIERS.contains(first) && !machine.modifiers.contains(first) {
                let help = format!("expected one of the letters {COMMON_MODIFIERS}{}", machine.modifiers);
                return Err(error!("unknown modifier `{first}' for this target").with_help(help));
            }
            Ok(Piece::Reference(referent, Some(first as u8)))
        }
        _ => Err(error!("invalid `%{}' in the template", first.escape_default()).with_help(PERCENT_HELP)),
    }
}

/// Reads a number or a `[name]`.
fn referent(statement: &Statement, at: &mut usize) -> Result<Referent> {
    let text = &statement.template[*at..];
    if let Some(rest) = text.strip_prefix('[') {
        let (name, _) = rest.split_once(']').ok_or_else(|| Fault::new("missing `]' after an operand's name"))?;
        *at += name.len() + 2;
        let label = || statement.labels.iter().position(|(label, _)| !name.is_empty() && label == name);
        let found = statement.operand_named(name).map(Referent::Operand).or_else(|| label().map(Referent::Label));
        return found.ok_or_else(|| error!("no operand or label is called `{name}'"));
    }
    let digits = &text[..text.bytes().take_while(u8::is_ascii_digit).count()];
    if digits.is_empty() {
        return Err(Fault::new("an operand's number or name is missing after a modifier").with_help(PERCENT_HELP));
    }
    *at += digits.len();
    // An output with `+` counts again, as an input after all the others.
    let operands = || statement.operands.iter().enumerate();
    let again = operands().filter(|(_, operand)| operand.constraint.contains('+'));
    let all = operands().chain(again).map(|(index, _)| Referent::Operand(index));
    let all: Vec<Referent> = all.chain((0..statement.labels.len()).map(Referent::Label)).collect();
    digits.parse().ok().and_then(|number: usize| all.get(number).copied()).ok_or_else(|| {
        let help = match all.len() {
            0 => "the statement has no operands".to_owned(),
            count => format!("expected a number from 0 to {}", count - 1),
        };
        error!("operand number {digits} is out of range").with_help(help)
    })
}
