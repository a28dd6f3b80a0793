//! A project with a copy, a home and a cache for each tool.

use crate::nginx::Nginx;
use crate::registry::Registry;
use crate::{timing, write};
use serde_json::{Map, Value, json};
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tool {
    Dubseal,
    Dub,
    Redub,
}

impl Tool {
    const ALL: [Self; 3] = [Self::Dubseal, Self::Dub, Self::Redub];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dubseal => "dubseal",
            Self::Dub => "dub",
            Self::Redub => "redub",
        }
    }

    pub fn is_installed(self) -> bool {
        std::env::split_paths(&std::env::var_os("PATH").unwrap())
            .any(|dir| dir.join(self.name()).is_file())
    }
}

pub struct Bench(tempfile::TempDir);

impl Bench {
    fn new() -> Self {
        // dub reaches for its registry even when told not to.
        let interfaces = fs::read_to_string("/proc/net/route").unwrap_or_default();
        assert!(interfaces.lines().count() <= 1, "run this with no network, as scripts/bench does");
        Self(tempfile::tempdir().unwrap())
    }

    pub fn copy_of(folder: &Path) -> Self {
        let bench = Self::new();
        copy(folder, &bench.path("original"));
        assert!(
            timing::succeeds(bench.in_original(&["clean"])),
            "dubseal cannot open {}",
            folder.display()
        );
        if bench.path("original/dubseal.lock").exists() {
            assert!(timing::succeeds(bench.in_original(&[
                "export",
                "registry",
                "-o",
                "../registry"
            ])));
        }
        bench.share()
    }

    /// Vendored packages, each depending on an earlier one, under a program that uses them all.
    pub fn generated(packages: usize, modules: usize, heavy: bool) -> Self {
        let bench = Self::new();
        let registry = Registry::new(bench.path("registry"));
        for index in 0..packages {
            let mut release = registry.package(&format!("p{index}"), "1.0.0").empty();
            if let Some(below) = below(index) {
                release = release.depends(&below, "1.0.0");
            }
            sources(index, modules, heavy)
                .fold(release, |release, (path, text)| release.file(&path, text))
                .publish();
        }
        bench.write_program(packages, |_| json!("1.0.0"));
        assert!(timing::succeeds(bench.in_original(&["vendor", "--registry", &registry.url()])));
        bench.share()
    }

    /// The same packages as folders of the project.
    pub fn by_path(packages: usize, modules: usize) -> Self {
        let bench = Self::new();
        for index in 0..packages {
            let dir = bench.path(&format!("original/p{index}"));
            let dependencies: Map<_, _> = below(index)
                .map(|name| (name.clone(), json!({ "path": format!("../{name}") })))
                .into_iter()
                .collect();
            write(
                &dir.join("dub.json"),
                &json!({ "name": format!("p{index}"), "dependencies": dependencies }).to_string(),
            );
            sources(index, modules, true).for_each(|(path, text)| write(&dir.join(path), &text));
        }
        bench.write_program(packages, |name| json!({ "path": name }));
        bench.share()
    }

    fn write_program(&self, packages: usize, dependency: impl Fn(&str) -> Value) {
        let names: Vec<_> = (0..packages).map(|index| format!("p{index}")).collect();
        let dependencies: Map<_, _> =
            names.iter().map(|name| (name.clone(), dependency(name))).collect();
        write(
            &self.path("original/dub.json"),
            &format!("{:#}", json!({ "name": "app", "dependencies": dependencies })),
        );
        let calls: String =
            names.iter().map(|name| format!("    {{ import {name}.m0; work(1); }}\n")).collect();
        write(&self.path("original/source/app.d"), &format!("void main()\n{{\n{calls}}}\n"));
    }

    fn share(self) -> Self {
        fs::create_dir_all(self.path("registry")).unwrap();
        Tool::ALL.iter().for_each(|&tool| copy(&self.path("original"), &self.project(tool)));
        let settings = json!({ "registryUrls": [Registry::new(self.path("registry")).url()], "skipRegistry": "standard" });
        write(&self.path("home/.dub/settings.json"), &settings.to_string());
        self.unpack_for_redub();
        self
    }

    /// redub fetches only from the public registry, so it gets the packages as if it had.
    fn unpack_for_redub(&self) {
        let lock = fs::read(self.path("original/dubseal.lock")).unwrap_or_default();
        let lock: Value = serde_json::from_slice(&lock).unwrap_or_default();
        for (name, entry) in lock["packages"].as_object().into_iter().flatten() {
            let Some(version) = entry["version"].as_str() else { continue };
            let dir = self.path(&format!("redub-home/.dub/packages/{name}/{version}"));
            fs::create_dir_all(&dir).unwrap();
            let mut tar = Command::new("tar");
            tar.arg("-xzf")
                .arg(self.path(&format!("original/vendor/{name}-{version}.tar.gz")))
                .current_dir(dir);
            timing::succeeds(tar);
        }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn project(&self, tool: Tool) -> PathBuf {
        self.path(&format!("for-{}", tool.name()))
    }

    fn command(&self, tool: Tool, arguments: &[&str]) -> Command {
        let mut command = Command::new(if tool == Tool::Dubseal {
            env!("CARGO_BIN_EXE_dubseal")
        } else {
            tool.name()
        });
        command
            .args(arguments)
            .current_dir(self.project(tool))
            .env_clear()
            .env("PATH", std::env::var_os("PATH").unwrap());
        let home = if tool == Tool::Redub { "redub-home" } else { "home" };
        command.env("HOME", self.path(home)).env("DUBSEAL_CACHE", self.path("cache"));
        // Older versions of dub take a recipe's `$DC` from the environment.
        command.env("DC", "ldc2");
        command
    }

    fn in_original(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(Tool::Dubseal, arguments);
        command.current_dir(self.path("original"));
        command
    }

    pub fn build(&self, tool: Tool) -> Command {
        self.command(tool, &["build", "--compiler=ldc2"])
    }

    /// dubseal starts from an empty cache, so it also unpacks and hashes. The others only compile everything.
    pub fn cold(&self, tool: Tool) -> Command {
        let mut command = self.build(tool);
        match tool {
            Tool::Dubseal => fs::remove_dir_all(self.path("cache")).unwrap(),
            Tool::Dub | Tool::Redub => drop(command.arg("--force")),
        }
        command
    }

    pub fn cold_release(&self, tool: Tool) -> Command {
        let mut command = self.cold(tool);
        command.arg("--build=release");
        command
    }

    /// Adds a function to a module in the tool's copy, and returns the command that builds it again.
    pub fn after_edit(&self, tool: Tool, module: &Path) -> Command {
        let path = self.project(tool).join(module);
        let mut file = fs::File::options().append(true).open(path).unwrap();
        let number = file.metadata().unwrap().len();
        writeln!(file, "int added{number}() {{ return 1; }}").unwrap();
        self.build(tool)
    }

    pub fn cache_server(&self) -> Nginx {
        Nginx::start(&self.path("nginx"))
    }

    pub fn fresh_checkout(&self, number: usize) -> Command {
        let (mut command, dir) =
            (self.build(Tool::Dubseal), self.path(&format!("checkout-{number}")));
        copy(&self.path("original"), &dir);
        command.current_dir(dir);
        command
    }

    pub fn convert(&self, tool: Tool) -> Command {
        let (from, to) =
            if self.path("original/dub.json").exists() { ("json", "sdl") } else { ("sdl", "json") };
        match tool {
            Tool::Dubseal => self.command(tool, &["convert", from, to, "--stdout"]),
            Tool::Dub | Tool::Redub => self.command(tool, &["convert", "-f", to, "-s"]),
        }
    }
}

fn copy(from: &Path, to: &Path) {
    assert!(Command::new("cp").arg("-a").arg(from.join(".")).arg(to).status().unwrap().success());
}

fn below(index: usize) -> Option<String> {
    (index > 0).then(|| format!("p{}", (index - 1) / 2))
}

/// A package's files. Heavy ones instantiate templates of Phobos, as real code does.
fn sources(index: usize, modules: usize, heavy: bool) -> impl Iterator<Item = (String, String)> {
    let names =
        (0..modules - 1).map(|module| format!("m{module}")).chain(["unimported".to_owned()]);
    names.map(move |name| {
        let import = below(index).map(|below| format!("static import {below}.m0;\n")).unwrap_or_default();
        let body = match heavy {
            true => "import std.algorithm, std.array, std.format, std.range;\nstruct Row { int key; string name; }\n\
                string work(int n) { return format(\"%s\", iota(n).map!(k => Row(k)).array.sort!((a, b) => a.key > b.key)); }",
            false => "int work(int n) { return n + 1; }",
        };
        (format!("source/p{index}/{name}.d"), format!("module p{index}.{name};\n{import}{body}\n"))
    })
}
