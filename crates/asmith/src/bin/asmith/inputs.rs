//! The files that an assembly reads.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use asmith::Included;

use crate::{Failure, output};

#[derive(Default)]
struct Paths {
    in_order: Vec<PathBuf>,
    included: BTreeSet<PathBuf>,
    response_files: Vec<PathBuf>,
}

impl Paths {
    fn refuse_to_overwrite(&self, output: &Path) -> Result<(), Failure> {
        output::refuse_to_overwrite(output, &self.in_order)?;
        output::refuse_to_overwrite(output, &self.response_files)
    }
}

/// Opens a main file, or standard input for `-`.
pub fn open(path: &Path) -> io::Result<File> {
    if path != Path::new("-") {
        return File::open(path);
    }
    // `io::stdin` would take a closed or write-only descriptor for an empty file.
    #[cfg(not(windows))]
    let descriptor = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let descriptor = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    descriptor.map(File::from)
}

/// What messages call a main file.
pub fn name_of(path: &Path) -> &Path {
    if path == Path::new("-") { Path::new("{standard input}") } else { path }
}

/// The paths of the main files, then of those included so far. A clone shares them.
#[derive(Clone)]
pub struct Inputs(Arc<Mutex<Paths>>);

impl Inputs {
    /// `-` is standard input, which is also what no file at all stands for.
    pub fn new(main_files: &[PathBuf], response_files: &[PathBuf]) -> Self {
        let in_order = if main_files.is_empty() { vec!["-".into()] } else { main_files.to_vec() };
        Self(Arc::new(Mutex::new(Paths { in_order, response_files: response_files.to_vec(), ..Paths::default() })))
    }

    fn lock(&self) -> MutexGuard<'_, Paths> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The bytes in all of the files. A pipe is taken to bring a typical file of a compiler's.
    pub fn size(&self) -> u64 {
        const TYPICAL: u64 = 4 << 20;
        let size =
            |path: &PathBuf| fs::metadata(path).ok().filter(fs::Metadata::is_file).map_or(TYPICAL, |file| file.len());
        self.lock().in_order.iter().map(size).sum()
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.lock().in_order.clone()
    }

    /// Fails if `output` is one of the files, or a response file.
    pub fn refuse_to_overwrite(&self, output: &Path) -> Result<(), Failure> {
        self.lock().refuse_to_overwrite(output)
    }

    /// Removes what an earlier run wrote to `output`, unless that is one of the files.
    pub fn remove_stale_output(&self, output: &Path) {
        // Memory may have run out under the lock. Then the list is unknown, and to keep the file is the safe choice.
        if self.0.try_lock().is_ok_and(|paths| paths.refuse_to_overwrite(output).is_ok()) {
            output::remove_stale(output);
        }
    }

    /// Opens `name`, or else the first file of that name in one of `directories`.
    pub fn include(&self, name: &Path, directories: &[PathBuf]) -> io::Result<Included> {
        let elsewhere = directories.iter().map(|directory| directory.join(name));
        let mut candidates = std::iter::once(name.to_owned()).chain(elsewhere);
        let path = candidates.find(|path| path.exists()).unwrap_or_else(|| name.to_owned());
        let included = Included::file(&path, File::open(&path)?);
        self.note(path);
        Ok(included)
    }

    /// Counts a file among those included.
    pub fn note(&self, path: PathBuf) {
        let mut paths = self.lock();
        if paths.included.insert(path.clone()) {
            paths.in_order.push(path);
        }
    }

    /// The content of the file that diagnostics call `name`. A pipe cannot be read twice, and to try would block.
    pub fn read_again(&self, name: &str) -> Option<Vec<u8>> {
        let paths = self.lock();
        let path = paths.in_order.iter().find(|path| path.to_string_lossy() == name)?;
        path.is_file().then(|| fs::read(path).ok())?
    }
}
