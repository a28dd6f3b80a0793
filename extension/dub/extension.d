/**
The interface between dubseal and the package behind an `ext:NAME` directive.

That package is a dynamic library named `dub-ext-NAME`. dubseal compiles this module into it.
It must export the function that makes its extension:

---
export extern (C) Extension dubExtension() { return new MyExtension; }
---
*/
module dub.extension;

import std.json : JSONValue, parseJSON;

/// Each method is called in a process of its own, inside the sandbox. Throw to fail the build.
interface Extension
{
    /// Called once, before any hook. Changes here pass between packages like any recipe's settings.
    void processRecipes(Directive directive, Recipe[] recipes);

    /// Called for each target, after settings have passed between packages.
    void processTarget(Directive directive, Target target);
}

/// One `ext:NAME` in a recipe, and the build that it is part of.
struct Directive
{
    /// The package whose recipe holds it.
    string owner;
    /// Its content as JSON, without `platform` and `version`.
    JSONValue parameters;
    /// The version of every locked package, by name.
    string[string] lockedVersions;
    /// Such as `debug` or `release`.
    string buildType;
    /// `ldc`, `gdc` or `dmd`.
    string compiler;
    /// Such as `["linux", "posix"]` and `["x86_64"]`.
    string[] platform, architecture;
}

/// Settings go by their names in dub.json, such as `versions` or `preBuildCommands`.
abstract class Settings
{
    /// The package's name.
    immutable string name;
    /// The package's folder, which the extension can read.
    immutable string path;
    /// The configuration in which it is built.
    immutable string configuration;

    private JSONValue values;

    private this(JSONValue description)
    {
        name = description["name"].str;
        path = description["path"].str;
        configuration = description["configuration"].str;
        values = description["settings"];
    }

    /// The values of a setting before this call's changes.
    string[] get(string setting) const
    {
        import std.json : JSONType;

        auto value = setting in values;
        if (value is null)
            return null;
        return value.type == JSONType.array ? strings(*value) : [value.str];
    }

    /// Adds to a list setting.
    void add(string setting, string[] added...) { change("add", setting, added); }

    /// Removes from a list setting.
    void remove(string setting, string[] removed...) { change("remove", setting, removed); }

    /// Replaces a setting that holds one text, such as `targetName`.
    void set(string setting, string value) { change("set", setting, [value]); }

    /// Compiles `content` with the package and lets it import that. `file` is such as `app/versions.d`.
    void addSource(string file, string content) { change("addSource", file, [content]); }

    /// Makes `content` available as `import(file)`.
    void addStringImport(string file, string content) { change("addStringImport", file, [content]); }

    private void change(string action, string subject, string[] arguments)
    {
        changes ~= JSONValue([
            "package": JSONValue(name),
            "action": JSONValue(action),
            "subject": JSONValue(subject),
            "values": JSONValue(arguments.dup),
        ]);
    }
}

/// A package's settings for this platform and configuration, as its recipe writes them.
final class Recipe : Settings
{
    private this(JSONValue description) { super(description); }

    /// Adds a dependency, which must be locked.
    void addDependency(string dependency) { change("addDependency", dependency, null); }

    /// Removes a dependency.
    void removeDependency(string dependency) { change("removeDependency", dependency, null); }
}

/// The final settings of one library or program, with absolute paths.
final class Target : Settings
{
    private this(JSONValue description) { super(description); }
}

private JSONValue[] changes;

private string[] strings(JSONValue list)
{
    string[] texts;
    foreach (item; list.array)
        texts ~= item.str;
    return texts;
}

private alias Factory = extern (C) Extension function();

/// Called by the host. Reads a request from one file and writes the changes to another.
export extern (C) int dubsealServe(Factory factory, const(char)* requestFile, const(char)* replyFile)
{
    import core.runtime : Runtime;
    import std.file : readText, write;
    import std.stdio : stderr;
    import std.string : fromStringz;

    if (!Runtime.initialize())
        return 1;
    scope (exit)
        Runtime.terminate();
    try
    {
        serve(factory(), parseJSON(readText(requestFile.fromStringz)));
        write(replyFile.fromStringz, JSONValue(changes).toString);
        return 0;
    }
    catch (Throwable failure)
    {
        stderr.writefln("%s(%s): %s", failure.file, failure.line, failure.msg);
        return 1;
    }
}

private void serve(Extension extension, JSONValue request)
{
    auto directive = Directive(request["owner"].str, request["parameters"]);
    foreach (name, locked; request["lockedVersions"].object)
        directive.lockedVersions[name] = locked.str;
    directive.buildType = request["buildType"].str;
    directive.compiler = request["compiler"].str;
    directive.platform = strings(request["platform"]);
    directive.architecture = strings(request["architecture"]);

    if (auto descriptions = "recipes" in request)
    {
        Recipe[] recipes;
        foreach (description; descriptions.array)
            recipes ~= new Recipe(description);
        extension.processRecipes(directive, recipes);
    }
    else
        foreach (description; request["targets"].array)
            extension.processTarget(directive, new Target(description));
}
