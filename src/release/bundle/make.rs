//! `bundle`: the release build, then the archive.

use super::choose::{Chooser, Chosen};
use super::format::{MANIFEST, RECORD, RULES, SOURCES, STEPS, SYSTEM, TOP};
use super::manifest::{self, Carried, Manifest};
use super::rebuild::{Options, rebuild};
use super::system::{self, Extent};
use crate::archive::{self, Item, Kind};
use crate::building::{self, Audit, Request, StepNote, Survey};
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, IoContext, Result, shown};
use crate::files::{self, Pending};
use crate::layout::Role;
use crate::plan::steps::StepKind;
use crate::release::child::Built;
use crate::release::names::moves_along;
use crate::release::report::{Report, abridged};
use crate::release::side::{Hashes, Side};
use crate::release::sources::{Class, Entry, Shape, Sources};
use crate::release::{compare, label};
use crate::ui::{Silent, Ui};
use crate::{hash, os, writer};
use serde::Serialize;
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

/// What `bundle` wrote. `--json` prints this.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Bundled {
    pub path: PathBuf,
    pub sha256: String,
    pub bytes: u64,
    /// Whether a build from the bundle's own files gave the record's bytes.
    pub rebuilds: bool,
    pub sources: Part,
    pub toolchain: Option<Part>,
    /// The files that are carried because the build needs them, though git ignores them or a hook
    /// writes them.
    pub extra: Vec<String>,
    /// The files that the build read, and that are not carried.
    pub outside: Vec<String>,
    pub artifacts: Vec<building::Artifact>,
}

/// The size of the sources or of the toolchain in a bundle.
#[derive(Serialize)]
pub struct Part {
    pub files: usize,
    /// This is their size when unpacked.
    pub bytes: u64,
}

/// Where the bytes of an archive's entry come from.
enum Content {
    File(PathBuf),
    Bytes(Vec<u8>),
}

/// Builds the release, and writes its bundle to `file`.
pub fn make(
    mut request: Request,
    file: &Path,
    with_toolchain: bool,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Bundled> {
    if !request.sandboxed {
        return Err(Error::input(
            "a bundle's build needs the sandbox, or its bytes would depend on paths",
        ));
    }
    // This only refuses a bad name early. A hook that asks `git status` would see the temporary file,
    // so that is made again later.
    writer::begin_output(file, "bundle", label::is_bundle)?;
    request.choice.build_type.get_or_insert_with(|| "release".to_owned());
    let audited = Request { audit: Some(Audit::default()), ..request.clone() };
    let mut audited = building::build_audited(&audited, cache, ui)?;
    let survey = &mut audited.survey;
    for output in writer::outputs(&survey.root.dir).keys() {
        survey.used.remove(&files::normalize(&survey.root.dir.join(output)));
    }
    let release = &Built::new(&audited, cache)?;
    let survey = &audited.survey;
    release.require_artifacts()?;

    let mut sources = Sources::gather(survey, false, cache, ui)?;
    sources.add_used(survey);
    for path in release.written().iter().filter(|path| !path.is_dir()) {
        sources.mark_leftover(path);
    }
    sources.remove(file);
    let request = &request;
    let chooser =
        Chooser { request, survey, release, sources: &sources, trace: with_toolchain, cache, ui };
    let Chosen { entries, check } = chooser.choose()?;
    let checked = compare::report(&check.outcome, &Side::of(release), &Side::of(&check));

    // What the build from the bundle's files noted does not depend on what earlier builds left.
    let described = if checked.reproducible { &check } else { release };
    let own = entries.iter().map(|entry| item(entry)).collect::<Result<Vec<_>>>()?;
    let contents =
        Contents { survey, described, project: text_of(&sources.root_in_copy)?, own: &own };
    ui.status("Packing", &shown(file));
    let Packed { mut pending, sha256, toolchain } = if !with_toolchain {
        contents.pack(None, file)?
    } else if checked.reproducible {
        contents.pack_with_least_toolchain(&check, file, request, cache, ui)?
    } else {
        contents.pack(Some(system::items(survey, &check.accessed, Extent::Everything)), file)?
    };
    let outside = outside(survey);
    let bytes = pending.file().metadata().writing(file)?.len();
    pending.commit()?;

    let is_extra = |entry: &&Entry| {
        entry.shape != Shape::Folder && matches!(entry.class, Class::Ignored | Class::Leftover)
    };
    let bundled = Bundled {
        path: std::path::absolute(file).writing(file)?,
        sha256,
        bytes,
        rebuilds: checked.reproducible && outside.is_empty(),
        sources: Part::of(&own),
        toolchain,
        extra: sources.shown(entries.iter().copied().filter(is_extra)),
        outside: outside.into_keys().collect(),
        artifacts: release.outcome.artifacts.clone(),
    };
    bundled.warn(&checked, ui);
    Ok(bundled)
}

/// All that goes into a bundle, apart from a toolchain.
struct Contents<'a> {
    survey: &'a Survey,
    /// The build whose record and steps it holds.
    described: &'a Built,
    /// The project's folder among the sources.
    project: String,
    own: &'a [Item<PathBuf>],
}

/// An archive that has not yet taken its name.
struct Packed {
    pending: Pending,
    sha256: String,
    toolchain: Option<Part>,
}

impl Contents<'_> {
    fn pack(&self, system: Option<Vec<Item<PathBuf>>>, file: &Path) -> Result<Packed> {
        let Self { survey, described, .. } = self;
        let carried = |system: &Vec<Item<PathBuf>>| {
            let is_carried = |path: &str| system::holds(survey, system, path);
            Carried::of(survey, described.journal.pkg_config.clone(), &is_carried)
        };
        let manifest = Manifest {
            bundle_version: manifest::VERSION,
            project: self.project.clone(),
            outside: outside(survey),
            steps: steps(described),
            toolchain: system.as_ref().map(carried),
        };
        let json = |value| format!("{value:#}\n").into_bytes();
        let mut items = below(SOURCES, self.own);
        items.extend(below(SYSTEM, system.as_deref().unwrap_or_default()));
        items.push(text(MANIFEST, json(serde_json::json!(manifest))));
        items.push(text(STEPS, json(serde_json::json!(described.planned_steps))));
        items.push(text(RECORD, described.record.clone().into_bytes()));
        let mut pending = writer::begin_output(file, "bundle", label::is_bundle)?;
        let sha256 = pack(items, &mut pending).writing(file)?;
        Ok(Packed { pending, sha256, toolchain: system.as_deref().map(Part::of) })
    }

    /// Packs the files of the system that decide the bytes, and checks that the archive rebuilds. If
    /// it does not, all that the build `check` looked at is tried.
    fn pack_with_least_toolchain(
        &self,
        check: &Built,
        file: &Path,
        request: &Request,
        cache: &Cache,
        ui: &dyn Ui,
    ) -> Result<Packed> {
        let options = Options { jobs: request.jobs, ..Options::default() };
        let pack =
            |extent| self.pack(Some(system::items(self.survey, &check.accessed, extent)), file);
        ui.status("Checking", "that the archive rebuilds");
        let least = pack(Extent::Deciding)?;
        let rebuilt = rebuild(least.pending.temporary_path(), &options, cache, &Silent);
        if rebuilt.is_ok_and(|report| report.reproducible) {
            return Ok(least);
        }
        drop(least);
        let whole = pack(Extent::Everything)?;
        let report = rebuild(whole.pending.temporary_path(), &options, cache, ui)?;
        if report.reproducible {
            return Ok(whole);
        }
        ui.relay(&report.to_string());
        Err(Error::failed(
            "the release does not come out the same with the toolchain that a bundle would carry",
        ))
    }
}

/// The files that the build read by an absolute path which is neither the system's nor the toolchain's.
fn outside(survey: &Survey) -> Hashes {
    let fixed = survey
        .regions
        .iter()
        .filter(|region| matches!(region.role, Role::Local | Role::Named) && !moves_along(region));
    let fixed: Vec<_> = fixed.map(|region| &region.host).collect();
    let read = survey
        .used
        .iter()
        .filter(|path| path.is_file() && fixed.iter().any(|dir| path.starts_with(dir)));
    read.filter_map(|path| Some((path.to_string_lossy().into_owned(), hash::of_file(path).ok()?)))
        .collect()
}

/// The steps for the manifest. A hook's logs and the like are left out, since they need not repeat and
/// would make bundles differ.
fn steps(built: &Built) -> Vec<manifest::Step> {
    let Side { artifacts, mut steps, .. } = Side::of(built);
    let is_hook = |note: &StepNote| matches!(note.kind, StepKind::Hook | StepKind::Extension);
    for (step, _) in steps.iter_mut().zip(&built.journal.steps).filter(|(_, note)| is_hook(note)) {
        step.outputs.retain(|path, hash| {
            let is_read = built.journal.read.iter().any(|(file, read)| {
                read.to_string() == *hash && file.ends_with(path.trim_start_matches("../"))
            });
            is_read || artifacts.contains_key(path) || path.ends_with(".d")
        });
    }
    steps.into_iter().map(manifest::Step::from).collect()
}

fn text_of(path: &Path) -> Result<String> {
    let text = path.to_str().map(|_| files::relative("".as_ref(), path));
    text.ok_or_else(|| {
        Error::input(format!("a bundle cannot hold {}, whose name is not UTF-8", path.display()))
            .help("rename it, or have git ignore it")
    })
}

fn item(entry: &Entry) -> Result<Item<PathBuf>> {
    let kind = match &entry.shape {
        Shape::Folder => Kind::Folder,
        Shape::Link(target) | Shape::Outward(target) => {
            Kind::Link(target.to_string_lossy().into_owned())
        }
        Shape::File => {
            let found = entry.host.metadata().reading(&entry.host)?;
            Kind::File { executable: os::is_executable(&found), size: found.len() }
        }
    };
    Ok(Item { path: text_of(&entry.name)?, kind, data: entry.host.clone() })
}

/// The same items, moved into a folder of the archive.
fn below(folder: &str, items: &[Item<PathBuf>]) -> Vec<Item<Content>> {
    let moved = |Item { path, kind, data }: &Item<PathBuf>| Item {
        path: format!("{folder}/{path}"),
        kind: kind.clone(),
        data: Content::File(data.clone()),
    };
    items.iter().map(moved).collect()
}

fn text(path: &str, bytes: Vec<u8>) -> Item<Content> {
    let kind = Kind::File { executable: false, size: bytes.len() as u64 };
    Item { path: path.to_owned(), kind, data: Content::Bytes(bytes) }
}

/// Writes the archive, and returns its hash.
fn pack(items: Vec<Item<Content>>, to: &mut Pending) -> io::Result<String> {
    let label = label::of_version(manifest::VERSION);
    let packed =
        archive::write(BufWriter::new(to.file()), &label, TOP, items, &RULES, |content, out| {
            match content {
                Content::Bytes(bytes) => out.write_all(bytes),
                Content::File(path) => io::copy(&mut std::fs::File::open(path)?, out).map(drop),
            }
        });
    Ok(packed?.sha256)
}

impl Part {
    fn of(items: &[Item<PathBuf>]) -> Self {
        let sizes = items.iter().filter_map(|item| match item.kind {
            Kind::File { size, .. } => Some(size),
            _ => None,
        });
        Self { files: sizes.clone().count(), bytes: sizes.sum() }
    }
}

impl Bundled {
    fn warn(&self, checked: &Report, ui: &dyn Ui) {
        if !self.extra.is_empty() {
            ui.warn(Diagnostic::new(format!(
                "the build needs files that git ignores or a hook writes, so the bundle holds them: {}",
                abridged(&self.extra, ", ")
            )));
        }
        if !self.outside.is_empty() {
            let names = abridged(&self.outside, ", ");
            let message =
                format!("the bundle does not hold these files, which the build reads: {names}");
            ui.warn(Diagnostic::new(message).help(
                "it rebuilds only where they are at the same paths; name them by relative paths to have them carried",
            ));
        }
        if !checked.reproducible {
            let message = format!(
                "this bundle does not rebuild the release.\n{}",
                checked.to_string().trim_end()
            );
            ui.warn(
                Diagnostic::new(message)
                    .help("make `dubseal reproduce -b release` pass, then bundle again"),
            );
        }
    }
}

impl std::fmt::Display for Bundled {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let size = indicatif::HumanBytes;
        writeln!(f, "{}  {}", self.sha256, shown(&self.path))?;
        write!(f, "{} packed, from {} of sources", size(self.bytes), size(self.sources.bytes))?;
        if let Some(Part { files, bytes }) = self.toolchain {
            write!(f, " and {} in {files} files of the toolchain and the system", size(bytes))?;
        }
        writeln!(f)?;
        for artifact in &self.artifacts {
            writeln!(f, "{}  {}", artifact.sha256, shown(&artifact.path))?;
        }
        Ok(())
    }
}
