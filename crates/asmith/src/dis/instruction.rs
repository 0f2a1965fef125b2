//! Decodes one instruction at a time.

use std::fmt;

use super::Syntax;
use crate::{Architecture, Error, Target};

/// Decodes single instructions of one architecture.
///
/// ```
/// # #[cfg(feature = "x86")] {
/// use asmith::Architecture;
/// use asmith::dis::Decoder;
///
/// let mut decoder = Decoder::new(Architecture::X86_64)?;
/// let instruction = decoder.decode(&[0x48, 0x89, 0xe5, 0xc3]).unwrap();
/// assert_eq!((instruction.length(), instruction.to_string()), (3, "mov %rsp, %rbp".into()));
/// # }
/// # Ok::<(), asmith::Error>(())
/// ```
pub struct Decoder(Inner);

enum Inner {
    #[cfg(feature = "x86")]
    X86(Box<asmith_x86::Decoder>),
    #[cfg(feature = "aarch64")]
    Aarch64,
    #[cfg(feature = "riscv")]
    RiscV(Box<asmith_riscv::Decoder>),
}

/// A decoded instruction. It displays as source text, with a target written as its distance from `.`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Instruction {
    text: String,
    mnemonic: &'static str,
    length: usize,
    target_distance: Option<i64>,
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
        syntax.check(architecture)?;
        match architecture {
            #[cfg(feature = "x86")]
            Architecture::X86_64 | Architecture::I686 => {
                Ok(Self(Inner::X86(Box::new(super::isa::x86::decoder(architecture, syntax)))))
            }
            #[cfg(feature = "aarch64")]
            Architecture::AArch64 => Ok(Self(Inner::Aarch64)),
            #[cfg(feature = "riscv")]
            Architecture::RiscV64 => Ok(Self(Inner::RiscV(Box::new(asmith_riscv::Decoder::for_all_extensions())))),
            #[allow(unreachable_patterns, reason = "features decide which arms there are")]
            _ => Err(Error::general(Target::elf(architecture).left_out())),
        }
    }

    /// The instruction that `bytes` start with. `None` if they are cut short or are no instruction that asmith has.
    pub fn decode(&mut self, bytes: &[u8]) -> Option<Instruction> {
        let mut text = Vec::new();
        let (mnemonic, length, target_distance) = match self.0 {
            #[cfg(feature = "x86")]
            Inner::X86(ref mut decoder) => {
                let instruction = decoder.decode(bytes)?;
                instruction.print(&mut text, &mut |_, _| false);
                (instruction.mnemonic(), instruction.length(), instruction.target_distance())
            }
            #[cfg(feature = "aarch64")]
            Inner::Aarch64 => {
                let instruction = asmith_aarch64::Instruction::decode(u32::from_le_bytes(*bytes.first_chunk()?))?;
                text = instruction.to_string().into_bytes();
                (instruction.mnemonic(), size_of::<u32>(), instruction.target_distance())
            }
            #[cfg(feature = "riscv")]
            Inner::RiscV(ref mut decoder) => {
                let instruction = decoder.decode_loosely(bytes)?;
                instruction.print(&mut text, None);
                (instruction.mnemonic(), instruction.length(), instruction.target_distance())
            }
        };
        Some(Instruction { text: String::from_utf8_lossy(&text).replace('\t', " "), mnemonic, length, target_distance })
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
