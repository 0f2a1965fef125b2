//! Spellings that only LLVM takes, as the text of the instruction that each stands for.

use asmith_syntax::{Assembly, Cursor};

use crate::Aarch64;
use crate::table::{Class, Kind, Qualifier};

/// Comparisons of two vectors that are the opposite one with its sources exchanged.
const EXCHANGED: [(&str, &str); 8] = [
    ("cmle", "cmge"),
    ("cmlt", "cmgt"),
    ("cmlo", "cmhi"),
    ("cmls", "cmhs"),
    ("fcmle", "fcmge"),
    ("fcmlt", "fcmgt"),
    ("facle", "facge"),
    ("faclt", "facgt"),
];
/// Logical operations whose immediate form is another with the complement.
const COMPLEMENTED: [(&str, &str); 3] = [("orn", "orr"), ("eon", "eor"), ("bics", "ands")];
/// Extensions whose source may be named as an X register.
const EXTENSIONS: [&str; 6] = ["sxtb", "sxth", "sxtw", "uxtb", "uxth", "uxtw"];

impl Aarch64 {
    /// Assembles a statement that has fitted no row, if it has another spelling that does.
    #[cold]
    pub(crate) fn respelt_instruction(&mut self, statement: &[u8], out: &mut Assembly) -> Option<()> {
        let text = self.respell(std::str::from_utf8(statement).ok()?.trim())?;
        self.statement(&mut Cursor::new(text.as_bytes()), out).ok().map(drop)
    }

    fn respell(&self, statement: &str) -> Option<String> {
        let (name, operands) = statement.split_once([' ', '\t'])?;
        let name = name.to_ascii_lowercase();
        let (stem, arrangement) = name.split_at(name.find('.').unwrap_or(name.len()));
        let other = |pairs: &[(&str, &'static str)]| pairs.iter().find(|pair| pair.0 == stem).map(|pair| pair.1);
        let register = |name: &str| self.registers.read(&mut Cursor::new(name.as_bytes()));
        let is_zero = |text: &str| text.trim_start_matches('#').parse() == Ok(0.0_f64) && !text.contains('-');
        match operands.split(',').map(str::trim).collect::<Vec<_>>()[..] {
            [to, first, second] if register(second).is_some() => {
                Some(format!("{}{arrangement} {to}, {second}, {first}", other(&EXCHANGED)?))
            }
            [to, from, number] => {
                Some(format!("{} {to}, {from}, ~({})", other(&COMPLEMENTED)?, number.trim_start_matches('#')))
            }
            [to, number] if stem == "fmov" && is_zero(number) => Some(format!(
                "fmov {to}, {}",
                if register(to)?.class.qualifier == Qualifier::D { "xzr" } else { "wzr" }
            )),
            [to, from] if EXTENSIONS.contains(&stem) => {
                let from = register(from).filter(|from| from.class == Class::new(Kind::General, Qualifier::D))?;
                Some(format!("{stem} {to}, w{}", from.number))
            }
            _ => None,
        }
    }
}
