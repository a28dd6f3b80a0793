//! Where file accesses cannot be traced, steps that rely on it are not cached.

use super::Accesses;
use std::io;
use std::process::{Child, Command};

pub fn prepare(_: &mut Command) -> io::Result<std::fs::File> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn follow(_: &Child) -> io::Result<(i32, Accesses)> {
    Err(io::ErrorKind::Unsupported.into())
}
