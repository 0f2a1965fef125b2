#![no_main]

libfuzzer_sys::fuzz_target!(|source: &[u8]| asmith_fuzz::preprocess(source));
