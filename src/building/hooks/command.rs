//! What both kinds of hook share: the job that sees every package, and running one command in it.

use super::super::calls::{self, Calls};
use super::super::goal::{Builds, Caller, ConfiguredBuild};
use super::super::messages;
use super::failure::hook_failure;
use crate::diagnostic::Result;
use crate::exec::{Backing, Finished, Job, Listener, Mount};
use crate::layout::{self, Region};
use crate::plan::settings::hooks::Hook;

/// One hook of one build.
#[derive(Clone, Copy)]
pub struct HookRun<'a> {
    pub build: &'a ConfiguredBuild<'a>,
    pub builds: &'a dyn Builds,
    pub hook: &'a Hook,
}

impl HookRun<'_> {
    /// A job that sees every region and the mounts in `extra`. It may write in the regions that
    /// `is_writable` picks. Its command is yet to be set.
    pub fn job(&self, extra: Vec<Mount>, is_writable: impl Fn(&Region) -> bool) -> Job {
        let session = self.build.session;
        let is_covered = |region: &Region| {
            let mut lasting = extra.iter().filter(|mount| mount.backing != Backing::Temporary);
            lasting.any(|mount| layout::is_within(&region.path, &mount.path))
        };
        let mut job = Job::new(Vec::new(), self.hook.environment.clone(), self.hook.dir.clone());
        for region in session.layout().regions().iter().filter(|region| !is_covered(region)) {
            job.mounts.push(Mount { writable: is_writable(region), ..Mount::of_region(region) });
        }
        job.mounts.extend(extra);
        for mount in job.mounts.iter_mut().filter(|mount| mount.writable) {
            mount.writable = session.may_write(&mount.host);
        }
        job
    }

    /// Runs `line` in the job with `launch`, and answers its calls meanwhile. An error shows `command`,
    /// which is the line as the recipe has it.
    pub fn run_command(
        &self,
        job: &Job,
        command: &str,
        line: &str,
        caller: &Caller,
        launch: impl FnOnce(&Job, Listener) -> Result<Finished>,
    ) -> Result<()> {
        let session = self.build.session;
        let listener = |line: &str, is_error: bool| {
            if is_error {
                session.ui.relay(&messages::output_for_user(
                    session.layout(),
                    line,
                    &self.hook.dir,
                ));
            } else {
                session.ui.chatter(line);
            }
        };
        let calls = Calls { session, builds: self.builds, caller };
        let job = Job { command: Job::shell(line), ..job.clone() };
        let is_sandboxed = session.runner.launcher.is_sandboxed();
        match calls::serve(calls, job, is_sandboxed, |job| launch(job, &listener))?.code {
            0 => Ok(()),
            code => Err(hook_failure(self.build, self.hook, command, code)),
        }
    }
}
