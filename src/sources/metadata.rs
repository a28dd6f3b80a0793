//! What registries say about a package, before anything is downloaded.

use crate::recipe::{Dependency, Manifest, SubPackage, Version};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::collections::BTreeMap;

/// One version of a package in a registry.
pub struct Release {
    pub version: Version,
    /// The recipe as the registry tells it. It is left as text, since a reply holds thousands of
    /// versions and few are ever looked at.
    recipe: Option<Box<RawValue>>,
}

impl Release {
    /// A release known only by its version. Text that is no version gives `None`, as dub passes it
    /// over too.
    pub fn bare(version: &str) -> Option<Self> {
        Some(Self { version: Version::parse(version).ok()?, recipe: None })
    }

    /// The dependencies and sub-packages that the registry claims, if it says all about them.
    pub fn claimed(&self) -> Option<Manifest> {
        serde_json::from_str::<Recipe>(self.recipe.as_ref()?.get()).ok().map(Recipe::manifest)
    }
}

/// The reply to `api/packages/infos`. A package that is `null` has no releases.
pub fn infos(reply: &[u8]) -> serde_json::Result<BTreeMap<String, Vec<Release>>> {
    #[derive(Deserialize)]
    struct Info {
        #[serde(default)]
        versions: Vec<Box<RawValue>>,
    }
    #[derive(Deserialize)]
    struct Head {
        version: String,
    }
    let release = |recipe: Box<RawValue>| {
        let Head { version } = serde_json::from_str(recipe.get()).ok()?;
        Some(Release { recipe: Some(recipe), ..Release::bare(&version)? })
    };
    let packages: Option<BTreeMap<String, Option<Info>>> = serde_json::from_slice(reply)?;
    let mut listings = BTreeMap::new();
    for (name, info) in packages.unwrap_or_default() {
        let recipes = info.map(|info| info.versions).unwrap_or_default();
        listings.insert(name, recipes.into_iter().filter_map(release).collect());
    }
    Ok(listings)
}

/// The names in the reply to `api/packages/search`.
pub fn search(reply: &[u8]) -> Vec<String> {
    #[derive(Deserialize)]
    struct Found {
        name: String,
    }
    let found: Vec<Found> = serde_json::from_slice(reply).unwrap_or_default();
    found.into_iter().map(|package| package.name).collect()
}

/// The releases in a `maven-metadata.xml`, or `None` if it is something else or is cut short.
pub fn maven(xml: &str) -> Option<Vec<Release>> {
    let xml = without_comments(xml);
    let (metadata, _) = xml.split_once("</metadata>")?;
    let versions = elements(metadata, "versions").flat_map(|list| elements(list, "version"));
    Some(versions.filter_map(|version| Release::bare(version.trim())).collect())
}

fn without_comments(xml: &str) -> String {
    let mut parts = xml.split("<!--");
    let before_first = parts.next();
    let after_each = parts.filter_map(|part| Some(part.split_once("-->")?.1));
    before_first.into_iter().chain(after_each).collect()
}

/// The content of each element with this tag.
fn elements<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = &'a str> {
    let open = format!("<{tag}>");
    let close = format!("</{tag}>");
    let contents = xml.split(&open).skip(1).filter_map(|rest| Some(rest.split_once(&close)?.0));
    contents.collect::<Vec<_>>().into_iter()
}

/// The parts of a recipe that a registry repeats in its listings.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Recipe {
    name: String,
    dependencies: BTreeMap<String, Spec>,
    configurations: Vec<Recipe>,
    sub_packages: Vec<Recipe>,
}

/// The two ways to write a dependency.
#[derive(Deserialize)]
#[serde(untagged)]
enum Spec {
    Range(String),
    Full {
        version: Option<String>,
        path: Option<String>,
        repository: Option<String>,
        #[serde(default)]
        optional: bool,
        #[serde(default)]
        default: bool,
    },
}

impl Recipe {
    /// Resolution spans all configurations, so theirs join the package's own dependencies.
    fn manifest(self) -> Manifest {
        let mut manifest = Manifest { name: self.name, ..Manifest::default() };
        let configured = self.configurations.into_iter().flat_map(|recipe| recipe.dependencies);
        for (name, spec) in self.dependencies.into_iter().chain(configured) {
            let named = Dependency { name, ..Dependency::default() };
            manifest.settings.dependencies.push(match spec {
                Spec::Range(version) => Dependency { version: Some(version), ..named },
                Spec::Full { version, path, repository, optional, default } => {
                    Dependency { version, path, repository, optional, default, ..named }
                }
            });
        }
        let inline = |recipe: Recipe| SubPackage::Inline(Box::new(recipe.manifest()));
        manifest.sub_packages = self.sub_packages.into_iter().map(inline).collect();
        manifest
    }
}
