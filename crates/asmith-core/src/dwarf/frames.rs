//! Collects call frame information. Rules are encoded as they arrive; only the advances between them wait for layout.

use std::ops::Range;

use gimli::constants as dw;

use super::frame_rules::Encoder;
use super::{FrameRule, FrameState};
use crate::section::Position;
use crate::{Emitter, Error, Location, Result, SectionId, SymbolId, Value, error, leb128};

/// Which sections get call frame information.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FrameSections {
    pub eh_frame: bool,
    pub debug_frame: bool,
    pub sframe: bool,
}

impl Default for FrameSections {
    fn default() -> Self {
        Self { eh_frame: true, debug_frame: false, sframe: false }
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
    encoder: Encoder,
    events: Vec<Event>,
    /// For Mach-O: the rules after those of the entry.
    rules: Vec<FrameRule>,
}

#[derive(Debug, Default)]
pub(crate) struct Frames {
    pub(super) frames: Vec<Frame>,
    pub code: Vec<u8>,
    pub(super) events: Vec<Event>,
    pub(super) breaks: super::compat::Breaks,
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
        self.frame.shared_end.get_or_insert(self.encoder.code.len());
    }

    fn event(&mut self, kind: EventKind) {
        self.end_shared_rules();
        self.events.push(Event { at: self.encoder.code.len() as u32, kind });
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
            encoder: Encoder { code, ..Encoder::default() },
            events,
            rules: Vec::new(),
        });
        if !is_simple {
            self.entry_rules(&dialect)?;
        }
        if let Some(open) = self.frames.open.last_mut().filter(|_| self.dialect.frame.compact.is_some()) {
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
        let Open { frame, encoder: Encoder { mut code, .. }, mut events, rules, .. } =
            self.frames.open.remove(self.open_frame_index()?);
        let end = self.position();
        let frames = &mut self.frames;
        let (code_start, first_event) = (frames.code.len(), frames.events.len());
        frames.code.append(&mut code);
        frames.events.append(&mut events);
        frames.frames.push(Frame {
            end,
            code: code_start..frames.code.len(),
            events: first_event..frames.events.len(),
            // Only a CIE can say that a frame's memory is tagged.
            compact: self
                .dialect
                .frame
                .compact
                .filter(|_| !frame.traits.letters.contains(&b'G'))
                .and_then(|compact| (compact.encode)(&rules)),
            ..frame
        });
        frames.spare = (code, events);
        Ok(())
    }

    #[inline]
    pub fn frame_rule(&mut self, rule: FrameRule) -> Result<()> {
        let data_alignment = i64::from(self.dialect.frame.data_alignment);
        let keeps_rules = self.dialect.frame.compact.is_some();
        let keeps_offset = rule == FrameRule::RestoreState && !self.dialect.frame.restores_offset;
        let open = self.open_frame()?;
        if keeps_rules {
            open.rules.push(rule);
        }
        if let Some(remembered) = open.encoder.remembered.last_mut().filter(|_| keeps_offset) {
            remembered.cfa_offset = open.encoder.state.cfa_offset;
        }
        if matches!(rule, FrameRule::RememberState | FrameRule::Opcode(_)) {
            open.end_shared_rules();
        }
        open.encoder.encode(rule, data_alignment)
    }

    /// Whether a frame is open here, and has code or an atom's start before this point.
    pub(crate) fn is_within_frame(&self) -> bool {
        !self.frames.open.is_empty()
            && self.open_frame_index().is_ok_and(|index| self.frames.open[index].frame.start != self.position())
    }

    /// What the rules have said so far, if a frame is open here.
    pub fn frame_state(&self) -> Option<FrameState> {
        self.open_frame_index().ok().map(|index| self.frames.open[index].encoder.state)
    }

    /// Appends bytes to the frame's rules as they are.
    pub fn frame_escape(&mut self, bytes: &[u8]) -> Result<()> {
        let open = self.open_frame()?;
        open.end_shared_rules();
        open.rules.extend(bytes.first().map(|&opcode| FrameRule::Opcode(opcode)));
        open.encoder.state.note_escape(bytes);
        open.encoder.code.extend_from_slice(bytes);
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
