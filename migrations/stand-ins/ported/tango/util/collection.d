/// The common part of Tango's old collections, on built-in arrays. Written by `dubseal port`; yours to change.
module ported.tango.util.collection;

import tango.core.Exception : NoSuchElementException;

/// Walks over a copy of a collection's elements.
class Iterator(T)
{
    private T[] rest;

    this(T[] elements) { rest = elements; }
    bool more() { return rest.length > 0; }
    uint remaining() { return cast(uint) rest.length; }

    T get()
    {
        if (!more)
            throw new NoSuchElementException("the iterator is exhausted");
        auto first = rest[0];
        rest = rest[1 .. $];
        return first;
    }

    int opApply(scope int delegate(ref T) visit)
    {
        while (more)
        {
            auto element = get();
            if (auto result = visit(element))
                return result;
        }
        return 0;
    }
}

alias GuardIterator = Iterator;

class Seq(T)
{
    private T[] items;

    alias length = size;
    alias dup = duplicate;
    alias opIndex = get;
    alias add = append;

    uint size() { return cast(uint) items.length; }
    bool drained() { return items.length == 0; }
    bool contains(T element) { return first(element) >= 0; }
    T[] toArray() { return items.dup; }
    Iterator!T elements() { return new Iterator!T(toArray); }
    int opApply(scope int delegate(ref T) visit) { return elements.opApply(visit); }
    Seq duplicate() { return subset(0, size); }

    T get(size_t index) { return items[checked(index)]; }
    T head() { return get(0); }
    T tail() { return get(items.length - 1); }

    int first(T element, int start = 0)
    {
        foreach (index; start .. cast(int) size)
            if (items[index] == element)
                return index;
        return -1;
    }

    Seq subset(size_t start, size_t count)
    {
        auto part = new Seq;
        part.items = items[start .. start + count].dup;
        return part;
    }

    void clear() { items = null; }
    void append(T element) { items ~= element; }
    void prepend(T element) { addAt(0, element); }
    void opOpAssign(string op : "~")(T element) { append(element); }
    void addAt(size_t index, T element) { items = items[0 .. index] ~ element ~ items[index .. $]; }
    void replaceAt(size_t index, T element) { items[checked(index)] = element; }
    void opIndexAssign(T element, size_t index) { replaceAt(index, element); }
    void removeAt(size_t index) { removeRange(index, index); }
    void removeHead() { items = items[checked(0) + 1 .. $]; }
    void removeTail() { removeAt(items.length - 1); }
    /// Both ends are removed too.
    void removeRange(size_t from, size_t to) { items = items[0 .. checked(from)] ~ items[checked(to) + 1 .. $]; }

    void remove(T element)
    {
        if (contains(element))
            removeAt(first(element));
    }

    void removeAll(T element)
    {
        while (contains(element))
            remove(element);
    }

    private size_t checked(size_t index)
    {
        if (index >= items.length)
            throw new NoSuchElementException("the index is out of range");
        return index;
    }
}

alias ArraySeq = Seq;
alias LinkSeq = Seq;
alias CircularSeq = Seq;
alias ArrayBag = Seq;

class Set(T) : Seq!T
{
    override void append(T element)
    {
        if (!contains(element))
            super.append(element);
    }
}

alias HashSet = Set;

class Map(K, V)
{
    private V[K] pairs;

    alias length = size;
    alias opIndex = get;

    uint size() { return cast(uint) pairs.length; }
    bool drained() { return pairs.length == 0; }
    bool containsKey(K key) { return (key in pairs) !is null; }
    Iterator!K keys() { return new Iterator!K(pairs.keys); }
    Iterator!V elements() { return new Iterator!V(pairs.values); }
    V[] toArray() { return pairs.values; }
    void clear() { pairs = null; }
    void add(K key, V value) { pairs[key] = value; }
    void opIndexAssign(V value, K key) { add(key, value); }
    void removeKey(K key) { pairs.remove(key); }
    int opApply(scope int delegate(ref V) visit) { return elements.opApply(visit); }

    V get(K key)
    {
        if (!containsKey(key))
            throw new NoSuchElementException("no element has this key");
        return pairs[key];
    }

    bool get(K key, ref V value)
    {
        if (containsKey(key))
            value = pairs[key];
        return containsKey(key);
    }

    int opApply(scope int delegate(ref K, ref V) visit)
    {
        foreach (key; pairs.keys)
            if (auto result = containsKey(key) ? visit(key, pairs[key]) : 0)
                return result;
        return 0;
    }
}

alias HashMap = Map;
alias LinkMap = Map;
