/// One of Tango's old groups of imports. Written by `dubseal port`; yours to change.
module ported.tango.group.text;

public import tango.text.Ascii;
public import tango.text.Regex;
public import tango.text.Text;
public import Util = tango.text.Util;
