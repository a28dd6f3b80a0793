/// Phobos 1's std.path. Written by `dubseal port`; yours to change.
module ported.std.path;

static import std.path;

private alias Text = const(char)[];

version (Windows)
    enum sep = `\`, altsep = "/", pathsep = ";", linesep = "\r\n";
else
    enum sep = "/", altsep = "", pathsep = ":", linesep = "\n";
enum curdir = ".", pardir = "..";

/// Where the last part of a path starts.
private size_t baseStart(Text path)
{
    auto start = path.length;
    while (start > getDrive(path).length && !std.path.isDirSeparator(path[start - 1]))
        start--;
    return start;
}

/// The index of the dot in the last part, or -1.
private ptrdiff_t lastDot(Text path)
{
    foreach_reverse (index; baseStart(path) .. path.length)
        if (path[index] == '.')
            return index;
    return -1;
}

/// Without the dot; null if there is none.
Text getExt(Text path) { return lastDot(path) < 0 ? null : path[lastDot(path) + 1 .. $]; }
/// All before the dot; null if there is none.
Text getName(Text path) { return lastDot(path) < 0 ? null : path[0 .. lastDot(path)]; }
Text getBaseName(Text path) { return path[baseStart(path) .. $]; }

Text getDirName(Text path)
{
    auto end = baseStart(path);
    return end > 0 && std.path.isDirSeparator(path[end - 1]) ? path[0 .. end - 1] : path[0 .. end];
}

Text getDrive(Text path)
{
    version (Windows)
        return std.path.driveName(path);
    else
        return null;
}

Text addExt(Text path, Text extension) { return (lastDot(path) < 0 ? path : getName(path)) ~ "." ~ extension; }
Text defaultExt(Text path, Text extension) { return getExt(path).length == 0 ? addExt(path, extension) : path; }
int isabs(Text path) { return std.path.isAbsolute(path); }

Text join(Text first, Text second)
{
    if (first.length == 0 || isabs(second))
        return second;
    return second.length == 0 || std.path.isDirSeparator(first[$ - 1]) ? first ~ second : first ~ sep ~ second;
}

int fncharmatch(dchar a, dchar b) { return std.path.filenameCharCmp(a, b) == 0; }
int fnmatch(Text name, Text pattern) { return std.path.globMatch(name, pattern); }
Text expandTilde(Text path) { return std.path.expandTilde(path.idup); }
