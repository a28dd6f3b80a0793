//! Carries a hook's calls where there is no POSIX shell, and so no sandbox either.
//!
//! The stand-ins are copies of dubseal under the names `dub` and `git`. Each leaves its call in a
//! folder that a variable names, waits for the reply to appear beside it, and then acts on that.

use super::answer::{answer, failure};
use super::call::{Call, Calls, Reply};
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::{Backing, HostCommand, Job, Mount};
use crate::layout::{self, STAND_INS};
use crate::os::process::exit_code;
use crate::parallel::lock;
use crate::{files, os};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{env, fs};

/// The variable that names the folder for calls.
const CALLS: &str = "DUBSEAL_CALLS";
const PROGRAMS: [&str; 2] = ["dub", "git"];
/// How long each side waits between two looks for the other's file.
const PAUSE: Duration = Duration::from_millis(10);

/// A call as a stand-in writes it.
#[derive(Serialize, Deserialize)]
struct Message {
    program: String,
    cwd: PathBuf,
    arguments: Vec<String>,
    input: Option<String>,
}

/// A `Reply` with the host's paths.
#[derive(Serialize, Deserialize)]
enum Order {
    Print { stdout: String, stderr: String, status: i32 },
    Run(Vec<HostCommand>),
    PassOn,
}

/// Gives a job the stand-ins, and answers them while `run` runs it.
pub fn serve<T>(calls: Calls, mut job: Job, run: impl FnOnce(&Job) -> Result<T>) -> Result<T> {
    let scratch = &calls.session.runner.scratch;
    let programs = scratch.dir().join("stand-ins");
    place_stand_ins(&programs)?;
    let folder = scratch.new_folder()?;
    job.mounts.push(Mount::new(STAND_INS, programs, Backing::Derived));
    job.environment.insert(CALLS.to_owned(), folder.to_string_lossy().into_owned());
    let (running, ended) = mpsc::channel::<()>();
    let job = &job;
    let folder = &folder;
    let outcome = std::thread::scope(|scope| {
        scope.spawn(move || {
            while ended.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {
                answer_all(calls, job, folder);
            }
        });
        let _running = running;
        run(job)
    });
    // This tells a stand-in that outlives the hook that no reply will come.
    files::remove_tree(folder);
    outcome
}

/// Puts `dub` and `git` in a folder. `dub` is a copy of dubseal and not a hard link to it, because
/// Windows cannot remove any name of a running program.
#[expect(clippy::disallowed_methods, reason = "dubseal is no input of a build")]
fn place_stand_ins(dir: &Path) -> Result<()> {
    static PLACING: Mutex<()> = Mutex::new(());
    let _turn = lock(&PLACING);
    let [dub, git] = PROGRAMS.map(|name| dir.join(os::program_file(name)));
    if git.exists() {
        return Ok(());
    }
    files::copy(&env::current_exe().writing(&dub)?, &dub)?;
    fs::hard_link(&dub, &git).or_else(|_| files::copy(&dub, &git))
}

#[expect(clippy::disallowed_methods, reason = "calls are no inputs of a build")]
fn answer_all(calls: Calls, job: &Job, folder: &Path) {
    for (path, _) in files::list(folder).unwrap_or_default() {
        if path.extension().is_none_or(|ending| ending != "call") {
            continue;
        }
        let Ok(message) = read::<Message>(&path) else { continue };
        let Message { program, cwd, arguments, input } = message;
        let call = Call { cwd: calls.session.layout().sandbox_path(&cwd), arguments, input };
        let reply = answer(calls, &program, &call).unwrap_or_else(|error| failure(&error));
        // A stand-in fails if its call goes away without a reply.
        let _ = write(&path.with_extension("reply"), &for_host(calls, job, reply));
        let _ = fs::remove_file(path);
    }
}

fn for_host(calls: Calls, job: &Job, reply: Reply) -> Order {
    let layout = calls.session.layout();
    match reply {
        Reply::Print { stdout, stderr, status } => Order::Print {
            stdout: job.for_host(layout, &stdout),
            stderr: job.for_host(layout, &stderr),
            status,
        },
        Reply::Run(jobs) => {
            let in_hook = |mut inner: Job| {
                // These stay as the hook has them, since only a sandbox has their fixed folders.
                let folders = [os::HOME_VARIABLES, os::TEMPORARY_VARIABLES].concat();
                inner.environment.retain(|name, value| {
                    !folders.contains(&name.as_str()) || !layout::is_within(value, "/tmp")
                });
                Job { mounts: job.mounts.clone(), ..inner }.for_this_host(layout)
            };
            Order::Run(jobs.into_iter().map(in_hook).collect())
        }
        Reply::PassOn => Order::PassOn,
    }
}

/// If this process is a stand-in, does its work and returns the status to end with.
pub fn act_as_stand_in() -> Option<Result<i32>> {
    let folder = env::var_os(CALLS).filter(|_| !os::HAS_POSIX_SHELL)?;
    let own = env::current_exe().ok()?;
    let program =
        PROGRAMS.into_iter().find(|name| own.file_stem().is_some_and(|stem| stem == *name))?;
    Some(stand_in(program, &own, folder.as_ref()))
}

fn stand_in(program: &str, own: &Path, folder: &Path) -> Result<i32> {
    let arguments: Vec<_> = env::args_os().skip(1).map(|word| word.display().to_string()).collect();
    let takes_script = program == "dub" && arguments.first().is_some_and(|first| first == "-");
    let input = takes_script.then(|| io::read_to_string(io::stdin())).transpose();
    let input = input.reading("-".as_ref())?;
    let cwd = env::current_dir().reading(".".as_ref())?;
    match ask(folder, &Message { program: program.to_owned(), cwd, arguments, input })? {
        Order::Print { stdout, stderr, status } => {
            let _ = io::stdout().write_all(stdout.as_bytes()).and_then(|()| io::stdout().flush());
            let _ = io::stderr().write_all(stderr.as_bytes());
            Ok(status)
        }
        Order::Run(commands) => {
            let mut statuses =
                commands.iter().map(|command| wait_for(command.command(None, false)));
            statuses.find(|status| !matches!(status, Ok(0))).unwrap_or(Ok(0))
        }
        Order::PassOn => pass_on(program, own),
    }
}

#[expect(clippy::disallowed_methods, reason = "calls are no inputs of a build")]
fn ask(folder: &Path, message: &Message) -> Result<Order> {
    let call = folder.join(format!("{}.call", std::process::id()));
    if folder.is_dir() {
        write(&call, message)?;
    }
    while call.exists() {
        std::thread::sleep(PAUSE);
    }
    let reply = call.with_extension("reply");
    let order = read(&reply);
    let _ = fs::remove_file(reply);
    order.map_err(|_| Error::failed("the build that started this hook does not answer"))
}

/// Runs the real program, which is the next of its name on the search path.
#[expect(clippy::disallowed_methods, reason = "this runs in a hook, and not in the build")]
fn pass_on(program: &str, own: &Path) -> Result<i32> {
    let places = os::programs_named(program, &env::var_os("PATH").unwrap_or_default());
    // A hook may run another build, whose stand-ins then come before those of the first.
    let folder_name = |path: &Path| path.parent().map(files::name);
    let is_real = |place: &PathBuf| os::is_program(place) && folder_name(place) != folder_name(own);
    let real = places.into_iter().find(is_real);
    let mut command =
        Command::new(real.ok_or_else(|| Error::failed(format!("{program}: not found")))?);
    command.args(env::args_os().skip(1));
    wait_for(command)
}

fn wait_for(mut command: Command) -> Result<i32> {
    command.status().map(exit_code).map_err(|cause| {
        Error::failed(format!("cannot run {}: {cause}", command.get_program().display()))
    })
}

#[expect(clippy::disallowed_methods, reason = "calls are no inputs of a build")]
fn read<T: DeserializeOwned>(file: &Path) -> io::Result<T> {
    Ok(serde_json::from_slice(&fs::read(file)?)?)
}

/// Writes a file so that it appears whole. This avoids `files::write`, which sets up the handling of
/// Ctrl-C: on Windows, the stand-in's children would then be killed when the stand-in ends.
fn write(file: &Path, value: &impl Serialize) -> Result<()> {
    let partial = file.with_extension("partial");
    let json = serde_json::to_vec(value).map_err(io::Error::from);
    json.and_then(|json| fs::write(&partial, json))
        .and_then(|()| fs::rename(&partial, file))
        .writing(file)
}
