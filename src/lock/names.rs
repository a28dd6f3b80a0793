//! Package names: which ones are safe to download, and which one a user meant.

const MAX_NAME_LENGTH: usize = 100;

/// Refuses a name that is not safe to download, since it becomes part of URLs and of file names.
pub fn check_name(name: &str) -> Result<(), String> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let has_valid_length = (1..=MAX_NAME_LENGTH).contains(&name.len());
    if has_valid_length && name.bytes().all(is_plain) && !name.starts_with(['.', '-']) {
        return Ok(());
    }
    Err(format!(
        "{name:?} is not a plain package name: \
         up to {MAX_NAME_LENGTH} letters, digits, `_` and inner `-` or `.`"
    ))
}

/// The name that a mistyped one most likely stands for. A short name allows only one slip.
pub fn nearest_name<'a>(typed: &str, names: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    let allowed_slips = if typed.len() <= 4 { 1 } else { 2 };
    let lower_case = typed.to_lowercase();
    names
        .filter(|name| *name != typed)
        .map(|name| (strsim::osa_distance(&name.to_lowercase(), &lower_case), name))
        .filter(|(slips, _)| *slips <= allowed_slips)
        .min()
        .map(|(_, name)| name)
}
