//! Instructions that constrain the next: MOVPRFX, and the three steps of a memory copy or set.

use asmith_core::{Error, Location};
use asmith_syntax::Assembly;

use crate::Aarch64;
use crate::encode::matcher::Match;
use crate::parts::{Part, Parts};
use crate::table::{Codec, Kind, Qualifier, check};

/// The marks of rows that belong to a sequence.
pub(crate) const STARTERS: u8 = check::PREFIX | check::DISTINCT;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sequence {
    expectation: Expectation,
    location: Location,
}

#[derive(Clone, Copy, Debug)]
enum Expectation {
    /// An instruction that writes this vector, and has this predicate if there is one.
    Prefixed {
        destination: Part,
        predicate: Option<Part>,
    },
    NextStep(Step),
}

impl Aarch64 {
    /// Checks an instruction against the one before, and notes what it asks of the next.
    /// `found` is `None` for one that is known to belong to no sequence.
    #[cold]
    pub(crate) fn follow_sequence(&mut self, found: Option<Match>, parts: &Parts, out: &mut Assembly) {
        let step = found.filter(|found| found.row.checks() & check::DISTINCT != 0).map(|found| Step::of(found.word));
        let fault = match self.sequence.take().map(|sequence| sequence.expectation) {
            Some(Expectation::Prefixed { destination, predicate }) => {
                prefix_fault(destination, predicate, found, parts)
            }
            Some(Expectation::NextStep(next)) if step == Some(next) => None,
            Some(Expectation::NextStep(_)) => {
                Some("expected the next step of the preceding copy or set, on the same registers")
            }
            None => step.filter(|step| step.number > 0).map(|_| "this step of a copy or set lacks the one before it"),
        };
        if let Some(fault) = fault {
            out.warn(Error::new(fault));
        }
        let expectation = match found {
            Some(found) if found.row.checks() & check::PREFIX != 0 => {
                Some(Expectation::Prefixed { destination: parts[0], predicate: governing(parts) })
            }
            _ => step.and_then(Step::next).map(Expectation::NextStep),
        };
        self.sequence = expectation.map(|expectation| Sequence { expectation, location: out.location() });
        out.set_context_sensitive(self.sequence.is_some());
    }

    /// Warns of a sequence that the input ends in.
    pub(crate) fn end_sequence(&mut self, out: &mut Assembly) {
        if let Some(sequence) = self.sequence.take() {
            let location = out.location();
            out.set_location(sequence.location);
            out.warn(Error::new("the sequence that this instruction belongs to has not been closed"));
            out.set_location(location);
        }
    }
}

/// One of the three instructions of a memory copy or set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Step {
    /// 0 for the prologue, 1 for the main part and 2 for the epilogue.
    number: u32,
    /// The bits that all three must share.
    shared: u32,
}

impl Step {
    fn of(word: u32) -> Self {
        const SET_VALUE: u32 = 31 << 16;
        // A set has 3 where a copy has its step, and may change the register that holds its value.
        let (low, free) = if word >> 22 & 3 == 3 { (14, SET_VALUE) } else { (22, 0) };
        Self { number: word >> low & 3, shared: word & !(3 << low | free) }
    }

    fn next(self) -> Option<Self> {
        (self.number < 2).then_some(Self { number: self.number + 1, ..self })
    }
}

fn governing(parts: &Parts) -> Option<Part> {
    parts.iter().copied().find(|part| part.class.kind == Kind::Predicate)
}

fn prefix_fault(
    destination: Part,
    predicate: Option<Part>,
    found: Option<Match>,
    parts: &Parts,
) -> Option<&'static str> {
    let Some(found) = found.filter(|found| found.row.checks() & check::PREFIXABLE != 0) else {
        return Some("SVE `movprfx' compatible instruction expected");
    };
    let vectors = || found.row.slots().zip(parts.iter()).filter(|(_, part)| part.class.kind == Kind::Scalable);
    if let Some(predicate) = predicate {
        match governing(parts) {
            None => return Some("predicated instruction expected after `movprfx'"),
            Some(own) if own.class.qualifier != Qualifier::Merging => {
                return Some("merging predicate expected after `movprfx'");
            }
            Some(own) if own.value != predicate.value => {
                return Some("predicate differs from that of the preceding `movprfx'");
            }
            Some(_) => {}
        }
        // A conversion counts as its wider side. A shift by 64-bit amounts does not.
        let sides = vectors().take(2).map(|(_, part)| part.class.qualifier as u8);
        if sides.max() != Some(destination.class.qualifier as u8) {
            return Some("register size not compatible with the preceding `movprfx'");
        }
    }
    if parts[0].value != destination.value {
        return Some("output register of the preceding `movprfx' expected as output");
    }
    let is_read = vectors().skip(1).any(|(slot, part)| slot.codec != Codec::Tied && part.value == destination.value);
    is_read.then_some("output register of the preceding `movprfx' used as input")
}
