//! Collects call frame information. Rules are encoded as they arrive; only the advances between them wait for layout.

use std::ops::Range;

use gimli::constants as dw;

use super::FrameState;
use crate::section::Position;
use crate::{Emitter, Error, Location, Result, SectionId, SymbolId, Value, error, leb128};

/// A change to how the caller's frame is found, from the current position on. Registers are DWARF's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrameRule {
    DefineCfa {
        register: u32,
        offset: i64,
    },
    CfaRegister(u32),
    CfaOffset(i64),
    AdjustCfaOffset(i64),
    /// The register is saved at this offset from the CFA.
    Offset {
        register: u32,
        offset: i64,
    },
    /// The register is saved at this offset from the CFA's register.
    RelativeOffset {
        register: u32,
        offset: i64,
    },
    /// The register's value is the CFA plus this offset.
    ValueOffset {
        register: u32,
        offset: i64,
    },
    Register {
        register: u32,
        saved_in: u32,
    },
    Restore(u32),
    Undefined(u32),
    SameValue(u32),
    RememberState,
    RestoreState,
    /// An opcode of the ISA's that has no operand, such as `DW_CFA_AARCH64_negate_ra_state`.
    Opcode(u8),
}

/// Which sections get call frame information.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameSections {
    pub eh_frame: bool,
    pub debug_frame: bool,
}

impl Default for FrameSections {
    fn default() -> Self {
        Self { eh_frame: true, debug_frame: false }
    }
}

/// What frames must agree on, beside their opening rules, to share a CIE.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Traits {
    pub personality: Option<(u8, Value)>,
    pub lsda_encoding: Option<u8>,
    pub return_column: u32,
    /// Letters of the ISA's for the augmentation string.
    pub letters: Vec<u8>,
    pub is_signal_frame: bool,
}

#[derive(Debug)]
pub(super) struct Frame {
    pub start: Position,
    pub end: Position,
    pub traits: Traits,
    pub lsda: Value,
    pub sections: FrameSections,
    /// Into `Frames::code`. The rules before `shared_end` go in the CIE.
    pub code: Range<usize>,
    pub shared_end: Option<usize>,
    /// Into `Frames::events`.
    pub events: Range<usize>,
    pub location: Location,
    /// How many frames started before it.
    pub rank: usize,
    /// For Mach-O: its compact unwind word, if its rules have one.
    pub compact: Option<u32>,
}

/// Something among the rules whose bytes are not known yet.
#[derive(Clone, Copy, Debug)]
pub(super) struct Event {
    /// It stands before this byte of `Frames::code`.
    pub at: u32,
    pub kind: EventKind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum EventKind {
    Advance(Position),
    Label(SymbolId),
    /// A value in a `DW_EH_PE_*` encoding.
    Encoded(u8, SymbolId),
}

/// A frame that has started and not ended. Its code and events are its own until then, since frames may overlap.
#[derive(Debug)]
struct Open {
    section: SectionId,
    frame: Frame,
    code: Vec<u8>,
    events: Vec<Event>,
    state: FrameState,
    remembered: Vec<FrameState>,
    /// For Mach-O: the rules after those of the entry.
    rules: Vec<FrameRule>,
}

#[derive(Debug, Default)]
pub(crate) struct Frames {
    pub(super) frames: Vec<Frame>,
    pub(super) code: Vec<u8>,
    pub(super) events: Vec<Event>,
    pub(super) breaks: super::block_breaks::Breaks,
    open: Vec<Open>,
    /// The buffers of the last frame that ended, for the next to use.
    spare: (Vec<u8>, Vec<Event>),
    sections: FrameSections,
}

/// The size of a value in a `DW_EH_PE_*` encoding, or 0 for LEB128.
pub(super) fn encoded_size(encoding: u8, pointer_size: u8) -> usize {
    match encoding & 7 {
        0 => usize::from(pointer_size),
        1 => 0,
        format => 1 << (format - 1),
    }
}

fn check_encoding(encoding: u8) -> Result<()> {
    let is_supported = matches!(encoding & 7, 0 | 2..=4) && matches!(encoding & 0x70, 0 | 0x10);
    if is_supported { Ok(()) } else { Err(error!("invalid or unsupported pointer encoding {encoding:#x}")) }
}

impl Open {
    fn end_shared_rules(&mut self) {
        self.frame.shared_end.get_or_insert(self.code.len());
    }

    fn event(&mut self, kind: EventKind) {
        self.end_shared_rules();
        self.events.push(Event { at: self.code.len() as u32, kind });
    }

    /// Appends an opcode and unsigned operands.
    fn put(&mut self, opcode: dw::DwCfa, operands: &[u64]) {
        self.code.push(opcode.0);
        operands.iter().for_each(|&operand| leb128::push_unsigned(&mut self.code, operand));
    }

    /// Appends an opcode, unsigned operands, and a last one that takes the other opcode if it is negative.
    fn put_signed(&mut self, opcodes: [dw::DwCfa; 2], operands: &[u64], last: i64, factored: i64) {
        self.put(opcodes[usize::from(last < 0)], operands);
        if last < 0 {
            leb128::push_signed(&mut self.code, factored)
        } else {
            leb128::push_unsigned(&mut self.code, last as u64)
        }
    }

    fn encode(&mut self, rule: FrameRule, data_alignment: i64) -> Result<()> {
        let factor = |offset: i64| match offset.wrapping_rem(data_alignment) {
            0 => Ok(offset.wrapping_div(data_alignment)),
            _ => Err(error!("register save offset not a multiple of {}", data_alignment.abs())),
        };
        self.state.note(rule);
        match rule {
            FrameRule::DefineCfa { register, offset } => {
                self.state.cfa_offset = offset;
                let opcodes = [dw::DW_CFA_def_cfa, dw::DW_CFA_def_cfa_sf];
                self.put_signed(opcodes, &[register.into()], offset, offset.wrapping_div(data_alignment));
            }
            FrameRule::CfaRegister(register) => self.put(dw::DW_CFA_def_cfa_register, &[register.into()]),
            FrameRule::CfaOffset(offset) => {
                self.state.cfa_offset = offset;
                let opcodes = [dw::DW_CFA_def_cfa_offset, dw::DW_CFA_def_cfa_offset_sf];
                self.put_signed(opcodes, &[], offset, offset.wrapping_div(data_alignment));
            }
            FrameRule::AdjustCfaOffset(change) => {
                self.encode(FrameRule::CfaOffset(self.state.cfa_offset.wrapping_add(change)), data_alignment)?;
            }
            FrameRule::Offset { register, offset } => match factor(offset)? {
                offset @ 0.. if register < 64 => {
                    self.put(dw::DwCfa(dw::DW_CFA_offset.0 | register as u8), &[offset as u64])
                }
                offset => {
                    let opcodes = [dw::DW_CFA_offset_extended, dw::DW_CFA_offset_extended_sf];
                    self.put_signed(opcodes, &[register.into()], offset, offset);
                }
            },
            FrameRule::RelativeOffset { register, offset } => {
                self.encode(
                    FrameRule::Offset { register, offset: offset.wrapping_sub(self.state.cfa_offset) },
                    data_alignment,
                )?;
            }
            FrameRule::ValueOffset { register, offset } => {
                let offset = factor(offset)?;
                self.put_signed([dw::DW_CFA_val_offset, dw::DW_CFA_val_offset_sf], &[register.into()], offset, offset);
            }
            FrameRule::Register { register, saved_in } => {
                self.put(dw::DW_CFA_register, &[register.into(), saved_in.into()])
            }
            FrameRule::Restore(register @ ..64) => self.code.push(dw::DW_CFA_restore.0 | register as u8),
            FrameRule::Restore(register) => self.put(dw::DW_CFA_restore_extended, &[register.into()]),
            FrameRule::Undefined(register) => self.put(dw::DW_CFA_undefined, &[register.into()]),
            FrameRule::SameValue(register) => self.put(dw::DW_CFA_same_value, &[register.into()]),
            FrameRule::RememberState => {
                self.end_shared_rules();
                self.remembered.push(self.state);
                self.put(dw::DW_CFA_remember_state, &[]);
            }
            FrameRule::RestoreState => {
                self.state =
                    self.remembered.pop().ok_or_else(|| Error::new("CFI state restore without previous remember"))?;
                self.put(dw::DW_CFA_restore_state, &[]);
            }
            FrameRule::Opcode(opcode) => self.code.push(opcode),
        }
        Ok(())
    }
}

impl Emitter {
    /// Chooses where later frames go.
    pub fn set_frame_sections(&mut self, sections: FrameSections) {
        self.frames.sections = sections;
    }

    /// Starts a frame at the current position, with the target's entry rules unless it `is_simple`.
    pub fn start_frame(&mut self, is_simple: bool) -> Result<()> {
        let start = self.position();
        if self.frames.open.iter().any(|open| open.frame.start.chunk == start.chunk) {
            return Err(Error::new("previous CFI entry not closed (missing .cfi_endproc)"));
        }
        let dialect = self.dialect.frame.clone();
        let traits = Traits {
            personality: None,
            lsda_encoding: None,
            return_column: dialect.return_column,
            letters: Vec::new(),
            is_signal_frame: false,
        };
        let frame = Frame {
            start,
            end: start,
            traits,
            lsda: Value::constant(0),
            sections: self.frames.sections,
            code: 0..0,
            shared_end: None,
            events: 0..0,
            location: self.location,
            compact: None,
            rank: self.frames.frames.len() + self.frames.open.len(),
        };
        let (code, events) = std::mem::take(&mut self.frames.spare);
        self.frames.open.push(Open {
            section: self.section,
            frame,
            code,
            events,
            state: FrameState::default(),
            remembered: Vec::new(),
            rules: Vec::new(),
        });
        if !is_simple {
            self.entry_rules(&dialect)?;
        }
        if let Some(open) = self.frames.open.last_mut().filter(|_| self.dialect.macho.is_some()) {
            open.end_shared_rules();
            open.rules.clear();
        }
        Ok(())
    }

    fn entry_rules(&mut self, dialect: &crate::FrameDialect) -> Result<()> {
        let (register, offset) = (dialect.stack_pointer, i64::from(dialect.entry_offset));
        match dialect.entry_rule_omits_offset {
            true => self.frame_rule(FrameRule::CfaRegister(register))?,
            false => self.frame_rule(FrameRule::DefineCfa { register, offset })?,
        }
        if offset != 0 {
            self.frame_rule(FrameRule::Offset { register: dialect.return_column, offset: -offset })?;
        }
        Ok(())
    }

    fn open_frame_index(&self) -> Result<usize> {
        let index = self.frames.open.iter().rposition(|open| open.frame.start.chunk == self.chunk_id);
        index.ok_or_else(|| {
            let error = Error::new("CFI instruction used without previous .cfi_startproc");
            match self.frames.open.last() {
                Some(open) => error.with_help(format!(
                    "the open frame is in `{}'",
                    crate::lossy(&self.section_key(open.section).name)
                )),
                None => error,
            }
        })
    }

    /// The open frame, advanced to the current position.
    #[inline]
    fn open_frame(&mut self) -> Result<&mut Open> {
        let (index, position) = (self.open_frame_index()?, self.position());
        let open = &mut self.frames.open[index];
        if open.frame.end != position {
            open.frame.end = position;
            open.event(EventKind::Advance(position));
        }
        Ok(open)
    }

    pub fn end_frame(&mut self) -> Result<()> {
        let Open { frame, mut code, mut events, rules, .. } = self.frames.open.remove(self.open_frame_index()?);
        let end = self.position();
        let frames = &mut self.frames;
        let (code_start, first_event) = (frames.code.len(), frames.events.len());
        frames.code.append(&mut code);
        frames.events.append(&mut events);
        frames.frames.push(Frame {
            end,
            code: code_start..frames.code.len(),
            events: first_event..frames.events.len(),
            compact: self.dialect.macho.and_then(|processor| (processor.compact_encoding)(&rules)),
            ..frame
        });
        frames.spare = (code, events);
        Ok(())
    }

    #[inline]
    pub fn frame_rule(&mut self, rule: FrameRule) -> Result<()> {
        let data_alignment = i64::from(self.dialect.frame.data_alignment);
        let keeps_rules = self.dialect.macho.is_some();
        let keeps_offset = rule == FrameRule::RestoreState && !self.dialect.frame.restores_offset;
        let open = self.open_frame()?;
        if keeps_rules {
            open.rules.push(rule);
        }
        if let Some(remembered) = open.remembered.last_mut().filter(|_| keeps_offset) {
            remembered.cfa_offset = open.state.cfa_offset;
        }
        open.encode(rule, data_alignment)
    }

    /// What the rules have said so far, if a frame is open here.
    pub fn frame_state(&self) -> Option<FrameState> {
        self.open_frame_index().ok().map(|index| self.frames.open[index].state)
    }

    /// Appends bytes to the frame's rules as they are.
    pub fn frame_escape(&mut self, bytes: &[u8]) -> Result<()> {
        let open = self.open_frame()?;
        open.end_shared_rules();
        open.rules.extend(bytes.first().map(|&opcode| FrameRule::Opcode(opcode)));
        open.state.note_escape(bytes);
        open.code.extend_from_slice(bytes);
        Ok(())
    }

    /// Appends a value to the frame's rules in a `DW_EH_PE_*` encoding, or as one byte for `DW_EH_PE_omit`.
    pub fn frame_value(&mut self, encoding: u8, value: Value) -> Result<()> {
        let symbol = self.symbol_for(value);
        self.open_frame()?.event(EventKind::Encoded(encoding, symbol));
        Ok(())
    }

    /// Says that a register's value is an address, as `.cfi_val_encoded_addr` does.
    pub fn frame_address_value(&mut self, register: u32, encoding: u8, value: Value) -> Result<()> {
        check_encoding(encoding)?;
        let size = encoded_size(encoding, self.dialect.pointer_size) as u8;
        let mut bytes = vec![dw::DW_CFA_val_expression.0];
        leb128::push_unsigned(&mut bytes, u64::from(register));
        match encoding {
            0 => bytes.extend([size + 1, dw::DW_OP_addr.0]),
            _ => bytes.extend([size + 2, 0xf1, encoding]), // DW_OP_GNU_encoded_addr
        }
        self.frame_escape(&bytes)?;
        self.frame_value(encoding, value)
    }

    /// Defines `label` at this point among the frame's rules.
    pub fn frame_label(&mut self, label: SymbolId) -> Result<()> {
        self.open_frame()?.event(EventKind::Label(label));
        Ok(())
    }

    /// Sets or removes the frame's personality routine.
    pub fn frame_personality(&mut self, personality: Option<(u8, Value)>) -> Result<()> {
        personality.map_or(Ok(()), |(encoding, _)| check_encoding(encoding))?;
        let index = self.open_frame_index()?;
        self.frames.open[index].frame.traits.personality = personality;
        Ok(())
    }

    /// Sets or removes the frame's language-specific data area.
    pub fn frame_lsda(&mut self, lsda: Option<(u8, Value)>) -> Result<()> {
        lsda.map_or(Ok(()), |(encoding, _)| check_encoding(encoding))?;
        let index = self.open_frame_index()?;
        let frame = &mut self.frames.open[index].frame;
        frame.traits.lsda_encoding = lsda.map(|(encoding, _)| encoding);
        frame.lsda = lsda.map(|(_, value)| value).unwrap_or_default();
        Ok(())
    }

    pub fn frame_return_column(&mut self, register: u32) -> Result<()> {
        self.open_frame()?.frame.traits.return_column = register;
        Ok(())
    }

    /// Marks the frame as that of a signal handler.
    pub fn frame_is_signal(&mut self) -> Result<()> {
        self.open_frame()?.frame.traits.is_signal_frame = true;
        Ok(())
    }

    /// Adds a letter of the ISA's, such as `B`, to the augmentation string of the frame's CIE.
    pub fn frame_augmentation(&mut self, letter: u8) -> Result<()> {
        let index = self.open_frame_index()?;
        let letters = &mut self.frames.open[index].frame.traits.letters;
        if let Err(place) = letters.binary_search(&letter) {
            letters.insert(place, letter);
        }
        Ok(())
    }

    pub(crate) fn report_open_frames(&mut self) {
        for open in std::mem::take(&mut self.frames.open) {
            self.report(open.frame.location, Error::new("open CFI at the end of file; missing .cfi_endproc directive"));
        }
    }
}
