//! The three verdicts that rule tables and the report share.

use serde::{Deserialize, Serialize};

/// What became of a line of dsss.conf, of a part of one, or of an import.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The recipe does what it asked for.
    #[default]
    Translated,
    /// It had no effect in DSSS, or needs none in DUB.
    Obsolete,
    /// A person has something to do.
    Manual,
}
