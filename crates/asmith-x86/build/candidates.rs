//! Lists the rows that each spelling of a mnemonic may stand for, and settles operand sizes that are left open.

use std::collections::{HashMap, HashSet};

use asmith_tablegen::{Interner, NameTable, Output};

use crate::form::Form;
use crate::quick;
use crate::row::situation::{CODE16, CODE16_GCC, CODE32, CODE64, UNSIZED_SHIFT};
use crate::row::{Candidate, MAX_OPERANDS, Space, class, entry, traits};

const ATT: usize = 0;
const INTEL: usize = 1;
const NEVER: u8 = u8::MAX;
/// The names of the manuals that the table has as a stem and a suffix.
const SIZED_IN_MANUALS: &[&str] = &[
    "cmpsb", "cmpsw", "cmpsd", "cmpsq", "insb", "insw", "insd", "iretd", "iretq", "lodsb", "lodsw", "lodsd", "lodsq",
    "movsb", "movsw", "movsd", "movsq", "outsb", "outsw", "outsd", "popad", "popfd", "popfq", "pushad", "pushfd",
    "pushfq", "scasb", "scasw", "scasd", "scasq", "stosb", "stosw", "stosd", "stosq", "sysretq",
];

/// Spellings in order of first appearance, each with its candidates.
#[derive(Default)]
struct Spellings {
    names: Interner<String>,
    lists: Vec<Vec<Candidate>>,
}

impl Spellings {
    fn add(&mut self, name: String, candidate: Candidate) -> u16 {
        let index = self.names.number(name);
        self.lists.resize(self.names.values().len(), Vec::new());
        self.lists[index].push(candidate);
        index as u16
    }
}

/// Writes `MNEMONICS`, `CANDIDATES` and their `QUICK_SIGNATURES`, and tells each row its names.
pub fn write(forms: &mut [Form<'_>], output: &mut Output) {
    let mut spellings = Spellings::default();
    for (index, bare) in bare_candidates(forms).into_iter().enumerate() {
        let form = &mut forms[index];
        let mut suffixed = [None; 2];
        for suffix in &form.suffixes {
            for (name, syntaxes) in suffixed_spellings(form, suffix) {
                let skip = [ATT, INTEL].map(|syntax| if syntaxes[syntax] { absent(form, syntax) } else { NEVER });
                let name = spellings.add(name, Candidate { row: index as u16, skip, guess: 0 });
                for syntax in [ATT, INTEL].into_iter().filter(|&syntax| syntaxes[syntax]) {
                    suffixed[syntax].get_or_insert(name);
                }
            }
        }
        form.row.name = match suffixed[ATT] {
            Some(name) if form.attributes.has("suffixed") => name,
            _ => spellings.add(form.mnemonic.to_owned(), bare),
        };
        form.row.suffixed_names = suffixed.map(|name| name.unwrap_or(form.row.name));
    }

    let mut names = NameTable::default();
    let mut all: Vec<Candidate> = Vec::new();
    for (name, mut list) in spellings.names.values().iter().zip(spellings.lists) {
        let form = |candidate: &Candidate| &forms[usize::from(candidate.row)];
        list.sort_by_key(|candidate| (form(candidate).attributes.has("late"), form(candidate).row.space));
        let is_branch = list.iter().any(|candidate| form(candidate).row.has(traits::BRANCH | traits::INDIRECT));
        assert!(all.len() as u32 <= entry::START_MASK && list.len() as u32 <= entry::COUNT_MASK);
        let place = all.len() as u32 | (list.len() as u32) << entry::COUNT_SHIFT;
        let is_quick = list.iter().any(|candidate| form(candidate).row.recipe.is_some());
        let flags = if is_branch { entry::BRANCH } else { 0 } | if is_quick { entry::QUICK } else { 0 };
        names.insert(name, place | flags);
        all.extend(list);
    }
    let signature = |&candidate: &Candidate| quick::signature(&forms[usize::from(candidate.row)], candidate);
    output.array("QUICK_SIGNATURES", "u64", all.iter().map(signature));
    output.name_table("MNEMONICS", &names);
    // The manuals' names, which have no suffix for a size.
    let is_of_intel = |form: &&Form<'_>| form.syntaxes[INTEL];
    let bare: HashSet<usize> = forms.iter().filter(is_of_intel).map(|form| form.row.name.into()).collect();
    let constants = names.iter().filter(|(index, name, _)| bare.contains(index) || SIZED_IN_MANUALS.contains(name));
    output.mnemonic_constants(
        constants.map(|(index, name, entry)| (name, format!("Self {{ index: {index}, entry: {entry} }}"))),
    );
    output.array("CANDIDATES", "Candidate", all.iter().map(|candidate| format!("{candidate:?}")));
}

/// The mnemonic with `suffix`, and the syntaxes that spell it so. Intel has `d` for AT&T's `l`.
fn suffixed_spellings(form: &Form<'_>, suffix: &str) -> Vec<(String, [bool; 2])> {
    let name = |suffix: &str| format!("{}{suffix}", form.mnemonic);
    let is_float = form.row.space == Space::Legacy && form.row.map == 0 && form.row.opcode & 0xf8 == 0xd8;
    match suffix {
        "l" if (is_float && form.row.size == 0) || form.row.has(traits::SIMD) => vec![(name("l"), [true, false])],
        "l" => vec![(name("l"), [true, false]), (name("d"), [false, true])],
        "s" | "ll" => vec![(name(suffix), [true, false])],
        _ => vec![(name(suffix), [true, true])],
    }
}

/// The situations in which a form does not exist.
fn absent(form: &Form<'_>, syntax: usize) -> u8 {
    match form.row {
        _ if !form.syntaxes[syntax] => NEVER,
        row if row.has(traits::NOT_LONG) => CODE64,
        row if row.has(traits::ONLY_LONG) => CODE16 | CODE16_GCC | CODE32,
        _ => 0,
    }
}

/// For each form, its candidate under the mnemonic without a suffix.
fn bare_candidates(forms: &[Form<'_>]) -> Vec<Candidate> {
    let mut families: HashMap<(&str, u8), Vec<&Form<'_>>> = HashMap::new();
    for form in forms.iter().filter(|form| !form.attributes.has("suffixed")) {
        families.entry((form.mnemonic, form.row.space as u8)).or_default().push(form);
    }
    let candidate = |(index, form): (usize, &Form<'_>)| {
        let mut candidate = Candidate { row: index as u16, skip: [ATT, INTEL].map(|s| absent(form, s)), guess: 0 };
        let family = families.get(&(form.mnemonic, form.row.space as u8)).map_or(&[][..], Vec::as_slice);
        let alike: Vec<&Form<'_>> = family.iter().copied().filter(|other| look_alike(form, other)).collect();
        for syntax in [ATT, INTEL] {
            for mode in [CODE16, CODE16_GCC, CODE32, CODE64] {
                let rivals: Vec<_> = alike.iter().copied().filter(|other| absent(other, syntax) & mode == 0).collect();
                settle(form, &rivals, syntax, mode, &mut candidate);
            }
        }
        candidate
    };
    forms.iter().enumerate().map(candidate).collect()
}

/// Whether some statement without a suffix or a memory size fits both forms.
fn look_alike(left: &Form<'_>, right: &Form<'_>) -> bool {
    let overlaps = |position: usize| class::at(left.row.classes & right.row.classes, position) != 0;
    left.memory == right.memory
        && left.row.has(traits::BND) == right.row.has(traits::BND)
        && (0..MAX_OPERANDS).all(overlaps)
}

fn sizes(form: &Form<'_>) -> (u8, u8) {
    (form.row.size, form.row.memory_size)
}

/// Decides whether `form` is the one meant among `rivals`, which include it.
fn settle(form: &Form<'_>, rivals: &[&Form<'_>], syntax: usize, mode: u8, candidate: &mut Candidate) {
    if rivals.iter().all(|rival| sizes(rival) == sizes(form)) {
        return;
    }
    let memory_decides = rivals.iter().all(|rival| sizes(rival) == sizes(form) || sizes(rival).1 != sizes(form).1);
    let situation = if memory_decides { mode << UNSIZED_SHIFT } else { mode };
    let preferred = [
        rivals.iter().find(|rival| rival.attributes.has("default")),
        rivals.iter().find(|rival| rival.row.size == natural_size(rival, mode)),
        rivals.iter().find(|rival| rival.row.size == 4),
        rivals.iter().find(|rival| rival.row.size != 0),
    ];
    let is_chosen = preferred.into_iter().flatten().next().is_some_and(|chosen| sizes(chosen) == sizes(form));
    let attributes = &form.attributes;
    let is_natural = attributes.has("stack") || attributes.has("natural");
    let is_certain = is_natural && (mode != CODE64 || attributes.has("d64") || !attributes.sizes().contains('q'));
    // Intel syntax has no default size for memory, except where the mnemonic names one.
    let is_named = (form.row.has(traits::SIMD) || form.memory.is_none()) && attributes.has("default");
    let is_refused = syntax == INTEL && !is_natural && !is_named;
    if !is_chosen || is_refused {
        candidate.skip[syntax] |= situation;
    } else if syntax == ATT && !is_certain && !attributes.has("quiet") {
        candidate.guess |= situation;
    }
}

fn natural_size(form: &Form<'_>, mode: u8) -> u8 {
    match mode {
        CODE16_GCC if form.attributes.has("stack") => 4,
        CODE16 | CODE16_GCC => 2,
        CODE64 if form.attributes.has("d64") => 8,
        _ => 4,
    }
}
