//! The fourth stage: merges the packages of all scenarios into one conditional set of packages.
//!
//! `factor` gives each value the platform suffixes on which it was found. `body` turns what no
//! suffix can express into configurations. `layout` decides which packages there are, and
//! `numbering` keeps them in the order that their hooks need.

mod body;
mod evaluation;
mod factor;
mod layout;
mod numbering;

pub use body::{Body, DEFAULT_CONFIGURATION};
pub use evaluation::Evaluation;
pub use factor::Item;
pub use layout::{Package, arrange};
