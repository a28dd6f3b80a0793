/// Phobos 1's std.random. A seed repeats its numbers, but they are not Phobos 1's. Written by `dubseal port`; yours to change.
module ported.std.random;

import std.random : Mt19937, unpredictableSeed;

private __gshared Mt19937 generator;

shared static this()
{
    generator.seed(unpredictableSeed);
}

void rand_seed(uint seed, uint index)
{
    generator.seed(seed ^ (index * 0x9E3779B9));
}

uint rand()
{
    generator.popFront();
    return generator.front;
}
