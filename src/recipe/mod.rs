//! The model of a DUB recipe, and its two formats.
//!
//! A recipe exists at two levels. A `Node` is the recipe *as written*: a tree in the shape of
//! dub.json that keeps order, comments, positions and unknown keys, so that converting loses
//! nothing. A `Manifest` is what the recipe *means* to dub, and is all that the rest of dubseal
//! sees. A `Recipe` holds both.
//!
//! - `json` and `sdl` read text into a tree, and write a tree as text. `builder` makes a tree in
//!   code.
//! - `meaning` checks a tree and makes the manifest, while `lint` warns of what dub would ignore.
//! - `editor` adds and removes dependencies in a file, and keeps every other byte.
//! - `normal` and `difference` compare manifests.
//! - `settings` is the table of settings that all of these go by. A new setting is a new row there.

mod builder;
mod comment;
mod difference;
mod document;
mod editor;
mod format;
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
mod tag_keys;
mod version;

pub use builder::Block;
pub use document::{Recipe, is_single_file};
pub use editor::RecipeEditor;
pub use format::Format;
pub use manifest::*;
pub use platform::Platform;
pub use settings::{Key, SETTINGS, Scope, Shape};
pub use version::{Range, Version};
