//! `dubseal tree`.

use super::{Console, Global};
use crate::diagnostic::Result;
use crate::recipe::base_name;
use crate::vendoring::{self, DependencyTree};

/// Show the locked dependency graph
#[derive(clap::Args)]
#[command(after_help = "Examples:
  dubseal tree                    the project's graph, then that of each tool
  dubseal tree --invert mir-core  why mir-core is there")]
pub struct Args {
    /// Show what depends on this package instead
    #[arg(short, long, value_name = "PKG")]
    invert: Option<String>,
}

pub fn run(args: Args, global: &Global, console: &Console) -> Result<u8> {
    let root = global.package(console)?;
    let lock = vendoring::fitting_lock(&root, console)?;
    let mut graphs = DependencyTree::all(&root, &lock)?;
    let inverted = args.invert.as_deref().map(base_name);
    if let Some(name) = inverted {
        graphs = graphs.into_iter().filter_map(|graph| graph.leading_to(name)).collect();
        if graphs.is_empty() {
            return Err(lock.lacks(name));
        }
    }
    if global.json {
        console.print_json(&serde_json::json!({ "graphs": graphs }))?;
    } else {
        let drawings: Vec<_> = graphs.iter().map(|graph| graph.draw(inverted)).collect();
        console.print(drawings.join("\n"))?;
    }
    Ok(0)
}
