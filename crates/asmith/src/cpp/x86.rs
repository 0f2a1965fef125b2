//! The features that a compiler's `-m` flags give x86 code, for their macros. The assembler takes every instruction anyway.

/// Each feature, with those that it brings.
const FEATURES: [(&str, &str); 42] = [
    ("mmx", ""),
    ("sse", "mmx"),
    ("sse2", "sse"),
    ("sse3", "sse2"),
    ("ssse3", "sse3"),
    ("sse4.1", "ssse3"),
    ("sse4.2", "sse4.1 popcnt crc32"),
    ("sse4a", "sse3"),
    ("popcnt", ""),
    ("crc32", ""),
    ("avx", "sse4.2 xsave"),
    ("xsave", ""),
    ("avx2", "avx"),
    ("fma", "avx"),
    ("f16c", "avx"),
    ("fma4", "avx sse4a"),
    ("xop", "fma4"),
    ("bmi", ""),
    ("bmi2", ""),
    ("lzcnt", ""),
    ("movbe", ""),
    ("adx", ""),
    ("aes", "sse2"),
    ("pclmul", "sse2"),
    ("sha", "sse2"),
    ("rdrnd", ""),
    ("rdseed", ""),
    ("gfni", ""),
    ("vaes", ""),
    ("vpclmulqdq", ""),
    ("avxvnni", "avx2"),
    ("avx512f", "avx2"),
    ("avx512cd", "avx512f"),
    ("avx512bw", "avx512f"),
    ("avx512dq", "avx512f"),
    ("avx512vl", "avx512f"),
    ("avx512ifma", "avx512f"),
    ("avx512vbmi", "avx512bw"),
    ("avx512vbmi2", "avx512f"),
    ("avx512vnni", "avx512f"),
    ("avx512bitalg", "avx512f"),
    ("avx512vpopcntdq", "avx512f"),
];

/// Names for `-march`, and for groups of features.
const GROUPS: [(&str, &str); 16] = [
    ("x86-64 k8 pentium4 pentium-m", "sse2"),
    ("nocona prescott", "sse3"),
    ("core2", "ssse3"),
    ("sse4 x86-64-v2 nehalem corei7", "sse4.2"),
    ("westmere", "sse4.2 pclmul"),
    ("sandybridge corei7-avx", "westmere avx"),
    ("ivybridge", "sandybridge f16c rdrnd"),
    ("x86-64-v3", "avx2 bmi bmi2 f16c fma lzcnt movbe"),
    ("haswell core-avx2", "x86-64-v3 ivybridge"),
    ("broadwell", "haswell adx rdseed"),
    ("skylake", "broadwell aes"),
    ("x86-64-v4", "x86-64-v3 avx512bw avx512cd avx512dq avx512vl"),
    ("skylake-avx512", "skylake x86-64-v4"),
    (
        "icelake-client icelake-server tigerlake sapphirerapids",
        "skylake-avx512 sha gfni vaes vpclmulqdq avx512ifma avx512vbmi avx512vbmi2 avx512vnni avx512bitalg avx512vpopcntdq",
    ),
    ("znver1 znver2 znver3", "skylake sha sse4a"),
    ("znver4 znver5", "icelake-server sse4a"),
];

/// A bit for each of [`FEATURES`] that `name` stands for or brings.
fn closure(name: &str) -> u64 {
    let own = FEATURES.iter().position(|(known, _)| *known == name);
    let group = || {
        GROUPS.iter().find(|(names, _)| names.split(' ').any(|known| known == name)).map_or("", |(_, members)| members)
    };
    let brought = own.map_or_else(group, |own| FEATURES[own].1);
    brought.split_whitespace().fold(own.map_or(0, |own| 1 << own), |all, other| all | closure(other))
}

/// The macros for the features that `flags`, each without its `-m`, leave of or add to those of `processor`.
pub fn macros(processor: &str, flags: &[String]) -> impl Iterator<Item = String> {
    let processor = flags
        .iter()
        .filter_map(|flag| flag.strip_prefix("arch="))
        .next_back()
        .map_or(closure(processor), |named| closure(named) | closure(processor) & closure("sse2"));
    let features = flags.iter().fold(processor, |all, flag| {
        match flag.strip_prefix("no-").and_then(|name| FEATURES.iter().position(|(known, _)| *known == name)) {
            Some(lost) => (0..FEATURES.len())
                .filter(|&other| closure(FEATURES[other].0) >> lost & 1 != 0)
                .fold(all, |all, other| all & !(1 << other)),
            None => all | closure(flag),
        }
    });
    let names = FEATURES.iter().enumerate().filter(move |(index, _)| features >> index & 1 != 0);
    names.map(|(_, (name, _))| format!("__{}__", name.to_ascii_uppercase().replace('.', "_")))
}
