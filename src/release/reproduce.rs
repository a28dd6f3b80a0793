//! `reproduce`: two builds of a project, in copies that differ in all that should not matter.

use super::child::{Built, Failure, Order};
use super::compare;
use super::conditions::{self, Conditions};
use super::kept::keep_artifacts;
use super::report::{Report, abridged};
use super::side::Side;
use super::sources::{Class, Entry, Shape, Sources};
use super::workspace::{self, Workspace};
use crate::building::{self, Audit, Request, leftovers};
use crate::cache::Cache;
use crate::diagnostic::{Diagnostic, Error, Result};
use crate::exec::scratch::remove_tree;
use crate::ui::Ui;
use crate::{lock, os, parallel};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// What always differs between the two builds. Any other condition is named only if it was measured
/// to differ.
const VARIED: [&str; 9] = [
    "path",
    "home",
    "user name",
    "time zone",
    "locale",
    "umask",
    "stack limit",
    "file times",
    "job count",
];

/// Those of them that not every system lets dubseal set.
const LIMITS: [&str; 2] = ["umask", "stack limit"];

/// Builds a project twice, and compares the results. With `output`, both builds' artifacts are kept there.
pub fn project(
    request: &Request,
    output: Option<&Path>,
    cache: &Cache,
    ui: &dyn Ui,
) -> Result<Report> {
    building::announce_isolation(request, ui);
    let survey = building::survey(request, cache, ui)?;
    let sources = Sources::gather(&survey, true, cache, ui)?;
    let found = sources.entries().filter_map(|entry| entry.host.symlink_metadata().ok());
    let bytes: u64 = found.map(|found| found.len()).sum();
    let ordered = Workspace::ordered(cache, 2 * bytes);
    let work = Workspace::new(cache)?;
    let trial = Trial {
        request,
        recipe: survey.root.recipe_path.clone(),
        unread: lock::Layout::of(&survey.root).superseded_selections(),
        sources: &sources,
        work: &work,
        copies: ordered.as_ref().unwrap_or(&work),
        ui,
    };
    let (first, second) = trial.both()?;
    let mut report = compare::report(&first.outcome, &Side::of(&first), &Side::of(&second));
    report.varied = VARIED.to_vec();
    report.varied.retain(|condition| os::process::CAN_SET_LIMITS || !LIMITS.contains(condition));
    if ordered.is_some() {
        report.varied.push("directory order");
    } else {
        let mut warning =
            Diagnostic::new("the order in which folders list their files could not be changed");
        if os::process::HAS_SANDBOX {
            let advice = "set TMPDIR to a tmpfs that has 1 GiB to spare and lets programs run";
            warning = warning.help(advice);
        }
        ui.warn(warning);
    }
    let measured = conditions::measured_differences(&first.surroundings, &second.surroundings);
    report.varied.extend(measured);
    if let Some(output) = output {
        keep_artifacts(output, &[("first", &first), ("second", &second)])?;
    }
    Ok(report)
}

/// The two builds of one project, and all that they share.
struct Trial<'a> {
    request: &'a Request,
    recipe: PathBuf,
    /// A file that a build looks at, and whose content it does not use.
    unread: Option<PathBuf>,
    sources: &'a Sources,
    /// This holds the caches and the homes.
    work: &'a Workspace,
    copies: &'a Workspace,
    ui: &'a dyn Ui,
}

impl Trial<'_> {
    /// The first build has the git-ignored files, as the user's own would, and the second has not.
    /// If that matters, the ones that hooks make again are left out of both, and the others put in.
    fn both(&self) -> Result<(Built, Built)> {
        let one = &Conditions::FIRST;
        let two = &Conditions::SECOND;
        let ignored = self.sources.entries().filter(|entry| entry.class == Class::Ignored);
        let ignored: Vec<_> = ignored.collect();
        let mut first = self.succeed(one, &ignored)?;
        first.require_artifacts()?;

        // `used` are the ignored files that the first build read, and `kept` those that no hook wrote.
        let (mut folders, mut used): (Vec<_>, Vec<_>) =
            ignored.into_iter().partition(|entry| entry.shape == Shape::Folder);
        used.retain(|entry| {
            first.used.contains(&self.copy_of(one, &entry.host))
                && self.unread.as_ref() != Some(&entry.host)
        });
        let written = first.written();
        let is_kept = |entry: &&Entry| !written.contains(&self.copy_of(one, &entry.host));
        let kept: Vec<_> = used.iter().copied().filter(is_kept).collect();
        // The second build gets the folders, except those around `kept`: a hook that finds such a
        // folder may take its work for done.
        let holders: BTreeSet<_> = kept.iter().flat_map(|entry| entry.host.ancestors()).collect();
        folders.retain(|folder| !holders.contains(&*folder.host));

        let suspects = match self.build(two, &folders)? {
            Ok(second)
                if kept.is_empty() || Side::of(&first).artifacts == Side::of(&second).artifacts =>
            {
                return Ok((first, second));
            }
            Ok(_) => kept,
            Err(failure) if used.is_empty() => return Err(self.fail(two, failure)),
            Err(_) => used,
        };
        // What the second build's hooks made anew was stale in the first. The rest is needed.
        let made = leftovers::intact(&self.copy_of(two, &self.sources.root));
        let (stale, needed): (Vec<_>, Vec<_>) = suspects
            .into_iter()
            .partition(|entry| made.contains_key(&self.copy_of(two, &entry.host)));
        if !needed.is_empty() {
            let names = abridged(&self.sources.shown(needed.iter().copied()), ", ");
            self.ui.warn(
                Diagnostic::new(format!("the build needs files that git ignores: {names}"))
                    .help("both builds get them, but a fresh checkout would not have them"),
            );
        }
        let extra = [folders, needed].concat();
        if !stale.is_empty() {
            first = self.succeed(one, &extra)?;
        }
        Ok((first, self.succeed(two, &extra)?))
    }

    fn copy_of(&self, conditions: &Conditions, host: &Path) -> PathBuf {
        self.copies.path(conditions.path).join(self.sources.name(host))
    }

    fn succeed(&self, conditions: &Conditions, extra: &[&Entry]) -> Result<Built> {
        self.build(conditions, extra)?.map_err(|failure| self.fail(conditions, failure))
    }

    fn fail(&self, conditions: &Conditions, failure: Failure) -> Error {
        let root = &self.sources.root;
        let what = format!("the {} build failed", ordinal(conditions));
        let error = failure.report(&what, &self.copy_of(conditions, root), root, self.ui);
        let is_left_over =
            |entry: &&Entry| entry.class == Class::Leftover && entry.shape != Shape::Folder;
        let left_over = self.sources.shown(self.sources.entries().filter(is_left_over));
        if left_over.is_empty() {
            return error.help("it ran in a copy of the project, without .git and earlier outputs");
        }
        error.help(format!(
            "it ran in a copy of the project, without .git, earlier outputs and what hooks \
             created ({}); commit those that are sources",
            abridged(&left_over, ", ")
        ))
    }

    /// Builds a fresh copy of the sources and of `extra`, with an empty cache.
    fn build(&self, conditions: &Conditions, extra: &[&Entry]) -> Result<Result<Built, Failure>> {
        let started = Instant::now();
        let top = self.copies.path(conditions.path);
        let dir = self.work.path(conditions.user).with_extension("build");
        remove_tree(&dir);
        let sources = self.sources.entries().filter(|entry| entry.is_source());
        let entries: Vec<_> = sources.chain(extra.iter().copied()).collect();
        workspace::copy(&entries, &top, conditions)?;
        let many = self.request.jobs.unwrap_or_else(parallel::cores).max(2);
        let order = Order {
            request: Request {
                root: self.copy_of(conditions, &self.sources.root),
                recipe: Some(self.copy_of(conditions, &self.recipe)),
                ..self.request.clone()
            },
            jobs: Some(if conditions.reversed { 1 } else { many }),
            audit: Audit {
                origin: Some(self.sources.root.clone()),
                confined: Some(top),
                variation: Some(conditions.variation()),
                ..Audit::default()
            },
            cache: dir.join("cache"),
        };
        self.ui.status("Building", &format!("the {} copy", ordinal(conditions)));
        if conditions.reversed {
            conditions::let_clock_move(started);
        }
        order.run(&dir, conditions, self.ui)
    }
}

fn ordinal(conditions: &Conditions) -> &'static str {
    if conditions.reversed { "second" } else { "first" }
}
