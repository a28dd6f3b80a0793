//! Registries and git repositories: the only code that touches the network.
//!
//! A URL is shown or stored only after `redact`.

mod git;
mod http;
mod metadata;
mod netrc;
mod registries;
mod registry;
mod settings;
mod url;
mod zipped;

pub use git::{Git, REPOSITORY_VARIABLES, is_commit};
pub use registries::{Offer, Registries};
pub use registry::{Registry, Reuse};
pub use url::{encode, redact};
pub use zipped::Zip;
