//! What a statement needs, whatever its operands' values are.

use asmith_core::{Result, error};
use asmith_inline::{Bank, Machine, Reg, Set};

use super::allocate::{self, Demand};
use super::constraint::{self, Choice};
use super::fault::Fault;
use super::template::{Referent, Template};
use super::{Register, Statement, Type, x87};
use crate::{Error, Target};

/// GCC's limit. It also keeps the temporary frame within the reach of one instruction.
const MOST_OPERANDS: usize = 30;
/// GCC's limit too. Each alternative may cost a search.
const MOST_ALTERNATIVES: usize = 35;

/// What a register allocator must know of a statement. [`Statement::needs`] gives it.
#[derive(Clone, Debug)]
pub struct Needs {
    pub(super) machine: &'static Machine,
    pub(super) template: Template,
    pub(super) operands: Vec<OperandNeeds>,
    pub(super) clobbered: Set,
    pub(super) clobbers_red_zone: bool,
    clobbers_memory: bool,
    clobbers_flags: bool,
}

/// What one operand needs. See [`Statement::needs`].
#[derive(Clone, Debug)]
pub struct OperandNeeds {
    pub(super) is_read: bool,
    pub(super) is_written: bool,
    pub(super) choices: Vec<Choice>,
}

impl OperandNeeds {
    /// Whether it is an input, or an output with `+`.
    pub fn is_read(&self) -> bool {
        self.is_read
    }

    /// Whether it is an output.
    pub fn is_written(&self) -> bool {
        self.is_written
    }

    /// A choice for each of the alternatives that commas separate, so usually one.
    /// Every operand has as many, and all must use the same one.
    pub fn choices(&self) -> &[Choice] {
        &self.choices
    }
}

impl Statement {
    /// Checks the constraints, the clobbers and the template's references, and says what the statement needs.
    ///
    /// ```
    /// # #[cfg(feature = "bare-x86")] {
    /// use asmith::inline::{Statement, Type};
    /// use asmith::x86_64::{RAX, RDX};
    ///
    /// let statement = Statement::new("mull %2")
    ///     .output("=&a", Type::U32)
    ///     .input("0", Type::U32)
    ///     .input("rm", Type::U32)
    ///     .clobber("edx");
    /// let needs = statement.needs("x86_64-linux-gnu".parse()?)?;
    /// let choice = |operand: usize| &needs.operands()[operand].choices()[0];
    ///
    /// assert!(choice(0).registers().eq([RAX.into()]) && choice(0).is_early_clobber());
    /// assert_eq!(choice(1).tied_to(), Some(0));
    /// assert!(choice(2).allows_memory() && choice(2).registers().all(|register| register != RDX.into()));
    /// assert!(needs.clobbered_registers().eq([RDX.into()]) && !needs.clobbers_memory());
    /// # }
    /// # Ok::<(), asmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the statement is malformed, or no assignment of registers could satisfy it.
    pub fn needs(&self, target: Target) -> Result<Needs, Error> {
        let needs = Needs::of(self, target).and_then(|needs| needs.check_is_satisfiable(self).map(|()| needs));
        needs.map_err(|fault| self.refusal(&fault))
    }
}

impl Needs {
    /// The outputs, then the inputs.
    pub fn operands(&self) -> &[OperandNeeds] {
        &self.operands
    }

    /// The registers in the clobber list.
    pub fn clobbered_registers(&self) -> impl Iterator<Item = Register> + use<> {
        let machine = self.machine;
        self.clobbered.iter().map(move |register| Register::of(machine, register))
    }

    /// Whether it may read and write any memory: it has the clobber `memory`, or is basic asm.
    /// Otherwise it touches only the operands that are in memory.
    pub fn clobbers_memory(&self) -> bool {
        self.clobbers_memory
    }

    /// Whether it may change the flags. On x86 every statement may.
    pub fn clobbers_flags(&self) -> bool {
        self.clobbers_flags
    }

    /// Whether it may write below the stack pointer: it has the clobber `redzone`, or the stack pointer is an output.
    pub fn clobbers_red_zone(&self) -> bool {
        self.clobbers_red_zone
    }

    pub(super) fn of(statement: &Statement, target: Target) -> Result<Self> {
        let machine = crate::isa::inline_machine(target).ok_or_else(|| crate::isa::left_out(target))?;
        check_shape(machine, statement)?;
        let mut needs = Self {
            machine,
            template: Template::parse(machine, statement)?,
            operands: Vec::with_capacity(statement.operands.len()),
            clobbered: Set::EMPTY,
            clobbers_red_zone: false,
            clobbers_memory: statement.is_basic,
            clobbers_flags: machine.always_clobbers_flags || statement.is_basic,
        };
        statement.clobbers.iter().try_for_each(|name| needs.add_clobber(name))?;
        for index in 0..statement.operands.len() {
            needs.add_operand(statement, index).map_err(|fault| needs.blame(statement, index, &fault))?;
        }
        needs.spread_flag_outputs();
        let count = needs.alternatives().len();
        if let Some(index) = needs.operands.iter().position(|operand| operand.choices.len() != count) {
            let fault =
                error!("it has {} of the statement's {count} alternatives", needs.operands[index].choices.len());
            return Err(needs.blame(statement, index, &fault));
        }
        for index in statement.output_count..statement.operands.len() {
            let ties = needs.alternatives().try_for_each(|alternative| needs.add_tie(index, alternative));
            ties.map_err(|fault| needs.blame(statement, index, &fault))?;
        }
        Ok(needs)
    }

    pub(super) fn alternatives(&self) -> std::ops::Range<usize> {
        0..self.operands.iter().map(|operand| operand.choices.len()).max().unwrap_or(1)
    }

    pub(super) fn choice(&self, index: usize, alternative: usize) -> &Choice {
        &self.operands[index].choices[alternative]
    }

    /// The input that is tied to the output at `index`.
    pub(super) fn tied_input(&self, index: usize, alternative: usize) -> Option<usize> {
        self.operands.iter().position(|operand| operand.choices[alternative].tie == Some(index))
    }

    /// Makes a fault name an operand, and point at its first use.
    #[cold]
    pub(super) fn blame(&self, statement: &Statement, index: usize, fault: &Fault) -> Fault {
        let mut blamed = error!("{}: {}", statement.describe(index), fault.message());
        if let Some(help) = fault.help() {
            blamed = blamed.with_help(help);
        }
        self.template.uses(Referent::Operand(index)).fold(blamed, |blamed, (_, span)| blamed.at(span))
    }

    fn add_clobber(&mut self, name: &str) -> Result<()> {
        match (name, self.machine.clobbered_register(name)) {
            ("memory", _) => self.clobbers_memory = true,
            ("cc", _) => self.clobbers_flags = true,
            ("redzone", _) => self.clobbers_red_zone = true,
            (_, Some(register)) if register == self.machine.stack_pointer => {
                return Err(error!("the stack pointer `{name}' cannot be clobbered"));
            }
            (_, Some(register)) => self.clobbered |= register,
            _ if self.machine.status_registers.contains(&name.trim_start_matches('%')) => self.clobbers_flags = true,
            _ => return Err(error!("unknown register name `{name}' in the clobber list")),
        }
        Ok(())
    }

    fn add_operand(&mut self, statement: &Statement, index: usize) -> Result<()> {
        let is_written = index < statement.output_count;
        let is_read = !is_written || statement.operands[index].constraint.contains('+');
        let mut choices = constraint::parse(self.machine, statement, index)?;
        if choices[0].condition.is_some() && self.template.uses(Referent::Operand(index)).next().is_some() {
            return Err(Fault::new("a template cannot refer to a flag output"));
        }
        let mut reason = None;
        for choice in &mut choices {
            reason = self.narrow(choice, index, is_written).err().or(reason);
            self.clobbers_flags |= choice.condition.is_some();
            self.clobbers_red_zone |= is_written && choice.registers == self.machine.stack_pointer.into();
        }
        if choices.iter().all(|choice| choice.needs_register() && choice.registers.is_empty()) {
            return Err(reason.unwrap_or_else(|| Fault::new("the constraint allows nothing that it could be")));
        }
        self.operands.push(OperandNeeds { is_read, is_written, choices });
        Ok(())
    }

    /// Leaves only the registers that the operand can be in. If that removes the last, says why.
    fn narrow(&self, choice: &mut Choice, index: usize, is_written: bool) -> Result<()> {
        let (machine, ty, named) = (self.machine, choice.ty, choice.registers & self.machine.registers);
        let mut keep = |test: &dyn Fn(Reg) -> bool, reason: &dyn Fn(Reg) -> Fault| {
            let before = choice.registers;
            choice.registers = before.filter(test);
            before.first().filter(|_| choice.registers.is_empty()).map_or(Ok(()), |lost| Err(reason(lost)))
        };
        let fits = |register: Reg| match machine.partner(register, ty) {
            Some(high) => named.contains(high),
            None => (machine.holds)(machine, register.bank(), ty),
        };
        keep(&|register| named.contains(register) && fits(register), &|_| {
            error!("the type {ty:?} fits none of the constraint's registers")
        })?;
        let nameable = self.nameable(index, ty);
        keep(&|register| nameable.contains(register), &|lost| {
            error!("{} has no byte that the template or the type could name", machine.name(lost))
        })?;
        // A clobbered x87 register is how a statement says that it pops an input.
        let is_clobbered = |register: Reg| machine.span(register, ty).meets(self.clobbered);
        keep(&|register| register.bank() == Bank::X87 && !is_written || !is_clobbered(register), &|lost| {
            error!("it conflicts with the clobber list, which has {}", machine.name(lost))
        })?;
        let is_any_x87 = named.filter(|register| register.bank() == Bank::X87).len() > 1;
        keep(&|register| register.bank() != Bank::X87 || !is_written || !is_any_x87, &|_| {
            Fault::new("an x87 output must name one register").with_help("use `t' or `u'")
        })
    }

    /// The registers that have the names that the template asks for.
    fn nameable(&self, index: usize, ty: Type) -> Set {
        let uses = self.template.uses(Referent::Operand(index));
        uses.fold(self.machine.registers, |set, (modifier, _)| set & self.machine.nameable(ty, modifier))
    }

    /// A flag output has no commas, and stands in every alternative.
    fn spread_flag_outputs(&mut self) {
        let count = self.alternatives().len();
        for operand in self.operands.iter_mut().filter(|operand| operand.choices[0].condition.is_some()) {
            operand.choices.resize(count, operand.choices[0].clone());
        }
    }

    fn add_tie(&mut self, index: usize, alternative: usize) -> Result<()> {
        let input = self.choice(index, alternative);
        let Some(tie) = input.tie else { return Ok(()) };
        let (machine, output) = (self.machine, self.choice(tie, alternative));
        let fits = |register: Reg| match machine.partner(register, output.ty) {
            Some(_) => machine.is_pair(input.ty),
            None => (machine.holds)(machine, register.bank(), input.ty),
        };
        if self.operands[tie].is_read || self.tied_input(tie, alternative) != Some(index) {
            Err(error!("output %{tie} already has an input"))
        } else if output.condition.is_some() {
            Err(Fault::new("an input cannot match a flag output"))
        } else if !output.registers.is_empty() && !output.registers.iter().any(fits) {
            Err(error!("the type {:?} does not fit the registers of output %{tie}, a {:?}", input.ty, output.ty))
        } else {
            self.operands[tie].choices[alternative].registers =
                output.registers.filter(fits) & self.nameable(index, input.ty);
            Ok(())
        }
    }

    /// Fails if in every alternative the operands that must be in registers cannot all be.
    pub(super) fn check_is_satisfiable(&self, statement: &Statement) -> Result<()> {
        first_success(self.alternatives(), |alternative| {
            x87::positions(self, alternative, |index| self.choice(index, alternative).needs_register())
                .and_then(|_| allocate::frugally(self.machine, &self.firm_demands(alternative), Set::EMPTY))
                .map(|_| ())
                .map_err(|(index, fault)| self.blame(statement, index, &fault))
        })
    }

    fn firm_demands(&self, alternative: usize) -> Vec<Demand> {
        let is_firm = |&index: &usize| {
            let choice = self.choice(index, alternative);
            choice.needs_register() && !x87::takes(choice) && choice.registers != self.machine.stack_pointer.into()
        };
        (0..self.operands.len()).filter(is_firm).map(|index| Demand::of(self, index, alternative)).collect()
    }
}

/// The first result that is no fault, or else the first fault.
pub(super) fn first_success<C, T>(
    candidates: impl IntoIterator<Item = C>,
    mut attempt: impl FnMut(C) -> Result<T>,
) -> Result<T> {
    let mut first_fault = None;
    for candidate in candidates {
        match attempt(candidate) {
            Ok(success) => return Ok(success),
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    Err(first_fault.unwrap_or_else(|| Fault::new("the constraints allow nothing")))
}

fn check_shape(machine: &Machine, statement: &Statement) -> Result<()> {
    let Statement { operands, labels, .. } = statement;
    let count = operands.len() + labels.len();
    if statement.is_basic && count > 0 {
        return Err(Fault::new("basic asm takes no operands or labels").with_help("use Statement::new"));
    }
    if count > MOST_OPERANDS {
        return Err(error!("more than {MOST_OPERANDS} operands and labels"));
    }
    if operands.iter().any(|operand| operand.constraint.matches(',').count() >= MOST_ALTERNATIVES) {
        return Err(error!("more than {MOST_ALTERNATIVES} alternatives"));
    }
    if statement.is_intel && !machine.has_dialects {
        return Err(Fault::new("only x86 has Intel syntax"));
    }
    let names = || operands.iter().map(|operand| &operand.name).chain(labels.iter().map(|(name, _)| name));
    match names().enumerate().find(|&(at, name)| !name.is_empty() && names().take(at).any(|other| other == name)) {
        Some((_, name)) => Err(error!("two operands or labels are called `{name}'")),
        None => Ok(()),
    }
}
