//! HTTP requests with retries, redirects, credentials, a proxy and verified TLS.
//!
//! Redirects are followed here and not by the HTTP client, so that each host gets its own
//! credentials and no others.

use super::netrc;
use super::url_text::{decode, redact, redact_all};
use crate::diagnostic::{Error, Result};
use crate::ui::Ui;
use base64::prelude::{BASE64_STANDARD, Engine};
use std::io::{self, Read};
use std::sync::OnceLock;
use std::time::Duration;
use ureq::http::Response;
use ureq::tls::{Certificate, RootCerts, TlsConfig};
use ureq::{Agent, Body, Proxy, RequestBuilder};
use url::Url;

const TRIES: u32 = 3;
/// Each later pause is four times as long.
const FIRST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const MAX_REDIRECTS: usize = 10;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
/// How long a server may stay silent, unless `DUBSEAL_HTTP_TIMEOUT` gives other seconds.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(15);

/// Why one try failed.
pub enum TryError {
    /// Another try may do better, after a pause of this length if the server asked for one.
    Transient {
        cause: String,
        retry_after: Option<Duration>,
    },
    Permanent(String),
    /// The fault lies on this machine.
    Local(Error),
}

impl TryError {
    pub fn transient(cause: impl ToString) -> Self {
        Self::Transient { cause: cause.to_string(), retry_after: None }
    }

    fn invalid_url() -> Self {
        Self::Permanent("the URL is not valid".into())
    }
}

impl From<Error> for TryError {
    fn from(error: Error) -> Self {
        Self::Local(error)
    }
}

impl From<ureq::Error> for TryError {
    fn from(error: ureq::Error) -> Self {
        match error {
            ureq::Error::BadUri(_) | ureq::Error::Http(_) => Self::invalid_url(),
            ureq::Error::Io(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                Self::Permanent(format!("TLS: {cause}"))
            }
            ureq::Error::Rustls(cause) => Self::Permanent(format!("TLS: {cause}")),
            cause => Self::transient(redact_all(&cause.to_string())),
        }
    }
}

/// What sets one request apart from a plain GET.
#[derive(Default)]
pub struct Call<'a> {
    /// The content of a PUT.
    pub upload: Option<&'a [u8]>,
    /// How long the request and its whole answer may take.
    pub time_limit: Option<Duration>,
}

/// An HTTP client. Each scheme has its own proxy, and so its own agent, made on first use.
pub struct Http<'a> {
    ui: &'a dyn Ui,
    http_agent: OnceLock<Agent>,
    https_agent: OnceLock<Agent>,
}

impl<'a> Http<'a> {
    pub fn new(ui: &'a dyn Ui) -> Self {
        Self { ui, http_agent: OnceLock::new(), https_agent: OnceLock::new() }
    }

    /// Gives the body to `take`, from the start again at each try. Returns `None` for 404.
    pub fn get<T>(
        &self,
        address: &str,
        mut take: impl FnMut(&mut dyn Read) -> Result<T, TryError>,
    ) -> Result<Option<T>> {
        let shown = redact(address);
        let failed = |cause: &str| Error::failed(format!("cannot get {shown}: {cause}"));
        let mut try_once = || match self.open(address, &Call::default())? {
            Some(body) => take(&mut body.into_reader()).map(Some),
            None => Ok(None),
        };
        let mut tries = 0;
        loop {
            tries += 1;
            match try_once() {
                Ok(taken) => return Ok(taken),
                Err(TryError::Local(error)) => return Err(error),
                Err(TryError::Permanent(cause)) => return Err(failed(&cause)),
                Err(TryError::Transient { cause, .. }) if tries == TRIES => {
                    return Err(failed(&format!("{cause} ({TRIES} tries)")));
                }
                Err(TryError::Transient { cause, retry_after }) => {
                    self.ui.status("Retrying", &format!("{shown}: {cause}"));
                    let pause = retry_after.unwrap_or(FIRST_PAUSE * 4_u32.pow(tries - 1));
                    std::thread::sleep(pause.min(LONGEST_PAUSE));
                }
            }
        }
    }

    /// Makes a request once. Returns `None` for 404, or else the answer, which is cut off just after
    /// `longest` bytes. An error holds only the cause.
    pub fn exchange(&self, address: &str, call: &Call, longest: u64) -> Result<Option<Vec<u8>>> {
        let try_once = || {
            let Some(body) = self.open(address, call)? else { return Ok(None) };
            let mut answer = Vec::new();
            let mut reader = body.into_reader().take(longest.saturating_add(1));
            reader.read_to_end(&mut answer).map_err(TryError::transient)?;
            Ok(Some(answer))
        };
        try_once().map_err(|error| match error {
            TryError::Local(error) => error,
            TryError::Permanent(cause) | TryError::Transient { cause, .. } => Error::failed(cause),
        })
    }

    /// Follows redirects to the body. The login in `address` goes only to that address's origin.
    fn open(&self, address: &str, call: &Call) -> Result<Option<Body>, TryError> {
        let mut url = Url::parse(address).map_err(|_| TryError::invalid_url())?;
        let given_login = take_login(&mut url);
        let first_origin = url.origin();
        for _ in 0..=MAX_REDIRECTS {
            let is_first_origin = url.origin() == first_origin;
            let login = given_login.clone().filter(|_| is_first_origin).or_else(|| {
                netrc::login(&netrc::read(), url.host_str()?, is_first_origin).map(Vec::from)
            });
            let response = self.request(&url, login, call)?;
            match (response.status().as_u16(), header(&response, "location")) {
                (200, _) => return Ok(Some(response.into_body())),
                (201..=204, _) if call.upload.is_some() => return Ok(Some(response.into_body())),
                (404 | 410, _) => return Ok(None),
                (300..=399, Some(location)) => url = redirect(&url, location)?,
                _ => return Err(status_error(&response)),
            }
        }
        Err(TryError::Permanent(format!("more than {MAX_REDIRECTS} redirects")))
    }

    fn request(
        &self,
        url: &Url,
        login: Option<Vec<u8>>,
        call: &Call,
    ) -> Result<Response<Body>, TryError> {
        let method = if call.upload.is_some() { "PUT" } else { "GET" };
        self.ui.detail(&format!("{method} {}", redact(url.as_str())));
        let agent = self.agent(is_secure(url))?;
        Ok(match call.upload {
            Some(content) => prepared(agent.put(url.as_str()), login, call).send(content)?,
            None => prepared(agent.get(url.as_str()), login, call).call()?,
        })
    }

    fn agent(&self, secure: bool) -> Result<&Agent> {
        let slot = if secure { &self.https_agent } else { &self.http_agent };
        if let Some(agent) = slot.get() {
            return Ok(agent);
        }
        let agent = new_agent(secure)?;
        Ok(slot.get_or_init(|| agent))
    }
}

fn prepared<B>(
    request: RequestBuilder<B>,
    login: Option<Vec<u8>>,
    call: &Call,
) -> RequestBuilder<B> {
    let request = request.config().timeout_global(call.time_limit).build();
    match login {
        Some(login) => {
            request.header("authorization", format!("Basic {}", BASE64_STANDARD.encode(login)))
        }
        None => request,
    }
}

fn header<'a>(response: &'a Response<Body>, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok()
}

fn status_error(response: &Response<Body>) -> TryError {
    let cause = format!("HTTP {}", response.status());
    match response.status().as_u16() {
        401 | 403 => TryError::Permanent(format!("{cause}; check the login in ~/.netrc")),
        408 | 429 | 500.. => {
            let seconds = header(response, "retry-after").and_then(|text| text.parse().ok());
            TryError::Transient { cause, retry_after: seconds.map(Duration::from_secs) }
        }
        _ => TryError::Permanent(cause),
    }
}

fn redirect(from: &Url, location: &str) -> Result<Url, TryError> {
    let mut to = from.join(location).map_err(|_| TryError::invalid_url())?;
    to.set_fragment(None);
    if is_secure(from) && !is_secure(&to) {
        return Err(TryError::Permanent("it redirects to a URL without TLS".into()));
    }
    Ok(to)
}

/// Removes the credentials from a URL, and returns them decoded, as `user:password`.
fn take_login(url: &mut Url) -> Option<Vec<u8>> {
    if url.username().is_empty() && url.password().is_none() {
        return None;
    }
    let login = decode(&format!("{}:{}", url.username(), url.password().unwrap_or_default()));
    url.set_password(None).ok()?;
    url.set_username("").ok()?;
    Some(login)
}

fn is_secure(url: &Url) -> bool {
    url.scheme() == "https"
}

fn new_agent(secure: bool) -> Result<Agent> {
    let silence = Some(silence_timeout()?);
    let mut config = Agent::config_builder()
        .http_status_as_error(false)
        .max_redirects(0)
        .user_agent(concat!("dubseal/", env!("CARGO_PKG_VERSION")))
        .proxy(proxy(secure)?)
        .timeout_resolve(silence)
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_per_read(silence)
        .timeout_per_write(silence);
    if secure {
        config = config.tls_config(TlsConfig::builder().root_certs(root_certificates()).build());
    }
    Ok(config.build().new_agent())
}

fn silence_timeout() -> Result<Duration> {
    let Some(text) = variable("DUBSEAL_HTTP_TIMEOUT") else { return Ok(SILENCE_TIMEOUT) };
    match text.parse() {
        Ok(seconds) if (0.001..1e6).contains(&seconds) => Ok(Duration::from_secs_f64(seconds)),
        _ => Err(Error::input("DUBSEAL_HTTP_TIMEOUT must be a number of seconds")),
    }
}

/// The system's certificate authorities, or Mozilla's on a system that has none.
fn root_certificates() -> RootCerts {
    let found = rustls_native_certs::load_native_certs().certs;
    let were_chosen = variable("SSL_CERT_FILE").is_some() || variable("SSL_CERT_DIR").is_some();
    if found.is_empty() && !were_chosen {
        return RootCerts::WebPki;
    }
    RootCerts::from(found.iter().map(|root| Certificate::from_der(root).to_owned()))
}

/// As in curl, which dub uses, each scheme has its own variable.
fn proxy(secure: bool) -> Result<Option<Proxy>> {
    let names = [if secure { "https_proxy" } else { "http_proxy" }, "all_proxy"];
    let found = names.into_iter().find_map(|name| Some((name, variable_in_either_case(name)?)));
    let Some((name, mut address)) = found else { return Ok(None) };
    if !address.contains("://") {
        address.insert_str(0, "http://");
    }
    let invalid = || Error::input(format!("{name} is not the URL of an HTTP proxy"));
    let mut url = Url::parse(&address).map_err(|_| invalid())?;
    let login = take_login(&mut url).unwrap_or_default();
    if !url.scheme().starts_with("http") {
        return Err(invalid());
    }
    let parsed = Proxy::new(url.as_str()).map_err(|_| invalid())?;
    let mut proxy = Proxy::builder(parsed.protocol()).host(parsed.host()).port(parsed.port());
    if let Some((user, password)) = String::from_utf8_lossy(&login).split_once(':') {
        proxy = proxy.username(user).password(password);
    }
    let exceptions = variable_in_either_case("no_proxy").unwrap_or_default();
    for host in exceptions.split([',', ' ']).filter(|host| !host.is_empty()) {
        // In curl, a name also stands for all hosts below it.
        let host = host.trim_start_matches("*.").trim_start_matches('.');
        proxy = proxy.no_proxy(host).no_proxy(&format!(".{host}"));
    }
    proxy.build().map(Some).map_err(|_| invalid())
}

fn variable_in_either_case(name: &str) -> Option<String> {
    variable(name).or_else(|| variable(&name.to_uppercase()))
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
