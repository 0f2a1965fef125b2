//! The macros that each target's usual compiler predefines: gcc on Linux and MinGW, and clang elsewhere.

use asmith_formats::coff::Toolchain;
use asmith_syntax::InstructionParser;

use crate::{Architecture, Format, Target};

const EVERYWHERE: &str = "__ASSEMBLER__ __STDC_HOSTED__ __ASMITH__ __CHAR_BIT__=8 __SIZEOF_SHORT__=2 __SIZEOF_INT__=4 \
    __SIZEOF_LONG_LONG__=8 __SIZEOF_FLOAT__=4 __SIZEOF_DOUBLE__=8 __ORDER_LITTLE_ENDIAN__=1234 __ORDER_BIG_ENDIAN__=4321 \
    __ORDER_PDP_ENDIAN__=3412 __BYTE_ORDER__=__ORDER_LITTLE_ENDIAN__ __REGISTER_PREFIX__= \
    __SCHAR_MAX__=0x7f __SHRT_MAX__=0x7fff __INT_MAX__=0x7fffffff __LONG_LONG_MAX__=0x7fffffffffffffffLL";
const GCC: &str =
    "__STDC__ __GNUC__=12 __GNUC_MINOR__=2 __GNUC_PATCHLEVEL__=0 __FLOAT_WORD_ORDER__=__ORDER_LITTLE_ENDIAN__";
const CLANG: &str = "__clang__ __llvm__ __clang_major__=22 __clang_minor__=1 __clang_patchlevel__=0 __LITTLE_ENDIAN__ \
    __has_feature(x)=0 __has_extension(x)=0";
const CLANG_AS_GCC: &str = "__STDC__ __GNUC__=4 __GNUC_MINOR__=2 __GNUC_PATCHLEVEL__=1";
const UNIX: &str = "__unix__ __unix unix";
const MINGW: &str = "__MINGW32__ __MSVCRT__ WIN32 WINNT __WIN32 __WIN32__ __WINNT __WINNT__";

/// What flags say of the code, beside its target.
#[derive(Clone, Debug, Default)]
pub struct CodeModel {
    /// The value of `__PIC__`, and whether the code is for a program, if a flag has said.
    pub position_independence: Option<(u8, bool)>,
    control_flow_protection: u8,
    branch_protection: String,
    is_optimized: bool,
    has_debug_information: bool,
    /// What `-fasynchronous-unwind-tables` and its kin have said.
    has_unwind_tables: Option<bool>,
    avoids_cfi_directives: bool,
    /// The other flags, without their `-m`.
    machine_flags: Vec<String>,
}

impl CodeModel {
    pub fn take(&mut self, flag: &str) {
        match flag.split_once('=').unwrap_or((flag, "")) {
            ("-fpic" | "-fPIC" | "-fpie" | "-fPIE", _) => {
                self.position_independence = Some((1 + u8::from(flag.contains('P')), flag.ends_with(['e', 'E'])))
            }
            ("-fno-pic" | "-fno-PIC" | "-fno-pie" | "-fno-PIE", _) => self.position_independence = Some((0, false)),
            ("-fcf-protection", kind) => {
                self.control_flow_protection =
                    ["none", "branch", "return"].into_iter().take_while(|&known| known != kind).count() as u8
            }
            ("-mbranch-protection", kinds) => self.branch_protection = kinds.replace("standard", "bti+pac-ret"),
            ("-fasynchronous-unwind-tables" | "-funwind-tables", _) => self.has_unwind_tables = Some(true),
            ("-fno-asynchronous-unwind-tables", _) => self.has_unwind_tables = Some(false),
            ("-fdwarf2-cfi-asm" | "-fno-dwarf2-cfi-asm", _) => self.avoids_cfi_directives = flag.starts_with("-fno"),
            ("-g0" | "-ggdb0", _) => self.has_debug_information = false,
            ("-g" | "-g1" | "-g2" | "-g3", _) => self.has_debug_information = true,
            _ if flag.starts_with("-ggdb") || flag.starts_with("-gdwarf") => self.has_debug_information = true,
            _ if flag.starts_with("-O") => self.is_optimized = flag != "-O0",
            _ => self.machine_flags.extend(flag.strip_prefix("-m").map(str::to_owned)),
        }
    }

    /// Whether the compiler would write `.cfi_*` directives. Portable source leaves its own out if not.
    fn uses_cfi_directives(&self, target: Target) -> bool {
        let is_x86 = target.architecture().family() == Architecture::X86_64.family();
        let is_usual = is_x86 || target.architecture() == Architecture::AArch64 && target.system_is("linux");
        let has_frames = self.has_debug_information || self.has_unwind_tables.unwrap_or(is_usual);
        !self.avoids_cfi_directives
            && match target.format() {
                Format::MachO => true,
                Format::Elf => has_frames,
                _ => {
                    has_frames
                        && target.architecture() == Architecture::I686
                        && target.toolchain() != Some(Toolchain::Msvc)
                }
            }
    }

    fn protects(&self, kind: &str) -> bool {
        self.branch_protection.split('+').any(|asked| asked == kind)
    }
}

/// `#define` lines. `flags` are those that the instruction set has been given.
pub fn definitions(target: Target, isa: &dyn InstructionParser, flags: &[String], model: &CodeModel) -> String {
    let pointer = isa.dialect().pointer_size;
    let long = if target.format() == Format::Coff && !target.system_is("cygwin") { 4 } else { pointer };
    let mut words =
        vec![EVERYWHERE.to_owned(), system(target, pointer), processor(target, model), isa.predefined_macros(flags)];
    let mut add = |condition: bool, text: &str| words.extend(condition.then(|| text.to_owned()));
    add(
        true,
        &format!(
            "__SIZEOF_LONG__={long} __SIZEOF_POINTER__={pointer} __SIZEOF_SIZE_T__={pointer} __SIZEOF_PTRDIFF_T__={pointer}"
        ),
    );
    add(long == 8, "__LP64__ _LP64 __LONG_MAX__=0x7fffffffffffffffL");
    add(long == 4, "__LONG_MAX__=0x7fffffffL");
    add(
        target.format() == Format::Elf && target.architecture().family() != Architecture::X86_64.family(),
        "__CHAR_UNSIGNED__",
    );
    add(model.uses_cfi_directives(target), "__GCC_HAVE_DWARF2_CFI_ASM");
    add(true, &oldest_release(target, flags).unwrap_or_default());
    add(pointer == 8, "__SIZEOF_INT128__=16");
    add(pointer == 4, "__ILP32__ _ILP32");
    add(model.is_optimized, "__OPTIMIZE__");
    add(model.control_flow_protection != 0, &format!("__CET__={}", model.control_flow_protection));
    let (level, is_program) = match target.format() {
        Format::Elf => {
            model.position_independence.unwrap_or(if target.system_is("linux") { (2, true) } else { (0, false) })
        }
        _ if pointer == 4 => (0, false),
        _ => (if target.toolchain() == Some(Toolchain::Gnu) { 1 } else { 2 }, false),
    };
    add(level > 0, &format!("__PIC__={level} __pic__={level}"));
    add(is_program, &format!("__PIE__={level} __pie__={level}"));
    let definition = |word: &str| {
        word.split_once('=')
            .map_or_else(|| format!("#define {word} 1\n"), |(name, value)| format!("#define {name} {value}\n"))
    };
    words.iter().flat_map(|text| text.split_whitespace()).map(definition).collect()
}

/// The macros for the oldest release of an Apple system, if the triple or a flag names one.
fn oldest_release(target: Target, flags: &[String]) -> Option<String> {
    let asked = flags.iter().rev().find_map(|flag| target.deployment_flag(flag).ok()?);
    let deployment = asked.or(target.deployment())?;
    let number = match deployment.minimum.parts() {
        (10, minor @ ..10, update) if deployment.platform.triple.0 == "macos" => format!("10{minor}{}", update.min(9)),
        (major, minor, update) => format!("{major}{minor:02}{update:02}"),
    };
    let system = match deployment.platform.triple.0 {
        "macos" => "MAC_OS_X",
        "ios" => "IPHONE_OS",
        "tvos" => "TV_OS",
        "watchos" => "WATCH_OS",
        _ => "OS",
    };
    Some([system, "OS"].map(|name| format!("__ENVIRONMENT_{name}_VERSION_MIN_REQUIRED__={number}")).join(" "))
}

fn system(target: Target, pointer: u8) -> String {
    let has_underscore = target.format() == Format::MachO || target.format() == Format::Coff && pointer == 4;
    let mut words = vec![if has_underscore { "__USER_LABEL_PREFIX__=_" } else { "__USER_LABEL_PREFIX__=" }];
    let wide = |words: &'static str| if pointer == 8 { words } else { "" };
    let is = |system| target.system_is(system);
    match (target.format(), target.toolchain()) {
        (Format::MachO, _) => words.extend([CLANG, CLANG_AS_GCC, "__APPLE__ __MACH__ __APPLE_CC__=6000 __DYNAMIC__"]),
        (_, Some(Toolchain::Gnu)) if is("cygwin") => words.extend([GCC, UNIX, "__CYGWIN__", wide("__SEH__")]),
        (_, Some(Toolchain::Msvc)) if is("uefi") => words.extend([CLANG, "__UEFI__"]),
        (_, Some(Toolchain::Msvc)) => words.extend([CLANG, "_WIN32 _MSC_VER=1933 _MSC_EXTENSIONS", wide("_WIN64")]),
        (_, Some(toolchain)) => {
            words.extend(if toolchain == Toolchain::Gnu { [GCC, ""] } else { [CLANG, CLANG_AS_GCC] });
            words.extend(["_WIN32", MINGW, wide("_WIN64 WIN64 __WIN64 __WIN64__ __MINGW64__ __SEH__")]);
        }
        _ => {
            let systems = [
                ("linux", "__linux__ __linux linux __gnu_linux__"),
                ("android", "__linux__ __linux linux __ANDROID__"),
                ("freebsd", "__FreeBSD__=14"),
                ("netbsd", "__NetBSD__"),
                ("openbsd", "__OpenBSD__"),
                ("dragonfly", "__DragonFly__"),
                ("illumos", "__sun __sun__ __illumos__"),
                ("solaris", "__sun __sun__"),
            ];
            words.extend([GCC, "__ELF__"]);
            words.extend(systems.into_iter().filter(|(system, _)| is(system)).flat_map(|(_, macros)| [macros, UNIX]));
        }
    }
    words.join(" ")
}

fn processor(target: Target, model: &CodeModel) -> String {
    let (is_apple, is_msvc) = (target.format() == Format::MachO, target.toolchain() == Some(Toolchain::Msvc));
    let x86 = |processor: &str| super::x86::macros(processor, &model.machine_flags).collect::<Vec<_>>().join(" ");
    let only = |condition: bool, words: &'static str| if condition { words } else { "" };
    match target.architecture() {
        Architecture::X86_64 => [
            "__x86_64__ __x86_64 __amd64__ __amd64",
            only(is_msvc, "_M_X64=100 _M_AMD64=100"),
            &x86(if is_apple { "sse4.1" } else { "sse2" }),
        ]
        .join(" "),
        Architecture::I686 => {
            let windows =
                [only(is_msvc, "_M_IX86=600"), only(target.format() == Format::Coff && !is_msvc, "_X86_")].concat();
            ["__i386__ __i386 i386 __i686__ __i686", &windows, &x86(only(is_msvc, "sse2"))].join(" ")
        }
        Architecture::AArch64 => {
            let signing = 1 + u8::from(model.protects("b-key")) + 4 * u8::from(model.protects("leaf"));
            let signing =
                if model.protects("pac-ret") { format!("__ARM_FEATURE_PAC_DEFAULT={signing}") } else { String::new() };
            let landing = only(model.protects("bti"), "__ARM_FEATURE_BTI_DEFAULT");
            [
                only(is_apple, "__arm64__ __arm64 __ARM_NEON__"),
                only(is_msvc, "_M_ARM64"),
                only(model.protects("gcs"), "__ARM_FEATURE_GCS_DEFAULT"),
                landing,
                &signing,
            ]
            .join(" ")
        }
        _ => {
            only(model.machine_flags.iter().any(|flag| flag == "cmodel=medlow"), "__riscv_cmodel_medlow").to_owned()
                + only(!model.machine_flags.iter().any(|flag| flag == "cmodel=medlow"), "__riscv_cmodel_medany")
        }
    }
}
