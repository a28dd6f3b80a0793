//! The forms in which a vendored package's hook may ask git about the project.
//!
//! The repository may hold more than the project. So every option must be in a list, and every other
//! word must name a commit. None of these forms shows a file, its name or a setting, or starts a program.

use crate::glob;

/// What is allowed with one command. The options are patterns, separated by spaces.
struct Form {
    command: &'static str,
    options: &'static str,
    /// The options whose value may be the next word.
    with_value: &'static str,
}

const LOG_OPTIONS: &str = "-s --no-patch --oneline --no-color --first-parent --no-merges \
    --abbrev-commit --abbrev=* --format=* --pretty=* --date=* --max-count=* -n[0123456789]* -[0123456789]*";

const FORMS: [Form; 10] = [
    Form {
        command: "describe",
        options: "--tags --all --always --long --exact-match --first-parent --contains --dirty \
            --dirty=* --abbrev --abbrev=* --candidates=* --match=* --exclude=*",
        with_value: "--match --exclude",
    },
    Form {
        command: "rev-parse",
        options: "--short --short=* --abbrev-ref --symbolic-full-name --verify -q --quiet \
            --is-inside-work-tree --show-toplevel",
        with_value: "",
    },
    Form {
        command: "rev-list",
        options: "--count --all --tags --branches --first-parent --no-merges --abbrev-commit \
            --max-count=* --max-parents=* -n[0123456789]* -[0123456789]*",
        with_value: "-n",
    },
    Form { command: "log", options: LOG_OPTIONS, with_value: "-n" },
    Form { command: "show", options: LOG_OPTIONS, with_value: "-n" },
    Form { command: "symbolic-ref", options: "--short -q --quiet", with_value: "" },
    Form {
        command: "name-rev",
        options: "--name-only --tags --always --no-undefined",
        with_value: "",
    },
    Form {
        command: "show-ref",
        options: "--head --heads --tags --hash -s --abbrev --verify",
        with_value: "",
    },
    Form {
        command: "branch",
        options: "--show-current --list --no-color --contains --points-at -a -r",
        with_value: "",
    },
    Form {
        command: "tag",
        options: "-l --list --contains --points-at --merged --sort=*refname --sort=*date",
        with_value: "",
    },
];

/// Whether a command line has one of the allowed forms.
pub fn is_about_commits(arguments: &[String]) -> bool {
    let words: Vec<_> = arguments.iter().map(String::as_str).collect();
    let words = words.strip_prefix(&["--no-pager"]).unwrap_or(&words);
    let Some((&command, words)) = words.split_first() else { return false };
    let Some(form) = FORMS.iter().find(|form| form.command == command) else { return false };
    // `show` prints a patch unless told not to, and shows a tree or a blob whatever it is told.
    let is_show = command == "show";
    if is_show && !words.iter().any(|word| ["-s", "--no-patch"].contains(word)) {
        return false;
    }
    let lists_names = ["tag", "branch"].contains(&command)
        && words.iter().any(|word| ["-l", "--list"].contains(word));
    let is_in =
        |patterns: &str, word| patterns.split_whitespace().any(|own| glob::matches(own, word));
    let mut words = words.iter().copied();
    while let Some(word) = words.next() {
        let is_allowed = if is_in(form.with_value, word) {
            words.next().is_some_and(|value| !value.starts_with('-'))
        } else if word.starts_with('-') {
            is_in(form.options, word) && !shows_more_than_the_commit(word)
        } else {
            lists_names || word.split("..").all(names_a_commit) || (!is_show && is_full_hash(word))
        };
        if !is_allowed {
            return false;
        }
    }
    true
}

/// Formats can ask for a signature's check, which starts a program, and for notes. A count such as
/// `-1` can have other options joined to it.
fn shows_more_than_the_commit(option: &str) -> bool {
    if let Some(count) = option.strip_prefix('-').filter(|rest| !rest.starts_with('-')) {
        return count.len() > 1 && count.trim_start_matches('n').parse::<u32>().is_err();
    }
    let mut placeholders =
        option.split('%').skip(1).map(|rest| rest.trim_start_matches(['+', '-', ' ']));
    placeholders.any(|rest| rest.starts_with(['G', 'N']))
}

/// git takes a word that is no revision for a path, so only the usual names of commits pass.
fn names_a_commit(word: &str) -> bool {
    let (name, steps) = word.split_at(word.find(['~', '^']).unwrap_or(word.len()));
    let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || "./_+-".contains(c));
    let number = name.strip_prefix('v').unwrap_or(name);
    let is_version = number.starts_with(|c: char| c.is_ascii_digit())
        && !number.contains('/')
        && (number != name || number.contains('.'));
    let is_usual = ["HEAD", "main", "master"].contains(&name)
        || name.starts_with("refs/heads/")
        || name.starts_with("refs/tags/");
    is_plain
        && (is_usual || is_version)
        && steps.chars().all(|c| "~^".contains(c) || c.is_ascii_digit())
}

/// A short hash could be guessed, and might be that of a file.
fn is_full_hash(word: &str) -> bool {
    [40, 64].contains(&word.len()) && word.chars().all(|c| c.is_ascii_hexdigit())
}
