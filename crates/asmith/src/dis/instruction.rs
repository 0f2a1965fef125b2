//! Decodes one instruction at a time.

use std::fmt;

use super::{Flow, Operand, Syntax};
use crate::{Architecture, Error};

/// Decodes single instructions of one architecture.
///
/// ```
/// # #[cfg(feature = "bare-x86")] {
/// use asmith::Architecture;
/// use asmith::dis::Decoder;
///
/// let mut decoder = Decoder::new(Architecture::X86_64)?;
/// let instruction = decoder.decode(&[0x48, 0x89, 0xe5, 0xc3]).unwrap();
/// assert_eq!((instruction.length(), instruction.to_string()), (3, "mov %rsp, %rbp".into()));
/// # }
/// # Ok::<(), asmith::Error>(())
/// ```
pub struct Decoder(Box<dyn asmith_dis::Decode>);

/// A decoded instruction. It displays as source text, with a target written as its distance from `.`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instruction {
    text: String,
    mnemonic: &'static str,
    length: usize,
    target_distance: Option<i64>,
    flow: Flow,
    operands: Vec<Operand>,
}

impl Decoder {
    /// A decoder for every extension that asmith knows, in the architecture's usual syntax.
    ///
    /// # Errors
    /// This build leaves the architecture out.
    pub fn new(architecture: Architecture) -> Result<Self, Error> {
        Self::with_syntax(architecture, Syntax::default())
    }

    /// As [`new`](Self::new), in a chosen syntax.
    ///
    /// # Errors
    /// This build leaves the architecture out, or the architecture does not have the syntax.
    pub fn with_syntax(architecture: Architecture, syntax: Syntax) -> Result<Self, Error> {
        let backend = crate::isa::dis_backend(architecture)?;
        backend.check_syntax(syntax).map(|()| Self(backend.decoder(syntax)))
    }

    /// The instruction that `bytes` start with. `None` if they are cut short or are no instruction that asmith has.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Instruction> {
        let mut text = Vec::new();
        let asmith_dis::Decoded { mnemonic, length, target_distance, flow } = self.0.decode(bytes, &mut text)?;
        let (text, operands) = (String::from_utf8_lossy(&text).replace('\t', " "), self.0.operands(bytes)?);
        Some(Instruction { text, mnemonic, length, target_distance, flow, operands })
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}

impl Instruction {
    /// In lower case, without prefixes.
    pub fn mnemonic(&self) -> &str {
        self.mnemonic
    }

    /// Its operands in the order of the manuals, whatever the syntax. x86's decorations come last.
    pub fn operands(&self) -> &[Operand] {
        &self.operands
    }

    /// Where control goes after it.
    pub fn flow(&self) -> Flow {
        self.flow
    }

    /// Where it jumps to or calls, if it is at `address`. `None` for an indirect branch, and for other instructions.
    pub fn branch_target(&self, address: u64) -> Option<u64> {
        match self.operands.last() {
            Some(&Operand::Target(distance)) if self.flow != Flow::Next => Some(address.wrapping_add_signed(distance)),
            _ => None,
        }
    }

    /// In bytes.
    pub fn length(&self) -> usize {
        self.length
    }

    /// The distance from its first byte to what it branches to, or addresses relative to itself.
    /// `None` for `adrp` and `auipc`, which give only a part of an address.
    pub fn target_distance(&self) -> Option<i64> {
        self.target_distance
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}
