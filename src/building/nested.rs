//! `dub` inside a hook: the part of its command line that hooks use, served offline from the lock.

use super::Choice;
use super::calls::{Call, Reply};
use super::goal::{Caller, Goal};
use super::session::Session;
use crate::diagnostic::{Error, Result};
use crate::exec::launcher::Job;
use crate::exec::lock;
use crate::plan::disk::Kind;
use crate::plan::graph::Available;
use crate::plan::layout::{self, TOOLS};
use crate::plan::{self, DUB_VERSION};
use crate::recipe::Key;
use crate::{hash, project};
use std::sync::Arc;

/// Hooks that start builds whose hooks start builds: deeper than this, they would never end.
const DEEPEST: usize = 8;

/// Options that take a value, by their long name and their letter.
const WITH_VALUE: [(&str, &str); 17] = [
    ("build", "b"),
    ("config", "c"),
    ("arch", "a"),
    ("debug", "d"),
    ("d-version", ""),
    ("compiler", ""),
    ("override-config", ""),
    ("root", ""),
    ("recipe", ""),
    ("data", ""),
    ("build-mode", ""),
    ("registry", ""),
    ("skip-registry", ""),
    ("cache", ""),
    ("dest", ""),
    ("color", ""),
    ("main-file", ""),
];

/// Commands with nothing to do where everything is locked and vendored.
const SETTLED: [&str; 4] = ["fetch", "upgrade", "clean", "install"];

#[derive(Default)]
struct Line {
    words: Vec<String>,
    /// By long name; a switch has an empty value.
    options: Vec<(String, String)>,
    program_arguments: Vec<String>,
}

impl Line {
    fn parse(arguments: &[String]) -> Self {
        let mut line = Self::default();
        // `dub script.d ARGUMENTS`, as a `#!` line gives it.
        if let Some((script, rest)) =
            arguments.split_first().filter(|(first, _)| first.ends_with(".d"))
        {
            (line.words, line.program_arguments) = (vec![script.clone()], rest.to_vec());
            return line;
        }
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next() {
            let (name, attached) = match (argument.strip_prefix("--"), argument.strip_prefix('-')) {
                (Some(""), _) => break,
                (Some(long), _) => {
                    long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value)))
                }
                (None, Some(short)) if short.is_char_boundary(1) => (
                    &short[..1],
                    Some(short[1..].trim_start_matches('=')).filter(|rest| !rest.is_empty()),
                ),
                _ => {
                    line.words.push(argument.clone());
                    continue;
                }
            };
            line.options.push(
                match WITH_VALUE.iter().find(|(long, short)| [*long, *short].contains(&name)) {
                    Some((long, _)) => (
                        (*long).to_owned(),
                        attached
                            .or_else(|| arguments.next().map(String::as_str))
                            .unwrap_or_default()
                            .to_owned(),
                    ),
                    None => (name.to_owned(), String::new()),
                },
            );
        }
        line.program_arguments = arguments.cloned().collect();
        line
    }

    fn values(&self, name: &'static str) -> impl Iterator<Item = String> {
        self.options.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.clone())
    }

    fn value(&self, name: &'static str) -> Option<String> {
        self.values(name).last()
    }

    fn choice(&self, tests: bool) -> Choice {
        let split = |text: String| {
            text.split_once('/').map(|(package, name)| (package.to_owned(), name.to_owned()))
        };
        Choice {
            tests,
            build_type: self.value("build"),
            configuration: self.value("config"),
            overrides: self.values("override-config").filter_map(split).collect(),
            versions: self.values("d-version").collect(),
            debug_versions: self.values("debug").collect(),
            deep: self.value("deep").is_some(),
        }
    }
}

impl Session<'_> {
    pub fn answer_dub(&self, call: &Call, caller: &Caller) -> Result<Reply> {
        let mut line = Line::parse(&call.arguments);
        let named = line.words.first().is_some_and(|word| {
            ["build", "run", "test", "describe"].iter().chain(&SETTLED).any(|known| known == word)
        });
        let command = if named { line.words.remove(0) } else { "run".to_owned() };
        if line.value("version").is_some() && !named {
            return Ok(Reply::printing(format!(
                "DUB version {DUB_VERSION}, as provided by dubseal {}\n",
                env!("CARGO_PKG_VERSION")
            )));
        }
        if SETTLED.contains(&command.as_str()) {
            return Ok(Reply::printing(String::new()));
        }
        if caller.depth > DEEPEST {
            return Err(Error::failed(format!(
                "hooks have started dub within dub {DEEPEST} times over"
            )));
        }
        if let Some(tree) = &caller.confined {
            self.reidentify(tree)?;
        }
        self.disk().forget_listings();
        let goal = self.nested_goal(&line, &command, &call.cwd, caller)?;
        if command == "describe" {
            *lock(&caller.uncacheable) = true;
            return describe(&self.describe(&goal, false)?, &line).map(Reply::printing);
        }
        let made = self.prepare(&goal)?;
        *lock(&caller.uncacheable) |=
            made.maker.project.graph.members.iter().any(|member| !member.vendored);
        made.execute()?;
        if command == "build" || !made.has_work {
            return Ok(Reply::Run(Vec::new()));
        }
        let mut program = made.program(&call.cwd)?;
        program.command.append(&mut line.program_arguments);
        let hook = |phase| {
            let hook = made.maker.hook(0, phase, &made.plan.root().settings, self.environment())?;
            let job = |command: &String| Job {
                command: Job::shell(command),
                environment: hook.environment.clone(),
                cwd: hook.dir.clone(),
                ..Job::default()
            };
            Ok::<_, Error>(hook.commands.iter().map(job).collect::<Vec<_>>())
        };
        let has_hooks = made.has_run_hooks();
        Ok(Reply::Run(if has_hooks {
            [hook(Key::PreRunCommands)?, vec![program], hook(Key::PostRunCommands)?].concat()
        } else {
            vec![program]
        }))
    }

    fn nested_goal<'a>(
        &'a self,
        line: &Line,
        command: &str,
        cwd: &str,
        caller: &'a Caller,
    ) -> Result<Goal<'a>> {
        let layout = self.layout();
        let dir = layout.resolve(cwd, &line.value("root").unwrap_or_default());
        let wanted = line.words.first().map(String::as_str);
        let file = wanted
            .filter(|word| word.ends_with(".d") || line.value("single").is_some())
            .map(str::to_owned)
            .or(line.value("recipe"));
        let choice = line.choice(command == "test");
        let mut goal = match (&file, wanted) {
            (Some(file), _) => {
                let file = layout.resolve(&dir, file);
                let file = if self.disk().kind(&file) == Kind::Absent {
                    format!("{file}.d")
                } else {
                    file
                };
                self.goal_for(
                    &self.load(&file)?,
                    wanted.filter(|word| word.starts_with(':')),
                    choice,
                )?
            }
            (None, Some(name)) if !name.starts_with(':') => {
                let here = self.package_at(&dir).unwrap_or_else(|_| Arc::clone(&self.top));
                self.goal_for(&here, wanted, choice)?
            }
            (None, _) => self.goal_for(&self.package_at(&dir)?, wanted, choice)?,
        };
        let is_elsewhere = self.layout().region(&goal.cwd).map(|region| region.seen.clone())
            != self.layout().region(cwd).map(|region| region.seen.clone());
        let is_tool = is_elsewhere && (goal.top.version.is_some() || caller.confined.is_some());
        if is_tool || (file.is_some() && command != "build") || line.value("temp-build").is_some() {
            let identity = hash::of_bytes(format!(
                "{} {} {file:?} {}",
                goal.cwd,
                goal.name,
                serde_json::json!(goal.choice)
            ));
            goal.destination = Some(format!("{TOOLS}/{}", &identity[..16]));
        }
        goal.caller = Some(caller);
        Ok(goal)
    }

    /// The package in a folder: the build's own if it is one of them, so that it keeps its locked version.
    fn package_at(&self, dir: &str) -> Result<Arc<Available>> {
        let known = std::iter::once(&self.catalog)
            .chain(self.tools.values())
            .flat_map(|catalog| catalog.values());
        match known.into_iter().find(|known| {
            self.layout().seen(&known.package.dir) == dir
                && project::find_recipe(&known.package.dir).is_some()
        }) {
            Some(known) => Ok(Arc::clone(known)),
            None => self.load(&layout::join(dir, ".")),
        }
    }
}

fn describe(description: &serde_json::Value, line: &Line) -> Result<String> {
    let shorthands = ["import-paths", "string-import-paths"]
        .into_iter()
        .filter(|name| line.value(name).is_some());
    let mut names: Vec<_> = shorthands.map(str::to_owned).collect();
    let as_list = !names.is_empty() || line.value("data-list").is_some();
    names.extend(
        line.values("data").flat_map(|list| list.split(',').map(str::to_owned).collect::<Vec<_>>()),
    );
    plan::describe::print(description, &names, as_list)
}
