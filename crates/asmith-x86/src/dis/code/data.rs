//! Tells the tables and text that lie between x86 functions from code, which no mapping symbol does.

use asmith_dis::draft::Draft;
use asmith_dis::model::SymbolKind;

use crate::Decoder;

/// Random bytes fail to decode at least this often, and code hardly ever.
const BYTES_PER_FAILURE: usize = 256;
const FEWEST_FAILURES: usize = 2;
/// Code does not read as text for so long.
const SHORTEST_TEXT: usize = 32;

/// The extents of a section's functions, joined where they touch.
pub(super) struct Functions(Vec<(u64, u64)>);

impl Functions {
    pub fn of(draft: &Draft<'_>, section: usize) -> Self {
        let symbols = draft.residents[section].iter().map(|&(offset, symbol)| (offset, &draft.object.symbols[symbol]));
        let sized = symbols.filter(|(_, symbol)| symbol.kind == SymbolKind::Function && symbol.size > 0);
        let mut extents: Vec<_> = sized.map(|(start, symbol)| (start, start.saturating_add(symbol.size))).collect();
        extents.dedup_by(|later, earlier| {
            let touches = later.0 <= earlier.1;
            earlier.1 = if touches { earlier.1.max(later.1) } else { earlier.1 };
            touches
        });
        Self(extents)
    }

    pub fn ends(&self) -> impl Iterator<Item = u64> {
        self.0.iter().map(|&(_, end)| end)
    }

    /// Whether `bytes`, at `offset`, are outside every function and do not look like code.
    /// Where no function has a size, nothing is known to be outside.
    pub fn leave_data(&self, offset: u64, bytes: &[u8], decoder: &mut Decoder) -> bool {
        let next = self.0.get(self.0.partition_point(|&(_, end)| end <= offset));
        !self.0.is_empty()
            && next.is_none_or(|&(start, _)| start > offset)
            && !decoder.is_padding(bytes)
            && (has_text(bytes) || is_noise(bytes, decoder))
    }
}

fn has_text(bytes: &[u8]) -> bool {
    bytes.split(|byte| !matches!(byte, b' '..=b'~')).any(|text| text.len() >= SHORTEST_TEXT && text.contains(&b' '))
}

fn is_noise(bytes: &[u8], decoder: &mut Decoder) -> bool {
    let (mut offset, mut failures) = (0, 0);
    while let Some(rest @ [first, ..]) = bytes.get(offset..) {
        let instruction = decoder.decode(rest);
        // The longest no-ops have more prefixes than any text gives.
        failures += usize::from(instruction.is_none() && !(*first == 0x66 && Decoder::may_start_padding(rest)));
        offset += instruction.map_or(1, |instruction| instruction.length());
    }
    failures >= FEWEST_FAILURES.max(bytes.len() / BYTES_PER_FAILURE)
}
