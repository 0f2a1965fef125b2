//! The operand column: what each name means.

/// Why a row is wrong. The caller adds its line.
pub type Result<T> = std::result::Result<T, String>;

/// Bits for the variants of `operand::Class`, in their order.
pub mod class {
    pub const ABSENT: u64 = 1 << 0;
    pub const INTEGER: u64 = 1 << 1;
    pub const FLOAT: u64 = 1 << 2;
    pub const VECTOR: u64 = 1 << 3;
    pub const NUMBER: u64 = 1 << 4;
    pub const MEMORY: u64 = 1 << 5;
    pub const SYMBOL: u64 = 1 << 6;
    pub const SYMBOLIC_MEMORY: u64 = 1 << 7;
    pub const KEYWORD: u64 = 1 << 8;
    pub const COUNT: usize = 9;
    pub const REGISTER: u64 = INTEGER | FLOAT | VECTOR;
}

/// The variants of `operand::Keyword`, in their order.
const KEYWORDS: [&str; 5] = ["Rounding", "FenceSet", "Mask", "FloatConstant", "RegisterList"];
const COMPRESSED_REGISTERS: u32 = 0xff << 8;
const SAVED_REGISTERS: u32 = 0b11 << 8 | 0x3f << 18;
const ODD_REGISTERS: u32 = 0xaaaa_aaaa;

/// The register of an operand.
#[derive(Clone, Debug)]
pub struct Register {
    pub name: String,
    pub classes: u64,
    /// A bit for each register allowed.
    pub allowed: u32,
    /// How many low bits of its number are encoded.
    pub width: u32,
    /// The lowest bit of each place where they go.
    pub places: u32,
    /// The earlier operand that it must repeat.
    pub tied_to: Option<usize>,
    /// Whether it must differ from all earlier operands.
    pub is_distinct: bool,
}

/// The number, symbol or keyword of an operand.
#[derive(Clone, Debug, Default)]
pub struct Number {
    pub name: String,
    pub classes: u64,
    /// A variant of `table::Kind`.
    pub kind: &'static str,
    pub signed: bool,
    /// The bits that a bare mention in the encoding stands for.
    pub width: u32,
    pub min: Option<i64>,
    pub max: Option<i64>,
    pub nonzero: bool,
    /// Added before the range is checked.
    pub bias: i64,
    /// Masks in the instruction, each with the left rotation that brings the number's bits there.
    pub slices: Vec<(u32, u32)>,
}

/// A register, a number, or both for a memory operand.
#[derive(Clone, Debug, Default)]
pub struct Operand {
    pub register: Option<Register>,
    pub number: Option<Number>,
}

/// Splits a column into operands; `-` stands for none.
pub fn split_list(text: &str) -> Vec<&str> {
    if matches!(text, "-" | "") { Vec::new() } else { text.split(", ").collect() }
}

/// Splits `offset(base)`. A missing offset is 0.
pub fn split_memory(text: &str) -> Option<(&str, &str)> {
    let (offset, base) = text.strip_suffix(')')?.split_once('(')?;
    Some((if offset.is_empty() { "0" } else { offset }, base))
}

/// Splits the name from what follows it: a prime, a modifier, exclusions or a bound.
pub fn split_name(text: &str) -> (&str, &str) {
    let end = text[1..].find(['\'', '%', '!', '<', '>', '-']).map_or(text.len(), |at| at + 1);
    text.split_at(end)
}

pub fn parse_literal(text: &str) -> Option<i64> {
    text.strip_prefix("0x").map_or_else(|| text.parse().ok(), |hex| i64::from_str_radix(hex, 16).ok())
}

/// The class and number of a register that a table names outright.
pub fn fixed_register(name: &str) -> Option<(u64, u32)> {
    const NAMES: [&str; 8] = ["zero", "ra", "sp", "gp", "tp", "t0", "t1", "t2"];
    if name == "v0" {
        return Some((class::VECTOR, 0));
    }
    let named = NAMES.iter().position(|known| *known == name).map(|number| number as u32);
    named.or_else(|| name.strip_prefix('x')?.parse().ok()).map(|number| (class::INTEGER, number))
}

impl Operand {
    pub fn parse(text: &str) -> Result<Self> {
        if let Some((offset, base)) = split_memory(text) {
            let register = Register::parse(base)?.ok_or_else(|| format!("`{base}` is no register"))?;
            return Ok(Self { register: Some(register), number: Some(Number::parse(offset)?) });
        }
        Ok(match Register::parse(text)? {
            Some(register) => Self { register: Some(register), number: None },
            None => Self { register: None, number: Some(Number::parse(text)?) },
        })
    }

    /// The classes of the operands that may fit.
    pub fn classes(&self) -> u64 {
        match (&self.register, &self.number) {
            (Some(_), Some(number)) if number.classes & class::SYMBOL != 0 => class::MEMORY | class::SYMBOLIC_MEMORY,
            (Some(_), Some(_)) => class::MEMORY,
            (Some(register), None) => register.classes,
            (None, number) => number.as_ref().map_or(0, |number| number.classes),
        }
    }

    /// A variant of `table::Kind`.
    pub fn kind(&self) -> &'static str {
        match (&self.register, &self.number) {
            (Some(register), _) if register.is_distinct => "OtherRegister",
            (_, Some(number)) => number.kind,
            _ => "Plain",
        }
    }

    /// What the operand's register, or its kind of keyword, may be.
    pub fn allowed(&self) -> u32 {
        let keyword = KEYWORDS.iter().position(|keyword| *keyword == self.kind()).unwrap_or(0);
        self.register.as_ref().map_or(1 << keyword, |register| register.allowed)
    }

    /// The bits of the instruction that it fills.
    pub fn occupied(&self) -> u32 {
        let register = self.register.as_ref().map_or(0, |register| register.place(u32::MAX));
        register | self.number.as_ref().map_or(0, |number| number.place(-1))
    }
}

impl Register {
    /// `None` if `text` does not name a register.
    pub fn parse(text: &str) -> Result<Option<Self>> {
        let (name, suffix) = split_name(text);
        let (classes, allowed, width) = match (name, fixed_register(name)) {
            (_, Some((class, number))) => (class, 1 << number, 0),
            ("rd" | "rs1" | "rs2", _) => (class::INTEGER, u32::MAX, 5),
            ("frd" | "frs1" | "frs2" | "frs3", _) => (class::FLOAT, u32::MAX, 5),
            ("vd" | "vs1" | "vs2" | "vs3", _) => (class::VECTOR, u32::MAX, 5),
            ("ad" | "as1" | "as2" | "as3", _) => (class::INTEGER | class::FLOAT, u32::MAX, 5),
            ("sreg1" | "sreg2", _) => (class::INTEGER, SAVED_REGISTERS, 3),
            _ => return Ok(None),
        };
        let mut register =
            Self { name: name.into(), classes, allowed, width, places: 0, tied_to: None, is_distinct: false };
        if suffix.starts_with('\'') {
            (register.allowed, register.width) = (COMPRESSED_REGISTERS, 3);
        }
        register.constrain(suffix.trim_start_matches('\''))?;
        Ok(Some(register))
    }

    /// Applies exclusions such as `!zero!sp`.
    pub fn constrain(&mut self, suffix: &str) -> Result<()> {
        for excluded in suffix.split('!').filter(|text| !text.is_empty()) {
            self.allowed &= !match (excluded, fixed_register(excluded)) {
                (_, Some((_, number))) => 1 << number,
                ("odd", _) => ODD_REGISTERS,
                ("earlier", _) => {
                    self.is_distinct = true;
                    0
                }
                _ => return Err(format!("cannot exclude `{excluded}`")),
            };
        }
        Ok(())
    }

    pub fn place(&self, number: u32) -> u32 {
        (number & ((1 << self.width) - 1)) * self.places
    }
}

impl Number {
    pub fn parse(text: &str) -> Result<Self> {
        use class::{KEYWORD, NUMBER, SYMBOL};
        let (name, suffix) = split_name(text);
        let new = |kind: &'static str, classes: u64, width: u32| Self {
            name: name.into(),
            kind,
            classes,
            width,
            signed: matches!(name, "simm" | "upper" | "branch" | "jump"),
            ..Self::default()
        };
        let between = |min: i64, max: i64, number: Self| Self { min: Some(min), max: Some(max), ..number };
        let mut number = match name {
            "simm" | "uimm" | "shift" | "msb" => new("Plain", NUMBER, 0),
            "funct2" | "funct3" | "funct4" | "funct6" | "funct7" => new("Plain", NUMBER, 0),
            "upper" => new("CompressedUpper", NUMBER, 0),
            "csr" => new("Csr", NUMBER, 12),
            "vtype" => new("VectorType", NUMBER, 0),
            "opcode" => new("Opcode", NUMBER, 0),
            "quadrant" => between(0, 2, new("Quadrant", NUMBER, 0)),
            "push" => new("Push", NUMBER, 0),
            "pop" => new("Pop", NUMBER, 0),
            "constant" => new("AnyConstant", NUMBER, 0),
            "constant32" => between(i32::MIN.into(), i32::MAX.into(), new("Plain", NUMBER, 0)),
            "rm" => new("Rounding", KEYWORD, 3),
            "rtz" => between(1, 1, new("Rounding", KEYWORD, 0)),
            "pred" | "succ" => between(1, 15, new("FenceSet", KEYWORD, 4)),
            "vm" => between(0, 0, new("Mask", KEYWORD, 1)),
            "fimm" => new("FloatConstant", KEYWORD, 5),
            "rlist" => between(4, 15, new("RegisterList", KEYWORD, 4)),
            "branch" => new("Branch", NUMBER | SYMBOL, 0),
            "jump" => new("Jump", NUMBER | SYMBOL, 0),
            "@call" => new("Call", NUMBER | SYMBOL, 0),
            "@pcrel" => new("PcRelative", SYMBOL, 0),
            "@got" => new("Got", SYMBOL, 0),
            "@tls_gd" => new("TlsGd", SYMBOL, 0),
            "@tls_ie" => new("TlsIe", SYMBOL, 0),
            "%lo" => new("Low", SYMBOL, 0),
            "%tprel_add" => new("TprelAdd", SYMBOL, 0),
            "%tlsdesc_call" => new("TlsdescCall", SYMBOL, 0),
            _ => {
                let value = parse_literal(name).ok_or_else(|| format!("unknown operand `{text}`"))?;
                between(value, value, new("Plain", NUMBER, 0))
            }
        };
        number.constrain(suffix)?;
        Ok(number)
    }

    /// Applies what follows the name.
    pub fn constrain(&mut self, suffix: &str) -> Result<()> {
        let bound = |prefix: &str| suffix.strip_prefix(prefix).and_then(parse_literal);
        match (suffix, bound(">="), bound("<=")) {
            ("", ..) => {}
            ("!0", ..) => self.nonzero = true,
            ("-1", ..) => self.bias = -1,
            ("%lo", ..) => (self.kind, self.classes) = ("Low", self.classes | class::SYMBOL),
            ("%hi", ..) => (self.kind, self.classes) = ("High", self.classes | class::SYMBOL),
            (_, Some(min), _) => self.min = Some(min),
            (_, _, Some(max)) => self.max = Some(max),
            _ => return Err(format!("unknown suffix `{suffix}`")),
        }
        Ok(())
    }

    pub fn place(&self, value: i64) -> u32 {
        self.slices.iter().fold(0, |word, &(mask, rotation)| word | (value as u32).rotate_left(rotation) & mask)
    }

    /// The bits of the number that are encoded.
    fn encoded_bits(&self) -> u32 {
        self.slices.iter().fold(0, |bits, &(mask, rotation)| bits | mask.rotate_right(rotation))
    }

    /// The low bits that must be zero.
    pub fn alignment_mask(&self) -> u32 {
        if self.slices.is_empty() { 0 } else { (1 << self.encoded_bits().trailing_zeros()) - 1 }
    }

    pub fn range(&self) -> (i64, i64) {
        let bits = i64::from(self.encoded_bits());
        let sign = if self.signed { 1 << bits.ilog2() } else { 0 };
        (self.min.unwrap_or(-sign), self.max.unwrap_or(bits - sign))
    }
}
