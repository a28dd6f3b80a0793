//! Describes a plan as `dub describe` does.
//!
//! `describe` makes the JSON, whose paths are those in the sandbox. `print` writes it whole, or
//! picks single settings out of it for `--data`.

use super::commands;
use super::settings::BuildSettings;
use super::{PackageId, PerPackage, Plan, Project, Target};
use crate::diagnostic::{Error, Result};
use crate::inputs::Wanted;
use crate::layout::{self, SandboxPath};
use crate::recipe::{self, Key};
use crate::shell;
use crate::toolchain::{BuildOption, Dialect};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// The description of a plan. `versions` holds the version of each package.
pub fn describe(project: &Project, plan: &Plan, versions: &PerPackage<String>) -> Value {
    let packages =
        versions.ids().map(|package| describe_package(project, plan, package, &versions[package]));
    let targets = plan
        .order
        .iter()
        .rev()
        .map(|package| describe_target(project, plan, &plan.targets[package]));
    let configurations = project.graph.root().manifest.configurations.iter();
    json!({
        "rootPackage": project.graph.root().name,
        "configuration": project.configurations.root(),
        "buildType": project.context.build_type,
        "configurations": configurations.map(|own| &own.name).collect::<Vec<_>>(),
        "buildTypes": project.build_types(),
        "compiler": project.platform().compiler,
        "architecture": project.platform().architectures,
        "platform": project.platform().systems,
        "packages": packages.collect::<Vec<_>>(),
        "targets": targets.collect::<Vec<_>>(),
    })
}

/// How single settings are printed.
#[derive(Clone, Copy)]
pub struct Style {
    /// Whether to print plain values, and not the compiler's flags.
    pub as_list: bool,
    /// Whether a zero byte takes the place of spaces, quotes and line ends.
    pub with_zero_bytes: bool,
}

/// The whole description, or only the settings `names`.
pub fn print(description: &Value, names: &[String], style: Style) -> Result<String> {
    if names.is_empty() {
        return Ok(format!("{description:#}\n"));
    }
    let dialect = Dialect::of(description["compiler"].as_str().unwrap_or_default().as_ref())?;
    let separator = match style {
        Style { with_zero_bytes: true, .. } => "\0",
        Style { as_list: true, .. } => "\n",
        _ => " ",
    };
    let mut parts = Vec::new();
    for name in names.iter().map(|name| name.trim()) {
        let mut words = data(description, name)?;
        if !style.as_list {
            words = words.iter().flat_map(|value| as_flags(name, value, dialect)).collect();
        }
        if !style.as_list && !style.with_zero_bytes {
            words = words.iter().map(|flag| shell::quote(flag)).collect();
        }
        if style.as_list || !words.is_empty() {
            parts.push(words.join(separator));
        }
    }
    // In a list, an empty value stands between two settings.
    let text = parts.join(&separator.repeat(if style.as_list { 2 } else { 1 }));
    Ok(if style.with_zero_bytes { text } else { text + "\n" })
}

fn as_flags(name: &str, value: &str, dialect: Dialect) -> Vec<String> {
    let prefix = match name {
        "import-paths" => "-I",
        "string-import-paths" => "-J",
        "versions" => dialect.version_prefix(),
        "debug-versions" => dialect.debug_prefix(),
        "lflags" => return dialect.to_linker(value),
        "libs" => return dialect.to_linker(&format!("-l{value}")),
        "options" => {
            return BuildOption::named(value)
                .into_iter()
                .flat_map(|option| option.flags(dialect))
                .map(str::to_owned)
                .collect();
        }
        _ => "",
    };
    vec![format!("{prefix}{value}")]
}

/// The root target's values for a name that `dub describe --data` takes, such as `import-paths`.
fn data(description: &Value, name: &str) -> Result<Vec<String>> {
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let settings = &description["targets"][0]["buildSettings"];
    let value = match name {
        "configs" => &description["configurations"],
        "default-config" => &description["configuration"],
        "builds" => &description["buildTypes"],
        "default-build" => &description["buildType"],
        "requirements" => &settings["buildRequirements"],
        "working-directory" if settings["workingDirectory"] == "" => {
            let package_folder = text(&description["packages"][0]["path"]);
            return Ok(vec![package_folder.trim_end_matches(['/', '\\']).to_owned()]);
        }
        _ => &settings[&camel_case(name)],
    };
    match value {
        Value::Array(values) => Ok(values.iter().map(text).collect()),
        Value::String(value) => Ok(vec![value.clone()]),
        Value::Object(values) => {
            Ok(values.iter().map(|(name, value)| format!("{name}={}", text(value))).collect())
        }
        _ if name == "linker-files" => {
            Err(Error::failed("a vendored package's library has no file outside the cache")
                .help("with --combined, its sources are among the source-files"))
        }
        _ => Err(Error::input(format!("`{name}` is not a setting that --data knows"))
            .help("write a setting's name with dashes, such as import-paths or source-files")),
    }
}

/// Spells `import-paths` as `importPaths`.
fn camel_case(name: &str) -> String {
    let mut words = name.split('-');
    let mut joined = words.next().unwrap_or_default().to_owned();
    for word in words {
        let mut letters = word.chars();
        joined.extend(letters.next().map(|first| first.to_ascii_uppercase()));
        joined.extend(letters);
    }
    joined
}

fn describe_package(project: &Project, plan: &Plan, package: PackageId, version: &str) -> Value {
    let member = &project.graph.members[package];
    let active = plan.own.get(&package);
    let inactive = BuildSettings::default();
    let own = active.unwrap_or(&inactive);
    let relative = |path: &str| {
        if layout::is_within(path, &member.dir) {
            layout::shortened(path, &member.dir).to_owned()
        } else {
            path.to_owned()
        }
    };
    let mut files = BTreeMap::new();
    files.extend(importable_files(project, own).iter().map(|file| (relative(file), "import_")));
    files.extend(
        project.string_import_files(own).iter().map(|file| (relative(file), "stringImport")),
    );
    files.extend(own.get(Key::SourceFiles).map(|file| (relative(file), "source")));

    let about = &member.manifest.settings;
    let text = |key| about.text(key).unwrap_or_default();
    let names = project.dependencies[package]
        .iter()
        .map(|&dependency| &project.graph.members[dependency].name);
    let mut fields = object(json!({
        "path": format!("{}/", member.dir),
        "name": member.name,
        "version": version,
        "description": text(Key::Description),
        "homepage": text(Key::Homepage),
        "authors": about.list(Key::Authors, project.platform()).collect::<Vec<_>>(),
        "copyright": text(Key::Copyright),
        "license": text(Key::License),
        "dependencies": names.collect::<Vec<_>>(),
        "active": active.is_some(),
        "configuration": project.configurations[package],
    }));
    fields.extend(settings(project, own, &relative));
    fields.remove("sourceFiles");
    let files = files.into_iter().map(|(path, role)| json!({ "role": role, "path": path }));
    fields.insert("files".to_owned(), files.collect());
    fields.into()
}

/// The modules in the import paths of some settings.
fn importable_files(project: &Project, settings: &BuildSettings) -> Vec<SandboxPath> {
    let folders = settings.get(Key::ImportPaths);
    let found = folders.flat_map(|folder| project.files_in(folder, Wanted::Code));
    found.filter(|file| file.ends_with(".d") || file.ends_with(".di")).collect()
}

/// The modules that a target can import from its own packages, and does not compile.
fn import_files(project: &Project, plan: &Plan, target: &Target) -> Vec<SandboxPath> {
    let packages = std::iter::once(&target.member).chain(&target.embedded);
    let files = packages.flat_map(|package| importable_files(project, &plan.own[package]));
    files.filter(|file| !target.settings.contains(Key::SourceFiles, file)).collect()
}

/// The libraries and objects that a target is linked with, unless a build keeps one in the cache.
fn linker_files(project: &Project, plan: &Plan, target: &Target) -> Option<Vec<String>> {
    let toolchain = project.context.toolchain;
    let mut files = Vec::new();
    for package in &target.linked {
        if project.graph.members[*package].vendored {
            return None;
        }
        let settings = &plan.targets[package].settings;
        let name = commands::file_name(settings, toolchain);
        files.extend(name.map(|name| layout::join(&settings.target_path, &name)));
    }
    files.extend(target.settings.get(Key::SourceFiles).map(str::to_owned));
    files.retain(|file| toolchain.is_linker_file(file));
    Some(files)
}

fn describe_target(project: &Project, plan: &Plan, target: &Target) -> Value {
    let mut build_settings = settings(project, &target.settings, &str::to_owned);
    build_settings.insert("importFiles".to_owned(), json!(import_files(project, plan, target)));
    build_settings.insert("linkerFiles".to_owned(), json!(linker_files(project, plan, target)));
    let names = |ids: &mut dyn Iterator<Item = &PackageId>| -> Vec<_> {
        ids.map(|&package| &project.graph.members[package].name).collect()
    };
    json!({
        "rootPackage": project.graph.members[target.member].name,
        "packages": names(&mut std::iter::once(&target.member).chain(&target.embedded)),
        "rootConfiguration": project.configurations[target.member],
        "buildSettings": build_settings,
        "dependencies": names(&mut target.dependencies.iter()),
        "linkDependencies": names(&mut target.linked.iter()),
    })
}

/// Build settings as JSON fields under their dub.json names. `path` rewrites each path among them.
pub fn settings(
    project: &Project,
    settings: &BuildSettings,
    path: &dyn Fn(&str) -> String,
) -> Map<String, Value> {
    let file_name = commands::file_name(settings, project.context.toolchain).unwrap_or_default();
    let string_imports = project.string_import_files(settings);
    let mut fields = object(json!({
        "targetType": settings.target_type.name(),
        "targetPath": path(&settings.target_path),
        "targetName": settings.target_name,
        "targetFileName": file_name,
        "workingDirectory": path(&settings.working_directory),
        "mainSourceFile": path(&settings.main_source_file),
        "stringImportFiles": string_imports.iter().map(|file| path(file)).collect::<Vec<_>>(),
        "options": settings.options.iter().map(|option| option.name()).collect::<Vec<_>>(),
    }));
    for setting in recipe::SETTINGS.iter().filter(|setting| setting.takes_platform) {
        let value = match setting.key {
            Key::SourcePaths | Key::CSourcePaths | Key::ExcludedSourceFiles | Key::BuildOptions => {
                continue;
            }
            Key::Dflags => settings.dflags.iter().map(String::as_str).collect(),
            Key::Lflags => settings.lflags.iter().map(String::as_str).collect(),
            key if key.is_commands() => json!(settings.commands(key)),
            // `environments`, `buildEnvironments` and their kin.
            key if setting.json.ends_with("nvironments") => json!(settings.environment(&[key])),
            key => settings.get(key).map(path).collect(),
        };
        fields.insert(setting.json.to_owned(), value);
    }
    fields
}

fn object(value: Value) -> Map<String, Value> {
    match value {
        Value::Object(fields) => fields,
        _ => Map::new(),
    }
}
