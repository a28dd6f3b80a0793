//! dub's command line, as hooks write it.
//!
//! `vendor` reads it to find the tools that it must lock, and a build reads it to serve the call.

/// dub's commands. Any other word in a command's place is a package to run.
const COMMANDS: [&str; 26] = [
    "init",
    "run",
    "build",
    "test",
    "lint",
    "generate",
    "describe",
    "clean",
    "dustmite",
    "fetch",
    "add",
    "remove",
    "upgrade",
    "add-path",
    "remove-path",
    "add-local",
    "remove-local",
    "list",
    "search",
    "add-override",
    "remove-override",
    "list-overrides",
    "clean-caches",
    "convert",
    "install",
    "uninstall",
];

/// The options that take a value, by their long name and their letter.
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

/// The arguments of one call to dub.
#[derive(Debug, Default)]
pub struct DubLine {
    /// The command, if one is named.
    command: Option<String>,
    /// The other words that are no options.
    operands: Vec<String>,
    /// Each option by its long name. A switch has an empty value.
    options: Vec<(String, String)>,
    /// The arguments for the program that dub runs.
    pub program_arguments: Vec<String>,
}

/// A package as a command line names it: `name`, `name:sub` or `:sub`, perhaps with a version.
#[derive(Debug, PartialEq)]
pub struct PackageWord<'a> {
    pub name: String,
    pub version: Option<&'a str>,
}

impl<'a> PackageWord<'a> {
    /// The version follows `@` or `=`, before or after the sub-package.
    pub fn parse(word: &'a str) -> Self {
        let Some((name, rest)) = word.split_once(['@', '=']) else {
            return Self { name: word.to_owned(), version: None };
        };
        let (version, sub_package) = rest.split_at(rest.find(':').unwrap_or(rest.len()));
        Self { name: format!("{name}{sub_package}"), version: Some(version) }
    }
}

impl DubLine {
    /// Reads the words after `dub`. Nothing is an error, and an unknown option counts as a switch.
    pub fn parse(arguments: &[String]) -> Self {
        let mut line = Self::default();
        // A `#!` line gives `dub script.d ARGUMENTS`, and all those are the script's. So it is for `-`.
        if let [script, rest @ ..] = arguments
            && (script.ends_with(".d") || script == "-")
        {
            line.operands.push(script.clone());
            line.program_arguments = rest.to_vec();
            return line;
        }
        let mut arguments = arguments.iter();
        while let Some(argument) = arguments.next().filter(|argument| *argument != "--") {
            let Some((name, attached_value)) = option_in(argument) else {
                line.add_word(argument);
                continue;
            };
            match WITH_VALUE.iter().find(|(long, letter)| name == *long || name == *letter) {
                Some((long, _)) => {
                    let value = attached_value.or_else(|| arguments.next().map(String::as_str));
                    line.options.push(((*long).to_owned(), value.unwrap_or_default().to_owned()));
                }
                None => line.options.push((name.to_owned(), String::new())),
            }
        }
        line.program_arguments = arguments.cloned().collect();
        line
    }

    fn add_word(&mut self, word: &str) {
        let is_first = self.command.is_none() && self.operands.is_empty();
        if is_first && (COMMANDS.contains(&word) || word == "help") {
            self.command = Some(word.to_owned());
        } else {
            self.operands.push(word.to_owned());
        }
    }

    /// The command, which is `run` unless another is named.
    pub fn command(&self) -> &str {
        self.command.as_deref().unwrap_or("run")
    }

    /// Whether the line is `dub --version`.
    pub fn asks_for_version(&self) -> bool {
        self.command.is_none() && self.has("version")
    }

    /// The package, or the file with a recipe in it, that the command is for.
    pub fn operand(&self) -> Option<&str> {
        self.operands.first().map(String::as_str)
    }

    /// The operand, if it is a source file that holds its own recipe. `-` is standard input.
    pub fn single_file(&self) -> Option<&str> {
        self.operand().filter(|word| word.ends_with(".d") || *word == "-" || self.has("single"))
    }

    pub fn has(&self, option: &str) -> bool {
        self.options.iter().any(|(name, _)| name == option)
    }

    /// Every value that an option is given.
    pub fn values(&self, option: &'static str) -> impl Iterator<Item = &str> {
        let given = self.options.iter().filter(move |(name, _)| name == option);
        given.map(|(_, value)| value.as_str())
    }

    /// The last value that an option is given.
    pub fn value(&self, option: &'static str) -> Option<&str> {
        self.values(option).last()
    }
}

/// The name of the option in an argument, and the value that is joined to it.
fn option_in(argument: &str) -> Option<(&str, Option<&str>)> {
    if let Some(long) = argument.strip_prefix("--") {
        return Some(
            long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value))),
        );
    }
    let (letter, rest) = argument.strip_prefix('-')?.split_at_checked(1)?;
    Some((letter, Some(rest.trim_start_matches('=')).filter(|value| !value.is_empty())))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> DubLine {
        DubLine::parse(&line.split(' ').map(str::to_owned).collect::<Vec<_>>())
    }

    #[test]
    fn options_stand_anywhere_and_in_every_spelling() {
        let line = parse("-q -brelease run --config cli gen -d=A --debug=B -- run -b");
        assert_eq!((line.command(), line.operand()), ("run", Some("gen")));
        assert_eq!((line.value("build"), line.value("config")), (Some("release"), Some("cli")));
        assert_eq!(line.values("debug").collect::<Vec<_>>(), ["A", "B"]);
        assert_eq!(line.program_arguments, ["run", "-b"]);
    }

    #[test]
    fn a_version_is_taken_out_of_a_packages_name() {
        for word in ["gen@1.0:cli", "gen:cli@1.0", "gen=1.0:cli"] {
            let expected = PackageWord { name: "gen:cli".to_owned(), version: Some("1.0") };
            assert_eq!(PackageWord::parse(word), expected);
        }
    }
}
