/// The old std.md5. Written by `dubseal port`; yours to change.
module ported.std.md5;

import std.digest : toHexString;
import std.digest.md : MD5;

struct MD5_CTX
{
    private MD5 state;

    void start() { state.start(); }
    void update(const void[] data) { state.put(cast(const(ubyte)[]) data); }
    void finish(ref ubyte[16] digest) { digest = state.finish(); }
}

void sum(ref ubyte[16] digest, const(void[])[] data...)
{
    MD5_CTX context;
    context.start();
    foreach (part; data)
        context.update(part);
    context.finish(digest);
}

/// In capitals.
string digestToString(const ubyte[16] digest) { return toHexString(digest[]); }
