//! Runs the real binary, with real compilers, in temporary folders.

mod support;

// Recipes

// DSSS

// Dependencies

// Builds

// Releases
