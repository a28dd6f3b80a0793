/// Text that is shared, changed in place and handed to C.
module past.text;

import std.stdio;

const int[] PRIMES = [2, 3, 5];
const int FIRST = PRIMES[0];

char[] same(char[] text) { return text; }
void capitalize(char[] text) { text[0] -= 32; }
void clear(inout char[] text) { text = null; }

T twice(T)(T value) { return value * 2; }

void text()
{
    char[] name = "ada".dup;
    char[] view = same(name);
    capitalize(view);
    same(name)[1] = 'D';
    writefln(name);

    int[char[]] lengths;
    char[] buffer = new char[2];
    buffer[] = "ab";
    lengths[buffer] = buffer.length;
    auto words = ["b"[]][];
    words ~= buffer;
    char[][] more = [name];
    writefln(lengths, " ", (more ~ words).sort, " ", "añb".dup.reverse, " ", FIRST);
    auto bar = "....";
    bar[1] = '*';
    writefln(bar, " ", twice!(int)(name.length));
    clear(buffer);
    printf("%.*s %d\n", name, cast(int) buffer.length);
}
