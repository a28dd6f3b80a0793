/// Jumps, results and contracts.
module past.flow;

import std.stdio;

class Account
{
    int balance;

    int read() { return balance; }
    invariant() { assert(balance >= 0); }

    Account deposit(int amount)
    out (result) { assert(result.read() >= amount); }
    body { balance += amount; return this; }
}

int digits(int number)
{
    if (number < 0)
        goto refused;
    int count = 1, unused;
    auto rest = number / 10;
    for (; rest > 0; rest /= 10)
        count++;
    return count;
refused:
    return -1;
}

int sign(int number)
{
    if (number != 0)
        return writef("sign "), number > 0 ? 1 : -1;
}

void announce() { return printf("announced\n"); }

void flow()
{
    announce();
    int turns;
    while (turns++, turns < 3) {}
    char[] word = "word";
    int[2][] spans;
    spans ~= [word.length - 3, word.length];
    writefln(sign(-4), " ", digits(120), digits(-1), " ", turns, " ", (new Account).deposit(2).read(), spans[0][1]);
}
