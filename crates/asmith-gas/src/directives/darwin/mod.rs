//! The directives that only Mach-O has, and those that mean something else there.

mod commands;
mod sections;
mod symbols;

use asmith_core::{Assignment, Binding, Error, Result, error, lossy};
use asmith_formats::Views;
use asmith_formats::macho::{self, Trait};
use asmith_syntax::{Cursor, literal};

use crate::parser::Parser;

super::directives! { listed_darwin_directive, p, args;
    b"section" => p.darwin_section(args),
    b"pushsection" => {
        p.save_section();
        p.darwin_section(args)
    },
    b"zerofill" => p.zerofill(args),
    b"tbss" => p.thread_zerofill(args),
    b"align" | b"p2align" => p.darwin_align(args),

    b"globl" | b"global" => p.export(args, Binding::Global),
    b"weak" => p.export(args, Binding::Weak),
    b"private_extern" => p.add_trait(args, Trait::PrivateExtern),
    b"weak_definition" => p.add_trait(args, Trait::WeakDefinition),
    b"weak_def_can_be_hidden" => p.add_trait(args, Trait::WeakDefCanBeHidden),
    b"weak_reference" => p.add_trait(args, Trait::WeakReference),
    b"lazy_reference" => p.add_trait(args, Trait::LazyReference),
    b"no_dead_strip" | b"reference" => p.add_trait(args, Trait::NoDeadStrip),
    b"symbol_resolver" => p.add_trait(args, Trait::SymbolResolver),
    b"alt_entry" => p.add_trait(args, Trait::AltEntry),
    b"cold" => p.add_trait(args, Trait::Cold),
    b"set" | b"equ" => p.kept_assignment(args, Assignment::Redefinable),
    b"equiv" => p.kept_assignment(args, Assignment::Final),
    b"desc" => p.description(args),
    b"indirect_symbol" => p.symbol_operand(args).and_then(|symbol| p.out.macho().indirect_symbol(symbol)),
    b"comm" | b"common" => p.darwin_common(args),
    b"lcomm" => p.darwin_local_common(args),
    b"type" => p.ignored_type(args),
    b"size" => p.ignored_size(args),

    b"subsections_via_symbols" => p.out.macho().split_at_symbols(),
    b"build_version" => p.build_version(args),
    b"macosx_version_min" => p.version_minimum(args, b"macos"),
    b"ios_version_min" => p.version_minimum(args, b"ios"),
    b"tvos_version_min" => p.version_minimum(args, b"tvos"),
    b"watchos_version_min" => p.version_minimum(args, b"watchos"),
    b"linker_option" => p.linker_option(args),
    b"data_region" => p.data_region(args),
    b"end_data_region" => p.out.macho().end_data_region(),
    b"loh" => p.link_hint(args),

    b"macros_on" => (),

    // A hint for the order of functions, and a comment that Mach-O has no place for.
    b"cg_profile" => super::ignore(args),
    b"ident" => literal::string(args).map(drop),
}

/// The directives of ELF that have no meaning on Mach-O, and what to write there.
fn elf_only(name: &[u8]) -> Option<&'static str> {
    Some(match name {
        b"weakref" => "write `.weak_reference name'",
        b"protected" | b"internal" => "a symbol is either `.globl' or `.private_extern'",
        b"tls_common" => "write `.tbss name, size, power'",
        b"sect" | b"sect.s" | b"section.s" => "write `.section segment,section'",
        b"subsection" | b"attach_to_group" => "`.subsections_via_symbols' lets the linker order and drop code",
        b"symver" | b"version" | b"reloc" | b"struct" | b"offset" | b"common.s" => "Mach-O has nothing like it",
        _ => return None,
    })
}

/// Whether only a Mach-O target takes `name`, which has no dot.
pub(super) fn is_darwin_directive(name: &[u8]) -> bool {
    NAMES.contains(&name) || macho::shorthand(name).is_some()
}

/// The error for a directive of Mach-O's in source for ELF.
#[cold]
pub(super) fn not_for_elf(name: &[u8]) -> Error {
    let help = match name {
        b"private_extern" => "write `.globl' and `.hidden'",
        b"weak_definition" | b"weak_reference" | b"weak_def_can_be_hidden" => "write `.weak'",
        b"zerofill" => "write `.lcomm', or `.zero' in `.bss'",
        b"const" | b"cstring" | b"literal4" | b"literal8" | b"literal16" => "write `.section .rodata'",
        b"const_data" => "write `.section .data.rel.ro'",
        b"mod_init_func" => "write `.section .init_array'",
        b"tdata" | b"tbss" => "write `.section .tdata' or `.section .tbss'",
        _ => "a target such as `--target arm64-apple-macos11' takes it",
    };
    error!("unknown pseudo-op: `.{}' is a directive of Mach-O, not of ELF", lossy(name)).with_help(help)
}

impl Parser {
    /// `name` has no dot. `None` if it means the same on every target, or is unknown.
    #[inline]
    pub(super) fn darwin_directive(&mut self, name: &[u8], args: &mut Cursor<'_>) -> Option<Result<()>> {
        if let Some(result) = self.listed_darwin_directive(name, args) {
            return Some(result);
        }
        if let Some((section, header, power)) = macho::shorthand(name) {
            return Some(self.shorthand_section(section, header, power));
        }
        elf_only(name)
            .map(|help| Err(error!("`.{}' is a directive of ELF, not of Mach-O", lossy(name)).with_help(help)))
    }
}
