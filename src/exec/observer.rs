//! Follows each path that a traced step uses, as the kernel will, and notes all that is on the way.
//!
//! The step waits while the observer looks, so the observer always sees a file before the step
//! does. If a second look after the step finds the same, the step cannot have seen anything else.

use super::facts::{self, Fact, Facts};
use super::job::{Backing, Mount};
use super::view::{Place, View};
use crate::inputs::{InputTracker, Node, Sighting};
use crate::layout::{self, SandboxPath};
use crate::os;
use crate::os::process::{Access, Event};
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

/// Gathers what one traced command uses, from the tracer's events.
pub struct Observer<'v> {
    view: &'v View,
    /// The first look at each path whose content anyone may change.
    sightings: HashMap<SandboxPath, Sighting>,
    /// The paths about which the view alone decides, and whether each was opened.
    fixed: BTreeMap<SandboxPath, bool>,
    /// The paths that the step has written. What it finds there afterwards is its own doing.
    written: HashSet<SandboxPath>,
    /// The latest call that added a path to `written`, by the path as the step spelt it. If that
    /// call fails, the path is taken out again.
    attempts: HashMap<PathBuf, (Access, SandboxPath)>,
    /// The programs whose interpreters have been followed.
    started: HashSet<SandboxPath>,
    /// Whether all that the step used could be observed, and stayed the same meanwhile.
    is_complete: bool,
}

impl<'v> Observer<'v> {
    pub fn new(view: &'v View) -> Self {
        Self {
            view,
            sightings: HashMap::new(),
            fixed: BTreeMap::new(),
            written: HashSet::new(),
            attempts: HashMap::new(),
            started: HashSet::new(),
            is_complete: true,
        }
    }

    pub fn note(&mut self, event: Event) {
        match event {
            Event::Access(path, access) => match path.to_str() {
                Some(path) => self.follow(path, access),
                None => self.is_complete = false,
            },
            Event::Failed(path, access) => {
                if let Some((_, unchanged)) =
                    self.attempts.remove(path).filter(|(own, _)| *own == access)
                {
                    self.written.remove(&unchanged);
                }
            }
            Event::Unobservable => self.is_complete = false,
        }
    }

    fn follow(&mut self, path: &str, access: Access) {
        // Most of a compiler's probes fall in archives, where nothing needs to be looked at.
        if access != Access::Execute
            && !path.contains("..")
            && let Place::Mounted(mount @ Mount { backing: Backing::Archive(_), .. }) =
                self.view.locate(path)
        {
            return self.note_fixed(&mount.path, false);
        }
        let as_written = Path::new(path);
        if access.is_change() {
            self.attempts.remove(as_written);
        }
        let Some((path, node)) = self.walk(path, access) else { return };
        match access {
            Access::Probe => {}
            Access::MakeFolder if node != Node::Absent => {}
            Access::Read => self.open(&path),
            Access::Execute => self.start(path, &node),
            Access::Touch => self.touch(&path, &node),
            Access::Write | Access::Replace | Access::MakeFolder => {
                if self.write(&path) {
                    self.attempts.insert(as_written.to_owned(), (access, path));
                }
            }
        }
    }

    /// Looks at each part of a path in turn. Returns where it ends, unless a part on the way is missing.
    fn walk(&mut self, path: &str, access: Access) -> Option<(SandboxPath, Node)> {
        let follows_last_link = !matches!(access, Access::Replace | Access::MakeFolder);
        let mut ahead = parts_in_reverse(path);
        let mut here = SandboxPath::root();
        let mut links = 0;
        while let Some(part) = ahead.pop() {
            if part == ".." {
                here = here.parent();
                continue;
            }
            let next = here.child(&part);
            let is_last = ahead.is_empty();
            match self.look(&next, is_last) {
                Node::Folder => here = next,
                Node::Link(target) if !is_last || follows_last_link => {
                    links += 1;
                    self.is_complete &= target.to_str().is_some();
                    let target = target.to_str().filter(|_| links <= os::MOST_LINKS)?;
                    if target.starts_with('/') {
                        here = SandboxPath::root();
                    }
                    ahead.extend(parts_in_reverse(target));
                }
                node => return is_last.then_some((next, node)),
            }
        }
        Some((here, Node::Folder))
    }

    fn look(&mut self, path: &SandboxPath, is_last: bool) -> Node {
        let node = match self.view.locate(path) {
            Place::Mounted(mount) => return self.look_on_host(path, mount, is_last),
            Place::Kernel => Node::Special,
            Place::Folder => Node::Folder,
            Place::Link(target) => Node::Link(target.clone()),
            Place::Nothing => Node::Absent,
        };
        self.note_fixed(path, false);
        node
    }

    fn look_on_host(&mut self, path: &SandboxPath, mount: &Mount, is_last: bool) -> Node {
        let is_own = self.is_written(path);
        if !is_own && let Some(first) = self.sightings.get(path) {
            // The step may use a path again much later, when something else is there for a while.
            if is_last || *first.node() == Node::Absent {
                self.is_complete &= first.is_current();
            }
            return first.node().clone();
        }
        let (host, links) = facts::behind(path, mount);
        let sighting = Sighting::take(host, links);
        let node = sighting.node().clone();
        match mount.backing {
            _ if is_own => {}
            Backing::Tracked => drop(self.sightings.insert(path.clone(), sighting)),
            Backing::Archive(_) | Backing::PrivateCopy(_) => self.note_fixed(&mount.path, false),
            // Another build may have a mount at a path that is free in this one.
            Backing::Temporary if node == Node::Absent => self.note_fixed(path, false),
            Backing::Temporary | Backing::Derived => {}
        }
        node
    }

    fn is_written(&self, path: &str) -> bool {
        !self.written.is_empty() && layout::ancestors(path).any(|path| self.written.contains(path))
    }

    fn is_temporary_file(&self, path: &SandboxPath) -> bool {
        let place = self.view.locate(path);
        self.is_written(path)
            && matches!(place, Place::Mounted(mount) if mount.backing == Backing::Temporary)
    }

    fn note_fixed(&mut self, path: &SandboxPath, opened: bool) {
        match self.fixed.get_mut(path) {
            Some(was_opened) => *was_opened |= opened,
            None => drop(self.fixed.insert(path.clone(), opened)),
        }
    }

    fn open(&mut self, path: &SandboxPath) {
        if self.is_written(path) {
            return;
        }
        if let Some(sighting) = self.sightings.get_mut(path) {
            sighting.open();
            // Nothing can tell what a pipe will give next time.
            self.is_complete &= *sighting.node() != Node::Special;
        } else if matches!(self.view.locate(path), Place::Folder) {
            self.note_fixed(path, true);
        }
    }

    /// The kernel opens a script's interpreter and the dynamic loader by itself, unseen by the tracer.
    fn start(&mut self, program: SandboxPath, node: &Node) {
        self.open(&program);
        let Place::Mounted(mount) = self.view.locate(&program) else { return };
        let is_new = self.started.insert(program.clone()) || self.is_written(&program);
        if !node.is_file() || (!is_new && mount.backing == Backing::Tracked) {
            return;
        }
        let Some(interpreter) = os::interpreter_of(&mount.host_path(&program)) else { return };
        match interpreter.to_str().filter(|path| path.starts_with('/')) {
            // An interpreter may be a script in turn, but seldom is, and a loop must end.
            Some(path) if is_new && !self.is_written(path) => self.follow(path, Access::Execute),
            Some(path) => self.follow(path, Access::Read),
            None => self.is_complete = false,
        }
    }

    fn touch(&mut self, path: &SandboxPath, node: &Node) {
        if !node.is_file() || self.is_written(path) {
            return;
        }
        self.open(path);
        let is_writable = matches!(self.view.locate(path), Place::Mounted(mount) if mount.writable);
        if let Some(sighting) = self.sightings.get_mut(path).filter(|_| is_writable) {
            sighting.touch();
        }
    }

    /// Notes a change that the step is about to try. The result tells whether the path was new to it.
    fn write(&mut self, path: &SandboxPath) -> bool {
        let Place::Mounted(mount) = self.view.locate(path) else { return false };
        let is_top_of_own_folder = *path == mount.path && mount.backing != Backing::Tracked;
        mount.writable && !is_top_of_own_folder && self.written.insert(path.clone())
    }

    /// The host's paths for those that the step wrote, and that last beyond it.
    fn lasting_writes(&self) -> BTreeSet<PathBuf> {
        let on_host = |path: &SandboxPath| match self.view.locate(path) {
            Place::Mounted(mount) if mount.backing == Backing::Tracked => {
                Some(mount.host_path(path))
            }
            _ => None,
        };
        self.written.iter().filter_map(on_host).collect()
    }

    /// Every path on the way to all that the step used.
    pub fn paths(&self) -> impl Iterator<Item = &SandboxPath> {
        self.sightings.keys().chain(self.fixed.keys())
    }

    /// What a cached step found. The result is `None` if any of it changed while the step ran, or
    /// if the step did something that a cached result could not do again.
    pub fn into_facts(self, inputs: &InputTracker) -> Option<Facts> {
        let mut facts = Facts::new();
        for (path, &opened) in self.fixed.iter().filter(|(path, _)| !self.is_temporary_file(path)) {
            facts.insert(path.clone(), Fact::at(path, opened, self.view, inputs));
        }
        let mut is_unchanged = true;
        for (path, sighting) in &self.sightings {
            facts.insert(path.clone(), Fact::at(path, sighting.was_opened(), self.view, inputs));
            // This comes second, so it also vouches for the digest that was just taken.
            is_unchanged &= inputs.is_unchanged(sighting);
        }
        (is_unchanged && self.is_complete && self.lasting_writes().is_empty()).then_some(facts)
    }

    /// Tells the tracker what a command that is never cached has used and written.
    pub fn report(self, command: &str, inputs: &InputTracker) {
        let lasting_writes = self.lasting_writes();
        for sighting in self.sightings.into_values() {
            inputs.note_for_hook(sighting);
        }
        for path in &lasting_writes {
            // A folder is noted with all that it holds.
            if !path.ancestors().skip(1).any(|folder| lasting_writes.contains(folder)) {
                inputs.note_written_tree(path);
            }
        }
        if !self.is_complete {
            inputs.lose_track(command);
        }
    }
}

fn parts_in_reverse(path: &str) -> Vec<String> {
    path.rsplit('/').filter(|part| !matches!(*part, "" | ".")).map(str::to_owned).collect()
}
