//! Sets of extensions, and the conditions that rows put on them.

use crate::table::{CONDITIONS, EXTENSIONS, IMPLICATIONS};

/// An index into `EXTENSIONS`, which is in canonical order.
pub(crate) type Extension = u8;

pub(crate) fn by_name(name: &str) -> Option<Extension> {
    EXTENSIONS.find_prefix(name.as_bytes(), name.len()).map(|(index, _)| index as Extension)
}

pub(crate) fn name(extension: Extension) -> &'static str {
    EXTENSIONS.name(usize::from(extension))
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ExtensionSet([u64; 4]);

impl ExtensionSet {
    pub fn contains(&self, extension: Extension) -> bool {
        self.0[usize::from(extension / 64)] >> (extension % 64) & 1 == 1
    }

    pub fn has(&self, name: &str) -> bool {
        by_name(name).is_some_and(|extension| self.contains(extension))
    }

    /// Adds an extension and all that it implies.
    pub fn insert(&mut self, extension: Extension) {
        if self.contains(extension) {
            return;
        }
        self.0[usize::from(extension / 64)] |= 1 << (extension % 64);
        let first = IMPLICATIONS.partition_point(|&(cause, _)| cause < extension);
        for &(_, implied) in IMPLICATIONS[first..].iter().take_while(|&&(cause, _)| cause == extension) {
            self.insert(implied);
        }
    }

    pub fn insert_named(&mut self, name: &str) {
        by_name(name).into_iter().for_each(|extension| self.insert(extension));
    }

    pub fn remove(&mut self, extension: Extension) {
        self.0[usize::from(extension / 64)] &= !(1 << (extension % 64));
    }

    pub fn iter(self) -> impl Iterator<Item = Extension> {
        (0..=Extension::MAX).filter(move |&extension| self.contains(extension))
    }
}

/// Met by both extensions of either pair, where registers have so many bits. 0 stands for any number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Condition(pub [[Extension; 2]; 2], pub u8);

impl Condition {
    pub fn is_met(&self, set: &ExtensionSet) -> bool {
        self.0.iter().any(|pair| pair.iter().all(|&extension| set.contains(extension)))
    }

    pub fn suits(&self, xlen: u8) -> bool {
        self.1 == 0 || self.1 == xlen
    }

    /// The names of what each pair still needs.
    pub fn missing(&self, set: &ExtensionSet) -> Vec<Vec<&'static str>> {
        let missing_of = |pair: &[Extension; 2]| {
            let mut names: Vec<_> = pair.iter().filter(|&&one| !set.contains(one)).map(|&one| name(one)).collect();
            names.dedup();
            names
        };
        let mut alternatives: Vec<_> = self.0.iter().map(missing_of).collect();
        alternatives.dedup();
        alternatives
    }
}

/// What the matcher needs to know of a set of extensions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Features {
    pub extensions: ExtensionSet,
    /// A bit for each entry of `CONDITIONS` that is met.
    conditions: [u64; 4],
    pub xlen: u8,
    /// Whether operands must be looked at before a row is chosen, as on RV32 and with sixteen registers.
    pub is_narrow: bool,
    /// Zfinx.
    pub floats_in_integer_registers: bool,
    /// The base E, which has sixteen integer registers.
    pub embedded: bool,
    pub compressed: bool,
}

const _: () = assert!(CONDITIONS.len() < 255);

impl Features {
    pub fn new(mut extensions: ExtensionSet, xlen: u8, pic: bool) -> Self {
        // RV64E has the instructions of RV64I.
        extensions.insert_named("i");
        if pic {
            extensions.insert_named("pic");
        }
        let mut conditions = [0; 4];
        for (index, condition) in CONDITIONS.iter().enumerate() {
            conditions[index / 64] |= u64::from(condition.is_met(&extensions) && condition.suits(xlen)) << (index % 64);
        }
        Self {
            extensions,
            conditions,
            xlen,
            is_narrow: xlen == 32 || extensions.has("e"),
            floats_in_integer_registers: extensions.has("zfinx"),
            embedded: extensions.has("e"),
            compressed: extensions.has("zca"),
        }
    }

    #[inline]
    pub fn meets(&self, condition: u8) -> bool {
        self.conditions[usize::from(condition / 64)] >> (condition % 64) & 1 == 1
    }
}
