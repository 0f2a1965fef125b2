//! NASM's passes. Each decides every size anew, from the labels above as they are now and those below as they were.

use asmith_core::{Error, error};
use asmith_x86::Mode;
use asmith_x86::nasm::Encoder;

use super::{Program, State, Statement, Step};
use crate::Format;
use crate::expression::Base;
use crate::token::{Cursor, Token};

/// NASM gives up after so many passes in a row that move no fewer labels than the one before.
const MOST_STALLS: u32 = 1000;
/// Reading the source again costs far more than a pass.
const MOST_READINGS: u32 = 100;
/// NASM's passes can take quadratic time, since a label below a jump seems not to have moved with it. After so many
/// statements have been sized, a few passes move those labels along, which settles all but a few jumps.
const MOST_EXACT_STEPS: usize = 1 << 25;
const PASSES_THAT_SEE_AHEAD: usize = 32;

#[derive(Default)]
pub struct Pass {
    /// From 1.
    pub number: u32,
    /// The last pass that ran the preprocessor.
    pub last_reading: u32,
    pub is_last: bool,
    /// Whether the assembler's own faults are left out, as under `-E`.
    pub is_quiet: bool,
    /// The statement that is being replayed.
    pub position: Option<usize>,
    /// How many labels have a new value, and the last of them.
    pub moved: usize,
    pub last_moved: u32,
    /// Whether one of them is in another section than before, or is a number no longer.
    pub has_new_bases: bool,
}

impl Program {
    fn start_pass(&mut self) {
        self.pass = Pass { number: self.pass.number + 1, position: None, moved: 0, has_new_bases: false, ..self.pass };
        self.sections.iter_mut().for_each(|section| section.size = 0);
        self.state = State { section: Some(0), base: Some(Base::Section(0)), ..State::default() };
        self.reporter.warnings = Default::default();
        let mode = match self.format {
            Format::Binary => Mode::Bits16,
            Format::Elf32 | Format::Win32 => Mode::Bits32,
            Format::Elf64 | Format::MachO64 | Format::Win64 => Mode::Bits64,
        };
        // In NASM, what `default` says lasts into the next pass, and so reaches the lines above it.
        let kept = (self.encoder.is_relative_by_default, self.encoder.is_bound_by_default);
        self.encoder = Encoder::new(mode, self.options.optimization);
        (self.encoder.is_relative_by_default, self.encoder.is_bound_by_default) = kept;
    }

    fn read(&mut self, preprocess: &mut impl FnMut(&mut Self)) {
        self.start_pass();
        self.pass.last_reading = self.pass.number;
        (self.script, self.token_pool, self.byte_pool, self.listed) = Default::default();
        self.cache.clear();
        self.reporter.forget();
        self.names.forget_macros();
        preprocess(self);
    }

    pub fn only_preprocess(&mut self, mut preprocess: impl FnMut(&mut Self)) {
        self.pass.is_quiet = true;
        self.read(&mut preprocess);
    }

    /// Runs all of the passes. `preprocess` feeds the source to [`line`](Self::line).
    pub fn run(&mut self, mut preprocess: impl FnMut(&mut Self)) {
        self.read(&mut preprocess);
        if self.encoder.is_bound_by_default && !self.reporter.is_stopped {
            self.read(&mut preprocess);
        }
        let (mut stalls, mut readings) = (0, 1);
        while (self.pass.moved > 0 || self.pass.number == 1) && !self.reporter.is_stopped && !self.reporter.is_hopeless
        {
            let before = self.pass.moved;
            let has_assumptions = self.script.iter().any(|statement| matches!(statement.step, Step::Assumption(_)));
            let saved = has_assumptions.then(|| self.symbols.clone());
            if !self.replay() {
                self.symbols.splice(..saved.as_ref().map_or(0, Vec::len), saved.into_iter().flatten());
                self.read(&mut preprocess);
                readings += 1;
            }
            stalls = if self.pass.moved < before { 0 } else { stalls + 1 };
            if stalls > MOST_STALLS || readings > MOST_READINGS {
                return self.give_up();
            }
        }
        if !self.reporter.is_stopped && !self.reporter.is_hopeless {
            self.pass.is_last = true;
            self.replay();
        }
    }

    #[cold]
    fn give_up(&mut self) {
        let name = asmith_core::lossy(self.symbol_name(self.pass.last_moved));
        let error = error!(
            "unable to find valid values for all labels after {} passes; `{name}' keeps moving",
            self.pass.number
        );
        self.reporter.fail(error, self.symbols[self.pass.last_moved as usize].location);
    }

    /// Notes that the preprocessor has taken `value` for an expression that a later pass may change.
    pub fn assume(&mut self, tokens: &[Token], value: i64) {
        self.record(Step::Assumption(value), tokens);
    }

    pub(super) fn record(&mut self, step: Step, tokens: &[Token]) {
        let start = self.token_pool.len() as u32;
        self.token_pool.extend_from_slice(tokens);
        self.script.push(Statement { step, tokens: start..self.token_pool.len() as u32, location: self.location });
    }

    /// Runs a pass over the script. Returns false, in the middle of it, if the preprocessor has assumed wrongly.
    fn replay(&mut self) -> bool {
        if self.pass.has_new_bases && self.pass.number > self.pass.last_reading {
            // A line that had an address may have a number now, whose size is another matter.
            let settled = self.script.iter_mut().filter(|statement| matches!(statement.step, Step::Settled(_)));
            settled.for_each(|statement| statement.step = Step::Line);
        }
        self.start_pass();
        let (mut script, tokens, bytes) = (
            std::mem::take(&mut self.script),
            std::mem::take(&mut self.token_pool),
            std::mem::take(&mut self.byte_pool),
        );
        let holds =
            if self.pass.is_last { self.fill(&script, &tokens, &bytes) } else { self.size(&mut script, &tokens) };
        self.leave_section();
        (self.script, self.token_pool, self.byte_pool) = (script, tokens, bytes);
        holds
    }

    fn size(&mut self, script: &mut [Statement], pool: &[Token]) -> bool {
        let exact_passes = (MOST_EXACT_STEPS / script.len().max(1)).max(PASSES_THAT_SEE_AHEAD);
        let sees_ahead = (exact_passes..exact_passes + PASSES_THAT_SEE_AHEAD).contains(&(self.pass.number as usize));
        // How far the last label has moved in this pass.
        let mut growth = 0;
        for statement in script {
            let tokens = || &pool[statement.tokens.start as usize..statement.tokens.end as usize];
            let size = match statement.step {
                Step::Bytes { size, .. } => size.into(),
                Step::Settled(size) => size as i64,
                Step::Align(alignment) => self.state.offset.wrapping_neg() & i64::from(alignment - 1),
                Step::Jump { target, sizes: [short, near] } => {
                    let target = &self.symbols[target as usize];
                    let place = target.offset.wrapping_add(if target.pass == self.pass.number { 0 } else { growth });
                    let distance = place.wrapping_sub(self.state.offset).wrapping_sub(short.into());
                    let is_short =
                        target.base == self.state.base && target.base.is_some() && i8::try_from(distance).is_ok();
                    if is_short { short.into() } else { near.into() }
                }
                Step::Label(symbol) => {
                    if sees_ahead {
                        growth = self.state.offset.wrapping_sub(self.symbols[symbol as usize].offset);
                    }
                    // The last pass reports a clash.
                    let _ = self.replay_label(symbol, tokens());
                    continue;
                }
                Step::Section(section) => {
                    self.enter_section(section);
                    growth = 0;
                    continue;
                }
                Step::Line => {
                    statement.step = self.size_again(tokens());
                    continue;
                }
                Step::Assumption(value) => {
                    self.scratch.clear();
                    if self.critical(&mut Cursor(tokens()), "") != Ok(value) {
                        self.reporter.is_hopeless = false;
                        return false;
                    }
                    continue;
                }
            };
            self.state.offset = self.state.offset.wrapping_add(size);
        }
        true
    }

    /// A label has a token if it opens a scope.
    #[inline]
    fn replay_label(&mut self, symbol: u32, tokens: &[Token]) -> Result<(), Error> {
        if let [name] = tokens {
            self.state.scope = Some(*name);
        }
        self.place(symbol)
    }

    /// The last pass, which fills the sections and reports the faults of the lines that it reads.
    fn fill(&mut self, script: &[Statement], pool: &[Token], mut bytes: &[u8]) -> bool {
        for (position, statement) in script.iter().enumerate() {
            let tokens = &pool[statement.tokens.start as usize..statement.tokens.end as usize];
            (self.pass.position, self.location) = (Some(position), statement.location);
            let result = match statement.step {
                Step::Bytes { size, is_instruction } => {
                    let finished;
                    (finished, bytes) = bytes.split_at(size as usize);
                    self.store(finished, is_instruction)
                }
                Step::Label(symbol) => self.replay_label(symbol, tokens),
                Step::Section(section) => {
                    self.enter_section(section);
                    Ok(())
                }
                Step::Assumption(_) => Ok(()),
                Step::Line | Step::Settled(_) | Step::Align(_) | Step::Jump { .. } => {
                    self.execute(tokens).and_then(|()| self.store_output())
                }
            };
            self.report_outcome(result, tokens);
            if self.reporter.is_stopped {
                break;
            }
        }
        if self.pass.moved > 0 && !self.reporter.has_errors() {
            self.give_up();
        }
        true
    }
}
