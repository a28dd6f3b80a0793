//! The index of a package within one build's graph.

use std::ops::{Deref, Index, IndexMut};

/// Names one member of a `Graph`. It means nothing in another graph.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct PackageId(usize);

impl PackageId {
    /// The package that is being built.
    pub const ROOT: Self = Self(0);
}

/// One value for each member of a graph.
#[derive(Clone, Debug)]
pub struct PerPackage<T>(Vec<T>);

impl<T> PerPackage<T> {
    /// Adds the value of the next member, and returns that member's id.
    pub fn push(&mut self, value: T) -> PackageId {
        self.0.push(value);
        PackageId(self.0.len() - 1)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = PackageId> + use<T> {
        (0..self.0.len()).map(PackageId)
    }

    pub fn with_ids(&self) -> impl Iterator<Item = (PackageId, &T)> {
        self.ids().zip(&self.0)
    }

    pub fn root(&self) -> &T {
        &self[PackageId::ROOT]
    }

    /// Another value for each member.
    pub fn map<U>(&self, value: impl FnMut(&T) -> U) -> PerPackage<U> {
        self.0.iter().map(value).collect()
    }
}

impl<T> Default for PerPackage<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> FromIterator<T> for PerPackage<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self(values.into_iter().collect())
    }
}

impl<T> Deref for PerPackage<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> Index<PackageId> for PerPackage<T> {
    type Output = T;

    fn index(&self, id: PackageId) -> &T {
        &self.0[id.0]
    }
}

impl<T> IndexMut<PackageId> for PerPackage<T> {
    fn index_mut(&mut self, id: PackageId) -> &mut T {
        &mut self.0[id.0]
    }
}
