//! Reads the bytes of an instruction up to its opcode.

use crate::encode::prefix::{self, Prefix};
use crate::encode::{ESCAPE, ESCAPES, EVEX, REX, REX_B, REX_R, REX_W, REX_X, REX2, VEX2, VEX3, XOP};
use crate::request::{Mode, Prefixes};
use crate::table::row::Space;

/// The bytes of an instruction, and how many have been read.
#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    pub bytes: &'a [u8],
    pub position: usize,
}

impl Reader<'_> {
    pub fn peek(&self) -> Option<u8> {
        self.bytes.get(self.position).copied()
    }

    pub fn byte(&mut self) -> Option<u8> {
        let byte = self.peek()?;
        self.position += 1;
        Some(byte)
    }

    /// Reads a little-endian number of `size` bytes, and extends its sign.
    #[inline]
    pub fn signed(&mut self, size: u8) -> Option<i64> {
        let digits = self.bytes.get(self.position..self.position + usize::from(size))?;
        self.position += digits.len();
        Some(match *digits {
            [byte] => (byte as i8).into(),
            [low, high] => i16::from_le_bytes([low, high]).into(),
            [a, b, c, d] => i32::from_le_bytes([a, b, c, d]).into(),
            _ => i64::from_le_bytes(digits.try_into().ok()?),
        })
    }
}

/// The prefixes and opcode, with inverted bits put right.
#[derive(Clone, Copy)]
pub(super) struct Header {
    pub prefixes: Prefixes,
    pub space: Space,
    pub map: u8,
    pub opcode: u8,
    /// VEX.pp.
    pub mandatory: u8,
    pub w: bool,
    /// The bits above the low three of each register number, in place.
    pub reg: u8,
    pub index: u8,
    pub base: u8,
    pub vvvv: u8,
    pub length: u8,
    pub is_rex2: bool,
    pub is_long_vex: bool,
    /// The last byte of EVEX.
    pub decorations: u8,
}

impl Header {
    /// `takes_wait` reads a leading `wait` as a prefix.
    pub fn read(reader: &mut Reader<'_>, mode: Mode, takes_wait: bool) -> Option<Self> {
        let mut header = Self {
            prefixes: Prefixes::default(),
            space: Space::Legacy,
            map: 0,
            opcode: 0,
            mandatory: 0,
            w: false,
            reg: 0,
            index: 0,
            base: 0,
            vvvv: 0,
            length: 0,
            is_rex2: false,
            is_long_vex: false,
            decorations: 0,
        };
        let mut byte = reader.byte()?;
        while prefix::is_legacy(byte) || (byte == prefix::WAIT && takes_wait) {
            header.prefixes.add(Prefix { byte, purpose: 0 }).ok()?;
            byte = reader.byte()?;
        }
        // Outside 64-bit mode, these bytes are other instructions unless a register form seems to follow.
        let is_vector = mode == Mode::Bits64 || reader.peek() >= Some(0xc0);
        match byte {
            VEX2 | VEX3 if is_vector => header.read_vex(byte, reader)?,
            XOP if reader.peek()? & 0x1f >= 8 => header.read_vex(byte, reader)?,
            EVEX if is_vector => header.read_evex(reader)?,
            REX2 if mode == Mode::Bits64 => {
                let payload = reader.byte()?;
                header.extend(payload, 3);
                header.extend(payload >> 4, 4);
                (header.is_rex2, header.map, header.w) = (true, payload >> 7, payload & REX_W != 0);
            }
            _ => return header.read_legacy(byte, reader, mode),
        }
        header.opcode = reader.byte()?;
        Some(header)
    }

    fn read_legacy(mut self, mut byte: u8, reader: &mut Reader<'_>, mode: Mode) -> Option<Self> {
        if mode == Mode::Bits64 && byte & 0xf0 == REX {
            self.extend(byte, 3);
            (self.prefixes.rex, self.w) = (byte, byte & REX_W != 0);
            byte = reader.byte()?;
        }
        if byte == ESCAPE {
            (self.map, byte) = (1, reader.byte()?);
            if let Some(escape) = ESCAPES.iter().position(|&escape| escape == byte) {
                (self.map, byte) = (2 + escape as u8, reader.byte()?);
            }
        }
        self.opcode = byte;
        Some(self)
    }

    /// Takes R, X and B, laid out as in REX, for bit `bit` of the register numbers.
    fn extend(&mut self, bits: u8, bit: u8) {
        self.reg |= u8::from(bits & REX_R != 0) << bit;
        self.index |= u8::from(bits & REX_X != 0) << bit;
        self.base |= u8::from(bits & REX_B != 0) << bit;
    }

    fn read_vex(&mut self, opener: u8, reader: &mut Reader<'_>) -> Option<()> {
        let mut byte = reader.byte()?;
        self.space = if opener == XOP { Space::Xop } else { Space::Vex };
        if opener == VEX2 {
            self.extend(!byte >> 5 & REX_R, 3);
            self.map = 1;
        } else {
            self.extend(!byte >> 5, 3);
            (self.map, self.is_long_vex) = (byte & 0x1f, true);
            byte = reader.byte()?;
            self.w = byte >> 7 != 0;
        }
        (self.vvvv, self.length, self.mandatory) = (!byte >> 3 & 0xf, byte >> 2 & 1, byte & 3);
        Some(())
    }

    fn read_evex(&mut self, reader: &mut Reader<'_>) -> Option<()> {
        let [first, second, third] = [reader.byte()?, reader.byte()?, reader.byte()?];
        self.extend(!first >> 5, 3);
        self.extend(!first >> 2 & REX_R | !second >> 1 & REX_X | first >> 3 & REX_B, 4);
        (self.space, self.map) = (Space::Evex, first & 7);
        (self.w, self.mandatory) = (second >> 7 != 0, second & 3);
        self.vvvv = !second >> 3 & 0xf | (!third & 8) << 1;
        (self.length, self.decorations) = (third >> 5 & 3, third);
        Some(())
    }

    /// EVEX.b, which is also EVEX.ND.
    pub fn b(&self) -> bool {
        self.decorations & 0x10 != 0
    }
}
