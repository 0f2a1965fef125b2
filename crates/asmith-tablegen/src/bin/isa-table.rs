//! Searches and formats the instruction tables. Run it from the root of the workspace.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use asmith_tablegen::{aligned, read_file};

const USAGE: &str = "usage: isa-table show MNEMONIC | isa-table format [--check]";

/// The `.isa` files of every instruction set, in order.
fn tables() -> std::io::Result<Vec<PathBuf>> {
    let entries = |folder: &Path| std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect();
    let crates: std::io::Result<Vec<PathBuf>> = entries(Path::new("crates"));
    let mut tables = Vec::new();
    for folder in crates?.iter().map(|krate| krate.join("isa")).filter(|folder| folder.is_dir()) {
        tables.extend(entries(&folder)?.into_iter().filter(|path| path.extension() == Some("isa".as_ref())));
    }
    tables.sort();
    Ok(tables)
}

/// Prints the expanded rows of `mnemonic`, and returns whether it has any.
fn show(mnemonic: &str) -> Result<bool, Box<dyn std::error::Error>> {
    let mut is_found = false;
    for path in tables()? {
        let rows = read_file("", &path.to_string_lossy()).map_err(|error| error.0)?;
        for row in rows.iter().filter(|row| row.columns()[0].eq_ignore_ascii_case(mnemonic)) {
            println!("{row}: {}", row.columns().join("  "));
            is_found = true;
        }
    }
    Ok(is_found)
}

/// The tables that are not aligned, each with its aligned text.
fn misaligned() -> std::io::Result<Vec<(PathBuf, String)>> {
    let mut found = Vec::new();
    for path in tables()? {
        let text = std::fs::read_to_string(&path)?;
        found.extend(Some((path, aligned(&text))).filter(|(_, aligned)| *aligned != text));
    }
    Ok(found)
}

fn main() -> Result<ExitCode, Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let is_well = match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["show", mnemonic] => show(mnemonic)?,
        ["format"] => {
            misaligned()?.into_iter().try_for_each(|(path, text)| std::fs::write(path, text)).map(|()| true)?
        }
        ["format", "--check"] => {
            let misaligned = misaligned()?;
            misaligned.iter().for_each(|(path, _)| println!("{} is not aligned", path.display()));
            misaligned.is_empty()
        }
        _ => return Err(USAGE.into()),
    };
    Ok(if is_well { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
