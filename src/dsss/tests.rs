//! Tests of the whole migration, and of the rule tables.
//!
//! The property test writes random dsss.conf files and migrates them. For every platform, the
//! recipe must describe the same programs as a small, direct interpreter of the file does.

use super::migration::migrate_source;
use super::platforms::{PLATFORMS, PlatformSet};
use super::read::CONF_NAME;
use super::rules;
use super::status::Status;
use crate::diagnostic::Source;
use crate::glob;
use crate::recipe::{Key, Manifest, Platform, Settings, SubPackage};
use crate::ui::Silent;
use proptest::prelude::*;
use proptest::sample::select;
use rstest::rstest;
use std::collections::{BTreeMap, BTreeSet};

const HEADERS: [&str; 4] = ["a.d", "b.d", "*", ""];
/// Each identifier with the suffix that says the same; none for the project's own.
const IDENTIFIERS: [(&str, &str); 10] = [
    ("Windows", "windows"),
    ("Posix", "posix"),
    ("linux", "linux"),
    ("darwin", "osx"),
    ("Win32", "windows-x86"),
    ("X86_64", "x86_64"),
    ("GNU", "gdc"),
    ("DigitalMars", "dmd"),
    ("Tango", ""),
    ("Own", ""),
];

/// A statement of a random dsss.conf. A `Chain` is a version block with its `else` branches.
#[derive(Clone, Debug)]
enum Node {
    Header(&'static str),
    Setting { key: &'static str, appends: bool, value: String },
    Chain { branches: Vec<(usize, bool, Vec<Node>)>, otherwise: Option<Vec<Node>> },
}

fn nodes() -> impl Strategy<Value = Vec<Node>> {
    let forms = vec![
        ("buildflags", "-version=V#"),
        ("buildflags", "-lll#"),
        ("buildflags", "-L-z -Lo#"),
        ("postbuild", "; echo #"),
        ("target", "out#"),
    ];
    let setting =
        (select(forms), any::<bool>(), 0..4).prop_map(|((key, form), appends, number)| {
            let value = form.replace('#', &format!("{number}"));
            Node::Setting { key, appends: appends && key != "target", value }
        });
    let leaf = prop_oneof![1 => select(&HEADERS[..]).prop_map(Node::Header), 6 => setting];
    let node = leaf.prop_recursive(3, 24, 3, |inner| {
        let block = || prop::collection::vec(inner.clone(), 0..3);
        let branches = prop::collection::vec((0..IDENTIFIERS.len(), any::<bool>(), block()), 1..3);
        (branches, prop::option::of(block()))
            .prop_map(|(branches, otherwise)| Node::Chain { branches, otherwise })
    });
    prop::collection::vec(node, 0..6).prop_map(|rest| [vec![Node::Header("a.d")], rest].concat())
}

fn print(nodes: &[Node]) -> String {
    let one = |node: &Node| match node {
        Node::Header(name) => format!("[{name}]\n"),
        Node::Setting { key, appends, value } => {
            format!("{key} {}= {value}\n", if *appends { "+" } else { "" })
        }
        Node::Chain { branches, otherwise } => {
            let branch = |(index, set, body): &(usize, bool, Vec<Node>)| {
                let not = if *set { "" } else { "!" };
                format!("version ({not}{}) {{\n{}}}", IDENTIFIERS[*index].0, print(body))
            };
            let last = otherwise.iter().map(|body| format!("{{\n{}}}", print(body)));
            branches.iter().map(branch).chain(last).collect::<Vec<_>>().join(" else ") + "\n"
        }
    };
    nodes.iter().map(one).collect()
}

/// What is compared between the recipe and the direct interpreter.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Program {
    main: String,
    target: String,
    versions: BTreeSet<String>,
    libs: BTreeSet<String>,
    lflags: Vec<String>,
    commands: Vec<String>,
}

/// An interpreter of dsss.conf that shares no code with the migration.
#[derive(Default)]
struct Direct {
    current: &'static str,
    sections: BTreeMap<&'static str, BTreeMap<&'static str, String>>,
}

impl Direct {
    fn run(&mut self, nodes: &[Node], holds: &dyn Fn(usize) -> bool) {
        for node in nodes {
            match node {
                Node::Header(name) => {
                    self.current = name;
                    self.sections.insert(name, BTreeMap::new());
                }
                Node::Setting { key, appends, value } => {
                    let old =
                        self.sections.entry(self.current).or_default().entry(key).or_default();
                    *old = if *appends { format!("{old} {value}") } else { value.clone() };
                }
                Node::Chain { branches, otherwise } => {
                    let taken = branches.iter().find(|(index, set, _)| holds(*index) == *set);
                    let body = taken.map(|(_, _, body)| body).or(otherwise.as_ref());
                    self.run(body.map_or(&[], Vec::as_slice), holds);
                }
            }
        }
    }

    fn program(&self, main: &str) -> Option<Program> {
        let own = self.sections.get(main)?;
        let get = |key| own.get(key).or_else(|| self.sections.get("*")?.get(key)).map_or("", |v| v);
        let flags = |prefix| {
            let words = get("buildflags").split(' ');
            words.filter_map(move |word| word.strip_prefix(prefix)).map(str::to_owned)
        };
        let commands = get("postbuild").split(';').map(str::trim).filter(|text| !text.is_empty());
        Some(Program {
            main: main.to_owned(),
            target: own.get("target").map_or(&main[..1], |target| target).to_owned(),
            versions: flags("-version=").collect(),
            libs: flags("-ll").collect(),
            lflags: flags("-L").collect(),
            commands: commands.map(str::to_owned).collect(),
        })
    }
}

/// The programs that DUB builds, or `None` if the recipe has no configuration for `own`.
fn built(manifest: &Manifest, platform: &Platform, own: &[&str]) -> Option<Vec<Program>> {
    let fits = |configuration: &&crate::recipe::Configuration| {
        let named = configuration.name.split('-').filter(|part| ["Own", "Tango"].contains(part));
        let platforms = &configuration.platforms;
        named.eq(own.iter().copied())
            && (platforms.is_empty() || platforms.iter().any(|suffix| platform.matches(suffix)))
    };
    let mut layers = vec![&manifest.settings];
    if !manifest.configurations.is_empty() || !own.is_empty() {
        layers.push(&manifest.configurations.iter().find(fits)?.settings);
    }
    if manifest.sub_packages.is_empty() {
        return Some(vec![program(&layers, platform)]);
    }
    let sub_package = |dependency: &crate::recipe::Dependency| {
        manifest.sub_packages.iter().find_map(|package| match package {
            SubPackage::Inline(inner) if dependency.name == format!(":{}", inner.name) => {
                Some(program(&[&inner.settings], platform))
            }
            _ => None,
        })
    };
    let dependencies = layers.iter().flat_map(|settings| &settings.dependencies);
    let mut programs: Vec<_> = dependencies.map(|each| sub_package(each).unwrap()).collect();
    programs.sort();
    Some(programs)
}

fn program(layers: &[&Settings], platform: &Platform) -> Program {
    let text = |key| layers.iter().find_map(|settings| settings.text(key)).unwrap().to_owned();
    let list = |key| layers.iter().flat_map(move |settings| settings.list(key, platform)).cloned();
    for key in [Key::Lflags, Key::PostBuildCommands] {
        let suffixes = layers.iter().flat_map(|settings| settings.lists.get(&key)).flatten();
        let matching = suffixes.filter(|(suffix, _)| platform.matches(suffix));
        assert!(matching.count() <= 1, "DUB would join these in any order");
    }
    Program {
        main: text(Key::MainSourceFile),
        target: text(Key::TargetName),
        versions: list(Key::Versions).collect(),
        libs: list(Key::Libs).collect(),
        lflags: list(Key::Lflags).collect(),
        commands: list(Key::PostBuildCommands).collect(),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn migrated_settings_equal_a_direct_evaluation(nodes in nodes()) {
        let dir = tempfile::tempdir().unwrap();
        for main in &HEADERS[..2] {
            std::fs::write(dir.path().join(main), "void main() {}").unwrap();
        }
        let text = print(&nodes);
        let source = Source::new(dir.path().join(CONF_NAME), &text);
        let migration = migrate_source(source, &Silent).unwrap();
        prop_assert_eq!(migration.report.lines.len(), text.lines().count());
        let recipe = migration.recipe.write(crate::recipe::Format::Sdl, true).unwrap();
        for own in [&[][..], &["Own"], &["Tango"], &["Own", "Tango"]] {
            for platform in PLATFORMS.iter() {
                let mut direct = Direct::default();
                direct.run(&nodes, &|index| match IDENTIFIERS[index] {
                    (name, "") => own.contains(&name),
                    (_, suffix) => platform.matches(suffix),
                });
                let expected: Vec<_> = HEADERS[..2].iter().filter_map(|m| direct.program(m)).collect();
                let Some(found) = built(&migration.recipe.manifest, platform, own) else {
                    let is_tested = |name: &&str| text.contains(name);
                    prop_assert!(own.len() > 1 || !own.iter().all(is_tested), "{text}\n{recipe}");
                    continue;
                };
                prop_assert_eq!(found, expected, "{:?} {:?}\n{}\n{}", platform, own, text, recipe);
            }
        }
    }
}

#[rstest]
#[case("*.d", "a/b.d", true)]
#[case("a/?.d", "a/bc.d", false)]
#[case("a/[bc]*x", "a/cxx", true)]
#[case("a/[!bc]", "a/b", false)]
#[case("[", "[", true)]
fn patterns_match_as_in_dsss(#[case] pattern: &str, #[case] path: &str, #[case] expected: bool) {
    assert_eq!(glob::matches_without_braces(pattern, path), expected);
}

#[test]
fn the_rule_tables_are_sound() {
    let versions = rules::VERSIONS.iter().flat_map(|rule| &rule.platforms);
    for suffix in versions.chain(rules::FLAGS.iter().flat_map(|rule| &rule.only)) {
        assert_ne!(PlatformSet::selected_by(&[suffix]), PlatformSet::NONE, "{suffix}");
    }
    for rule in rules::FLAGS.iter() {
        assert_eq!(rule.setting.is_some(), !rule.values.is_empty(), "{}", rule.flag);
        assert!(rule.status == Status::Translated || rule.note.is_some(), "{}", rule.flag);
    }
    for rule in rules::IMPORTS.iter() {
        for module in &rule.modules {
            let first = rules::import(&module.replace('*', "x")).unwrap();
            assert!(std::ptr::eq(first, rule), "an earlier rule hides {module}");
        }
        if let Some(package) = &rule.package {
            assert!(rule.repository.is_some(), "{package}");
            crate::recipe::Range::parse(rule.version.as_ref().unwrap()).unwrap();
        }
    }
    for rule in rules::IMPORTS.iter() {
        let Some(list) = rule.package.as_deref().and_then(rules::modules_of) else { continue };
        for new_name in rule.modules.iter().filter_map(|module| rule.new_name(module)) {
            assert!(list.has(&new_name), "{} lacks {new_name}", list.package);
        }
        let has_moved = rule.module.is_some();
        assert!(!has_moved || !rule.modules.iter().any(|module| list.has(module)), "{rule:?}");
        let release = crate::recipe::Version::parse(&list.release).unwrap();
        let range = crate::recipe::Range::parse(rule.version.as_ref().unwrap()).unwrap();
        assert!(range.matches(&release), "{}", list.package);
    }
    assert!(rules::ERRORS.iter().all(|rule| !rule.texts.is_empty()));
}
