//! Chooses the row for a statement, and tries the freedoms that NASM allows if none fits as it is.

use asmith_core::{Error, Result, Value};

use super::encoder::{Encoder, sign_extended};
use super::{Instruction, Operand, OperandKind};
use crate::request::{Address, Argument, Request, Syntax};
use crate::select::{explain, select};
use crate::table::Mnemonic;
use crate::table::row::{Row, need};

impl Encoder {
    /// The row, and the request that fits it.
    pub(super) fn choose(
        &self,
        mnemonic: Mnemonic,
        request: Request,
        instruction: &Instruction,
    ) -> Result<(&'static Row, Request)> {
        let mnemonic = self.sized(mnemonic, &request, instruction);
        let request = Self::with_implied_size(request, instruction);
        let find = |request: &Request| {
            let as_vex = || select(mnemonic, &Request::needing(request, need::VEX), &self.context);
            let found = self.prefers_vex.then(as_vex).flatten().or_else(|| select(mnemonic, request, &self.context));
            found.filter(|&(_, is_guess)| !is_guess || request.memory().is_none()).map(|(row, _)| row)
        };
        if let Some(row) = find(&request) {
            return Ok(self.narrowed(mnemonic, super::rewrite::preferred_twin(row, &request), request));
        }
        let mut variants = vec![request.clone()];
        for change in [Self::without_first_source, Self::with_small_numbers, Self::without_memory_size] {
            let changed: Vec<_> = variants.iter().flat_map(|variant| change(mnemonic, variant)).collect();
            for variant in changed {
                match find(&variant) {
                    Some(row) => return Ok((super::rewrite::preferred_twin(row, &variant), variant)),
                    None => variants.push(variant),
                }
            }
        }
        let has_size = |size| find(&Self::with_memory_size(&request, size)).is_some();
        if request.has_unsized_memory && [1, 2, 4, 8, 16].into_iter().any(has_size) {
            return Err(
                Error::new("operation size not specified").with_help("write byte, word, dword or qword before it")
            );
        }
        Err(explain::mismatch(mnemonic, &request, &self.context, None))
    }

    /// `push word 1` and `jmp dword 8:start` get their operand size from the immediate.
    fn sized(&self, mnemonic: Mnemonic, request: &Request, instruction: &Instruction) -> Mnemonic {
        let are_numbers = request.arguments().iter().all(|argument| matches!(argument, Argument::Immediate(_)));
        let size = instruction.operands.iter().map(|operand| operand.size).max().unwrap_or(0);
        if !are_numbers || size < 2 || !(instruction.is_pointer || mnemonic.name() == "push") {
            return mnemonic;
        }
        let size = if size == 4 && self.context.is_64_bit() { 8 } else { size };
        let mnemonic = match mnemonic.name() {
            "jmp" => super::rewrite::named("ljmp"),
            "call" => super::rewrite::named("lcall"),
            _ => mnemonic,
        };
        mnemonic.with_size(size, Syntax::Intel).unwrap_or(mnemonic)
    }

    /// `mov [rdi], word 5` gets the size of its destination from the immediate.
    fn with_implied_size(request: Request, instruction: &Instruction) -> Request {
        match instruction.operands[..] {
            [
                Operand { kind: OperandKind::Memory(_), size: 0, .. },
                Operand { kind: OperandKind::Immediate(_), size: size @ 1.., .. },
            ] => Self::with_memory_size(&request, size),
            _ => request,
        }
    }

    fn with_memory_size(request: &Request, size: u8) -> Request {
        request.with_arguments(request.arguments().iter().map(|&argument| match argument {
            Argument::Memory(address) => Argument::Memory(Address { size, ..address }),
            other => other,
        }))
    }

    /// The destination of a vector instruction may stand for its first source too.
    fn without_first_source(mnemonic: Mnemonic, request: &Request) -> Vec<Request> {
        let destination = request.arguments().last().filter(|last| matches!(last, Argument::Register(_)));
        let destination =
            destination.filter(|_| mnemonic.name().starts_with('v') && request.count() > 1 && !request.is_full());
        let repeated = |&destination| request.with_arguments(request.arguments().iter().copied().chain([destination]));
        destination.map(repeated).into_iter().collect()
    }

    /// A number that is too large for every form is cut to fit, with a warning.
    fn with_small_numbers(_: Mnemonic, request: &Request) -> Vec<Request> {
        let with = |number| {
            let mut request = request.with_arguments(request.arguments().iter().map(|&argument| match argument {
                Argument::Immediate(_) => Argument::Immediate(Value::constant(number)),
                other => other,
            }));
            request.needs &= !need::WIDE_IMMEDIATE;
            request
        };
        match request.arguments().iter().find(|argument| matches!(argument, Argument::Immediate(_))) {
            // What is left of `0xfffffff0` in a 64-bit operation fits a byte.
            Some(Argument::Immediate(value))
                if !request.needs(need::WIDE_IMMEDIATE)
                    && value.as_constant().is_some_and(|number| i8::try_from(sign_extended(number, 4)).is_ok()) =>
            {
                vec![with(2)]
            }
            Some(_) => [0x7fff_ffff, 0x7fff, 2].map(with).into(),
            None => Vec::new(),
        }
    }

    /// NASM and gas disagree on the size of some operands that can have only one.
    fn without_memory_size(mnemonic: Mnemonic, request: &Request) -> Vec<Request> {
        request
            .memory()
            .filter(|address| super::rewrite::is_other_memory_size(mnemonic, address.size))
            .map(|_| Self::with_memory_size(request, 0))
            .into_iter()
            .collect()
    }

    /// A number is cut to the operand size before a byte is tried for it.
    fn narrowed(&self, mnemonic: Mnemonic, row: &'static Row, mut request: Request) -> (&'static Row, Request) {
        if let Some(&Argument::Immediate(value)) = request.arguments().first()
            && let Some(number) =
                value.as_constant().filter(|&number| row.size > 1 && sign_extended(number, row.size) != number)
        {
            *request.argument_mut(0) = Argument::Immediate(Value::constant(sign_extended(number, row.size)));
            return (select(mnemonic, &request, &self.context).map_or(row, |(row, _)| row), request);
        }
        (row, request)
    }
}

impl Request {
    fn needing(&self, need: u32) -> Self {
        let mut request = self.clone();
        request.needs |= need;
        request
    }
}
