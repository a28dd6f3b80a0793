//! Translates a library's `shared` and `soversion`.
//!
//! DSSS builds such a library twice, static and shared, but a DUB package has one output. So the
//! section's package builds one of the two, and its hook builds a twin package for the other.

use super::draft::Draft;
use super::shell::{self, Shell};
use super::target::Target;
use super::unit::{Role, Unit};
use crate::dsss::evaluate::{Context, Step};
use crate::dsss::paths;
use crate::dsss::read::Origin;
use crate::recipe::Key;

/// Adds the twin of a `shared` library.
///
/// The twin is the dynamic library, unless the section `is_alone` in the project. Then the
/// section's own package is, so that it is what other projects depend on.
pub fn add_twin(cx: &Context, step: &Step, target: &mut Target, is_alone: bool) {
    let Some(shared) = step.section.get("shared") else { return };
    let origin = shared.origin();
    let mut twin = target.unit.clone();
    let wish = format!("{}-{}", twin.name, if is_alone { "static" } else { "shared" });
    twin.name = cx.names.get(&format!("twin\n{wish}"), &wish, "");
    twin.role = Role::Helper;
    twin.settings.remove(|entry| entry.key == Key::NoInstall);
    cx.reporter.translated(shared, format!("a dynamicLibrary; a hook builds :{}", twin.name));
    target.after.push((shell::build(&twin.name), origin));

    let version = SoVersion::of(cx, step);
    let dynamic = if is_alone { &mut target.unit } else { &mut twin };
    dynamic.settings.set(Key::TargetType, "dynamicLibrary", origin);
    if let Some(soversion) = step.section.get("soversion") {
        set_soname(cx, dynamic, &version, soversion.origin());
    }
    let install = add_links(cx, target, &version, origin);
    if step.installs {
        target.unit.settings.add(Key::PostInstallCommands, install, origin);
    }
    target.helpers.push(twin);
}

/// Adds the commands that make and remove links such as `libx.so.1`. Returns the command that
/// installs the libraries with their links.
fn add_links(cx: &Context, target: &mut Target, version: &SoVersion, origin: Origin) -> String {
    let dir = target.unit.settings.values(Key::TargetPath).next().unwrap_or(".");
    // The name comes from DUB, so that one command serves every compiler.
    let shell = Shell { scenario: cx.scenario, installing: true };
    if cx.scenario.is("windows") {
        return shell.install(&[paths::join(dir, "$DUB_TARGET_NAME.*")], "$LIB_PREFIX");
    }
    let stem = shell.word(&paths::join(dir, "lib$DUB_TARGET_NAME"));
    let endings: Vec<_> = version.links.iter().map(|ending| shell.literal(ending)).collect();
    let link = format!("ln -sf \"lib$$DUB_TARGET_NAME.so\" {stem}.so.$$v");
    let links = format!("[ ! -f {stem}.so ] || for v in {}; do {link}; done", endings.join(" "));
    target.after.push((links, origin));
    target.unit.settings.add(Key::PostCleanCommands, format!("rm -f {stem}.so.*"), origin);
    format!("mkdir -p \"$$LIB_PREFIX\" && cp -fP {stem}.* \"$$LIB_PREFIX\"")
}

/// Puts the linker flag for the soname into the library's build types.
///
/// Plain `lflags` would also reach the programs that depend on the library, and break them. Those
/// of a build type hold only where the library itself is what is built.
fn set_soname(cx: &Context, unit: &mut Unit, version: &SoVersion, origin: Origin) {
    let name = unit.settings.values(Key::TargetName).next().unwrap_or_default();
    let flag = format!("-soname=lib{name}.so{}", version.soname_ending).replace('$', "$$");
    let takes_soname = cx.scenario.is_any(&["linux", "freebsd"]);
    let usual: [&[&str]; 2] = [&["debugMode", "debugInfo"], &["releaseMode", "optimize", "inline"]];
    for (build_type, options) in unit.build_types.iter_mut().zip(usual) {
        let draft = build_type.get_or_insert_with(|| Draft::with_options(options));
        if takes_soname {
            draft.add(Key::Lflags, &flag, origin);
        }
    }
}

/// The file names that a `soversion` such as `2.1.0` leads to.
struct SoVersion {
    /// What follows `.so` in the soname: `.2`.
    soname_ending: String,
    /// What follows `.so.` in each link: `2`, `2.1` and `2.1.0`.
    links: Vec<String>,
}

impl SoVersion {
    fn of(cx: &Context, step: &Step) -> Self {
        let mut text = "0.0.0";
        if let Some(value) = step.section.get("soversion").filter(|value| !value.text.is_empty()) {
            cx.reporter.translated(value, "the soname, and links to the library");
            text = &value.text;
        }
        let parts: Vec<_> = text.split('.').collect();
        // DSSS drops the last two parts for the soname, unless there is only one.
        let kept = &parts[..parts.len().checked_sub(2).unwrap_or(1)];
        Self {
            soname_ending: kept.iter().map(|part| format!(".{part}")).collect(),
            links: (1..=parts.len()).map(|length| parts[..length].join(".")).collect(),
        }
    }
}
