//! The names that mean something to the assembler, in any letter case.

use asmith_x86::nasm::{Name, Prefix, Reach, Register, register_named};

use crate::float::Format;
use crate::names::Names;
use crate::token::{Kind, Token};

/// How `__?ilog2e?__` and its kin treat a number that is no power of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Logarithm {
    Error,
    Warning,
    Floor,
    Ceiling,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    Nothing,
    Register(Register),
    Mnemonic(Name),
    Prefix(Prefix),
    /// These three have a size in bytes.
    Size(u8),
    Data(u8),
    Reserve(u8),
    Reach(Reach),
    Equ,
    Incbin,
    Times,
    Dup,
    Strict,
    To,
    /// `rel` or `abs`
    Relative(bool),
    NoSplit,
    Seg,
    Wrt,
    /// MASM's `ptr`.
    Pointer,
    /// MASM's `flat`.
    Flat,
    /// A function that gives the bits of a float, from this one up.
    FloatBits(Format, u8),
    /// An infinity or a NaN.
    SpecialFloat,
    Transcode {
        size: u8,
        is_big_endian: bool,
    },
    Logarithm(Logarithm),
}

/// The letters that end `db` and `resb`, with the keyword and the bytes of each size.
const SIZES: [(u8, &str, u8); 8] = [
    (b'b', "byte", 1),
    (b'w', "word", 2),
    (b'd', "dword", 4),
    (b'q', "qword", 8),
    (b't', "tword", 10),
    (b'o', "oword", 16),
    (b'y', "yword", 32),
    (b'z', "zword", 64),
];

pub fn size_named(name: &[u8]) -> Option<u8> {
    SIZES.iter().find(|(_, known, _)| known.as_bytes() == name).map(|&(.., size)| size)
}

impl Keyword {
    fn named(name: &[u8]) -> Self {
        let size_of = |letter| SIZES.iter().find(|&&(known, ..)| known == letter).map(|&(.., size)| size);
        let found = match name {
            &[b'd', letter]
                if letter != b'i' && letter != b'x' && letter != b'l' && letter != b'h' && letter != b's' =>
            {
                size_of(letter).map(Self::Data)
            }
            &[b'r', b'e', b's', letter] => size_of(letter).map(Self::Reserve),
            [b'_', b'_', inner @ .., b'_', b'_'] => {
                Self::function(inner.strip_prefix(b"?").and_then(|inner| inner.strip_suffix(b"?")).unwrap_or(inner))
            }
            b"short" => Some(Self::Reach(Reach::Short)),
            b"near" => Some(Self::Reach(Reach::Near)),
            b"far" => Some(Self::Reach(Reach::Far)),
            b"long" => Some(Self::Size(4)),
            b"equ" => Some(Self::Equ),
            b"incbin" => Some(Self::Incbin),
            b"times" => Some(Self::Times),
            b"dup" => Some(Self::Dup),
            b"strict" => Some(Self::Strict),
            b"to" => Some(Self::To),
            b"rel" | b"abs" => Some(Self::Relative(name == b"rel")),
            b"nosplit" => Some(Self::NoSplit),
            b"seg" => Some(Self::Seg),
            b"wrt" => Some(Self::Wrt),
            _ => None,
        };
        found
            .or_else(|| register_named(name).map(Self::Register))
            .or_else(|| size_named(name).map(Self::Size))
            .or_else(|| Prefix::find(name).map(Self::Prefix))
            .or_else(|| Name::find(name).map(Self::Mnemonic))
            .unwrap_or(Self::Nothing)
    }

    /// What stands between `__?` and `?__`.
    fn function(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"float8" => Self::FloatBits(Format::Quarter, 0),
            b"float16" => Self::FloatBits(Format::Half, 0),
            b"bfloat16" => Self::FloatBits(Format::BFloat, 0),
            b"float32" => Self::FloatBits(Format::Single, 0),
            b"float64" => Self::FloatBits(Format::Double, 0),
            b"float80m" => Self::FloatBits(Format::Extended, 0),
            b"float80e" => Self::FloatBits(Format::Extended, 64),
            b"float128l" => Self::FloatBits(Format::Quad, 0),
            b"float128h" => Self::FloatBits(Format::Quad, 64),
            b"infinity" | b"nan" | b"qnan" | b"snan" => Self::SpecialFloat,
            b"utf16" | b"utf16le" | b"utf16be" => Self::Transcode { size: 2, is_big_endian: name.ends_with(b"be") },
            b"utf32" | b"utf32le" | b"utf32be" => Self::Transcode { size: 4, is_big_endian: name.ends_with(b"be") },
            b"ilog2e" => Self::Logarithm(Logarithm::Error),
            b"ilog2w" => Self::Logarithm(Logarithm::Warning),
            b"ilog2f" => Self::Logarithm(Logarithm::Floor),
            b"ilog2c" => Self::Logarithm(Logarithm::Ceiling),
            b"masm_ptr" => Self::Pointer,
            b"masm_flat" => Self::Flat,
            _ => return None,
        })
    }
}

impl Names {
    #[inline]
    pub fn keyword(&mut self, token: Token) -> Keyword {
        match self.entry(token).keyword {
            Some(keyword) => keyword,
            None => self.find_keyword(token),
        }
    }

    #[inline(never)]
    fn find_keyword(&mut self, token: Token) -> Keyword {
        let may_be_one = token.is(Kind::Name) && self.text(token)[0] != b'.';
        let keyword = if may_be_one { Keyword::named(&self.word(token)) } else { Keyword::Nothing };
        *self.entry_mut(token).keyword.insert(keyword)
    }
}
