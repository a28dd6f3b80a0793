//! `ext:` directives, and what an extension can change in a build.

use super::{app, library};
use crate::support::World;
use rstest::rstest;

#[rstest]
#[case("ldc2")]
#[case("gdc")]
fn the_example_generates_a_module_of_the_locked_versions(#[case] compiler: &str) {
    let world = World::new();
    world.registry().package("tide", "1.4.2").publish();
    world.project("example").fill("extension/example");
    let project = world.project("example/app");
    project
        .write("dub.sdl", project.read("dub.sdl") + "dependency \"tide\" version=\"~>1.4\"\n")
        .vendor(&[])
        .ok();
    assert_eq!(
        project.dubseal(&["run", "--compiler", compiler]).ok().stdout,
        "Built from 1 locked packages.\ntide 1.4.2\n"
    );
    project.dubseal(&["build", "--compiler", compiler]).ok().says("Up to date");
}

const SWAP: &str = r#"
module swap;
import dub.extension;

export extern (C) Extension dubExtension() { return new Swap; }

class Swap : Extension
{
    void processRecipes(Directive directive, Recipe[] recipes)
    {
        auto root = recipes[$ - 1];
        root.removeDependency("before");
        root.addDependency(directive.parameters["use"].str);
        root.add("versions", root.get("versions")[0] ~ "Seen");
        root.addStringImport("note", directive.buildType);
    }

    void processTarget(Directive directive, Target target)
    {
        if (target.name != directive.owner) return;
        target.set("targetName", "renamed");
        target.add("postBuildCommands", "touch hooked");
    }
}
"#;

#[test]
fn a_vendored_extension_changes_settings_files_commands_and_dependencies() {
    let world = World::new();
    world
        .registry()
        .package("dub-ext-swap", "1.0.0")
        .empty()
        .set("targetType", "dynamicLibrary")
        .file("source/swap.d", SWAP)
        .publish();
    library(&world, "before", "", "not D");
    library(&world, "after", "", "string word() { return \"after\"; }");
    let recipe = |wanted: &str| {
        format!(
            "versions \"Own\"\ndependency \"before\" path=\"../before\"\nconfiguration \"main\" {{\ntargetType \"executable\"\n\
             ext:swap version=\"~>1.0\" use=\"{wanted}\"\next:swap platform=\"windows\" use=\"never\"\n}}\n\
             configuration \"other\" {{\ndependency \"after\" path=\"../after\"\n}}"
        )
    };
    let project = app(
        &world,
        &recipe("after"),
        "import after; version (OwnSeen) enum v = \"seen\";",
        "word(), v, import(\"note\")",
    );
    project.vendor(&[]).ok();
    assert!(project.has("vendor/dub-ext-swap-1.0.0.tar.gz"));
    assert_eq!(project.dubseal(&["run"]).ok().stdout, "after\nseen\ndebug\n");
    assert!(project.has("renamed") && project.has("hooked"));
    app(&world, &recipe("elsewhere"), "", "\"\"")
        .dubseal(&["build"])
        .exits(1)
        .says("elsewhere, which is not locked")
        .says("dub.sdl:6:");
}
