//! Each edit changes only the bytes of its dependency.

use super::*;
use rstest::rstest;

fn editor(file: &str, content: impl Into<Vec<u8>>) -> RecipeEditor {
    RecipeEditor::new(file.as_ref(), content.into()).unwrap()
}

fn text(editor: &RecipeEditor) -> String {
    String::from_utf8_lossy(&editor.content).into_owned()
}

/// In each case, the part between `«` and `»` is what adding `new` must insert.
#[rstest]
#[case("dub.json", r#"{"name":"p","dependencies":{"a":"*"«,"new":"~>1.0"»}}"#)]
#[case("dub.json", r#"{ "name": "p", "dependencies": { "a": "*"«, "new": "~>1.0"» } }"#)]
#[case(
    "dub.json",
    "{\n\t\"name\": \"p\",\n\t\"dependencies\": {«\n\t\t\"new\": \"~>1.0\"\n\t»}\n}"
)]
#[case(
    "dub.json",
    "\u{feff}{\r\n  \"name\": \"p\", \"description\": \"é\",\r\n  \"dependencies\": {\r\n    \
     \"a\": \"*\"«,» // why«\r\n    \"new\": \"~>1.0\"»\r\n  }\r\n}\r\n"
)]
#[case(
    "dub.json",
    "{\n \"name\": \"p\",\n \"dependencies\": {\n  \"a\": \"*\",«\n  \"new\": \"~>1.0\",»\n },\n}"
)]
#[case("dub.sdl", "name \"p\"«\ndependency \"new\" version=\"~>1.0\"»")]
#[case("dub.sdl", "name \"p\" // é\r\n«dependency \"new\" version=\"~>1.0\"\r\n»\r\n// End.\r\n")]
#[case(
    "dub.sdl",
    "name `p`\ndependency \"a\" \\\n  version=\"*\" {\n  dflags \"}\" /* {\n */\n}\n\
     «dependency \"new\" version=\"~>1.0\"\n»subPackage {\nname \"s\"\ndependency \"new\" version=\"*\"\n}\n"
)]
#[case(
    "p.d",
    "#!/usr/bin/env dub\n/+ dub.sdl:\n\tname \"p\"\n«\tdependency \"new\" version=\"~>1.0\"\n»+/\nvoid main() {}"
)]
fn adding_inserts_only_the_dependency_and_removing_undoes_it(
    #[case] file: &str,
    #[case] marked: &str,
) {
    let pieces: Vec<_> = marked.split(['«', '»']).collect();
    let before: String = pieces.iter().step_by(2).copied().collect();
    let mut editor = editor(file, before.as_str());
    editor.set_dependency("new", "~>1.0").unwrap();
    assert_eq!(text(&editor), pieces.concat());
    assert!(editor.remove_dependency("new").unwrap());
    assert_eq!(text(&editor), before);
    assert!(!editor.remove_dependency("new").unwrap() && editor.changed_content().is_none());
}

#[test]
fn a_first_dependency_brings_its_object() {
    let mut editor = editor("dub.json", "{\n\t\"name\": \"p\"\n}\n");
    editor.set_dependency("a", "1.0.0").unwrap();
    let expected = "{\n\t\"name\": \"p\",\n\t\"dependencies\": {\n\t\t\"a\": \"1.0.0\"\n\t}\n}\n";
    assert_eq!(text(&editor), expected);
}

#[rstest]
#[case("dub.json", r#"{"name": "p", "dependencies": {"a" : "1.0.0", "b": "*"}}"#)]
#[case(
    "dub.json",
    r#"{"name": "p", "dependencies": {"a": {"optional": true, "version": "1.0.0"}}}"#
)]
#[case("dub.sdl", "name \"p\"; dependency \"a\" optional=true version = \"1.0.0\" # why\n")]
fn a_new_range_replaces_only_the_old_one(#[case] file: &str, #[case] before: &str) {
    let mut editor = editor(file, before);
    editor.set_dependency("a", ">=2.0.0 <3.0.0").unwrap();
    assert_eq!(text(&editor), before.replace("1.0.0", ">=2.0.0 <3.0.0"));
}

/// In each case, the parts between `«` and `»` are what removing `:a` must delete.
#[rstest]
#[case(
    "dub.json",
    r#"{"name": "p", "dependencies": {«"p:a": "*", »"b": "*"},
        "configurations": [{"name": "c", "dependencies": {«":a": {"version": "*"}»}}]}"#
)]
#[case(
    "dub.sdl",
    "name \"p\"\n«dependency \":a\" version=\"*\" »// why\n// dependency \":a\"\n\
     configuration \"c\" {\n«\tdependency \"p:a\" version=\"*\"\n»}\n"
)]
fn removing_reaches_configurations_and_keeps_comments(#[case] file: &str, #[case] marked: &str) {
    let pieces: Vec<_> = marked.split(['«', '»']).collect();
    let mut editor = editor(file, pieces.concat());
    assert!(editor.remove_dependency(":a").unwrap());
    assert_eq!(text(&editor), pieces.iter().step_by(2).copied().collect::<String>());
}

#[test]
fn bytes_that_are_not_utf8_stay_and_a_wide_encoding_is_refused() {
    let latin1 = b"name \"p\"\nauthors \"Ren\xe9\"\n";
    let mut narrow = editor("dub.sdl", *latin1);
    narrow.set_dependency("a", "*").unwrap();
    assert_eq!(narrow.content, [&latin1[..], b"dependency \"a\" version=\"*\"\n"].concat());

    let utf16: Vec<_> = "name \"p\"\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let refusal = editor("dub.sdl", utf16).set_dependency("a", "*").unwrap_err();
    assert_eq!(refusal.diagnostic.help.as_deref(), Some("save the file as UTF-8"));
}
