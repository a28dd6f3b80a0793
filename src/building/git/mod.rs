//! What a build asks git about the project. The answers are inputs of the build: they are recorded,
//! and given again where there is no repository.

mod commits;
mod forms;
mod questions;
mod repository;
mod version;

pub use commits::is_about_commits;
pub use forms::is_question;
pub use questions::Git;
pub use version::version_of;
