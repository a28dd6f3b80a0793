//! A seeded property: whatever is edited, before or during a build, the next build gives the bytes
//! that a build from an empty cache gives.

use super::{bytes, ldc_configuration, ran, static_library};
use crate::support::{Project, World, run, without_ptrace};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::fs;
use std::io::{BufRead, BufReader};
use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};
use std::time::Duration;

const RECIPE: &str = r#"name "app"
targetType "executable"
buildOptions "betterC"
dependency "base" path="../base"
importPaths "source" "early" "late" "../outside"
dflags "@outer.rsp" "-linker=bfd"
lflags "-Lfirst" "-Lsecond" "-lword" "-Tmain.ld"
preBuildCommands "sh generate.sh"
"#;

/// Moves, links and modes are what a tracer most easily takes for a hook's own outputs.
const HOOK: &str = "chmod +x input; rm -rf staged; mkdir staged; ln input staged/linked\n\
    rm -rf ready; mv staged ready; cat ready/linked >/tmp/generated; mv /tmp/generated views/\n";

const MAIN: &str = r#"import base, found, part;
static if (__traits(compiles, { import tried; })) import tried; else enum triedValue = 0;
static foreach (name; ["V1", "V2", "V3", "C1", "C2", "C3", "R1", "R2", "R3"])
    mixin("version (" ~ name ~ ") extern (C) export void has" ~ name ~ "() {}");
extern (C) int printf(const char*, ...);
extern (C) int word();
extern (C) extern __gshared int mark;
extern (C) int main() {
    printf("%d %d %d %d %d %d %s %s", baseValue(), foundValue, partValue, triedValue, word(), mark,
        import("linked").ptr, import("generated").ptr);
    return 0;
}
"#;

#[derive(Clone, Copy, Debug)]
enum Input {
    Source,
    Dependency,
    HidingModule,
    TriedModule,
    OutsideFolder,
    SwappedFolder,
    Link,
    LinkTarget,
    FlagFile,
    LinkerScript,
    HookScript,
    HookData,
    Library,
    EarlierLibrary,
    CompilerConfiguration,
    Recipe,
}

use Input::*;

const INPUTS: [Input; 16] = [
    Source,
    Dependency,
    HidingModule,
    TriedModule,
    OutsideFolder,
    SwappedFolder,
    Link,
    LinkTarget,
    FlagFile,
    LinkerScript,
    HookScript,
    HookData,
    Library,
    EarlierLibrary,
    CompilerConfiguration,
    Recipe,
];

/// During the build, this many milliseconds after it has started so many commands.
type Moment = Option<(usize, u64)>;

/// Gives an input the value 1, 2 or 3. Those that are optional are removed for 0.
fn set(project: &Project, input: Input, value: u8) {
    let write = |name: &str, text: String| {
        project.write(name, text);
    };
    let optional = |name: &str, text: String| match value {
        0 => drop(fs::remove_file(project.path(name))),
        _ => write(name, text),
    };
    let module = |name: &str| format!("module {name}; enum {name}Value = {value};");
    match input {
        Source => write("source/part.d", module("part")),
        Dependency => write(
            "../base/source/base.d",
            format!("module base; int baseValue() {{ return {value}; }}"),
        ),
        HidingModule => optional("early/found.d", module("found") + "// early"),
        TriedModule => optional("tried.d", module("tried")),
        OutsideFolder if value == 0 => drop(fs::remove_dir_all(project.path("../outside"))),
        OutsideFolder => write("../outside/tried.d", format!("enum triedValue = 1{value};")),
        SwappedFolder => {
            write("spare/found.d", format!("module found; enum foundValue = 2{value};"));
            let _ = fs::remove_dir_all(project.path("old"));
            let _ = fs::rename(project.path("late"), project.path("old"));
            fs::rename(project.path("spare"), project.path("late")).unwrap();
        }
        Link => {
            symlink(format!("../targets/{}", value % 2), project.path("views/.new")).unwrap();
            fs::rename(project.path("views/.new"), project.path("views/linked")).unwrap();
        }
        LinkTarget => (0..2).for_each(|n| write(&format!("targets/{n}"), format!("{n}{value}"))),
        FlagFile => write("inner.rsp", format!("-d-version=V{value}")),
        LinkerScript => write(
            "included.ld",
            format!("SECTIONS {{ .m : {{ mark = .; LONG({value}) }} }} INSERT AFTER .data;"),
        ),
        HookScript => write("generate.sh", format!("{HOOK}echo {value} >>views/generated")),
        HookData => write("input", value.to_string()),
        Library => {
            static_library(project, "second", &format!("int word(void) {{ return {value}; }}"))
        }
        EarlierLibrary if value == 0 => drop(fs::remove_dir_all(project.path("first"))),
        EarlierLibrary => {
            static_library(project, "first", &format!("int word(void) {{ return 1{value}; }}"));
        }
        CompilerConfiguration => optional("ldc2.conf", ldc_configuration(&format!("C{value}"))),
        Recipe => write("dub.sdl", format!("{RECIPE}versions \"R{value}\"\n")),
    }
}

fn checkout<'w>(world: &'w World, folder: &str) -> Project<'w> {
    let project = world.project(&format!("{folder}/app"));
    project.write("../base/dub.sdl", "name \"base\"\nbuildOptions \"betterC\"");
    project.write("source/app.d", MAIN).write("views/generated", "");
    project.write("outer.rsp", "@inner.rsp").write("main.ld", "INCLUDE included.ld");
    for input in INPUTS {
        set(&project, input, 0);
    }
    project
}

fn build_command(project: &Project, is_traced: bool, arguments: &[&str]) -> Command {
    let mut command = project.dubseal_command(&[&["build", "--compiler=ldc2"], arguments].concat());
    if !is_traced {
        without_ptrace(&mut command);
    }
    command
}

/// The build may fail, since it can meet a file that is half written.
fn edit_during(mut command: Command, (commands, pause): (usize, u64), edit: impl FnOnce()) {
    command.args(["-v", "--force"]);
    let mut build = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(build.stderr.take().unwrap()).lines().map(Result::unwrap);
    let is_command = |line: &String| line.contains("/ldc2 ") || line.contains("/bin/sh ");
    lines.by_ref().filter(is_command).take(commands).for_each(drop);
    std::thread::sleep(Duration::from_millis(pause));
    edit();
    lines.for_each(drop);
    build.wait().unwrap();
}

fn built_from_an_empty_cache<'w>(project: &Project, world: &'w World) -> Project<'w> {
    let copy = world.project("copy");
    copy.fill(project.path(".."));
    let copy = world.project("copy/app");
    run(&mut build_command(&copy, true, &[])).ok();
    copy
}

fn check(edits: &[(Input, u8, Moment)], is_traced: bool) {
    let world = World::new();
    let (project, untouched) = (checkout(&world, "one"), checkout(&world, "two"));
    let build = |project: &Project| run(&mut build_command(project, is_traced, &["--json"])).ok();
    build(&project);
    let first_bytes = bytes(&project, "app");
    for (count, &(input, value, moment)) in edits.iter().enumerate() {
        match moment {
            None => set(&project, input, value),
            Some(moment) => edit_during(build_command(&project, is_traced, &[]), moment, || {
                set(&project, input, value)
            }),
        }
        build(&project);
        let is_fresh = bytes(&project, "app")
            == bytes(&built_from_an_empty_cache(&project, &World::new()), "app");
        assert!(is_fresh, "stale after {:?}", &edits[..=count]);
    }
    build(&untouched);
    assert!(bytes(&untouched, "app") == first_bytes, "another checkout got foreign bytes");
    if is_traced {
        // The property would also hold for a cache that never answers.
        assert_eq!(ran(&build(&project).says("Up to date")), [""; 0]);
    }
}

/// Every input is edited once in a random order, and then some are edited again or removed.
fn edits(repeats: usize) -> impl Strategy<Value = Vec<(Input, u8, Moment)>> {
    let moment = || proptest::option::of((0..=4_usize, 0..150_u64));
    let values = vec((1..=3_u8, moment()), INPUTS.len());
    let more = vec((proptest::sample::select(&INPUTS[..]), 0..=1_u8, moment()), repeats);
    (Just(INPUTS).prop_shuffle(), values, more).prop_map(|(order, values, more)| {
        let first =
            order.into_iter().zip(values).map(|(input, (value, moment))| (input, value, moment));
        first.chain(more).collect()
    })
}

/// The bytes of an incremental build are its own, so this compares what the programs print.
fn check_incremental(edits: &[(Input, u8, Moment)]) {
    let world = World::new();
    let project = checkout(&world, "one");
    // A flag file could add modules, and would keep the target from being divided.
    let without_flag_file = || {
        project.write("dub.sdl", project.read("dub.sdl").replace("\"@outer.rsp\" ", ""));
    };
    project.write("../base/source/more.d", "module more; import base; enum twice = 2 * baseValue;");
    project.write("source/middle.d", "import more, part; int sum() { return twice + partValue; }");
    project.write(
        "source/app.d",
        MAIN.replace("word(), mark", "word() + sum(), mark") + "import middle;",
    );
    without_flag_file();
    for (count, &(input, value, moment)) in edits.iter().enumerate() {
        let edit = || {
            set(&project, input, value);
            if matches!(input, Recipe) {
                without_flag_file();
            }
        };
        match moment {
            None => edit(),
            Some(moment) => {
                edit_during(build_command(&project, true, &["--incremental"]), moment, edit)
            }
        }
        run(&mut build_command(&project, true, &["--incremental"])).ok().never_says("as a whole");
        let world = World::new();
        let expected = built_from_an_empty_cache(&project, &world).program("app");
        assert_eq!(project.program("app"), expected, "stale after {:?}", &edits[..=count]);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1,
        rng_seed: RngSeed::Fixed(std::env::var("SEED").map_or(1, |seed| seed.parse().unwrap())),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_edit_leaves_a_stale_result_with_tracing(edits in edits(8)) {
        check(&edits, true);
    }

    #[test]
    fn no_edit_leaves_a_stale_result_without_tracing(edits in edits(0)) {
        check(&edits, false);
    }

    #[test]
    fn no_edit_leaves_a_stale_result_in_an_incremental_build(edits in edits(4)) {
        check_incremental(&edits);
    }
}
