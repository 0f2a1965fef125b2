//! ISA strings and profiles: what `-march`, `.attribute arch` and `.option arch` take.

use asmith_core::{Error, Result, error};

use crate::settings::extension::{self, ExtensionSet};
use crate::table::EXTENSIONS;

const RVA20: &str = "imafdc_zicsr_zicntr_ziccif_ziccrse_ziccamoa_zicclsm";
const RVA22: &str = "za64rs_zihintpause_zba_zbb_zbs_zic64b_zicbom_zicbop_zicboz_zfhmin_zkt";
const RVB23: &str = "b_zihpm_zihintntl_zicond_zimop_zcmop_zcb_zfa_zawrs_supm";
const RVA23: &str = "v_zvfhmin_zvbb_zvkt";
const SUPERVISOR: &str =
    "svbare_svade_ssccptr_sstvecd_sstvala_sscounterenw_svpbmt_svinval_svnapot_sstc_sscofpmf_ssu64xl";

/// The profiles, with the extensions that gas gives each.
const PROFILES: [(&str, &[&str]); 8] = [
    ("rvi20u32", &["i"]),
    ("rvi20u64", &["i"]),
    ("rva20u64", &[RVA20, "za128rs"]),
    ("rva22u64", &[RVA20, RVA22]),
    ("rva23u64", &[RVA20, RVA22, RVB23, RVA23]),
    ("rvb23u64", &[RVA20, RVA22, RVB23]),
    ("rva23s64", &[RVA20, RVA22, RVB23, RVA23, SUPERVISOR, "ssnpm_sha"]),
    ("rvb23s64", &[RVA20, RVA22, RVB23, SUPERVISOR, "zvfhmin_zvbb_zvkt"]),
];

/// Pairs of extensions that cannot be on together.
const CONFLICTS: [(&str, &str); 5] =
    [("e", "h"), ("zclsd", "zcf"), ("zfinx", "f"), ("zcmp", "zcd"), ("xtheadvector", "zve32x")];

/// The edition of the unprivileged specification, which decides the default versions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum IsaSpec {
    V2_2,
    V20190608,
    #[default]
    V20191213,
}

/// Major and minor.
type Version = (u32, u32);

/// A base, its extensions with all that they imply, and their versions.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Arch {
    pub extensions: ExtensionSet,
    is_32_bit: bool,
    spec: IsaSpec,
    /// The versions that were spelt out. A vendor's extension that is not in the table is only here.
    versions: Vec<(String, Version)>,
}

impl Arch {
    pub fn parse(text: &str, spec: IsaSpec) -> Result<Self> {
        let mut arch = Self { spec, is_32_bit: Self::xlen_of(text) == 32, ..Self::default() };
        arch.add_isa_string(text).map_err(|error| in_string(text, error))?;
        Ok(arch)
    }

    /// The width of a register in bits.
    pub fn xlen(&self) -> u8 {
        if self.is_32_bit { 32 } else { 64 }
    }

    /// The width that an ISA string or a profile names.
    pub fn xlen_of(text: &str) -> u8 {
        if text.starts_with("rv32") || text.starts_with("rvi20u32") { 32 } else { 64 }
    }

    /// Adds one extension, as `.option arch, +name` does.
    pub fn enable(&mut self, text: &str) -> Result<()> {
        let (name, version) = split_version(text)?;
        if matches!(name, "i" | "e" | "g") {
            return Err(error!("cannot add the base `{name}' to an architecture"));
        }
        self.add(name, version)?;
        self.complete()
    }

    /// Removes C and every `Zc*` extension, as `.option norvc` does.
    pub fn disable_compression(&mut self) {
        let is_compressed = |name: &str| name == "c" || name.starts_with("zc");
        for extension in self.extensions.iter().filter(|&extension| is_compressed(extension::name(extension))) {
            self.extensions.remove(extension);
        }
        self.versions.retain(|(name, _)| !is_compressed(name));
    }

    fn add_isa_string(&mut self, text: &str) -> Result<()> {
        if text.bytes().any(|byte| byte.is_ascii_uppercase()) {
            return Err(Error::new("an ISA string cannot contain capital letters"));
        }
        if let Some((name, parts)) = PROFILES.iter().find(|(name, _)| text.starts_with(name)) {
            parts.iter().try_for_each(|part| self.add_list(part))?;
            self.add_list(&text[name.len()..])?;
        } else if let Some(list) = text.strip_prefix("rv64").or(text.strip_prefix("rv32")) {
            if !list.starts_with(['e', 'i', 'g']) {
                return Err(Error::new("the first extension must be `e', `i' or `g'"));
            }
            self.add_list(list)?;
        } else {
            let profiles = PROFILES.map(|(name, _)| name).join(", ");
            return Err(
                Error::new("unknown base or profile").with_help(format!("expected rv32, rv64 or one of {profiles}"))
            );
        }
        self.complete()
    }

    /// Adds single letters, which need no underscore between them, and longer names, which do.
    fn add_list(&mut self, list: &str) -> Result<()> {
        for mut rest in list.split('_') {
            while !rest.is_empty() {
                let length = if rest.starts_with(['z', 's', 'x']) { rest.len() } else { letter_and_version(rest) };
                let (name, version) = split_version(&rest[..length])?;
                match name {
                    "g" => self.add_list("imafd_zicsr_zifencei")?,
                    _ => self.add(name, version)?,
                }
                rest = &rest[length..];
            }
        }
        Ok(())
    }

    fn add(&mut self, name: &str, version: Option<Version>) -> Result<()> {
        let is_plain = name != "pic" && !name.bytes().any(|byte| byte.is_ascii_uppercase());
        match extension::by_name(name).filter(|_| is_plain) {
            Some(extension) => self.extensions.insert(extension),
            None if name.len() > 1 && name.starts_with('x') && version.is_some() => {}
            None => return Err(unknown_extension(name)),
        }
        if let Some(version) = version.filter(|_| self.explicit_version(name).is_none()) {
            self.versions.push((name.into(), version));
        }
        Ok(())
    }

    /// Adds what follows from several facts together, and checks for conflicts.
    fn complete(&mut self) -> Result<()> {
        // Before version 2.1, these two were part of I.
        if self.extensions.has("i") && self.version("i") < Some((2, 1)) {
            self.add_list("zicsr_zifencei")?;
        }
        let set = &mut self.extensions;
        if set.has("c") && set.has("d") {
            set.insert_named("zcd");
        }
        if self.is_32_bit && (set.has("c") || set.has("zce")) && set.has("f") {
            set.insert_named("zcf");
        }
        if let Some((one, other)) = CONFLICTS.iter().find(|(one, other)| set.has(one) && set.has(other)) {
            return Err(error!("the extensions `{one}' and `{other}' conflict"));
        }
        if set.has("zcf") && !self.is_32_bit {
            return Err(Error::new("RV64 does not have the `zcf' extension"));
        }
        if set.has("zvl32b") && !set.has("zve32x") {
            return Err(Error::new("the `zvl*b' extensions need `v' or a `zve*' extension"));
        }
        Ok(())
    }

    fn explicit_version(&self, name: &str) -> Option<Version> {
        self.versions.iter().find(|(known, _)| known == name).map(|&(_, version)| version)
    }

    /// `None` for an extension that the chosen specification does not know by name.
    pub fn version(&self, name: &str) -> Option<Version> {
        self.explicit_version(name).or_else(|| match (self.spec, name) {
            (IsaSpec::V2_2, "i" | "a" | "f" | "d" | "q") | (IsaSpec::V20190608, "a") => Some((2, 0)),
            (IsaSpec::V2_2, "zicsr" | "zifencei") => None,
            _ => EXTENSIONS.get(name.as_bytes()).map(|version| (version >> 8, version & 0xff)),
        })
    }

    /// The ISA string that attributes and mapping symbols hold: every extension in order, with its version.
    pub fn canonical(&self) -> String {
        let mut names: Vec<&str> = self.extensions.iter().map(extension::name).collect();
        let vendors = names.iter().position(|name| name.starts_with('x')).unwrap_or(names.len());
        names.extend(self.versions.iter().map(|(name, _)| &**name).filter(|name| extension::by_name(name).is_none()));
        names[vendors..].sort_unstable();
        let versioned = |name: &str| self.version(name).map(|(major, minor)| format!("{name}{major}p{minor}"));
        format!("rv{}{}", self.xlen(), names.into_iter().filter_map(versioned).collect::<Vec<_>>().join("_"))
    }
}

/// The length of the first character of `text` and of the version after it.
fn letter_and_version(text: &str) -> usize {
    let after_digits = |from: usize| text.len() - text[from..].trim_start_matches(|c: char| c.is_ascii_digit()).len();
    let letter = text.chars().next().map_or(0, char::len_utf8);
    let major = after_digits(letter);
    let has_minor = major > letter && text[major..].starts_with('p') && after_digits(major + 1) > major + 1;
    if has_minor { after_digits(major + 1) } else { major }
}

/// Splits `name`, `name2` or `name2p1`. Version 0.0 is no version.
fn split_version(text: &str) -> Result<(&str, Option<Version>)> {
    fn split_digits(text: &str) -> (&str, &str) {
        text.split_at(text.trim_end_matches(|c: char| c.is_ascii_digit()).len())
    }
    let (name, major, minor) = match split_digits(text) {
        (name, "") => (name, "0", "0"),
        (rest, last) => match rest.strip_suffix('p').map(split_digits) {
            Some((name, major)) if !major.is_empty() => (name, major, last),
            _ => (rest, last, "0"),
        },
    };
    let version = major.parse().ok().zip(minor.parse().ok()).ok_or_else(|| error!("bad version in `{text}'"))?;
    Ok((name, Some(version).filter(|&version| version != (0, 0))))
}

#[cold]
fn unknown_extension(name: &str) -> Error {
    let error = error!("unknown extension `{name}'");
    match asmith_core::nearest(name.as_bytes(), EXTENSIONS.names().filter(|&known| known != "pic")) {
        None if name.starts_with('x') => error.with_help(format!("a vendor's extension needs a version: {name}1p0")),
        nearest => error.suggesting(nearest),
    }
}

#[cold]
fn in_string(text: &str, cause: Error) -> Error {
    let error = error!("{}: {}", asmith_core::lossy(text.as_bytes()), cause.message());
    cause.help().map_or(error.clone(), |help| error.with_help(help))
}
