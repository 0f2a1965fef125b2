//! Reads cases. `conformance/inline-asm/cases/README.md` gives their format.

use std::fmt::Write;

use asmith::Label;
use asmith::inline::{Statement, Type};

use crate::Result;

/// Each type's name in the cases, and its size if that is the same on every target.
const TYPES: [(&str, Type, Option<usize>); 15] = [
    ("i8", Type::I8, Some(1)),
    ("u8", Type::U8, Some(1)),
    ("i16", Type::I16, Some(2)),
    ("u16", Type::U16, Some(2)),
    ("i32", Type::I32, Some(4)),
    ("u32", Type::U32, Some(4)),
    ("u64", Type::I64, Some(8)),
    ("u128", Type::I128, Some(16)),
    ("word", Type::Pointer, None),
    ("ptr", Type::Pointer, None),
    ("f32", Type::F32, Some(4)),
    ("f64", Type::F64, Some(8)),
    ("f80", Type::F80, Some(10)),
    ("v128", Type::V128, Some(16)),
    ("block", Type::Block, Some(0)),
];

pub struct Case {
    pub name: String,
    pub variables: Vec<Variable>,
    /// The outputs, then the inputs.
    pub operands: Vec<Operand>,
    pub labels: Vec<String>,
    /// The statement in C.
    text: String,
    /// It has no labels yet.
    statement: Statement,
}

pub struct Variable {
    name: String,
    type_name: String,
    pub ty: Type,
    register: Option<String>,
    initializer: Option<String>,
}

pub struct Operand {
    pub ty: Type,
    pub value: Expression,
    pub is_written: bool,
}

/// Variables are given by their indices.
#[derive(Clone, Copy, PartialEq)]
pub enum Expression {
    Variable(usize),
    Number(i64),
    /// `buffer + offset`
    InBuffer(i64),
    /// `*(type *)(buffer + offset)`
    FromBuffer(i64),
    /// `*(type *)(variable + offset)`
    FromPointer(usize, i64),
}

pub fn size_of(ty: Type, word: usize) -> usize {
    TYPES.iter().find(|known| known.1 == ty).and_then(|known| known.2).unwrap_or(word)
}

fn type_named(name: &str) -> Result<Type> {
    TYPES.iter().find(|known| known.0 == name).map(|known| known.1).ok_or(format!("unknown type `{name}'").into())
}

/// The parts of `text` between separators that are in no string or parentheses. Blank ones are kept.
fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut depth, mut is_quoted, mut is_escaped) = (0, false, false);
    let is_separator = |character: char| {
        match character {
            '"' if !is_escaped => is_quoted = !is_quoted,
            '(' if !is_quoted => depth += 1,
            ')' if !is_quoted => depth -= 1,
            _ => {}
        }
        is_escaped = character == '\\' && !is_escaped;
        character == separator && depth == 0 && !is_quoted
    };
    text.split(is_separator).map(str::trim).collect()
}

fn list(text: &str, separator: char) -> impl Iterator<Item = &str> {
    split(text, separator).into_iter().filter(|part| !part.is_empty())
}

/// The value of adjacent string literals.
fn string(text: &str) -> String {
    let (mut value, mut is_quoted, mut characters) = (String::new(), false, text.chars());
    while let Some(character) = characters.next() {
        match character {
            '"' => is_quoted = !is_quoted,
            '\\' => value.extend(characters.next().map(|next| match next {
                'n' => '\n',
                't' => '\t',
                _ => next,
            })),
            _ if is_quoted => value.push(character),
            _ => {}
        }
    }
    value
}

fn number(text: &str) -> Result<i64> {
    Ok(match text.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16)? as i64,
        None => text.parse()?,
    })
}

impl Case {
    pub fn parse_all(file: &str, text: &str) -> Result<Vec<Self>> {
        let (mut cases, mut line) = (Vec::new(), 1);
        for paragraph in text.split("\n\n") {
            let lines: Vec<&str> = paragraph.lines().filter(|line| !line.starts_with("//")).collect();
            if let [head, body @ ..] = lines.as_slice() {
                let case = Self::parse(head, &body.join("\n"), file, line);
                cases.push(case.map_err(|error| format!("{file}:{line}: {error}"))?);
            }
            line += paragraph.lines().count() as u32 + 1;
        }
        Ok(cases)
    }

    fn parse(head: &str, text: &str, file: &str, line: u32) -> Result<Self> {
        let (name, declarations) = head.split_once(':').ok_or("expected a name and a colon")?;
        let inside = text.split_once('(').and_then(|(_, rest)| rest.strip_suffix(");")).ok_or("expected asm(...);")?;
        let sections = split(inside, ':');
        let section = |index: usize| list(sections.get(index).copied().unwrap_or_default(), ',');
        let template = string(sections[0]);
        let mut statement = if sections.len() == 1 { Statement::basic(template) } else { Statement::new(template) };
        let (variables, mut operands) = (parse_variables(declarations)?, Vec::new());
        for (is_written, text) in section(1).map(|text| (true, text)).chain(section(2).map(|text| (false, text))) {
            let (front, expression) =
                text.strip_suffix(')').and_then(|text| text.split_once('(')).ok_or("bad operand")?;
            let name = front.strip_prefix('[').and_then(|rest| rest.split_once(']')).map_or("", |(name, _)| name);
            let (ty, value) = parse_expression(expression, &variables)?;
            let mut constraint = string(front);
            if let Expression::Variable(index) = value
                && let Some(register) = &variables[index].register
            {
                constraint = constraint.replace(['r', 'w', 'f', 'x'], &format!("{{{register}}}"));
            }
            let add = if is_written { Statement::named_output } else { Statement::named_input };
            statement = add(statement, name, constraint, ty);
            operands.push(Operand { ty, value, is_written });
        }
        let statement = section(3).map(string).fold(statement, Statement::clobber).at(file, line);
        let labels = section(4).map(str::to_owned).collect();
        Ok(Self { name: name.to_owned(), variables, operands, labels, text: text.to_owned(), statement })
    }

    pub fn statement(&self, targets: &[Label]) -> Statement {
        let labels = self.labels.iter().zip(targets);
        labels.fold(self.statement.clone(), |statement, (name, &target)| statement.label(name, target))
    }

    /// A function that gives the variables their first values, and one that runs the statement on them.
    pub fn in_c(&self) -> String {
        let [mut first, mut load, mut store, mut exits] = [const { String::new() }; 4];
        for (index, Variable { name, type_name, register, initializer, .. }) in self.variables.iter().enumerate() {
            let cell = format!("*({type_name} *)&cells[{index}]");
            let value = initializer.clone().unwrap_or(format!("random_{type_name}()"));
            let _ = writeln!(first, "  {type_name} {name} = {value}; {cell} = {name};");
            let _ = match register {
                Some(register) => writeln!(load, "  register {type_name} {name} asm(\"{register}\") = {cell};"),
                None => writeln!(load, "  {type_name} {name} = {cell};"),
            };
            let _ = write!(store, "{cell} = {name}; ");
        }
        for (index, label) in self.labels.iter().enumerate() {
            let _ = writeln!(exits, "{label}: {store}return {};", index + 1);
        }
        let Self { name, text, .. } = self;
        format!(
            "static void start_{name}(cell *cells) {{\n{first}}}\n\
             static int gcc_{name}(cell *cells) {{\n{load}{text}\n  {store}return 0;\n{exits}}}\n"
        )
    }
}

fn parse_variables(declarations: &str) -> Result<Vec<Variable>> {
    let mut variables = Vec::new();
    for declaration in list(declarations, ';') {
        let (type_name, declarators) = declaration.split_once(' ').ok_or("expected a type and names")?;
        for declarator in list(declarators, ',') {
            let (name, initializer) = declarator.split_once(" = ").map_or((declarator, None), |(a, b)| (a, Some(b)));
            let (name, register) = name.split_once('@').map_or((name, None), |(a, b)| (a, Some(b)));
            variables.push(Variable {
                name: name.to_owned(),
                type_name: type_name.to_owned(),
                ty: type_named(type_name)?,
                register: register.map(str::to_owned),
                initializer: initializer.map(str::to_owned),
            });
        }
    }
    Ok(variables)
}

fn parse_expression(text: &str, variables: &[Variable]) -> Result<(Type, Expression)> {
    let find = |name: &str| variables.iter().position(|variable| variable.name == name);
    let sum = |text: &str| -> Result<(Option<usize>, i64)> {
        let (name, offset) = text.trim_matches(['(', ')']).split_once(" + ").unwrap_or((text, "0"));
        let variable = if name == "buffer" { None } else { Some(find(name).ok_or(format!("unknown `{name}'"))?) };
        Ok((variable, number(offset)?))
    };
    if let Some((type_name, address)) = text.strip_prefix("*(").and_then(|rest| rest.split_once(" *)")) {
        let (pointer, offset) = sum(address)?;
        let value = pointer.map_or(Expression::FromBuffer(offset), |pointer| Expression::FromPointer(pointer, offset));
        Ok((type_named(type_name)?, value))
    } else if let Some((type_name, digits)) = text.strip_prefix('(').and_then(|rest| rest.split_once(')')) {
        Ok((type_named(type_name)?, Expression::Number(number(digits)?)))
    } else if let Some(index) = find(text) {
        Ok((variables[index].ty, Expression::Variable(index)))
    } else if text.starts_with("buffer") {
        Ok((Type::Pointer, Expression::InBuffer(sum(text)?.1)))
    } else {
        Ok((Type::I32, Expression::Number(number(text)?)))
    }
}
