//! What a build asks git about the project. The answers are inputs of the build: they are recorded,
//! and given again where there is no repository.

mod forms;
mod questions;
mod repository;
mod version;

pub use forms::{is_about_commits, is_question};
pub use questions::Git;
pub use version::version_of;
