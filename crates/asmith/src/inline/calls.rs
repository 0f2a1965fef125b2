//! The methods of [`Assembler`] that take inline asm.

use asmith_core::{Result, SymbolId, Value, error};
use asmith_inline::{Bank, Home};

use super::emit::Emission;
use super::home::Resolver;
use super::needs::Needs;
use super::plan::{Plan, Promises};
use super::{Place, Statement, Surroundings, Type, check};
use crate::{Assembler, Error};

impl Assembler {
    /// Emits a statement whose values live at `homes`: one for each output, then one for each input.
    ///
    /// asmith picks the registers, moves the inputs in and the outputs out, and saves and restores what the
    /// [`Surroundings`] say must survive. If that takes memory, it moves the stack pointer down, past the red zone and
    /// by a multiple of 16, for the length of the statement.
    ///
    /// A value that is narrower than its register has unspecified bits above it, as under GCC.
    ///
    /// ```
    /// # #[cfg(feature = "bare-x86")] {
    /// use asmith::inline::{Address, Place, Statement, Surroundings, Type};
    /// use asmith::{Assembler, x86_64::{RBP, RSI}};
    ///
    /// // asm("cpuid" : "=b"(vendor), "=a"(highest) : "1"(0) : "ecx", "edx");
    /// let cpuid = Statement::new("cpuid")
    ///     .output("=b", Type::U32)
    ///     .output("=a", Type::U32)
    ///     .input("1", Type::U32)
    ///     .clobber("ecx")
    ///     .clobber("edx");
    /// let homes = [Place::memory(Address::base(RBP).offset(-4)), Place::register(RSI), Place::constant(0)];
    ///
    /// let mut asm = Assembler::new("x86_64-linux-gnu".parse()?)?;
    /// asm.inline_asm(&cpuid, &homes, &Surroundings::new())?; // rbx is saved and restored
    /// asm.finish()?;
    /// # }
    /// # Ok::<(), asmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the statement is malformed or cannot be satisfied, nothing is emitted. If its text does not assemble, part
    /// of it may have been, so [`finish`](Self::finish) fails too.
    pub fn inline_asm(
        &mut self,
        statement: &Statement,
        homes: &[Place],
        surroundings: &Surroundings,
    ) -> Result<(), Error> {
        let machine = crate::isa::inline_machine(self.target);
        let saved_float = machine.and_then(|machine| (machine.callee_saved_float)(&mut *self.parser.isa));
        self.emit_statement(statement, false, |needs, resolver| {
            let homes = resolve(statement, needs, homes, resolver)?;
            Plan::new(needs, statement, &homes, &promises(surroundings, saved_float, resolver)?)
        })
    }

    /// Emits a statement whose operands the caller has put at `places`: one for each output, then one for each input.
    ///
    /// The places are checked against what the statement [needs](Statement::needs), and then only the template is
    /// emitted. Two inputs may share a register, which says that they have the same value.
    ///
    /// ```
    /// # #[cfg(feature = "bare-aarch64")] {
    /// use asmith::inline::{Place, Statement, Type};
    /// use asmith::{Assembler, aarch64::{X0, X1}};
    ///
    /// let twice = Statement::new("mov %w0, %w1; add %w0, %w0, %w1")
    ///     .output("=&r", Type::I32)
    ///     .input("r", Type::I32)
    ///     .at("twice.c", 3);
    ///
    /// let mut asm = Assembler::new("aarch64-linux-gnu".parse()?)?;
    /// asm.inline_asm_assigned(&twice, &[Place::register(X0), Place::register(X1)])?;
    ///
    /// let error = asm.inline_asm_assigned(&twice, &[Place::register(X0), Place::register(X0)]).unwrap_err();
    /// assert!(error.to_string().starts_with("twice.c:3: Error: input %1 (\"r\"): it uses x0, which the early clobber"));
    /// # }
    /// # Ok::<(), asmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`inline_asm`](Self::inline_asm), and if the places do not satisfy the constraints.
    pub fn inline_asm_assigned(&mut self, statement: &Statement, places: &[Place]) -> Result<(), Error> {
        self.emit_statement(statement, false, |needs, resolver| {
            needs.check_is_satisfiable(statement)?;
            let operands = resolve(statement, needs, places, resolver)?;
            check::assignment(needs, statement, &operands).map(|()| Plan { operands, ..Plan::default() })
        })
    }

    /// Assembles an `asm` that stands outside any function, at `line` of `file`. The text is taken as it stands.
    ///
    /// It starts in the current section, which is current again afterwards. If it directly follows another, it goes
    /// on in the section where that one ended, so a series of them works as one text.
    ///
    /// ```
    /// # #[cfg(feature = "bare-riscv")] {
    /// let mut asm = asmith::Assembler::new("riscv64-linux-gnu".parse()?)?;
    /// asm.file_scope_asm(".data; .globl answer; answer: .word 42", "answer.c", 1)?;
    /// asm.finish()?;
    /// # }
    /// # Ok::<(), asmith::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the text does not assemble. [`finish`](Self::finish) then fails too.
    pub fn file_scope_asm(&mut self, text: &str, file: &str, line: u32) -> Result<(), Error> {
        let out = &mut self.parser.out;
        let (section, here) = (out.current_subsection(), out.here());
        if let Some((then, ended_in)) = self.inline.last_file_scope
            && out.try_constant(Value::difference(here, then)) == Some(0)
        {
            out.return_to(ended_in);
        }
        let result = self.emit_statement(&Statement::basic(text).at(file, line), true, |_, _| Ok(Plan::default()));
        let out = &mut self.parser.out;
        let ended_in = out.current_subsection();
        out.return_to(section);
        self.inline.last_file_scope = (ended_in != section).then(|| (out.here(), ended_in));
        result
    }

    fn emit_statement(
        &mut self,
        statement: &Statement,
        is_at_file_scope: bool,
        plan: impl FnOnce(&Needs, &mut Resolver<'_>) -> Result<Plan>,
    ) -> Result<(), Error> {
        let refuse = |fault: asmith_core::Error| statement.refusal(&fault);
        let Self { parser, inline, owner, target, .. } = self;
        if !is_at_file_scope {
            parser.check_is_assembling().map_err(refuse)?;
        }
        parser.check_is_reading().map_err(refuse)?;
        let needs = Needs::of(statement, *target).map_err(refuse)?;
        let labels: Result<Vec<SymbolId>> = statement.labels.iter().map(|&(_, label)| owner.id(label)).collect();
        let labels = labels.map_err(refuse)?;
        let plan = plan(&needs, &mut Resolver { machine: needs.machine, owner: *owner, out: &mut parser.out });
        let plan = plan.map_err(refuse)?;

        let mark = parser.mark_log();
        let mut emission = Emission::new(parser, inline, (statement, &needs), &plan, &labels);
        let instance = emission.instantiate().map_err(refuse)?;
        let fault = emission.run(instance, is_at_file_scope).err();
        parser.outcome_since(mark, fault.map(|fault| statement.diagnostic(&fault)))
    }
}

fn resolve(statement: &Statement, needs: &Needs, places: &[Place], resolver: &mut Resolver<'_>) -> Result<Vec<Home>> {
    if places.len() != needs.operands.len() {
        return Err(error!(
            "the statement has {} operands, but {} places are given",
            needs.operands.len(),
            places.len()
        ));
    }
    let home = |(index, &place): (usize, &Place)| {
        resolver.home(place, needs.choice(index, 0).ty).map_err(|fault| needs.blame(statement, index, &fault))
    };
    places.iter().enumerate().map(home).collect()
}

fn promises(surroundings: &Surroundings, saved_float: Option<Type>, resolver: &Resolver<'_>) -> Result<Promises> {
    let machine = resolver.machine;
    let kept = surroundings.kept.iter().map(|&(register, ty)| {
        let ty = machine.concrete(ty);
        match resolver.holder(register, ty)? {
            register if register.bank() == Bank::X87 => Err(error!("the x87 stack must be empty")),
            register => Ok((register, ty)),
        }
    });
    Ok(Promises {
        saved_float,
        kept: kept.collect::<Result<_>>()?,
        free: surroundings.free.iter().map(|&register| resolver.register(register)).collect::<Result<_>>()?,
        red_zone: if surroundings.has_no_red_zone { 0 } else { machine.red_zone },
    })
}
