//! The macros that the Arm C Language Extensions give the features.

use crate::features::Features;
use crate::table::Sort;

const ALWAYS: &str = "__aarch64__ __AARCH64EL__ __AARCH64_CMODEL_SMALL__ __ARM_64BIT_STATE __ARM_ARCH_ISA_A64 __ARM_ARCH_PROFILE=65 \
    __ARM_PCS_AAPCS64 __ARM_FEATURE_CLZ __ARM_FEATURE_IDIV __ARM_FEATURE_UNALIGNED";

/// An extension or an architecture, and its macros.
const MACROS: [(&str, &str); 24] = [
    ("fp", "__ARM_FP=14 __ARM_FEATURE_FMA"),
    ("simd", "__ARM_NEON"),
    ("crc", "__ARM_FEATURE_CRC32"),
    ("lse", "__ARM_FEATURE_ATOMICS"),
    ("rdma", "__ARM_FEATURE_QRDMX"),
    ("aes", "__ARM_FEATURE_AES"),
    ("sha2", "__ARM_FEATURE_SHA2"),
    ("crypto", "__ARM_FEATURE_CRYPTO"),
    ("sha3", "__ARM_FEATURE_SHA3 __ARM_FEATURE_SHA512"),
    ("sm4", "__ARM_FEATURE_SM3 __ARM_FEATURE_SM4"),
    ("dotprod", "__ARM_FEATURE_DOTPROD"),
    ("fp16", "__ARM_FEATURE_FP16_SCALAR_ARITHMETIC __ARM_FEATURE_FP16_VECTOR_ARITHMETIC"),
    ("fp16fml", "__ARM_FEATURE_FP16_FML"),
    ("rcpc", "__ARM_FEATURE_RCPC"),
    ("i8mm", "__ARM_FEATURE_MATMUL_INT8"),
    ("bf16", "__ARM_FEATURE_BF16"),
    ("sve", "__ARM_FEATURE_SVE"),
    ("sve2", "__ARM_FEATURE_SVE2"),
    ("sme", "__ARM_FEATURE_SME"),
    ("sme2", "__ARM_FEATURE_SME2"),
    ("memtag", "__ARM_FEATURE_MEMORY_TAGGING"),
    ("rng", "__ARM_FEATURE_RNG"),
    ("mops", "__ARM_FEATURE_MOPS"),
    ("pauth", "__ARM_FEATURE_PAUTH __ARM_FEATURE_JCVT __ARM_FEATURE_COMPLEX"),
];

/// `chosen` is what a flag has selected. Without one, the assembler takes every instruction, but a compiler does not.
pub(crate) fn macros(chosen: Option<Features>, is_apple: bool) -> String {
    let default = if is_apple { "armv8.4-a+crypto+sha3+fp16fml+fp16" } else { "armv8-a" };
    let features = chosen.or(Features::select(Sort::Architecture, default.as_bytes()).ok()).unwrap_or(Features::ALL);
    let version = if features.includes(Sort::Architecture, "armv9-a") { "__ARM_ARCH=9" } else { "__ARM_ARCH=8" };
    let own = MACROS.iter().filter(|(name, _)| features.includes(Sort::Extension, name)).map(|(_, macros)| *macros);
    [ALWAYS, version].into_iter().chain(own).collect::<Vec<_>>().join(" ")
}
