//! The declarations and statements of a file, read from its tokens.
//!
//! This is no parser of expressions, and it checks nothing. It takes the syntax of D1 and D2
//! alike, and passes over whatever it does not know up to the next `;`.

mod declarations;
mod statements;
mod types;

use super::code::{Code, Tokens};
use std::collections::{BTreeMap, BTreeSet};

/// Deeper code is passed over, so that no input can overflow the stack.
const MOST_DEPTH: usize = 120;

/// Where a file's declarations, statements and imports lie among its tokens.
#[derive(Default)]
pub struct Outline {
    /// Each declaration comes before those inside it.
    pub declarations: Vec<Declaration>,
    /// From the first token of each statement or declaration to its end.
    pub statements: BTreeMap<usize, usize>,
    pub imports: Vec<Tokens>,
}

/// What a declaration declares.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Form {
    #[default]
    Variable,
    Parameter,
    Function,
    /// With `alias` or `typedef`.
    Alias,
    /// A struct or a union.
    Struct,
    /// A class or an interface.
    Class,
    Template,
    Enum,
    /// A member of an enum without a name, or `enum x = 1`.
    Constant,
}

/// What a declaration stands in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Place {
    #[default]
    Module,
    Struct,
    Class,
    Template,
    Function,
}

/// One declared name. `int a, b;` gives two, which share their type.
#[derive(Clone, Debug, Default)]
pub struct Declaration {
    /// Its place in the outline.
    pub index: usize,
    pub form: Form,
    pub place: Place,
    /// The index of the declaration that it is a member, parameter or local of.
    pub owner: Option<usize>,
    /// From its first attribute to its end.
    pub tokens: Tokens,
    /// Where its name can be used.
    pub scope: Tokens,
    /// The first token of each attribute, those of blocks and labels around it included.
    pub attributes: Vec<usize>,
    /// Empty, and just before the name, where the type is inferred or there is none.
    pub type_tokens: Tokens,
    pub name: Option<usize>,
    /// How many names come before it in the same declaration or parameter list.
    pub position: usize,
    /// Brackets after the name, as in C.
    pub dimensions: Tokens,
    /// The `(` of a declarator such as `(*name)(int)`.
    pub pointer_declarator: Option<usize>,
    pub initializer: Option<Tokens>,
    /// The `(` of a function's parameters.
    pub parameters: Option<usize>,
    /// The `{` of a function or an aggregate.
    pub body: Option<usize>,
}

/// What the declarations of one block have in common.
#[derive(Clone, Default)]
struct Context {
    place: Place,
    owner: Option<usize>,
    scope: Tokens,
    attributes: Vec<usize>,
}

impl Context {
    fn inside(place: Place, owner: Option<usize>, scope: Tokens) -> Self {
        Self { place, owner, scope, attributes: Vec::new() }
    }

    fn declaration(&self, form: Form, start: usize) -> Declaration {
        Declaration {
            form,
            place: self.place,
            owner: self.owner,
            tokens: start..start,
            scope: self.scope.clone(),
            attributes: self.attributes.clone(),
            ..Declaration::default()
        }
    }
}

/// Walks the tokens once and fills the outline. Each method that reads something returns the
/// index of the token after it.
struct Reader<'a> {
    code: &'a Code,
    outline: Outline,
    /// The `(` of each parameter list that has been read.
    parameter_lists: BTreeSet<usize>,
    depth: usize,
}

pub fn read(code: &Code) -> Outline {
    let mut reader =
        Reader { code, outline: Outline::default(), parameter_lists: BTreeSet::new(), depth: 0 };
    reader.block(code.all(), Context::inside(Place::Module, None, code.all()));
    // The parameters of function types can stand anywhere, so they are found by their keyword.
    for keyword in code.find(&["delegate", "("]).chain(code.find(&["function", "("])) {
        reader.parameters(keyword + 1, &Context::default());
    }
    reader.outline
}

impl Reader<'_> {
    fn add(&mut self, mut declaration: Declaration) -> usize {
        let index = self.outline.declarations.len();
        declaration.index = index;
        self.outline.declarations.push(declaration);
        index
    }

    /// The first outer token from `start` on that is one of `signs`, or else the block's end.
    fn next_of(&self, start: usize, signs: &[&str]) -> usize {
        let mut index = start;
        while !matches!(self.code.at(index), "" | "}" | ")" | "]")
            && !signs.contains(&self.code.at(index))
        {
            index = self.code.skip(index);
        }
        index
    }

    fn past_semicolon(&self, start: usize) -> usize {
        let end = self.next_of(start, &[";"]);
        end + usize::from(self.code.at(end) == ";")
    }

    /// Passes over a group in parentheses, if one starts here.
    fn past_parentheses(&self, index: usize) -> usize {
        if self.code.at(index) == "(" { self.code.skip(index) } else { index }
    }
}
