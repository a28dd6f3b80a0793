/+ dub.sdl:
name "dubseal-extension-host"
buildOptions "betterC"
libs "dl" platform="linux"
+/
// Loads an extension and hands it a request. It has no D runtime, so the library's is the only one.
module host;

import core.stdc.stdio : fprintf, stderr;
import core.sys.posix.dlfcn : RTLD_GLOBAL, RTLD_NOW, dlerror, dlopen, dlsym;

private alias Serve = extern (C) int function(void* factory, const(char)* request, const(char)* reply);

/// Takes the library, the request's file and the reply's file.
extern (C) int main(int count, const(char)** arguments)
{
    if (count != 4)
        return fail("usage: host LIBRARY REQUEST REPLY");
    auto library = dlopen(arguments[1], RTLD_NOW | RTLD_GLOBAL);
    if (library is null)
        return fail(dlerror());
    auto factory = dlsym(library, "dubExtension");
    auto serve = cast(Serve) dlsym(library, "dubsealServe");
    if (factory is null || serve is null)
        return fail("the library does not export `extern (C) Extension dubExtension()`");
    return serve(factory, arguments[2], arguments[3]);
}

private int fail(const(char)* reason)
{
    fprintf(stderr, "%s\n", reason);
    return 1;
}
