/// The old std.c.linux.linux, which held most of POSIX. Written by `dubseal port`; yours to change.
module ported.std.c.linux.linux;

version (Posix):

public import core.stdc.errno;
public import core.sys.posix.arpa.inet;
public import core.sys.posix.dirent;
public import core.sys.posix.dlfcn;
public import core.sys.posix.fcntl;
public import core.sys.posix.netdb;
public import core.sys.posix.netinet.in_;
public import core.sys.posix.pwd;
public import core.sys.posix.signal;
public import core.sys.posix.sys.mman;
public import core.sys.posix.sys.select;
public import core.sys.posix.sys.socket;
public import core.sys.posix.sys.stat;
public import core.sys.posix.sys.time;
public import core.sys.posix.sys.types;
public import core.sys.posix.sys.wait;
public import core.sys.posix.time;
public import core.sys.posix.unistd;
public import core.sys.posix.utime;

alias struct_stat = stat_t;
alias __time_t = time_t;
