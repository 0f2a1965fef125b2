//! Thread-local variables: their definitions, and the sequences that find them.

#[cfg(feature = "bare-aarch64")]
mod aarch64;
#[cfg(feature = "bare-riscv")]
mod riscv;
#[cfg(feature = "bare-x86")]
mod x86;

use asmith_core::{FormatKind, SymbolKind, Value, error};
use asmith_formats::Views;
use asmith_formats::macho::Header;
use asmith_syntax::handle::Family;

use crate::{Assembler, Error, Symbol};

/// How code finds a thread-local variable in ELF. Mach-O and COFF have one way each, which every model gives there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ThreadModel {
    /// Any variable, from any module. On AArch64 this goes through a descriptor.
    GeneralDynamic,
    /// The same through a TLS descriptor, as under `-mtls-dialect=gnu2` or `desc`.
    Descriptor,
    /// A variable of the code's own module. On AArch64 and RISC-V this is [`GeneralDynamic`](Self::GeneralDynamic).
    LocalDynamic,
    /// A variable of a module that is loaded when the program starts.
    InitialExec,
    /// A variable of the executable, from the executable.
    LocalExec,
}

impl Assembler {
    /// Defines a thread-local variable at the current position. Its first value follows.
    ///
    /// Mach-O's symbol names a descriptor instead of the data, and this makes that too.
    ///
    /// # Errors
    /// If the symbol is defined already, or the section is not for [each thread's data](crate::Section::THREAD_DATA).
    #[track_caller]
    pub fn place_thread_local(&mut self, variable: Symbol) -> Result<(), Error> {
        self.call(|parser, owner| {
            let (variable, out) = (owner.id(variable)?, &mut parser.out);
            let section = out.current_section();
            if !out.section_kind(section).is_thread_local && !out.section_key(section).name.starts_with(b".tls$") {
                let error = error!("the section {} is not for each thread's data", out.section_name());
                return Err(error.with_help("enter Section::THREAD_DATA or Section::THREAD_ZEROED first"));
            }
            if out.is_defined(variable) {
                return Err(out.already_defined(variable));
            }
            if out.format_kind() != FormatKind::MachO {
                return out.define_label(variable);
            }
            let name = [&out.symbol_name(variable), &b"$tlv$init"[..]].concat();
            let (data, origin) = (out.symbol(&name), out.current_subsection());
            out.define_label(data)?;
            let header = Header { flags: object::macho::S_THREAD_LOCAL_VARIABLES, stub_size: 0 };
            let descriptors = out.macho().section(b"__DATA,__thread_vars", header)?;
            out.switch_section(descriptors, 0);
            out.raise_section_alignment(3);
            out.define_label(variable)?;
            let lookup = out.symbol(b"__tlv_bootstrap");
            for word in [out.value_of(lookup)?, Value::constant(0), out.value_of(data)?] {
                out.value(word, size_of::<u64>());
            }
            out.return_to(origin);
            Ok(())
        })
    }

    /// Appends the code that puts this thread's address of `variable` in `rax`, `eax`, `x0` or `a0`, with the marks and
    /// the padding that let a linker shorten it.
    ///
    /// Treat it as a call of a function: it may change the flags and whatever a call may, and the stack must be aligned
    /// as for one. On i686 ELF, every model but [`LocalExec`](ThreadModel::LocalExec) needs the address of the global
    /// offset table in `ebx`. The manual lists the registers that each sequence really changes.
    ///
    /// # Errors
    /// If the symbol is another assembler's.
    #[track_caller]
    pub fn thread_local_address(&mut self, variable: Symbol, model: ThreadModel) -> Result<(), Error> {
        self.call(|parser, owner| {
            let variable = owner.id(variable)?;
            if parser.out.format_kind() == FormatKind::Elf {
                parser.out.symbol_attributes(variable).kind = SymbolKind::ThreadLocal;
            }
            Ok(())
        })?;
        match self.owner.family() {
            #[cfg(feature = "bare-x86")]
            Family::X86 => x86::address(self, variable.into(), model),
            #[cfg(feature = "bare-aarch64")]
            Family::Aarch64 => aarch64::address(self, variable.into(), model),
            #[cfg(feature = "bare-riscv")]
            Family::RiscV => riscv::address(self, variable.into(), model),
            #[allow(unreachable_patterns, reason = "features decide which ISAs there are")]
            _ => Err(Error::general(format!("this build has no {model:?} for {}", self.target))),
        }
    }
}
