//! `describe OBJECT...` writes each object's description beside it, with the extension `.expected`.

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    for path in std::env::args_os().skip(1).map(PathBuf::from) {
        std::fs::write(path.with_extension("expected"), asmith_testkit::describe(&std::fs::read(&path)?)?)?;
    }
    Ok(())
}
