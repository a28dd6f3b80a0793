//! One gzip member, compressed in fixed blocks on several threads.
//!
//! The blocks' borders depend only on the data, so the bytes do not depend on the number of
//! threads or on how the input was cut into writes.

use crate::{os, parallel};
use flate2::{Compress, Compression, Crc, FlushCompress, Status};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};

const BLOCK: usize = 256 << 10;
/// How far deflate looks back: a block starts with this much of the one before as its dictionary.
const WINDOW: usize = 32 << 10;
/// Deflate, with a comment, no time and no named system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0x10, 0, 0, 0, 0, 0, 0xff];
/// The start of the comment, which the label follows.
const MARK: &str = "dubseal ";

/// The label that `write` gave an archive, or `None` if it is not one of ours.
pub fn label(path: &Path) -> Option<String> {
    let mut start = Vec::new();
    File::open(path).ok()?.take(512).read_to_end(&mut start).ok()?;
    let comment = start.strip_prefix(&HEADER)?.strip_prefix(MARK.as_bytes())?;
    String::from_utf8(comment.split(|&byte| byte == 0).next()?.to_vec()).ok()
}

/// Compresses what is written to it. `finish` ends the stream.
pub struct Encoder<W> {
    out: W,
    /// The dictionary, then the block that is being filled.
    buffer: Vec<u8>,
    /// How much of the buffer is the dictionary.
    dictionary: usize,
    /// The blocks that are being compressed, oldest first.
    running: VecDeque<JoinHandle<io::Result<Vec<u8>>>>,
    /// The most blocks that are compressed at once.
    width: usize,
    crc: Crc,
}

impl<W: Write> Encoder<W> {
    pub fn new(mut out: W, label: &str) -> io::Result<Self> {
        // Each block gets a new compressor, so that nothing of another can shape its bytes.
        os::release_large_blocks();
        out.write_all(&[&HEADER, MARK.as_bytes(), label.as_bytes(), b"\0"].concat())?;
        let running = VecDeque::new();
        let width = parallel::cores().min(3) + 1;
        Ok(Self { out, buffer: Vec::new(), dictionary: 0, running, width, crc: Crc::new() })
    }

    pub fn finish(mut self) -> io::Result<W> {
        let last = deflate(&self.buffer, self.dictionary, FlushCompress::Finish)?;
        self.drain(0)?;
        let trailer = [self.crc.sum().to_le_bytes(), self.crc.amount().to_le_bytes()].concat();
        self.out.write_all(&[last, trailer].concat())?;
        Ok(self.out)
    }

    fn start_block(&mut self) -> io::Result<()> {
        self.drain(self.width - 1)?;
        let mut next = Vec::with_capacity(WINDOW + BLOCK);
        next.extend_from_slice(&self.buffer[self.buffer.len() - WINDOW..]);
        let full = std::mem::replace(&mut self.buffer, next);
        let dictionary = std::mem::replace(&mut self.dictionary, WINDOW);
        let job = move || deflate(&full, dictionary, FlushCompress::Sync);
        self.running.push_back(thread::Builder::new().spawn(job)?);
        Ok(())
    }

    /// Writes finished blocks, in order, until only `keep` are running.
    fn drain(&mut self, keep: usize) -> io::Result<()> {
        for job in self.running.drain(..self.running.len().saturating_sub(keep)) {
            let block = job.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
            self.out.write_all(&block)?;
        }
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.buffer.len() == self.dictionary + BLOCK {
            self.start_block()?;
        }
        let taken = &bytes[..bytes.len().min(self.dictionary + BLOCK - self.buffer.len())];
        self.crc.update(taken);
        self.buffer.extend_from_slice(taken);
        Ok(taken.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Compresses one block, which follows its dictionary in `buffer`.
fn deflate(buffer: &[u8], dictionary: usize, flush: FlushCompress) -> io::Result<Vec<u8>> {
    let (dictionary, block) = buffer.split_at(dictionary);
    let mut compress = Compress::new(Compression::new(6), false);
    if !dictionary.is_empty() {
        compress.set_dictionary(dictionary)?;
    }
    // Room for the worst case, so that one call does it all.
    let mut out = Vec::with_capacity(block.len() + block.len() / 4 + 1024);
    let status = compress.compress_vec(block, &mut out, flush)?;
    let done = status == Status::StreamEnd || flush == FlushCompress::Sync;
    if !done || compress.total_in() != block.len() as u64 || out.len() == out.capacity() {
        return Err(io::Error::other("compression stopped before the end of a block"));
    }
    Ok(out)
}
