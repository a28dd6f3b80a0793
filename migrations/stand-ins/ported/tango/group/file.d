/// One of Tango's old groups of imports. Written by `dubseal port`; yours to change.
module ported.tango.group.file;

public import ported.tango.io.File;
public import ported.tango.io.FileConduit;
public import tango.io.FileScan;
public import tango.io.FileSystem;
public import tango.io.UnicodeFile;
