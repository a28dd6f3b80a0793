//! Where packages come from: registries, git repositories and the system's own folders.
//!
//! This is the only code that fetches packages over the network. Credentials stay inside it: a URL
//! is shown or stored only after `redact`.
//!
//! - `settings` reads which sources dub is configured with.
//! - `registries` asks each `registry` in turn, and `zipped` repacks the zip that one serves.
//! - `git` and `system` are the other two kinds of source.
//! - `http` makes the requests to registries and to a `cache_server`.

mod cache_server;
mod git;
mod http;
mod metadata;
mod netrc;
mod registries;
mod registry;
mod settings;
mod system;
mod url_text;
mod zipped;

pub use cache_server::{Blob, CacheServer, Held};
pub use git::{Git, REPOSITORY_VARIABLES, Submodules, is_commit, work_tree};
pub use registries::{Offer, Registries};
pub use registry::{Registry, Reuse};
pub use settings::SkipRegistry;
pub use system::Installed;
pub use url_text::{encode, redact};
pub use zipped::{Backslashes, Zip};
