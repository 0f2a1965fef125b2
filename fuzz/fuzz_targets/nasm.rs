#![no_main]

use asmith::Limits;
use asmith::nasm::Nasm;

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let mut limits = Limits::default();
    (limits.expansion, limits.section_size, limits.messages) = (1 << 20, 1 << 20, 20);
    let nasm = Nasm::new().limits(limits);
    match ["x86_64", "i686-pc-windows-msvc", "x86_64-apple-darwin"].get(source.len() % 4) {
        Some(triple) => drop(nasm.object(triple.parse().unwrap(), "a.asm", source).map(|object| object.to_bytes())),
        None => drop(nasm.binary("a.asm", source)),
    }
});
