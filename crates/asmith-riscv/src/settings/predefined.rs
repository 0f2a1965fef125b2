//! The macros that the RISC-V C API gives the architecture and the ABI.

use crate::settings::abi::Abi;
use crate::settings::arch::Arch;
use crate::settings::extension;

/// An extension, and the macros that it has beside its version.
const MACROS: [(&str, &str); 6] = [
    ("zca", "__riscv_compressed"),
    ("a", "__riscv_atomic"),
    ("zmmul", "__riscv_mul"),
    ("m", "__riscv_div __riscv_muldiv"),
    ("f", "__riscv_fdiv __riscv_fsqrt"),
    ("zve32x", "__riscv_vector"),
];

pub(crate) fn macros(arch: &Arch, abi: Abi) -> String {
    let has = |name: &str| arch.extensions.has(name);
    let mut words = vec![format!("__riscv __riscv_arch_test __riscv_xlen={}", arch.xlen())];
    for name in arch.extensions.iter().map(extension::name) {
        words.extend(arch.version(name).map(|(major, minor)| {
            format!("__riscv_{name}={}", 1_000_000 * u64::from(major) + 1000 * u64::from(minor))
        }));
    }
    words.extend(MACROS.iter().filter(|(name, _)| has(name)).map(|(_, macros)| (*macros).to_owned()));
    words.extend(
        [("q", 128), ("d", 64), ("f", 32)]
            .iter()
            .find(|(name, _)| has(name))
            .map(|(_, bits)| format!("__riscv_flen={bits}")),
    );
    words.extend(
        (5..=16)
            .rev()
            .find(|power| has(&format!("zvl{}b", 1 << power)))
            .map(|power| format!("__riscv_v_min_vlen={}", 1 << power)),
    );
    words.push(
        match abi {
            Abi::Soft => "__riscv_float_abi_soft",
            Abi::Single => "__riscv_float_abi_single",
            Abi::Double => "__riscv_float_abi_double",
            Abi::Quad => "__riscv_float_abi_quad",
            Abi::Embedded => "__riscv_float_abi_soft __riscv_abi_rve",
        }
        .to_owned(),
    );
    words.join(" ")
}
