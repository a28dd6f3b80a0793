//! Makes the normal form: one dub.json for all recipes that mean the same.
//!
//! Keys are sorted, empty values are left out, and ranges and paths get one spelling each. Lists
//! keep their order wherever it can matter to a build. docs/recipes.md has the full rules.
//!
//! Users store hashes of this form, so its bytes must not change.

use super::manifest::{Configuration, Dependency, Extension, Manifest, Settings, SubPackage};
use super::settings::{Key, Shape};
use super::version::Range;
use serde_json::{Map, Value};
use std::collections::{BTreeMap, HashMap};

/// The members of an object, sorted by key.
type Sorted = BTreeMap<String, Value>;

/// Lists whose order and repeats mean nothing.
const SETS: [Key; 7] = [
    Key::Versions,
    Key::DebugVersions,
    Key::VersionFilters,
    Key::DebugVersionFilters,
    Key::ExcludedSourceFiles,
    Key::BuildOptions,
    Key::BuildRequirements,
];
/// Lists of folders. At a package's top level, an empty one switches a default off.
const FOLDERS: [Key; 5] = [
    Key::SourcePaths,
    Key::CSourcePaths,
    Key::ImportPaths,
    Key::CImportPaths,
    Key::StringImportPaths,
];
/// The other settings whose values are paths.
const OTHER_PATHS: [Key; 5] = [
    Key::SourceFiles,
    Key::InjectSourceFiles,
    Key::MainSourceFile,
    Key::TargetPath,
    Key::WorkingDirectory,
];

impl Manifest {
    pub fn normal_form(&self) -> Value {
        package(self, &self.name)
    }

    /// The bytes that `normalize` prints and hashes.
    pub fn normal_text(&self) -> String {
        format!("{:#}\n", self.normal_form())
    }
}

/// The normal form of a package. `owner` is the name of the top-level package, for spelling out
/// `:sub`.
fn package(manifest: &Manifest, owner: &str) -> Value {
    let mut fields = Sorted::from([("name".to_owned(), manifest.name.as_str().into())]);
    for key in FOLDERS {
        if manifest.settings.lists.get(&key).is_some_and(|groups| groups.contains_key("")) {
            fields.insert(key.setting().json.to_owned(), Value::Array(Vec::new()));
        }
    }
    let requirements =
        manifest.toolchain_requirements.iter().map(|(tool, text)| (tool, range(text)));
    let requirements = requirements.filter(|(_, range)| range != "*");
    put(&mut fields, Key::ToolchainRequirements, "", requirements.collect());
    let configurations = manifest.configurations.iter().map(|each| configuration(each, owner));
    put(&mut fields, Key::Configurations, "", configurations.collect());
    let build_types =
        manifest.build_types.iter().map(|(name, each)| (name, block(Sorted::new(), each, owner)));
    put(&mut fields, Key::BuildTypes, "", build_types.collect());
    let sub_package = |each: &SubPackage| match each {
        SubPackage::Path { path: written, .. } => path(written).into(),
        SubPackage::Inline(inline) => package(inline, owner),
    };
    let mut sub_packages: Vec<_> = manifest.sub_packages.iter().map(sub_package).collect();
    sub_packages.sort_by(|a: &Value, b| label(a).cmp(label(b)));
    put(&mut fields, Key::SubPackages, "", sub_packages.into());
    block(fields, &manifest.settings, owner)
}

/// The name of a configuration or an inline sub-package, or the path of a sub-package.
pub fn label(item: &Value) -> &str {
    item.as_str().or(item["name"].as_str()).unwrap_or_default()
}

fn configuration(configuration: &Configuration, owner: &str) -> Value {
    let mut fields = Sorted::from([("name".to_owned(), configuration.name.as_str().into())]);
    let platforms = configuration.platforms.iter().map(|each| suffix(each).to_owned());
    put(&mut fields, Key::Platforms, "", set(platforms.collect()).into());
    block(fields, &configuration.settings, owner)
}

fn dependency(dependency: &Dependency, owner: &str) -> Value {
    let mut fields = Sorted::new();
    let version = dependency.version.as_deref().unwrap_or("*");
    let source = match (&dependency.path, &dependency.repository) {
        (Some(folder), _) => vec![("path", path(folder))],
        (None, Some(url)) => vec![("repository", url.clone()), ("version", version.to_owned())],
        (None, None) => vec![("version", range(version))],
    };
    fields.extend(source.into_iter().map(|(key, text)| (key.to_owned(), text.into())));
    for (key, is_set) in [("optional", dependency.optional), ("default", dependency.default)] {
        if is_set {
            fields.insert(key.to_owned(), true.into());
        }
    }
    let object = block(fields, &dependency.settings, owner);
    let is_bare = object.as_object().is_some_and(|fields| fields.len() == 1);
    object.get("version").filter(|_| is_bare).cloned().unwrap_or(object)
}

/// Makes an object of `fields` and the settings, sorted by key. The extensions come last, in
/// written order, because they run in that order.
fn block(mut fields: Sorted, settings: &Settings, owner: &str) -> Value {
    for (&key, text) in &settings.texts {
        match key.setting().shape {
            Shape::Flag if text == "true" => put(&mut fields, key, "", true.into()),
            Shape::Flag => {}
            _ => put(&mut fields, key, "", item(key, text).into()),
        }
    }
    for (&key, groups) in &settings.lists {
        for (platform, values) in joined::<_, Vec<_>>(groups) {
            let mut values: Vec<_> = values.into_iter().map(|text| item(key, &text)).collect();
            values.retain(|value| key.setting().choices().is_none() || value != "none");
            if SETS.contains(&key) {
                values = set(values);
            }
            put(&mut fields, key, platform, values.into());
        }
    }
    for (&key, groups) in &settings.maps {
        for (platform, entries) in joined::<_, BTreeMap<_, _>>(groups) {
            put(&mut fields, key, platform, entries.into_iter().collect());
        }
    }
    let dependencies = settings.dependencies.iter();
    let dependencies: Sorted =
        dependencies.map(|each| (each.qualified_name(owner), dependency(each, owner))).collect();
    put(&mut fields, Key::Dependencies, "", dependencies.into_iter().collect());
    fields.into_iter().chain(extensions(&settings.extensions)).collect()
}

/// The members for `ext:` directives. Repeats of one name are numbered.
fn extensions(extensions: &[Extension]) -> impl Iterator<Item = (String, Value)> {
    let mut counts = HashMap::new();
    extensions.iter().map(move |Extension { name, platform, version, parameters, .. }| {
        let mut value = parameters.clone();
        if let Some(fields) = value.as_object_mut() {
            let version = version.as_deref().map(range).filter(|range| range != "*");
            let platform = Some(suffix(platform).to_owned()).filter(|suffix| !suffix.is_empty());
            let own = [("platform", platform), ("version", version)].into_iter();
            fields.extend(own.filter_map(|(key, text)| Some((key.to_owned(), text?.into()))));
        }
        value.sort_all_objects();
        match *counts.entry(name).and_modify(|count| *count += 1).or_insert(1) {
            1 => (format!("ext:{name}"), value),
            count => (format!("ext:{name}#{count}"), value),
        }
    })
}

/// Sets a setting unless it is empty.
fn put(fields: &mut Sorted, key: Key, platform: &str, value: Value) {
    let is_empty =
        value.as_array().is_some_and(Vec::is_empty) || value.as_object().is_some_and(Map::is_empty);
    if !is_empty {
        fields.insert(key.setting().json_key(platform), value);
    }
}

/// Joins the groups whose suffixes are two spellings of one.
fn joined<T, C>(groups: &BTreeMap<String, C>) -> BTreeMap<&str, C>
where
    C: Clone + Default + Extend<T> + IntoIterator<Item = T>,
{
    let mut joined = BTreeMap::<_, C>::new();
    for (platform, values) in groups {
        joined.entry(suffix(platform)).or_default().extend(values.clone());
    }
    joined
}

/// A platform suffix without the leading `-` that dub allows.
fn suffix(platform: &str) -> &str {
    match platform.strip_prefix('-') {
        Some(rest) if rest.starts_with(char::is_alphabetic) => rest,
        _ => platform,
    }
}

/// Sorts values and drops their repeats.
fn set(mut values: Vec<String>) -> Vec<String> {
    values.sort();
    values.dedup();
    values
}

fn range(text: &str) -> String {
    Range::parse(text).map_or_else(|_| text.to_owned(), |range| range.to_string())
}

/// The normal spelling of one value of a setting.
fn item(key: Key, text: &str) -> String {
    if FOLDERS.contains(&key) || OTHER_PATHS.contains(&key) { path(text) } else { text.to_owned() }
}

/// Drops `./` and spare slashes. What a variable expands to is unknown, so its path stays.
fn path(text: &str) -> String {
    if text.is_empty() || text.contains('$') {
        return text.to_owned();
    }
    let parts: Vec<_> = text.split('/').filter(|part| !matches!(*part, "" | ".")).collect();
    match (text.starts_with('/'), parts.join("/")) {
        (true, rest) => format!("/{rest}"),
        (false, rest) if rest.is_empty() => ".".to_owned(),
        (false, rest) => rest,
    }
}
