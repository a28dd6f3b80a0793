/// Phobos 1's rule for `writefln` and `format`. Written by `dubseal port`; yours to change.
///
/// Any text among the arguments is a format, unless an earlier format takes it. Any other
/// argument that no format takes is printed as with `%s`.
module ported.formatting;

import ported.language : textOfException;
import core.stdc.stdio : snprintf;

class FormatError : Exception
{
    this(string message = "invalid specifier")
    {
        super("std.format " ~ message);
    }
}

const(char)[] formatted(Arguments...)(Arguments arguments)
{
    Argument[Arguments.length] erased;
    static foreach (index, Type; Arguments)
        erased[index] = Argument(cast(void*) &arguments[index], &renderAt!Type, isText!Type);
    return formatAll(erased);
}

private:

enum isText(T) = !is(T == typeof(null))
    && (is(T : const(char)[]) || is(T : const(wchar)[]) || is(T : const(dchar)[]));

struct Specifier
{
    string flags;
    int width;
    int precision = -1;
    char letter = 's';
}

struct Argument
{
    void* value;
    const(char)[] function(void*, Specifier) renderer;
    bool isText;

    const(char)[] render(Specifier specifier = Specifier.init)
    {
        return renderer(value, specifier);
    }
}

const(char)[] formatAll(Argument[] arguments)
{
    Argument take()
    {
        if (arguments.length == 0)
            throw new FormatError;
        auto first = arguments[0];
        arguments = arguments[1 .. $];
        return first;
    }

    const(char)[] output;
    while (arguments.length > 0)
    {
        auto argument = take();
        auto format = argument.render();
        if (!argument.isText)
            output ~= format;
        for (size_t at = 0; argument.isText && at < format.length; at++)
        {
            if (format[at] != '%')
            {
                output ~= format[at];
                continue;
            }
            auto specifier = parseSpecifier(format, at, &take);
            output ~= specifier.letter == '%' ? "%" : take().render(specifier);
        }
    }
    return output;
}

/// Starts at the `%`, and leaves `at` on the letter.
Specifier parseSpecifier(const(char)[] format, ref size_t at, scope Argument delegate() take)
{
    import core.stdc.stdlib : atoi;

    char current()
    {
        if (at >= format.length)
            throw new FormatError;
        return format[at];
    }

    int number()
    {
        if (current == '*')
        {
            at++;
            return atoi((take().render() ~ '\0').ptr);
        }
        int value;
        for (; current >= '0' && current <= '9'; at++)
            value = value * 10 + current - '0';
        return value;
    }

    Specifier specifier;
    for (at++; current == '-' || current == '+' || current == ' ' || current == '#' || current == '0'; at++)
        specifier.flags ~= current;
    specifier.width = number();
    if (current == '.')
    {
        at++;
        specifier.precision = number();
    }
    specifier.letter = current;
    return specifier;
}

const(char)[] renderAt(T)(void* value, Specifier specifier)
{
    return render(*cast(T*) value, specifier);
}

const(char)[] render(T)(T value, Specifier specifier)
{
    static if (is(T Base == enum))
        return render(cast(Base) value, specifier);
    else static if (is(T == typeof(null)))
        return "0";
    else static if (isText!T)
    {
        char[] text;
        foreach (char unit; value[])
            text ~= unit;
        if (specifier.precision >= 0 && specifier.precision < text.length)
            text.length = specifier.precision;
        return padded(text, specifier);
    }
    else static if (is(T == class) || is(T == interface))
        return render(value is null ? "null" : textOfException(cast(Object) value), specifier);
    else static if (is(T == struct))
    {
        static if (__traits(hasMember, T, "toString"))
            return render((cast() value).toString(), specifier);
        else
            throw new FormatError("cannot convert " ~ T.stringof ~ " to a string");
    }
    else static if (is(T : const(void)*))
        return renderInteger(cast(size_t) value, false, size_t.sizeof, Specifier(specifier.flags,
                specifier.width, specifier.precision, specifier.letter == 's' ? 'X' : specifier.letter));
    else static if (__traits(isFloating, T))
        return printed("L", specifier.letter == 's' ? 'g' : specifier.letter, specifier, cast(real) value);
    else static if (__traits(isIntegral, T))
    {
        enum isCharacter = is(immutable T == immutable char) || is(immutable T == immutable wchar)
            || is(immutable T == immutable dchar);
        static if (isCharacter)
            if (specifier.letter == 's')
                return render([value], specifier);
        static if (is(immutable T == immutable bool))
            if (specifier.letter == 's')
                return render(value ? "true" : "false", specifier);
        return renderInteger(value, !__traits(isUnsigned, T), T.sizeof, specifier);
    }
    else static if (is(immutable T == immutable void[]))
        return render(cast(const(ubyte)[]) value, specifier);
    else
    {
        const(char)[] text = "[";
        foreach (key, element; value)
        {
            if (text.length > 1)
                text ~= ',';
            static if (__traits(isAssociativeArray, T))
                text ~= render(key, specifier) ~ ':';
            text ~= render(element, specifier);
        }
        return text ~ ']';
    }
}

const(char)[] renderInteger(ulong value, bool isSigned, size_t size, Specifier specifier)
{
    if (specifier.letter == 's' || specifier.letter == 'd')
        return printed("ll", isSigned ? 'd' : 'u', specifier, value);
    value &= ulong.max >> (64 - 8 * size);
    if (specifier.letter == 'x' || specifier.letter == 'X' || specifier.letter == 'o')
        return printed("ll", specifier.letter, specifier, value);
    if (specifier.letter != 'b')
        throw new FormatError("int");
    auto least = hasFlag(specifier, '0') ? specifier.width : specifier.precision;
    string digits;
    for (; value != 0 || digits.length == 0 || cast(int) digits.length < least; value >>= 1)
        digits = (value & 1 ? "1" : "0") ~ digits;
    return padded(digits, specifier);
}

const(char)[] printed(T)(string size, char letter, Specifier specifier, T value)
{
    static if (__traits(isFloating, T))
        if ((letter | 32) != 'a' && ((letter | 32) < 'e' || (letter | 32) > 'g'))
            throw new FormatError("floating");
    auto format = "%" ~ specifier.flags ~ "*.*" ~ size ~ letter ~ '\0';
    auto text = new char[snprintf(null, 0, format.ptr, specifier.width, specifier.precision, value) + 1];
    snprintf(text.ptr, text.length, format.ptr, specifier.width, specifier.precision, value);
    return text[0 .. $ - 1];
}

const(char)[] padded(const(char)[] text, Specifier specifier)
{
    auto missing = specifier.width < 0 ? -specifier.width : specifier.width;
    foreach (unit; text)
        missing -= (unit & 0xC0) != 0x80;
    if (missing <= 0)
        return text;
    auto padding = new char[missing];
    padding[] = ' ';
    return specifier.width < 0 || hasFlag(specifier, '-') ? text ~ padding : padding ~ text;
}

bool hasFlag(Specifier specifier, char flag)
{
    foreach (own; specifier.flags)
        if (own == flag)
            return true;
    return false;
}
