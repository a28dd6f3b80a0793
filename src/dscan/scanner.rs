//! Follows just enough of D's grammar to know which conditions a declaration stands under.
//!
//! The scanner reads the tokens once, and keeps a stack of `Frame`s: the brackets and the branches
//! that are open. A finding's guards are those on the stack when it is met.

use super::lexer::{self, Kind, Token};
use super::{Finding, Guard, Scan};

/// Conditions nested deeper than this are not recorded, which keeps hostile input linear.
const DEEPEST: usize = 64;

pub fn scan(text: &str) -> Scan {
    let mut scanner = Scanner::new(text, true);
    scanner.run();
    scanner.scan
}

/// How far a frame reaches.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// Up to `}`. A transparent one belongs to a condition or an attribute, and opens no scope.
    Braces {
        transparent: bool,
    },
    Parentheses,
    /// One statement or declaration, which an `else` may follow.
    Then,
    /// One statement or declaration that no `else` can follow.
    Else,
    /// After `version (X):`, up to the enclosing `}`.
    Rest,
}

/// A bracket or a branch that is open, with the condition that holds inside it.
struct Frame {
    extent: Extent,
    guard: Option<Guard>,
}

struct Scanner<'a> {
    tokens: Vec<Token<'a>>,
    at: usize,
    frames: Vec<Frame>,
    /// The token at which the latest condition or attribute ended.
    after_prefix: usize,
    /// Whether the strings in `mixin("…")` are scanned too. They are not inside such a string.
    reads_mixins: bool,
    scan: Scan,
}

impl<'a> Scanner<'a> {
    fn new(text: &'a str, reads_mixins: bool) -> Self {
        let tokens = lexer::tokens(text);
        let scan = Scan::default();
        Self { tokens, at: 0, frames: Vec::new(), after_prefix: usize::MAX, reads_mixins, scan }
    }

    fn run(&mut self) {
        while let Some(&Token { kind, line }) = self.tokens.get(self.at) {
            let transparent = self.at == self.after_prefix;
            self.at += 1;
            match kind {
                Kind::Word(word) => self.word(word, line),
                Kind::Sign(b'{') => self.open(Extent::Braces { transparent }, None),
                Kind::Sign(b'(') => self.open(Extent::Parentheses, None),
                Kind::Sign(b')') => self.close_parentheses(),
                Kind::Sign(b'}') => self.close_braces(),
                Kind::Sign(b';') => self.end_statement(),
                _ => {}
            }
        }
    }

    fn peek(&self, ahead: usize) -> Option<Kind<'a>> {
        self.tokens.get(self.at + ahead).map(|token| token.kind)
    }

    fn eat(&mut self, kind: Kind<'_>) -> bool {
        let found = self.peek(0) == Some(kind);
        self.at += usize::from(found);
        found
    }

    fn eat_word(&mut self) -> Option<&'a str> {
        let Kind::Word(word) = self.peek(0)? else { return None };
        self.at += 1;
        Some(word)
    }

    /// Passes over `(word)`.
    fn eat_argument(&mut self) -> Option<&'a str> {
        let (Kind::Sign(b'('), Kind::Word(word), Kind::Sign(b')')) =
            (self.peek(0)?, self.peek(1)?, self.peek(2)?)
        else {
            return None;
        };
        self.at += 3;
        Some(word)
    }

    fn word(&mut self, word: &str, line: usize) {
        let calls = self.peek(0) == Some(Kind::Sign(b'('));
        match word {
            "module" if self.scan.module.is_none() => self.scan.module = self.dotted_name(),
            "import" => self.imports(line),
            "version" => self.version(line),
            "debug" if self.peek(0) != Some(Kind::Sign(b'=')) => {
                let name = self.eat_argument().map(str::to_owned);
                self.scan.tested_debug_versions.extend(name.clone());
                self.branch(Extent::Then, Some(Guard::Debug { name, holds: true }));
            }
            "unittest" if self.peek(0) == Some(Kind::Sign(b'{')) => {
                let guard = Guard::Version { name: "unittest".to_owned(), holds: true };
                self.open(Extent::Else, Some(guard));
            }
            "static" if self.eat(Kind::Word("if")) => {
                self.open(Extent::Then, Some(Guard::Undecided));
            }
            "if" if calls && !self.is_constraint() => self.open(Extent::Then, None),
            "is" | "__traits" if calls => {
                self.at += 1;
                self.open(Extent::Parentheses, Some(Guard::Undecided));
            }
            "pragma" if calls => self.pragma(line),
            "mixin" if calls && self.reads_mixins => self.mixin(line),
            "private" | "public" => self.after_prefix = self.at,
            "main" if calls => self.scan.has_main |= self.defines_at_top(),
            _ => {}
        }
    }

    /// Whether the `if` just read follows a template's parameters, and so takes no `else`.
    fn is_constraint(&self) -> bool {
        let follows_parameters = self.before(2) == Some(Kind::Sign(b')'));
        follows_parameters && self.after_prefix != self.at - 1 && self.at_top()
    }

    fn before(&self, back: usize) -> Option<Kind<'a>> {
        Some(self.tokens[self.at.checked_sub(back)?].kind)
    }

    fn at_top(&self) -> bool {
        let opens_scope = |frame: &Frame| {
            matches!(frame.extent, Extent::Braces { transparent: false } | Extent::Parentheses)
        };
        self.frames.len() <= DEEPEST && !self.frames.iter().any(opens_scope)
    }

    fn defines_at_top(&self) -> bool {
        matches!(self.before(2), Some(Kind::Word("void" | "int" | "auto"))) && self.at_top()
    }

    fn dotted_name(&mut self) -> Option<String> {
        let mut name = self.eat_word()?.to_owned();
        while self.eat(Kind::Sign(b'.')) {
            name = name + "." + self.eat_word()?;
        }
        Some(name)
    }

    /// Reads the modules of one `import`. It stops before a `:`, since only bindings follow that.
    fn imports(&mut self, line: usize) {
        loop {
            if self.peek(1) == Some(Kind::Sign(b'=')) {
                self.eat_word();
                self.eat(Kind::Sign(b'='));
            }
            let line = self.tokens.get(self.at).map_or(line, |token| token.line);
            let Some(name) = self.dotted_name() else { return };
            self.scan.imports.push(self.finding(name, line));
            if !self.eat(Kind::Sign(b',')) {
                return;
            }
        }
    }

    fn version(&mut self, line: usize) {
        if let Some(name) = self.eat_argument() {
            self.scan.tested_versions.insert(name.to_owned());
            self.branch(Extent::Then, Some(Guard::Version { name: name.to_owned(), holds: true }));
        } else if self.eat(Kind::Sign(b'='))
            && let Some(name) = self.eat_word()
        {
            self.scan.own_versions.push(self.finding(name.to_owned(), line));
        }
    }

    fn pragma(&mut self, line: usize) {
        let Some(Kind::Word(pragma @ ("link" | "export_version"))) = self.peek(1) else { return };
        let mut ahead = 2;
        while let (Some(Kind::Sign(b',')), Some(Kind::Word(name) | Kind::Text(name))) =
            (self.peek(ahead), self.peek(ahead + 1))
        {
            let finding = self.finding(name.to_owned(), line);
            match pragma {
                "link" => self.scan.links.push(finding),
                _ => self.scan.exported_versions.push(finding),
            }
            ahead += 2;
        }
    }

    /// A string that is mixed in as it stands is code; any other string is not.
    fn mixin(&mut self, line: usize) {
        let (Some(Kind::Text(code)), Some(Kind::Sign(b')'))) = (self.peek(1), self.peek(2)) else {
            return;
        };
        let mut inner = Scanner::new(code, false);
        inner.run();
        self.scan.tested_versions.extend(inner.scan.tested_versions);
        for import in inner.scan.imports {
            let mut finding = self.finding(import.name, line);
            finding.guards.extend(import.guards);
            self.scan.imports.push(finding);
        }
    }

    fn finding(&self, name: String, line: usize) -> Finding {
        let guards = self.frames.iter().take(DEEPEST).filter_map(|frame| frame.guard.clone());
        Finding { name, line, guards: guards.collect() }
    }

    fn open(&mut self, extent: Extent, guard: Option<Guard>) {
        self.frames.push(Frame { extent, guard });
    }

    fn branch(&mut self, extent: Extent, guard: Option<Guard>) {
        let extent = if self.eat(Kind::Sign(b':')) { Extent::Rest } else { extent };
        self.after_prefix = self.at;
        self.open(extent, guard);
    }

    fn close_parentheses(&mut self) {
        self.frames.pop_if(|frame| frame.extent == Extent::Parentheses);
        let static_if =
            |frame: &Frame| frame.extent == Extent::Then && frame.guard == Some(Guard::Undecided);
        if self.frames.last().is_some_and(static_if) {
            self.after_prefix = self.at;
        }
    }

    fn close_braces(&mut self) {
        while let Some(frame) = self.frames.pop() {
            if matches!(frame.extent, Extent::Braces { .. }) {
                break;
            }
        }
        let goes_on = matches!(
            self.peek(0),
            Some(Kind::Word("in" | "out" | "body" | "do" | "catch" | "finally") | Kind::Sign(b';'))
        );
        if !goes_on {
            self.end_statement();
        }
    }

    fn end_statement(&mut self) {
        let ends = |frame: &mut Frame| matches!(frame.extent, Extent::Then | Extent::Else);
        while let Some(frame) = self.frames.pop_if(ends) {
            if frame.extent == Extent::Then && self.eat(Kind::Word("else")) {
                return self.branch(Extent::Else, frame.guard.map(opposite));
            }
        }
    }
}

fn opposite(guard: Guard) -> Guard {
    match guard {
        Guard::Version { name, holds } => Guard::Version { name, holds: !holds },
        Guard::Debug { name, holds } => Guard::Debug { name, holds: !holds },
        Guard::Undecided => Guard::Undecided,
    }
}
