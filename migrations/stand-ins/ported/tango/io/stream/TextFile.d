/// Tango's old text files, whose output needed no flush. Written by `dubseal port`; yours to change.
module ported.tango.io.stream.TextFile;

public import tango.io.device.File;
public import tango.io.stream.TextFile : TextFileInput;
import tango.io.stream.Format;

class TextFileOutput : FormatOutput!char
{
    this(const(char)[] path, File.Style style = File.WriteCreate) { this(new File(path, style)); }
    this(File file) { super(file); }
}
