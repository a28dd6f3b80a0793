//! Keeps what the children of a build print, in case it fails.

use crate::diagnostic::Diagnostic;
use crate::ui::Ui;
use std::sync::Mutex;

/// A `Ui` that shows nothing.
#[derive(Default)]
pub struct Transcript(Mutex<String>);

impl Transcript {
    pub fn into_text(self) -> String {
        let text = self.0.into_inner().unwrap_or_default();
        // Old libraries give many deprecations, which would bury the cause.
        let is_noise = |line: &&str| {
            [": Deprecation: ", ": Warning: ", "):    "].iter().any(|sign| line.contains(sign))
        };
        text.split_inclusive('\n').filter(|line| !is_noise(line)).collect()
    }
}

impl Ui for Transcript {
    fn warn(&self, _: Diagnostic) {}
    fn status(&self, _: &str, _: &str) {}
    fn detail(&self, _: &str) {}
    fn chatter(&self, _: &str) {}
    fn progress(&self, _: &str, _: usize, _: usize) {}

    fn relay(&self, output: &str) {
        if let Ok(mut text) = self.0.lock() {
            text.push_str(output);
        }
    }
}
