//! How the layers below `cli` talk to the user without printing.

use crate::diagnostic::Diagnostic;

/// Where warnings and progress go. `cli` implements it for the terminal.
pub trait Ui: Sync {
    /// Something that the user should know of, and that does not stop the command.
    fn warn(&self, warning: Diagnostic);
    /// One line of progress, such as `Compiling dfmt 0.15.0`. Hidden by `-q`.
    fn status(&self, verb: &str, subject: &str);
    /// Shown only with `-v`.
    fn detail(&self, text: &str);
    /// What a child process printed.
    fn relay(&self, output: &str);
    /// The ordinary output of a child process. Hidden by `-q`.
    fn chatter(&self, output: &str) {
        self.relay(output);
    }
    /// How far a long job is; `done == total` ends it. Shown only on a terminal.
    fn progress(&self, job: &str, done: usize, total: usize);
    /// Names what that job is busy with.
    fn working_on(&self, _subjects: &str) {}
}

/// For reading input whose warnings the user cannot act on, such as a dependency's recipe.
pub struct Silent;

impl Ui for Silent {
    fn warn(&self, _: Diagnostic) {}
    fn status(&self, _: &str, _: &str) {}
    fn detail(&self, _: &str) {}
    fn relay(&self, _: &str) {}
    fn progress(&self, _: &str, _: usize, _: usize) {}
}
