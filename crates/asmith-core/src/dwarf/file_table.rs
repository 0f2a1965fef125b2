//! The directories and files that a line table names.

use std::collections::BTreeMap;

use gimli::constants as dw;

use crate::{Emitter, Error, Result, error, lossy};

/// No real table is near this long, and each number up to the highest takes memory.
const HIGHEST_FILE_NUMBER: u32 = 1 << 20;

/// A source file, as `.file N` gives it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceFile {
    pub directory: Option<Vec<u8>>,
    pub name: Vec<u8>,
    pub md5: Option<u128>,
    /// The content of the file, which LLVM's line tables can hold.
    pub text: Option<Vec<u8>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Entry {
    directory: usize,
    name: Vec<u8>,
    md5: Option<u128>,
    text: Option<Vec<u8>>,
}

#[derive(Debug, Default)]
pub(super) struct FileTable {
    /// Entry 0 is the compilation directory, and is empty until file 0 names it.
    directories: Vec<Vec<u8>>,
    /// Indexes `directories`, but for entry 0.
    directory_indices: BTreeMap<Vec<u8>, usize>,
    files: Vec<Option<Entry>>,
}

/// A file in the root keeps its slash, so that it is not taken for one in the current directory.
fn split_path(path: &[u8]) -> (&[u8], &[u8]) {
    match path.iter().rposition(|&byte| byte == b'/') {
        None | Some(0) => (&[], path),
        Some(slash) => (&path[..slash], &path[slash + 1..]),
    }
}

impl FileTable {
    #[inline]
    pub fn has(&self, number: u32) -> bool {
        self.files.get(number as usize).is_some_and(Option::is_some)
    }

    pub fn assign(
        &mut self,
        number: u32,
        file: &SourceFile,
        compilation_directory: &[u8],
        keeps_directory: bool,
    ) -> Result<()> {
        if number > HIGHEST_FILE_NUMBER {
            return Err(error!("file number {number} is too big"));
        }
        self.directories.resize(self.directories.len().max(1), Vec::new());
        let (directory, name) = match &file.directory {
            _ if keeps_directory => self.literal_parts(number, file),
            Some(directory) if number != 0 => (directory.strip_suffix(b"/").unwrap_or(directory), &file.name[..]),
            _ => split_path(&file.name),
        };
        if number == 0 && (file.directory.is_some() || !directory.is_empty()) {
            self.directories[0] = file.directory.as_deref().unwrap_or(compilation_directory).to_vec();
        }
        let entry = Entry {
            directory: self.directory_index(directory),
            name: name.to_vec(),
            md5: file.md5,
            text: file.text.clone(),
        };
        self.files.resize(self.files.len().max(number as usize + 1), None);
        match &self.files[number as usize] {
            Some(old)
                if old.name != entry.name
                    || old.md5 != entry.md5
                    || old.directory != entry.directory && old.directory != 0 =>
            {
                Err(error!("file table slot {number} is already occupied by a different file ({})", lossy(&old.name)))
            }
            _ => {
                self.files[number as usize] = Some(entry);
                Ok(())
            }
        }
    }

    /// LLVM splits a name only if it has no directory other than that of the compilation, and never that of file 0.
    fn literal_parts<'f>(&self, number: u32, file: &'f SourceFile) -> (&'f [u8], &'f [u8]) {
        match file.directory.as_deref().filter(|directory| !directory.is_empty() && *directory != self.directories[0]) {
            _ if number == 0 => (&[], &file.name),
            Some(directory) => (directory, &file.name),
            None if file.name.iter().rposition(|&byte| byte == b'/') == Some(0) => file.name.split_at(1),
            None => split_path(&file.name),
        }
    }

    /// The number of the file at `path`, which is added if it is new.
    pub fn number_of(&mut self, path: &[u8]) -> u32 {
        self.directories.resize(self.directories.len().max(1), Vec::new());
        let (directory, name) = split_path(path);
        let entry =
            Some(Entry { directory: self.directory_index(directory), name: name.to_vec(), md5: None, text: None });
        let number = self.files.iter().position(|known| *known == entry).unwrap_or_else(|| {
            self.files.resize(self.files.len().max(1), None);
            self.files.push(entry);
            self.files.len() - 1
        });
        number as u32
    }

    fn directory_index(&mut self, directory: &[u8]) -> usize {
        if directory.is_empty() || self.directories.first().is_some_and(|first| first == directory) {
            return 0;
        }
        self.directory_indices.get(directory).copied().unwrap_or_else(|| {
            self.directory_indices.insert(directory.to_vec(), self.directories.len());
            self.directories.push(directory.to_vec());
            self.directories.len() - 1
        })
    }

    /// The directory, unless it is the compilation's, and the name of the main file.
    pub fn main_file(&self) -> (Option<&[u8]>, &[u8]) {
        let entry = self.files.iter().skip(1).chain(self.files.first()).flatten().next();
        entry.map_or((None, &[]), |entry| {
            ((entry.directory != 0).then(|| &self.directories[entry.directory][..]), &entry.name[..])
        })
    }

    /// Fails if a number below the highest was never given a file.
    pub fn check(&self) -> Result<()> {
        match self.files.iter().skip(1).position(Option::is_none) {
            Some(gap) => Err(Error::new(format!("unassigned file number {}", gap + 1))),
            None => Ok(()),
        }
    }

    /// Writes the table as DWARF 2 to 4 have it.
    pub fn write_inline(&self, out: &mut Emitter) {
        for directory in self.directories.iter().skip(1) {
            out.bytes(&out.remapped(directory));
            out.bytes(&[0]);
        }
        out.bytes(&[0]);
        for entry in self.files.iter().skip(1).flatten() {
            out.bytes(&entry.name);
            out.bytes(&[0]);
            out.unsigned(entry.directory as u64);
            // No time and no size.
            out.bytes(&[0, 0]);
        }
        out.bytes(&[0]);
    }

    /// Writes the table as DWARF 5 has it, with its strings in `.debug_line_str`.
    pub fn write_with_forms(&self, out: &mut Emitter) {
        let path_format = [dw::DW_LNCT_path.0 as u8, dw::DW_FORM_line_strp.0 as u8];
        out.bytes(&[1]);
        out.bytes(&path_format);
        out.unsigned(self.directories.len() as u64);
        let strings =
            (!self.files.is_empty()).then(|| out.debug_section(crate::DebugSection::Strings(".debug_line_str")));
        for (directory, strings) in self.directories.iter().zip(strings.into_iter().cycle()) {
            let directory = if directory.is_empty() { &out.options.compilation_directory } else { directory };
            out.string_offset(strings, &out.remapped(directory));
        }

        let mut checksums = self.files.iter().flatten().map(|entry| entry.md5.is_some());
        // Where some files lack a checksum, gas writes zeros for those and LLVM leaves all out.
        let has_md5 = if out.dialect.lines.is_literal { checksums.all(|has| has) } else { checksums.any(|has| has) };
        let has_text = self.files.iter().flatten().any(|entry| entry.text.is_some());
        out.bytes(&[2 + u8::from(has_md5) + u8::from(has_text)]);
        out.bytes(&path_format);
        out.bytes(&[dw::DW_LNCT_directory_index.0 as u8, dw::DW_FORM_udata.0 as u8]);
        if has_md5 {
            out.bytes(&[dw::DW_LNCT_MD5.0 as u8, dw::DW_FORM_data16.0 as u8]);
        }
        if has_text {
            out.unsigned(dw::DW_LNCT_LLVM_source.0.into());
            out.bytes(&[dw::DW_FORM_line_strp.0 as u8]);
        }
        out.unsigned(self.files.len() as u64);
        // Where file 0 was not given it is file 1, and the two share a string.
        let mut shared = None;
        let mut labels = BTreeMap::new();
        for (slot, strings) in self.files.iter().zip(strings.into_iter().cycle()) {
            let Some(entry) = slot.as_ref().or(self.files.iter().flatten().next()) else { continue };
            match shared.take().or_else(|| labels.get(&entry.name).copied()) {
                Some(label) => out.debug_offset(label),
                None => {
                    let label = out.string_offset(strings, &entry.name);
                    shared = slot.is_none().then_some(label);
                    labels.extend(out.dialect.lines.keeps_directories.then_some((&entry.name, label)));
                }
            }
            out.unsigned(entry.directory as u64);
            if has_md5 {
                let md5 = entry.md5.unwrap_or(0);
                out.bytes(&if out.dialect.lines.is_literal { md5.to_be_bytes() } else { md5.to_le_bytes() });
            }
            if has_text {
                static EMPTY: Vec<u8> = Vec::new();
                let text = entry.text.as_ref().unwrap_or(&EMPTY);
                match labels.get(text) {
                    Some(&label) => out.debug_offset(label),
                    None => drop(labels.insert(text, out.string_offset(strings, text))),
                }
            }
        }
    }
}
