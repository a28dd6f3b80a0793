//! The build defaults in a project's own `dub.settings.json`. Those of the user and the machine
//! are no part of the project, and builds leave them out.

use crate::diagnostic::{Error, Result, shown};
use crate::inputs::{InputTracker, Kind};
use crate::plan::settings::Environment;
use crate::recipe::{Key, SETTINGS};
use crate::text;
use crate::ui::Ui;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::path::Path;

pub const FILE: &str = "dub.settings.json";

/// The settings of that file that builds use.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Defaults {
    pub default_compiler: Option<String>,
    pub default_architecture: Option<String>,
    pub default_low_memory: bool,
    #[serde(flatten)]
    others: BTreeMap<String, serde_json::Value>,
}

impl Defaults {
    pub fn read(project: &Path, inputs: &InputTracker, ui: &dyn Ui) -> Result<Self> {
        let file = project.join(FILE);
        if inputs.kind(&file) != Kind::File {
            return Ok(Self::default());
        }
        text::parse_json(&text::decode(&file, &inputs.read(&file)?, ui)?)
    }

    /// The default compiler. It is asked for its version outside the sandbox, so a project may only
    /// name a program on `PATH`.
    pub fn compiler(&self, project: &Path) -> Result<Option<String>> {
        match &self.default_compiler {
            Some(path) if path.contains(['/', '\\']) => Err(Error::input(format!(
                "{} names the compiler by its path, `{path}`",
                shown(&project.join(FILE))
            ))
            .help("if you trust that program, pass it with --compiler")),
            name => Ok(name.clone()),
        }
    }

    /// `defaultBuildEnvironments` and its kin, by the setting that each fills in.
    pub fn environments(&self) -> impl Iterator<Item = (Key, Environment)> {
        self.others.iter().filter_map(|(name, values)| {
            let name =
                name.strip_prefix("default").filter(|name| name.ends_with("Environments"))?;
            let setting =
                SETTINGS.iter().find(|setting| setting.json.eq_ignore_ascii_case(name))?;
            Some((setting.key, Environment::deserialize(values).ok()?))
        })
    }
}
