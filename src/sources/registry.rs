//! One registry: DUB's HTTP protocol, a Maven repository or a folder of zips.

use super::http::{Fault, Http};
use super::metadata::{self, Release};
use super::{Zip, url};
use crate::archive::Rules;
use crate::diagnostic::{Error, IoContext, Result};
use crate::files::{self, Pending};
use crate::hash;
use crate::recipe::Version;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const PUBLIC: [&str; 2] = ["https://code.dlang.org", "https://codemirror.dlang.org"];
const MAX_REPLY: u64 = 64 << 20;

pub struct Registry {
    /// How the lock and messages name it.
    pub url: String,
    protocol: Protocol,
    known: Mutex<Known>,
}

/// The URLs keep their credentials.
enum Protocol {
    /// Mirrors, in the order to try them in.
    Dub(Vec<String>),
    Maven(String),
    Folder(PathBuf),
}

#[derive(Default)]
struct Known {
    releases: BTreeMap<String, Arc<[Release]>>,
    /// No other package is to be found.
    complete: bool,
    /// A registry that has used up its tries is not waited for again.
    failure: Option<Error>,
    downloaded: BTreeSet<PathBuf>,
}

/// When a zip in the cache will do.
#[derive(Clone, Copy)]
pub enum Reuse<'a> {
    /// One that was downloaded a moment ago, to look at its recipe.
    ThisRun,
    Any,
    WithSha256(&'a str),
}

impl Registry {
    pub fn public() -> Self {
        Self::new(PUBLIC[0].to_owned(), Protocol::Dub(PUBLIC.map(String::from).into()))
    }

    fn new(url: String, protocol: Protocol) -> Self {
        Self { url, protocol, known: Mutex::default() }
    }

    pub fn parse(address: &str) -> Result<Self> {
        if let Some(path) = address.strip_prefix("file://") {
            let decoded = PathBuf::from(&*String::from_utf8_lossy(&url::decode(path)));
            let dir =
                if Path::new(path).exists() || !decoded.exists() { path.into() } else { decoded };
            let dir = files::normalize(&std::path::absolute(&dir).reading(&dir)?);
            return Ok(Self::new(format!("file://{}", dir.display()), Protocol::Folder(dir)));
        }
        let address = address.strip_prefix("dub+").unwrap_or(address);
        let shown = url::redact(address).trim_end_matches('/').to_owned();
        let maven = address.strip_prefix("mvn+");
        let base = maven.unwrap_or(address).split('?').next().unwrap_or_default();
        let base = base.trim_end_matches('/').to_owned();
        if !base.starts_with("http://") && !base.starts_with("https://") {
            let message = format!("`{shown}` is not the URL of a registry");
            return Err(Error::input(message)
                .help("start it with `https://`, `http://`, `mvn+https://` or `file://`"));
        }
        Ok(match maven {
            Some(_) => Self::new(shown, Protocol::Maven(base)),
            None if base == PUBLIC[0] => Self::public(),
            None => Self::new(shown, Protocol::Dub(vec![base])),
        })
    }

    /// Where a release's zip is, for others to download.
    pub fn zip_url(&self, name: &str, version: &Version) -> String {
        let base = self.url.strip_prefix("mvn+").unwrap_or(&self.url);
        format!("{base}/{}", self.zip_path(name, version))
    }

    fn zip_path(&self, name: &str, version: &Version) -> String {
        let encoded = url::encode(&version.to_string());
        match self.protocol {
            Protocol::Dub(_) => format!("packages/{name}/{encoded}.zip"),
            Protocol::Maven(_) => format!("{name}/{encoded}/{name}-{encoded}.zip"),
            Protocol::Folder(_) => format!("{name}-{version}.zip"),
        }
    }

    fn known(&self) -> MutexGuard<'_, Known> {
        self.known.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn releases(&self, name: &str, http: &Http) -> Result<Arc<[Release]>> {
        let mut known = self.known();
        if !known.complete && !known.releases.contains_key(name) {
            let listed = known.failure.clone().map_or_else(|| self.list(name, http), Err);
            for (name, releases) in
                listed.inspect_err(|error| known.failure = Some(error.clone()))?
            {
                known.releases.entry(name).or_insert(releases.into());
            }
            known.complete = matches!(self.protocol, Protocol::Folder(_));
        }
        Ok(known.releases.entry(name.to_owned()).or_default().clone())
    }

    /// The releases of `name`, and of whatever else the same request tells about.
    fn list(&self, name: &str, http: &Http) -> Result<BTreeMap<String, Vec<Release>>> {
        match &self.protocol {
            Protocol::Folder(dir) => list_folder(dir),
            Protocol::Maven(base) => {
                let releases = http.get(&format!("{base}/{name}/maven-metadata.xml"), |body| {
                    let releases = metadata::maven(&String::from_utf8_lossy(&reply(body)?));
                    releases.ok_or_else(|| Fault::passing("the reply is not Maven metadata"))
                })?;
                Ok([(name.to_owned(), releases.unwrap_or_default())].into())
            }
            Protocol::Dub(mirrors) => {
                let path = format!(
                    "api/packages/infos?packages=%5B%22{name}%22%5D\
                     &include_dependencies=true&minimize=true"
                );
                let infos = first_answer(mirrors, |base| {
                    http.get(&format!("{base}/{path}"), |body| {
                        metadata::infos(&reply(body)?).map_err(|cause| {
                            Fault::passing(format!("the reply is not a registry's: {cause}"))
                        })
                    })
                })?;
                Ok(infos.unwrap_or_default())
            }
        }
    }

    /// `None` if the registry has no such zip. Downloads are kept in `downloads`.
    pub(super) fn zip(
        &self,
        (name, version): (&str, &Version),
        reuse: Reuse,
        downloads: &Path,
        http: &Http,
        on_download: impl FnOnce(),
    ) -> Result<Option<Zip>> {
        let path = self.zip_path(name, version);
        let mirrors = match &self.protocol {
            Protocol::Folder(dir) => return open_in_place(&dir.join(path)),
            Protocol::Dub(mirrors) => mirrors.as_slice(),
            Protocol::Maven(base) => std::slice::from_ref(base),
        };
        let cached = downloads.join(hash::of_bytes(self.zip_url(name, version)) + ".zip");
        let reusable = match reuse {
            Reuse::ThisRun => self.known().downloaded.contains(&cached),
            Reuse::Any => true,
            Reuse::WithSha256(wanted) => hash::of_file(&cached).is_ok_and(|found| found == wanted),
        };
        if reusable && let Ok(zip) = Zip::open_whole(&cached) {
            return Ok(Some(zip));
        }
        on_download();
        let get = |base: &str| http.get(&format!("{base}/{path}"), |body| save(body, &cached));
        let zip = first_answer(mirrors, get)?;
        self.known().downloaded.extend(zip.is_some().then_some(cached));
        Ok(zip)
    }
}

/// Asks one mirror after another until one has an answer; 404 is one.
fn first_answer<T>(
    mirrors: &[String],
    ask: impl Fn(&str) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let mut failure = None;
    for mirror in mirrors {
        match ask(mirror) {
            Ok(answer) => return Ok(answer),
            Err(error) => failure = failure.or(Some(error)),
        }
    }
    failure.map_or(Ok(None), Err)
}

fn reply(body: &mut dyn Read) -> Result<Vec<u8>, Fault> {
    let mut bytes = Vec::new();
    if body.take(MAX_REPLY + 1).read_to_end(&mut bytes).map_err(Fault::passing)? as u64 > MAX_REPLY
    {
        return Err(Fault::Lasting(format!(
            "it is over the size limit of {} MiB",
            MAX_REPLY >> 20
        )));
    }
    Ok(bytes)
}

/// The cache gets only a zip that arrived whole.
fn save(body: &mut dyn Read, cached: &Path) -> Result<Zip, Fault> {
    let mut pending = Pending::create(cached, false)?;
    let (mut buffer, mut size) = (vec![0; 64 << 10], 0);
    while let length @ 1.. = body.read(&mut buffer).map_err(Fault::passing)? {
        size += length as u64;
        if size > Rules::PACKAGE.max_bytes {
            let limit = Rules::PACKAGE.max_bytes >> 20;
            return Err(Fault::Lasting(format!("it is over the size limit of {limit} MiB")));
        }
        pending.file().write_all(&buffer[..length]).writing(cached)?;
    }
    let zip = Zip::open_whole(pending.temporary_path());
    let zip = zip.map_err(|cause| Fault::passing(format!("the zip is damaged: {cause}")))?;
    pending.commit()?;
    Ok(zip)
}

fn open_in_place(path: &Path) -> Result<Option<Zip>> {
    if !path.exists() {
        return Ok(None);
    }
    Zip::open(path).map(Some).reading(path).map_err(Error::into_failure)
}

/// Names and versions both hold dashes, so `N-V.zip` is read at every dash that a version follows.
fn list_folder(dir: &Path) -> Result<BTreeMap<String, Vec<Release>>> {
    let mut packages = BTreeMap::<_, Vec<_>>::new();
    for (path, _) in files::list(dir).map_err(Error::into_failure)? {
        let stem = path.file_name().and_then(|name| name.to_str()?.strip_suffix(".zip"));
        let stem = stem.unwrap_or_default();
        for (dash, _) in stem.match_indices('-') {
            if let Some(release) = Release::bare(&stem[dash + 1..]) {
                packages.entry(stem[..dash].to_owned()).or_default().push(release);
            }
        }
    }
    Ok(packages)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_public_registry_has_one_name_and_keeps_its_mirror() {
        let registry = Registry::parse("dub+https://code.dlang.org/").unwrap();
        assert_eq!(registry.url, Registry::public().url);
        assert!(matches!(registry.protocol, Protocol::Dub(mirrors) if mirrors == PUBLIC));
    }

    #[test]
    fn a_mirror_is_asked_after_a_failure_but_not_after_404() {
        let ask = |mirror: &str| match mirror {
            "down" => Err(Error::failed("down")),
            "lacking" => Ok(None),
            _ => Ok(Some(())),
        };
        assert_eq!(first_answer(&["down".into(), "up".into()], ask).unwrap(), Some(()));
        assert_eq!(first_answer(&["lacking".into(), "up".into()], ask).unwrap(), None);
        assert!(first_answer(&["down".into()], ask).is_err());
    }
}
