//! DSSS's hooks as shell commands. Nothing is run.

use super::report::Origin;
use super::shell::{self, PREFIXES, Piece, Shell};
use super::steps::{self, Step};
use super::unit::Draft;
use super::value::Value;
use super::{Context, paths};
use crate::recipe::Key;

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
    /// The commands, and the scripts that they name.
    pub text: String,
    /// The D files that they plainly write.
    pub written: Vec<(String, Origin)>,
    /// The last that runs a program, which may write anything.
    pub last_program: Option<Origin>,
}

impl Effects {
    pub fn extend(&mut self, other: &Self) {
        self.text += &other.text;
        self.written.extend(other.written.iter().cloned());
        self.last_program = other.last_program.or(self.last_program);
    }

    pub fn mentions(&self, name: &str) -> bool {
        let is_name = super::syntax::is_name;
        self.text.match_indices(name).any(|(at, _)| {
            let joined = name.starts_with(is_name) && self.text[..at].ends_with(is_name);
            !joined && !self.text[at + name.len()..].starts_with(is_name)
        })
    }
}

#[derive(Default)]
pub struct Hooks {
    pub before: Vec<Command>,
    pub after: Vec<Command>,
    /// Of `before` and `after`.
    pub effects: Effects,
    /// The `x:` settings.
    pub install_and_clean: Draft,
    pub scripts: Vec<Script>,
}

pub fn of_step(cx: &Context, step: &Step) -> Hooks {
    let mut hooks = Hooks::default();
    let mut translate = |dir: &str, hook: Option<&Value>, installing| {
        let shell = Shell { world: cx.world, installing };
        let (dir, effects) = (dir.to_owned(), Effects::default());
        let mut translator = Translator { cx, shell, dir, effects, scripts: &mut hooks.scripts };
        let commands = hook.map(Value::commands).unwrap_or_default();
        let commands = commands.iter().filter_map(|command| translator.command(command));
        (commands.collect::<Vec<_>>(), translator.effects)
    };
    // DSSS runs no build hook of a subdir section.
    let builds = step.section.kind != super::sections::Type::Subdir;
    let own = |key| step.section.get(key).filter(|_| builds);
    let leading = step.leading.iter().map(|(dir, hook)| (dir, Some(hook)));
    for (dir, hook) in leading.chain([(&step.dir, own("prebuild"))]) {
        let (commands, effects) = translate(dir, hook, false);
        hooks.before.extend(commands);
        hooks.effects.extend(&effects);
    }
    let (after, effects) = translate(&step.dir, own("postbuild"), false);
    hooks.after = after;
    hooks.effects.extend(&effects);
    for (name, key) in [
        ("preinstall", Key::PreInstallCommands),
        ("postinstall", Key::PostInstallCommands),
        ("preclean", Key::PreCleanCommands),
        ("postclean", Key::PostCleanCommands),
    ] {
        let (Some(hook), installing) = (step.section.get(name), name.ends_with("install")) else {
            continue;
        };
        if installing && !step.installs {
            cx.ledger.unused(hook, "with noinstall, DSSS never ran it");
            continue;
        }
        for (command, origin) in translate(&step.dir, Some(hook), installing).0 {
            hooks.install_and_clean.add(key, command, origin);
        }
    }
    hooks
}

struct Translator<'a> {
    cx: &'a Context<'a>,
    shell: Shell<'a>,
    /// Where `cd` has led. DUB starts every command afresh in the project's folder.
    dir: String,
    effects: Effects,
    scripts: &'a mut Vec<Script>,
}

impl Translator<'_> {
    fn command(&mut self, command: &Value) -> Option<Command> {
        let (ledger, shell, text) = (self.cx.ledger, self.shell, command.text.as_str());
        if steps::assignment(text).is_some() {
            return None;
        }
        self.check_variables(command);
        let (verb, rest) = text.split_once(' ').unwrap_or((text, ""));
        let arguments: Vec<_> = rest.split_whitespace().collect();
        let translated = match (verb, arguments.as_slice()) {
            ("cd", [dir]) => {
                let from = if dir.starts_with('$') { "." } else { &self.dir };
                self.dir = paths::join(from, dir);
                ledger.translated(command, format!("{text}: precedes the rest of the hook"));
                return None;
            }
            ("install", [file, dir]) => self.placed(shell.install(&[file], dir)),
            ("installdir", [from, to]) => self.placed(shell.install_dir(from, to)),
            ("cd" | "install" | "installdir", [_, ..]) => {
                let reason = "DSSS skipped it, since it has the wrong number of arguments";
                ledger.obsolete(command, format!("{text}: {reason}"));
                return None;
            }
            ("warn", [_, ..]) => shell.echo(&format!("WARNING: {rest}")),
            ("error", [_, ..]) => {
                let advice = "it stops the build, as it did; remove it once the reason is gone";
                ledger.manual(command, format!("{text}: {advice}"));
                shell.echo(&format!("ERROR: {rest}")) + " && exit 1"
            }
            ("eval", [_, ..]) => self.eval(command, rest.trim())?,
            _ if is_script(text) => self.script(command, text)?,
            _ => {
                self.observe(command, text);
                self.placed(shell.command(text))
            }
        };
        ledger.translated(command, format!("{text}: a command"));
        Some((translated, command.origin()))
    }

    fn placed(&self, command: String) -> String {
        self.shell.in_dir(&self.dir, command)
    }

    fn script(&mut self, command: &Value, name: &str) -> Option<String> {
        let (written, origin) = (paths::join(&self.dir, name), command.origin());
        let made = self.effects.written.iter().any(|(path, _)| *path == written);
        let Some(path) = self.cx.tree.spelling(&written).or(made.then(|| written.clone())) else {
            let advice = self.cx.tree.missing_advice(&written);
            self.cx.ledger.manual(command, format!("{written} does not exist; {advice}"));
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

    fn eval(&mut self, command: &Value, program: &str) -> Option<String> {
        let (known, scripts) = (self.effects.text.len(), self.scripts.len());
        let inner = if is_script(program) {
            self.script(command, program)?
        } else {
            self.observe(command, program);
            self.shell.command(program)
        };
        let text = &self.effects.text[known..];
        if let Some(verb) = printed_builtin(text) {
            self.scripts.truncate(scripts);
            let advice = format!(
                "left out, since it prints DSSS's own `{verb}`; run it once, and write what it \
                 prints into the recipe"
            );
            self.cx.ledger.manual(command, format!("{}: {advice}", command.text));
            return None;
        }
        if text.trim() == program && !program.starts_with("echo ") {
            let advice = "its output now goes to the shell; check that it prints plain commands, \
                          and none of DSSS's own such as `set` or `add`";
            self.cx.ledger.manual(command, format!("{}: {advice}", command.text));
        }
        // DUB must be started in the project's folder, so only a script's output moves.
        Some(match is_script(program) {
            true => self.shell.eval(&inner, &self.placed(String::new())),
            false => self.placed(self.shell.eval(&inner, "")),
        })
    }

    /// Records what a shell command may do, and warns of what cannot work any more.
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
            let is_output = index > 0 && matches!(words[index - 1], ">" | "-o")
                || copies && index + 1 == words.len();
            let path = paths::join(&self.dir, if word == "make" { "Makefile" } else { word });
            if is_output && word.ends_with(".d") && !word.contains(['*', '?', '$']) {
                self.effects.written.push((path, command.origin()));
            } else if is_readable(&path, index) && self.cx.tree.is_file(&path) {
                self.effects.text += &self.cx.tree.text(&path).unwrap_or_default();
            }
        }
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
        self.cx.ledger.manual(command, format!("{text}: {advice}"));
    }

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
            self.cx.ledger.manual(command, format!("${name}: {advice}"));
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

/// A command of DSSS's own that stands in `text` where a program would print it.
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
