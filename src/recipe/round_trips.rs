//! Seeded property tests of both round trips: JSON to SDL and back, and SDL to JSON and back.
//!
//! The random recipes favour what is hard to carry over: odd characters, keys that resemble hints,
//! repeated tags, and comments in every place.

use super::builder::Block;
use super::document::Recipe;
use super::format::Format;
use super::settings::{Key, Level, Setting, Shape};
use crate::diagnostic::Source;
use crate::ui::Silent;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

fn parse(format: Format, text: &str) -> Recipe {
    let source = Source::new(format.file_name(), text);
    Recipe::parse(&source, &Silent).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn convert(text: &str, from: Format, to: Format) -> String {
    parse(from, text).write(to, true).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn text() -> impl Strategy<Value = String> + Clone {
    let letters: Vec<_> = "ab1 \"\\`\n\r\t#/*-;{}$:é🌊\0".chars().collect();
    vec(select(letters), 0..5).prop_map(String::from_iter)
}

/// Keys that no block has as a setting, most of them close to something that SDL does have.
fn odd_key() -> impl Strategy<Value = String> {
    let tricky = "a a#2 a#3 @ @a @a#2 @version @x:json @sdl on dependency x:key x:empty x:tag:libs \
        x:tag:a x:sdl:libs x:json libs- subPackage targetType-osx $schema // #2 t:u";
    prop_oneof![select(tricky.split(' ').collect::<Vec<_>>()).prop_map(str::to_owned), text()]
}

fn any_value() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        select(vec![
            json!(null),
            json!(true),
            json!(-7),
            json!(0.5),
            json!(1e300),
            json!(u64::MAX)
        ]),
        select(vec!["2015/12/06", "12:30:00", "no"]).prop_map(|spelt| json!({ "@sdl": spelt })),
        text().prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 8, 3, |inner| {
        prop_oneof![
            vec(inner.clone(), 0..3).prop_map(Value::from),
            vec((odd_key(), inner), 0..3).prop_map(Value::from_iter),
        ]
    })
}

fn json_setting(setting: &'static Setting, depth: u32) -> BoxedStrategy<Value> {
    let word = match setting.choices() {
        Some(choices) => select(choices.split(' ').map(str::to_owned).collect::<Vec<_>>()).boxed(),
        None => text().boxed(),
    };
    let inner = |level, fields| json_block(level, fields, depth + 1);
    let named = || vec![("name", json!("n"))];
    match setting.shape {
        Shape::Text => word.prop_map(Value::from).boxed(),
        Shape::Flag => any::<bool>().prop_map(Value::from).boxed(),
        Shape::List => vec(word, 0..4).prop_map(Value::from).boxed(),
        Shape::Map => vec((text(), word), 0..3).prop_map(Value::from_iter).boxed(),
        Shape::Requirements => {
            select(vec![json!({}), json!({"gdc": "no", "dmd": ">=2.090"})]).boxed()
        }
        Shape::Dependencies => {
            let all =
                [("version", json!("==1.0.0")), ("path", json!("p")), ("default", json!(true))];
            let object = (1..4_usize).prop_flat_map(move |n| {
                json_block(Level::Dependency, all[..n].to_vec(), depth + 1)
            });
            let dependency = prop_oneof![Just(json!("~>1.2")), object];
            vec((select(vec!["z", ":s", "b:c"]), dependency), 0..3)
                .prop_map(Value::from_iter)
                .boxed()
        }
        Shape::Configurations => {
            vec(inner(Level::Configuration, named()), 0..3).prop_map(Value::from).boxed()
        }
        Shape::BuildTypes => {
            vec((text(), inner(Level::BuildType, vec![])), 0..3).prop_map(Value::from_iter).boxed()
        }
        Shape::SubPackages => {
            vec(prop_oneof![Just(json!("./s")), inner(Level::Package, named())], 0..3)
                .prop_map(Value::from)
                .boxed()
        }
    }
}

/// An object with `fields` somewhere among random settings and unknown keys.
fn json_block(
    level: Level,
    fields: Vec<(&'static str, Value)>,
    depth: u32,
) -> BoxedStrategy<Value> {
    let settings = level.settings().filter(|setting| setting.key != Key::Name);
    let (flat, nested): (Vec<_>, Vec<_>) = settings
        .partition(|s| matches!(s.shape, Shape::Text | Shape::Flag | Shape::List | Shape::Map));
    let member = move |settings: Vec<&'static Setting>| {
        (select(settings), select(vec!["", "", "posix", "linux-x86_64-ldc"])).prop_flat_map(
            move |(setting, platform)| {
                let key = setting.json_key(if setting.takes_platform { platform } else { "" });
                (Just(key), json_setting(setting, depth))
            },
        )
    };
    let nested = if depth < 3 { nested } else { flat.clone() };
    let extension = (select(vec!["ext:e".to_owned(), "ext:e#2".to_owned()]), any_value());
    let any_member = prop_oneof![3 => member(flat), 2 => member(nested), 2 => (odd_key(), any_value()), 1 => extension];
    let with_fields = move |mut members: Vec<(String, Value)>| {
        members.extend(fields.iter().map(|(key, value)| ((*key).to_owned(), value.clone())));
        members
    };
    vec(any_member, 0..5).prop_map(with_fields).prop_shuffle().prop_map(Value::from_iter).boxed()
}

/// Lines of SDL, with `§` where a comment stands.
fn sdl_lines(is_package: bool) -> BoxedStrategy<String> {
    let tags = vec![
        r#"libs "a" `b\`"#,
        "libs \"c\" \\\n \"d\"",
        r#"libs "e" platform="osx" other=1"#,
        r#"libs-osx "f""#,
        "sourcePaths",
        r#"preBuildCommands "a" "b" platform="posix""#,
        r#"targetName "t""#,
        r#"targetName "u" platform="osx""#,
        r#"environments "K" "v""#,
        r#"environments "L" "w""#,
        r#"subConfiguration ":s" "c""#,
        r#"odd 2015/12/06 12:30 5L 'c' [aGk=] k=on"#,
        "odd { §\n1 2 §\n3\n§\n}",
        "ext:e a=1 {\n§\nb \"c\"\n}",
    ];
    let mut tag = select(tags).prop_map(str::to_owned).boxed();
    if is_package {
        let heads = select(vec!["configuration \"c\"", "buildType \"b\" k=1", "subPackage"]);
        let block = (heads, sdl_lines(false))
            .prop_map(|(head, body)| format!("{head} {{\n{body}name \"n\"\n}}"));
        tag = prop_oneof![3 => tag, 1 => block].boxed();
    }
    let line = (select(vec!["", "", "\n", "§\n"]), tag, select(vec!["\n", "; ", " §\n"]));
    let dependency = select(vec![
        "",
        "§\ndependency \"d\" path=\"p\" version=\"*\" default=true §\n",
        "dependency \":s\" version=\"*\" platform=\"osx\" {\n§\ndflags \"-g\"\n}\n",
    ]);
    let join = |(lines, last): (Vec<(&str, String, &str)>, &str)| {
        lines.iter().flat_map(|(above, tag, end)| [*above, tag, *end]).chain([last]).collect()
    };
    (vec(line, 0..7), dependency).prop_map(join).boxed()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn json_to_sdl_to_json_is_the_same_value_in_the_same_order(
        recipe in json_block(Level::Package, vec![("name", json!("p"))], 0),
    ) {
        let sdl = convert(&recipe.to_string(), Format::Json, Format::Sdl);
        let again: Value = serde_json::from_str(&convert(&sdl, Format::Sdl, Format::Json)).unwrap();
        prop_assert_eq!(again.to_string(), recipe.to_string());
    }

    #[test]
    fn sdl_to_json_to_sdl_keeps_meaning_and_comments(lines in sdl_lines(true)) {
        let styles = ["// <N>", "# <N>", "-- <N>", "/* <N>\n */"];
        let comments: Vec<_> = (0..lines.matches('§').count()).map(|n| styles[n % 4].replace('N', &n.to_string())).collect();
        let sdl = comments.iter().fold(format!("name \"p\"\n{lines}"), |sdl, c| sdl.replacen('§', c, 1));
        let json = convert(&sdl, Format::Sdl, Format::Json);
        let again = convert(&json, Format::Json, Format::Sdl);
        for comment in &comments {
            prop_assert_eq!(again.matches(comment.as_str()).count(), 1);
        }
        let before = parse(Format::Sdl, &sdl);
        let after = parse(Format::Sdl, &again);
        prop_assert_eq!(after.manifest.normal_text(), before.manifest.normal_text());
        let value = |recipe: Recipe| serde_json::from_str::<Value>(&recipe.write(Format::Json, false).unwrap()).unwrap();
        prop_assert_eq!(value(after).to_string(), value(before).to_string());
    }
}

#[test]
fn a_built_recipe_keeps_its_text_as_text() {
    let mut package = Block::named("p");
    package.list(Key::Libs, "posix", ["a\"\nb"]).comment("one\nlibs \"two\"");
    let sdl = Recipe::build(package, &Silent).unwrap().write(Format::Sdl, true).unwrap();
    assert_eq!(sdl, "name \"p\"\n// one\n// libs \"two\"\nlibs \"a\\\"\\nb\" platform=\"posix\"\n");
}
