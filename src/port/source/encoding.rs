//! Turns the bytes of a source file into text and back, without loss.
//!
//! `text::decode` is for reading only: it drops the byte order mark and changes line ends. A file
//! that is rewritten must keep both, and any byte that is not UTF-8.

/// A byte that is not UTF-8 is held as the private-use character this far above it.
const STRAY_BYTES: u32 = 0x10_FF00;

/// How a file's text is stored. The byte order mark, if any, is the first character of the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8, perhaps with stray bytes.
    Bytes,
    Utf16 {
        big_endian: bool,
    },
}

impl Encoding {
    pub fn decode(bytes: &[u8]) -> (Self, String) {
        let big_endian = match bytes {
            [0xFE, 0xFF, ..] | [0, 1..=127, ..] => Some(true),
            [0xFF, 0xFE, ..] | [1..=127, 0, ..] => Some(false),
            _ => None,
        };
        if let Some(big_endian) = big_endian
            && let Some(text) = from_utf16(bytes, big_endian)
        {
            return (Self::Utf16 { big_endian }, text);
        }
        let mut text = String::with_capacity(bytes.len());
        for chunk in bytes.utf8_chunks() {
            for letter in chunk.valid().chars() {
                if stray_byte(letter).is_some() {
                    text.extend(letter.to_string().bytes().filter_map(hold));
                } else {
                    text.push(letter);
                }
            }
            text.extend(chunk.invalid().iter().copied().filter_map(hold));
        }
        (Self::Bytes, text)
    }

    pub fn encode(self, text: &str) -> Vec<u8> {
        match self {
            Self::Utf16 { big_endian: true } => {
                text.encode_utf16().flat_map(u16::to_be_bytes).collect()
            }
            Self::Utf16 { big_endian: false } => {
                text.encode_utf16().flat_map(u16::to_le_bytes).collect()
            }
            Self::Bytes => {
                let mut bytes = Vec::with_capacity(text.len());
                for letter in text.chars() {
                    match stray_byte(letter) {
                        Some(byte) => bytes.push(byte),
                        None => bytes.extend(letter.encode_utf8(&mut [0; 4]).bytes()),
                    }
                }
                bytes
            }
        }
    }
}

/// The byte that a character stands for, if it is one that was not UTF-8.
pub fn stray_byte(letter: char) -> Option<u8> {
    let above = u32::from(letter).checked_sub(STRAY_BYTES)?;
    u8::try_from(above).ok()
}

fn hold(byte: u8) -> Option<char> {
    char::from_u32(STRAY_BYTES + u32::from(byte))
}

fn from_utf16(bytes: &[u8], big_endian: bool) -> Option<String> {
    let (pairs, []) = bytes.as_chunks::<2>() else { return None };
    let unit = if big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}
