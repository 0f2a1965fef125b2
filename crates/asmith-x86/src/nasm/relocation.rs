//! The relocations that NASM writes. The language has chosen the symbol; one without a name stands for its section.

use asmith_core::{Error, FixupKind, FixupSite, Home, Modifier, RelocationTarget, Result, error};
use asmith_formats::coff::{self, CoffSite};
use asmith_formats::macho::{MachOSite, RelocationInfo};
use object::elf::*;
use object::macho::*;

use crate::context::{Context, ObjectFormat};
use crate::macho::relocation::TLVP;
use crate::relocate::elf::{Relocator, is_branch};
use crate::relocate::field::{Field, FixupContext};
use crate::relocate::modifier::{GOT, GOTOFF, GOTPC, GOTPCREL, GOTTPOFF, INDNTPOFF, PLT};

/// The special symbols that may follow `wrt`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wrt {
    GotPc,
    GotOff,
    Got,
    Plt,
    Sym,
    TlsIe,
    GotTpOff,
    GotPcRel,
    Tlvp,
    ImageBase,
}

impl Wrt {
    pub fn named(name: &[u8]) -> Option<Self> {
        Some(match name {
            b"..gotpc" => Self::GotPc,
            b"..gotoff" => Self::GotOff,
            b"..got" => Self::Got,
            b"..plt" => Self::Plt,
            b"..sym" => Self::Sym,
            b"..tlsie" => Self::TlsIe,
            b"..gottpoff" => Self::GotTpOff,
            b"..gotpcrel" => Self::GotPcRel,
            b"..tlvp" => Self::Tlvp,
            b"..imagebase" => Self::ImageBase,
            _ => return None,
        })
    }

    /// Whether the relocation is about a global symbol, rather than about an address.
    pub fn needs_symbol(self) -> bool {
        !matches!(self, Self::GotPc | Self::GotOff | Self::Plt | Self::ImageBase)
    }

    pub fn modifier(self) -> Modifier {
        match self {
            Self::GotPc => GOTPC,
            Self::GotOff => GOTOFF,
            Self::Got => GOT,
            Self::Plt => PLT,
            Self::Sym => Modifier::NONE,
            Self::TlsIe => INDNTPOFF,
            Self::GotTpOff => GOTTPOFF,
            Self::GotPcRel => GOTPCREL,
            Self::Tlvp => TLVP,
            Self::ImageBase => coff::IMAGE_RELATIVE,
        }
    }
}

/// What a field does with its value. A distance counts from the field's end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Number,
    /// A number that is extended by its sign.
    Signed,
    Branch,
    Distance,
    /// The distance to what `mov` loads into a 64-bit register.
    Load,
}

impl Use {
    pub fn is_relative(self) -> bool {
        matches!(self, Self::Branch | Self::Distance | Self::Load)
    }

    /// The kind of fixup for a field of `size` bytes, if there is one.
    pub fn kind(self, size: u8) -> Option<FixupKind> {
        let field = match (self, size) {
            (Self::Signed, 4) => Field::SignedDword,
            (Self::Number | Self::Signed, 1 | 2 | 4 | 8) => Field::of_size(size),
            (Self::Branch | Self::Distance, 1) => Field::Branch8,
            (Self::Branch | Self::Distance, 2) => Field::Branch16,
            (Self::Branch, 4) => Field::Branch32,
            (Self::Distance | Self::Load, 4) => Field::Relative32,
            _ => return None,
        };
        Some(field.kind(FixupContext { is_relaxable: self == Self::Load, ..FixupContext::default() }))
    }
}

pub(crate) fn apply(context: &Context, site: &mut FixupSite<'_>) -> Result<()> {
    let (field, around) = Field::from_kind(site.kind);
    let (target, offset) = match site.add {
        None => (RelocationTarget::Nothing, site.addend),
        Some(add) => match add.home {
            Home::Section(section) if site.symbols.is_unnamed(add.symbol) => {
                (RelocationTarget::Section(section), site.addend.wrapping_add(add.address))
            }
            _ => (RelocationTarget::Symbol(add.symbol), site.addend),
        },
    };
    let size = usize::from(field.size());
    match context.format {
        ObjectFormat::Elf => {
            let addend = if field.is_relative() { offset.wrapping_sub(size as i64) } else { offset };
            site.relocate_at(0, elf_type(context.is_elf64, field, site.modifier)?, target, addend);
            if !context.is_elf64 {
                site.store(size, addend);
            }
            Ok(())
        }
        ObjectFormat::Coff(format) if field.is_relative() => CoffSite(site).relocate_distance(format, size),
        ObjectFormat::Coff(format) => CoffSite(site).relocate_address(format, size),
        ObjectFormat::MachO => {
            let r_type = macho_type(field, around, site.modifier)?;
            let mut site = MachOSite(site);
            let start = match target {
                RelocationTarget::Section(section) if field.is_relative() => {
                    site.sections[section.index()].address as i64 - site.address_in_object() - size as i64
                }
                RelocationTarget::Section(section) => site.sections[section.index()].address as i64,
                RelocationTarget::Symbol(_) => 0,
                RelocationTarget::Nothing => return Err(Error::new("Mach-O has no relocation against a number")),
            };
            site.add_relocation(
                RelocationInfo { r_type, size: field.size(), is_relative: field.is_relative() },
                target,
            );
            site.store(size, offset.wrapping_add(start));
            Ok(())
        }
    }
}

fn unsupported(field: Field) -> Error {
    let kind = if field.is_relative() { "relative" } else { "absolute" };
    error!("this format does not support this use of `wrt' in a {}-byte {kind} field", field.size())
}

fn elf_type(is_elf64: bool, field: Field, modifier: Modifier) -> Result<u32> {
    Ok(match (is_elf64, modifier, field.is_relative(), field.size()) {
        (_, Modifier::NONE, is_relative, _) => {
            return Relocator { is_elf64, got_symbol: None }.plain_type(field, is_relative);
        }
        (true, PLT, true, 4) => R_X86_64_PLT32,
        (true, GOT | GOTPC, true, 4) => R_X86_64_GOTPCREL,
        (true, GOTTPOFF, true, 4) => R_X86_64_GOTTPOFF,
        (true, GOTPC, false, 4) => R_X86_64_GOTPC32,
        (true, GOTPC, false, 8) => R_X86_64_GOTPC64,
        (true, GOT, false, 4) => R_X86_64_GOT32,
        (true, GOT, false, 8) => R_X86_64_GOT64,
        (true, GOTOFF, false, 8) => R_X86_64_GOTOFF64,
        (false, PLT, true, 4) => R_386_PLT32,
        (false, GOTPC, false, 4) => R_386_GOTPC,
        (false, GOTOFF, false, 4) => R_386_GOTOFF,
        (false, GOT, false, 4) => R_386_GOT32,
        (false, INDNTPOFF, false, 4) => R_386_TLS_IE,
        _ => return Err(unsupported(field)),
    })
}

fn macho_type(field: Field, around: FixupContext, modifier: Modifier) -> Result<u8> {
    Ok(match (modifier, field.is_relative(), field.size()) {
        (Modifier::NONE, false, 8) => X86_64_RELOC_UNSIGNED,
        (Modifier::NONE, false, _) => {
            let error = Error::new("Mach-O 64-bit format does not support 32-bit absolute addresses");
            return Err(error.with_help("load the address with `lea' and `rel'"));
        }
        (Modifier::NONE, true, 4) if is_branch(field) => X86_64_RELOC_BRANCH,
        (Modifier::NONE, true, 4) => X86_64_RELOC_SIGNED,
        (GOTPCREL, true, 4) if around.is_relaxable => X86_64_RELOC_GOT_LOAD,
        (GOTPCREL, true, 4) => X86_64_RELOC_GOT,
        (TLVP, true, 4) => X86_64_RELOC_TLV,
        _ => return Err(unsupported(field)),
    })
}
