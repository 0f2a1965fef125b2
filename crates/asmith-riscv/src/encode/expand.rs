//! The pseudo-instructions that become sequences. Each step goes through the table, and so is compressed if it can be.

use asmith_core::Result;
use asmith_syntax::Assembly;

use crate::assembler::RiscV;
use crate::encode::immediate::{high_part, low_part};
use crate::operand::{Class, Operand};
use crate::table::Expansion;
use crate::text::register;
use crate::typed::Mnemonic;

const ZERO: Operand = Operand::register(Class::Integer, register::ZERO);
const V0: Operand = Operand::register(Class::Vector, 0);

impl RiscV {
    /// Emits the sequence for `operands`, which fit the row that names `expansion`.
    pub(crate) fn expand(&mut self, expansion: Expansion, operands: &[Operand], out: &mut Assembly) -> Result<()> {
        let (first, second) = (operands[0], operands[1]);
        match expansion {
            Expansion::LoadConstant => self.load_constant(first, second.value.offset, out),
            Expansion::SignExtendByte => self.extend("srai", 8, first, second, out),
            Expansion::SignExtendHalf => self.extend("srai", 16, first, second, out),
            Expansion::ZeroExtendHalf => self.extend("srli", 16, first, second, out),
            Expansion::ZeroExtendWord => self.extend("srli", 32, first, second, out),
            Expansion::AtLeast => self.at_least("vmslt.vx", operands, out),
            Expansion::AtLeastUnsigned => self.at_least("vmsltu.vx", operands, out),
            Expansion::None | Expansion::Address => Ok(()),
        }
    }

    #[inline]
    fn step(&mut self, name: &str, operands: &[Operand], out: &mut Assembly) -> Result<()> {
        self.emit(Mnemonic::named(name)?, operands, out)
    }

    /// Builds a number from the top down: the upper bits, a shift, and twelve more bits at a time.
    fn load_constant(&mut self, rd: Operand, value: i64, out: &mut Assembly) -> Result<()> {
        let (high, low) = (high_part(value), low_part(value));
        if i32::try_from(value).is_err() && self.features.xlen == 32 {
            return Err(asmith_core::error!("{value:#x} does not fit in a register of RV32"));
        }
        if i32::try_from(value).is_err() {
            let shift = high.trailing_zeros();
            self.load_constant(rd, high >> shift, out)?;
            self.step("slli", &[rd, rd, Operand::number(shift.into())], out)?;
            return if low == 0 { Ok(()) } else { self.step("addi", &[rd, rd, Operand::number(low)], out) };
        }
        let base = if high == 0 { ZERO } else { rd };
        if high != 0 {
            self.step("lui", &[rd, Operand::number((high as u32 >> 12).into())], out)?;
        }
        if low != 0 || base == ZERO {
            self.step(if self.features.xlen == 32 { "addi" } else { "addiw" }, &[rd, base, Operand::number(low)], out)?;
        }
        Ok(())
    }

    /// Extends the low `bits` of a register by shifting them up and down again.
    fn extend(&mut self, shift_right: &str, bits: i64, rd: Operand, rs: Operand, out: &mut Assembly) -> Result<()> {
        let amount = Operand::number(i64::from(self.features.xlen) - bits);
        self.step("slli", &[rd, rs, amount], out)?;
        self.step(shift_right, &[rd, rd, amount], out)
    }

    /// `vmsge.vx`, as the negation of `less`. Under a mask, elements that are masked off keep their value.
    fn at_least(&mut self, less: &str, operands: &[Operand], out: &mut Assembly) -> Result<()> {
        let (vd, vector, scalar) = (operands[0], operands[1], operands[2]);
        let Some(&temporary) = operands.get(4) else {
            self.step(less, operands, out)?;
            return match operands.get(3) {
                Some(_) => self.step("vmxor.mm", &[vd, vd, V0], out),
                None => self.step("vmnand.mm", &[vd, vd, vd], out),
            };
        };
        self.step(less, &[temporary, vector, scalar], out)?;
        if vd == V0 {
            return self.step("vmandn.mm", &[vd, vd, temporary], out);
        }
        self.step("vmandn.mm", &[temporary, V0, temporary], out)?;
        self.step("vmandn.mm", &[vd, vd, V0], out)?;
        self.step("vmor.mm", &[vd, temporary, vd], out)
    }
}
