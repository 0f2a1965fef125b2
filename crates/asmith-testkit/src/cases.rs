//! Finds the recorded cases under `conformance/cases`.

use std::fs;
use std::path::{Path, PathBuf};

/// The folder with a folder for each set, each with one for each target.
pub fn cases_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../conformance/cases")
}

/// What is in a folder, by name. Panics if that is nothing, so that no test passes for lack of input.
pub fn entries(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    assert!(!paths.is_empty(), "{} is empty", folder.display());
    paths
}

/// The `.s`, `.S` and `.asm` files among the [`entries`] of a folder. Panics if there are none.
pub fn sources(folder: &Path) -> Vec<PathBuf> {
    let mut paths = entries(folder);
    paths.retain(|path| {
        path.extension().is_some_and(|extension| extension == "s" || extension == "S" || extension == "asm")
    });
    assert!(!paths.is_empty(), "{} has no sources", folder.display());
    paths
}

/// The target of a case, as its folder names it.
pub fn target_of(source: &Path) -> &str {
    source.parent().unwrap().file_name().unwrap().to_str().unwrap()
}

/// The flags that the first line of a case gives after `flags:`. Single quotes around one are dropped.
pub fn flags_in(text: &[u8]) -> Vec<&str> {
    let flags = ["# flags:", "// flags:", "; flags:"].iter().find_map(|start| text.strip_prefix(start.as_bytes()));
    let flags = flags.and_then(|rest| rest.split(|&byte| byte == b'\n').next());
    str::from_utf8(flags.unwrap_or_default()).unwrap().split_whitespace().map(|flag| flag.trim_matches('\'')).collect()
}
