/// Tango's old Random. Written by `dubseal port`; yours to change.
module ported.tango.math.Random;

import tango.math.random.Kiss;

class Random
{
    /// It was called `shared`.
    __gshared Random instance;

    private Kiss generator;

    shared static this() { instance = new Random; }
    this() { seed(); }

    Random seed()
    {
        generator.seed();
        return this;
    }

    Random seed(uint value)
    {
        generator.seed(value);
        return this;
    }

    uint next() { return generator.natural(); }
    uint next(uint end) { return generator.natural(end); }
    uint next(uint start, uint end) { return generator.natural(start, end); }
}
