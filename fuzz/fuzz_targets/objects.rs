#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| ephemd_fuzz::objects(data));
