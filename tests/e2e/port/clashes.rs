//! What `port` adds to a file must not change what the file's own names mean.

use super::{assert_applied, program};
use crate::support::World;

#[test]
fn declarations_keep_their_order_when_they_move_over_a_goto() {
    let world = World::new();
    let main = "int measure(int number) {\n\
        if (number < 0) goto refused;\n\
        int length = number * 2;\n\
        alias length doubled;\n\
        const int EXTRA = 3;\n\
        alias long Wide;\n\
        Wide wide = doubled;\n\
        auto total = doubled + EXTRA;\n\
        return total + cast(int) wide;\n\
        refused: return -1; }\n\
        void main() { printf(\"%d %d\\n\", measure(5), measure(-5)); }";
    let project = program(&world, main);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "skipped-declaration");
    project.dubseal(&["run"]).ok().prints("23 -1\n");
}

#[test]
fn a_variable_that_moves_over_a_goto_hides_no_other() {
    let world = World::new();
    let main = "int count = 40;\n\
        int measure(int number) {\n\
        if (number < 0) goto refused;\n\
        number += count;\n\
        int count = 2;\n\
        auto total = number + count;\n\
        return total;\n\
        refused: return -1; }\n\
        void main() { printf(\"%d %d\\n\", measure(100), count); }";
    let project = program(&world, main);
    project.dubseal(&["port"]).ok();
    project.dubseal(&["run"]).ok().prints("142 40\n");
}

#[test]
fn an_alias_of_a_name_that_is_gone_is_not_doubled_by_an_import() {
    let world = World::new();
    let main = "import shell, core.stdc.stdio;\n\
        int main() { string command = \"exit 3\"; printf(\"%d\\n\", system(command) >> 8); return run(); }";
    let shell = "module shell;\npublic import std.process;\nalias std.process.system system;\n\
        int run() { string command = \"exit 0\"; return system(command); }";
    let project = program(&world, main);
    project.write("shell.d", shell);
    let report = project.dubseal(&["port", "--json", "--from", "d2"]).ok().json();
    assert_applied(&report, "renamed-in-alias");
    project.dubseal(&["run"]).ok().prints("3\n");
}

#[test]
fn a_name_of_the_project_does_not_hide_a_helper() {
    let world = World::new();
    let main = "struct Line { bool writable = true; char[] text;\n\
        char[] all() { return text; }\n\
        void mark() { if (writable) all()[0] = '*'; } }\n\
        void main() { Line line; line.text = \"abc\".dup; line.mark(); printf(\"%.*s\\n\", line.text); }";
    let project = program(&world, main);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "written-text");
    project.dubseal(&["run"]).ok().prints("*bc\n");
}

#[test]
fn a_name_of_the_project_wins_over_a_helper() {
    let world = World::new();
    let main = "import pool;\n\
        void main() { auto object = new Object; delete object; printf(\"%d\\n\", allocated); }";
    let project = program(&world, main);
    project.write("pool.d", "module pool; int allocated = 6;");
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "ambiguous-name");
    project.dubseal(&["run"]).ok().prints("6\n");
}

#[test]
fn a_string_of_one_version_is_not_imported_for_all() {
    let world = World::new();
    let project = program(&world, "import compat;\nstring name;\nvoid main() {}\n");
    project.write("compat.d", "module compat; version (all) { alias char[] string; }");
    project.dubseal(&["port", "--from", "d2"]).exits(1).prints("conflicts with");
    assert!(!project.read("main.d").contains("compat : string"));
}

#[test]
fn a_name_that_leaked_is_taken_from_the_module_that_has_it() {
    let world = World::new();
    let main = "import lists = std.array, near, far, core.stdc.stdio;\nimport records.parts;\n\
        alias lists.icmp icmp;\nalias near.depth depth;\nparts.Part part;\n\
        void main() { printf(\"%d %d %d\\n\", icmp(\"ab\", \"AB\"), depth, part.id); }";
    let project = program(&world, main);
    // It stands for a library that no longer imports `far`.
    project.write("near.d", "module near; import parts = records.parts;");
    project.write("far.d", "module far; int depth = 9;");
    project.write("records/parts.d", "module records.parts; struct Part { int id = 4; }");
    let report = project.dubseal(&["port", "--json", "--from", "d2"]).ok().json();
    assert_applied(&report, "renamed-name leaked-member missing-import");
    project.dubseal(&["run"]).ok().prints("0 9 4\n");
}
