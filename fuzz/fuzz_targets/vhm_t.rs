#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| heatgate::fuzzing::driver("vhm-t", bytes));
