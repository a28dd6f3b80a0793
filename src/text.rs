//! The one place that turns the bytes of an input file into text.
//!
//! Old projects come in many encodings and with any line ends. Decoding them here means that every
//! parser sees UTF-8 with `\n`, and that one size limit and one depth limit hold for all input.

use crate::diagnostic::{Diagnostic, Error, IoContext, Result, Source, shown};
use crate::ui::Ui;
use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::de::DeserializeOwned;
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

/// The largest input file, in bytes.
pub const MAX_SIZE: usize = 8 << 20;
/// The deepest nesting of blocks, objects and lists.
pub const MAX_DEPTH: usize = 100;

/// Reads and decodes an input file.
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

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte order mark.
///
/// Bytes that are not UTF-8 are read as Windows-1252, with a warning. The text has no byte order
/// mark, and `\n` ends its lines.
pub fn decode(path: &Path, bytes: &[u8], ui: &dyn Ui) -> Result<Arc<Source>> {
    check_size(path, bytes.len() as u64)?;
    let (encoding, bytes) = Encoding::detect(bytes);
    let Decoded { text, first_fault } = encoding.decode(bytes);
    let source = Source::new(path, unix_lines(&text));
    let Some(fault) = first_fault else { return Ok(source) };
    let position = source.at(unix_lines(&text[..fault]).len());
    let problem = match encoding {
        Encoding::Utf8 => {
            let warning = Diagnostic::new("this is not UTF-8; reading it as Windows-1252");
            ui.warn(warning.at(position).help("save the file as UTF-8"));
            return Ok(source);
        }
        Encoding::Utf16(_) => "invalid UTF-16",
        Encoding::Utf32(_) => "invalid UTF-32",
    };
    Err(Error::input(problem).at(position).help("save the file as UTF-8"))
}

/// Decodes as `decode` does, but takes a file of any size and passes over invalid characters.
///
/// This is for files that are only searched, such as D sources and scripts.
pub fn decode_lossy(bytes: &[u8]) -> String {
    let (encoding, bytes) = Encoding::detect(bytes);
    unix_lines(&encoding.decode(bytes).text).into_owned()
}

/// The encodings that D compilers read.
#[derive(Clone, Copy)]
enum Encoding {
    Utf8,
    Utf16(ByteOrder),
    Utf32(ByteOrder),
}

#[derive(Clone, Copy)]
enum ByteOrder {
    Little,
    Big,
}

/// Text in which a substitute stands for each invalid sequence of bytes.
struct Decoded {
    text: String,
    /// The offset of the first substitute in `text`.
    first_fault: Option<usize>,
}

impl Encoding {
    /// Returns the encoding of a file, and its bytes without the byte order mark.
    ///
    /// Every format that dubseal reads starts with an ASCII character. In a file with no mark, the
    /// zeros around that character therefore show the encoding.
    fn detect(bytes: &[u8]) -> (Self, &[u8]) {
        match bytes {
            [0xff, 0xfe, 0, 0, rest @ ..] => (Self::Utf32(ByteOrder::Little), rest),
            [0, 0, 0xfe, 0xff, rest @ ..] => (Self::Utf32(ByteOrder::Big), rest),
            [0xff, 0xfe, rest @ ..] => (Self::Utf16(ByteOrder::Little), rest),
            [0xfe, 0xff, rest @ ..] => (Self::Utf16(ByteOrder::Big), rest),
            [0xef, 0xbb, 0xbf, rest @ ..] => (Self::Utf8, rest),
            [1..=127, 0, 0, 0, ..] => (Self::Utf32(ByteOrder::Little), bytes),
            [0, 0, 0, 1..=127, ..] => (Self::Utf32(ByteOrder::Big), bytes),
            [1..=127, 0, ..] => (Self::Utf16(ByteOrder::Little), bytes),
            [0, 1..=127, ..] => (Self::Utf16(ByteOrder::Big), bytes),
            _ => (Self::Utf8, bytes),
        }
    }

    fn decode(self, bytes: &[u8]) -> Decoded {
        match self {
            Self::Utf8 => decode_utf8(bytes),
            Self::Utf16(order) => decode_utf16(bytes, order),
            Self::Utf32(order) => decode_utf32(bytes, order),
        }
    }
}

/// Only the invalid bytes are read as Windows-1252, so that a UTF-8 file with one pasted Latin-1
/// letter keeps its other letters.
fn decode_utf8(bytes: &[u8]) -> Decoded {
    let mut text = String::new();
    let mut first_fault = None;
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        if !chunk.invalid().is_empty() {
            first_fault.get_or_insert(text.len());
            text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
        }
    }
    Decoded { text, first_fault }
}

fn decode_utf16(bytes: &[u8], order: ByteOrder) -> Decoded {
    let encoding = match order {
        ByteOrder::Little => UTF_16LE,
        ByteOrder::Big => UTF_16BE,
    };
    let (text, is_malformed) = encoding.decode_without_bom_handling(bytes);
    let first_fault = if is_malformed { text.find(char::REPLACEMENT_CHARACTER) } else { None };
    Decoded { text: text.into_owned(), first_fault }
}

fn decode_utf32(bytes: &[u8], order: ByteOrder) -> Decoded {
    let to_number = match order {
        ByteOrder::Little => u32::from_le_bytes,
        ByteOrder::Big => u32::from_be_bytes,
    };
    let mut text = String::new();
    let mut first_fault = None;
    for unit in bytes.chunks(4) {
        let character = unit.try_into().ok().map(to_number).and_then(char::from_u32);
        if character.is_none() {
            first_fault.get_or_insert(text.len());
        }
        text.push(character.unwrap_or(char::REPLACEMENT_CHARACTER));
    }
    Decoded { text, first_fault }
}

fn check_size(path: &Path, size: u64) -> Result<()> {
    if size <= MAX_SIZE as u64 {
        return Ok(());
    }
    Err(Error::input(format!("{} is over the size limit of {} MiB", shown(path), MAX_SIZE >> 20)))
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
    let mut depth = 0_usize;
    // The offset of a comma that only white space has followed so far.
    let mut comma = None;
    while let Some((at, byte)) = bytes.next() {
        match byte {
            b' ' | b'\t' | b'\n' => continue,
            b'"' => skip_string(&mut bytes),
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

/// Consumes the rest of a JSON string, up to and including its closing quote.
fn skip_string(bytes: &mut impl Iterator<Item = (usize, u8)>) {
    while let Some((_, byte)) = bytes.next() {
        if byte == b'"' {
            return;
        }
        if byte == b'\\' {
            bytes.next();
        }
    }
}

/// The error for input that is nested more deeply than `MAX_DEPTH`.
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
    #[case::utf32(b"\xff\xfe\0\0a\0\0\0\n\0\0\0\xe4\0\0\0")]
    #[case::utf32_big_endian_unmarked(b"\0\0\0a\0\0\0\n\0\0\0\xe4")]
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
