//! `db`, `resb`, their wider kin, and `incbin`.

use asmith_core::{Error, Result, error};
use asmith_x86::nasm::Use;

use super::{Field, Program, Quantity};
use crate::expression::Value;
use crate::float::Format;
use crate::keyword::Keyword;
use crate::literal;
use crate::token::{Cursor, Kind, Token};

/// How deep lists may nest.
const DEEPEST: usize = 200;

fn ends_item(token: Token) -> bool {
    matches!(token, Token::COMMA | Token::CLOSE | Token::END)
}

impl Program {
    pub(super) fn data(&mut self, size: u8, cursor: &mut Cursor<'_>) -> Result<()> {
        if cursor.at_end() {
            self.warn("db-empty", Error::new("no operand for data declaration"));
        }
        self.list(size, cursor, 0)?;
        self.output.check_shortcut();
        self.output.is_movable = true;
        self.expect_end(cursor)
    }

    fn list(&mut self, size: u8, cursor: &mut Cursor<'_>, depth: usize) -> Result<()> {
        while !matches!(cursor.peek(), Token::END | Token::CLOSE) {
            self.item(size, cursor, depth, false)?;
            if !cursor.eat(Token::COMMA) {
                break;
            }
        }
        Ok(())
    }

    /// `is_list` says that a bracket here opens a list, and not an expression.
    fn item(&mut self, size: u8, cursor: &mut Cursor<'_>, depth: usize, is_list: bool) -> Result<()> {
        if depth > DEEPEST {
            return Err(error!("data is nested more than {DEEPEST} deep"));
        }
        let (token, is_alone) = (cursor.peek(), ends_item(cursor.second()));
        match self.names.keyword(token) {
            _ if token.is(Kind::Number) => {}
            Keyword::Size(size) => {
                cursor.advance();
                return self.item(size, cursor, depth + 1, true);
            }
            Keyword::Transcode { size: unit, is_big_endian } => {
                let mut ahead = *cursor;
                ahead.advance();
                let content = self.transcoded(&mut ahead, unit, is_big_endian)?;
                if ends_item(ahead.peek()) {
                    *cursor = ahead;
                    return self.string(&content, size);
                }
            }
            _ if token == Token::OPEN && is_list
                || token == Token::operator(b'%') && cursor.second() == Token::OPEN =>
            {
                cursor.eat(Token::operator(b'%'));
                cursor.take();
                self.list(size, cursor, depth + 1)?;
                return cursor.expect(Token::CLOSE, &self.names);
            }
            _ if token == Token::QUESTION => {
                cursor.advance();
                self.output.reserved = self.output.reserved.saturating_add(size.into());
                return Ok(());
            }
            _ if token.is(Kind::Text) && is_alone => {
                let content = literal::unquote(self.names.text(cursor.take()))?;
                return self.string(&content, size);
            }
            _ if self.float_token(&mut { *cursor }).is_some() => {
                let format =
                    Format::of_size(size).ok_or_else(|| error!("no floating-point format has {size} bytes"))?;
                let bits = self.float(cursor, format)?.unwrap_or(0);
                return self.append(&bits.to_le_bytes()[..size.into()]);
            }
            _ => {}
        }
        let value = self.expression(cursor)?;
        if self.names.keyword(cursor.peek()) == Keyword::Dup {
            cursor.advance();
            return self.duplicate(value, size, cursor, depth);
        }
        self.integer(self.quantity(value)?, size)
    }

    /// Turns the space that has been reserved so far into zeros, since something follows it.
    #[inline]
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.output.reserved > 0 {
            self.check_size(self.output.unit())?;
            self.output.bytes.resize(self.output.unit() as usize, 0);
            self.output.reserved = 0;
        }
        self.output.bytes.extend_from_slice(bytes);
        Ok(())
    }

    fn string(&mut self, content: &[u8], size: u8) -> Result<()> {
        self.append(content)?;
        self.append(&[0; 64][..content.len().next_multiple_of(size.into()) - content.len()])
    }

    fn integer(&mut self, value: Quantity, size: u8) -> Result<()> {
        if size > 8 {
            return Err(error!("an integer cannot fill a unit of {size} bytes")
                .with_help("it takes a string or a floating-point constant"));
        }
        if value.base.is_none() && !value.is_self_relative && value.wrt.is_none() {
            self.check_fits(value.number, size);
            return self.append(&value.number.to_le_bytes()[..size.into()]);
        }
        self.output.fields.push(Field {
            offset: self.output.unit(),
            size,
            usage: Use::Number,
            value,
            bias: 0,
            location: self.location,
        });
        self.append(&[0; 8][..size.into()])
    }

    #[inline]
    pub fn check_fits(&mut self, number: i64, size: u8) {
        if size < 8 && !matches!(number >> (8 * size), 0 | -1) {
            let name = ["byte", "word", "dword"][size.ilog2() as usize];
            self.warn("number-overflow", error!("{name} data exceeds bounds"));
        }
    }

    fn duplicate(&mut self, count: Value, size: u8, cursor: &mut Cursor<'_>, depth: usize) -> Result<()> {
        let Value::Number(count) = count else { return Err(self.not_constant("`dup'")) };
        let count = u64::try_from(count).map_err(|_| Error::new("negative argument supplied to DUP"))?;
        self.output.is_unsettled |= self.scratch.may_move;
        let (start, stored, first_field) = (self.output.unit(), self.output.bytes.len(), self.output.fields.len());
        self.item(size, cursor, depth + 1, true)?;
        let unit = self.output.unit() - start;
        let end = start.saturating_add(unit.saturating_mul(count));
        if self.output.bytes.len() == stored {
            self.output.reserved = end - stored as u64;
            return Ok(());
        }
        let fields = self.output.fields.split_off(first_field);
        self.check_size(end.saturating_add(count.saturating_mul(size_of_val(&fields[..]) as u64)))?;
        self.append(&[])?;
        let copies = self.output.bytes.split_off(start as usize).repeat(count as usize);
        self.output.bytes.extend(copies);
        for field in fields {
            self.output.fields.extend((0..count).map(|copy| Field { offset: field.offset + copy * unit, ..field }));
        }
        Ok(())
    }

    pub(super) fn reserve(&mut self, size: u8, cursor: &mut Cursor<'_>) -> Result<()> {
        let (start, value) = (*cursor, self.expression(cursor)?);
        self.expect_end(cursor)?;
        let count = match value {
            Value::Number(count) => u64::try_from(count).map_err(|_| error!("cannot reserve {count} units"))?,
            _ if self.sum(value).is_unknown() => 0,
            _ => return Err(Error::new("attempt to reserve non-constant quantity of BSS space")),
        };
        self.output.is_unsettled |= self.scratch.may_move;
        self.output.reserved = count.saturating_mul(size.into());
        self.output.shortcut =
            self.alignment_in(start.0).filter(|_| size == 1 && self.output.count == 1).map(super::Step::Align);
        Ok(())
    }

    /// `incbin "file"[, skip[, most]]`
    pub(super) fn incbin(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        if !cursor.peek().is(Kind::Text) {
            return Err(cursor.expected("a file's name in quotes", &self.names));
        }
        let name = literal::unquote(self.names.text(cursor.take()))?;
        let mut bounds = [0, usize::MAX];
        for bound in &mut bounds {
            if cursor.eat(Token::COMMA) {
                *bound = usize::try_from(self.critical(cursor, "`incbin'")?)
                    .map_err(|_| Error::new("`incbin' takes no negative number"))?;
            }
        }
        self.expect_end(cursor)?;
        if !self.binaries.contains_key(&name) {
            let limit = self.reporter.sources.limits.section_size;
            let (_, content) = self.read_file(&name, limit)?;
            self.binaries.insert(name.clone(), content);
        }
        let content = self.binaries[&name].get(bounds[0]..).unwrap_or_default();
        self.output.bytes.extend_from_slice(&content[..content.len().min(bounds[1])]);
        self.output.is_unsettled |= self.scratch.may_move;
        self.output.shortcut = None;
        Ok(())
    }

    /// The path and the content of the file that source calls `name`, unless it has more than `limit` bytes.
    pub fn read_file(&mut self, name: &[u8], limit: u64) -> Result<(Vec<u8>, Vec<u8>)> {
        let shown = asmith_core::lossy(name);
        let Some(resolver) = &mut self.reporter.sources.resolver else {
            return Err(
                error!("cannot read `{shown}': this assembler may not read files").with_help("`includes' allows it")
            );
        };
        let unreadable = |error| error!("unable to open include file `{shown}': {error}");
        let (included, mut content) =
            (resolver(&asmith_syntax::source::path_of(name)).map_err(unreadable)?, Vec::new());
        let size = included.content.size().unwrap_or(0);
        if size > limit
            || included.content.append_to(&mut content, limit.saturating_add(1)).map_err(unreadable)? as u64 > limit
        {
            return Err(error!("`{shown}' is larger than the limit of {limit} bytes"));
        }
        Ok((included.name, content))
    }
}
