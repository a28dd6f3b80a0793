//! GET with retries, redirects, credentials, a proxy and verified TLS.

use super::{netrc, url};
use crate::diagnostic::{Error, Result};
use crate::ui::Ui;
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io::{self, Read};
use std::sync::OnceLock;
use std::time::Duration;
use ureq::http::{Response, Uri};
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, Proxy};

const TRIES: u32 = 3;
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
/// How long a server may stay silent, unless `DUBSEAL_HTTP_TIMEOUT` gives other seconds.
const SILENCE: Duration = Duration::from_secs(15);

/// Why one try failed.
pub enum Fault {
    /// Another try may do better, after this pause if the server asked for one.
    Passing(String, Option<Duration>),
    Lasting(String),
    /// Not the server's doing.
    Local(Error),
}

impl Fault {
    pub fn passing(cause: impl ToString) -> Self {
        Self::Passing(cause.to_string(), None)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

pub struct Http<'a> {
    ui: &'a dyn Ui,
    plain: OnceLock<Agent>,
    secure: OnceLock<Agent>,
}

impl<'a> Http<'a> {
    pub fn new(ui: &'a dyn Ui) -> Self {
        Self { ui, plain: OnceLock::new(), secure: OnceLock::new() }
    }

    /// Gives the body to `take`, from the start again at each try. `None` means 404.
    pub fn get<T>(
        &self,
        address: &str,
        mut take: impl FnMut(&mut dyn Read) -> Result<T, Fault>,
    ) -> Result<Option<T>> {
        let shown = url::redact(address);
        let failed = |cause: &str| Error::failed(format!("cannot get {shown}: {cause}"));
        let mut tries = 0;
        loop {
            tries += 1;
            let body = self.open(address);
            match body.and_then(|body| body.map(|body| take(&mut body.into_reader())).transpose()) {
                Ok(taken) => return Ok(taken),
                Err(Fault::Local(error)) => return Err(error),
                Err(Fault::Lasting(cause)) => return Err(failed(&cause)),
                Err(Fault::Passing(cause, _)) if tries == TRIES => {
                    return Err(failed(&format!("{cause} ({TRIES} tries)")));
                }
                Err(Fault::Passing(cause, asked)) => {
                    self.ui.status("Retrying", &format!("{shown}: {cause}"));
                    let pause = asked.unwrap_or(FIRST_PAUSE * 4_u32.pow(tries - 1));
                    std::thread::sleep(pause.min(LONGEST_PAUSE));
                }
            }
        }
    }

    /// Redirects are followed here so that each host gets its own credentials and no others.
    fn open(&self, address: &str) -> Result<Option<Body>, Fault> {
        let (given, mut address) = url::take_credentials(address);
        let home = url::origin(&address).to_owned();
        for _ in 0..=MAX_REDIRECTS {
            let at_home = url::origin(&address) == home;
            let response = self.request(&address, given.as_deref().filter(|_| at_home), at_home)?;
            let header = |name| response.headers().get(name)?.to_str().ok();
            let status = format!("HTTP {}", response.status());
            match (response.status().as_u16(), header("location")) {
                (200, _) => return Ok(Some(response.into_body())),
                (404 | 410, _) => return Ok(None),
                (300..=399, Some(location)) => {
                    let next = url::follow(&address, location);
                    if is_secure(&address) && !is_secure(&next) {
                        return Err(Fault::Lasting("it redirects to a URL without TLS".into()));
                    }
                    address = next;
                }
                (401 | 403, _) => {
                    return Err(Fault::Lasting(format!("{status}; check the login in ~/.netrc")));
                }
                (408 | 429 | 500.., _) => {
                    let asked = header("retry-after").and_then(|seconds| seconds.parse().ok());
                    return Err(Fault::Passing(status, asked.map(Duration::from_secs)));
                }
                _ => return Err(Fault::Lasting(status)),
            }
        }
        Err(Fault::Lasting(format!("more than {MAX_REDIRECTS} redirects")))
    }

    fn request(
        &self,
        address: &str,
        given: Option<&[u8]>,
        at_home: bool,
    ) -> Result<Response<Body>, Fault> {
        self.ui.detail(&format!("GET {}", url::redact(address)));
        let uri: Uri =
            address.parse().map_err(|_| Fault::Lasting("the URL is not valid".into()))?;
        let stored = || netrc::login(&netrc::read(), uri.host()?, at_home).map(String::into_bytes);
        let secure = is_secure(address);
        let slot = if secure { &self.secure } else { &self.plain };
        let agent = match slot.get() {
            Some(agent) => agent,
            None => {
                let made = agent(secure)?;
                slot.get_or_init(|| made)
            }
        };
        let mut request = agent.get(&uri);
        if let Some(login) = given.map(<[u8]>::to_vec).or_else(stored) {
            request =
                request.header("authorization", format!("Basic {}", BASE64_STANDARD.encode(login)));
        }
        request.call().map_err(|cause| match cause {
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => {
                Fault::Lasting("the URL is not valid".into())
            }
            ureq::Error::Io(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                Fault::Lasting(format!("TLS: {cause}"))
            }
            ureq::Error::Rustls(cause) => Fault::Lasting(format!("TLS: {cause}")),
            cause => Fault::passing(url::redact_all(&cause.to_string())),
        })
    }
}

fn is_secure(address: &str) -> bool {
    address.get(..6).is_some_and(|scheme| scheme.eq_ignore_ascii_case("https:"))
}

fn agent(secure: bool) -> Result<Agent> {
    let silence = match variable("DUBSEAL_HTTP_TIMEOUT") {
        None => SILENCE,
        Some(text) => {
            let seconds = text.parse().ok().filter(|seconds| (0.001..1e6).contains(seconds));
            let invalid = || Error::input("DUBSEAL_HTTP_TIMEOUT must be a number of seconds");
            Duration::from_secs_f64(seconds.ok_or_else(invalid)?)
        }
    };
    let mut config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("dubseal/", env!("CARGO_PKG_VERSION")))
        .proxy(proxy(secure)?)
        .timeout_resolve(Some(silence))
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_per_read(Some(silence))
        .timeout_per_write(Some(silence));
    if secure {
        config = config.tls_config(TlsConfig::builder().root_certs(roots()).build());
    }
    Ok(config.build().new_agent())
}

/// The system's certificate authorities, or Mozilla's on a system that has none.
fn roots() -> RootCerts {
    let found = rustls_native_certs::load_native_certs().certs;
    let chosen = variable("SSL_CERT_FILE").or_else(|| variable("SSL_CERT_DIR")).is_some();
    if found.is_empty() && !chosen {
        return RootCerts::WebPki;
    }
    RootCerts::from(found.iter().map(|root| Certificate::from_der(root).to_owned()))
}

/// As in curl, which dub uses, each scheme has its own variable.
fn proxy(secure: bool) -> Result<Option<Proxy>> {
    let either_case = |name: &str| variable(name).or_else(|| variable(&name.to_uppercase()));
    let own = if secure { "https_proxy" } else { "http_proxy" };
    let found = [own, "all_proxy"].into_iter().find_map(|name| Some((name, either_case(name)?)));
    let Some((name, address)) = found else { return Ok(None) };
    let invalid = || Error::input(format!("{name} is not the URL of an HTTP proxy"));
    let address = if address.contains("://") { address } else { format!("http://{address}") };
    let (login, address) = url::take_credentials(&address);
    let parsed = Proxy::new(&address).ok().filter(|_| address.starts_with("http"));
    let parsed = parsed.ok_or_else(invalid)?;
    let mut proxy = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some((user, password)) =
        String::from_utf8_lossy(&login.unwrap_or_default()).split_once(':')
    {
        proxy = proxy.username(user).password(password);
    }
    for host in either_case("no_proxy").unwrap_or_default().split([',', ' ']) {
        if !host.is_empty() {
            let host = host.trim_start_matches("*.").trim_start_matches('.');
            proxy = proxy.no_proxy(host).no_proxy(&format!(".{host}"));
        }
    }
    proxy.build().map(Some).map_err(|_| invalid())
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
