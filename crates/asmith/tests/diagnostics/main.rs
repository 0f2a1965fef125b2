//! What the command says and leaves behind when its input, or the system, is at fault.
#![cfg(all(feature = "cli", feature = "x86", feature = "aarch64", feature = "riscv"))]

mod files;
mod hints;
mod limits;
mod messages;
#[cfg(target_os = "linux")]
mod output;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicUsize, Ordering};

use asmith_testkit::section;

const PROGRAM: &str = env!("CARGO_BIN_EXE_asmith");

/// A new folder for one test, removed at its end.
struct Folder(PathBuf);

impl Folder {
    fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("diagnostics-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    /// A folder with `source` in `in.s`.
    fn with(source: impl AsRef<[u8]>) -> Self {
        let folder = Self::new();
        folder.write("in.s", source);
        folder
    }

    fn write(&self, name: impl AsRef<Path>, content: impl AsRef<[u8]>) {
        fs::write(self.0.join(name), content).unwrap();
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().to_string_lossy().into_owned();
        let mut names: Vec<_> = fs::read_dir(&self.0).unwrap().map(name).collect();
        names.sort();
        names
    }

    /// `asmith as` in this folder, for x86-64 unless `arguments` say otherwise.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.current_dir(&self.0).args(["as", "--target=x86_64"]).args(arguments.split_whitespace());
        command
    }

    /// The exit status and standard error.
    fn run(&self, arguments: &str) -> (Option<i32>, String) {
        outcome(&mut self.command(arguments))
    }

    /// The messages for `in.s`, which must be refused and leave no object.
    fn refusal(&self, flags: &str) -> String {
        let (status, messages) = self.run(&format!("{flags} in.s -o out.o"));
        assert_eq!(status, Some(1), "{messages}");
        assert!(!self.0.join("out.o").exists());
        messages
    }

    /// The object for `in.s`, which must give no message.
    fn object(&self, flags: &str) -> Vec<u8> {
        assert_eq!(self.run(&format!("{flags} in.s -o out.o")), (Some(0), String::new()));
        self.read("out.o")
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

fn outcome(command: &mut Command) -> (Option<i32>, String) {
    let output = command.output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

fn refusal(flags: &str, source: impl AsRef<[u8]>) -> String {
    Folder::with(source).refusal(flags)
}

#[track_caller]
fn assert_says(messages: &str, wanted: &str) {
    assert!(messages.contains(wanted), "expected\n{wanted}\nin\n{messages}");
}
