//! The mends for libraries that have changed, and for what old compilers let through.

use super::{assert_applied, program};
use crate::support::World;
use rstest::rstest;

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

#[test]
fn a_switch_keeps_its_variables_and_may_precede_a_constructor_call() {
    let world = World::new();
    let main = "int size = 100;\n\
        class Base { int made; this() { made++; } }\n\
        class Box : Base { int width;\n\
        this(int width) { this.width = width; }\n\
        this(char kind) { int width; switch (kind) { case 'w': width = 8; break; default: width = 1; } this(width); } }\n\
        int pick(int kind) { switch (kind) {\n\
        case 1: int size = 5; if (kind) goto larger; break;\n\
        larger: return size + 1;\n\
        default: } return 0; }\n\
        void main() { auto box = new Box('w'); printf(\"%d %d %d\\n\", box.width, box.made, pick(1)); }";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json"]).ok().json();
    assert_applied(&report, "late-constructor-call code-after-break");
    project.dubseal(&["run"]).ok().prints("8 1 6\n");
}

#[test]
fn references_are_assigned_in_conditions() {
    let world = World::new();
    let main = "void main(char[][] arguments) { char[] name; Object object; bool given = arguments.length > 0;\n\
        !given || (given && (name = \"set\"));\n\
        if (given && (object = new Object)) printf(\"%.*s\\n\", name);\n\
        if (given && (object = null)) printf(\"wrong\\n\"); else printf(\"null\\n\"); }";
    let project = program(&world, main);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "assigned-reference");
    project.dubseal(&["run"]).ok().prints("set\nnull\n");
}

#[test]
fn overloads_that_an_abstract_class_hides_stay_visible() {
    let world = World::new();
    let main = "class A {} class B : A {} class C : A {}\n\
        class Visitor { int visit(A a) { return 1; } int visit(B b) { return 2; } int visit(C c) { return 3; } }\n\
        abstract class Middle : Visitor { int visit(B b) { return 20; } }\n\
        class Last : Middle { int visit(C c) { return 30; } }\n\
        abstract class Shape { bool opEquals(Shape other) { return true; } }\n\
        class Square : Shape {}\n\
        void main() { Visitor last = new Last; Shape square = new Square;\n\
        printf(\"%d %d %d %d\\n\", last.visit(new A), last.visit(new B), last.visit(new C), square.opEquals(new Square)); }";
    let project = program(&world, main);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "hidden-method");
    project.dubseal(&["run"]).ok().prints("1 20 30 1\n");
}

#[test]
fn hidden_overloads_come_from_a_module_that_is_not_imported() {
    let world = World::new();
    let main = "import tree.middle;\nclass Last : Middle { int visit(char c) { return 30; } }\n\
        void main() { auto last = new Last; printf(\"%d\\n\", last.all()); }";
    let project = program(&world, main);
    project.write(
        "tree/middle.d",
        "module tree.middle; import tree.top;\n\
        abstract class Middle : Visitor { int visit(double d) { return 20; } }",
    );
    project.write(
        "tree/top.d",
        "module tree.top; class Visitor { int all() { return visit(this) + visit(0.5) + visit('c'); }\n\
        int visit(Object o) { return 1; } int visit(double d) { return 2; } int visit(char c) { return 3; } }",
    );
    project.dubseal(&["port"]).ok();
    project.dubseal(&["run"]).ok().prints("51\n");
}

#[test]
fn early_d2_passes_arrays_to_c_and_follows_phobos() {
    let world = World::new();
    let main = "import std.regex, core.stdc.stdio;\nextern (C) int pipe(int[2] ends);\n\
        string doubled(Captures!(string, size_t) match) { return match.hit ~ match.hit; }\n\
        int sum(const(ubyte)[] bytes) { int all; foreach (ref ubyte one; bytes) all += one; return all; }\n\
        void main() { int[2] ends; pipe(ends); immutable text = replaceAll!doubled(\"abc\", regex(\"b\"));\n\
        printf(\"%d %.*s %d\\n\", ends[1] > 2, text, sum([1, 2])); }";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json"]).ok().json();
    assert_eq!(report["dialect"], "d2");
    assert_applied(&report, "c-array-parameter captures-type loop-variable");
    project.dubseal(&["run"]).ok().prints("1 abbc 3\n");
}

#[test]
fn a_static_array_that_a_template_copies_is_reported() {
    let world = World::new();
    let main = "import tools;\nvoid main() { int slots[2]; int[] list = [0];\n\
        mark(slots);\n\
        mark(list); printf(\"%d\\n\", head(slots));\n\
        mark!(int[2])(table); }";
    let tools = "module tools; int table[2];\n\
        void mark(T)(T items) { items[0] = 1; }\nint head(T)(T items) { return items[0]; }";
    let project = program(&world, main);
    let report = project.write("tools.d", tools).dubseal(&["port", "--json"]).ok().json();
    let cautions = report["cautions"].as_array().unwrap();
    let copied = cautions.iter().filter(|caution| caution["kind"] == "copied-array");
    let lines: Vec<_> = copied.map(|caution| caution["line"].as_u64().unwrap()).collect();
    assert_eq!(lines, [3, 5]);
}

#[rstest]
fn an_exception_prints_as_its_message(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let main = "import std.stdio;\n\
        class Own : Exception { this() { super(\"plain\"); } char[] toString() { return \"own\"; } }\n\
        void report(Exception thrown) { try throw thrown; catch (Exception e) writefln(e, \" \" ~ e.toString()); }\n\
        void main() { report(new Exception(\"lost\")); report(new Own); }";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json", "--compiler", compiler]).ok().json();
    assert_applied(&report, "exception-text");
    project.dubseal(&["run", "--compiler", compiler]).ok().prints("lost lost\nown own\n");
}

#[test]
fn an_array_type_gives_its_elements_and_an_exception_writes_itself() {
    let world = World::new();
    let main = "int width(T)(T array) { return typeof(T[0]).sizeof; }\n\
        void main() { short[] list; printf(\"%d \", width(list));\n\
        (new Exception(\"lost\")).writeOut((char[] part) { printf(\"%.*s\", part); }); }";
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json"]).ok().json();
    assert_applied(&report, "element-type renamed-member");
    project.dubseal(&["run"]).ok().prints("2 object.Exception").prints("lost");
}
