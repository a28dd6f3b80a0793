//! The handle that answers a build's questions about the disk, and remembers the answers.

use super::hashes::HashCache;
use super::node::{self, Entry, Kind, Node, Wanted};
use super::question::{self, Answer, Aspect, Question};
use super::sighting::{Links, Sighting};
use super::stamps::{Inputs, Stamps};
use crate::diagnostic::{IoContext, Result};
use crate::files::Stamp;
use crate::hash::Digest;
use crate::os;
use crate::parallel::lock;
use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

/// Reads the disk for a build, and so knows all that the build depends on.
pub struct InputTracker {
    project: PathBuf,
    /// The folders that dubseal fills by itself, from inputs that were read elsewhere.
    derived: Vec<PathBuf>,
    project_hashes: HashCache,
    /// The digests of the files outside the project, which all projects share.
    shared_hashes: HashCache,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The first answer to each question of the planner, the runner and cached steps.
    answers: BTreeMap<Question, Answer>,
    /// What the project's hooks found, and what the build left behind. A hook need not run again
    /// for the build's own changes, so these answers follow those changes.
    hook_answers: BTreeMap<Question, Answer>,
    /// The entries that the project's hooks found in the folders that they listed.
    hook_listings: BTreeMap<PathBuf, Vec<Entry>>,
    /// The paths that the build or its hooks wrote, with the folders above them.
    written: BTreeSet<PathBuf>,
    /// Every path that was asked about or written, whatever has been forgotten since.
    used: BTreeSet<PathBuf>,
    /// The first thing that the build relied on and that changed under it, or could not be observed.
    gap: Option<Gap>,
    /// A gap in what `read_with` read. It is kept apart, since `start_afresh` must not forget it.
    misreading: Option<Gap>,
}

/// Why a build's inputs cannot be vouched for.
#[derive(Clone, Debug)]
pub enum Gap {
    /// This path changed while the build ran.
    Changed(PathBuf),
    /// What this step or command depends on is not fully known.
    Unobserved(String),
}

impl InputTracker {
    pub fn new(project: &Path, project_hashes: HashCache, shared_hashes: HashCache) -> Self {
        let project = project.to_owned();
        let derived = Vec::new();
        Self { project, derived, project_hashes, shared_hashes, state: Mutex::default() }
    }

    /// Names a folder whose files are no inputs, since dubseal makes them from other inputs.
    pub fn exempt(&mut self, derived: PathBuf) {
        self.derived.push(derived);
    }

    pub fn save_hashes(&self) {
        self.project_hashes.save();
        self.shared_hashes.save();
    }

    fn is_derived(&self, path: &Path) -> bool {
        self.derived.iter().any(|folder| path.starts_with(folder))
    }

    fn note(&self, path: &Path, aspect: Aspect, answer: Answer) {
        if self.is_derived(path) {
            return;
        }
        let mut state = lock(&self.state);
        let question = Question(path.to_owned(), aspect);
        match state.answers.get(&question) {
            Some(first) if *first == answer => {}
            Some(_) => drop(state.gap.get_or_insert(Gap::Changed(question.0))),
            None => {
                state.answers.insert(question, answer);
                state.used.insert(path.to_owned());
            }
        }
    }

    pub fn kind(&self, path: &Path) -> Kind {
        let kind = Kind::at(path);
        self.note(path, Aspect::Kind, Answer::Kind(kind));
        kind
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.kind(path) != Kind::Absent
    }

    pub fn node(&self, path: &Path, links: Links) -> Node {
        let node = Sighting::take(path.to_owned(), links).into_node();
        self.note(path, links.aspect(), Answer::Node(node.clone()));
        node
    }

    /// What a link holds. That a path is no link is no input, because a step that comes upon a new
    /// link reports that link by itself.
    pub fn link_target(&self, path: &Path) -> Option<PathBuf> {
        let target = path.read_link().ok()?;
        self.note(path, Aspect::Node, Answer::Node(Node::Link(target.clone())));
        Some(target)
    }

    /// Where a path leads, with no link left in it.
    pub fn real_path(&self, path: &Path) -> Option<PathBuf> {
        let real = os::canonical(path).ok();
        self.note(path, Aspect::RealPath, Answer::Path(real.clone()));
        real
    }

    pub fn digest(&self, path: &Path) -> io::Result<Digest> {
        let digest = self.digest_of_output(path);
        self.note(path, Aspect::Content, Answer::Digest(digest.as_ref().ok().copied()));
        digest
    }

    /// The digest of a file that the build does not depend on, since it writes that file itself.
    pub fn digest_of_output(&self, path: &Path) -> io::Result<Digest> {
        if path.starts_with(&self.project) {
            self.project_hashes.digest(path)
        } else {
            self.shared_hashes.digest(path)
        }
    }

    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let content = std::fs::read(path);
        let digest = content.as_ref().ok().map(Digest::of_bytes);
        self.note(path, Aspect::Content, Answer::Digest(digest));
        content.reading(path)
    }

    /// Every entry of a folder, and one digest for all their names.
    pub fn list(&self, dir: &Path) -> (Vec<Entry>, Digest) {
        let entries = node::entries(dir);
        let digest = question::digest_of_names(&entries);
        self.note(dir, Aspect::Names, Answer::Digest(Some(digest)));
        (entries, digest)
    }

    /// The entries of a folder that a search for `wanted` files looks at.
    pub fn search(&self, dir: &Path, wanted: Wanted) -> Vec<Entry> {
        let mut entries = node::entries(dir);
        let digest = question::digest_of_search(&entries, wanted);
        self.note(dir, Aspect::Search(wanted), Answer::Digest(Some(digest)));
        for link in entries.iter().filter(|entry| entry.is_link) {
            self.note(&dir.join(&link.name), Aspect::Kind, Answer::Kind(link.kind));
        }
        entries.retain(|entry| entry.matters(wanted));
        entries
    }

    /// The links and the folders in a folder, for deciding what steps may see. The listing is no
    /// input, because a step that comes upon a new link reports that link by itself.
    pub fn links_and_folders(&self, dir: &Path) -> Vec<Entry> {
        let mut entries = node::entries(dir);
        entries.retain(|entry| entry.is_link || entry.kind == Kind::Folder);
        entries
    }

    /// Runs a reader from a lower layer, such as that of recipes. It returns its result and all the
    /// paths that it looked at, and is told whether this is its first attempt.
    ///
    /// The paths are known only afterwards, so the clock is read in place of their stamps. If one of
    /// them has changed since that moment, the reader may have missed the change, and runs again.
    pub fn read_with<T>(&self, read: impl Fn(bool) -> Result<(T, Vec<PathBuf>)>) -> Result<T> {
        let mut is_first = true;
        loop {
            let start = os::file_clock();
            let (value, paths) = read(is_first)?;
            let stamps: Vec<_> = paths.iter().map(|path| Stamp::at(path)).collect();
            let mut recent = Vec::new();
            for path in &paths {
                let changes = latest_changes(path).into_iter();
                recent.extend(
                    changes.filter(|stamp| !stamp.was_settled_at(start)).map(|stamp| (path, stamp)),
                );
            }
            if !recent.is_empty() && is_first && recent.iter().all(|(_, stamp)| stamp.settle()) {
                is_first = false;
                continue;
            }
            let lacks_stamps =
                paths.iter().zip(&stamps).any(|(path, stamp)| stamp.is_none() && path.exists());
            for (path, stamp) in paths.iter().zip(stamps) {
                self.note(path, Aspect::Stamp, Answer::Stamp(stamp));
            }
            if let Some((path, _)) = recent.first() {
                lock(&self.state).misreading = Some(Gap::Changed(path.to_path_buf()));
            } else if lacks_stamps {
                lock(&self.state).misreading =
                    Some(Gap::Unobserved("reading the recipes".to_owned()));
            }
            return Ok(value);
        }
    }

    /// Whether a path is still as a cached step first found it, and so has been all along.
    pub fn is_unchanged(&self, sighting: &Sighting) -> bool {
        let has_other_names = sighting.was_opened
            && sighting.node == Node::Folder
            && self.list(&sighting.host).1 != question::digest_of_names(&sighting.entries);
        let has_other_content = sighting
            .early_digest
            .is_some_and(|then| self.digest(&sighting.host).ok() != Some(then));
        !sighting.was_touched && !has_other_names && !has_other_content && sighting.is_current()
    }

    /// Notes what a hook of the project found at a path. Hooks may go by files' times, as `make`
    /// does, so any change to a file's stamp counts.
    pub fn note_for_hook(&self, sighting: Sighting) {
        if self.is_derived(&sighting.host) {
            return;
        }
        let Sighting {
            host,
            links,
            mut node,
            mut stamp,
            early_digest,
            was_opened,
            was_touched,
            entries,
        } = sighting;
        let mut state = lock(&self.state);
        if was_touched {
            // An earlier hook that found the file as this one did need not run again for this either.
            let question = Question(host.clone(), Aspect::Stamp);
            if state.hook_answers.get(&question) == Some(&Answer::Stamp(stamp)) {
                state.hook_answers.remove(&question);
                state.hook_answers.remove(&Question(host.clone(), links.aspect()));
            }
            Sighting { node, stamp, .. } = Sighting::take(host.clone(), links);
        }
        state.used.insert(host.clone());
        if node.is_file() {
            state.note_for_hook(&host, Aspect::Stamp, Answer::Stamp(stamp));
        } else if node == Node::Folder && was_opened {
            state.hook_listings.entry(host.clone()).or_insert(entries);
        }
        if early_digest.is_some() {
            state.note_for_hook(&host, Aspect::Content, Answer::Digest(early_digest));
        }
        state.note_for_hook(&host, links.aspect(), Answer::Node(node));
    }

    /// Notes that the build or one of its hooks has just written or removed a path. The next build
    /// is up to date only if that path is then as it is now.
    pub fn note_written(&self, path: &Path) {
        if self.is_derived(path) {
            return;
        }
        let now = Sighting::take(path.to_owned(), Links::Keep);
        let mut state = lock(&self.state);
        state.forget_for_hooks(path, false);
        for folder in path.ancestors().skip(1) {
            let question = Question(folder.to_owned(), Aspect::Node);
            if state.hook_answers.get(&question) == Some(&Answer::Node(Node::Absent)) {
                state.hook_answers.remove(&question);
            }
        }
        state.written.extend(path.ancestors().map(Path::to_owned));
        state.used.insert(path.to_owned());
        if now.node.is_file() {
            state.note_for_hook(path, Aspect::Stamp, Answer::Stamp(now.stamp));
        }
        state.note_for_hook(path, Aspect::Node, Answer::Node(now.node));
    }

    /// Does what `note_written` does, for a path at which a hook may have put a whole folder.
    pub fn note_written_tree(&self, path: &Path) {
        lock(&self.state).forget_for_hooks(path, true);
        let mut ahead = vec![path.to_owned()];
        while let Some(path) = ahead.pop() {
            self.note_written(&path);
            if Sighting::take(path.clone(), Links::Keep).node == Node::Folder {
                let entries = node::entries(&path);
                ahead.extend(entries.iter().map(|entry| path.join(&entry.name)));
                lock(&self.state).hook_listings.insert(path, entries);
            }
        }
    }

    /// Notes that some work of the build relies on something that cannot be observed.
    pub fn lose_track(&self, work: &str) {
        lock(&self.state).gap.get_or_insert_with(|| Gap::Unobserved(work.to_owned()));
    }

    /// Forgets all but what `read_with` read. Call this after the hooks that every build runs. No
    /// later build is spared the work up to that point, so its inputs do not matter.
    pub fn start_afresh(&self) {
        let mut state = lock(&self.state);
        let used = std::mem::take(&mut state.used);
        let mut answers = std::mem::take(&mut state.answers);
        answers.retain(|Question(_, aspect), _| *aspect == Aspect::Stamp);
        *state = State { answers, used, misreading: state.misreading.take(), ..State::default() };
    }

    /// The paths that the build has asked about or written, and at which something is now.
    pub fn used(&self) -> BTreeSet<PathBuf> {
        let mut used = lock(&self.state).used.clone();
        used.retain(|path| path.exists());
        used
    }

    /// Every question so far, apart from those about the build's own outputs. Each has the answer
    /// that the build relied on, unless the build has since written at that path or below it.
    pub(super) fn questions(&self) -> Vec<(Question, Option<Answer>)> {
        let state = lock(&self.state);
        let is_written = |question: &Question| state.written.contains(&question.0);
        let for_hooks = state.hook_answers.iter().filter(|(question, _)| !is_written(question));
        let relied_on = |(question, answer): (&Question, &Answer)| {
            (question.clone(), (!is_written(question)).then(|| answer.clone()))
        };
        let listed = state.hook_listings.keys();
        let listings = listed.map(|dir| (Question(dir.clone(), Aspect::Names), None));
        state.answers.iter().chain(for_hooks).map(relied_on).chain(listings).collect()
    }

    /// All that the build has relied on so far. This fails if that is not fully known, or if any of
    /// it has changed since.
    pub fn inputs(&self) -> Result<(Inputs, Stamps), Gap> {
        let state = lock(&self.state);
        if let Some(gap) = state.gap.as_ref().or(state.misreading.as_ref()) {
            return Err(gap.clone());
        }
        let known = state.answers.iter().chain(&state.hook_answers);
        let mut answers: Vec<_> =
            known.map(|(question, answer)| (question.clone(), answer.clone())).collect();
        for (dir, then) in &state.hook_listings {
            let now = node::entries(dir);
            let not_written = |entries: &[Entry]| {
                let is_written = |entry: &Entry| state.written.contains(&dir.join(&entry.name));
                question::digest_of_names(entries.iter().filter(|entry| !is_written(entry)))
            };
            if not_written(&now) != not_written(then) {
                return Err(Gap::Changed(dir.clone()));
            }
            let answer = Answer::Digest(Some(question::digest_of_names(&now)));
            answers.push((Question(dir.clone(), Aspect::Names), answer));
        }
        let inputs = Inputs(answers);
        let hasher = |path: &Path| self.digest_of_output(path);
        let stamps = inputs
            .check_with(&Stamps::default(), &hasher)
            .map_err(|path| Gap::Changed(path.to_owned()))?;
        Ok((inputs, stamps))
    }
}

impl State {
    fn note_for_hook(&mut self, path: &Path, aspect: Aspect, answer: Answer) {
        self.hook_answers.entry(Question(path.to_owned(), aspect)).or_insert(answer);
    }

    /// Forgets what hooks found at a path, and perhaps below it.
    fn forget_for_hooks(&mut self, path: &Path, below: bool) {
        let listed = self.hook_listings.range(path.to_owned()..).map(|(dir, _)| dir);
        let listed: Vec<_> =
            listed.take_while(|dir| below && dir.starts_with(path)).cloned().collect();
        for dir in listed {
            self.hook_listings.remove(&dir);
        }
        let first = Question(path.to_owned(), Aspect::Kind);
        let following = self.hook_answers.range(first..).map(|(question, _)| question);
        let outdated: Vec<_> = following
            .take_while(|question| question.0 == path || (below && question.0.starts_with(path)))
            .cloned()
            .collect();
        for question in outdated {
            self.hook_answers.remove(&question);
        }
    }
}

/// The stamps in which the latest change at a path shows: that of the file and of a link to it, or
/// that of the folder from which it is missing.
fn latest_changes(path: &Path) -> Vec<Stamp> {
    let own = path.symlink_metadata().ok().and_then(|metadata| Stamp::of(path, &metadata));
    match own {
        Some(own) => [own].into_iter().chain(Stamp::at(path)).collect(),
        None => path.parent().and_then(Stamp::at).into_iter().collect(),
    }
}
