//! The preprocessor's functions, its operations on strings, and the macros whose values it works out.

use asmith_core::{Error, Result, error};
use asmith_x86::Mode;

use super::Preprocessor;
use super::directive::{Definer, Function};
use super::single::{Arguments, Magic, Parameter, stripped};
use crate::lexer::{Reader, tokenize};
use crate::literal::{radix_of, unquote};
use crate::token::{Cursor, Kind, Token, trim};

/// `%num` writes no more digits than this.
const MOST_DIGITS: i64 = 253;

/// The year, the month and the day of a number of days from 1970, in the Gregorian calendar.
fn calendar_date(mut days: u64) -> [u64; 3] {
    let is_leap = |year: u64| year.is_multiple_of(4) && !year.is_multiple_of(100) || year.is_multiple_of(400);
    let (mut year, mut month) = (1970, 0);
    loop {
        let length = [31, 28 + u64::from(is_leap(year)), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][month];
        if days < length || year == 9999 {
            return [year, month as u64 + 1, days + 1];
        }
        (days, year, month) = (days - length, year + u64::from(month == 11), (month + 1) % 12);
    }
}

/// `width` is the count of digits, or as many as it takes if that is `None`.
fn in_radix(mut number: u64, radix: u64, width: Option<usize>) -> String {
    const DIGITS: &[u8; 64] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ@_";
    let mut digits = Vec::new();
    while width.map_or(number > 0 || digits.is_empty(), |width| digits.len() < width) {
        digits.push(char::from(DIGITS[(number % radix) as usize]));
        number /= radix;
    }
    digits.into_iter().rev().collect()
}

impl Preprocessor<'_> {
    pub(super) fn tokens_of(&mut self, text: &[u8]) -> Vec<Token> {
        let mut tokens = Vec::new();
        tokenize(text, Reader::Preprocessor, &mut self.program.names, &mut tokens);
        tokens
    }

    pub(super) fn expanded(&mut self, tokens: &[Token]) -> Result<Vec<Token>> {
        let mut expanded = Vec::new();
        self.expand(tokens, &mut expanded).map(|()| expanded)
    }

    /// The content of the one string that `tokens` expand to.
    pub(super) fn string(&mut self, tokens: &[Token]) -> Result<Vec<u8>> {
        match *trim(&self.expanded(tokens)?) {
            [only] if only.is(Kind::Text) => unquote(self.program.names.text(only)),
            ref other => Err(Cursor(other).expected("one string in quotes", &self.program.names)),
        }
    }

    fn quoted(&mut self, content: &[u8]) -> Result<Vec<Token>> {
        self.spend(content.len(), content.len())?;
        Ok(vec![self.program.names.quoted(content)])
    }

    fn signed(&mut self, number: i64) -> Vec<Token> {
        let mut tokens = Vec::new();
        self.program.names.push_signed(number, &mut tokens);
        tokens
    }

    /// An argument for a parameter with `=` or `&`.
    pub(super) fn converted(&mut self, argument: &[Token], parameter: Parameter) -> Result<Vec<Token>> {
        let tokens = if parameter.is_evaluated {
            let number = self.evaluate(Cursor(argument), "a macro's parameter")?;
            let (sign, magnitude) =
                if number < 0 && !parameter.is_unsigned { ("-", number.unsigned_abs()) } else { ("", number as u64) };
            let text = match radix_of(parameter.radix) {
                Some(radix) => {
                    format!("{sign}0{}{}", char::from(parameter.radix), in_radix(magnitude, radix.into(), None))
                }
                None => format!("{sign}{magnitude}"),
            };
            self.tokens_of(text.as_bytes())
        } else {
            self.expanded(argument)?
        };
        match (parameter.quoting, trim(&tokens)) {
            (0, _) => Ok(tokens),
            (2, [only]) if only.is(Kind::Text) => Ok(tokens),
            _ => self.quoted(&self.program.names.spell(&tokens)),
        }
    }

    /// What `%defstr`, `%strcat` and their kin make of their operands.
    pub(super) fn string_operation(&mut self, definer: Definer, operands: &[Token]) -> Result<Vec<Token>> {
        match definer {
            Definer::Tokenize => self.string(operands).map(|text| self.tokens_of(&text)),
            Definer::Length => self.string(operands).map(|text| self.signed(text.len() as i64)),
            Definer::Concatenate => {
                let parts =
                    self.expanded(operands)?.into_iter().filter(|token| !matches!(*token, Token::SPACE | Token::COMMA));
                let parts: Vec<_> = parts.map(|part| self.string(&[part])).collect::<Result<_>>()?;
                self.quoted(&parts.concat())
            }
            Definer::Substring => self.substring(operands),
            Definer::PathSearch => {
                let name = self.string(operands)?;
                let found = self.program.read_file(&name, u64::MAX).map_or(name, |(path, _)| path);
                self.quoted(&found)
            }
            _ => {
                let expanded = self.expanded(operands)?;
                self.quoted(&self.program.names.spell(trim(&expanded)))
            }
        }
    }

    /// `string[,] start[, count]`. A negative count is from the end.
    fn substring(&mut self, operands: &[Token]) -> Result<Vec<Token>> {
        let expanded = self.expanded(operands)?;
        let mut cursor = Cursor(&expanded);
        let text = self.string(&[cursor.take()])?;
        cursor.eat(Token::COMMA);
        let mut numbers = cursor
            .0
            .splitn(2, |&token| token == Token::COMMA)
            .map(|part| self.whole_number(&mut part.to_vec(), "`%substr'"));
        let (start, count) = (numbers.next().unwrap_or(Ok(1))?, numbers.next().unwrap_or(Ok(1))?);
        let length = text.len() as i64;
        let start = start.saturating_sub(1).clamp(0, length);
        let end = if count < 0 { length + count + 1 } else { start.saturating_add(count) };
        self.quoted(&text[start as usize..end.clamp(start, length) as usize])
    }

    /// Pushes a function's result, last token first.
    pub(super) fn call_function(
        &mut self,
        function: Function,
        arguments: &Arguments,
        stack: &mut Vec<Token>,
    ) -> Result<()> {
        let each: Vec<_> = arguments.each().collect();
        let mut number = |this: &mut Self, position: usize, default: i64| {
            each.get(position)
                .filter(|_| position == 0 || !each[position].is_empty())
                .map_or(Ok(default), |tokens| this.evaluate(Cursor(tokens), "a function"))
        };
        let result = match (function, each.len()) {
            (Function::Count, count) => self.signed(count as i64),
            (Function::Abs, 1) => {
                number(self, 0, 0).map(|number| vec![self.program.names.unsigned(number.unsigned_abs())])?
            }
            (Function::Cond, 2 | 3) => {
                each.get(if number(self, 0, 0)? != 0 { 1 } else { 2 }).map_or(Vec::new(), |arm| arm.to_vec())
            }
            (Function::Sel, count @ 2..) => match number(self, 0, 0)? {
                choice if (1..count as i64).contains(&choice) => each[choice as usize].to_vec(),
                choice => {
                    self.program.warn("pp-sel-range", error!("%sel({choice}) is not a valid selector"));
                    Vec::new()
                }
            },
            (Function::Eval | Function::Hex, _) => {
                let is_hex = function == Function::Hex;
                let parameter = Parameter {
                    is_evaluated: true,
                    is_unsigned: is_hex,
                    radix: if is_hex { b'x' } else { 0 },
                    ..Parameter::default()
                };
                each.iter()
                    .map(|argument| self.converted(argument, parameter))
                    .collect::<Result<Vec<_>>>()?
                    .join(&Token::COMMA)
            }
            (Function::Num, ..=3) => self.digits(&mut number)?,
            (Function::Is(condition), _) => {
                self.test(condition, Cursor(stripped(&arguments.rest(0)))).map(|holds| self.signed(holds.into()))?
            }
            (Function::Map, _) => self.mapped(&each)?,
            (Function::Like(Definer::Substring), 2) => {
                let to_the_end = self.tokens_of(b",-1");
                self.substring(&[arguments.rest(0), to_the_end].concat())?
            }
            (Function::Like(definer), _) => self.string_operation(definer, stripped(&arguments.rest(0)))?,
            (_, count) => return Err(error!("this function does not take {count} arguments")),
        };
        let floor = stack.len();
        self.spend(result.len(), floor)?;
        result.into_iter().rev().try_for_each(|token| self.push_expanded(token, stack, floor))
    }

    /// `%num(number, digits, radix)`. A negative radix asks for its prefix.
    fn digits(&mut self, number: &mut impl FnMut(&mut Self, usize, i64) -> Result<i64>) -> Result<Vec<Token>> {
        let (value, width, radix) = (number(self, 0, 0)?, number(self, 1, -1)?, number(self, 2, 10)?);
        let prefix = match radix {
            2..=64 => String::new(),
            -2 | -8 | -10 | -16 => format!(
                "0{}",
                ["b", "q", "d", "x"][[-2, -8, -10].into_iter().take_while(|&known| known != radix).count()]
            ),
            -64..=-3 => format!("{}#", -radix),
            _ => return Err(error!("invalid base {radix} given to %num()")),
        };
        let digits = in_radix(value as u64, radix.unsigned_abs(), usize::try_from(width.min(MOST_DIGITS)).ok());
        let suffix = if prefix.ends_with('#') { "#" } else { "" };
        self.quoted(format!("{prefix}{digits}{suffix}").as_bytes())
    }

    /// `%map(name[:(fixed)[:count]], arguments)`, as the calls that it stands for.
    fn mapped(&mut self, each: &[&[Token]]) -> Result<Vec<Token>> {
        let mut parts = each[0].splitn(3, |&token| token == Token::COLON).map(trim);
        let name = parts.next().unwrap_or_default();
        let fixed = match parts.next().unwrap_or_default() {
            [] => None,
            [Token::OPEN, fixed @ .., Token::CLOSE] => Some(fixed),
            _ => return Err(Error::new("the fixed arguments of %map() must be in brackets")),
        };
        let count = parts.next().map_or(Ok(1), |count| self.evaluate(Cursor(count), "%map()"))?;
        let count = usize::try_from(count).ok().filter(|&count| count > 0 && (each.len() - 1).is_multiple_of(count));
        let count = count.ok_or_else(|| Error::new("the arguments of %map() are not a multiple of its count"))?;
        let call = |group: &[&[Token]]| {
            let braced = group.iter().map(|argument| [&[Token::OPEN_BRACE], *argument, &[Token::CLOSE_BRACE]].concat());
            let arguments =
                fixed.map(<[Token]>::to_vec).into_iter().chain(braced).collect::<Vec<_>>().join(&Token::COMMA);
            [name, &[Token::OPEN], &arguments, &[Token::CLOSE]].concat()
        };
        Ok(each[1..].chunks(count).map(call).collect::<Vec<_>>().join(&Token::COMMA))
    }

    pub(super) fn push_magic(&mut self, magic: Magic, stack: &mut Vec<Token>) -> Result<()> {
        const DAY: u64 = 24 * 60 * 60;
        let (mode, time) = (self.program.encoder.mode(), self.program.options.time);
        let width = [Mode::Bits16, Mode::Bits32].into_iter().take_while(|&known| known != mode).count();
        let ([year, month, day], [hour, minute, second]) =
            (calendar_date(time / DAY), [time % DAY / 3600, time % 3600 / 60, time % 60]);
        let text = match magic {
            Magic::File => {
                let (file, _) = self.file_and_line();
                return self.quoted(&file).map(|tokens| stack.extend(tokens));
            }
            Magic::Line => self.file_and_line().1.to_string(),
            Magic::Bits => (16 << width).to_string(),
            Magic::Pointer => ["word", "dword", "qword"][width].to_owned(),
            Magic::Date { is_number: true } => format!("{year}{month:02}{day:02}"),
            Magic::Date { is_number: false } => format!("\"{year}-{month:02}-{day:02}\""),
            Magic::Time { is_number: true } => format!("{hour:02}{minute:02}{second:02}"),
            Magic::Time { is_number: false } => format!("\"{hour:02}:{minute:02}:{second:02}\""),
        };
        stack.extend(self.tokens_of(text.as_bytes()).into_iter().rev());
        Ok(())
    }

    pub(super) fn expand_environment(&mut self, token: Token, stack: &mut Vec<Token>) -> Result<()> {
        let value = self.environment(token).unwrap_or_else(|| {
            let name = self.program.names.show(token);
            self.program.warn("pp-environment", error!("nonexistent environment variable `{}'", &name[2..]));
            Vec::new()
        });
        self.spend(value.len(), 0)?;
        // A `;` in it starts no comment, so that `%defstr` keeps all of it.
        let parts: Vec<_> = value.split(|&byte| byte == b';').map(|part| self.tokens_of(part)).collect();
        stack.extend(parts.join(&Token::operator(b';')).into_iter().rev());
        Ok(())
    }
}
