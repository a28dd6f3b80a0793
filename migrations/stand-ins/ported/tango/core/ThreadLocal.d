/// Tango's old ThreadLocal. Written by `dubseal port`; yours to change.
module ported.tango.core.ThreadLocal;

class ThreadLocal(T)
{
    /// Each thread has its own table.
    private static T[ThreadLocal] values;
    private T initial;

    this(T initial = T.init) { this.initial = initial; }
    T val() { return values.get(this, initial); }
    T val(T value) { return values[this] = value; }
}
