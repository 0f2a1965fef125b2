//! Reads constraints.

use asmith_core::{Result, Value, error};
use asmith_inline::{Addressing, Constants, Letter, Machine, Reg, SYMBOL, Set, numbers};

use super::fault::Fault;
use super::{Register, Statement, Type};

pub(super) const NUMBER: Letter = numbers(|_| true, "a number");
const MEMORY: Letter = Letter::Memory(Addressing::Any);

/// The letters of every ISA, other than those that allow registers. A letter may have several rows.
const COMMON_LETTERS: &[(&str, Letter)] = &[
    ("m", MEMORY),
    ("o", MEMORY),
    ("i", NUMBER),
    ("i", SYMBOL),
    ("n", NUMBER),
    ("s", SYMBOL),
    ("g", MEMORY),
    ("g", NUMBER),
    ("g", SYMBOL),
    ("X", MEMORY),
    ("X", NUMBER),
    ("X", SYMBOL),
    ("E", Letter::Nothing),
    ("F", Letter::Nothing),
    ("V", Letter::Nothing),
    ("<", Letter::Nothing),
    (">", Letter::Nothing),
];

/// What one alternative of a constraint allows an operand to be. Any one of the things that it allows will do.
///
/// See [`Statement::needs`].
#[derive(Clone, Debug)]
pub struct Choice {
    pub(super) machine: &'static Machine,
    pub(super) ty: Type,
    /// For a pair, the low halves.
    pub(super) registers: Set,
    pub(super) memory: Option<Addressing>,
    constants: Vec<Constants>,
    pub(super) tie: Option<usize>,
    pub(super) is_early: bool,
    pub(super) condition: Option<&'static str>,
}

impl Choice {
    /// The registers that the operand may be in: those of its classes that fit its type and its modifiers in the
    /// template, and are not clobbered. For a pair, these are the low halves.
    pub fn registers(&self) -> impl Iterator<Item = Register> + use<> {
        let machine = self.machine;
        self.registers.iter().map(move |register| Register::of(machine, register))
    }

    /// The register for the high half, if the operand takes a pair when its low half is in `low`.
    pub fn high_half(&self, low: impl Into<Register>) -> Option<Register> {
        let low =
            Some(low.into()).filter(|low| low.family == self.machine.family && self.registers.contains(low.id))?;
        self.machine.partner(low.id, self.ty).map(|high| Register::of(self.machine, high))
    }

    /// Whether it may be in memory. A base register alone is always an address that will do.
    pub fn allows_memory(&self) -> bool {
        self.memory.is_some()
    }

    /// Whether it may be this number.
    pub fn allows_number(&self, number: i64) -> bool {
        self.allows_constant(Value::constant(number))
    }

    /// Whether it may be a symbol's address, plus a number.
    pub fn allows_symbol(&self) -> bool {
        self.constants.iter().any(|kind| matches!(kind, Constants::Symbols))
    }

    /// The output whose place this input shares.
    pub fn tied_to(&self) -> Option<usize> {
        self.tie
    }

    /// Whether this output is written before the inputs are all read, so that it can share no register with them.
    pub fn is_early_clobber(&self) -> bool {
        self.is_early
    }

    /// For a flag output, the condition after `=@cc`.
    pub fn condition(&self) -> Option<&str> {
        self.condition
    }

    pub(super) fn allows_constant(&self, value: Value) -> bool {
        self.constants.iter().any(|kind| match (kind, value.as_constant()) {
            (Constants::Numbers(test, _), Some(number)) => self.ty.is_integer() && test(self.ty.sign_extend(number)),
            (Constants::FloatZero, Some(bits)) => self.ty.is_float() && bits == 0,
            (Constants::Symbols, number) => number.is_none(),
            _ => false,
        })
    }

    /// Whether it allows nothing but registers.
    pub(super) fn needs_register(&self) -> bool {
        self.memory.is_none() && self.constants.is_empty() && self.condition.is_none() && self.tie.is_none()
    }

    /// What it allows, for a message.
    pub(super) fn expectation(&self) -> String {
        let names: Vec<String> = self.registers.iter().map(|register| self.machine.name(register)).collect();
        let registers = match names.as_slice() {
            [] => None,
            [only] => Some(only.clone()),
            [first, second, third, _, _, _, _, _, ..] => Some(format!("a register such as {first}, {second}, {third}")),
            _ => Some(format!("one of {}", names.join(", "))),
        };
        let constants = self.constants.iter().map(|kind| match kind {
            Constants::Numbers(_, description) => description,
            Constants::Symbols => "a symbol",
            Constants::FloatZero => "0.0",
        });
        let others = self.memory.map(|_| "memory").into_iter().chain(constants);
        let others = others.chain(self.condition.map(|_| "the flags")).map(str::to_owned);
        let tie = self.tie.map(|output| format!("the place of %{output}"));
        format!("expected {}", registers.into_iter().chain(others).chain(tie).collect::<Vec<_>>().join(", or "))
    }

    fn allow(&mut self, letter: Letter) {
        match letter {
            Letter::Registers(registers) => self.registers |= registers,
            Letter::Memory(addressing) => self.memory = self.memory.max(Some(addressing)),
            Letter::Constant(kind) => self.constants.push(kind),
            Letter::Nothing => {}
        }
    }
}

/// Reads the constraint of the operand at `index`, and gives a choice for each alternative.
/// Its registers are those that the letters name, whether or not the type fits them.
pub(super) fn parse(machine: &'static Machine, statement: &Statement, index: usize) -> Result<Vec<Choice>> {
    let operand = &statement.operands[index];
    let is_output = index < statement.output_count;
    let empty = Choice {
        machine,
        ty: machine.concrete(operand.ty),
        registers: Set::EMPTY,
        memory: None,
        constants: Vec::new(),
        tie: None,
        is_early: false,
        condition: None,
    };
    // Like GCC, this lets other modifiers come before the `=`.
    match operand.constraint.matches(['=', '+']).count() {
        0 if is_output => return Err(Fault::new("an output's constraint starts with `=' or `+'")),
        1.. if !is_output => return Err(Fault::new("an input's constraint cannot have `=' or `+'")),
        2.. => return Err(Fault::new("a constraint has `=' or `+' only once")),
        _ => {}
    }
    if let Some(name) = operand.constraint.strip_prefix("=@cc") {
        return Ok(vec![Choice { condition: Some(condition(machine, name, empty.ty)?), ..empty }]);
    }
    let alternative = |mut text: &str| {
        let mut choice = empty.clone();
        while !text.is_empty() {
            text = &text[read_letter(&mut choice, text, statement, is_output)?..];
        }
        if is_output {
            choice.constants.clear();
        }
        Ok(choice)
    };
    operand.constraint.split(',').map(alternative).collect()
}

fn condition(machine: &Machine, name: &str, ty: Type) -> Result<&'static str> {
    match machine.conditions.iter().find(|&&known| known == name) {
        Some(_) if !ty.is_integer() || ty.size() > machine.word => Err(error!("a flag cannot have the type {ty:?}")),
        Some(known) => Ok(known),
        None if machine.conditions.is_empty() => Err(Fault::new("this target has no condition flags")),
        None => Err(error!("unknown condition `{name}'")
            .with_help(format!("expected one of {}", machine.conditions.join(", ")))),
    }
}

/// Adds the letter or modifier at the start of `text` to `choice`, and returns its length.
fn read_letter(choice: &mut Choice, text: &str, statement: &Statement, is_output: bool) -> Result<usize> {
    let enclosed =
        |close: char| text[1..].split_once(close).map(|(inside, _)| inside).ok_or_else(|| error!("missing `{close}'"));
    match text.as_bytes()[0] {
        // These only steer GCC's preferences, or let it swap two inputs.
        b'=' | b'+' | b'%' | b'?' | b'!' | b'*' | b'^' | b'$' | b' ' | b'\t' => Ok(1),
        b'#' => Ok(text.len()),
        b'&' if is_output => {
            choice.is_early = true;
            Ok(1)
        }
        b'&' => Err(Fault::new("only an output can be an early clobber")),
        b'0'..=b'9' | b'[' if is_output => Err(Fault::new("only an input can match another operand")),
        b'0'..=b'9' => {
            let digits = &text[..text.bytes().take_while(u8::is_ascii_digit).count()];
            tie(choice, digits.parse().ok(), digits, statement).map(|()| digits.len())
        }
        b'[' => {
            let name = enclosed(']')?;
            tie(choice, statement.operand_named(name), name, statement).map(|()| name.len() + 2)
        }
        b'{' => {
            let name = enclosed('}')?;
            let register = choice.machine.register(name).filter(|&register| register != Reg::ZERO);
            let register = register.ok_or_else(|| error!("`{name}' is no register that can hold an operand"))?;
            choice.registers |= Set::from_iter(choice.machine.partner(register, choice.ty)) | register;
            Ok(name.len() + 2)
        }
        _ => {
            let rows = choice.machine.letters.iter().copied().flatten().chain(COMMON_LETTERS);
            let mut length = None;
            for &(name, letter) in rows.filter(|(name, _)| text.starts_with(name)) {
                choice.allow(letter);
                length = Some(name.len());
            }
            length.ok_or_else(|| error!("unknown constraint `{text}' for this target"))
        }
    }
}

fn tie(choice: &mut Choice, output: Option<usize>, spelling: &str, statement: &Statement) -> Result<()> {
    let output = output.filter(|&output| output < statement.output_count);
    let output = output.ok_or_else(|| error!("there is no output `{spelling}' to match"))?;
    match choice.tie.replace(output) {
        Some(other) if other != output => Err(Fault::new("an input can match only one output")),
        _ => Ok(()),
    }
}
