//! Assembles standard input as flat code, and prints the bytes in hexadecimal.
//!
//! ```sh
//! echo 'call hook' | cargo run --example flat -- x86_64 400000 hook=402000
//! ```

use std::collections::HashMap;
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [target, address, definitions @ ..] = &arguments[..] else {
        return Err("usage: flat TRIPLE ADDRESS [NAME=ADDRESS]...".into());
    };
    let mut symbols = HashMap::new();
    for definition in definitions {
        let (name, value) = definition.split_once('=').ok_or("expected NAME=ADDRESS")?;
        symbols.insert(name, u64::from_str_radix(value, 16)?);
    }
    let mut asm = asmith::Assembler::new(target.parse()?)?;
    asm.source("input", std::io::read_to_string(std::io::stdin())?);
    let code = asm.finish_flat(u64::from_str_radix(address, 16)?, |name| symbols.get(name).copied());
    code.map_err(|error| error.to_string())?.bytes().iter().for_each(|byte| print!("{byte:02x}"));
    println!();
    Ok(())
}
