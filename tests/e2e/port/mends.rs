//! The mends for libraries that have changed, and for what old compilers let through.

use super::{assert_applied, program};
use crate::support::World;

/// Stands for a library that moved to D2 on its own.
const LIBRARY: &str = "module stream;
enum size_t Eof = size_t.max;
class Filter { size_t write(const(void)[] data) { return Eof; } }
struct Lines { int opApply(scope int delegate(ref size_t, ref const(char)[]) visit) {
    size_t number = 1; const(char)[] line = \"first\"; return visit(number, line); } }
void emit(size_t delegate(const(char)[]) sink) { sink(\"sunk\"); }
void measure(out size_t length) { length = 4; }
string[] names() { return [\"b\"]; }
class Timer {}
";

const MAIN: &str = "import stream, clock, Widget, tools.list, std.c.stdio;
class Counter : Filter { override uint write(void[] data) { return data.length; } }
void main() {
    Filter counter = new Counter, plain = new Filter;
    uint written = plain.write(\"abc\");
    printf(\"%d %d\\n\", cast(int) counter.write(\"abc\"), written == Eof);
    foreach (uint number, char[] line; Lines()) printf(\"%.*s\\n\", line);
    uint sink(char[] text) { return printf(\"%.*s\\n\", text); }
    emit(&sink);
    uint length;
    measure(length);
    Widget widget = new Widget;
    Hidden hidden = 2;
    char[][] own = [\"a\"];
    printf(\"%d %d %d %d %d\\n\", cast(int) length, (new Timer).id, widget.id, hidden, leaked);
    printf(\"%d\\n\", cast(int) (own ~ names()).length);
}
";

#[test]
fn code_follows_a_library_that_has_changed() {
    let world = World::new();
    world.registry().package("stream", "1.0.0").file("source/stream.d", LIBRARY).publish();
    let project = world.project("old");
    let recipe = "name \"old\"\ntargetType \"executable\"\nmainSourceFile \"main.d\"\nimportPaths \".\"\n\
        sourceFiles \"clock.d\" \"Widget.d\"\ndependency \"stream\" version=\"*\"\n";
    project.write("dub.sdl", recipe).write("main.d", MAIN);
    project.write(
        "clock.d",
        "module clock; import deep : leaked; class Timer { int id = 7; } private alias int Hidden;",
    );
    project.write("deep.d", "module deep; int leaked = 5;");
    project.write("Widget.d", "module Widget; class Widget { int id = 1; }");
    project.write("tools/list.d", "module list;");
    project.vendor(&[]).ok();

    let report = project.dubseal(&["port", "--json", "--from", "d1"]).ok().json();
    assert_applied(
        &report,
        "drifted-signature size-variable loop-variable argument ambiguous-name",
    );
    assert_applied(&report, "module-as-type module-name visibility missing-import");
    assert!(project.read("dub.sdl").contains("\"deep.d\""));
    project.dubseal(&["build"]).ok();
    assert_eq!(project.program("old"), "3 1\nfirst\nsunk\n4 7 1 2 5\n2\n");
}

#[test]
fn arrays_of_a_class_and_its_base_are_joined() {
    let world = World::new();
    let main = "class A {} class B : A {}\nint main() { A[] all; all = [new B] ~ all; return all.length - 1; }";
    let project = program(&world, main);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "joined-arrays");
}

#[test]
fn a_cast_in_a_template_suits_every_type() {
    let world = World::new();
    let main = "T sum(T)(T a, T b) { return a + b; }\n\
        void main() { printf(\"%d %lld\\n\", sum!(ubyte)(200, 100), sum!(long)(1L << 40, 1)); }";
    let project = program(&world, main);
    project.dubseal(&["port"]).ok();
    project.dubseal(&["run"]).ok().prints("44 1099511627777\n");
}

#[test]
fn what_cannot_be_mended_is_listed_and_not_removed() {
    let world = World::new();
    let main = "class A {}\nclass B : A {\n  override void gone() {}\n}\nint a[2];\nvoid main() { int n = \"text\"; }\n";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json"]).exits(1).json();
    assert_eq!(report["targets"][0]["status"], "fails");
    let problem = &report["problems"][0];
    assert_eq!((&problem["file"], &problem["line"]), (&"main.d".into(), &3.into()));
    assert!(problem["advice"].as_str().unwrap().contains("meant to override"));
    let ported = main.replace("int a[2]", "__gshared int[2] a");
    assert_eq!(project.read("main.d"), ported);

    project.dubseal(&["port"]).exits(1).prints("main.d:3: ").prints("No file needs a change");
    assert_eq!(project.read("main.d"), ported);
}

#[test]
fn an_edit_that_does_not_help_is_taken_back() {
    let world = World::new();
    // The only module that has the name declares it for another system.
    let project = program(&world, "import other;\nint main() { return code; }\n");
    project
        .write("other.d", "module other;\nimport far;\n")
        .write("far.d", "module far;\nversion (none) enum { code }\n");
    project.dubseal(&["port"]).exits(1).prints("undefined identifier `code`");
    assert_eq!(project.read("main.d"), "import other;\nint main() { return code; }\n");
}

#[test]
fn code_follows_tango_to_constant_text_and_durations() {
    let world = World::new();
    let util = "module tango.text.Util;\n\
        T[] replace(T)(T[] text, char from, char to) { foreach (ref c; text) if (c == from) c = to; return text; }\n\
        size_t count(T)(T[] text) { return text.length; }\n\
        size_t count(T)(T[] text, size_t from) { return text.length - from; }\n";
    let tango = world
        .registry()
        .package("tango", "1.0.7")
        .empty()
        .set("sourcePaths", ["tango"])
        .set("importPaths", ["."]);
    tango.file("tango/text/Util.d", util).publish();
    let main = "import tango.text.Util, core.thread;\n\
        void main() { char[] text = \"a-b\".dup; replace(text, '-', '+'); Thread.sleep(0.001);\n\
        printf(\"%.*s %d\\n\", text, cast(int) count!(char)(text)); }";
    let project = program(&world, main);
    project.dubseal(&["migrate"]).ok();
    project.vendor(&[]).ok();
    assert_applied(
        &project.dubseal(&["port", "--json"]).ok().json(),
        "written-by-library text-template",
    );
    assert!(project.read("main.d").contains("sleep(durationOfSeconds(0.001))"));
    project.dubseal(&["run"]).ok().prints("a+b 3\n");
}

#[test]
fn early_d2_keeps_its_strings_and_gets_the_new_names() {
    let world = World::new();
    let main = "import std.stdio, std.string;\n\
        void main() { immutable word = tolower(\"ABC\"); int n; word && (n = 1); bool set = n && (n = 2);\n\
        writefln(\"%s %s %s %s\", word[1 .. length], std.string.stripl(\" x\"), n, set); }";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json"]).ok().json();
    assert_eq!(report["dialect"], "d2");
    assert_applied(&report, "bare-length renamed-name assignment-as-condition");
    assert!(!project.has("stand-ins"));
    project.dubseal(&["run"]).ok().prints("bc x 2 true\n");
}
