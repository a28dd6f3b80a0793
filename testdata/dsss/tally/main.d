module main;

import std.stdio;
import tally.count;

void main()
{
    auto text = "old code builds again";
    writeln(words(text), " words");
    version (Totals) writeln(text.length, " characters");
}
