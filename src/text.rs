//! The one place that turns the bytes of an input file into text.

use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::ui::Ui;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// The largest input file, in bytes.
pub const MAX_SIZE: usize = 8 << 20;
/// The deepest nesting of blocks, objects and lists.
pub const MAX_DEPTH: usize = 100;

pub fn read(path: &Path, ui: &dyn Ui) -> Result<Arc<Source>> {
    decode(path, &read_bytes(path)?, ui)
}

/// The content of an input file, unless it is over the size limit.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let file = std::fs::File::open(path).reading(path)?;
    let size = file.metadata().reading(path)?.len();
    check_size(path, size)?;
    let mut bytes = Vec::with_capacity(size as usize + 1);
    // A pipe or a device has no size to check beforehand.
    file.take(MAX_SIZE as u64 + 1).read_to_end(&mut bytes).reading(path)?;
    check_size(path, bytes.len() as u64)?;
    Ok(bytes)
}

/// Takes UTF-8, UTF-16 or Windows-1252. The text has no byte order mark, and `\n` ends its lines.
pub fn decode(path: &Path, bytes: &[u8], ui: &dyn Ui) -> Result<Arc<Source>> {
    check_size(path, bytes.len() as u64)?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let bytes = &bytes[mark..];
    let (text, malformed) = encoding.decode_without_bom_handling(bytes);
    if !malformed {
        return Ok(Source::new(path, unix_lines(&text)));
    }
    if encoding != UTF_8 {
        let source = Source::new(path, unix_lines(&text));
        let position = source.at(source.text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
        return Err(Error::input("invalid UTF-16").at(position).help("save the file as UTF-8"));
    }
    // Byte by byte, so that a UTF-8 file with one pasted Latin-1 letter keeps its other letters.
    let mut text = String::new();
    let mut first = None;
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        first.get_or_insert_with(|| unix_lines(&text).len());
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    let source = Source::new(path, unix_lines(&text));
    let warning = Diagnostic::new("this is not UTF-8; reading it as Windows-1252");
    ui.warn(warning.at(source.at(first.unwrap_or(0))).help("save the file as UTF-8"));
    Ok(source)
}

fn check_size(path: &Path, size: u64) -> Result<()> {
    if size <= MAX_SIZE as u64 {
        return Ok(());
    }
    Err(Error::input(format!("{} is over the size limit of {} MiB", shown(path), MAX_SIZE >> 20)))
}

/// Every format here starts with ASCII, so a zero in the first two bytes gives UTF-16 away.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    match bytes {
        [1..=127, 0, ..] => UTF_16LE,
        [0, 1..=127, ..] => UTF_16BE,
        _ => UTF_8,
    }
}

fn unix_lines(text: &str) -> Cow<'_, str> {
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n").into()
    } else {
        text.into()
    }
}

/// Reads a JSON file into a `serde` type, allowing trailing commas.
pub fn read_json<T: DeserializeOwned>(path: &Path, ui: &dyn Ui) -> Result<T> {
    parse_json(&read(path, ui)?)
}

/// Parses JSON into a `serde` type, allowing trailing commas.
pub fn parse_json<T: DeserializeOwned>(source: &Arc<Source>) -> Result<T> {
    serde_json::from_slice(&strict_json(source)?).map_err(|cause| {
        let place = format!(" at line {} column {}", cause.line(), cause.column());
        let message = cause.to_string();
        let position = source.at_line(cause.line(), cause.column());
        Error::input(message.strip_suffix(&place).unwrap_or(&message)).at(position)
    })
}

/// Checks the nesting and turns trailing commas into spaces, which keeps every position.
fn strict_json(source: &Arc<Source>) -> Result<Vec<u8>> {
    let mut json = source.text.clone().into_bytes();
    let mut bytes = source.text.bytes().enumerate();
    let (mut depth, mut comma) = (0_usize, None);
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b' ' | b'\t' | b'\n' => continue,
            b'"' => {
                while let Some((_, inner)) = bytes.next().filter(|(_, inner)| *inner != b'"') {
                    if inner == b'\\' {
                        bytes.next();
                    }
                }
            }
            b'{' | b'[' if depth == MAX_DEPTH => return Err(too_deep().at(source.at(at))),
            b'{' | b'[' => depth += 1,
            b'}' | b']' => {
                depth = depth.saturating_sub(1);
                if let Some(comma) = comma {
                    json[comma] = b' ';
                }
            }
            _ => {}
        }
        comma = (byte == b',').then_some(at);
    }
    Ok(json)
}

pub fn too_deep() -> Error {
    Error::input(format!("nesting is over the limit of {MAX_DEPTH} levels"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ui::Silent;
    use rstest::rstest;
    use serde_json::{Value, json};

    #[rstest]
    #[case::mark(b"\xef\xbb\xbfa\n\xc3\xa4")]
    #[case::crlf(b"a\r\n\xc3\xa4")]
    #[case::cr(b"a\r\xc3\xa4")]
    #[case::windows(b"a\r\n\xe4")]
    #[case::little_endian(b"\xff\xfea\0\r\0\n\0\xe4\0")]
    #[case::big_endian(b"\xfe\xff\0a\0\n\0\xe4")]
    #[case::unmarked(b"a\0\n\0\xe4\0")]
    fn decodes(#[case] bytes: &[u8]) {
        assert_eq!(decode("f".as_ref(), bytes, &Silent).unwrap().text, "a\nä");
    }

    #[test]
    fn only_trailing_commas_are_dropped() {
        let source = Source::new("f", r#"{"a\",]": [1, 2, ], }"#);
        assert_eq!(parse_json::<Value>(&source).unwrap(), json!({"a\",]": [1, 2]}));
    }

    #[test]
    fn json_errors_have_a_position() {
        let error = parse_json::<Value>(&Source::new("f", "{\n \"ä\": x}")).unwrap_err();
        assert_eq!(error.to_string(), "f:2:7: expected value");
        let error = parse_json::<Value>(&Source::new("f", "[".repeat(101))).unwrap_err();
        assert_eq!(error.to_string(), "f:1:101: nesting is over the limit of 100 levels");
    }
}
