/// One of Tango's old groups of imports. Written by `dubseal port`; yours to change.
module ported.tango.group.time;

public import tango.time.Clock;
public import tango.time.ISO8601;
public import tango.time.StopWatch;
public import tango.time.Time;
public import tango.time.WallClock;
