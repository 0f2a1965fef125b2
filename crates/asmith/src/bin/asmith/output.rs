//! Output files appear whole or not at all, and never in place of an input.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::Failure;

/// As many links as Linux follows.
const MOST_LINKS: usize = 40;
/// A file with one of these endings is no stale object, but a slip on the command line.
const SOURCE_EXTENSIONS: [&str; 8] = ["s", "S", "sx", "asm", "nasm", "inc", "c", "h"];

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

/// Fails if `output` is one of `inputs`, under any name. `-` is standard input.
pub fn refuse_to_overwrite(output: &Path, inputs: &[PathBuf]) -> Result<(), Failure> {
    let is_output =
        |input: &PathBuf| is_same_file(output, if input.as_os_str() == "-" { Path::new("/dev/stdin") } else { input });
    if output.is_file() && inputs.iter().any(is_output) {
        return Err(format!("the input and output files are the same: {}", output.display()).into());
    }
    Ok(())
}

/// Removes the output of an earlier run, so that a build does not take it for this one's.
pub fn remove_stale(path: &Path) {
    let is_source = path.extension().is_some_and(|ending| SOURCE_EXTENSIONS.iter().any(|known| ending == *known));
    if let Destination::Replace(file) = Destination::of(path)
        && !is_source
        && fs::remove_file(&file).is_err()
    {
        empty(&file);
    }
}

/// Writes a file that gets its name only once it is complete. A device or a pipe is written directly.
/// `content` is called again if one way of making the file turns out not to work.
pub fn write(path: &Path, content: impl Fn(&mut File) -> io::Result<()>) -> Result<(), Failure> {
    let result = match Destination::of(path) {
        Destination::Create(file) => write_new(&file, &content),
        Destination::Replace(file) => match fs::remove_file(&file) {
            Ok(()) => write_new(&file, &content),
            // The folder may be closed to changes while the file itself is writable.
            Err(_) => write_in_place(&file, &content),
        },
        Destination::Stream => write_in_place(path, &content),
    };
    result.map_err(|error| format!("can't write {}: {error}", path.display()).into())
}

/// Writes output that was asked for, so that unlike with a message a failure counts.
pub fn to_standard_output(content: &[u8]) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    io::Write::write_all(&mut out, content)
        .and_then(|()| io::Write::flush(&mut out))
        .map_err(|error| format!("can't write to standard output: {error}").into())
}

/// What a path leads to, past any symbolic links.
enum Destination {
    Create(PathBuf),
    Replace(PathBuf),
    /// A device, a pipe, or an open file of this process such as `/dev/stdout`.
    Stream,
}

impl Destination {
    fn of(path: &Path) -> Self {
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if path.starts_with("/dev/fd") || path.starts_with("/proc") {
                break;
            }
            match fs::symlink_metadata(&path) {
                Err(_) => return Self::Create(path),
                Ok(metadata) if metadata.is_file() => return Self::Replace(path),
                Ok(_) => match fs::read_link(&path) {
                    Ok(target) => path = folder_of(&path).join(target),
                    Err(_) => break,
                },
            }
        }
        Self::Stream
    }
}

type Content<'a> = &'a dyn Fn(&mut File) -> io::Result<()>;

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn write_new(path: &Path, content: Content<'_>) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    if let Some(result) = write_unnamed(path, content) {
        return result;
    }
    let temporary = folder_of(path).join(format!(".asmith-{}.tmp", std::process::id()));
    // One that a killed process of the same number left.
    let _ = fs::remove_file(&temporary);
    let mut file = File::create_new(&temporary)?;
    let written = content(&mut file).and_then(|()| close(file));
    written.and_then(|()| fs::rename(&temporary, path)).inspect_err(|_| drop(fs::remove_file(&temporary)))
}

/// Writes a file that has no name until the end, so that even a kill leaves nothing behind.
/// `None` if the system cannot do that here.
#[cfg(target_os = "linux")]
fn write_unnamed(path: &Path, content: Content<'_>) -> Option<io::Result<()>> {
    use std::os::fd::AsRawFd;

    use nix::fcntl::{AT_FDCWD, AtFlags, OFlag, open};
    use nix::sys::stat::Mode;
    use nix::unistd::linkat;

    let flags = OFlag::O_TMPFILE | OFlag::O_WRONLY | OFlag::O_CLOEXEC;
    let mut file = File::from(open(folder_of(path), flags, Mode::from_bits_truncate(0o666)).ok()?);
    if let Err(error) = content(&mut file) {
        return Some(Err(error));
    }
    // The first way is the quicker, but needs a privilege before Linux 6.10.
    let through_proc = |_| {
        let name = format!("/proc/self/fd/{}", file.as_raw_fd());
        linkat(AT_FDCWD, name.as_str(), AT_FDCWD, path, AtFlags::AT_SYMLINK_FOLLOW)
    };
    linkat(&file, "", AT_FDCWD, path, AtFlags::AT_EMPTY_PATH).or_else(through_proc).ok()?;
    Some(close(file).inspect_err(|_| drop(fs::remove_file(path))))
}

fn write_in_place(path: &Path, content: Content<'_>) -> io::Result<()> {
    let mut file = File::create(path)?;
    let is_regular = file.metadata()?.is_file();
    // Only a regular file has a length to take back.
    content(&mut file).and_then(|()| close(file)).inspect_err(|_| {
        if is_regular {
            empty(path);
        }
    })
}

/// A network file system or a quota may report a failed write only now, and dropping a `File` would hide that.
fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    nix::unistd::close(file)?;
    #[cfg(not(unix))]
    drop(file);
    Ok(())
}

fn empty(path: &Path) {
    let _ = File::options().write(true).truncate(true).open(path);
}
