//! An `asm` statement, as the source has it.

use std::panic::Location;

use super::Type;
use crate::Label;

/// An `asm` statement: its template, operands, clobbers and labels. Nothing is checked until it is used.
///
/// Operands are numbered as in GCC, whatever the order of the calls: the outputs, then the inputs.
///
/// ```
/// use asmith::inline::{Statement, Type};
///
/// // copy.c:12: asm("lock xaddl %[old], %1" : [old] "=r"(old), "+m"(*counter) : "0"(1) : "memory", "cc");
/// let statement = Statement::new("lock xaddl %[old], %1")
///     .named_output("old", "=r", Type::I32)
///     .output("+m", Type::I32)
///     .input("0", Type::I32)
///     .clobber("memory")
///     .clobber("cc")
///     .at("copy.c", 12);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Statement {
    pub(super) template: String,
    pub(super) is_basic: bool,
    pub(super) is_intel: bool,
    pub(super) has_avx: bool,
    /// The outputs, then the inputs.
    pub(super) operands: Vec<Operand>,
    pub(super) output_count: usize,
    pub(super) clobbers: Vec<String>,
    pub(super) labels: Vec<(String, Label)>,
    pub(super) file: String,
    pub(super) line: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Operand {
    /// Empty if it has none.
    pub name: String,
    pub constraint: String,
    pub ty: Type,
}

impl Statement {
    /// Extended asm: `%` starts an operand, and `%%` is a percent sign.
    ///
    /// Until [`at`](Self::at) says otherwise, its place in the source is that of this call.
    #[track_caller]
    pub fn new(template: impl Into<String>) -> Self {
        let caller = Location::caller();
        Self {
            template: template.into(),
            is_basic: false,
            is_intel: false,
            has_avx: false,
            operands: Vec::new(),
            output_count: 0,
            clobbers: Vec::new(),
            labels: Vec::new(),
            file: caller.file().to_owned(),
            line: caller.line(),
        }
    }

    /// Basic asm, the form without colons: the text is assembled as it stands, and takes no operands.
    #[track_caller]
    pub fn basic(text: impl Into<String>) -> Self {
        Self { is_basic: true, ..Self::new(text) }
    }

    /// Gives the file and line that diagnostics name.
    pub fn at(mut self, file: impl Into<String>, line: u32) -> Self {
        (self.file, self.line) = (file.into(), line);
        self
    }

    /// Adds an output. Its constraint starts with `=`, or with `+` if it is also read.
    pub fn output(self, constraint: impl Into<String>, ty: Type) -> Self {
        self.named_output("", constraint, ty)
    }

    /// Adds an output that `%[name]` refers to.
    pub fn named_output(mut self, name: impl Into<String>, constraint: impl Into<String>, ty: Type) -> Self {
        self.operands.insert(self.output_count, Operand { name: name.into(), constraint: constraint.into(), ty });
        self.output_count += 1;
        self
    }

    /// Adds an input. For a variable declared as `register long n asm("x8")`, write `{x8}` in place of `r`.
    pub fn input(self, constraint: impl Into<String>, ty: Type) -> Self {
        self.named_input("", constraint, ty)
    }

    /// Adds an input that `%[name]` refers to.
    pub fn named_input(mut self, name: impl Into<String>, constraint: impl Into<String>, ty: Type) -> Self {
        self.operands.push(Operand { name: name.into(), constraint: constraint.into(), ty });
        self
    }

    /// Adds a clobber: `memory`, `cc`, `redzone`, or a register's name.
    pub fn clobber(mut self, name: impl Into<String>) -> Self {
        self.clobbers.push(name.into());
        self
    }

    /// Adds a label of `asm goto`, which `%l[name]` refers to. The outputs are valid there too.
    pub fn label(mut self, name: impl Into<String>, target: impl Into<Label>) -> Self {
        self.labels.push((name.into(), target.into()));
        self
    }

    /// Whether an x86 template is in Intel syntax, as under `-masm=intel`. Other ISAs refuse it.
    pub fn intel_syntax(mut self, on: bool) -> Self {
        self.is_intel = on;
        self
    }

    /// Whether x86 code is compiled for AVX, as under `-mavx`. Then `%v` gives a `v`, and `%d0` gives its register twice.
    pub fn avx(mut self, on: bool) -> Self {
        self.has_avx = on;
        self
    }

    pub(super) fn operand_named(&self, name: &str) -> Option<usize> {
        self.operands.iter().position(|operand| !name.is_empty() && operand.name == name)
    }

    /// How messages refer to an operand.
    pub(super) fn describe(&self, index: usize) -> String {
        let Operand { name, constraint, .. } = &self.operands[index];
        let role = if index < self.output_count { "output" } else { "input" };
        match name.as_str() {
            "" => format!("{role} %{index} (\"{constraint}\")"),
            _ => format!("{role} %[{name}] (\"{constraint}\")"),
        }
    }
}
