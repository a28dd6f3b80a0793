//! rebuild's flags to portable settings, by `migrations/flags.json`.

use super::report::Status;
use super::rules::{self, FLAGS, FlagRule};
use super::steps::Step;
use super::unit::Draft;
use super::value::Value;
use super::{Context, paths};
use crate::recipe::Key;

/// A section's `buildflags`, and its flags for each of `BUILD_TYPES`.
pub fn of_step(cx: &Context, step: &Step) -> (Draft, [Option<Draft>; 2]) {
    let mut build = Draft::default();
    build.add(Key::ImportPaths, &step.dir, None);
    for value in step.inherited.iter().chain(step.section.get("buildflags")) {
        build.extend(&translate(cx, &step.dir, value).entries);
    }
    let build_type = |key| {
        let value = step.section.get(key)?;
        cx.ledger.translated(value, "a build type");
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
    let mut translator = Translator { cx, dir, draft: Draft::default() };
    let mut rest = flags.as_slice();
    while !rest.is_empty() {
        rest = &rest[translator.next(rest)..];
    }
    translator.draft
}

struct Translator<'a> {
    cx: &'a Context<'a>,
    dir: &'a str,
    draft: Draft,
}

impl Translator<'_> {
    /// Translates the first flag, and returns how many words it has.
    fn next(&mut self, flags: &[Value]) -> usize {
        let first = &flags[0];
        let pair = flags.get(1).map(|second| format!("{} {}", first.text, second.text));
        for rule in FLAGS.iter() {
            let text = if rule.words() == 2 { pair.as_ref() } else { Some(&first.text) };
            let Some((text, capture)) = text.and_then(|text| Some((text, rule.capture(text)?)))
            else {
                continue;
            };
            if rule.flag.starts_with('*') && text.starts_with(['-', '@']) {
                continue;
            }
            let (status, outcome) = self.apply(rule, capture, first);
            for word in &flags[..rule.words()] {
                self.cx.ledger.note(word.origin(), status, format!("{text}: {outcome}"));
            }
            return rule.words();
        }
        let outcome = if first.text.starts_with('-') && !first.text.contains(['$', '`']) {
            if self.cx.world.is("dmd") {
                self.draft.add(Key::Dflags, &first.text, first.origin());
            }
            "no portable setting is known, so it is kept in dflags for DMD alone; add what it is \
             called in LDC and GDC, or remove it"
        } else {
            COMPUTED
        };
        self.cx.ledger.manual(first, format!("{}: {outcome}", first.text));
        1
    }

    fn apply(&mut self, rule: &FlagRule, capture: &str, flag: &Value) -> (Status, String) {
        let Some(key) = rule.setting else {
            return (rule.status, rule.note.clone().unwrap_or_default());
        };
        let values = match self.values(rule, key, capture) {
            Ok(values) => values,
            Err((status, reason)) => return (status, reason.to_owned()),
        };
        if rule.only.is_empty() || self.cx.world.is_any(&rule.only) {
            values.iter().for_each(|value| self.draft.add(key, value, flag.origin()));
        }
        let mut outcome = format!("{} \"{}\"", key.setting().sdl, values.join("\" \""));
        if !rule.only.is_empty() {
            outcome += &format!(", only for {}", rule.only.join(" and "));
        }
        let doubt = values.first().and_then(|value| self.doubt(key, value));
        match doubt.or(rule.note.as_deref()) {
            Some(note) => {
                (if doubt.is_some() { Status::Manual } else { rule.status }, outcome + "; " + note)
            }
            None => (rule.status, outcome),
        }
    }

    fn values(
        &self,
        rule: &FlagRule,
        key: Key,
        capture: &str,
    ) -> Result<Vec<String>, (Status, &'static str)> {
        let is_identifier = capture.chars().all(super::syntax::is_name);
        if capture.contains("PREFIX") && capture.contains('$') {
            return Err((Status::Manual, "make what was installed there a dependency"));
        } else if capture.contains(['$', '`']) {
            return Err((Status::Manual, COMPUTED));
        } else if capture.is_empty() && rule.flag.contains('*') {
            return Err((Status::Obsolete, "it has no value"));
        } else if key == Key::Versions && rules::is_reserved(capture) {
            return Err((
                Status::Obsolete,
                "today's compilers set it themselves, and refuse the flag",
            ));
        } else if matches!(key, Key::Versions | Key::DebugVersions)
            && (!is_identifier || capture.starts_with(|c: char| c.is_ascii_digit()))
        {
            return Err((
                Status::Manual,
                "D takes only identifiers here; use one in the sources too",
            ));
        } else if rule.path && capture.as_bytes().get(1) == Some(&b':') {
            return Err((
                Status::Manual,
                "this is one machine's path; make what it held a dependency",
            ));
        }
        let captures: Vec<String> = match key {
            Key::Libs if rule.flag.starts_with('`') => {
                let names = capture.split_whitespace().filter(|word| !word.starts_with('-'));
                names.map(str::to_owned).collect()
            }
            Key::ImportPaths | Key::StringImportPaths => {
                capture.split([';', ':']).map(|path| paths::join(self.dir, path)).collect()
            }
            Key::Lflags if rule.path => vec![self.linker_path(capture)],
            Key::Lflags if capture.ends_with(".a") || capture.ends_with(".o") => {
                vec![if capture.starts_with('-') {
                    capture.into()
                } else {
                    self.linker_path(capture)
                }]
            }
            _ if rule.path => vec![paths::join(self.dir, capture)],
            _ => vec![capture.to_owned()],
        };
        let fill = |capture| rule.values.iter().map(move |value| value.replace('*', capture));
        Ok(captures.iter().map(String::as_str).flat_map(fill).collect())
    }

    fn linker_path(&self, path: &str) -> String {
        for_linker(&paths::join(self.dir, path))
    }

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

const COMPUTED: &str =
    "left out, since a recipe cannot compute flags; add the settings it stood for";

/// DUB passes linker flags as they are, from whichever folder it was started in.
pub fn for_linker(path: &str) -> String {
    let path = path.replace('$', "$$");
    match path.as_str() {
        "." => "$PACKAGE_DIR".to_owned(),
        _ if paths::is_absolute(&path) => path,
        _ => format!("$PACKAGE_DIR/{path}"),
    }
}
