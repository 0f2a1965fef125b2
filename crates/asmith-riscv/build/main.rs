//! Compiles the files of `isa/` into the arrays that `src/table.rs` includes.

mod alias;
mod encoding;
mod lists;
mod operand;
mod print;
mod row;

use asmith_tablegen::{Output, read_folder, run};

/// The first row that fits wins, so compressed forms come first. Common mnemonics follow.
const FIRST_FILES: &[&str] = &["c.isa", "zcb.isa", "i.isa", "m.isa", "f.isa"];

fn main() {
    run(|| {
        let rows = row::compile(&read_folder("isa", FIRST_FILES)?)?;
        let mut output = Output::default();
        let mut conditions = lists::print_extensions(&mut output)?;
        print::print_rows(&rows, &mut conditions, &mut output)?;
        lists::print_csrs(&mut conditions, &mut output)?;
        conditions.print(&mut output);
        output.write("table.rs")
    });
}
