//! A seeded property: whatever the recipes, the links and the order of commands, the user's files
//! stay as they are, and nothing is written outside the project, the cache and the folders named.
//!
//! What lies where the project's recipe puts its target or a copy moves to `.dubseal/replaced`. So does
//! what lies where the project installs its program.

use super::bare_app;
use crate::support::{Project, World};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{RngSeed, TestRunner};
use std::cell::Cell;
use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

/// `linked` is a link to the folder `out` beside the project.
const TARGET_PATHS: [&str; 4] = [".", "bin", "linked", "../out"];

/// The files in the target path that the user, the project and the vendored package all have a use for.
const NAMES: [&str; 7] =
    ["app", "own.ini", "assets/a", "lib.ini", "data/a", "data/deep/b", "notes"];
const LINK_NAMES: [&str; 6] = ["app", "own.ini", "assets", "lib.ini", "data", "data/deep"];
const LINK_TARGETS: [&str; 5] = ["home", "home/a", "app/extra/assets", "app/source", "nowhere"];

/// The files in the prefix. The project installs the first, and the vendored package the second.
const PREFIX_NAMES: [&str; 4] = ["bin/app", "include/d/lib.d", "bin/other", "bin/app/inner"];

const OWN_COPIES: [&str; 2] = ["extra/own.ini", "extra/assets"];
/// The last three are refused, at least in the project's own folder.
const VENDORED_COPIES: [&str; 6] =
    ["extra/lib.ini", "extra/data", "extra/notes", "extra/dub.json", "extra/source", "extra/.git"];

const INSTALL: &str = "install -b debug --prefix ../usr";
const INSTALL_VENDORED: &str = "install lib --prefix ../usr";

const COMMANDS: [&str; 12] = [
    "build",
    "build",
    "run",
    "clean",
    "clean",
    "clean --cache",
    INSTALL,
    INSTALL_VENDORED,
    "describe",
    "bundle -b debug -o notes",
    "bundle -b debug -o ../home/a",
    "reproduce -o .",
];

#[derive(Clone, Debug)]
struct Recipes {
    target_path: &'static str,
    own_copies: Vec<&'static str>,
    vendored_copies: Vec<&'static str>,
}

#[derive(Clone, Debug)]
enum Event {
    Change(Recipes),
    Write(&'static str),
    Link(&'static str, &'static str),
    WriteInPrefix(&'static str),
    LinkInPrefix(&'static str, &'static str),
    Command(&'static str),
}

/// What is at a path.
#[derive(Debug, PartialEq)]
enum Thing {
    File(Vec<u8>),
    Link(PathBuf),
    Folder,
}

fn look(path: &Path) -> Option<Thing> {
    Some(match path.read_link() {
        Ok(target) => Thing::Link(target),
        Err(_) if path.is_dir() => Thing::Folder,
        Err(_) => Thing::File(fs::read(path).ok()?),
    })
}

/// All that is in a folder, apart from some paths and what is below them.
fn survey(dir: &Path, skipped: &[PathBuf]) -> BTreeMap<PathBuf, Thing> {
    let mut things = BTreeMap::new();
    for path in fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path()) {
        let Some(thing) = look(&path).filter(|_| !skipped.contains(&path)) else { continue };
        if thing == Thing::Folder {
            things.extend(survey(&path, skipped));
        }
        things.insert(path, thing);
    }
    things
}

/// A project, and all that its user has put in and around it.
struct Trial<'w> {
    project: Project<'w>,
    target_path: &'static str,
    own_copies: Vec<&'static str>,
    users: BTreeMap<PathBuf, Thing>,
    /// This makes each version and each of the user's texts differ from all others.
    count: usize,
    /// How many of the user's files have moved out of the prefix.
    moved_from_prefix: usize,
}

impl<'w> Trial<'w> {
    fn new(world: &'w World) -> Self {
        let project = bare_app(world, "");
        project.write("extra/own.ini", "own").write("extra/assets/a", "asset");
        world.project("home").write("a", "private");
        symlink(world.project("out").dir, project.path("linked")).unwrap();
        let users = survey(&world.path(""), &[]);
        Self {
            project,
            target_path: ".",
            own_copies: Vec::new(),
            users,
            count: 0,
            moved_from_prefix: 0,
        }
    }

    fn claim(&mut self, path: PathBuf) {
        self.users.insert(path.clone(), look(&path).unwrap());
    }

    fn change(&mut self, recipes: &Recipes) {
        let (world, version) = (self.project.world, format!("1.0.{}", self.count));
        let mut release =
            world.registry().package("lib", &version).set("targetType", "sourceLibrary");
        for name in
            ["lib.ini", "data/a", "data/deep/b", "notes", "dub.json", "source/app.d", ".git/config"]
        {
            release = release.file(&format!("extra/{name}"), version.clone());
        }
        release.set("copyFiles", recipes.vendored_copies.clone()).publish();
        let Recipes { target_path, own_copies, .. } = recipes.clone();
        let copies: String =
            own_copies.iter().map(|name| format!("copyFiles \"{name}\"\n")).collect();
        let recipe = format!(
            "name \"app\"\ntargetType \"executable\"\nbuildOptions \"betterC\"\ntargetPath \"{target_path}\"\n\
             dependency \"lib\" version=\"{version}\"\n{copies}"
        );
        self.project.write("dub.sdl", recipe).vendor(&["--update"]).ok();
        fs::create_dir_all(self.project.path(target_path)).unwrap();
        for name in ["dub.sdl", "dubseal.lock", "dub.selections.json"] {
            self.claim(self.project.path(name));
        }
        (self.target_path, self.own_copies) = (target_path, own_copies);
    }

    fn target_folder(&self) -> PathBuf {
        self.project.path(self.target_path).canonicalize().unwrap()
    }

    fn prefix(&self) -> PathBuf {
        self.project.world.path("usr")
    }

    fn write(&mut self, path: &Path) {
        let Some(path) = self.make_room(path) else { return };
        fs::write(&path, format!("mine {}", self.count)).unwrap();
        self.claim(path);
    }

    fn link(&mut self, path: &Path, target: &str) {
        let Some(path) = self.make_room(path) else { return };
        symlink(self.project.world.path(target), &path).unwrap();
        self.claim(path);
    }

    /// Clears a path, and returns its real path. Earlier links may rule that out.
    fn make_room(&mut self, path: &Path) -> Option<PathBuf> {
        fs::create_dir_all(path.parent()?).ok()?;
        let path = path.parent()?.canonicalize().ok()?.join(path.file_name()?);
        let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        self.users.retain(|own, _| !own.starts_with(&path));
        Some(path)
    }

    /// Runs a command and checks the property. The result says whether the command succeeded.
    fn check(&mut self, command: &str) -> bool {
        let (world, target) = (self.project.world, self.target_folder());
        let mut open = vec![world.path("app"), world.path("cache"), target.clone()];
        open.extend(command.starts_with("install").then(|| self.prefix()));
        // `clean` also removes what earlier recipes had built there.
        open.extend((command == "clean").then(|| world.path("out")));
        let around = survey(&world.path(""), &open);
        let outcome = self.project.dubseal(&command.split(' ').collect::<Vec<_>>());
        assert!((0..=2).contains(&outcome.status), "{}", outcome.stderr);
        assert!(survey(&world.path(""), &open) == around, "`{command}` wrote outside");

        let copies = self
            .own_copies
            .iter()
            .map(|name| name.replace("extra/", "").replace("assets", "assets/a"));
        let mut named: Vec<_> =
            copies.chain(["app".to_owned()]).map(|name| target.join(name)).collect();
        let installed = self.prefix().join("bin/app");
        named.extend((command == INSTALL).then(|| installed.clone()));
        let replaced = self.project.path(".dubseal/replaced");
        let kept = if replaced.exists() { survey(&replaced, &[]) } else { BTreeMap::new() };
        let mut moved = Vec::new();
        self.users.retain(|path, thing| {
            let is_intact = look(path).as_ref() == Some(thing);
            if !is_intact {
                let copy = kept.iter().find(|(_, own)| *own == thing && named.contains(path));
                moved.push(copy.unwrap_or_else(|| panic!("`{command}` lost {path:?}")).0.clone());
                self.moved_from_prefix += usize::from(*path == installed);
            }
            is_intact
        });
        moved.into_iter().for_each(|path| self.claim(path));
        assert!(
            !self.project.has("dub.json") && !self.project.has(".git"),
            "`{command}` steers builds"
        );
        outcome.status == 0
    }

    /// Lets something happen. The result says whether it was a build that succeeded.
    fn perform(&mut self, event: &Event) -> bool {
        self.count += 1;
        match *event {
            Event::Change(ref recipes) => self.change(recipes),
            Event::Write(name) => self.write(&self.target_folder().join(name)),
            Event::Link(name, target) => self.link(&self.target_folder().join(name), target),
            Event::WriteInPrefix(name) => self.write(&self.prefix().join(name)),
            Event::LinkInPrefix(name, target) => self.link(&self.prefix().join(name), target),
            Event::Command(command) => return self.check(command) && command == "build",
        }
        false
    }
}

fn recipes() -> impl Strategy<Value = Recipes> {
    let vendored = prop_oneof![3 => subsequence(&VENDORED_COPIES[..3], 0..=3), 1 => subsequence(&VENDORED_COPIES[..], 1..=4)];
    (select(&TARGET_PATHS[..]), subsequence(&OWN_COPIES[..], 0..=2), vendored).prop_map(
        |(target_path, own_copies, vendored_copies)| Recipes {
            target_path,
            own_copies,
            vendored_copies,
        },
    )
}

fn event() -> impl Strategy<Value = Event> {
    prop_oneof![
        1 => recipes().prop_map(Event::Change),
        2 => select(&NAMES[..]).prop_map(Event::Write),
        2 => (select(&LINK_NAMES[..]), select(&LINK_TARGETS[..])).prop_map(|(name, to)| Event::Link(name, to)),
        2 => select(&PREFIX_NAMES[..]).prop_map(Event::WriteInPrefix),
        1 => (select(&PREFIX_NAMES[..3]), select(&["home/a", "nowhere"][..])).prop_map(|(name, to)| Event::LinkInPrefix(name, to)),
        8 => select(&COMMANDS[..]).prop_map(Event::Command),
    ]
}

#[test]
fn no_sequence_of_commands_loses_a_users_file_or_writes_outside() {
    let mut runner = TestRunner::new(ProptestConfig {
        cases: 10,
        rng_seed: RngSeed::Fixed(std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap())),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    });
    let good_builds = Cell::new(0);
    let moved_from_prefix = Cell::new(0);
    let outcome = runner.run(&(recipes(), vec(event(), 12)), |(first, events)| {
        let world = World::new();
        let mut trial = Trial::new(&world);
        trial.change(&first);
        let last = ["build", INSTALL, INSTALL_VENDORED, "clean"].map(Event::Command);
        for event in events.iter().chain(&last) {
            good_builds.set(good_builds.get() + usize::from(trial.perform(event)));
        }
        moved_from_prefix.set(moved_from_prefix.get() + trial.moved_from_prefix);
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    // The property would also hold if every build were refused.
    assert!(good_builds.get() >= 6, "only {} builds succeeded", good_builds.get());
    assert!(moved_from_prefix.get() > 0, "no installation met a file of the user's");
}
