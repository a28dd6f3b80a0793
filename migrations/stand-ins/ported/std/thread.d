/// The old std.thread, without pausing. Written by `dubseal port`; yours to change.
module ported.std.thread;

static import core.thread;

public import core.thread : ThreadError = ThreadException;

class Thread
{
    enum TS { INITIAL, RUNNING, TERMINATED, FINISHED }

    private core.thread.Thread thread;
    private int delegate() work;
    private size_t stackSize;
    private static Thread current;

    this(size_t stackSize = 0) { this.stackSize = stackSize; }

    this(int delegate() work, size_t stackSize = 0)
    {
        this(stackSize);
        this.work = work;
    }

    this(int function(void*) work, void* argument, size_t stackSize = 0)
    {
        this(() => work(argument), stackSize);
    }

    int run() { return work(); }

    void start()
    {
        thread = new core.thread.Thread({ current = this; run(); }, stackSize);
        // The program did not wait for its threads when `main` returned.
        thread.isDaemon = true;
        thread.start();
    }

    void wait() { thread.join(); }
    bool isSelf() { return current is this; }
    TS getState() { return thread is null ? TS.INITIAL : thread.isRunning ? TS.RUNNING : TS.TERMINATED; }
    static void yield() { core.thread.Thread.yield(); }

    static Thread getThis()
    {
        if (current is null)
        {
            current = new Thread;
            current.thread = core.thread.Thread.getThis();
        }
        return current;
    }
}
