//! gas's flags that shape an object, whatever its instruction set.

use asmith_core::{Compression, Options, Result, error};
use asmith_gas::Settings;

use crate::{Architecture, Format, Target};

/// The flags that gas has and asmith does not.
const LACKING: &str = "gstabs gstabs+ M mri scfi dump-config multibyte-handling \
    menable-sysreg-checking listing-lhs-width listing-lhs-width2 listing-rhs-width listing-cont-lines";

/// Takes `flag` if it is one of these, and says whether it is.
pub(crate) fn take(flag: &str, target: Target, options: &mut Options, settings: &mut Settings) -> Result<bool> {
    let bare = flag.trim_start_matches('-');
    let (name, value) = bare.split_once('=').map_or((bare, None), |(name, value)| (name, Some(value)));
    let is_elf = target.format() == Format::Elf;
    let is_on = || match value {
        None | Some("yes") if is_elf => Ok(true),
        None | Some("yes") => Err(error!("`{flag}' is for ELF, not for {target}")),
        Some("no") => Ok(false),
        Some(other) => Err(error!("invalid value `{other}' for option `--{name}'")),
    };
    match name {
        "strip-local-absolute" => options.strips_local_absolutes = is_on()?,
        "generate-missing-build-notes" => options.adds_build_notes = is_on()?,
        "elf-stt-common" => options.marks_commons = is_on()?,
        "sectname-subst" => settings.substitutes_section_names = is_on()?,
        "gdwarf-sections" => options.splits_line_table = is_on()?,
        "R" => settings.puts_data_in_text = is_on()?,
        "no-pad-sections" if value.is_none() => options.pads_sections = false,
        "gsframe" | "gsframe-3" => {
            options.writes_sframe = is_on()?;
            if options.writes_sframe && !matches!(target.architecture(), Architecture::X86_64 | Architecture::AArch64) {
                return Err(error!(".sframe is not supported for {target}"));
            }
        }
        "nocompress-debug-sections" => options.debug_compression = None,
        "compress-debug-sections" => {
            options.debug_compression = match value {
                None | Some("zlib" | "zlib-gabi") => Some(Compression::Zlib),
                Some("zlib-gnu") => Some(Compression::ZlibGnu),
                Some("zstd") => Some(Compression::Zstd),
                Some("none") => None,
                Some(other) => {
                    return Err(error!(
                        "debug sections cannot be compressed as `{other}'; use zlib, zlib-gnu, zstd or none"
                    ));
                }
            }
        }
        _ if LACKING.split(' ').any(|lacking| lacking == name) => {
            return Err(error!("asmith lacks gas's option `{flag}'"));
        }
        _ => return Ok(false),
    }
    Ok(true)
}

/// The error for a flag that nothing takes.
pub(crate) fn unknown(flag: &str, target: Target) -> String {
    let is_of_a_cross_compiler =
        matches!(flag, "-EL" | "-EB" | "-fpic" | "-fno-pic") || flag.starts_with("-mabi") || flag.starts_with("-misa");
    let help = "; a cross gcc must find asmith's `as' in a folder named for its target, such as aarch64-linux-gnu/";
    format!("unrecognized option `{flag}' for {target}{}", if is_of_a_cross_compiler { help } else { "" })
}
