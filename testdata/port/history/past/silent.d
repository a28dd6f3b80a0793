/// Code that today's compilers would take, and run differently.
module past.silent;

import std.stdio, std.thread;

int counter, constructions;
static this() { constructions++; }

struct Pair
{
    const int LIMIT = 9;
    int left, right = 1;

    Pair* self() { return this; }
}

enum { FIRST_LETTER = 'a' }

class Resource
{
    ~this() { writefln("released"); }
}

class Worker : Thread
{
    int run() { counter += 5; return 0; }
}

void fill(int[2] cells) { cells[1] = 7; }
void bump(in int copy, inout int original) { copy++; original += copy; }

void scoped()
{
    scope Resource resource = new Resource;
    writefln("held");
}

char[] kindOf(T)(T value)
{
    static if (is(T == char[])) return "text"; else return "other";
}

int isText(...) { return _arguments[0] == typeid(char[]); }

void silentChanges()
{
    auto worker = new Worker;
    worker.start();
    worker.wait();
    writefln("counter ", counter, ", constructions ", constructions);

    int[2] cells;
    fill(cells);
    bump(1, cells[0]);
    writefln(cells, " ", cells[length - 1]);

    Pair pair;
    auto same = pair.self();
    same.left = 3;
    writefln("%d %d", pair.left, Pair.sizeof);

    scoped();
    char[] word = "word";
    writefln(kindOf(word), " ", isText(word));
    auto bytes = [cast(ubyte) 1, 2];
    writefln(bytes[0].sizeof, " ", FIRST_LETTER, " ", typeid(Pair).init.length);
    try throw new Error("caught"); catch (Exception failure) writefln(failure.msg);
    writefln(double.nan !<>= 1, " ", double.nan !< 1, " ", 1.0 <> 2, " ", 0755, " ", x"41 42");
}
