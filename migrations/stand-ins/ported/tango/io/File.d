/// Tango's old File, which reads or writes a whole file. Written by `dubseal port`; yours to change.
module ported.tango.io.File;

public import tango.io.FilePath;
import tango.io.device.File : Device = File;

class File
{
    private const(char)[] name;

    this(const(char)[] name) { this.name = name; }
    this(PathView path) { this(path.toString); }
    static File opCall(Name)(Name name) { return new File(name); }

    FilePath path() { return new FilePath(name.dup); }
    void[] read() { return Device.get(name); }

    File write(const(void)[] content)
    {
        Device.set(name, content);
        return this;
    }

    File append(const(void)[] content)
    {
        Device.append(name, content);
        return this;
    }
}
