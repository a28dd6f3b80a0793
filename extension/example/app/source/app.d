// Prints the versions in the module that the example extension generates.
import about.versions : lockedVersions;
import std.stdio : writeln;

void main()
{
    writeln("Built from ", lockedVersions.length, " locked packages.");
    foreach (locked; lockedVersions)
        writeln(locked[0], " ", locked[1]);
}
