//! An HTTP server on loopback that serves a `Registry` as dub-registry and as Maven do, and that
//! misbehaves on request. It is also a proxy, and serves plain files for git.

use super::registry::Registry;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use serde_json::{Value, json};
use std::fs;
use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::path::Path;
use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

#[derive(Clone)]
pub enum Fault {
    Status(u16),
    Body(&'static str),
    Redirect(String),
    /// Sends nothing, until the client hangs up.
    Silence,
    /// Sends half the body, then nothing.
    Stall,
    /// Sends half the body and hangs up.
    Cut,
    /// Changes a byte of a file's content.
    Corrupt,
    /// Answers only once this many such requests are waiting.
    Gather(usize),
}

#[derive(Clone)]
pub struct Request {
    /// Such as `GET /packages/a/1.0.0.zip`.
    pub line: String,
    pub authorization: Option<String>,
}

pub struct Server {
    pub url: String,
    shared: Arc<Shared>,
}

struct Shared {
    registry: Registry,
    state: Mutex<State>,
    arrival: Condvar,
}

#[derive(Default)]
struct State {
    requests: Vec<Request>,
    /// What a request's line must hold, the fault, and how often it is still to happen.
    faults: Vec<(String, Fault, usize)>,
    login: Option<String>,
    gathered: usize,
}

impl Server {
    pub fn start(registry: &Registry) -> Self {
        Self::listen(registry, None)
    }

    pub fn start_tls(registry: &Registry, certificate: &Path, key: &Path) -> Self {
        let chain = vec![CertificateDer::from_pem_file(certificate).unwrap()];
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let config =
            ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let config = config.unwrap().with_no_client_auth();
        let config = config.with_single_cert(chain, PrivateKeyDer::from_pem_file(key).unwrap());
        Self::listen(registry, Some(Arc::new(config.unwrap())))
    }

    fn listen(registry: &Registry, tls: Option<Arc<ServerConfig>>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let shared = Arc::new(Shared {
            registry: registry.clone(),
            state: Mutex::default(),
            arrival: Condvar::new(),
        });
        let server = Self { url, shared: Arc::clone(&shared) };
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (shared, tls) = (Arc::clone(&shared), tls.clone());
                std::thread::spawn(move || match tls {
                    Some(tls) => {
                        shared.serve(StreamOwned::new(ServerConnection::new(tls).unwrap(), stream))
                    }
                    None => shared.serve(stream),
                });
            }
        });
        server
    }

    /// The next `times` requests whose line holds `part` meet the fault.
    pub fn misbehave(&self, part: &str, fault: Fault, times: usize) {
        self.shared.state.lock().unwrap().faults.push((part.to_owned(), fault, times));
    }

    /// From now on, a request without this `Authorization` header gets 401.
    pub fn demand(&self, authorization: &str) {
        self.shared.state.lock().unwrap().login = Some(authorization.to_owned());
    }

    /// The requests since the last call.
    pub fn take_requests(&self) -> Vec<Request> {
        std::mem::take(&mut self.shared.state.lock().unwrap().requests)
    }

    /// How many of the requests since the last call hold `part`.
    pub fn count(&self, part: &str) -> usize {
        self.take_requests().iter().filter(|request| request.line.contains(part)).count()
    }
}

impl Shared {
    fn serve(&self, mut stream: impl Read + Write) -> io::Result<()> {
        let request = read_request(&mut stream)?;
        let fault = self.receive(&request);
        if request.line.starts_with("CONNECT") {
            // As a proxy, it answers for whatever host was asked for.
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            return self.serve(stream);
        }
        let (mut status, mut location, mut body) = self.answer(&request.line["GET ".len()..]);
        match &fault {
            Some(Fault::Status(code)) => status = *code,
            Some(Fault::Body(text)) => (status, body) = (200, text.as_bytes().into()),
            Some(Fault::Redirect(to)) => (status, location) = (302, to.clone()),
            Some(Fault::Corrupt) => body[60] ^= 0xff,
            Some(Fault::Silence) => return stream.read(&mut [0]).map(drop),
            Some(Fault::Gather(count)) if !self.gather(*count) => status = 400,
            _ => {}
        }
        let length = body.len();
        write!(
            stream,
            "HTTP/1.1 {status} X\r\nContent-Length: {length}\r\nLocation: {location}\r\n\
             WWW-Authenticate: Basic realm=\"test\"\r\nConnection: close\r\n\r\n"
        )?;
        let cut = matches!(fault, Some(Fault::Stall | Fault::Cut));
        stream.write_all(&body[..if cut { length / 2 } else { length }])?;
        stream.flush()?;
        if let Some(Fault::Stall) = fault { stream.read(&mut [0]).map(drop) } else { Ok(()) }
    }

    fn receive(&self, request: &Request) -> Option<Fault> {
        let mut state = self.state.lock().unwrap();
        state.requests.push(request.clone());
        if state.login.is_some() && state.login != request.authorization {
            return Some(Fault::Status(401));
        }
        let due = |(part, _, times): &&mut (String, Fault, usize)| {
            *times > 0 && request.line.contains(part)
        };
        let (_, fault, times) = state.faults.iter_mut().find(due)?;
        *times -= 1;
        Some(fault.clone())
    }

    fn gather(&self, count: usize) -> bool {
        let mut state = self.state.lock().unwrap();
        state.gathered += 1;
        self.arrival.notify_all();
        let waited = self
            .arrival
            .wait_timeout_while(state, Duration::from_secs(10), |state| state.gathered < count);
        !waited.unwrap().1.timed_out()
    }

    /// The status, the place to redirect to, and the body.
    fn answer(&self, target: &str) -> (u16, String, Vec<u8>) {
        let (path, query) = target.split_once('?').unwrap_or((target, ""));
        let body = match path[1..].split('/').collect::<Vec<_>>()[..] {
            ["api", "packages", "infos"] => {
                let name = query.split("%22").nth(1).unwrap();
                Some(json!({ name: self.info(name) }).to_string().into())
            }
            ["packages", name, file] => return (302, format!("/files/{name}-{file}"), Vec::new()),
            ["maven", name, "maven-metadata.xml"] => {
                let versions: String = self
                    .versions(name)
                    .iter()
                    .map(|one| format!("<version>{one}</version>"))
                    .collect();
                let xml = format!(
                    "<metadata><version>9.9.9</version><versions>{versions}</versions></metadata>"
                );
                (!versions.is_empty()).then(|| xml.into())
            }
            ["maven", _, _, file] => fs::read(self.registry.dir.join(file)).ok(),
            ["files", ref rest @ ..] => fs::read(self.registry.dir.join(rest.join("/"))).ok(),
            _ => None,
        };
        (if body.is_some() { 200 } else { 404 }, String::new(), body.unwrap_or_default())
    }

    fn versions(&self, name: &str) -> Vec<String> {
        let files = fs::read_dir(&self.registry.dir).unwrap();
        let version = |file: String| {
            Some(file.strip_prefix(name)?.strip_prefix('-')?.strip_suffix(".zip")?.to_owned())
        };
        files.filter_map(|file| version(file.unwrap().file_name().into_string().unwrap())).collect()
    }

    /// It reads only dub.json, so it claims that a package with a dub.sdl depends on nothing.
    fn info(&self, name: &str) -> Value {
        let release = |version: &String| {
            let mut zip =
                zip::ZipArchive::new(fs::File::open(self.registry.zip(name, version)).unwrap())
                    .unwrap();
            let recipe = zip.by_name(&format!("{name}-{version}/dub.json"));
            let mut recipe = recipe
                .map_or(json!({ "name": name }), |file| serde_json::from_reader(file).unwrap());
            recipe["version"] = version.as_str().into();
            recipe
        };
        let versions: Vec<_> = self.versions(name).iter().map(release).collect();
        if versions.is_empty() { Value::Null } else { json!({ "versions": versions }) }
    }
}

fn read_request(stream: &mut impl Read) -> io::Result<Request> {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        stream.read_exact(&mut byte)?;
        head.extend(byte);
    }
    let head = String::from_utf8_lossy(&head);
    let line = head.split(" HTTP/").next().unwrap().to_owned();
    let mut headers = head.lines().filter_map(|header| header.split_once(": "));
    let authorization = headers.find(|(name, _)| name.to_lowercase().ends_with("authorization"));
    Ok(Request { line, authorization: authorization.map(|(_, value)| value.to_owned()) })
}
