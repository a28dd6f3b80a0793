// Test runners such as silly and unit-threaded look for `dub_test_root.allModules`.
deprecated module dub_test_root;

// IMPORTS

private alias Sequence(Items...) = Items;
alias allModules = Sequence!(/* MODULES */);
