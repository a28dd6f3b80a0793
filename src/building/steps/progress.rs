//! Tells the user how many of a graph's steps have ended, and which packages are being worked on.

use crate::diagnostic::Result;
use crate::parallel::lock;
use crate::plan::steps::{StepGraph, StepId};
use crate::ui::Ui;
use indexmap::IndexSet;
use std::sync::Mutex;

/// The progress of one graph.
pub struct Progress<'a> {
    ui: &'a dyn Ui,
    graph: &'a StepGraph,
    steps: Mutex<Steps>,
}

#[derive(Default)]
struct Steps {
    running: Vec<StepId>,
    ended: usize,
}

impl<'a> Progress<'a> {
    pub fn start(ui: &'a dyn Ui, graph: &'a StepGraph) -> Self {
        let progress = Self { ui, graph, steps: Mutex::default() };
        progress.update(|_| {});
        progress
    }

    /// Shows a step as running while `perform` runs it.
    pub fn during(&self, id: StepId, perform: impl FnOnce() -> Result<()>) -> Result<()> {
        self.update(|steps| steps.running.push(id));
        perform()?;
        self.update(|steps| {
            steps.running.retain(|other| *other != id);
            steps.ended += 1;
        });
        Ok(())
    }

    fn update(&self, change: impl FnOnce(&mut Steps)) {
        let mut steps = lock(&self.steps);
        change(&mut steps);
        let packages: IndexSet<_> =
            steps.running.iter().map(|&id| self.graph[id].package.as_str()).collect();
        self.ui.progress("Building", steps.ended, self.graph.len());
        self.ui.working_on(&Vec::from_iter(packages).join(", "));
    }
}
