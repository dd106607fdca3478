#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    heatgate::fuzzing::driver("vkt-7", bytes);
    heatgate::fuzzing::altered_dialogue("vkt-7", bytes);
});
