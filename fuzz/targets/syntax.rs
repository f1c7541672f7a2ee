#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| selgen_fuzz::syntax::rules(bytes));
