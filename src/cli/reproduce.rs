//! `dubseal reproduce`.

use super::build_options::BuildOptions;
use super::{Console, Global};
use crate::building::{Choice, Request};
use crate::cache::Cache;
use crate::diagnostic::{Error, Result};
use crate::release::{bundle, child, reproduce};
use std::path::PathBuf;

/// Build twice under changed conditions, or rebuild a bundle, and compare the bytes
#[derive(clap::Args)]
#[command(
    mut_arg("package", |arg| arg.value_name("BUNDLE|PACKAGE").help(
        "A file that `dubseal bundle` wrote; or what to build, as for `dubseal build`"
    )),
    after_help = "Exits with 0 only if all artifacts have the same bytes.
A bundle's record says how to build it, so it takes only --compiler, --jobs and --output.

Examples:
  dubseal reproduce -b release
  dubseal reproduce app-1.0.tar.gz -o rebuilt"
)]
pub struct Args {
    /// Keep the artifacts in this folder; those of a project's two builds in first/ and second/
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Rebuild a bundle without fixing the address layout
    #[arg(long, hide = true)]
    random_addresses: bool,
    /// Be one of the builds that `reproduce` and `bundle` start
    #[arg(long, hide = true, value_name = "FILE")]
    carry_out: Option<PathBuf>,
    #[command(flatten)]
    options: BuildOptions,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    if let Some(order) = args.carry_out {
        return child::carry_out(&order, console).map(|()| 0);
    }
    let request = args.options.request(global)?;
    let cache = Cache::locate()?;
    let report = match request.package.as_deref().filter(|word| bundle::is_meant_by(word)) {
        Some(file) => {
            refuse_build_options(&request)?;
            let options = bundle::Options {
                compiler: request.compiler.clone(),
                jobs: request.jobs,
                output: args.output,
                random_addresses: args.random_addresses,
            };
            bundle::rebuild(file.as_ref(), &options, &cache, console)?
        }
        None => reproduce::project(&request, args.output.as_deref(), &cache, console)?,
    };
    if global.json {
        console.print_json(&report)?;
    } else {
        console.print(report.to_string())?;
    }
    Ok(u8::from(!report.reproducible))
}

/// A bundle's record has made all the choices already.
fn refuse_build_options(request: &Request) -> Result<()> {
    let is_plain = request.choice == Choice::default()
        && request.arch.is_none()
        && request.recipe.is_none()
        && request.passed.is_empty()
        && request.sandboxed;
    if is_plain {
        return Ok(());
    }
    Err(Error::input("a bundle is rebuilt as its record says, in the sandbox")
        .help("it takes only --compiler, --jobs and --output"))
}
