/// Phobos 1's std.conv. Written by `dubseal port`; yours to change.
module ported.std.conv;

public import std.conv : ConvError = ConvException, ConvOverflowError = ConvOverflowException;
import std.conv : to;

byte toByte()(const(char)[] text) { return to!byte(text); }
ubyte toUbyte()(const(char)[] text) { return to!ubyte(text); }
short toShort()(const(char)[] text) { return to!short(text); }
ushort toUshort()(const(char)[] text) { return to!ushort(text); }
int toInt()(const(char)[] text) { return to!int(text); }
uint toUint()(const(char)[] text) { return to!uint(text); }
long toLong()(const(char)[] text) { return to!long(text); }
ulong toUlong()(const(char)[] text) { return to!ulong(text); }
float toFloat()(const(char)[] text) { return to!float(text); }
double toDouble()(const(char)[] text) { return to!double(text); }
real toReal()(const(char)[] text) { return to!real(text); }
