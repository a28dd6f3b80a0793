//! The facts that the observer gathers from a step, and when they stop holding.

use super::facts::{self, Fact, Facts, Findings};
use super::job::{Backing, Mount};
use super::key::Key;
use super::observer::Observer;
use super::scheduler;
use super::store::{Miss, Product, Store, Stored};
use super::view::View;
use crate::cache::Cache;
use crate::diagnostic::Error;
use crate::files::{self, Temporary};
use crate::hash::Digest;
use crate::inputs::{HashCache, InputTracker, Node};
use crate::layout::SandboxPath;
use crate::os::process::{Access, Event};
use crate::parallel::lock;
use crate::plan::steps::{Action, Step, StepGraph};
use rstest::rstest;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;
use std::sync::Mutex;

/// A folder that steps see at `/p`, with `real/file` and a link to it through a linked folder.
struct Project {
    dir: Temporary,
    view: View,
    inputs: InputTracker,
}

impl Project {
    fn new() -> Self {
        let dir = Temporary::new().unwrap();
        let mut view = View::default();
        view.mount(Mount::new("/p", dir.path().join("p"), Backing::Tracked).writable());
        let hashes = |name| HashCache::stored_in(dir.path().join(name));
        let inputs = InputTracker::new(dir.path(), hashes("own"), hashes("shared"));
        let project = Self { dir, view, inputs };
        project.write("real/file", "one");
        symlink("real", project.path("folder")).unwrap();
        symlink("/p/folder/../real/file", project.path("link")).unwrap();
        project
    }

    fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join("p").join(name)
    }

    fn write(&self, name: &str, text: &str) {
        files::write(&self.path(name), text).unwrap();
    }

    /// The facts of a step that uses one path, and during which `meanwhile` happens.
    fn facts(&self, path: &str, access: Access, meanwhile: impl FnOnce()) -> Option<Facts> {
        let mut observer = Observer::new(&self.view);
        observer.note(Event::Access(path.as_ref(), access));
        meanwhile();
        observer.into_facts(&self.inputs)
    }

    fn first_change(&self, facts: &Facts) -> Option<String> {
        facts::first_change(facts, &self.view, &self.inputs).map(ToString::to_string)
    }
}

#[test]
fn every_link_and_folder_on_the_way_is_a_fact() {
    let project = Project::new();
    let facts = project.facts("/p/link", Access::Read, || {}).unwrap();
    let paths: Vec<_> = facts.keys().map(SandboxPath::as_str).collect();
    assert_eq!(paths, ["/p", "/p/folder", "/p/link", "/p/real", "/p/real/file"]);
    let content = Fact::Content { digest: Some(Digest::of_bytes("one")), executable: false };
    assert_eq!(facts["/p/real/file"], content);
    assert_eq!(project.first_change(&facts), None);
    project.write("real/file", "two");
    assert_eq!(project.first_change(&facts).unwrap(), "/p/real/file");
}

#[test]
fn a_probe_ends_at_the_first_missing_folder() {
    let project = Project::new();
    let facts = project.facts("/p/std/stdio.d", Access::Probe, || {}).unwrap();
    assert_eq!(facts["/p/std"], Fact::Probed(Node::Absent));
    project.write("std/other.d", "");
    assert_eq!(project.first_change(&facts).unwrap(), "/p/std");
}

#[test]
fn a_path_that_was_not_mounted_is_a_fact_too() {
    let mut project = Project::new();
    let facts = project.facts("/plugins/extra.d", Access::Probe, || {}).unwrap();
    project.view.mount(Mount::new("/plugins", project.path("real"), Backing::Tracked));
    assert_eq!(project.first_change(&facts).unwrap(), "/plugins");
}

#[rstest]
#[case::saved_with_the_same_content(|project: &Project| project.write("real/file", "one"))]
#[case::link_switched_and_back(|project: &Project| {
    for target in ["elsewhere", "real"] {
        symlink(target, project.path("new")).unwrap();
        fs::rename(project.path("new"), project.path("folder")).unwrap();
        std::thread::sleep(std::time::Duration::from_millis(12));
    }
})]
#[case::folder_swapped(|project: &Project| {
    fs::rename(project.path("real"), project.path("old")).unwrap();
    project.write("real/file", "one");
})]
fn a_change_while_a_step_runs_leaves_no_facts(#[case] change: fn(&Project)) {
    let project = Project::new();
    assert!(project.facts("/p/link", Access::Read, || change(&project)).is_none());
}

#[test]
fn an_unrelated_file_in_a_folder_on_the_way_is_no_change() {
    let project = Project::new();
    assert!(project.facts("/p/link", Access::Read, || project.write("real/new", "")).is_some());
    assert!(project.facts("/p/real", Access::Read, || project.write("real/newer", "")).is_none());
}

#[test]
fn what_cannot_be_done_again_or_named_leaves_no_facts() {
    let project = Project::new();
    assert!(project.facts("/p/made", Access::Write, || project.write("made", "")).is_none());
    crate::os::fifo::create(&project.path("pipe")).unwrap();
    assert!(project.facts("/p/pipe", Access::Read, || {}).is_none());
    let mut observer = Observer::new(&project.view);
    observer.note(Event::Unobservable);
    assert!(observer.into_facts(&project.inputs).is_none());
}

#[test]
fn a_loop_of_links_ends() {
    let project = Project::new();
    symlink("loop", project.path("loop")).unwrap();
    let facts = project.facts("/p/loop/file", Access::Read, || {}).unwrap();
    assert_eq!(facts["/p/loop"], Fact::Probed(Node::Link("loop".into())));
}

#[test]
fn findings_that_contradict_each_other_are_dropped() {
    let fact = |fact: Fact| [(SandboxPath::new("/p"), fact)];
    let names = Fact::Names(Digest::of_bytes(""));
    let findings = Findings::default();
    findings.add(fact(names.clone()));
    findings.add(fact(Fact::Probed(Node::Folder)));
    assert_eq!(findings.take().unwrap()["/p"], names);
    let findings = Findings::default();
    findings.add(fact(names));
    findings.add(fact(Fact::Probed(Node::Absent)));
    assert!(findings.take().is_none());
}

#[test]
fn the_store_offers_the_result_whose_facts_hold() {
    let project = Project::new();
    let store = Store::open(&Cache::at(project.dir.path().join("cache"))).unwrap();
    let key = Key::default();
    let find =
        || store.find(&key, &project.view, &project.inputs).map(|found| found.product.messages);
    assert_eq!(find(), Err(Miss::Unknown));
    for text in ["one", "two"] {
        project.write("real/file", text);
        let facts = project.facts("/p/link", Access::Read, || {}).unwrap();
        let product = Product { messages: text.to_owned(), ..Product::default() };
        store.keep(&key, &Stored { facts, product }).unwrap();
    }
    project.write("real/file", "one");
    assert_eq!(find().unwrap(), "one");
    project.write("real/file", "three");
    assert_eq!(find(), Err(Miss::Changed(SandboxPath::new("/p/real/file"))));
}

#[test]
fn keys_with_the_same_text_in_other_parts_differ() {
    let key = |parts: &[(&str, &[&str])]| {
        let mut key = Key::default();
        parts.iter().for_each(|(name, values)| key.set_list(name, *values));
        key.digest()
    };
    assert_ne!(key(&[("a", &["b", "c"])]), key(&[("a", &["bc"])]));
    assert_ne!(key(&[("a", &["b", "0"])]), key(&[("a", &[]), ("b", &[])]));
}

#[test]
fn the_scheduler_starts_the_heaviest_ready_step_and_stops_at_a_failure() {
    let mut graph = StepGraph::default();
    let mut add = |package: &str, after| {
        graph.add(Step { package: package.to_owned(), after, action: Action::PreBuild })
    };
    let light = add("a", vec![]);
    add("bb", vec![]);
    let failing = add("fails", vec![light]);
    add("never", vec![failing]);
    let started = Mutex::new(Vec::new());
    let outcome = scheduler::run(&graph, 1, &|step| step.package.len() as u64, &|id| {
        lock(&started).push(graph[id].package.as_str());
        if id == failing { Err(Error::failed("it failed")) } else { Ok(()) }
    });
    assert_eq!(outcome.unwrap_err().to_string(), "it failed");
    assert_eq!(*lock(&started), ["bb", "a", "fails"]);
}
