//! Fuzzes the scanner of D sources.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dubseal::fuzz::dscan(bytes));
