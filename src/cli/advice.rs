//! What to use in place of the commands and options that people bring from dub and cargo.

use crate::diagnostic::Error;
use clap::error::{ContextKind, ErrorKind};

const BY_PATH: &str = "give the dependency a `path` in the recipe, or edit a copy of it with \
                       `dubseal patch NAME`";
const NO_ACTION: &str = "`dubseal describe` shows what would be built";

/// Each row holds the names that share one piece of advice.
const ADVICE: [(&[&str], &str); 19] = [
    (&["add-local", "remove-local", "add-path", "remove-path"], BY_PATH),
    (&["add-override", "remove-override", "list-overrides"], BY_PATH),
    (&["list"], "`dubseal tree` lists the packages that the project uses"),
    (&["search"], "search on the registry's website, then run `dubseal add NAME`"),
    (&["lint"], "run `dubseal fetch dscanner`, then `dubseal run dscanner -- --styleCheck source`"),
    (&["generate"], "editors can read `dubseal export compile-commands` or `dubseal describe`"),
    (&["dustmite"], "run dustmite itself, with `dubseal build` in its test command"),
    (&["clean-caches", "--all-packages"], "`dubseal clean --cache` empties the cache"),
    (&["uninstall"], "`dubseal install` lists its files in share/dubseal/NAME.manifest"),
    (&["check"], "`dubseal build -b syntax` checks the sources and writes nothing"),
    (&["update"], "`dubseal upgrade` moves the dependencies to newer versions"),
    (&["--release"], "write `-b release`"),
    (&["--recipe"], "the commands that build take it; the others take the folder, as `--root DIR`"),
    (&["--target"], "write `--arch TRIPLE`"),
    (&["--rdmd"], "leave it out; `--temp-build` keeps the program out of the project"),
    (&["--bare"], "leave it out; a build uses only the packages that the lock names"),
    (&["--annotate", "--print-platform"], NO_ACTION),
    (&["--print-builds"], "`dubseal describe --data builds --data-list` lists them"),
    (&["--print-configs"], "`dubseal describe --data configs --data-list` lists them"),
];

/// The error to show in place of clap's, if it is about one of those names. `has_dry_run` says
/// whether the command takes `--dry-run`.
pub fn instead_of(error: &clap::Error, has_dry_run: bool) -> Option<Error> {
    let (context, message) = match error.kind() {
        ErrorKind::InvalidSubcommand => (ContextKind::InvalidSubcommand, "dubseal has no command"),
        ErrorKind::UnknownArgument => (ContextKind::InvalidArg, "this command has no option"),
        _ => return None,
    };
    let word = error.get(context)?.to_string();
    let is_option = error.kind() == ErrorKind::UnknownArgument;
    if is_option != word.starts_with('-') {
        return None;
    }
    let (_, advice) = ADVICE.iter().find(|(names, _)| names.contains(&word.as_str()))?;
    let advice = if has_dry_run && word == "--annotate" { "write `--dry-run`" } else { advice };
    Some(Error::input(format!("{message} `{word}`")).help(advice))
}
