/// The old std.gc. Written by `dubseal port`; yours to change.
module ported.std.gc;

import core.memory : GC;

void enable() { GC.enable(); }
void disable() { GC.disable(); }
void fullCollect() { GC.collect(); }
void genCollect() { GC.collect(); }
void minimize() { GC.minimize(); }
void addRoot(const void* pointer) { GC.addRoot(pointer); }
void removeRoot(const void* pointer) { GC.removeRoot(pointer); }
void addRange(const void* start, const void* end) { GC.addRange(start, end - start); }
void removeRange(const void* start) { GC.removeRange(start); }
void hasPointers(const void* pointer) { GC.clrAttr(pointer, GC.BlkAttr.NO_SCAN); }
void hasNoPointers(const void* pointer) { GC.setAttr(pointer, GC.BlkAttr.NO_SCAN); }
void[] malloc(size_t size) { return GC.malloc(size)[0 .. size]; }
void[] realloc(void* pointer, size_t size) { return GC.realloc(pointer, size)[0 .. size]; }
size_t capacity(const void* pointer) { return GC.sizeOf(pointer); }
