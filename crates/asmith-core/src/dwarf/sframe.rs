//! Writes `.sframe`, in version 3 of the SFrame format, by running each frame's DWARF rules.

use gimli::{EndianSlice, LittleEndian, Reader, constants as dw};

use super::Frames;
use super::frames::{EventKind, Frame};
use crate::layout::Layout;
use crate::{DebugSection, Emitter, FrameDialect, Report, Result, SFrameAbi, Value, error};

const MAGIC: i64 = 0xdee2;
const VERSION: u8 = 3;
/// `SFRAME_F_FDE_FUNC_START_PCREL`: a function's address counts from its own field.
const RELATIVE_STARTS: u8 = 4;
const INDEX_ENTRY_SIZE: usize = 16;

type Rules<'a> = EndianSlice<'a, LittleEndian>;

/// What a frame has that SFrame cannot say.
struct Unsupported(&'static str);

impl From<gimli::Error> for Unsupported {
    fn from(_: gimli::Error) -> Self {
        Self("a rule that is cut short")
    }
}

/// How a value is found: a register or the CFA, plus an offset, and perhaps a load from there.
#[derive(Clone, Copy)]
struct Recovery {
    register: Option<u32>,
    offset: i64,
    is_loaded: bool,
}

impl Recovery {
    /// The control word and the offset of a flexible entry.
    fn words(self) -> [i64; 2] {
        let base = self.register.map_or(0, |register| i64::from(register) << 3 | 1);
        [base | i64::from(self.is_loaded) << 1, self.offset]
    }
}

/// A frame row entry.
#[derive(Clone, Copy, Default)]
struct Row {
    start: i64,
    cfa: Option<Recovery>,
    return_address: Option<Recovery>,
    frame_pointer: Option<Recovery>,
    is_outermost: bool,
    is_signed: bool,
}

/// The rows of one function.
struct Table<'a> {
    dialect: &'a FrameDialect,
    abi: SFrameAbi,
    rows: Vec<Row>,
    row: Row,
    has_changed: bool,
    remembered: Vec<Row>,
}

impl Table<'_> {
    fn fill(&mut self, frames: &Frames, frame: &Frame, layout: &Layout) -> Result<(), Unsupported> {
        if frame.traits.return_column != self.dialect.return_column {
            return Err(Unsupported("its own return column"));
        }
        let (code, mut done) = (&frames.code[frame.code.clone()], 0);
        for event in &frames.events[frame.events.clone()] {
            self.run(&code[std::mem::replace(&mut done, event.at as usize)..event.at as usize])?;
            let EventKind::Advance(next) = event.kind else { return Err(Unsupported("a symbol among its rules")) };
            if std::mem::take(&mut self.has_changed) {
                self.rows.push(self.row);
            }
            self.row.start = layout.address(next) - layout.address(frame.start);
        }
        self.run(&code[done..])?;
        self.rows.push(self.row);
        self.rows.retain(|row| row.cfa.is_some());
        if self.rows.len() > usize::from(u16::MAX) {
            return Err(Unsupported("too many rules"));
        }
        if !self.abi.has_flexible_entries && !self.is_plain() {
            return Err(Unsupported("a frame that is not at fixed offsets from the stack or frame pointer"));
        }
        Ok(())
    }

    fn run(&mut self, code: &[u8]) -> Result<(), Unsupported> {
        let mut rules = Rules::new(code, LittleEndian);
        while !rules.is_empty() {
            self.step(&mut rules)?;
        }
        Ok(())
    }

    fn step(&mut self, rules: &mut Rules<'_>) -> Result<(), Unsupported> {
        let byte = rules.read_u8()?;
        let opcode = dw::DwCfa(if byte < 0x40 { byte } else { byte & 0xc0 });
        let factor = i64::from(self.dialect.data_alignment);
        let register = |rules: &mut Rules<'_>| match byte {
            0x40.. => Ok(u32::from(byte & 0x3f)),
            _ => rules.read_uleb128_u32(),
        };
        let factored = |rules: &mut Rules<'_>, is_signed: bool| {
            let number = if is_signed { rules.read_sleb128()? } else { rules.read_uleb128()? as i64 };
            gimli::Result::Ok(number.wrapping_mul(factor))
        };
        let cfa = self.row.cfa.unwrap_or(Recovery { register: None, offset: 0, is_loaded: false });
        let sum = |register, offset| Recovery { register, offset, is_loaded: false };
        match opcode {
            dw::DW_CFA_nop => {}
            dw::DW_CFA_def_cfa => self.set_cfa(sum(Some(register(rules)?), rules.read_uleb128()? as i64)),
            dw::DW_CFA_def_cfa_sf => self.set_cfa(sum(Some(register(rules)?), factored(rules, true)?)),
            dw::DW_CFA_def_cfa_register => self.set_cfa(sum(Some(register(rules)?), cfa.offset)),
            dw::DW_CFA_def_cfa_offset => self.set_cfa(Recovery { offset: rules.read_uleb128()? as i64, ..cfa }),
            dw::DW_CFA_def_cfa_offset_sf => self.set_cfa(Recovery { offset: factored(rules, true)?, ..cfa }),
            dw::DW_CFA_def_cfa_expression => self.set_cfa(expression(rules)?),
            dw::DW_CFA_offset | dw::DW_CFA_offset_extended | dw::DW_CFA_offset_extended_sf => {
                let (register, offset) = (register(rules)?, factored(rules, opcode == dw::DW_CFA_offset_extended_sf)?);
                self.set_rule(register, Some(Recovery { register: None, offset, is_loaded: true }));
            }
            dw::DW_CFA_restore | dw::DW_CFA_restore_extended => self.set_rule(register(rules)?, None),
            dw::DW_CFA_same_value => match register(rules)? {
                register if register == self.dialect.return_column && self.dialect.entry_offset != 0 => {}
                register => self.set_rule(register, None),
            },
            dw::DW_CFA_register => {
                let (register, holder) = (register(rules)?, rules.read_uleb128_u32()?);
                self.set_unusual_rule(register, Ok(sum(Some(holder), 0)))?;
            }
            dw::DW_CFA_expression => {
                let (register, address) = (register(rules)?, expression(rules));
                let rule = address.and_then(|address| match address.is_loaded {
                    true => Err(Unsupported("a DWARF expression")),
                    false => Ok(Recovery { is_loaded: true, ..address }),
                });
                self.set_unusual_rule(register, rule)?;
            }
            dw::DW_CFA_val_offset | dw::DW_CFA_val_offset_sf => {
                let (register, offset) = (register(rules)?, factored(rules, opcode == dw::DW_CFA_val_offset_sf)?);
                if register != self.dialect.stack_pointer || offset != 0 {
                    self.set_unusual_rule(register, Err(Unsupported("a `.cfi_val_offset'")))?;
                }
            }
            dw::DW_CFA_undefined => match register(rules)? {
                register if register == self.dialect.return_column => {
                    (self.row.is_outermost, self.has_changed) = (true, true);
                }
                register => self.set_unusual_rule(register, Err(Unsupported("an undefined frame pointer")))?,
            },
            dw::DW_CFA_remember_state => self.remembered.push(self.row),
            dw::DW_CFA_restore_state => {
                let row = self.remembered.pop().ok_or(Unsupported("a state that was never remembered"))?;
                (self.row, self.has_changed) = (Row { start: self.row.start, ..row }, true);
            }
            dw::DW_CFA_GNU_args_size => {
                if rules.read_uleb128()? != 0 && cfa.register == Some(self.dialect.stack_pointer) {
                    return Err(Unsupported("arguments on the stack"));
                }
            }
            dw::DW_CFA_AARCH64_negate_ra_state if self.dialect.entry_offset == 0 => {
                (self.row.is_signed, self.has_changed) = (!self.row.is_signed, true);
            }
            _ => return Err(Unsupported("a rule without an SFrame form")),
        }
        Ok(())
    }

    fn set_cfa(&mut self, cfa: Recovery) {
        (self.row.cfa, self.has_changed) = (Some(cfa).filter(|cfa| cfa.register.is_some()), true);
    }

    fn set_rule(&mut self, register: u32, rule: Option<Recovery>) {
        if register == self.abi.frame_pointer {
            (self.row.frame_pointer, self.has_changed) = (rule, true);
        } else if register == self.dialect.return_column {
            // The header says where a call leaves the return address.
            let fixed = -i64::from(self.dialect.entry_offset);
            let is_fixed = |rule: &Recovery| fixed != 0 && rule.register.is_none() && rule.offset == fixed;
            self.row.return_address = rule.filter(|rule| !is_fixed(rule));
            (self.row.is_outermost, self.has_changed) = (false, true);
        }
    }

    /// A rule that SFrame lacks does no harm to a register that it does not track.
    fn set_unusual_rule(&mut self, register: u32, rule: Result<Recovery, Unsupported>) -> Result<(), Unsupported> {
        if register == self.dialect.stack_pointer {
            return Err(Unsupported("a rule for the stack pointer"));
        }
        if register == self.abi.frame_pointer || register == self.dialect.return_column {
            self.set_rule(register, Some(rule?));
        }
        Ok(())
    }

    /// Whether every row is offsets alone, so that the function needs no flexible entry.
    fn is_plain(&self) -> bool {
        let bases = [Some(self.dialect.stack_pointer), Some(self.abi.frame_pointer)];
        self.rows.iter().all(|row| {
            let has_fixed_return = self.dialect.entry_offset != 0;
            row.cfa.is_some_and(|cfa| !cfa.is_loaded && bases.contains(&cfa.register))
                && [row.return_address, row.frame_pointer].iter().flatten().all(|rule| rule.register.is_none())
                && match row.return_address {
                    Some(_) => !has_fixed_return,
                    None => has_fixed_return || row.frame_pointer.is_none(),
                }
        })
    }

    /// Appends the function's attributes and rows.
    fn encode(&self, frame: &Frame, size: i64, out: &mut Vec<u8>) {
        let is_plain = self.is_plain();
        let address_power = u8::from(size > 0xff) + u8::from(size > 0xffff);
        let uses_key_b = frame.traits.letters.contains(&b'B');
        out.extend((self.rows.len() as u16).to_le_bytes());
        out.push(address_power | u8::from(uses_key_b) << 5 | u8::from(frame.traits.is_signal_frame) << 7);
        out.extend([u8::from(!is_plain), 0]);
        for row in &self.rows {
            let rules = [row.cfa, row.return_address, row.frame_pointer];
            let mut words: Vec<i64> = match is_plain {
                true => rules.iter().flatten().map(|rule| rule.offset).collect(),
                false => rules.iter().flatten().flat_map(|rule| rule.words()).collect(),
            };
            if !is_plain && row.return_address.is_none() && row.frame_pointer.is_some() {
                words.insert(2, 0);
            }
            if row.is_outermost {
                words.clear();
            }
            let power_of = |&word: &i64| u8::from(i8::try_from(word).is_err()) + u8::from(i16::try_from(word).is_err());
            let word_power = words.iter().map(power_of).max().unwrap_or(0);
            let base = row.cfa.and_then(|cfa| cfa.register).filter(|_| is_plain && !row.is_outermost);
            let is_on_stack = base == Some(self.dialect.stack_pointer);
            out.extend(&row.start.to_le_bytes()[..1 << address_power]);
            out.push(u8::from(is_on_stack) | (words.len() as u8) << 1 | word_power << 5 | u8::from(row.is_signed) << 7);
            words.iter().for_each(|word| out.extend(&word.to_le_bytes()[..1 << word_power]));
        }
    }
}

/// Reads a DWARF expression, which must be a register plus an offset, and perhaps a load.
fn expression(rules: &mut Rules<'_>) -> Result<Recovery, Unsupported> {
    let length = rules.read_uleb128()? as usize;
    let mut body = rules.split(length)?;
    let register = body.read_u8()?.wrapping_sub(dw::DW_OP_breg0.0);
    let offset = body.read_sleb128()?;
    let is_loaded = body.slice() == [dw::DW_OP_deref.0];
    if register >= 32 || !is_loaded && !body.is_empty() {
        return Err(Unsupported("a DWARF expression"));
    }
    Ok(Recovery { register: Some(register.into()), offset, is_loaded })
}

impl Emitter {
    pub(super) fn emit_sframe(&mut self, frames: &Frames, layout: &Layout) {
        let (dialect, is_for_all) = (self.dialect.frame.clone(), self.options.writes_sframe);
        let mut wanted = frames.frames.iter().filter(|frame| is_for_all || frame.sections.sframe).peekable();
        let Some(abi) = dialect.sframe.filter(|_| wanted.peek().is_some()) else { return };
        let (mut index, mut entries, mut row_count) = (Vec::new(), Vec::new(), 0);
        for frame in wanted {
            let (rows, remembered, row) = Default::default();
            let mut table = Table { dialect: &dialect, abi, rows, row, has_changed: false, remembered };
            if let Err(Unsupported(what)) = table.fill(frames, frame, layout) {
                let error = error!("no SFrame FDE emitted; the function has {what}");
                self.reports.push(Report { is_error: false, location: frame.location, error });
                continue;
            }
            let size = layout.address(frame.end) - layout.address(frame.start);
            index.push((frame.start, size, entries.len()));
            table.encode(frame, size, &mut entries);
            row_count += table.rows.len();
        }
        let section = self.debug_section(DebugSection::SFrame);
        self.switch_section(section, 0);
        self.raise_section_alignment(3);
        self.integer(MAGIC, 2);
        self.bytes(&[VERSION, RELATIVE_STARTS, abi.identifier, 0, dialect.entry_offset.wrapping_neg(), 0]);
        for word in [index.len(), row_count, entries.len(), 0, index.len() * INDEX_ENTRY_SIZE] {
            self.integer(word as i64, 4);
        }
        for (start, size, offset) in index {
            let start = Value::difference(self.label_at(start), self.here());
            self.value(start, 8);
            self.integer(size, 4);
            self.integer(offset as i64, 4);
        }
        self.bytes(&entries);
    }
}
