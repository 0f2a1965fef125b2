//! Reads the numbers and strings of a table: frames, attributes or a load command.

#[derive(Clone, Copy, Debug)]
pub struct Reader<'a> {
    /// From the start of the section to the end of what may be read.
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], offset: u64) -> Option<Self> {
        let position = usize::try_from(offset).ok().filter(|&position| position <= bytes.len())?;
        Some(Self { bytes, position })
    }

    pub fn offset(&self) -> u64 {
        self.position as u64
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub fn since(&self, start: u64) -> &'a [u8] {
        &self.bytes[start as usize..self.position]
    }

    /// Passes the next `length` bytes, and returns a reader of those alone.
    pub fn take(&mut self, length: u64) -> Option<Self> {
        let end = self.position.checked_add(usize::try_from(length).ok()?)?;
        let part = Self { bytes: self.bytes.get(..end)?, position: self.position };
        self.position = end;
        Some(part)
    }

    pub fn byte(&mut self) -> Option<u8> {
        let byte = *self.bytes.get(self.position)?;
        self.position += 1;
        Some(byte)
    }

    /// A little-endian number of up to eight bytes.
    pub fn fixed(&mut self, size: u8) -> Option<u64> {
        Some(self.take(size.into())?.rest().iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte)))
    }

    /// Text up to a zero byte, which is passed too.
    pub fn string(&mut self) -> Option<&'a [u8]> {
        let text = self.take(memchr::memchr(0, self.rest())? as u64)?.rest();
        self.position += 1;
        Some(text)
    }

    pub fn unsigned(&mut self) -> Option<u64> {
        self.leb128(gimli::leb128::read::unsigned)
    }

    pub fn signed(&mut self) -> Option<i64> {
        self.leb128(gimli::leb128::read::signed)
    }

    fn leb128<T>(&mut self, read: fn(&mut Bytes<'a>) -> gimli::Result<T>) -> Option<T> {
        let mut rest = Bytes::new(self.rest(), gimli::LittleEndian);
        let number = read(&mut rest).ok()?;
        self.take((self.rest().len() - rest.len()) as u64).map(|_| number)
    }
}

type Bytes<'a> = gimli::EndianSlice<'a, gimli::LittleEndian>;
