#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| asmith_fuzz::inline_asm(text));
