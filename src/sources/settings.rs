//! The sources of packages that dub's own configuration names.
//!
//! dub lays its settings files over each other: the machine's, the user's, then the project's.

use crate::diagnostic::Result;
use crate::ui::Ui;
use crate::{files, os, text};
use serde::Deserialize;
use std::env;
use std::path::{Path, PathBuf};

/// Which registries to pass over. Each level skips what the one before it does, and more.
#[derive(Clone, Copy, Default, Deserialize, PartialEq, PartialOrd, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum SkipRegistry {
    /// Ask every registry
    #[default]
    None,
    /// Skip the public registry
    #[value(alias = "default")]
    Standard,
    /// Also skip those in dub's settings
    Configured,
    /// Also skip those in DUB_REGISTRY
    All,
}

/// The sources that the environment and the settings files name, strongest first.
pub struct Configured {
    pub registry_urls: Vec<String>,
    /// Whether the public registry follows those.
    pub uses_public_registry: bool,
    /// The absolute folders of packages that are installed on this machine.
    pub cache_paths: Vec<PathBuf>,
}

/// The keys of a settings file that concern sources.
#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default, expecting = "an object")]
struct Settings {
    registry_urls: Vec<String>,
    skip_registry: Option<SkipRegistry>,
    custom_cache_paths: Vec<PathBuf>,
    dub_home: Option<String>,
}

impl Settings {
    /// Lays a file over these settings, if it exists.
    fn overlay(&mut self, path: &Path, ui: &dyn Ui) -> Result<()> {
        if !path.is_file() {
            return Ok(());
        }
        // serde quotes a value of the wrong type, which may be a URL with a password.
        let stronger: Self = text::read_json(path, ui).map_err(|mut error| {
            error.diagnostic.message = super::url_text::redact_all(&error.diagnostic.message);
            error
        })?;
        self.registry_urls.splice(..0, stronger.registry_urls);
        self.custom_cache_paths.splice(..0, stronger.custom_cache_paths);
        self.skip_registry = stronger.skip_registry.or(self.skip_registry);
        self.dub_home = stronger.dub_home.or(self.dub_home.take());
        Ok(())
    }

    fn user_dir(&self) -> Option<PathBuf> {
        path_variable("DUB_HOME")
            .or_else(|| Some(path_variable("DPATH")?.join("dub")))
            .or_else(|| self.dub_home.as_deref().map(expand_variables))
            .or_else(os::dub_user_dir)
    }
}

/// `skip`, from the command line, takes the place of the settings' `skipRegistry`.
pub fn configured(project: &Path, skip: Option<SkipRegistry>, ui: &dyn Ui) -> Result<Configured> {
    let mut settings = Settings::default();
    for dir in os::dub_system_dirs() {
        settings.overlay(&dir.join("settings.json"), ui)?;
    }
    if let Some(dir) = settings.user_dir() {
        settings.overlay(&dir.join("settings.json"), ui)?;
    }
    settings.overlay(&project.join("dub.settings.json"), ui)?;

    let skip = skip.or(settings.skip_registry).unwrap_or_default();
    let mut registry_urls = Vec::new();
    if skip < SkipRegistry::All {
        let list = env::var("DUB_REGISTRY").unwrap_or_default();
        let urls = list.split(';').map(str::trim).filter(|url| !url.is_empty());
        registry_urls.extend(urls.map(String::from));
    }
    if skip < SkipRegistry::Configured {
        registry_urls.append(&mut settings.registry_urls);
    }
    let absolute = |path: &PathBuf| files::normalize(&project.join(path));
    Ok(Configured {
        registry_urls,
        uses_public_registry: skip < SkipRegistry::Standard,
        cache_paths: settings.custom_cache_paths.iter().map(absolute).collect(),
    })
}

fn path_variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Replaces `$NAME` and `${NAME}` by their values.
fn expand_variables(text: &str) -> PathBuf {
    let mut parts = text.split('$');
    let mut expanded = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        let braced = part.strip_prefix('{').and_then(|inner| inner.split_once('}'));
        let end = part.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(part.len());
        let (name, rest) = braced.unwrap_or(part.split_at(end));
        expanded += &env::var(name).unwrap_or_default();
        expanded += rest;
    }
    expanded.into()
}
