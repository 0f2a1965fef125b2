//! Call frame information and line records.

use asmith_core::dwarf::{FrameRule, LineFlags, SourceFile, View};
use asmith_core::error;
use asmith_syntax::Assembly;
use asmith_syntax::handle::Owner;

use super::symbols::checked_name;
use crate::{Assembler, Error, Value};

/// A step of call frame information. Each does what the `.cfi_*` directive of its name does.
///
/// Registers are DWARF's numbers, which each ISA's `dwarf_number` gives. Offsets are in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cfi<'a> {
    /// A function starts here, with the frame that a call leaves.
    StartProc,
    /// The function ends here.
    EndProc,
    /// The frame address is this register plus this offset.
    DefCfa(u16, i64),
    /// The frame address is counted from this register.
    DefCfaRegister(u16),
    /// The frame address is at this offset from its register.
    DefCfaOffset(i64),
    /// That offset grows by so much.
    AdjustCfaOffset(i64),
    /// This register is saved at this offset from the frame address.
    Offset(u16, i64),
    /// The first register is saved in the second.
    Register(u16, u16),
    /// This register is as it was on entry.
    Restore(u16),
    /// This register cannot be recovered.
    Undefined(u16),
    /// This register has the caller's value.
    SameValue(u16),
    /// Pushes the rules.
    RememberState,
    /// Pops the rules.
    RestoreState,
    /// The frame is a signal handler's.
    SignalFrame,
    /// The personality routine, in this `DW_EH_PE_*` encoding.
    Personality(u8, Value),
    /// The language-specific data area, in this `DW_EH_PE_*` encoding.
    Lsda(u8, Value),
    /// Rules that are encoded already.
    Escape(&'a [u8]),
}

impl Cfi<'_> {
    fn emit(self, owner: Owner, out: &mut Assembly) -> asmith_core::Result<()> {
        let rule = match self {
            Self::StartProc => return out.start_frame(false),
            Self::EndProc => return out.end_frame(),
            Self::SignalFrame => return out.frame_is_signal(),
            Self::Personality(encoding, routine) => {
                return pointer(routine, owner, out)
                    .and_then(|routine| out.frame_personality(Some((encoding, routine))));
            }
            Self::Lsda(encoding, area) => {
                return pointer(area, owner, out).and_then(|area| out.frame_lsda(Some((encoding, area))));
            }
            Self::Escape(bytes) => return out.frame_escape(bytes),
            Self::DefCfa(register, offset) => FrameRule::DefineCfa { register: register.into(), offset },
            Self::DefCfaRegister(register) => FrameRule::CfaRegister(register.into()),
            Self::DefCfaOffset(offset) => FrameRule::CfaOffset(offset),
            Self::AdjustCfaOffset(growth) => FrameRule::AdjustCfaOffset(growth),
            Self::Offset(register, offset) => FrameRule::Offset { register: register.into(), offset },
            Self::Register(register, saved_in) => {
                FrameRule::Register { register: register.into(), saved_in: saved_in.into() }
            }
            Self::Restore(register) => FrameRule::Restore(register.into()),
            Self::Undefined(register) => FrameRule::Undefined(register.into()),
            Self::SameValue(register) => FrameRule::SameValue(register.into()),
            Self::RememberState => FrameRule::RememberState,
            Self::RestoreState => FrameRule::RestoreState,
        };
        out.frame_rule(rule)
    }
}

pub(super) fn pointer(value: Value, owner: Owner, out: &mut Assembly) -> asmith_core::Result<asmith_core::Value> {
    let value = owner.used(value, out)?;
    let is_plain = value.sub.is_none() && value.modifier == asmith_core::Modifier::NONE;
    if is_plain { Ok(value) } else { Err(error!("expected a symbol or a number, with no modifier")) }
}

/// A place in the compiled program's source, for the line table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Line {
    file: u32,
    line: u32,
    column: u32,
    discriminator: u32,
    is_statement: bool,
    ends_prologue: bool,
    begins_epilogue: bool,
}

impl Line {
    /// A line of the file that [`Assembler::file`] gave this number. It starts a statement, in no particular column.
    pub const fn new(file: u32, line: u32) -> Self {
        Self {
            file,
            line,
            column: 0,
            discriminator: 0,
            is_statement: true,
            ends_prologue: false,
            begins_epilogue: false,
        }
    }

    /// Sets the column, from 1.
    pub const fn column(self, column: u32) -> Self {
        Self { column, ..self }
    }

    /// Tells apart blocks that share a line.
    pub const fn discriminator(self, discriminator: u32) -> Self {
        Self { discriminator, ..self }
    }

    /// Says that a debugger should not stop here for this line.
    pub const fn not_statement(self) -> Self {
        Self { is_statement: false, ..self }
    }

    /// Says that a breakpoint on the function belongs here.
    pub const fn prologue_end(self) -> Self {
        Self { ends_prologue: true, ..self }
    }

    /// Says that the function starts to return here.
    pub const fn epilogue_begin(self) -> Self {
        Self { begins_epilogue: true, ..self }
    }
}

impl Assembler {
    /// Adds a step of call frame information at the current position.
    ///
    /// # Errors
    /// If it is out of order, such as a rule before [`Cfi::StartProc`], or an offset cannot be encoded.
    #[track_caller]
    pub fn cfi(&mut self, step: Cfi<'_>) -> Result<(), Error> {
        self.call(|parser, owner| step.emit(owner, &mut parser.out))
    }

    /// Gives a source file a number for [`Line`], as `.file` does. Numbers start at 1; a file 0 asks for DWARF 5.
    ///
    /// # Errors
    /// If another file has the number.
    #[track_caller]
    pub fn file(&mut self, number: u32, path: &str) -> Result<(), Error> {
        self.call(|parser, _| {
            parser.out.source_file(number, &SourceFile { name: checked_name(path)?.to_vec(), ..SourceFile::default() })
        })
    }

    /// Says where the instructions that follow come from, as `.loc` does.
    ///
    /// # Errors
    /// If no file has the line's file number.
    #[track_caller]
    pub fn line(&mut self, line: Line) -> Result<(), Error> {
        self.call(|parser, _| {
            let mut record = parser.out.next_line_record();
            (record.file, record.line) = (line.file, line.line);
            (record.column, record.discriminator) = (line.column, line.discriminator);
            record.flags.set(LineFlags::IS_STATEMENT, line.is_statement);
            record.flags.set(LineFlags::PROLOGUE_END, line.ends_prologue);
            record.flags.set(LineFlags::EPILOGUE_BEGIN, line.begins_epilogue);
            parser.out.line_record(record, View::Unused)
        })
    }
}
