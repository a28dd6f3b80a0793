//! The tracer's interface on systems where paths cannot be traced. Every attempt fails.

use super::Event;
use std::io;
use std::process::{Child, Command};

pub fn prepare_sandbox(_: &mut Command) -> io::Result<std::fs::File> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn starter() -> io::Result<Command> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn act_as_starter_if_asked() {}

pub fn follow(_: &Child, _: &mut dyn FnMut(Event)) -> io::Result<i32> {
    Err(io::ErrorKind::Unsupported.into())
}
