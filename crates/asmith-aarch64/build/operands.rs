//! The operands column: one slot for each part.

use crate::class::{Class, Kind, OPERATORS, Qualifier, STACK_POINTER};
use crate::encoding::{Encoding, Field};
use crate::formula::{Formula, constant};
use crate::keywords::Keywords;
use crate::size::Size;
use crate::slot::{Codec, Piece, Site, Slot};

type Result<T = ()> = std::result::Result<T, String>;

/// The bit of a register number that chooses the half in which a strided list lies.
const STRIDED_HALF_BIT: usize = 4;
/// A strided list is spread evenly over its half of the registers.
const STRIDED_SPAN: i64 = 1 << STRIDED_HALF_BIT;

/// Every way to write a column with optional parts, shortest first.
pub fn spellings(column: &str) -> Vec<String> {
    let Some(close) = column.find(')') else { return vec![column.to_owned()] };
    let open = column[..close].rfind('(').unwrap_or(0);
    let (before, inner, after) = (&column[..open], &column[open + 1..close], &column[close + 1..]);
    let mut all = spellings(&format!("{before}{after}"));
    all.extend(spellings(&format!("{before}{inner}{after}")));
    all.sort_by_key(String::len);
    all.dedup();
    all
}

/// The length of the column's first register list, or 1.
pub fn list_length(column: &str) -> i64 {
    let digit = column.split_once('{').and_then(|(_, list)| list.split_once(" x")?.1.chars().next()?.to_digit(10));
    digit.unwrap_or(1).into()
}

/// Splits at the commas that no bracket encloses.
fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0;
    let is_separator = move |letter: char| {
        depth += i32::from("[{<".contains(letter)) - i32::from("]}>".contains(letter));
        letter == ',' && depth == 0
    };
    text.split(is_separator).map(str::trim).filter(|operand| !operand.is_empty() && *operand != "-")
}

fn unbracket(text: &str) -> &str {
    text.trim_start_matches('<').trim_end_matches('>')
}

fn operator_number(name: &str) -> Option<i32> {
    OPERATORS.iter().position(|known| *known == name).map(|number| number as i32)
}

/// Turns the operands of one row at one size into slots, taking fields from its encoding.
pub struct Builder<'a> {
    pub size: Size,
    pub encoding: Encoding,
    pub keywords: &'a Keywords,
    pub slots: Vec<Slot>,
}

impl Builder<'_> {
    pub fn operands(&mut self, text: &str) -> Result {
        split(text).try_for_each(|operand| self.operand(operand))?;
        for slot in &mut self.slots {
            let is_shift = u32::try_from(slot.step).is_ok_and(u32::is_power_of_two);
            if slot.codec == Codec::Linear && is_shift && slot.bias == 0 && slot.pieces[1].mask == 0 {
                slot.codec = Codec::Plain;
            }
        }
        Ok(())
    }

    fn operand(&mut self, text: &str) -> Result {
        match text.as_bytes()[0] {
            b'[' => self.address(text),
            b'{' => self.list(text),
            b'#' => self.immediate(&text[1..]),
            b'A'..=b'Z' => self.indexed_register(text),
            _ => match text.split_once(" #") {
                Some((operator, amount)) => {
                    self.word(operator)?;
                    self.number(Class::plain(Kind::Amount), amount)
                }
                None => self.word(text),
            },
        }
    }

    fn address(&mut self, text: &str) -> Result {
        let inner = text.trim_start_matches('[').trim_end_matches('!').trim_end_matches(']');
        let (base, rest) = inner.split_once(',').unwrap_or((inner, ""));
        let is_general = base.starts_with('X');
        self.register(&if is_general && !base.contains('/') { format!("{base}/sp") } else { base.to_owned() })?;
        let kind = Kind::base(!rest.is_empty(), text.ends_with('!'));
        let class = &mut self.last().class;
        *class = Class::new(kind, if is_general { Qualifier::None } else { class.qualifier });
        split(rest).try_for_each(|operand| self.operand(operand))
    }

    fn list(&mut self, text: &str) -> Result {
        let (inner, index) = text[1..].split_once('}').ok_or("a list lacks its `}`")?;
        let (inner, is_strided) = inner.strip_suffix(" strided").map_or((inner, false), |inner| (inner, true));
        let (register, length) = inner.split_once(" x").unwrap_or((inner, "1"));
        let length = constant(length, self.size)?;
        let first = self.slots.len();
        if is_strided {
            self.strided_register(register)?;
        } else {
            self.indexed_register(register)?;
        }
        let slot = &mut self.slots[first];
        let last_register = if slot.class.kind == Kind::Predicate { 15 } else { 31 };
        if length > 1 && slot.max < last_register {
            slot.step = length as i32;
            slot.max *= slot.step;
        }
        let stride = if is_strided { STRIDED_SPAN / length } else { 1 };
        slot.class.kind = slot.class.kind.list(length as usize, stride as usize).ok_or("there is no such list")?;
        if index.is_empty() { Ok(()) } else { self.index(&index[1..index.len() - 1]) }
    }

    fn strided_register(&mut self, text: &str) -> Result {
        let (name, suffix) = text[1..].split_once('.').ok_or("a strided list lacks its size")?;
        let (mut field, _) = self.field(name)?;
        let half = field.places.pop().flatten();
        field.places.resize(STRIDED_HALF_BIT, None);
        field.places.push(half);
        self.push(Class::new(Kind::Scalable, self.size.qualifier(suffix)?), Codec::Strided, &field)
    }

    fn indexed_register(&mut self, text: &str) -> Result {
        let Some((register, index)) = text.split_once('[') else { return self.register(text) };
        self.register(register)?;
        self.index(index.trim_end_matches(']'))
    }

    fn index(&mut self, text: &str) -> Result {
        let items: Vec<&str> = split(text).collect();
        let (selector, offset, group) = match items[..] {
            [index] => return self.number(Class::plain(Kind::Index), index),
            [index, "mul vl"] => return self.number(Class::new(Kind::Index, Qualifier::VectorMultiple), index),
            [selector, offset] => (selector, offset, Qualifier::None),
            [selector, offset, "vgx2"] => (selector, offset, Qualifier::Vgx2),
            [selector, offset, "vgx4"] => (selector, offset, Qualifier::Vgx4),
            _ => return Err(format!("`[{text}]` is not an index")),
        };
        self.number(Class::plain(Kind::Selector), &selector[1..])?;
        match offset.split_once(" x") {
            None => self.number(Class::new(Kind::Offset, group), offset),
            Some((field, "2")) => self.number(Class::new(Kind::OffsetPair, group), &format!("{field}*2")),
            Some((field, _)) => self.number(Class::new(Kind::OffsetQuad, group), &format!("{field}*4")),
        }
    }

    fn register(&mut self, text: &str) -> Result {
        let (file, rest) = text.split_at(text.find(|letter: char| !letter.is_ascii_uppercase()).unwrap_or(text.len()));
        let end = rest.find('>').map(|close| close + 1).or_else(|| rest.find(['.', '/', '!']));
        let (number, suffix) = rest.split_at(end.unwrap_or(rest.len()));
        let qualifier = match suffix {
            "/m" => Qualifier::Merging,
            "/z" => Qualifier::Zeroing,
            _ => suffix.strip_prefix('.').map_or(Ok(Qualifier::None), |suffix| self.size.qualifier(suffix))?,
        };
        let (kind, qualifier) = match file {
            "R" => (Kind::General, self.general_shape()),
            "W" => (Kind::General, Qualifier::S),
            "X" if suffix.ends_with('!') => (Kind::GeneralUpdated, Qualifier::D),
            "X" => (Kind::General, Qualifier::D),
            "F" if suffix.is_empty() => (Kind::Scalar, self.size.qualifier("Te")?),
            "F" => (Kind::Scalar, Qualifier::ELEMENTS[self.size.log2 as usize + 1]),
            "B" | "H" | "S" | "D" | "Q" => (Kind::Scalar, self.size.qualifier(&file.to_lowercase())?),
            "V" => (Kind::Vector, qualifier),
            "Z" => (Kind::Scalable, qualifier),
            "P" => (Kind::Predicate, qualifier),
            "PN" => (Kind::Counter, qualifier),
            "C" => (Kind::Control, qualifier),
            "ZA" => (if number.is_empty() { Kind::Array } else { Kind::Tile }, qualifier),
            "ZAH" => (Kind::Row, qualifier),
            "ZAV" => (Kind::Column, qualifier),
            "ZT" => (Kind::LookupTable, qualifier),
            _ => return Err(format!("`{text}` is not a register")),
        };
        self.number(Class::new(kind, qualifier), number)?;
        let slot = self.last();
        if suffix.starts_with("/sp") {
            (slot.min, slot.max) = (STACK_POINTER as i32, 30);
        } else if suffix.starts_with("/nz") {
            slot.max = 30;
        }
        Ok(())
    }

    fn general_shape(&self) -> Qualifier {
        if self.size.element_bits() == 64 { Qualifier::D } else { Qualifier::S }
    }

    /// An operand that is not a register, an address or a number.
    fn word(&mut self, text: &str) -> Result {
        let (name, field) = unbracket(text).split_once(' ').unwrap_or((unbracket(text), ""));
        let operator = Class::plain(Kind::Operator);
        match name {
            "sp" => self.number(Class::new(Kind::General, self.general_shape()), &STACK_POINTER.to_string()),
            "mul" if field == "vl" => self.number(Class::plain(Kind::VectorMultiple), ""),
            "scaled" => self.operand("lsl #L"),
            "tiles" => self.number(Class::plain(Kind::TileSet), field),
            "register-number" => self.number(Class::plain(Kind::RegisterNumber), field),
            _ if name.starts_with('@') => self.site(&name[1..], field),
            _ => {
                let Some((first, last, step)) = operator_range(name) else { return self.keyword(name, field) };
                let field = if field.is_empty() { "0" } else { field };
                self.number(operator, &format!("{field}*{step}+{first} in {first}..{last}"))
            }
        }
    }

    fn keyword(&mut self, name: &str, field: &str) -> Result {
        let set = |name: &str| self.keywords.set(name).ok_or_else(|| format!("`{name}` is not a set of keywords"));
        let codec = match name {
            "inverted-condition" => Codec::InvertedCondition(set("condition")?),
            "read-register" => Codec::ReadRegister(set("register")?),
            "written-register" => Codec::WrittenRegister(set("register")?),
            _ => Codec::Keyword(set(name)?),
        };
        let field = if field.is_empty() { Field::default() } else { self.field(field)?.0 };
        self.push(Class::plain(Kind::Keyword), codec, &field)
    }

    fn site(&mut self, name: &str, field: &str) -> Result {
        let site = match name {
            "jump" => Site::Jump,
            "call" => Site::Call,
            "branch" => Site::Branch,
            "test" => Site::Test,
            "compare" => Site::Compare,
            "literal" => Site::Literal,
            "address" => Site::Address,
            "page" => Site::Page,
            "add" => Site::Add,
            "move" => Site::Move,
            "keep" => Site::Keep,
            "offset" => Site::Offset(self.size.log2 as u8),
            _ => return Err(format!("`@{name}` is not a site")),
        };
        let (kind, formula) = match site {
            Site::Add | Site::Move | Site::Keep | Site::Offset(_) => (Kind::Relocated, field.to_owned()),
            Site::Address => (Kind::Label, format!("signed {field}")),
            Site::Page => (Kind::Page, format!("signed {field}")),
            _ => (Kind::Label, format!("signed {field}*4")),
        };
        self.number(Class::plain(kind), &formula)?;
        self.last().codec = Codec::Site(site);
        Ok(())
    }

    fn immediate(&mut self, text: &str) -> Result {
        if let Some(float) = text.parse::<f32>().ok().filter(|_| text.contains('.')) {
            return self.number(Class::plain(Kind::Float), &float.to_bits().to_string());
        }
        let integer = Class::plain(Kind::Integer);
        let (name, rest) = unbracket(text).split_once(' ').unwrap_or_default();
        let bits = self.size.element_bits();
        let codec = match name {
            "bitmask" => Codec::Bitmask(bits),
            "inverted-bitmask" => Codec::InvertedBitmask(bits),
            "broadcast-bitmask" => Codec::BroadcastBitmask(bits),
            "wide" => Codec::Wide(bits),
            "inverted-wide" => Codec::InvertedWide(bits),
            "left-shift" => Codec::LeftShift(bits),
            "inserted-width" => Codec::InsertedWidth(bits),
            "extracted-width" => Codec::ExtractedWidth(bits),
            "float" => Codec::Float,
            "byte-mask" => Codec::ByteMask,
            "wrapped" if rest.contains('*') => Codec::Wrapped(bits),
            "wrapped" => Codec::WrappedByte(bits),
            "wrapped-high" => Codec::Wrapped(bits - 8),
            _ => return self.number(integer, text),
        };
        self.number(if codec == Codec::Float { Class::plain(Kind::Float) } else { integer }, rest)?;
        self.last().codec = codec;
        Ok(())
    }

    /// A value that is linear in its field: `[signed] formula [in min..max]`, or one that shares the field with T.
    fn number(&mut self, class: Class, text: &str) -> Result {
        let text = unbracket(text);
        if let Some((kind @ ("shl" | "shr" | "lane"), name)) = text.split_once(' ') {
            return self.beside_size(class, kind, name);
        }
        let (text, range) = text.split_once(" in ").map_or((text, None), |(text, range)| (text, Some(range)));
        let (text, is_signed) = text.strip_prefix("signed ").map_or((text, false), |text| (text, true));
        let Formula { field, step, bias } = Formula::parse(text, self.size)?;
        let (field, is_tied) = field.map_or(Ok(Default::default()), |name| self.encoding.take(name))?;
        let count = 1i64 << field.width();
        let lowest = if is_signed { -count / 2 } else { 0 };
        let ends = match range.and_then(|range| range.split_once("..")) {
            Some((min, max)) => [constant(min, self.size)?, constant(max, self.size)?],
            None => [lowest, lowest + count - 1].map(|field| bias + step * field),
        };
        self.push(class, if is_tied { Codec::Tied } else { Codec::Linear }, &field)?;
        let slot = self.last();
        (slot.min, slot.max) = (ends[0].min(ends[1]) as i32, ends[0].max(ends[1]) as i32);
        (slot.step, slot.bias) = (step as i32, bias as i32);
        Ok(())
    }

    /// A field in which a single set bit gives the element size: above a shift amount, or below a lane number.
    fn beside_size(&mut self, class: Class, kind: &str, name: &str) -> Result {
        let (mut field, _) = self.field(name)?;
        let marker = self.size.log2 as usize + if kind == "lane" { 0 } else { 3 };
        let fixed: Vec<_> = if kind == "lane" {
            field.places.drain(..=marker).rev().collect()
        } else {
            field.places.drain(marker..).collect()
        };
        for (index, place) in fixed.into_iter().flatten().enumerate() {
            self.encoding.fix(place, (index == 0).into());
        }
        self.push(class, Codec::Linear, &field)?;
        if kind == "shr" {
            let bits = self.size.element_bits().into();
            *self.last() = Slot { min: 1, max: bits, step: -1, bias: bits, ..*self.last() };
        }
        Ok(())
    }

    fn field(&mut self, name: &str) -> Result<(Field, bool)> {
        self.encoding.take(name.chars().next().unwrap_or_default())
    }

    /// Adds a slot that takes any value of its field.
    fn push(&mut self, class: Class, codec: Codec, field: &Field) -> Result {
        let pieces: [Piece; 3] = field.pieces()?;
        self.slots.push(Slot { class, codec, min: 0, max: (1 << field.width()) - 1, step: 1, bias: 0, pieces });
        Ok(())
    }

    fn last(&mut self) -> &mut Slot {
        self.slots.last_mut().expect("a slot has just been added")
    }
}

/// The first, last and step of `lsl`, of `lsl..asr`, or of `uxtw/sxtw`.
fn operator_range(text: &str) -> Option<(i32, i32, i32)> {
    let (first, last) = text.split_once("..").or(text.split_once('/')).unwrap_or((text, text));
    let (first, last) = (operator_number(first)?, operator_number(last)?);
    Some((first, last, if text.contains('/') { last - first } else { 1 }))
}
