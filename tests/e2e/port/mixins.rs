//! Code that string mixins make, and code that asks the compiler about names.

use super::{assert_applied, program};
use crate::support::World;
use rstest::rstest;

#[rstest]
fn a_mixin_of_one_literal_is_mended(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let main = r#"extern (C) int first(char* text) { text[0] = text[0]; return text[0]; }
void main() {
    char[] word = "word".dup;
    mixin("printf(\"%d \", first(word.ptr));
        int length = word.length;");
    printf("%d\n", length);
}"#;
    let project = program(&world, main);
    let report = project.dubseal(&["port", "--json", "--compiler", compiler]).ok().json();
    assert_applied(&report, "literal-mixin argument conversion");
    assert_eq!(project.read("main.d").lines().count(), main.lines().count());
    project.dubseal(&["run", "--compiler", compiler]).ok().prints("119 4\n");
}

#[test]
fn a_condition_is_mended_in_the_text_that_a_function_puts_together() {
    let world = World::new();
    let main = r#"import maker;
class Node { Node next; int id;
    this(int id, Node next) { this.id = id; this.next = next; }
    mixin(skipMethod); }
void main() {
    Node first = new Node(1, new Node(2, new Node(3, null)));
    first.skip(); first.next.skip();
    printf("%d %s\n", first.next.id, advice.ptr);
}"#;
    let maker = r#"module maker;
const char[] advice = "a && (b = c);";
const char[] skipMethod = "void skip() {" " mixin(step(`next`)); }";
char[] step(char[] name) {
    if (name == "?") return "";
    return "this." ~ name ~ " && (this." ~ name ~ " = this." ~ name ~ ".next);\n";
}"#;
    let project = program(&world, main);
    project.write("maker.d", maker);
    assert_applied(&project.dubseal(&["port", "--json"]).ok().json(), "quoted-condition");
    project.dubseal(&["run"]).ok().prints("3 a && (b = c);\n");
}

#[rstest]
fn names_and_types_are_what_d1_gave(#[values("ldc2", "gdc")] compiler: &str) {
    let world = World::new();
    let main = r#"template NameOf(alias f) { const char[] NameOf = (&f).stringof[2 .. $]; }
class Base {} class Derived : Base {}
Derived derived;
template isBase(char[] name) { const bool isBase = is(typeof(mixin(name)) : Base); }
void greet() {}
void main() {
    printf("%s %d %d ", NameOf!(greet).ptr, isBase!("Derived"), isBase!("derived"));
    printf("%d\n", isBase!("1 + 2"));
}"#;
    let project = program(&world, main);
    let arguments = ["port", "--json", "--compiler", compiler];
    assert_applied(&project.dubseal(&arguments).ok().json(), "function-name type-by-name");
    project.dubseal(&["run", "--compiler", compiler]).ok().prints("greet 1 1 0\n");
}
