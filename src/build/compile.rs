//! Compiling and linking: the steps, their keys, and finding out what they read.

use super::goal::{Made, Maker};
use super::step::{Ran, Step};
use crate::diagnostic::{Error, IoContext, Result};
use crate::exec::facts::{Fact, Facts};
use crate::exec::launcher::{Finished, Job, Mount};
use crate::exec::lock;
use crate::exec::store::{self, Content, Outputs, Product};
use crate::plan::Target;
use crate::plan::commands::{Commands, INPUT_LIST, Invocation, SIDE_FILES};
use crate::plan::disk::{Kind, Wanted};
use crate::plan::layout::{self, Role, STEP, STEP_IN, STEP_OUT};
use crate::plan::placement::{path_words, toolchain_path};
use crate::recipe::Key;
use crate::toolchain::BuildOption;
use crate::{files, hash};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::Mutex;

/// Longer command lines go through a file; Windows takes 32,767 characters.
const LONGEST_COMMAND: usize = 30_000;

impl Maker<'_> {
    fn commands<'c>(&'c self, target: &'c Target) -> Commands<'c> {
        Commands { toolchain: self.toolchain(), settings: &target.settings, cwd: &self.goal.cwd }
    }

    pub fn compile(&self, target: &Target, rank: usize) -> Result<Outputs> {
        let (session, settings, commands) = (self.session, &target.settings, self.commands(target));
        let is_c = |file: &str| [".c", ".i", ".h"].iter().any(|ending| file.ends_with(ending));
        let has_c =
            commands.sources().any(is_c) || settings.get(Key::CImportPaths).next().is_some();
        let libraries = if has_c && self.toolchain().preprocesses_c() {
            self.libraries(settings)?
        } else {
            Default::default()
        };
        let invocation = commands.compile(&libraries);
        let search = self.search_paths(target);
        let mut declared: Vec<_> = commands.sources().map(str::to_owned).collect();
        declared.extend(self.extra_dependencies(target));
        let mut step = self.step(
            target,
            &invocation,
            &declared,
            search.iter().map(|(dir, _)| dir.as_str()),
            settings.dflags.iter(),
        );
        let volatile = search.iter().filter(|(dir, _)| {
            session.disk().is_volatile(dir) && !crate::os::is_system(dir.as_ref())
        });
        let names: String =
            volatile.map(|(dir, wanted)| session.disk().names_digest(dir, *wanted)).collect();
        step.key.insert("the list of files in its import paths".to_owned(), hash::of_bytes(names));
        // The list of inputs leaves out what the C preprocessor reads.
        step.job.trace = has_c || !commands.lists_inputs();
        let member = &self.project.graph.members[target.member];
        let subject = [Some(member.name.as_str()), member.version.as_deref()]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(" ");
        (step.name, step.status, step.rank) =
            (format!("compile {}", member.name), ("Compiling", subject), Some(rank));

        let (product, ran) = self.cached(&step, |dir| {
            let (finished, mut product) = self.invoke(&step, &invocation, dir)?;
            product.messages = text(&finished.stdout) + &text(&finished.stderr);
            self.check(&step, &finished, &product.messages)?;
            let listed =
                std::fs::read(dir.join(INPUT_LIST)).ok().map(|list| prerequisites(&text(&list)));
            let read: Vec<_> =
                listed.iter().flatten().map(|file| self.seen_by_step(file)).collect();
            let complete = finished.accesses.is_some()
                || (listed.is_some()
                    && !read.iter().any(|file| is_c(file) && !file.ends_with(".i")));
            product.facts.extend(self.read_facts(read.iter().chain(&declared)));
            product.facts.extend(self.hiding_places(&step.job, &read, &search));
            Ok(Ran { product, complete })
        })?;
        if ran || !member.vendored {
            session.ui.relay(&session.messages_for_user(&product.messages, &self.goal.cwd));
        }
        self.note_read(&product.facts, false);
        Ok(product.outputs)
    }

    /// The folders in which the compiler looks for modules and string imports.
    fn search_paths(&self, Target { settings, .. }: &Target) -> Vec<(String, Wanted)> {
        let of_settings = [
            (Key::ImportPaths, Wanted::Code),
            (Key::CImportPaths, Wanted::Code),
            (Key::StringImportPaths, Wanted::All),
        ];
        let of_settings = of_settings
            .into_iter()
            .flat_map(|(key, wanted)| settings.get(key).map(move |dir| (dir.to_owned(), wanted)));
        let of_flags = settings.dflags.iter().filter_map(|flag| {
            let (dir, wanted) = flag
                .strip_prefix("-I")
                .map(|dir| (dir, Wanted::Code))
                .or(flag.strip_prefix("-J").map(|dir| (dir, Wanted::All)))?;
            Some((layout::join(&self.goal.cwd, dir.trim_start_matches('=')), wanted))
                .filter(|_| !dir.is_empty())
        });
        of_settings.chain(of_flags).collect()
    }

    fn extra_dependencies(&self, target: &Target) -> Vec<String> {
        let disk = self.session.disk();
        let files =
            target.settings.get(Key::ExtraDependencyFiles).flat_map(|path| match disk.kind(path) {
                Kind::Folder => disk.files(path, Wanted::All),
                Kind::Absent if crate::plan::glob::is_pattern(path) => self.project.matching(path),
                _ => vec![path.to_owned()],
            });
        files.collect()
    }

    /// A step that runs the compiler and sees `declared`, `folders` and the paths among `flags`.
    fn step<'p>(
        &self,
        target: &Target,
        invocation: &Invocation,
        declared: &[String],
        folders: impl Iterator<Item = &'p str>,
        flags: impl Iterator<Item = &'p String>,
    ) -> Step {
        let (session, cwd) = (self.session, &self.goal.cwd);
        let disk = session.disk();
        let words = flags.flat_map(|flag| path_words(flag)).map(|word| layout::join(cwd, word));
        let written = |path: &String| invocation.side_files.contains(path);
        let named: Vec<_> = words
            .filter(|path| !written(path))
            .map(|path| (disk.kind(&path), path))
            .filter(|(kind, _)| *kind != Kind::Absent)
            .collect();
        let named_files =
            named.iter().filter(|(kind, _)| *kind == Kind::File).map(|(_, path)| path);
        let inputs: Vec<_> = declared.iter().chain(named_files).collect();
        inputs.iter().for_each(|path| disk.expose(path));
        let key = self
            .read_facts(inputs.into_iter())
            .into_iter()
            .map(|(path, fact)| (path, format!("{fact:?}")))
            .collect();

        let own = std::iter::once(&target.member)
            .chain(&target.embedded)
            .map(|&index| self.project.graph.members[index].dir.as_str());
        let folders: Vec<_> = folders.map(str::to_owned).collect();
        let paths = declared
            .iter()
            .chain(named.iter().map(|(_, path)| path))
            .chain(&folders)
            .map(String::as_str);
        let mounts = session.mounts_for(paths.chain(own));
        let toolchain = self.toolchain();
        let mut environment = session.environment();
        environment
            .extend(target.settings.environment(&[Key::Environments, Key::BuildEnvironments]));
        let map =
            |mount: &Mount| toolchain.dialect.map_path(&mount.host.to_string_lossy(), &mount.seen);
        let job = Job {
            command: std::iter::once(toolchain_path(toolchain, &toolchain.program))
                .chain(invocation.arguments.clone())
                .collect(),
            verbatim: match toolchain.maps_paths && !session.launcher.is_sandboxed() {
                true => mounts
                    .iter()
                    .chain([&Mount::new(cwd, session.layout().host(cwd), false)])
                    .map(map)
                    .collect(),
                false => Vec::new(),
            },
            environment,
            cwd: cwd.clone(),
            mounts,
            trace: false,
        };
        Step { name: String::new(), status: Default::default(), rank: None, job, key }
    }

    fn invoke(
        &self,
        step: &Step,
        invocation: &Invocation,
        dir: &Path,
    ) -> Result<(Finished, Product)> {
        let session = self.session;
        let outputs = invocation
            .side_files
            .iter()
            .map(|file| format!("{SIDE_FILES}{file}"))
            .chain(invocation.output.clone());
        for output in outputs.map(|file| dir.join("out").join(file)) {
            std::fs::create_dir_all(output.parent().unwrap_or(dir)).writing(&output)?;
        }
        let mut job = step.job.clone();
        if job.command.iter().map(String::len).sum::<usize>() > LONGEST_COMMAND {
            let arguments = job.command.split_off(1);
            let placed = Job {
                mounts: [job.mounts.clone(), vec![Mount::new(STEP, dir, true)]].concat(),
                ..Job::default()
            };
            let line = |argument: &String| match session.launcher.is_sandboxed() {
                true => self.toolchain().dialect.quote(argument),
                false => {
                    self.toolchain().dialect.quote(&placed.for_host(session.layout(), argument))
                }
            };
            files::write(&dir.join("arguments"), arguments.iter().map(line).collect::<String>())?;
            job.command.push(format!("@{STEP}/arguments"));
        }
        session.launch_in(&job, dir)
    }

    fn check(&self, step: &Step, finished: &Finished, messages: &str) -> Result<()> {
        if finished.code == 0 {
            return Ok(());
        }
        let messages =
            messages.replace(&format!("{STEP_IN}/"), "").replace(&format!("{STEP_OUT}/"), "");
        self.session.ui.relay(&self.session.messages_for_user(&messages, &self.goal.cwd));
        let error = Error::failed(format!(
            "cannot {}: the compiler ended with status {}",
            step.name, finished.code
        ));
        Err(if finished.code == 137 {
            error.help("it was killed, which a lack of memory can cause; try -j1")
        } else {
            error
        })
    }

    /// The seen path for one that a compiler or a linker printed.
    fn seen_by_step(&self, printed: &str) -> String {
        self.session.layout().resolve(&self.goal.cwd, printed)
    }

    /// The hashes of those paths that the key does not already fix.
    fn read_facts<'p>(&self, paths: impl Iterator<Item = &'p String>) -> Facts {
        let session = self.session;
        let own = |path: &str| {
            layout::is_within(path, STEP) || Path::new(path).starts_with(session.scratch.dir())
        };
        let volatile = paths.filter(|path| !own(path) && session.disk().is_volatile(path));
        volatile.map(|path| (path.clone(), session.witness.read(path))).collect()
    }

    /// Compilers look for a module in the working directory before any import path.
    fn hiding_places(&self, job: &Job, read: &[String], search: &[(String, Wanted)]) -> Facts {
        let witness = &self.session.witness;
        if !job.mounts.iter().any(|mount| layout::is_within(&job.cwd, &mount.seen))
            || !witness.disk.is_volatile(&job.cwd)
        {
            return Facts::new();
        }
        let folders: BTreeSet<_> = search.iter().map(|(dir, _)| dir.as_str()).collect();
        let modules = read.iter().filter_map(|file| {
            let dir = std::iter::successors(layout::parent(file), |dir| layout::parent(dir))
                .find(|dir| folders.contains(dir))?;
            let stem = layout::shortened(file, dir).rsplit_once('.')?.0;
            Some(stem.strip_suffix("/package").unwrap_or(stem))
        });
        let places = modules.flat_map(|module| {
            [".d", ".di", "/package.d"].map(|ending| format!("{}/{module}{ending}", job.cwd))
        });
        places
            .filter(|place| witness.probe(place) == Fact::Absent)
            .map(|place| (place, Fact::Absent))
            .collect()
    }

    fn note_read(&self, facts: &Facts, linked: bool) {
        if self.goal.caller.is_some() {
            return;
        }
        let mut journal = lock(&self.session.journal);
        for (path, fact) in facts {
            if let Fact::Content(hash) = fact {
                journal.read.insert(path.clone(), hash.clone());
                journal.linked.extend(linked.then(|| path.clone()));
            }
        }
    }
}

impl Made<'_> {
    /// Links a compiled target if it needs that. `products` holds the latest outputs of each target.
    pub fn finish(
        &self,
        target: &Target,
        products: &Mutex<HashMap<usize, Outputs>>,
        rank: usize,
    ) -> Result<Outputs> {
        let (maker, settings) = (&self.maker, &target.settings);
        let outputs_of = |index: usize| lock(products).get(&index).cloned().unwrap_or_default();
        let (side_files, objects): (Outputs, Outputs) =
            outputs_of(target.member).into_iter().partition(|(name, _)| is_side_file(name));
        if !settings.target_type.is_linked() || settings.has(BuildOption::SyntaxOnly) {
            return Ok(outputs_of(target.member));
        }
        let name_of = |index: usize| &maker.project.graph.members[index].name;
        let mut below = Vec::new();
        for &index in &target.linked {
            let files = outputs_of(index)
                .into_iter()
                .filter(|(name, _)| !is_side_file(name) && maker.toolchain().is_linker_file(name));
            below.extend(files.map(|(name, content)| {
                (format!("{}/{name}", name_of(index).replace(':', "+")), content)
            }));
        }
        let (commands, libraries) = (maker.commands(target), maker.libraries(settings)?);
        let names = |files: &mut dyn Iterator<Item = &String>| files.cloned().collect::<Vec<_>>();
        let invocation = commands.link(
            &names(&mut objects.keys()),
            &names(&mut below.iter().map(|(name, _)| name)),
            &libraries,
        );
        let mut declared: Vec<_> = commands.linker_files().map(str::to_owned).collect();
        declared.extend(maker.extra_dependencies(target));
        let flags = settings.lflags.iter().chain(settings.dflags.iter()).chain(&libraries.lflags);
        let mut step = maker.step(target, &invocation, &declared, std::iter::empty(), flags);
        let staged: Vec<_> = objects
            .into_iter()
            .chain(below)
            .filter_map(|(name, content)| match content {
                Content::File { hash, .. } => Some((name, hash)),
                _ => None,
            })
            .collect();
        step.key.extend(staged.iter().cloned().collect::<store::Key>());
        step.name = format!("link {}", name_of(target.member));
        (step.status, step.rank) =
            (("Linking", invocation.output.clone().unwrap_or_default()), Some(rank));

        let (mut product, _) = maker.cached(&step, |dir| {
            for (name, hash) in &staged {
                maker.session.store.stage(hash, &dir.join("in").join(name))?;
            }
            let (finished, mut product) = maker.invoke(&step, &invocation, dir)?;
            let (read, said) = self.split_link_trace(&text(&finished.stdout));
            product.messages = said + &text(&finished.stderr);
            maker.check(&step, &finished, &product.messages)?;
            // A traced link has also read its own programs, which are no libraries.
            product.facts = maker.read_facts(read.iter().chain(&declared));
            product.facts.extend(self.library_hiding_places(&invocation.arguments, &read));
            Ok(Ran { product, complete: commands.linker_lists_inputs() })
        })?;
        maker
            .session
            .ui
            .relay(&maker.session.messages_for_user(&product.messages, &maker.goal.cwd));
        maker.note_read(&product.facts, true);
        product.outputs.extend(side_files);
        Ok(product.outputs)
    }

    /// The files that `-t` made the linker name, and the rest of what it printed.
    fn split_link_trace(&self, printed: &str) -> (Vec<String>, String) {
        let (mut read, mut said) = (Vec::new(), String::new());
        for line in printed.lines() {
            // Linkers write `file`, `file(member)`, `(file)member` or `-lname (file)`.
            let mut paths = std::iter::once(line)
                .chain(line.split(['(', ')']))
                .map(|part| self.maker.seen_by_step(part.trim()));
            let is_input = |path: &String| {
                layout::is_within(path, STEP)
                    || path.starts_with("/tmp/cc")
                    || self.maker.session.layout().host(path).is_file()
            };
            match paths.find(is_input) {
                Some(path) => read.extend(Some(path).filter(|path| !path.starts_with("/tmp/cc"))),
                None if line.contains(": mode ") => {}
                None => said += &format!("{line}\n"),
            }
        }
        (read, said)
    }

    /// Where a library would be found in preference to the one that was linked.
    fn library_hiding_places(&self, arguments: &[String], read: &[String]) -> Facts {
        let (session, cwd) = (self.maker.session, &self.maker.goal.cwd);
        let named = arguments
            .iter()
            .filter(|argument| argument.starts_with("-L"))
            .flat_map(|argument| path_words(argument));
        let named = named.map(|dir| layout::join(cwd, dir)).chain(["/usr/local/lib".to_owned()]);
        let is_toolchain = |dir: &str| {
            session.layout().region(dir).is_some_and(|region| region.role == Role::Toolchain)
        };
        let folders: BTreeSet<_> = named
            .filter(|dir| !is_toolchain(dir) && session.disk().kind(dir) == Kind::Folder)
            .collect();
        let mut places = BTreeSet::new();
        for library in read.iter().filter(|file| !layout::is_within(file, STEP)) {
            let Some(stem) = library.strip_suffix(".a").or(library.strip_suffix(".so")) else {
                continue;
            };
            let name = layout::file_name(stem);
            places.extend(
                folders
                    .iter()
                    .flat_map(|dir| [format!("{dir}/{name}.so"), format!("{dir}/{name}.a")]),
            );
            places.insert(format!("{stem}.so"));
        }
        let absent = places.into_iter().filter(|place| {
            session.disk().is_volatile(place) && session.witness.probe(place) == Fact::Absent
        });
        absent.map(|place| (place, Fact::Absent)).collect()
    }
}

pub fn is_side_file(output: &str) -> bool {
    output.strip_prefix(SIDE_FILES).is_some_and(|rest| rest.starts_with(layout::TOP))
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// The files after the colon of a rule for make.
fn prerequisites(rule: &str) -> Vec<String> {
    let list = rule
        .split_once(": ")
        .map_or("", |(_, list)| list)
        .replace("\\\r\n", " ")
        .replace("\\\n", " ");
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
