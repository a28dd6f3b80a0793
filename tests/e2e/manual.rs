//! Help, completions and the manual page.

use crate::support::{World, run};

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
