//! `reproduce -o`: keeps the artifacts of builds in a folder of the user's.
//!
//! A bundle chooses its artifacts' names, so they are written as a guest's. The folder gets a ledger,
//! by which a later run knows the files that it may replace.

use super::child::Built;
use crate::diagnostic::{IoContext, Result};
use crate::writer::{Author, Content, Parcel, Place, Steering, Writer};
use crate::{files, os, project};
use std::path::Path;

/// Copies each build's artifacts into its own folder in `output`, at their paths from the project's
/// folder, less any `..`.
pub fn keep_artifacts(output: &Path, builds: &[(&str, &Built)]) -> Result<()> {
    let output = files::normalize(&std::path::absolute(output).writing(output)?);
    let is_package = |dir: &&Path| project::find_recipe(dir).is_some();
    let packages: Vec<_> = output.ancestors().filter(is_package).map(Path::to_owned).collect();
    let steering = (!packages.is_empty()).then(|| Steering::new(&packages, &[], &output));
    let author = Author::Guest { name: "`reproduce -o`", steering: steering.as_ref() };
    let writer = Writer::new(&output);
    let keep = |(folder, built): &(&str, &Built)| {
        for artifact in &built.outcome.artifacts {
            let name = files::relative(&built.root, &artifact.path);
            let place = Place::new(&output, Path::new(folder).join(name.trim_start_matches("../")));
            let executable = os::is_executable(&artifact.path.metadata().reading(&artifact.path)?);
            let parcel =
                Parcel { source: artifact.path.clone(), digest: artifact.sha256, executable };
            writer.write(&place, Content::Built(&parcel), author)?;
        }
        Ok(())
    };
    builds.iter().try_for_each(keep).and(writer.save())
}
