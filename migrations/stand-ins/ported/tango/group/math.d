/// One of Tango's old groups of imports. Written by `dubseal port`; yours to change.
module ported.tango.group.math;

public import ported.tango.math.Random;
public import tango.math.IEEE;
public import tango.math.Math;
