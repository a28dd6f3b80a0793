//! The lists that builds keep in a project's `.dubseal` folder, for `clean`, `reproduce` and `bundle`.

#![expect(clippy::disallowed_methods, reason = "these lists are outputs of builds, not inputs")]

mod folder;
pub mod leftovers;
pub mod outputs;

pub use folder::{STATE_FOLDER, write_file};
