/// Phobos 1's std.stdio. Written by `dubseal port`; yours to change.
module ported.std.stdio;

public import core.stdc.stdio;
import ported.formatting;

void writef(Arguments...)(Arguments arguments)
{
    fwritef(stdout, arguments);
}

void writefln(Arguments...)(Arguments arguments)
{
    fwritefln(stdout, arguments);
}

void fwritef(Arguments...)(FILE* file, Arguments arguments)
{
    auto text = formatted(arguments);
    fwrite(text.ptr, 1, text.length, file);
}

void fwritefln(Arguments...)(FILE* file, Arguments arguments)
{
    auto text = formatted(arguments) ~ '\n';
    fwrite(text.ptr, 1, text.length, file);
}

/// The next line with its end, or null at the end of the file.
char[] readln(FILE* file = stdin)
{
    char[] line;
    for (int next; (next = fgetc(file)) != EOF;)
    {
        line ~= cast(char) next;
        if (next == '\n')
            break;
    }
    return line;
}

size_t readln(Character)(FILE* file, ref Character[] line)
{
    line = readln(file);
    return line.length;
}

size_t readln(Character)(ref Character[] line)
{
    return readln(stdin, line);
}
