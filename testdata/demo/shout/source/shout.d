module shout;

import std.uni : toUpper;

string loudly(string text)
{
    return text.toUpper ~ "!";
}
