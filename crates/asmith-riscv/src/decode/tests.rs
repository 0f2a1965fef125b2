use asmith_core::Effect;
use asmith_syntax::{Cursor, InstructionParser};

use super::*;
use crate::RiscV;
use crate::table::{CONDITIONS, Expansion, FORMATS};

/// Decoders that between them have every row: all that fits together, and the rest.
fn decoders() -> [Decoder; 4] {
    let vendors = EXTENSIONS.names().filter(|name| name.starts_with('x') && *name != "xtheadvector");
    let rest = format!("rv64i_zcmp_zcmt_{}", vendors.collect::<Vec<_>>().join("_"));
    let narrow_rest = Decoder::new("rv32i_zclsd_xtheadbb_xtheadbs").unwrap();
    [Decoder::for_all_extensions(64), Decoder::new(&rest).unwrap(), Decoder::for_all_extensions(32), narrow_rest]
}

fn single_instruction_rows() -> impl Iterator<Item = &'static Row> {
    let is_format =
        |row: &&Row| FORMATS.iter().any(|(_, forms)| Forms(forms).rows().as_ptr_range().contains(&(*row as _)));
    let is_relocation = |row: &Row| row.fields().any(|field| field.kind >= Kind::TprelAdd);
    let has_plain_form = |row: &Row| row.fields().all(|field| field.kind != Kind::Low || !field.slices().is_empty());
    let rows = ROWS.iter().filter(|row| matches!(row.expansion, Expansion::None | Expansion::Address));
    rows.filter(move |row| !is_format(row) && !is_relocation(row) && has_plain_form(row))
}

/// Random operands for `row`, drawn from the ranges that its fields state.
fn random_operands(row: &Row, random: &mut fastrand::Rng) -> Option<Vec<Operand>> {
    let mut operands: Vec<Operand> = Vec::new();
    for (position, field) in row.fields().enumerate() {
        let classes = [Class::Integer, Class::Number, Class::Memory, Class::Float, Class::Vector, Class::Keyword];
        let class = classes.into_iter().find(|class| row.accepts & class.at(position) != 0)?;
        let allowed: Vec<u8> = (0..32).filter(|number| field.allowed >> number & 1 == 1).collect();
        let register =
            field.tied_to.map_or(allowed[random.usize(..allowed.len())], |to| operands[usize::from(to)].register);
        let inside = random.i32(field.min..=field.max) & !i32::from(field.alignment_mask);
        let number = i64::from([field.min, field.max, inside, inside][random.usize(..4)]);
        let list_size = || crate::text::keyword::register_list_size(operands[0].value.offset, 64);
        let written = match field.kind {
            Kind::CompressedUpper => number & 0xfffff,
            Kind::Push => -number - list_size(),
            Kind::Pop => number + list_size(),
            Kind::Rounding if matches!(number, 5 | 6) => return None,
            Kind::Branch | Kind::Jump => 0,
            _ => number - i64::from(field.bias),
        };
        operands.push(Operand { class, register, value: asmith_core::Value::constant(written) });
    }
    Some(operands)
}

#[test]
fn every_row_decodes_to_the_operands_that_it_encoded() {
    let mut random = fastrand::Rng::with_seed(1);
    let decoders = decoders();
    for row in single_instruction_rows() {
        let decoder = decoders.iter().find(|decoder| decoder.features.meets(row.condition));
        let decoder = decoder.unwrap_or_else(|| panic!("no decoder has {:?}", CONDITIONS[usize::from(row.condition)]));
        let samples = (0..1000).filter_map(|_| {
            let operands = random_operands(row, &mut random)?;
            Some((row.encode(&operands)?, operands))
        });
        let samples: Vec<_> = samples.take(8).collect();
        assert_eq!(samples.len(), 8, "{row:?}");
        for (word, operands) in samples {
            let found = decoder.spellings(&word.to_le_bytes()).unwrap().find(|found| std::ptr::eq(found.row, row));
            assert_eq!(found.as_ref().map(Instruction::operands), Some(&operands[..]), "{row:?}");
        }
    }
}

#[test]
fn printed_text_assembles_to_the_bytes_that_were_decoded() {
    let mut random = fastrand::Rng::with_seed(2);
    for decoder in decoders() {
        let mut isa = RiscV::new();
        let mut out = asmith_testkit::assembly(&isa);
        isa.start(&mut out).unwrap();
        isa.features = decoder.features;
        let rows = single_instruction_rows().filter(|row| row.expansion == Expansion::None);
        let words = rows.map(|row| row.bits | random.u32(..) & !row.mask).chain((0..0x10000).step_by(7));
        let mut checked = 0;
        for instruction in words.filter_map(|word| decoder.decode(&word.to_le_bytes())) {
            if instruction.row.expansion == Expansion::Address
                || instruction.operands().iter().any(Operand::is_symbolic)
            {
                continue;
            }
            let mut text = Vec::new();
            instruction.print(&mut text, None);
            out.begin_instruction();
            let start = out.watch_statement();
            isa.instruction(&mut Cursor::new(&text), &mut out).unwrap();
            let expected = &instruction.word.to_le_bytes()[..instruction.length()];
            let is_same = matches!(out.effect_since(start), Some(Effect::Bytes(bytes)) if bytes.as_slice() == expected);
            assert!(is_same, "{}", asmith_core::lossy(&text));
            checked += 1;
        }
        assert!(checked > 3000, "{checked}");
    }
}
