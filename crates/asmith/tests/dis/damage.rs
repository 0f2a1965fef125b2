//! Files that are cut short or damaged.

use asmith::dis::{Disassembler, View};

use crate::{case, cases_folder, object_of};

#[test]
fn damaged_objects_never_panic_and_cut_ones_are_refused() {
    let mut random = fastrand::Rng::with_seed(8);
    let rounds = std::env::var("ASMITH_DAMAGE_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let names = ["x86_64/frames.s", "x86_64/names.s", "x86_64/jump-sizes.s", "x86_64/unusual-relocations.s"];
    let others = [
        "i686/unusual-relocations.s",
        "aarch64/jump-tables.s",
        "aarch64/mappings.s",
        "riscv64/unusual-code.s",
        "riscv64/end-of-reach-resolved.s",
        "x86_64-macho/text-in-code.s",
    ];
    let framed = ["core/riscv64/cfi.s", "disassembly/x86_64-macho/frames.s", "disassembly/aarch64-macho/frames.s"];
    let framed = framed.map(|name| object_of(&cases_folder().join(name)).0);
    for object in names.into_iter().chain(others).map(case).chain(framed) {
        assert!((0..object.len()).step_by(7).all(|length| Disassembler::new().object(&object[..length]).is_err()));
        for _ in 0..rounds {
            let mut damaged = object.clone();
            for _ in 0..random.usize(1..4) {
                let (at, byte) = (random.usize(..object.len() - 8), [0, 0xff, 0x80, random.u8(..)][random.usize(..4)]);
                if random.bool() { damaged[at] = byte } else { damaged[at & !7..][..8].fill(byte) }
            }
            let _ = Disassembler::new().view([View::Source, View::Listing][random.usize(..2)]).object(&damaged);
        }
    }
}
