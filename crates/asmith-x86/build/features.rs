//! Numbers the features and processors of `isa/cpus.def`.

use asmith_tablegen::{NameTable, Output, Result, read_file};

/// The names in order of their numbers, each with whether it is off by default.
pub struct Features(Vec<(String, bool)>);

impl Features {
    pub fn is_optional(&self, number: u8) -> bool {
        self.0[usize::from(number)].1
    }

    pub fn number(&self, name: &str) -> std::result::Result<u8, String> {
        let found = self.0.iter().position(|(known, _)| known == name);
        found.and_then(|index| index.try_into().ok()).ok_or_else(|| format!("`{name}` is not in cpus.def"))
    }
}

/// Writes `FEATURES`, which maps names to numbers, and by number `FEATURE_KINDS` and the sets `IMPLIED`.
pub fn write(output: &mut Output) -> Result<Features> {
    let mut features = Features(Vec::new());
    let mut names = NameTable::default();
    let mut kinds = Vec::new();
    let mut implied: Vec<[u64; 4]> = Vec::new();
    for line in read_file("isa", "cpus.def")? {
        let words: Vec<&str> = line.text.split_whitespace().collect();
        let [kind, name, parents @ ..] = &words[..] else { return Err(line.error("expected a kind and a name")) };
        kinds.push(match *kind {
            "ext" => "Kind::Extension",
            "optional" => "Kind::Optional",
            "hidden" => "Kind::Hidden",
            "cpu" => "Kind::Processor",
            _ => return Err(line.error("unknown kind")),
        });
        features.0.push(((*name).to_owned(), *kind == "optional"));
        let number = usize::from(features.number(name).map_err(|message| line.error(message))?);
        names.insert(name, number as u32);
        let mut set = [0; 4];
        set[number / 64] = 1 << (number % 64);
        for parent in parents {
            let parent = implied[usize::from(features.number(parent).map_err(|message| line.error(message))?)];
            set = std::array::from_fn(|word| set[word] | parent[word]);
        }
        implied.push(set);
    }
    output.name_table("FEATURES", &names);
    output.array("FEATURE_KINDS", "Kind", kinds);
    output.array("IMPLIED", "[u64; 4]", implied.iter().map(|set| format!("{set:?}")));
    Ok(features)
}
