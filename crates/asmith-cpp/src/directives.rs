//! The lines that start with `#`. One that names no directive is left for the assembler.

use asmith_core::{Error, Result, error, lossy};
use asmith_syntax::Severity;

use crate::Preprocessor;
use crate::files::PRELUDE;
use crate::token::{self, Kind, Token};

const OPENERS: [&[u8]; 3] = [b"if", b"ifdef", b"ifndef"];
const CONTINUERS: [&[u8]; 5] = [b"elif", b"elifdef", b"elifndef", b"else", b"endif"];

impl Preprocessor<'_> {
    /// The word after the `#` that the current line starts with, and the position after that.
    #[inline]
    fn directive_name(&self) -> Option<(Vec<u8>, usize)> {
        let rest = &self.text[self.frame.at..self.frame.end];
        let start = rest.iter().position(|&byte| !token::is_blank(byte)).filter(|&start| rest[start] == b'#')?;
        let mut at = self.frame.at + start + 1;
        Some((token::read(&self.text, &mut at).spelling(&self.text).to_vec(), at))
    }

    pub(crate) fn rest_of_line(&mut self) -> Vec<Token> {
        std::iter::from_fn(|| Some(self.read()).filter(|token| token.kind != Kind::End)).collect()
    }

    /// Carries out the current line and moves past it, if it is a directive.
    #[inline]
    pub(crate) fn directive(&mut self) -> Option<Result<()>> {
        let (name, after) = self.directive_name()?;
        let start = std::mem::replace(&mut self.frame.at, after);
        let result = match &name[..] {
            name if OPENERS.contains(&name) || CONTINUERS.contains(&name) => {
                return Some(self.conditional(name.to_vec()));
            }
            b"include" | b"include_next" | b"import" => return Some(self.include(&name)),
            b"define" => self.define(),
            b"undef" => self.macro_name().map(|name| self.macros.remove(name.spelling(&self.text), &self.text)),
            b"line" => self.renumber(),
            b"pragma" => self.pragma(),
            b"error" | b"warning" => {
                let line = self.rest_of_line();
                let message = error!("#{} {}", lossy(&name), String::from_utf8_lossy(&self.spell(&line, false)));
                self.report(if name == b"error" { Severity::Error } else { Severity::Warning }, &message);
                Ok(())
            }
            b"" | b"ident" | b"sccs" => Ok(()),
            b"discard_output" if self.frame.file == PRELUDE => {
                self.out.clear();
                Ok(())
            }
            _ => {
                self.frame.at = start;
                return None;
            }
        };
        self.next_line();
        Some(result)
    }

    /// Like [`directive`](Self::directive), for a line among the arguments of a macro.
    pub(crate) fn conditional_in_call(&mut self) -> Option<Result<()>> {
        self.directive_name().filter(|(name, _)| OPENERS.contains(&&name[..]) || CONTINUERS.contains(&&name[..]))?;
        self.directive()
    }

    fn holds(&mut self, directive: &[u8]) -> Result<bool> {
        if directive.ends_with(b"if") {
            return self.condition();
        }
        let name = self.macro_name()?;
        Ok(self.macros.find(name.spelling(&self.text), &self.text).is_some() != directive.ends_with(b"ndef"))
    }

    /// Acts on a conditional directive, and passes over the arms that are not taken.
    fn conditional(&mut self, mut name: Vec<u8>) -> Result<()> {
        if OPENERS.contains(&&name[..]) {
            self.conditionals.push((false, false));
            self.frame.open_lines.push(self.frame.line);
        }
        loop {
            let Some(&(was_taken, has_else)) = self.conditionals.last().filter(|_| !self.frame.open_lines.is_empty())
            else {
                self.next_line();
                return Err(error!("#{} without #if", lossy(&name)));
            };
            let holds = match &name[..] {
                b"endif" => {
                    self.conditionals.pop();
                    self.frame.open_lines.pop();
                    self.next_line();
                    return Ok(());
                }
                _ if has_else => Err(error!("#{} after #else", lossy(&name))),
                b"else" => Ok(!was_taken),
                _ if was_taken => Ok(false),
                _ => self.holds(&name),
            };
            let is_taken = holds == Ok(true);
            self.check(holds.map(drop));
            self.conditionals
                .last_mut()
                .into_iter()
                .for_each(|last| *last = (was_taken || is_taken, has_else || name == b"else"));
            self.next_line();
            match if is_taken { None } else { self.skip_arm() } {
                Some(next) => name = next,
                None => return Ok(()),
            }
        }
    }

    /// Moves past the name of the directive that ends the current arm, and returns that.
    fn skip_arm(&mut self) -> Option<Vec<u8>> {
        let mut depth = 0;
        while self.frame.at < self.frame.end {
            match self.directive_name() {
                Some((name, after)) if depth == 0 && CONTINUERS.contains(&&name[..]) => {
                    (self.frame.at, self.frame.first_line) = (after, self.frame.line);
                    return Some(name);
                }
                Some((name, _)) => depth += i32::from(OPENERS.contains(&&name[..])) - i32::from(name == b"endif"),
                None => {}
            }
            self.next_line();
        }
        None
    }

    /// `#line number ["file"]`
    fn renumber(&mut self) -> Result<()> {
        let line = self.rest_of_line();
        let operands = self.expand_all(&line)?;
        let spelling = |position: usize| operands.get(position).map(|token| token.spelling(&self.text));
        let number = spelling(0).and_then(|digits| str::from_utf8(digits).ok()?.parse::<u32>().ok());
        let number = number.ok_or_else(|| Error::new("#line needs a line number"))?;
        match spelling(1) {
            Some([b'"', name @ .., b'"']) => self.frame.name = name.into(),
            Some(_) => return Err(Error::new("#line needs a file's name in quotes")),
            None => {}
        }
        (self.frame.line, self.out_line) = (number.wrapping_sub(1), 0);
        Ok(())
    }

    /// A pragma for the compiler means nothing in assembly.
    fn pragma(&mut self) -> Result<()> {
        let line = self.rest_of_line();
        match line.iter().map(|token| token.spelling(&self.text)).collect::<Vec<_>>()[..] {
            [b"once"] => self.files.mark_once(self.frame.file),
            [b"push_macro", b"(", [b'"', name @ .., b'"'], b")"] => self.macros.push(name, &self.text),
            [b"pop_macro", b"(", [b'"', name @ .., b'"'], b")"] => self.macros.pop(name, &self.text),
            [b"GCC", b"error", message] => return Err(Error::new(lossy(message))),
            _ => {}
        }
        Ok(())
    }
}
