/// Phobos 1, as the stand-ins must repeat it.
module past.library;

import std.conv, std.file, std.math, std.md5, std.path, std.stdio, std.string, std.utf;
static import std.ctype;

enum Colour { red, green }

void library()
{
    writefln("%5s|%-5s|%.2s|%5.1f|%x|%04b|%+d|%%|%*d", "añ", "b", "cde", 2.25, -1, 5, 3, 3, 7);
    writefln(1.5, ' ', true, ' ', Colour.green, ' ', [1.0, 2.5], ' ', 'x', " %d", 'x', " %s", "%d");
    writefln(split(" a  b "), split("a,,b,", ","), split("", ",").length, splitlines("a\r\n\nb\n"));
    writefln(find("abca", 'a'), rfind("abca", "a"), ifind("aB", "b"), find("a", "z"), count("aaa", "aa"));
    writefln(strip(" a "), chomp("a\n"), chop("ab"), capwords("ab  cd"), replace("aba", "a", "cc"));
    writefln(zfill("7", 3), ljustify("a", 2), center("a", 4), rjustify("a", 2), repeat("-", 2));
    writefln(std.string.toString(-12), std.string.toString(255L, 16u), std.string.toString(0.5), atoi("42x"));
    writefln(removechars("a1b2", "0-9"), countchars("a1b2", "^a"), squeeze("aabb"), toInt("-3"));
    writefln(getExt("a/b.c"), "|", getName("a/b.c"), "|", getBaseName("a/b.c"), "|", getDirName("a/b.c"));
    writefln(getDirName("b"), "|", getDirName("/b"), "|", getName("b"), "|", addExt("b.c", "d"), "|", std.path.join("a/", "b"));
    writefln(std.ctype.isdigit('1') != 0, " ", isnan(double.nan) != 0, " ", cos(0), " ", double.min > 0);

    uint index = 1;
    char[] encoded;
    std.utf.encode(encoded, std.utf.decode("añb"c, index));
    writefln(encoded, index, toUTF8(toUTF32("añb"c)[1 .. 3]));

    ubyte[16] digest;
    sum(digest, "abc");
    writefln(digestToString(digest));

    mkdir("made");
    write("made/a.txt", "one");
    append("made/a.txt", "two");
    writefln(listdir("made"), listdir("made", "*.txt"), cast(char[]) read("made/a.txt"), getSize("made/a.txt"));
    std.file.remove("made/a.txt");
    rmdir("made");
}
