//! Fuzzes reading and converting a dub.json.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dubseal::fuzz::json(bytes));
