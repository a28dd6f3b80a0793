/// Tango's old file streams. Written by `dubseal port`; yours to change.
module ported.tango.io.FileConduit;

public import tango.io.FilePath;
public import tango.io.device.Conduit;
import tango.io.device.File;
import tango.io.stream.Lines;

class FileConduit : File
{
    this() { super(); }
    this(const(char)[] name, Style style = ReadExisting) { super(name, style); }
    this(PathView path, Style style = ReadExisting) { super(path.toString, style); }

    FilePath path() { return new FilePath(toString.dup); }
}

alias FileInput = FileConduit;
alias LineInput = Lines!char;

class FileOutput : FileConduit
{
    this(const(char)[] name, Style style = WriteCreate) { super(name, style); }
}
