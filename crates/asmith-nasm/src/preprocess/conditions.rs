//! `%if` and its family.

use asmith_core::{Error, Result};

use super::directive::{Condition, Test};
use super::{Directive, Preprocessor};
use crate::literal::unquote;
use crate::token::{Cursor, Kind, Token};

impl Preprocessor<'_> {
    /// The `%elif`, `%else` or `%endif` that ends the arm which starts at `index`.
    #[inline]
    fn end_of_arm(&mut self, index: u32) -> Result<u32> {
        let nesting =
            |directive| i32::from(matches!(directive, Directive::If(_))) - i32::from(directive == Directive::Endif);
        let is_end = |directive| matches!(directive, Directive::Elif(_) | Directive::Else | Directive::Endif);
        self.partner(index, nesting, is_end).ok_or_else(|| self.fatal(Error::new("this conditional has no `%endif'")))
    }

    /// Goes to the first arm that holds, given whether that of the line at `index` does. After a fault none does.
    #[inline]
    pub(super) fn open_conditional(
        &mut self,
        mut index: u32,
        mut holds: Result<bool>,
        tokens: &mut Vec<Token>,
    ) -> Result<()> {
        self.conditions += 1;
        loop {
            match holds {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => {
                    self.report_condition(index, error, tokens);
                    return self.leave_arm(index);
                }
            }
            index = self.end_of_arm(index)?;
            self.current_frame().next = index + 1;
            let line = self.lines[index as usize];
            holds = match line.directive {
                Directive::Elif(condition) => {
                    tokens.clear();
                    self.fetch(index, tokens).and_then(|()| self.test(condition, Cursor(&tokens[1..])))
                }
                Directive::Else => return Ok(()),
                _ => return self.close_conditional(),
            };
        }
    }

    /// NASM says nothing of an `%elif` that names an undefined symbol, and projects have come to rely on that.
    #[cold]
    fn report_condition(&mut self, index: u32, error: Error, tokens: &[Token]) {
        let is_elif = matches!(self.lines[index as usize].directive, Directive::Elif(_));
        let reporter = &mut self.program.reporter;
        match self.program.scratch.undefined.filter(|_| is_elif && reporter.is_hopeless && !reporter.has_errors()) {
            Some(name) => {
                reporter.is_hopeless = false;
                let wanted = (self.program.symbol(name), error, self.location());
                self.others.wanted_by_elif.push(wanted);
                self.report(Ok(()), tokens);
            }
            None => self.report(Err(error), tokens),
        }
    }

    /// A symbol that is defined further down is an error, since NASM's later passes would take another arm.
    pub(super) fn report_wanted_symbols(&mut self) {
        for (symbol, error, location) in std::mem::take(&mut self.others.wanted_by_elif) {
            if self.program.symbols[symbol as usize].pass == 0 {
                let warning = error.with_help("as in NASM, no arm of this conditional is taken");
                self.program.report(Some("other"), warning, location, &[]);
            } else {
                self.program.report(None, error, location, &[]);
            }
        }
    }

    /// Passes over the arms from the one at `index` on.
    #[inline]
    pub(super) fn leave_arm(&mut self, mut index: u32) -> Result<()> {
        if self.conditions == 0 {
            return Err(Error::new("this directive has no matching `%if'"));
        }
        while self.lines[index as usize].directive != Directive::Endif {
            index = self.end_of_arm(index)?;
        }
        self.current_frame().next = index + 1;
        self.close_conditional()
    }

    #[inline]
    pub(super) fn close_conditional(&mut self) -> Result<()> {
        self.conditions = self.conditions.checked_sub(1).ok_or_else(|| Error::new("`%endif': no matching `%if'"))?;
        Ok(())
    }

    #[inline]
    pub(super) fn test(&mut self, Condition { test, is_negated }: Condition, mut operands: Cursor<'_>) -> Result<bool> {
        let holds = match test {
            Test::Expression => self.evaluate(operands, "`%if'")? != 0,
            Test::Defined | Test::Alias | Test::Context => self.any_name(test, operands)?,
            Test::Macro => self.has_macro(&mut operands)?,
            _ => {
                let mut expanded = self.buffer();
                let holds =
                    self.expand(operands.0, &mut expanded).and_then(|()| self.test_tokens(test, Cursor(&expanded)));
                self.recycle(expanded);
                holds?
            }
        };
        Ok(holds != is_negated)
    }

    fn any_name(&mut self, test: Test, mut names: Cursor<'_>) -> Result<bool> {
        let mut is_found = false;
        while !names.at_end() {
            if !names.peek().is_among(Kind::Name, Kind::ContextName) {
                return Err(names.expected("a name", &self.program.names));
            }
            let name = names.take();
            is_found |= if test == Test::Context {
                self.is_in_context(name)
            } else {
                self.is_defined(name, test == Test::Alias)?
            };
        }
        Ok(is_found)
    }

    #[inline]
    fn test_tokens(&mut self, test: Test, mut cursor: Cursor<'_>) -> Result<bool> {
        Ok(match test {
            Test::Identical | Test::IdenticalInAnyCase => {
                self.are_identical(cursor, test == Test::IdenticalInAnyCase)?
            }
            Test::Empty => cursor.at_end(),
            Test::Token => !cursor.at_end() && cursor.second() == Token::END,
            Test::Name => cursor.peek().is(Kind::Name) || cursor.peek().is(Kind::ContextName),
            Test::Text => cursor.peek().is(Kind::Text),
            Test::Number => {
                while cursor.eat(Token::MINUS) || cursor.eat(Token::PLUS) {}
                cursor.peek().is(Kind::Number)
            }
            Test::Usable => self.package_state(cursor.peek()).0,
            Test::Using => self.package_state(cursor.peek()).1,
            _ => cursor.0.iter().any(|&name| name != Token::SPACE && self.environment(name).is_some()),
        })
    }

    fn are_identical(&self, cursor: Cursor<'_>, is_any_case: bool) -> Result<bool> {
        let names = &self.program.names;
        let comma = cursor.0.iter().position(|&token| token == Token::COMMA);
        let comma = comma.ok_or_else(|| Error::new("`%ifidn' expects two comma-separated arguments"))?;
        let (mut left, mut right) = (Cursor(&cursor.0[..comma]), Cursor(&cursor.0[comma + 1..]));
        let is_same =
            |one: &[u8], other: &[u8]| if is_any_case { one.eq_ignore_ascii_case(other) } else { one == other };
        loop {
            match (left.take(), right.take()) {
                (Token::END, Token::END) => return Ok(true),
                (one, other) if one == other => {}
                (one, other)
                    if one.is(Kind::Text)
                        && other.is(Kind::Text)
                        && is_same(&unquote(names.text(one))?, &unquote(names.text(other))?) => {}
                (one, other) if is_any_case && is_same(names.text(one), names.text(other)) => {}
                _ => return Ok(false),
            }
        }
    }

    /// The value of the variable that a name, a string or a `%!` token stands for.
    pub(super) fn environment(&self, token: Token) -> Option<Vec<u8>> {
        let text = self.program.names.text(token);
        let text = text.strip_prefix(b"%!").unwrap_or(text);
        let name = if matches!(text[0], b'\'' | b'"' | b'`') { unquote(text).ok()? } else { text.to_vec() };
        let value =
            self.program.options.reads_environment.then(|| std::env::var_os(String::from_utf8(name).ok()?))??;
        Some(value.into_encoded_bytes())
    }
}
