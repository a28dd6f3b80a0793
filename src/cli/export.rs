//! `dubseal export`.

use super::{Console, Global};
use crate::diagnostic::{Result, shown};
use crate::release::export::{self, Export};
use crate::ui::Ui;
use std::path::PathBuf;

/// Write the lock in another tool's format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal export nix -o dub-lock.json         for buildDubPackage in nixpkgs
  dubseal export flatpak -o dub-sources.json  for the sources of a Flatpak module
  dubseal export cyclonedx -o sbom.cdx.json   a software bill of materials
  dubseal export registry -o /srv/zips        then: dub build --registry=file:///srv/zips")]
pub struct Args {
    format: Format,
    /// The file to write, or for `registry` the folder [default: standard output]
    #[arg(short, long, value_name = "PATH", required_if_eq("format", "registry"))]
    output: Option<PathBuf>,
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
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let export = Export::new(&root, console)?;
    let document = match args.format {
        Format::Nix => Some(export::nix(&export)?),
        Format::Flatpak => Some(export::flatpak(&export)?),
        Format::Cyclonedx => Some(export::cyclonedx(&export)?),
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
        None => export::registry(&export, &output)?,
    };
    console.status("Wrote", &shown(&output));
    if global.json {
        let files: Vec<_> = written.iter().map(|path| path.display().to_string()).collect();
        console.print_json(&serde_json::json!({ "files": files }))?;
    }
    Ok(0)
}
