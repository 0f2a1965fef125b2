//! Files as people save them.

use crate::{Folder, assert_says, refusal, section};

const SOURCE: &str = "# first\n.macro two a\n.byte \\a, \\a\n.endm\ntwo 7\n.ascii \"x\" # last\nret\n";
const TEXT: [u8; 4] = [7, 7, b'x', 0xc3];

fn ways_to_save() -> [Vec<u8>; 6] {
    [
        SOURCE.replace('\n', "\r\n").into(),
        SOURCE.replace('\n', "\r").into(),
        SOURCE.replace('\n', " \t\n\x0c\n").into(),
        format!("\u{feff}{SOURCE}").into(),
        SOURCE.trim_end().into(),
        [b"# caf\xe9\n", SOURCE.as_bytes()].concat(),
    ]
}

#[test]
fn every_way_to_save_a_file_gives_the_same_bytes() {
    for source in ways_to_save() {
        assert_eq!(section(&Folder::with(&source).object(""), ".text"), TEXT, "{}", source.escape_ascii());
    }
}

#[test]
fn every_way_to_save_an_included_file_gives_the_same_bytes() {
    let folder = Folder::with(".include \"größe 日本.s\"\n");
    for source in ways_to_save() {
        folder.write("größe 日本.s", &source);
        assert_eq!(section(&folder.object(""), ".text"), TEXT, "{}", source.escape_ascii());
    }
}

#[test]
fn line_endings_and_the_byte_order_mark_stay_out_of_messages() {
    let expected = refusal("", ".err\n.org -1\n.err\n");
    assert_says(&expected, "in.s:3: Error");
    assert_eq!(refusal("", "\u{feff}.err\r\n.org -1\r\n.err\r\n"), expected);
    assert_eq!(refusal("", ".err\r.org -1\r.err"), expected);
}

#[cfg(target_os = "linux")]
#[test]
fn latin_1_path_is_read_and_quoted() {
    use std::os::unix::ffi::OsStrExt;
    let folder = Folder::with(b".include \"caf\xe9.s\"\n");
    folder.write(std::ffi::OsStr::from_bytes(b"caf\xe9.s"), "jmp 1f\n");
    assert_says(&folder.refusal(""), "\n1 | jmp 1f\n");
}
