//! Static libraries.

use ar_archive_writer::{ArchiveKind, DEFAULT_OBJECT_READER, NewArchiveMember, write_archive_to_stream};
use asmith_core::FormatKind;
use asmith_formats::coff::Toolchain;

use crate::{Error, Target};

/// An archive of objects, each with its name, and a symbol index in the target's own form. It has no dates or owners.
///
/// # Errors
/// If a member is a damaged object.
pub fn archive(target: Target, objects: &[(String, Vec<u8>)]) -> Result<Vec<u8>, Error> {
    let kind = match target.format_kind() {
        FormatKind::MachO => ArchiveKind::Darwin,
        FormatKind::Coff if target.toolchain() == Some(Toolchain::Msvc) => ArchiveKind::Coff,
        FormatKind::Elf | FormatKind::Coff => ArchiveKind::Gnu,
    };
    let members: Vec<_> = objects
        .iter()
        .map(|(name, bytes)| NewArchiveMember::new(bytes, &DEFAULT_OBJECT_READER, name.clone()))
        .collect();
    let mut out = std::io::Cursor::new(Vec::new());
    write_archive_to_stream(&mut out, &members, kind, false, Some(false)).map_err(Error::general)?;
    Ok(out.into_inner())
}
