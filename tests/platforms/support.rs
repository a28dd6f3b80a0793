//! A temporary world for one test, with its own home, cache, registry and stand-ins.

use crate::registry::Registry;
use crate::stand_in::{self, Call};
use sha2::{Digest, Sha256};
use std::collections::BTreeMap;
use std::env::{self, consts::EXE_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::time::{Duration, Instant};

/// The variable that names an emulator to start dubseal with.
const EMULATOR: &str = "DUBSEAL_TEST_EMULATOR";
/// The variable that names another dubseal than the one that cargo built with these tests.
const PROGRAM: &str = "DUBSEAL_TEST_PROGRAM";

/// Only a test that fails waits this long.
const PATIENCE: Duration = Duration::from_secs(180);

pub struct World {
    top: Folder,
    _temporary: tempfile::TempDir,
}

impl World {
    /// A world in a folder whose name has characters that shells and URLs must quote.
    pub fn new() -> Self {
        Self::named("a & (ü)")
    }

    pub fn named(name: &str) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let top = Folder(real_path(temporary.path()).join(name));
        for settings in ["home/.dub/settings.json", "home/dub/settings.json"] {
            top.write(settings, r#"{"skipRegistry": "standard"}"#);
        }
        Self { top, _temporary: temporary }
    }

    pub fn path(&self) -> &Path {
        &self.top.0
    }

    pub fn folder(&self, name: &str) -> Folder {
        let path = self.top.path(name);
        fs::create_dir_all(&path).unwrap();
        Folder(path)
    }

    pub fn registry(&self) -> Registry {
        Registry::new(self.top.path("registry"))
    }

    pub fn registry_url(&self) -> String {
        url::Url::from_file_path(self.registry().dir).unwrap().into()
    }

    /// dubseal in a folder, with this world's home and cache, and the stand-ins on its `PATH`.
    pub fn command(&self, folder: &Folder, arguments: &[&str]) -> Command {
        let program = env::var_os(PROGRAM).unwrap_or(env!("CARGO_BIN_EXE_dubseal").into());
        let mut words = env::var_os(EMULATOR).into_iter().chain([program]);
        let mut command = Command::new(words.next().unwrap());
        command.args(words).args(arguments).current_dir(&folder.0);
        let own_path = env::var_os("PATH").unwrap();
        let path = [self.stand_ins()].into_iter().chain(env::split_paths(&own_path));
        command.env("PATH", env::join_paths(path).unwrap());
        command.env("HOME", self.top.path("home")).env("APPDATA", self.top.path("home"));
        command.env("DUBSEAL_CACHE", self.top.path("cache"));
        for name in ["DC", "DFLAGS", "DUB_HOME", "DUB_REGISTRY", "SOURCE_DATE_EPOCH"] {
            command.env_remove(name);
        }
        command.env("NO_PROXY", "127.0.0.1");
        command
    }

    pub fn dubseal(&self, folder: &Folder, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(folder, arguments))
    }

    /// A command that takes `--registry`, with this world's.
    pub fn with_registry(&self, folder: &Folder, arguments: &[&str]) -> Outcome {
        Outcome::of(self.command(folder, arguments).args(["--registry", &self.registry_url()]))
    }

    /// A command that builds, with the stand-in for LDC. Its hooks find the other stand-ins.
    pub fn building(&self, folder: &Folder, arguments: &[&str]) -> Command {
        stand_in::place_all(&self.stand_ins());
        let mut command = self.command(folder, arguments);
        command.args(["--compiler", "ldc2"]);
        if cfg!(target_os = "linux") {
            command.args(["--no-sandbox", "--env", "PATH"]);
        }
        command
    }

    pub fn build(&self, folder: &Folder, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.building(folder, arguments))
    }

    pub fn stand_ins(&self) -> PathBuf {
        self.top.path("ldc/bin")
    }

    /// The calls of one stand-in so far, in their order.
    pub fn calls(&self, program: &str) -> Vec<Call> {
        stand_in::calls(&self.stand_ins(), program)
    }
}

/// The path without links and short names, and without the `\\?\` that Windows puts before it.
fn real_path(path: &Path) -> PathBuf {
    let real = path.canonicalize().unwrap();
    real.to_str().unwrap().trim_start_matches(r"\\?\").into()
}

pub struct Folder(pub PathBuf);

impl Folder {
    /// `name` has `/` between its parts.
    pub fn path(&self, name: &str) -> PathBuf {
        name.split('/').fold(self.0.clone(), |path, part| path.join(part))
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
        self.path(name).exists()
    }

    pub fn has_program(&self, name: &str) -> bool {
        self.has(&format!("{name}{EXE_SUFFIX}"))
    }

    /// Copies in the content of a folder of the repository.
    pub fn fill(&self, from: &str) -> &Self {
        let repository = Folder(env!("CARGO_MANIFEST_DIR").into());
        for (name, content) in Folder(repository.path(from)).files() {
            self.write(&name, content);
        }
        self
    }

    /// Each file's content by its path. Links are left out, and so are dubseal's working folders.
    pub fn files(&self) -> BTreeMap<String, Vec<u8>> {
        let mut files = BTreeMap::new();
        for entry in fs::read_dir(&self.0).unwrap() {
            let entry = entry.unwrap();
            let name = entry.file_name().into_string().unwrap();
            let kind = entry.file_type().unwrap();
            if kind.is_file() {
                files.insert(name, fs::read(entry.path()).unwrap());
            } else if kind.is_dir() && !name.starts_with(".dubseal") {
                let below = Folder(entry.path()).files().into_iter();
                files.extend(below.map(|(path, content)| (format!("{name}/{path}"), content)));
            }
        }
        files
    }
}

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { status: status.code(), stdout: text(&stdout), stderr: text(&stderr) }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.exits(0)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "stdout:\n{}\nstderr:\n{}", self.stdout, self.stderr);
        assert!(!self.stdout.contains(r"\\?\") && !self.stderr.contains(r"\\?\"));
        self
    }

    /// Asserts that stderr holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "no {text:?} in:\n{}", self.stderr);
        self
    }
}

/// A child that does not outlive its test.
pub struct Running(pub Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "it never came about that {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

pub fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
