//! A temporary world for one test: its own projects, home and cache.

pub mod nginx;
pub mod registry;
pub mod server;

use registry::Registry;
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct World {
    dir: tempfile::TempDir,
}

impl World {
    pub fn new() -> Self {
        let world = Self { dir: tempfile::tempdir().unwrap() };
        fs::create_dir(world.path("home")).unwrap();
        world
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    /// This world's `file://` registry.
    pub fn registry(&self) -> Registry {
        Registry::new(self.path("registry"))
    }

    /// An empty folder of this world, or the existing one of that name.
    pub fn project(&self, name: &str) -> Project<'_> {
        fs::create_dir_all(self.path(name)).unwrap();
        Project { world: self, dir: self.path(name) }
    }
}

pub struct Project<'w> {
    pub world: &'w World,
    pub dir: PathBuf,
}

impl Project<'_> {
    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    pub fn has(&self, name: &str) -> bool {
        self.path(name).symlink_metadata().is_ok()
    }

    /// Copies in the content of a folder, given from the repository's top or as an absolute path.
    pub fn fill(&self, from: impl AsRef<Path>) -> &Self {
        let from = Path::new(env!("CARGO_MANIFEST_DIR")).join(from).join(".");
        run(self.command("cp").arg("-R").arg(from).arg(".")).ok();
        self
    }

    /// Any program, in this folder, with an environment that holds only PATH, HOME and the cache.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.dir).env_clear();
        command.env("PATH", std::env::var_os("PATH").unwrap());
        command.env("HOME", self.world.path("home"));
        command.env("DUBSEAL_CACHE", self.world.path("cache"));
        command
    }

    pub fn dubseal_command(&self, args: &[&str]) -> Command {
        let mut command = self.command(env!("CARGO_BIN_EXE_dubseal"));
        command.args(args);
        // A shell ignores Ctrl-C for what it starts in the background, and dubseal would inherit that.
        // SAFETY: `signal` may be called between fork and exec.
        unsafe {
            command.pre_exec(|| {
                libc::signal(libc::SIGINT, libc::SIG_DFL);
                Ok(())
            });
        }
        command
    }

    pub fn dubseal(&self, args: &[&str]) -> Outcome {
        run(&mut self.dubseal_command(args))
    }

    /// `dubseal vendor` from this world's registry, with more arguments.
    pub fn vendor(&self, args: &[&str]) -> Outcome {
        self.dubseal(&[&["vendor", "--registry", &self.world.registry().url()], args].concat())
    }

    /// Runs dub with no network, since it contacts its registry even when told not to.
    pub fn dub(&self, args: &[&str]) -> Outcome {
        run(self.command("unshare").args(["-rn", "dub"]).args(args))
    }

    /// Runs a program that was built in this folder, and returns what it printed.
    pub fn program(&self, name: &str) -> String {
        run(&mut self.command(self.path(name))).ok().stdout
    }

    pub fn git(&self, args: &[&str]) -> String {
        let identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid"];
        run(self.command("git").args(identity).args(args)).ok().stdout.trim().to_owned()
    }
}

pub fn run(command: &mut Command) -> Outcome {
    let output = command.output().unwrap_or_else(|cause| panic!("{command:?}: {cause}"));
    Outcome {
        status: output.status.code().unwrap_or(-1),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Self {
        assert!(!self.stderr.contains(text), "{text:?} in:\n{}", self.stderr);
        self
    }

    /// Asserts that stdout holds `text`.
    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "no {text:?} in:\n{}", self.stdout);
        self
    }

    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|cause| panic!("{cause}:\n{}", self.stdout))
    }
}

/// Forbids the ptrace system call to a command and all that it starts, as some containers do.
pub fn without_ptrace(command: &mut Command) -> &mut Command {
    let statement = |code: u32, k, jf| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        statement(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        statement(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, libc::SYS_ptrace as u32, 1),
        statement(libc::BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0),
        statement(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    // SAFETY: the closure makes only system calls, which is allowed between fork and exec.
    unsafe {
        command.pre_exec(move || {
            let program =
                libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
            match libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) {
                0 => Ok(()),
                _ => Err(std::io::Error::last_os_error()),
            }
        })
    }
}
