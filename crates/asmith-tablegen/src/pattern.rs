//! Patterns that keep a family of instructions or of names to one row.

/// Multiplies out the groups of a pattern.
///
/// A group is an innermost pair of braces that holds a `|`; other braces are plain text.
/// Groups advance together: `l{b|h} {0|1}` gives `lb 0` and `lh 1`. A group that opens with a
/// digit and a colon advances with the groups of that digit instead, and the sets multiply:
/// `{a|b}{1:x|y}` gives `ax`, `ay`, `bx`, `by`. An alternative may be empty.
///
/// # Errors
/// Groups that advance together differ in length.
pub(crate) fn expand(pattern: &str) -> Result<Vec<String>, String> {
    let (groups, tail) = split_groups(pattern);
    let mut lengths: [Option<usize>; SETS] = [None; SETS];
    for group in &groups {
        let length = group.alternatives.len();
        let expected = *lengths[group.set].get_or_insert(length);
        if length != expected {
            let text = group.alternatives.join("|");
            return Err(format!("`{{{text}}}` has {length} alternatives, not {expected}"));
        }
    }
    let combinations = |from: usize| -> usize { lengths[from..].iter().flatten().product() };
    let row = |index: usize| -> String {
        let mut text = String::new();
        for group in &groups {
            let choice = index / combinations(group.set + 1) % group.alternatives.len();
            text += group.before;
            text += group.alternatives[choice];
        }
        text + tail
    };
    Ok((0..combinations(0)).map(row).collect())
}

/// The names that `before<first..last>after` stands for. A name without such a range stands for itself.
///
/// # Errors
/// The range is malformed.
pub fn numbered_names(pattern: &str) -> Result<Vec<String>, String> {
    let Some((before, rest)) = pattern.split_once('<') else { return Ok(vec![pattern.to_owned()]) };
    let names = rest.split_once('>').and_then(|(range, after)| {
        let (first, last) = range.split_once("..")?;
        Some((first.parse::<u32>().ok()?..=last.parse().ok()?).map(|index| format!("{before}{index}{after}")).collect())
    });
    names.ok_or_else(|| format!("`{pattern}` should have a range such as `<0..3>`"))
}

/// One set of groups for each digit; groups without a digit belong to set 0.
const SETS: usize = 10;

struct Group<'a> {
    before: &'a str,
    set: usize,
    alternatives: Vec<&'a str>,
}

fn split_groups(pattern: &str) -> (Vec<Group<'_>>, &str) {
    let mut groups = Vec::new();
    let mut consumed = 0;
    let mut open = None;
    for (at, brace) in pattern.match_indices(['{', '}']) {
        if brace == "{" {
            open = Some(at);
        } else if let Some(start) = open.take().filter(|&start| pattern[start..at].contains('|')) {
            let body = &pattern[start + 1..at];
            let (set, body) = match body.as_bytes() {
                [digit @ b'0'..=b'9', b':', ..] => (usize::from(digit - b'0'), &body[2..]),
                _ => (0, body),
            };
            let before = &pattern[consumed..start];
            groups.push(Group { before, set, alternatives: body.split('|').collect() });
            consumed = at + 1;
        }
    }
    (groups, &pattern[consumed..])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_advance_together_and_numbered_sets_multiply() {
        assert_eq!(expand("{a|b}{1:|y} {0|1}").unwrap(), ["a 0", "ay 0", "b 1", "by 1"]);
    }

    #[test]
    fn braces_without_a_bar_are_text() {
        assert_eq!(expand("{k} {v.{b|h}}").unwrap(), ["{k} {v.b}", "{k} {v.h}"]);
    }

    #[test]
    fn a_range_numbers_names_up_to_its_last() {
        assert_eq!(numbered_names("c<9..10>h").unwrap(), ["c9h", "c10h"]);
        assert!(numbered_names("c<9>").is_err());
    }

    #[test]
    fn groups_of_unequal_length_are_refused() {
        assert!(expand("{a|b} {0|1|2}").is_err());
    }
}
