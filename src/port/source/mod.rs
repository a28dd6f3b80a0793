//! Old D source as the rules see it: tokens over the unchanged text, and an outline of its
//! declarations.
//!
//! Nothing here can fail. Text that is not D gives tokens and an outline that no rule matches.

mod code;
mod edits;
mod encoding;
mod expressions;
mod lexer;
mod outline;
mod quoted;
mod words;

pub use code::{Code, Tokens};
pub use edits::Edits;
pub use encoding::Encoding;
pub use lexer::TokenKind;
pub use outline::{Declaration, Form, Place};
pub use words::{is_assignment, is_basic_type, is_character_type};
