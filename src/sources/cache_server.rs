//! A client of Bazel's HTTP cache protocol.
//!
//! A server holds *blobs* at `cas/SHA256`, named by their content, and *actions* at `ac/SHA256`, named
//! by a key. An action is an `ActionResult` message of Bazel's, which lists blobs. Some servers only
//! store what they are sent. Others, such as bazel-remote, refuse an action that is no such message,
//! and hide one whose blobs they have dropped.

use super::http::{Call, Http};
use super::url_text::redact;
use crate::diagnostic::{Error, Result};
use crate::hash::Digest;
use crate::parallel::lock;
use crate::ui::Ui;
use prost::Message;
use serde::{Deserialize, Serialize};
use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Each request may take this long, and a second more for each `SLOWEST_BYTES_A_SECOND` that it moves.
const TIME_FOR_A_REQUEST: Duration = Duration::from_millis(500);
const SLOWEST_BYTES_A_SECOND: f64 = 500_000.0;

/// Slower requests draw on this reserve, and quicker ones fill it again. So one hiccup is forgiven,
/// and a server that is always slow is not.
const RESERVE: Duration = Duration::from_secs(4);

const LARGEST_ACTION: u64 = 16 << 20;
const LARGEST_BLOB: u64 = 4 << 30;

/// The name and the length of a blob.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Blob {
    pub digest: Digest,
    pub size: u64,
}

/// What a server has at one name.
pub enum Held<T> {
    Whole(T),
    Nothing,
    Damaged,
}

/// The fields of Bazel's messages that dubseal uses, with their numbers in `remote_execution.proto`.
#[derive(Message)]
struct ActionResult {
    #[prost(message, repeated, tag = "2")]
    output_files: Vec<OutputFile>,
}

#[derive(Message)]
struct OutputFile {
    #[prost(string, tag = "1")]
    path: String,
    #[prost(message, optional, tag = "2")]
    digest: Option<SizedHash>,
}

#[derive(Message)]
struct SizedHash {
    #[prost(string, tag = "1")]
    hash: String,
    #[prost(uint64, tag = "2")]
    size_bytes: u64,
}

/// One server. Every error means that it is absent, slow or unwilling.
pub struct CacheServer<'a> {
    http: Http<'a>,
    address: String,
    reserve: Mutex<Duration>,
}

impl<'a> CacheServer<'a> {
    pub fn new(address: &str, ui: &'a dyn Ui) -> Self {
        let address = address.trim_end_matches('/').to_owned();
        Self { http: Http::new(ui), address, reserve: Mutex::new(RESERVE) }
    }

    /// Checks an address that the user gave.
    pub fn check_address(address: &str) -> Result<()> {
        let is_usable = |url: url::Url| {
            ["http", "https"].contains(&url.scheme())
                && url.query().is_none()
                && url.fragment().is_none()
        };
        if url::Url::parse(address).is_ok_and(is_usable) {
            return Ok(());
        }
        let message = format!("`{}` is not the address of a cache server", redact(address));
        Err(Error::input(message).help("write it as http://HOST:PORT/PATH, or with https"))
    }

    /// The address without its credentials.
    pub fn shown(&self) -> String {
        redact(&self.address)
    }

    /// The blobs that the action under a key lists.
    pub fn action(&self, key: Digest) -> Result<Held<Vec<Blob>>> {
        let Some(bytes) = self.exchange(&format!("ac/{key}"), None, 0, LARGEST_ACTION)? else {
            return Ok(Held::Nothing);
        };
        let blob = |file: OutputFile| {
            let SizedHash { hash, size_bytes } = file.digest?;
            Some(Blob { digest: Digest::try_from(hash).ok()?, size: size_bytes })
        };
        let message = ActionResult::decode(&bytes[..]).ok();
        let blobs = message.and_then(|action| action.output_files.into_iter().map(blob).collect());
        Ok(blobs.map_or(Held::Damaged, Held::Whole))
    }

    /// Stores an action. Its blobs must have been stored first.
    pub fn put_action(&self, key: Digest, blobs: &[Blob]) -> Result<()> {
        let file = |(position, blob): (usize, &Blob)| OutputFile {
            path: position.to_string(),
            digest: Some(SizedHash { hash: blob.digest.to_string(), size_bytes: blob.size }),
        };
        let action = ActionResult { output_files: blobs.iter().enumerate().map(file).collect() };
        self.put(&format!("ac/{key}"), &action.encode_to_vec())
    }

    /// A blob's content, checked against its name.
    pub fn blob(&self, Blob { digest, size }: Blob) -> Result<Held<Vec<u8>>> {
        if size > LARGEST_BLOB {
            return Ok(Held::Damaged);
        }
        Ok(match self.exchange(&format!("cas/{digest}"), None, size, size)? {
            Some(content) if Digest::of_bytes(&content) == digest => Held::Whole(content),
            Some(_) => Held::Damaged,
            None => Held::Nothing,
        })
    }

    pub fn put_blob(&self, content: &[u8]) -> Result<Blob> {
        let blob = Blob { digest: Digest::of_bytes(content), size: content.len() as u64 };
        self.put(&format!("cas/{}", blob.digest), content)?;
        Ok(blob)
    }

    fn put(&self, name: &str, content: &[u8]) -> Result<()> {
        match self.exchange(name, Some(content), content.len() as u64, 0)? {
            Some(_) => Ok(()),
            None => Err(Error::failed("it has no place for uploads at that address")),
        }
    }

    /// Makes one request that moves about `size` bytes, and reads at most `longest` of the answer.
    fn exchange(
        &self,
        name: &str,
        upload: Option<&[u8]>,
        size: u64,
        longest: u64,
    ) -> Result<Option<Vec<u8>>> {
        let transfer = Duration::from_secs_f64(size as f64 / SLOWEST_BYTES_A_SECOND);
        let allowance = TIME_FOR_A_REQUEST + transfer;
        let call = Call { upload, time_limit: Some(allowance + *lock(&self.reserve)) };
        let start = Instant::now();
        let answer = self.http.exchange(&format!("{}/{name}", self.address), &call, longest);
        let mut reserve = lock(&self.reserve);
        *reserve = (*reserve + allowance).saturating_sub(start.elapsed()).min(RESERVE);
        answer
    }
}
