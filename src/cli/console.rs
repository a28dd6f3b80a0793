//! The terminal: results to stdout, messages and progress to stderr.

use super::{Global, highlight};
use crate::diagnostic::{Diagnostic, Error, IoContext, Position, Result, shown};
use crate::parallel::lock;
use crate::ui::Ui;
use clap::ColorChoice;
use indicatif::{ProgressBar, ProgressStyle};
use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteDiagnostic, MietteError,
    MietteSpanContents, SourceCode, SourceSpan, SpanContents,
};
use serde::Serialize;
use std::collections::HashSet;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard};

/// Characters shown on each side of a position, so that a minified file does not fill the screen.
const EXCERPT_REACH: usize = 80;

/// The `Ui` of the command line. It also prints results and errors, which lower layers never do.
pub struct Console {
    quiet: bool,
    verbose: bool,
    terminal: bool,
    color: bool,
    bar: Mutex<Option<ProgressBar>>,
    /// The warnings that have been shown. Several builds in one command would repeat them.
    warnings: Mutex<HashSet<String>>,
}

impl Console {
    pub fn new(global: &Global) -> Self {
        let terminal = io::stderr().is_terminal();
        let color = match global.color {
            ColorChoice::Always => true,
            ColorChoice::Never => false,
            ColorChoice::Auto => {
                terminal && std::env::var_os("NO_COLOR").is_none_or(|v| v.is_empty())
            }
        };
        Self {
            quiet: global.quiet,
            verbose: global.verbose,
            terminal,
            color,
            bar: Mutex::default(),
            warnings: Mutex::default(),
        }
    }

    /// Writes a result. A reader that has gone away is no error.
    pub fn print(&self, text: impl AsRef<[u8]>) -> Result<()> {
        let mut stdout = io::stdout().lock();
        match stdout.write_all(text.as_ref()).and_then(|()| stdout.flush()) {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.writing("standard output".as_ref()),
        }
    }

    pub fn print_json(&self, value: &impl Serialize) -> Result<()> {
        let text = serde_json::to_string_pretty(value).map_err(io::Error::from);
        self.print(text.writing("standard output".as_ref())? + "\n")
    }

    pub fn error(&self, error: &Error) {
        if let Some(bar) = self.bar().take() {
            bar.finish_and_clear();
        }
        self.diagnose("error", "1;31", &error.diagnostic);
    }

    fn diagnose(&self, level: &str, style: &str, diagnostic: &Diagnostic) {
        let mut text = format!("{}: {diagnostic}\n", self.paint(style, level));
        if let Some(position) = &diagnostic.position {
            text += &self.snippet(position);
        }
        if let Some(help) = &diagnostic.help {
            text += &format!("  {}: {help}\n", self.paint("1;36", "help"));
        }
        self.say(&text);
    }

    fn snippet(&self, position: &Position) -> String {
        let excerpt = Excerpt::new(position);
        let label = LabeledSpan::underline(excerpt.span);
        let report = miette::Report::new(MietteDiagnostic::new("").with_label(label));
        let report = report.with_source_code(excerpt);
        let theme = if self.color { GraphicalTheme::unicode() } else { GraphicalTheme::none() };
        let mut text = String::new();
        let handler = GraphicalReportHandler::new_themed(theme).with_context_lines(0);
        let _ = handler.render_report(&mut text, report.as_ref());
        // The first line would hold the message, which is already printed.
        text.split_once('\n').map(|(_, frame)| frame.to_owned()).unwrap_or_default()
    }

    fn paint(&self, style: &str, text: &str) -> String {
        if self.color { highlight::paint(style, text) } else { text.to_owned() }
    }

    fn say(&self, text: &str) {
        let write = || drop(io::stderr().write_all(text.as_bytes()));
        match &*self.bar() {
            Some(bar) => bar.suspend(write),
            None => write(),
        }
    }

    fn bar(&self) -> MutexGuard<'_, Option<ProgressBar>> {
        lock(&self.bar)
    }
}

impl Ui for Console {
    fn warn(&self, warning: Diagnostic) {
        if lock(&self.warnings).insert(warning.to_string()) {
            self.diagnose("warning", "1;33", &warning);
        }
    }

    fn status(&self, verb: &str, subject: &str) {
        if !self.quiet {
            self.say(&format!("{} {subject}\n", self.paint("1;32", &format!("{verb:>12}"))));
        }
    }

    fn detail(&self, text: &str) {
        if self.verbose {
            self.say(&format!("{text}\n"));
        }
    }

    fn relay(&self, output: &str) {
        if output.is_empty() {
            return;
        }
        let lines = format!("{}\n", output.trim_end_matches('\n'));
        self.say(&if self.color { highlight::compiler_output(&lines) } else { lines });
    }

    fn chatter(&self, output: &str) {
        if !self.quiet {
            self.relay(output);
        }
    }

    fn progress(&self, job: &str, done: usize, total: usize) {
        if self.quiet || !self.terminal {
            return;
        }
        let mut slot = self.bar();
        let bar = slot.get_or_insert_with(|| {
            let template = "{prefix:>12} [{bar:30}] {pos}/{len} {wide_msg}";
            let style = ProgressStyle::with_template(template);
            let style = style.unwrap_or_else(|_| ProgressStyle::default_bar());
            ProgressBar::no_length().with_style(style.progress_chars("=> "))
        });
        bar.set_length(total as u64);
        bar.set_prefix(job.to_owned());
        bar.set_position(done as u64);
        if done >= total {
            bar.finish_and_clear();
            *slot = None;
        }
    }

    fn working_on(&self, subjects: &str) {
        if let Some(bar) = &*self.bar() {
            bar.set_message(subjects.to_owned());
        }
    }
}

/// The part of one line around a position.
struct Excerpt {
    file: String,
    line: usize,
    column: usize,
    text: String,
    span: SourceSpan,
}

impl Excerpt {
    fn new(position: &Position) -> Self {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let (before, after) = position.split_line();
        let line = without_logins(&format!("{before}{after}"));
        let (before, after) = line.split_at(before.len());
        let column = position.column() - 1;
        let before = before.chars().skip(column.saturating_sub(EXCERPT_REACH));
        let mut text: String = before.map(printable).collect();
        let start = text.len();
        text.extend(after.chars().take(EXCERPT_REACH).map(printable));
        text.push(' ');
        let span = (start, text[start..].chars().next().map_or(0, char::len_utf8)).into();
        Self { file: shown(position.path()), line: position.line() - 1, column, text, span }
    }
}

/// Covers `user:password` in each URL with as many asterisks as it has bytes.
fn without_logins(line: &str) -> String {
    let mut covered = line.to_owned();
    for (scheme_end, mark) in line.match_indices("//").filter(|(at, _)| line[..*at].ends_with(':'))
    {
        let start = scheme_end + mark.len();
        let url = line[start..].split(['"', '`', ' ']).next().unwrap_or_default();
        if let Some(length) = url.rfind('@').filter(|_| !url.starts_with('/')) {
            covered.replace_range(start..start + length, &"*".repeat(length));
        }
    }
    covered
}

impl SourceCode for Excerpt {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let Self { file, line, column, text, .. } = self;
        let whole = (0, text.len()).into();
        let contents =
            MietteSpanContents::new_named(file.clone(), text.as_bytes(), whole, *line, *column, 1);
        Ok(Box::new(contents))
    }
}
