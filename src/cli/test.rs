//! `dubseal test`.

use super::build_options::{BuildOptions, DubHabits, OutputOptions, SpeedOptions};
use super::{Console, Global};
use crate::building::Request;
use crate::diagnostic::{IoContext, Result};
use crate::files;
use crate::os;
use std::ffi::OsString;
use std::path::PathBuf;

/// Build the project's unit tests and run them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal test
  dubseal test :core --coverage")]
pub struct Args {
    #[command(flatten)]
    options: BuildOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    speed: SpeedOptions,
    #[command(flatten)]
    _habits: DubHabits,
    /// Measure which lines run; this makes `unittest-cov` the default build type
    #[arg(long)]
    coverage: bool,
    /// Also count the lines that run at compile time
    #[arg(long)]
    coverage_ctfe: bool,
    /// Take `main` from this file, in place of the generated one
    #[arg(long, value_name = "FILE")]
    main_file: Option<PathBuf>,
    /// The test program's arguments
    #[arg(last = true)]
    arguments: Vec<OsString>,
}

impl Args {
    pub fn request(self, global: &Global) -> Result<Request> {
        let mut request = self.options.request_with(self.output, self.speed, global)?;
        request.choice.tests = true;
        if let Some(file) = &self.main_file {
            // Under dub the path starts in the project's folder, whatever the working directory is.
            let in_project = request.project_folder().join(file);
            let path = os::canonical(&in_project).or_else(|_| os::canonical(file)).reading(file)?;
            request.choice.main_file = Some(files::relative(request.project_folder(), &path));
        }
        if self.coverage_ctfe {
            request.choice.build_type.get_or_insert_with(|| "unittest-cov-ctfe".to_owned());
        } else if self.coverage {
            request.choice.build_type.get_or_insert_with(|| "unittest-cov".to_owned());
        }
        request.run_arguments = Some(self.arguments);
        Ok(request)
    }
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    Ok(super::run::start(args.request(global)?, None, global, console)?.min(1))
}
