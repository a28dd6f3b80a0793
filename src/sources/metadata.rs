//! What registries say about a package, before anything is downloaded.

use crate::recipe::{Dependency, Manifest, SubPackage, Version};
use serde::Deserialize;
use serde_json::value::RawValue;
use std::collections::BTreeMap;

pub struct Release {
    pub version: Version,
    /// Left as text: a reply holds thousands of versions, and few are ever looked at.
    recipe: Option<Box<RawValue>>,
}

impl Release {
    /// `None` for text that is no version, which dub also passes over.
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
    let packages = packages.into_iter().flatten().map(|(name, info)| {
        (name, info.into_iter().flat_map(|info| info.versions).filter_map(release).collect())
    });
    Ok(packages.collect())
}

/// The releases in a `maven-metadata.xml`; `None` if it is something else or is cut short.
pub fn maven(xml: &str) -> Option<Vec<Release>> {
    let mut parts = xml.split("<!--");
    let first = parts.next();
    let after_comments = parts.filter_map(|part| Some(part.split_once("-->")?.1));
    let xml: String = first.into_iter().chain(after_comments).collect();
    let (metadata, _) = xml.split_once("</metadata>")?;
    let versions = elements(metadata, "versions").flat_map(|list| elements(list, "version"));
    Some(versions.filter_map(|version| Release::bare(version.trim())).collect())
}

fn elements<'a>(xml: &'a str, tag: &str) -> impl Iterator<Item = &'a str> {
    let (open, close) = (format!("<{tag}>"), format!("</{tag}>"));
    let contents = xml.split(&open).skip(1).filter_map(|rest| Some(rest.split_once(&close)?.0));
    contents.collect::<Vec<_>>().into_iter()
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default)]
struct Recipe {
    name: String,
    dependencies: BTreeMap<String, Spec>,
    configurations: Vec<Recipe>,
    sub_packages: Vec<Recipe>,
}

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
