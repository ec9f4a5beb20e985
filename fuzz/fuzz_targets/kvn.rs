#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| ephemd_fuzz::element_sets("CCSDS_OMM_VERS=2.0\n", data));
