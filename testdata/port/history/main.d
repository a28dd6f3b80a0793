// Prints what D1 did where D2 does something else, or refuses. expected.txt is from DMD 1.076.
import std.stdio;
import past.flow, past.library, past.objects, past.silent, past.text;

void main()
{
    silentChanges();
    text();
    objects();
    flow();
    library();
}
