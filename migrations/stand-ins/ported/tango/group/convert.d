/// One of Tango's old groups of imports. Written by `dubseal port`; yours to change.
module ported.tango.group.convert;

public import Float = tango.text.convert.Float;
public import Integer = tango.text.convert.Integer;
public import TimeStamp = tango.text.convert.TimeStamp;
public import Utf = tango.text.convert.Utf;
