//! `.attribute`, and the `.riscv.attributes` section.

use std::collections::BTreeMap;

use asmith_core::{Result, error, leb128};
use asmith_formats::Views;
use asmith_syntax::Assembly;
use object::elf;

use crate::settings::arch::Arch;
use crate::settings::options::{Flags, PRIVILEGED_SPEC_HELP, PRIVILEGED_SPECS};

pub(crate) const TAG_ARCH: u32 = 5;
const TAG_PRIVILEGED_MAJOR: u32 = 8;
const TAG_PRIVILEGED_MINOR: u32 = 10;
const TAG_PRIVILEGED_REVISION: u32 = 12;

/// Each may also be written after `Tag_RISCV_`.
pub(crate) const TAG_NAMES: [(&str, u32); 6] = [
    ("stack_align", 4),
    ("arch", TAG_ARCH),
    ("unaligned_access", 6),
    ("priv_spec", TAG_PRIVILEGED_MAJOR),
    ("priv_spec_minor", TAG_PRIVILEGED_MINOR),
    ("priv_spec_revision", TAG_PRIVILEGED_REVISION),
];

const FORMAT_VERSION: u8 = b'A';
const VENDOR: &[u8] = b"riscv\0";
const TAG_FILE: u8 = 1;

/// An odd tag has text, and an even one a number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Attribute {
    Number(u32),
    Text(Vec<u8>),
}

#[derive(Debug, Default)]
pub(crate) struct Attributes {
    /// That of `-march` or `.attribute arch`; `.option` does not change it.
    pub arch: Arch,
    /// What `.attribute` set, by tag.
    pub explicit: BTreeMap<u32, Attribute>,
    /// Whether a privileged instruction or a control register was used.
    pub is_privileged: bool,
}

impl Attributes {
    /// Writes the section, unless the flags turn it off and nothing asked for it.
    pub fn write(&mut self, flags: &Flags, out: &mut Assembly) -> Result<()> {
        if !flags.writes_attributes && self.explicit.is_empty() {
            return Ok(());
        }
        self.explicit.insert(TAG_ARCH, Attribute::Text(self.arch.canonical().into()));
        self.settle_privileged_spec(flags.privileged_spec)?;
        let body = self.encode();
        let with_length =
            |prefix: usize, rest: &[u8]| [&((prefix + 4 + rest.len()) as u32).to_le_bytes(), rest].concat();
        let file = [VENDOR, &[TAG_FILE], &with_length(1, &body)].concat();
        let content = [&[FORMAT_VERSION][..], &with_length(0, &file)].concat();
        out.elf().add_final_section(".riscv.attributes", elf::SHT_RISCV_ATTRIBUTES, content);
        Ok(())
    }

    /// Checks the version that the source gave, or else supplies one if the source needs it.
    fn settle_privileged_spec(&mut self, default_minor: u32) -> Result<()> {
        let number = |tag: u32| if let Some(&Attribute::Number(number)) = self.explicit.get(&tag) { number } else { 0 };
        match [TAG_PRIVILEGED_MAJOR, TAG_PRIVILEGED_MINOR, TAG_PRIVILEGED_REVISION].map(number) {
            [0, 0, 0] if self.is_privileged => {
                self.explicit.insert(TAG_PRIVILEGED_MAJOR, Attribute::Number(1));
                self.explicit.insert(TAG_PRIVILEGED_MINOR, Attribute::Number(default_minor));
            }
            [0, 0, 0] => {}
            [1, minor, 0] if PRIVILEGED_SPECS.contains(&minor) => {}
            [major, minor, revision] => {
                let error =
                    error!("the attributes name an unknown privileged specification, {major}.{minor}.{revision}");
                return Err(error.with_help(PRIVILEGED_SPEC_HELP));
            }
        }
        Ok(())
    }

    /// Zero and empty text are the defaults, and are left out.
    fn encode(&self) -> Vec<u8> {
        let mut body = Vec::new();
        for (&tag, attribute) in &self.explicit {
            match attribute {
                Attribute::Number(number @ 1..) => {
                    leb128::push_unsigned(&mut body, tag.into());
                    leb128::push_unsigned(&mut body, (*number).into());
                }
                Attribute::Text(text) if !text.is_empty() => {
                    leb128::push_unsigned(&mut body, tag.into());
                    body.extend(text.iter().chain(&[0]));
                }
                _ => {}
            }
        }
        body
    }
}
