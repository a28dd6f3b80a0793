//! A package as a registry serves it: a zip, which is read in place and repacked as an archive.

use crate::archive::{self, Item, Kind, Names, Packed, Rules, StrayLink, refusal};
use crate::hash;
use crate::lock::ZipHashes;
use crate::project::RECIPE_NAMES;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::{CrcWriter, Decompress, FlushDecompress, Status};
use sha2::{Digest, Sha256, Sha384, Sha512};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::Path;
use zip::{CompressionMethod, ZipArchive};

/// The most that is read of a link's target or of `.gitmodules`, which are held in memory.
const SMALL_FILE: u64 = 64 << 10;

/// An open zip of one package.
pub struct Zip {
    /// Kept open, so that the hashes are of the bytes that were unpacked.
    file: File,
    archive: ZipArchive<BufReader<File>>,
    /// One inflater serves all entries. The `zip` crate would make one for each, and glibc does not
    /// reuse their aligned blocks, so memory would grow with the number of files.
    inflater: Decompress,
}

/// What a backslash means in the name of an entry that is marked as made on DOS.
#[derive(Clone, Copy, PartialEq)]
pub enum Backslashes {
    /// It separates folders only in a zip that has no `/`. `git archive` marks its entries so on
    /// every system, and a backslash in one of those is part of a name.
    Detect,
    /// It always separates folders. A lock may hold the hash of such a tree.
    Separate,
}

/// The entries of a package, each with its index in the zip.
struct Entries {
    items: Vec<Item<usize>>,
    stray_links: Vec<StrayLink>,
}

impl Zip {
    /// Whether a path within a package is one that dub looks for a recipe at.
    pub fn is_recipe(path: &str) -> bool {
        path.rsplit('/').next().is_some_and(|name| RECIPE_NAMES.contains(&name))
    }

    pub fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let archive = ZipArchive::new(BufReader::new(file.try_clone()?))?;
        Ok(Self { archive, file, inflater: Decompress::new(false) })
    }

    /// Opens a zip and tests its checksums. One that breaks the rules is left for `pack` to refuse.
    pub fn open_and_test(path: &Path) -> io::Result<Self> {
        let mut zip = Self::open(path)?;
        for item in zip.items().unwrap_or_default() {
            zip.copy(item.data, &mut io::sink())?;
        }
        Ok(zip)
    }

    fn items(&mut self) -> io::Result<Vec<Item<usize>>> {
        Ok(self.entries(Backslashes::Detect)?.items)
    }

    /// The package's tree, checked against the rules.
    fn entries(&mut self, backslashes: Backslashes) -> io::Result<Entries> {
        Rules::PACKAGE.check_totals(self.archive.len(), 0)?;
        if self.archive.has_duplicate_names() {
            return Err(refusal("two entries have the same name"));
        }
        let backslashes_separate = backslashes == Backslashes::Separate || !self.has_slashes()?;
        let mut items = Vec::with_capacity(self.archive.len());
        for index in 0..self.archive.len() {
            items.extend(self.item(index, backslashes_separate)?);
        }
        let top = top_folder(&items)?;
        items.retain(|item| item.path.starts_with(&top));
        for item in &mut items {
            item.path.replace_range(..top.len(), "");
        }
        let stray_links = archive::take_stray_links(&mut items);
        Ok(Entries { items: Rules::PACKAGE.arrange(items)?, stray_links })
    }

    fn has_slashes(&mut self) -> io::Result<bool> {
        for index in 0..self.archive.len() {
            if self.archive.by_index_data(index)?.name_raw().contains(&b'/') {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Returns `None` for an entry that stands for the zip's own top.
    fn item(
        &mut self,
        index: usize,
        backslashes_separate: bool,
    ) -> io::Result<Option<Item<usize>>> {
        let entry = self.archive.by_index_data(index)?;
        // Most zips hold UTF-8 names without saying so.
        let mut name = match str::from_utf8(entry.name_raw()) {
            Ok(name) => name.to_owned(),
            Err(_) => entry.name()?.into_owned(),
        };
        if backslashes_separate && entry.system() == zip::System::Dos {
            name = name.replace('\\', "/");
        }
        let path = name.trim_start_matches("./").trim_end_matches('/').to_owned();
        if matches!(&*path, "" | ".") {
            return Ok(None);
        }
        Rules::check_entry(&path)?;
        let kind = if name.ends_with('/') {
            Kind::Folder
        } else if entry.is_symlink() {
            Kind::Link(self.small_text(index)?)
        } else {
            let executable = entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
            Kind::File { executable, size: entry.size() }
        };
        Ok(Some(Item { path, kind, data: index }))
    }

    /// Writes an entry's content, and never much more than the stated size that the limits were
    /// checked against.
    fn copy(&mut self, index: usize, out: &mut dyn Write) -> io::Result<()> {
        let entry = self.archive.by_index_raw(index)?;
        let size = entry.size();
        let crc = entry.crc32();
        let mut out = CrcWriter::new(out);
        if entry.encrypted() {
            return Err(refusal("it is encrypted"));
        }
        match entry.compression() {
            CompressionMethod::Stored => io::copy(&mut entry.take(size), &mut out).map(drop)?,
            CompressionMethod::Deflated => inflate(&mut self.inflater, entry, size, &mut out)?,
            _ => return Err(refusal("it uses a compression other than deflate")),
        }
        if out.crc().sum() == crc { Ok(()) } else { Err(refusal("an entry fails its checksum")) }
    }

    fn small_text(&mut self, index: usize) -> io::Result<String> {
        let mut text = String::new();
        self.archive.by_index(index)?.take(SMALL_FILE).read_to_string(&mut text)?;
        Ok(text)
    }

    /// Writes the archive. Also returns the links that were left out because they lead outside.
    pub fn pack(
        &mut self,
        out: impl Write,
        label: &str,
        top: &str,
        backslashes: Backslashes,
    ) -> io::Result<(Packed, Vec<StrayLink>)> {
        let Entries { items, stray_links } = self.entries(backslashes)?;
        let copy = |&index: &usize, out: &mut dyn Write| self.copy(index, out);
        Ok((archive::write(out, label, top, items, &Rules::PACKAGE, copy)?, stray_links))
    }

    /// Unpacks only the recipes. Returns false if one is a link, which takes the whole package to
    /// follow.
    pub fn unpack_recipes(&mut self, dir: &Path) -> io::Result<bool> {
        let mut names = Names::new(dir);
        for item in self.items()?.iter().filter(|item| Self::is_recipe(&item.path)) {
            names.admit(&item.path)?;
            let path = dir.join(&item.path);
            match item.kind {
                Kind::Link(_) => return Ok(false),
                Kind::Folder => {}
                Kind::File { .. } => {
                    fs::create_dir_all(path.parent().unwrap_or(dir))?;
                    self.copy(item.data, &mut File::create(path)?)?;
                }
            }
        }
        Ok(true)
    }

    /// The folders that `.gitmodules` names and the zip has nothing in.
    pub fn missing_submodules(&mut self) -> Vec<String> {
        let items = self.items().unwrap_or_default();
        let Some(gitmodules) = items.iter().find(|item| item.path == ".gitmodules") else {
            return Vec::new();
        };
        let text = self.small_text(gitmodules.data).unwrap_or_default();
        let sections = configparser::ini::Ini::new_cs().read(text).unwrap_or_default();
        let mut missing = Vec::new();
        for path in sections.into_values().filter_map(|mut section| section.remove("path")?) {
            let path = path.trim_matches(['"', '/']);
            let inside = format!("{path}/");
            if !items.iter().any(|item| item.path.starts_with(&inside)) {
                missing.push(path.to_owned());
            }
        }
        missing.sort();
        missing
    }

    pub fn hashes(&mut self) -> io::Result<ZipHashes> {
        let mut sha256 = Sha256::new();
        let mut sha512 = Sha512::new();
        self.feed(|bytes| {
            sha256.update(bytes);
            sha512.update(bytes);
        })?;
        Ok(ZipHashes {
            sha256: hash::hex(&sha256.finalize()),
            sha512: hash::hex(&sha512.finalize()),
        })
    }

    /// Whether the zip has the hash in a Subresource Integrity tag; `None` if the tag is malformed.
    pub fn has_integrity(&mut self, tag: &str) -> io::Result<Option<bool>> {
        let (algorithm, expected) = tag.split_once('-').unwrap_or_default();
        let found = match algorithm {
            "sha256" => self.digest::<Sha256>()?,
            "sha384" => self.digest::<Sha384>()?,
            "sha512" => self.digest::<Sha512>()?,
            _ => return Ok(None),
        };
        Ok(BASE64_STANDARD.decode(expected).ok().map(|expected| expected == found))
    }

    fn digest<D: Digest>(&mut self) -> io::Result<Vec<u8>> {
        let mut hasher = D::new();
        self.feed(|bytes| hasher.update(bytes))?;
        Ok(hasher.finalize().to_vec())
    }

    /// Passes the whole file to `take`. The archive's reader shares the file's position, so that is
    /// put back.
    fn feed(&mut self, mut take: impl FnMut(&[u8])) -> io::Result<()> {
        let position = self.file.stream_position()?;
        self.file.rewind()?;
        let mut buffer = vec![0; 64 << 10];
        while let length @ 1.. = self.file.read(&mut buffer)? {
            take(&buffer[..length]);
        }
        self.file.seek(io::SeekFrom::Start(position)).map(drop)
    }
}

/// Stops at the end of the data, or soon after `limit` bytes.
fn inflate(
    inflater: &mut Decompress,
    input: impl Read,
    limit: u64,
    out: &mut impl Write,
) -> io::Result<()> {
    let mut input = BufReader::new(input);
    let mut buffer = Vec::with_capacity(32 << 10);
    inflater.reset(false);
    loop {
        let before = inflater.total_in();
        buffer.clear();
        let status =
            inflater.decompress_vec(input.fill_buf()?, &mut buffer, FlushDecompress::None)?;
        let consumed = (inflater.total_in() - before) as usize;
        input.consume(consumed);
        out.write_all(&buffer)?;
        let stuck = consumed == 0 && buffer.is_empty();
        if status == Status::StreamEnd || stuck || inflater.total_out() > limit {
            return Ok(());
        }
    }
}

/// The prefix of the package's files. dub takes the first top-level folder with a recipe even
/// when the zip's own top has one; that would pick a sub-package, and depend on the entries' order.
fn top_folder(items: &[Item<usize>]) -> io::Result<String> {
    let recipes = items.iter().map(|item| &item.path).filter(|path| Zip::is_recipe(path));
    let folders = recipes.map(|path| &path[..path.rfind('/').map_or(0, |slash| slash + 1)]);
    let depth = |folder: &&str| folder.matches('/').count();
    let top = folders.filter(|folder| depth(folder) <= 1).min_by_key(depth);
    top.map(str::to_owned).ok_or_else(|| refusal("it holds no dub.json or dub.sdl"))
}
