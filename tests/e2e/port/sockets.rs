//! The stand-in for Tango's old sockets, over a small Tango whose sockets are pipes.

use super::program;
use crate::support::World;

const SOCKET: &str = "module tango.net.device.Socket;
import core.sys.posix.unistd, tango.net.device.Berkeley;
class Socket {
    enum size_t Eof = size_t.max;
    struct Native { int sock, other; }
    Native native;
    this() { int[2] ends; pipe(ends); native = Native(ends[0], ends[1]); }
    void setTimeout(double seconds) {}
    bool hadTimeout() { return false; }
    size_t read(void[] memory) { return .read(native.sock, memory.ptr, memory.length); }
    size_t write(const(void)[] data) { return .write(native.other, data.ptr, data.length); }
}
class ServerSocket : Socket {
    this(Address address, int backlog, bool reuses) {}
    Socket accept(Socket recipient = null) { return recipient is null ? new Socket : recipient; }
}
";

const BERKELEY: &str = "module tango.net.device.Berkeley;
import core.sys.posix.poll;
class Address {}
class SocketSet {
    pollfd watched;
    this(uint capacity) {}
    void add(int socket) { watched = pollfd(socket, POLLIN); }
    static int select(SocketSet read, SocketSet write, SocketSet error, long microseconds) {
        return poll(&read.watched, 1, cast(int) (microseconds / 1000));
    }
}
";

const MAIN: &str = r#"import tango.net.SocketConduit, tango.net.ServerSocket;
void main() {
    SocketConduit socket = (new ServerSocket(null)).accept();
    socket.setTimeout(0.01);
    char[8] memory;
    int count = socket.read(memory);
    printf("%d %d ", count, socket.hadTimeout());
    socket.write("abc");
    count = socket.read(memory);
    printf("%d %d\n", count, socket.hadTimeout());
}
"#;

#[test]
fn a_read_that_times_out_gives_the_end_of_the_stream() {
    let world = World::new();
    let registry = world.registry();
    let tango = registry.package("tango", "1.0.7").empty();
    tango
        .set("sourcePaths", ["tango"])
        .set("importPaths", ["."])
        .file("tango/net/device/Socket.d", SOCKET)
        .file("tango/net/device/Berkeley.d", BERKELEY)
        .file("tango/io/device/Conduit.d", "module tango.io.device.Conduit;")
        .file("tango/time/Time.d", "module tango.time.Time; struct TimeSpan { double interval; }")
        .publish();
    let project = program(&world, MAIN);
    project.dubseal(&["migrate"]).ok();
    project.vendor(&[]).ok();
    project.dubseal(&["port"]).ok();
    project.dubseal(&["run"]).ok().prints("-1 1 3 0\n");
}
