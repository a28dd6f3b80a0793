/// Phobos 1's std.string. Written by `dubseal port`; yours to change.
module ported.std.string;

import ported.formatting;
static import std.array;
static import std.ascii;
static import std.string;
static import std.uni;

private alias Text = const(char)[];

public import std.string : StringException;

enum hexdigits = "0123456789ABCDEF";
enum digits = "0123456789";
enum octdigits = "01234567";
enum lowercase = std.ascii.lowercase;
enum uppercase = std.ascii.uppercase;
enum letters = uppercase ~ lowercase;
enum whitespace = " \t\v\r\n\f";
enum dchar LS = '\u2028';
enum dchar PS = '\u2029';
enum newline = std.ascii.newline;

Text format(Arguments...)(Arguments arguments) { return formatted(arguments); }

char[] sformat(Arguments...)(char[] buffer, Arguments arguments)
{
    auto text = formatted(arguments);
    return buffer[0 .. text.length] = text;
}

Text toString(bool value) { return value ? "true" : "false"; }
Text toString(char value) { return [value]; }
Text toString(byte value) { return toString(long(value)); }
Text toString(ubyte value) { return toString(ulong(value)); }
Text toString(short value) { return toString(long(value)); }
Text toString(ushort value) { return toString(ulong(value)); }
Text toString(int value) { return toString(long(value)); }
Text toString(uint value) { return toString(ulong(value)); }
Text toString(long value) { return value < 0 ? "-" ~ toString(ulong(-value)) : toString(ulong(value)); }
Text toString(ulong value) { return toString(value, 10); }
Text toString(float value) { return formatted(value); }
Text toString(double value) { return formatted(value); }
Text toString(real value) { return formatted(value); }
Text toString(const(char)* text) { return std.string.fromStringz(text); }

Text toString(Integer : ulong)(Integer value, uint radix)
{
    if (value < 0 && radix == 10)
        return toString(long(value));
    Text last = [(digits ~ uppercase)[ulong(value) % radix]];
    return ulong(value) < radix ? last : toString(ulong(value) / radix, radix) ~ last;
}

char* toStringz(Text text) { return (text.dup ~ '\0').ptr; }

long atoi(Text text)
{
    import core.stdc.stdlib : atoi;

    return atoi(toStringz(text));
}

real atof(Text text)
{
    import core.stdc.stdlib : strtold;

    return strtold(toStringz(text), null);
}

bool iswhite(dchar letter) { return std.ascii.isWhite(letter) || letter == LS || letter == PS; }
int cmp(Text a, Text b) { return a < b ? -1 : a > b; }
int icmp(Text a, Text b) { return cmp(tolower(a), tolower(b)); }

/// The index of the first match, or -1. Text that is not UTF-8 can be searched too.
ptrdiff_t find(Text text, Text part)
{
    for (size_t at = 0; at + part.length <= text.length; at++)
        if (text[at .. at + part.length] == part)
            return at;
    return -1;
}

ptrdiff_t rfind(Text text, Text part)
{
    for (ptrdiff_t at = text.length - part.length; at >= 0; at--)
        if (text[at .. at + part.length] == part)
            return at;
    return -1;
}

ptrdiff_t find(Text text, dchar letter) { return find(text, encoded(letter)); }
ptrdiff_t rfind(Text text, dchar letter) { return rfind(text, encoded(letter)); }
ptrdiff_t ifind(Text text, Text part) { return std.string.indexOf(text, part, std.string.CaseSensitive.no); }
ptrdiff_t ifind(Text text, dchar letter) { return ifind(text, encoded(letter)); }
ptrdiff_t irfind(Text text, Text part) { return std.string.lastIndexOf(text, part, std.string.CaseSensitive.no); }
ptrdiff_t irfind(Text text, dchar letter) { return irfind(text, encoded(letter)); }

private Text encoded(dchar letter)
{
    char[] text;
    return text ~= letter;
}

size_t count(Text text, Text part) { return text.length == 0 ? 0 : split(text, part).length - 1; }

Text tolower(Text text) { return std.uni.toLower(text); }
Text toupper(Text text) { return std.uni.toUpper(text); }
Text capitalize(Text text) { return std.string.capitalize(text); }

Text capwords(Text text)
{
    auto words = split(text);
    foreach (ref word; words)
        word = capitalize(word);
    return join(words, " ");
}

Text repeat(Text text, size_t times) { return std.array.replicate(text, times); }

Text join(const Text[] words, Text separator)
{
    Text joined;
    foreach (index, word; words)
        joined ~= index == 0 ? word : separator ~ word;
    return joined;
}

/// The words between ASCII blanks.
Text[] split(Text text)
{
    Text[] words;
    for (text = stripl(text); text.length > 0;)
    {
        size_t end;
        while (end < text.length && !std.ascii.isWhite(text[end]))
            end++;
        words ~= text[0 .. end];
        text = stripl(text[end .. $]);
    }
    return words;
}

Text[] split(Text text, Text separator)
{
    Text[] parts;
    if (text.length == 0)
        return parts;
    for (ptrdiff_t at; separator.length > 0 && (at = find(text, separator)) >= 0;)
    {
        parts ~= text[0 .. at];
        text = text[at + separator.length .. $];
    }
    return parts ~ text;
}

Text[] splitlines(Text text)
{
    auto lines = split(replace(replace(text, "\r\n", "\n"), "\r", "\n"), "\n");
    return lines.length > 0 && lines[$ - 1].length == 0 ? lines[0 .. $ - 1] : lines;
}

Text stripl(Text text)
{
    while (text.length > 0 && std.ascii.isWhite(text[0]))
        text = text[1 .. $];
    return text;
}

Text stripr(Text text)
{
    while (text.length > 0 && std.ascii.isWhite(text[$ - 1]))
        text = text[0 .. $ - 1];
    return text;
}

Text strip(Text text) { return stripr(stripl(text)); }
Text chomp(Text text, Text end = null) { return end is null ? std.string.chomp(text) : std.string.chomp(text, end); }
Text chop(Text text) { return std.string.chop(text); }

private Text filling(Text text, int width, Text fill) { return repeat(fill, width > cast(long) text.length ? width - text.length : 0); }
Text ljustify(Text text, int width) { return text ~ filling(text, width, " "); }
Text rjustify(Text text, int width) { return filling(text, width, " ") ~ text; }
Text zfill(Text text, int width) { return filling(text, width, "0") ~ text; }
Text center(Text text, int width) { return ljustify(filling(text, width, " ")[0 .. $ / 2] ~ text, width); }

Text replace(Text text, Text from, Text to) { return join(split(text, from), to); }
Text insert(Text text, size_t index, Text part) { return text[0 .. index] ~ part ~ text[index .. $]; }

Text replaceSlice(Text text, Text slice, Text replacement)
{
    auto start = slice.ptr - text.ptr;
    return text[0 .. start] ~ replacement ~ text[start + slice.length .. $];
}

Text expandtabs(Text text, int tabsize = 8) { return std.string.detab(text, tabsize); }
Text entab(Text text, int tabsize = 8) { return std.string.entab(text, tabsize); }
size_t column(Text text, int tabsize = 8) { return std.string.column(text, tabsize); }
Text wrap(Text text, int columns = 80, Text first = null, Text indent = null, int tabsize = 8) { return std.string.wrap(text, columns, first, indent, tabsize); }
Text maketrans(Text from, Text to) { return std.string.makeTrans(from, to); }
Text translate(Text text, Text table, Text removed) { return std.string.translate(text, table, removed); }
Text tr()(Text text, Text from, Text to, Text modifiers = null) { return std.string.tr(text, from, to, modifiers); }
Text succ(Text text) { return std.string.succ(text); }
bool isNumeric()(Text text, bool allowsSeparators = false) { return std.string.isNumeric(text, allowsSeparators); }

/// A pattern lists letters and ranges such as `a-z`. A first `^` turns it round.
bool inPattern(dchar letter, Text pattern)
{
    dchar[] parts;
    foreach (dchar part; pattern)
        parts ~= part;
    immutable isNegated = parts.length > 1 && parts[0] == '^';
    for (size_t at = isNegated; at < parts.length; at++)
    {
        immutable isRange = at + 2 < parts.length && parts[at + 1] == '-';
        if (isRange ? parts[at] <= letter && letter <= parts[at + 2] : parts[at] == letter)
            return !isNegated;
        at += isRange ? 2 : 0;
    }
    return isNegated;
}

size_t countchars(Text text, Text pattern)
{
    size_t found;
    foreach (dchar letter; text)
        found += inPattern(letter, pattern);
    return found;
}

Text removechars(Text text, Text pattern)
{
    char[] kept;
    foreach (dchar letter; text)
        if (!inPattern(letter, pattern))
            kept ~= letter;
    return kept;
}

Text squeeze(Text text, Text pattern = null)
{
    char[] kept;
    dchar last;
    foreach (dchar letter; text)
    {
        if (letter != last || (pattern !is null && !inPattern(letter, pattern)))
            kept ~= letter;
        last = letter;
    }
    return kept;
}
