//! Links a target, and finds out which libraries the linker read.

use super::goal::Maker;
use super::step::{Ran, Step};
use crate::diagnostic::{Diagnostic, Result};
use crate::exec::facts::Facts;
use crate::exec::store::{Content, Outputs};
use crate::plan::Target;
use crate::plan::commands::is_side_file;
use crate::plan::disk::Kind;
use crate::plan::layout::{self, STEP};
use crate::plan::placement::flag_paths;
use crate::recipe::Key;
use std::collections::{BTreeSet, HashMap};

/// The latest outputs of each target.
pub type Products = HashMap<usize, Outputs>;

/// Files from earlier steps, each with its name in the step's input folder and its hash.
type Staged = Vec<(String, String)>;

impl Maker<'_> {
    /// Returns the linked file, with the side files of the target's compilation.
    pub fn link(&self, target: &Target, products: &Products, rank: usize) -> Result<Outputs> {
        let (settings, commands) = (&target.settings, self.commands(target));
        let own = self.staged(target.member, products);
        let below: Staged =
            target.linked.iter().flat_map(|&index| self.staged(index, products)).collect();
        let names = |files: &Staged| files.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>();
        let libraries = self.libraries(settings)?;
        let invocation = commands.link(&names(&own), &names(&below), &libraries);
        let flags = settings.lflags.iter().chain(settings.dflags.iter()).chain(&libraries.lflags);
        let inputs = self.inputs(target, &invocation, commands.linker_files(), flags);
        let staged = [own, below].concat();
        self.warn_of_fixed_rpath(target);

        let step = Step {
            name: format!("link {}", self.project.graph.members[target.member].name),
            status: invocation.output.clone().map(|file| ("Linking", file)),
            rank: Some(rank),
            job: self.compiler_job(target, &invocation, &inputs),
            key: self.key_of(&inputs).into_iter().chain(staged.clone()).collect(),
        };
        let (product, _) = self.cached(&step, |dir| {
            for (name, hash) in &staged {
                self.session.store.stage(hash, &dir.join("in").join(name))?;
            }
            let (finished, mut product) = self.invoke(&step, &invocation, dir)?;
            let (read, said) = self.split_trace(&String::from_utf8_lossy(&finished.stdout));
            product.messages = said + &String::from_utf8_lossy(&finished.stderr);
            self.check(&step, &finished, &product.messages)?;
            // These replace the facts of a trace, which would count the linker's own files as libraries.
            product.facts = self.read_facts(&[read.as_slice(), &inputs.files].concat());
            product.facts.extend(self.preferred_places(&invocation.arguments, &read));
            Ok(Ran { product, complete: commands.linker_lists_inputs() })
        })?;
        self.show(&product.messages);
        self.note_read(&product.facts, true);
        let compiled = products.get(&target.member).into_iter().flatten();
        let side_files = compiled
            .filter(|(name, _)| is_side_file(name))
            .map(|(name, content)| (name.clone(), content.clone()));
        Ok(side_files.chain(product.outputs).collect())
    }

    fn staged(&self, index: usize, products: &Products) -> Staged {
        let folder = self.project.graph.members[index].name.replace(':', "+");
        let outputs = products.get(&index).into_iter().flatten();
        let files = outputs.filter_map(|(name, content)| match content {
            Content::File { hash, .. }
                if !is_side_file(name) && self.toolchain().is_linker_file(name) =>
            {
                Some((format!("{folder}/{name}"), hash.clone()))
            }
            _ => None,
        });
        files.collect()
    }

    fn warn_of_fixed_rpath(&self, target: &Target) {
        if self.session.launcher.is_sandboxed() && !target.settings.fixed_rpaths().is_empty() {
            let name = &self.project.graph.members[target.member].name;
            let warning = Diagnostic::new(format!(
                "{name} will look for libraries under {}, which exists only during builds",
                layout::TOP
            ));
            let help =
                "start its rpath with `$$ORIGIN`, and put the libraries beside it with copyFiles";
            self.session
                .ui
                .warn(warning.at(self.project.position(target.member, Key::Lflags)).help(help));
        }
    }

    /// The files that `-t` made the linker name, and the rest of what it printed.
    fn split_trace(&self, printed: &str) -> (Vec<String>, String) {
        // GCC's own temporary objects are gone by now.
        let is_temporary =
            |path: &String| layout::is_within(path, STEP) || path.starts_with("/tmp/cc");
        let (mut read, mut said) = (Vec::new(), String::new());
        for line in printed.lines() {
            // Linkers write `file`, `file(member)`, `(file)member` or `-lname (file)`.
            let mut paths = std::iter::once(line)
                .chain(line.split(['(', ')']))
                .map(|part| self.seen_by_step(part.trim()));
            match paths
                .find(|path| is_temporary(path) || self.session.layout().host(path).is_file())
            {
                Some(path) if is_temporary(&path) => {}
                Some(path) => read.push(path),
                None if line.contains(": mode ") => {}
                None => said += &format!("{line}\n"),
            }
        }
        (read, said)
    }

    /// Where a library would be found in preference to the one that was linked.
    fn preferred_places(&self, arguments: &[String], read: &[String]) -> Facts {
        let named = arguments
            .iter()
            .filter(|argument| argument.starts_with("-L"))
            .flat_map(|argument| flag_paths(argument));
        let named =
            named.map(|dir| layout::join(&self.goal.cwd, dir)).chain(["/usr/local/lib".to_owned()]);
        let folders: BTreeSet<_> =
            named.filter(|dir| self.session.disk().kind(dir) == Kind::Folder).collect();
        let mut places = BTreeSet::new();
        for stem in
            read.iter().filter_map(|file| file.strip_suffix(".a").or(file.strip_suffix(".so")))
        {
            let name = layout::file_name(stem);
            places.extend(
                folders
                    .iter()
                    .flat_map(|dir| [format!("{dir}/{name}.so"), format!("{dir}/{name}.a")]),
            );
            places.insert(format!("{stem}.so"));
        }
        self.absences(places)
    }
}
