//! Runs a step unless the cache has its result, and says why it ran.

use super::goal::Maker;
use super::session::{Session, StepNote};
use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::exec::facts::{self, Facts};
use crate::exec::launcher::{Finished, Job, Listener, Mount};
use crate::exec::lock;
use crate::exec::scratch::{self, remove_tree};
use crate::exec::snapshot::Snapshot;
use crate::exec::store::{self, Key, Lookup, Product};
use crate::os::process::note_access;
use crate::plan::layout::{self, Layout, Role, STEP};
use crate::{files, hash, shell};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// Changes when the same key would come to mean another result.
const KEY_FORMAT: &str = "2";

/// Differences named in one explanation.
const MOST_REASONS: usize = 3;

pub struct Step {
    /// Such as `compile dfmt`.
    pub name: String,
    /// The verb and the subject of the line shown when it runs.
    pub status: Option<(&'static str, String)>,
    /// `None` for a step that the record leaves out.
    pub rank: Option<usize>,
    pub job: Job,
    /// Parts of the key besides the job's own.
    pub key: Key,
}

/// The result of running a step. It is cached only if all that it read is known.
pub struct Ran {
    pub product: Product,
    pub complete: bool,
}

impl Maker<'_> {
    /// The step's result, and whether it had to run. `run` gets a new, empty folder.
    pub fn cached(
        &self,
        step: &Step,
        run: impl FnOnce(&Path) -> Result<Ran>,
    ) -> Result<(Product, bool)> {
        let session = self.session;
        let key = session.full_key(step);
        let forced = session.traces_all() || (session.request.force && self.goal.caller.is_none());
        let lookup = (!forced).then(|| session.store.lookup(&key, &session.witness));
        let history = self.history(step);
        let (product, ran) = match lookup {
            Some(Lookup::Hit(product)) => (product, false),
            missed => {
                if let Some((verb, subject)) = &step.status {
                    session.ui.status(verb, subject);
                }
                if session.request.explain {
                    let reason = self.reason(&key, missed, store::read_checked(&history));
                    session.ui.relay(&format!("{:>12} {}: {reason}", "Because", step.name));
                }
                (self.run_and_keep(&key, run)?, true)
            }
        };
        if ran || store::read_checked::<Key>(&history).as_ref() != Some(&key) {
            let _ = store::write_checked(&history, &key);
        }
        if let Some(caller) = self.goal.caller {
            lock(&caller.facts).extend(product.facts.clone());
        }
        if let Some(rank) = step.rank {
            let (name, command) = (step.name.clone(), step.job.command.clone());
            self.note(StepNote {
                rank,
                name,
                command,
                outputs: product.outputs.clone(),
                in_project: false,
                ran,
            });
        }
        Ok((product, ran))
    }

    pub fn note(&self, note: StepNote) {
        if self.goal.caller.is_none() {
            lock(&self.session.journal).steps.push(note);
        }
    }

    /// Marks the build as relying on something that it cannot watch.
    pub fn lose_track(&self) {
        lock(&self.session.journal).unwatched = true;
        self.goal.caller.inspect(|caller| *lock(&caller.uncacheable) = true);
    }

    fn run_and_keep(&self, key: &Key, run: impl FnOnce(&Path) -> Result<Ran>) -> Result<Product> {
        let session = self.session;
        let dir = session.scratch.new_folder()?;
        let started = facts::stamp(&dir);
        let Ran { product, complete } = run(&dir)?;
        remove_tree(&dir);
        // A file saved while the step ran may have been read before the change and hashed after it.
        let contents =
            product.facts.iter().filter(|(_, fact)| matches!(fact, facts::Fact::Content(_)));
        let mut stamps =
            contents.filter_map(|(seen, _)| facts::stamp(&session.layout().host(seen)));
        if complete
            && !stamps.any(|stamp| started.is_some_and(|started| stamp.changed_after(&started)))
        {
            session.store.remember(key, &product)?;
        } else {
            self.lose_track();
        }
        Ok(product)
    }

    /// Where the key that this step last had in this project is kept.
    fn history(&self, step: &Step) -> PathBuf {
        let name = hash::of_bytes(format!("{} {}", self.goal.name, step.name));
        scratch::state_dir(self.session.cache, self.session.root())
            .join(format!("step-{}", &name[..24]))
    }

    fn reason(&self, key: &Key, missed: Option<Lookup>, earlier: Option<Key>) -> String {
        let named = |part: &str| match part.starts_with('/') {
            true => shown(self.session.for_user(part).as_ref()),
            false => part.to_owned(),
        };
        match (missed, earlier) {
            (None, _) => "it was forced".to_owned(),
            (Some(Lookup::Damaged), _) => "its entry in the cache is damaged".to_owned(),
            (_, Some(earlier)) if earlier != *key => {
                let parts: BTreeSet<_> = key.keys().chain(earlier.keys()).collect();
                let differences =
                    parts.into_iter().filter_map(|part| match (earlier.get(part), key.get(part)) {
                        (None, _) => Some(format!("{} is new", named(part))),
                        (_, None) => Some(format!("{} is gone", named(part))),
                        (Some(old), Some(new)) => (old != new)
                            .then(|| format!("{} changed{}", named(part), changed_lines(old, new))),
                    });
                abridged(differences.collect(), "; ")
            }
            (Some(Lookup::Changed(path)), _) => format!("{} changed", named(&path)),
            _ => "the cache has no result for it".to_owned(),
        }
    }
}

/// For a part that is a list, the items that came and went.
fn changed_lines(old: &str, new: &str) -> String {
    let (old, new): (BTreeSet<_>, BTreeSet<_>) =
        (old.split_terminator('\0').collect(), new.split_terminator('\0').collect());
    let changes: Vec<_> = new
        .difference(&old)
        .map(|item| format!("+{item}"))
        .chain(old.difference(&new).map(|item| format!("-{item}")))
        .collect();
    if old.len().max(new.len()) < 2 || changes.is_empty() {
        String::new()
    } else {
        format!(" ({})", abridged(changes, ", "))
    }
}

fn abridged(mut items: Vec<String>, separator: &str) -> String {
    let more = items.len().saturating_sub(MOST_REASONS);
    items.truncate(MOST_REASONS);
    items.extend((more > 0).then(|| format!("and {more} more")));
    items.join(separator)
}

impl Session<'_> {
    fn full_key(&self, Step { job, key, .. }: &Step) -> Key {
        let list = |items: &mut dyn Iterator<Item = String>| {
            items.map(|item| item + "\0").collect::<String>()
        };
        let regions = || job.mounts.iter().filter_map(|mount| self.layout().region(&mount.seen));
        let mut vendored = regions().filter_map(|region| match &region.role {
            Role::Vendored { identity, .. } => Some(format!("{}={identity}", region.seen)),
            _ => None,
        });
        // Without a sandbox, the real paths end up in the outputs.
        let isolation = match self.launcher.is_sandboxed() {
            true => format!("sandbox {}", self.fixed_addresses),
            false => hash::of_bytes(format!(
                "{:?}",
                self.layout().regions().iter().map(|region| &region.host).collect::<Vec<_>>()
            )),
        };
        let common = [
            ("the cache's format", KEY_FORMAT.to_owned()),
            ("the command", list(&mut job.command.iter().cloned())),
            (
                "the environment",
                list(&mut job.environment.iter().map(|(name, value)| format!("{name}={value}"))),
            ),
            ("the working directory", job.cwd.clone()),
            ("the toolchain", self.fingerprint.clone()),
            ("a vendored package", hash::of_bytes(list(&mut vendored))),
            ("the isolation", isolation),
        ];
        common
            .into_iter()
            .map(|(part, value)| (part.to_owned(), value))
            .chain(key.clone())
            .collect()
    }

    /// Runs a job, tracing it if the build notes every access.
    pub fn launch(&self, job: &Job, listener: Listener) -> Result<Finished> {
        self.ui.detail(&shell::join(&job.command));
        if !self.traces_all() {
            return self.launcher.run(self.layout(), job, listener);
        }
        let finished =
            self.launcher.run(self.layout(), &Job { trace: true, ..job.clone() }, listener)?;
        let accesses = finished.accesses.as_ref().ok_or_else(|| {
            Error::failed("cannot tell which files the build uses: that needs the sandbox and the ptrace system call")
        })?;
        let mut journal = lock(&self.journal);
        for (path, &access) in accesses {
            note_access(&mut journal.accesses, path.clone(), access);
        }
        Ok(finished)
    }

    /// Runs a job with `dir` as its step folder. Returns how it ended and, if well, what it wrote.
    pub fn launch_in(&self, job: &Job, dir: &Path) -> Result<(Finished, Product)> {
        let out = dir.join("out");
        std::fs::create_dir_all(&out).writing(&out)?;
        let mut job = job.clone();
        job.mounts.push(Mount::new(STEP, dir, true));
        let finished = self.launch(&job, &|_, _| {})?;
        let mut product = Product::default();
        if finished.code == 0 {
            product.outputs = Snapshot::default().changes(&out, &self.store, false)?;
            product.outputs.retain(|_, content| matches!(content, store::Content::File { .. }));
            product.facts = finished
                .accesses
                .as_ref()
                .map_or_else(Facts::new, |accesses| self.witness.traced(accesses));
        }
        Ok((finished, product))
    }

    /// Read-only mounts for some paths, and for the toolchain and what recipes name.
    pub fn mounts_for<'p>(&self, paths: impl IntoIterator<Item = &'p str>) -> Vec<Mount> {
        let layout = self.layout();
        let always = layout
            .regions()
            .into_iter()
            .filter(|region| matches!(region.role, Role::Toolchain | Role::Named | Role::Linked));
        let needed = paths.into_iter().flat_map(|path| match layout.region(path) {
            Some(region) => vec![region],
            None => layout.regions_below(path),
        });
        let regions: std::collections::BTreeMap<_, _> =
            always.chain(needed).map(|region| (region.seen.clone(), region)).collect();
        regions.values().map(|region| Mount::read_only(region)).collect()
    }

    /// A text with paths that the user can open after the build.
    pub fn for_user(&self, text: &str) -> String {
        Layout::translate(text, |seen| {
            self.original(seen)
                .filter(|path| path.exists())
                .unwrap_or_else(|| self.layout().host(seen))
        })
    }

    /// What a step printed in the folder `cwd`, with paths that open from where the user is.
    pub fn messages_for_user(&self, text: &str, cwd: &str) -> String {
        let line = |line: &str| {
            let (file, rest) = line.split_at(line.find(['(', ':']).unwrap_or(0));
            let host = self.layout().host(&layout::join(cwd, file));
            match !file.starts_with('/') && host.is_file() {
                true => shown(&files::normalize(&host)) + &self.for_user(rest),
                false => self.for_user(line),
            }
        };
        text.split_inclusive('\n').map(line).collect()
    }
}
