//! The directives that only COFF has, and those that mean something else there.

mod names;
mod sections;
mod symbols;
mod unwind;

use asmith_core::{Error, Result, error, lossy};
use asmith_formats::coff::{IMAGE_RELATIVE, SECTION_INDEX, SECTION_RELATIVE, SYMBOL_INDEX};
use asmith_syntax::Cursor;

pub(crate) use self::names::quote_decorated_names;
use self::symbols::Weakness;
use crate::parser::Parser;

super::directives! { listed_windows_directive, p, args;
    b"section" | b"sect" | b"section.s" | b"sect.s" => p.coff_section(args),
    b"pushsection" => {
        p.save_section();
        p.coff_section(args)
    },
    b"rodata" => p.read_only_section(),
    b"linkonce" => p.link_once(args),
    b"ident" => p.coff_ident(args),

    b"globl" | b"global" | b"xdef" => p.coff_export(args),
    b"weak" => p.coff_weak(args, Weakness::Plain),
    b"weak_anti_dep" => p.coff_weak(args, Weakness::AntiDependency),
    b"def" => p.start_definition(args),
    b"scl" => p.storage_class(args),
    b"type" => p.coff_type(args),
    b"size" => p.coff_size(args),
    b"endef" => p.end_definition(),
    b"comm" | b"common" | b"common.s" => p.coff_common(args),
    b"lcomm" => p.coff_local_common(args),
    b"safeseh" => p.safe_handler(args),

    b"rva" => p.modified_values(args, IMAGE_RELATIVE, 4),
    b"secrel32" => {
        p.cache.hint.form = crate::fast_lane::LineForm::SectionOffset;
        p.modified_values(args, SECTION_RELATIVE, 4)
    },
    b"secidx" => p.modified_values(args, SECTION_INDEX, 2),
    b"symidx" => {
        p.out.raise_section_alignment(2);
        p.modified_values(args, SYMBOL_INDEX, 4)
    },
    // A hint for the order of functions.
    b"cg_profile" => super::ignore(args),
}

/// The directives of ELF that have no meaning in COFF, and what to write there.
fn elf_only(name: &[u8]) -> Option<&'static str> {
    Some(match name {
        b"hidden" | b"protected" | b"internal" => {
            "leave it out: a DLL exports only what `.drectve' or a .def file names"
        }
        b"tls_common" => "put the variable in `.section .tls$,\"dw\"'",
        b"attach_to_group" => "write `.section name,\"flags\",associative,symbol'",
        b"symver" | b"version" | b"reloc" => "COFF has nothing like it",
        _ => return None,
    })
}

/// Whether only a COFF target takes `name`, which has no dot.
pub(super) fn is_windows_directive(name: &[u8]) -> bool {
    NAMES.contains(&name) || name.starts_with(b"seh_")
}

/// The error for a directive of COFF's in source for another format.
#[cold]
pub(super) fn only_for_coff(name: &[u8]) -> Error {
    error!("unknown pseudo-op: `.{}' is a directive of COFF", lossy(name))
        .with_help("a target such as `--target x86_64-w64-mingw32' takes it")
}

impl Parser {
    /// `name` has no dot. `None` if it means the same on every target, or is unknown.
    #[inline]
    pub(super) fn windows_directive(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Option<Result<()>> {
        if let Some(rest) = name.strip_prefix(b"seh_") {
            return self.unwind_directive(rest, args);
        }
        if name.starts_with(b"cv_") {
            let error = error!("asmith does not write CodeView, so it does not support `.{}'", lossy(name));
            return Some(Err(error.with_help("compile with -gdwarf, or without debug information")));
        }
        self.listed_windows_directive(name, args).or_else(|| {
            elf_only(name)
                .map(|help| Err(error!("`.{}' is a directive of ELF, not of COFF", lossy(name)).with_help(help)))
        })
    }

    /// `.rva` and its relatives.
    fn modified_values(&mut self, args: &mut Cursor<'_>, modifier: asmith_core::Modifier, size: usize) -> Result<()> {
        self.for_each(args, |parser, args| {
            let start = args.position();
            let value = parser.out.expression(args)?;
            if value.add.is_none() || value.sub.is_some() || value.modifier != asmith_core::Modifier::NONE {
                return Err(Error::new("expected a symbol, with or without an offset").at(args.span_from(start)));
            }
            parser.out.value(value.with_modifier(modifier), size);
            Ok(())
        })
    }
}
