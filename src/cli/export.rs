//! `dubseal export`.

use super::build_options::BuildOptions;
use super::{Console, Global};
use crate::building;
use crate::cache::Cache;
use crate::diagnostic::{Result, shown};
use crate::release::export::{self, Export};
use crate::ui::Ui;
use std::path::PathBuf;

/// Write the lock, or the compiler's commands, in another tool's format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal export nix -o dub-lock.json         for buildDubPackage in nixpkgs
  dubseal export flatpak -o dub-sources.json  for the sources of a Flatpak module
  dubseal export cyclonedx -o sbom.cdx.json   a software bill of materials
  dubseal export registry -o /srv/zips        then: dub build --registry=file:///srv/zips
  dubseal export compile-commands -o compile_commands.json")]
pub struct Args {
    format: Format,
    /// The file to write, or for `registry` the folder [default: standard output]
    #[arg(short, long, value_name = "PATH", required_if_eq("format", "registry"))]
    output: Option<PathBuf>,
    /// For `compile-commands`, the build type
    #[arg(short = 'b', long = "build", value_name = "TYPE")]
    build_type: Option<String>,
    /// For `compile-commands`, the configuration
    #[arg(short = 'c', long = "config", value_name = "NAME")]
    configuration: Option<String>,
    /// For `compile-commands`, the compiler's name or path
    #[arg(long, value_name = "PROGRAM")]
    compiler: Option<String>,
    /// For `compile-commands`, a variable that recipes and hooks see
    #[arg(long, value_name = "NAME[=VALUE]")]
    env: Vec<String>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// nixpkgs' dub-lock.json
    Nix,
    /// The sources that flatpak-builder needs for an offline dub build
    Flatpak,
    /// A CycloneDX 1.6 bill of materials
    Cyclonedx,
    /// A file:// registry from which dub builds offline
    Registry,
    /// The compilation database that editors read
    CompileCommands,
}

fn compile_commands(args: &Args, global: &Global, console: &Console) -> Result<serde_json::Value> {
    let mut options = BuildOptions::default();
    options.build_type = args.build_type.clone();
    options.configuration = args.configuration.clone();
    options.compiler = args.compiler.clone();
    options.env = args.env.clone();
    let entries =
        building::compile_commands(&options.request(global)?, &Cache::locate()?, console)?;
    Ok(serde_json::json!(entries))
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let export = || Export::new(&root, console);
    let document = match args.format {
        Format::Nix => Some(export::nix(&export()?)?),
        Format::Flatpak => Some(export::flatpak(&export()?)?),
        Format::Cyclonedx => Some(export::cyclonedx(&export()?)?),
        Format::CompileCommands => Some(compile_commands(&args, global, console)?),
        Format::Registry => None,
    };
    let Some(output) = args.output else {
        console.print_json(&document)?;
        return Ok(0);
    };
    let written = match document {
        Some(document) => {
            export::write_document(&output, &document)?;
            vec![output.clone()]
        }
        None => export::registry(&export()?, &output)?,
    };
    console.status("Wrote", &shown(&output));
    if global.json {
        let files: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
        console.print_json(&serde_json::json!({ "files": files }))?;
    }
    Ok(0)
}
