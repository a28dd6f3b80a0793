//! Reads what LDC, DMD and GDC print. They share a front end, so only the frame differs.

use std::path::PathBuf;

/// Whether a compiler's message stops the build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Error,
    /// Still compiles, but a later compiler will refuse it.
    Deprecation,
}

/// A place in a source file. Lines and byte columns count from 1.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub path: PathBuf,
    pub line: usize,
    /// Absent for code that a string mixin made: `line` is then near the mixin.
    pub column: Option<usize>,
}

/// One error, with backquotes around the code in it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Message {
    pub location: Option<Location>,
    pub severity: Severity,
    pub text: String,
    /// The lines that follow it, such as the candidates for a call.
    pub notes: Vec<(Option<Location>, String)>,
}

impl Message {
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    /// Whether the parser gave this message. The compiler goes no further after one.
    pub fn is_about_syntax(&self) -> bool {
        const SIGNS: [&str; 8] = [
            "when expecting",
            "expected, not",
            "expected following",
            "no identifier for declarator",
            "unrecognized declaration",
            "unmatched closing",
            "instead of statement",
            "missing closing",
        ];
        self.is_error() && SIGNS.iter().any(|sign| self.text.contains(sign))
    }

    /// The text, with the file that was looked for where it names only the last part of a module.
    pub fn full_text(&self) -> String {
        self.missing_file().map_or(self.text.clone(), |file| format!("{} ({file})", self.text))
    }

    /// The file of a module that could not be found.
    pub fn missing_file(&self) -> Option<&str> {
        self.notes.iter().find_map(|(_, note)| note.strip_prefix("Expected '")?.split('\'').next())
    }

    /// What went wrong, without the details that a useless edit would change.
    pub fn subject(&self) -> &str {
        self.text.split(" using argument types").next().unwrap_or_default()
    }
}

/// The messages in a compiler's output, each once, in the order in which they came.
pub fn parse(printed: &str) -> Vec<Message> {
    const MARKERS: [(&str, Option<Severity>); 5] = [
        ("Error: ", Some(Severity::Error)),
        ("error: ", Some(Severity::Error)),
        ("Deprecation: ", Some(Severity::Deprecation)),
        ("warning: ", Some(Severity::Deprecation)),
        ("Warning: ", None),
    ];
    let mut messages: Vec<Message> = Vec::new();
    for line in printed.replace(['‘', '’'], "`").lines() {
        let (location, rest) = split_location(line);
        let rest = rest.trim_start().trim_start_matches("note: ").trim_start_matches("fatal ");
        let marked = MARKERS
            .iter()
            .find_map(|(marker, severity)| Some((rest.strip_prefix(marker)?, severity)));
        match (marked, messages.last_mut()) {
            (Some((text, Some(severity))), _) => {
                messages.push(Message {
                    location,
                    severity: *severity,
                    text: text.to_owned(),
                    notes: Vec::new(),
                });
            }
            (None, Some(last)) => last.notes.push((location, rest.to_owned())),
            _ => {}
        }
    }
    let mut seen = std::collections::BTreeSet::new();
    messages.retain(|message| seen.insert((message.location.clone(), message.text.clone())));
    messages
}

/// Reads `file(line,column): ` and GDC's `file:line:column: `.
fn split_location(line: &str) -> (Option<Location>, &str) {
    for (at, _) in line.match_indices(": ") {
        let place = &line[..at];
        let parts = match place.strip_suffix(')') {
            Some(place) => place
                .rsplit_once('(')
                .map(|(file, numbers)| (file, numbers.split_once(',').unwrap_or((numbers, "")))),
            None => place.rsplit_once(':').and_then(|(rest, column)| {
                rest.rsplit_once(':').map(|(file, line)| (file, (line, column)))
            }),
        };
        let Some((file, (number, column))) = parts else { continue };
        let Ok(number) = number.parse() else { continue };
        let location = match file.split_once("-mixin-") {
            Some((file, start)) => {
                // A mixin within a mixin adds another `-mixin-LINE`.
                let line = start.split('-').next().and_then(|line| line.parse().ok());
                Location { path: file.into(), line: line.unwrap_or(number), column: None }
            }
            None => Location { path: file.into(), line: number, column: column.parse().ok() },
        };
        return (Some(location), &line[at + 2..]);
    }
    (None, line)
}

/// What `text` has in backquotes right after the last `lead`.
pub fn quoted_after<'a>(text: &'a str, lead: &str) -> Option<&'a str> {
    let (_, rest) = text.rsplit_once(&format!("{lead}`"))?;
    rest.split_once('`').map(|(quoted, _)| quoted)
}

#[cfg(test)]
mod tests {
    use super::*;
    use rstest::rstest;

    #[rstest]
    #[case::ldc("/a: b/c.d(3,14): Error: undefined identifier `x`\n/a: b/c.d(1,1):        here\n")]
    #[case::gdc("/a: b/c.d:3:14: error: undefined identifier ‘x’\n/a: b/c.d:1:1: note: here\n")]
    fn reads_each_compiler(#[case] printed: &str) {
        let messages = parse(&printed.repeat(2));
        assert_eq!(messages.len(), 1);
        let place = Location { path: "/a: b/c.d".into(), line: 3, column: Some(14) };
        assert_eq!(messages[0].location, Some(place));
        assert_eq!(quoted_after(&messages[0].text, "identifier "), Some("x"));
        assert_eq!(messages[0].notes[0].1, "here");
    }

    #[test]
    fn code_from_a_mixin_has_no_column() {
        let messages = parse("a.d-mixin-7(9,2): Error: wrong\n");
        assert_eq!(
            messages[0].location,
            Some(Location { path: "a.d".into(), line: 7, column: None })
        );
    }
}
