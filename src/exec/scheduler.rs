//! Runs a graph of tasks on several threads, the heaviest ready task first.

use super::lock;
use crate::diagnostic::{Error, Result};
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Condvar, Mutex, PoisonError};

pub struct Task<'a> {
    pub after: &'a [usize],
    pub weight: u64,
}

struct Queue {
    ready: BinaryHeap<(u64, Reverse<usize>)>,
    /// For each task, how many of those before it have not ended.
    waiting: Vec<usize>,
    running: usize,
    failure: Option<Error>,
}

/// After a failure, running tasks end and no more start.
pub fn run(tasks: &[Task], jobs: usize, work: &(dyn Fn(usize) -> Result<()> + Sync)) -> Result<()> {
    let mut followers = vec![Vec::new(); tasks.len()];
    for (index, task) in tasks.iter().enumerate() {
        task.after.iter().for_each(|&before| followers[before].push(index));
    }
    let entry = |index: usize| (tasks[index].weight, Reverse(index));
    let queue = Mutex::new(Queue {
        ready: (0..tasks.len()).filter(|&index| tasks[index].after.is_empty()).map(entry).collect(),
        waiting: tasks.iter().map(|task| task.after.len()).collect(),
        running: 0,
        failure: None,
    });
    let changed = Condvar::new();
    let worker = || loop {
        let idle = |queue: &mut Queue| {
            queue.ready.is_empty() && queue.running > 0 && queue.failure.is_none()
        };
        let mut state =
            changed.wait_while(lock(&queue), idle).unwrap_or_else(PoisonError::into_inner);
        let Some((_, Reverse(index))) = state.ready.pop().filter(|_| state.failure.is_none())
        else {
            return;
        };
        state.running += 1;
        drop(state);
        let attempt = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work(index)));
        let outcome =
            attempt.unwrap_or_else(|_| Err(Error::failed("a build step crashed dubseal")));
        let mut state = lock(&queue);
        state.running -= 1;
        if let Err(error) = outcome {
            state.failure.get_or_insert(error);
        }
        for &follower in &followers[index] {
            state.waiting[follower] -= 1;
            if state.waiting[follower] == 0 {
                state.ready.push(entry(follower));
            }
        }
        changed.notify_all();
    };
    std::thread::scope(|scope| {
        for _ in 0..jobs.clamp(1, tasks.len().max(1)) {
            scope.spawn(worker);
        }
    });
    lock(&queue).failure.take().map_or(Ok(()), Err)
}
