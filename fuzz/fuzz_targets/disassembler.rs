#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| asmith_fuzz::disassemble(bytes));
