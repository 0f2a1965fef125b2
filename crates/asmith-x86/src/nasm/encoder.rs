//! From a statement to its bytes: chooses a row as NASM would, and puts the prefixes in NASM's order.

use asmith_core::{Error, Result, SymbolId, Value, error};

use super::address::place_registers;
use super::names::{Encoding, Prefixes};
use super::{Instruction, Memory, Name, Number, Operand, OperandKind, Use, branch};
use crate::context::Context;
use crate::encode::address::SEGMENT_PREFIXES;
use crate::encode::code::Code;
use crate::encode::prefix::{ADDRESS_SIZE, OPERAND_SIZE, WAIT};
use crate::encode::{self, REX, REX_W, VEX2};
use crate::relocate::field::Field;
use crate::request::{Address, Argument, Mode, Request, Syntax};
use crate::table::Mnemonic;
use crate::table::cpu::Cpu;
use crate::table::register::{Bank, Register};
use crate::table::row::{Constraint, Range, Role, Row, Space, need, traits};

/// What `-O` allows to be made shorter than the source spells it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Optimization {
    /// `-O0`: only conditional jumps.
    Nothing,
    /// `-O1`
    Immediates,
    /// `-Ox`
    #[default]
    All,
}

/// A field that waits for the value of an operand.
#[derive(Clone, Copy, Debug)]
pub struct Hole {
    pub offset: u8,
    pub size: u8,
    pub usage: Use,
    /// Which of the operands that are not registers, counted from the destination.
    pub operand: u8,
}

/// A warning, with the name of its class.
pub type Notice = (&'static str, Error);

#[derive(Debug, Default)]
pub struct Encoded {
    pub bytes: Vec<u8>,
    pub holes: Vec<Hole>,
    pub notices: Vec<Notice>,
    /// For a jump whose distance decides its size: the short size and the near one.
    pub jump_sizes: Option<[u8; 2]>,
}

/// The settings that NASM's directives change, and the last instruction's bytes.
#[derive(Debug)]
pub struct Encoder {
    pub(super) context: Context,
    pub(super) optimization: Optimization,
    /// `default rel`
    pub is_relative_by_default: bool,
    /// `default bnd`
    pub is_bound_by_default: bool,
    /// `cpu latevex`
    pub(super) prefers_vex: bool,
    code: Code,
    pub encoded: Encoded,
}

/// Stands for the value of an operand in the usual encoder, which leaves a fixup that tells which one.
fn placeholder(operand: usize) -> Value {
    Value::symbol(SymbolId::from_index(operand + 1))
}

pub(super) fn sign_extended(number: i64, size: u8) -> i64 {
    let unused = 64 - 8 * u32::from(size.clamp(1, 8));
    number << unused >> unused
}

/// NASM has no APX, with which a slip such as `sete eax` would become an instruction that few processors run.
fn newest_cpu() -> Cpu {
    let mut cpu = Cpu::by_default();
    cpu.switch(b"noapx_f").and(cpu.switch(b"mpx")).expect("the table has these features");
    cpu
}

fn overflow(what: &str) -> Notice {
    ("number-overflow", error!("{what} exceeds bounds"))
}

impl Encoder {
    pub fn new(mode: Mode, optimization: Optimization) -> Self {
        let context = Context { syntax: Syntax::Intel, ..Context::new(mode, newest_cpu()) };
        let (code, encoded) = Default::default();
        Self {
            context,
            optimization,
            is_relative_by_default: false,
            is_bound_by_default: false,
            prefers_vex: false,
            code,
            encoded,
        }
    }

    pub fn mode(&self) -> Mode {
        self.context.mode
    }

    pub fn set_mode(&mut self, mode: Mode) {
        self.context.set_mode(mode, false);
    }

    /// Takes a word of the `cpu` directive, in lower case. Only the levels up to the 486 rule instructions out.
    pub fn set_cpu(&mut self, word: &str) -> Result<()> {
        match word {
            "8086" | "186" | "286" | "386" | "486" => {
                self.context.cpu = Cpu::named(format!("i{word}").as_bytes())?;
                self.context.cpu.switch(b"387")?;
            }
            "586" | "pentium" | "pentiummmx" | "686" | "ppro" | "pentiumpro" | "p6" | "p2" | "pentiumii" | "p3"
            | "katmai" | "p4" | "willamette" | "prescott" | "x64" | "x86-64" | "ia64" | "ia-64" | "itanium"
            | "itanic" | "merced" | "nehalem" | "westmere" | "sandybridge" | "ivybridge" | "any" | "all"
            | "default" => {
                (self.context.cpu, self.prefers_vex) = (newest_cpu(), false);
            }
            "latevex" | "noevex" => self.prefers_vex = true,
            "nolatevex" | "evex" => self.prefers_vex = false,
            "vex" => {}
            _ => return Err(error!("unknown CPU type or flag `{word}'")),
        }
        self.context.refresh_registers();
        Ok(())
    }

    /// Fills [`encoded`](Self::encoded) for a statement at `offset` in its section. Without a name it is only prefixes.
    pub fn encode(&mut self, name: Option<Name>, instruction: &mut Instruction, offset: i64) -> Result<()> {
        self.encoded.bytes.clear();
        self.encoded.holes.clear();
        self.encoded.jump_sizes = None;
        let Some(name) = name else {
            self.write_prefixes(instruction.prefixes)?;
            self.encoded.bytes.extend((instruction.prefixes.operand == Some(8)).then_some(REX | REX_W));
            return Ok(());
        };

        if name.0.is_branch()
            && !instruction.is_pointer
            && let Some(&Operand { kind: OperandKind::Immediate(target), reach, .. }) = instruction.operands.first()
        {
            let row = branch::direct_row(name, self.context.mode).filter(|_| reach != Some(super::Reach::Far));
            let row = row.ok_or_else(|| error!("`{}' cannot go to this target in this mode", name.0.name()))?;
            return self.branch(row, instruction, target, offset);
        }
        self.check_operands(name, instruction)?;
        let mnemonic = self.rewrite(name, instruction);
        let mut prefixes = instruction.prefixes;
        let request = self.request(mnemonic, instruction, &mut prefixes)?;
        let (row, mut request) = self.choose(mnemonic, request, instruction)?;
        self.fill_in(row, &mut request, instruction);
        self.write(row, &request, instruction, prefixes)
    }

    /// The request by which the row is chosen. Each immediate is a number that selects the size that NASM would.
    fn request(&mut self, mnemonic: Mnemonic, instruction: &Instruction, prefixes: &mut Prefixes) -> Result<Request> {
        let mut request = Request::default();
        let mut values = instruction.operands.iter().filter(|operand| operand.register().is_none()).count();
        for operand in instruction.operands.iter().rev() {
            values -= usize::from(operand.register().is_none());
            let argument = match &operand.kind {
                OperandKind::Register(register) => {
                    if operand.size != 0 && register.bank.is_general() && operand.size != register.bank.general_size() {
                        self.encoded
                            .notices
                            .push(("regsize", Error::new("invalid register size specification ignored")));
                    }
                    Argument::Register(crate::parse::existing(*register, &self.context)?)
                }
                OperandKind::Immediate(number) => {
                    Argument::Immediate(self.selector(operand, *number, values, &mut request))
                }
                OperandKind::Memory(memory) => {
                    request.needs |= if mnemonic.is_branch() { need::INDIRECT } else { 0 };
                    Argument::Memory(Address {
                        size: operand.size,
                        ..self.address(memory, values, prefixes, &mut request)?
                    })
                }
            };
            request.push(argument);
        }
        let flag = |condition: bool, need: u32| if condition { need } else { 0 };
        (request.mask, request.broadcast) = (instruction.mask, instruction.broadcast);
        request.has_unsized_memory &= instruction.broadcast == 0;
        request.rounding = instruction.rounding.flatten().unwrap_or(0);
        request.wants_long_vex = prefixes.encoding == Some(Encoding::Vex3);
        request.needs |= flag(instruction.mask != 0, need::MASK)
            | flag(instruction.is_zeroing, need::ZEROING)
            | flag(instruction.broadcast != 0, need::BROADCAST)
            | instruction.rounding.map_or(0, |mode| if mode.is_some() { need::ROUNDING } else { need::SAE })
            // The processor heeds `xrelease` only on a store with ModRM.
            | flag(prefixes.elides_lock && matches!(request.arguments().last(), Some(Argument::Memory(_))), need::MODRM)
            // NASM does not swap two registers for the sake of a shorter VEX prefix.
            | flag(mnemonic.name().starts_with('v'), need::LOAD)
            | match prefixes.encoding {
                None => 0,
                Some(Encoding::Rex) => need::REX,
                Some(Encoding::Evex) => need::EVEX,
                Some(Encoding::Vex | Encoding::Vex2 | Encoding::Vex3) => need::VEX,
            };
        if prefixes.address.is_some_and(|size| size != self.context.mode.address_size()) {
            request.prefixes.address = ADDRESS_SIZE;
        }
        if prefixes.operand == Some(8) {
            request.prefixes.rex = REX | REX_W;
        }
        Ok(request)
    }

    fn selector(&self, operand: &Operand, number: Number, position: usize, request: &mut Request) -> Value {
        let is_as_written = operand.is_strict || self.optimization == Optimization::Nothing;
        if is_as_written && operand.size != 1 {
            request.needs |= need::WIDE_IMMEDIATE;
        }
        match number {
            // Any byte but 1, which would select a shift without an immediate.
            _ if operand.size == 1 => Value::constant(2),
            // The table gives `int 3` the one byte of `int3`.
            Number::Known(3) => Value::constant(2),
            Number::Known(1) | Number::Unknown if operand.is_strict => Value::constant(2),
            Number::Known(number) => Value::constant(number),
            Number::Unknown => Value::constant(1),
            Number::Here(_) | Number::Elsewhere => placeholder(position),
        }
    }

    fn address(
        &mut self,
        memory: &Memory,
        position: usize,
        prefixes: &mut Prefixes,
        request: &mut Request,
    ) -> Result<Address> {
        let mode = self.context.mode;
        let mut address = place_registers(memory)?;
        for register in address.base.into_iter().chain(address.index) {
            crate::parse::existing(register, &self.context)?;
        }
        if let Some(segment) = memory.segment {
            prefixes.add(super::Prefix::Segment(segment))?;
        }
        let is_thread_segment = SEGMENT_PREFIXES[4..].contains(&prefixes.segment) && memory.segment.is_some();
        let is_offset = memory.displacement_size == 8 || mode == Mode::Bits64 && prefixes.address == Some(4);
        let wants_relative = memory.is_relative.unwrap_or(self.is_relative_by_default && !is_thread_segment);
        if address.has_registers() {
            request.displacement_size = memory.displacement_size.min(4);
        } else if mode != Mode::Bits64 {
            prefixes.address = prefixes.address.or(Some(memory.displacement_size).filter(|size| matches!(size, 2 | 4)));
        } else if wants_relative && matches!(memory.displacement, Number::Here(_) | Number::Elsewhere) {
            address.base = Some(Register::new(Bank::Pointer, u8::from(prefixes.address == Some(4))));
        } else if is_offset {
            request.displacement_size = if memory.displacement_size == 8 { 4 } else { 0 };
        } else {
            request.needs |= need::MODRM;
            if wants_relative && memory.displacement != Number::Unknown {
                self.encoded.notices.push(("ea-absolute", Error::new("absolute address can not be RIP-relative")));
            }
        }
        let width = address.base.or(address.index).map_or(0, encode::address::width);
        let size = if width == 0 { prefixes.address.unwrap_or(mode.address_size()) } else { width };
        address.displacement = match memory.displacement {
            Number::Known(number) if is_offset && size == 8 => Value::constant(number),
            Number::Known(number) => {
                let field = if request.displacement_size == 1 { 1 } else { size.clamp(2, 4) };
                let kept = sign_extended(number, field);
                if kept != number && (size == 8 || field == 1 || number.unsigned_abs() >> (8 * field) != 0) {
                    self.encoded.notices.push(overflow("the displacement"));
                }
                Value::constant(kept)
            }
            // The field is left empty, and is given its operand afterwards.
            _ if request.displacement_size == 1 => Value::constant(0),
            _ => placeholder(position),
        };
        Ok(address)
    }

    /// Puts the true immediates in place of those that chose the row.
    fn fill_in(&mut self, row: &Row, request: &mut Request, instruction: &Instruction) {
        let values = instruction.operands.iter().filter(|operand| operand.register().is_none());
        let mut numbers = values.enumerate().filter_map(|(position, operand)| match operand.kind {
            OperandKind::Immediate(number) => Some((position, number)),
            _ => None,
        });
        for (place, slot) in row.slots(request.count()).iter().enumerate().rev() {
            let Argument::Immediate(value) = request.argument_mut(place) else { continue };
            let (Some((position, number)), Constraint::Number(range)) = (numbers.next(), slot.constraint) else {
                continue;
            };
            let Number::Known(number) = number else {
                *value = placeholder(position);
                continue;
            };
            let kept = if range == Range::Nibble { number & 0xf } else { sign_extended(number, range.size()) };
            let is_extended = matches!(range, Range::Signed8 | Range::Signed32) && row.size > range.size();
            let size = if is_extended { row.size } else { range.size() };
            if size < 8 && (number >> (8 * size) != 0 && number >> (8 * size) != -1)
                || is_extended && sign_extended(number, size) != kept
            {
                self.encoded.notices.push(overflow("the immediate"));
            }
            *value = Value::constant(kept);
        }
    }

    pub(super) fn write_prefixes(&mut self, prefixes: Prefixes) -> Result<()> {
        let mode = self.context.mode;
        let is_valid = match mode {
            Mode::Bits64 => prefixes.address != Some(2),
            _ => prefixes.address != Some(8) && prefixes.operand != Some(8),
        };
        if !is_valid {
            return Err(error!("this size prefix is not supported in {}-bit mode", 8 * mode.address_size()));
        }
        let is_resized = prefixes.operand.is_some_and(|size| size != 8 && size != mode.address_size().min(4));
        let bytes = &mut self.encoded.bytes;
        bytes.extend(prefixes.leading_bytes().into_iter().filter(|&byte| byte != 0));
        bytes.extend(is_resized.then_some(OPERAND_SIZE));
        bytes.extend(prefixes.address.is_some_and(|size| size != mode.address_size()).then_some(ADDRESS_SIZE));
        Ok(())
    }

    fn write(&mut self, row: &Row, request: &Request, instruction: &Instruction, mut prefixes: Prefixes) -> Result<()> {
        let mut request = std::borrow::Cow::Borrowed(request);
        if request.prefixes.rex != 0 && row.has(traits::W) && !row.has(traits::EXCHANGE) {
            request.to_mut().prefixes.rex = 0;
        }
        // NASM takes this though it cannot run, and configure scripts find out by it whether there is AVX-512.
        let zeroes_memory =
            request.needs(need::ZEROING) && matches!(request.arguments().last(), Some(Argument::Memory(_)));
        if zeroes_memory {
            request.to_mut().needs &= !need::ZEROING;
        }
        self.code.clear();
        encode::encode(row, &request, &self.context, &mut self.code)?;
        if prefixes.has_lock && !(row.has(traits::LOCK) && request.memory().is_some()) {
            self.encoded.notices.push(("prefix-lock-error", Error::new("instruction is not lockable")));
        }
        if row.has(traits::BND) && self.is_bound_by_default {
            prefixes.bound.get_or_insert(true);
        }
        // The usual encoder has put its prefixes in gas's order, so they are taken off and written again.
        let mut skipped = 0;
        let mut takes = |byte: u8, is_expected: bool| {
            let is_there = is_expected && self.code.bytes().get(skipped) == Some(&byte);
            skipped += usize::from(is_there);
            is_there
        };
        prefixes.has_wait |= takes(WAIT, row.has(traits::WAIT));
        if takes(ADDRESS_SIZE, true) {
            prefixes.address = Some(0);
        }
        if takes(OPERAND_SIZE, row.has(self.context.mode.resizing())) {
            prefixes.operand = Some(0);
        }
        if row.has(traits::REP) && self.code.bytes().get(skipped) == Some(&prefixes.repeat) {
            prefixes.repeat = 0;
        }
        if prefixes.encoding == Some(Encoding::Vex2) && self.code.bytes().get(skipped) != Some(&VEX2) {
            return Err(Error::new("instruction not encodable with {vex2} prefix"));
        }
        if prefixes != Prefixes::default() {
            self.write_prefixes(prefixes)?;
        }
        let shift = (self.encoded.bytes.len() as u8).wrapping_sub(skipped as u8);
        self.encoded.bytes.extend_from_slice(&self.code.bytes()[skipped..]);
        if zeroes_memory && let Some(evex) = self.encoded.bytes.iter().position(|&byte| byte == encode::EVEX) {
            self.encoded.bytes[evex + 3] |= 0x80;
            self.encoded.notices.push(("other", Error::new("a store with {z} faults when it runs")));
        }
        let is_load = row.space == Space::Legacy && row.map == 0 && row.opcode == crate::macho::LOAD && row.size == 8;
        for fixup in &self.code.fixups {
            let usage = match fixup.field {
                Field::Relative32 if is_load => Use::Load,
                Field::Relative32 => Use::Distance,
                Field::SignedDword => Use::Signed,
                Field::Dword if row.has(traits::ADDRESS) && self.context.is_64_bit() && prefixes.address.is_none() => {
                    Use::Signed
                }
                _ => Use::Number,
            };
            let operand = fixup.value.add.map_or(0, |symbol| symbol.index() - 1) as u8;
            self.encoded.holes.push(Hole {
                offset: fixup.offset.wrapping_add(shift),
                size: fixup.field.size(),
                usage,
                operand,
            });
        }
        if request.displacement_size == 1 {
            self.note_byte_displacement(row, &request, instruction);
        }
        Ok(())
    }

    /// The usual encoder gives an address four bytes, so one in `[byte ...]` has been encoded as 0.
    fn note_byte_displacement(&mut self, row: &Row, request: &Request, instruction: &Instruction) {
        let is_waiting = |operand: &Operand| matches!(operand.kind, OperandKind::Memory(Memory { displacement, .. }) if !matches!(displacement, Number::Known(_)));
        let Some(operand) =
            instruction.operands.iter().filter(|operand| operand.register().is_none()).position(is_waiting)
        else {
            return;
        };
        let size_of = |slot: &crate::table::row::Slot| match (slot.role, slot.constraint) {
            (_, Constraint::Number(range)) if range != Range::Nibble => range.size(),
            (Role::Selector, _) => 1,
            _ => 0,
        };
        let after =
            row.slots(request.count()).iter().map(size_of).sum::<u8>() + u8::from(row.has(traits::OPCODE_SUFFIX));
        let offset = self.encoded.bytes.len() as u8 - after - 1;
        self.encoded.holes.push(Hole { offset, size: 1, usage: Use::Signed, operand: operand as u8 });
    }
}
