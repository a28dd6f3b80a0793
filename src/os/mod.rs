//! The boundary behind which all code for one operating system lives.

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
