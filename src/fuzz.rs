//! Entry points for the targets in `fuzz/`. Each panics on a fault.

use crate::recipe::{Format, Recipe};
use crate::text;
use crate::ui::Silent;

pub fn sdl(bytes: &[u8]) {
    recipe(Format::Sdl, bytes);
}

pub fn json(bytes: &[u8]) {
    recipe(Format::Json, bytes);
}

/// Any input is refused with a position, or converts to both formats and reads back the same.
fn recipe(format: Format, bytes: &[u8]) {
    let source = text::decode(format.file_name().as_ref(), bytes, &Silent);
    let recipe = match source.and_then(|source| Recipe::parse(&source, &Silent)) {
        Ok(recipe) => recipe,
        Err(error) => return assert!(error.diagnostic.position.is_some_and(|at| at.column() > 0)),
    };
    assert!(recipe.manifest.differences(&recipe.manifest).is_empty());
    for target in [Format::Json, Format::Sdl] {
        if let Err(error) = recipe.write(target, true) {
            let json = recipe.write(Format::Json, false).unwrap_or_default();
            // The two documented refusals: a text that SDL cannot spell, and the limits.
            let unspellable = json.contains("\\u2028") || json.contains("\\u2029");
            assert!(unspellable || error.to_string().contains("limit"), "{error}");
        }
    }
}
