//! Files that source asks for.

use std::fmt;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

/// A file that `.include` or `.incbin` asked for.
pub struct Included {
    #[doc(hidden)]
    pub name: Vec<u8>,
    #[doc(hidden)]
    pub content: Content,
}

#[doc(hidden)]
pub enum Content {
    Stream(Box<dyn Read>),
    /// A regular file, and how many bytes are left in it.
    File(File, u64),
}

impl Content {
    /// Passes over `count` bytes, or all that are left. Returns how many that was.
    pub fn skip(&mut self, count: u64) -> io::Result<u64> {
        match self {
            Self::Stream(reader) => io::copy(&mut reader.take(count), &mut io::sink()),
            Self::File(file, left) => {
                let count = count.min(*left);
                *left -= count;
                file.seek(SeekFrom::Current(count as i64)).map(|_| count)
            }
        }
    }

    /// How many bytes are left, if that is known without reading them.
    pub fn size(&self) -> Option<u64> {
        match *self {
            Self::Stream(_) => None,
            Self::File(_, left) => Some(left),
        }
    }

    /// Appends at most `limit` bytes to `buffer`, and returns their number.
    pub fn append_to(self, buffer: &mut Vec<u8>, limit: u64) -> io::Result<usize> {
        match self {
            Self::Stream(reader) => reader.take(limit).read_to_end(buffer),
            Self::File(file, left) => {
                let size = usize::try_from(left.min(limit)).unwrap_or(usize::MAX);
                // With no room to spare, the next byte would double the buffer.
                buffer.try_reserve(size.saturating_add(size / 16 + 256))?;
                file.take(limit).read_to_end(buffer)
            }
        }
    }
}

impl Included {
    /// `name` is what diagnostics call the file.
    pub fn new(name: impl Into<String>, content: impl Read + 'static) -> Self {
        Self { name: name.into().into_bytes(), content: Content::Stream(Box::new(content)) }
    }

    /// An open file, in which `.incbin` can seek. Debug information gets the bytes of `path`, even if they are not UTF-8.
    pub fn file(path: &Path, mut file: File) -> Self {
        // Files such as those of `/proc` have content, but a size of 0.
        let size = file.metadata().ok().filter(|metadata| metadata.is_file()).map_or(0, |metadata| metadata.len());
        let content = match file.stream_position() {
            Ok(position) if position < size => Content::File(file, size - position),
            _ => Content::Stream(Box::new(file)),
        };
        Self { name: path.as_os_str().as_encoded_bytes().to_vec(), content }
    }
}

/// Finds the file with a name.
pub type Resolver = Box<dyn FnMut(&Path) -> io::Result<Included> + Send>;

impl fmt::Debug for Included {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Included").field("name", &String::from_utf8_lossy(&self.name)).finish_non_exhaustive()
    }
}
