use super::{Console, Global};
use crate::diagnostic::Result;
use crate::recipe::base_name;
use crate::vendoring::{self, Outline};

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
    let mut graphs = Outline::all(&root, &vendoring::fitting_lock(&root, console)?)?;
    let inverted = args.invert.as_deref().map(base_name);
    if let Some(name) = inverted {
        graphs = Outline::leading_to(graphs, name)?;
    }
    if global.json {
        console.print_json(&serde_json::json!({ "graphs": graphs }))?;
    } else {
        console.print(
            graphs.iter().map(|graph| graph.draw(inverted)).collect::<Vec<_>>().join("\n"),
        )?;
    }
    Ok(0)
}
