//! Writes the joined packages into the blocks of a recipe, with the most telling settings first.

use super::comments::Comments;
use super::folders::with_folders;
use crate::dsss::join::{Item, Package};
use crate::dsss::read::SourceTree;
use crate::dsss::rules;
use crate::dsss::translate::BUILD_TYPES;
use crate::recipe::{Block, Key, qualify};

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

/// Returns the root package as a block, from which a recipe can be built.
pub fn emit(tree: &SourceTree, root: &Package) -> Block {
    let name = root.body.items.iter().find(|item| item.key == Key::Name);
    let name = name.map_or("", |item| &item.value);
    let mut emitter = Emitter { tree, name, comments: Comments::place(tree, root) };
    let mut block = Block::default();
    for comment in emitter.comments.take(None) {
        block.comment(&comment);
    }
    if root.is_numbered {
        block
            .comment("DUB builds sub-packages in the order of their names, and the hooks need it.");
    }
    emitter.package(block, root)
}

/// Writes packages, handing out each comment once.
struct Emitter<'a> {
    tree: &'a SourceTree<'a>,
    /// The name of the root package.
    name: &'a str,
    comments: Comments,
}

impl Emitter<'_> {
    /// Fills `block` with a package and its sub-packages.
    fn package(&mut self, mut block: Block, package: &Package) -> Block {
        let body = &package.body;
        for comment in self.comments.take(package.origin) {
            block.comment(&comment);
        }
        let mut items = with_folders(self.tree, &body.items, body);
        // dub.sdl allows the short name `:sub` only in the root.
        if !package.name.is_empty() {
            for item in items.iter_mut().filter(|item| item.key == Key::Dependencies) {
                item.value = qualify(&item.value, self.name);
            }
        }
        // Without an empty list for these, DUB would compile whatever is in `source` or `src`.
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
            let value = if is_path(key) { value.replace('$', "$$") } else { value };
            let node = match key {
                Key::Dependencies => block.dependency(&value, rules::range(&value)),
                Key::NoInstall => block.flag(key, true),
                _ if !key.setting().takes_platform => block.text(key, &value),
                _ => block.list(key, suffix, Some(value).filter(|value| !value.is_empty())),
            };
            for comment in self.comments.take(origin) {
                node.comment(&comment);
            }
            if let (Some(origin), None) = (origin, &node.position) {
                node.at(self.tree.position(origin));
            }
        }
    }
}

/// Whether a setting holds paths, in which a `$` must not be taken for a variable.
fn is_path(key: Key) -> bool {
    let name = key.setting().json;
    name.contains("Path") || name.contains("File") || key == Key::WorkingDirectory
}
