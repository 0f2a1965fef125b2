//! The parameters of a macro, and how the text of a call is split among them.

use std::ops::Range;

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::{Cursor, END, MacroSyntax, is_name_start};

use wide::u8x16;

use super::template::CHUNK;
use super::{darwin, squeezed};
use crate::parser::Parser;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Qualifier {
    Optional,
    Required,
    /// Takes all that is left of the call.
    Rest,
}

pub(super) struct Parameter {
    pub name: Vec<u8>,
    default: Vec<u8>,
    qualifier: Qualifier,
}

impl Parameter {
    pub fn named(name: &[u8]) -> Option<Self> {
        let is_name = name.first().is_some_and(|&first| is_name_start(first));
        is_name.then(|| Self { name: name.to_vec(), default: Vec::new(), qualifier: Qualifier::Optional })
    }
}

/// Among so few parameters, a search is quicker than hashing.
const SEARCHED: usize = 16;

/// The parameters of one macro.
#[derive(Default)]
pub(super) struct Parameters {
    list: Vec<Parameter>,
    /// Of those after the first [`SEARCHED`].
    indices: hashbrown::HashMap<Vec<u8>, usize>,
}

impl Parameters {
    pub fn only(parameter: Parameter) -> Self {
        Self { list: vec![parameter], ..Self::default() }
    }

    fn push(&mut self, parameter: Parameter) {
        if self.list.len() >= SEARCHED {
            self.indices.insert(parameter.name.clone(), self.list.len());
        }
        self.list.push(parameter);
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    #[inline]
    pub fn index_of(&self, name: &[u8]) -> Option<usize> {
        let is_named = |known: &Parameter| {
            known.name.len() == name.len() && known.name.last() == name.last() && known.name == name
        };
        self.list.iter().take(SEARCHED).position(is_named).or_else(|| self.indices.get(name).copied())
    }
}

/// Pieces of text, in one buffer.
#[derive(Default)]
pub(super) struct Arguments {
    text: Vec<u8>,
    ranges: Vec<Range<usize>>,
}

impl Arguments {
    /// The values of `.irpc`. Quotes only keep the blanks within them.
    pub fn characters(text: &[u8]) -> Self {
        let mut is_quoted = false;
        let is_value = |&byte: &u8| {
            is_quoted ^= byte == b'"';
            byte != b'"' && (is_quoted || byte != b' ')
        };
        let text: Vec<_> = text.iter().copied().filter(is_value).collect();
        Self { ranges: (0..text.len()).map(|index| index..index + 1).collect(), text }
    }

    /// The short way for the usual call: values between commas, with no blank, quote or `=` in them.
    /// `None` for any other call, and for one that is at fault.
    pub fn bind_plain(&mut self, parameters: &Parameters, operands: &[u8]) -> Option<()> {
        let parameters = &parameters.list[..];
        self.ranges.clear();
        self.text.clear();
        self.text.extend_from_slice(operands);
        // The comma ends the last value, and the rest lets values be read and copied in chunks.
        self.text.push(b',');
        self.text.extend_from_slice(&[b'_'; CHUNK]);
        let mut start = 0;
        for (lane, &bytes) in self.text.as_chunks::<16>().0[..=operands.len() / 16].iter().enumerate() {
            let (bytes, each) = (u8x16::new(bytes), u8x16::splat);
            let stops = bytes.min(each(b'"')).cmp_eq(bytes) | bytes.cmp_eq(each(b',')) | bytes.cmp_eq(each(b'='));
            let mut stops = stops.move_mask() as u16;
            while stops != 0 {
                let at = 16 * lane + stops.trailing_zeros() as usize;
                match self.text[at] {
                    b',' => self.ranges.push(start..at),
                    b' ' | b'\t' if at == start => {}
                    _ => return None,
                }
                (start, stops) = (at + 1, stops & (stops - 1));
            }
        }
        self.ranges.pop_if(|last| last.start == last.end);
        let is_too_long =
            self.ranges.len() + usize::from(parameters.last()?.qualifier == Qualifier::Rest) > parameters.len();
        (!is_too_long).then_some(())?;
        self.ranges.resize(parameters.len(), 0..0);
        self.fill_in_defaults(parameters).ok()
    }

    /// Fails with a parameter that must have a value.
    #[inline]
    fn fill_in_defaults<'p>(&mut self, parameters: &'p [Parameter]) -> Result<(), &'p Parameter> {
        for (parameter, range) in parameters.iter().zip(&mut self.ranges).filter(|(_, range)| range.start == range.end)
        {
            if parameter.qualifier == Qualifier::Required {
                return Err(parameter);
            }
            if !parameter.default.is_empty() {
                *range = self.text.len()..self.text.len() + parameter.default.len();
                self.text.extend_from_slice(&parameter.default);
            }
        }
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    pub fn total_size(&self) -> usize {
        self.text.len()
    }

    /// The text of all values, and the ranges of those from the `first` on.
    #[inline]
    pub fn values_from(&self, first: usize) -> (&[u8], &[Range<usize>]) {
        (&self.text, self.ranges.get(first..).unwrap_or_default())
    }

    /// Empty past the last.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        self.ranges.get(index).map_or(&[], |range| &self.text[range.clone()])
    }
}

impl Parser {
    /// Reads `name[:req|:vararg][=default]`, as often as it is there.
    pub(super) fn parameters(&mut self, text: &[u8]) -> Result<Parameters> {
        let text = squeezed(text, self.out.grammar());
        let mut cursor = Cursor::new(&text);
        let mut parameters = Parameters::default();
        cursor.eat(b',');
        while !cursor.at_end() {
            let is_open = parameters.list.last().is_none_or(|last| last.qualifier != Qualifier::Rest);
            let mut parameter = Parameter::named(cursor.word())
                .filter(|_| is_open)
                .ok_or_else(|| Error::new("bad parameter list for macro"))?;
            if cursor.eat(b':') {
                parameter.qualifier = match cursor.word() {
                    b"req" => Qualifier::Required,
                    b"vararg" => Qualifier::Rest,
                    other => {
                        return Err(error!("`{}' is not a valid parameter qualifier", lossy(other))
                            .with_help("expected `req' or `vararg'"));
                    }
                };
            }
            if cursor.eat(b'=') {
                self.gas_argument(&mut cursor, &mut parameter.default)?;
                if parameter.qualifier == Qualifier::Required {
                    parameter.default.clear();
                    self.out
                        .warn(error!("pointless default value for required parameter `{}'", lossy(&parameter.name)));
                }
            }
            if parameters.index_of(&parameter.name).is_some() {
                return Err(error!("a parameter named `{}' already exists for this macro", lossy(&parameter.name)));
            }
            parameters.push(parameter);
            cursor.eat(b',');
        }
        Ok(parameters)
    }

    /// Reads the values of `.irp`.
    pub(super) fn values(&mut self, cursor: &mut Cursor<'_>) -> Result<Arguments> {
        let mut values = Arguments::default();
        while !cursor.at_end() {
            let start = values.text.len();
            self.argument(cursor, &mut values.text)?;
            values.ranges.push(start..values.text.len());
            cursor.eat(b',');
        }
        Ok(values)
    }

    /// Fills `out` with a value for each parameter, from the squeezed operands of a call.
    pub(super) fn bind_arguments(
        &mut self,
        name: &[u8],
        named: &Parameters,
        call: &[u8],
        out: &mut Arguments,
    ) -> Result<()> {
        let parameters = &named.list[..];
        out.text.clear();
        out.ranges.clear();
        out.ranges.resize(parameters.len(), 0..0);
        let mut cursor = Cursor::new(call);
        if parameters.is_empty() && self.out.grammar().macros == MacroSyntax::Darwin {
            return self.values(&mut cursor).map(|values| *out = values);
        }
        let mut next = Some(0);
        while !cursor.at_end() {
            let start = out.text.len();
            let keyword = if self.macros.is_alternate { None } else { keyword(&mut cursor) };
            let index = match keyword {
                Some(keyword) => named.index_of(keyword).ok_or_else(|| {
                    error!("parameter named `{}' does not exist for macro `{}'", lossy(keyword), lossy(name))
                })?,
                None => next.ok_or_else(|| Error::new("can't mix positional and keyword arguments"))?,
            };
            next = keyword.is_none().then_some(index + 1);
            match parameters.get(index).map(|parameter| parameter.qualifier) {
                Some(Qualifier::Rest) if keyword.is_none() => out.text.extend_from_slice(cursor.take_rest()),
                Some(_) => self.argument(&mut cursor, &mut out.text)?,
                None => {
                    let help = format!("`{}' takes {}; a blank separates arguments too", lossy(name), parameters.len());
                    return Err(Error::new("too many positional arguments").with_help(help));
                }
            }
            if !std::mem::replace(&mut out.ranges[index], start..out.text.len()).is_empty() {
                self.out.warn(error!("value for parameter `{}' was already specified", lossy(&parameters[index].name)));
            }
            cursor.eat(b',');
        }
        out.fill_in_defaults(parameters).map_err(|parameter| {
            error!("missing value for required parameter `{}' of macro `{}'", lossy(&parameter.name), lossy(name))
        })?;
        // This lets the last values be copied in chunks too.
        out.text.extend_from_slice(&[0; CHUNK]);
        Ok(())
    }

    /// Reads one argument and appends its value.
    fn argument(&mut self, cursor: &mut Cursor<'_>, out: &mut Vec<u8>) -> Result<()> {
        match self.out.grammar().macros {
            MacroSyntax::Darwin if !self.macros.is_alternate => darwin::argument(cursor, out),
            _ => self.gas_argument(cursor, out)?,
        }
        Ok(())
    }

    fn gas_argument(&mut self, cursor: &mut Cursor<'_>, out: &mut Vec<u8>) -> Result<()> {
        let is_alternate = self.macros.is_alternate;
        match cursor.skip_blanks() {
            b'%' if is_alternate => {
                cursor.advance(1);
                let number = self
                    .out
                    .constant_expression(cursor)
                    .map_err(|_| Error::new("% operator needs absolute expression"))?;
                out.extend_from_slice(number.to_string().as_bytes());
            }
            b'"' if is_alternate => {
                out.push(b'"');
                strings(cursor, true, out);
                out.push(b'"');
            }
            b'<' if is_alternate => strings(cursor, true, out),
            b'"' => strings(cursor, false, out),
            _ => plain_argument(cursor, is_alternate, out),
        }
        Ok(())
    }
}

/// Reads `name=`, if that is next.
fn keyword<'a>(cursor: &mut Cursor<'a>) -> Option<&'a [u8]> {
    let mut ahead = *cursor;
    let name = ahead.word();
    let is_keyword = ahead.skip_blanks() == b'=' && ahead.peek_at(1) != b'=' && !name.is_empty();
    is_keyword.then(|| {
        cursor.set_position(ahead.position() + 1);
        name
    })
}

/// An argument without quotes ends at a comma, or at a blank outside brackets.
fn plain_argument(cursor: &mut Cursor<'_>, is_alternate: bool, out: &mut Vec<u8>) {
    let start = cursor.position();
    let mut closers = Vec::new();
    loop {
        match cursor.peek() {
            END | b',' => break,
            b' ' if closers.is_empty() => break,
            b'<' if is_alternate && cursor.position() > start => break,
            b'"' => {
                cursor.advance(1);
                cursor.take_while(|byte| byte != b'"');
            }
            b'(' => closers.push(b')'),
            b'[' => closers.push(b']'),
            byte if closers.last() == Some(&byte) => drop(closers.pop()),
            _ => {}
        }
        cursor.advance(1);
    }
    out.extend_from_slice(cursor.since(start));
}

/// Appends the content of adjacent strings: `"..."`, and in the alternate syntax `<...>`, where `!` escapes.
fn strings(cursor: &mut Cursor<'_>, is_alternate: bool, out: &mut Vec<u8>) {
    loop {
        let closer = match cursor.peek() {
            b'"' => b'"',
            b'<' if is_alternate => b'>',
            _ => return,
        };
        cursor.advance(1);
        let mut depth = 0;
        loop {
            let (byte, next) = (cursor.peek(), cursor.peek_at(1));
            let (kept, length): (&[u8], usize) = match (byte, closer) {
                (END, _) => return,
                (b'!', _) if is_alternate && next != END => (&[next], 2),
                (b'\\', b'"') if matches!(next, b'"' | b'\\') => (&[byte, next], 2),
                (b'"', b'"') if next == b'"' => (&[byte], 2),
                _ if byte == closer && depth == 0 => break cursor.advance(1),
                _ => {
                    depth += i32::from(closer == b'>') * (i32::from(byte == b'<') - i32::from(byte == b'>'));
                    (&[byte], 1)
                }
            };
            out.extend_from_slice(kept);
            cursor.advance(length);
        }
    }
}
