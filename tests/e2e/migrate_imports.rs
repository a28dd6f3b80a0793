//! What `migrate` says about imports and paths that lead to no file.

use crate::migrate::{EMPTY_MAIN, assert_holds, migrate};
use crate::support::{Project, World};
use rstest::rstest;
use serde_json::Value;

/// Migrates `conf`, and returns the report's entry for one module.
fn import(project: &Project, conf: &str, module: &str) -> Value {
    project.write("dsss.conf", conf);
    let report = project.dubseal(&["migrate", "--dry-run", "--json"]).ok().json();
    let imports = report["imports"].as_array().unwrap();
    let found = imports.iter().find(|import| import["module"] == module);
    found.unwrap_or_else(|| panic!("no {module} in {imports:#?}")).clone()
}

#[track_caller]
fn assert_advice(import: &Value, status: &str, words: &str) {
    assert_eq!(import["status"], status, "{import}");
    assert!(import["advice"].as_str().unwrap().contains(words), "{import}");
}

#[rstest]
#[case("tango.io.Stdout", "translated", "depends on tango")]
#[case("tango.io.FileConduit", "manual", "import tango.io.device.File instead")]
#[case("tango.io.protocol.Reader", "manual", "has no such module")]
#[case("tango.util.collection.HashMap", "manual", "see tango.util.container.HashMap")]
#[case("undead.stream", "translated", "depends on undead")]
#[case("undead.gone", "manual", "has no such module")]
#[case("bindbc.opengl", "translated", "depends on bindbc-opengl")]
#[case("gtk.Button", "translated", "depends on gtk-d:gtkd")]
#[case("gtk.Tooltips", "manual", "has no such module")]
#[case("org.eclipse.swt.SWT", "manual", "check that today's dwt still has it")]
fn an_import_is_settled_only_if_the_package_has_it(
    #[case] module: &str,
    #[case] status: &str,
    #[case] words: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", format!("import {module};"));
    let import = import(&project, "[a.d]", module);
    assert_advice(&import, status, words);
    assert_eq!(import["added"], true);
}

#[rstest]
fn a_module_that_extends_a_package_does_not_replace_it(
    #[values("", "requires = tango\n")] head: &str,
) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", "import tango.io.Stdout, tango.util.Extra;");
    project.write("tango/util/Extra.d", "module tango.util.Extra;");
    let recipe = migrate(&project, &format!("{head}[a.d]"));
    assert_holds(&recipe, &[r#"dependency "tango" version="~>1.0""#]);
}

#[test]
fn an_import_is_not_settled_while_one_target_lacks_the_dependency() {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", "import tango.io.Stdout;");
    project.write("b.d", "version (Windows) import tango.io.Stdout;");
    let import = import(&project, "[a.d]\n[b.d]", "tango.io.Stdout");
    assert_advice(&import, "manual", "add dependency \"tango\"");
}

#[rstest]
#[case("dwt.a", "dwt.gone")]
#[case("tango.io.Console", "tango.io.Gone")]
#[case("orange.old", "orange.gone")]
fn a_library_is_not_told_to_depend_on_itself(#[case] own: &str, #[case] missing: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write(&(own.replace('.', "/") + ".d"), format!("module {own}; import {missing};"));
    project.write("a.d", format!("import {missing};"));
    let conf = format!("[{}]\n[a.d]", own.split('.').next().unwrap());
    let import = import(&project, &conf, missing);
    assert_advice(&import, "manual", &format!("its own modules of this library, such as {own}"));
    assert_eq!(import["package"], Value::Null);
    assert!(!migrate(&project, &conf).contains(r#"version="~>"#));
}

#[test]
fn a_copy_that_would_clash_with_the_package_is_named() {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", "import tango.io.Stdout, tango.io.Console;");
    project.write("tango/io/Console.d", "module tango.io.Console;");
    let import = import(&project, "[a.d]", "tango.io.Stdout");
    assert_advice(&import, "manual", "first remove the project's own tango.io.Console");
    assert_eq!(import["added"], false);
}

#[test]
fn an_import_in_the_wrong_case_is_shown_its_file() {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", "import gfx.obj.mesh;");
    project.write("src/gfx/OBJ/Mesh.d", "module gfx.OBJ.Mesh;");
    let import = import(&project, "[a.d]\nbuildflags = -Isrc", "gfx.obj.mesh");
    assert_advice(&import, "manual", "src/gfx/OBJ/Mesh.d differs from it only in case");
}

#[rstest]
#[case("[demo.d]", 2, "examples/demo.d")]
#[case("[a.d]\n[demo.d]", 0, "examples/demo.d")]
#[case("[a.d]\n[lib]", 0, "src/lib")]
#[case("[a.d]\nprebuild = demo.d", 0, "examples/demo.d")]
#[case("[src]\ninclude = a.d demo.d", 0, "examples/demo.d")]
fn a_path_that_is_gone_is_looked_for(#[case] conf: &str, #[case] status: i32, #[case] path: &str) {
    let world = World::new();
    let project = world.project("p");
    project.write("a.d", EMPTY_MAIN).write("examples/demo.d", EMPTY_MAIN).write("src/lib/x.d", "");
    project.write("dsss.conf", conf);
    let outcome = project.dubseal(&["migrate", "--dry-run"]).exits(status);
    outcome.says(&format!("it may have moved to {path};"));
}

#[rstest]
fn imports_are_found_in_utf32(
    #[values(u32::to_le_bytes, u32::to_be_bytes)] to_bytes: fn(u32) -> [u8; 4],
    #[values("", "\u{feff}")] mark: &str,
) {
    let world = World::new();
    let project = world.project("p");
    let text = format!("{mark}import util;");
    let bytes: Vec<_> = text.chars().map(u32::from).flat_map(to_bytes).collect();
    project.write("a.d", bytes).write("util.d", "module util;");
    assert_holds(&migrate(&project, "[a.d]"), &[r#"sourceFiles "util.d""#]);
}
