//! Fuzzes reading and converting a dub.sdl.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dubseal::fuzz::sdl(bytes));
