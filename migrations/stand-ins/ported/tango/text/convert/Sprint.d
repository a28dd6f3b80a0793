/// Tango's old Sprint, which formats into a buffer that it reuses. Written by `dubseal port`; yours to change.
module ported.tango.text.convert.Sprint;

import core.vararg;
import tango.text.convert.Layout;

class Sprint(T)
{
    Layout!T layout;
    protected T[] buffer;

    alias opCall = format;

    this(size_t size = 256, Layout!T layout = Layout!T.instance)
    {
        this.layout = layout;
        buffer = new T[size];
    }

    T[] format(const(T)[] pattern, ...) { return layout.vprint(buffer, pattern, _arguments, _argptr); }
    T[] format(const(T)[] pattern, TypeInfo[] types, va_list values) { return layout.vprint(buffer, pattern, types, values); }
}
