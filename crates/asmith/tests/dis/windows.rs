//! COFF objects.

use std::fs;

use asmith::dis::Disassembler;
use asmith_testkit::{cases_folder, describe, sources};

use crate::{assemble, object_of};

pub const FUNCTION: &str = ".seh_proc f; f: push %rbx; .seh_pushreg %rbx; sub $32, %rsp; .seh_stackalloc 32
    .seh_endprologue; call g; add $32, %rsp; pop %rbx; ret; .seh_endproc";

#[test]
fn cases_assemble_back_to_the_reference_object() {
    let mut failures = Vec::new();
    for target in ["x86_64-mingw", "i686-mingw", "x86_64-msvc", "aarch64-msvc"] {
        let is_good =
            |source: &std::path::PathBuf| !source.file_name().unwrap().as_encoded_bytes().starts_with(b"bad-");
        for source in sources(&cases_folder().join("coff").join(target)).into_iter().filter(is_good) {
            let text = Disassembler::new().object(&object_of(&source).0).unwrap();
            let again = describe(&assemble(target, &[], text.as_bytes())).unwrap();
            if again != fs::read_to_string(source.with_extension("expected")).unwrap() {
                failures.push(source);
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}

#[test]
fn unwind_data_becomes_directives() {
    for target in ["x86_64-mingw", "x86_64-msvc"] {
        let text = Disassembler::new().object(&assemble(target, &[], FUNCTION.as_bytes())).unwrap().to_string();
        let expected =
            "\tpush\t%rbx\n\t.seh_pushreg\t%rbx\n\tsub\t$32, %rsp\n\t.seh_stackalloc\t32\n\t.seh_endprologue\n";
        assert!(text.contains(expected), "{text}");
    }
}
