//! What the functions of `evaluate` and `translate` need besides their own arguments.

use super::names::PackageNames;
use crate::dsss::platforms::Scenario;
use crate::dsss::read::SourceTree;
use crate::dsss::report::Reporter;

/// The scenario that is being evaluated, and the state that all scenarios share.
pub struct Context<'a> {
    pub scenario: &'a Scenario<'a>,
    pub tree: &'a SourceTree<'a>,
    pub reporter: &'a Reporter,
    pub names: &'a PackageNames,
}
