//! The second stage: changes that need the compiler's knowledge of types and names.
//!
//! Each mend knows one kind of message. Given the message and the token that it points to, it
//! proposes an edit, or nothing. `rounds` applies the proposals and keeps those that helped.

mod calls;
mod conversions;
mod jumps;
mod messages;
mod mixins;
mod names;
mod overrides;
mod rounds;
mod statements;
mod types;

pub use messages::{Message, Severity, parse as parse_messages};
pub use rounds::Rounds;

use super::libraries::HELPERS;
use super::rewrite::Rule;
use super::source::{Code, Edits, Tokens};
use super::sources::Sources;
use std::path::{Path, PathBuf};

/// A message of the compiler, and where it points.
struct Site<'a> {
    message: &'a Message,
    path: &'a Path,
    code: &'a Code,
    token: usize,
    sources: &'a Sources,
    /// Where the target's imports are looked for.
    import_paths: &'a [PathBuf],
}

impl Site<'_> {
    fn says(&self, text: &str) -> bool {
        self.message.text.contains(text)
    }

    /// What the message has in backquotes after `lead`.
    fn quoted_after(&self, lead: &str) -> Option<&str> {
        messages::quoted_after(&self.message.text, lead)
    }

    /// Each token on the message's line that is `name`.
    fn on_line(&self, name: &str) -> impl Iterator<Item = usize> {
        let code = self.code;
        let line = code.line(self.token);
        code.occurrences(name, code.all()).filter(move |&index| code.line(index) == line)
    }

    /// The token on the message's line that is `name`, looking from where the message points.
    fn token_named(&self, name: &str) -> Option<usize> {
        self.on_line(name).min_by_key(|&index| (index < self.token, index.abs_diff(self.token)))
    }

    /// The same, where `name` follows a dot, as the first does in `alias a.name name;`.
    fn member_named(&self, name: &str) -> Option<usize> {
        let members = self.on_line(name).filter(|&index| self.code.before(index) == ".");
        members.min_by_key(|&index| index.abs_diff(self.token))
    }

    /// Passes a value through a function of `ported.language`, unless that has been tried. The
    /// name is qualified if one of the project's could hide it.
    fn wrap_in_helper(&self, value: Tokens, helper: &str, edits: &mut Edits) {
        let code = self.code;
        let name = helper.split('!').next().unwrap_or(helper);
        let is_taken = code.declarations_named(name).next().is_some()
            || self.sources.declarations_named(name).next().is_some();
        let module = if is_taken { format!("{HELPERS}.") } else { String::new() };
        let start = code.spelled(value.start..code.dotted_end(value.start));
        if start != format!("{module}{name}") {
            edits.wrap(code, value, &format!("{module}{helper}("), ")");
            edits.import_helpers();
        }
    }

    /// The function that a call could not be matched with, by its full name.
    fn callee(&self) -> Option<&str> {
        let quoted = self.message.text.split('`').nth(1).filter(|_| self.says("callable using"))?;
        quoted.split('(').next()
    }

    fn has_tango(&self) -> bool {
        self.import_paths.iter().any(|folder| folder.join("tango").is_dir())
    }

    /// Proposes edits to the file of the message.
    fn propose(&self, edit: impl FnOnce(&mut Edits)) -> Option<Proposal> {
        Proposal::of(self.path, edit)
    }
}

/// Edits to one file.
struct Proposal {
    path: PathBuf,
    edits: Edits,
}

impl Proposal {
    fn of(path: &Path, edit: impl FnOnce(&mut Edits)) -> Option<Self> {
        let mut edits = Edits::default();
        edit(&mut edits);
        (!edits.is_empty()).then(|| Self { path: path.to_owned(), edits })
    }
}

struct Mend {
    rule: Rule,
    propose: fn(&Site) -> Option<Proposal>,
}

const fn mend(
    name: &'static str,
    propose: fn(&Site) -> Option<Proposal>,
    summary: &'static str,
) -> Mend {
    Mend { rule: Rule { name, summary, is_silent: false }, propose }
}

/// Tried for a message about code that a string mixin made, if no other mend applies.
#[rustfmt::skip]
static MIXIN_MENDS: &[Mend] = &[
    mend("literal-mixin", mixins::unquoted, "a mixin of one literal is plain code, so that its errors can be mended"),
    mend("quoted-condition", mixins::quoted_condition, "an assignment after `&&` or `||` is cast, in the text of a mixin"),
];

/// For each message, the first that proposes something new is tried.
#[rustfmt::skip]
static MENDS: &[Mend] = &[
    mend("module-name", names::module_name, "a module is declared under the name that it is imported by"),
    mend("module-as-type", names::module_as_type, "a type with its module's name is qualified"),
    mend("renamed-in-alias", names::renamed_in_alias, "an alias follows a name that a library changed"),
    mend("renamed-name", names::renamed, "a name that a library changed is imported under its old name"),
    mend("missing-import", names::missing_import, "a name is imported from the one module that has it"),
    mend("leaked-member", names::leaked_member, "a name is qualified by the module that has it, not by one that imported it"),
    mend("renamed-member", names::renamed_member, "a property that was renamed has its new name"),
    mend("visibility", names::visibility, "a private name that other modules use is public"),
    mend("ambiguous-name", names::ambiguous, "the project's own name wins over one that a library has gained"),
    mend("missing-override", overrides::missing, "an overriding method says `override`"),
    mend("drifted-signature", overrides::drifted, "a method has the signature of the one that it overrides"),
    mend("hidden-method", overrides::hidden, "overloads of a base class stay visible"),
    mend("distinct-typedef", overrides::distinct_typedef, "a `typedef` that tells overloads apart is an enum"),
    mend("hash-attributes", overrides::hash_attributes, "`toHash` is `@trusted`, and stops the program if it throws"),
    mend("switch-default", statements::switch_default, "a `switch` that matches nothing still fails"),
    mend("fall-through", statements::fall_through, "falling into the next case is spelled out"),
    mend("skipped-declaration", jumps::skipped_declarations, "variables are declared before the `goto` that jumps over them"),
    mend("late-constructor-call", jumps::late_constructor_call, "a `switch` before a constructor's call of another is a function of its own"),
    mend("void-result", statements::void_result, "a `void` function drops the value that it returns"),
    mend("missing-return", statements::missing_return, "running off the end of a function still fails"),
    mend("comma-result", statements::comma_result, "the parts of a comma expression are statements"),
    mend("assignment-as-condition", statements::assignment_as_condition, "an assignment after `&&`, `||` or `!` is cast"),
    mend("assigned-reference", statements::assigned_reference, "a reference that is assigned in a condition is compared with `null`"),
    mend("element-type", statements::element_type, "`typeof(T[0])` indexes a value of the type `T`"),
    mend("bare-length", statements::length_in_brackets, "`length` in brackets is `$`"),
    mend("compile-time-value", statements::compile_time_value, "a constant is an `enum` only if its value is known when compiling"),
    mend("own-allocator", statements::own_allocator, "`new` calls the class's own allocator"),
    mend("loop-variable", statements::loop_variables, "the types of loop variables are inferred"),
    mend("array-to-printf", statements::array_to_printf, "`%.*s` is given a length and a pointer"),
    mend("size-variable", conversions::size_variable, "a variable that holds a length is a `size_t`"),
    mend("conversion", conversions::implicit, "a conversion that was implicit is spelled out"),
    mend("appended-value", conversions::appended, "what is appended is converted to the array's type"),
    mend("joined-arrays", conversions::joined, "arrays that are joined have the same type"),
    mend("written-text", conversions::written, "text that is changed in place is taken as mutable"),
    mend("written-literal", conversions::written_literal, "a literal that is changed in place is copied first"),
    mend("written-by-library", conversions::written_by_library, "text that a library changes in place is taken as mutable"),
    mend("constant-object", conversions::constant_object, "a contract calls methods as it did before objects were `const` there"),
    mend("mutable-key", conversions::mutable_key, "a key of an associative array is an immutable copy"),
    mend("integer-as-real", calls::integer_as_real, "an integer is passed as the `real` that the function once took"),
    mend("text-template", calls::text_template, "a template of Tango is instantiated for constant text"),
    mend("captures-type", calls::captures_type, "`Captures` takes only the type of the text"),
    mend("argument", calls::arguments, "arguments are converted to the parameters' types"),
];
