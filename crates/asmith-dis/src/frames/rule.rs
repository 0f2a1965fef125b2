//! Reads one instruction of a frame, and finds the directive that gives its bytes.

use asmith_core::dwarf::FrameRule;
use asmith_core::leb128;
use gimli::constants as dw;

use crate::reader::Reader;
use crate::text::Text;

const HIGH_BITS: u8 = 0xc0;
/// Registers below this number fit in the opcode.
const SHORT_REGISTERS: u64 = 0x40;

/// An instruction other than an advance.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule<'a> {
    pub bytes: &'a [u8],
    /// `None` where only `.cfi_escape` gives the bytes.
    pub directive: Option<Directive>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Directive {
    pub name: &'static str,
    operands: [Option<i64>; 2],
}

pub const REMEMBER: &str = ".cfi_remember_state";
pub const RESTORE: &str = ".cfi_restore_state";

pub enum Step<'a> {
    /// In units of the code alignment, and whether an assembler would write it so.
    Advance(u64, bool),
    Rule(Rule<'a>),
}

impl Rule<'_> {
    /// One of those that a compact unwind word stands for, which have no bytes.
    pub fn of_compact(rule: FrameRule) -> Option<Self> {
        let (name, operands) = match rule {
            FrameRule::DefineCfa { register, offset } => (".cfi_def_cfa", [Some(register.into()), Some(offset)]),
            FrameRule::CfaOffset(offset) => (".cfi_def_cfa_offset", [Some(offset), None]),
            FrameRule::Offset { register, offset } => (".cfi_offset", [Some(register.into()), Some(offset)]),
            _ => return None,
        };
        Some(Self { bytes: &[], directive: Some(Directive { name, operands }) })
    }

    /// Whether it means the same in a frame whose offsets are in these units.
    pub fn suits(&self, data_alignment: i8) -> bool {
        match self.directive {
            Some(Directive { name: ".cfi_offset" | ".cfi_val_offset", operands: [_, Some(offset)] }) => {
                offset.wrapping_rem(data_alignment.into()) == 0
            }
            Some(_) => true,
            None => matches!(
                dw::DwCfa(self.bytes[0]),
                dw::DW_CFA_nop
                    | dw::DW_CFA_GNU_args_size
                    | dw::DW_CFA_def_cfa_expression
                    | dw::DW_CFA_expression
                    | dw::DW_CFA_val_expression
            ),
        }
    }

    /// Whether the assembler moves it to the CIE when it opens a frame.
    pub fn is_shared(&self) -> bool {
        self.directive.is_some_and(|directive| directive.name != REMEMBER)
    }

    pub fn write<'o>(&self, out: &'o mut Vec<u8>) -> &'o mut Vec<u8> {
        out.text("\t").text(self.directive.map_or(".cfi_escape", |directive| directive.name));
        let separator = |index: usize| if index == 0 { "\t" } else { ", " };
        match self.directive {
            Some(directive) => directive
                .operands
                .into_iter()
                .flatten()
                .enumerate()
                .fold(out, |out, (index, operand)| out.text(separator(index)).signed(operand)),
            None => (self.bytes.iter().enumerate())
                .fold(out, |out, (index, &byte)| out.text(separator(index)).hex(byte.into(), 2)),
        }
    }
}

/// Reads operands, and notes whether each is as short as an assembler would make it.
struct Operands<'r, 'a> {
    reader: &'r mut Reader<'a>,
    data_alignment: i64,
    is_usual: bool,
}

impl Operands<'_, '_> {
    fn number(&mut self, is_signed: bool) -> Option<i64> {
        let start = self.reader.offset();
        let number = if is_signed { self.reader.signed()? } else { self.reader.unsigned()? as i64 };

        // The signed forms are for negative numbers only.
        self.is_usual &= leb128::size(number, is_signed) == self.reader.offset() - start && is_signed == (number < 0);
        self.is_usual &= i32::try_from(number).is_ok();
        Some(number)
    }

    fn plain(&mut self) -> Option<i64> {
        self.number(false)
    }

    fn long_register(&mut self) -> Option<i64> {
        let register = self.plain()?;
        self.is_usual &= register as u64 >= SHORT_REGISTERS;
        Some(register)
    }

    fn factored(&mut self, is_signed: bool) -> Option<i64> {
        Some(self.number(is_signed)?.wrapping_mul(self.data_alignment))
    }

    /// An offset of the CFA in a signed form, which is for offsets that are negative once multiplied.
    fn negative_offset(&mut self) -> Option<i64> {
        let start = self.reader.offset();
        let factored = self.reader.signed()?;

        let offset = factored.wrapping_mul(self.data_alignment);
        self.is_usual &=
            leb128::size(factored, true) == self.reader.offset() - start && (i32::MIN.into()..0).contains(&offset);
        Some(offset)
    }

    /// Passes numbers, and then perhaps an expression, of an instruction that has no directive.
    fn skip(&mut self, numbers: usize, has_expression: bool) -> Option<(&'static str, Option<i64>, Option<i64>)> {
        (0..numbers).try_for_each(|_| self.reader.unsigned().map(drop))?;
        if has_expression {
            let length = self.reader.unsigned()?;
            self.reader.take(length)?;
        }
        self.is_usual = false;
        Some(("", None, None))
    }

    fn read(&mut self, opcode: u8, own: &[(u8, &'static str)]) -> Option<(&'static str, Option<i64>, Option<i64>)> {
        let low = i64::from(opcode & !HIGH_BITS);
        let two = |name, first: i64, second: i64| Some((name, Some(first), Some(second)));
        let one = |name, operand: i64| Some((name, Some(operand), None));
        match dw::DwCfa(if opcode & HIGH_BITS == 0 { opcode } else { opcode & HIGH_BITS }) {
            dw::DW_CFA_offset => two(".cfi_offset", low, self.factored(false)?),
            dw::DW_CFA_offset_extended => two(".cfi_offset", self.long_register()?, self.factored(false)?),
            dw::DW_CFA_offset_extended_sf => two(".cfi_offset", self.plain()?, self.factored(true)?),
            dw::DW_CFA_val_offset => two(".cfi_val_offset", self.plain()?, self.factored(false)?),
            dw::DW_CFA_val_offset_sf => two(".cfi_val_offset", self.plain()?, self.factored(true)?),
            dw::DW_CFA_restore => one(".cfi_restore", low),
            dw::DW_CFA_restore_extended => one(".cfi_restore", self.long_register()?),
            dw::DW_CFA_undefined => one(".cfi_undefined", self.plain()?),
            dw::DW_CFA_same_value => one(".cfi_same_value", self.plain()?),
            dw::DW_CFA_register => two(".cfi_register", self.plain()?, self.plain()?),
            dw::DW_CFA_remember_state => Some((REMEMBER, None, None)),
            dw::DW_CFA_restore_state => Some((RESTORE, None, None)),
            dw::DW_CFA_def_cfa => two(".cfi_def_cfa", self.plain()?, self.plain()?),
            dw::DW_CFA_def_cfa_sf => two(".cfi_def_cfa", self.plain()?, self.negative_offset()?),
            dw::DW_CFA_def_cfa_register => one(".cfi_def_cfa_register", self.plain()?),
            dw::DW_CFA_def_cfa_offset => one(".cfi_def_cfa_offset", self.plain()?),
            dw::DW_CFA_def_cfa_offset_sf => one(".cfi_def_cfa_offset", self.negative_offset()?),
            dw::DW_CFA_nop => self.skip(0, false),
            dw::DW_CFA_GNU_args_size => self.skip(1, false),
            dw::DW_CFA_GNU_negative_offset_extended => self.skip(2, false),
            dw::DW_CFA_def_cfa_expression => self.skip(0, true),
            dw::DW_CFA_expression | dw::DW_CFA_val_expression => self.skip(1, true),
            _ => own.iter().find(|(known, _)| *known == opcode).map(|&(_, name)| (name, None, None)),
        }
    }
}

/// The next instruction. `own` names the ISA's opcodes, which have no operands.
/// With `may_respell`, a rule gets its directive even if that gives other bytes.
pub fn read<'a>(
    reader: &mut Reader<'a>,
    data_alignment: i8,
    own: &[(u8, &'static str)],
    may_respell: bool,
) -> Option<Step<'a>> {
    let (start, whole) = (reader.offset(), *reader);
    let opcode = reader.byte()?;
    let (units, least) = match dw::DwCfa(opcode) {
        _ if opcode & HIGH_BITS == dw::DW_CFA_advance_loc.0 => ((opcode & !HIGH_BITS).into(), 1),
        dw::DW_CFA_advance_loc1 => (reader.fixed(1)?, 0x40),
        dw::DW_CFA_advance_loc2 => (reader.fixed(2)?, 0x100),
        dw::DW_CFA_advance_loc4 => (reader.fixed(4)?, 0x1_0000),
        _ => {
            let mut operands = Operands { reader, data_alignment: data_alignment.into(), is_usual: true };
            let Some((name, first, second)) = operands.read(opcode, own) else {
                // Nothing tells where an unknown instruction ends.
                reader.take(reader.rest().len() as u64)?;
                return Some(Step::Rule(Rule { bytes: whole.rest(), directive: None }));
            };
            let directive = (operands.is_usual || may_respell && !name.is_empty())
                .then_some(Directive { name, operands: [first, second] });
            return Some(Step::Rule(Rule { bytes: reader.since(start), directive }));
        }
    };
    Some(Step::Advance(units, units >= least))
}
