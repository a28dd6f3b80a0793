//! The registries that dub's own configuration names.

use crate::diagnostic::Result;
use crate::text;
use crate::ui::Ui;
use serde::Deserialize;
use std::env;
use std::path::{Path, PathBuf};

/// Each level skips what the one before it does, and more.
#[derive(Clone, Copy, Default, Deserialize, PartialEq, PartialOrd)]
#[serde(rename_all = "lowercase")]
enum Skip {
    #[default]
    None,
    Standard,
    Configured,
    All,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase", default, expecting = "an object")]
struct Settings {
    registry_urls: Vec<String>,
    skip_registry: Option<Skip>,
    dub_home: Option<String>,
}

impl Settings {
    /// Lays a file over these settings.
    fn add(&mut self, path: &Path, ui: &dyn Ui) -> Result<()> {
        if !path.is_file() {
            return Ok(());
        }
        // serde quotes a value of the wrong type, which may be a URL with a password.
        let mut newer: Self = text::read_json(path, ui).map_err(|mut error| {
            error.diagnostic.message = super::url::redact_all(&error.diagnostic.message);
            error
        })?;
        newer.registry_urls.append(&mut self.registry_urls);
        self.registry_urls = newer.registry_urls;
        self.skip_registry = newer.skip_registry.or(self.skip_registry);
        self.dub_home = newer.dub_home.or(self.dub_home.take());
        Ok(())
    }
}

/// The URLs from `DUB_REGISTRY` and the settings files, and whether the public registry follows.
pub fn configured(project: &Path, ui: &dyn Ui) -> Result<(Vec<String>, bool)> {
    let mut settings = Settings::default();
    for dir in crate::os::dub_system_dirs() {
        settings.add(&dir.join("settings.json"), ui)?;
    }
    let home = variable("DUB_HOME").or_else(|| Some(variable("DPATH")?.join("dub")));
    let home = home.or_else(|| settings.dub_home.as_deref().map(expand));
    if let Some(home) = home.or_else(crate::os::dub_user_dir) {
        settings.add(&home.join("settings.json"), ui)?;
    }
    settings.add(&project.join("dub.settings.json"), ui)?;

    let skip = settings.skip_registry.unwrap_or_default();
    let mut urls = Vec::new();
    if skip < Skip::All {
        let list = env::var("DUB_REGISTRY").unwrap_or_default();
        urls.extend(list.split(';').map(str::trim).filter(|url| !url.is_empty()).map(String::from));
    }
    if skip < Skip::Configured {
        urls.append(&mut settings.registry_urls);
    }
    Ok((urls, skip < Skip::Standard))
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

/// Replaces `$NAME` and `${NAME}` by their values.
fn expand(text: &str) -> PathBuf {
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
