//! Puts a template and the code around it into the object.

use asmith_core::{FormatKind, Location, Result, SymbolId, Value, error};
use asmith_formats::Views;
use asmith_gas::Parser;
use asmith_inline::{Home, Printer, Step, Sum, Syntax};
use asmith_syntax::Cursor;

use super::fault::{Fault, Instance};
use super::needs::Needs;
use super::plan::Plan;
use super::template::Referent;
use super::unwind::Unwinding;
use super::{Shared, Statement};

/// A label of `asm goto`.
#[derive(Clone, Copy, Debug)]
struct Exit {
    label: SymbolId,
    /// What the template jumps to: the label, or code that first does what must follow the template.
    entry: SymbolId,
}

pub(super) struct Emission<'a> {
    parser: &'a mut Parser,
    shared: &'a mut Shared,
    statement: &'a Statement,
    needs: &'a Needs,
    plan: &'a Plan,
    exits: Vec<Exit>,
}

impl<'a> Emission<'a> {
    pub fn new(
        parser: &'a mut Parser,
        shared: &'a mut Shared,
        (statement, needs): (&'a Statement, &'a Needs),
        plan: &'a Plan,
        labels: &[SymbolId],
    ) -> Self {
        let exit = |(index, &label): (usize, &SymbolId)| {
            let is_used = needs.template.uses(Referent::Label(index)).next().is_some();
            Exit { label, entry: if is_used && plan.has_exit() { parser.out.new_label() } else { label } }
        };
        let exits = labels.iter().enumerate().map(exit).collect();
        Self { parser, shared, statement, needs, plan, exits }
    }

    /// The template with its operands. It adds no content to the object.
    pub fn instantiate(&mut self) -> Result<Instance> {
        let Self { statement, needs, plan, ref exits, .. } = *self;
        let (machine, Shared { instances, aliases, .. }) = (needs.machine, &mut *self.shared);
        let mut printer = Printer {
            machine,
            is_intel: statement.is_intel,
            has_avx: statement.has_avx,
            out: &mut self.parser.out,
            aliases,
        };
        *instances += 1;
        needs.template.instantiate(&statement.template, *instances, |referent, modifier| match referent {
            Referent::Operand(index) => printer.operand(plan.operands[index], needs.choice(index, 0).ty, modifier),
            Referent::Label(index) => {
                printer.operand(Home::Constant(Value::symbol(exits[index].entry)), machine.word_type(), modifier)
            }
        })
    }

    /// Emits everything. Faults in the text are logged as they are met; any other is returned.
    /// Only if it `may_leave_things_open` can the text end in another section or within a macro's definition.
    pub fn run(mut self, instance: Instance, may_leave_things_open: bool) -> Result<()> {
        let location = self.parser.out.sources.location_for(&self.statement.file, self.statement.line);
        self.parser.out.set_location(location);
        let callers_syntax = self.swap_syntax(Syntax::default());
        let result = self.surround(instance, location, may_leave_things_open);
        self.swap_syntax(callers_syntax);
        self.parser.out.set_location(location);
        result
    }

    fn surround(&mut self, instance: Instance, location: Location, may_leave_things_open: bool) -> Result<()> {
        let out = &mut self.parser.out;
        if self.plan.frame > 0 && out.dialect().format.kind() == FormatKind::Coff && out.coff().is_unwound_from_stack()
        {
            let fault = error!("the statement needs room on the stack, but the function has no frame register");
            return Err(fault.with_help("Windows could not unwind it; set a frame register, or name free registers"));
        }
        let unwinding = Unwinding::new(self.needs.machine, self.parser, self.plan);
        self.enter(&unwinding)?;
        let (section, conditionals) = (self.parser.out.current_subsection(), self.parser.open_conditionals());
        self.assemble(instance)?;
        self.parser.out.set_location(location);
        if may_leave_things_open {
            return Ok(());
        }
        self.parser.close_template(conditionals);
        if self.parser.out.current_subsection() != section {
            let fault = error!("the template ends in the section `{}'", self.parser.out.section_name());
            self.parser.out.return_to(section);
            return Err(fault.with_help("return to the caller's with .popsection or .previous"));
        }
        self.leave_by_every_exit(&unwinding)
    }

    /// Basic asm keeps the syntax that earlier basic asm chose, as it does under GCC.
    fn assemble(&mut self, instance: Instance) -> Result<()> {
        let Statement { file, line, is_intel, is_basic, .. } = self.statement;
        let is_carried_over = *is_basic && !is_intel;
        let own = Syntax { is_intel: *is_intel, has_naked_registers: *is_intel };
        self.swap_syntax(if is_carried_over { self.shared.basic_syntax } else { own });
        self.parser.out.is_strict = true;
        let result = self.parser.run_template(Box::new(instance), file, *line);
        self.parser.out.is_strict = false;
        let left = self.swap_syntax(Syntax::default());
        if is_carried_over {
            self.shared.basic_syntax = left;
        }
        result
    }

    fn swap_syntax(&mut self, syntax: Syntax) -> Syntax {
        let old = (self.needs.machine.swap_syntax)(&mut *self.parser.isa, syntax);
        if old != syntax {
            self.parser.out.forget_statements();
        }
        old
    }

    fn enter(&mut self, unwinding: &Unwinding) -> Result<()> {
        let plan = self.plan;
        self.move_stack(-plan.frame, unwinding)?;
        for save in &plan.saves {
            self.step(Step::Store { to: save.slot, from: save.register, ty: save.ty })?;
        }
        unwinding.describe_saves(&mut self.parser.out)?;
        plan.entry.iter().try_for_each(|&step| self.step(step))
    }

    fn leave_by_every_exit(&mut self, unwinding: &Unwinding) -> Result<()> {
        let detours: Vec<Exit> = self.exits.iter().copied().filter(|exit| exit.entry != exit.label).collect();
        if detours.is_empty() {
            return self.leave(unwinding);
        }
        // The ordinary way out comes last, so that it falls into the code that follows.
        let onward = self.parser.out.new_label();
        self.step(Step::Jump(Value::symbol(onward)))?;
        for Exit { label, entry } in detours {
            self.parser.out.define_label(entry)?;
            unwinding.remember(&mut self.parser.out)?;
            self.leave(unwinding)?;
            self.step(Step::Jump(Value::symbol(label)))?;
            unwinding.recall(&mut self.parser.out)?;
        }
        self.parser.out.define_label(onward)?;
        self.leave(unwinding)
    }

    fn leave(&mut self, unwinding: &Unwinding) -> Result<()> {
        let plan = self.plan;
        plan.exit.iter().try_for_each(|&step| self.step(step))?;
        for save in plan.saves.iter().rev() {
            self.step(Step::Load { to: save.register, from: save.slot, ty: save.ty })?;
        }
        unwinding.describe_restores(&mut self.parser.out)?;
        self.move_stack(plan.frame, unwinding)
    }

    fn move_stack(&mut self, bytes: i64, unwinding: &Unwinding) -> Result<()> {
        if bytes == 0 {
            return Ok(());
        }
        let to = self.needs.machine.stack_pointer;
        self.step(Step::Sum { to, sum: Sum::at(to, bytes) })?;
        unwinding.describe_stack_move(bytes, &mut self.parser.out)
    }

    /// Goes straight to the ISA, so that no macro can take the place of an instruction.
    fn step(&mut self, step: Step) -> Result<()> {
        let (machine, Parser { isa, out, .. }) = (self.needs.machine, &mut *self.parser);
        let text = (machine.spell)(
            &mut Printer { machine, is_intel: false, has_avx: false, out, aliases: &mut self.shared.aliases },
            step,
        );
        text.lines().try_for_each(|line| {
            let mut cursor = Cursor::new(line.as_bytes());
            let result = isa.instruction(&mut cursor, out).and_then(|_| cursor.expect_end());
            result.map_err(|fault| Fault::new(format!("an operand cannot be moved with `{line}': {fault}")))
        })
    }
}
