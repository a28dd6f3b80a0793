//! `watch`.

use super::{app, bare_app, library, printing};
use crate::support::{Project, World};
use std::io::{BufRead, BufReader};
use std::process::Child;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// A running `watch`, with the lines that it and its program print.
struct Watching {
    child: Child,
    lines: Receiver<String>,
}

impl Watching {
    fn start(project: &Project, arguments: &[&str]) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = project.dubseal_command(&[&["watch"], arguments].concat());
        let child = command.stdout(writer.try_clone().unwrap()).stderr(writer).spawn().unwrap();
        let (sender, lines) = channel();
        std::thread::spawn(move || {
            BufReader::new(reader)
                .lines()
                .map_while(Result::ok)
                .try_for_each(|line| sender.send(line))
        });
        Self { child, lines }
    }

    /// Returns all lines up to the next one that holds `text`.
    #[track_caller]
    fn until(&self, text: &str) -> String {
        let mut seen = String::new();
        while !seen.contains(text) {
            // The limit only keeps a fault from hanging the tests.
            let Ok(line) = self.lines.recv_timeout(Duration::from_secs(300)) else {
                panic!("no {text:?} in:\n{seen}")
            };
            seen += &format!("{line}\n");
        }
        seen
    }
}

impl Drop for Watching {
    fn drop(&mut self) {
        // SAFETY: sending a signal touches no memory.
        unsafe { libc::kill(self.child.id().cast_signed(), libc::SIGTERM) };
        self.child.wait().unwrap();
    }
}

#[test]
fn it_builds_again_for_whatever_the_build_used_and_outlives_errors() {
    let world = World::new();
    let words = library(&world, "words", "", "enum word = \"one\";");
    let recipe = "dependency \"words\" path=\"../words\"\nstringImportPaths \"views\"\n\
        preGenerateCommands \"mkdir -p views && cat data >views/copy\"";
    let project = app(&world, recipe, "import words;", "word, import(\"copy\")");
    project.write("data", "first");
    let recipe = project.read("dub.sdl");
    project.write("dub.sdl", "name \"app");
    let watching = Watching::start(&project, &[]);
    assert!(watching.until("Watching").contains("dub.sdl:1"));

    let after = |place: &Project, file: &str, text: &str| {
        place.write(file, text);
        watching.until("Watching")
    };
    assert!(after(&project, "dub.sdl", &recipe).contains("Finished"));
    assert_eq!(project.program("app"), "one\nfirst\n");
    assert!(after(&words, "source/words.d", "enum word = missing;").contains("undefined"));
    after(&words, "source/words.d", "enum word = \"two\";");
    project.write("notes.txt", "No build reads this.");
    assert!(after(&project, "data", "second").contains("Changed data"));
    assert_eq!(project.program("app"), "two\nsecond\n");
    assert!(after(&project, "source/new.d", "").contains("Compiling app: source/new.d"));
}

#[test]
fn a_change_stops_the_program_and_starts_the_new_one() {
    let world = World::new();
    let project = app(&world, "", "", "\"\"");
    let server = |word: &str| {
        let stubborn = "import core.stdc.signal, core.stdc.stdio, core.sys.posix.unistd;\n\
            shared static ~this() { signal(SIGTERM, SIG_IGN); printf(\"pid %d\\n\", getpid()); \
            fflush(stdout); pause(); }";
        let imports = if word == "old" { stubborn } else { &stubborn.replace("IGN", "DFL") };
        project.write("source/app.d", printing(imports, &format!("\"{word}\"")));
    };
    server("old");
    let watching = Watching::start(&project, &["run"]);
    let first = watching.until("pid ");
    server("new");
    let second = watching.until("pid ");
    assert!(second.contains("\nnew\n"), "{second}");
    let process = |printed: &str| format!("/proc/{}", printed.rsplit(' ').next().unwrap().trim());
    assert!(!project.has(&process(&first)) && project.has(&process(&second)));
}

#[test]
fn it_notices_when_a_missing_package_appears() {
    let world = World::new();
    let project = bare_app(&world, "subPackage \"part\"\ndependency \"near\" path=\"../near\"");
    let watching = Watching::start(&project, &[]);
    watching.until("Watching");
    project.write("part/dub.sdl", "name \"part\"");
    assert!(watching.until("Watching").contains("near"));
    let recipe = "name \"near\"\ntargetType \"none\"\ndependency \"far\" path=\"../deep/far\"";
    world.project("near").write("dub.sdl", recipe);
    assert!(watching.until("Watching").contains("far"));
    world.project("deep/far").write("dub.sdl", "name \"far\"\ntargetType \"none\"");
    watching.until("Finished");
}

#[test]
fn it_notices_when_a_locked_folder_comes_back() {
    let world = World::new();
    library(&world, "near", "targetType \"sourceLibrary\"", "");
    let project = bare_app(&world, "dependency \"near\" version=\"*\"");
    let selections = r#"{"fileVersion": 1, "versions": {"near": {"path": "../near"}}}"#;
    project.write("dub.selections.json", selections).vendor(&[]).ok();
    std::fs::rename(world.path("near"), world.path("away")).unwrap();
    let watching = Watching::start(&project, &[]);
    assert!(watching.until("Watching").contains("does not exist"));
    std::fs::rename(world.path("away"), world.path("near")).unwrap();
    watching.until("Finished");
}
