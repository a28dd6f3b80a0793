//! Works out what dub makes of a recipe: from the tree to a `Manifest`.
//!
//! Every check of a value is here, so both formats, and recipes made in code, get the same errors.
//! What dub refuses is an error if its meaning is unclear, and a warning otherwise.

use super::format::Format;
use super::lint::{Lint, suggest};
use super::manifest::{Configuration, Dependency, Extension, Manifest, Settings, SubPackage};
use super::node::{Member, Node, Value};
use super::settings::{Key, Level, Setting, Shape, TOOLS};
use super::tag_keys::tag_name;
use super::version::Range;
use crate::diagnostic::{Error, Result};
use std::collections::{BTreeMap, HashSet};

/// Checks a tree and makes its manifest.
///
/// It takes the nodes mutably, because it gives a loosely typed JSON value, such as a number for a
/// version, its proper type. The writers then see only proper types.
pub struct Interpreter<'a> {
    pub lint: &'a Lint<'a>,
    pub format: Format,
}

impl Interpreter<'_> {
    /// Interprets a package or an inline sub-package. `default_name` is used if it has no `name`.
    pub fn package(&self, node: &mut Node, default_name: Option<&str>) -> Result<Manifest> {
        let mut manifest = Manifest::default();
        for (key, node) in object(node, "a package")? {
            match Level::Package.json_setting(key).map(|(setting, _)| setting.key) {
                Some(Key::ToolchainRequirements) => {
                    manifest.toolchain_requirements = self.requirements(node)?;
                    let position = node.position.clone().map(|at| (Key::ToolchainRequirements, at));
                    manifest.settings.positions.extend(position);
                }
                Some(Key::Configurations) => manifest.configurations = self.configurations(node)?,
                Some(Key::BuildTypes) => manifest.build_types = self.build_types(node)?,
                Some(Key::SubPackages) => manifest.sub_packages = self.sub_packages(node)?,
                _ => self.setting(key, node, Level::Package, &mut manifest.settings)?,
            }
        }
        let name = manifest.settings.texts.remove(&Key::Name).or(default_name.map(str::to_owned));
        manifest.name = name.ok_or_else(|| node.error("the package has no `name`"))?;

        // A written configuration never detects its target type.
        let inherited = manifest.settings.text(Key::TargetType).unwrap_or("library");
        for configuration in &mut manifest.configurations {
            let texts = &mut configuration.settings.texts;
            texts.entry(Key::TargetType).or_insert_with(|| inherited.to_owned());
        }
        Ok(manifest)
    }

    fn requirements(&self, node: &mut Node) -> Result<BTreeMap<String, String>> {
        let mut requirements = BTreeMap::new();
        for (tool, node) in object(node, "`toolchainRequirements`")? {
            if !TOOLS.contains(&tool.as_str()) {
                let message = format!("dub ignores the unknown tool `{tool}`");
                self.lint.warn(&node.position, message, suggest(tool, TOOLS.into_iter()));
                self.text(node, tool)?;
                continue;
            }
            let mut range = self.text(node, tool)?;
            if tool == "frontend" || tool == "dmd" {
                range = range.split(' ').map(dmd_to_semver).collect::<Vec<_>>().join(" ");
            }
            if range != "no" {
                check_range(&range, node)?;
            }
            requirements.insert(tool.clone(), range);
        }
        Ok(requirements)
    }

    fn configurations(&self, node: &mut Node) -> Result<Vec<Configuration>> {
        let mut configurations = Vec::new();
        let mut names = HashSet::new();
        for node in list(node, "configurations")? {
            let mut name = String::new();
            let mut settings = Settings::default();
            for (key, node) in object(node, "a configuration")? {
                match key.as_str() {
                    "name" => name = self.text(node, key)?,
                    _ => self.setting(key, node, Level::Configuration, &mut settings)?,
                }
            }
            if name.is_empty() {
                return Err(node.error("the configuration has no `name`"));
            }
            if !names.insert(name.clone()) {
                let message = format!("duplicate configuration `{name}`");
                self.lint.warn(&node.position, message, "give each one its own name");
            }
            let platforms = settings.lists.remove(&Key::Platforms).unwrap_or_default();
            let platforms = platforms.into_values().flatten().collect();
            configurations.push(Configuration { name, platforms, settings });
        }
        Ok(configurations)
    }

    fn build_types(&self, node: &mut Node) -> Result<BTreeMap<String, Settings>> {
        let mut build_types = BTreeMap::new();
        for (name, node) in object(node, "`buildTypes`")? {
            let mut settings = Settings::default();
            for (key, node) in object(node, "a build type")? {
                self.setting(key, node, Level::BuildType, &mut settings)?;
            }
            build_types.insert(name.clone(), settings);
        }
        Ok(build_types)
    }

    fn sub_packages(&self, node: &mut Node) -> Result<Vec<SubPackage>> {
        let sub_package = |node: &mut Node| match node.text() {
            Some("") => Err(node.error("the sub-package's path is empty")),
            Some(path) => {
                Ok(SubPackage::Path { path: path.into(), position: node.position.clone() })
            }
            None => {
                if let Some(nested) = node.get("subPackages").and_then(|all| all.items().first()) {
                    let message = "dub ignores the sub-packages of a sub-package";
                    self.lint.warn(&nested.position, message, "move it to the top level");
                }
                Ok(SubPackage::Inline(Box::new(self.package(node, None)?)))
            }
        };
        list(node, "subPackages")?.iter_mut().map(sub_package).collect()
    }

    /// Interprets one member of a block, and adds it to the block's settings.
    fn setting(&self, key: &str, node: &mut Node, level: Level, into: &mut Settings) -> Result<()> {
        let Some((setting, platform)) = level.json_setting(key) else {
            match key.strip_prefix("ext:") {
                Some(name) if matches!(level, Level::Package | Level::Configuration) => {
                    into.extensions.push(self.extension(name, node)?);
                }
                _ => self.lint.unknown_key(key, node, level, self.format),
            }
            return Ok(());
        };
        self.lint.platform(platform, &node.position);
        if let Some(position) = &node.position {
            into.positions.entry(setting.key).or_insert_with(|| position.clone());
        }
        match setting.shape {
            // Current dub takes this for an absent setting.
            Shape::Text if node.value == Value::Null => {}
            Shape::Text => {
                let text = self.value(node, setting)?;
                let is_default = setting.key == Key::TargetType && text == "autodetect";
                if !text.is_empty() && !is_default {
                    into.texts.insert(setting.key, text);
                }
            }
            Shape::Flag => {
                let flag = self.flag(node, key)?;
                into.texts.insert(setting.key, flag.to_string());
            }
            Shape::List => {
                let values = list(node, key)?.iter_mut().map(|item| self.value(item, setting));
                let values = values.collect::<Result<_>>()?;
                into.lists.entry(setting.key).or_default().insert(platform.to_owned(), values);
            }
            Shape::Map => {
                let entries = self.map(node, setting)?;
                into.maps.entry(setting.key).or_default().insert(platform.to_owned(), entries);
            }
            Shape::Dependencies => {
                for (name, node) in object(node, "`dependencies`")? {
                    into.dependencies.push(self.dependency(name, node)?);
                }
            }
            // Only a package has these, and `package` reads them.
            Shape::Requirements
            | Shape::Configurations
            | Shape::BuildTypes
            | Shape::SubPackages => {}
        }
        Ok(())
    }

    fn map(&self, node: &mut Node, setting: &Setting) -> Result<BTreeMap<String, String>> {
        let mut entries = BTreeMap::new();
        for (name, node) in object(node, &format!("`{}`", setting.json))? {
            let text = self.text(node, name)?;
            if setting.key == Key::SubConfigurations && name.starts_with(':') {
                let message = format!("dub ignores the sub-configuration of `{name}`");
                let help = "put the parent package's name before the colon";
                self.lint.warn(&node.position, message, help);
            } else {
                entries.insert(name.clone(), text);
            }
        }
        Ok(entries)
    }

    fn dependency(&self, name: &str, node: &mut Node) -> Result<Dependency> {
        let position = node.position.clone();
        let mut found = Dependency { name: name.to_owned(), position, ..Dependency::default() };
        if !node.is_container() {
            found.version = Some(self.text(node, name)?);
        } else {
            for (key, node) in object(node, "a dependency")? {
                match key.as_str() {
                    "version" => found.version = Some(self.text(node, key)?),
                    "path" => {
                        found.path = Some(self.text(node, key)?).filter(|path| !path.is_empty())
                    }
                    "repository" => found.repository = Some(self.text(node, key)?),
                    "optional" => found.optional = self.flag(node, key)?,
                    "default" => found.default = self.flag(node, key)?,
                    _ => self.setting(key, node, Level::Dependency, &mut found.settings)?,
                }
            }
        }
        if found.default && !found.optional {
            let message = "current dub refuses `default` without `optional`";
            self.lint.warn(&node.position, message, "add `optional`, or remove `default`");
            found.default = false;
        }
        if found.path.is_some() && found.repository.take().is_some() {
            let message = "current dub refuses `repository` beside `path`";
            self.lint.warn(&node.position, message, "remove one; the path is what counts");
        }
        match (&found.path, &found.repository, &found.version) {
            (Some(_), ..) | (_, Some(_), Some(_)) => {}
            (None, None, Some(range)) => check_range(range, node.get("version").unwrap_or(node))?,
            (None, _, None) => {
                let error =
                    node.error(format!("the dependency `{name}` has no `version` or `path`"));
                return Err(error.help("the version \"*\" takes any release"));
            }
        }
        Ok(found)
    }

    /// Interprets an `ext:` directive. `name` is what follows the colon.
    fn extension(&self, name: &str, node: &mut Node) -> Result<Extension> {
        let field = |key| match node.get(key) {
            Some(field) if field.text().is_none() => {
                Err(field.error(format!("`{key}` must be a string")))
            }
            field => Ok(field.and_then(Node::text).map(str::to_owned)),
        };
        let platform = field("platform")?.unwrap_or_default();
        let version = field("version")?;
        self.lint.platform(&platform, &node.position);
        if let Some(range) = &version {
            check_range(range, node)?;
        }
        let mut parameters = node.to_json();
        if let Some(fields) = parameters.as_object_mut() {
            fields.retain(|key, _| key != "platform" && key != "version");
        }
        let name = tag_name(name).to_owned();
        Ok(Extension { name, platform, version, parameters, position: node.position.clone() })
    }

    /// The string of a text setting or of one item of a list, checked against the setting's
    /// choices.
    fn value(&self, node: &mut Node, setting: &Setting) -> Result<String> {
        let text = self.text(node, setting.json)?;
        if setting.key == Key::Platforms {
            self.lint.platform(&text, &node.position);
        }
        match setting.choices().map(|choices| choices.split(' ')) {
            Some(choices) if !choices.clone().any(|choice| choice == text) => {
                let error = node.error(format!("`{text}` is not a value of `{}`", setting.json));
                Err(error.help(suggest(&text, choices)))
            }
            _ => Ok(text),
        }
    }

    /// A string. In JSON, a number or a boolean is turned into one, with a warning.
    fn text(&self, node: &mut Node, key: &str) -> Result<String> {
        let text = match (&node.value, self.format) {
            (Value::Text(text), _) => return Ok(text.clone()),
            (Value::Number(digits), Format::Json) => digits.clone(),
            (Value::Bool(flag), Format::Json) => flag.to_string(),
            _ => return Err(node.error(format!("expected a string for `{key}`"))),
        };
        let message = format!("expected a string for `{key}`; older dub releases refuse this");
        self.lint.warn(&node.position, message, format!("write \"{text}\""));
        node.value = Value::Text(text.clone());
        Ok(text)
    }

    /// A boolean. In JSON, the string `"true"` or `"false"` is turned into one, with a warning.
    fn flag(&self, node: &mut Node, key: &str) -> Result<bool> {
        let message = format!("expected true or false for `{key}`");
        let flag = match (&node.value, self.format) {
            (Value::Bool(flag), _) => return Ok(*flag),
            (Value::Text(text), Format::Json) => text.parse().map_err(|_| node.error(&message))?,
            _ => return Err(node.error(message)),
        };
        self.lint.warn(
            &node.position,
            message + "; older dub releases refuse this",
            "remove the quotes",
        );
        node.value = Value::Bool(flag);
        Ok(flag)
    }
}

fn object<'a>(node: &'a mut Node, what: &str) -> Result<&'a mut Vec<Member>> {
    let Node { value, position, .. } = node;
    match value {
        Value::Object(members) => Ok(members),
        _ => Err(Error::input(format!("{what} must be an object")).at(position.clone())),
    }
}

fn list<'a>(node: &'a mut Node, key: &str) -> Result<&'a mut Vec<Node>> {
    let Node { value, position, .. } = node;
    match value {
        Value::List(items) => Ok(items),
        _ => Err(Error::input(format!("`{key}` must be a list"))
            .at(position.clone())
            .help("put the value in [ ]")),
    }
}

fn check_range(range: &str, node: &Node) -> Result<()> {
    Range::parse(range).map(drop).map_err(|cause| node.error(cause))
}

/// Respells one bound of a range from DMD's numbering: `>=2.090` becomes `>=2.90.0`.
fn dmd_to_semver(bound: &str) -> String {
    let Some(start) = bound.find(|c: char| c.is_ascii_digit()) else { return bound.to_owned() };
    let (operator, rest) = bound.split_at(start);
    let end = rest.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(rest.len());
    let (numbers, suffix) = rest.split_at(end);
    let unpadded = |part| str::strip_prefix(part, '0').filter(|p| !p.is_empty()).unwrap_or(part);
    let mut parts: Vec<_> = numbers.split('.').map(unpadded).collect();
    parts.resize(parts.len().max(3), "0");
    format!("{operator}{}{suffix}", parts.join("."))
}
