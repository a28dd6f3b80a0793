module tally.count;

import std.array : split;

size_t words(string text)
{
    return text.split.length;
}
