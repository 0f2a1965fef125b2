//! The command-line flags, and the settings that `.option` changes.

use asmith_core::{Error, Result, error};

use crate::settings::abi::Abi;
use crate::settings::arch::IsaSpec;

const DEFAULT_ARCH: &str = "rv64gc";

/// The minor numbers of the privileged specifications 1.x that can be named.
pub(crate) const PRIVILEGED_SPECS: std::ops::RangeInclusive<u32> = 10..=13;
pub(crate) const PRIVILEGED_SPEC_HELP: &str = "expected 1.10, 1.11, 1.12 or 1.13";
const DEFAULT_PRIVILEGED_SPEC: u32 = 11;

/// What holds for a whole object.
#[derive(Clone, Debug)]
pub(crate) struct Flags {
    pub arch: String,
    pub isa_spec: IsaSpec,
    pub privileged_spec: u32,
    pub abi: Option<Abi>,
    /// The width of registers that the ABI's name says.
    pub abi_xlen: Option<u8>,
    /// Whether `.riscv.attributes` is written even without an `.attribute`.
    pub writes_attributes: bool,
}

/// What `.option push` saves, besides the architecture.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Switches {
    pub relax: bool,
    pub pic: bool,
    pub checks_csrs: bool,
}

impl Default for Switches {
    fn default() -> Self {
        Self { relax: true, pic: false, checks_csrs: false }
    }
}

impl Default for Flags {
    fn default() -> Self {
        Self {
            arch: DEFAULT_ARCH.into(),
            isa_spec: IsaSpec::default(),
            privileged_spec: DEFAULT_PRIVILEGED_SPEC,
            abi: None,
            abi_xlen: None,
            writes_attributes: true,
        }
    }
}

impl Flags {
    /// Returns false if `flag` is not one of RISC-V's.
    pub fn take(&mut self, flag: &str, switches: &mut Switches) -> Result<bool> {
        let flag = flag.strip_prefix("--").or(flag.strip_prefix('-')).unwrap_or_default();
        match flag.split_once('=').map_or((flag, None), |(name, value)| (name, Some(value))) {
            ("march", Some(arch)) => self.arch = arch.into(),
            ("mabi", Some(name)) => (self.abi, self.abi_xlen) = Some(Abi::parse(name)?).unzip(),
            ("misa-spec", Some(name)) => self.isa_spec = isa_spec(name)?,
            ("mpriv-spec", Some(name)) => self.privileged_spec = privileged_spec(name)?,
            ("mrelax" | "mno-relax", None) => switches.relax = flag == "mrelax",
            ("fpic" | "fPIC" | "fno-pic", None) => switches.pic = flag != "fno-pic",
            ("mcsr-check" | "mno-csr-check", None) => switches.checks_csrs = flag == "mcsr-check",
            ("march-attr" | "mno-arch-attr", None) => self.writes_attributes = flag == "march-attr",
            ("mlittle-endian", None) => {}
            ("mbig-endian", None) => return Err(Error::new("big-endian RISC-V is not supported")),
            _ => return Ok(false),
        }
        Ok(true)
    }
}

fn isa_spec(name: &str) -> Result<IsaSpec> {
    match name {
        "2.2" => Ok(IsaSpec::V2_2),
        "20190608" => Ok(IsaSpec::V20190608),
        "20191213" => Ok(IsaSpec::V20191213),
        _ => Err(error!("unknown ISA specification `{name}'").with_help("expected 2.2, 20190608 or 20191213")),
    }
}

fn privileged_spec(name: &str) -> Result<u32> {
    PRIVILEGED_SPECS
        .into_iter()
        .find(|minor| name == format!("1.{minor}"))
        .ok_or_else(|| error!("unknown privileged specification `{name}'").with_help(PRIVILEGED_SPEC_HELP))
}
