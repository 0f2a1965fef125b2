//! Labels, symbols and their attributes.

use asmith_core::{Assignment, Binding, FormatKind, SymbolId, SymbolKind, Visibility, error};
use asmith_formats::Views;
use asmith_syntax::Assembly;

use crate::{Assembler, Error, Label, Symbol, Value};

/// Something that can be [declared](Assembler::declare) of a symbol. Without any, a defined symbol is local.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Attribute {
    /// Other objects see it, as after `.globl`.
    Global,
    /// Another object may replace it, or none need define it, as after `.weak`.
    Weak,
    /// It is not exported from the linked program or library, as after `.hidden`.
    Hidden,
    /// It is exported but cannot be interposed, as after `.protected`. ELF only.
    Protected,
    /// `.type name, @function`. Mach-O does not record it.
    Function,
    /// `.type name, @object`. Mach-O does not record it.
    Object,
    /// `.type name, @gnu_indirect_function`. ELF only.
    IndirectFunction,
}

impl Assembler {
    /// The symbol called `name`, the same that text means by that name. If it is never defined, the object imports it.
    ///
    /// The name is taken as it is: on Mach-O, give a C name its leading underscore.
    ///
    /// # Errors
    /// If the name is empty or has a NUL in it.
    #[track_caller]
    pub fn symbol(&mut self, name: &str) -> Result<Symbol, Error> {
        self.call(|parser, owner| Ok(owner.symbol(parser.out.symbol(checked_name(name)?))))
    }

    /// A new label without a name. It may be used before it is [placed](Self::place), but placed it must be.
    #[inline]
    pub fn label(&mut self) -> Label {
        self.owner.label(self.parser.out.new_label())
    }

    /// Puts a label or a symbol at the current position, as `name:` does.
    ///
    /// # Errors
    /// If it is defined already.
    #[inline]
    #[track_caller]
    pub fn place(&mut self, label: impl Into<Label>) -> Result<(), Error> {
        let label = self.call(|parser, owner| {
            let label = owner.id(label)?;
            parser.out.define_label(label)?;
            parser.out.mark_label_line();
            Ok(label)
        })?;
        let out = &mut self.parser.out;
        if !out.is_ready_for_instruction() && out.dialect().aligns_instruction_after_data {
            self.calls.label_after_data = Some((label, out.position()));
        }
        Ok(())
    }

    /// A new label at the current position, as `.` is in text.
    ///
    /// # Errors
    /// If the input has ended.
    #[track_caller]
    pub fn here(&mut self) -> Result<Label, Error> {
        let label = self.label();
        self.place(label).map(|()| label)
    }

    /// Defines a label or a symbol as a value, as `.equiv` does.
    ///
    /// # Errors
    /// If it is defined already, or the value has a modifier.
    #[track_caller]
    pub fn assign(&mut self, label: impl Into<Label>, value: impl Into<Value>) -> Result<(), Error> {
        let value = self.call(|parser, owner| {
            let value = owner.used(value.into(), &mut parser.out)?;
            parser.out.assign(owner.id(label)?, value, Assignment::Final).map(|()| value)
        })?;
        let out = &self.parser.out;
        let unnamed = [value.add, value.sub].into_iter().flatten().filter(|&label| out.is_unnamed(label));
        self.calls.awaited.extend(unnamed.map(|label| (label, out.location())));
        Ok(())
    }

    /// Gives a symbol some attributes, before or after it is defined.
    ///
    /// # Errors
    /// If the object format does not have one of them.
    #[track_caller]
    pub fn declare(&mut self, symbol: Symbol, attributes: &[Attribute]) -> Result<(), Error> {
        self.call(|parser, owner| {
            let symbol = owner.id(symbol)?;
            let out = &mut parser.out;
            match out.format_kind() {
                FormatKind::Elf => {}
                FormatKind::MachO => {
                    attributes.iter().try_for_each(|&attribute| check_for_macho(attribute, symbol, out))?
                }
                FormatKind::Coff => {
                    attributes.iter().try_for_each(|&attribute| prepare_for_coff(attribute, symbol, out))?
                }
            }
            attributes.iter().for_each(|&attribute| apply(attribute, symbol, out));
            Ok(())
        })
    }

    /// Sets a symbol's size, as `.size` does. It is usually the [difference](Value::difference) of two labels.
    /// Mach-O does not record it.
    ///
    /// # Errors
    /// If the size has a modifier.
    #[track_caller]
    pub fn set_size(&mut self, symbol: Symbol, size: impl Into<Value>) -> Result<(), Error> {
        self.call(|parser, owner| {
            let size = owner.used(size.into(), &mut parser.out)?;
            if size.modifier != asmith_core::Modifier::NONE {
                return Err(error!("a size cannot have a relocation modifier"));
            }
            let symbol = owner.id(symbol)?;
            if parser.out.format_kind() == FormatKind::Elf {
                parser.out.set_size(symbol, size);
            }
            Ok(())
        })
    }

    /// Makes a symbol common storage of `size` bytes, aligned to `alignment` bytes, as `.comm` does.
    ///
    /// # Errors
    /// If it is defined already, or the alignment is not a power of two.
    #[track_caller]
    pub fn common(&mut self, symbol: Symbol, size: u32, alignment: u32) -> Result<(), Error> {
        self.call(|parser, owner| {
            let (symbol, power) = (owner.id(symbol)?, super::data::alignment_power(alignment)?);
            match parser.out.format_kind() {
                FormatKind::MachO => parser.out.macho().declare_common(symbol, size.into(), power),
                FormatKind::Coff => parser.out.coff().declare_common(symbol, size.into(), power),
                FormatKind::Elf => parser.out.common(symbol, size.into(), Some(alignment.into())),
            }
        })
    }
}

/// A name that a string table can hold.
pub(crate) fn checked_name(name: &str) -> asmith_core::Result<&[u8]> {
    if name.is_empty() || name.contains('\0') {
        return Err(error!("the name {name:?} is empty or has a NUL in it"));
    }
    Ok(name.as_bytes())
}

fn check_for_macho(attribute: Attribute, symbol: SymbolId, out: &mut Assembly) -> asmith_core::Result<()> {
    match attribute {
        Attribute::Global | Attribute::Weak | Attribute::Hidden => out.macho().expect_listed(symbol),
        Attribute::Function | Attribute::Object => Ok(()),
        Attribute::Protected | Attribute::IndirectFunction => Err(error!("Mach-O has no attribute {attribute:?}")),
    }
}

/// A DLL exports only what it is asked to, so every symbol is hidden already.
fn prepare_for_coff(attribute: Attribute, symbol: SymbolId, out: &mut Assembly) -> asmith_core::Result<()> {
    match attribute {
        Attribute::Global => out.coff().export(symbol),
        Attribute::Function => out.coff().describe(symbol, |traits| traits.kind = asmith_formats::coff::FUNCTION_TYPE),
        Attribute::Weak | Attribute::Hidden | Attribute::Object => {}
        Attribute::Protected | Attribute::IndirectFunction => {
            return Err(error!("COFF has no attribute {attribute:?}"));
        }
    }
    Ok(())
}

fn apply(attribute: Attribute, symbol: SymbolId, out: &mut Assembly) {
    let known = out.symbol_attributes(symbol);

    match attribute {
        Attribute::Global => out.bind(symbol, Binding::Global),
        Attribute::Weak => out.bind(symbol, Binding::Weak),
        Attribute::Hidden => known.visibility = Visibility::Hidden,
        Attribute::Protected => known.visibility = Visibility::Protected,
        // The more particular type stands.
        Attribute::Function if known.kind == SymbolKind::IndirectFunction => {}
        Attribute::Object if known.kind == SymbolKind::ThreadLocal => {}
        Attribute::Function => known.kind = SymbolKind::Function,
        Attribute::Object => known.kind = SymbolKind::Object,
        Attribute::IndirectFunction => known.kind = SymbolKind::IndirectFunction,
    }
}
