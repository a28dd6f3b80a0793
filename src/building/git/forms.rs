//! Which of git's command lines only ask a question.

/// Commands that only read. Any other goes to the real git, in the hook's own sandbox.
const QUESTIONS: [&str; 17] = [
    "describe",
    "rev-parse",
    "rev-list",
    "log",
    "show",
    "status",
    "diff",
    "diff-index",
    "diff-files",
    "symbolic-ref",
    "name-rev",
    "show-ref",
    "for-each-ref",
    "ls-files",
    "ls-tree",
    "cat-file",
    "shortlog",
];

/// These read only when given nothing but options.
const LISTINGS: [&str; 3] = ["branch", "tag", "remote"];

/// Whether a command line leaves the repository as it is.
pub fn is_question(mut arguments: &[String]) -> bool {
    while let [option, rest @ ..] = arguments
        && option.starts_with('-')
    {
        let has_value = ["-c", "--git-dir", "--work-tree"].contains(&option.as_str());
        arguments = rest.get(usize::from(has_value)..).unwrap_or_default();
    }
    let Some((command, rest)) = arguments.split_first() else { return false };
    let only_lists = rest.iter().all(|word| word.starts_with('-') || word == "HEAD")
        || rest.iter().any(|word| ["-l", "--list", "get-url"].contains(&word.as_str()));
    QUESTIONS.contains(&command.as_str())
        || (LISTINGS.contains(&command.as_str()) && only_lists)
        || (command == "config" && rest.iter().any(|word| word == "--get"))
}
