//! The directives that become load commands.

use asmith_core::{Error, Result, error, lossy};
use asmith_formats::Views;
use asmith_formats::macho::{Deployment, HINT_KINDS, Platform, Version};
use asmith_syntax::{Cursor, literal};

use crate::parser::Parser;

/// The operands of `.data_region`, in the order of their `DICE_KIND_*` numbers from 1.
const REGION_KINDS: [&[u8]; 4] = [b"", b"jt8", b"jt16", b"jt32"];

impl Parser {
    /// `.build_version platform, major, minor[, update] [sdk_version major, minor[, update]]`
    pub(super) fn build_version(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let span = args.next_span();
        let name = args.word();
        let platform = Platform::named(name).ok_or_else(|| {
            let names: Vec<_> = Platform::ALL.iter().map(|platform| platform.name).collect();
            error!("unknown platform `{}'", lossy(name)).at(span).with_help(format!("expected {}", names.join(", ")))
        })?;
        args.expect(b',')?;
        self.deployment(args, platform, false)
    }

    /// `.macosx_version_min major, minor[, update] [sdk_version major, minor[, update]]` and its relatives.
    pub(super) fn version_minimum(&mut self, args: &mut Cursor<'_>, platform: &[u8]) -> Result<()> {
        self.deployment(args, Platform::named(platform).unwrap_or(Platform::MACOS), true)
    }

    fn deployment(
        &mut self,
        args: &mut Cursor<'_>,
        platform: &'static Platform,
        uses_older_command: bool,
    ) -> Result<()> {
        let minimum = self.release(args)?;
        let sdk = if args.eat_word("sdk_version") { self.release(args)? } else { Version::default() };
        self.out.macho().set_deployment(Deployment { platform, minimum, sdk, uses_older_command });
        Ok(())
    }

    fn release(&mut self, args: &mut Cursor<'_>) -> Result<Version> {
        let major = self.bounded(args, u16::MAX, "major version")?;
        args.expect(b',')?;
        let minor = self.bounded(args, u8::MAX, "minor version")?;
        let update = if args.eat(b',') { self.bounded(args, u8::MAX, "update")? } else { 0 };
        if major == 0 { Err(Error::new("a major version cannot be 0")) } else { Ok(Version::new(major, minor, update)) }
    }

    /// `.linker_option "word"...`
    pub(super) fn linker_option(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let mut words = vec![literal::string(args)?];
        while args.eat(b',') {
            words.push(literal::string(args)?);
        }
        if words.iter().any(|word| word.contains(&0)) {
            return Err(Error::new("a linker option cannot hold a NUL"));
        }
        self.out.macho().linker_option(words);
        Ok(())
    }

    /// `.data_region [jt8|jt16|jt32]`
    pub(super) fn data_region(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        let start = *args;
        let word = args.word();
        let index = REGION_KINDS.iter().position(|&kind| kind == word);
        let index = index.ok_or_else(|| start.expected(&"`jt8', `jt16', `jt32' or nothing"))?;
        self.out.macho().start_data_region(index as u16 + 1)
    }

    /// `.loh kind label, label[, label]`, with the kind's name or number.
    pub(super) fn link_hint(&mut self, args: &mut Cursor<'_>) -> Result<()> {
        if !self.out.macho().processor().takes_hints {
            return Err(Error::new("only arm64 has linker optimization hints"));
        }
        let start = *args;
        let index = match args.word() {
            &[digit @ b'1'..=b'9'] => Some(usize::from(digit - b'1')).filter(|&index| index < HINT_KINDS.len()),
            word => HINT_KINDS.iter().position(|(name, _)| name.as_bytes() == word),
        };
        let index = index.ok_or_else(|| start.expected(&"a kind of hint such as `AdrpAdd'"))?;
        let mut labels = [None; 3];
        for (rank, label) in labels.iter_mut().take(HINT_KINDS[index].1).enumerate() {
            if rank > 0 {
                args.expect(b',')?;
            }
            *label = Some(self.symbol_operand(args)?);
        }
        self.out.macho().link_hint(index as u8 + 1, labels);
        Ok(())
    }
}
