//! Carries calls from a hook's stand-ins to the build, and replies back, where there is a POSIX shell.
//!
//! A stand-in writes its arguments to a file and its process number to a pipe. The reply is the name
//! of a shell script, which then runs inside the hook's sandbox.

use super::answer::{answer, failure};
use super::call::{Call, Calls, Reply};
use crate::diagnostic::{IoContext, Result};
use crate::exec::{Backing, Job, Mount};
use crate::hash::Digest;
use crate::layout::{STAND_INS, TOOLS};
use crate::os::{self, fifo};
use crate::{files, shell};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;

const STAND_IN: &str = include_str!("stand_in.sh");
/// Where a hook finds the pipes.
const CALLS: &str = "/dubseal/calls";
/// The request that ends the server.
const END: &str = "end";

/// Gives a job the stand-ins, and answers them while `run` runs it.
pub fn serve<T>(
    calls: Calls,
    mut job: Job,
    is_sandboxed: bool,
    run: impl FnOnce(&Job) -> Result<T>,
) -> Result<T> {
    let scratch = &calls.session.runner.scratch;
    let programs = scratch.new_folder()?;
    let folder = scratch.new_folder()?;
    job.mounts.push(Mount::new(STAND_INS, &programs, Backing::Derived));
    job.mounts.push(Mount::new(CALLS, &folder, Backing::Derived).writable());
    let server = Server { calls, job: &job, is_sandboxed, folder: &folder };
    for program in ["dub", "git"] {
        let script = STAND_IN
            .replace("@PROGRAM@", program)
            .replace("@PATH@", &server.system_path())
            .replace("@CALLS@", &server.word(CALLS));
        let path = programs.join(program);
        std::fs::write(&path, script).writing(&path)?;
        os::set_mode(&path, 0o755).writing(&path)?;
    }
    let requests = fifo::create(&folder.join("requests")).writing(&folder)?;
    std::thread::scope(|scope| {
        scope.spawn(|| server.serve(&requests));
        let outcome = run(&job);
        let _ = writeln!(&requests, "\n{END}");
        outcome
    })
}

/// Answers the calls of one running job.
struct Server<'a> {
    calls: Calls<'a>,
    job: &'a Job,
    is_sandboxed: bool,
    /// The host's folder for the pipes.
    folder: &'a Path,
}

impl Server<'_> {
    fn serve(&self, requests: &File) {
        for line in BufReader::new(requests).split(b'\n').map_while(Result::ok) {
            let line = String::from_utf8_lossy(&line);
            if line == END {
                return;
            }
            if let Ok(process) = line.parse() {
                self.reply_to(process);
            }
        }
    }

    fn reply_to(&self, process: u32) {
        let script = self.answer(process).or_else(|error| self.script("dub", failure(&error)));
        // With no script to read, the stand-in fails.
        let path = script.and_then(|script| self.publish(&script)).unwrap_or_default();
        if let Ok(mut reply) = fifo::open(&self.folder.join(format!("{process}.reply")), true) {
            let _ = writeln!(reply, "{}", self.text(&path));
        }
    }

    /// A text that a stand-in left for the server.
    fn receive(&self, name: &str) -> Result<String> {
        let file = self.folder.join(name);
        let mut bytes = Vec::new();
        fifo::open(&file, false)
            .and_then(|mut file| file.read_to_end(&mut bytes))
            .reading(&file)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }

    fn answer(&self, process: u32) -> Result<String> {
        let text = self.receive(&format!("{process}.arguments"))?;
        let mut words = text.split_terminator('\0').map(str::to_owned);
        let cwd = words.next().unwrap_or_default();
        let program = words.next().unwrap_or_default();
        let cwd = self.calls.session.layout().resolve("/", cwd.trim_end_matches('\n'));
        let mut call = Call { cwd, arguments: words.collect(), input: None };
        if program == "dub" && call.arguments.first().is_some_and(|first| first == "-") {
            call.input = Some(self.receive(&format!("{process}.input"))?);
        }
        let reply = answer(self.calls, &program, &call)?;
        self.script(&program, reply)
    }

    fn script(&self, program: &str, reply: Reply) -> Result<String> {
        let path = self.system_path();
        Ok(match reply {
            Reply::Print { stdout, stderr, status } => {
                let stdout = self.word(&self.publish(&self.text(&stdout))?);
                let stderr = self.word(&self.publish(&self.text(&stderr))?);
                format!("PATH={path}\ncat {stdout}\ncat {stderr} >&2\nexit {status}\n")
            }
            Reply::Run(jobs) => {
                jobs.iter().map(|job| self.subshell(job)).collect::<String>() + "exit 0\n"
            }
            Reply::PassOn => format!(
                "real=$(PATH={path}; command -v {program}) || \
                 {{ echo '{program}: not found' >&2; exit 127; }}\nexec \"$real\" \"$@\"\n"
            ),
        })
    }

    /// The search path for the system's programs, as one word of a script.
    fn system_path(&self) -> String {
        shell::quote(&self.calls.session.compilers.target.system_path())
    }

    fn subshell(&self, job: &Job) -> String {
        let variables = job.environment.iter().map(|(name, value)| format!("{name}={value}"));
        let words: Vec<_> =
            variables.chain(job.command.iter().cloned()).map(|word| self.word(&word)).collect();
        format!(
            "(cd {} && exec \"$(PATH={}; command -v env)\" -- {}) || exit\n",
            self.word(&job.cwd),
            self.system_path(),
            words.join(" ")
        )
    }

    /// Puts a text where the hook can read it and not write it. Returns its path in the sandbox.
    fn publish(&self, text: &str) -> Result<String> {
        let path = format!("{TOOLS}/reply-{}", Digest::of_bytes(text).prefix(24));
        files::write(&self.calls.session.layout().host(&path), text)?;
        Ok(path)
    }

    /// A text with paths as the hook sees them.
    fn text(&self, text: &str) -> String {
        if self.is_sandboxed {
            return text.to_owned();
        }
        self.job.for_host(self.calls.session.layout(), text)
    }

    fn word(&self, text: &str) -> String {
        shell::quote(&self.text(text))
    }
}
