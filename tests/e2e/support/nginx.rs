//! nginx with WebDAV on loopback, as a server for `--remote-cache`.

use std::net::{TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command};
use std::time::Duration;

pub struct Nginx {
    child: Child,
    port: u16,
    /// The folder that it serves.
    pub files: PathBuf,
}

impl Nginx {
    /// Its location `/cache` takes uploads, `/read-only` shows the same files, and `/slow` trickles them.
    pub fn start(home: &Path) -> Self {
        std::fs::create_dir_all(home).unwrap();
        // Another test may take the free port first.
        (0..5).find_map(|_| Self::try_start(home)).expect("nginx does not start")
    }

    fn try_start(home: &Path) -> Option<Self> {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let dir = home.display();
        let temporary: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|name| format!("{name}_temp_path {dir}/{name};\n"))
            .concat();
        let configuration = format!(
            "daemon off; master_process off; pid {dir}/pid; events {{}}
            http {{ access_log off; {temporary}
                server {{ listen 127.0.0.1:{port}; root {dir}; client_max_body_size 0;
                    location /cache/ {{ dav_methods PUT; create_full_put_path on; }}
                    location /read-only/ {{ alias {dir}/cache/; }}
                    location /slow/ {{ alias {dir}/cache/; limit_rate 1; }} }} }}"
        );
        // As root, nginx would hand its temporary folders to another user.
        // SAFETY: `geteuid` only returns a number.
        let user = if unsafe { libc::geteuid() } == 0 { "user root;" } else { "" };
        std::fs::write(home.join("nginx.conf"), format!("{user}{configuration}")).unwrap();
        let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
        let mut command = Command::new("nginx");
        command.env("PATH", path).args(["-e", "error.log", "-c", "nginx.conf", "-p"]).arg(home);
        let mut nginx = Self { child: command.spawn().unwrap(), port, files: home.join("cache") };
        while !home.join("pid").exists() || TcpStream::connect(("127.0.0.1", port)).is_err() {
            if nginx.child.try_wait().unwrap().is_some() {
                return None;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        Some(nginx)
    }

    pub fn url(&self, location: &str) -> String {
        format!("http://127.0.0.1:{}/{location}", self.port)
    }

    /// The files in its folder `ac` or `cas`.
    pub fn stored(&self, kind: &str) -> Vec<PathBuf> {
        let entries = std::fs::read_dir(self.files.join(kind)).into_iter().flatten();
        entries.map(|entry| entry.unwrap().path()).collect()
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
