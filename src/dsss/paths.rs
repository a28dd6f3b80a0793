//! Paths as a recipe holds them.
//!
//! They are strings with `/` between their parts, and start from the project's folder, which is
//! `.`. They are not `Path`s, because a dsss.conf may have been written for Windows and must give
//! the same recipe on every machine.

/// Whether a path is absolute on any system. A drive letter counts.
pub fn is_absolute(path: &str) -> bool {
    path.starts_with(['/', '\\']) || path.as_bytes().get(1) == Some(&b':')
}

/// Appends `path` to `dir`, and resolves `.` and `..`. Backslashes count as slashes.
pub fn join(dir: &str, path: &str) -> String {
    let whole = if is_absolute(path) { path.to_owned() } else { format!("{dir}/{path}") };
    let mut parts = Vec::new();
    for part in whole.split(['/', '\\']) {
        match part {
            "" | "." => {}
            ".." if parts.last().is_some_and(|&last| last != "..") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    match (whole.starts_with(['/', '\\']), parts.join("/")) {
        (true, joined) => format!("/{joined}"),
        (false, joined) if joined.is_empty() => ".".to_owned(),
        (false, joined) => joined,
    }
}

/// Splits a path into its folder and its name.
pub fn split(path: &str) -> (&str, &str) {
    match path.rsplit_once('/') {
        Some(("", name)) => ("/", name),
        parts => parts.unwrap_or((".", path)),
    }
}

pub fn without_extension(path: &str) -> &str {
    let extension = split(path).1.rsplit_once('.').filter(|(stem, _)| !stem.is_empty());
    &path[..path.len() - extension.map_or(0, |(_, extension)| extension.len() + 1)]
}

/// Whether `path` lies inside `dir`, at any depth.
pub fn is_below(path: &str, dir: &str) -> bool {
    match dir {
        "." => !is_absolute(path) && path != ".." && !path.starts_with("../"),
        _ => path.strip_prefix(dir).is_some_and(|rest| rest.starts_with('/')),
    }
}

/// The way from `dir` to a path in it. Any other path is returned as it is.
pub fn relative<'a>(dir: &str, path: &'a str) -> &'a str {
    match path.strip_prefix(dir) {
        Some("") => ".",
        Some(rest) => rest.strip_prefix('/').unwrap_or(path),
        None => path,
    }
}
