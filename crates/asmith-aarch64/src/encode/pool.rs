//! Literal pools: the constants of `ldr x0, =value`, waiting for `.ltorg` or the end of the input.

use std::collections::HashMap;

use asmith_core::{Error, Fill, FormatKind, Location, Result, Subsection, SymbolId, Value};
use asmith_formats::Views;
use asmith_syntax::Assembly;

use crate::parts::Parts;
use crate::table::{Kind, Mnemonic, Qualifier};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Literal {
    Value(Value),
    /// A number above `i64::MAX`. As in gas, it shares no entry with the negative number of the same bits.
    Large(u128),
}

#[derive(Debug)]
struct Entry {
    literal: Literal,
    size: usize,
    label: SymbolId,
    location: Location,
}

#[derive(Debug, Default)]
struct Pool {
    entries: Vec<Entry>,
    labels: HashMap<(Literal, usize), SymbolId>,
}

impl Pool {
    fn emit(&self, out: &mut Assembly) -> Result<()> {
        let (location, mut aligned_for) = (out.location(), 0);
        for entry in &self.entries {
            if std::mem::replace(&mut aligned_for, entry.size) < entry.size {
                out.align(entry.size.ilog2() as u8, Fill::Pattern { pattern: 0, width: 1 }, None)?;
            }
            out.set_location(entry.location);
            out.define_label(entry.label)?;
            match entry.literal {
                Literal::Value(value) => out.value(value, entry.size),
                Literal::Large(number) => out.bytes(&number.to_le_bytes()[..entry.size]),
            }
        }
        out.set_location(location);
        Ok(())
    }
}

/// One pool for each subsection.
#[derive(Debug, Default)]
pub(crate) struct Pools {
    pools: HashMap<Subsection, Pool>,
    /// In order of first use, so that the object does not depend on hashing.
    order: Vec<Subsection>,
}

/// The size of the entry that an instruction loads, given the operands before its literal.
pub(crate) fn entry_size(mnemonic: &Mnemonic, parts: &Parts) -> Result<usize> {
    let is_load = mnemonic.takes(Kind::BasePreIndexed) && parts.len() == 1;
    match parts.first().map(|part| part.class.qualifier).filter(|_| is_load) {
        // LDRSW, which takes no scalar, loads a word into an X register.
        Some(Qualifier::D) if !mnemonic.takes(Kind::Scalar) => Ok(4),
        Some(Qualifier::S) => Ok(4),
        Some(Qualifier::D) => Ok(8),
        Some(Qualifier::Q) => Ok(16),
        _ => Err(Error::new("a literal can only be loaded into a W, X, S, D or Q register")),
    }
}

impl Pools {
    /// The label of an entry of `size` bytes in the current subsection's pool. Equal literals share one.
    pub fn label_for(&mut self, literal: Literal, size: usize, out: &mut Assembly) -> Result<SymbolId> {
        let literal = match literal {
            Literal::Value(value) if size == 16 => {
                let number = value.as_constant().ok_or_else(|| Error::new("a 16-byte literal must be a constant"))?;
                Literal::Large(i128::from(number) as u128)
            }
            _ => literal,
        };
        let pool = self.pools.entry(out.current_subsection()).or_insert_with_key(|&subsection| {
            self.order.push(subsection);
            Pool::default()
        });
        Ok(*pool.labels.entry((literal, size)).or_insert_with(|| {
            let label = out.new_label();
            pool.entries.push(Entry { literal, size, label, location: out.location() });
            label
        }))
    }

    /// Emits the current subsection's pool.
    pub fn flush(&mut self, out: &mut Assembly) -> Result<()> {
        let Some(mut pool) = self.pools.remove(&out.current_subsection()) else { return Ok(()) };
        // gas puts the smallest entries first. LLVM keeps the order of use, and marks the pool as data.
        if out.dialect().habits == asmith_core::Habits::Gas {
            pool.entries.sort_by_key(|entry| entry.size);
        }
        if out.format_kind() != FormatKind::MachO {
            return pool.emit(out);
        }
        out.macho().start_data_region(object::macho::DICE_KIND_DATA as u16)?;
        pool.emit(out)?;
        out.macho().end_data_region()
    }

    /// Emits every pool at the end of its subsection.
    pub fn flush_all(&mut self, out: &mut Assembly) -> Result<()> {
        for subsection in std::mem::take(&mut self.order) {
            out.return_to(subsection);
            self.flush(out)?;
        }
        Ok(())
    }
}
