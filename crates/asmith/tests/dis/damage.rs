//! Files that are cut short or damaged.

use asmith::dis::{Disassembler, View};
use asmith_testkit::cases_folder;

use crate::{assemble, case, object_of, patch};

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

#[test]
fn a_macho_object_damaged_in_any_byte_is_refused_or_printed() {
    let source = "_a: .cfi_startproc\ncall _b\nleaq Ls(%rip), %rax\n.data_region jt32\n.long _a-_c\n.end_data_region
        .cfi_endproc\n.cstring\nLs: .asciz \"x\"\n.data\n_c: .quad _a";
    let file = assemble("x86_64-macho", &[], source.as_bytes());
    assert!((0..file.len()).all(|length| Disassembler::new().object(&file[..length]).is_err()));
    let mut refused = 0;
    for (index, byte) in (0..file.len()).flat_map(|index| [0, 0x7f, 0xff].map(|byte| (index, byte))) {
        let mut damaged = file.clone();
        damaged[index] = byte;
        refused += usize::from(Disassembler::new().object(&damaged).is_err());
    }
    assert!(refused > 0);
}

#[test]
fn coff_objects_and_programs_damaged_in_any_byte_are_refused_or_printed() {
    let [gnu, msvc] =
        ["x86_64-mingw", "x86_64-msvc"].map(|target| assemble(target, &[], crate::windows::FUNCTION.as_bytes()));
    for (file, view) in
        [(gnu, View::Source), (msvc, View::Source), (crate::listing::program("f: je f; ret"), View::Listing)]
    {
        let is_refused = |&(index, byte): &(usize, u8)| {
            let mut damaged = file.clone();
            damaged[index] = byte;
            Disassembler::new().view(view).object(&damaged).is_err()
        };
        assert!((0..file.len()).flat_map(|index| [(index, 0), (index, 0xff)]).filter(is_refused).count() > 0);
    }
}

#[test]
fn a_line_break_in_a_name_is_refused() {
    for (target, source) in
        [("x86_64", "ab_cd: ret"), ("x86_64-macho", "ab_cd: ret"), ("x86_64-macho", ".section __DATA,ab_cd\n.byte 1")]
    {
        let object = patch(assemble(target, &[], source.as_bytes()), b"ab_cd", b"ab\ncd");
        assert!(Disassembler::new().object(&object).unwrap_err().to_string().contains("line break"), "{source}");
    }
}
