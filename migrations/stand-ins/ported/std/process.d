/// Phobos 1's std.process. Written by `dubseal port`; yours to change.
module ported.std.process;

static import core.stdc.stdlib;
static import std.process;

private alias Text = const(char)[];

private string[] copied(const Text[] words)
{
    string[] copies;
    foreach (word; words)
        copies ~= word.idup;
    return copies;
}

/// Returns the status as C's `system` does.
int system(Text command) { return core.stdc.stdlib.system((command ~ '\0').ptr); }

/// Early D2 had these too.
string getenv(Text name) { return std.process.environment.get(name); }
void unsetenv(Text name) { std.process.environment.remove(name); }

void setenv(Text name, Text value, bool overwrites)
{
    if (overwrites || name !in std.process.environment)
        std.process.environment[name] = value;
}

/// What a command prints. Throws if it fails.
string shell(Text command)
{
    auto result = std.process.executeShell(command, null, std.process.Config.stderrPassThrough);
    if (result.status != 0)
        throw new Exception(("the command failed: " ~ command).idup);
    return result.output;
}

int execv(Text path, const Text[] arguments) { return std.process.execv(path.idup, copied(arguments)); }
int execvp(Text name, const Text[] arguments) { return std.process.execvp(name.idup, copied(arguments)); }
int execve(Text path, const Text[] arguments, const Text[] environment) { return std.process.execve(path.idup, copied(arguments), copied(environment)); }
int execvpe(Text name, const Text[] arguments, const Text[] environment) { return std.process.execvpe(name.idup, copied(arguments), copied(environment)); }

enum { P_WAIT, P_NOWAIT }

/// Returns the exit status with `P_WAIT`, and else the process's id.
int spawnvp(int mode, Text name, const Text[] arguments)
{
    auto child = std.process.spawnProcess(name.idup ~ copied(arguments[1 .. $]));
    return mode == P_WAIT ? std.process.wait(child) : child.processID;
}
