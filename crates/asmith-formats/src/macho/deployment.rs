//! The system that an object is for, and the load command that names it.

use object::macho;

/// `major.minor.update`, packed as load commands have it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub u32);

impl Version {
    pub const fn new(major: u16, minor: u8, update: u8) -> Self {
        Self((major as u32) << 16 | (minor as u32) << 8 | update as u32)
    }

    /// Reads one to three numbers with dots between them.
    pub fn parse(text: &str) -> Option<Self> {
        let mut parts = text.split('.');
        let major = parts.next()?.parse().ok()?;
        let mut next = || parts.next().map_or(Some(0), |part| part.parse().ok());
        let version = Self::new(major, next()?, next()?);
        parts.next().is_none().then_some(version)
    }

    pub const fn parts(self) -> (u16, u8, u8) {
        ((self.0 >> 16) as u16, (self.0 >> 8) as u8, self.0 as u8)
    }
}

impl std::fmt::Display for Version {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.parts() {
            (major, 0, 0) => write!(f, "{major}"),
            (major, minor, 0) => write!(f, "{major}.{minor}"),
            (major, minor, update) => write!(f, "{major}.{minor}.{update}"),
        }
    }
}

/// One of Apple's systems.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Platform {
    /// `PLATFORM_*`.
    pub number: u32,
    /// As `.build_version` has it.
    pub name: &'static str,
    /// The system and the environment of a triple.
    pub triple: (&'static str, &'static str),
    /// The `LC_VERSION_MIN_*` command, and the release from which `LC_BUILD_VERSION` replaces it.
    older_command: Option<(u32, Version)>,
    /// The first release for arm64.
    first_on_arm64: Version,
}

const fn platform(
    number: u32,
    name: &'static str,
    triple: (&'static str, &'static str),
    older_command: Option<(u32, Version)>,
    first_on_arm64: u16,
) -> Platform {
    Platform { number, name, triple, older_command, first_on_arm64: Version::new(first_on_arm64, 0, 0) }
}

const MACOS: Option<(u32, Version)> = Some((macho::LC_VERSION_MIN_MACOSX, Version::new(10, 14, 0)));
const IOS: Option<(u32, Version)> = Some((macho::LC_VERSION_MIN_IPHONEOS, Version::new(12, 0, 0)));
const TVOS: Option<(u32, Version)> = Some((macho::LC_VERSION_MIN_TVOS, Version::new(12, 0, 0)));
const WATCHOS: Option<(u32, Version)> = Some((macho::LC_VERSION_MIN_WATCHOS, Version::new(5, 0, 0)));

impl Platform {
    pub const ALL: &'static [Self] = &[
        platform(1, "macos", ("macos", ""), MACOS, 11),
        platform(2, "ios", ("ios", ""), IOS, 0),
        platform(3, "tvos", ("tvos", ""), TVOS, 0),
        platform(4, "watchos", ("watchos", ""), WATCHOS, 26),
        platform(5, "bridgeos", ("bridgeos", ""), None, 0),
        platform(6, "macCatalyst", ("ios", "macabi"), None, 14),
        platform(7, "iossimulator", ("ios", "simulator"), IOS, 14),
        platform(8, "tvossimulator", ("tvos", "simulator"), TVOS, 14),
        platform(9, "watchossimulator", ("watchos", "simulator"), WATCHOS, 7),
        platform(10, "driverkit", ("driverkit", ""), None, 20),
        platform(11, "xros", ("xros", ""), None, 0),
        platform(12, "xrsimulator", ("xros", "simulator"), None, 0),
    ];
    pub const MACOS: &'static Self = &Self::ALL[0];

    pub fn named(name: &[u8]) -> Option<&'static Self> {
        Self::ALL.iter().find(|platform| platform.name.as_bytes() == name)
    }

    /// The number of its `LC_VERSION_MIN_*` command.
    pub fn older_command(&self) -> Option<u32> {
        self.older_command.map(|(command, _)| command)
    }
}

/// The oldest release that an object runs on, and the SDK that it was built with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Deployment {
    pub platform: &'static Platform,
    pub minimum: Version,
    pub sdk: Version,
    /// Whether it is written as `LC_VERSION_MIN_*`, where the platform has that.
    pub uses_older_command: bool,
}

impl Deployment {
    /// What a triple or a flag asks for: no release from before the processor, in a command that the release reads.
    pub fn of_release(platform: &'static Platform, release: Version, is_arm64: bool) -> Self {
        let minimum = if is_arm64 { release.max(platform.first_on_arm64) } else { release };
        let uses_older_command = platform.older_command.is_some_and(|(_, replaced)| minimum < replaced);
        Self { platform, minimum, sdk: Version::default(), uses_older_command }
    }

    /// The load command's number and its words after the size.
    pub(super) fn command(&self) -> (u32, Vec<u32>) {
        const NO_TOOLS: u32 = 0;
        match self.platform.older_command().filter(|_| self.uses_older_command) {
            Some(command) => (command, vec![self.minimum.0, self.sdk.0]),
            None => (macho::LC_BUILD_VERSION, vec![self.platform.number, self.minimum.0, self.sdk.0, NO_TOOLS]),
        }
    }
}
