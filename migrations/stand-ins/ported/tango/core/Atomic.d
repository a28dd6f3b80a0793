/// Tango's old atomic values. Each access is sequentially consistent. Written by `dubseal port`; yours to change.
module ported.tango.core.Atomic;

static import core.atomic;

enum msync { raw, hlb, hsb, slb, ssb, acq, rel, seq }

T atomicLoad(msync order = msync.seq, T)(ref T value) { return cast(T) core.atomic.atomicLoad(value); }
void atomicStore(msync order = msync.seq, T, New)(ref T value, New next) { core.atomic.atomicStore(value, cast(T) next); }
bool atomicStoreIf(msync order = msync.seq, T, New, Old)(ref T value, New next, Old expected) { return core.atomic.cas(&value, cast(T) expected, cast(T) next); }
T atomicIncrement(msync order = msync.seq, T)(ref T value) { return core.atomic.atomicOp!"+="(*cast(shared) &value, 1); }
T atomicDecrement(msync order = msync.seq, T)(ref T value) { return core.atomic.atomicOp!"-="(*cast(shared) &value, 1); }

struct Atomic(T)
{
    private T value;

    T load(msync order = msync.seq)() { return atomicLoad(value); }
    void store(msync order = msync.seq)(T next) { atomicStore(value, next); }
    bool storeIf(msync order = msync.seq)(T next, T expected) { return atomicStoreIf(value, next, expected); }
    T increment(msync order = msync.seq)() { return atomicIncrement(value); }
    T decrement(msync order = msync.seq)() { return atomicDecrement(value); }
}
