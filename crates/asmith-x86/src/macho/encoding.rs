//! Where LLVM chooses another encoding than gas, said as a change to the request.

use crate::context::Context;
use crate::encode::code::Code;
use crate::encode::{REX, REX_W};
use crate::request::{Argument, Request};
use crate::select::select;
use crate::table::Mnemonic;
use crate::table::register::Bank;
use crate::table::row::{Row, Space, need, traits};

/// The opcodes of map 1 whose sources can change places: for packed floats, then for integers.
const COMMUTING_FLOATS: [u8; 5] = [0x54, 0x56, 0x57, 0x58, 0x59];
const COMMUTING_INTEGERS: [u8; 26] = [
    0x74, 0x75, 0x76, 0xd4, 0xd5, 0xda, 0xdb, 0xdc, 0xdd, 0xde, 0xe0, 0xe3, 0xe4, 0xe5, 0xea, 0xeb, 0xec, 0xed, 0xee,
    0xef, 0xf4, 0xf5, 0xf6, 0xfc, 0xfd, 0xfe,
];

const COMPARE: u8 = 0xc2;
/// `VEX.pp` below this is for packed floats.
const FIRST_SCALAR_PREFIX: u8 = 2;
const EXCHANGES: [u8; 2] = [0x86, 0x87];
/// By map and opcode: moves of segment registers, `sldt`, `str`, `lar` and `lsl`, for which gas leaves REX.W out.
pub(crate) const SELECTOR_OPERATIONS: [(u8, u8); 5] = [(0, 0x8c), (0, 0x8e), (1, 0), (1, 2), (1, 3)];

/// The request that gives LLVM's bytes through `row`, if that is another. It may put a prefix in `code`.
#[inline]
pub(crate) fn as_llvm(row: &Row, request: &Request, code: &mut Code) -> Option<Request> {
    match (row.space, request.arguments()) {
        (Space::Vex, [.., Argument::Register(second), Argument::Register(first), Argument::Register(_)]) => {
            // The two-byte prefix can name a high register as the first source, but not as the second.
            let is_shorter = second.number >= 8 && first.number < 8 && !request.wants_long_vex;
            (is_shorter && commutes(row, request)).then(|| swapped(request, request.count() - 3))
        }
        // Compilers for Windows mark a tail call with `rex64`, which stays a byte of its own.
        (Space::Legacy, _) if request.prefixes.rex != 0 && row.has(traits::BRANCH | traits::INDIRECT) => {
            let mut request = request.clone();
            code.push(std::mem::take(&mut request.prefixes.rex));
            Some(request)
        }
        (Space::Legacy, _) if request.prefixes.repeat != 0 && !row.has(traits::BRANCH | traits::SIMD) => {
            let mut request = request.clone();
            code.push(std::mem::take(&mut request.prefixes.repeat));
            Some(request)
        }
        (Space::Legacy, [Argument::Register(_), Argument::Register(_)])
            if row.map == 0 && EXCHANGES.contains(&row.opcode) =>
        {
            Some(swapped(request, 0))
        }
        (Space::Legacy, _) if SELECTOR_OPERATIONS.contains(&(row.map, row.opcode)) => widened(row, request),
        _ => None,
    }
}

fn commutes(row: &Row, request: &Request) -> bool {
    let is_packed = row.prefix < FIRST_SCALAR_PREFIX;
    let predicate = match request.arguments() {
        [Argument::Immediate(value), ..] => value.as_constant(),
        _ => Some(row.extra.into()),
    };
    row.map == 1
        && match row.opcode {
            // Equal, unordered, and their opposites.
            COMPARE => is_packed && predicate.is_some_and(|predicate| matches!(predicate & 3, 0 | 3)),
            opcode => is_packed && COMMUTING_FLOATS.contains(&opcode) || COMMUTING_INTEGERS.contains(&opcode),
        }
}

/// With the operand at `index` and the next in each other's places.
fn swapped(request: &Request, index: usize) -> Request {
    let order = (0..request.count()).map(|at| if at == index { at + 1 } else { at - usize::from(at == index + 1) });
    request.with_arguments(order.map(|at| request.arguments()[at]))
}

fn widened(row: &Row, request: &Request) -> Option<Request> {
    let general = request.registers().rfind(|register| register.bank.is_general())?;
    let is_plain = !row.has(traits::W) && request.prefixes.rex == 0 && !request.needs(need::REX2 | need::HIGH_GENERAL);
    (general.bank == Bank::Qword && is_plain).then(|| {
        let mut request = request.clone();
        request.prefixes.rex = REX | REX_W;
        request
    })
}

/// LLVM takes a negative number for any immediate of one byte. This is the request without the signs, if it fits a row.
#[cold]
pub(crate) fn with_unsigned_bytes(mnemonic: Mnemonic, request: &Request, context: &Context) -> Option<Request> {
    let unsigned = |&argument: &Argument| match argument {
        Argument::Immediate(value) if matches!(value.as_constant(), Some(-128..0)) => {
            Argument::Immediate(value.plus(256))
        }
        other => other,
    };
    let request = request.with_arguments(request.arguments().iter().map(unsigned));
    select(mnemonic, &request, context).filter(|_| context.follows_llvm()).map(|_| request)
}
