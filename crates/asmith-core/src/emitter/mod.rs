//! The one way into an object. Parsed text and a compiler's typed calls both end in these methods.

mod boundary;
mod code;
mod common;
mod data;
mod linker_padding;
mod mapping;
mod replay;
mod sections;
mod size;
mod symbols;

use std::any::Any;

use hashbrown::{HashMap, HashTable};

pub use self::data::Fill;
pub use self::mapping::{Mapping, MappingSymbol, Marks};
pub use self::replay::{Bytes, Effect, Use, Watch};
pub use self::sections::Subsection;
pub use self::symbols::Assignment;

use crate::dwarf::{Frames, Lines};
use crate::expr::{Evaluator, Expression};
use crate::fixup::Fixup;
use crate::section::{Chunk, ChunkId, Content, FillFragment, Item, ItemKind, Position, Section};
use crate::symbol::Symbols;
use crate::{Dialect, Error, FixupKind, Format, FormatKind, Location, Report, SectionId, SymbolId, Value};

/// Further errors are dropped until these have been taken, so that a fault in a long repeat takes little memory.
const MOST_REPORTS: usize = 1 << 20;

/// Appends the first `length` bytes of `buffer`. Copying all of a fixed size and cutting back needs no call.
// With `inline(always)`, the copy itself becomes a call wherever the compiler takes the caller for cold.
#[inline]
pub(crate) fn append_prefix<const N: usize>(out: &mut Vec<u8>, buffer: &[u8; N], length: usize) {
    let end = out.len() + length.min(N);
    if out.capacity() - out.len() >= N {
        out.extend_from_slice(buffer);
        out.truncate(end);
    } else {
        append_growing(out, &buffer[..length.min(N)]);
    }
}

#[cold]
#[inline(never)]
fn append_growing(out: &mut Vec<u8>, bytes: &[u8]) {
    out.reserve(64.max(room_to_grow(out)));
    out.extend_from_slice(bytes);
}

/// How much to reserve in a full list. A long one grows fourfold, which saves most of the copying; pages that are
/// never touched take no memory.
fn room_to_grow<T>(list: &[T]) -> usize {
    if (1 << 14..1 << 22).contains(&size_of_val(list)) { 3 * list.len() } else { 1 }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    Zlib,
    /// The older form, in a section whose name starts with `.zdebug`.
    ZlibGnu,
    Zstd,
}

/// What the command line can change about an object.
#[derive(Clone, Debug)]
pub struct Options {
    /// Whether private labels go in the symbol table.
    pub keep_private_labels: bool,
    pub debug_compression: Option<Compression>,
    pub strips_local_absolutes: bool,
    /// Whether common symbols have the type `STT_COMMON`.
    pub marks_commons: bool,
    pub adds_build_notes: bool,
    /// Whether every frame goes in `.sframe` too.
    pub writes_sframe: bool,
    /// Whether each code section's line rows get a section of their own, which the linker can drop with it.
    pub splits_line_table: bool,
    /// Whether code is padded to its section's alignment, on targets that do that.
    pub pads_sections: bool,
    /// `EI_OSABI` of an ELF object.
    pub os_abi: u8,
    /// The DWARF version that was asked for.
    pub dwarf_version: Option<u8>,
    /// Overrides the target's version of call frame information.
    pub cie_version: Option<u8>,
    /// The directory that relative paths in debug information start from.
    pub compilation_directory: Vec<u8>,
    /// Replaces the first path of a pair, at the start of a path in debug information, by the second. The last wins.
    pub debug_prefix_maps: Vec<(Vec<u8>, Vec<u8>)>,
    /// Whether a `.size` that is not a number is an error rather than a warning.
    pub strict_sizes: bool,
    /// How deep brackets and operators may nest.
    pub expression_depth: usize,
    /// The most bytes that one section may take in the file. At most `u32::MAX`.
    pub section_size: u64,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            keep_private_labels: false,
            debug_compression: None,
            strips_local_absolutes: false,
            marks_commons: false,
            adds_build_notes: false,
            writes_sframe: false,
            splits_line_table: false,
            pads_sections: true,
            os_abi: 0,
            dwarf_version: None,
            cie_version: None,
            compilation_directory: b".".to_vec(),
            debug_prefix_maps: Vec::new(),
            strict_sizes: true,
            expression_depth: 10_000,
            section_size: u64::from(u32::MAX),
        }
    }
}

/// A `.reloc`.
#[derive(Clone, Copy, Debug)]
pub struct ExplicitRelocation {
    pub place: Value,
    pub r_type: u32,
    pub value: Value,
    pub location: Location,
}

/// Where a chunk belongs. The bases are 0 until subsections are joined.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub section: SectionId,
    pub item_base: u32,
    pub byte_base: u32,
    /// What came last in the chunk, unless it is the current one.
    pub content: Content,
}

/// Collects the content of one object. It starts in `.text`.
pub struct Emitter {
    pub dialect: Dialect,
    pub options: Options,
    pub location: Location,
    pub reports: Vec<Report>,

    /// Whether a number that loses digits is an error, whatever the dialect says.
    pub is_strict: bool,
    /// Whether an unsigned LEB128 of a difference of labels is left to the linker.
    pub(crate) relocates_leb128: bool,

    /// The current chunk, whose place in `chunks` is empty meanwhile.
    pub chunk: Chunk,
    pub(crate) chunk_id: ChunkId,
    pub section: SectionId,
    /// What came last in the current subsection.
    pub(crate) content: Content,
    /// What can be appended without any bookkeeping.
    pub(crate) ready_for: Content,
    pub chunks: Vec<Chunk>,
    /// Indexed like `chunks`.
    pub(crate) placements: Vec<Placement>,
    pub sections: Vec<Section>,
    sections_by_key: HashTable<SectionId>,
    /// The chunks of subsections other than 0.
    subsections: HashMap<(SectionId, i32), ChunkId>,
    /// The section of `.struct`, which is never written, and the value of `absolute_start`.
    pub absolute: Option<(SectionId, i64)>,
    absolute_start: Position,

    pub(crate) fills: Vec<FillFragment>,
    /// The bytes of filler so far, in all sections that the file holds.
    filler_size: u64,
    has_refused_filler: bool,
    /// Where bytes were put in a section that holds none. They must all be zero.
    pub(crate) zero_fill_stores: Vec<(Position, Location)>,
    pub explicit_relocations: Vec<ExplicitRelocation>,
    /// The conditions of `.errif` and `.warnif`, and whether each is an error.
    pub(crate) complaints: Vec<(SymbolId, bool, Location)>,
    /// Distances that are errors outside their range, with the message.
    pub(crate) requirements: Vec<(Value, std::ops::Range<i64>, &'static str, Location)>,

    pub symbols: Symbols,
    pub(crate) expressions: Vec<Expression>,
    pub evaluator: Evaluator,
    pub(crate) has_register_symbols: bool,

    nop_style: u8,
    watched: replay::Watched,
    pub mapping: mapping::Mapping,
    pub(crate) frames: Frames,
    pub(crate) lines: Lines,
    /// The labels at which a linker may cut sections, in the order of their definitions.
    pub atoms: Vec<SymbolId>,
    /// Whether the linker is allowed to move those pieces apart.
    pub atoms_may_move: bool,
    format_state: Box<dyn Any + Send>,
}

impl Emitter {
    pub fn new(dialect: Dialect, options: Options) -> Self {
        let mut emitter = Self {
            format_state: dialect.format.new_state(),
            symbols: Symbols::new(dialect.private_prefixes, options.keep_private_labels),
            dialect,
            options,
            location: Location::default(),
            reports: Vec::new(),

            is_strict: false,
            relocates_leb128: false,
            chunk: Chunk::default(),
            chunk_id: ChunkId(0),
            section: SectionId(0),
            content: Content::Nothing,
            ready_for: Content::Nothing,
            chunks: Vec::new(),
            placements: Vec::new(),
            sections: Vec::new(),
            sections_by_key: HashTable::new(),
            subsections: HashMap::new(),
            absolute: None,
            absolute_start: Position::default(),

            fills: Vec::new(),
            filler_size: 0,
            has_refused_filler: false,
            zero_fill_stores: Vec::new(),
            explicit_relocations: Vec::new(),
            complaints: Vec::new(),
            requirements: Vec::new(),
            expressions: Vec::new(),
            evaluator: Evaluator::default(),
            has_register_symbols: false,
            nop_style: 0,
            watched: replay::Watched::default(),
            mapping: mapping::Mapping::default(),
            frames: Frames::default(),
            lines: Lines::default(),
            atoms: Vec::new(),
            atoms_may_move: false,
        };
        // NASM's objects have only the sections that the source uses.
        if emitter.dialect.habits != crate::Habits::Nasm {
            emitter.dialect.format.start(&mut emitter);
        }
        emitter
    }

    #[inline]
    pub fn dialect(&self) -> &Dialect {
        &self.dialect
    }

    #[inline]
    pub fn format_kind(&self) -> FormatKind {
        self.dialect.format.kind()
    }

    /// The format as itself. Panics if it is not a `T`.
    pub fn format<T: Format>(&self) -> &'static T {
        (self.dialect.format as &dyn Any).downcast_ref().expect("the object is of another format")
    }

    /// What the format records beside sections and symbols. Panics if that is not a `T`.
    #[inline]
    pub fn format_state<T: Any>(&self) -> &T {
        self.format_state.downcast_ref().expect("the object is of another format")
    }

    #[inline]
    pub fn format_state_mut<T: Any>(&mut self) -> &mut T {
        self.format_state.downcast_mut().expect("the object is of another format")
    }

    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The statement that later calls belong to.
    #[inline]
    pub fn set_location(&mut self, location: Location) {
        self.location = location;
    }

    #[inline]
    pub fn location(&self) -> Location {
        self.location
    }

    /// Has every `.uleb128` of a difference of labels reach the ISA as a [`FixupKind::ULEB128`].
    pub fn set_relocates_leb128(&mut self, on: bool) {
        self.relocates_leb128 = on;
    }

    /// Records a warning about the current statement.
    #[cold]
    pub fn warn(&mut self, warning: Error) {
        self.reports.push(Report { is_error: false, location: self.location, error: warning });
    }

    /// Records an error about the current statement.
    #[cold]
    pub fn fail(&mut self, error: Error) {
        self.report(self.location, error);
    }

    /// Records an error, about any statement.
    #[cold]
    pub fn report(&mut self, location: Location, error: Error) {
        if self.reports.len() < MOST_REPORTS || self.reports.last().is_some_and(|last| !last.is_error) {
            self.reports.push(Report { is_error: true, location, error });
        }
    }

    /// Records an error or a warning if `condition` turns out not to be zero.
    pub fn complain_if(&mut self, condition: Value, is_error: bool) {
        let condition = self.symbol_for(condition);
        self.complaints.push((condition, is_error, self.location));
    }

    /// Fails with `message` if layout makes `distance` a number outside `range`.
    pub fn require(&mut self, distance: Value, range: std::ops::Range<i64>, message: &'static str) {
        self.requirements.push((distance, range, message, self.location));
    }

    #[inline]
    pub fn has_reports(&self) -> bool {
        !self.reports.is_empty()
    }

    /// Hands over what has been recorded since the last call.
    pub fn take_reports(&mut self) -> Vec<Report> {
        std::mem::take(&mut self.reports)
    }

    /// Leaves a field to be filled after layout. It starts `back` bytes before the end of what has been emitted.
    #[inline(always)]
    pub fn fixup(&mut self, back: usize, kind: FixupKind, value: Value) {
        let (add, addend) = match i32::try_from(value.offset) {
            Ok(addend) => (value.add, addend),
            Err(_) => (Some(self.symbol_for(Value { sub: None, ..value })), 0),
        };
        let offset = (self.chunk.bytes.len() - back) as u32;
        let Value { sub, modifier, .. } = value;
        self.chunk.fixups.push(Fixup { offset, add, sub, addend, location: self.location, kind, modifier });
    }

    /// Asks for a relocation of any type at `place`: a label, or an offset into the current section.
    pub fn explicit_relocation(&mut self, place: Value, r_type: u32, value: Value) {
        let place = if place.is_symbolic() { place } else { Value::symbol(self.section_start()).plus(place.offset) };

        self.explicit_relocations.push(ExplicitRelocation { place, r_type, value, location: self.location });
    }

    #[inline]
    pub fn position(&self) -> Position {
        Position { chunk: self.chunk_id, item: self.chunk.items.len() as u32, offset: self.chunk.bytes.len() as u32 }
    }

    #[inline]
    pub fn section_of(&self, position: Position) -> SectionId {
        self.placements[position.chunk.index()].section
    }

    #[inline]
    pub fn chunk_at(&self, id: ChunkId) -> &Chunk {
        if id == self.chunk_id { &self.chunk } else { &self.chunks[id.index()] }
    }

    #[inline]
    pub(crate) fn push_item(&mut self, kind: ItemKind) {
        self.chunk.items.push(Item { offset: self.chunk.bytes.len() as u32, location: self.location, kind });
    }
}
