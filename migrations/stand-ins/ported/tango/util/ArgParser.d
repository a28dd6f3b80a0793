/// Tango's old parser of command lines. Written by `dubseal port`; yours to change.
module ported.tango.util.ArgParser;

private alias Text = const(char)[];

alias ArgParserCallback = void delegate(Text value);
alias ArgParserSimpleCallback = void delegate();
alias DefaultArgParserCallback = void delegate(Text value, uint ordinal);

struct Argument
{
    Text prefix;
    Text identifier;
}

alias Arg = Argument;

class ArgParser
{
    private static struct Binding
    {
        Argument argument;
        ArgParserCallback callback;
    }

    private Binding[] bindings;
    private DefaultArgParserCallback[Text] defaults;
    private uint[Text] ordinals;

    this() {}
    this(DefaultArgParserCallback callback) { bindDefault(callback); }

    void bind(Text prefix, Text identifier, ArgParserCallback callback) { bindings ~= Binding(Argument(prefix, identifier), callback); }
    void bind(Text prefix, Text identifier, ArgParserSimpleCallback callback) { bind(prefix, identifier, (Text value) => callback()); }
    void bind(Callback)(Argument argument, Callback callback) { bind(argument.prefix, argument.identifier, callback); }

    void bind(Callback)(Argument[] arguments, Callback callback)
    {
        foreach (argument; arguments)
            bind(argument, callback);
    }

    /// Binds `-i` to a one-letter identifier, and `--identifier` to a longer one.
    void bindPosix(Callback)(Text identifier, Callback callback) { bind(identifier.length > 1 ? "--" : "-", identifier, callback); }

    void bindPosix(Callback)(const Text[] identifiers, Callback callback)
    {
        foreach (identifier; identifiers)
            bindPosix(identifier, callback);
    }

    void bindDefault(Text prefix, DefaultArgParserCallback callback) { defaults[prefix] = callback; }
    void bindDefault(DefaultArgParserCallback callback) { bindDefault("", callback); }

    void parse(const Text[] words, bool resetsOrdinals = false)
    {
        if (resetsOrdinals)
            ordinals = null;
        foreach (word; words)
            if (!callBinding(word) && !callDefault(word))
                throw new Exception(("Illegal argument " ~ word).idup);
    }

    private static bool starts(Text word, Text start) { return word.length >= start.length && word[0 .. start.length] == start; }

    private bool callBinding(Text word)
    {
        foreach (binding; bindings)
        {
            auto name = binding.argument.prefix ~ binding.argument.identifier;
            if (starts(word, name))
            {
                binding.callback(word[name.length .. $]);
                return true;
            }
        }
        return false;
    }

    /// The default with the longest prefix that fits takes the word.
    private bool callDefault(Text word)
    {
        foreach_reverse (length; 0 .. word.length + 1)
        {
            if (auto callback = word[0 .. length] in defaults)
            {
                (*callback)(word[length .. $], ordinals[word[0 .. length]]++);
                return true;
            }
        }
        return false;
    }
}
