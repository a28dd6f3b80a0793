import shout : loudly;
import std.stdio : writeln;

void main()
{
    writeln(loudly("hello"), " Built from ", __FILE_FULL_PATH__, " on ", __TIMESTAMP__, ".");
}
