//! Turns one line of a table into a form for each of its operand sizes and vector lengths.

use asmith_tablegen::Line;

use crate::encoding::{self, Encoding};
use crate::features::Features;
use crate::operands::{self, Sizes};
use crate::quick;
use crate::register::Bank;
use crate::row::{Constraint, MAX_OPERANDS, Range, Role, Row, Slot, Space, class, need, traits};

/// A row, and what only the build needs to know of it.
#[derive(Clone)]
pub struct Form<'a> {
    pub line: &'a Line,
    pub mnemonic: &'a str,
    pub row: Row,
    /// In AT&T order.
    pub slots: Vec<Slot>,
    pub attributes: Attributes<'a>,
    /// Whether the form exists in AT&T syntax, and in Intel syntax.
    pub syntaxes: [bool; 2],
    /// The position of an operand that may be memory to read or write.
    pub memory: Option<usize>,
    pub suffixes: Vec<&'a str>,
}

impl Form<'_> {
    pub fn has_role(&self, role: Role) -> bool {
        self.slots.iter().any(|slot| slot.role == role)
    }
}

#[derive(Clone)]
pub struct Attributes<'a>(Vec<&'a str>);

const TRAIT_ATTRIBUTES: [(&str, u64); 20] = [
    ("lock", traits::LOCK),
    ("locked", traits::LOCKED),
    ("release", traits::RELEASE),
    ("rep", traits::REP),
    ("bnd", traits::BND),
    ("indirect", traits::INDIRECT),
    ("relax", traits::RELAX),
    ("address", traits::ADDRESS),
    ("exchange", traits::EXCHANGE),
    ("swap", traits::SWAP),
    ("deprecated", traits::DEPRECATED | traits::UNUSUAL_ATT | traits::UNUSUAL_INTEL),
    ("alias", traits::UNUSUAL_ATT | traits::UNUSUAL_INTEL),
    ("pointer", traits::POINTER),
    ("gather", traits::GATHER),
    ("distinct", traits::DISTINCT),
    ("earlyclobber", traits::EARLY_CLOBBER),
    ("pair", traits::PAIR),
    ("rip", traits::RIP_RELATIVE),
    ("no64", traits::NOT_LONG),
    ("only64", traits::ONLY_LONG),
];
const NEED_ATTRIBUTES: [(&str, u32); 4] =
    [("nf", need::NO_FLAGS), ("dfv", need::DEFAULT_FLAGS), ("port", need::PORT), ("indirect", need::INDIRECT)];
/// The attributes that the build alone acts on. docs/x86.md explains them.
const BUILD_ATTRIBUTES: &str = "- d64 now no66 norex2 stack natural default quiet late att intel prefer-att \
    reads writes nosuffix suffixed unreversed suffix disp8 counter group";

impl<'a> Attributes<'a> {
    fn read(columns: &[&'a str]) -> Result<Self, String> {
        let words: Vec<&str> = columns.iter().flat_map(|column| column.split_whitespace()).collect();
        for word in &words {
            let name = word.split('=').next().unwrap_or_default();
            let named = TRAIT_ATTRIBUTES.iter().map(|pair| pair.0).chain(NEED_ATTRIBUTES.iter().map(|pair| pair.0));
            if !is_size_list(word) && !named.chain(BUILD_ATTRIBUTES.split(' ')).any(|known| known == name) {
                return Err(format!("unknown attribute `{word}`"));
            }
        }
        Ok(Self(words))
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(&name)
    }

    fn value(&self, name: &str) -> Option<&'a str> {
        self.0.iter().find_map(|word| word.strip_prefix(name)?.strip_prefix('='))
    }

    fn number(&self, name: &str) -> Result<Option<u8>, String> {
        self.value(name).map(|text| text.parse().map_err(|_| format!("`{name}` takes a number"))).transpose()
    }

    /// The operand sizes, as suffix letters.
    pub fn sizes(&self) -> &'a str {
        self.0.iter().copied().find(|word| is_size_list(word)).unwrap_or_default()
    }
}

const SIZE_LETTERS: &str = "bwlq";
const LENGTH_LETTERS: &str = "xyz";

fn is_size_list(word: &str) -> bool {
    word.chars().all(|letter| SIZE_LETTERS.contains(letter))
}

pub fn read<'a>(line: &'a Line, features: &Features) -> Result<Vec<Form<'a>>, String> {
    let columns = line.columns();
    let [mnemonic, operands, encoding, attributes @ .., feature] = &columns[..] else {
        return Err("expected a mnemonic, operands, an encoding, attributes and a feature".into());
    };
    let attributes = Attributes::read(attributes)?;
    let encoding = encoding::read(encoding)?;
    let operands: Vec<&str> = operands.split(", ").filter(|&operand| operand != "-").collect();
    if operands.len() != encoding.roles.len() || operands.len() > MAX_OPERANDS {
        return Err("each operand needs one role".into());
    }
    let mut sizes: Vec<u8> = attributes.sizes().chars().flat_map(|c| SIZE_LETTERS.find(c)).map(|i| 1 << i).collect();
    if sizes.is_empty() {
        sizes.push(0);
    }
    // The common sizes come first.
    sizes.reverse();
    let mut forms = Vec::new();
    for size in sizes {
        for letter in encoding.lengths.chars() {
            let length = LENGTH_LETTERS.find(letter).ok_or("a vector length is x, y or z")? as u8;
            let mut form = Form::new(line, mnemonic, &encoding, attributes.clone(), size, length);
            let sizes = Sizes { operand: size, vector: 16 << length, is_longest: encoding.lengths.ends_with(letter) };
            form.read_operands(&operands, encoding.roles, sizes)?;
            form.check_modrm(&encoding)?;
            form.read_features(feature, features, operands.iter().any(|operand| operand.starts_with('v')))?;
            form.apply_attributes()?;
            form.apply_size();
            form.row.allows |= form.encoding_allows();
            for mut form in form.in_each_syntax() {
                form.row.recipe = quick::recipe(&form, !features.is_optional(form.row.features[0]));
                forms.push(form);
            }
        }
    }
    Ok(forms)
}

impl<'a> Form<'a> {
    fn new(
        line: &'a Line,
        mnemonic: &'a str,
        encoding: &Encoding<'_>,
        attributes: Attributes<'a>,
        size: u8,
        length: u8,
    ) -> Self {
        let row = Row {
            classes: class::NO_OPERANDS,
            traits: encoding.traits,
            allows: 0,
            slots: 0,
            name: 0,
            suffixed_names: [0; 2],
            features: [0; 4],
            space: encoding.space,
            map: encoding.map,
            prefix: encoding.prefix,
            opcode: encoding.opcode + u8::from(encoding.has_width_bit && size > 1),
            modrm: encoding.modrm.unwrap_or_default(),
            extra: encoding.extra,
            size,
            length,
            memory_size: 0,
            element_size: 0,
            displacement_shift: 0,
            recipe: None,
        };
        let syntaxes = [!attributes.has("intel"), !attributes.has("att")];
        Self { line, mnemonic, row, slots: Vec::new(), attributes, syntaxes, memory: None, suffixes: Vec::new() }
    }

    fn read_operands(&mut self, operands: &[&str], roles: &str, sizes: Sizes) -> Result<(), String> {
        let mut roles: Vec<Role> = roles.chars().map(operands::role).collect::<Result<_, _>>()?;
        if let Some(first) = roles.windows(2).position(|pair| pair == [Role::Immediate; 2]) {
            // A far pointer has its offset before its selector.
            roles[first + usize::from(!self.attributes.has("pointer"))] = Role::SecondImmediate;
        }
        for (position, (text, role)) in operands.iter().zip(roles).rev().enumerate() {
            let kind = operands::read(text, sizes)?;
            self.row.classes ^= u64::from(class::ABSENT | kind.classes) << (class::BITS * position);
            self.row.allows |= kind.allows;
            self.row.element_size |= kind.element_size;
            if let Some(size) = kind.memory_size {
                (self.row.memory_size, self.memory) = (size, Some(position));
            }
            let is_simd = kind.classes & (class::XMM | class::YMM | class::ZMM) != 0;
            self.mark(traits::SIMD, is_simd || kind.constraint == Constraint::InBank(Bank::Mmx));
            self.mark(traits::CONSTRAINED, kind.constraint != Constraint::Anything);
            self.mark(traits::BRANCH, role == Role::Target);
            self.mark(
                traits::IMPLIED_ADDRESS,
                matches!(kind.constraint, Constraint::Through(_) | Constraint::AddressRegister(_)),
            );
            self.slots.push(Slot { role, constraint: kind.constraint });
        }
        Ok(())
    }

    fn mark(&mut self, bits: u64, condition: bool) {
        if condition {
            self.row.traits |= bits;
        }
    }

    /// Every field must have one source, and an operand that is not encoded must leave no choice.
    fn check_modrm(&mut self, encoding: &Encoding<'_>) -> Result<(), String> {
        let count = |role: Role| self.slots.iter().filter(|slot| slot.role == role).count();
        let is_whole = encoding.modrm >= Some(0xc0);
        let reg = count(Role::Reg) + count(Role::Both) + usize::from(encoding.modrm.is_some());
        let rm = count(Role::Rm) + count(Role::Both) + usize::from(is_whole);
        if reg > 1 || rm > 1 || count(Role::Vvvv) > 1 {
            return Err("two things fill one field".into());
        }
        if rm > reg || (reg > rm && count(Role::Reg) == 0) {
            return Err("a field of ModRM is undefined".into());
        }
        let is_open = |constraint: Constraint| {
            matches!(constraint, Constraint::Anything | Constraint::InBank(_) | Constraint::Number(_))
        };
        if self.slots.iter().any(|slot| slot.role == Role::Implied && is_open(slot.constraint)) {
            return Err("an operand is not encoded".into());
        }
        self.mark(traits::MODRM, reg > 0);
        Ok(())
    }

    fn read_features(&mut self, text: &str, features: &Features, has_lengths: bool) -> Result<(), String> {
        let (all, instead) = text.split_once('/').map_or((text, None), |(all, instead)| (all, Some(instead)));
        let mut names: Vec<&str> = all.split('+').collect();
        let is_avx512 = self.row.space == Space::Evex && names.iter().any(|name| name.starts_with("avx512"));
        if is_avx512 && has_lengths && self.row.length < 2 {
            names.push("avx512vl");
        }
        if self.row.size == 4 && matches!(names[..], ["base" | "186"]) {
            names = vec!["386"];
        }
        if names.len() > 3 {
            return Err("a row can have at most three features".into());
        }
        for (place, name) in self.row.features.iter_mut().zip(&names) {
            *place = features.number(name)?;
        }
        self.row.features[3] = features.number(instead.unwrap_or(names[0]))?;
        self.mark(traits::ONLY_LONG, text.contains("apx"));
        Ok(())
    }

    fn apply_attributes(&mut self) -> Result<(), String> {
        for (name, bits) in TRAIT_ATTRIBUTES {
            self.mark(bits, self.attributes.has(name));
        }
        for (name, bits) in NEED_ATTRIBUTES {
            self.row.allows |= if self.attributes.has(name) { bits } else { 0 };
        }
        self.mark(traits::UNUSUAL_INTEL, self.attributes.has("prefer-att"));
        if let Some(bits) = self.attributes.number("counter")? {
            self.row.traits |= traits::COUNTER;
            self.row.extra = bits / 8;
        }
        if let Some(count) = self.attributes.number("group")? {
            self.row.traits |= traits::GROUP;
            self.row.extra = count;
        }
        // The forms that APX promotes from legacy and VEX do not scale their displacements.
        if self.row.space == Space::Evex && self.row.has(traits::SIMD) || self.row.allows & need::MASK != 0 {
            let unit = self.attributes.number("disp8")?.unwrap_or(self.row.memory_size);
            self.row.displacement_shift = unit.checked_ilog2().unwrap_or_default() as u8;
        }
        let letter = |letters: &'static str, index: u32| &letters[index as usize..][..1];
        self.suffixes = match self.attributes.value("suffix") {
            Some(list @ ("xy" | "xyz")) => {
                let suffix = letter(LENGTH_LETTERS, self.row.length.into());
                list.contains(suffix).then_some(suffix).into_iter().collect()
            }
            Some(list) => list.split(',').collect(),
            None if self.row.size == 0 || self.attributes.has("nosuffix") => Vec::new(),
            None => vec![letter(SIZE_LETTERS, self.row.size.ilog2())],
        };
        Ok(())
    }

    fn apply_size(&mut self) {
        let default_64 = self.attributes.has("d64");
        let has_size_prefix =
            self.row.space == Space::Legacy && !self.attributes.has("no66") && !self.row.has(traits::SIMD);
        let size = self.row.size;
        self.mark(traits::SIZE16, size == 2 && has_size_prefix);
        self.mark(traits::SIZE32, size == 4 && has_size_prefix);
        self.mark(traits::NOT_LONG, size == 4 && default_64);
        self.mark(traits::W, size == 8 && !default_64 && !self.attributes.has("now"));
        let has_r64 = (0..MAX_OPERANDS).any(|position| class::at(self.row.classes, position) == class::R64);
        self.mark(
            traits::ONLY_LONG,
            size == 8 || has_r64 || self.row.space == Space::Legacy && self.row.has(traits::W),
        );
        let has_use = ["stack", "natural", "port", "suffixed", "nosuffix"].iter().any(|name| self.attributes.has(name))
            || self.row.has(traits::IMPLIED_ADDRESS)
            || self.slots.is_empty()
            || size == 8 && self.mnemonic == "mov";
        self.mark(traits::NEEDLESS_SUFFIX, size != 0 && !has_use && !default_64);
        if size == 2 && self.row.space == Space::Evex {
            self.row.prefix = 1;
        }
    }

    /// The needs that follow from how the row is encoded.
    fn encoding_allows(&self) -> u32 {
        let space = match self.row.space {
            Space::Legacy if self.takes_rex2() => need::REX | need::REX2 | need::HIGH_GENERAL,
            Space::Legacy => need::REX,
            Space::Vex | Space::Xop => need::VEX,
            Space::Evex => need::EVEX | need::HIGH_GENERAL | need::HIGH_VECTOR,
        };
        let modrm = if self.has_role(Role::Absolute) { 0 } else { need::MODRM };
        let is_narrow = self.slots.iter().any(|slot| slot.constraint == Constraint::Number(Range::Signed8));
        space | modrm | self.direction() | if is_narrow { 0 } else { need::WIDE_IMMEDIATE }
    }

    /// Which of `{load}` and `{store}` ask for the row: a load has its source in ModRM.r/m.
    fn direction(&self) -> u32 {
        let position = |role: Role| self.slots.iter().position(|slot| slot.role == role);
        let top_of_stack = self.slots.iter().position(|slot| slot.constraint == Constraint::Exactly(Bank::Float, 0));
        let other = if self.row.space == Space::Xop { position(Role::Vvvv) } else { position(Role::Reg) };
        match (position(Role::Rm), other.or(top_of_stack)) {
            (None, _) => 0,
            _ if self.has_role(Role::Selector) => need::DIRECTIONS,
            (Some(rm), Some(other)) if rm > other => need::STORE,
            (_, Some(_)) => need::LOAD,
            _ if self.attributes.has("reads") => need::LOAD,
            _ if self.attributes.has("writes") => need::STORE,
            _ => need::DIRECTIONS,
        }
    }

    /// APX reserves the rows of the opcode maps whose instructions have no use for more registers.
    fn takes_rex2(&self) -> bool {
        let reserved = matches!((self.row.map, self.row.opcode >> 4), (0, 0x4 | 0x7 | 0xa | 0xe) | (1, 0x3 | 0x8));
        self.row.has(traits::REX2) || self.row.map < 2 && !reserved && !self.attributes.has("norex2")
    }

    /// Intel operands are reversed before they are matched, so an unreversed row needs a twin.
    fn in_each_syntax(mut self) -> Vec<Self> {
        let mut forms = Vec::new();
        if self.attributes.has("unreversed") {
            let mut att = self.clone();
            att.slots.reverse();
            att.memory = self.memory.map(|position| self.slots.len() - 1 - position);
            for position in 0..self.slots.len() {
                let change =
                    class::at(att.row.classes, position) ^ class::at(self.row.classes, self.slots.len() - 1 - position);
                att.row.classes ^= u64::from(change) << (class::BITS * position);
            }
            (att.syntaxes[1], self.syntaxes[0]) = (false, false);
            forms.push(att);
        }
        forms.push(self);
        for form in &mut forms {
            form.mark(traits::UNUSUAL_ATT, !form.syntaxes[0]);
            form.mark(traits::UNUSUAL_INTEL, !form.syntaxes[1]);
        }
        forms
    }
}
