//! The `.cfi_*` directives.

use asmith_core::dwarf::{FrameRule, FrameSections};
use asmith_core::{Error, Result, Value, error, leb128};
use asmith_syntax::Cursor;

use crate::fast_lane::Action;
use crate::parser::Parser;

const OMITTED: u8 = 0xff;
const WINDOW_SAVE: u8 = 0x2d;

/// For suggestions.
pub(super) const NAMES: &[&str] = &[
    "cfi_startproc",
    "cfi_endproc",
    "cfi_sections",
    "cfi_def_cfa",
    "cfi_def_cfa_register",
    "cfi_def_cfa_offset",
    "cfi_adjust_cfa_offset",
    "cfi_offset",
    "cfi_rel_offset",
    "cfi_val_offset",
    "cfi_register",
    "cfi_restore",
    "cfi_undefined",
    "cfi_same_value",
    "cfi_remember_state",
    "cfi_restore_state",
    "cfi_return_column",
    "cfi_signal_frame",
    "cfi_window_save",
    "cfi_escape",
    "cfi_personality",
    "cfi_lsda",
    "cfi_val_encoded_addr",
    "cfi_label",
];

impl Parser {
    /// `name` is what follows `.cfi_`. `None` if that is not a directive on every target.
    pub(super) fn cfi_directive(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Option<Result<()>> {
        Some(match name {
            b"def_cfa_offset" => self.offset_rule(args, FrameRule::CfaOffset),
            b"adjust_cfa_offset" => self.offset_rule(args, FrameRule::AdjustCfaOffset),
            b"offset" => self.register_offset_rule(args, |register, offset| FrameRule::Offset { register, offset }),
            b"rel_offset" => {
                self.register_offset_rule(args, |register, offset| FrameRule::RelativeOffset { register, offset })
            }
            b"val_offset" => {
                self.register_offset_rule(args, |register, offset| FrameRule::ValueOffset { register, offset })
            }
            b"def_cfa" => self.register_offset_rule(args, |register, offset| FrameRule::DefineCfa { register, offset }),
            b"def_cfa_register" => self.register_rules(args, FrameRule::CfaRegister),
            b"restore" => self.register_rules(args, FrameRule::Restore),
            b"undefined" => self.register_rules(args, FrameRule::Undefined),
            b"same_value" => self.register_rules(args, FrameRule::SameValue),
            b"register" => self.register_pair(args),
            b"remember_state" => self.only_rule(FrameRule::RememberState),
            b"restore_state" => self.only_rule(FrameRule::RestoreState),
            b"window_save" => self.out.frame_rule(FrameRule::Opcode(WINDOW_SAVE)),
            b"startproc" => self.out.start_frame(args.eat_word("simple")),
            b"endproc" => self.out.end_frame(),
            b"sections" => self.frame_sections(args),
            b"return_column" => self.frame_register(args).and_then(|register| self.out.frame_return_column(register)),
            b"signal_frame" => self.out.frame_is_signal(),
            b"personality" => self.encoded_value(args).and_then(|routine| self.out.frame_personality(routine)),
            b"lsda" => self.encoded_value(args).and_then(|area| self.out.frame_lsda(area)),
            b"escape" => self.for_one_or_more(args, Self::escaped_value),
            b"val_encoded_addr" => self.address_value(args),
            b"label" => self.symbol_operand(args).and_then(|label| self.out.frame_label(label)),
            _ => return None,
        })
    }

    fn frame_register(&mut self, args: &mut Cursor<'_>) -> Result<u32> {
        let start = *args;
        let brackets = std::iter::from_fn(|| args.eat(b'(').then_some(())).count();
        if !args.skip_blanks().is_ascii_digit()
            && let Some(register) = self.isa.dwarf_register(args)
            && (0..brackets).all(|_| args.eat(b')'))
        {
            return Ok(register);
        }
        *args = start;
        let value = self.out.expression(args)?;
        let number = match self.out.as_register(value) {
            Some(register) => self.isa.dwarf_number(register).map(i64::from),
            None => self.out.try_constant(value),
        };
        let number = number.and_then(|number| u32::try_from(number).ok());
        number.ok_or_else(|| Error::new("bad register expression").at(args.span_from(start.position())))
    }

    fn offset_rule(&mut self, args: &mut Cursor<'_>, rule: fn(i64) -> FrameRule) -> Result<()> {
        let offset = self.out.constant_expression(args)?;
        self.only_rule(rule(offset))
    }

    fn register_offset_rule(&mut self, args: &mut Cursor<'_>, rule: fn(u32, i64) -> FrameRule) -> Result<()> {
        let register = self.frame_register(args)?;
        args.expect(b',')?;
        let offset = self.out.constant_expression(args)?;
        self.only_rule(rule(register, offset))
    }

    fn register_rules(&mut self, args: &mut Cursor<'_>, rule: fn(u32) -> FrameRule) -> Result<()> {
        let first = self.frame_register(args)?;
        self.only_rule(rule(first))?;
        while args.eat(b',') {
            let register = self.frame_register(args)?;
            self.out.frame_rule(rule(register))?;
            self.cache.hint.action = Action::Nothing;
        }
        Ok(())
    }

    /// Adds the one rule that a directive gives.
    fn only_rule(&mut self, rule: FrameRule) -> Result<()> {
        if self.out.is_statement_plain() {
            self.cache.hint.action = Action::Frame(rule);
        }
        self.out.frame_rule(rule)
    }

    fn register_pair(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let register = self.frame_register(args)?;
        args.expect(b',')?;
        let saved_in = self.frame_register(args)?;
        self.out.frame_rule(FrameRule::Register { register, saved_in })
    }

    fn frame_sections(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let mut sections = FrameSections { eh_frame: false, debug_frame: false, sframe: false };
        let has_sframe =
            self.out.format_kind() == asmith_core::FormatKind::Elf && self.out.dialect().frame.sframe.is_some();
        self.for_each(args, |_, args| {
            let start = *args;
            match args.word() {
                b".eh_frame" => sections.eh_frame = true,
                b".debug_frame" => sections.debug_frame = true,
                b".sframe" if has_sframe => sections.sframe = true,
                b".sframe" => return Err(Error::new(".sframe is not supported for this target").at(start.next_span())),
                _ => return Err(start.expected(&"`.eh_frame', `.debug_frame' or `.sframe'")),
            }
            Ok(())
        })?;
        self.out.set_frame_sections(sections);
        Ok(())
    }

    /// `encoding, value`, or the encoding that says there is none.
    fn encoded_value(&mut self, args: &mut Cursor<'_>) -> Result<Option<(u8, Value)>> {
        let encoding = self.out.constant_expression(args)?;
        let encoding =
            u8::try_from(encoding).map_err(|_| error!("invalid or unsupported pointer encoding {encoding:#x}"))?;
        if encoding == OMITTED {
            return Ok(None);
        }
        args.expect(b',')?;
        let value = self.out.expression(args)?;
        if value.sub.is_some() {
            return Err(Error::new("expected a symbol or a number after the encoding"));
        }
        Ok(Some((encoding, value)))
    }

    fn address_value(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let register = self.frame_register(args)?;
        args.expect(b',')?;
        let (encoding, value) =
            self.encoded_value(args)?.ok_or_else(|| Error::new("an address cannot be omitted here"))?;
        self.out.frame_address_value(register, encoding, value)
    }

    /// A byte, or a wider value in the form `data2(...)` or `uleb128(...)`.
    fn escaped_value(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let mut ahead = *args;
        let (form, is_call) = (ahead.word(), ahead.skip_blanks() == b'(');
        let encoding = match form {
            b"sleb128" | b"uleb128" if is_call => {
                *args = ahead;
                let number = self.out.constant_expression(args)?;
                let mut bytes = Vec::new();
                if form[0] == b's' {
                    leb128::push_signed(&mut bytes, number)
                } else {
                    leb128::push_unsigned(&mut bytes, number as u64)
                }
                return self.out.frame_escape(&bytes);
            }
            b"addr" if is_call => 0,
            b"data2" if is_call => 2,
            b"data4" if is_call => 3,
            b"data8" if is_call => 4,
            _ => OMITTED,
        };
        if encoding != OMITTED {
            *args = ahead;
        }
        match self.out.expression(args)? {
            value @ Value { offset: -128..=255, .. } if encoding == OMITTED && value.as_constant().is_some() => {
                self.out.frame_escape(&[value.offset as u8])
            }
            value => self.out.frame_value(encoding, value),
        }
    }
}
