//! Decides at which fixed path each package appears.
//!
//! Local folders keep their places relative to each other, so `../lib` works. Only the name and
//! the parents of the outermost one are replaced, since those differ between checkouts.
//!
//! This module also decides what else of the host steps can see. That is whatever a local recipe
//! names outside its own folder, in a setting, a flag or a command. A vendored recipe is never
//! searched for such paths.

use crate::hash::Digest;
use crate::inputs::Kind;
use crate::layout::{
    self, DEPENDENCIES, EXTERNAL, Layout, Role, SOURCES, SandboxPath, TOOLCHAIN, outermost,
};
use crate::plan::disk::Disk;
use crate::plan::settings::collect::PATHS;
use crate::project::Package;
use crate::recipe::{Key, Platform, Settings};
use crate::toolchain::Toolchain;
use crate::{files, os};
use indexmap::IndexSet;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Places the project at `root`, its path dependencies, and what their recipes name outside them.
pub fn place_local(disk: &Disk, root: &Package, packages: &[&Package], platform: &Platform) {
    let layout = &disk.layout;
    let members: Vec<_> = packages.iter().flat_map(|package| package.members()).collect();
    let external = named_by_absolute_path(&members);
    let is_far = |dir: &PathBuf| external.contains(dir) && !dir.starts_with(&root.dir);
    let (far, near): (Vec<&Package>, Vec<&Package>) =
        members.iter().partition(|package| is_far(&package.dir));
    let mut named = Named::default();
    for package in &members {
        let manifest = &package.manifest;
        for settings in manifest.all_settings().chain(manifest.build_types.values()) {
            named.scan(&package.dir, settings, platform);
        }
    }

    // The anchor is the outermost input around the project. All else is placed relative to it.
    let dirs = outermost(near.iter().map(|package| &package.dir).chain([&root.dir]));
    let inputs = outermost(dirs.iter().chain(&named.inputs));
    let anchor = inputs.iter().find(|dir| root.dir.starts_with(dir)).unwrap_or(&root.dir);
    // Each `..` out of the anchor needs a folder to lead to, so the anchor sinks below folders named `_`.
    let all = || inputs.iter().chain(&named.mentioned).chain(&named.outputs);
    let climb = |path: &PathBuf| {
        files::relative(anchor, path).split('/').filter(|part| *part == "..").count()
    };
    let depth = all().map(climb).max().unwrap_or(0);
    let owner = near.iter().find(|package| package.dir == *anchor);
    let mut name = owner.map_or("project".to_owned(), |package| folder_name(&package.name));
    // The anchor's new name must not be that of a real neighbour.
    let beside = |name: &str| anchor.with_file_name(name);
    while beside(&name) != *anchor && inputs.iter().any(|path| path.starts_with(beside(&name))) {
        name.push('_');
    }
    let top = format!("{SOURCES}{}/{name}", "/_".repeat(depth.saturating_sub(1)));

    let inside = |path: &Path| layout::join(&top, &files::relative(anchor, path));
    let mentioned = named.mentioned.iter().filter(|path| !anchor.starts_with(path));
    for path in outermost(inputs.iter().chain(mentioned)) {
        if disk.inputs.exists(&path) {
            layout.add(inside(&path), path, Role::Named);
        }
    }
    for dir in dirs {
        layout.add(inside(&dir), dir, Role::Local);
    }
    for package in far {
        if layout.moved(&package.dir).is_none() {
            let path = format!("{EXTERNAL}/{}", folder_name(&package.name));
            layout.add(path, &package.dir, Role::Local);
        }
    }
    for path in outermost(named.absolute.iter()) {
        place_absolute(disk, &path);
    }
}

/// Lets steps read a path of the host under its own name.
pub fn place_absolute(disk: &Disk, path: &Path) {
    let reserved = ["/tmp", "/dev", "/proc"].iter().any(|dir| Path::new(dir).starts_with(path));
    if path.is_absolute() && !reserved && !os::is_system(path) && disk.inputs.exists(path) {
        let path = files::normalize(path);
        disk.layout.add(&*path.to_string_lossy(), &path, Role::Named);
        place_linked_libraries(disk, &path);
    }
}

/// Package managers fill a folder with links to the libraries in their store. Steps see those too.
fn place_linked_libraries(disk: &Disk, dir: &Path) {
    let is_library = |name: &str| name.starts_with("lib") || name.ends_with(".pc");
    for entry in disk.inputs.links_and_folders(dir) {
        if !entry.is_link
            || entry.kind == Kind::Folder
            || !is_library(&entry.name.to_string_lossy())
        {
            continue;
        }
        let Some(target) = disk.inputs.link_target(&dir.join(&entry.name)) else { continue };
        let mut place = files::normalize(&dir.join(target));
        let mut real = disk.inputs.real_path(&dir.join(&entry.name));
        // One mount serves for a whole folder of libraries, if they are files and not further links.
        if real.as_ref() == Some(&place) && place.parent().is_some_and(|own| own.ends_with("lib")) {
            place.pop();
            real = Some(place.clone());
        }
        let place = SandboxPath::new(&place.to_string_lossy());
        if let (None, Some(real)) = (disk.layout.visible(&place), real) {
            disk.layout.add_alias(place, real);
        }
    }
}

/// Places an unpacked archive, which holds one folder of the package's name.
pub fn place_vendored(layout: &Layout, name: &str, version: &str, tree: &Path, tree_hash: &str) {
    let mut path = format!("{DEPENDENCIES}/{}", folder_name(&format!("{name}-{version}")));
    // A tool's graph may hold other content under the same name and version.
    while layout.region(&path).is_some_and(|region| region.host != tree) {
        path.push('_');
    }
    let role = Role::Vendored { identity: Digest::of_bytes(tree_hash), copy_of: None };
    layout.add(path, tree, role);
}

/// Places a compiler that is installed outside the system's folders.
pub fn place_toolchain(layout: &Layout, toolchain: &Toolchain) {
    for folder in &toolchain.folders {
        let host = layout::below(layout.system(), &folder.to_string_lossy());
        let path = toolchain_path(toolchain, folder);
        layout.add(path, host, Role::Toolchain);
    }
}

/// Where steps see a file of the toolchain.
pub fn toolchain_path(toolchain: &Toolchain, file: &Path) -> String {
    match toolchain.movable_prefix.as_ref().filter(|prefix| file.starts_with(prefix)) {
        Some(prefix) => layout::join(TOOLCHAIN, &files::relative(prefix, file)),
        None => file.to_string_lossy().replace('\\', "/"),
    }
}

/// Makes a package's name fit to be a folder's.
fn folder_name(name: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "._-+~".contains(c);
    let name: String = name.chars().map(|c| if plain(c) { c } else { '_' }).collect();
    if name.trim_matches('.').is_empty() { "project".to_owned() } else { name }
}

/// The folders of dependencies that a recipe names by an absolute path. The way from the project to
/// them differs between checkouts, so they get places of their own.
fn named_by_absolute_path(members: &[&Package]) -> BTreeSet<PathBuf> {
    let settings = members.iter().flat_map(|package| package.manifest.all_settings());
    let paths = settings
        .flat_map(|settings| &settings.dependencies)
        .filter_map(|dependency| dependency.path.as_deref());
    paths.map(Path::new).filter(|path| path.is_absolute()).map(files::normalize).collect()
}

/// The paths that recipes name outside their own folders.
#[derive(Default)]
struct Named {
    /// Sources and search paths.
    inputs: BTreeSet<PathBuf>,
    /// Words in flags and commands that look like paths.
    mentioned: BTreeSet<PathBuf>,
    /// Target paths.
    outputs: BTreeSet<PathBuf>,
    /// Absolute paths in settings and flags, which steps see under their own names.
    absolute: BTreeSet<PathBuf>,
}

impl Named {
    fn scan(&mut self, dir: &Path, settings: &Settings, platform: &Platform) {
        let declared = PATHS
            .iter()
            .chain(&[Key::SourcePaths, Key::CSourcePaths])
            .flat_map(|&key| settings.list(key, platform))
            .map(String::as_str);
        for path in declared.chain(settings.text(Key::MainSourceFile)) {
            self.inputs.extend(outside(dir, path));
            self.absolute.extend(fixed_part(path).filter(|path| path.is_absolute()));
        }
        self.outputs.extend(settings.text(Key::TargetPath).and_then(|path| outside(dir, path)));
        for &key in settings.lists.keys() {
            let is_flags = matches!(key, Key::Dflags | Key::Lflags);
            if !is_flags && !key.is_commands() {
                continue;
            }
            for text in settings.list(key, platform) {
                if is_flags {
                    for word in flag_paths(text) {
                        self.mentioned.extend(outside(dir, word));
                        self.absolute.extend(fixed_part(word).filter(|path| path.is_absolute()));
                    }
                } else {
                    let words = path_words(text).chain(quoted_parts(text));
                    self.mentioned.extend(words.filter_map(|word| outside(dir, word)));
                }
            }
        }
    }
}

/// The parts of a command that may be paths.
pub fn path_words(text: &str) -> impl Iterator<Item = &str> {
    without_options(text.split(|c: char| c.is_whitespace() || "\"'`;=,:()<>|&@".contains(c)))
}

/// The parts of a flag or of a variable's value that may be paths. No shell reads those, so a path
/// may hold any character.
pub fn flag_paths(text: &str) -> impl Iterator<Item = &str> {
    let value = text.split_once('=').map(|(_, value)| value);
    let whole = text.split(['=', ',', ':']).chain([text]).chain(value);
    let whole = without_options(whole.map(|part| part.trim_start_matches('@')));
    path_words(text).chain(whole).collect::<IndexSet<_>>().into_iter()
}

/// The texts between quotes in a command, which may be paths with spaces in them.
fn quoted_parts(command: &str) -> impl Iterator<Item = &str> {
    without_options(
        ['"', '\''].into_iter().flat_map(|quote| command.split(quote).skip(1).step_by(2)),
    )
}

/// Takes options such as `-I` off the paths that they are joined to, and drops other options.
fn without_options<'t>(words: impl Iterator<Item = &'t str>) -> impl Iterator<Item = &'t str> {
    let bare = words.map(|mut word| {
        while let Some(rest) =
            ["-I", "-J", "-L", "-P", "-T"].iter().find_map(|flag| word.strip_prefix(flag))
        {
            word = rest;
        }
        word
    });
    bare.filter(|word| !word.is_empty() && !word.starts_with('-'))
}

/// Where a relative path leads, if that is out of `dir`.
fn outside(dir: &Path, written: &str) -> Option<PathBuf> {
    let own_dir = ["$PACKAGE_DIR/", "${PACKAGE_DIR}/", "$DUB_PACKAGE_DIR/", "${DUB_PACKAGE_DIR}/"];
    let written = own_dir.iter().find_map(|start| written.strip_prefix(start)).unwrap_or(written);
    let path = fixed_part(written).filter(|path| path.is_relative() && written.contains(".."))?;
    Some(files::normalize(&dir.join(path)))
        .filter(|path| !path.starts_with(dir) && path.parent().is_some())
}

/// The path up to the folder in which a pattern or a variable starts.
fn fixed_part(written: &str) -> Option<PathBuf> {
    let written = written.replace('\\', "/");
    match written.find(['*', '?', '[', '{', '$']) {
        Some(open) => written[..open].rsplit_once('/').map(|(dir, _)| dir.into()),
        None => Some(written.into()),
    }
}
