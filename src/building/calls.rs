//! Serves a hook's calls to `dub` and `git`.
//!
//! The work happens here, outside the hook's sandbox, so a hook reaches neither the cache nor the
//! repository. The reply is a shell script, which runs inside it.

use super::goal::Caller;
use super::session::Session;
use crate::diagnostic::{IoContext, Result};
use crate::exec::launcher::{Job, Mount};
use crate::os::{self, fifo};
use crate::plan::layout::{STAND_INS, TOOLS};
use crate::{files, hash, shell};
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;

const STAND_IN: &str = include_str!("stand_in.sh");
const CALLS: &str = "/dubseal/calls";
const END: &str = "end";

pub struct Call {
    /// The seen path of the folder in which it was made.
    pub cwd: String,
    pub arguments: Vec<String>,
}

/// What the stand-in does next.
pub enum Reply {
    Print {
        stdout: String,
        stderr: String,
        status: i32,
    },
    /// Each of these runs in turn until one fails; the last one's status is the call's.
    Run(Vec<Job>),
    /// The real program takes the same arguments.
    PassOn,
}

impl Reply {
    pub fn printing(stdout: String) -> Self {
        Self::Print { stdout, stderr: String::new(), status: 0 }
    }
}

impl Session<'_> {
    /// Gives a job the stand-ins, and answers them while `run` runs it.
    pub fn serving<T>(
        &self,
        mut job: Job,
        caller: &Caller,
        sandboxed: bool,
        run: impl FnOnce(&Job) -> Result<T>,
    ) -> Result<T> {
        if !fifo::SUPPORTED {
            return run(&job);
        }
        let (programs, calls) = (self.scratch.new_folder()?, self.scratch.new_folder()?);
        job.mounts
            .extend([Mount::new(STAND_INS, &programs, false), Mount::new(CALLS, &calls, true)]);
        let server = Server { session: self, job: &job, caller, sandboxed, calls: &calls };
        for program in ["dub", "git"] {
            let script = STAND_IN
                .replace("@PROGRAM@", program)
                .replace("@PATH@", os::SYSTEM_PATH)
                .replace("@CALLS@", &server.word(CALLS));
            let path = programs.join(program);
            std::fs::write(&path, script)
                .and_then(|()| os::set_mode(&path, 0o755))
                .writing(&path)?;
        }
        let requests = fifo::create(&calls.join("requests")).writing(&calls)?;
        std::thread::scope(|scope| {
            scope.spawn(|| server.serve(&requests));
            let outcome = run(&job);
            let _ = writeln!(&requests, "\n{END}");
            outcome
        })
    }
}

struct Server<'a> {
    session: &'a Session<'a>,
    job: &'a Job,
    caller: &'a Caller,
    sandboxed: bool,
    calls: &'a Path,
}

impl Server<'_> {
    fn serve(&self, requests: &File) {
        let lines = BufReader::new(requests)
            .split(b'\n')
            .map_while(Result::ok)
            .map(|line| String::from_utf8_lossy(&line).into_owned());
        for process in
            lines.take_while(|line| line != END).filter_map(|line| line.parse::<u32>().ok())
        {
            let script = self.answer(process).or_else(|error| {
                let help = error.diagnostic.help.iter().map(|help| format!("  help: {help}\n"));
                let stderr = format!("error: {error}\n{}", help.collect::<String>());
                self.script(
                    "dub",
                    Reply::Print {
                        stdout: String::new(),
                        stderr,
                        status: error.kind.exit_status().into(),
                    },
                )
            });
            // With no script to read, the stand-in fails.
            let path = script
                .and_then(|script| self.publish(&script))
                .map(|path| self.text(&path))
                .unwrap_or_default();
            let _ = fifo::open(&self.calls.join(format!("{process}.reply")), true)
                .and_then(|mut reply| writeln!(reply, "{path}"));
        }
    }

    fn answer(&self, process: u32) -> Result<String> {
        let file = self.calls.join(format!("{process}.arguments"));
        let mut bytes = Vec::new();
        fifo::open(&file, false)
            .and_then(|mut file| file.read_to_end(&mut bytes))
            .reading(&file)?;
        let text = String::from_utf8_lossy(&bytes);
        let mut words = text.split_terminator('\0').map(str::to_owned);
        let (cwd, program) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let call = Call {
            cwd: self.session.layout().resolve("/", cwd.trim_end_matches('\n')),
            arguments: words.collect(),
        };
        let reply = match program.as_str() {
            "git" => self.session.answer_git(&call, self.caller)?,
            _ => self.session.answer_dub(&call, self.caller)?,
        };
        self.script(&program, reply)
    }

    fn script(&self, program: &str, reply: Reply) -> Result<String> {
        Ok(match reply {
            Reply::Print { stdout, stderr, status } => {
                let print = |text: &str| {
                    Ok::<_, crate::diagnostic::Error>(format!(
                        "cat {}",
                        self.word(&self.publish(&self.text(text))?)
                    ))
                };
                format!(
                    "PATH={}\n{}\n{} >&2\nexit {status}\n",
                    os::SYSTEM_PATH,
                    print(&stdout)?,
                    print(&stderr)?
                )
            }
            Reply::Run(jobs) => {
                jobs.iter().map(|job| self.subshell(job)).chain(["exit 0\n".to_owned()]).collect()
            }
            Reply::PassOn => format!(
                "real=$(PATH={}; command -v {program}) || {{ echo '{program}: not found' >&2; exit 127; }}\nexec \"$real\" \"$@\"\n",
                os::SYSTEM_PATH
            ),
        })
    }

    fn subshell(&self, job: &Job) -> String {
        let variables = job.environment.iter().map(|(name, value)| format!("{name}={value}"));
        let words: Vec<_> =
            variables.chain(job.command.iter().cloned()).map(|word| self.word(&word)).collect();
        format!(
            "(cd {} && exec /usr/bin/env -- {}) || exit\n",
            self.word(&job.cwd),
            words.join(" ")
        )
    }

    /// Puts a text where the hook can read it and not write it. Returns its seen path.
    fn publish(&self, text: &str) -> Result<String> {
        let seen = format!("{TOOLS}/reply-{}", &hash::of_bytes(text)[..24]);
        files::write(&self.session.layout().host(&seen), text)?;
        Ok(seen)
    }

    /// A text with paths as the hook sees them.
    fn text(&self, text: &str) -> String {
        if self.sandboxed {
            text.to_owned()
        } else {
            self.job.for_host(self.session.layout(), text)
        }
    }

    fn word(&self, text: &str) -> String {
        shell::quote(&self.text(text))
    }
}
