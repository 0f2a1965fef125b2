//! The targets, and their triples.

use std::fmt;
use std::str::FromStr;

use asmith_core::macho::{Deployment, Platform, Version};

use crate::Error;

pub(crate) const ONLY_MACHO_TARGETS: &str = "asmith writes Mach-O for x86_64 and arm64 only";

/// An instruction set, with the size of its addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Architecture {
    /// x86-64.
    X86_64,
    /// 32-bit x86.
    I686,
    /// AArch64, little-endian.
    AArch64,
    /// RV64, little-endian.
    RiscV64,
}

/// The format of an object file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// ELF, as GNU as writes it.
    Elf,
    /// Mach-O, as Apple's assembler writes it.
    MachO,
}

/// An architecture and an object format. Parse one from a triple such as `aarch64-linux-gnu` or `arm64-apple-macos11`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    architecture: Architecture,
    apple: Option<Apple>,
}

/// One of Apple's systems, and the oldest release to run on if the triple has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Apple {
    platform: &'static Platform,
    release: Option<Version>,
}

impl Target {
    /// The ELF target for an architecture.
    pub const fn elf(architecture: Architecture) -> Self {
        Self { architecture, apple: None }
    }

    /// The Mach-O target for an architecture, on macOS 11 and later. Only x86-64 and AArch64 have one.
    pub const fn macho(architecture: Architecture) -> Self {
        Self { architecture, apple: Some(Apple { platform: Platform::MACOS, release: Some(Version::new(11, 0, 0)) }) }
    }

    /// The target that this program runs on, if asmith has it.
    pub fn host() -> Option<Self> {
        let system = if cfg!(target_os = "macos") { "macos11" } else { std::env::consts::OS };
        format!("{}-{system}", std::env::consts::ARCH).parse().ok()
    }

    /// The architecture.
    pub fn architecture(self) -> Architecture {
        self.architecture
    }

    /// The object format.
    pub fn format(self) -> Format {
        if self.apple.is_some() { Format::MachO } else { Format::Elf }
    }

    /// The system that a Mach-O object says it is for, unless its source or a flag names another.
    pub(crate) fn deployment(self) -> Option<Deployment> {
        let Apple { platform, release } = self.apple?;
        Some(Deployment::of_release(platform, release?, self.architecture == Architecture::AArch64))
    }

    /// What a flag such as `-mmacosx-version-min=12.0` asks for. `None` for any other flag, and for ELF.
    pub(crate) fn deployment_flag(self, flag: &str) -> Result<Option<Deployment>, Error> {
        let parts = flag.strip_prefix("-m").and_then(|flag| flag.split_once("-version-min="));
        let Some((system, release)) = parts.filter(|_| self.apple.is_some()) else { return Ok(None) };
        let (system, environment) = system.split_once('-').unwrap_or((system, ""));
        let apple = Apple::parse(&format!("{system}{release}"), environment).filter(|apple| apple.release.is_some());
        let apple = apple.ok_or_else(|| Error::general(format!("invalid system or version in `{flag}'")))?;
        Ok(Self { apple: Some(apple), ..self }.deployment())
    }
}

impl Apple {
    /// `system` is such as `macos11.3` or `darwin20`, and `environment` such as `simulator` or nothing.
    fn parse(system: &str, environment: &str) -> Option<Self> {
        let (name, digits) = system.split_at(system.find(|c: char| c.is_ascii_digit()).unwrap_or(system.len()));
        let mut release = if digits.is_empty() { None } else { Some(Version::parse(digits)?) };
        let name = match name {
            "darwin" => {
                release = release.and_then(macos_with_kernel);
                "macos"
            }
            "macosx" => "macos",
            "iphoneos" => "ios",
            "visionos" => "xros",
            _ => name,
        };
        let triple = (name, if environment == "sim" { "simulator" } else { environment });
        let platform = Platform::ALL.iter().find(|platform| platform.triple == triple)?;
        Some(Self { platform, release: release.filter(|release| release.parts().0 != 0) })
    }
}

/// The release of macOS that has this version of Darwin.
fn macos_with_kernel(darwin: Version) -> Option<Version> {
    Some(match darwin.parts().0 {
        ..4 => return None,
        major @ ..20 => Version::new(10, (major - 4) as u8, 0),
        major @ ..25 => Version::new(major - 9, 0, 0),
        major => Version::new(major.checked_add(1)?, 0, 0),
    })
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(triple: &str) -> Result<Self, Error> {
        let refuse = |what: &str, name: &str| {
            Error::general(format!(
                "{what} `{name}' is not supported; the targets are x86_64, i686, aarch64 and riscv64 for ELF, \
                 and x86_64 and arm64 for Mach-O"
            ))
        };
        let mut parts = triple.split('-');
        let architecture = match parts.next().unwrap_or_default() {
            "x86_64" | "amd64" => Architecture::X86_64,
            "i386" | "i486" | "i586" | "i686" | "x86" => Architecture::I686,
            "aarch64" | "arm64" => Architecture::AArch64,
            "riscv64" | "riscv64gc" | "riscv64imac" | "riscv64a23" => Architecture::RiscV64,
            other => return Err(refuse("the architecture", other)),
        };
        let parts: Vec<_> = parts.collect();
        let is_apples = |part: &&str| matches!(*part, "apple" | "macho") || Apple::parse(part, "").is_some();
        if let Some(first) = parts.iter().position(is_apples) {
            let mut rest = parts[first..].iter().copied().filter(|&part| part != "apple" && part != "macho");
            let (system, environment) = (rest.next().unwrap_or("darwin"), rest.next().unwrap_or_default());
            let apple =
                Apple::parse(system, environment).ok_or_else(|| refuse("the system", &parts[first..].join("-")))?;
            return match architecture {
                Architecture::X86_64 | Architecture::AArch64 => Ok(Self { architecture, apple: Some(apple) }),
                _ => Err(Error::general(ONLY_MACHO_TARGETS)),
            };
        }
        for part in parts {
            if ["x32", "ilp32"].iter().any(|abi| part.ends_with(abi)) {
                return Err(refuse("the ABI", part));
            }
            if ["windows", "w64", "mingw", "cygwin", "uefi", "msvc", "pe", "darwin", "macos", "ios"]
                .iter()
                .any(|system| part.starts_with(system))
            {
                return Err(refuse("the system", part));
            }
        }
        Ok(Self::elf(architecture))
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.architecture {
            Architecture::X86_64 => "x86_64",
            Architecture::I686 => "i686",
            Architecture::AArch64 if self.apple.is_some() => "arm64",
            Architecture::AArch64 => "aarch64",
            Architecture::RiscV64 => "riscv64",
        })?;
        let Some(Apple { platform, release }) = self.apple else { return f.write_str("-linux-gnu") };
        let (system, environment) = platform.triple;
        write!(f, "-apple-{system}")?;
        release.map_or(Ok(()), |release| write!(f, "{release}"))?;
        if environment.is_empty() { Ok(()) } else { write!(f, "-{environment}") }
    }
}
