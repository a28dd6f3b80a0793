//! Warns of what dub would silently ignore in a recipe, and suggests what was meant.
//!
//! A misspelt setting or platform is no error to dub: the build simply lacks it. These warnings
//! never stop a command either.

use super::format::Format;
use super::node::Node;
use super::settings::{Level, SETTINGS, Setting};
use super::tag_keys::tag_name;
use crate::diagnostic::{Diagnostic, Position};
use crate::ui::Ui;
use std::cell::Cell;

/// The most warnings that are shown for one file. Each quotes its line, and a whole recipe may be
/// one line.
const MAX_WARNINGS: usize = 100;

const SYSTEMS: &str = "windows linux posix osx darwin ios tvos watchos freebsd openbsd netbsd \
    dragonflybsd bsd solaris aix haiku skyos sysv3 sysv4 hurd android cygwin mingw playstation4 \
    wasm emscripten";
const ARCHITECTURES: &str = "x86 x86_64 x86_omf x86_mscoff arm aarch64 arm_thumb arm_softfloat \
    arm_hardfloat ppc ppc_softfp ppc_hardfp ppc64 ia64 mips mips32 mips64 mips_o32 mips_n32 \
    mips_o64 mips_n64 mips_eabi mips_nofloat mips_softfloat mips_hardfloat sparc sparc_v8plus \
    sparc_softfp sparc_hardfp sparc64 s390 s390x hppa hppa64 sh sh64 alpha alpha_softfp \
    alpha_hardfp loongarch32 loongarch64 loongarch_softfloat loongarch_hardfloat wasm32 wasm64";
const COMPILERS: &str = "dmd gdc ldc sdc";
/// What people write for a platform, and the words that dub knows it by.
const PLATFORM_ALIASES: [(&str, &str); 11] = [
    ("win", "windows"),
    ("win32", "windows-x86"),
    ("win64", "windows-x86_64"),
    ("mac", "osx"),
    ("macos", "osx"),
    ("macosx", "osx"),
    ("unix", "posix"),
    ("amd64", "x86_64"),
    ("x64", "x86_64"),
    ("arm64", "aarch64"),
    ("ldc2", "ldc"),
];

/// Gives the warnings for one file, and counts them.
pub struct Lint<'a> {
    ui: &'a dyn Ui,
    count: Cell<usize>,
}

impl<'a> Lint<'a> {
    pub fn new(ui: &'a dyn Ui) -> Self {
        Self { ui, count: Cell::new(0) }
    }

    pub fn warn(&self, at: &Option<Position>, message: impl Into<String>, help: impl Into<String>) {
        match self.count.replace(self.count.get() + 1) {
            ..MAX_WARNINGS => self.ui.warn(Diagnostic::new(message).at(at.clone()).help(help)),
            MAX_WARNINGS => {
                self.ui.warn(Diagnostic::new("further warnings about this file are not shown"));
            }
            _ => {}
        }
    }

    /// Whether no more warnings are shown, so that working out a suggestion would be wasted.
    fn is_full(&self) -> bool {
        self.count.get() > MAX_WARNINGS
    }

    /// Warns of a key that is no setting in its kind of block.
    pub fn unknown_key(&self, key: &str, node: &Node, level: Level, format: Format) {
        if self.is_full() || key.starts_with(['$', '/']) || key.starts_with("x:sdl:") {
            return;
        }
        let key = tag_name(key);
        let at = &node.position;
        if let Some(attribute) = key.strip_prefix('@') {
            return self.unknown_attribute(attribute, at, level);
        }
        let spell = |setting: &Setting| match format {
            Format::Json => setting.json,
            Format::Sdl => setting.sdl,
        };
        let (base, platform) = key.split_once('-').unwrap_or((key, ""));
        let named = |setting: &&Setting| [setting.json, setting.sdl].contains(&base);
        let help = match level.settings().find(named) {
            Some(setting) if !platform.is_empty() && !setting.takes_platform => {
                let message = format!("`{base}` takes no platform, so dub ignores `{key}`");
                return self.warn(at, message, configuration_help(platform));
            }
            Some(setting) if !platform.is_empty() && format == Format::Sdl => {
                format!("write `{} … platform=\"{platform}\"`", setting.sdl)
            }
            Some(setting) => format!("did you mean `{}`?", spell(setting)),
            None if level.fields().contains(&key) => "put it on the block's first line".to_owned(),
            None if SETTINGS.iter().any(|setting| spell(setting) == key) => {
                let message = format!("dub ignores `{key}` in this place");
                let home =
                    if key == "platforms" { "into a configuration" } else { "to the top level" };
                return self.warn(at, message, format!("move it {home}"));
            }
            None => {
                let names = || level.settings().map(spell).chain(level.fields().iter().copied());
                match (nearest(key, names()), nearest(base, names())) {
                    (_, Some(name)) if !platform.is_empty() && format == Format::Json => {
                        format!("did you mean `{name}-{platform}`?")
                    }
                    (Some(name), _) | (_, Some(name)) => format!("did you mean `{name}`?"),
                    _ if key == "files" => "did you mean `sourceFiles`?".to_owned(),
                    // Other tools keep their settings under this prefix.
                    _ if key.starts_with("x:") => return,
                    _ => "remove it unless another tool reads it".to_owned(),
                }
            }
        };
        self.warn(at, format!("dub ignores the unknown setting `{key}`"), help);
    }

    /// Warns of an attribute that dub ignores on a block's first line.
    pub fn unknown_attribute(&self, name: &str, at: &Option<Position>, level: Level) {
        let help = match (name, level) {
            ("platform" | "platforms", Level::Configuration) => {
                "write `platforms \"…\"` inside the block".to_owned()
            }
            ("platform", _) => configuration_help("…"),
            ("default", Level::Dependency) => "it needs `optional=true`".to_owned(),
            ("repository", Level::Dependency) => "`path` overrides it".to_owned(),
            (_, Level::Dependency) => suggest(name, level.fields().iter().copied()),
            _ => "remove it".to_owned(),
        };
        self.warn(at, format!("dub ignores the attribute `{name}` here"), help);
    }

    /// Warns if a platform suffix can never match.
    pub fn platform(&self, suffix: &str, at: &Option<Position>) {
        let parts = || suffix.strip_prefix('-').unwrap_or(suffix).split('-');
        if suffix.is_empty() || self.is_full() || is_platform(parts()) {
            return;
        }
        let mut words: Vec<_> = parts().flat_map(|part| platform_word(part).split('-')).collect();
        words.sort_by_key(|word| word_kind(word));
        let help = if is_platform(words.iter().copied()) {
            format!("did you mean `{}`?", words.join("-"))
        } else {
            "a platform is SYSTEM-ARCHITECTURE-COMPILER, each optional: `linux-x86_64-ldc`"
                .to_owned()
        };
        self.warn(at, format!("the unknown platform `{suffix}` never matches"), help);
    }
}

/// Advice for a setting that was given a platform but takes none.
pub fn configuration_help(platform: &str) -> String {
    format!("to limit it, move it into a configuration whose `platforms` is \"{platform}\"")
}

/// The place that a word has in a suffix: 0 for a system, 1 for an architecture and 2 for a
/// compiler.
fn word_kind(word: &str) -> Option<usize> {
    [SYSTEMS, ARCHITECTURES, COMPILERS].iter().position(|all| all.split(' ').any(|w| w == word))
}

/// Whether the words are a system, an architecture and a compiler, each optional, in that order.
fn is_platform<'a>(words: impl Iterator<Item = &'a str>) -> bool {
    let mut previous = None;
    for word in words {
        // An unknown word has no kind, which is less than every kind.
        let kind = word_kind(word);
        if kind <= previous {
            return false;
        }
        previous = kind;
    }
    true
}

/// What dub calls the platform that `word` probably means.
fn platform_word(word: &str) -> &str {
    let alias = PLATFORM_ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(word));
    let known = [SYSTEMS, ARCHITECTURES, COMPILERS].into_iter().flat_map(|all| all.split(' '));
    alias.map(|(_, words)| *words).or_else(|| nearest(word, known)).unwrap_or(word)
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let reach = (word.len() / 3).clamp(1, 4);
    let candidates = candidates.filter(|name| name.len().abs_diff(word.len()) <= reach);
    let scored = candidates.map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name));
    let best =
        scored.filter(|(distance, _)| *distance <= reach).min_by_key(|(distance, _)| *distance);
    best.map(|(_, name)| name)
}

/// Help for a word that is not one of a few choices.
pub fn suggest<'a>(word: &str, choices: impl Iterator<Item = &'a str> + Clone) -> String {
    match nearest(word, choices.clone()) {
        Some(choice) if choice == word => "only the first one counts".to_owned(),
        Some(choice) => format!("did you mean `{choice}`?"),
        None => format!("the choices are {}", choices.collect::<Vec<_>>().join(", ")),
    }
}
