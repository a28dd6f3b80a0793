//! Sizes and lengths of time, as users write them.

use std::time::Duration;

/// A size such as `500M` or `10G`, in bytes.
pub fn parse_size(text: &str) -> Option<u64> {
    let text = text.to_uppercase();
    let units = [("", 1), ("K", 1 << 10), ("M", 1 << 20), ("G", 1 << 30), ("T", 1 << 40)];
    let without_bytes = text.strip_suffix("IB").or(text.strip_suffix('B'));
    parse(without_bytes.unwrap_or(&text), &units)
}

/// A length of time such as `12h` or `30d`.
pub fn parse_age(text: &str) -> Result<Duration, &'static str> {
    const DAY: u64 = 24 * 60 * 60;
    let units = [("s", 1), ("m", 60), ("h", 60 * 60), ("d", DAY), ("w", 7 * DAY)];
    let seconds = parse(text, &units).ok_or("write a number and s, m, h, d or w, as in 30d")?;
    Ok(Duration::from_secs(seconds))
}

fn parse(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
    let (number, unit) = text.split_at(digits);
    let (_, factor) = units.iter().find(|(name, _)| *name == unit.trim())?;
    number.parse::<u64>().ok()?.checked_mul(*factor)
}
