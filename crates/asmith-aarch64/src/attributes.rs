//! The build attributes of `.ARM.attributes`, as "Build Attributes for the Arm 64-bit Architecture" lays them out.

use asmith_core::{Error, Result, error, leb128, lossy};
use asmith_formats::Views;
use asmith_syntax::{Assembly, Cursor, literal};

const SHT_AARCH64_ATTRIBUTES: u32 = 0x7000_0003;
const FORMAT_VERSION: u8 = b'A';

const TAGS: [(&str, &str, u64); 5] = [
    ("aeabi_feature_and_bits", "Tag_Feature_BTI", 0),
    ("aeabi_feature_and_bits", "Tag_Feature_PAC", 1),
    ("aeabi_feature_and_bits", "Tag_Feature_GCS", 2),
    ("aeabi_pauthabi", "Tag_PAuth_Platform", 1),
    ("aeabi_pauthabi", "Tag_PAuth_Schema", 2),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Parameters {
    is_optional: bool,
    has_strings: bool,
}

#[derive(Debug)]
struct Subsection {
    name: Vec<u8>,
    parameters: Parameters,
    /// Each tag with its encoded value.
    attributes: Vec<(u64, Vec<u8>)>,
}

#[derive(Debug, Default)]
pub(crate) struct Attributes {
    subsections: Vec<Subsection>,
    current: usize,
}

/// Whether the next word is the second of `names`, or the number 1.
fn second_of(arguments: &mut Cursor<'_>, names: [&str; 2]) -> Result<bool> {
    let start = *arguments;
    let word = arguments.word();
    let is = |index: usize| word.eq_ignore_ascii_case(names[index].as_bytes()) || word == [b'0' + index as u8];
    if is(0) || is(1) { Ok(is(1)) } else { Err(start.expected(&format!("`{}' or `{}'", names[0], names[1]))) }
}

impl Attributes {
    /// `.aeabi_subsection name[, required|optional, uleb128|ntbs]`
    pub fn subsection(&mut self, arguments: &mut Cursor<'_>) -> Result<()> {
        let name = arguments.symbol_name()?.to_vec();
        let known = self.subsections.iter().position(|subsection| subsection.name == name);
        if let Some(index) = known.filter(|_| arguments.at_end()) {
            self.current = index;
            return Ok(());
        }
        arguments.expect(b',')?;
        let is_optional = second_of(arguments, ["required", "optional"])?;
        arguments.expect(b',')?;
        let parameters = Parameters { is_optional, has_strings: second_of(arguments, ["uleb128", "ntbs"])? };
        let expected = match &name[..] {
            b"aeabi_feature_and_bits" => Parameters { is_optional: true, has_strings: false },
            b"aeabi_pauthabi" => Parameters { is_optional: false, has_strings: false },
            _ => known.map_or(parameters, |index| self.subsections[index].parameters),
        };
        if parameters != expected {
            return Err(error!("subsection `{}' has other parameters", lossy(&name)));
        }
        self.current = known.unwrap_or(self.subsections.len());
        self.subsections.extend(known.is_none().then(|| Subsection { name, parameters, attributes: Vec::new() }));
        Ok(())
    }

    /// `.aeabi_attribute tag, value`
    pub fn attribute(&mut self, arguments: &mut Cursor<'_>, out: &mut Assembly) -> Result<()> {
        let missing = || Error::new("`.aeabi_attribute' needs an `.aeabi_subsection' before it");
        let subsection = self.subsections.get_mut(self.current).ok_or_else(missing)?;
        let start = *arguments;
        let tag = if arguments.skip_blanks().is_ascii_digit() {
            out.constant_expression(arguments)? as u64
        } else {
            let word = arguments.word();
            let known =
                TAGS.iter().find(|(owner, name, _)| (owner.as_bytes(), name.as_bytes()) == (&subsection.name, word));
            known.ok_or_else(|| start.expected(&"a tag of this subsection"))?.2
        };
        arguments.expect(b',')?;
        let mut value = Vec::new();
        if subsection.parameters.has_strings {
            value = literal::string(arguments)?;
            value.push(0);
        } else {
            let number = out.constant_expression(arguments)? as u64;
            if subsection.name == b"aeabi_feature_and_bits" && number > 1 {
                return Err(Error::new("a feature's value must be 0 or 1"));
            }
            leb128::push_unsigned(&mut value, number);
        }
        match subsection.attributes.iter_mut().find(|(known, _)| *known == tag) {
            Some((_, old)) => *old = value,
            None => subsection.attributes.push((tag, value)),
        }
        Ok(())
    }

    pub fn write(&self, out: &mut Assembly) {
        if self.subsections.is_empty() {
            return;
        }
        let section = out.elf().named_section(".ARM.attributes", SHT_AARCH64_ATTRIBUTES, 0);
        out.switch_section(section, 0);
        out.bytes(&[FORMAT_VERSION]);
        for Subsection { name, parameters, attributes } in &self.subsections {
            let mut body = [&name[..], &[0, parameters.is_optional.into(), parameters.has_strings.into()]].concat();
            for (tag, value) in attributes {
                leb128::push_unsigned(&mut body, *tag);
                body.extend(value);
            }
            out.integer(body.len() as i64 + 4, 4);
            out.bytes(&body);
        }
    }
}
