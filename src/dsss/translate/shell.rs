//! Writes commands for `sh` and for Windows' `cmd`, quoting the project's text so that it stays
//! text.
//!
//! The results go into a recipe, where DUB expands `$NAME` itself before the shell sees it. So a
//! dollar that is meant for the shell is written `$$`.

use crate::dsss::platforms::Scenario;
use crate::dsss::read::is_name;

/// The variables that only install hooks have, with their place below the prefix.
pub const PREFIXES: [(&str, &str); 6] = [
    ("PREFIX", ""),
    ("BIN_PREFIX", "/bin"),
    ("LIB_PREFIX", "/lib"),
    ("INCLUDE_PREFIX", "/include/d"),
    ("DOC_PREFIX", "/share/doc"),
    ("ETC_PREFIX", "/etc"),
];

/// A part of a command: plain text, or the name of a variable.
pub enum Piece<'a> {
    Text(&'a str),
    Variable(&'a str),
}

/// Splits at each `$NAME`. A `$` that no name follows stays text.
pub fn pieces(text: &str) -> Vec<Piece<'_>> {
    let mut parts = text.split('$');
    let mut pieces = vec![Piece::Text(parts.next().unwrap_or_default())];
    for part in parts {
        let (name, rest) = part.split_at(part.find(|c| !is_name(c)).unwrap_or(part.len()));
        pieces.push(if name.is_empty() { Piece::Text("$") } else { Piece::Variable(name) });
        pieces.push(Piece::Text(rest));
    }
    pieces
}

/// The command that builds one of the project's sub-packages. DUB finds the compiler in the hook's
/// environment.
pub fn build(package: &str) -> String {
    format!("$DUB build -q --build=$BUILD_TYPE :{package}")
}

/// The command that builds and runs one of the project's sub-packages.
pub fn run(package: &str) -> String {
    format!("$DUB run -q :{package}")
}

/// The shell that runs a hook in some scenario.
///
/// Its methods ask which shell it is only where `sh` and `cmd` differ. A command that suits both
/// therefore needs no platform suffix.
#[derive(Clone, Copy)]
pub struct Shell<'a> {
    pub scenario: &'a Scenario<'a>,
    /// Whether the hook is given `PREFIXES`.
    pub installing: bool,
}

impl Shell<'_> {
    fn is_cmd(self) -> bool {
        self.scenario.is("windows")
    }

    /// The shell's way of reading a variable that DSSS would have expanded.
    fn variable(self, name: &str) -> String {
        if name == "EXE_EXT" {
            let extension = if self.is_cmd() { ".exe" } else { "" };
            return extension.to_owned();
        }
        if self.is_cmd() {
            return format!("%{name}%");
        }
        match PREFIXES.iter().find(|(known, _)| *known == name) {
            Some((_, below)) if !self.installing => format!("$${{{name}:-/usr/local{below}}}"),
            _ => format!("$${name}"),
        }
    }

    /// Rewrites a command that DSSS gave to the shell. DSSS expanded variables first, so they are
    /// expanded even inside single quotes.
    pub fn command(self, text: &str) -> String {
        let mut command = String::new();
        let mut quote = None;
        for piece in pieces(text) {
            match piece {
                Piece::Text(text) => {
                    quote = open_quote(quote, text);
                    command += &text.replace('$', "$$");
                }
                Piece::Variable(name) if quote == Some('\'') && !self.is_cmd() => {
                    command += &format!("'\"{}\"'", self.variable(name));
                }
                Piece::Variable(name) => command += &self.variable(name),
            }
        }
        command
    }

    /// One argument, in which only variables are expanded.
    pub fn word(self, text: &str) -> String {
        self.quoted(&pieces(text))
    }

    /// One argument, in which nothing is expanded.
    pub fn literal(self, text: &str) -> String {
        self.quoted(&[Piece::Text(text)])
    }

    /// Joins pieces into one argument, in double quotes if it needs them.
    fn quoted(self, pieces: &[Piece]) -> String {
        let is_plain = |piece: &Piece| match piece {
            Piece::Text(text) => text.chars().all(|c| is_name(c) || "./-+:".contains(c)),
            Piece::Variable(name) => *name == "EXE_EXT",
        };
        let render = |piece: &Piece| match *piece {
            Piece::Variable(name) => self.variable(name),
            Piece::Text(text) if !text.contains(['"', '$', '`', '\\', '%']) => text.to_owned(),
            Piece::Text(text) if self.is_cmd() => {
                text.replace('"', "\"\"").replace('%', "\"^%\"").replace('$', "$$")
            }
            Piece::Text(text) => {
                let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
                escaped.replace('`', "\\`").replace('$', "\\$$")
            }
        };
        let inside: String = pieces.iter().map(render).collect();
        if pieces.iter().all(is_plain) { inside } else { format!("\"{inside}\"") }
    }

    pub fn echo(self, text: &str) -> String {
        // The echo of some shells reads backslashes.
        let program = if text.contains('\\') && !self.is_cmd() { "printf '%s\\n'" } else { "echo" };
        format!("{program} {}", self.word(text))
    }

    /// A file to copy, whose wildcards DSSS left to the shell.
    fn pattern(self, path: &str) -> String {
        if path.contains(['*', '?']) { self.command(path) } else { self.word(path) }
    }

    /// Does what DSSS's `install` did: copies files into `dir`, which is made if it is missing.
    pub fn install(self, files: &[impl AsRef<str>], dir: &str) -> String {
        let slash = if self.is_cmd() { "\\" } else { "/" };
        let native = |path: &str| self.pattern(&path.replace(['/', '\\'], slash));
        let files = files.iter().map(|file| native(file.as_ref()));
        let dir = native(dir);
        if self.is_cmd() {
            let copies: Vec<_> = files.map(|file| format!("xcopy /y /q {file} {dir}\\")).collect();
            return copies.join(" && ");
        }
        format!("mkdir -p {dir} && cp -fRL {} {dir}", files.collect::<Vec<_>>().join(" "))
    }

    /// Does what DSSS's `installdir` did: copies the content of one folder into another.
    pub fn install_dir(self, from: &str, to: &str) -> String {
        if self.is_cmd() {
            let [from, to] = [from, to].map(|path| self.word(&path.replace('/', "\\")));
            return format!("xcopy /y /q /s /i /h {from} {to}");
        }
        self.install(&[format!("{}/.", from.trim_end_matches(['/', '\\']))], to)
    }

    /// Copies the `.d` files below `dir` to the same places below `$INCLUDE_PREFIX`.
    ///
    /// Hidden files and those that match an `excluded` pattern stay behind, except on Windows,
    /// where `xcopy` takes no such patterns.
    pub fn install_sources(self, dir: &str, excluded: &[String]) -> String {
        if self.is_cmd() {
            let dir = dir.replace('/', "\\");
            let from = self.literal(&format!("{dir}\\*.d"));
            let below = format!("\\{dir}");
            let to = self.quoted(&[Piece::Variable("INCLUDE_PREFIX"), Piece::Text(&below)]);
            return format!("xcopy /y /q /s /i {from} {to}");
        }
        // `find` compares patterns with the paths as it prints them, so all start with `./`.
        let dotted = |path: &str| match path {
            "." => path.to_owned(),
            _ => self.literal(&format!("./{path}")),
        };
        let mut command = format!("find -L {} -mindepth 1 -name '.*' -prune", dotted(dir));
        for pattern in excluded {
            command += &format!(" -o -path {} -prune", dotted(pattern));
        }
        let copy = r#"mkdir -p "$$INCLUDE_PREFIX/$${f%/*}" && cp -fL "$$f" "$$INCLUDE_PREFIX/$$f""#;
        format!(
            "{command} -o -name '*.d' -type f -exec sh -c 'for f; do {copy} || exit; done' sh {{}} +"
        )
    }

    /// Makes a command run in `dir`. DUB starts every command in the project's folder.
    pub fn in_dir(self, dir: &str, command: String) -> String {
        if dir == "." {
            return command;
        }
        let dir = self.word(dir);
        let dir = if dir.starts_with('-') { format!("./{dir}") } else { dir };
        // Otherwise a failed `cd` would run the second half in the wrong folder.
        if command.contains("||") {
            return format!("cd {dir} && ({command})");
        }
        format!("cd {dir} && {command}")
    }

    /// Runs `command`, and then runs its output with `prefix` before it. It fails if either fails.
    pub fn eval(self, command: &str, prefix: &str) -> String {
        if self.is_cmd() {
            return format!("for /f \"delims=\" %c in ('{command}') do @cmd /c \"{prefix}%c\"");
        }
        format!("commands=$$({command}) && {prefix}sh -ec \"$$commands\"")
    }
}

/// The quote that is still open after `text`, given the one that was open `before` it.
pub fn open_quote(before: Option<char>, text: &str) -> Option<char> {
    let mut open = before;
    let mut chars = text.chars();
    while let Some(c) = chars.next() {
        match open {
            Some(quote) if c == quote => open = None,
            None | Some('"') if c == '\\' => drop(chars.next()),
            None if matches!(c, '"' | '\'') => open = Some(c),
            _ => {}
        }
    }
    open
}
