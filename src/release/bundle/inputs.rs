//! Finds the inputs of a rebuild that differ from those that the record names.

use crate::building::Survey;
use crate::building::record::{Compiler, Statement};
use crate::layout::{self, Role};
use crate::release::report::InputPair;
use crate::release::side::Hashes;
use crate::{hash, os};
use std::collections::BTreeSet;
use std::path::Path;

/// The differences in the toolchain, which can be told before building. `carried` is the bundle's
/// own system root.
pub fn toolchain(record: &Statement, survey: &Survey, carried: Option<&Path>) -> Vec<InputPair> {
    let named = |compiler: &Compiler| {
        let architecture = compiler.architecture.first().map_or("", String::as_str);
        Hashes::from([(
            "compiler".to_owned(),
            format!("{} {} for {architecture}", compiler.name, compiler.version),
        )])
    };
    let recorded = &record.predicate.build_definition.internal_parameters.compiler;
    let mut pairs =
        differences("compiler", &named(recorded), &named(&Compiler::of(&survey.toolchain)));

    let mut files = record.dependencies("toolchain");
    // A bundle leaves out those that the build did not use, such as a second linker.
    files.retain(|path, _| carried.is_none() || survey.toolchain_files.contains_key(path));
    pairs.extend(differences("toolchain", &files, &survey.toolchain_files));

    let host = |path: &str| {
        let mut own = survey.regions.iter().filter(|region| region.role == Role::Toolchain);
        match own.find(|region| layout::is_within(path, &region.path)) {
            Some(region) => Some(region.host_path(path)),
            None => os::is_system(path.as_ref())
                .then(|| layout::below(carried.unwrap_or("/".as_ref()), path)),
        }
    };
    let mut libraries = record.dependencies("library");
    libraries.retain(|path, _| !files.contains_key(path));
    let found = libraries
        .keys()
        .filter_map(|path| Some((path.clone(), hash_at(&host(&layout::join("/", path))?)?)));
    pairs.extend(differences("library", &libraries, &found.collect()));
    pairs
}

/// The differences in the files that a bundle does not hold, and takes from this machine.
pub fn outside(expected: &Hashes) -> Vec<InputPair> {
    let found = expected.keys().filter_map(|path| Some((path.clone(), hash_at(path.as_ref())?)));
    differences("outside", expected, &found.collect())
}

/// The differences in what was read, which only the rebuild's own record tells.
pub fn read(record: &Statement, rebuilt: &Statement) -> Vec<InputPair> {
    let of_kind = |kind| differences(kind, &record.dependencies(kind), &rebuilt.dependencies(kind));
    ["imports", "source", "lock", "package"].into_iter().flat_map(of_kind).collect()
}

fn hash_at(path: &Path) -> Option<String> {
    path.is_file().then(|| hash::of_file(path).ok())?
}

fn differences(kind: &str, expected: &Hashes, actual: &Hashes) -> Vec<InputPair> {
    let names: BTreeSet<_> = expected.keys().chain(actual.keys()).collect();
    let pair = |name: &String| InputPair {
        kind: kind.to_owned(),
        name: name.clone(),
        expected: expected.get(name).cloned(),
        actual: actual.get(name).cloned(),
    };
    names.into_iter().map(pair).filter(|pair| pair.expected != pair.actual).collect()
}
