//! The two formats in which DUB recipes are written.

use std::path::Path;

/// The format of a recipe file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    Json,
    Sdl,
}

impl Format {
    pub fn file_name(self) -> &'static str {
        match self {
            Self::Json => "dub.json",
            Self::Sdl => "dub.sdl",
        }
    }

    /// The format that a file's extension stands for. A final `.orig` is passed over.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_str()? {
            "json" => Some(Self::Json),
            "sdl" => Some(Self::Sdl),
            "orig" => Self::of(path.file_stem()?.as_ref()),
            _ => None,
        }
    }
}
