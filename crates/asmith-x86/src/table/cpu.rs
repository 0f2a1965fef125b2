//! Which features are on, as `-march` and `.arch` choose them.

use asmith_core::nearest;
use asmith_core::{Error, Result, error, lossy};

use crate::request::Mode;
use crate::table::register::{Bank, presence};
use crate::table::row::{Row, Space};
use crate::table::{FEATURE_KINDS, FEATURES, IMPLIED};

/// The kinds of names in `isa/cpus.def`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Extension,
    Optional,
    Hidden,
    Processor,
}

/// A set of features.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu {
    enabled: [u64; 4],
    /// The features that `-march` or `.arch` has asked for, rather than those on by default.
    asked: [u64; 4],
    /// The longest vector allowed, as EVEX.L'L.
    longest_vector: u8,
    /// Whether a processor was named, which makes it the one to tune for.
    pub is_named: bool,
}

fn find(name: &[u8], kinds: &[Kind]) -> Option<usize> {
    FEATURES.get(name).map(|number| number as usize).filter(|&number| kinds.contains(&FEATURE_KINDS[number]))
}

fn contains(set: &[u64; 4], number: u8) -> bool {
    set[usize::from(number / 64)] >> (number % 64) & 1 != 0
}

const SWITCHABLE: [Kind; 2] = [Kind::Extension, Kind::Optional];

impl Cpu {
    /// Every feature, even those that are off by default.
    pub const EVERYTHING: Self = Self { enabled: [u64::MAX; 4], asked: [0; 4], longest_vector: 2, is_named: false };

    pub fn by_default() -> Self {
        let mut cpu = Self::EVERYTHING;
        for (number, _) in FEATURE_KINDS.iter().enumerate().filter(|&(_, &kind)| kind == Kind::Optional) {
            cpu.enabled[number / 64] &= !(1 << (number % 64));
        }
        cpu
    }

    pub fn named(name: &[u8]) -> Result<Self> {
        if name == b"default" {
            return Ok(Self::by_default());
        }
        let number = find(name, &[Kind::Processor]).ok_or_else(|| unknown("architecture", name, &[Kind::Processor]))?;
        Ok(Self { enabled: IMPLIED[number], asked: IMPLIED[number], longest_vector: 2, is_named: true })
    }

    /// Applies `avx2`, `noavx2` or `avx10.1/256`.
    pub fn switch(&mut self, text: &[u8]) -> Result<()> {
        let mut parts = text.splitn(2, |&byte| byte == b'/');
        let name = parts.next().unwrap_or_default();
        if let Some(number) = find(name, &SWITCHABLE) {
            self.enabled = std::array::from_fn(|word| self.enabled[word] | IMPLIED[number][word]);
            self.asked = std::array::from_fn(|word| self.asked[word] | IMPLIED[number][word]);
            self.longest_vector = match parts.next() {
                None if name.starts_with(b"avx") => 2,
                None => self.longest_vector,
                Some(b"128") if name.starts_with(b"avx10") => 0,
                Some(b"256") if name.starts_with(b"avx10") => 1,
                Some(b"512") if name.starts_with(b"avx10") => 2,
                Some(_) => return Err(error!("unrecognized vector size in `{}'", lossy(text))),
            };
            return Ok(());
        }
        let root: &[u8] = match text.strip_prefix(b"no").unwrap_or_default() {
            b"87" => b"8087",
            b"sse4" => b"sse4.1",
            b"avx10.1" => b"avx512f",
            other => other,
        };
        let root = find(root, &SWITCHABLE).ok_or_else(|| unknown("architecture extension", text, &SWITCHABLE))?;
        // AVX brings SSE with it, but can do without.
        let spared = find(b"avx", &SWITCHABLE).filter(|_| text.starts_with(b"noss") || text == b"nofxsr");
        for (number, implied) in IMPLIED.iter().enumerate() {
            if contains(implied, root as u8) && !spared.is_some_and(|avx| contains(implied, avx as u8)) {
                self.enabled[number / 64] &= !(1 << (number % 64));
            }
        }
        Ok(())
    }

    /// Whether everything is on that is on by default.
    pub fn is_unrestricted(&self) -> bool {
        Self::by_default().enabled.iter().zip(self.enabled).all(|(default, enabled)| default & !enabled == 0)
    }

    pub fn was_asked_for(&self, name: &str) -> bool {
        FEATURES.get(name.as_bytes()).is_some_and(|number| contains(&self.asked, number as u8))
    }

    /// Whether `-march` or `.arch` has asked for the feature of `row`.
    #[inline]
    pub fn has_asked_for(&self, row: &Row) -> bool {
        contains(&self.asked, row.features[0]) && self.runs(row)
    }

    /// Whether anything but the default is in force.
    #[inline]
    pub fn has_asked(&self) -> bool {
        self.asked != [0; 4]
    }

    pub fn has(&self, name: &str) -> bool {
        FEATURES.get(name.as_bytes()).is_some_and(|number| contains(&self.enabled, number as u8))
    }

    #[inline]
    pub fn runs(&self, row: &Row) -> bool {
        let [first, second, third, instead] = row.features.map(|number| contains(&self.enabled, number));
        (first | instead) & second & third & (row.length <= self.longest_vector || row.space != Space::Evex)
    }

    /// The name of a feature that `row` lacks, and whether `.arch` can switch it on by that name.
    pub fn missing_feature(&self, row: &Row) -> Option<(&'static str, bool)> {
        let number = usize::from(*row.features.iter().find(|&&number| !contains(&self.enabled, number))?);
        Some((FEATURES.name(number), SWITCHABLE.contains(&FEATURE_KINDS[number])))
    }

    /// The bits of [`presence`] that are missing, so that the registers which need them do not exist.
    pub fn absent_registers(&self, mode: Mode) -> u32 {
        let bank = |bank: Bank| 1 << bank as u32;
        let conditions = [
            (mode == Mode::Bits64, presence::LONG_MODE),
            (self.has("apx_f"), presence::APX),
            (self.has("avx512f"), presence::AVX512 | bank(Bank::Mask)),
            (self.has("avx512f") && self.longest_vector >= 2, bank(Bank::Zmm)),
            (self.has("avx") && self.longest_vector >= 1, bank(Bank::Ymm)),
            (self.has("sse") || self.has("avx"), bank(Bank::Xmm)),
            (self.has("mmx"), bank(Bank::Mmx)),
            (self.has("8087"), bank(Bank::Float)),
            (self.has("mpx"), bank(Bank::Bound)),
            (self.has("amx_tile"), bank(Bank::Tile)),
            (self.has("386"), bank(Bank::Dword) | bank(Bank::Control) | bank(Bank::Debug) | bank(Bank::Test)),
            (false, bank(Bank::Unwind)),
        ];
        conditions.iter().filter(|(is_there, _)| !is_there).fold(0, |absent, (_, bits)| absent | bits)
    }
}

#[cold]
fn unknown(what: &str, name: &[u8], kinds: &[Kind]) -> Error {
    let known = FEATURES.iter().filter(|&(_, number)| kinds.contains(&FEATURE_KINDS[number as usize]));
    error!("no such {what}: `{}'", lossy(name)).suggesting(nearest(name, known.map(|(name, _)| name)))
}
