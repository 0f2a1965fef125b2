//! The spelling of x86-64 and i686 relocations.

use asmith_core::{Modifier, Reference};
use asmith_dis::Syntax;
use asmith_dis::draft::Draft;
use asmith_dis::elf::fields::{Field, FieldForm};
use asmith_dis::elf::referents::Naming;
use asmith_dis::elf::{Elf, Machine};
use asmith_dis::model::{Position, Referent, Relocation};
use asmith_dis::names::Names;
use asmith_dis::source::Wrapping;
use asmith_dis::text::Text;
use asmith_formats::target::Architecture;
use object::elf::*;

use super::code;
use crate::dis::code::{Operand, Operands};
use crate::{Decoder, Mode, PlaceKind, Spelling};

const GOT_SYMBOL: &[u8] = b"_GLOBAL_OFFSET_TABLE_";
/// `call *(%rax)`
const DESCRIPTOR_CALL: [u8; 2] = [0xff, 0x10];

pub(super) struct X86 {
    mode: Mode,
    syntax: Syntax,
}

impl X86 {
    pub fn new(architecture: Architecture, syntax: Syntax) -> Self {
        Self { mode: code::mode(architecture), syntax }
    }

    /// How a relocation is asked for, if it can be with its referent.
    fn spelling(&self, file: &Elf<'_>, relocation: &Relocation) -> Option<Spelling> {
        let spelling = Spelling::of(relocation.kind, self.mode)?;
        let symbol =
            if let Referent::Symbol(index) = relocation.referent { Some(&file.object.symbols[index]) } else { None };
        let names_table = symbol.is_some_and(|symbol| symbol.name == GOT_SYMBOL);
        let is_known_size = spelling.suffix == "SIZE" && symbol.is_none_or(|symbol| symbol.is_local);
        (names_table == spelling.is_table_distance && !is_known_size).then_some(spelling)
    }
}

fn naming_of(spelling: Spelling) -> Naming {
    match spelling.reference {
        Reference::Reduced if spelling.is_difference => Naming::KeptIfMerged,
        Reference::Reduced => Naming::Reduced,
        _ => Naming::Kept,
    }
}

impl Machine for X86 {
    fn restore_code(&self, file: &Elf<'_>, draft: &mut Draft<'_>, wrapping: &mut Wrapping) {
        let imports_table = |relocation: &Relocation| {
            Spelling::of(relocation.kind, self.mode)
                .is_some_and(|spelling| !matches!(spelling.suffix, "" | "PLT" | "SIZE"))
        };
        // gas imports the table with most modifiers, which LLVM does not, but drops a weak import that nothing uses.
        if file.object.symbols.iter().all(|symbol| symbol.name != GOT_SYMBOL)
            && file.object.relocations().any(imports_table)
        {
            wrapping.prologue.directive(".weak").bytes(GOT_SYMBOL).text("\n");
        }
        code::walk(
            draft,
            &mut code::decoder(file.object.target.architecture(), self.syntax),
            &Speller { machine: self, file },
        );
        // Each anchor shares the line of its call, so that no edit can come between the two.
        for anchor in draft.names.take_ends() {
            let body = &mut draft.texts[anchor.section];
            body.sort_pieces();
            let index = body.pieces.partition_point(|piece| piece.end() < anchor.offset);
            let Some(&call) = body.pieces.get(index) else { continue };
            body.rewrite(index, call.length(), |out| {
                out.extend_from_within(call.text.range());
                draft.names.end_label_name(out.text("; "), anchor).text(" = .")
            });
        }
    }

    fn field(&self, file: &Elf<'_>, group: &[Relocation]) -> Option<Field> {
        let [relocation] = group else { return None };
        let spelling = self.spelling(file, relocation).filter(|spelling| spelling.suits_data)?;
        let form =
            if spelling.is_difference { FieldForm::Relative } else { FieldForm::Address { suffix: spelling.suffix } };
        Some(Field { size: spelling.size, form, naming: naming_of(spelling) })
    }

    fn relocation_name(&self, kind: u32) -> Option<String> {
        crate::relocation_name(kind, self.mode)
    }
}

struct Speller<'s> {
    machine: &'s X86,
    file: &'s Elf<'s>,
}

impl Speller<'_> {
    /// The addend as the source has it: counted from the instruction's end if the field is.
    fn addend(&self, Operand { instruction, place, relocation, .. }: &Operand<'_>) -> Option<i64> {
        let addend = match self.file.has_addends_in_fields() {
            true => place.value,
            false => (place.value == 0).then_some(relocation.addend)?,
        };
        let is_relative = matches!(place.kind, PlaceKind::Relative | PlaceKind::Target);
        Some(addend.wrapping_add(if is_relative { instruction.length() as i64 - i64::from(place.offset) } else { 0 }))
    }

    fn branch(
        &self,
        operand: &Operand<'_>,
        spelling: Spelling,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (file, referent, section) = (self.file, operand.relocation.referent, operand.at.section);
        let (addend, is_wide) = (self.addend(operand)?, self.machine.mode == Mode::Bits64);
        let symbol = if let Referent::Symbol(index) = referent { Some(index) } else { None };
        let (is_bound, has_linkage) = (file.is_bound(referent), spelling.suffix == "PLT");
        // On x86-64 a plain branch goes through the linkage table if it can.
        let links_anyway = is_wide && addend == 0 && !is_bound && spelling.size == 4;
        let is_usual =
            if has_linkage { !is_bound && (is_wide || addend == 0) } else { spelling.is_difference && !links_anyway };
        let is_short_jump = operand.instruction.is_relaxable() && spelling.size == 1;
        (is_usual && !is_short_jump && !file.resolves(referent, section)).then_some(())?;
        let is_final = operand.instruction.is_relaxable()
            && file.is_in(referent, section)
            && symbol
                .is_some_and(|index| !file.object.symbols[index].is_weak && file.symbols[index].kind != STT_GNU_IFUNC);
        let is_exported = symbol.is_some_and(|index| file.symbols[index].other & 3 == STV_DEFAULT);
        // The assembler resolves such a jump itself, unless `@PLT` says that another object may take the name.
        (!is_final || has_linkage && is_exported).then_some(())?;
        let naming = if is_wide { Naming::KeptIfMerged } else { Naming::Reduced };
        let rest = file.write_name((referent, addend), section, naming, names, out)?;
        out.text(if has_linkage && (is_final || !links_anyway) { "@PLT" } else { "" }).addend(rest);
        Some(())
    }

    /// `_GLOBAL_OFFSET_TABLE_`, which counts from the instruction. Code adds it to the address that a call left.
    fn table_distance(&self, operand: &Operand<'_>, names: &mut Names<'_>, out: &mut Vec<u8>) -> Option<()> {
        let mut addend = self.addend(operand)?;
        match operand.place.kind {
            PlaceKind::Relative => {}
            PlaceKind::Displacement if self.machine.mode == Mode::Bits64 => return None,
            _ => addend = addend.wrapping_sub(operand.place.offset.into()),
        }
        out.bytes(GOT_SYMBOL);
        let returns_to_base =
            |&(offset, length): &(u64, u64)| operand.at.plus(addend.wrapping_neg()).offset == offset + length;
        match operand.last_call.filter(returns_to_base).filter(|_| operand.place.kind == PlaceKind::Immediate) {
            Some((offset, length)) => {
                names.end_label(out.text("+(.-"), Position { offset: offset + length, ..operand.at });
                out.text(")")
            }
            None => out.addend(addend),
        };
        Some(())
    }
}

impl Operands for Speller<'_> {
    fn field(&self, relocation: &Relocation) -> Option<(u8, Modifier)> {
        let spelling = Spelling::of(relocation.kind, self.machine.mode).filter(|spelling| spelling.size > 0)?;
        Some((spelling.size, spelling.modifier))
    }

    fn needs_instruction(&self, _: &Relocation) -> bool {
        false
    }

    fn write(
        &self,
        operand: &Operand<'_>,
        decoder: &mut Decoder,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let Operand { instruction, at, place, relocation, .. } = *operand;
        let (file, spelling) = (self.file, self.machine.spelling(self.file, relocation)?);
        if place.kind == PlaceKind::Target {
            return self.branch(operand, spelling, names, out);
        }
        if spelling.is_table_distance {
            return self.table_distance(operand, names, out);
        }
        let is_relative = place.kind == PlaceKind::Relative;
        let subtracts_dot = spelling.is_difference && !is_relative;
        // Intel syntax takes no difference between sections.
        (!subtracts_dot || self.machine.syntax != Syntax::Intel).then_some(())?;
        let is_resolved = subtracts_dot && file.is_in(relocation.referent, at.section)
            || is_relative && matches!(spelling.suffix, "" | "PLT") && file.resolves(relocation.referent, at.section);
        (!is_resolved && decoder.relocation_type(instruction, place, spelling)? == relocation.kind).then_some(())?;
        let naming = match spelling.suffix {
            "GOTOFF" if place.kind == PlaceKind::Displacement => Naming::KeptIfMerged,
            _ => naming_of(spelling),
        };
        // The dot is the start of the instruction.
        let addend = self.addend(operand)?.wrapping_sub(if subtracts_dot { place.offset.into() } else { 0 });
        let rest = file.write_name((relocation.referent, addend), at.section, naming, names, out)?;
        out.modifier(spelling.suffix).addend(rest);
        out.text(if subtracts_dot { "-." } else { "" });
        Some(())
    }

    fn write_marked(
        &self,
        at: Position,
        relocation: &Relocation,
        names: &mut Names<'_>,
        out: &mut Vec<u8>,
    ) -> Option<u64> {
        let is_wide = self.machine.mode == Mode::Bits64;
        let is_call = relocation.kind == if is_wide { R_X86_64_TLSDESC_CALL } else { R_386_TLS_DESC_CALL }
            && relocation.addend == 0
            && self.file.object.sections[at.section].bytes[at.offset as usize..].starts_with(&DESCRIPTOR_CALL);
        is_call.then_some(())?;
        let register = if is_wide { "rax" } else { "eax" };
        let is_intel = self.machine.syntax == Syntax::Intel;
        if is_intel {
            out.directive("call").text("[").text(register).text(" + ")
        } else {
            out.directive("call").text("*")
        };
        self.file.write_sum((relocation.referent, 0), at.section, Naming::Kept, names, out)?;
        if is_intel {
            out.text("@TLSCALL]")
        } else {
            out.text("@TLSCALL(%").text(register).text(")")
        };
        Some(DESCRIPTOR_CALL.len() as u64)
    }
}
