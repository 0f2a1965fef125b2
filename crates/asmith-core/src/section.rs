//! Sections: fixed bytes, with a side list of the items whose size layout decides.

use crate::fixup_list::FixupList;
use crate::{Location, Modifier, Padding, SymbolId, Value};

/// A section of one object. It means nothing to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SectionId(pub u32);

impl SectionId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What tells one section from another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SectionKey {
    pub name: Vec<u8>,
    /// The name of its group's signature.
    pub group: Option<Vec<u8>>,
    /// The symbol whose section `sh_link` names.
    pub linked_to: Option<SymbolId>,
    pub unique: Option<u32>,
    /// `SHF_GNU_RETAIN` keeps sections of one name apart.
    pub retained: bool,
}

impl SectionKey {
    pub fn named(name: &[u8]) -> Self {
        Self { name: name.to_vec(), ..Self::default() }
    }
}

/// What a section holds, in terms that every format has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SectionKind {
    pub is_code: bool,
    /// Whether it takes no room in the file.
    pub is_zero_fill: bool,
    /// Whether it is in the memory of a running program.
    pub is_loaded: bool,
    /// Whether only tools and unwinders read it, through the file's headers.
    pub is_metadata: bool,
    pub is_thread_local: bool,
    /// Whether the linker may merge its equal entries, and so move them.
    pub is_merged: bool,
    /// Whether the linker keeps only one of its copies.
    pub is_link_once: bool,
    /// For a section of entries: the power of two that each subsection is padded to.
    pub entry_alignment: Option<u8>,
}

impl SectionKind {
    /// Whether a relocation against a symbol in such a section must name that symbol.
    /// The linker finds a merged string by the symbol's address, so an offset must stay apart from that.
    #[inline]
    pub fn needs_symbol_names(self, has_offset: bool) -> bool {
        self.is_merged && has_offset || self.is_thread_local
    }
}

/// The fields of a section's header. The format gives them their meaning, and the core never reads them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SectionHeader {
    pub kind: u32,
    pub flags: u64,
    pub extra: u64,
    pub is_comdat: bool,
}

#[derive(Debug)]
pub struct Section {
    pub key: SectionKey,
    pub kind: SectionKind,
    pub header: SectionHeader,
    pub alignment_power: u8,
    pub has_instructions: bool,
    /// Where the padding starts that rounds its size up, if it has any.
    pub closing_padding: Option<Position>,
    /// Where the format places it in the object, if it gives sections addresses.
    pub address: u64,
    /// Its subsections, sorted by number once input ends.
    pub chunks: Vec<(i32, ChunkId)>,
    pub marks: crate::emitter::Marks,
    /// Where it was first named.
    pub location: Location,
}

/// What was last emitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Nothing,
    Code,
    Data,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ChunkId(pub u32);

impl ChunkId {
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One subsection's content.
#[derive(Debug, Default)]
pub struct Chunk {
    pub bytes: Vec<u8>,
    pub items: Vec<Item>,
    pub fixups: FixupList,
}

/// A place in a chunk: after `offset` fixed bytes and `item` items.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Position {
    pub chunk: ChunkId,
    pub item: u32,
    pub offset: u32,
}

/// Something of variable size that stands before the fixed byte at `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Item {
    pub offset: u32,
    pub location: Location,
    pub kind: ItemKind,
}

impl Item {
    /// Whether it only marks an instruction that takes no padding among those that do.
    pub(crate) fn is_bare(&self) -> bool {
        matches!(self.kind, ItemKind::Prefixes { byte: 0, .. })
    }

    /// Whether it is the padding for a jump that is the next item.
    pub(crate) fn pads_branch(&self) -> bool {
        matches!(self.kind, ItemKind::Boundary { boundary: Boundary { ends_in_branch: true, .. }, .. })
    }

    /// Where the instruction ends that it pads for the sake of a branch. gas starts a new run of bytes there.
    pub(crate) fn padded_end(&self) -> Option<u32> {
        match self.kind {
            ItemKind::Prefixes { length, .. } | ItemKind::Boundary { boundary: Boundary { length, .. }, .. } => {
                Some(self.offset + u32::from(length))
            }
            _ => None,
        }
    }

    /// The first symbol that its size depends on.
    #[inline]
    pub fn symbol(&self) -> Option<SymbolId> {
        match self.kind {
            ItemKind::Branch { target: symbol, .. } | ItemKind::Leb { add: symbol, .. } => Some(symbol),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum ItemKind {
    Branch {
        form: u32,
        target: SymbolId,
        modifier: Modifier,
    },
    /// Alignment with no-ops. A `max_skip` of 0 is no limit.
    AlignCode {
        power: u8,
        max_skip: u32,
        padding: Padding,
    },
    /// Alignment with the low `width` bytes of `pattern`.
    Align {
        power: u8,
        max_skip: u32,
        width: u8,
        pattern: u32,
    },
    /// A LEB128 of `add - sub + addend`.
    Leb {
        signed: bool,
        addend: i16,
        add: SymbolId,
        sub: Option<SymbolId>,
    },
    /// An index into the emitter's fills.
    FillFragment(u32),
    /// No bytes, but an atom starts here, or the linker may remove some of the `length` before it. gas assumes that of filler too.
    RelaxationPoint {
        length: u32,
        is_filler: bool,
    },
    /// Up to `room` copies of `byte` for an instruction of `length` bytes, which move a branch in place of no-ops. A run of
    /// such items serves one branch, and has `room_of_run` in all. The others count items: to the branch's
    /// [`Boundary`](Self::Boundary), or 0 if this one is never needed, and from the first of the run.
    /// `reserved` is the memory that gas sets aside for it.
    Prefixes {
        byte: u8,
        reserved: u8,
        length: u8,
        room: u8,
        room_of_run: u8,
        after_first: u16,
        before_boundary: u32,
    },
    /// No-ops up to the next block, if what follows would otherwise reach the end of this one.
    Boundary {
        boundary: Boundary,
        padding: Padding,
    },
}

/// Code that must neither cross nor reach the end of an aligned block.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    /// The block's size, as a power of two.
    pub power: u8,
    /// The fixed bytes of the code.
    pub length: u8,
    /// Whether a relaxable branch follows those.
    pub ends_in_branch: bool,
}

/// A run of filler. These are few, so they are kept apart and `Item` stays small.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FillFragment {
    pub extent: Extent,
    pub filler: Filler,
    pub run: FixedRun,
}

/// The fills of fixed size that end with one, with no other item between them.
/// A distance across any number of them is then one subtraction.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FixedRun {
    /// 0 if the stretch's own size is not fixed.
    pub items: u32,
    pub size: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Extent {
    /// This many bytes, too many to hold before the object is written.
    Fixed(u64),
    /// This many copies of the filler.
    Count(Value),
    /// Up to this place in the section.
    Until(Value),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Filler {
    /// The low `width` bytes of `pattern`.
    Pattern {
        pattern: u64,
        width: u8,
    },
    Nops(Padding),
}

impl Filler {
    pub fn width(self) -> u64 {
        match self {
            Self::Pattern { width, .. } => u64::from(width),
            Self::Nops(_) => 1,
        }
    }
}

/// Fills `bytes` with copies of the low `width` bytes of `pattern`.
pub(crate) fn fill_with_pattern(bytes: &mut [u8], pattern: u64, width: u8) {
    if width <= 1 || pattern == 0 {
        return bytes.fill(pattern as u8);
    }
    for copy in bytes.chunks_mut(usize::from(width)) {
        copy.copy_from_slice(&pattern.to_le_bytes()[..copy.len()]);
    }
}
