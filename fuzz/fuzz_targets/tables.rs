#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| ephemd_fuzz::tables(text));
