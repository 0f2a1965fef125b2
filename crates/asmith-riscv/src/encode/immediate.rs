//! Where the standard formats keep the immediates that layout and fixups fill in.

/// The part of `value` that `lui` or `auipc` supplies, given that the rest is added as a signed number.
#[inline]
pub(crate) fn high_part(value: i64) -> i64 {
    value.wrapping_sub(low_part(value))
}

/// The low twelve bits of `value`, as a signed number.
#[inline]
pub(crate) fn low_part(value: i64) -> i64 {
    value << 52 >> 52
}

/// The layout of an immediate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    I,
    S,
    /// Takes the whole value and keeps its [`high_part`].
    U,
    B,
    J,
    CompressedB,
    CompressedJ,
}

impl Format {
    /// The bits of an instruction that hold `value`, which is cut to fit.
    #[inline]
    pub fn place(self, value: i64) -> u32 {
        // `value[high:low]`, moved so that its lowest bit is at `to`.
        let bits = |high: u32, low: u32, to: u32| (value as u32 >> low & ((2 << (high - low)) - 1)) << to;
        match self {
            Self::I => bits(11, 0, 20),
            Self::S => bits(11, 5, 25) | bits(4, 0, 7),
            Self::U => high_part(value) as u32,
            Self::B => bits(12, 12, 31) | bits(10, 5, 25) | bits(4, 1, 8) | bits(11, 11, 7),
            Self::J => bits(20, 20, 31) | bits(10, 1, 21) | bits(11, 11, 20) | bits(19, 12, 12),
            Self::CompressedB => bits(8, 8, 12) | bits(4, 3, 10) | bits(7, 6, 5) | bits(2, 1, 3) | bits(5, 5, 2),
            Self::CompressedJ => {
                let upper = bits(11, 11, 12) | bits(4, 4, 11) | bits(9, 8, 9) | bits(10, 10, 8);
                upper | bits(6, 6, 7) | bits(7, 7, 6) | bits(3, 1, 3) | bits(5, 5, 2)
            }
        }
    }

    /// A value fits in `-reach..reach`.
    #[inline]
    pub const fn reach(self) -> i64 {
        match self {
            Self::CompressedB => 1 << 8,
            Self::I | Self::S | Self::CompressedJ => 1 << 11,
            Self::B => 1 << 12,
            Self::J => 1 << 20,
            Self::U => 1 << 31,
        }
    }

    #[inline]
    pub fn reaches(self, value: i64) -> bool {
        (-self.reach()..self.reach()).contains(&value)
    }

    /// The size of the instruction, in bytes.
    #[inline]
    pub const fn size(self) -> usize {
        if matches!(self, Self::CompressedB | Self::CompressedJ) { 2 } else { 4 }
    }

    /// Adds `value` to the instruction at the start of `bytes`, whose field is zero.
    #[inline]
    pub fn patch(self, bytes: &mut [u8], value: i64) {
        let bits = self.place(value).to_le_bytes();
        bytes.iter_mut().zip(&bits[..self.size()]).for_each(|(byte, bits)| *byte |= bits);
    }
}
