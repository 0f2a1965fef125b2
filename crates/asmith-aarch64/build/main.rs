//! Compiles `isa/` into the arrays that `src/table/mod.rs` includes.

#[allow(dead_code, reason = "the library uses the rest")]
#[path = "../src/table/class.rs"]
mod class;
mod encoding;
mod features;
mod formula;
mod keywords;
mod operands;
mod print;
mod rows;
mod size;
#[path = "../src/table/slot.rs"]
mod slot;

use asmith_tablegen::{Output, read_folder, run};

/// The files whose rows compilers use most. They come first, to be tried first and to share pages.
const COMMON: [&str; 6] = ["base.isa", "memory.isa", "float.isa", "simd.isa", "simd-float.isa", "simd-memory.isa"];

fn main() {
    run(|| {
        let mut features = features::Features::read(&read_folder("isa/features", &["extensions.isa"])?)?;
        let keywords = keywords::Keywords::read(&read_folder("isa/keywords", &["operands.isa"])?, &mut features)?;
        let lines = read_folder("isa", &COMMON)?;
        let rows = rows::read(&lines, &mut features, &keywords)?;

        let mut output = Output::default();
        print::rows(&rows, &mut output);
        keywords.print(&mut output);
        features.print(&mut output);
        output.write("table.rs")
    });
}
