//! The circumstances of a build that must not reach its bytes.

use crate::archive::FILE_TIME;
use crate::exec::{Surroundings, Variation};
use crate::os;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

/// How a copy of a project is made, and how the process that builds it is set up.
pub struct Conditions {
    /// Where the copy of the project lies in its workspace.
    pub path: &'static str,
    pub user: &'static str,
    /// This is in POSIX's own notation, which needs no zone database.
    pub time_zone: &'static str,
    pub locale: &'static str,
    pub umask: u32,
    pub stack_bytes: u64,
    /// The modification time of every file, in seconds since 1970.
    pub file_time: u64,
    /// Whether files are created in the reverse of their sorted order.
    pub reversed: bool,
    /// Whether its steps get one core, random addresses, another user id and a later clock.
    pub unusual_steps: bool,
}

impl Conditions {
    /// The usual conditions. The files are as those of an unpacked bundle.
    pub const FIRST: Self = Self {
        path: "first",
        user: "first",
        time_zone: "WEST+12",
        locale: "C",
        umask: 0o022,
        stack_bytes: 8 << 20,
        file_time: FILE_TIME,
        reversed: false,
        unusual_steps: false,
    };

    /// These differ from the first in every point.
    pub const SECOND: Self = Self {
        path: "second/at/a/longer/path",
        user: "second-user",
        time_zone: "EAST-14",
        locale: "fr_FR.UTF-8",
        umask: 0o027,
        stack_bytes: 6 << 20,
        file_time: 1_234_567_890,
        reversed: true,
        unusual_steps: true,
    };

    /// Sets up the process that will build.
    pub fn impose(&self, command: &mut Command, home: &Path) {
        command.env("HOME", home).env("TZ", self.time_zone);
        command.envs(["USER", "LOGNAME"].map(|name| (name, self.user)));
        command.envs(["LC_ALL", "LANG", "LANGUAGE"].map(|name| (name, self.locale)));
        os::process::set_limits(command, self.umask, self.stack_bytes);
        if self.unusual_steps {
            os::process::keep_to_one_core(command);
        }
    }

    /// Those of the conditions that only the sandbox can impose.
    pub fn variation(&self) -> Variation {
        if !self.unusual_steps {
            return Variation::default();
        }
        Variation { random_addresses: true, other_user: true, clock_library: find_libfaketime() }
    }
}

/// Looks for libfaketime's thread-safe library where distributions and its own installer put it.
fn find_libfaketime() -> Option<PathBuf> {
    let multiarch = format!("/usr/lib/{}-linux-gnu", std::env::consts::ARCH);
    let folders = [multiarch.as_str(), "/usr/lib64", "/usr/lib", "/usr/local/lib"];
    let places = folders.map(|folder| Path::new(folder).join("faketime/libfaketimeMT.so.1"));
    places.into_iter().find(|place| place.is_file())
}

/// The names of the things that the steps of two builds were measured to differ in.
pub fn measured_differences(first: &Surroundings, second: &Surroundings) -> Vec<&'static str> {
    const YEAR: u64 = 366 * 24 * 60 * 60;
    let differs = |one: &str, other: &str| !one.is_empty() && !other.is_empty() && one != other;
    let is_years_apart =
        first.time.zip(second.time).is_some_and(|(one, other)| one.abs_diff(other) > YEAR);
    let measured = [
        ("address layout", differs(&first.stack, &second.stack)),
        ("clock", is_years_apart),
        ("number of cores", differs(&first.cores, &second.cores)),
        ("user id", differs(&first.user_id, &second.user_id)),
    ];
    measured.into_iter().filter(|(_, differs)| *differs).map(|(name, _)| name).collect()
}

/// Waits until a clock of whole seconds shows a later time than it did at `then`.
pub fn let_clock_move(then: Instant) {
    std::thread::sleep(Duration::from_millis(1020).saturating_sub(then.elapsed()));
}
