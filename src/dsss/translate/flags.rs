//! Translates the flags of rebuild, the build tool behind DSSS, into portable settings.
//!
//! `migrations/flags.json` says what each flag becomes. This module matches the rules, checks the
//! value that a rule captured, and reports what became of each flag.

use super::draft::Draft;
use crate::dsss::evaluate::{Context, Step};
use crate::dsss::paths;
use crate::dsss::read::{Value, is_name};
use crate::dsss::rules::{self, FLAGS, FlagRule};
use crate::dsss::status::Status;
use crate::recipe::Key;

/// Returns the settings from a section's `buildflags`, and those for each of `BUILD_TYPES`.
pub fn of_step(cx: &Context, step: &Step) -> (Draft, [Option<Draft>; 2]) {
    let mut build = Draft::default();
    build.add(Key::ImportPaths, &step.dir, None);
    for value in step.inherited.iter().chain(step.section.get("buildflags")) {
        build.extend(&translate(cx, &step.dir, value).entries);
    }
    let build_type = |key| {
        let value = step.section.get(key)?;
        cx.reporter.translated(value, "a build type");
        let mut draft = translate(cx, &step.dir, value);
        draft.remove(|entry| entry.key == Key::TargetType);
        Some(draft)
    };
    (build, ["debugflags", "releaseflags"].map(build_type))
}

fn translate(cx: &Context, dir: &str, value: &Value) -> Draft {
    let mut flags = value.flags();
    for flag in &mut flags {
        // -C and -K pass what follows to the compiler.
        if flag.text.starts_with("-C-") || flag.text.starts_with("-K-") {
            flag.text.drain(..2);
        }
    }
    let mut translator = FlagTranslator { cx, dir, draft: Draft::default() };
    let mut rest = flags.as_slice();
    while !rest.is_empty() {
        rest = &rest[translator.next(rest)..];
    }
    translator.draft
}

/// Translates the flags of one setting.
struct FlagTranslator<'a> {
    cx: &'a Context<'a>,
    /// The folder at which the flags' paths start.
    dir: &'a str,
    draft: Draft,
}

impl FlagTranslator<'_> {
    /// Translates the first flag, and returns how many words it has.
    fn next(&mut self, flags: &[Value]) -> usize {
        let first = &flags[0];
        let pair = flags.get(1).map(|second| format!("{} {}", first.text, second.text));
        for rule in FLAGS.iter() {
            let text = if rule.words() == 2 { pair.as_ref() } else { Some(&first.text) };
            let Some(text) = text else { continue };
            let Some(capture) = rule.capture(text) else { continue };
            // A rule such as `*.o` is for files, and not for options that end like one.
            if rule.flag.starts_with('*') && text.starts_with(['-', '@']) {
                continue;
            }
            let (status, outcome) = self.apply(rule, capture, first);
            for word in &flags[..rule.words()] {
                self.cx.reporter.note(word.origin(), status, format!("{text}: {outcome}"));
            }
            return rule.words();
        }
        self.unknown(first);
        1
    }

    /// Deals with a flag that no rule matches.
    fn unknown(&mut self, flag: &Value) {
        let outcome = if flag.text.starts_with('-') && !flag.text.contains(['$', '`']) {
            if self.cx.scenario.is("dmd") {
                self.draft.add(Key::Dflags, &flag.text, flag.origin());
            }
            "no portable setting is known, so it is kept in dflags for DMD alone; add what it is \
             called in LDC and GDC, or remove it"
        } else {
            COMPUTED
        };
        self.cx.reporter.manual(flag, format!("{}: {outcome}", flag.text));
    }

    /// Adds the setting of a rule, and returns what the report should say. `capture` is the text
    /// that the rule's `*` matched.
    fn apply(&mut self, rule: &FlagRule, capture: &str, flag: &Value) -> (Status, String) {
        let Some(key) = rule.setting else {
            return (rule.status, rule.note.clone().unwrap_or_default());
        };
        if let Some((status, reason)) = objection(rule, key, capture) {
            return (status, reason.to_owned());
        }
        let values = self.values(rule, key, capture);
        if rule.only.is_empty() || self.cx.scenario.is_any(&rule.only) {
            for value in &values {
                self.draft.add(key, value, flag.origin());
            }
        }
        let mut outcome = format!("{} \"{}\"", key.setting().sdl, values.join("\" \""));
        if !rule.only.is_empty() {
            outcome += &format!(", only for {}", rule.only.join(" and "));
        }
        if let Some(doubt) = values.first().and_then(|value| self.doubt(key, value)) {
            return (Status::Manual, format!("{outcome}; {doubt}"));
        }
        match &rule.note {
            Some(note) => (rule.status, format!("{outcome}; {note}")),
            None => (rule.status, outcome),
        }
    }

    /// The values of the rule's setting, with the captured text in place of `*`.
    fn values(&self, rule: &FlagRule, key: Key, capture: &str) -> Vec<String> {
        let is_linker_input =
            !capture.starts_with('-') && (capture.ends_with(".a") || capture.ends_with(".o"));
        let captures: Vec<String> = match key {
            // The arguments of pkg-config.
            Key::Libs if rule.flag.starts_with('`') => {
                let names = capture.split_whitespace().filter(|word| !word.starts_with('-'));
                names.map(str::to_owned).collect()
            }
            Key::ImportPaths | Key::StringImportPaths => {
                capture.split([';', ':']).map(|path| paths::join(self.dir, path)).collect()
            }
            Key::Lflags if rule.path || is_linker_input => vec![self.linker_path(capture)],
            _ if rule.path => vec![paths::join(self.dir, capture)],
            _ => vec![capture.to_owned()],
        };
        let mut values = Vec::new();
        for capture in &captures {
            values.extend(rule.values.iter().map(|value| value.replace('*', capture)));
        }
        values
    }

    fn linker_path(&self, path: &str) -> String {
        for_linker(&paths::join(self.dir, path))
    }

    /// Advice about a value that goes into the recipe but may not work there.
    fn doubt(&self, key: Key, value: &str) -> Option<&'static str> {
        match key {
            Key::ImportPaths if paths::is_absolute(value) => {
                Some("nothing outside the project is compiled, so make what it holds a dependency")
            }
            Key::ImportPaths if !self.cx.tree.is_dir(value) => {
                Some("the folder is missing: unless a hook makes it, restore it and migrate again")
            }
            Key::SourceFiles if value.ends_with(".lib") || value.ends_with(".obj") => {
                Some("rebuild it as COFF if it was made for OPTLINK")
            }
            _ => None,
        }
    }
}

/// The reason why a flag with this captured text cannot go into a recipe, if there is one.
fn objection(rule: &FlagRule, key: Key, capture: &str) -> Option<(Status, &'static str)> {
    let is_identifier =
        capture.chars().all(is_name) && !capture.starts_with(|c: char| c.is_ascii_digit());
    let has_drive_letter = capture.as_bytes().get(1) == Some(&b':');
    if capture.contains("PREFIX") && capture.contains('$') {
        Some((Status::Manual, "make what was installed there a dependency"))
    } else if capture.contains(['$', '`']) {
        Some((Status::Manual, COMPUTED))
    } else if capture.is_empty() && rule.flag.contains('*') {
        Some((Status::Obsolete, "it has no value"))
    } else if key == Key::Versions && rules::is_reserved(capture) {
        Some((Status::Obsolete, "today's compilers set it themselves, and refuse the flag"))
    } else if matches!(key, Key::Versions | Key::DebugVersions) && !is_identifier {
        Some((Status::Manual, "D takes only identifiers here; use one in the sources too"))
    } else if rule.path && has_drive_letter {
        Some((Status::Manual, "this is one machine's path; make what it held a dependency"))
    } else {
        None
    }
}

const COMPUTED: &str =
    "left out, since a recipe cannot compute flags; add the settings it stood for";

/// Spells a path for `lflags`. DUB passes those on unchanged, so a relative path would start at
/// whichever folder DUB was run in.
pub fn for_linker(path: &str) -> String {
    let path = path.replace('$', "$$");
    match path.as_str() {
        "." => "$PACKAGE_DIR".to_owned(),
        _ if paths::is_absolute(&path) => path,
        _ => format!("$PACKAGE_DIR/{path}"),
    }
}
