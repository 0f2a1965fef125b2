//! Macros and repeats: recording their bodies, and entering their expansions.

mod arguments;
mod blanks;
mod darwin;
mod forecast;
mod template;

use std::borrow::Cow;
use std::sync::Arc;

use asmith_core::{Error, Location, Result, error, lossy};
use asmith_syntax::source::{Expansion, Lines};
use asmith_syntax::{Cursor, MacroSyntax};
use hashbrown::HashMap;

use self::arguments::{Arguments, Parameter, Parameters};
use self::template::{Bindings, Template};
use super::directives::{is_directive, lower_case};
use crate::frame::{Frame, FrameKind};
use crate::parser::{Parser, Transfer};

pub(super) use self::blanks::squeezed;

/// What each expansion counts as, beside its text, so that empty ones are bounded too.
const EXPANSION_OVERHEAD: u64 = 32;

/// Text that a false conditional skips is not assembled, but passing over it takes time. So that a runaway of such text
/// ends too, one byte in this many still counts.
const SKIPPED_BYTES_PER_BYTE: u64 = 64;

/// An expansion that may be larger than this is held against the limit before it is made.
const LARGEST_UNMEASURED: u64 = 1 << 20;

/// The bytes that most bodies fit in.
const USUAL_BODY: usize = 256;

/// Statements without their comments, a line for each line of source.
struct Body {
    text: Vec<u8>,
    start: Location,
    lines: u32,
}

struct Definition {
    parameters: Parameters,
    body: Body,
    /// For the plain syntax and for that of `.altmacro`.
    templates: [std::sync::OnceLock<Template>; 2],
}

struct Macro {
    definition: Arc<Definition>,
    calls: u64,
}

/// What `.irp` and `.irpc` repeat for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Each {
    Value,
    Character,
}

/// What a body is being recorded for.
enum Purpose {
    Macro {
        name: Vec<u8>,
        parameters: Parameters,
    },
    Repeat(u64),
    ForEach {
        parameter: Parameter,
        values: Arguments,
    },
    /// The opening directive was at fault, so the body is dropped.
    Nothing,
}

/// The directive that ends a body.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Closer {
    Endm,
    Endr,
}

struct Recording {
    purpose: Purpose,
    is_macro: bool,
    /// How many bodies of the same kind are open within this one.
    depth: usize,
    body: Body,
}

#[derive(Default)]
pub(super) struct Macros {
    /// By [`key`](Self::key).
    /// `None` for one that has been purged.
    by_name: HashMap<Vec<u8>, Option<Macro>>,
    /// A bit for the length of each name, modulo 64, and one for its ends, so that most mnemonics need no lookup.
    lengths: u64,
    ends: [u64; 8],
    recording: Option<Recording>,
    /// The directive that opened the last recording.
    opened_at: Location,
    is_alternate: bool,
    keeps_case: bool,
    /// The value of `\@`.
    calls: u64,
    /// How many names `LOCAL` has made.
    locals: u64,
    spare_buffers: Vec<Vec<u8>>,
    spare_arguments: Arguments,
}

/// The word and the bit of `Macros::ends` for a name, in either case.
#[inline]
fn ends_bit(name: &[u8]) -> (usize, u64) {
    let letter = |byte: Option<&u8>| usize::from(byte.map_or(0, |byte| byte & 31));
    let hash = letter(name.first()) * 31 + letter(name.last()) * 5 + name.len();
    (hash / 64 % 8, 1 << (hash % 64))
}

impl Macros {
    pub fn new(syntax: MacroSyntax, is_alternate: bool) -> Self {
        Self { is_alternate, keeps_case: syntax == MacroSyntax::Darwin, ..Self::default() }
    }

    #[inline]
    fn key<'a>(&self, name: &'a [u8]) -> Cow<'a, [u8]> {
        if self.keeps_case { name.into() } else { lower_case(name) }
    }

    /// Whether none has ever been defined.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.lengths == 0
    }

    #[inline]
    pub fn contains(&self, name: &[u8]) -> bool {
        self.entry(name).is_some_and(Option::is_some)
    }

    #[inline]
    fn entry(&self, name: &[u8]) -> Option<&Option<Macro>> {
        let has_ends = || {
            let (word, bit) = ends_bit(name);
            self.ends[word] & bit != 0
        };
        (self.lengths >> (name.len() % 64) & 1 != 0 && has_ends()).then(|| self.by_name.get(&*self.key(name)))?
    }

    #[inline]
    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    pub fn set_alternate(&mut self, on: bool) {
        self.is_alternate = on;
    }

    /// Keeps a body's lines in step with the source's.
    #[inline]
    pub fn note_line_breaks(&mut self, count: u32) {
        if let Some(Recording { body, .. }) = &mut self.recording {
            if body.text.is_empty() && count > 0 {
                body.start.0 = body.start.0.wrapping_add(count);
            } else {
                (0..count).for_each(|_| body.text.push(b'\n'));
                body.lines += count;
            }
        }
    }

    pub fn recycle(&mut self, mut buffer: Vec<u8>) {
        buffer.clear();
        self.spare_buffers.push(buffer);
    }
}

impl Parser {
    /// A statement that starts with the name of a purged macro is never cached, so the cache outlasts the next definition.
    #[inline]
    pub(super) fn is_macro(&mut self, name: &[u8]) -> bool {
        let Some(entry) = self.macros.entry(name) else { return false };
        self.out.note_dependence();
        entry.is_some()
    }

    /// `.macro name parameters`
    pub(super) fn define_macro(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        self.start_recording(Closer::Endm, |parser| {
            let span = cursor.next_span();
            let name = parser.macros.key(cursor.word()).into_owned();
            let parameters = parser.parameters(cursor.take_rest())?;
            if name.is_empty() {
                return Err(Error::new("missing macro name").at(span));
            }
            if parser.macros.contains(&name) {
                return Err(error!("macro `{}' was already defined", lossy(&name)).at(span));
            }
            if name.strip_prefix(b".").is_some_and(is_directive) {
                parser.out.warn(error!("attempt to redefine pseudo-op `{}' ignored", lossy(&name)).at(span));
                return Ok(Purpose::Nothing);
            }
            Ok(Purpose::Macro { name, parameters })
        })
    }

    /// `.purgem name...`
    pub(super) fn purge_macros(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        loop {
            let span = cursor.next_span();
            let name = cursor.symbol_name()?;
            if self.macros.by_name.get_mut(&*self.macros.key(&name)).and_then(Option::take).is_none() {
                self.out.warn(error!("attempt to purge non-existing macro `{}'", lossy(&name)).at(span));
            }
            if !cursor.eat(b',') {
                return Ok(());
            }
        }
    }

    /// `.exitm`
    pub(super) fn exit_macro(&mut self) {
        match self.frames.last() {
            Some(Frame { kind: FrameKind::Expansion { .. }, .. }) => self.transfer = Some(Transfer::Leave),
            _ => self.out.warn(Error::new("ignoring macro exit outside a macro definition")),
        }
    }

    /// `.rept count`
    pub(super) fn repeat(&mut self, cursor: &mut Cursor<'_>) -> Result<()> {
        self.start_recording(Closer::Endr, |parser| {
            let count = if cursor.at_end() { 0 } else { parser.out.constant_expression(cursor)? };
            Ok(Purpose::Repeat(u64::try_from(count).map_err(|_| Error::new("negative count for .rept"))?))
        })
    }

    /// `.irp name, values` and `.irpc name, characters`
    pub(super) fn repeat_for_each(&mut self, cursor: &mut Cursor<'_>, each: Each) -> Result<()> {
        let by_character = each == Each::Character;
        self.start_recording(Closer::Endr, |parser| {
            let text = squeezed(cursor.take_rest(), parser.out.grammar());
            let mut cursor = Cursor::new(&text);
            let parameter = Parameter::named(cursor.word()).ok_or_else(|| Error::new("missing model parameter"))?;
            cursor.eat(b',');
            // Of no characters nothing is made, although a missing list counts as one empty value.
            if by_character && cursor.rest().trim_ascii() == b"\"\"" {
                return Ok(Purpose::Nothing);
            }
            let values =
                if by_character { Arguments::characters(cursor.take_rest()) } else { parser.values(&mut cursor)? };
            if parser.follows_llvm()
                && (0..values.len()).all(|index| values.get(index).is_empty())
                && !text.contains(&b'"')
            {
                return Ok(Purpose::Nothing);
            }
            Ok(Purpose::ForEach { parameter, values })
        })
    }

    fn start_recording(&mut self, closer: Closer, purpose: impl FnOnce(&mut Self) -> Result<Purpose>) -> Result<()> {
        let (purpose, result) = match purpose(self) {
            Ok(purpose) => (purpose, Ok(())),
            Err(error) => (Purpose::Nothing, Err(error)),
        };
        let body = Body { text: Vec::with_capacity(USUAL_BODY), start: self.out.location(), lines: 0 };
        self.macros.recording = Some(Recording { purpose, is_macro: closer == Closer::Endm, depth: 0, body });
        self.macros.opened_at = self.out.location();
        result
    }

    /// Adds a statement to the body being recorded, or ends it.
    pub(super) fn record(&mut self, statement: &[u8], added_comment: &[u8], line_breaks: u32) -> Result<()> {
        let Some(recording) = &mut self.macros.recording else { return Ok(()) };
        // The usual indentation is passed over at once.
        let statement = statement.strip_prefix(&[b' '; 8]).unwrap_or(statement);
        let mut cursor = Cursor::new(statement);
        let (labels, word) = loop {
            let (labels, word) = (cursor.since(0), cursor.word());
            if word.is_empty() || !cursor.eat(b':') {
                break (labels, word);
            }
        };
        let directive = word.strip_prefix(b".").map(lower_case);
        let is_last = match (recording.is_macro, directive.as_deref().unwrap_or_default()) {
            (true, b"macro") | (false, b"rept" | b"rep" | b"irp" | b"irpc" | b"irep" | b"irepc") => {
                recording.depth += 1;
                false
            }
            (true, b"endm" | b"endmacro") | (false, b"endr") => {
                recording.depth.checked_sub(1).map(|depth| recording.depth = depth).is_none()
            }
            _ => false,
        };
        let before = recording.body.text.len();
        blanks::append_statement(
            if is_last { labels } else { statement },
            self.out.grammar(),
            &mut recording.body.text,
        );
        if !is_last {
            // The line may call a macro that does not exist yet, or whose name is an argument.
            if !added_comment.is_empty()
                && recording.body.text.len() > before
                && !directive.is_some_and(|name| is_directive(&name))
            {
                recording.body.text.extend_from_slice(added_comment);
            }
            if line_breaks == 0 && recording.body.text.len() > before {
                recording.body.text.extend_from_slice(self.out.grammar().separator);
            }
            self.macros.note_line_breaks(line_breaks);
            return Ok(());
        }
        if recording.body.text.last().is_some_and(|&last| last != b'\n') {
            self.macros.note_line_breaks(1);
        }
        self.macros.recording.take().map_or(Ok(()), |recording| self.use_body(recording))?;
        // gas takes any words here, and people repeat the macro's name.
        if self.follows_llvm() { cursor.expect_end() } else { Ok(()) }
    }

    pub(super) fn close_recording(&mut self) {
        if let Some(recording) = self.macros.recording.take() {
            let (opening, closing) = if recording.is_macro { ("macro", ".endm") } else { ("repeat", ".endr") };
            let error = error!("unexpected end of file in {opening}").with_help(format!("it has no `{closing}'"));
            self.out.report(self.macros.opened_at, error);
        }
    }

    fn use_body(&mut self, Recording { purpose, body, .. }: Recording) -> Result<()> {
        match purpose {
            Purpose::Nothing | Purpose::Repeat(0) => Ok(()),
            Purpose::Macro { name, parameters } => {
                self.macros.lengths |= 1 << (name.len() % 64);
                let (word, bit) = ends_bit(&name);
                self.macros.ends[word] |= bit;
                let definition = Arc::new(Definition { parameters, body, templates: Default::default() });
                let may_be_directive = name.starts_with(b".");
                if self.macros.by_name.insert(name, Some(Macro { definition, calls: 0 })).is_none() || may_be_directive
                {
                    self.out.forget_statements();
                }
                Ok(())
            }
            Purpose::Repeat(count) => {
                self.check_expansion(forecast::nested_text(&body.text).saturating_mul(count))?;
                if let Some(template) = Template::counting(&body.text, self.out.grammar().macros) {
                    return self.unroll(&body, &template, &Arguments::default(), count);
                }
                let size = body.text.len() as u64;
                let may_skip = body.text.windows(3).any(|word| word.eq_ignore_ascii_case(b".if"));
                let least = if may_skip { size / SKIPPED_BYTES_PER_BYTE + 1 } else { size };
                self.check_expansion(least.saturating_mul(count))?;
                self.charge(size)?;
                let again = if body.text.is_empty() { 0 } else { count - 1 };
                let expansion = self.expansion_of(&body, false);
                self.enter(body.text, expansion, 1, again)
            }
            Purpose::ForEach { parameter, values } => {
                let template = Template::new(
                    &body.text,
                    &Parameters::only(parameter),
                    self.out.grammar().macros,
                    self.macros.is_alternate,
                );
                self.unroll(&body, &template, &values, values.len().max(1) as u64)
            }
        }
    }

    /// Enters `count` copies of a repeat's body, each with the next of `values`.
    fn unroll(&mut self, body: &Body, template: &Template, values: &Arguments, count: u64) -> Result<()> {
        self.charge(count)?;
        let mut text = self.macros.spare_buffers.pop().unwrap_or_default();
        for round in 0..count {
            self.expand(
                template,
                &body.text,
                Bindings { arguments: values, first: round as usize, round, calls: self.macros.calls },
                &mut text,
            )?;
        }
        self.enter(text, self.expansion_of(body, false), count as usize, 0)
    }

    /// Calls the macro called `name`, which exists, with the rest of the statement.
    pub(super) fn call_macro(&mut self, name: &[u8], cursor: &mut Cursor<'_>) -> Result<()> {
        let Some(Some(called)) = self.macros.by_name.get_mut(&*self.macros.key(name)) else { return Ok(()) };
        let (definition, round) = (Arc::clone(&called.definition), called.calls);
        called.calls += 1;
        let mut arguments = std::mem::take(&mut self.macros.spare_arguments);
        let mut text = self.macros.spare_buffers.pop().unwrap_or_default();
        let operands = cursor.take_rest();
        let is_gas = self.out.grammar().macros == MacroSyntax::Gas && !self.macros.is_alternate;
        if !(is_gas && arguments.bind_plain(&definition.parameters, operands).is_some()) {
            blanks::append_operands(operands, self.out.grammar(), &mut text);
            self.bind_arguments(name, &definition.parameters, &text, &mut arguments)?;
            text.clear();
        }

        let Definition { parameters, body, templates } = &*definition;
        let is_alternate = self.macros.is_alternate;
        let template = templates[usize::from(is_alternate)]
            .get_or_init(|| Template::new(&body.text, parameters, self.out.grammar().macros, is_alternate));
        self.expand(
            template,
            &body.text,
            Bindings { arguments: &arguments, first: 0, round, calls: self.macros.calls },
            &mut text,
        )?;
        self.macros.calls += 1;
        self.macros.spare_arguments = arguments;
        self.enter(text, self.expansion_of(body, true), 1, 0)
    }

    fn expand(&mut self, template: &Template, body: &[u8], bindings: Bindings<'_>, out: &mut Vec<u8>) -> Result<()> {
        if template.rough_size(body, &bindings) > LARGEST_UNMEASURED {
            self.check_expansion(template.size(&bindings))?;
        }
        let start = out.len();
        template.expand(body, &bindings, self.macros.locals, out);
        self.macros.locals += template.locals();
        self.charge((out.len() - start) as u64)
    }

    fn expansion_of(&self, body: &Body, is_macro: bool) -> Expansion {
        let caller = if is_macro { self.out.location() } else { self.macros.opened_at };
        Expansion { body: body.start, body_lines: body.lines, caller, is_macro }
    }

    fn enter(&mut self, text: Vec<u8>, expansion: Expansion, copies: usize, again: u64) -> Result<()> {
        self.charge(EXPANSION_OVERHEAD)?;
        let limit = self.out.sources.limits.macro_depth;
        if self.frames.len() >= limit {
            return Err(self.fatal(
                error!("macros nested more than {limit} deep").with_help("--max-macro-depth raises the limit"),
            ));
        }
        let start = self.out.sources.history.start_expansion(expansion, copies);
        let kind = FrameKind::Expansion { start, again };
        self.transfer = Some(Transfer::Enter(Frame {
            lines: Lines::whole(text, start),
            kind,
            conditionals: self.conditionals.depth(),
            skipped: 0,
        }));
        Ok(())
    }

    /// Counts text that is about to be made against the limit.
    pub(super) fn charge(&mut self, bytes: u64) -> Result<()> {
        self.expanded = self.expanded.saturating_add(bytes);
        self.check_expansion(0)
    }

    /// Takes back what the innermost frame was charged for skipped text. This waits until the frame has been read, so
    /// that the limit also bounds the text that is in memory.
    pub(super) fn refund_skipped_text(&mut self) {
        let skipped = self.frames.last_mut().map_or(0, |frame| std::mem::take(&mut frame.skipped));
        self.expanded = self.expanded.saturating_sub(skipped - skipped / SKIPPED_BYTES_PER_BYTE);
    }

    /// Fails if the text made so far, and `more`, is past the limit.
    fn check_expansion(&mut self, more: u64) -> Result<()> {
        let limit = self.out.sources.limits.expansion;
        if self.expanded.saturating_add(more) <= limit {
            return Ok(());
        }
        let error = error!("macros, repeats and includes make more than {limit} bytes of text");
        Err(self.fatal(error.with_help("--max-expansion raises the limit")))
    }
}
