//! Keeps the project's recipes in step with its sources.
//!
//! A recipe is edited in the shape of dub.json, with its comments as keys, and written back in
//! its own format. A project that has only a dsss.conf gets a dub.sdl if it needs an addition.

use crate::diagnostic::{Error, Result, Source};
use crate::project::Package;
use crate::recipe::{Format, Recipe};
use crate::ui::Silent;
use crate::{dsss, files};
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

/// A recipe file, or a dsss.conf, in the shape of dub.json.
pub fn read(path: &Path, keep_comments: bool) -> Result<Value> {
    let recipe = if dsss::is_conf(path) {
        dsss::migrate(path, &Silent)?.recipe
    } else {
        Recipe::read(path, &Silent)?
    };
    let text = recipe.write(Format::Json, keep_comments)?;
    serde_json::from_str(&text).map_err(|cause| Error::failed(cause.to_string()))
}

/// One thing that a package needs.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Addition {
    /// A value for a list, by the list's name in dub.json.
    Value(&'static str, String),
    /// A package and a range of versions.
    Dependency(String, String),
}

/// What the packages of a project need, by their full names.
pub struct Additions {
    /// The project as it was before any addition.
    root: Package,
    /// The top recipe, read before the sources change, since they decide what a dsss.conf means.
    top_recipe: Value,
    by_package: BTreeMap<String, BTreeSet<Addition>>,
}

impl Additions {
    pub fn new(root: &Path) -> Result<Self> {
        let root = Package::load(root, &Silent)?;
        Ok(Self { top_recipe: read(&root.recipe_path, true)?, root, by_package: BTreeMap::new() })
    }

    fn add(&mut self, package: &str, addition: Addition) {
        self.by_package.entry(package.to_owned()).or_default().insert(addition);
    }

    pub fn root(&self) -> &Package {
        &self.root
    }

    pub fn version(&mut self, package: &str, identifier: &str) {
        self.list_value(package, "versions", identifier);
    }

    pub fn source_file(&mut self, package: &str, path: &Path) {
        let folder = self
            .root
            .members()
            .find(|member| member.name == package)
            .map_or(&self.root.dir, |member| &member.dir);
        self.list_value(package, "sourceFiles", &files::relative(folder, path).replace('$', "$$"));
    }

    pub fn list_value(&mut self, package: &str, list: &'static str, value: &str) {
        self.add(package, Addition::Value(list, value.to_owned()));
    }

    /// `range` is used unless the project names the package somewhere already.
    pub fn dependency(&mut self, package: &str, name: &str, range: &str) {
        let range = self.known_range(name).unwrap_or(range).to_owned();
        self.add(package, Addition::Dependency(name.to_owned(), range));
    }

    fn known_range(&self, name: &str) -> Option<&str> {
        let settings = self.root.members().flat_map(|member| member.manifest.all_settings());
        let found = settings
            .flat_map(|settings| &settings.dependencies)
            .find(|dependency| dependency.name == name)?;
        Some(found.version.as_deref().unwrap_or("*"))
    }

    /// The packages from outside that the project did not depend on before.
    pub fn new_packages(&self) -> BTreeSet<&str> {
        let names = self.by_package.values().flatten().filter_map(|addition| match addition {
            Addition::Dependency(name, _) => Some(name.as_str()),
            Addition::Value(..) => None,
        });
        names.filter(|name| !name.contains(':') && self.known_range(name).is_none()).collect()
    }

    /// Writes each recipe that lacks something, and returns their paths. A package that the
    /// project does not have becomes a sub-package in the top recipe.
    pub fn write(&self) -> Result<Vec<PathBuf>> {
        let mut written = Vec::new();
        let mut top_recipe = self.top_recipe.clone();
        for (name, additions) in &self.by_package {
            let member = self.root.members().find(|member| member.name == *name);
            match (
                member.filter(|member| member.recipe_path != self.root.recipe_path),
                name.split_once(':'),
            ) {
                (Some(member), _) => {
                    let mut recipe = read(&member.recipe_path, true)?;
                    add_to(&mut recipe, additions);
                    written.push(save(&member.recipe_path, &recipe)?);
                }
                (None, Some((_, sub_package))) => {
                    add_to(sub_package_block(&mut top_recipe, sub_package), additions)
                }
                (None, None) => add_to(&mut top_recipe, additions),
            }
        }
        if top_recipe != self.top_recipe {
            written.push(save(&self.root.recipe_path, &top_recipe)?);
        }
        Ok(written)
    }
}

/// Writes a recipe in the format that `path` has, or beside a dsss.conf. Returns where.
fn save(path: &Path, recipe: &Value) -> Result<PathBuf> {
    let format = Format::of(path).unwrap_or(Format::Sdl);
    let path =
        if dsss::is_conf(path) { path.with_file_name(format.file_name()) } else { path.to_owned() };
    let source = Source::new(Format::Json.file_name(), format!("{recipe:#}"));
    files::write(&path, Recipe::parse(&source, &Silent)?.write(format, true)?)?;
    Ok(path)
}

fn list_in<'a>(block: &'a mut Value, key: &str) -> &'a mut Vec<Value> {
    if !block[key].is_array() {
        block[key] = json!([]);
    }
    block[key].as_array_mut().expect("made a list above")
}

fn sub_package_block<'a>(root: &'a mut Value, name: &str) -> &'a mut Value {
    let blocks = list_in(root, "subPackages");
    let index = blocks.iter().position(|block| block["name"] == name).unwrap_or_else(|| {
        blocks.push(json!({ "name": name, "targetType": "staticLibrary", "targetPath": name }));
        blocks.len() - 1
    });
    &mut blocks[index]
}

fn add_to(block: &mut Value, additions: &BTreeSet<Addition>) {
    for addition in additions {
        match addition {
            Addition::Value(key, value) => {
                let list = list_in(block, key);
                if !list.iter().any(|present| present == value) {
                    list.push(value.as_str().into());
                }
            }
            Addition::Dependency(name, range) => {
                if block.get("dependencies").and_then(|all| all.get(name)).is_none() {
                    block["dependencies"][name] = range.as_str().into();
                }
            }
        }
    }
}
