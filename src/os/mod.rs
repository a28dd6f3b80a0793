//! The boundary behind which all code for one operating system lives.
//!
//! `unix` and `windows` give the same functions for files, and one of them is compiled. Other modules
//! do not ask which system they run on. They ask for an ability, such as `HAS_MODES_AND_LINKS`,
//! `HAS_POSIX_SHELL` or `process::HAS_SANDBOX`, so all of their code is compiled on every system.
//!
//! `process` sets up and traces a step, `signals` handles Ctrl-C, and `environment` and `programs`
//! know where a system keeps its tools.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod imp;

mod environment;
pub mod fifo;
#[cfg_attr(unix, path = "folder/unix.rs")]
#[cfg_attr(windows, path = "folder/windows.rs")]
mod folder;
mod interpreter;
pub mod process;
mod programs;
pub mod signals;

pub use environment::*;
pub use folder::Folder;
pub use imp::*;
pub use interpreter::interpreter_of;
pub use programs::*;

/// Linux gives up on a path after this many links.
pub const MOST_LINKS: usize = 40;
