/// Operators, overrides and allocators.
module past.objects;

import std.stdio, std.string, std.c.stdlib;

typedef int Metres;

struct Vector
{
    int x;

    Vector opAdd(Vector other) { return Vector(x + other.x); }
    Vector opMul(int factor) { return Vector(x * factor); }
    Vector opSub_r(int from) { return Vector(from - x); }
    Vector opNeg() { return Vector(-x); }
    void opAddAssign(int more) { x += more; }
}

class Shape
{
    char[] toString() { return "shape"; }
    uint toHash() { return toupper(toString).length; }
    int opCmp(Shape other) { return 0; }
}

class Square : Shape
{
    char[] toString() { return format("square of %02d", 4); }
}

class Pooled
{
    static int live;
    int value;

    new(size_t size) { live++; return malloc(size); }
    delete(void* memory) { live--; free(memory); }
    this(int value) { this.value = value; }
}

char[] unit(int plain) { return "plain"; }
char[] unit(Metres length) { return "metres"; }
int countOf(Shape[] shapes) { return shapes.length; }
int read(inout Vector vector) { return vector.x; }
Vector made() { return Vector(6); }

void objects()
{
    auto vector = 10 - 2 * (Vector(1) + Vector(2));
    ++vector;
    writefln((-vector).x, " ", read(made()));

    Square[] squares = [new Square];
    writefln(squares[0], " ", countOf(squares), " ", squares[0].toHash());
    writefln(unit(1), " ", unit(cast(Metres) 1));

    auto pooled = new Pooled(8);
    writef(pooled.value, " ", Pooled.live);
    delete pooled;
    writefln(" ", Pooled.live);
}
