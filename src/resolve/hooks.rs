//! Finds the packages that hooks start through dub, without running a shell.
//!
//! A line is split into simple commands roughly as a shell would, and those that start with `dub` are
//! read by `DubLine`. Variables are not expanded, and scripts are not opened.

use crate::dub_line::{DubLine, PackageWord};
use crate::lock;
use crate::recipe::{Key, Range, Settings, base_name};
use std::path::{Path, PathBuf};

const PROGRAMS: [&str; 4] = ["dub", "$DUB", "$DUB_EXE", "%DUB%"];
/// Words that may stand before a command's name.
const PREFIXES: &str = "! { call command do elif else env exec if nice then time until while";
/// How many levels of `sh -c` are looked into.
const MAX_NESTING: usize = 4;

/// A package that one command asks dub to run.
pub struct Tool {
    /// `name`, `name:sub` or `:sub`.
    pub name: String,
    pub range: Range,
    /// Where dub runs, as `cd` and `--root` give it. Empty for the hook's own folder.
    pub dir: PathBuf,
}

/// The tools in the hooks of every platform, each with the setting that names it.
pub fn tools(settings: &Settings) -> Vec<(Key, Tool)> {
    let mut tools = Vec::new();
    for (&key, groups) in &settings.lists {
        if key.is_commands() {
            let found = groups.values().flatten().flat_map(|line| tools_in(line, 0));
            tools.extend(found.map(|tool| (key, tool)));
        }
    }
    tools
}

fn tools_in(line: &str, nesting: usize) -> Vec<Tool> {
    let mut tools = Vec::new();
    let mut dir = PathBuf::new();
    for words in commands(line) {
        let is_prefix = |word: &&String| listed(PREFIXES, word) || is_assignment(word);
        let mut words = words.iter().skip_while(is_prefix).map(String::as_str);
        let Some(program) = words.next() else { continue };
        let program = program.rsplit(['/', '\\']).next().unwrap_or(program).replace(['{', '}'], "");
        // dub turns `$$` into `$`, which leaves the variable to the shell.
        let program = program.trim_end_matches(".exe").replace("$$", "$");
        if PROGRAMS.contains(&&*program) {
            tools.extend(tool(words, &dir));
        } else if program == "cd" {
            dir = moved(&dir, words.last().unwrap_or_default());
        } else if matches!(&*program, "sh" | "bash" | "cmd") && nesting < MAX_NESTING {
            let is_option = |word: &&str| word.starts_with('-') || word.eq_ignore_ascii_case("/c");
            let script: Vec<_> = words.skip_while(is_option).collect();
            tools.extend(tools_in(&script.join(" "), nesting + 1));
        }
    }
    tools
}

/// The folder that `cd` leads to from `dir`.
fn moved(dir: &Path, to: &str) -> PathBuf {
    match to.replace(['{', '}'], "").strip_prefix("$PACKAGE_DIR") {
        Some(rest) => rest.trim_start_matches('/').into(),
        None => dir.join(to),
    }
}

/// The package that dub would run, given its arguments.
fn tool<'a>(arguments: impl Iterator<Item = &'a str>, dir: &Path) -> Option<Tool> {
    let line = DubLine::parse(&arguments.map(str::to_owned).collect::<Vec<_>>());
    if line.command() != "run" || line.single_file().is_some() {
        return None;
    }
    let PackageWord { name, version } = PackageWord::parse(line.operand()?);
    let is_plain = name.starts_with(':') || lock::check_name(base_name(&name)).is_ok();
    // A version in a variable is known only when the hook runs.
    let range = version.and_then(|version| Range::parse(version).ok()).unwrap_or(Range::ANY);
    is_plain.then(|| Tool { name, range, dir: moved(dir, line.value("root").unwrap_or_default()) })
}

/// Splits a line into simple commands, and those into words without their quotes.
fn commands(line: &str) -> Vec<Vec<String>> {
    let mut splitter = Splitter::default();
    // What closes each quote or substitution that is open.
    let mut open = Vec::new();
    let mut previous = ' ';
    for letter in line.chars() {
        match (open.last().copied(), letter) {
            (Some('"'), '"') if previous == '\\' => splitter.word.push(letter),
            (Some(end @ ('"' | '\'')), _) if letter == end => drop(open.pop()),
            (Some(end), _) if letter == end => {
                open.pop();
                splitter.end_command();
            }
            (Some('\''), _) => splitter.word.push(letter),
            (quote, '`' | '(') if quote != Some('"') || letter == '`' || previous == '$' => {
                open.push(if letter == '(' { ')' } else { '`' });
                splitter.end_command();
            }
            (Some('"'), _) => splitter.word.push(letter),
            (_, '"' | '\'') => open.push(letter),
            (_, '&') if matches!(previous, '<' | '>') => {}
            (_, ';' | '&' | '|' | '\n' | ')') => splitter.end_command(),
            (_, '<' | '>') => splitter.redirect(),
            (_, ' ' | '\t') => splitter.end_word(),
            _ => splitter.word.push(letter),
        }
        previous = letter;
    }
    splitter.end_command();
    splitter.commands
}

/// Gathers the words and the commands of a line, as `commands` finds their ends.
#[derive(Default)]
struct Splitter {
    commands: Vec<Vec<String>>,
    words: Vec<String>,
    word: String,
    /// The next word is a file, not an argument.
    redirected: bool,
}

impl Splitter {
    fn end_word(&mut self) {
        let word = std::mem::take(&mut self.word);
        if !word.is_empty() && !std::mem::take(&mut self.redirected) {
            self.words.push(word);
        }
    }

    fn redirect(&mut self) {
        if self.word.bytes().all(|byte| byte.is_ascii_digit()) {
            self.word.clear();
        }
        self.end_word();
        self.redirected = true;
    }

    fn end_command(&mut self) {
        self.end_word();
        self.redirected = false;
        self.commands.push(std::mem::take(&mut self.words));
    }
}

fn listed(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|entry| entry == word)
}

fn is_assignment(word: &str) -> bool {
    let is_name =
        |name: &str| name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    word.split_once('=').is_some_and(|(name, _)| is_name(name))
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    #[rstest]
    #[case("dub run gen", "gen *")]
    #[case("dub gen -- run other", "gen *")]
    #[case("\"$DUB\" -q run --compiler $DC -c cli 'gen@~>1.2' -- x", "gen ~>1.2")]
    #[case("${DUB_EXE} run gen@1.0.0:cli; $$DUB run b:x@^1.0.0", "gen:cli 1.0.0, b:x ~>1.0")]
    #[case("cd $PACKAGE_DIR && X=1 dub run :gen>out 2>&1 | dub b", ":gen *, b *")]
    #[case("test -f x || (C:\\d\\dub.exe run gen)", "gen *")]
    #[case("echo \"v $(dub run gen)\" `dub b` dub", "gen *, b *")]
    #[case("sh -ec 'if true; then dub run gen; fi'", "gen *")]
    #[case("dub run --root tools/gen > log 2>&1", "")]
    #[case("dub --single gen.d; dub run --single gen; dub gen.d; dub ./gen", "")]
    #[case("dub build; dub; dub test x; dub run $TOOL; dub -b release", "")]
    #[case("echo dub run gen; echo 'a; dub run gen' \"(dub run gen)\"", "")]
    fn tools_are_found_in_commands(#[case] line: &str, #[case] expected: &str) {
        let tools = super::tools_in(line, 0);
        let found: Vec<_> =
            tools.iter().map(|tool| format!("{} {}", tool.name, tool.range)).collect();
        assert_eq!(found.join(", "), expected);
    }
}
