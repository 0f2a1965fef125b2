//! Multi-line macros: their definitions, their calls, and the parameters in their bodies.

use std::ops::{Range, RangeInclusive};
use std::rc::Rc;

use asmith_core::{Error, Result, error};

use super::directive::MacroKind;
use super::{Directive, Frame, FrameKind, Preprocessor};
use crate::lexer::{Reader, tokenize};
use crate::token::{Cursor, Kind, Token, trim};

/// Each condition code beside its opposite.
const OPPOSITES: [(&str, &str); 15] = [
    ("a", "na"),
    ("ae", "nae"),
    ("b", "nb"),
    ("be", "nbe"),
    ("c", "nc"),
    ("e", "ne"),
    ("g", "ng"),
    ("ge", "nge"),
    ("l", "nl"),
    ("le", "nle"),
    ("o", "no"),
    ("p", "np"),
    ("pe", "po"),
    ("s", "ns"),
    ("z", "nz"),
];

struct Macro {
    name: Token,
    /// The next one whose name is the same in lower case, counted from 1.
    next: u32,
    kind: MacroKind,
    /// Whether it is running, and so cannot be called.
    is_active: bool,
    signature: Signature,
    defaults: Rc<[Token]>,
    /// Whether the body has `%00`.
    takes_label: bool,
    frame: Frame,
}

#[derive(Clone, PartialEq, Eq)]
struct Signature {
    counts: RangeInclusive<usize>,
    is_greedy: bool,
}

struct Call {
    index: usize,
    /// The name as the source has it, and the label before it.
    called: Token,
    label: Option<Token>,
    /// Among the ranges of the table.
    arguments: Range<usize>,
    first_token: usize,
    rotation: usize,
    unique: u64,
}

#[derive(Default)]
pub struct Table {
    macros: Vec<Macro>,
    calls: Vec<Call>,
    /// The arguments of all of those calls.
    tokens: Vec<Token>,
    ranges: Vec<Range<u32>>,
}

impl Signature {
    #[inline]
    fn takes(&self, count: usize) -> bool {
        self.counts.contains(&count) || self.is_greedy && count >= *self.counts.start()
    }
}

impl Table {
    #[inline]
    pub fn end_call(&mut self) {
        if let Some(call) = self.calls.pop() {
            self.macros[call.index].is_active = false;
            self.tokens.truncate(call.first_token);
            self.ranges.truncate(call.arguments.start);
        }
    }

    pub fn forget_all(&mut self) {
        self.macros.iter_mut().for_each(|known| (known.name, known.kind.is_any_case) = (Token::END, false));
    }

    /// The argument with this number, from 1, as `%rotate` has left them.
    #[inline]
    fn argument(&self, call: &Call, number: usize) -> &[Token] {
        let count = call.arguments.len();
        if number.wrapping_sub(1) >= count {
            return &[];
        }
        let position = if call.rotation == 0 { number - 1 } else { (number - 1 + call.rotation) % count };
        let range = &self.ranges[call.arguments.start + position];
        &self.tokens[range.start as usize..range.end as usize]
    }

    /// Adds a list of arguments. The one at `greedy` takes the rest, unless it is in braces.
    fn add_arguments(&mut self, list: &[Token], greedy: Option<usize>) -> Result<()> {
        let (mut at, end, first) = (self.tokens.len(), self.tokens.len() + list.len(), self.ranges.len());
        self.tokens.extend_from_slice(list);
        let tokens = &self.tokens[..end];
        let is_space = |at: usize| tokens.get(at) == Some(&Token::SPACE);
        while !list.is_empty() && at <= end {
            while is_space(at) {
                at += 1;
            }
            let is_greedy = greedy == Some(self.ranges.len() - first);
            let next_comma = |from: usize| {
                tokens[from..].iter().position(|&token| token == Token::COMMA).map_or(end, |length| from + length)
            };
            let (mut range, after) = if tokens.get(at) == Some(&Token::OPEN_BRACE) {
                let mut depth = 0;
                let closes = |&token: &Token| {
                    depth += i32::from(token == Token::OPEN_BRACE) - i32::from(token == Token::CLOSE_BRACE);
                    depth == 0
                };
                let close = at
                    + tokens[at..]
                        .iter()
                        .position(closes)
                        .ok_or_else(|| Error::new("unterminated braces in a macro's argument"))?;
                if !trim(&tokens[close + 1..next_comma(close)]).is_empty() {
                    return Err(Error::new("braces do not enclose all of macro parameter"));
                }
                (at + 1..close, next_comma(close))
            } else {
                let comma = if is_greedy { end } else { next_comma(at) };
                (at..comma, comma)
            };
            while range.end > range.start && is_space(range.end - 1) {
                range.end -= 1;
            }
            self.ranges.push(range.start as u32..range.end as u32);
            at = if is_greedy { end + 1 } else { after + 1 };
        }
        Ok(())
    }
}

impl Preprocessor<'_> {
    /// The macros that `name` can stand for, the latest first.
    #[inline]
    fn macros_called(&self, name: Token) -> impl Iterator<Item = (usize, &Macro)> {
        let first = self.program.names.entry(self.program.names.folded(name)).multi;
        let at = |next: u32| (next as usize).checked_sub(1).map(|index| (index, &self.multis.macros[index]));
        std::iter::successors(at(first), move |(_, known)| at(known.next))
            .filter(move |(_, known)| known.name == name || known.kind.is_any_case)
    }

    /// Reads `least[-most][+][.nolist]`.
    fn signature(&mut self, cursor: &mut Cursor<'_>) -> Result<Signature> {
        let count = |cursor: &mut Cursor<'_>| {
            let number = self.program.names.entry(cursor.peek()).number.and_then(|number| usize::try_from(number).ok());
            number
                .inspect(|_| cursor.advance())
                .ok_or_else(|| cursor.expected("a count of parameters", &self.program.names))
        };
        let least = count(cursor)?;
        let most = match cursor.0.first() == Some(&Token::MINUS) && cursor.eat(Token::MINUS) {
            false => least,
            true if cursor.eat(Token::operator(b'*')) => usize::MAX,
            true => count(cursor)?,
        };
        if least > most {
            return Err(Error::new("minimum parameter count exceeds maximum"));
        }
        let is_greedy = cursor.0.first() == Some(&Token::PLUS) && cursor.eat(Token::PLUS);
        if self.program.names.word(cursor.peek()) == b".nolist" {
            cursor.advance();
        }
        Ok(Signature { counts: least..=most, is_greedy })
    }

    /// Reads a macro's name, and expands what follows it.
    fn heading(&mut self, cursor: &mut Cursor<'_>) -> Result<(Token, Vec<Token>)> {
        Ok((self.defined_name(cursor)?, self.expanded(cursor.0)?))
    }

    pub(super) fn define_macro(
        &mut self,
        index: u32,
        kind: MacroKind,
        fetched: Result<()>,
        mut cursor: Cursor<'_>,
    ) -> Result<()> {
        let end =
            self.closer(index, |directive| matches!(directive, Directive::Macro(_)), Directive::EndMacro, "%endmacro")?;
        let frame = self.body_frame(FrameKind::Macro, end);
        let result = fetched.and_then(|()| self.heading(&mut cursor)).and_then(|(name, rest)| {
            let mut rest = Cursor(&rest);
            let signature = self.signature(&mut rest)?;
            if self.macros_called(name).any(|(_, known)| known.name == name && known.signature == signature) {
                self.program.warn(
                    "pp-macro-redef-multi",
                    error!("redefining multi-line macro `{}'", self.program.names.show(name)),
                );
            }
            let label = self.program.names.intern(Kind::Parameter, b"%00");
            let takes_label = self.any_line_has(index + 1..end, label);
            let entry = self.program.names.entry_mut(self.program.names.folded(name));
            let next = std::mem::replace(&mut entry.multi, self.multis.macros.len() as u32 + 1);
            self.multis.macros.push(Macro {
                name,
                next,
                kind,
                is_active: false,
                signature,
                defaults: rest.rest().into(),
                takes_label,
                frame,
            });
            self.spend(size_of::<Macro>(), 0)
        });
        if result.is_err() || self.program.has_notices() {
            self.report(result, &[]);
        }
        self.current_frame().next = end + 1;
        Ok(())
    }

    pub(super) fn undefine_macro(&mut self, mut cursor: Cursor<'_>) -> Result<()> {
        let (name, rest) = self.heading(&mut cursor)?;
        let signature = self.signature(&mut Cursor(&rest))?;
        let found: Vec<_> = self
            .macros_called(name)
            .filter(|(_, known)| known.signature == signature)
            .map(|(index, _)| index)
            .collect();
        // It stays in its chain, under a name that nothing has.
        found.into_iter().for_each(|index| {
            (self.multis.macros[index].name, self.multis.macros[index].kind.is_any_case) = (Token::END, false)
        });
        Ok(())
    }

    /// Whether a macro of this name and signature would clash with one that exists.
    pub(super) fn has_macro(&mut self, cursor: &mut Cursor<'_>) -> Result<bool> {
        let (name, rest) = self.heading(cursor)?;
        let asked = if trim(&rest).is_empty() { None } else { Some(self.signature(&mut Cursor(&rest))?) };
        let overlaps = |own: &Signature| {
            asked.as_ref().is_none_or(|asked| asked.takes(*own.counts.start()) || own.takes(*asked.counts.start()))
        };
        Ok(self.macros_called(name).any(|(_, known)| overlaps(&known.signature)))
    }

    pub(super) fn rotate(&mut self, cursor: Cursor<'_>) -> Result<()> {
        let (by, call) = (self.evaluate(cursor, "`%rotate'")?, self.current_frame().call as usize);
        let call =
            call.checked_sub(1).map(|call| &mut self.multis.calls[call]).filter(|call| !call.arguments.is_empty());
        let call = call.ok_or_else(|| Error::new("`%rotate' needs a macro call that has parameters"))?;
        call.rotation = (call.rotation + by.rem_euclid(call.arguments.len() as i64) as usize) % call.arguments.len();
        Ok(())
    }

    /// Starts the macro that an expanded line calls, if it calls one.
    #[inline]
    pub(super) fn call_macro(&mut self, line: &[Token]) -> Result<bool> {
        let mut cursor = Cursor(line);
        let first = cursor.take();
        if !first.is(Kind::Name) && !first.is(Kind::ContextName) {
            return Ok(false);
        }
        if self.macros_called(first).next().is_some() && self.start_call(first, None, cursor)? {
            return Ok(true);
        }
        cursor.eat(Token::COLON);
        let second = cursor.take();
        Ok(second.is(Kind::Name)
            && self.macros_called(second).next().is_some()
            && self.start_call(second, Some(first), cursor)?)
    }

    fn start_call(&mut self, name: Token, label: Option<Token>, rest: Cursor<'_>) -> Result<bool> {
        let (first_token, first) = (self.multis.tokens.len(), self.multis.ranges.len());
        let chosen = self.choose_macro(name, rest);
        let Ok(Some(index)) = chosen else {
            self.multis.tokens.truncate(first_token);
            self.multis.ranges.truncate(first);
            return chosen.map(|_| false);
        };
        let table = &mut self.multis;
        let Macro { signature, defaults, takes_label, frame, .. } = &table.macros[index];
        let (given, takes_label, frame) =
            (table.ranges.len() - first - *signature.counts.start(), *takes_label, *frame);
        if !defaults.is_empty() {
            let (defaults, end) = (Rc::clone(defaults), table.ranges.len());
            let greedy =
                signature.is_greedy.then(|| signature.counts.end().saturating_sub(signature.counts.start() + 1));
            table.add_arguments(&defaults, greedy)?;
            table.ranges.drain(end..table.ranges.len().min(end + given));
        }
        if let Some(label) = label.filter(|_| !takes_label) {
            self.hand_over(&mut [label, Token::COLON])?;
        }
        self.unique += 1;
        let (table, unique) = (&mut self.multis, self.unique);
        table.macros[index].is_active = !table.macros[index].kind.may_recurse;
        table.calls.push(Call {
            index,
            called: name,
            label,
            arguments: first..table.ranges.len(),
            first_token,
            rotation: 0,
            unique,
        });
        let call = table.calls.len() as u32;
        self.push_frame(Frame { call, ..frame }).map(|()| true)
    }

    /// Adds the arguments to the table, and finds the macro that takes so many. Only an `%rmacro` can call itself.
    fn choose_macro(&mut self, name: Token, rest: Cursor<'_>) -> Result<Option<usize>> {
        if self.macros_called(name).all(|(_, known)| known.is_active) {
            return Ok(None);
        }
        let (list, first_token, first) = (rest.rest(), self.multis.tokens.len(), self.multis.ranges.len());
        self.multis.add_arguments(list, None)?;
        let count = self.multis.ranges.len() - first;
        let taking = |count: usize| {
            self.macros_called(name)
                .find(|(_, known)| known.signature.takes(count))
                .map(|(index, known)| (index, known.signature.clone()))
        };
        // For the sake of old programs, an empty last argument may count or not.
        let is_last_empty = list.last() == Some(&Token::COMMA);
        let (index, signature, kept) = match taking(count) {
            Some((index, signature)) if is_last_empty && count > *signature.counts.start() && !signature.is_greedy => {
                (index, signature, count - 1)
            }
            Some((index, signature)) => (index, signature, count),
            None => {
                let other =
                    if is_last_empty { Some(count - 1) } else { (count == 0 && !rest.0.is_empty()).then_some(1) };
                let Some(((index, signature), kept)) = other.and_then(|count| taking(count).zip(other)) else {
                    let name = self.program.names.show(name);
                    self.program.warn(
                        "pp-macro-params-multi",
                        error!("multi-line macro `{name}' exists, but not taking {count} parameters"),
                    );
                    return Ok(None);
                };
                (index, signature, kept)
            }
        };
        if kept < count && !self.others.has_sane_empty_expansion {
            let name = self.program.names.show(name);
            self.program.warn(
                "pp-macro-params-legacy",
                error!("dropping trailing empty parameter in call to multi-line macro `{name}'"),
            );
        }
        let kept = if self.others.has_sane_empty_expansion && signature.takes(count) { count } else { kept };
        self.multis.ranges.resize(first + kept, 0..0);
        if signature.is_greedy && count > *signature.counts.end() {
            self.multis.tokens.truncate(first_token);
            self.multis.ranges.truncate(first);
            self.multis.add_arguments(list, Some(signature.counts.end().saturating_sub(1)))?;
            self.multis.ranges.truncate(first + signature.counts.end());
        }
        Ok(Some(index).filter(|&index| !self.multis.macros[index].is_active))
    }

    /// Appends `line` with its parameters, its macro-local names and its `%[...]` replaced.
    pub(super) fn substitute(&mut self, line: &[Token], out: &mut Vec<Token>) -> Result<()> {
        let call = (self.current_frame().call as usize).checked_sub(1);
        for &token in line {
            if !token.is_among(Kind::Parameter, Kind::OwnName) {
                out.push(token);
                continue;
            }
            match (call, self.program.names.entry(token).number) {
                (Some(call), Some(number @ 1..)) => {
                    match self.multis.argument(&self.multis.calls[call], number as usize) {
                        &[only] => out.push(only),
                        argument => out.extend_from_slice(argument),
                    }
                }
                _ => self.substitute_other(token, call, out)?,
            }
        }
        if out.windows(2).any(|pair| pair[0].is_word() && pair[1].is_word()) {
            self.join_words(out);
        }
        Ok(())
    }

    /// A name takes in what stands right after it, but a number only takes in digits.
    fn join_words(&mut self, line: &mut Vec<Token>) {
        let mut joined = self.buffer();
        let mut is_after_name = false;
        for &token in line.iter() {
            match joined.last() {
                Some(last)
                    if last.is_word()
                        && token.is_word()
                        && (is_after_name || last.is(Kind::Number) && token.is(Kind::Number)) =>
                {
                    self.program.names.paste(&mut joined, token);
                }
                _ => joined.push(token),
            }
            let is_attached = token.is_word() || token.is(Kind::Operator);
            is_after_name = is_after_name && is_attached || token.is(Kind::Name) || token.is(Kind::Float);
        }
        std::mem::swap(line, &mut joined);
        self.recycle(joined);
    }

    fn substitute_other(&mut self, token: Token, call: Option<usize>, out: &mut Vec<Token>) -> Result<()> {
        if token.is(Kind::Indirect) {
            return self.nested(|this| this.indirection(token, out));
        }
        let (names, table) = (&mut self.program.names, &self.multis);
        let call = match call {
            Some(call) if !names.text(token).starts_with(b"%*") => &table.calls[call],
            _ if token.is(Kind::OwnName) => {
                out.push(token);
                return Ok(());
            }
            _ => return Err(error!("`{}': not in a macro call", names.show(token))),
        };
        match &names.text(token)[1..] {
            _ if token.is(Kind::MacroLocal) => out.push(names.unique(call.unique, token, &mut self.name_buffer)),
            b"0" => out.push(names.unsigned(call.arguments.len() as u64)),
            b"00" => out.extend(call.label),
            b"?" => out.push(call.called),
            b"??" => out.push(table.macros[call.index].name),
            text => {
                let invalid = || error!("`{}': invalid macro parameter", names.show(token));
                let number = |text: &[u8]| str::from_utf8(text).ok()?.parse::<i64>().ok();
                let Some(colon) = text.iter().position(|&byte| byte == b':') else {
                    let argument = table.argument(call, number(text).ok_or_else(invalid)?.unsigned_abs() as usize);
                    let code =
                        if let &[code] = argument { condition_code(&names.word(code), text[0] == b'-') } else { None };
                    let code = code.ok_or_else(|| {
                        error!("macro parameter `{}' is not a condition code that fits", names.show(token))
                    })?;
                    out.push(names.name(code));
                    return Ok(());
                };
                let count = call.arguments.len() as i64;
                let bound = |text| {
                    number(text)
                        .map(|number| if number < 0 { number + count + 1 } else { number })
                        .filter(|number| (1..=count).contains(number))
                };
                let (first, last) = bound(&text[..colon]).zip(bound(&text[colon + 1..])).ok_or_else(invalid)?;
                for step in 0..=(last - first).abs() {
                    out.extend((step > 0).then_some(Token::COMMA));
                    out.extend_from_slice(table.argument(call, (first + step * (last - first).signum()) as usize));
                }
            }
        }
        Ok(())
    }

    fn indirection(&mut self, token: Token, out: &mut Vec<Token>) -> Result<()> {
        let names = &mut self.program.names;
        let inner = Rc::clone(self.indirections.entry(token).or_insert_with(|| {
            let (text, mut tokens) = (names.text(token)[2..].to_vec(), Vec::new());
            tokenize(text.strip_suffix(b"]").unwrap_or(&text), Reader::Preprocessor, names, &mut tokens);
            tokens.into()
        }));
        let (mut substituted, mut expanded) = (self.buffer(), self.buffer());
        self.substitute(&inner, &mut substituted)?;
        self.expand(&substituted, &mut expanded)?;
        out.extend_from_slice(&expanded);
        self.recycle(substituted);
        self.recycle(expanded);
        Ok(())
    }
}

fn condition_code(name: &[u8], is_inverted: bool) -> Option<&'static str> {
    let pairs = OPPOSITES.into_iter().flat_map(|(one, other)| [(one, Some(other)), (other, Some(one))]);
    let (own, opposite) =
        pairs.chain(["cxz", "ecxz", "rcxz"].map(|own| (own, None))).find(|(own, _)| own.as_bytes() == name)?;
    if is_inverted { opposite } else { Some(own) }
}
