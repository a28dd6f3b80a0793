//! The canonical model of a recipe, and its two DUB formats.

mod builder;
mod difference;
mod document;
mod json;
mod lint;
mod manifest;
mod meaning;
mod node;
mod normal;
mod platform;
#[cfg(test)]
mod round_trips;
mod sdl;
mod settings;
mod version;

pub use builder::Block;
pub use document::{Format, Recipe, is_single_file};
pub use manifest::*;
pub use platform::Platform;
pub use settings::{Key, SETTINGS, Scope, Shape};
pub use version::{Range, Version};
