//! Operands in braces.

use asmith_core::{Error, Result};

use super::{Parser, Register};
use crate::table::{Class, Kind, Qualifier};

/// The registers of a list so far: `count` of them from `first`, `stride` apart.
struct Run {
    first: i8,
    count: i8,
    stride: i8,
    /// The number of registers in the file, at which the run wraps.
    file_size: i8,
}

impl Run {
    fn last(&self) -> i8 {
        ((i32::from(self.first) + i32::from(self.count - 1) * i32::from(self.stride)) % i32::from(self.file_size)) as i8
    }

    /// Adds `next`, or all registers up to it. Fails if the run becomes uneven or too long.
    fn extend(&mut self, next: i8, is_range: bool) -> Option<()> {
        let distance = (next - self.last()).rem_euclid(self.file_size);
        let (added, stride) = if is_range { (distance, 1) } else { (1, distance) };
        let is_even = distance != 0 && (self.count == 1 || stride == self.stride);
        (self.count, self.stride) = (self.count + added, stride);
        (is_even && self.count <= 4).then_some(())
    }
}

impl Parser<'_, '_> {
    pub(super) fn list(&mut self) -> Result<()> {
        let start = self.cursor.position();
        self.cursor.advance(1);
        let mut ahead = self.cursor;
        if self.mnemonic.takes(Kind::TileSet) && !ahead.eat_word("zt0") {
            return self.tile_set(start);
        }
        let first = self.member()?;
        let list = self.parts.len();
        self.parts.push(first.class, first.number.into(), start)?;
        if matches!(first.class.kind, Kind::Row | Kind::Column) && self.cursor.skip_blanks() == b'[' {
            self.index()?;
        }
        let run = self.run_from(first)?;
        self.cursor.expect(b'}')?;
        let kind = first.class.kind.list(run.count as usize, run.stride as usize);
        self.parts[list].class.kind = kind.ok_or_else(|| self.invalid_list(start))?;
        if self.cursor.skip_blanks() == b'[' { self.index() } else { Ok(()) }
    }

    fn run_from(&mut self, first: Register) -> Result<Run> {
        let file_size = if first.class.kind == Kind::Predicate { 16 } else { 32 };
        let mut run = Run { first: first.number, count: 1, stride: 1, file_size };
        while let separator @ (b',' | b'-') = self.cursor.skip_blanks() {
            self.cursor.advance(1);
            let start = self.cursor.position();
            let next = self.member()?;
            if next.class != first.class {
                return Err(Error::new("the registers of a list must have one type").at(self.cursor.span_from(start)));
            }
            run.extend(next.number, separator == b'-').ok_or_else(|| self.invalid_list(start))?;
        }
        Ok(run)
    }

    fn member(&mut self) -> Result<Register> {
        self.cursor.skip_blanks();
        let mut ahead = self.cursor;
        let register = self.registers.read(&mut ahead).filter(|register| register.class.qualifier == Qualifier::None);
        let register = register.ok_or_else(|| self.cursor.expected(&"a vector register"))?;
        self.cursor = ahead;
        Ok(Register { class: Class::new(register.class.kind, self.qualifier()?), ..register })
    }

    #[cold]
    fn invalid_list(&self, start: usize) -> Error {
        let help = "expected one to four consecutive vectors, or Z registers that are 8 or 4 apart";
        Error::new("invalid register list").at(self.cursor.span_from(start)).with_help(help)
    }

    /// Tiles of any sizes, as the mask of the 64-bit tiles that they cover.
    fn tile_set(&mut self, start: usize) -> Result<()> {
        let mut mask = 0;
        while self.cursor.skip_blanks() != b'}' {
            if mask != 0 {
                self.cursor.expect(b',')?;
            }
            let start = self.cursor.position();
            let Register { class, number } = self.member()?;
            mask |= match (class.kind, class.qualifier, number) {
                (Kind::Array, Qualifier::None, _) | (Kind::Tile, Qualifier::B, 0) => 0xff,
                (Kind::Tile, Qualifier::H, 0..2) => 0x55 << number,
                (Kind::Tile, Qualifier::S, 0..4) => 0x11 << number,
                (Kind::Tile, Qualifier::D, 0..8) => 1 << number,
                _ => return Err(Error::new("expected `za' or one of its tiles").at(self.cursor.span_from(start))),
            };
        }
        self.cursor.advance(1);
        self.parts.push(Class::plain(Kind::TileSet), mask, start)
    }
}
