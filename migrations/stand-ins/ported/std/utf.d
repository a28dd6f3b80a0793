/// Phobos 1's std.utf. Written by `dubseal port`; yours to change.
module ported.std.utf;

public import std.utf : UtfException = UTFException, UtfError = UTFException, isValidDchar, stride,
    toUCSindex, toUTFindex, toUTF16z, validate;
static import std.utf;

/// Phobos 1 was built without checks, so loops came to rely on one read past the end.
dchar decode(Unit, Index)(const(Unit)[] text, ref Index index)
{
    size_t at = index;
    immutable letter = at == text.length ? '\0' : std.utf.decode(text, at);
    index = cast(Index) (at == index ? at + 1 : at);
    return letter;
}

void encode(Unit)(ref Unit[] text, dchar letter) { text ~= letter; }

char[] toUTF8(return ref char[4] buffer, dchar letter) { return buffer[0 .. std.utf.encode(buffer, letter)]; }
const(char)[] toUTF8(Unit)(const(Unit)[] text) { return converted!char(text); }
const(wchar)[] toUTF16(Unit)(const(Unit)[] text) { return converted!wchar(text); }
const(dchar)[] toUTF32(Unit)(const(Unit)[] text) { return converted!dchar(text); }

private const(New)[] converted(New, Old)(const(Old)[] text)
{
    static if (is(New == Old))
    {
        validate(text);
        return text;
    }
    else
    {
        New[] units;
        foreach (dchar letter; text)
            units ~= letter;
        return units;
    }
}
