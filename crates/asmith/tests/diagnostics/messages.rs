//! The shape of a message.

use std::fs::File;

use crate::{Folder, assert_says, outcome, refusal};

#[test]
fn opens_as_gas_does_and_marks_the_fault() {
    let expected = "\
in.s:2: Error: unknown pseudo-op: `.bytte'
2 | a:  .bytte 1 # one
  |     ^^^^^^ did you mean `.byte'?
";
    assert_eq!(refusal("", "nop\na:\t.bytte 1 # one\n"), expected);
}

#[test]
fn empty_list_that_gas_takes_for_a_zero_is_refused() {
    for directive in [".uleb128", ".sleb128", ".cfi_escape"] {
        let source = format!(".cfi_startproc\n{directive}\n.cfi_endproc\n");
        assert_says(&refusal("", source), "in.s:2: Error: missing operand");
    }
}

#[test]
fn mark_counts_wide_characters_twice() {
    assert_says(&refusal("", ".long 日本 x\n"), "1 | .long 日本 x\n  |            ^\n");
}

#[test]
fn mark_is_on_the_written_line_despite_comments_in_it() {
    assert_says(&refusal("", ".long /* a */ 1 x /* b */\n"), "1 | .long /* a */ 1 x /* b */\n  |                 ^\n");
}

#[test]
fn fault_in_a_macro_shows_the_body_its_expansion_and_the_calls() {
    let folder = Folder::with(".include \"defs.s\"\n");
    folder.write("defs.s", ".macro align to\n    .balign \\to\n.endm\n.rept 2\nalign 3\n.endr\n");
    let expected = "\
defs.s:2: Error: alignment not a power of 2
2 |     .balign \\to
  > .balign 3
  |         ^
  = this happens 2 times
defs.s:5:  Info: macro invoked from here
defs.s:4:  Info: repeated from here
in.s:1:  Info: included from here
";
    assert_eq!(folder.refusal(""), expected);
}

#[test]
fn each_call_of_a_faulty_macro_is_an_error_of_its_own() {
    assert_eq!(refusal("", ".macro m\n.err\n.endm\nm\nm\n").matches("in.s:2: Error:").count(), 2);
}

#[test]
fn long_chain_keeps_both_ends() {
    let macros: String = (0..50).map(|n| format!(".macro m{n}; m{}; .endm\n", n + 1)).collect();
    let messages = refusal("", format!("{macros}.macro m50; .err; .endm\nm0\n"));
    let lines: Vec<_> = messages.lines().filter_map(|line| line.split_once(":  Info:")).map(|(site, _)| site).collect();
    assert_eq!(lines, ["in.s:50", "in.s:49", "in.s:48", "in.s:47", "in.s:2", "in.s:1", "in.s:52"]);
    assert_says(&messages, "in.s:47:  Info: macro invoked from here, through 44 more calls\n");
}

#[test]
fn recursion_is_listed_once() {
    assert_says(&refusal("", ".macro m\nm\n.endm\nm\n"), "in.s:2:  Info: macro invoked from here (999 times)\n");
}

#[test]
fn line_markers_name_the_place_and_the_input_gives_the_text() {
    let messages = refusal("", "# 40 \"real.S\"\nnop\njmp 1f\n");
    assert!(messages.starts_with("real.S:41: Error: "), "{messages}");
    assert_says(&messages, "41 | jmp 1f\n   |     ^^ ");
}

#[test]
fn faults_found_at_layout_show_their_lines() {
    // Long enough that the first line has left the read buffer.
    let filler = "nop\n".repeat(40_000);
    assert_says(&refusal("--target=aarch64", format!("tbz x0, 1, far\n{filler}far:\n")), "\n1 | tbz x0, 1, far\n");
    assert_says(&refusal("", format!(".cfi_startproc\n{filler}")), "\n1 | .cfi_startproc\n");
    assert_says(&refusal("", format!("{filler}.org 1\n")), "\n40001 | .org 1\n");
}

#[test]
fn faults_found_at_layout_show_lines_of_standard_input() {
    let folder = Folder::with("nop\nnop\n.org 1\n");
    let (_, messages) = outcome(folder.command("").stdin(File::open(folder.0.join("in.s")).unwrap()));
    assert_says(&messages, "{standard input}:3: Error: attempt to move .org backwards\n3 | .org 1\n");
}

#[test]
fn each_of_several_files_keeps_its_own_lines() {
    let folder = Folder::with("nop\njmp 2f\n");
    folder.write("first.s", "jmp 1f\n");
    let messages = folder.refusal("first.s");
    assert_says(&messages, "first.s:1: Error: local label `1f' is not defined\n1 | jmp 1f\n");
    assert_says(&messages, "in.s:2: Error: local label `2f' is not defined\n2 | jmp 2f\n");
}

#[test]
fn control_characters_are_escaped_everywhere() {
    let messages = refusal("", b"# 1 \"\\033a\"\n.error \"\\033[2J\\n\" # \x07 \xe9 \xe2\x80\xae\n");
    assert_says(&messages, "\\x1ba:1: Error: \\x1b[2J\\x0a\n");
    assert_says(&messages, "# \\x07 \\xe9 \\u{202e}\n");
}

#[test]
fn long_line_is_cut_around_the_fault() {
    let values = "1,".repeat(50_000);
    let messages = refusal("", format!(".byte {values}),{values}1\n"));
    let [_, line, mark] = messages.lines().collect::<Vec<_>>()[..] else { panic!("{messages}") };
    assert!(line.starts_with("1 | ...") && line.ends_with("...") && line.len() < 200, "{line}");
    assert_eq!(line.find(')'), mark.find('^'));
}

#[test]
fn many_errors_on_one_line_are_each_short() {
    let messages = refusal("", ".err;".repeat(20_000));
    assert_eq!(messages.matches("in.s:1: Error:").count(), 20_000);
    assert!(messages.len() < 20_000 * 500);
}

#[test]
fn color_is_only_for_those_who_ask_or_have_a_terminal() {
    assert!(!refusal("", ".err\n").contains('\x1b'));
    assert!(!refusal("--color=never", ".err\n").contains('\x1b'));
    assert_says(&refusal("--color=always", ".err\n"), "\x1b[1m\x1b[31mError:\x1b[0m");
}

#[test]
fn json_is_one_object_a_line() {
    let messages = refusal("--diagnostics-format=json", ".macro m\n\t.error \"\\1\"\n.endm\nm\n");
    let expected = concat!(
        r#"{"severity":"error","message":"\u0001","file":"in.s","line":2,"columns":[2,13],"help":null,"#,
        r#""text":"\t.error \"\\1\"","notes":[{"message":"macro invoked from here","file":"in.s","line":4}],"#,
        r#""rendered":"in.s:2: Error: \\x01\n2 |     .error \"\\1\"\n  |     ^^^^^^^^^^^\n"#,
        r#"in.s:4:  Info: macro invoked from here"}"#,
        "\n"
    );
    assert_eq!(messages, expected);
}

#[test]
fn json_covers_failures_without_a_line() {
    let messages = Folder::new().refusal("--diagnostics-format=json");
    assert!(messages.starts_with(r#"{"severity":"error","message":"can't read in.s: "#), "{messages}");
    assert_eq!(messages.lines().count(), 1);
}

#[test]
fn size_check_takes_only_its_two_values() {
    let folder = Folder::with("f: .size f, undefined\n");
    assert_says(&folder.refusal("--size-check=error"), "in.s:1: Error: ");
    assert_says(&folder.refusal("--size-check=warn"), "invalid value `warn' for option `--size-check'");
    assert_eq!(folder.run("--size-check=warning in.s").0, Some(0));
}

#[test]
fn warnings_fail_only_when_fatal() {
    let folder = Folder::with(".byte 300\n");
    assert_says(&folder.refusal("--fatal-warnings"), "in.s:1: Warning: value 0x12c truncated to 0x2c\n");
    assert_eq!(folder.run("in.s").0, Some(0));
    assert_eq!(folder.run("-W in.s"), (Some(0), String::new()));
}
