//! Output files appear whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::Failure;

#[cfg(unix)]
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    let identity = |path| fs::metadata(path).map(|metadata| (metadata.dev(), metadata.ino())).ok();
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

#[cfg(not(unix))]
pub fn is_same_file(one: &Path, other: &Path) -> bool {
    fs::canonicalize(one).is_ok_and(|one| fs::canonicalize(other).is_ok_and(|other| one == other))
}

pub fn refuse_to_overwrite(output: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    match output.is_file() && inputs.iter().any(|input| is_same_file(output, input)) {
        true => Err(format!("the input and output files are the same: {}", output.display()).into()),
        false => Ok(()),
    }
}

/// Removes the object of an earlier run, so that a build does not take it for this one's.
pub fn remove_stale(path: &Path) {
    if fs::symlink_metadata(path).is_ok_and(|metadata| metadata.is_file()) {
        let _ = fs::remove_file(path);
    }
}

/// Writes beside `path` and renames. A device, a pipe or a link to one is written directly.
pub fn write(path: &Path, content: impl FnOnce(&mut File) -> io::Result<()>) -> Result<(), Failure> {
    let is_replaceable = fs::symlink_metadata(path).map_or(true, |metadata| metadata.is_file());
    let mut temporary = path.as_os_str().to_owned();
    temporary.push(format!(".{}.tmp", std::process::id()));
    let result = match is_replaceable.then(|| File::create(&temporary)) {
        Some(Ok(mut file)) => content(&mut file)
            .and_then(|()| fs::rename(&temporary, path))
            .inspect_err(|_| drop(fs::remove_file(&temporary))),
        // The folder may be closed to new files while the file itself is writable.
        _ => File::create(path).and_then(|mut file| content(&mut file)),
    };
    result.map_err(|error| format!("can't write {}: {error}", path.display()).into())
}
