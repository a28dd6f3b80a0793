//! Fuzzes the rules of `port` that need only tokens.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dubseal::fuzz::port(bytes));
