//! Text to an object file in one call.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use crate::{Architecture, Builder, Included, Target};

/// What diagnostics call the text.
const SOURCE_NAME: &str = "<source>";

pub(crate) fn assemble(architecture: Architecture, text: &str, output_path: &str) -> Result<(), String> {
    let open = |path: &Path| Ok(Included::file(path, File::open(path)?));
    let object = Builder::new(Target::elf(architecture)).includes(open).build().and_then(|mut assembler| {
        assembler.source(SOURCE_NAME, text);
        assembler.finish()
    });
    let bytes = object.and_then(|object| object.to_bytes()).map_err(|error| error.to_string())?;
    write_whole(Path::new(output_path), &bytes).map_err(|error| format!("can't write {output_path}: {error}"))
}

/// Writes a file, and removes it if only a part could be written.
fn write_whole(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut file = File::create(path)?;
    io::Write::write_all(&mut file, bytes).inspect_err(|_| {
        if file.metadata().is_ok_and(|metadata| metadata.is_file()) {
            // The failure to write is the one to report.
            let _ = fs::remove_file(path);
        }
    })
}
