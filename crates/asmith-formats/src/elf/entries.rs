//! The entries of a symbol table.

use object::elf;

/// Where a symbol is, as `st_shndx` says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Place {
    st_shndx: u16,
    /// A section header's index, if that is too large for `st_shndx`.
    wide_index: u32,
}

impl Place {
    pub fn reserved(st_shndx: u16) -> Self {
        Self { st_shndx, wide_index: 0 }
    }

    /// That of a section header.
    #[inline]
    pub fn section(index: u32) -> Self {
        match u16::try_from(index) {
            Ok(st_shndx @ ..elf::SHN_LORESERVE) => Self::reserved(st_shndx),
            _ => Self { st_shndx: elf::SHN_XINDEX, wide_index: index },
        }
    }

    pub fn split(self) -> (u16, u32) {
        (self.st_shndx, self.wide_index)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub st_name: u32,
    pub st_info: u8,
    pub st_other: u8,
    pub place: Place,
    pub st_value: u64,
    pub st_size: u64,
}

impl Entry {
    pub fn local(st_name: u32, kind: u8, place: Place, st_value: u64) -> Self {
        Self { st_name, st_info: kind, st_other: 0, place, st_value, st_size: 0 }
    }

    /// `st_info`, `st_other` and `st_shndx`.
    #[inline]
    pub fn middle(&self) -> u32 {
        u32::from(self.st_info) | u32::from(self.st_other) << 8 | u32::from(self.place.st_shndx) << 16
    }
}

/// Under linker relaxation nearly all entries are labels with nothing but a name and a place, so those are kept short.
#[derive(Clone, Copy)]
enum Stored {
    Label {
        st_name: u32,
        st_shndx: u16,
        st_value: u32,
    },
    /// An index into [`Entries::others`].
    Other(u32),
}

#[derive(Default)]
pub(super) struct Entries {
    list: Vec<Stored>,
    others: Vec<Entry>,
}

impl Entries {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn reserve(&mut self, more: usize) {
        self.list.reserve(more);
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Entry) {
        self.list.push(match (entry, u32::try_from(entry.st_value)) {
            (Entry { st_name, st_info: 0, st_other: 0, place, st_size: 0, .. }, Ok(st_value))
                if place.wide_index == 0 =>
            {
                Stored::Label { st_name, st_shndx: place.st_shndx, st_value }
            }
            _ => {
                self.others.push(entry);
                Stored::Other(self.others.len() as u32 - 1)
            }
        });
    }

    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = Entry> {
        self.list.iter().map(|&stored| match stored {
            Stored::Label { st_name, st_shndx, st_value } => {
                Entry::local(st_name, elf::STT_NOTYPE, Place::reserved(st_shndx), st_value.into())
            }
            Stored::Other(index) => self.others[index as usize],
        })
    }
}
