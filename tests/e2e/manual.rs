//! Help, completions, the manual page, and the transcripts in the README and the tutorial.

use crate::support::{Project, World, run};

fn commands(world: &World) -> Vec<String> {
    let help = world.project("any").dubseal(&["--help"]).ok().stdout;
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    names.filter(|name| *name != "help").map(str::to_owned).collect()
}

#[test]
fn every_command_has_an_example_a_page_and_a_completion() {
    let world = World::new();
    let project = world.project("any");
    project.dubseal(&["man", "-o", "man"]).ok();
    assert_eq!(project.dubseal(&["man"]).ok().stdout, project.read("man/dubseal.1"));
    project.write("completions", project.dubseal(&["completions", "bash"]).ok().stdout);
    let complete = "source ./completions; COMP_WORDS=(dubseal ''); COMP_CWORD=1; _dubseal dubseal '' dubseal; echo ${COMPREPLY[*]} ''";
    let offered = run(project.command("bash").args(["-c", complete])).ok().stdout;
    let names = commands(&world);
    assert!(names.len() >= 15, "{names:?}");
    for name in names {
        project
            .dubseal(&[&name, "--help"])
            .ok()
            .prints("Examples:")
            .prints(&format!("  dubseal {name}"));
        assert!(
            project.read(&format!("man/dubseal-{name}.1")).contains(&format!("dubseal {name}"))
        );
        assert!(offered.contains(&format!(" {name} ")), "{name} is not in {offered}");
    }
}

/// A line with each number and each hash replaced, since times and bytes differ between machines.
fn without_figures(line: &str) -> String {
    let is_figure = |word: &str| word.len() == 64 || word.starts_with(|c: char| c.is_ascii_digit());
    let words = line.split_whitespace().map(|word| if is_figure(word) { "#" } else { word });
    words.collect::<Vec<_>>().join(" ")
}

/// Runs the commands in a page's transcripts in one shell. Each line that the page shows must be
/// printed, in its order. A line with only `…` stands for lines that are left out.
fn check_transcripts(page: &str, folder: &Project, preamble: &str) {
    let blocks = page.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let lines: Vec<_> =
        blocks.flat_map(str::lines).filter(|line| !matches!(*line, "" | "…")).collect();
    let mut script = format!("set -e\nexec 2>&1\n{preamble}\n");
    for command in lines.iter().filter_map(|line| line.strip_prefix("$ ")) {
        script +=
            &format!("echo {}\n{command}\n", shlex::try_quote(&format!("$ {command}")).unwrap());
    }
    let bin = std::path::Path::new(env!("CARGO_BIN_EXE_dubseal")).parent().unwrap();
    let path = format!("{}:{}", bin.display(), std::env::var("PATH").unwrap());
    let printed = run(folder.command("bash").args(["-c", &script]).env("PATH", path)).ok().stdout;
    let mut printed_lines = printed.lines().map(without_figures);
    assert!(lines.len() > 10);
    for line in lines {
        let wanted = without_figures(line);
        assert!(printed_lines.any(|own| own == wanted), "no {line:?} in its place in:\n{printed}");
    }
}

#[test]
fn the_tutorial_runs_as_it_is_written() {
    let world = World::new();
    let no_public_registry =
        r#"mkdir ~/.dub; echo '{"skipRegistry": "standard"}' >~/.dub/settings.json"#;
    check_transcripts(
        include_str!("../../docs/tutorial.md"),
        &world.project("empty"),
        no_public_registry,
    );
}

#[test]
fn the_readmes_transcripts_run_as_they_are_written() {
    let world = World::new();
    world.project("all/greeter").fill("testdata/demo/greeter");
    world.project("all/stock").fill("testdata/port/stock");
    world.project("shout").fill("testdata/demo/shout");
    let local_registry = r#"(cd .. && mkdir -p registry && zip -qr registry/shout-1.0.0.zip shout)
        registry=$PWD/../registry
        dubseal() { [ $1 != vendor ] || set -- "$@" --registry "$registry"; command dubseal "$@"; }"#;
    check_transcripts(include_str!("../../README.md"), &world.project("all"), local_registry);
}

#[test]
fn every_rule_on_the_security_page_names_a_test() {
    let top = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(top.join("docs/security.md")).unwrap();
    let rules = page.lines().filter(|line| line.starts_with("| ") && *line != "| Rule | Test |");
    assert!(rules.clone().count() > 20);
    for rule in rules {
        let test = rule.trim_end_matches("` |").rsplit('`').next().unwrap();
        let mut search = std::process::Command::new("grep");
        search.args(["-rqF", &format!("fn {test}(")]).arg(top.join("tests/e2e"));
        assert_eq!(run(&mut search).status, 0, "no test for {rule}");
    }
}
