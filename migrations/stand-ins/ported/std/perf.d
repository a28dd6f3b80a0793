/// The old std.perf. Written by `dubseal port`; yours to change.
module ported.std.perf;

import core.time : MonoTime;

class PerformanceCounter
{
    alias interval_type = long;
    alias interval_t = long;

    private MonoTime started, stopped;

    void start() { started = MonoTime.currTime; }
    void stop() { stopped = MonoTime.currTime; }
    long periodCount() { return microseconds; }
    long seconds() { return (stopped - started).total!"seconds"; }
    long milliseconds() { return (stopped - started).total!"msecs"; }
    long microseconds() { return (stopped - started).total!"usecs"; }
}

alias HighPerformanceCounter = PerformanceCounter;
alias TickCounter = PerformanceCounter;
