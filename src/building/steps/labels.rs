//! What steps are called, on screen and in records.

use crate::layout;
use crate::plan::packages::graph::Member;
use crate::plan::steps::{Invocation, Selection, Standing, StepKind};

/// A step's name, and the line that is shown when it runs.
pub fn labels(
    invocation: &Invocation,
    member: &Member,
) -> (String, Option<(&'static str, String)>) {
    let package = &member.name;
    match invocation.kind {
        StepKind::Compile => {
            let subject = match &member.version {
                Some(version) => format!("{package} {version}"),
                None => package.clone(),
            };
            let is_fallback = matches!(invocation.standing, Standing::FallbackFor(_));
            let subject = if is_fallback { format!("{subject} as a whole") } else { subject };
            (format!("compile {package}"), Some(("Compiling", subject)))
        }
        StepKind::CompilePart => {
            let first = invocation.sources.first().map_or("", |file| file.as_str());
            let first = layout::shortened(first, &member.dir);
            let first = first.strip_prefix(layout::TOP).map_or(first, layout::file_name);
            let modules = invocation.sources.iter().filter(|file| file.ends_with(".d")).count();
            let subject = match modules {
                0 | 1 => format!("{package}: {first}"),
                _ => format!("{package}: {first} and {} more", modules - 1),
            };
            (format!("compile {subject}"), Some(("Compiling", subject)))
        }
        StepKind::Link => {
            (format!("link {package}"), invocation.output.clone().map(|file| ("Linking", file)))
        }
        StepKind::GenerateCode => match invocation.staged.first().map(|staged| &staged.selection) {
            Some(Selection::Share { index, of, .. }) if *of > 1 => {
                (format!("generate code for {package}, part {}", index.saturating_add(1)), None)
            }
            _ => (format!("generate code for {package}"), None),
        },
        StepKind::Archive => (format!("archive {package}"), None),
        StepKind::PkgConfig => (format!("ask pkg-config for the libs of {package}"), None),
        StepKind::Hook | StepKind::Extension => (format!("run a command for {package}"), None),
    }
}
