//! Fuzzes the migration of a dsss.conf.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dubseal::fuzz::dsss(bytes));
