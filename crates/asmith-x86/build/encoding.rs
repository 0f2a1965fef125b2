//! Reads the encoding column of a row.

use crate::row::{Space, traits};

/// What the column says, before sizes and lengths are multiplied out.
#[derive(Clone)]
pub struct Encoding<'a> {
    /// A letter for each operand.
    pub roles: &'a str,
    pub space: Space,
    /// Vector lengths, as the letters x, y and z. Legacy rows count as x.
    pub lengths: &'a str,
    pub map: u8,
    pub prefix: u8,
    pub opcode: u8,
    /// Whether the low bit of the opcode tells bytes from larger operands.
    pub has_width_bit: bool,
    /// ModRM.reg or all of ModRM, if the row fixes it.
    pub modrm: Option<u8>,
    pub extra: u8,
    pub traits: u64,
}

const PREFIXES: [&str; 4] = ["np", "66", "f3", "f2"];

pub fn read(column: &str) -> Result<Encoding<'_>, String> {
    let (roles, rest) = column.split_once(':').unwrap_or(("", column));
    let mut encoding = Encoding {
        roles,
        space: Space::Legacy,
        lengths: "x",
        map: 0,
        prefix: 0,
        opcode: 0,
        has_width_bit: false,
        modrm: None,
        extra: 0,
        traits: 0,
    };
    let mut words: &[&str] = &rest.split_whitespace().collect::<Vec<&str>>();
    while let [word, later @ ..] = words {
        if later.is_empty() || !encoding.read_opening(word, later[0])? {
            break;
        }
        words = later;
    }
    let [opcode, later @ ..] = words else { return Err("the opcode is missing".into()) };
    encoding.has_width_bit = opcode.ends_with("+w");
    encoding.opcode = byte(opcode.trim_end_matches("+w"))?;
    later.iter().try_for_each(|word| encoding.read_ending(word))?;
    Ok(encoding)
}

impl<'a> Encoding<'a> {
    /// Takes a word that comes before the opcode. Returns false at the opcode.
    fn read_opening(&mut self, word: &'a str, next: &str) -> Result<bool, String> {
        let legacy = self.space == Space::Legacy;
        let at_start = legacy && self.map == 0;
        match word {
            "apx" => self.read_vector_prefix("evex.x.np.map4")?,
            _ if word.contains('.') => self.read_vector_prefix(word)?,
            "w1" => self.traits |= traits::W,
            "rex2" => self.traits |= traits::REX2,
            "nd" => self.traits |= traits::ND,
            "nf1" => self.traits |= traits::NF,
            "9b" if at_start => self.traits |= traits::WAIT,
            "np" | "66" | "f3" | "f2" if at_start => self.prefix = prefix(word)?,
            "0f" if at_start => self.map = 1,
            "38" | "3a" if legacy && self.map == 1 && !next.starts_with('/') => {
                self.map = if word == "38" { 2 } else { 3 };
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn read_vector_prefix(&mut self, word: &'a str) -> Result<(), String> {
        let parts: Vec<&str> = word.split('.').collect();
        let [space, lengths, mandatory, map, w @ ..] = &parts[..] else {
            return Err(format!("`{word}` lacks a length, a prefix or a map"));
        };
        self.space = match *space {
            "vex" => Space::Vex,
            "xop" => Space::Xop,
            "evex" => Space::Evex,
            _ => return Err(format!("unknown prefix `{space}`")),
        };
        self.lengths = lengths;
        self.prefix = prefix(mandatory)?;
        self.map = match *map {
            "0f" => 1,
            "0f38" => 2,
            "0f3a" => 3,
            _ => map.strip_prefix("map").and_then(|map| map.parse().ok()).ok_or(format!("unknown map `{map}`"))?,
        };
        match w {
            [] | ["w0"] => {}
            ["w1"] => self.traits |= traits::W,
            _ => return Err(format!("`{word}` should end in w0 or w1")),
        }
        Ok(())
    }

    fn read_ending(&mut self, word: &str) -> Result<(), String> {
        if let Some(digit) = word.strip_prefix('/') {
            self.modrm = Some(byte(digit)? << 3);
        } else if let Some(tail) = word.strip_prefix('=') {
            self.extra = byte(tail)?;
            self.traits |= traits::OPCODE_SUFFIX;
        } else if let Some(condition) = word.strip_prefix("scc=") {
            self.extra = byte(condition)?;
            self.traits |= traits::SCC;
        } else if self.modrm.is_none() && byte(word)? >= 0xc0 {
            self.modrm = Some(byte(word)?);
        } else {
            return Err(format!("`{word}` is no ModRM byte"));
        }
        Ok(())
    }
}

fn prefix(word: &str) -> Result<u8, String> {
    (0..).zip(PREFIXES).find(|&(_, name)| name == word).map(|(pp, _)| pp).ok_or(format!("unknown prefix `{word}`"))
}

fn byte(word: &str) -> Result<u8, String> {
    u8::from_str_radix(word, 16).map_err(|_| format!("`{word}` is not a byte in hex"))
}
