//! Translates DSSS's hooks into shell commands, without running them.
//!
//! DSSS had commands of its own, such as `cd`, `install` and `eval`, and gave the rest to the
//! shell. Each command becomes one entry of the recipe. While translating, the module also gathers
//! the `Effects` of the commands, which tell later steps about generated sources and about the
//! order that the targets must keep.

use super::draft::Draft;
use super::shell::{self, PREFIXES, Piece, Shell};
use crate::dsss::evaluate::{Context, SectionType, Step, assignment};
use crate::dsss::paths;
use crate::dsss::read::{Origin, Value, is_name};
use crate::recipe::Key;

/// A shell command for the recipe, with the line that it came from.
pub type Command = (String, Origin);

/// A `.d` file that a hook compiles and runs. It becomes a sub-package.
#[derive(Clone)]
pub struct Script {
    pub package: String,
    pub path: String,
    /// Where it runs.
    pub dir: String,
    pub origin: Origin,
}

/// What can be told about commands without running them.
#[derive(Clone, Default)]
pub struct Effects {
    /// The text of the commands, and of the scripts and Makefiles that they name.
    pub text: String,
    /// The D files that they plainly write.
    pub written: Vec<(String, Origin)>,
    /// The last command that runs an unknown program, which may write any file.
    pub last_program: Option<Origin>,
}

impl Effects {
    pub fn extend(&mut self, other: &Self) {
        self.text += &other.text;
        self.written.extend(other.written.iter().cloned());
        self.last_program = other.last_program.or(self.last_program);
    }

    /// Whether `name` occurs in the text, and not merely as a part of a longer name.
    pub fn mentions(&self, name: &str) -> bool {
        self.text.match_indices(name).any(|(at, _)| {
            let joined = name.starts_with(is_name) && self.text[..at].ends_with(is_name);
            !joined && !self.text[at + name.len()..].starts_with(is_name)
        })
    }
}

/// The translated hooks of one step.
#[derive(Default)]
pub struct Hooks {
    /// The commands that run before the step's sources are compiled.
    pub before: Vec<Command>,
    /// The commands that run after that.
    pub after: Vec<Command>,
    /// The effects of `before` and `after`.
    pub effects: Effects,
    /// The commands for installing and cleaning, which only dubseal runs.
    pub install_and_clean: Draft,
    pub scripts: Vec<Script>,
}

/// DSSS's hooks for installing and cleaning, with the settings that they become.
const INSTALL_AND_CLEAN: [(&str, Key); 4] = [
    ("preinstall", Key::PreInstallCommands),
    ("postinstall", Key::PostInstallCommands),
    ("preclean", Key::PreCleanCommands),
    ("postclean", Key::PostCleanCommands),
];

pub fn of_step(cx: &Context, step: &Step) -> Hooks {
    let mut hooks = Hooks::default();
    let mut translate = |dir: &str, hook: &Value, installing| {
        let mut translator = HookTranslator {
            cx,
            shell: Shell { scenario: cx.scenario, installing },
            dir: dir.to_owned(),
            effects: Effects::default(),
            scripts: &mut hooks.scripts,
        };
        let commands: Vec<_> =
            hook.commands().iter().filter_map(|command| translator.command(command)).collect();
        (commands, translator.effects)
    };
    // DSSS runs no build hook of a subdir section.
    let build_hook = |key| match step.section.kind {
        SectionType::Subdir => None,
        _ => step.section.get(key),
    };
    let leading = step.leading.iter().map(|(dir, hook)| (dir, hook));
    let prebuild = build_hook("prebuild").map(|hook| (&step.dir, hook));
    for (dir, hook) in leading.chain(prebuild) {
        let (commands, effects) = translate(dir, hook, false);
        hooks.before.extend(commands);
        hooks.effects.extend(&effects);
    }
    if let Some(hook) = build_hook("postbuild") {
        let (commands, effects) = translate(&step.dir, hook, false);
        hooks.after = commands;
        hooks.effects.extend(&effects);
    }
    for (name, key) in INSTALL_AND_CLEAN {
        let Some(hook) = step.section.get(name) else { continue };
        let installing = name.ends_with("install");
        if installing && !step.installs {
            cx.reporter.unused(hook, "with noinstall, DSSS never ran it");
            continue;
        }
        let (commands, _) = translate(&step.dir, hook, installing);
        for (command, origin) in commands {
            hooks.install_and_clean.add(key, command, origin);
        }
    }
    hooks
}

/// Translates the commands of one hook, in order.
struct HookTranslator<'a> {
    cx: &'a Context<'a>,
    shell: Shell<'a>,
    /// Where `cd` has led. DUB starts every command afresh in the project's folder.
    dir: String,
    effects: Effects,
    scripts: &'a mut Vec<Script>,
}

impl HookTranslator<'_> {
    /// Translates one command. Some, such as `cd` and `set`, leave no command in the recipe.
    fn command(&mut self, command: &Value) -> Option<Command> {
        let reporter = self.cx.reporter;
        let shell = self.shell;
        let text = command.text.as_str();
        if assignment(text).is_some() {
            return None;
        }
        self.check_variables(command);
        let (verb, rest) = text.split_once(' ').unwrap_or((text, ""));
        let arguments: Vec<_> = rest.split_whitespace().collect();
        let translated = match (verb, arguments.as_slice()) {
            ("cd", [dir]) => {
                let from = if dir.starts_with('$') { "." } else { &self.dir };
                self.dir = paths::join(from, dir);
                reporter.translated(command, format!("{text}: precedes the rest of the hook"));
                return None;
            }
            ("install", [file, dir]) => self.placed(shell.install(&[file], dir)),
            ("installdir", [from, to]) => self.placed(shell.install_dir(from, to)),
            ("cd" | "install" | "installdir", [_, ..]) => {
                let reason = "DSSS skipped it, since it has the wrong number of arguments";
                reporter.obsolete(command, format!("{text}: {reason}"));
                return None;
            }
            ("warn", [_, ..]) => shell.echo(&format!("WARNING: {rest}")),
            ("error", [_, ..]) => {
                let advice = "it stops the build, as it did; remove it once the reason is gone";
                reporter.manual(command, format!("{text}: {advice}"));
                shell.echo(&format!("ERROR: {rest}")) + " && exit 1"
            }
            ("eval", [_, ..]) => self.eval(command, rest.trim())?,
            _ if is_script(text) => self.script(command, text)?,
            _ => {
                self.observe(command, text);
                self.placed(shell.command(text))
            }
        };
        reporter.translated(command, format!("{text}: a command"));
        Some((translated, command.origin()))
    }

    /// Makes a command run in the folder that `cd` has led to.
    fn placed(&self, command: String) -> String {
        self.shell.in_dir(&self.dir, command)
    }

    /// Translates `NAME.d`, which DSSS compiled and ran, into a run of a sub-package.
    fn script(&mut self, command: &Value, name: &str) -> Option<String> {
        let written = paths::join(&self.dir, name);
        let origin = command.origin();
        let made = self.effects.written.iter().any(|(path, _)| *path == written);
        let Some(path) = self.cx.tree.spelling(&written).or(made.then(|| written.clone())) else {
            let advice = self.cx.tree.missing_advice(&written);
            self.cx.reporter.manual(command, format!("{written} does not exist; {advice}"));
            return None;
        };
        self.effects.text += &self.cx.tree.text(&path).unwrap_or_default();
        self.effects.last_program = Some(origin);
        let wish = paths::without_extension(paths::split(&path).1);
        let package = self.cx.names.get(&format!("run\n{path}\n{}", self.dir), wish, "hook");
        let run = shell::run(&package);
        self.scripts.push(Script { package, path, dir: self.dir.clone(), origin });
        Some(run)
    }

    /// Translates `eval PROGRAM`, whose output DSSS ran as a further hook.
    fn eval(&mut self, command: &Value, program: &str) -> Option<String> {
        let known = self.effects.text.len();
        let scripts = self.scripts.len();
        let inner = if is_script(program) {
            self.script(command, program)?
        } else {
            self.observe(command, program);
            self.shell.command(program)
        };
        // The program's command line, and its script if that could be read.
        let text = &self.effects.text[known..];
        if let Some(verb) = printed_builtin(text) {
            self.scripts.truncate(scripts);
            let advice = format!(
                "left out, since it prints DSSS's own `{verb}`; run it once, and write what it \
                 prints into the recipe"
            );
            self.cx.reporter.manual(command, format!("{}: {advice}", command.text));
            return None;
        }
        if text.trim() == program && !program.starts_with("echo ") {
            let advice = "its output now goes to the shell; check that it prints plain commands, \
                          and none of DSSS's own such as `set` or `add`";
            self.cx.reporter.manual(command, format!("{}: {advice}", command.text));
        }
        if is_script(program) {
            // DUB must be started in the project's folder, so only the script's output runs in `dir`.
            let change_dir = self.placed(String::new());
            Some(self.shell.eval(&inner, &change_dir))
        } else {
            Some(self.placed(self.shell.eval(&inner, "")))
        }
    }

    /// Adds what a shell command may do to the effects, and reports any trouble with it.
    fn observe(&mut self, command: &Value, text: &str) {
        let spaced = text.replace('>', " > ");
        let words: Vec<_> =
            spaced.split_whitespace().map(|w| w.trim_matches(['"', '\''])).collect();
        let program = words.first().copied().unwrap_or_default();
        let copies = matches!(program, "cp" | "copy" | "mv" | "move" | "ln" | "touch");
        if !copies && !matches!(program, "echo" | "mkdir" | "rm" | "del" | "strip" | "chmod") {
            self.effects.last_program = Some(command.origin());
        }
        self.effects.text += &format!("{text}\n");
        for (index, &word) in words.iter().enumerate() {
            let is_redirected = index > 0 && matches!(words[index - 1], ">" | "-o");
            let is_destination = copies && index + 1 == words.len();
            let is_output = is_redirected || is_destination;
            let path = paths::join(&self.dir, if word == "make" { "Makefile" } else { word });
            if is_output && word.ends_with(".d") && !word.contains(['*', '?', '$']) {
                self.effects.written.push((path, command.origin()));
            } else if is_readable(&path, index) && self.cx.tree.is_file(&path) {
                self.effects.text += &self.cx.tree.text(&path).unwrap_or_default();
            }
        }
        self.warn_of_obstacles(command, text, &words);
    }

    /// Warns of a shell command that will not work as it did under DSSS.
    fn warn_of_obstacles(&self, command: &Value, text: &str, words: &[&str]) {
        let program = words.first().copied().unwrap_or_default();
        let needs_dsss = |word: &&str| {
            matches!(*word, "$DSSS" | "$DSSS_BUILD")
                || ["dsss_objs", "dsss_imports", "dsss_docs"].iter().any(|dir| word.contains(dir))
        };
        let advice = if matches!(program, "dsss" | "rebuild") || words.iter().any(needs_dsss) {
            "it relies on DSSS or its folders; rewrite it with $DUB or $DC"
        } else if shell::open_quote(None, text).is_some() {
            "a quote is left open, since DSSS splits at every `;`; join the pieces"
        } else if text.contains("$(") || text.contains("${") {
            "DSSS dropped this `$`, but the shell will now see it; check that this is meant"
        } else {
            return;
        };
        self.cx.reporter.manual(command, format!("{text}: {advice}"));
    }

    /// Reports each variable that DSSS set, or passed on, and that a hook will not get.
    fn check_variables(&self, command: &Value) {
        for piece in shell::pieces(&command.text) {
            let Piece::Variable(name) = piece else { continue };
            let is_prefix = PREFIXES.iter().any(|(known, _)| *known == name);
            let advice = match name {
                "EXE_EXT" | "DSSS" | "DSSS_BUILD" | "PATH" | "PWD" => continue,
                _ if is_prefix && self.shell.installing => continue,
                _ if is_prefix => "only install hooks are given it; here it defaults to /usr/local",
                _ => "dubseal clears the environment of hooks; pass it with --env",
            };
            self.cx.reporter.manual(command, format!("${name}: {advice}"));
        }
    }
}

fn is_script(command: &str) -> bool {
    !command.contains(char::is_whitespace) && command.to_ascii_lowercase().ends_with(".d")
}

/// Whether a word of a command names a file that tells what the command does.
fn is_readable(path: &str, position: usize) -> bool {
    let name = paths::split(path).1;
    let extension = &name[paths::without_extension(name).len()..];
    name == "Makefile"
        || matches!(extension, ".sh" | ".bat" | ".py" | ".pl" | ".rb")
        || position == 1 && matches!(extension, ".txt" | ".cmds")
}

/// Finds a command of DSSS's own that stands in `text` where a program would print it: after a
/// quote, after `echo`, or at the start of a line.
fn printed_builtin(text: &str) -> Option<&'static str> {
    let is_printed = |verb: &&str| {
        text.match_indices(&format!("{verb} ")).any(|(at, found)| {
            let before = text[..at].trim_end_matches(' ');
            let argument = text[at + found.len()..].split(' ').next().unwrap_or_default();
            let is_assignment = matches!(*verb, "set" | "add") && argument.contains(':');
            let starts = before.ends_with(['"', '\'', '`', ';']) || before.ends_with("echo");
            starts && !argument.starts_with('-') || is_assignment && before.ends_with('\n')
        })
    };
    ["set", "add", "install", "installdir", "warn", "error", "eval"].into_iter().find(is_printed)
}
