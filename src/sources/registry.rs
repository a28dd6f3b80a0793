//! One registry: a server with DUB's protocol, a Maven repository, or a folder of zips.
//!
//! A registry lists the releases of a package and serves a zip of each. Listings are remembered for
//! the run, and zips are kept in the cache.

use super::http::{Http, TryError};
use super::metadata::{self, Release};
use super::{Zip, url_text};
use crate::archive::Rules;
use crate::diagnostic::{Error, IoContext, Result};
use crate::files::{self, Pending};
use crate::recipe::Version;
use crate::{hash, os, parallel};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

/// The public registry, then its mirror.
const PUBLIC: [&str; 2] = ["https://code.dlang.org", "https://codemirror.dlang.org"];
const MAX_LISTING_BYTES: u64 = 64 << 20;

/// The releases of some packages, by name.
type Listings = BTreeMap<String, Vec<Release>>;

/// A source of releases.
pub struct Registry {
    /// How the lock and messages name it.
    pub url: String,
    protocol: Protocol,
    known: Mutex<Known>,
}

/// How a registry is reached. The URLs keep their credentials.
enum Protocol {
    /// Mirrors, in the order to try them in.
    Dub(Vec<String>),
    Maven(String),
    Folder(PathBuf),
}

/// What a registry has told this run.
#[derive(Default)]
struct Known {
    releases: BTreeMap<String, Arc<[Release]>>,
    /// The registry has no package beyond those in `releases`.
    is_complete: bool,
    /// A registry that has used up its tries is not waited for again.
    failure: Option<Error>,
    /// The zips in the cache that this run put there.
    downloaded: BTreeSet<PathBuf>,
}

/// Which zip in the cache may take the place of a download.
#[derive(Clone, Copy)]
pub enum Reuse<'a> {
    /// Only one that was downloaded a moment ago, to look at its recipe.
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

    /// Takes a URL, or the path of a folder.
    pub fn parse(address: &str) -> Result<Self> {
        if let Some(path) = address.strip_prefix("file://") {
            // In `file:///C:/zips`, the third slash is no part of the path.
            let from_drive = path.strip_prefix('/').filter(|rest| Path::new(rest).is_absolute());
            let path = from_drive.unwrap_or(path);
            // dub takes the path as it is written, and other programs escape it.
            let decoded = PathBuf::from(&*String::from_utf8_lossy(&url_text::decode(path)));
            let is_escaped = !Path::new(path).exists() && decoded.exists();
            return Self::folder(if is_escaped { &decoded } else { Path::new(path) });
        }
        if !address.contains("://") && Path::new(address).is_dir() {
            return Self::folder(&os::canonical(address).reading(address.as_ref())?);
        }
        let address = address.strip_prefix("dub+").unwrap_or(address);
        let shown = url_text::redact(address).trim_end_matches('/').to_owned();
        let maven = address.strip_prefix("mvn+");
        let without_query = maven.unwrap_or(address).split('?').next().unwrap_or_default();
        let base = without_query.trim_end_matches('/').to_owned();
        if !base.starts_with("http://") && !base.starts_with("https://") {
            let message = format!("`{shown}` is not the URL of a registry, nor a folder");
            return Err(Error::input(message)
                .help("a URL starts with `https://`, `http://`, `mvn+https://` or `file://`"));
        }
        Ok(match maven {
            Some(_) => Self::new(shown, Protocol::Maven(base)),
            None if base == PUBLIC[0] => Self::public(),
            None => Self::new(shown, Protocol::Dub(vec![base])),
        })
    }

    fn folder(path: &Path) -> Result<Self> {
        let dir = files::normalize(&std::path::absolute(path).reading(path)?);
        // A lock from Linux may name `/srv/zips`, which must not gain a drive on Windows.
        let named = if path.has_root() { files::normalize(path) } else { dir.clone() };
        Ok(Self::new(files::url_of(&named), Protocol::Folder(dir)))
    }

    /// Where a release's zip is, for others to download.
    pub fn zip_url(&self, name: &str, version: &Version) -> String {
        let base = self.url.strip_prefix("mvn+").unwrap_or(&self.url);
        format!("{base}/{}", self.zip_path(name, version))
    }

    fn zip_path(&self, name: &str, version: &Version) -> String {
        let encoded = url_text::encode(&version.to_string());
        match self.protocol {
            Protocol::Dub(_) => format!("packages/{name}/{encoded}.zip"),
            Protocol::Maven(_) => format!("{name}/{encoded}/{name}-{encoded}.zip"),
            Protocol::Folder(_) => format!("{name}-{version}.zip"),
        }
    }

    /// The result is empty if the registry lacks the package.
    pub(super) fn releases(&self, name: &str, http: &Http) -> Result<Arc<[Release]>> {
        let mut known = parallel::lock(&self.known);
        if !known.is_complete && !known.releases.contains_key(name) {
            if let Some(failure) = &known.failure {
                return Err(failure.clone());
            }
            let listings =
                self.list(name, http).inspect_err(|error| known.failure = Some(error.clone()))?;
            for (name, releases) in listings {
                known.releases.entry(name).or_insert(releases.into());
            }
            known.is_complete = matches!(self.protocol, Protocol::Folder(_));
        }
        Ok(known.releases.entry(name.to_owned()).or_default().clone())
    }

    /// The releases of `name`, and of whatever else the same request tells about.
    fn list(&self, name: &str, http: &Http) -> Result<Listings> {
        match &self.protocol {
            Protocol::Folder(dir) => list_folder(dir),
            Protocol::Maven(base) => list_maven(base, name, http),
            Protocol::Dub(mirrors) => {
                let listings = first_answer(mirrors, |base| list_dub(base, name, http))?;
                Ok(listings.unwrap_or_default())
            }
        }
    }

    /// The packages met so far, and those that the registry's search finds. This serves only a
    /// suggestion, so a failure is passed over.
    pub(super) fn names_like(&self, name: &str, http: &Http) -> Vec<String> {
        let known = parallel::lock(&self.known);
        let existing = known.releases.iter().filter(|(_, releases)| !releases.is_empty());
        let mut names: Vec<_> = existing.map(|(name, _)| name.clone()).collect();
        if let (Protocol::Dub(mirrors), None) = (&self.protocol, &known.failure) {
            let address =
                format!("{}/api/packages/search?q={}", mirrors[0], url_text::encode(name));
            let found = http.get(&address, |body| Ok(metadata::search(&read_listing(body)?)));
            names.extend(found.ok().flatten().unwrap_or_default());
        }
        names
    }

    /// Returns `None` if the registry has no such zip. Downloads are kept in `downloads`.
    pub(super) fn zip(
        &self,
        name: &str,
        version: &Version,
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
        let is_reusable = match reuse {
            Reuse::ThisRun => parallel::lock(&self.known).downloaded.contains(&cached),
            Reuse::Any => true,
            Reuse::WithSha256(wanted) => hash::of_file(&cached).is_ok_and(|found| found == wanted),
        };
        if is_reusable && let Ok(zip) = Zip::open_and_test(&cached) {
            return Ok(Some(zip));
        }
        on_download();
        let download = |base: &str| http.get(&format!("{base}/{path}"), |body| save(body, &cached));
        let zip = first_answer(mirrors, download)?;
        if zip.is_some() {
            parallel::lock(&self.known).downloaded.insert(cached);
        }
        Ok(zip)
    }
}

/// Asks one mirror after another until one has an answer. A 404 is an answer.
fn first_answer<T>(
    mirrors: &[String],
    ask: impl Fn(&str) -> Result<Option<T>>,
) -> Result<Option<T>> {
    let mut first_failure = None;
    for mirror in mirrors {
        match ask(mirror) {
            Ok(answer) => return Ok(answer),
            Err(error) => first_failure = first_failure.or(Some(error)),
        }
    }
    first_failure.map_or(Ok(None), Err)
}

fn list_dub(base: &str, name: &str, http: &Http) -> Result<Option<Listings>> {
    let query = format!("packages=%5B%22{name}%22%5D&include_dependencies=true&minimize=true");
    http.get(&format!("{base}/api/packages/infos?{query}"), |body| {
        metadata::infos(&read_listing(body)?)
            .map_err(|cause| TryError::transient(format!("the reply is not a registry's: {cause}")))
    })
}

fn list_maven(base: &str, name: &str, http: &Http) -> Result<Listings> {
    let releases = http.get(&format!("{base}/{name}/maven-metadata.xml"), |body| {
        metadata::maven(&String::from_utf8_lossy(&read_listing(body)?))
            .ok_or_else(|| TryError::transient("the reply is not Maven metadata"))
    })?;
    Ok([(name.to_owned(), releases.unwrap_or_default())].into())
}

/// Names and versions both hold dashes, so `N-V.zip` is read at every dash that a version follows.
fn list_folder(dir: &Path) -> Result<Listings> {
    let mut listings = Listings::new();
    for (path, _) in files::list(dir).map_err(Error::into_failure)? {
        let file = files::name(&path);
        let Some(stem) = file.strip_suffix(".zip") else { continue };
        for (dash, _) in stem.match_indices('-') {
            if let Some(release) = Release::bare(&stem[dash + 1..]) {
                listings.entry(stem[..dash].to_owned()).or_default().push(release);
            }
        }
    }
    Ok(listings)
}

fn read_listing(body: &mut dyn Read) -> Result<Vec<u8>, TryError> {
    let mut bytes = Vec::new();
    body.take(MAX_LISTING_BYTES + 1).read_to_end(&mut bytes).map_err(TryError::transient)?;
    check_size(bytes.len() as u64, MAX_LISTING_BYTES)?;
    Ok(bytes)
}

/// The cache gets only a zip that arrived whole.
fn save(body: &mut dyn Read, cached: &Path) -> Result<Zip, TryError> {
    let mut pending = Pending::create(cached, false)?;
    let mut buffer = vec![0; 64 << 10];
    let mut size = 0;
    while let length @ 1.. = body.read(&mut buffer).map_err(TryError::transient)? {
        size += length as u64;
        check_size(size, Rules::PACKAGE.max_bytes)?;
        pending.file().write_all(&buffer[..length]).writing(cached)?;
    }
    let zip = Zip::open_and_test(pending.temporary_path())
        .map_err(|cause| TryError::transient(format!("the zip is damaged: {cause}")))?;
    pending.commit()?;
    Ok(zip)
}

fn check_size(size: u64, limit: u64) -> Result<(), TryError> {
    if size > limit {
        let cause = format!("it is over the size limit of {} MiB", limit >> 20);
        return Err(TryError::Permanent(cause));
    }
    Ok(())
}

fn open_in_place(path: &Path) -> Result<Option<Zip>> {
    if !path.exists() {
        return Ok(None);
    }
    Zip::open(path).map(Some).reading(path).map_err(Error::into_failure)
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
