//! The machine that trials run on: its ABI, and code that loads all of its registers from memory and stores them back.
//!
//! All of a trial's state is in one array, `arena`: the registers, the stack, and the variables in memory.

use asmith::inline::Register;
use asmith::{Architecture, Target};

use crate::Result;

/// Offsets into the arena. A general register has 8 bytes there, and one for floats has 16.
const FLOATS: usize = 256;
/// Where x86 stores the state of the x87 unit. Its tag word is 8 bytes in.
pub const X87_STATE: usize = 1024;
pub const STACK: usize = 6144;
/// Which way the statement was left. No frame reaches here once it is gone.
const EXIT: usize = STACK - 256;
const ARENA_SIZE: usize = 20480;

pub struct Platform {
    pub target: Target,
    pub word: usize,
    pub red_zone: usize,
    pub stack_pointer: Register,
    /// Those that a variable may live in.
    pub general: Vec<Register>,
    pub floats: Vec<Register>,
    pub callee_saved: Vec<Register>,
}

impl Platform {
    pub fn of(target: Target) -> Result<Self> {
        let numbered = |prefix: &str, numbers: std::ops::Range<u8>| -> String {
            numbers.map(|number| format!(" {prefix}{number} ")).collect()
        };
        let legacy = "eax ecx edx ebx ebp esi edi";
        let (general, floats, callee_saved) = match target.architecture() {
            Architecture::X86_64 => {
                (numbered("r", 8..16) + legacy, numbered("xmm", 0..16), numbered("r", 12..16) + "rbx rbp")
            }
            Architecture::I686 => (legacy.to_owned(), numbered("xmm", 0..8), "ebx ebp esi edi".to_owned()),
            Architecture::AArch64 => {
                (numbered("x", 0..31), numbered("v", 0..32), numbered("x", 19..31) + &numbered("v", 8..16))
            }
            Architecture::RiscV64 => (
                numbered("x", 5..32) + "ra",
                numbered("f", 0..32),
                numbered("s", 0..12) + &numbered("fs", 0..12) + "ra",
            ),
            _ => return Err(format!("there is no harness for {target}").into()),
        };
        let registers = |names: &str| -> Vec<Register> {
            names.split_whitespace().filter_map(|name| Register::named(target.architecture(), name)).collect()
        };
        Ok(Self {
            target,
            word: if target.architecture() == Architecture::I686 { 4 } else { 8 },
            red_zone: if target.architecture() == Architecture::X86_64 { 128 } else { 0 },
            stack_pointer: registers("sp")[0],
            general: registers(&general),
            floats: registers(&floats),
            callee_saved: registers(&callee_saved),
        })
    }

    /// No trial may change the arena from `PROTECTED` on, but for its outputs.
    pub fn layout_in_c(&self) -> String {
        format!("enum {{ EXIT = {EXIT}, PROTECTED = {}, ARENA_SIZE = {ARENA_SIZE} }};\n", STACK - self.red_zone)
    }

    pub fn is_x86(&self) -> bool {
        matches!(self.target.architecture(), Architecture::X86_64 | Architecture::I686)
    }

    pub fn is_riscv(&self) -> bool {
        self.target.architecture() == Architecture::RiscV64
    }

    /// Where a register is in the arena.
    pub fn offset_of(&self, register: Register) -> usize {
        let number = usize::from(register.number());
        if self.floats.contains(&register) { FLOATS + 16 * number } else { 8 * number }
    }

    /// One line for each register but the stack pointer and `except`, from `{name}` and `{at}` in a pattern.
    fn for_each(&self, general: &str, float: &str, except: &str) -> String {
        let patterns = self.general.iter().map(|one| (one, general)).chain(self.floats.iter().map(|one| (one, float)));
        let lines = patterns.filter(|(register, _)| register.to_string() != except).map(|(&register, pattern)| {
            let name = match self.target.architecture() {
                Architecture::I686 => register.to_string().replace('r', "e"),
                Architecture::AArch64 => register.to_string().replace('v', "q"),
                _ => register.to_string(),
            };
            pattern.replace("{name}", &name).replace("{at}", &self.offset_of(register).to_string()) + "\n"
        });
        lines.collect()
    }

    /// Defines the macros `enter`, which starts a trial's function, and `leave N`, which ends it by the exit N.
    /// Leaving goes to the C function `back`, on the arena's stack.
    pub fn harness(&self) -> String {
        let (sp, below, far_below) = (self.offset_of(self.stack_pointer), STACK - EXIT, STACK - 512);
        let [enter, load, leave, store] = match self.target.architecture() {
            Architecture::AArch64 => [
                "bl load; adrp x30, arena+240; ldr x30, [x30, :lo12:arena+240]".to_owned(),
                format!(
                    "adrp x0, arena; add x0, x0, :lo12:arena; ldr x1, [x0, {sp}]; mov sp, x1\n{}ldr x0, [x0]; ret",
                    self.for_each("ldr {name}, [x0, {at}]", "ldr {name}, [x0, {at}]", "x0").replace("ldr x30", "//"),
                ),
                format!("stur x0, [sp, -16]; mov x0, \\exit; stur x0, [sp, -{below}]; b store"),
                format!(
                    "adrp x0, arena; add x0, x0, :lo12:arena\n{}mov x1, sp; str x1, [x0, {sp}]\n\
                     ldur x1, [sp, -16]; str x1, [x0]; mov x1, {far_below}; add sp, x0, x1; b back",
                    self.for_each("str {name}, [x0, {at}]", "str {name}, [x0, {at}]", "x0"),
                ),
            ],
            Architecture::RiscV64 => [
                "call load; ld ra, arena+8".to_owned(),
                format!(
                    "lla t0, arena; ld sp, {sp}(t0)\n{}ld t0, 40(t0); ret",
                    self.for_each("ld {name}, {at}(t0)", "fld {name}, {at}(t0)", "t0").replace("ld ra", "#"),
                ),
                format!("sd t0, -16(sp); li t0, \\exit; sd t0, -{below}(sp); jump store, t0"),
                format!(
                    "lla t0, arena\n{}sd sp, {sp}(t0); ld t1, -16(sp); sd t1, 40(t0); lla sp, arena+{far_below}; tail back",
                    self.for_each("sd {name}, {at}(t0)", "fsd {name}, {at}(t0)", "t0"),
                ),
            ],
            _ => {
                let stack = if self.word == 8 { "%rsp" } else { "%esp" };
                [
                    format!("call load; mov arena+{sp}, {stack}"),
                    self.for_each("mov arena+{at}, %{name}", "movups arena+{at}, %{name}", "") + "ret",
                    format!("movl $\\exit, arena+{EXIT}; jmp store"),
                    format!(
                        "{}mov {stack}, arena+{sp}; fnstenv arena+{X87_STATE}; fninit\n\
                         mov $arena+{far_below}, {stack}; call back",
                        self.for_each("mov %{name}, arena+{at}", "movups %{name}, arena+{at}", ""),
                    ),
                ]
            }
        };
        format!(
            ".macro enter\n{enter}\n.endm\n.macro leave exit\n{leave}\n.endm\nload: {load}\nstore: {store}\n\
             .section .note.GNU-stack"
        )
    }
}
