//! Works out the `.arch` that decoded instructions need.

use std::fmt;
use std::sync::LazyLock;

use crate::Instruction;
use crate::features::Features;
use crate::table::{REQUIREMENTS, Selection, Sort, selections};

/// The table does not say which extension a system register belongs to. These need none.
const USER_REGISTERS: [&str; 9] =
    ["nzcv", "fpcr", "fpsr", "tpidr_el0", "tpidrro_el0", "cntvct_el0", "cntfrq_el0", "ctr_el0", "dczid_el0"];
static FIRST_MAC: LazyLock<Option<Features>> = LazyLock::new(|| Features::select(Sort::Processor, b"apple-m1").ok());

/// The features that some instructions need. It displays as the operand of `.arch`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Needs {
    features: u128,
    /// Whether nothing may be added to what the first Mac with an arm64 processor has.
    is_for_macs: bool,
}

/// The least architecture that has the versions among `features`. No one has those of two profiles.
fn architecture(features: u128) -> Option<(&'static str, &'static Selection)> {
    let versions = selections(Sort::Architecture).fold(0, |all, (_, version)| all | version.own) & features;
    let fitting = selections(Sort::Architecture).filter(|(_, selection)| versions & !selection.features == 0);
    fitting.min_by_key(|&(name, selection)| (name.ends_with("-r"), selection.features.count_ones()))
}

/// Whether Apple's assembler takes the instruction without an `.arch`.
fn suits_first_mac(instruction: &Instruction) -> bool {
    match instruction.mnemonic() {
        _ if instruction.is_unpredictable => false,
        "prfm" if instruction.to_string().contains(" ir,") => false,
        "mrs" | "msr" => instruction.to_string().split([' ', ',']).any(|word| USER_REGISTERS.contains(&word)),
        _ => FIRST_MAC.as_ref().is_some_and(|mac| instruction.requirements().all(|requirement| mac.meet(requirement))),
    }
}

impl Needs {
    /// For Apple's assembler, which has other names for extensions: it takes only what needs no `.arch` there.
    pub const FOR_MACS: Self = Self { features: 0, is_for_macs: true };

    /// Returns false, and adds nothing, if no architecture has the instruction along with those before it.
    #[inline]
    pub fn add(&mut self, instruction: &Instruction) -> bool {
        if self.is_for_macs {
            return suits_first_mac(instruction);
        }
        let mut features = self.features;
        for requirement in instruction.requirements() {
            let choices = REQUIREMENTS[usize::from(requirement)];
            if choices.iter().all(|needed| needed & !features != 0) {
                let Some(needed) = choices.iter().find(|&needed| architecture(features | needed).is_some()) else {
                    return false;
                };
                features |= needed;
            }
        }
        self.features = features;
        true
    }

    /// Whether the first version of the architecture has it all.
    pub fn is_basic(self) -> bool {
        architecture(0).is_some_and(|(_, first)| self.features & !first.features == 0)
    }
}

impl fmt::Display for Needs {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some((name, base)) = architecture(self.features) else { return Ok(()) };
        formatter.write_str(name)?;
        let mut lacking = self.features & !base.features;
        // An extension brings those it builds on, so the greatest come first.
        let mut extensions: Vec<_> = selections(Sort::Extension).filter(|(_, it)| it.own.is_power_of_two()).collect();
        extensions.sort_by_key(|(_, extension)| std::cmp::Reverse(extension.features.count_ones()));
        for (name, extension) in extensions {
            if extension.own & lacking != 0 {
                write!(formatter, "+{name}")?;
                lacking &= !extension.features;
            }
        }
        Ok(())
    }
}
