//! The compilation unit that is made up for a line table when the source has none.

use gimli::constants as dw;

use crate::layout::Layout;
use crate::symbol::Definition;
use crate::{BinaryOp, Binding, Emitter, SectionId, SymbolId, SymbolKind, Value};

const UNIT: u8 = 1;
const FUNCTION: u8 = 2;
const UNKNOWN_TYPE: u8 = 3;
/// Tools look for the first words to learn that the unit describes assembly.
const PRODUCER: &str = concat!("GNU AS 2.46 (asmith ", env!("CARGO_PKG_VERSION"), ")");

/// A section that has line records.
#[derive(Clone, Copy)]
struct Range {
    start: SymbolId,
    end: SymbolId,
    size: u64,
}

struct Function {
    symbol: SymbolId,
    size: SymbolId,
    is_external: bool,
}

struct Unit {
    version: u8,
    ranges: Vec<Range>,
    functions: Vec<Function>,
    /// The form of `DW_AT_external`, unless every function is local.
    external_form: Option<dw::DwForm>,
}

impl Emitter {
    pub(super) fn emit_compilation_unit(&mut self, line_table: SectionId, sections: &[SectionId], layout: &Layout) {
        let unit = self.describe_unit(sections, layout);
        let [info, abbreviations, address_ranges] =
            [".debug_info", ".debug_abbrev", ".debug_aranges"].map(|name| self.enter_debug_section(name));
        let strings = self.debug_section(crate::DebugSection::Strings(".debug_str"));
        let range_list = (unit.ranges.len() > 1).then(|| self.range_list(&unit));

        self.switch_section(address_ranges, 0);
        self.address_ranges(&unit, info);
        self.switch_section(abbreviations, 0);
        self.abbreviations(&unit);
        self.switch_section(info, 0);
        let (start, end) = (self.here(), self.new_label());
        self.value(Value::difference(end, start).plus(-4), 4);
        self.unit_header(unit.version, abbreviations);
        self.bytes(&[UNIT]);
        self.section_offset(line_table);
        self.unit_attributes(&unit, range_list, strings);
        self.functions(&unit, start, strings);
        self.symbols.define(end, Definition::Label(self.position()));
    }

    fn describe_unit(&mut self, sections: &[SectionId], layout: &Layout) -> Unit {
        let version = self.dwarf_version();
        let range = |&section: &SectionId| Range {
            start: self.label_at(self.start_of(section)),
            end: self.label_at(self.end_of(section)),
            size: layout.address(self.end_of(section)) as u64,
        };
        let ranges = sections.iter().map(range).collect();
        let function = |symbol| {
            let attributes = self.symbols.attributes(symbol);
            let size = attributes.size.filter(|&size| self.symbols.definition(size) != Definition::Constant(0))?;
            let is_function = attributes.kind == SymbolKind::Function && !self.symbols.is_undefined(symbol);
            is_function.then_some(Function { symbol, size, is_external: attributes.binding == Binding::Global })
        };
        let functions: Vec<_> = self.symbols.ids().filter_map(function).collect();
        let external_form = match functions.iter().filter(|function| function.is_external).count() {
            0 => None,
            all if all == functions.len() && version >= 4 => Some(dw::DW_FORM_flag_present),
            _ => Some(dw::DW_FORM_flag),
        };
        Unit { version, ranges, functions, external_form }
    }

    fn range_list(&mut self, unit: &Unit) -> SymbolId {
        if unit.version < 5 {
            self.enter_debug_section(".debug_ranges");
            self.raise_section_alignment(self.dialect.pointer_size.ilog2() as u8 + 1);
            let list = self.here();
            // A base address of zero.
            [-1, 0].into_iter().for_each(|word| self.pointer(Value::constant(word)));
            unit.ranges
                .iter()
                .flat_map(|range| [range.start, range.end])
                .for_each(|label| self.pointer(Value::symbol(label)));
            [0, 0].into_iter().for_each(|word| self.pointer(Value::constant(word)));
            return list;
        }
        self.enter_debug_section(".debug_rnglists");
        let list = self.new_label();
        self.with_length(|out| {
            out.bytes(&[5, 0, out.dialect.pointer_size, 0, 0, 0, 0, 0]);
            out.symbols.define(list, Definition::Label(out.position()));
            for range in &unit.ranges {
                out.bytes(&[dw::DW_RLE_start_length.0]);
                out.pointer(Value::symbol(range.start));
                out.unsigned(range.size);
            }
            out.bytes(&[dw::DW_RLE_end_of_list.0]);
        });
        list
    }

    fn address_ranges(&mut self, unit: &Unit, info: SectionId) {
        self.raise_section_alignment(self.dialect.pointer_size.ilog2() as u8 + 1);
        self.with_length(|out| {
            out.integer(2, 2);
            out.section_offset(info);
            // The header is padded to the size of two pairs of 32-bit addresses.
            out.bytes(&[out.dialect.pointer_size, 0, 0, 0, 0, 0]);
            for range in &unit.ranges {
                out.pointer(Value::symbol(range.start));
                out.pointer(Value::difference(range.end, range.start));
            }
            [0, 0].into_iter().for_each(|word| out.pointer(Value::constant(word)));
        });
    }

    fn abbreviations(&mut self, unit: &Unit) {
        let offset = if unit.version >= 4 { dw::DW_FORM_sec_offset } else { dw::DW_FORM_data4 };
        let extent = [
            (dw::DW_AT_low_pc, dw::DW_FORM_addr),
            (dw::DW_AT_high_pc, if unit.version >= 4 { dw::DW_FORM_udata } else { dw::DW_FORM_addr }),
        ];
        let name = (dw::DW_AT_name, dw::DW_FORM_strp);

        let mut attributes = vec![(dw::DW_AT_stmt_list, offset)];
        if unit.ranges.len() > 1 {
            attributes.push((dw::DW_AT_ranges, offset))
        } else {
            attributes.extend(extent)
        }
        attributes.extend([name, (dw::DW_AT_comp_dir, dw::DW_FORM_strp), (dw::DW_AT_producer, dw::DW_FORM_strp)]);
        attributes.push((dw::DW_AT_language, dw::DW_FORM_data2));
        self.abbreviation(UNIT, dw::DW_TAG_compile_unit, !unit.functions.is_empty(), &attributes);

        if !unit.functions.is_empty() {
            let mut attributes = vec![name];
            attributes.extend(unit.external_form.map(|form| (dw::DW_AT_external, form)));
            attributes.extend((unit.version > 2).then_some((dw::DW_AT_type, dw::DW_FORM_ref_udata)));
            attributes.extend(extent);
            self.abbreviation(FUNCTION, dw::DW_TAG_subprogram, false, &attributes);
            if unit.version > 2 {
                self.abbreviation(UNKNOWN_TYPE, dw::DW_TAG_unspecified_type, false, &[]);
            }
        }
        self.bytes(&[0]);
    }

    fn abbreviation(&mut self, code: u8, tag: dw::DwTag, has_children: bool, attributes: &[(dw::DwAt, dw::DwForm)]) {
        self.bytes(&[code, tag.0 as u8, u8::from(has_children)]);
        attributes.iter().for_each(|(name, form)| self.bytes(&[name.0 as u8, form.0 as u8]));
        self.bytes(&[0, 0]);
    }

    fn unit_header(&mut self, version: u8, abbreviations: SectionId) {
        self.integer(i64::from(version), 2);
        if version >= 5 {
            self.bytes(&[dw::DW_UT_compile.0, self.dialect.pointer_size]);
        }
        self.section_offset(abbreviations);
        if version < 5 {
            self.bytes(&[self.dialect.pointer_size]);
        }
    }

    fn unit_attributes(&mut self, unit: &Unit, range_list: Option<SymbolId>, strings: SectionId) {
        match (range_list, unit.ranges[0]) {
            (Some(list), _) => self.debug_offset(list),
            (None, range) => {
                self.pointer(Value::symbol(range.start));
                if unit.version >= 4 { self.unsigned(range.size) } else { self.pointer(Value::symbol(range.end)) }
            }
        }
        let path = match self.lines.files.main_file() {
            (Some(directory), name) => [&self.remapped(directory), &b"/"[..], name].concat(),
            (None, name) => name.to_vec(),
        };
        self.string_offset(strings, &path);
        self.string_offset(strings, &self.remapped(&self.options.compilation_directory));
        self.string_offset(strings, PRODUCER.as_bytes());
        self.integer(i64::from(dw::DW_LANG_Mips_Assembler.0), 2);
    }

    fn functions(&mut self, unit: &Unit, unit_start: SymbolId, strings: SectionId) {
        if unit.functions.is_empty() {
            return;
        }
        let unknown_type = self.new_label();
        for function in &unit.functions {
            self.bytes(&[FUNCTION]);
            let name = self.symbols.name(function.symbol).into_owned();
            self.string_offset(strings, &name);
            if unit.external_form == Some(dw::DW_FORM_flag) {
                self.bytes(&[u8::from(function.is_external)]);
            }
            if unit.version > 2 {
                self.push_leb128(unknown_type, Some(unit_start));
            }
            self.pointer(Value::symbol(function.symbol));
            if unit.version >= 4 {
                self.push_leb128(function.size, None);
            } else {
                let end = self.binary(BinaryOp::Add, Value::symbol(function.symbol), Value::symbol(function.size));
                self.pointer(end);
            }
        }
        self.symbols.define(unknown_type, Definition::Label(self.position()));
        self.bytes(if unit.version > 2 { &[UNKNOWN_TYPE, 0] } else { &[0] });
    }

    fn push_leb128(&mut self, add: SymbolId, sub: Option<SymbolId>) {
        self.push_item(crate::section::ItemKind::Leb { signed: false, addend: 0, add, sub });
    }
}
