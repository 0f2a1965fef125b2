//! `.if` and its relatives.

use asmith_core::{Error, Location, Result, SectionKey, error};
use asmith_syntax::{Cursor, literal};

use super::directives::lower_case;
use super::macros::squeezed;
use crate::fast_lane::Action;
use crate::parser::Parser;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Branch {
    Taken,
    /// No branch has been taken yet.
    Waiting,
    /// One has been, or the whole conditional is within skipped text.
    Done,
}

/// What a conditional directive does in text that is being assembled.
#[derive(Clone, Copy)]
pub(crate) enum Step {
    If(bool),
    Else,
    End,
}

struct Conditional {
    branch: Branch,
    has_else: bool,
    location: Location,
}

#[derive(Default)]
pub(super) struct Conditionals(Vec<Conditional>);

impl Conditionals {
    #[inline]
    pub fn is_skipping(&self) -> bool {
        self.0.last().is_some_and(|innermost| innermost.branch != Branch::Taken)
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    pub fn truncate(&mut self, depth: usize) {
        self.0.truncate(depth);
    }
}

/// What an `.if*` asks.
#[derive(Clone, Copy)]
pub(super) enum Test {
    Number(fn(i64) -> bool),
    /// These hold when their answer is the one given.
    Defined(bool),
    Blank(bool),
    SameText(bool),
    SameString(bool),
}

impl Test {
    pub fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"if" | b"ifne" => Self::Number(|number| number != 0),
            b"ifeq" => Self::Number(|number| number == 0),
            b"ifge" => Self::Number(|number| number >= 0),
            b"ifgt" => Self::Number(|number| number > 0),
            b"ifle" => Self::Number(|number| number <= 0),
            b"iflt" => Self::Number(|number| number < 0),
            b"ifdef" => Self::Defined(true),
            b"ifndef" | b"ifnotdef" => Self::Defined(false),
            b"ifb" => Self::Blank(true),
            b"ifnb" => Self::Blank(false),
            b"ifc" => Self::SameText(true),
            b"ifnc" => Self::SameText(false),
            b"ifeqs" => Self::SameString(true),
            b"ifnes" => Self::SameString(false),
            _ => return None,
        })
    }
}

impl Parser {
    /// In skipped text only the conditionals count.
    #[inline]
    pub(super) fn skipped_statement(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        match cursor.text() {
            b".endif" => self.end_if(),
            _ if cursor.skip_blanks() == b'.' => self.skipped_directive(cursor),
            _ => Ok(()),
        }
    }

    fn skipped_directive(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        match &*lower_case(&cursor.word()[1..]) {
            b"else" | b"elsec" => self.else_branch().and_then(|()| self.expect_end_unless_skipping(cursor)),
            b"elseif" => self.else_if(cursor),
            b"endif" | b"endc" => self.end_if().and_then(|()| self.expect_end_unless_skipping(cursor)),
            name if Test::named(name).is_some() => {
                self.open(Branch::Done);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn expect_end_unless_skipping(&self, cursor: &mut Cursor<'_>) -> Result<()> {
        if self.conditionals.is_skipping() { Ok(()) } else { cursor.expect_end() }
    }

    fn open(&mut self, branch: Branch) {
        self.conditionals.0.push(Conditional { branch, has_else: false, location: self.out.location() });
    }

    /// A test that fails to parse takes no branch, so that one fault gives one error.
    pub(super) fn start_if(&mut self, test: Test, cursor: &mut Cursor<'_>) -> Result<()> {
        let holds = self.holds(test, cursor);
        if let Ok(holds) = holds
            && !matches!(test, Test::Defined(_))
        {
            self.offer_to_cache(Step::If(holds));
        }
        self.open(branch_for(&holds));
        holds.map(drop)
    }

    /// `.else` and `.endif`
    pub(super) fn cacheable_step(&mut self, step: Step) -> Result<()> {
        self.offer_to_cache(step);
        self.take_step(step)
    }

    fn offer_to_cache(&mut self, step: Step) {
        if self.out.is_statement_plain() {
            self.cache.hint.action = Action::Conditional(step);
        }
    }

    #[inline]
    pub(crate) fn take_step(&mut self, step: Step) -> Result<()> {
        match step {
            Step::If(holds) => self.open(branch_for(&Ok(holds))),
            Step::Else => self.else_branch()?,
            Step::End => self.end_if()?,
        }
        Ok(())
    }

    pub(super) fn else_if(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        if self.innermost(".elseif")?.branch != Branch::Waiting {
            cursor.take_rest();
            self.innermost(".elseif")?.branch = Branch::Done;
            return Ok(());
        }
        let holds = self.holds(Test::Number(|number| number != 0), cursor);
        self.innermost(".elseif")?.branch = branch_for(&holds);
        holds.and_then(|_| cursor.expect_end())
    }

    fn else_branch(&mut self) -> Result<()> {
        let conditional = self.innermost(".else")?;
        conditional.has_else = true;
        conditional.branch = if conditional.branch == Branch::Waiting { Branch::Taken } else { Branch::Done };
        Ok(())
    }

    fn end_if(&mut self) -> Result<()> {
        self.conditionals.0.pop().map(drop).ok_or_else(|| Error::new("\".endif\" without \".if\""))
    }

    fn innermost(&mut self, directive: &str) -> Result<&mut Conditional> {
        match self.conditionals.0.last_mut() {
            None => Err(error!("\"{directive}\" without matching \".if\"")),
            Some(conditional) if conditional.has_else => Err(error!("\"{directive}\" after \".else\"")),
            Some(conditional) => Ok(conditional),
        }
    }

    /// Reports the conditionals past the first `depth` that are open at the end of a `place`.
    pub(super) fn close_conditionals(&mut self, depth: usize, place: &str) {
        if let Some(innermost) = self.conditionals.0.last().filter(|_| self.conditionals.depth() > depth) {
            let error = error!("end of {place} inside conditional").with_help("this conditional has no `.endif'");
            self.out.report(innermost.location, error);
            self.conditionals.truncate(depth);
        }
    }

    fn holds(&mut self, test: Test, cursor: &mut Cursor<'_>) -> Result<bool> {
        Ok(match test {
            Test::Number(holds) => holds(self.out.constant_expression(cursor)?),
            Test::Defined(wanted) => {
                let name = cursor.symbol_name()?;
                let symbol = self.out.find_symbol(&name);
                let is_section = !self.follows_llvm() && self.out.find_section(&SectionKey::named(&name)).is_some();
                let is_defined = |symbol| {
                    if self.follows_llvm() { self.out.has_place_or_number(symbol) } else { self.out.is_defined(symbol) }
                };
                (is_section || symbol.is_some_and(is_defined)) == wanted
            }
            Test::Blank(wanted) => cursor.take_rest().is_empty() == wanted,
            Test::SameText(wanted) => {
                let text = squeezed(cursor.take_rest(), self.out.grammar());
                let comma = text.iter().position(|&byte| byte == b',');
                let comma = comma.ok_or_else(|| Error::new("expected two strings with a comma between them"))?;
                (text[..comma].trim_ascii() == text[comma + 1..].trim_ascii()) == wanted
            }
            Test::SameString(wanted) => {
                let first = literal::string(cursor)?;
                cursor.expect(b',')?;
                (first == literal::string(cursor)?) == wanted
            }
        })
    }
}

fn branch_for(holds: &Result<bool>) -> Branch {
    match holds {
        Ok(true) => Branch::Taken,
        Ok(false) => Branch::Waiting,
        Err(_) => Branch::Done,
    }
}
