//! The canonical model of a recipe, and its two DUB formats.

mod manifest;
mod platform;
mod settings;
mod version;

pub use manifest::*;
pub use platform::Platform;
pub use settings::Key;
pub use version::{Range, Version};
