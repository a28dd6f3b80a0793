//! File names in a patch's headers, which git quotes like C strings when they are not plain.

/// The bytes that have a letter of their own after a backslash.
const ESCAPES: [(u8, u8); 9] = [
    (b'"', b'"'),
    (b'\\', b'\\'),
    (b'\n', b'n'),
    (b'\r', b'r'),
    (b'\t', b't'),
    (0x07, b'a'),
    (0x08, b'b'),
    (0x0b, b'v'),
    (0x0c, b'f'),
];

pub fn quote(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && byte != b'"' && byte != b'\\';
    if name.bytes().all(is_plain) {
        return name.to_owned();
    }
    let mut quoted = String::from('"');
    for byte in name.bytes() {
        if is_plain(byte) || byte == b' ' {
            quoted.push(char::from(byte));
        } else if let Some((_, letter)) = ESCAPES.iter().find(|(raw, _)| *raw == byte) {
            quoted.push('\\');
            quoted.push(char::from(*letter));
        } else {
            quoted += &format!("\\{byte:03o}");
        }
    }
    quoted + "\""
}

/// The name at the start of `text`. One without quotes ends at a tab, where `diff` puts a date.
pub fn unquote(text: &str) -> Option<String> {
    let Some(quoted) = text.strip_prefix('"') else {
        return text.split('\t').next().map(str::to_owned);
    };
    let mut bytes = quoted.bytes();
    let mut name = Vec::new();
    loop {
        match bytes.next()? {
            b'"' => return String::from_utf8(name).ok(),
            b'\\' => name.push(unescape(&mut bytes)?),
            byte => name.push(byte),
        }
    }
}

/// Reads what follows a backslash: a letter, or three octal digits.
fn unescape(bytes: &mut impl Iterator<Item = u8>) -> Option<u8> {
    let first = bytes.next()?;
    if let Some((raw, _)) = ESCAPES.iter().find(|(_, letter)| *letter == first) {
        return Some(*raw);
    }
    let digits = [first, bytes.next()?, bytes.next()?];
    u8::from_str_radix(str::from_utf8(&digits).ok()?, 8).ok()
}
