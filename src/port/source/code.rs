//! One source file, with its tokens, matched brackets and outline.
//!
//! Rules name a token by its index. Every accessor takes any index, and answers "nothing" for one
//! that is out of range, so that a rule can look around freely.

use super::encoding::stray_byte;
use super::lexer::{self, Token, TokenKind};
use super::outline::{self, Declaration, Form, Outline, Place};
use super::words;
use std::collections::HashMap;
use std::ops::Range;

/// A run of tokens, by their indices.
pub type Tokens = Range<usize>;

/// The text of one source file, indexed so that rules can move between its tokens.
pub struct Code {
    text: String,
    tokens: Vec<Token>,
    /// For each bracket, the one that matches it.
    partners: Vec<Option<usize>>,
    /// For each token, the innermost opening bracket around it.
    parents: Vec<Option<usize>>,
    /// For each spelling, the tokens that have it.
    places: HashMap<String, Vec<usize>>,
    line_starts: Vec<usize>,
    outline: Outline,
}

impl Code {
    pub fn new(text: String) -> Self {
        let tokens = lexer::tokens(&text);
        let mut partners = vec![None; tokens.len()];
        let mut parents = Vec::with_capacity(tokens.len());
        let mut open: Vec<(usize, u8)> = Vec::new();
        let mut places = HashMap::<String, Vec<usize>>::new();
        for (index, token) in tokens.iter().enumerate() {
            let spelling = &text[token.start..token.end];
            match places.get_mut(spelling) {
                Some(indices) => indices.push(index),
                None => drop(places.insert(spelling.to_owned(), vec![index])),
            }
            let first = text.as_bytes()[token.start];
            if let Some((opener, _)) = open.pop_if(|(_, closer)| *closer == first) {
                partners[opener] = Some(index);
                partners[index] = Some(opener);
            }
            parents.push(open.last().map(|(opener, _)| *opener));
            match first {
                b'(' => open.push((index, b')')),
                b'[' => open.push((index, b']')),
                b'{' => open.push((index, b'}')),
                _ => {}
            }
        }
        let ends_line = |&(at, end): &(usize, &str)| end == "\n" || !text[at..].starts_with("\r\n");
        let breaks = text.match_indices(['\n', '\r']).filter(ends_line).map(|(at, _)| at + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        let mut code = Self {
            text,
            tokens,
            partners,
            parents,
            places,
            line_starts,
            outline: Outline::default(),
        };
        code.outline = outline::read(&code);
        code
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn all(&self) -> Tokens {
        0..self.tokens.len()
    }

    /// A token as written.
    pub fn at(&self, index: usize) -> &str {
        match self.tokens.get(index) {
            Some(token) => &self.text[token.start..token.end],
            None => "",
        }
    }

    pub fn before(&self, index: usize) -> &str {
        self.at(index.wrapping_sub(1))
    }

    /// Whether these tokens stand in a row from `index` on.
    pub fn reads(&self, index: usize, wanted: &[&str]) -> bool {
        index < self.tokens.len()
            && wanted.iter().enumerate().all(|(ahead, word)| self.at(index + ahead) == *word)
    }

    /// Every place where these tokens stand in a row.
    pub fn find<'a>(&'a self, wanted: &'a [&str]) -> impl Iterator<Item = usize> + 'a {
        self.occurrences(wanted[0], self.all()).filter(|&index| self.reads(index, wanted))
    }

    /// Every token of a run that is spelled `word`.
    pub fn occurrences<'a>(
        &'a self,
        word: &str,
        within: Tokens,
    ) -> impl Iterator<Item = usize> + use<'a> {
        let all = self.places.get(word).map_or(&[][..], Vec::as_slice);
        let first = all.partition_point(|&index| index < within.start);
        all[first..].iter().copied().take_while(move |&index| index < within.end)
    }

    pub fn is(&self, index: usize, kind: TokenKind) -> bool {
        self.tokens.get(index).is_some_and(|token| token.kind == kind)
    }

    pub fn of_kind(&self, kind: TokenKind) -> impl Iterator<Item = usize> {
        self.all().filter(move |&index| self.tokens[index].kind == kind)
    }

    /// Whether a token is an identifier.
    pub fn is_name(&self, index: usize) -> bool {
        self.is(index, TokenKind::Word) && !words::is_keyword(self.at(index))
    }

    pub fn partner(&self, index: usize) -> Option<usize> {
        self.partners.get(index).copied().flatten()
    }

    pub fn parent(&self, index: usize) -> Option<usize> {
        self.parents.get(index).copied().flatten()
    }

    /// The opening brackets around a token, the innermost first.
    pub fn ancestors(&self, index: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.parent(index), |&open| self.parent(open))
    }

    /// The token after this one, or after the whole group that this one opens.
    pub fn skip(&self, index: usize) -> usize {
        self.partner(index).map_or(index, |partner| partner.max(index)) + 1
    }

    /// The tokens between an opening bracket and its partner.
    pub fn inside(&self, open: usize) -> Tokens {
        open + 1..(self.skip(open) - 1).max(open + 1)
    }

    /// The tokens of a run that are outside its groups. A group's opening bracket stands for it.
    pub fn outer(&self, tokens: Tokens) -> impl Iterator<Item = usize> {
        let end = tokens.end.min(self.tokens.len());
        std::iter::successors(Some(tokens.start), |&index| Some(self.skip(index)))
            .take_while(move |&index| index < end)
    }

    /// The parts of a run between its outer commas.
    pub fn split(&self, tokens: Tokens) -> Vec<Tokens> {
        let mut parts = Vec::new();
        let mut start = tokens.start;
        for comma in self.outer(tokens.clone()).filter(|&index| self.at(index) == ",") {
            parts.push(start..comma);
            start = comma + 1;
        }
        parts.push(start..tokens.end);
        parts.retain(|part| !part.is_empty());
        parts
    }

    /// A run of tokens on one line and without its comments.
    pub fn spelled(&self, tokens: Tokens) -> String {
        let mut text = String::new();
        for index in tokens.clone() {
            if index > tokens.start && self.bytes(index - 1).end < self.bytes(index).start {
                text.push(' ');
            }
            text += self.at(index);
        }
        text
    }

    /// The end of a name such as `std.c.stdio`.
    pub fn dotted_end(&self, start: usize) -> usize {
        let mut end = start + 1;
        while self.at(end) == "." && self.is(end + 1, TokenKind::Word) {
            end += 2;
        }
        end
    }

    /// Where a token lies in the text.
    pub fn bytes(&self, index: usize) -> Range<usize> {
        let end = self.text.len();
        self.tokens.get(index).map_or(end..end, |token| token.start..token.end)
    }

    /// The line of a byte offset, counted from 1.
    pub fn line_at(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    pub fn line(&self, index: usize) -> usize {
        self.line_at(self.bytes(index).start)
    }

    /// The token at or after a compiler's position, whose column counts bytes from 1.
    pub fn token_at(&self, line: usize, column: usize) -> Option<usize> {
        let mut offset = *self.line_starts.get(line.checked_sub(1)?)?;
        let mut counted = 1;
        for letter in self.text[offset..].chars() {
            if counted >= column {
                break;
            }
            offset += letter.len_utf8();
            if letter != '\u{feff}' {
                counted += stray_byte(letter).map_or(letter.len_utf8(), |_| 1);
            }
        }
        let index = self.tokens.partition_point(|token| token.end <= offset);
        (index < self.tokens.len()).then_some(index)
    }

    pub fn declarations(&self) -> &[Declaration] {
        &self.outline.declarations
    }

    /// Every declaration of a name in this file, parameters included.
    pub fn declarations_named<'a>(
        &'a self,
        name: &'a str,
    ) -> impl Iterator<Item = &'a Declaration> {
        self.declarations().iter().filter(move |found| self.name_of(found) == name)
    }

    pub fn name_of(&self, declaration: &Declaration) -> &str {
        declaration.name.map_or("", |name| self.at(name))
    }

    pub fn owner_of(&self, declaration: &Declaration) -> Option<&Declaration> {
        self.declarations().get(declaration.owner?)
    }

    /// The fields and methods of an aggregate, or the parameters and locals of a function.
    pub fn members_of<'a>(
        &'a self,
        owner: &'a Declaration,
    ) -> impl Iterator<Item = &'a Declaration> {
        let later = self.declarations().iter().skip(owner.index + 1);
        let inside = later.take_while(|member| member.tokens.start < owner.tokens.end);
        inside.filter(|member| member.owner == Some(owner.index))
    }

    /// Where a declaration has an attribute: before itself, or on a block or label around it.
    pub fn attribute(&self, declaration: &Declaration, word: &str) -> Option<usize> {
        declaration.attributes.iter().copied().rfind(|&index| self.at(index) == word)
    }

    pub fn has(&self, declaration: &Declaration, word: &str) -> bool {
        self.attribute(declaration, word).is_some()
    }

    /// Whether a declaration is under `extern (C)` or another linkage that is not D's.
    pub fn is_foreign(&self, declaration: &Declaration) -> bool {
        let mut attributes = declaration.attributes.iter();
        let linkage = attributes.rfind(|&&index| self.reads(index, &["extern", "("]));
        linkage.is_some_and(|index| self.at(index + 2) != "D")
    }

    /// The declarations that a token lies in, the innermost first.
    pub fn enclosing(&self, index: usize) -> impl Iterator<Item = &Declaration> {
        self.declarations()
            .iter()
            .rev()
            .filter(move |declaration| declaration.tokens.contains(&index))
    }

    pub fn enclosing_function(&self, index: usize) -> Option<&Declaration> {
        self.enclosing(index).find(|declaration| declaration.form == Form::Function)
    }

    /// Whether a token stands alone in a list in braces, as the member of an enum does.
    pub fn is_enum_member(&self, index: usize) -> bool {
        let is_in_braces = self.parent(index).is_some_and(|open| self.at(open) == "{");
        is_in_braces
            && matches!(self.before(index), "{" | ",")
            && matches!(self.at(index + 1), "," | "}" | "=")
    }

    /// The declaration in this file that the name at `index` most likely means.
    pub fn lookup(&self, index: usize) -> Option<&Declaration> {
        let visible = self.declarations().iter().filter(|declaration| {
            let is_too_late =
                declaration.place == Place::Function && declaration.tokens.start > index;
            declaration.scope.contains(&index)
                && !is_too_late
                && self.name_of(declaration) == self.at(index)
        });
        visible.min_by_key(|declaration| declaration.scope.len())
    }

    /// The end of the statement or declaration that starts at a token.
    pub fn statement_end(&self, start: usize) -> Option<usize> {
        self.outline.statements.get(&start).copied()
    }

    pub fn starts_statement(&self, index: usize) -> bool {
        self.statement_end(index).is_some()
    }

    /// The names of the imported modules.
    pub fn imports(&self) -> &[Tokens] {
        &self.outline.imports
    }

    /// The name in the `module` declaration.
    pub fn module_name(&self) -> Option<Tokens> {
        self.find(&["module"]).next().map(|keyword| keyword + 1..self.dotted_end(keyword + 1))
    }

    /// The text of the name that `module_name` finds.
    pub fn declared_module(&self) -> Option<String> {
        self.module_name().map(|name| self.spelled(name))
    }
}
