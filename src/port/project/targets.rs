//! Finds the targets of a project that cannot be built yet.
//!
//! Describing a package runs its hooks and needs its dependencies, but a hook may itself be old D,
//! and a library may be gone. So the targets come from a recipe without hooks and, if they are not
//! vendored, without dependencies from outside.

use super::recipes;
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result};
use crate::files;
use crate::lock::Layout;
use crate::port::compiler::{Compiler, Target};
use crate::project::Package;
use crate::ui::{Silent, Ui};
use crate::vendoring::Sealed;
use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

/// The targets in the copy of the project at `root`, each after those that it depends on.
pub fn find(root: &Path, compiler: &Compiler, cache: &Cache, ui: &dyn Ui) -> Result<Vec<Target>> {
    let package = Package::load(root, &Silent)?;
    let sealed = Sealed::open(&package, cache, &Silent);
    let mut hidden = Vec::new();
    if let Err(error) = &sealed {
        let warning = Diagnostic::new(format!(
            "porting without the dependencies: {}",
            error.diagnostic.message
        ));
        ui.warn(warning.help("the compiler cannot guide the port without them; run `dubseal vendor`, then `dubseal port` again"));
        let layout = Layout::of(&package);
        hidden.extend([layout.selections(), layout.lock].into_iter().filter(|path| path.exists()));
    }
    let mut recipe = recipes::read(&package.recipe_path, false)?;
    simplify(&mut recipe, &package.name, sealed.is_ok());
    let simplified = root.join(".port-targets.json");
    files::write(&simplified, recipe.to_string())?;
    for path in &hidden {
        fs::rename(path, path.with_extension("hidden")).writing(path)?;
    }
    let targets = describe_all(&Package::load_file(&simplified, &Silent)?, compiler, cache, ui);
    for path in &hidden {
        fs::rename(path.with_extension("hidden"), path).writing(path)?;
    }
    targets
}

fn describe_all(
    package: &Package,
    compiler: &Compiler,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Vec<Target>> {
    let sealed = Sealed::open(package, cache, &Silent)?;
    let all = sealed
        .packages
        .values()
        .map(|selected| &selected.package)
        .chain([package])
        .flat_map(Package::members);
    let folders: BTreeMap<_, _> =
        all.map(|member| (member.name.clone(), member.dir.clone())).collect();
    let mut targets = Vec::new();
    let mut failures = Vec::new();
    for member in package.members() {
        match compiler.target(package, member, &folders) {
            Ok(target) => targets.extend(target),
            Err(error) => failures.push((&member.name, error)),
        }
    }
    if targets.is_empty() {
        let nothing =
            || Error::input(format!("{} compiles no D sources on this platform", package.name));
        return Err(failures.into_iter().next().map_or_else(nothing, |(_, error)| error));
    }
    for (name, error) in failures {
        ui.warn(Diagnostic::new(format!("{name} is left out: {}", error.diagnostic.message)));
    }
    // A package has more dependencies than any that it depends on. Generated sources may need a
    // ported generator, so their targets come last.
    targets.sort_by_key(|target| {
        (target.dependencies.len(), target.sources.iter().any(|path| !path.exists()))
    });
    Ok(targets)
}

fn simplify(block: &mut Value, root_name: &str, keeps_dependencies: bool) {
    let Some(settings) = block.as_object_mut() else { return };
    settings.retain(|key, _| !key.contains("Commands"));
    // A library of sources alone has no target of its own to describe.
    if let Some(kind) = settings.get_mut("targetType").filter(|kind| *kind == "sourceLibrary") {
        *kind = "staticLibrary".into();
    }
    let is_own = |name: &str| name.starts_with(':') || name.split(':').next() == Some(root_name);
    if !keeps_dependencies
        && let Some(dependencies) = settings.get_mut("dependencies").and_then(Value::as_object_mut)
    {
        dependencies
            .retain(|name, specification| is_own(name) || specification.get("path").is_some());
    }
    for key in ["configurations", "subPackages"] {
        let inner = settings.get_mut(key).and_then(Value::as_array_mut).into_iter().flatten();
        inner.for_each(|inner| simplify(inner, root_name, keeps_dependencies));
    }
}
