//! The remaining directives: contexts, messages, includes, stack frames and pragmas.

use asmith_core::{Error, Result, error, lossy};

use super::single::{Body, Magic};
use super::{Directive, FrameKind, Preprocessor};
use crate::keyword::size_named;
use crate::literal::unquote;
use crate::token::{Cursor, Kind, Token, trim};

#[derive(Default)]
pub struct State {
    /// The name and the number of each context, the innermost last.
    contexts: Vec<(Option<Token>, u64)>,
    stack: Option<StackFrame>,
    pub is_fatal: bool,
    /// The symbols that an `%elif` has asked for before they had a value, with its error and its line.
    pub wanted_by_elif: Vec<(u32, Error, asmith_core::Location)>,
    pub most_repeats: Option<i64>,
    pub has_sane_empty_expansion: bool,
}

/// What `%stacksize` sets, and `%arg` and `%local` move on.
#[derive(Clone, Copy)]
struct StackFrame {
    slot: i64,
    pointer: &'static str,
    next_argument: i64,
    locals: i64,
}

/// The other standard macros that are `__NAME__` as well as `__?NAME?__`.
const RENAMED: &str = "NASM_MAJOR NASM_MINOR NASM_SUBMINOR NASM_PATCHLEVEL NASM_VERSION_ID NASM_VER OUTPUT_FORMAT \
DEBUG_FORMAT POSIX_TIME PASS SECT SECTALIGN_ALIGN_UPDATES_SECTION FLOAT FLOAT_DAZ FLOAT_ROUND";

const FLAT: StackFrame = StackFrame { slot: 4, pointer: "ebp", next_argument: 8, locals: 0 };

impl Preprocessor<'_> {
    /// The ordinary name that `%$name` stands for. Each further `$` goes one context outwards.
    pub(super) fn context_name(&mut self, token: Token) -> Result<Token> {
        let names = &mut self.program.names;
        let depth = names.text(token)[1..].iter().take_while(|&&byte| byte == b'$').count();
        match self.others.contexts.iter().rev().nth(depth - 1) {
            Some(&(_, number)) => Ok(names.unique(number, token, &mut self.name_buffer)),
            None => Err(error!("`{}': the context stack is not that deep", names.show(token))),
        }
    }

    pub(super) fn is_in_context(&self, name: Token) -> bool {
        let names = &self.program.names;
        self.others.contexts.last().and_then(|&(own, _)| own).is_some_and(|own| names.folded(own) == names.folded(name))
    }

    pub(super) fn other_directive(&mut self, directive: Directive, mut cursor: Cursor<'_>) -> Result<()> {
        match directive {
            Directive::Undefine | Directive::UndefineAlias => {
                self.undefine(cursor, directive == Directive::UndefineAlias)
            }
            Directive::Unmacro => self.undefine_macro(cursor),
            Directive::Rotate => self.rotate(cursor),
            Directive::ExitMacro | Directive::ExitRep => self.exit(directive == Directive::ExitMacro),
            Directive::Include | Directive::Require => {
                self.string(cursor.0).and_then(|name| self.include(name, directive == Directive::Require))
            }
            // Opening the file is what makes it a dependency.
            Directive::Depend => self.string(cursor.0).map(|name| drop(self.program.read_file(&name, 0))),
            Directive::Use => self.expanded(cursor.0).and_then(|name| self.use_package(Cursor(&name).peek())),
            Directive::Push | Directive::Pop | Directive::Replace => self.change_context(directive, cursor),
            Directive::Error | Directive::Warning | Directive::Fatal | Directive::Note => {
                self.message(directive, cursor)
            }
            Directive::Line => self.renumber(cursor),
            Directive::Pragma => self.pragma(cursor),
            Directive::Clear => self.clear(cursor),
            Directive::Aliases => self.switch(cursor).map(|is_on| self.singles.ignores_aliases = !is_on),
            Directive::Arg | Directive::Local => self.name_slots(directive == Directive::Arg, cursor),
            Directive::StackSize => {
                self.others.stack = Some(match &self.program.names.word(cursor.peek())[..] {
                    b"flat" => FLAT,
                    b"flat64" => StackFrame { slot: 8, pointer: "rbp", next_argument: 16, ..FLAT },
                    b"large" => StackFrame { slot: 2, pointer: "bp", next_argument: 4, ..FLAT },
                    b"small" => StackFrame { slot: 2, pointer: "bp", next_argument: 6, ..FLAT },
                    _ => return Err(cursor.expected("flat, flat64, large or small", &self.program.names)),
                });
                Ok(())
            }
            Directive::Endif => self.close_conditional(),
            Directive::EndMacro => Err(Error::new("`%endmacro': not defining a macro")),
            Directive::EndRep => Err(Error::new("`%endrep': no matching `%rep'")),
            _ => Err(Error::new("this directive cannot come from a macro's parameter")),
        }
    }

    fn switch(&mut self, mut cursor: Cursor<'_>) -> Result<bool> {
        match &self.program.names.word(cursor.peek())[..] {
            b"on" | b"yes" | b"true" | b"\n" => Ok(true),
            b"off" | b"no" | b"false" => Ok(false),
            _ => self.evaluate(cursor, "a switch").map(|number| number != 0),
        }
    }

    fn change_context(&mut self, directive: Directive, mut cursor: Cursor<'_>) -> Result<()> {
        let name = if cursor.at_end() { None } else { Some(self.defined_name(&mut cursor)?) };
        if directive == Directive::Push {
            self.unique += 1;
            self.others.contexts.push((name, self.unique));
            return self.spend(size_of::<(Token, u64)>(), 0);
        }
        let is_other = name.is_some_and(|name| !self.is_in_context(name));
        match self.others.contexts.last_mut() {
            None => Err(Error::new("the context stack is empty")),
            Some((own, _)) if directive == Directive::Replace => {
                *own = name;
                Ok(())
            }
            Some(_) if is_other => Err(Error::new("`%pop' in wrong context")),
            Some(_) => {
                self.others.contexts.pop();
                Ok(())
            }
        }
    }

    fn message(&mut self, directive: Directive, cursor: Cursor<'_>) -> Result<()> {
        let (tokens, names) = (self.expanded(cursor.0)?, &self.program.names);
        let text = match *trim(&tokens) {
            [only] if only.is(Kind::Text) => unquote(names.text(only))?,
            ref tokens => names.spell(tokens),
        };
        let message = Error::new(String::from_utf8_lossy(&text));
        match directive {
            Directive::Error => return Err(message),
            Directive::Fatal => return Err(self.fatal(message)),
            Directive::Warning => self.program.warn("user", message),
            _ => {}
        }
        Ok(())
    }

    /// `%line number[+step] [file]`. The number is that of the directive itself.
    fn renumber(&mut self, mut cursor: Cursor<'_>) -> Result<()> {
        let names = &self.program.names;
        let number = |cursor: &mut Cursor<'_>| {
            names
                .entry(cursor.peek())
                .number
                .inspect(|_| cursor.advance())
                .ok_or_else(|| cursor.expected("a line number", names))
        };
        let line = number(&mut cursor)?;
        let step = match cursor.peek() {
            Token::PLUS | Token::MINUS => (if cursor.take() == Token::MINUS { -1 } else { 1 }) * number(&mut cursor)?,
            _ => 1,
        };
        let file =
            if cursor.peek().is(Kind::Text) { unquote(names.text(cursor.peek()))? } else { names.spell(cursor.rest()) };
        let (location, next) = (self.location(), line.wrapping_add(step));
        let frame = self.current_frame();
        if let (FrameKind::File, Some(first)) = (frame.kind, frame.location) {
            frame.renumbering = (location.0 - first.0 + 1, next, step);
            self.program.reporter.sources.history.mark(
                location,
                Some(&file[..]).filter(|file| !file.is_empty()),
                next as u32,
            );
        }
        Ok(())
    }

    fn pragma(&mut self, cursor: Cursor<'_>) -> Result<()> {
        let tokens = self.expanded(cursor.0)?;
        let mut rest = Cursor(&tokens);
        match [(); 2].map(|()| lossy(&self.program.names.word(rest.take()))).each_ref().map(String::as_str) {
            ["preproc", "sane_empty_expansion"] => self.others.has_sane_empty_expansion = self.switch(rest)?,

            ["limit", "rep"] if rest.peek().is(Kind::Number) => {
                self.others.most_repeats = Some(self.evaluate(rest, "a limit")?)
            }
            ["limit", "rep"] => self.others.most_repeats = Some(i64::MAX),
            _ => {
                let name = self.program.names.name("pragma");
                self.hand_over(
                    &mut [&[Token::OPEN_BRACKET, name, Token::SPACE], trim(&tokens), &[Token::CLOSE_BRACKET]].concat(),
                )?;
            }
        }
        Ok(())
    }

    /// Defines the macros whose values the preprocessor works out, and the names that standard macros once had.
    pub(super) fn define_magic(&mut self) -> Result<()> {
        let magic = [
            ("FILE", Magic::File),
            ("LINE", Magic::Line),
            ("BITS", Magic::Bits),
            ("PTR", Magic::Pointer),
            ("DATE", Magic::Date { is_number: false }),
            ("UTC_DATE", Magic::Date { is_number: false }),
            ("DATE_NUM", Magic::Date { is_number: true }),
            ("UTC_DATE_NUM", Magic::Date { is_number: true }),
            ("TIME", Magic::Time { is_number: false }),
            ("UTC_TIME", Magic::Time { is_number: false }),
            ("TIME_NUM", Magic::Time { is_number: true }),
            ("UTC_TIME_NUM", Magic::Time { is_number: true }),
        ];
        for (name, magic) in magic
            .into_iter()
            .map(|(name, magic)| (name, Some(magic)))
            .chain(RENAMED.split(' ').map(|name| (name, None)))
        {
            let [new, old] =
                [["__?", name, "?__"], ["__", name, "__"]].map(|parts| self.program.names.name(&parts.concat()));
            magic.into_iter().try_for_each(|magic| self.define_plainly(new, Body::Magic(magic)))?;
            self.define_plainly(old, Body::Alias(new))?;
        }
        Ok(())
    }

    /// `%clear [global | context] [define | defalias | alldef | macro | all | nothing]...`
    fn clear(&mut self, cursor: Cursor<'_>) -> Result<()> {
        let words: Vec<_> = cursor
            .0
            .iter()
            .filter(|token| token.is(Kind::Name))
            .map(|&word| lossy(&self.program.names.word(word)))
            .collect();
        let says = |options: &[&str]| words.iter().any(|word| options.contains(&word.as_str()));
        let is_all = says(&["all"]) || words.iter().all(|word| word == "global" || word == "context");
        let defines = is_all || says(&["define", "def", "smacro", "alldef", "alldefine"]);
        let aliases = is_all || says(&["defalias", "alias", "salias", "alldef", "alldefine"]);
        for definition in &mut self.singles.definitions {
            let is_local = self.program.names.text(definition.name).starts_with(b"..@");
            if is_local == says(&["context"])
                && if matches!(definition.body, Body::Alias(_)) { aliases } else { defines }
            {
                (definition.name, definition.is_any_case) = (Token::END, false);
            }
        }
        if (is_all || says(&["macro", "mmacro"])) && !says(&["context"]) {
            self.multis.forget_all();
        }
        self.spend(self.singles.definitions.len(), 0)
    }

    /// `%arg` or `%local`, with a list of `name:size`.
    fn name_slots(&mut self, are_arguments: bool, cursor: Cursor<'_>) -> Result<()> {
        let (mut frame, mut total) = (self.others.stack.unwrap_or(FLAT), 0);
        for slot in cursor.0.split(|&token| token == Token::COMMA) {
            let mut slot = Cursor(slot);
            let name = self.defined_name(&mut slot)?;
            slot.expect(Token::COLON, &self.program.names)?;
            let size = self.expanded(slot.0).map(|size| size_named(&self.program.names.word(Cursor(&size).peek())))?;
            let size = u64::from(size.ok_or_else(|| slot.expected("a size such as `dword'", &self.program.names))?)
                .next_multiple_of(frame.slot as u64) as i64;
            let place = if are_arguments { &mut frame.next_argument } else { &mut frame.locals };
            *place += size;
            total += size;
            let text = if are_arguments {
                format!("({}+{})", frame.pointer, frame.next_argument - size)
            } else {
                format!("({}-{})", frame.pointer, frame.locals)
            };
            let body = Body::Many(self.tokens_of(text.as_bytes()).into());
            self.define_plainly(name, body)?;
        }
        self.others.stack = Some(frame);
        if are_arguments {
            return Ok(());
        }
        let sum = self.tokens_of(format!("%$localsize %$localsize+{total}").as_bytes());
        self.define(super::directive::Definer::Assign, false, Cursor(&sum))
    }
}
