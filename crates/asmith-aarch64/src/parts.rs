//! An instruction's operands as the parser, the typed calls and the decoder all produce them.

use asmith_core::{Error, Result, Value};

use crate::table::{Class, Kind, MAX_PARTS, Mnemonic, signature, signature_with};

/// One number and what it means. See [`Kind`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Part {
    pub value: i64,
    pub class: Class,
    /// Where its text starts in the statement.
    pub start: u32,
}

impl Part {
    const BLANK: Self = Self { value: 0, class: Class::plain(Kind::General), start: 0 };
}

/// The part whose value is not a plain number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Symbolic {
    pub part: usize,
    pub value: Value,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Parts {
    parts: [Part; MAX_PARTS],
    length: usize,
    /// That part holds zero meanwhile.
    pub symbolic: Option<Symbolic>,
}

impl Default for Parts {
    /// A constant is stored in place. The derived way builds the parts elsewhere and copies them.
    #[inline(always)]
    fn default() -> Self {
        const { Self { parts: [Part::BLANK; MAX_PARTS], length: 0, symbolic: None } }
    }
}

impl Parts {
    #[inline]
    pub fn push(&mut self, class: Class, value: i64, start: usize) -> Result<()> {
        self.try_push(class, value, start).ok_or_else(|| Error::new("too many operands").at(start..start + 1))
    }

    #[inline]
    pub fn try_push(&mut self, class: Class, value: i64, start: usize) -> Option<()> {
        *self.parts.get_mut(self.length)? = Part { value, class, start: start as u32 };
        self.length += 1;
        Some(())
    }

    /// Adds an expression. An integer under a modifier becomes [`Kind::Relocated`].
    #[inline]
    pub fn push_value(&mut self, kind: Kind, value: Value, start: usize) -> Result<()> {
        if let Some(constant) = value.as_constant() {
            return self.push(Class::plain(kind), constant, start);
        }
        self.push_symbolic(kind, value, start)
    }

    /// Adds the target of a PC-relative instruction. A constant is a distance, but for ADRP an address.
    #[inline]
    pub fn push_label(&mut self, mnemonic: &Mnemonic, value: Value, start: usize) -> Result<()> {
        if mnemonic.takes(Kind::Page) {
            return self.push_symbolic(Kind::Page, value, start);
        }
        self.push_value(Kind::Label, value, start)
    }

    #[inline]
    pub fn push_symbolic(&mut self, kind: Kind, value: Value, start: usize) -> Result<()> {
        if self.symbolic.replace(Symbolic { part: self.length, value }).is_some() {
            let help = "only one operand can wait for a symbol's value";
            return Err(Error::new("constant expression required").at(start..start + 1).with_help(help));
        }
        let is_relocated = kind == Kind::Integer && value.modifier != asmith_core::Modifier::NONE;
        self.push(Class::plain(if is_relocated { Kind::Relocated } else { kind }), 0, start)
    }

    /// The symbolic part, if no relocation can fill it.
    #[inline]
    pub fn waiting_immediate(&self) -> Option<Symbolic> {
        self.symbolic.filter(|symbolic| self[symbolic.part].class.kind == Kind::Integer)
    }

    #[inline]
    pub fn truncate(&mut self, length: usize) {
        self.length = self.length.min(length);
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.length
    }

    #[inline]
    pub fn signature(&self) -> u32 {
        signature_of(self)
    }
}

#[inline(always)]
pub(crate) fn signature_of(parts: &[Part]) -> u32 {
    signature(parts.iter().map(|part| part.class))
}

/// Two to four parts without symbols.
pub struct PlainOperands {
    pub(crate) parts: [Part; 4],
    pub(crate) length: usize,
    pub(crate) signature: u32,
}

impl PlainOperands {
    #[inline(always)]
    pub(crate) fn new() -> Self {
        Self { parts: [Part::BLANK; 4], length: 0, signature: 0 }
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, class: Class, value: i64) -> Option<()> {
        *self.parts.get_mut(self.length)? = Part { value, class, start: 0 };
        self.length += 1;
        self.signature = signature_with(self.signature, class);
        Some(())
    }
}

impl std::ops::Deref for Parts {
    type Target = [Part];

    #[inline]
    fn deref(&self) -> &[Part] {
        &self.parts[..self.length]
    }
}

impl std::ops::DerefMut for Parts {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Part] {
        &mut self.parts[..self.length]
    }
}
