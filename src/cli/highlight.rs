//! Colours the messages of compilers.
//!
//! A compiler writes to a pipe, and the cache keeps what it wrote. So it is never asked for colour,
//! which would make its command line depend on the terminal. The colour is added here.

const BOLD: &str = "1";
const CODE: &str = "36";

/// The words that follow a message's place, with the colours that DMD and LDC give them.
const LEVELS: [(&str, &str); 6] = [
    ("Error:", "1;31"),
    ("error:", "1;31"),
    ("Warning:", "1;33"),
    ("warning:", "1;33"),
    ("Deprecation:", "1;36"),
    ("note:", "1;36"),
];

/// A text in a style, which is given as the parameters of an ANSI sequence.
pub fn paint(style: &str, text: &str) -> String {
    format!("\x1b[{style}m{text}\x1b[0m")
}

/// What a step printed, with colour on each line that is a compiler's message.
pub fn compiler_output(output: &str) -> String {
    let coloured = |line: &str| message(line).unwrap_or_else(|| line.to_owned());
    output.split_inclusive('\n').map(coloured).collect()
}

fn message(line: &str) -> Option<String> {
    if line.contains('\x1b') {
        return None;
    }
    let (place, rest) = line.split_at(place_length(line));
    let mut coloured = if place.is_empty() { String::new() } else { paint(BOLD, place) };
    match LEVELS.iter().find(|(level, _)| rest.starts_with(level)) {
        Some((level, style)) => {
            coloured += &paint(style, level);
            coloured += &with_code_marked(&rest[level.len()..]);
        }
        None if place.is_empty() => return None,
        None => coloured += &with_code_marked(rest),
    }
    Some(coloured)
}

/// The length of `FILE(LINE,COLUMN): ` or `FILE:LINE:COLUMN: ` at the start of a line, or else 0.
fn place_length(line: &str) -> usize {
    let Some((place, _)) = line.split_once(": ") else { return 0 };
    let numbered = place.strip_suffix(')').unwrap_or(place);
    let file = numbered.trim_end_matches(|c: char| c.is_ascii_digit());
    let has_number = file.len() < numbered.len() && file.ends_with(['(', ',', ':']);
    if has_number { place.len() + ": ".len() } else { 0 }
}

/// Colours what stands between backticks.
fn with_code_marked(text: &str) -> String {
    let mut parts: Vec<String> = text.split('`').map(str::to_owned).collect();
    let last = parts.len() - 1;
    for code in parts[..last].iter_mut().skip(1).step_by(2) {
        *code = paint(CODE, code);
    }
    parts.join("`")
}
