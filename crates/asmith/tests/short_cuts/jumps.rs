//! The relaxer that skips what cannot change, against the plain sweep.

use fastrand::Rng;

use crate::{assembler_with, outcome};

#[test]
fn skipping_runs_of_items_changes_no_size() {
    let mut random = Rng::with_seed(1);
    for round in 0..60 {
        let (blocks, reach) = (random.i32(1..900), random.i32(2..40));
        let mut text = String::new();
        for block in 0..blocks {
            let target = (block + random.i32(-reach..=reach)).clamp(0, blocks);
            let alignment = ["", "", "", ".p2align 4,,10; .p2align 3", ".p2align 4", ".p2align 6"][random.usize(..6)];
            let jump = ["jmp", "jne", "jne"][random.usize(..3)];
            text += &format!(".L{block}: .skip {}; {jump} .L{target}; {alignment}\n", random.u8(1..16));
        }
        text += &format!(".L{blocks}: ret\n");
        // A size that waits for layout leaves the section to the sweep.
        let swept = format!("{text}.skip .Lend - .Lsame; .Lsame: .Lend:");
        let (object, messages) = outcome(assembler_with("x86_64", &text));
        assert!(
            object.is_some() && object == outcome(assembler_with("x86_64", &swept)).0,
            "round {round}: {messages:?}"
        );
    }
}
