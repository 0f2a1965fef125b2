//! The symbol table: sixteen bytes for each symbol, and a record of attributes for those that have any.

mod decades;
mod lookup;
mod numbered;
mod set;
mod spelling;

use std::borrow::Cow;

use hashbrown::HashTable;

use self::decades::Decades;
pub use self::decades::SpeltDecade;
use self::lookup::Listing;
use self::numbered::{PagedName, Pages};
use self::set::SymbolSet;
pub use self::spelling::{is_name_byte, name_length};
use crate::emitter::append_prefix;
use crate::names::pack_exact;
use crate::section::{ChunkId, Position};
use crate::{SymbolId, lossy};

/// Who else sees a symbol.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Binding {
    #[default]
    Local,
    Global,
    Weak,
    /// `STB_GNU_UNIQUE`.
    Unique,
}

/// What sort of thing a symbol names.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum SymbolKind {
    #[default]
    Unknown,
    Object,
    Function,
    /// A function that the loader calls to find the real one.
    IndirectFunction,
    ThreadLocal,
    Section,
    File,
}

/// Who sees a global symbol once it is linked. The numbers are ELF's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Visibility {
    #[default]
    Default,
    Internal,
    Hidden,
    Protected,
}

/// What a symbol stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Definition {
    Undefined,
    Label(Position),
    Constant(i64),
    /// An index into the emitter's expressions.
    Expression(u32),
    /// Common storage of this alignment. The size is the symbol's size.
    Common(u64),
    Register(u32),
}

/// What directives have said about a symbol.
#[derive(Clone, Copy, Debug, Default)]
pub struct SymbolAttributes {
    pub binding: Binding,
    pub kind: SymbolKind,
    pub visibility: Visibility,
    /// What the ISA says of it, such as that it has a calling convention of its own.
    pub processor_bits: u8,
    pub flags: u8,
    /// An unnamed symbol whose value is the size.
    pub size: Option<SymbolId>,
}

/// The bits of `SymbolAttributes::flags`.
pub mod flag {
    /// Defined by `.set`, so it may be defined again.
    pub const REDEFINABLE: u8 = 1;
    /// Left out of the object unless a relocation names it.
    pub const OMITTED: u8 = 2;
    /// Named by `.local`.
    pub const DECLARED_LOCAL: u8 = 4;
    /// The alias of a `.weakref`.
    pub const WEAK_ALIAS: u8 = 8;
    /// The target of a `.weakref`.
    pub const WEAK_TARGET: u8 = 16;
    /// Defined by `.eqv`, so each use reads its expression again.
    pub const DEFERRED: u8 = 32;
    /// Takes the type and size of the symbol that it equals, once that is known.
    pub const INHERITS: u8 = 64;
    /// Has its size from the symbol that it equals, not from `.size`.
    pub const INHERITED_SIZE: u8 = 128;
}

#[derive(Clone, Copy)]
struct Symbol {
    /// A label's position. Other definitions put a tag where the chunk is, and their payload in the rest.
    packed: [u32; 3],
    /// Two flags, and either `HAS_RECORD` with an index into the records, a `PagedName`, or 0 if unnamed.
    name: u32,
}

const REFERENCED: u32 = 1 << 31;
/// The name has gone to another symbol, which is in the hash table.
const SUPERSEDED: u32 = 1 << 30;
const HAS_RECORD: u32 = 1 << 29;
const NAME_BITS: u32 = HAS_RECORD - 1;

const UNDEFINED: u32 = u32::MAX;
const CONSTANT: u32 = u32::MAX - 1;
const EXPRESSION: u32 = u32::MAX - 2;
const COMMON: u32 = u32::MAX - 3;
const REGISTER: u32 = u32::MAX - 4;

#[derive(Clone, Copy)]
struct Record {
    /// Into `Symbols::names`.
    start: u32,
    length: u32,
    is_private: bool,
    attributes: SymbolAttributes,
}

pub struct Symbols {
    /// Indexed by `SymbolId`. But for numbered labels, they are in the order of first mention.
    symbols: Vec<Symbol>,
    records: Vec<Record>,
    names: Vec<u8>,
    by_name: HashTable<Listing>,
    pages: Pages,
    decades: Decades,
    /// The private labels that the object must list, because relocations name them.
    pub exposed: SymbolSet,
    /// Whether numbered labels too must be in the order of first mention, and so get no pages.
    keeps_order: bool,
    /// The first of `private_prefixes`, which is one or two bytes long.
    private_prefix: &'static [u8],
    /// The same as a number, and the bits of it that count.
    packed_prefix: (u16, u16),
    private_prefixes: &'static [&'static [u8]],
}

impl Symbols {
    pub fn new(private_prefixes: &'static [&'static [u8]], keeps_order: bool) -> Self {
        Self {
            symbols: vec![Symbol { packed: [UNDEFINED, 0, 0], name: 0 }],
            records: Vec::new(),
            names: Vec::new(),
            by_name: HashTable::new(),
            pages: Pages::default(),
            decades: Decades::default(),
            exposed: SymbolSet::default(),
            keeps_order,
            private_prefix: private_prefixes[0],
            packed_prefix: (pack_exact(private_prefixes[0]) as u16, u16::MAX >> (16 - 8 * private_prefixes[0].len())),
            private_prefixes,
        }
    }

    /// One more than the highest index of a symbol.
    #[expect(clippy::len_without_is_empty, reason = "index 0 is always taken")]
    pub fn len(&self) -> usize {
        self.symbols.len()
    }

    pub fn ids(&self) -> impl Iterator<Item = SymbolId> + use<> {
        (1..self.symbols.len()).map(SymbolId::from_index)
    }

    /// The symbols that are not [plain](Self::is_plain) or that `is_wanted` picks by index.
    #[inline]
    pub fn notable(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<SymbolId> {
        const GROUP: usize = u64::BITS as usize;
        // Which labels are wanted cannot be predicted, so they are gathered without a branch.
        let bits_of = |(first, group): (usize, &[Symbol])| {
            let bit = |(at, symbol): (usize, &Symbol)| {
                u64::from((symbol.name & HAS_RECORD != 0) | is_wanted(first + at)) << at
            };
            group.iter().enumerate().map(bit).fold(0, |bits, bit| bits | bit)
        };
        let groups: Vec<u64> = (0..).step_by(GROUP).zip(self.symbols.chunks(GROUP)).map(bits_of).collect();
        let mut ids = Vec::with_capacity(groups.iter().map(|bits| bits.count_ones() as usize).sum());
        for (first, mut bits) in (0..).step_by(GROUP).zip(groups) {
            while bits != 0 {
                ids.extend(SymbolId::at(first + bits.trailing_zeros() as usize));
                bits &= bits - 1;
            }
        }
        ids
    }

    pub fn any_has(&self, flag: u8) -> bool {
        self.records.iter().any(|record| record.attributes.flags & flag != 0)
    }

    #[inline]
    pub fn unnamed(&mut self, definition: Definition) -> SymbolId {
        self.push(Symbol { packed: pack(definition), name: 0 })
    }

    /// A symbol with a name by which it cannot be found, so that many may share one.
    pub fn unlisted(&mut self, name: &[u8], definition: Definition) -> SymbolId {
        let name = self.new_record(name, SymbolAttributes::default());
        self.push(Symbol { packed: pack(definition), name })
    }

    fn record_name(&mut self, id: SymbolId, name: &[u8]) {
        let record = self.new_record(name, self.attributes(id));
        let symbol = &mut self.symbols[id.index()];
        symbol.name = symbol.name & (REFERENCED | SUPERSEDED) | record;
    }

    /// Says that the symbol will soon be needed.
    #[inline(always)]
    pub fn prefetch(&self, id: Option<SymbolId>) {
        prefetch(&self.symbols, id.map_or(0, SymbolId::index));
    }

    #[inline(always)]
    pub fn definition(&self, id: SymbolId) -> Definition {
        let [tag, low, high] = self.symbols[id.index()].packed;
        let wide = u64::from(high) << 32 | u64::from(low);
        match tag {
            ..REGISTER => Definition::Label(Position { chunk: ChunkId(tag), item: low, offset: high }),
            UNDEFINED => Definition::Undefined,
            CONSTANT => Definition::Constant(wide as i64),
            EXPRESSION => Definition::Expression(low),
            COMMON => Definition::Common(wide),
            REGISTER => Definition::Register(low),
        }
    }

    #[inline]
    pub fn position(&self, id: SymbolId) -> Option<Position> {
        let [tag, item, offset] = self.symbols[id.index()].packed;
        (tag < REGISTER).then_some(Position { chunk: ChunkId(tag), item, offset })
    }

    #[inline(always)]
    pub fn constant(&self, id: SymbolId) -> Option<i64> {
        let [tag, low, high] = self.symbols[id.index()].packed;
        (tag == CONSTANT).then(|| (u64::from(high) << 32 | u64::from(low)) as i64)
    }

    /// Whether it is a label or undefined.
    #[inline(always)]
    pub fn is_address(&self, id: SymbolId) -> bool {
        !(REGISTER..UNDEFINED).contains(&self.symbols[id.index()].packed[0])
    }

    #[inline]
    pub fn is_undefined(&self, id: SymbolId) -> bool {
        self.symbols[id.index()].packed[0] == UNDEFINED
    }

    #[inline(always)]
    pub fn define(&mut self, id: SymbolId, definition: Definition) {
        self.symbols[id.index()].packed = pack(definition);
    }

    /// Notes that a value holds `id`, so that its definition must outlive a redefinition.
    #[inline]
    pub fn mark_referenced(&mut self, id: SymbolId) {
        self.symbols[id.index()].name |= REFERENCED;
    }

    /// Whether its name has gone to a later definition.
    pub fn is_superseded(&self, id: SymbolId) -> bool {
        self.symbols[id.index()].name & SUPERSEDED != 0
    }

    pub fn is_referenced(&self, id: SymbolId) -> bool {
        self.symbols[id.index()].name & REFERENCED != 0
    }

    #[inline]
    pub fn is_unnamed(&self, id: SymbolId) -> bool {
        self.symbols[id.index()].name & !REFERENCED == 0
    }

    /// Whether it is a private label that no directive has named: by far the commonest kind.
    #[inline]
    pub fn is_plain(&self, id: SymbolId) -> bool {
        self.symbols[id.index()].name & HAS_RECORD == 0
    }

    /// Whether its name keeps it out of the object.
    #[inline]
    pub fn is_private(&self, id: SymbolId) -> bool {
        self.record(id).is_none_or(|record| record.is_private)
    }

    fn starts_as_private(&self, name: &[u8]) -> bool {
        let starts_with = |prefix: &&[u8]| name[0] == prefix[0] && (prefix.len() == 1 || name.starts_with(prefix));
        name.is_empty() || self.private_prefixes.iter().any(starts_with)
    }

    #[inline]
    pub fn attributes(&self, id: SymbolId) -> SymbolAttributes {
        self.record(id).map(|record| record.attributes).unwrap_or_default()
    }

    pub fn attributes_mut(&mut self, id: SymbolId) -> &mut SymbolAttributes {
        if self.is_plain(id) {
            let name = self.name(id).into_owned();
            self.record_name(id, &name);
        }
        &mut self.records[(self.symbols[id.index()].name & NAME_BITS) as usize].attributes
    }

    /// Empty for an unnamed symbol.
    pub fn name(&self, id: SymbolId) -> Cow<'_, [u8]> {
        match self.recorded_name(id) {
            Some(name) => Cow::Borrowed(name),
            None => {
                let mut name = Vec::new();
                self.append_name(id, &mut name);
                Cow::Owned(name)
            }
        }
    }

    #[inline(always)]
    pub fn append_name(&self, id: SymbolId, out: &mut Vec<u8>) {
        if let Some(name) = self.recorded_name(id) {
            out.extend_from_slice(name);
        } else if !self.is_unnamed(id) {
            append_prefix(out, &self.packed_prefix.0.to_le_bytes(), self.private_prefix.len());
            self.pages.append_stem(PagedName(self.symbols[id.index()].name & NAME_BITS), out);
        }
    }

    #[cold]
    pub fn display_name(&self, id: SymbolId) -> String {
        match &*self.name(id) {
            [] => "<unnamed>".to_owned(),
            name => lossy(name),
        }
    }

    #[inline]
    fn record(&self, id: SymbolId) -> Option<&Record> {
        let name = self.symbols[id.index()].name;
        (name & HAS_RECORD != 0).then(|| &self.records[(name & NAME_BITS) as usize])
    }

    #[inline]
    fn recorded_name(&self, id: SymbolId) -> Option<&[u8]> {
        self.record(id).map(|record| &self.names[record.start as usize..][..record.length as usize])
    }

    fn new_record(&mut self, name: &[u8], attributes: SymbolAttributes) -> u32 {
        self.records.push(Record {
            start: self.names.len() as u32,
            length: name.len() as u32,
            is_private: self.starts_as_private(name),
            attributes,
        });
        self.names.extend_from_slice(name);
        HAS_RECORD | (self.records.len() - 1) as u32
    }

    #[inline]
    fn push(&mut self, symbol: Symbol) -> SymbolId {
        self.symbols.push(symbol);
        SymbolId::from_index(self.symbols.len() - 1)
    }
}

#[inline(always)]
#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86 has a safe way to ask"))]
fn prefetch(symbols: &[Symbol], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(symbol) = symbols.get(index) {
        safe_arch::prefetch_t0(symbol);
    }
}

#[inline(always)]
fn pack(definition: Definition) -> [u32; 3] {
    let wide = |tag: u32, payload: u64| [tag, payload as u32, (payload >> 32) as u32];
    match definition {
        Definition::Undefined => [UNDEFINED, 0, 0],
        Definition::Label(position) => [position.chunk.0, position.item, position.offset],
        Definition::Constant(value) => wide(CONSTANT, value as u64),
        Definition::Expression(index) => [EXPRESSION, index, 0],
        Definition::Common(alignment) => wide(COMMON, alignment),
        Definition::Register(number) => [REGISTER, number, 0],
    }
}
