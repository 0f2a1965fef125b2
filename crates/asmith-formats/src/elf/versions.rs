//! Symbol versions: `.symver`.

use asmith_core::symbol::{Definition, flag};
use asmith_core::{Binding, Result, SymbolId, Value, error, lossy};

use super::ElfEmitter;

/// What becomes of the symbol that is given a version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VersionVisibility {
    Unchanged,
    Local,
    Hidden,
    Removed,
}

/// A versioned name for a symbol.
#[derive(Clone, Debug)]
pub struct SymbolVersion {
    pub symbol: SymbolId,
    /// With one, two or three `@` before the version.
    pub name: Vec<u8>,
    pub visibility: VersionVisibility,
}

impl ElfEmitter<'_> {
    pub fn add_version(&mut self, version: SymbolVersion) {
        let location = self.location;
        self.state().versions.push((version, location));
    }

    /// Whether a symbol is defined decides what its version means, so these wait for the end of the input.
    pub(crate) fn apply_versions(&mut self) {
        let versions = std::mem::take(&mut self.state().versions);
        let mut imports = std::collections::BTreeMap::new();
        for (version, location) in &versions {
            self.location = *location;
            let is_import = self.symbols.is_undefined(version.symbol);
            let result = match is_import.then(|| *imports.entry(version.symbol).or_insert(&version.name)) {
                Some(first) if *first != version.name => Err(error!(
                    "multiple versions [`{}'|`{}'] for an undefined symbol",
                    lossy(&version.name),
                    lossy(first)
                )),
                _ => self.apply_version(version),
            };
            result.unwrap_or_else(|error| self.report(*location, error));
        }
        drop(imports);
        self.state().versions = versions;
    }

    /// This waits until relocations have been made, which go by the binding that the source gave.
    pub(crate) fn apply_version_visibilities(&mut self) {
        let versions = std::mem::take(&mut self.state().versions);
        for (version, _) in versions.iter().filter(|(version, _)| version.visibility != VersionVisibility::Unchanged) {
            let is_defined = !self.symbols.is_undefined(version.symbol);
            let attributes = self.symbols.attributes_mut(version.symbol);
            match version.visibility {
                VersionVisibility::Local if is_defined => attributes.binding = Binding::Local,
                VersionVisibility::Hidden if is_defined => attributes.visibility = asmith_core::Visibility::Hidden,
                _ => {}
            }
        }
    }

    fn apply_version(&mut self, version: &SymbolVersion) -> Result<()> {
        let SymbolVersion { symbol, ref name, .. } = *version;
        let first = name.iter().position(|&byte| byte == b'@').unwrap_or(name.len());
        let marks = name[first..].iter().take_while(|&&byte| byte == b'@').count();
        let with_marks = |count: usize| [&name[..first + count], &name[first + marks..]].concat();
        match (self.symbols.definition(symbol), marks) {
            (Definition::Common(_), _) => {
                return Err(error!("`{}' can't be versioned to a common symbol", lossy(name)));
            }
            (Definition::Undefined, 2) => {
                return Err(error!(
                    "invalid attempt to declare external version name as default in symbol `{}'",
                    lossy(name)
                ));
            }
            (Definition::Undefined, _) => {
                self.symbols.rename(symbol, &with_marks(marks.min(1)));
                let flags = &mut self.symbols.attributes_mut(symbol).flags;
                *flags = (*flags | flag::OMITTED) & !flag::WEAK_TARGET;
            }
            (_, 3) => self.symbols.rename(symbol, &with_marks(2)),
            // What referred to the symbol now refers to the version.
            _ if version.visibility == VersionVisibility::Removed => self.symbols.rename(symbol, name),
            _ => {
                let alias = self.symbols.intern(name);
                let definition = self.definition_for(Value::symbol(symbol));
                self.symbols.define(alias, definition);
                let mut attributes = self.symbols.attributes(symbol);
                attributes.flags &= flag::INHERITS;
                *self.symbols.attributes_mut(alias) = attributes;
            }
        }
        Ok(())
    }
}
