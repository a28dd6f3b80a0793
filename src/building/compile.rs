//! Compiles a target, and finds out what the compiler read.

use super::goal::Maker;
use super::step::{Ran, Step};
use crate::diagnostic::Result;
use crate::exec::facts::Facts;
use crate::exec::launcher::Job;
use crate::exec::store::Outputs;
use crate::plan::Target;
use crate::plan::commands::{INPUT_LIST, Libraries};
use crate::plan::disk::Wanted;
use crate::plan::layout;
use crate::plan::settings::BuildSettings;
use crate::recipe::Key;
use crate::{hash, os};
use std::collections::BTreeSet;

const MOST_WORDS_IN_PATH: usize = 12;

/// The folders in which the compiler looks for modules and string imports.
type SearchPaths = Vec<(String, Wanted)>;

impl Maker<'_> {
    pub fn compile(&self, target: &Target, rank: usize) -> Result<Outputs> {
        let (settings, commands) = (&target.settings, self.commands(target));
        let has_c = commands.sources().any(is_preprocessed)
            || settings.get(Key::CImportPaths).next().is_some();
        let libraries = match has_c && self.toolchain().preprocesses_c() {
            true => self.libraries(settings)?,
            false => Libraries::default(),
        };
        let invocation = commands.compile(&libraries);
        let search = self.search_paths(settings);
        let mut inputs =
            self.inputs(target, &invocation, commands.sources(), settings.dflags.iter());
        inputs.folders.extend(search.iter().map(|(dir, _)| dir.clone()));

        let mut key = self.key_of(&inputs);
        key.insert("the list of files in its import paths".to_owned(), self.names_digest(&search));
        let member = &self.project.graph.members[target.member];
        let version =
            member.version.as_ref().map_or(String::new(), |version| format!(" {version}"));
        // The compiler's list of inputs leaves out what the C preprocessor reads.
        let trace = has_c || !commands.lists_inputs();
        let step = Step {
            name: format!("compile {}", member.name),
            status: Some(("Compiling", format!("{}{version}", member.name))),
            rank: Some(rank),
            job: Job { trace, ..self.compiler_job(target, &invocation, &inputs) },
            key,
        };
        let (product, ran) = self.cached(&step, |dir| {
            let (finished, mut product) = self.invoke(&step, &invocation, dir)?;
            product.messages = finished.printed();
            self.check(&step, &finished, &product.messages)?;
            let rule = std::fs::read(dir.join(INPUT_LIST)).unwrap_or_default();
            let listed = prerequisites(&String::from_utf8_lossy(&rule));
            let read = self.listed_files(&listed).unwrap_or_default();
            let is_all_listed = !read.is_empty() && !read.iter().any(|file| is_preprocessed(file));
            product
                .facts
                .extend(self.read_facts(&read).into_iter().chain(self.read_facts(&inputs.files)));
            product.facts.extend(self.hiding_places(&step.job, &read, &search));
            Ok(Ran { product, complete: is_all_listed || finished.accesses.is_some() })
        })?;
        if ran || !member.vendored {
            self.show(&product.messages);
        }
        self.note_read(&product.facts, false);
        Ok(product.outputs)
    }

    /// The seen paths that the words of a rule stand for, if all are files. GDC does not escape
    /// spaces, so one name may have become several words.
    fn listed_files(&self, mut words: &[String]) -> Option<Vec<String>> {
        let file = |words: &[String]| {
            let seen = self.seen_by_step(&words.join(" "));
            self.session.layout().host(&seen).is_file().then_some(seen)
        };
        if let Some(files) = words.chunks(1).map(file).collect() {
            return Some(files);
        }
        let mut files = Vec::new();
        while !words.is_empty() {
            let mut counts = (1..=words.len().min(MOST_WORDS_IN_PATH)).rev();
            let (count, seen) = counts.find_map(|count| Some((count, file(&words[..count])?)))?;
            files.push(seen);
            words = &words[count..];
        }
        Some(files)
    }

    fn search_paths(&self, settings: &BuildSettings) -> SearchPaths {
        let mut paths = SearchPaths::new();
        for (key, flag, wanted) in [
            (Key::ImportPaths, "-I", Wanted::Code),
            (Key::CImportPaths, "-P-I", Wanted::Code),
            (Key::StringImportPaths, "-J", Wanted::All),
        ] {
            let in_flags = settings
                .dflags
                .iter()
                .filter_map(|own| own.strip_prefix(flag))
                .filter(|dir| !dir.is_empty());
            let in_flags =
                in_flags.map(|dir| layout::join(&self.goal.cwd, dir.trim_start_matches('=')));
            paths.extend(
                settings.get(key).map(str::to_owned).chain(in_flags).map(|dir| (dir, wanted)),
            );
        }
        paths
    }

    fn names_digest(&self, search: &SearchPaths) -> String {
        let disk = self.session.disk();
        let own =
            search.iter().filter(|(dir, _)| disk.is_volatile(dir) && !os::is_system(dir.as_ref()));
        hash::of_bytes(own.map(|(dir, wanted)| disk.names_digest(dir, *wanted)).collect::<String>())
    }

    /// Compilers look for a module in the working directory before any import path.
    fn hiding_places(&self, job: &Job, read: &[String], search: &SearchPaths) -> Facts {
        if !job.mounts.iter().any(|mount| layout::is_within(&job.cwd, &mount.seen)) {
            return Facts::new();
        }
        let folders: BTreeSet<_> = search.iter().map(|(dir, _)| dir.as_str()).collect();
        let modules = read.iter().filter_map(|file| {
            let dir = layout::ancestors(file).skip(1).find(|dir| folders.contains(dir))?;
            let stem = layout::shortened(file, dir).rsplit_once('.')?.0;
            Some(stem.strip_suffix("/package").unwrap_or(stem))
        });
        let places = |module| {
            [".d", ".di", "/package.d"].map(|ending| format!("{}/{module}{ending}", job.cwd))
        };
        self.absences(modules.flat_map(places))
    }
}

fn is_preprocessed(file: &str) -> bool {
    file.ends_with(".c") || file.ends_with(".h")
}

/// The files after the colon of a rule for make.
fn prerequisites(rule: &str) -> Vec<String> {
    let list = rule
        .split_once(": ")
        .map_or("", |(_, list)| list)
        .replace("\\\r\n", " ")
        .replace("\\\n", " ");
    // GDC adds an empty rule for each string import.
    let list = list.lines().next().unwrap_or_default();
    let mut files = vec![String::new()];
    let mut characters = list.chars().peekable();
    while let Some(c) = characters.next() {
        let escaped = characters
            .next_if(|next| (c == '\\' && " \t#:\\".contains(*next)) || (c == '$' && *next == '$'));
        match (escaped, files.last_mut()) {
            (None, _) if c.is_ascii_whitespace() => files.push(String::new()),
            (_, Some(file)) => file.push(escaped.unwrap_or(c)),
            _ => {}
        }
    }
    files.retain(|file| !file.is_empty());
    files
}

#[cfg(test)]
mod tests {
    #[test]
    fn reads_escaped_names_from_a_rule() {
        let rule = "out.o: \\\n  a\\ b.d \\\n  /x/$$y\\#.d c.d\n";
        assert_eq!(super::prerequisites(rule), ["a b.d", "/x/$y#.d", "c.d"]);
    }
}
