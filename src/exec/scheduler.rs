//! Runs a graph of steps on several threads, the heaviest ready step first.

use crate::diagnostic::{Error, Result};
use crate::parallel::lock;
use crate::plan::steps::{Step, StepGraph, StepId};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, PoisonError};

/// The steps that have not ended.
struct Queue {
    /// The steps that wait for nothing, each with its weight. Among equals, the earlier goes first.
    ready: BinaryHeap<(u64, Reverse<StepId>)>,
    /// For each step, how many of its predecessors have not ended.
    waiting: Vec<usize>,
    running: usize,
    failure: Option<Error>,
}

impl Queue {
    fn must_wait(&self) -> bool {
        self.ready.is_empty() && self.running > 0 && self.failure.is_none()
    }

    fn start_next(&mut self) -> Option<StepId> {
        if self.failure.is_some() {
            return None;
        }
        let (_, Reverse(id)) = self.ready.pop()?;
        self.running += 1;
        Some(id)
    }
}

/// Calls `perform` for each step after its predecessors, on at most `jobs` threads. After a failure,
/// the steps that are running end and no more start.
pub fn run(
    graph: &StepGraph,
    jobs: usize,
    weight: &dyn Fn(&Step) -> u64,
    perform: &(dyn Fn(StepId) -> Result<()> + Sync),
) -> Result<()> {
    let weights: Vec<_> = graph.iter().map(|(_, step)| weight(step)).collect();
    let ready_entry = |id: StepId| (weights[id.index()], Reverse(id));
    let mut followers = vec![Vec::new(); graph.len()];
    let mut queue =
        Queue { ready: BinaryHeap::new(), waiting: Vec::new(), running: 0, failure: None };
    for (id, step) in graph.iter() {
        let predecessors = step.predecessors();
        for before in &predecessors {
            followers[before.index()].push(id);
        }
        queue.waiting.push(predecessors.len());
        if predecessors.is_empty() {
            queue.ready.push(ready_entry(id));
        }
    }

    let queue = Mutex::new(queue);
    let changed = Condvar::new();
    let next = || {
        let waited = changed.wait_while(lock(&queue), |queue| queue.must_wait());
        waited.unwrap_or_else(PoisonError::into_inner).start_next()
    };
    let work = || {
        while let Some(id) = next() {
            let outcome = catch_unwind(AssertUnwindSafe(|| perform(id)))
                .unwrap_or_else(|_| Err(Error::failed("a build step crashed dubseal")));
            let mut queue = lock(&queue);
            queue.running -= 1;
            if let Err(error) = outcome {
                queue.failure.get_or_insert(error);
            }
            for &follower in &followers[id.index()] {
                queue.waiting[follower.index()] -= 1;
                if queue.waiting[follower.index()] == 0 {
                    queue.ready.push(ready_entry(follower));
                }
            }
            changed.notify_all();
        }
    };
    std::thread::scope(|scope| {
        for _ in 0..jobs.clamp(1, graph.len().max(1)) {
            scope.spawn(work);
        }
    });
    lock(&queue).failure.take().map_or(Ok(()), Err)
}
