//! Layout, expressions and DWARF, with a made-up ISA and format. Expected bytes are from the DWARF standard or by hand.

use std::any::Any;

use asmith_core::dwarf::{FrameRule, SourceFile, View};
use asmith_core::link::Linker;
use asmith_core::*;

#[derive(Debug)]
struct Bare;

impl Format for Bare {
    fn kind(&self) -> FormatKind {
        FormatKind::Elf
    }

    fn new_state(&self) -> Box<dyn Any + Send> {
        Box::new(())
    }

    fn start(&self, out: &mut Emitter) {
        let kind = SectionKind { is_code: true, is_loaded: true, ..SectionKind::default() };
        out.create_section(SectionKey::named(b"code"), kind, SectionHeader::default());
    }

    fn debug_section_key(&self, section: DebugSection) -> SectionKey {
        SectionKey::named(section.name().as_bytes())
    }

    fn debug_section(&self, out: &mut Emitter, section: DebugSection) -> SectionId {
        let key = self.debug_section_key(section);
        out.find_section(&key).unwrap_or_else(|| out.create_section(key, Default::default(), Default::default()))
    }

    fn local_common(&self, _: &mut Emitter, _: SymbolId, _: u64, _: u8) -> Result<()> {
        Err(Error::new("there is no section for zeros"))
    }
}

/// A branch is two bytes of 2 if it reaches at most ten bytes ahead, or else five bytes of 5.
impl Isa for Bare {
    fn linker(&mut self) -> Box<dyn Linker> {
        unreachable!("no test makes flat code")
    }

    fn write_nops(&self, _: Padding, bytes: &mut [u8]) {
        bytes.fill(9);
    }

    fn relaxation(&self, _: u32) -> &'static Relaxation {
        let encodings =
            &[BranchEncoding { size: 2, min: -10, max: 10 }, BranchEncoding { size: 5, min: i64::MIN, max: i64::MAX }];
        Box::leak(Box::new(Relaxation { encodings, external: 1, may_shrink: false }))
    }

    fn write_branch(&self, _: u32, _: Option<i64>, bytes: &mut [u8]) -> Result<Option<BranchFixup>> {
        bytes.fill(bytes.len() as u8);
        Ok(None)
    }

    fn apply_fixup(&self, site: &mut FixupSite<'_>) -> Result<()> {
        site.relocate(1, Reference::Reduced, 0);
        Ok(())
    }
}

/// The bytes of the section called `name`, or the first error.
fn section(name: &str, emit: impl FnOnce(&mut Emitter)) -> Result<Vec<u8>, String> {
    let mut out = Emitter::new(Dialect::new(&Bare, Habits::Gas, FrameDialect::new(-8, 16, 7)), Options::default());
    emit(&mut out);
    let mut state = out.lay_out(&Bare, |_, _| {}).map_err(|reports| reports[0].error.to_string())?;
    state.settle();
    let mut sections = state.render(&Bare);
    let index = state.unit.find_section(&SectionKey::named(name.as_bytes())).unwrap().index();
    state
        .unit
        .take_reports()
        .first()
        .map_or(Ok(sections.swap_remove(index).bytes), |report| Err(report.error.to_string()))
}

fn branch_over(gap: usize) -> Vec<u8> {
    let emit = |out: &mut Emitter| {
        let end = out.new_label();
        out.branch(0, Value::symbol(end));
        out.bytes(&vec![0; gap]);
        out.define_label(end).unwrap();
    };
    section("code", emit).unwrap()
}

#[test]
fn a_branch_is_short_up_to_the_edge_of_its_reach() {
    assert_eq!(branch_over(8)[..3], [2, 2, 0]);
    assert_eq!(branch_over(9)[..6], [5, 5, 5, 5, 5, 0]);
}

#[test]
fn alignment_pads_after_a_branch_has_grown() {
    let bytes = section("code", |out| {
        let elsewhere = out.symbol(b"elsewhere");
        out.branch(0, Value::symbol(elsewhere));
        out.align(3, Fill::Default, None).unwrap();
    });
    assert_eq!(bytes.unwrap(), [5, 5, 5, 5, 5, 9, 9, 9]);
}

#[test]
fn a_chain_of_fillers_that_each_measure_the_next_settles() {
    let bytes = section("code", |out| {
        let labels: Vec<_> = (0..502).map(|_| out.new_label()).collect();
        for three in labels.windows(3) {
            out.define_label(three[0]).unwrap();
            out.fill(Value::difference(three[2], three[1]), 1, 0).unwrap();
        }
        for &label in &labels[500..] {
            out.define_label(label).unwrap();
            out.bytes(&[1]);
        }
    });
    assert_eq!(bytes.unwrap().len(), 502);
}

#[test]
fn each_use_of_a_symbol_keeps_the_value_then_in_force() {
    let bytes = section("code", |out| {
        for number in [3, 4] {
            let symbol = out.symbol(b"v");
            out.assign(symbol, Value::constant(number), Assignment::Redefinable).unwrap();
            let symbol = out.symbol(b"v");
            let used = out.refer_to(symbol);
            let square = out.binary(BinaryOp::Multiply, used, used);
            out.value(square, 1);
        }
    });
    assert_eq!(bytes.unwrap(), [9, 16]);
}

#[test]
fn a_loop_of_definitions_is_an_error() {
    let outcome = section("code", |out| {
        let (a, b) = (out.symbol(b"a"), out.symbol(b"b"));
        out.assign(a, Value::symbol(b), Assignment::Final).unwrap();
        out.assign(b, Value::symbol(a).plus(1), Assignment::Final).unwrap();
        out.value(Value::symbol(a), 4);
    });
    assert!(outcome.unwrap_err().contains("loop"));
}

#[test]
fn a_row_one_line_and_two_bytes_on_takes_one_special_opcode() {
    let table = section(".debug_line", |out| {
        out.source_file(1, &SourceFile { name: b"a.c".to_vec(), ..SourceFile::default() }).unwrap();
        for line in [1, 2] {
            out.line_record(dwarf::LineRecord { line, ..out.next_line_record() }, View::Unused).unwrap();
            out.instruction_bytes(&[0, 0]);
        }
    });
    // DW_LNS_copy; (1 - line_base) + line_range * 2 + opcode_base; DW_LNS_advance_pc 2; DW_LNE_end_sequence.
    assert!(table.unwrap().ends_with(&[1, 6 + 14 * 2 + 13, 2, 2, 0, 1, 1]));
}

#[test]
fn a_frame_advances_to_its_rule() {
    let frames = section(".eh_frame", |out| {
        out.start_frame(false).unwrap();
        out.instruction_bytes(&[0; 3]);
        out.frame_rule(FrameRule::CfaOffset(16)).unwrap();
        out.end_frame().unwrap();
    });
    // DW_CFA_advance_loc 3; DW_CFA_def_cfa_offset 16.
    assert!(frames.unwrap().windows(3).any(|rules| rules == [0x43, 0x0e, 16]));
}
