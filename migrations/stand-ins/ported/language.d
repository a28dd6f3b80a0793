/// What D1 had in the language itself. Written by `dubseal port`; yours to change.
module ported.language;

alias bit = bool;

/// `delete`: runs the destructor and clears the reference. The collector frees the memory later.
void destroyAndClear(T)(auto ref T reference)
{
    static if (is(T == class) || is(T == interface))
    {
        if (reference !is null)
            destroy(reference);
    }
    else static if (is(T == Target*, Target) && is(Target == struct))
    {
        if (reference !is null)
            destroy!false(*reference);
    }
    static if (__traits(hasMember, T, "opDelete") || is(typeof(&typeof(*reference).opDelete)))
    {
        if (reference !is null)
            reference.opDelete(cast(void*) reference);
    }
    reference = null;
}

/// `new (arguments) T`, up to the call of a constructor.
auto allocated(T, Arguments...)(auto ref Arguments arguments)
{
    static if (is(T == class))
    {
        const initial = __traits(initSymbol, T);
        auto memory = T.opNew(initial.length, arguments);
        memory[0 .. initial.length] = initial[];
        return cast(T) memory;
    }
    else
    {
        auto memory = cast(T*) T.opNew(T.sizeof, arguments);
        *memory = T.init;
        return memory;
    }
}

/// `new (arguments) T`, for a constructor that takes nothing.
auto constructed(T, Arguments...)(auto ref Arguments arguments)
{
    auto object = allocated!T(arguments);
    static if (__traits(hasMember, T, "__ctor"))
        object.__ctor();
    return object;
}

/// `array.sort`. Text is sorted by whole characters.
T[] sortInPlace(T)(T[] array)
{
    import std.algorithm.sorting : sort;

    static if (is(immutable T == immutable char) || is(immutable T == immutable wchar))
        return changeCharacters!(characters => sort(characters))(array);
    else static if (is(T == struct) && !__traits(compiles, array[0] < array[0]))
        return sort!((ref a, ref b) => typeid(T).compare(&a, &b) < 0)(array).release;
    else
        return sort(array).release;
}

/// `array.reverse`. Text is reversed by whole characters.
T[] reverseInPlace(T)(T[] array)
{
    import std.algorithm.mutation : reverse;

    static if (is(immutable T == immutable char) || is(immutable T == immutable wchar))
        return changeCharacters!(characters => reverse(characters))(array);
    else
    {
        reverse(array);
        return array;
    }
}

private T[] changeCharacters(alias change, T)(T[] text)
{
    import std.utf : encode;

    dchar[] characters;
    foreach (dchar character; text)
        characters ~= character;
    change(characters);
    typeof(writable(text)) changed;
    foreach (character; characters)
        encode(changed, character);
    static if (is(T == immutable))
        return changed.idup;
    else
        return writable(text)[] = changed[];
}

/// `a <> b`
bool isLessOrGreater(A, B)(A a, B b)
{
    return a < b || a > b;
}

/// `a <>= b`: neither is NaN.
bool areOrdered(A, B)(A a, B b)
{
    return a <= b || a > b;
}

/// Keeps reads and writes of memory on their side, as the edges of a `volatile` statement did.
void memoryBarrier() nothrow @nogc
{
    import core.atomic : atomicFence;

    atomicFence();
}

/// The same memory, as D1 saw it: without `const`.
T[] writable(T)(const(T)[] array)
{
    return cast(T[]) array;
}

/// ditto
T* writable(T)(const(T)* pointer)
{
    return cast(T*) pointer;
}

/// The same memory as constant text, or as an array of constant texts.
auto readable(T)(T[] array)
{
    static if (is(T : const(Element)[], Element))
        return cast(const(Element)[][]) array;
    else
        return cast(const(T)[]) array;
}

/// Gives a result or a literal an address, so that it can be passed by `ref`.
ref T inMemory(T)(T value)
{
    T[] copy = [value];
    return copy[0];
}

/// An object's `toString`. For an exception that has none of its own, that was the message.
string textOfException(Object object)
{
    auto thrown = cast(Throwable) object;
    if (thrown is null)
        return object.toString();
    string delegate() own = &thrown.toString;
    string delegate() usual = &(new Exception("")).toString;
    return own.funcptr is usual.funcptr ? thrown.msg : own();
}

/// A time as Tango gave it.
auto durationOfSeconds()(double seconds)
{
    return durationOfTicks(cast(long) (seconds * 10_000_000));
}

/// A time as early D2 gave it.
auto durationOfTicks()(long ticks)
{
    import core.time : hnsecs;

    return hnsecs(ticks);
}

/// What `%.*s` takes, as the fields of a struct.
auto lengthAndPointer(const(char)[] text)
{
    static struct Pair
    {
        int length;
        const(char)* pointer;
    }

    return Pair(cast(int) text.length, text.ptr);
}

/// The type of a variadic argument as D1 gave it, where all text was mutable.
TypeInfo withMutableText(const TypeInfo type)
{
    static foreach (Text; Types!(char, wchar, dchar))
    {
        if (type == typeid(const(Text)[]) || type == typeid(immutable(Text)[])
                || type == typeid(const(Text[])) || type == typeid(immutable(Text[])))
            return typeid(Text[]);
    }
    return cast() type;
}

private alias Types(List...) = List;

/// The part of an old operator's name that follows `op`.
string oldOperatorName(string sign)
{
    immutable signs = ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", ">>>", "~", "in"];
    immutable names = ["Add", "Sub", "Mul", "Div", "Mod", "And", "Or", "Xor", "Shl", "Shr", "UShr", "Cat", "In"];
    foreach (index, known; signs)
        if (known == sign)
            return "op" ~ names[index];
    return "opUnknown";
}

/// Lets today's operators call `opAdd` and its kin, by D1's rules.
mixin template OldOperators()
{
    private static import ported.language;

    auto ref opBinary(string op, Right)(auto ref Right right)
            if (ported.language.hasOldOperator!(typeof(this), op, Right))
    {
        return mixin("this." ~ ported.language.oldOperatorName(op) ~ "(right)");
    }

    auto ref opOpAssign(string op, Right)(auto ref Right right)
    {
        return mixin("this." ~ ported.language.oldOperatorName(op) ~ "Assign(right)");
    }

    /// `opAdd_r`; failing that, a commutative operator with its operands swapped.
    auto ref opBinaryRight(string op, Left)(auto ref Left left)
            if (ported.language.oldReversedName!(typeof(this), op, Left) !is null)
    {
        return mixin("this." ~ ported.language.oldReversedName!(typeof(this), op, Left) ~ "(left)");
    }

    auto ref opUnary(string op)()
    {
        static if (op == "-")
            return this.opNeg();
        else static if (op == "+")
            return this.opPos();
        else static if (op == "~")
            return this.opCom();
        else static if (op == "*")
            return this.opStar();
        else static if (op == "++" && __traits(hasMember, typeof(this), "opAddAssign"))
            return this.opAddAssign(1);
        else static if (op == "--" && __traits(hasMember, typeof(this), "opSubAssign"))
            return this.opSubAssign(1);
        else static if (op == "++")
            return this.opPostInc();
        else
            return this.opPostDec();
    }
}

/// Whether D1 called a method of `Left` for `left op right`.
enum hasOldOperator(Left, string op, Right) = is(typeof((ref Left left, ref Right right) {
    __traits(getMember, left, oldOperatorName(op))(right);
}));

/// The method of `Right` that D1 called for `left op right`, or null if that was one of `Left`.
template oldReversedName(Right, string op, Left)
{
    private enum name = oldOperatorName(op);
    private enum isCommutative = op == "+" || op == "*" || op == "&" || op == "|" || op == "^";

    static if (hasOldOperator!(Left, op, Right))
        enum string oldReversedName = null;
    else static if (__traits(hasMember, Right, name ~ "_r"))
        enum oldReversedName = name ~ "_r";
    else static if (isCommutative && __traits(hasMember, Right, name))
        enum oldReversedName = name;
    else
        enum string oldReversedName = null;
}
