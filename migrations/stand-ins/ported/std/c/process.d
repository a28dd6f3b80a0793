/// The old std.c.process. Written by `dubseal port`; yours to change.
module ported.std.c.process;

public import core.stdc.stdlib : abort, exit, system;

version (Posix)
    public import core.sys.posix.unistd : _exit, execl, execle, execlp, execv, execve, execvp, getpid;
