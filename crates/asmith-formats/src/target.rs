//! The targets, and their triples.

use std::fmt;
use std::str::FromStr;

use asmith_core::FormatKind;
use asmith_syntax::Error;
use asmith_syntax::handle::Family;
use object::elf;

use crate::coff::Toolchain;
use crate::macho::{Deployment, Platform, Version};

pub const ONLY_COFF_TARGETS: &str = "asmith writes COFF for x86_64, i686 and aarch64 only";
pub const ONLY_MACHO_TARGETS: &str = "asmith writes Mach-O for x86_64 and arm64 only";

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
    /// RV32, little-endian.
    RiscV32,
}

impl Architecture {
    /// The instruction set, whatever the size of its addresses.
    #[doc(hidden)]
    pub fn family(self) -> Family {
        match self {
            Self::X86_64 | Self::I686 => Family::X86,
            Self::AArch64 => Family::Aarch64,
            Self::RiscV64 | Self::RiscV32 => Family::RiscV,
        }
    }
}

/// The format of an object file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// ELF, as GNU as writes it.
    Elf,
    /// Mach-O, as Apple's assembler writes it.
    MachO,
    /// COFF, for Windows and UEFI.
    Coff,
}

/// An architecture and an object format. Parse one from a triple such as `aarch64-linux-gnu` or `arm64-apple-macos11`.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Target {
    architecture: Architecture,
    /// The extensions that the first part of a RISC-V triple names, such as `imac`. Empty if it names none.
    extensions: &'static str,
    system: System,
    /// The name of the system, where a compiler's macros tell it from others whose objects are the same.
    name: &'static str,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum System {
    /// Linux, a BSD, bare metal or any other system that marks nothing in its objects.
    Elf,
    FreeBsd,
    Apple(Apple),
    Windows(Toolchain),
}

/// One of Apple's systems, and the oldest release to run on if the triple has one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Apple {
    platform: &'static Platform,
    release: Option<Version>,
}

/// What may follow `riscv64` in a triple, and the extensions of `-march` that it stands for.
const RISCV_EXTENSIONS: [(&str, &str); 12] = [
    ("i", "i"),
    ("im", "im"),
    ("ima", "ima"),
    ("imc", "imc"),
    ("imac", "imac"),
    ("imafc", "imafc"),
    ("imafdc", "gc"),
    ("g", "g"),
    ("gc", "gc"),
    ("e", "e"),
    ("em", "em"),
    ("emc", "emc"),
];

/// The systems whose objects are ELF, without their release numbers. `elf` itself stands for any other.
const ELF_SYSTEMS: &str = "aros cloudabi dragonfly eabi elf emerald espidf fuchsia gnu haiku helenos hermit hurd \
    illumos kmc l4re linux lynxos managarm minix motor netbsd nintendo none nto nuttx openbsd qnx redox rtems serenity \
    sgx solaris teeos trusty unikraft vxworks xous zephyr zkvm android";

/// The systems for which a compiler has macros of their own. Android's triples name Linux too.
const NAMED_SYSTEMS: [&str; 10] =
    ["android", "linux", "freebsd", "netbsd", "openbsd", "dragonfly", "illumos", "solaris", "cygwin", "uefi"];

/// The vendors that triples have, and that say nothing of the system.
const VENDORS: [&str; 2] = ["unknown", "pc"];

impl Target {
    /// The ELF target for an architecture.
    pub const fn elf(architecture: Architecture) -> Self {
        Self { architecture, extensions: "", system: System::Elf, name: "linux" }
    }

    /// The Mach-O target for an architecture, on macOS 11 and later. Only x86-64 and AArch64 have one.
    pub const fn macho(architecture: Architecture) -> Self {
        let apple = Apple { platform: Platform::MACOS, release: Some(Version::new(11, 0, 0)) };
        Self { system: System::Apple(apple), name: "", ..Self::elf(architecture) }
    }

    /// The COFF target for an architecture, with Microsoft's conventions. RISC-V has none.
    pub const fn coff(architecture: Architecture) -> Self {
        Self { system: System::Windows(Toolchain::Msvc), name: "", ..Self::elf(architecture) }
    }

    /// Whose tools a COFF object is for.
    #[doc(hidden)]
    pub fn toolchain(self) -> Option<Toolchain> {
        if let System::Windows(toolchain) = self.system { Some(toolchain) } else { None }
    }

    /// Whether the triple names this system.
    #[doc(hidden)]
    pub fn system_is(self, name: &str) -> bool {
        self.name == name
    }

    /// The format, as a type that must be matched in full.
    #[doc(hidden)]
    pub fn format_kind(self) -> FormatKind {
        match self.format() {
            Format::Elf => FormatKind::Elf,
            Format::MachO => FormatKind::MachO,
            Format::Coff => FormatKind::Coff,
        }
    }

    /// The target that this program runs on, if asmith has it.
    pub fn host() -> Option<Self> {
        let system = match std::env::consts::OS {
            "macos" => "macos11",
            "windows" if cfg!(target_abi = "llvm") => "windows-gnullvm",
            "windows" if cfg!(target_env = "gnu") => "windows-gnu",
            system => system,
        };
        format!("{}-{system}", std::env::consts::ARCH).parse().ok()
    }

    /// The architecture.
    pub fn architecture(self) -> Architecture {
        self.architecture
    }

    /// The same system with another architecture, as `--32` and `--64` ask for.
    #[must_use]
    pub fn with_architecture(self, architecture: Architecture) -> Self {
        if architecture == self.architecture { self } else { Self { architecture, extensions: "", ..self } }
    }

    /// The object format.
    pub fn format(self) -> Format {
        match self.system {
            System::Elf | System::FreeBsd => Format::Elf,
            System::Apple(_) => Format::MachO,
            System::Windows(_) => Format::Coff,
        }
    }

    /// The `-march` flag that the triple stands for, if it names extensions as `riscv64imac` does.
    pub fn march_flag(self) -> Option<String> {
        let xlen = if self.architecture == Architecture::RiscV32 { 32 } else { 64 };
        match self.extensions {
            "" => None,
            "a23" => Some("-march=rva23u64".to_owned()),
            // Compilers count these two as part of the base, as the manual did before 2019.
            letters if !letters.starts_with('g') => Some(format!("-march=rv{xlen}{letters}_zicsr_zifencei")),
            letters => Some(format!("-march=rv{xlen}{letters}")),
        }
    }

    /// `EI_OSABI` of an ELF object that uses none of GNU's extensions.
    #[doc(hidden)]
    pub fn os_abi(self) -> u8 {
        if self.system == System::FreeBsd { elf::ELFOSABI_FREEBSD } else { elf::ELFOSABI_NONE }
    }

    /// The system that a Mach-O object says it is for, unless its source or a flag names another.
    #[doc(hidden)]
    pub fn deployment(self) -> Option<Deployment> {
        let System::Apple(Apple { platform, release }) = self.system else { return None };
        Some(Deployment::of_release(platform, release?, self.architecture == Architecture::AArch64))
    }

    /// What a flag such as `-mmacosx-version-min=12.0` asks for. `None` for any other flag, and for other formats.
    #[doc(hidden)]
    pub fn deployment_flag(self, flag: &str) -> Result<Option<Deployment>, Error> {
        let parts = flag.strip_prefix("-m").and_then(|flag| flag.split_once("-version-min="));
        let Some((system, release)) = parts.filter(|_| self.format() == Format::MachO) else { return Ok(None) };
        let (system, environment) = system.split_once('-').unwrap_or((system, ""));
        let apple = Apple::parse(&format!("{system}{release}"), environment).filter(|apple| apple.release.is_some());
        let apple = apple.ok_or_else(|| Error::general(format!("invalid system or version in `{flag}'")))?;
        Ok(Self { system: System::Apple(apple), ..self }.deployment())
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

/// Targets whose objects are the same are equal.
impl PartialEq for Target {
    fn eq(&self, other: &Self) -> bool {
        (self.architecture, self.extensions, self.system) == (other.architecture, other.extensions, other.system)
    }
}

impl std::hash::Hash for Target {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        (self.architecture, self.extensions, self.system).hash(state);
    }
}

impl FromStr for Target {
    type Err = Error;

    fn from_str(triple: &str) -> Result<Self, Error> {
        let (first, rest) = triple.split_once('-').unwrap_or((triple, ""));
        let (architecture, extensions) = parse_architecture(first).ok_or_else(|| refuse("the architecture", first))?;
        let system = System::parse(rest)?;
        let is_named = |name: &&str| rest.split('-').any(|part| without_release(part) == *name);
        let is_bare = system == System::Elf && rest.split('-').all(|part| part.is_empty() || VENDORS.contains(&part));
        let name = NAMED_SYSTEMS.into_iter().find(is_named).unwrap_or(if is_bare { "linux" } else { "" });
        match (system, architecture) {
            (System::Apple(_), Architecture::I686 | Architecture::RiscV64 | Architecture::RiscV32) => {
                Err(Error::general(ONLY_MACHO_TARGETS))
            }
            (System::Windows(_), Architecture::RiscV64 | Architecture::RiscV32) => {
                Err(Error::general(ONLY_COFF_TARGETS))
            }
            // LLVM is the only reference for Windows on Arm.
            (System::Windows(Toolchain::Gnu), Architecture::AArch64) => {
                Ok(Self { architecture, extensions, system: System::Windows(Toolchain::GnuLlvm), name })
            }
            _ => Ok(Self { architecture, extensions, system, name }),
        }
    }
}

fn parse_architecture(name: &str) -> Option<(Architecture, &'static str)> {
    Some(match name {
        "x86_64" | "amd64" => (Architecture::X86_64, ""),
        "i386" | "i486" | "i586" | "i686" | "x86" => (Architecture::I686, ""),
        "aarch64" | "arm64" => (Architecture::AArch64, ""),
        "riscv64" => (Architecture::RiscV64, ""),
        "riscv32" => (Architecture::RiscV32, ""),
        "riscv64a23" => (Architecture::RiscV64, "a23"),
        _ => {
            let letters = name.strip_prefix("riscv64").or(name.strip_prefix("riscv32"))?;
            (
                if name.starts_with("riscv32") { Architecture::RiscV32 } else { Architecture::RiscV64 },
                RISCV_EXTENSIONS.iter().find(|(known, _)| *known == letters)?.1,
            )
        }
    })
}

impl System {
    /// `text` is all of a triple after its architecture. Any of vendor, system and environment may be missing.
    fn parse(text: &str) -> Result<Self, Error> {
        let parts: Vec<_> = text.split('-').filter(|part| !part.is_empty()).collect();
        let is_apples = |part: &&str| matches!(*part, "apple" | "macho") || Apple::parse(part, "").is_some();
        if let Some(first) = parts.iter().position(is_apples) {
            let mut rest = parts[first..].iter().copied().filter(|&part| part != "apple" && part != "macho");
            let (system, environment) = (rest.next().unwrap_or("darwin"), rest.next().unwrap_or_default());
            let apple = Apple::parse(system, environment);
            return apple.map(Self::Apple).ok_or_else(|| refuse("the system", &parts[first..].join("-")));
        }
        if let Some(abi) = parts.iter().find(|part| part.ends_with("x32") || part.ends_with("ilp32")) {
            return Err(refuse("the ABI", abi));
        }
        let has = |system: &str| parts.iter().any(|part| without_release(part) == system);
        if ["windows", "win", "mingw", "cygwin", "msys", "uefi", "msvc", "pe", "coff"].into_iter().any(has)
            && !has("elf")
        {
            return Ok(Self::Windows(match has("gnullvm") {
                true => Toolchain::GnuLlvm,
                false if ["gnu", "mingw", "cygwin", "cygnus", "msys", "pe"].into_iter().any(has) => Toolchain::Gnu,
                false => Toolchain::Msvc,
            }));
        }
        // `gnu` is also an environment, which any system may have.
        let is_gnu_alone =
            |system: &&str| *system != "gnu" || parts.iter().all(|part| part == system || VENDORS.contains(part));
        if has("freebsd") || has("kfreebsd") {
            Ok(Self::FreeBsd)
        } else if ELF_SYSTEMS.split(' ').filter(is_gnu_alone).any(has)
            || parts.iter().all(|part| VENDORS.contains(part))
        {
            Ok(Self::Elf)
        } else {
            Err(refuse("the system", text))
        }
    }
}

/// `freebsd` of `freebsd14.1`.
fn without_release(system: &str) -> &str {
    system.trim_end_matches(|letter: char| letter.is_ascii_digit() || letter == '.')
}

fn refuse(what: &str, name: &str) -> Error {
    Error::general(format!(
        "{what} `{name}' is not supported; the targets are x86_64, i686, aarch64, riscv32 and riscv64 for ELF, \
         x86_64 and arm64 for Mach-O, and x86_64, i686 and aarch64 for COFF"
    ))
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self.architecture {
            Architecture::X86_64 => "x86_64",
            Architecture::I686 => "i686",
            Architecture::AArch64 if self.format() == Format::MachO => "arm64",
            Architecture::AArch64 => "aarch64",
            Architecture::RiscV64 => "riscv64",
            Architecture::RiscV32 => "riscv32",
        })?;
        f.write_str(self.extensions)?;
        match self.system {
            System::Elf => f.write_str("-linux-gnu"),
            System::FreeBsd => f.write_str("-unknown-freebsd"),
            System::Windows(Toolchain::Gnu) => f.write_str("-w64-mingw32"),
            System::Windows(Toolchain::GnuLlvm) => f.write_str("-pc-windows-gnullvm"),
            System::Windows(Toolchain::Msvc) => f.write_str("-pc-windows-msvc"),
            System::Apple(Apple { platform, release }) => {
                let (system, environment) = platform.triple;
                write!(f, "-apple-{system}")?;
                release.map_or(Ok(()), |release| write!(f, "{release}"))?;
                if environment.is_empty() { Ok(()) } else { write!(f, "-{environment}") }
            }
        }
    }
}
