//! The circumstances of a build that must not reach its bytes.

use crate::archive::FILE_TIME;
use crate::os;
use std::path::Path;
use std::process::Command;
use std::time::{Duration, Instant};

pub struct Conditions {
    /// Where the copy of the project lies in its workspace.
    pub path: &'static str,
    pub user: &'static str,
    /// In POSIX's own notation, which needs no zone database.
    pub time_zone: &'static str,
    pub locale: &'static str,
    pub umask: u32,
    pub stack_bytes: u64,
    pub file_time: u64,
    /// Whether files are created in the reverse of their sorted order.
    pub reversed: bool,
}

impl Conditions {
    /// Its files are as those of an unpacked bundle.
    pub const FIRST: Self = Self {
        path: "first",
        user: "first",
        time_zone: "WEST+12",
        locale: "C",
        umask: 0o022,
        stack_bytes: 8 << 20,
        file_time: FILE_TIME,
        reversed: false,
    };

    pub const SECOND: Self = Self {
        path: "second/at/a/longer/path",
        user: "second-user",
        time_zone: "EAST-14",
        locale: "fr_FR.UTF-8",
        umask: 0o027,
        stack_bytes: 6 << 20,
        file_time: 1_234_567_890,
        reversed: true,
    };

    pub fn impose(&self, command: &mut Command, home: &Path) {
        command.env("HOME", home).env("TZ", self.time_zone);
        command.envs(["USER", "LOGNAME"].map(|name| (name, self.user)));
        command.envs(["LC_ALL", "LANG", "LANGUAGE"].map(|name| (name, self.locale)));
        os::process::set_limits(command, self.umask, self.stack_bytes);
    }
}

/// Waits until a clock of whole seconds shows a later time than it did at `then`.
pub fn let_clock_move(then: Instant) {
    std::thread::sleep(Duration::from_millis(1020).saturating_sub(then.elapsed()));
}
