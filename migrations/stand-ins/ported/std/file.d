/// Phobos 1's std.file. Times are milliseconds since 1970. Written by `dubseal port`; yours to change.
module ported.std.file;

static import std.file;
import std.datetime.systime : SysTime;

public import std.file : FileException;

private alias Text = const(char)[];

void[] read(Text name) { return std.file.read(name); }
void write(Text name, const void[] content) { std.file.write(name, content); }
void append(Text name, const void[] content) { std.file.append(name, content); }
void rename(Text from, Text to) { std.file.rename(from, to); }
void remove(Text name) { std.file.remove(name); }
void copy(Text from, Text to) { std.file.copy(from, to); }
ulong getSize(Text name) { return std.file.getSize(name); }
uint getAttributes(Text name) { return std.file.getAttributes(name); }
int exists(Text name) { return std.file.exists(name); }
int isfile(Text name) { return std.file.isFile(name); }
int isdir(Text name) { return std.file.isDir(name); }
void chdir(Text name) { std.file.chdir(name); }
void mkdir(Text name) { std.file.mkdir(name); }
void rmdir(Text name) { std.file.rmdir(name); }
Text getcwd() { return std.file.getcwd(); }

private long milliseconds(SysTime time) { return (time.stdTime - SysTime.fromUnixTime(0).stdTime) / 10_000; }

void getTimes(Text name, out long created, out long accessed, out long modified)
{
    auto entry = DirEntry(name);
    created = entry.creationTime;
    accessed = entry.lastAccessTime;
    modified = entry.lastWriteTime;
}

struct DirEntry
{
    Text name;

    private std.file.DirEntry entry() { return std.file.DirEntry(name.idup); }
    int isdir() { return !std.file.isSymlink(name) && std.file.isDir(name); }
    int isfile() { return !std.file.isSymlink(name) && std.file.isFile(name); }
    ulong size() { return getSize(name); }
    long lastAccessTime() { return milliseconds(entry.timeLastAccessed); }
    long lastWriteTime() { return milliseconds(entry.timeLastModified); }

    long creationTime()
    {
        version (Windows)
            return milliseconds(entry.timeCreated);
        else
            return milliseconds(entry.timeStatusChanged);
    }
}

/// Gives each entry, with the folder in its name, until `visit` returns false.
void listdir(Text folder, scope bool delegate(DirEntry*) visit)
{
    foreach (string name; std.file.dirEntries(folder.idup, std.file.SpanMode.shallow))
        if (!visit(new DirEntry(name)))
            break;
}

/// The same with bare names.
void listdir(Text folder, scope bool delegate(Text) visit)
{
    import std.path : baseName;

    listdir(folder, (DirEntry* entry) => visit(baseName(entry.name)));
}

/// The bare names in a folder.
Text[] listdir(Text folder)
{
    Text[] names;
    listdir(folder, (Text name) { names ~= name; return true; });
    return names;
}

/// The paths of the files that match, in the folder and below it.
Text[] listdir(Text folder, Text pattern)
{
    import std.path : globMatch;

    Text[] paths;
    listdir(folder, (DirEntry* entry) {
        if (entry.isdir)
            paths ~= listdir(entry.name, pattern);
        else if (globMatch(entry.name, pattern))
            paths ~= entry.name;
        return true;
    });
    return paths;
}
