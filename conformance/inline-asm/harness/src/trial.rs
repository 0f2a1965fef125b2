//! One binding of a case: where its values are put before it runs, and what must hold afterwards.

use asmith::inline::{Place, Register, Surroundings};
use asmith::{Assembler, Label};

use crate::Result;
use crate::case::Case;
use crate::platform::{Platform, STACK, X87_STATE};

/// What some bytes of the arena hold.
#[derive(Clone, Copy)]
pub enum Content {
    /// Part of a variable, by its index and the offset in it. Afterwards, that is what gcc's code made of it.
    Variable(usize, usize),
    /// The sign of a 32-bit variable, in every bit.
    Sign(usize),
    Number(i64),
    InArena(i64),
    InBuffer(i64),
    /// What the bytes held before the statement.
    Unchanged,
}

/// An offset into the arena, a size, and what is there.
pub type Fact = (usize, usize, Content);

#[derive(Default)]
pub struct Trial {
    pub is_assigned: bool,
    pub places: Vec<Place>,
    pub surroundings: Surroundings,
    pub before: Vec<Fact>,
    /// Where these overlap, the later one counts.
    pub after: Vec<Fact>,
}

impl Trial {
    /// A trial that must leave the stack pointer as it is, and the x87 stack empty.
    pub fn new(platform: &Platform) -> Self {
        let mut trial = Self::default();
        trial.fix(platform.offset_of(platform.stack_pointer), platform.word, Content::InArena(STACK as i64));
        if platform.is_x86() {
            trial.fix(X87_STATE + 8, 2, Content::Number(0xffff));
        }
        trial
    }

    /// Adds a fact that holds before and after.
    pub fn fix(&mut self, at: usize, size: usize, content: Content) {
        self.before.push((at, size, content));
        self.after.push((at, size, content));
    }

    /// Puts part of a variable in a register before the statement.
    pub fn load(&mut self, register: Register, (index, part): (usize, usize), size: usize, platform: &Platform) {
        let at = platform.offset_of(register);
        self.before.push((at, size, Content::Variable(index, part)));
        // RISC-V wants the unused half of a register to extend an integer's sign, and to be all ones for a float.
        if platform.is_riscv() && size == 4 {
            let rest = if platform.floats.contains(&register) { Content::Number(-1) } else { Content::Sign(index) };
            self.before.push((at + 4, 4, rest));
        }
    }

    /// Asks that a register survive, as far as the ABIs ask it of any.
    pub fn preserve(&mut self, register: Register, platform: &Platform) {
        let size = if platform.floats.contains(&register) { 8 } else { platform.word };
        self.after.push((platform.offset_of(register), size, Content::Unchanged));
    }

    pub fn emit(&self, name: &str, case: &Case, asm: &mut Assembler) -> Result<()> {
        let targets: Vec<Label> = case.labels.iter().map(|_| asm.label()).collect();
        let statement = case.statement(&targets);
        asm.source("harness", format!(".globl {name}; {name}: enter"));
        let result = match self.is_assigned {
            true => asm.inline_asm_assigned(&statement, &self.places),
            false => asm.inline_asm(&statement, &self.places, &self.surroundings),
        };
        result.map_err(|error| format!("{error}\nin {name}, with {:?}", self.places))?;
        asm.source("harness", "leave 0");
        for (index, &target) in targets.iter().enumerate() {
            asm.place(target)?;
            asm.source("harness", format!("leave {}", index + 1));
        }
        Ok(())
    }

    pub fn in_c(&self, name: &str) -> String {
        let table = |facts: &[Fact]| -> String {
            let row = |&(at, size, content): &Fact| match content {
                Content::Variable(index, part) => format!("{{{at},{size},VARIABLE,{index}*sizeof(cell)+{part}}},"),
                Content::Sign(index) => format!("{{{at},{size},SIGN,{index}}},"),
                Content::Number(number) => format!("{{{at},{size},NUMBER,{number}}},"),
                Content::InArena(offset) => format!("{{{at},{size},IN_ARENA,{offset}}},"),
                Content::InBuffer(offset) => format!("{{{at},{size},IN_BUFFER,{offset}}},"),
                Content::Unchanged => format!("{{{at},{size},UNCHANGED}},"),
            };
            facts.iter().map(row).collect()
        };
        let (before, after) = (table(&self.before), table(&self.after));
        format!(
            "void {name}(void);\nstatic const struct fact before_{name}[] = {{{before}{{0}}}},\n  after_{name}[] = {{{after}{{0}}}};\n"
        )
    }
}
