//! Says why a statement fits no row, and what would fit.

use std::ops::Range;

use asmith_core::{Error, Modifier, error, lossy};

use crate::decode::print;
use crate::operand::{Class, Operand, Signature};
use crate::settings::extension::Features;
use crate::table::{CONDITIONS, CSRS, Field, Forms, Kind, MNEMONICS, Row};
use crate::text::keyword::{ROUNDING_MODES, register_list_size};
use crate::text::modifier;
use crate::text::register::{FLOAT_NAMES, INTEGER_NAMES};

const MOST_FORMS_SHOWN: usize = 4;

/// An instruction that was refused.
pub(crate) struct Refusal<'a> {
    pub features: &'a Features,
    pub name: &'a str,
    pub forms: Forms,
    pub operands: &'a [Operand],
    /// The statement, and where its operands start. Typed calls have none.
    pub source: Option<(&'a [u8], usize)>,
}

#[cold]
pub(crate) fn unknown_mnemonic(name: &[u8]) -> Error {
    error!("unrecognized opcode `{}'", lossy(name)).suggesting(asmith_core::nearest(name, MNEMONICS.names()))
}

impl Refusal<'_> {
    #[cold]
    pub fn explain(&self) -> Error {
        let is_enabled = |row: &&Row| self.features.meets(row.condition);
        let rows = self.forms.rows();
        let enabled: Vec<&Row> = rows.iter().filter(is_enabled).collect();
        let fitting = rows.iter().filter(|row| !is_enabled(row) && self.first_misfit(row).is_none());
        let would_fit = fitting.max_by_key(|row| CONDITIONS[usize::from(row.condition)].suits(self.features.xlen));
        if let Some(row) = would_fit.or(rows.last().filter(|_| enabled.is_empty())) {
            return self.missing_extension(row);
        }
        // The long forms take all that the compressed ones do.
        let long: Vec<&Row> = enabled.iter().copied().filter(|row| !row.is_compressed()).collect();
        let rows = if long.is_empty() { enabled } else { long };
        let same_count: Vec<&Row> =
            rows.iter().copied().filter(|row| row.fields().len() == self.operands.len()).collect();
        match same_count.iter().filter_map(|row| self.first_misfit(row)).max() {
            Some(position) => self.misfit(position, &same_count),
            None => self.wrong_count(&rows),
        }
    }

    /// The position of the first operand that `row` does not take.
    fn first_misfit(&self, row: &Row) -> Option<usize> {
        let accepted = row.accepted(self.features);
        let misfits = |(position, (field, operand)): (usize, (&Field, &Operand))| {
            let is_missing = self.features.embedded && operand.needs_upper_register();
            is_missing || accepted & operand.class.at(position) == 0 || field.encode(operand, self.operands).is_none()
        };
        let miscounted = (Signature::of(self.operands).classes & !accepted != 0)
            .then(|| row.fields().len().min(self.operands.len()));
        row.fields().zip(self.operands).enumerate().position(misfits).or(miscounted)
    }

    fn missing_extension(&self, row: &Row) -> Error {
        let condition = &CONDITIONS[usize::from(row.condition)];
        if !condition.suits(self.features.xlen) {
            return error!("`{}' with these operands does not exist in RV{}", self.name, self.features.xlen);
        }
        let alternatives = condition.missing(&self.features.extensions);
        let needed: Vec<String> = alternatives.iter().map(|names| format!("`{}'", names.join("' and `"))).collect();
        // Most people want all of an extension, not the least part that has the instruction.
        let whole = |name: &&'static str| match *name {
            "zca" | "zcd" => "c",
            "zmmul" => "m",
            "zaamo" | "zalrsc" => "a",
            name if name.starts_with("zve") => "v",
            name => name,
        };
        let first: Vec<&str> = alternatives.iter().take(1).flatten().map(whole).collect();
        let error = error!("unrecognized opcode `{}', extension {} required", self.name, needed.join(" or "))
            .with_help(format!("add _{} to -march, or write `.option arch, +{}'", first.join("_"), first.join(", +")));
        self.source.map_or(error.clone(), |(text, end)| error.at(trimmed(text, 0..end)))
    }

    fn wrong_count(&self, rows: &[&Row]) -> Error {
        let mut forms: Vec<String> = Vec::new();
        for form in rows.iter().map(|row| format!("`{}'", form_text(self.name, row))) {
            if !forms.contains(&form) && forms.len() < MOST_FORMS_SHOWN {
                forms.push(form);
            }
        }
        let count = self.operands.len();
        let error = error!("illegal operands: `{}' does not take {count} operand{}", self.name, plural(count));
        let most = rows.iter().map(|row| row.fields().len()).max().unwrap_or(0);
        self.mark(error.with_help(format!("expected {}", forms.join(" or "))), most.min(count.saturating_sub(1)))
    }

    fn misfit(&self, position: usize, rows: &[&Row]) -> Error {
        let operand = &self.operands[position];
        let mut expected: Vec<String> = Vec::new();
        let closest: Vec<&Row> = rows.iter().copied().filter(|row| self.first_misfit(row) == Some(position)).collect();
        let takes_class = |row: &Row| row.accepted(self.features) & operand.class.at(position) != 0;
        // Any unknown word is a symbol, which says nothing of what was meant.
        let any_takes_class = operand.class != Class::Symbol && closest.iter().any(|row| takes_class(row));
        for row in closest.iter().filter(|row| takes_class(row) || !any_takes_class) {
            let description = self.describe(row, position);
            if !expected.contains(&description) {
                expected.push(description);
            }
        }
        let span = self.span(position);
        let text = self.source.zip(span).map(|((text, _), span)| &text[span]);
        let mut help = format!("expected {}", expected.join(", or "));
        if let Some(nearest) =
            text.filter(|_| operand.class == Class::Symbol).and_then(|text| nearest_name(text, &closest, position))
        {
            help += &format!("; did you mean `{nearest}'?");
        }
        let what = text.map_or_else(|| format!("operand {}", position + 1), |text| format!("`{}'", lossy(text)));
        let verdict = match operand.class {
            Class::Number | Class::Memory if any_takes_class => "cannot be encoded in",
            _ => "does not fit",
        };
        self.mark(error!("illegal operands: {what} {verdict} `{}'", self.name).with_help(help), position)
    }

    /// What `row` takes at `position`.
    fn describe(&self, row: &Row, position: usize) -> String {
        let Some(field) = row.fields().nth(position) else { return "nothing".into() };
        let operand = &self.operands[position];
        let takes = |class: Class| row.accepted(self.features) & class.at(position) != 0;
        if let Some(earlier) = field.tied_to {
            return format!("the same register as operand {}", earlier + 1);
        }
        let allowed = if self.features.embedded { field.allowed & 0xffff } else { field.allowed };
        let distinct = if field.kind == Kind::OtherRegister { " that no earlier operand names" } else { "" };
        let base = registers(Class::Integer, allowed) + distinct;
        if takes(Class::Memory) {
            let is_memory = matches!(operand.class, Class::Memory | Class::SymbolicMemory);
            return match field.max {
                0 if !is_memory => "(base)".into(),
                _ if !is_memory => "offset(base)".into(),
                _ if allowed >> operand.register & 1 == 0 => format!("{base} as the base"),
                0 => format!("no offset, and {base} as the base"),
                _ => format!("{} as the offset", self.values(field, operand)),
            };
        }
        match [Class::Integer, Class::Float, Class::Vector].into_iter().find(|&class| takes(class)) {
            Some(Class::Integer) => base,
            Some(class) => registers(class, field.allowed),
            None => self.values(field, operand),
        }
    }

    fn values(&self, field: &Field, operand: &Operand) -> String {
        let modifiers = || {
            let names = (1..).zip(modifier::NAMES).filter(|&(number, _)| field.relocation(Modifier(number)).is_some());
            names.map(|(_, name)| format!("%{name}")).collect::<Vec<_>>().join(", ")
        };
        let stack_sizes = |sign: i64| {
            let sizes = [0, 16, 32, 48].map(|more| {
                sign * (register_list_size(self.operands[0].value.offset, self.features.xlen.into()) + more)
            });
            format!("one of {sizes:?}")
        };
        match field.kind {
            Kind::Low | Kind::High if field.slices().is_empty() => format!("a symbol under one of {}", modifiers()),
            Kind::Low | Kind::High if operand.value.modifier != Modifier::NONE => format!("one of {}", modifiers()),
            Kind::Low if operand.is_symbolic() => format!("{}, or %lo(symbol)", numbers(field)),
            Kind::High if operand.is_symbolic() => format!("{}, or %hi(symbol)", numbers(field)),
            Kind::TprelAdd | Kind::TlsdescCall => format!("{}(symbol)", modifiers()),
            Kind::CompressedUpper => "a number in 1..=31 or 0xfffe0..=0xfffff".into(),
            Kind::Csr => format!("the name of a control register or {}", numbers(field)),
            Kind::VectorType => format!("a vector type such as `e32, m1, ta, ma' or {}", numbers(field)),
            Kind::Rounding if field.min == field.max => ROUNDING_MODES[field.min as usize].into(),
            Kind::Rounding => "a rounding mode: rne, rtz, rdn, rup, rmm or dyn".into(),
            Kind::FenceSet => "some of the letters iorw, in that order".into(),
            Kind::Mask => "v0.t".into(),
            Kind::FloatConstant => "one of the constants of `fli'".into(),
            Kind::RegisterList => "a register list such as {ra, s0-s2}".into(),
            Kind::Opcode => "an opcode's name, or a number in 0..=127 whose two low bits are set".into(),
            Kind::Push => stack_sizes(-1),
            Kind::Pop => stack_sizes(1),
            Kind::AnyConstant => "any number that is known at this point (`la' loads an address)".into(),
            kind if kind >= Kind::Branch => "a symbol without a modifier".into(),
            _ => numbers(field),
        }
    }

    fn mark(&self, error: Error, position: usize) -> Error {
        self.span(position).map_or(error.clone(), |span| error.at(span))
    }

    /// Where an operand is written. The last takes the rest of the statement, as a vector type holds commas.
    fn span(&self, position: usize) -> Option<Range<usize>> {
        let (text, first) = self.source?;
        let mut depth = 0usize;
        let is_separator = |&at: &usize| {
            match text[at] {
                b'(' | b'{' => depth += 1,
                b')' | b'}' => depth = depth.saturating_sub(1),
                _ => {}
            }
            text[at] == b',' && depth == 0
        };
        let commas: Vec<usize> = (first..text.len()).filter(is_separator).collect();
        let start = position.checked_sub(1).map_or(Some(first), |before| Some(commas.get(before)? + 1))?;
        let end = commas.get(position).filter(|_| position + 1 < self.operands.len()).map_or(text.len(), |&end| end);
        Some(trimmed(text, start..end))
    }
}

fn trimmed(text: &[u8], span: Range<usize>) -> Range<usize> {
    let start = span.end - text[span.clone()].trim_ascii_start().len();
    start..start + text[span].trim_ascii().len()
}

fn plural(count: usize) -> &'static str {
    if count == 1 { "" } else { "s" }
}

/// The register or control register that an unknown word may be a misspelling of.
fn nearest_name(word: &[u8], rows: &[&Row], position: usize) -> Option<&'static str> {
    let takes = |class: Class| rows.iter().any(|row| row.accepts & class.at(position) != 0);
    let is_csr = rows.iter().any(|row| row.fields().nth(position).is_some_and(|field| field.kind == Kind::Csr));
    if is_csr {
        asmith_core::nearest(word, CSRS.names())
    } else if takes(Class::Integer) {
        asmith_core::nearest(word, INTEGER_NAMES)
    } else {
        asmith_core::nearest(word, FLOAT_NAMES).filter(|_| takes(Class::Float))
    }
}

fn numbers(field: &Field) -> String {
    let [min, max] = [field.min, field.max].map(|bound| i64::from(bound) - i64::from(field.bias));
    let except = if field.nonzero { " other than 0" } else { "" };
    match field.alignment_mask {
        _ if min == max => min.to_string(),
        0 => format!("a number in {min}..={max}{except}"),
        mask => format!("a multiple of {} in {min}..={max}{except}", u32::from(mask) + 1),
    }
}

fn registers(class: Class, allowed: u32) -> String {
    let name = |number: u8| {
        let mut text = Vec::new();
        print::print_register(&mut text, class, number);
        lossy(&text)
    };
    let list = |set: u32| (0..32).filter(|number| set >> number & 1 == 1).map(name).collect::<Vec<_>>().join(", ");
    let (any, prefix) = match class {
        Class::Integer => ("an integer register", 'x'),
        Class::Float => ("a float register", 'f'),
        _ => ("a vector register", 'v'),
    };
    match allowed {
        u32::MAX => any.into(),
        0x5555_5555 => format!("{any} with an even number"),
        0xffff => format!("one of {prefix}0..{prefix}15"),
        _ if allowed.count_ones() == 1 => list(allowed),
        _ if allowed.count_zeros() <= 2 => format!("{any} other than {}", list(!allowed)),
        _ => format!("one of {}", list(allowed)),
    }
}

/// A row in the manual's notation, such as `addi rd, rs1, imm`.
fn form_text(name: &str, row: &Row) -> String {
    let operand_text = |(position, field): (usize, &Field)| {
        let takes = |class: Class| row.accepts & class.at(position) != 0;
        let role = match field.register_places.trailing_zeros() {
            2 | 20 => "s2",
            15 => "s1",
            27 => "s3",
            _ if position == 0 || field.tied_to == Some(0) => "d",
            _ => "s",
        };
        match field.kind {
            _ if takes(Class::Memory) => if field.max == 0 { "(rs1)" } else { "offset(rs1)" }.into(),
            _ if takes(Class::Integer) => format!("r{role}"),
            _ if takes(Class::Float) => format!("fr{role}"),
            _ if takes(Class::Vector) => format!("v{role}"),
            Kind::Csr => "csr".into(),
            Kind::VectorType => "vtype".into(),
            Kind::Rounding => "rm".into(),
            Kind::FenceSet => "iorw".into(),
            Kind::Mask => "v0.t".into(),
            Kind::RegisterList => "{list}".into(),
            Kind::Opcode | Kind::Quadrant => "opcode".into(),
            kind if kind >= Kind::Branch || !takes(Class::Number) && takes(Class::Symbol) => "symbol".into(),
            _ => "imm".into(),
        }
    };
    let operands: Vec<String> = row.fields().enumerate().map(operand_text).collect();
    format!("{name} {}", operands.join(", ")).trim_end().into()
}
