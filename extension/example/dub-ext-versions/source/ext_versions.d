/// An example extension, which generates a module that lists the locked versions.
module ext_versions;

import dub.extension;
import std.algorithm : sort;
import std.array : replace;
import std.format : format;

export extern (C) Extension dubExtension()
{
    return new Versions;
}

/// Takes one parameter, `module`, which names the module to generate.
final class Versions : Extension
{
    void processRecipes(Directive directive, Recipe[] recipes)
    {
        const chosen = "module" in directive.parameters;
        const name = chosen ? chosen.str : "locked_versions";

        string source = format("module %s;\n\nimmutable string[2][] lockedVersions = [\n", name);
        foreach (locked; directive.lockedVersions.keys.sort)
            source ~= format("    %s,\n", [locked, directive.lockedVersions[locked]]);
        source ~= "];\n";

        foreach (recipe; recipes)
            if (recipe.name == directive.owner)
                recipe.addSource(name.replace(".", "/") ~ ".d", source);
    }

    void processTarget(Directive, Target) {}
}
