//! Prepares the comparison that `conformance/inline-asm/run` runs: `inline-asm-harness TRIPLE FOLDER CASES...`.
//!
//! Each case is an `asm` statement in C. `FOLDER/cases.h` has it as it stands, for gcc, and `FOLDER/trials.o` has it
//! many times as asmith binds it, with the variables in other homes each time. The header also says where those are.

mod assigned;
mod case;
mod homes;
mod platform;
mod trial;

use std::error::Error;
use std::fmt::Write;
use std::path::Path;

use asmith::{Assembler, Target};

use self::case::Case;
use self::platform::Platform;

/// Of each case: the trials in which asmith binds the operands, and those in which it checks an assignment.
const TRIALS_WITH_HOMES: u64 = 40;
const TRIALS_ASSIGNED: u64 = 4;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

fn main() {
    if let Err(error) = run() {
        eprintln!("{error}");
        std::process::exit(1);
    }
}

fn run() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [triple, folder, files @ ..] = arguments.as_slice() else {
        return Err("usage: inline-asm-harness TRIPLE FOLDER CASES...".into());
    };
    let target: Target = triple.parse()?;
    let platform = Platform::of(target)?;
    let mut asm = Assembler::new(target)?;
    asm.file_scope_asm(&platform.harness(), "harness", 1)?;

    let (mut header, mut table) = (platform.layout_in_c(), String::new());
    let mut random = fastrand::Rng::with_seed(1);
    for file in files {
        for case in Case::parse_all(file, &std::fs::read_to_string(file)?)? {
            header += &case.in_c();
            for number in 0..TRIALS_WITH_HOMES + TRIALS_ASSIGNED {
                let trial = match number < TRIALS_WITH_HOMES {
                    true => Some(homes::pick(&case, &platform, number, &mut random, &mut asm)?),
                    false => assigned::pick(&case, &platform, &mut random, &mut asm)?,
                };
                let Some(trial) = trial else { continue };
                let name = format!("trial_{}_{number}", case.name);
                trial.emit(&name, &case, &mut asm)?;
                header += &trial.in_c(&name);
                writeln!(table, "  TRIAL({}, {name}, {}),", case.name, u8::from(trial.is_assigned))?;
            }
        }
    }
    writeln!(header, "static const struct trial trials[] = {{\n{table}}};")?;
    std::fs::write(Path::new(folder).join("cases.h"), header)?;
    Ok(std::fs::write(Path::new(folder).join("trials.o"), asm.finish()?.to_bytes()?)?)
}
