//! What Cargo tells a build script through the environment.

use std::env::var;
use std::sync::OnceLock;

use asmith::build::Project;
use asmith::{Architecture, Target};

use crate::Error;

/// Rust's names of features, beside a C compiler's where they differ. Those of AArch64 are all that count.
const X86_NAMES: [(&str, &str); 3] = [("bmi1", "bmi"), ("pclmulqdq", "pclmul"), ("rdrand", "rdrnd")];
const AARCH64_NAMES: [(&str, &str); 16] = [
    ("crc", "crc"),
    ("lse", "lse"),
    ("rdm", "rdma"),
    ("aes", "aes"),
    ("sha2", "sha2"),
    ("sha3", "sha3"),
    ("sm4", "sm4"),
    ("dotprod", "dotprod"),
    ("fp16", "fp16"),
    ("fhm", "fp16fml"),
    ("rcpc", "rcpc"),
    ("i8mm", "i8mm"),
    ("bf16", "bf16"),
    ("sve", "sve"),
    ("sve2", "sve2"),
    ("mte", "memtag"),
];

/// The project for `triple` or else for Cargo's target, and the flags that it starts with.
pub fn project(triple: Option<&str>) -> Result<(Project, Vec<String>), Error> {
    let own = var("TARGET").ok();
    let triple = triple.or(own.as_deref());
    let target = triple
        .map(str::parse)
        .transpose()?
        .or_else(Target::host)
        .ok_or_else(|| Error("asmith has no target for this host".into()))?;
    let features = var("CARGO_CFG_TARGET_FEATURE").ok().filter(|_| triple == own.as_deref()).unwrap_or_default();
    let features = features.split(',').filter(|feature| !feature.is_empty());
    let renamed = |names: &[(&str, &'static str)], feature: &str| {
        names.iter().find(|(rusts, _)| *rusts == feature).map(|&(_, name)| name)
    };
    let mut flags: Vec<String> = match target.architecture() {
        Architecture::X86_64 | Architecture::I686 => {
            features.map(|feature| format!("-m{}", renamed(&X86_NAMES, feature).unwrap_or(feature))).collect()
        }
        Architecture::AArch64 if target.format() != asmith::Format::MachO => {
            let extensions: String = features
                .filter_map(|feature| renamed(&AARCH64_NAMES, feature))
                .map(|name| format!("+{name}"))
                .collect();
            (!extensions.is_empty()).then(|| format!("-march=armv8-a{extensions}")).into_iter().collect()
        }
        _ => Vec::new(),
    };
    flags.extend(triple.is_none_or(|triple| !triple.contains("-none")).then(|| "-fPIC".to_owned()));
    let oldest_macos = var("MACOSX_DEPLOYMENT_TARGET")
        .unwrap_or_else(|_| if target.architecture() == Architecture::X86_64 { "10.12" } else { "11.0" }.into());
    flags.extend(
        triple
            .is_some_and(|triple| triple.ends_with("-darwin"))
            .then(|| format!("-mmacosx-version-min={oldest_macos}")),
    );
    Ok((Project::new(target), flags))
}

pub fn has_debug_information() -> bool {
    var("DEBUG").is_ok_and(|setting| !matches!(setting.as_str(), "false" | "0" | "none" | ""))
}

#[allow(unsafe_code, reason = "the jobserver's descriptors are named by the environment")]
pub fn jobserver() -> Option<jobserver::Client> {
    static CLIENT: OnceLock<Option<jobserver::Client>> = OnceLock::new();
    // SAFETY: Cargo keeps the descriptors that it names open for a build script, and this takes them only once.
    CLIENT.get_or_init(|| unsafe { jobserver::Client::from_env() }).clone()
}
