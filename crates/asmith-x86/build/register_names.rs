//! The names of the registers.

use asmith_tablegen::{NameTable, Output};

use crate::register::{Bank, Register};

const STEMS: [&str; 8] = ["ax", "cx", "dx", "bx", "sp", "bp", "si", "di"];
const UNWIND_NAMES: [&str; 9] = ["rflags", "eflags", "fs.base", "gs.base", "tr", "ldtr", "mxcsr", "fcw", "fsw"];

/// Every register with its name, the usual name of each first.
fn registers() -> Vec<(String, Register)> {
    let mut all = Vec::new();
    let mut add = |bank: Bank, first: u8, names: Vec<String>| {
        all.extend(names.into_iter().zip(first..).map(|(name, number)| (name, Register::new(bank, number))));
    };
    let list = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect::<Vec<String>>();
    for (bank, prefix, suffix) in [(Bank::Qword, "r", ""), (Bank::Dword, "e", "d"), (Bank::Word, "", "w")] {
        add(bank, 0, STEMS.iter().map(|stem| format!("{prefix}{stem}")).collect());
        add(bank, 8, (8..32).map(|number| format!("r{number}{suffix}")).collect());
    }
    add(Bank::Byte, 0, list(&["al", "cl", "dl", "bl", "spl", "bpl", "sil", "dil"]));
    add(Bank::Byte, 8, (8..32).map(|number| format!("r{number}b")).collect());
    add(Bank::HighByte, 4, list(&["ah", "ch", "dh", "bh"]));
    add(Bank::Pointer, 0, list(&["rip", "eip"]));
    add(Bank::NoIndex, 0, list(&["riz", "eiz"]));
    add(Bank::Segment, 0, list(&["es", "cs", "ss", "ds", "fs", "gs"]));
    add(Bank::Float, 0, list(&["st"]));
    add(Bank::Unwind, 0, list(&UNWIND_NAMES));
    let numbered = [
        (Bank::Xmm, "xmm"),
        (Bank::Ymm, "ymm"),
        (Bank::Zmm, "zmm"),
        (Bank::Mask, "k"),
        (Bank::Mmx, "mm"),
        (Bank::Control, "cr"),
        (Bank::Debug, "dr"),
        (Bank::Debug, "db"),
        (Bank::Test, "tr"),
        (Bank::Bound, "bnd"),
        (Bank::Tile, "tmm"),
    ];
    for (bank, stem) in numbered {
        add(bank, 0, (0..bank.count()).map(|number| format!("{stem}{number}")).collect());
    }
    all
}

pub fn find(name: &str) -> Option<Register> {
    thread_local!(static REGISTERS: Vec<(String, Register)> = registers());
    REGISTERS.with(|all| all.iter().find(|(known, _)| known == name).map(|&(_, register)| register))
}

/// Writes `REGISTERS`, which maps names to codes, and `REGISTER_NAMES`, which maps codes to indexes of names.
pub fn write(output: &mut Output) {
    let mut table = NameTable::default();
    let mut names = vec![None; Bank::ALL.len() << 5];
    for (name, register) in registers() {
        let index = table.insert(&name, register.code());
        names[register.code() as usize].get_or_insert(index);
    }
    output.name_table("REGISTERS", &table);
    output.array("REGISTER_NAMES", "u16", names.iter().map(|index| index.unwrap_or_default()));
}
