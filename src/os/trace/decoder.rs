//! Turns the system calls at which a program stops into events about paths.

use super::super::{Access, Event};
use super::calls::{self, Effect, PathArgument, Usage};
use super::tracee::{Registers, Tracee};
use libc::c_int;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// Reports the paths in the system calls of all the threads that one trace follows.
pub struct Decoder<'a> {
    report: &'a mut dyn FnMut(Event),
    /// Asking the kernel for these at each call would double the cost of a stop.
    working_directories: HashMap<Tracee, PathBuf>,
    /// The changes that threads are in the middle of. Programs try calls that they expect to fail.
    pending: HashMap<Tracee, Vec<(PathBuf, Access)>>,
}

impl<'a> Decoder<'a> {
    pub fn new(report: &'a mut dyn FnMut(Event)) -> Self {
        Self { report, working_directories: HashMap::new(), pending: HashMap::new() }
    }

    /// Forgets a thread that has ended, since its number may be given to another.
    pub fn forget(&mut self, tracee: Tracee) {
        self.working_directories.remove(&tracee);
        self.pending.remove(&tracee);
    }

    pub fn awaits_result(&self, tracee: Tracee) -> bool {
        self.pending.contains_key(&tracee)
    }

    /// Reports how a call that changes paths has ended.
    pub fn decode_result(&mut self, tracee: Tracee) {
        let changes = self.pending.remove(&tracee).unwrap_or_default();
        if matches!(tracee.registers(), Some(Registers::Native(found)) if calls::has_failed(&found))
        {
            for (path, access) in changes {
                (self.report)(Event::Failed(&path, access));
            }
        }
    }

    /// Reports the paths of the call that a thread is about to make.
    pub fn decode(&mut self, tracee: Tracee) {
        // A thread that has been killed makes no further call.
        if self.report_call(tracee).is_none() && !tracee.is_gone() {
            (self.report)(Event::Unobservable);
        }
    }

    /// The result is `None` if the call could not be understood.
    fn report_call(&mut self, tracee: Tracee) -> Option<()> {
        let Registers::Native(registers) = tracee.registers()? else { return None };
        let (number, arguments) = calls::number_and_arguments(&registers);
        let effect = calls::effect_of(number)?;
        let (Effect::Paths(paths) | Effect::ChangesFolder(paths)) = effect else { return None };
        for path in paths {
            self.report_path(tracee, &arguments, path)?;
        }
        // Threads share their working directory, and a rename can move anyone's.
        if matches!(effect, Effect::ChangesFolder(_)) || paths.len() > 1 {
            self.working_directories.clear();
        }
        Some(())
    }

    fn report_path(
        &mut self,
        tracee: Tracee,
        arguments: &[u64],
        argument: &PathArgument,
    ) -> Option<()> {
        let address = arguments[argument.position];
        let mut path = if address == 0 { PathBuf::new() } else { tracee.read_path(address)? };
        // Without a path, the call is about a file that is open already.
        if path.as_os_str().is_empty() {
            return Some(());
        }
        let access = match argument.usage {
            Usage::Always(access) => access,
            Usage::Open => access_of_open(arguments[argument.position + 1]),
            Usage::OpenHow => access_of_open(tracee.read_number(arguments[argument.position + 1])?),
        };
        if path.is_relative() {
            let folder = argument.has_folder.then(|| arguments[argument.position - 1] as c_int);
            let start = match folder {
                None | Some(libc::AT_FDCWD) => self.working_directory(tracee)?,
                Some(descriptor) => tracee.path_of_descriptor(descriptor)?,
            };
            path = start.join(path);
        }
        if path.starts_with("/proc") || path.starts_with("/dev/fd") {
            path = behind_process_link(tracee, &path)?;
        }
        (self.report)(Event::Access(&path, access));
        if access.is_change() {
            self.pending.entry(tracee).or_default().push((path, access));
        }
        Some(())
    }

    fn working_directory(&mut self, tracee: Tracee) -> Option<PathBuf> {
        if let Some(known) = self.working_directories.get(&tracee) {
            return Some(known.clone());
        }
        let dir = tracee.working_directory()?;
        self.working_directories.insert(tracee, dir.clone());
        Some(dir)
    }
}

/// The plain path for one that passes through a link to a process's own folders, such as
/// `/proc/self/cwd`. The result is `None` if it passes through another process's.
fn behind_process_link(tracee: Tracee, path: &Path) -> Option<PathBuf> {
    let parts: Vec<_> = path.iter().skip(1).map(|part| part.to_str()).collect::<Option<_>>()?;
    let (process, link, rest) = match parts.as_slice() {
        ["dev", "fd", descriptor, rest @ ..] => ("self", *descriptor, rest),
        ["proc", process, "fd", descriptor, rest @ ..] => (*process, *descriptor, rest),
        ["proc", process, link @ ("cwd" | "root"), rest @ ..] => (*process, *link, rest),
        _ => return Some(path.to_owned()),
    };
    let folder = match (process, link) {
        _ if rest.is_empty() => return Some(path.to_owned()),
        ("self" | "thread-self", "root") => PathBuf::from("/"),
        ("self" | "thread-self", "cwd") => tracee.working_directory()?,
        ("self" | "thread-self", descriptor) => {
            tracee.path_of_descriptor(descriptor.parse().ok()?)?
        }
        _ => return None,
    };
    Some(folder.join(rest.join("/")))
}

fn access_of_open(flags: u64) -> Access {
    let has = |wanted: c_int| flags as c_int & wanted != 0;
    // With `O_TMPFILE`, which includes `O_DIRECTORY`, the path only names a file system.
    let is_for_writing = has(libc::O_WRONLY | libc::O_RDWR | libc::O_CREAT);
    if has(libc::O_PATH) || (is_for_writing && has(libc::O_DIRECTORY)) {
        Access::Probe
    } else if is_for_writing {
        Access::Write
    } else {
        Access::Read
    }
}
