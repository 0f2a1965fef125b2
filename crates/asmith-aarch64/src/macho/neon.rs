//! Apple's spelling of vector instructions, `add.4s v0, v1, v2`, in which the mnemonic has the arrangement.

use asmith_core::names::pack;
use asmith_core::{Error, Result};
use asmith_syntax::{Assembly, Cursor};

use crate::Aarch64;
use crate::parts::{Part, Parts};
use crate::table::{Kind, MNEMONIC_NAMES, MNEMONICS, Mnemonic, Qualifier};

#[rustfmt::skip]
const SUFFIXES: [(u64, Qualifier); 14] = [
    (pack(b"16b"), Qualifier::B16), (pack(b"4s"), Qualifier::S4), (pack(b"2d"), Qualifier::D2), (pack(b"8h"), Qualifier::H8),
    (pack(b"8b"), Qualifier::B8), (pack(b"2s"), Qualifier::S2), (pack(b"1d"), Qualifier::D1), (pack(b"4h"), Qualifier::H4),
    (pack(b"b"), Qualifier::B), (pack(b"s"), Qualifier::S), (pack(b"d"), Qualifier::D), (pack(b"h"), Qualifier::H),
    (pack(b"1q"), Qualifier::Q1), (pack(b"2h"), Qualifier::H2),
];

impl Aarch64 {
    /// Assembles the statement if `name`, which the cursor follows, is a mnemonic with an arrangement.
    pub(crate) fn apple_vector_instruction(
        &mut self,
        name: &[u8],
        statement: &mut Cursor<'_>,
        out: &mut Assembly,
    ) -> Option<Result<()>> {
        let (stem, suffix) = name.split_at(name.iter().position(|&byte| byte == b'.')?);
        let suffix = (suffix.len() <= ".16b".len()).then(|| pack(&suffix[1..]))?;
        let (_, qualifier) = SUFFIXES.into_iter().find(|&(known, _)| known == suffix)?;
        let mnemonic = MNEMONIC_NAMES.get(stem)? as u16;
        let operands = *statement;
        statement.take_rest();
        Some(self.arranged_instruction(mnemonic, qualifier, operands, out))
    }

    fn arranged_instruction(
        &mut self,
        mnemonic: u16,
        qualifier: Qualifier,
        operands: Cursor<'_>,
        out: &mut Assembly,
    ) -> Result<()> {
        let mut parts = Parts::default();
        self.parse(mnemonic, operands, None, &mut parts, out)?;
        if !parts.iter().any(is_bare) {
            return Err(Error::new("the arrangement belongs on the mnemonic or on its vectors, not on both"));
        }
        arrange(&MNEMONICS[usize::from(mnemonic)], &mut parts, qualifier);
        let mnemonic = super::encoding::as_llvm(mnemonic, &mut parts);
        self.emit_parts(mnemonic, &mut parts, operands.text(), out)
    }
}

fn is_bare(part: &Part) -> bool {
    use Kind::{Vector, VectorList1, VectorList2, VectorList3, VectorList4};
    part.class.qualifier == Qualifier::None
        && matches!(part.class.kind, Vector | VectorList1 | VectorList2 | VectorList3 | VectorList4)
}

/// The suffix is the qualifier of the first vector. The others have what a row with that first vector gives them.
fn arrange(mnemonic: &Mnemonic, parts: &mut [Part], qualifier: Qualifier) {
    let first = parts.iter().position(is_bare);
    let fits = |row: &crate::table::Row| {
        row.slots().len() == parts.len()
            && row.slots().zip(parts.iter()).enumerate().all(|(index, (slot, part))| match is_bare(part) {
                true => {
                    slot.class.kind == part.class.kind && (Some(index) != first || slot.class.qualifier == qualifier)
                }
                false => slot.class == part.class,
            })
    };
    let row = mnemonic.rows().find(fits);
    let mut qualifiers = row.into_iter().flat_map(|row| row.slots()).map(|slot| slot.class.qualifier);
    for part in parts {
        let qualifier = qualifiers.next().unwrap_or(qualifier);
        if is_bare(part) {
            part.class.qualifier = qualifier;
        }
    }
}
