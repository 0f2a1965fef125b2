//! How targets differ in the GNU language, as data.

use asmith_core::{BinaryOp, Modifier};

use crate::{Assembly, Cursor};

/// A target's spelling of the GNU language. Build one from [`Grammar::GAS`] or [`Grammar::DARWIN`].
#[derive(Clone, Debug)]
pub struct Grammar {
    /// What ends a statement within a line.
    pub separator: &'static [u8],
    /// An operator's precedence: the higher binds tighter.
    pub operator_rank: fn(BinaryOp) -> u8,
    pub macros: MacroSyntax,
    /// What `\a` stands for in a string.
    pub bell_escape: u8,
    /// The byte that starts a comment anywhere in a line. `#` at a line's start and `//` always do.
    pub comment: Option<u8>,
    /// Whether `/` at a line's start is a comment.
    pub slash_starts_comment: bool,
    /// Whether an `@` that has no other meaning starts a comment.
    pub at_starts_comment: bool,
    /// Whether there are labels such as `1$`, which last until the next ordinary label.
    pub has_dollar_labels: bool,
    /// Bytes other than those of names before and after which a blank still separates macro arguments.
    pub operand_symbol_bytes: &'static [u8],
    /// Whether `.align` takes a power of two rather than a number of bytes.
    pub align_is_power: bool,
    /// The size of `.word`.
    pub word_size: u8,
    /// Further names of integer directives, with their sizes, such as `("xword", 8)`.
    pub integer_directives: &'static [(&'static str, u8)],
    /// Recognises the `name` of `symbol@name`, in any case.
    pub suffix_modifier: fn(&[u8], &mut Assembly) -> Option<Modifier>,
    /// What to write in place of an `@name` that is not this target's.
    pub modifier_advice: fn(&[u8]) -> Option<String>,
    /// Reads a register where an expression has a `%`, so that symbols can stand for registers.
    /// The number is the ISA's own: see [`asmith_core::Emitter::as_register`].
    pub percent_register: fn(&mut Cursor<'_>) -> Option<u32>,
    /// The fill that asks for the best no-ops, not for itself, when it aligns code.
    pub nop_byte: Option<u8>,
    /// Whether `//` is a comment to the reference too, and not only to asmith.
    pub has_slash_comments: bool,
    /// Whether names may have `@` and `?` in them, as those of Windows do.
    pub has_decorated_names: bool,
    /// The size of an element of `.ds.x`.
    pub extended_float_size: u8,
}

/// How macros take their arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MacroSyntax {
    /// Blanks separate arguments as commas do, and names are in any case.
    Gas,
    /// Only commas separate arguments, case counts, and a macro without parameters has `$0` to `$9` and `$n`.
    Darwin,
}

impl Grammar {
    /// What most of gas's targets share.
    pub const GAS: Self = Self {
        separator: b";",
        operator_rank: gas_rank,
        macros: MacroSyntax::Gas,
        bell_escape: b'a',
        comment: Some(b'#'),
        slash_starts_comment: false,
        at_starts_comment: false,
        has_dollar_labels: false,
        operand_symbol_bytes: b"",
        align_is_power: true,
        word_size: 4,
        integer_directives: &[],
        suffix_modifier: |_, _| None,
        modifier_advice: |_| None,
        percent_register: |_| None,
        nop_byte: None,
        has_slash_comments: false,
        has_decorated_names: false,
        extended_float_size: 12,
    };

    /// What LLVM's targets share, apart from Apple's.
    pub const LLVM: Self = Self { bell_escape: 7, has_slash_comments: true, ..Self::GAS };

    /// What Apple's targets share.
    pub const DARWIN: Self = Self { operator_rank: darwin_rank, macros: MacroSyntax::Darwin, ..Self::LLVM };
}

/// gas's precedence: the higher binds tighter.
pub fn gas_rank(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder | BinaryOp::ShiftLeft | BinaryOp::ShiftRight => 6,
        BinaryOp::Or | BinaryOp::OrNot | BinaryOp::Xor | BinaryOp::And => 5,
        BinaryOp::Add | BinaryOp::Subtract => 4,
        BinaryOp::LogicalAnd => 2,
        BinaryOp::LogicalOr => 1,
        _ => 3,
    }
}

/// The precedence of Apple's assembler, which is nearer to C's.
pub fn darwin_rank(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Remainder => 6,
        BinaryOp::Add | BinaryOp::Subtract => 5,
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight => 4,
        BinaryOp::Or | BinaryOp::OrNot | BinaryOp::Xor | BinaryOp::And => 2,
        BinaryOp::LogicalAnd | BinaryOp::LogicalOr => 1,
        _ => 3,
    }
}
