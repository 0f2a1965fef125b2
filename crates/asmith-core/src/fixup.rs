//! Fields whose value is not known until layout, and the relocations that they may become.

use crate::layout::{AtomId, Layout};
use crate::relocation::{Relocation, RelocationTarget, Relocations};
use crate::section::{Section, SectionId};
use crate::symbol::{Binding, Symbols};
use crate::{Error, Location, Modifier, Result, SymbolId, SymbolKind, error};

/// What kind of field a fixup fills. An ISA numbers its own from [`FixupKind::FIRST_OF_ISA`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FixupKind(pub u16);

impl FixupKind {
    /// A little-endian integer of one byte. The three wider kinds follow.
    pub const DATA1: Self = Self(1);
    pub const DATA2: Self = Self(2);
    pub const DATA4: Self = Self(4);
    pub const DATA8: Self = Self(8);
    /// A four-byte pointer in call frame information, whose `sub` is the field itself.
    pub const FRAME_PCREL4: Self = Self(9);
    /// Under linker relaxation: a `.uleb128` of a distance in code. The field holds the unrelaxed value.
    pub const ULEB128: Self = Self(10);
    /// Under linker relaxation: the operand of a `DW_CFA_advance_loc*`, by its bits. The field holds the unrelaxed value.
    pub const ADVANCE6: Self = Self(11);
    pub const ADVANCE8: Self = Self(12);
    pub const ADVANCE16: Self = Self(13);
    pub const ADVANCE32: Self = Self(14);
    /// Like `FRAME_PCREL4`, in eight bytes. Only Mach-O tells it from `DATA8`.
    pub const FRAME_PCREL8: Self = Self(15);
    pub const FIRST_OF_ISA: u16 = 16;

    /// The width of a `DATA*` kind.
    #[inline]
    pub fn data_size(self) -> Option<usize> {
        (self.0 <= Self::DATA8.0).then_some(usize::from(self.0))
    }
}

/// A field that waits for layout. There are many, so an addend beyond 32 bits hides behind an unnamed symbol.
#[derive(Clone, Copy, Debug)]
pub struct Fixup {
    /// Into the chunk's fixed bytes.
    pub offset: u32,
    pub add: Option<SymbolId>,
    pub sub: Option<SymbolId>,
    pub addend: i32,
    pub location: Location,
    pub kind: FixupKind,
    pub modifier: Modifier,
}

/// Where a symbol turned out to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Home {
    /// Not in this object, or common.
    Undefined,
    Absolute,
    Section(SectionId),
}

/// A symbol that a fixup or branch refers to.
#[derive(Clone, Copy, Debug)]
pub struct Referent {
    pub symbol: SymbolId,
    pub home: Home,
    /// From the start of its section, or its value if it is absolute.
    pub address: i64,
    /// As declared. An undefined symbol is global in the object whatever this says.
    pub binding: Binding,
    pub kind: SymbolKind,
    pub visibility: crate::Visibility,
    pub atom: AtomId,
}

impl Referent {
    #[inline]
    pub fn is_local(&self) -> bool {
        self.binding == Binding::Local && self.home != Home::Undefined
    }

    #[inline]
    pub fn is_weak(&self) -> bool {
        self.binding == Binding::Weak
    }

    #[inline]
    pub fn is_indirect_function(&self) -> bool {
        self.kind == SymbolKind::IndirectFunction
    }
}

/// How a relocation names its symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// As its section plus an offset, wherever the linker would see no difference.
    Reduced,
    /// As itself, even if it is local.
    Named,
    /// As itself, which becomes a thread-local symbol.
    ThreadLocal,
}

/// A fixup with its symbols resolved: `add - sub + addend` belongs at the start of `bytes`.
///
/// A difference within one section has been folded into `addend` unless the linker may change it, and so has an
/// absolute symbol unless there is a modifier.
pub struct FixupSite<'a> {
    pub kind: FixupKind,
    pub modifier: Modifier,
    pub section: SectionId,
    /// The field's offset in its section.
    pub address: i64,
    pub add: Option<Referent>,
    pub sub: Option<Referent>,
    pub addend: i64,
    /// If the source named a symbol that stands for a number or an import: how much of `addend` is that symbol's.
    pub alias_offset: Option<i64>,
    /// The size that `.size` gave to `add`. It is worked out only for a value under a modifier.
    pub add_size: Option<i64>,
    /// From the field to the end of the section.
    pub bytes: &'a mut [u8],
    pub(crate) was_difference: bool,
    pub pointer_size: u8,
    pub sections: &'a [Section],
    pub layout: &'a Layout,
    /// Whether the linker may move atoms apart.
    pub atoms_may_move: bool,
    pub symbols: &'a mut Symbols,
    pub relocations: &'a mut Relocations,
}

impl FixupSite<'_> {
    /// The value, if it is a plain number.
    #[inline]
    pub fn constant(&self) -> Option<i64> {
        match (&self.add, &self.sub) {
            (None, None) => Some(self.addend),
            (Some(add), None) if add.home == Home::Absolute && !add.is_weak() => {
                Some(self.addend.wrapping_add(add.address))
            }
            _ => None,
        }
    }

    /// The distance from the field to `add + addend`, if that is in the same section, whatever its binding.
    #[inline]
    pub fn distance(&self) -> Option<i64> {
        let add = self.add.filter(|add| add.home == Home::Section(self.section) && self.sub.is_none())?;
        Some(add.address.wrapping_add(self.addend).wrapping_sub(self.address))
    }

    /// Removes `sub`, which must be in the field's own section, by making the value relative to the field.
    /// Returns whether there was one, and so whether the relocation must be PC-relative.
    #[inline]
    pub fn make_relative(&mut self) -> Result<bool> {
        let Some(sub) = self.sub else { return Ok(false) };
        if sub.home != Home::Section(self.section) {
            return Err(self.unresolvable());
        }
        self.addend = self.addend.wrapping_add(self.address - sub.address);
        (self.sub, self.was_difference) = (None, true);
        Ok(true)
    }

    /// The error for a difference that no relocation expresses.
    #[cold]
    pub fn unresolvable(&self) -> Error {
        let name = |referent: Option<Referent>| referent.map_or("0".into(), |referent| self.name(&referent));
        error!("can't resolve `{}' - `{}'", name(self.add), name(self.sub))
            .with_help("the symbol subtracted must be in this section or in that of the other symbol")
    }

    /// A symbol's name, for messages.
    #[cold]
    pub fn name(&self, referent: &Referent) -> String {
        self.symbols.display_name(referent.symbol)
    }

    /// Whether `referent` is a label that stays out of the symbol table, such as `.L1` or `1:`.
    #[inline]
    pub fn is_private(&self, referent: &Referent) -> bool {
        self.symbols.is_private(referent.symbol)
    }

    /// Whether the name of `referent` has been given another value since the field used it.
    pub fn is_redefined(&self, referent: &Referent) -> bool {
        self.symbols.is_superseded(referent.symbol)
    }

    /// The name of the field's section.
    pub fn section_name(&self) -> &[u8] {
        &self.sections[self.section.index()].key.name
    }

    /// Whether the linker may move `referent` within its section, to merge it with an equal entry.
    #[inline]
    pub fn is_merged(&self, referent: &Referent) -> bool {
        matches!(referent.home, Home::Section(section) if self.sections[section.index()].kind.is_merged)
    }

    /// Adds a relocation at the field, against `add` (or against nothing) with `addend + bias`. It ignores `sub`.
    /// Returns the addend that was recorded, which a REL target must store in the field.
    #[inline]
    pub fn relocate(&mut self, r_type: u32, reference: Reference, bias: i64) -> i64 {
        let (target, base) = match self.add {
            None => (RelocationTarget::Nothing, 0),
            Some(add) => match add.home {
                Home::Section(section) if reference == Reference::Reduced && self.may_reduce(&add, section) => {
                    (RelocationTarget::Section(section), add.address)
                }
                _ => (RelocationTarget::Symbol(add.symbol), 0),
            },
        };
        if let (Reference::ThreadLocal, RelocationTarget::Symbol(symbol)) = (reference, target) {
            self.symbols.attributes_mut(symbol).kind = SymbolKind::ThreadLocal;
        }
        let addend = self.addend.wrapping_add(base).wrapping_add(bias);
        self.relocate_at(0, r_type, target, addend);
        addend
    }

    /// Adds a relocation exactly as given, `offset` bytes past the start of the field.
    #[inline]
    pub fn relocate_at(&mut self, offset: i64, r_type: u32, target: RelocationTarget, addend: i64) {
        self.relocations.push(Relocation { offset: (self.address + offset) as u32, r_type, target, addend });
    }

    /// Stores the low `size` bytes of `value` in the field.
    #[inline]
    pub fn store(&mut self, size: usize, value: i64) {
        store(self.bytes, size, value);
    }

    /// Like [`store`](Self::store), for a value that must fit as a signed or an unsigned number.
    #[inline]
    pub fn store_checked(&mut self, size: usize, value: i64) -> Result<()> {
        // Addresses wrap around, and so do sums of their size.
        if !fits_in_bytes(value, size) && size != usize::from(self.pointer_size) {
            return Err(error!("value {value} is too large for a field of {size} bytes"));
        }
        self.store(size, value);
        Ok(())
    }

    #[inline]
    fn may_reduce(&self, referent: &Referent, section: SectionId) -> bool {
        let target = &self.sections[section.index()];
        let is_named = target.kind.needs_symbol_names(self.addend != 0 || self.was_difference);
        // A duplicate group may be discarded, and only a name leads to the copy that is kept.
        let discardable =
            target.kind.is_link_once && section != self.section && !self.symbols.is_private(referent.symbol);
        referent.is_local() && !referent.is_indirect_function() && !is_named && !discardable
    }
}

/// Stores the low `size` bytes of `value` at the start of `bytes`.
#[inline]
pub(crate) fn store(bytes: &mut [u8], size: usize, value: i64) {
    match size {
        4 => bytes[..4].copy_from_slice(&(value as u32).to_le_bytes()),
        8 => bytes[..8].copy_from_slice(&value.to_le_bytes()),
        _ => bytes[..size].copy_from_slice(&value.to_le_bytes()[..size]),
    }
}

/// Whether gas takes `value` for a field of `size` bytes: its magnitude must fit.
#[inline]
pub(crate) fn fits_in_bytes(value: i64, size: usize) -> bool {
    size >= 8 || value.unsigned_abs() >> (8 * size) == 0
}
