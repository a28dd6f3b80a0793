//! Recipes as people save them: encodings, mistakes and limits.

use crate::support::{Outcome, World};
use rstest::rstest;

fn normalize(format: &str, content: impl AsRef<[u8]>) -> Outcome {
    World::new().project("p").write(&format!("dub.{format}"), content).dubseal(&["normalize"])
}

#[rstest]
#[case("sdl", "name \"a\"\nauthors \"Zoë\" \\\n\t\"€\"")]
#[case("json", "{\n\"name\": \"a\",\n\"authors\": [\"Zoë\", \"€\",],\n}")]
fn every_encoding_reads_the_same(#[case] format: &str, #[case] text: &str) {
    let expected = normalize(format, text).ok().prints("Zoë").stdout;
    let marked = format!("\u{feff}{text}");
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
    ] {
        assert_eq!(normalize(format, bytes).ok().never_says("warning").stdout, expected);
    }
    let windows = encoding_rs::WINDOWS_1252.encode(text).0;
    assert_eq!(normalize(format, windows).ok().says("Windows-1252").stdout, expected);
}

/// The second line of a recipe that is otherwise sound.
fn with_line(format: &str, line: &str) -> Outcome {
    match format {
        "sdl" => normalize(format, format!("name \"a\"\n{line}\n")),
        _ => normalize(format, format!("{{\"name\": \"a\",\n{line}\n}}")),
    }
}

#[rstest]
#[case("sdl", r#"dflag "-g""#, 1, "did you mean `dflags`?")]
#[case("sdl", r#"libs "m" platform="window-dmd""#, 1, "did you mean `windows-dmd`?")]
#[case("sdl", r#"libs "m" platfrom="linux""#, 10, "did you mean `platform`?")]
#[case("sdl", r#"libs-posix "m""#, 1, "platform=\"posix\"")]
#[case("sdl", r#"targetName "a" platform="osx""#, 16, "takes no platform")]
#[case("sdl", r#"dependency "b" version="*" platform="osx""#, 28, "into a configuration")]
#[case("sdl", r#"dependency "b" version="*" optinal=true"#, 28, "did you mean `optional`?")]
#[case("sdl", r#"name "b""#, 1, "duplicate `name`")]
#[case("sdl", r#"libs platform="osx" "m""#, 21, "dub refuses a value after an attribute")]
#[case("sdl", r#"toolchainRequirements lcd="no""#, 23, "did you mean `ldc`?")]
#[case("sdl", r#"platforms "osx""#, 1, "move it into a configuration")]
#[case("json", r#""libs-ldc-linux": []"#, 1, "did you mean `linux-ldc`?")]
#[case("json", r#""libs-Win64": []"#, 1, "did you mean `windows-x86_64`?")]
#[case("json", r#""lfalgs-posix": []"#, 1, "did you mean `lflags-posix`?")]
#[case("json", r#""targetType-osx": "none""#, 1, "takes no platform")]
#[case("json", r#""name": "b""#, 1, "duplicate key `name`")]
#[case("json", "\"license\": \"a\nb\"", 12, "line break")]
#[case("json", r#""versions": [2]"#, 14, "write \"2\"")]
#[case("json", r#""configurations": [{"name": "c", "platforms": ["linx"]}]"#, 48, "`linux`?")]
fn warns(#[case] format: &str, #[case] line: &str, #[case] column: usize, #[case] text: &str) {
    with_line(format, line).ok().says(&format!("warning: dub.{format}:2:{column}: ")).says(text);
}

#[rstest]
#[case("sdl", r#"libs "m"#, 6, "does not end")]
#[case("sdl", r#"libs "a\b""#, 8, "invalid escape")]
#[case("sdl", r#"libs "a", "b""#, 9, "spaces separate values")]
#[case("sdl", r#"libs "a" \ "b""#, 10, "must end its line")]
#[case("sdl", "libs m", 6, "a string needs quotes")]
#[case("sdl", "homepage null", 1, "needs a value")]
#[case("sdl", "libs 1", 6, "expected a string")]
#[case("sdl", "when 2015/13/01", 6, "invalid number, date")]
#[case("sdl", "/* open", 1, "no `*/`")]
#[case("sdl", "}", 1, "closes no block")]
#[case("sdl", r#"configuration "c" {"#, 19, "never closed")]
#[case("sdl", r#""stray""#, 1, "belongs to no setting")]
#[case("sdl", r#"targetType "exectuable""#, 1, "did you mean `executable`?")]
#[case("sdl", r#"dependency "b""#, 1, "no `version` or `path`")]
#[case("sdl", r#"dependency "b" path="b"; dependency "b" path="c""#, 26, "duplicate dependency")]
#[case("sdl", r#"x:key "libs" "m""#, 1, "cannot set `libs`")]
#[case("json", r#""libs": "m""#, 1, "must be a list")]
#[case("json", r#""libs": ["a" "b"]"#, 14, "expected `,` or `]`")]
#[case("json", r#""dependencies": {"b": "1.x"}"#, 18, "not a version range")]
#[case("json", r#""buildOptions": ["debugmode"]"#, 18, "did you mean `debugMode`?")]
#[case("json", r#""configurations": [{}]"#, 20, "has no `name`")]
fn refuses(#[case] format: &str, #[case] line: &str, #[case] column: usize, #[case] text: &str) {
    let place = format!("error: dub.{format}:2:{column}: ");
    with_line(format, line).exits(2).says(&place).says(text).says(line);
}

#[test]
fn limits_refuse_with_status_2() {
    let blocks = |depth| "a {\n".repeat(depth) + &"}\n".repeat(depth);
    with_line("sdl", &blocks(100)).ok();
    with_line("sdl", &blocks(101)).exits(2).says("dub.sdl:102:3: nesting is over the limit");
    let lists = |depth| format!("\"a\": {}{}", "[".repeat(depth), "]".repeat(depth));
    with_line("json", &lists(99)).ok();
    with_line("json", &lists(100_000)).exits(2).says("nesting is over the limit");
    with_line("sdl", &" ".repeat(8 << 20)).exits(2).says("size limit of 8 MiB");
}

#[test]
fn warnings_do_not_flood() {
    let outcome = with_line("sdl", &"odd\n".repeat(500)).ok().says("further warnings");
    assert_eq!(outcome.stderr.matches("warning:").count(), 101);
}
