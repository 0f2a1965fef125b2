//! What the ISA string of a range of code means for its text.

use hashbrown::HashMap;

use crate::dis::code::bits::COMPRESSED_NOP;
use crate::dis::code::blocks::Room;
use crate::{Decoder, Instruction};

/// The extensions of a range of code.
pub(super) struct Extensions<'a> {
    pub isa: &'a [u8],
    pub decoder: Decoder,
    pub has_compression: bool,
    /// Landing pads make `tail` use another register.
    pub has_landing_pads: bool,
    /// By word: the instructions with a relocated number that have been decoded. Most numbers are zero.
    pub relocatable: HashMap<u32, Option<Instruction>>,
    /// By the word of a [typical](crate::Branch::typical) branch: its text up to its target.
    pub branches: HashMap<u32, Option<(Vec<u8>, Room)>>,
}

impl<'a> Extensions<'a> {
    pub fn new(isa: &'a [u8]) -> Self {
        let text = String::from_utf8_lossy(isa);
        let mut parts = text.split('_');
        let mut known = parts.next().unwrap_or_default().to_owned();
        // What an unknown extension adds will not decode, but the rest still does.
        let decoder = Decoder::new(&text).or_else(|_| {
            for longer in parts {
                known = Some(format!("{known}_{longer}")).filter(|isa| Decoder::new(isa).is_ok()).unwrap_or(known);
            }
            Decoder::new(&known)
        });
        let decoder = decoder.unwrap_or_else(|_| Decoder::for_all_extensions(64));
        let has_compression = decoder.decode_loosely(&COMPRESSED_NOP).is_some();
        let (relocatable, branches) = Default::default();
        Self { isa, decoder, has_compression, has_landing_pads: text.contains("_zicfilp"), relocatable, branches }
    }
}
