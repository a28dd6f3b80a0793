//! A package as a registry serves it.

use crate::archive::{self, Item, Kind, Listing, Packed, Rules, refusal};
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

/// For link targets and `.gitmodules`, which are held in memory.
const SMALL_FILE: u64 = 64 << 10;

pub struct Zip {
    /// Kept open, so that the hashes are of the bytes that were unpacked.
    file: File,
    archive: ZipArchive<BufReader<File>>,
    /// One for all entries. The `zip` crate makes one for each, and glibc does not reuse their
    /// aligned blocks: 20,000 files took up to 1 GB.
    inflater: Decompress,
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
    pub fn open_whole(path: &Path) -> io::Result<Self> {
        let mut zip = Self::open(path)?;
        for item in zip.items().unwrap_or_default() {
            zip.copy(item.data, &mut io::sink())?;
        }
        Ok(zip)
    }

    /// The package's tree, checked against the rules, each entry with its index in the zip.
    fn items(&mut self) -> io::Result<Vec<Item<usize>>> {
        Rules::PACKAGE.check_totals(self.archive.len(), 0)?;
        if self.archive.has_duplicate_names() {
            return Err(refusal("two entries have the same name"));
        }
        let mut items = Vec::with_capacity(self.archive.len());
        for index in 0..self.archive.len() {
            items.extend(self.item(index)?);
        }
        let top = top_folder(&items)?;
        items.retain(|item| item.path.starts_with(&top));
        items.iter_mut().for_each(|item| drop(item.path.drain(..top.len())));
        Rules::PACKAGE.arrange(items)
    }

    fn item(&mut self, index: usize) -> io::Result<Option<Item<usize>>> {
        let entry = self.archive.by_index_data(index)?;
        // Most zips hold UTF-8 names without saying so.
        let mut name = match str::from_utf8(entry.name_raw()) {
            Ok(name) => name.to_owned(),
            Err(_) => entry.name()?.into_owned(),
        };
        if entry.system() == zip::System::Dos {
            name = name.replace('\\', "/");
        }
        let path = name.trim_start_matches("./").trim_end_matches('/').to_owned();
        if matches!(&*path, "" | ".") {
            return Ok(None);
        }
        Rules::check_path(&path)?;
        let executable = entry.unix_mode().is_some_and(|mode| mode & 0o100 != 0);
        let kind = if name.ends_with('/') {
            Kind::Folder
        } else if entry.is_symlink() {
            Kind::Link(self.small_text(index)?)
        } else {
            Kind::File { executable, size: entry.size() }
        };
        Ok(Some(Item { path, kind, data: index }))
    }

    /// Never yields much more than the stated size, which the limits were checked against.
    fn copy(&mut self, index: usize, out: &mut dyn Write) -> io::Result<()> {
        let entry = self.archive.by_index_raw(index)?;
        let (size, crc, method) = (entry.size(), entry.crc32(), entry.compression());
        let mut out = CrcWriter::new(out);
        match method {
            _ if entry.encrypted() => return Err(refusal("it is encrypted")),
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

    pub fn pack(&mut self, out: impl Write, label: &str, top: &str) -> io::Result<Packed> {
        let items = self.items()?;
        archive::write(out, label, top, items, &Rules::PACKAGE, |&index, out| self.copy(index, out))
    }

    /// Unpacks only the recipes. False if one is a link, which takes the whole package to follow.
    pub fn unpack_recipes(&mut self, dir: &Path) -> io::Result<bool> {
        for item in self.items()?.iter().filter(|item| Self::is_recipe(&item.path)) {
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
    pub fn missing_submodules(&mut self, listing: &Listing) -> Vec<String> {
        const FILE: &str = ".gitmodules";
        let has = |test: &dyn Fn(&str) -> bool| listing.items().iter().any(|item| test(&item.path));
        let items =
            if has(&|path| path == FILE) { self.items().unwrap_or_default() } else { Vec::new() };
        let modules = items.iter().find(|item| item.path == FILE);
        let text = modules.and_then(|item| self.small_text(item.data).ok()).unwrap_or_default();
        let sections = configparser::ini::Ini::new_cs().read(text).unwrap_or_default();
        let paths = sections.into_values().filter_map(|mut section| section.remove("path")?);
        let mut paths: Vec<_> =
            paths.map(|path| path.trim_matches(['"', '/']).to_owned()).collect();
        paths.retain(|path| {
            let inside = format!("{path}/");
            !has(&|path| path.starts_with(&inside))
        });
        paths.sort();
        paths
    }

    pub fn hashes(&mut self) -> io::Result<ZipHashes> {
        let (mut sha256, mut sha512) = (Sha256::new(), Sha512::new());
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

    /// The archive's reader shares the file's position, so it is put back.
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
    let (mut input, mut buffer) = (BufReader::new(input), Vec::with_capacity(32 << 10));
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
