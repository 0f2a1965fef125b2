//! The control and status registers.

use asmith_core::{Error, error};

use crate::settings::extension::ExtensionSet;
use crate::table::{CONDITIONS, CSR_NAMES, CSRS};

/// The number of the register called `name`. Like gas, this knows lower case only.
pub(crate) fn number(name: &[u8]) -> Option<u16> {
    CSRS.get(name).filter(|_| !name.iter().any(u8::is_ascii_uppercase)).map(|value| value as u16)
}

/// The usual name of a register, if it has one.
pub(crate) fn name(number: u16) -> Option<&'static str> {
    index(number).map(|index| CSRS.name(index))
}

/// The index into `CSRS` of a register's usual name.
fn index(number: u16) -> Option<usize> {
    CSR_NAMES.binary_search_by_key(&number, |&(number, _)| number).ok().map(|at| CSR_NAMES[at].1.into())
}

/// What `.option csr-check` finds wrong with the `csr*` instruction `word`.
pub(crate) fn complaints(word: u32, extensions: &ExtensionSet, xlen: u8) -> impl Iterator<Item = Error> + use<> {
    let number = (word >> 20) as u16;
    let name = name(number).map_or_else(|| format!("{number:#x}"), String::from);
    let missing = index(number).and_then(|index| match CONDITIONS.get(CSRS.value(index) as usize >> 16) {
        Some(condition) if condition.is_met(extensions) => None,
        Some(condition) => Some(condition.missing(extensions)[0].join("' and `")),
        None => (xlen != 32).then(|| "rv32i".into()),
    });
    // Setting or clearing no bits is not a write. The top two bits of a read-only register's number are set.
    let is_write = word >> 12 & 3 == 1 || word >> 15 & 0x1f != 0;
    let read_only = (is_write && number >> 10 == 3).then(|| error!("read-only CSR `{name}' is written"));
    missing.map(|missing| error!("invalid CSR `{name}', needs `{missing}' extension")).into_iter().chain(read_only)
}
