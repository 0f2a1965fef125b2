//! The part of code generation that all targets share.

use std::collections::BTreeMap;

use asmith::inline::{self, Place, Surroundings, Type};
use asmith::{Assembler, Attribute, Error, Format, Label, Line, Object, Section, Target, Value};

use crate::syntax::{Block, Expression, Operator, Statement};
use crate::windows;

pub type Emitted = Result<(), Error>;

/// The machine has two registers: the accumulator, and the operand of the next operator.
#[derive(Clone, Copy)]
pub enum Slot {
    Accumulator,
    Operand,
}

/// How a program calls Linux.
pub struct SystemCalls {
    pub template: &'static str,
    /// The constraints of the result, the call's number and three arguments.
    pub constraints: [&'static str; 5],
    pub clobbers: &'static [&'static str],
    pub write: i32,
    pub exit: i32,
}

pub trait Backend {
    fn accumulator(&self) -> Place;
    fn system_calls(&self) -> SystemCalls;
    /// What must run before the program.
    fn start(&self, _asm: &mut Assembler) {}
    fn number(&self, asm: &mut Assembler, to: Slot, number: i32) -> Emitted;
    fn load(&self, asm: &mut Assembler, to: Slot, variable: Label) -> Emitted;
    fn store(&self, asm: &mut Assembler, variable: Label) -> Emitted;
    fn apply(&self, asm: &mut Assembler, operator: Operator) -> Emitted;
    fn jump(&self, asm: &mut Assembler, to: Label) -> Emitted;
    fn jump_if_zero(&self, asm: &mut Assembler, to: Label) -> Emitted;
    /// Jumps by the accumulator's entry of `table`, or to `otherwise` unless it is below the operand as unsigned.
    /// An entry is four bytes: the distance from the table to a block.
    fn dispatch(&self, asm: &mut Assembler, table: Label, otherwise: Label) -> Emitted;
}

struct Compiler<'a> {
    asm: Assembler,
    backend: &'a dyn Backend,
    is_windows: bool,
    variables: BTreeMap<&'a str, Label>,
}

pub fn compile(program: &Block<'_>, path: &str, target: Target, backend: &dyn Backend) -> Result<Object, Error> {
    let is_windows = target.format() == Format::Coff;
    let mut compiler = Compiler { asm: Assembler::new(target)?, backend, is_windows, variables: BTreeMap::new() };
    let start = compiler.asm.symbol("_start")?;
    compiler.asm.file(1, path)?;
    compiler.asm.declare(start, &[Attribute::Global, Attribute::Function])?;
    compiler.asm.place(start)?;
    backend.start(&mut compiler.asm);
    if is_windows {
        windows::start_function(&mut compiler.asm)?;
    }
    compiler.block(program)?;
    compiler.exit(Place::constant(0))?;

    let Compiler { mut asm, variables, .. } = compiler;
    if is_windows {
        windows::end_function(&mut asm)?;
    } else {
        let end = asm.label();
        asm.place(end)?;
        asm.set_size(start, Value::difference(end, start))?;
    }
    asm.section(Section::ZEROED)?;
    asm.align(4)?;
    for &variable in variables.values() {
        asm.place(variable)?;
        asm.zeros(4)?;
    }
    asm.finish()
}

impl<'a> Compiler<'a> {
    fn block(&mut self, block: &Block<'a>) -> Emitted {
        for (line, statement) in block {
            self.asm.line(Line::new(1, *line))?;
            match statement {
                Statement::Assign(name, value) => {
                    let variable = self.variable(name);
                    self.expression(value)?;
                    self.backend.store(&mut self.asm, variable)?;
                }
                Statement::Print(word) => self.print(word)?,
                Statement::Exit(status) => {
                    self.expression(status).and_then(|()| self.exit(self.backend.accumulator()))?
                }
                Statement::While(condition, body) => self.repeat(condition, body)?,
                Statement::Switch(value, cases, otherwise) => self.switch(value, cases, otherwise)?,
            }
        }
        Ok(())
    }

    fn variable(&mut self, name: &'a str) -> Label {
        *self.variables.entry(name).or_insert_with(|| self.asm.label())
    }

    fn term(&mut self, to: Slot, term: &'a str) -> Emitted {
        if let Ok(number) = term.parse() {
            return self.backend.number(&mut self.asm, to, number);
        }
        let variable = self.variable(term);
        self.backend.load(&mut self.asm, to, variable)
    }

    fn expression(&mut self, Expression(first, rest): &Expression<'a>) -> Emitted {
        self.term(Slot::Accumulator, first)?;
        for &(operator, term) in rest {
            self.term(Slot::Operand, term)?;
            self.backend.apply(&mut self.asm, operator)?;
        }
        Ok(())
    }

    fn repeat(&mut self, condition: &Expression<'a>, body: &Block<'a>) -> Emitted {
        let (top, done) = (self.asm.label(), self.asm.label());
        self.asm.place(top)?;
        self.expression(condition)?;
        self.backend.jump_if_zero(&mut self.asm, done)?;
        self.block(body)?;
        self.backend.jump(&mut self.asm, top)?;
        self.asm.place(done)
    }

    fn switch(&mut self, value: &Expression<'a>, cases: &[Block<'a>], otherwise: &Block<'a>) -> Emitted {
        let [table, fallback, done] = [(); 3].map(|()| self.asm.label());
        let blocks: Vec<Label> = cases.iter().map(|_| self.asm.label()).collect();
        self.expression(value)?;
        self.backend.number(&mut self.asm, Slot::Operand, cases.len() as i32)?;
        self.backend.dispatch(&mut self.asm, table, fallback)?;

        // Each entry names its block's own label, so it stays right when a branch before the block grows.
        self.asm.section(Section::READ_ONLY)?;
        self.asm.align(4)?;
        self.asm.place(table)?;
        blocks.iter().try_for_each(|&block| self.asm.value(4, Value::difference(block, table)))?;
        self.asm.section(Section::TEXT)?;

        for (&label, case) in blocks.iter().zip(cases) {
            self.asm.place(label)?;
            self.block(case)?;
            self.backend.jump(&mut self.asm, done)?;
        }
        self.asm.place(fallback)?;
        self.block(otherwise)?;
        self.asm.place(done)
    }

    fn print(&mut self, word: &str) -> Emitted {
        const STANDARD_OUTPUT: i32 = 1;
        let (text, line) = (self.asm.label(), format!("{word}\n"));
        self.asm.section(Section::READ_ONLY)?;
        self.asm.place(text)?;
        self.asm.bytes(&line)?;
        self.asm.section(Section::TEXT)?;
        if self.is_windows {
            return windows::write(&mut self.asm, text, line.len());
        }
        let arguments = [Place::constant(STANDARD_OUTPUT), Place::constant(text), Place::constant(line.len() as u64)];
        self.system_call(self.backend.system_calls().write, &arguments)
    }

    fn exit(&mut self, status: Place) -> Emitted {
        if self.is_windows {
            return windows::exit(&mut self.asm, status);
        }
        self.system_call(self.backend.system_calls().exit, &[status])
    }

    /// As a C library does it. asmith moves each value from its place to the register that its constraint names.
    fn system_call(&mut self, number: i32, arguments: &[Place]) -> Emitted {
        let SystemCalls { template, constraints: [result, inputs @ ..], clobbers, .. } = self.backend.system_calls();
        let mut statement = inline::Statement::new(template).output(result, Type::Pointer).clobber("memory");
        statement = inputs[..=arguments.len()]
            .iter()
            .fold(statement, |statement, &input| statement.input(input, Type::Pointer));
        statement = clobbers.iter().fold(statement, |statement, &register| statement.clobber(register));
        let places = [&[self.backend.accumulator(), Place::constant(number)], arguments].concat();
        self.asm.inline_asm(&statement, &places, &Surroundings::new())
    }
}
