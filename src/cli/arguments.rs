//! Takes the forms of dub's command line that clap cannot describe, and puts them in its one form:
//! the command, then its options.
//!
//! | Written | Read as |
//! |---|---|
//! | Options, then a command | The command, then those options |
//! | No command | `run` |
//! | `--SWITCH=true`, `--SWITCH=false` | `--SWITCH`, nothing |
//! | `FILE.d ARGS`, another file's name, or `-` | `run -q --temp-build --single FILE -- ARGS` |

use crate::cache::{Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::files;
use crate::hash::Digest;
use std::ffi::{OsStr, OsString};
use std::io::Read;
use std::path::{Path, PathBuf};

/// The name that dub gives a script that has no name ending in `.d`.
const UNNAMED_SCRIPT: &str = "app.d";

/// The arguments for clap to parse, without the program's name. `top` describes all commands.
pub fn arrange(top: &clap::Command, mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    if let Some(first) = words.first()
        && !is_command(top, first)
        && let Some(script) = script_named(first)?
    {
        let start = ["run", "-q", "--temp-build", "--single"].map(OsString::from);
        words.splice(..1, start.into_iter().chain([script.into(), "--".into()]));
        return Ok(words);
    }
    let for_program = words.split_off(own_words(&words).count());
    words = words.into_iter().filter_map(|word| without_truth_value(top, word)).collect();
    words.extend(for_program);
    match first_operand(top, &words) {
        Some(place) if is_command(top, &words[place]) => words[..=place].rotate_right(1),
        Some(place) if is_meant_as_command(&words, place) => words[..=place].rotate_right(1),
        None if asks_about_the_program(&words) => {}
        _ => words.insert(0, "run".into()),
    }
    Ok(words)
}

/// dub's switches take `=true` and `=false`. Returns `None` for one that is switched off.
fn without_truth_value(top: &clap::Command, word: OsString) -> Option<OsString> {
    match word.to_str().and_then(|text| text.split_once('=')) {
        Some((option, "true")) if is_switch(top, option) => Some(option.into()),
        Some((option, "false")) if is_switch(top, option) => None,
        _ => Some(word),
    }
}

/// Whether a word is a long option that takes a value in none of the commands that have it.
fn is_switch(top: &clap::Command, word: &str) -> bool {
    let Some(name) = word.strip_prefix("--") else { return false };
    let commands = std::iter::once(top).chain(top.get_subcommands());
    let options = commands.flat_map(clap::Command::get_arguments);
    let named: Vec<_> = options.filter(|option| option.get_long() == Some(name)).collect();
    !named.is_empty() && named.iter().all(|option| !option.get_action().takes_values())
}

fn is_command(top: &clap::Command, word: &OsStr) -> bool {
    word == "help" || top.find_subcommand(word).is_some()
}

/// Whether a word that is no command is a mistake for one, and not something for `run` to start.
fn is_meant_as_command(words: &[OsString], place: usize) -> bool {
    let word = words[place].to_string_lossy();
    let names_package = word.contains(':') || word.ends_with(".d");
    !names_package && !own_words(words).any(|word| word == "--single")
}

fn asks_about_the_program(words: &[OsString]) -> bool {
    own_words(words).any(|word| ["-h", "--help", "-V", "--version"].iter().any(|own| word == own))
}

/// The words before `--`. The rest are for the user's program.
fn own_words(words: &[OsString]) -> impl Iterator<Item = &OsString> {
    words.iter().take_while(|word| *word != "--")
}

/// The place of the first word that is neither an option nor an option's value.
fn first_operand(top: &clap::Command, words: &[OsString]) -> Option<usize> {
    let mut own = own_words(words).map(|word| word.to_string_lossy()).enumerate();
    while let Some((place, word)) = own.next() {
        if !word.starts_with('-') {
            return Some(place);
        }
        if takes_next_word(top, &word) {
            own.next();
        }
    }
    None
}

/// Whether an option's value is the next word. A letter has the meaning that it has for `run`.
fn takes_next_word(top: &clap::Command, word: &str) -> bool {
    let takes_value = |option: &&clap::Arg| option.get_action().takes_values();
    if let Some(name) = word.strip_prefix("--") {
        let commands = std::iter::once(top).chain(top.find_subcommand("run"));
        let mut options = commands.chain(top.get_subcommands()).flat_map(|own| own.get_arguments());
        return options
            .find(|option| option.get_long() == Some(name))
            .filter(takes_value)
            .is_some();
    }
    let of_run = top.find_subcommand("run").into_iter().flat_map(|run| run.get_arguments());
    let letters: Vec<char> = of_run.filter(takes_value).filter_map(clap::Arg::get_short).collect();
    word.find(letters.as_slice()) == Some(word.len() - 1)
}

/// The `.d` file to run, if the first argument names a script. A `#!` line gives it that place.
fn script_named(word: &OsStr) -> Result<Option<PathBuf>> {
    let path = Path::new(word);
    if word == "-" {
        let mut source = Vec::new();
        std::io::stdin().read_to_end(&mut source).reading("standard input".as_ref())?;
        return keep_in_cache(&source).map(Some);
    }
    if word.as_encoded_bytes().starts_with(b"-") {
        return Ok(None);
    }
    if path.extension() == Some("d".as_ref()) {
        return Ok(Some(path.to_owned()));
    }
    if path.is_file() {
        let source = std::fs::read(path).reading(path)?;
        // Only a `#!` line may stand before the comment that holds the recipe.
        if source.starts_with(b"#!") || source.trim_ascii_start().starts_with(b"/+") {
            return keep_in_cache(&source).map(Some);
        }
    }
    Ok(Some(path.with_added_extension("d")).filter(|path| path.is_file()))
}

/// Compilers take only files that end in `.d`. The same text gets the same path, and so is built once.
fn keep_in_cache(source: &[u8]) -> Result<PathBuf> {
    let folder = format!("script-{}", Digest::of_bytes(source).prefix(24));
    let path = Cache::locate()?.area(Area::State)?.join(folder).join(UNNAMED_SCRIPT);
    if !std::fs::read(&path).is_ok_and(|kept| kept == source) {
        files::write(&path, source)?;
    }
    Ok(path)
}
