//! Writes the arranged packages as a recipe that a person would keep, with the comments of dsss.conf.

use super::factor::Item;
use super::folders::with_folders;
use super::layout::Package;
use super::report::Origin;
use super::rules;
use super::syntax::Kind;
use super::tree::Tree;
use super::unit::BUILD_TYPES;
use crate::recipe::{Block, Key, qualify};
use std::collections::{BTreeMap, BTreeSet};

/// What a target is and what it is made of come first; the rest follows in the table's order.
const LEADING: [Key; 12] = [
    Key::Name,
    Key::Version,
    Key::TargetType,
    Key::TargetName,
    Key::TargetPath,
    Key::MainSourceFile,
    Key::SourcePaths,
    Key::SourceFiles,
    Key::ExcludedSourceFiles,
    Key::ImportPaths,
    Key::StringImportPaths,
    Key::Dependencies,
];

pub fn emit(tree: &Tree, root: &Package) -> Block {
    let name = root.body.items.iter().find(|item| item.key == Key::Name);
    let name = name.map_or("", |item| &item.value);
    let mut emitter = Emitter { tree, name, comments: comments(tree, root) };
    let unplaced = emitter.comments.remove(&None).unwrap_or_default();
    let mut block = Block::default();
    unplaced.iter().for_each(|comment| block.comment(comment));
    if root.is_numbered {
        block
            .comment("DUB builds sub-packages in the order of their names, and the hooks need it.");
    }
    emitter.package(block, root)
}

fn origins(package: &Package, all: &mut BTreeSet<Origin>) {
    let body = &package.body;
    let configured = body.configurations.iter().flat_map(|configuration| &configuration.items);
    let items =
        body.items.iter().chain(configured).chain(body.build_types.iter().flatten().flatten());
    all.extend(items.filter_map(|item| item.origin).chain(package.origin));
    package.sub_packages.iter().for_each(|package| origins(package, all));
}

/// Each comment under the line it stood above, or else under its section, or else under `None`.
fn comments(tree: &Tree, root: &Package) -> BTreeMap<Option<Origin>, Vec<String>> {
    let mut written = BTreeSet::new();
    origins(root, &mut written);
    let mut comments = BTreeMap::<_, Vec<_>>::new();
    for conf in tree.confs() {
        let (mut waiting, mut section) = (Vec::new(), None);
        for item in conf.items.iter().filter(|item| !item.is_shebang()) {
            let origin = Some(Origin { file: conf.index, line: item.line });
            let origin = origin.filter(|origin| written.contains(origin));
            match &item.kind {
                Kind::Comment(text) => waiting.push(text.as_str()),
                Kind::Block => waiting.extend(item.text.split_once('#').map(|(_, text)| text)),
                Kind::Header(name) if name == "*" => section = None,
                kind => {
                    section = if matches!(kind, Kind::Header(_)) { origin } else { section };
                    let texts = waiting.drain(..).map(plain);
                    comments.entry(origin.or(section)).or_default().extend(texts);
                }
            }
        }
        comments.entry(section).or_default().extend(waiting.into_iter().map(plain));
    }
    comments
}

fn plain(comment: &str) -> String {
    let comment = comment.strip_prefix(' ').unwrap_or(comment);
    comment.replace(|c: char| c.is_control() && c != '\t', " ")
}

struct Emitter<'a> {
    tree: &'a Tree<'a>,
    /// Of the root package.
    name: &'a str,
    comments: BTreeMap<Option<Origin>, Vec<String>>,
}

impl Emitter<'_> {
    fn take(&mut self, origin: Option<Origin>) -> Vec<String> {
        self.comments.remove(&origin).unwrap_or_default()
    }

    fn package(&mut self, mut block: Block, package: &Package) -> Block {
        let body = &package.body;
        self.take(package.origin).iter().for_each(|comment| block.comment(comment));
        let mut items = with_folders(self.tree, &body.items, body);
        // dub.sdl has the short form only in the root.
        for item in items.iter_mut().filter(|_| !package.name.is_empty()) {
            if item.key == Key::Dependencies {
                item.value = qualify(&item.value, self.name);
            }
        }
        // Without these, DUB would compile whatever is in `source` or `src`.
        let has_default = ["source", "src"].iter().any(|dir| self.tree.is_dir(dir));
        let is_empty = items.iter().any(|item| item.key == Key::TargetType && item.value == "none");
        for key in [Key::SourcePaths, Key::ImportPaths] {
            let is_set = items.iter().any(|item| item.key == key && item.suffix.is_empty());
            if has_default && !is_empty && !is_set {
                items.push(Item::plain(key, ""));
            }
        }
        self.settings(&mut block, items);
        for configuration in &body.configurations {
            let mut inner = Block::named(&configuration.name);
            if !configuration.platforms.is_empty() {
                inner.list(Key::Platforms, "", &configuration.platforms);
            }
            self.settings(&mut inner, with_folders(self.tree, &configuration.items, body));
            block.configuration(inner);
        }
        for (name, items) in BUILD_TYPES.iter().zip(&body.build_types) {
            let Some(items) = items else { continue };
            let mut inner = Block::default();
            self.settings(&mut inner, items.clone());
            block.build_type(name, inner);
        }
        for sub_package in &package.sub_packages {
            block.sub_package(self.package(Block::named(&sub_package.name), sub_package));
        }
        block
    }

    fn settings(&mut self, block: &mut Block, mut items: Vec<Item>) {
        let rank = |key: Key| {
            (LEADING.iter().position(|&first| first == key).unwrap_or(LEADING.len()), key)
        };
        items.sort_by_key(|item| (rank(item.key), item.suffix));
        for Item { key, suffix, value, origin } in items {
            let is_path =
                key.setting().json.contains("Path") || key.setting().json.contains("File");
            let is_path = is_path || key == Key::WorkingDirectory;
            let value = if is_path { value.replace('$', "$$") } else { value };
            let node = match key {
                Key::Dependencies => block.dependency(&value, rules::range(&value)),
                Key::NoInstall => block.flag(key, true),
                _ if !key.setting().takes_platform => block.text(key, &value),
                _ => block.list(key, suffix, Some(value).filter(|value| !value.is_empty())),
            };
            for comment in self.take(origin) {
                node.comment(&comment);
            }
            if let (Some(origin), None) = (origin, &node.position) {
                node.at(self.tree.confs()[origin.file].source.at_line(origin.line, 1));
            }
        }
    }
}
