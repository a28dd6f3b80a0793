//! A plan as JSON, in the shape that `dub describe` has. Its paths are those in the sandbox.

use super::settings::BuildSettings;
use super::{PackageId, PerPackage, Plan, Project, Target, commands};
use crate::diagnostic::{Error, Result};
use crate::inputs::Wanted;
use crate::layout;
use crate::recipe::{self, Key};
use crate::shell;
use crate::toolchain::{BuildOption, Dialect};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;

/// `versions` holds the version of each member.
pub fn describe(project: &Project, plan: &Plan, versions: &PerPackage<String>) -> Value {
    let packages =
        versions.ids().map(|package| describe_package(project, plan, package, &versions[package]));
    let targets = plan.order.iter().rev().map(|package| target(project, &plan.targets[package]));
    json!({
        "rootPackage": project.graph.root().name,
        "configuration": project.configurations.root(),
        "buildType": project.context.build_type,
        "compiler": project.platform().compiler,
        "architecture": project.platform().architectures,
        "platform": project.platform().systems,
        "packages": packages.collect::<Vec<_>>(),
        "targets": targets.collect::<Vec<_>>(),
    })
}

/// The whole description; or only the settings `names`, a value a line or as the compiler's flags.
pub fn print(description: &Value, names: &[String], as_list: bool) -> Result<String> {
    if names.is_empty() {
        return Ok(format!("{description:#}\n"));
    }
    let dialect = Dialect::of(description["compiler"].as_str().unwrap_or_default().as_ref())?;
    let mut parts = Vec::new();
    for name in names {
        let values = data(description, name)?;
        let flags = values.iter().flat_map(|value| as_flags(name, value, dialect));
        let quoted = flags.map(|flag| shell::quote(&flag));
        parts.push(if as_list { values.join("\n") } else { quoted.collect::<Vec<_>>().join(" ") });
    }
    Ok(parts.join(if as_list { "\n\n" } else { " " }) + "\n")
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
    let mut words = name.split('-');
    let mut field = words.next().unwrap_or_default().to_owned();
    for word in words {
        let mut letters = word.chars();
        field.extend(
            letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters),
        );
    }
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    match &description["targets"][0]["buildSettings"]
        [if name == "requirements" { "buildRequirements" } else { &field }]
    {
        Value::Array(values) => Ok(values.iter().map(text).collect()),
        Value::String(value) => Ok(vec![value.clone()]),
        Value::Object(values) => {
            Ok(values.iter().map(|(name, value)| format!("{name}={}", text(value))).collect())
        }
        _ => Err(Error::input(format!("`{name}` is not a setting that --data knows"))
            .help("write a setting's name with dashes, such as import-paths or source-files")),
    }
}

fn describe_package(project: &Project, plan: &Plan, package: PackageId, version: &str) -> Value {
    let member = &project.graph.members[package];
    let active = plan.own.get(&package);
    let inactive = BuildSettings::default();
    let own = active.unwrap_or(&inactive);
    let relative = |path: &str| match layout::is_within(path, &member.dir) {
        true => layout::shortened(path, &member.dir).to_owned(),
        false => path.to_owned(),
    };
    let mut files = BTreeMap::new();
    for folder in own.get(Key::ImportPaths) {
        let found = project.files_in(folder, Wanted::Code);
        files.extend(
            found
                .iter()
                .filter(|file| file.ends_with(".d") || file.ends_with(".di"))
                .map(|file| (relative(file), "import_")),
        );
    }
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

fn target(project: &Project, target: &Target) -> Value {
    let names = |ids: &mut dyn Iterator<Item = &PackageId>| -> Vec<_> {
        ids.map(|&package| &project.graph.members[package].name).collect()
    };
    json!({
        "rootPackage": project.graph.members[target.member].name,
        "packages": names(&mut std::iter::once(&target.member).chain(&target.embedded)),
        "rootConfiguration": project.configurations[target.member],
        "buildSettings": settings(project, &target.settings, &str::to_owned),
        "dependencies": names(&mut target.dependencies.iter()),
        "linkDependencies": names(&mut target.linked.iter()),
    })
}

pub fn settings(
    project: &Project,
    settings: &BuildSettings,
    path: &dyn Fn(&str) -> String,
) -> Map<String, Value> {
    let mut fields = object(json!({
        "targetType": settings.target_type.name(),
        "targetPath": path(&settings.target_path),
        "targetName": settings.target_name,
        "targetFileName": commands::file_name(settings, project.context.toolchain).unwrap_or_default(),
        "workingDirectory": path(&settings.working_directory),
        "mainSourceFile": path(&settings.main_source_file),
        "stringImportFiles": project.string_import_files(settings).iter().map(|file| path(file)).collect::<Vec<_>>(),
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
