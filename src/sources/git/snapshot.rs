//! The files of a commit, listed with `git ls-tree` and streamed with `git cat-file`.

use super::bare::BareRepository;
use crate::archive::{self, Item, Kind, Packed, Rules, StrayLink, refusal};
use crate::os::signals::Cleanup;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

const EXECUTABLE_MODE: &str = "100755";
const LINK_MODE: &str = "120000";
const SUBMODULE_MODE: &str = "160000";

/// The entries of a commit and of its submodules. The files' contents stay in the repositories.
#[derive(Default)]
pub struct Snapshot {
    repositories: Vec<BareRepository>,
    items: Vec<Item<Blob>>,
}

/// Where a file's content is.
struct Blob {
    /// An index into the snapshot's repositories.
    repository: usize,
    object: String,
}

/// The entry that a commit has in place of a submodule's files.
pub struct SubmoduleLink {
    pub path: String,
    pub commit: String,
}

impl Snapshot {
    /// Adds a commit's entries below `prefix`, and returns its submodules.
    pub(super) fn add(
        &mut self,
        repository: &BareRepository,
        commit: &str,
        prefix: &str,
    ) -> io::Result<Vec<SubmoduleLink>> {
        let mut ls_tree =
            GitProcess::start(repository.command(&["ls-tree", "-r", "-z", "-l", commit]))?;
        let mut blobs = BlobReader::start(repository)?;
        let mut submodules = Vec::new();
        for record in (&mut ls_tree.output).split(0) {
            let record =
                String::from_utf8(record?).map_err(|_| refusal("a file's name is not UTF-8"))?;
            let (facts, path) = record.split_once('\t').unwrap_or_default();
            let [mode, _, object, size] = facts.split_whitespace().collect::<Vec<_>>()[..] else {
                return Err(io::Error::other("git ls-tree printed something unexpected"));
            };
            let size = size.parse().unwrap_or(0);
            let kind = match mode {
                SUBMODULE_MODE => {
                    submodules.push(SubmoduleLink { path: path.into(), commit: object.into() });
                    Kind::Folder
                }
                LINK_MODE => Kind::Link(blobs.link_target(object, size)?),
                _ => Kind::File { executable: mode == EXECUTABLE_MODE, size },
            };
            let data = Blob { repository: self.repositories.len(), object: object.to_owned() };
            self.items.push(Item { path: format!("{prefix}{path}"), kind, data });
            Rules::PACKAGE.check_totals(self.items.len(), 0)?;
        }
        if !ls_tree.child.wait()?.success() {
            return Err(io::Error::other(format!("git cannot list the files of {commit}")));
        }
        self.repositories.push(repository.clone());
        Ok(submodules)
    }

    /// Writes the archive. Also returns the links that were left out because they lead outside.
    pub fn pack(
        mut self,
        out: impl Write,
        label: &str,
        top: &str,
    ) -> io::Result<(Packed, Vec<StrayLink>)> {
        let stray_links = archive::take_stray_links(&mut self.items);
        // The entries are sorted by path, so those of one repository mostly follow each other.
        let mut open: Option<(usize, BlobReader)> = None;
        let packed = archive::write(out, label, top, self.items, &Rules::PACKAGE, |blob, out| {
            let mut reader = match open.take() {
                Some((repository, reader)) if repository == blob.repository => reader,
                _ => BlobReader::start(&self.repositories[blob.repository])?,
            };
            reader.copy(&blob.object, out)?;
            open = Some((blob.repository, reader));
            Ok(())
        })?;
        Ok((packed, stray_links))
    }
}

/// A `git cat-file --batch`, which prints each object that it is asked for.
struct BlobReader(GitProcess);

impl BlobReader {
    fn start(repository: &BareRepository) -> io::Result<Self> {
        GitProcess::start(repository.command(&["cat-file", "--batch"])).map(Self)
    }

    fn copy(&mut self, object: &str, out: &mut dyn Write) -> io::Result<()> {
        let GitProcess { child, output, .. } = &mut self.0;
        let input = child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{object}\n").as_bytes())?;
        // The reply is a line `OBJECT TYPE SIZE`, the content, and a line end.
        let mut header = String::new();
        output.read_line(&mut header)?;
        let size = header.split_whitespace().nth(2).and_then(|size| size.parse().ok());
        let size = size.ok_or_else(|| io::Error::other(format!("git has no object {object}")))?;
        io::copy(&mut output.take(size), out)?;
        output.read_exact(&mut [0])
    }

    fn link_target(&mut self, object: &str, size: u64) -> io::Result<String> {
        let invalid = || refusal("a link has no valid target");
        if size > u64::from(u16::MAX) {
            return Err(invalid());
        }
        let mut target = Vec::new();
        self.copy(object, &mut target)?;
        String::from_utf8(target).map_err(|_| invalid())
    }
}

/// A git whose output is read as it comes. It ends when this is dropped.
struct GitProcess {
    child: Child,
    output: BufReader<ChildStdout>,
    _cleanup: Cleanup,
}

impl GitProcess {
    fn start(mut command: Command) -> io::Result<Self> {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let (mut child, _cleanup) = Cleanup::spawn(&mut command)?;
        let output = BufReader::new(child.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?);
        Ok(Self { child, output, _cleanup })
    }
}

impl Drop for GitProcess {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
