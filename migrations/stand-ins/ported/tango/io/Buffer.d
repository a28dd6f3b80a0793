/// Tango's old buffers in memory. For a conduit, use tango.io.stream.Buffered. Written by `dubseal port`; yours to change.
module ported.tango.io.Buffer;

public import tango.io.model.IConduit;
import tango.io.device.Array;

class Buffer : Array
{
    this(size_t capacity = 0) { super(capacity); }
    this(const(void)[] content) { super(cast(void[]) content); }
    this(void[] memory, size_t readable) { super(memory, readable); }
    protected this(size_t capacity, size_t increment) { super(capacity, increment); }

    Buffer setContent(const(void)[] content) { return setContent(content, content.length); }

    Buffer setContent(const(void)[] memory, size_t readable)
    {
        assign(cast(void[]) memory, readable);
        return this;
    }

    void[] getContent() { return assign(); }
    Array opCall(const(void)[] content) { return append(content); }
}

class GrowBuffer : Buffer
{
    this(size_t capacity = 1024, size_t increment = 1024) { super(capacity, increment); }
}
