//! Writes `.eh_frame` and `.debug_frame`.

use gimli::constants as dw;
use hashbrown::HashMap;

use super::Frames;
use super::frames::{EventKind, Frame, Traits, encoded_size};
use crate::layout::Layout;
use crate::section::Position;
use crate::{DebugSection, Emitter, FixupKind, SectionId, SymbolId, Value, leb128};

const PC_RELATIVE: u8 = dw::DW_EH_PE_pcrel.0;

struct Writer<'a> {
    out: &'a mut Emitter,
    frames: &'a Frames,
    layout: &'a Layout,
    /// `.eh_frame`, not `.debug_frame`.
    is_eh: bool,
    /// The size of what the section held before.
    base: u64,
}

/// A CIE that has been written: its label, and its offset among the fixed bytes.
type Cie = (SymbolId, usize);

impl Emitter {
    pub(crate) fn emit_frame_information(&mut self, layout: &Layout) {
        let mut frames = std::mem::take(&mut self.frames);
        frames.frames.sort_by_key(|frame| frame.rank);
        if let Some(compact) = self.dialect.frame.compact {
            self.compact_frames(compact, &mut frames.frames, layout);
        }
        for is_eh in [true, false] {
            if !is_eh {
                self.emit_sframe(&frames, layout);
            }
            let is_wanted = |frame: &&Frame| if is_eh { frame.sections.eh_frame } else { frame.sections.debug_frame };
            let name = if is_eh { DebugSection::EhFrame } else { DebugSection::Plain(".debug_frame") };
            let (mut wanted, mut last) = (Vec::new(), None);
            for frame in frames.frames.iter().filter(is_wanted) {
                let code = self.section_of(frame.start);
                let section = match last {
                    Some((known, section)) if known == code => section,
                    _ => self.dialect.format.frame_section(self, name, code),
                };
                last = Some((code, section));
                wanted.push((section, frame));
            }
            wanted.sort_by_key(|(section, _)| section.index());
            for group in wanted.chunk_by(|a, b| a.0 == b.0) {
                let section = group[0].0;
                let had_content = self.is_filled(section);
                self.switch_section(section, 0);
                self.raise_section_alignment(self.dialect.pointer_size.ilog2() as u8);
                let base = if had_content { layout.size(section) - self.chunk.bytes.len() as u64 } else { 0 };
                Writer { out: self, frames: &frames, layout, is_eh, base }.section(group);
            }
        }
    }
}

impl<'a> Writer<'a> {
    fn section(&mut self, frames: &[(SectionId, &'a Frame)]) {
        let pointer_size = u64::from(self.out.dialect.pointer_size);
        let alignment = if self.is_eh { 4 } else { pointer_size };
        let mut cies: HashMap<Traits, Vec<(&[u8], Cie)>> = HashMap::new();
        for (index, (_, frame)) in frames.iter().enumerate() {
            self.out.set_location(frame.location);
            let code = &self.frames.code[frame.code.clone()];
            let shared = &code[..frame.shared_end.unwrap_or(code.len())];
            let mut traits = frame.traits.clone();
            if !self.is_eh {
                (traits.personality, traits.lsda_encoding) = (None, None);
            }
            // As in gas, the newest CIE whose rules this frame starts with will do.
            let known = cies.get(&traits).and_then(|known| known.iter().rfind(|(rules, _)| shared.starts_with(rules)));
            let (shared, cie) = known.copied().unwrap_or_else(|| {
                let new = (shared, self.cie(&traits, shared, alignment));
                cies.entry(traits).or_default().push(new);
                new
            });
            let is_last = index + 1 == frames.len();
            self.entry(
                if is_last { pointer_size } else { alignment.max(self.out.dialect.frame.address_size.into()) },
                |writer| writer.fde(frame, cie, shared.len()),
            );
        }
    }

    /// Appends a length, what `body` appends, and no-ops up to `alignment`.
    fn entry(&mut self, alignment: u64, body: impl FnOnce(&mut Writer<'_>)) {
        let Self { frames, layout, is_eh, base, .. } = *self;
        self.out.with_length(|out| {
            body(&mut Writer { out, frames, layout, is_eh, base });
            let bytes = out.data_buffer();
            bytes.resize(((base + bytes.len() as u64).next_multiple_of(alignment) - base) as usize, dw::DW_CFA_nop.0);
        });
    }

    fn cie(&mut self, traits: &Traits, rules: &[u8], alignment: u64) -> Cie {
        let cie = (self.out.here(), self.out.chunk.bytes.len());
        self.entry(alignment, |writer| {
            let dialect = writer.out.dialect.frame.clone();
            let version = writer.out.options.cie_version.unwrap_or_else(|| writer.default_version());
            writer.out.integer(if writer.is_eh { 0 } else { -1 }, 4);
            writer.out.bytes(&[version]);
            writer.augmentation_string(traits);
            if version >= 4 {
                writer.out.bytes(&[writer.out.dialect.pointer_size, 0]);
            }
            writer.out.unsigned(u64::from(dialect.code_alignment));
            leb128::push_signed(writer.out.data_buffer(), i64::from(dialect.data_alignment));
            match version {
                1 if traits.return_column > 0xff => {
                    let error =
                        crate::error!("return column number {} overflows in CIE version 1", traits.return_column);
                    writer.out.report(writer.out.location, error.with_help("--gdwarf-cie-version=3 has room for it"));
                }
                1 => writer.out.integer(i64::from(traits.return_column), 1),
                _ => writer.out.unsigned(u64::from(traits.return_column)),
            }
            if writer.is_eh {
                writer.augmentation_data(traits);
            }
            writer.out.bytes(rules);
        });
        cie
    }

    fn default_version(&self) -> u8 {
        match self.out.dwarf_version() {
            _ if self.is_eh || !self.out.dialect.frame.debug_version_follows_dwarf => {
                self.out.dialect.frame.cie_version
            }
            2 => 1,
            version => version.min(4),
        }
    }

    fn augmentation_string(&mut self, traits: &Traits) {
        let out = self.out.data_buffer();
        if self.is_eh {
            out.push(b'z');
            out.extend(traits.personality.map(|_| b'P'));
            out.extend(traits.lsda_encoding.map(|_| b'L'));
            out.push(b'R');
            out.extend_from_slice(&traits.letters);
        }
        out.extend(traits.is_signal_frame.then_some(b'S'));
        out.push(0);
    }

    fn augmentation_data(&mut self, traits: &Traits) {
        let personality_size = traits.personality.map_or(0, |(encoding, _)| 1 + self.size_of(encoding));
        self.out.unsigned((personality_size + usize::from(traits.lsda_encoding.is_some()) + 1) as u64);
        if let Some((encoding, routine)) = traits.personality {
            self.out.bytes(&[encoding]);
            self.encoded(encoding, routine);
        }
        let address_encoding = self.address_encoding();
        self.out.data_buffer().extend(traits.lsda_encoding.into_iter().chain([address_encoding]));
    }

    fn address_encoding(&self) -> u8 {
        if !self.out.dialect.frame.has_relative_addresses {
            return dw::DW_EH_PE_absptr.0;
        }
        PC_RELATIVE | if self.out.dialect.frame.address_size == 4 { dw::DW_EH_PE_sdata4 } else { dw::DW_EH_PE_absptr }.0
    }

    fn fde(&mut self, frame: &Frame, (cie_label, cie_offset): Cie, shared: usize) {
        let start = self.out.label_at(frame.start);
        let size = match self.out.dialect.linker_relaxation {
            true => Value::difference(self.out.label_at(frame.end), start),
            false => Value::constant(self.layout.address(frame.end) - self.layout.address(frame.start)),
        };
        if self.is_eh {
            self.out.integer((self.out.chunk.bytes.len() - cie_offset) as i64, 4);
            self.encoded(self.address_encoding(), Value::symbol(start));
            self.out.value(size, self.out.dialect.frame.address_size.into());
            self.out.unsigned(frame.traits.lsda_encoding.map_or(0, |encoding| self.size_of(encoding)) as u64);
            if let Some(encoding) = frame.traits.lsda_encoding {
                self.encoded(encoding, frame.lsda);
            }
        } else {
            self.out.debug_offset(cie_label);
            self.out.pointer(Value::symbol(start));
            self.out.pointer(size);
        }
        self.rules(frame, shared);
    }

    fn rules(&mut self, frame: &Frame, mut done: usize) {
        let code = &self.frames.code[frame.code.clone()];
        let mut position = frame.start;
        for event in &self.frames.events[frame.events.clone()] {
            self.out.bytes(&code[std::mem::replace(&mut done, event.at as usize)..event.at as usize]);
            match event.kind {
                EventKind::Advance(next) => self.advance(std::mem::replace(&mut position, next), next),
                EventKind::Encoded(encoding, symbol) => self.encoded(encoding, Value::symbol(symbol)),
                EventKind::Label(label) if self.is_eh || !frame.sections.eh_frame => {
                    self.out.define_label(label).unwrap_or_else(|error| self.out.report(frame.location, error));
                }
                EventKind::Label(_) => {}
            }
        }
        self.out.bytes(&code[done..]);
    }

    #[inline]
    fn advance(&mut self, from: Position, to: Position) {
        let distance = self.layout.address(to) - self.layout.address(from);

        if self.out.atoms_may_move && distance != 0 && self.layout.atom_at(to) != self.layout.atom_at(from) {
            self.out.report(self.out.location, super::frame_across_atoms());
        }
        let (opcode, size, kind) = match distance >> self.out.dialect.frame.code_alignment.trailing_zeros() {
            0 => return,
            units @ 1..0x40 => (dw::DwCfa(dw::DW_CFA_advance_loc.0 | units as u8), 0, FixupKind::ADVANCE6),
            0x40..0x100 => (dw::DW_CFA_advance_loc1, 1, FixupKind::ADVANCE8),
            0x100..0x1_0000 => (dw::DW_CFA_advance_loc2, 2, FixupKind::ADVANCE16),
            _ => (dw::DW_CFA_advance_loc4, 4, FixupKind::ADVANCE32),
        };
        self.out.data_buffer().push(opcode.0);
        if size > 0 {
            self.out.integer(distance >> self.out.dialect.frame.code_alignment.trailing_zeros(), size);
        }
        if self.out.dialect.linker_relaxation && (from.item != to.item || self.frames.breaks.separate(from, to)) {
            let value = Value::difference(self.out.label_at(to), self.out.label_at(from));
            self.out.fixup(size.max(1), kind, value);
        }
    }

    fn size_of(&self, encoding: u8) -> usize {
        if encoding == dw::DW_EH_PE_omit.0 { 1 } else { encoded_size(encoding, self.out.dialect.pointer_size) }
    }

    fn encoded(&mut self, encoding: u8, value: Value) {
        let size = self.size_of(encoding);
        if encoding & 0x70 != PC_RELATIVE {
            return self.out.value(value, size);
        }
        let value = Value { sub: Some(self.out.here()), ..value };
        self.out.integer(0, size);
        let kind = match size {
            4 => FixupKind::FRAME_PCREL4,
            8 if self.out.dialect.has_atoms => FixupKind::FRAME_PCREL8,
            _ => FixupKind(size as u16),
        };
        self.out.fixup(size, kind, value);
    }
}
