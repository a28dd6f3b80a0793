/// Tango's old stream sockets. Written by `dubseal port`; yours to change.
module ported.tango.net.SocketConduit;

public import tango.io.device.Conduit;
public import tango.net.device.Socket : Socket;
import tango.net.device.Berkeley;
import tango.net.device.Socket : Listener = ServerSocket;
import tango.time.Time;

/// A read that times out gives `Eof`, where today's `Socket` throws. Writes have no time-out.
class SocketConduit : Socket
{
    private long microseconds;
    private bool hasTimedOut;

    /// Zero turns the time-out off.
    override void setTimeout(double seconds) { microseconds = cast(long) (seconds * 1_000_000); }

    /// ditto
    void setTimeout(TimeSpan span) { setTimeout(span.interval); }

    override bool hadTimeout() { return hasTimedOut; }

    override size_t read(void[] memory)
    {
        hasTimedOut = false;
        if (microseconds == 0)
            return super.read(memory);
        auto waiting = new SocketSet(1);
        waiting.add(native.sock);
        const ready = SocketSet.select(waiting, null, null, microseconds);
        hasTimedOut = ready == 0;
        return ready > 0 ? super.read(memory) : Eof;
    }
}

class ServerSocket : Listener
{
    this(Address address, int backlog = 32, bool reuses = false) { super(address, backlog, reuses); }

    override SocketConduit accept(Socket recipient = null)
    {
        return cast(SocketConduit) super.accept(recipient is null ? new SocketConduit : recipient);
    }
}
