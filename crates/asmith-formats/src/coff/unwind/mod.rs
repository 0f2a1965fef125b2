//! Structured exception handling: what the `.seh_*` directives say, as `.pdata` and `.xdata`.
//!
//! The formats are those of Microsoft's "x64 exception handling" and "ARM64 exception handling".

pub mod arm64;
mod packed;
pub mod x64;

use asmith_core::{Error, Fill, Location, Result, SectionId, SectionKey, SymbolId, Value};
use hashbrown::HashMap;
use object::pe::{IMAGE_COMDAT_SELECT_ANY, IMAGE_COMDAT_SELECT_ASSOCIATIVE};

use super::{CoffEmitter, Comdat, IMAGE_RELATIVE, Machine, SectionFlags, Toolchain};

/// One step of a prologue or an epilogue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Code {
    X64(x64::Code),
    Arm64(arm64::Code),
}

/// A routine that is called for a frame during the search for a handler, the unwinding, or both.
#[derive(Clone, Copy, Debug)]
pub struct Handler {
    pub routine: Value,
    pub on_exception: bool,
    pub on_unwind: bool,
}

#[derive(Debug)]
struct Epilogue {
    start: SymbolId,
    /// On x64: where the part starts that the unwinder must know of, after the stack has been freed.
    unwind_start: Option<SymbolId>,
    end: Option<SymbolId>,
    codes: Vec<arm64::Code>,
}

/// A function, or a part of one that is chained to it.
#[derive(Debug)]
struct Frame {
    start: SymbolId,
    prologue_end: Option<SymbolId>,
    /// A label that is placed at its end.
    end: SymbolId,
    /// Each with the label after its instruction.
    prologue: Vec<(Code, SymbolId)>,
    epilogues: Vec<Epilogue>,
    handler: Option<Handler>,
    version: u8,
    /// The index of the frame that it is chained to.
    parent: Option<usize>,
    /// What its entry in `.pdata` holds beside its place, once that has been written.
    information: Option<Value>,
}

/// The function that is being described.
#[derive(Debug)]
struct Function {
    section: SectionId,
    location: Location,
    frames: Vec<Frame>,
    /// Indexes `frames`.
    current: usize,
}

#[derive(Default)]
pub(super) struct Functions {
    open: Option<Function>,
    /// The entries of `.pdata` that wait for the end of the source, as LLVM's do, each with its function's section.
    waiting: Vec<(SectionId, [Value; 3])>,
    /// The `.xdata` and the `.pdata` of each section of code.
    tables: HashMap<(SectionId, &'static str), SectionId>,
    /// The `unique` id of those. LLVM counts the sections of code, and its compilers name `.xdata` by that count.
    numbers: HashMap<SectionId, u32>,
}

impl Function {
    fn frame(&mut self) -> &mut Frame {
        &mut self.frames[self.current]
    }
}

impl Frame {
    fn entry(&self) -> [Value; 3] {
        [address(self.start), address(self.end), self.information.unwrap_or_default()]
    }
    fn open_epilogue(&mut self) -> Option<&mut Epilogue> {
        self.epilogues.last_mut().filter(|epilogue| epilogue.end.is_none())
    }
}

impl CoffEmitter<'_> {
    fn function(&mut self) -> Result<&mut Function> {
        self.state()
            .unwind
            .open
            .as_mut()
            .ok_or_else(|| Error::new("this directive must be between .seh_proc and .seh_endproc"))
    }

    /// The current frame, and a label at the current position, which must be in the frame's section.
    fn frame_here(&mut self) -> Result<(&mut Frame, SymbolId)> {
        let (section, here) = (self.current_section(), self.here());
        let function = self.function()?;
        if function.section != section {
            return Err(Error::new("this directive must be in the section of its .seh_proc"));
        }
        Ok((function.frame(), here))
    }

    fn new_frame(&mut self, parent: Option<usize>) -> Frame {
        let (start, end, prologue, epilogues) = (self.here(), self.new_label(), Vec::new(), Vec::new());
        Frame {
            start,
            prologue_end: None,
            end,
            prologue,
            epilogues,
            handler: None,
            version: 1,
            parent,
            information: None,
        }
    }

    /// `.seh_proc`
    pub fn start_function(&mut self) -> Result<()> {
        if self.processor().machine == Machine::I386 {
            return Err(Error::new("32-bit Windows has no unwind tables").with_help("it has .cfi_* and .safeseh"));
        }
        if self.function().is_ok() {
            return Err(Error::new("the previous .seh_proc has no .seh_endproc"));
        }
        let (section, location, frames) = (self.current_section(), self.location(), vec![self.new_frame(None)]);
        if self.processor().toolchain == Toolchain::Gnu {
            self.unwind_table(section, ".xdata");
        }
        self.state().unwind.open = Some(Function { section, location, frames, current: 0 });
        Ok(())
    }

    /// Whether a function's description has started, and its prologue has ended.
    pub fn is_in_function_body(&mut self) -> bool {
        self.function().is_ok_and(|function| function.frame().prologue_end.is_some())
    }

    /// Whether a function is being described, and its frame is found from the stack pointer.
    pub fn is_unwound_from_stack(&mut self) -> bool {
        let sets_frame = |(code, _): &(Code, SymbolId)| match code {
            Code::X64(code) => matches!(code, x64::Code::SetFrame { .. }),
            Code::Arm64(code) => matches!(code.operation, arm64::Operation::SetFp | arm64::Operation::AddFp),
        };
        self.function().is_ok_and(|function| !function.frames.iter().flat_map(|frame| &frame.prologue).any(sets_frame))
    }

    /// Describes the instruction that has just been emitted.
    pub fn unwind_code(&mut self, code: Code) -> Result<()> {
        let machine = self.processor().machine;
        let (frame, here) = self.frame_here()?;
        match (code, machine) {
            (Code::X64(code), Machine::Amd64) => code.check(frame)?,
            (Code::Arm64(code), Machine::Arm64) => code.check()?,
            _ => return Err(Error::new("this unwind code is another processor's")),
        }
        let has_ended = frame.prologue_end.is_some();
        match (frame.open_epilogue(), code) {
            (Some(epilogue), Code::Arm64(code)) => epilogue.codes.push(code),
            _ if has_ended => return Err(Error::new("this directive must come before .seh_endprologue")),
            _ => frame.prologue.push((code, here)),
        }
        Ok(())
    }

    /// `.seh_endprologue`
    pub fn end_prologue(&mut self) -> Result<()> {
        let (frame, here) = self.frame_here()?;
        frame.prologue_end.replace(here).map_or(Ok(()), |_| Err(Error::new("duplicate .seh_endprologue")))
    }

    /// `.seh_startepilogue`
    pub fn start_epilogue(&mut self) -> Result<()> {
        let (frame, start) = self.frame_here()?;
        if frame.prologue_end.is_none() || frame.open_epilogue().is_some() {
            return Err(Error::new("an epilogue must come after the end of the prologue, and of the last epilogue"));
        }
        frame.epilogues.push(Epilogue { start, unwind_start: None, end: None, codes: Vec::new() });
        Ok(())
    }

    /// `.seh_unwindv2start`
    pub fn start_epilogue_unwinding(&mut self) -> Result<()> {
        let (frame, here) = self.frame_here()?;
        frame.open_epilogue().ok_or_else(no_epilogue).map(|epilogue| epilogue.unwind_start = Some(here))
    }

    /// `.seh_endepilogue`
    pub fn end_epilogue(&mut self) -> Result<()> {
        let (frame, here) = self.frame_here()?;
        frame.open_epilogue().ok_or_else(no_epilogue).map(|epilogue| epilogue.end = Some(here))
    }

    /// `.seh_unwindversion`
    pub fn set_unwind_version(&mut self, version: u8) -> Result<()> {
        self.function().map(|function| function.frame().version = version)
    }

    /// `.seh_startchained`
    pub fn start_chained(&mut self) -> Result<()> {
        let parent = self.function()?.current;
        let frame = self.new_frame(Some(parent));
        let function = self.function()?;
        function.current = function.frames.len();
        function.frames.push(frame);
        Ok(())
    }

    /// `.seh_endchained`
    pub fn end_chained(&mut self) -> Result<()> {
        let parent =
            self.function()?.frame().parent.ok_or_else(|| Error::new(".seh_endchained without .seh_startchained"))?;
        self.end_frame_code()?;
        self.function().map(|function| function.current = parent)
    }

    /// `.seh_endfunclet`: the frame's code ends here, though its description does not.
    pub fn end_frame_code(&mut self) -> Result<()> {
        let end = self.function()?.frame().end;
        if self.is_defined(end) { Ok(()) } else { self.frame_here().map(drop).and_then(|()| self.define_label(end)) }
    }

    /// `.seh_handler`
    pub fn set_handler(&mut self, handler: Handler) -> Result<()> {
        let frame = self.function()?.frame();
        if frame.parent.is_some() || frame.information.is_some() {
            return Err(Error::new("a handler cannot be set in a chained frame, or after .seh_handlerdata"));
        }
        frame.handler = Some(handler);
        Ok(())
    }

    /// `.seh_handlerdata`: writes the function's unwind information, and returns the section where the handler's follows.
    pub fn start_handler_data(&mut self) -> Result<SectionId> {
        if self.processor().machine == Machine::Arm64 {
            self.end_frame_code()?;
        }
        self.function()?;
        self.with_function(|out, function| {
            out.write_information(function, function.current, arm64::Packing::Forbidden)?;
            Ok(out.unwind_table(function.section, ".xdata"))
        })
    }

    /// The section of the function's code, to which `.seh_code` returns.
    pub fn function_section(&mut self) -> Result<SectionId> {
        self.function().map(|function| function.section)
    }

    /// `.seh_endproc`
    pub fn end_function(&mut self) -> Result<()> {
        let is_chained = self.function()?.frame().parent.is_some();
        let ended =
            if is_chained { Err(Error::new("a chained frame has no .seh_endchained")) } else { self.end_frame_code() };
        let result = ended.and_then(|()| {
            self.with_function(|out, function| {
                (0..function.frames.len())
                    .try_for_each(|index| out.write_information(function, index, arm64::Packing::Allowed))?;
                let described = function.frames.iter().filter(|frame| frame.information.is_some());
                out.state().unwind.waiting.extend(described.map(|frame| (function.section, frame.entry())));
                if out.processor().toolchain == Toolchain::Gnu {
                    out.write_waiting_entries();
                }
                Ok(())
            })
        });
        self.state().unwind.open = None;
        result
    }

    pub(super) fn finish_functions(&mut self) {
        self.write_waiting_entries();
        if let Some(function) = self.state().unwind.open.take() {
            self.report(function.location, Error::new("open SEH entry at the end of the file; missing .seh_endproc"));
        }
    }

    fn with_function<T>(&mut self, act: impl FnOnce(&mut Self, &mut Function) -> Result<T>) -> Result<T> {
        let mut function = self.state().unwind.open.take().ok_or_else(|| Error::new("no function is open"))?;
        let result = act(self, &mut function);
        self.state().unwind.open = Some(function);
        result
    }

    fn write_information(&mut self, function: &mut Function, index: usize, packing: arm64::Packing) -> Result<()> {
        let frame = &function.frames[index];
        if frame.information.is_some() {
            return Ok(());
        }
        let section = self.unwind_table(function.section, ".xdata");
        self.aside(section, |out| out.raise_section_alignment(2));
        if frame.epilogues.iter().any(|epilogue| epilogue.end.is_none()) {
            return Err(Error::new("an epilogue has no .seh_endepilogue"));
        }
        function.frames[index].information = match self.processor().machine {
            Machine::Arm64 => arm64::write(self, function.section, frame, packing)?,
            Machine::I386 | Machine::Amd64 => {
                let parent = frame.parent.map(|parent| &function.frames[parent]);
                Some(self.in_information(function.section, |out| x64::write(out, frame, parent))?)
            }
        };
        Ok(())
    }

    /// Runs `emit` at the end of the `.xdata` of `code`, and returns the address of what it appends.
    fn in_information(&mut self, code: SectionId, emit: impl FnOnce(&mut Self) -> Result<()>) -> Result<Value> {
        let section = self.unwind_table(code, ".xdata");
        self.aside(section, |out| {
            out.align(2, Fill::Default, None)?;
            let start = out.here();
            emit(out).map(|()| address(start))
        })
    }

    fn write_waiting_entries(&mut self) {
        for (code, entry) in std::mem::take(&mut self.state().unwind.waiting) {
            let section = self.unwind_table(code, ".pdata");
            self.aside(section, |out| {
                out.raise_section_alignment(2);
                out.entry(entry);
            });
        }
    }

    /// Appends a `RUNTIME_FUNCTION`.
    fn entry(&mut self, [start, end, information]: [Value; 3]) {
        self.value(start, 4);
        if self.processor().machine == Machine::Amd64 {
            self.value(end, 4);
        }
        self.value(information, 4);
    }

    /// The section called `stem` that goes with `code`, so that the linker keeps or drops the two together.
    fn unwind_table(&mut self, code: SectionId, stem: &'static str) -> SectionId {
        if let Some(&section) = self.state().unwind.tables.get(&(code, stem)) {
            return section;
        }
        let key = self.state().comdat_keys.get(&code).copied();
        let numbers = &mut self.state().unwind.numbers;
        let next = numbers.len() as u32;
        let unique = (code.index() > 0).then(|| *numbers.entry(code).or_insert(next));
        let (name, header) = (&self.section_key(code).name, self.sections[code.index()].header);
        let named_from = |marks: &[u8]| super::sections::named_after(stem, name, marks);
        let group = key.map(|key| self.symbol_name(key).into_owned());
        let own = SectionKey { unique, group, ..SectionKey::named(stem.as_bytes()) };
        let (key_of_table, selection) = match (self.processor().toolchain, key) {
            (Toolchain::Gnu, None) => (named_from(b"$."), header.is_comdat.then_some(header.extra as u8)),
            (Toolchain::GnuLlvm, _) if header.is_comdat => (named_from(b"$"), Some(IMAGE_COMDAT_SELECT_ANY)),
            _ => (own, None),
        };
        let section = match (selection, header.is_comdat) {
            (None, true) => {
                let start = self.start_of(code);
                let key = key.unwrap_or_else(|| self.symbols.unnamed(asmith_core::symbol::Definition::Label(start)));
                self.keyed_section(
                    key_of_table,
                    SectionFlags::READ_ONLY,
                    Comdat { selection: IMAGE_COMDAT_SELECT_ASSOCIATIVE, key },
                )
            }
            _ => self.section(key_of_table, SectionFlags::READ_ONLY),
        };
        selection.into_iter().for_each(|selection| self.link_once(section, selection));
        self.state().unwind.tables.insert((code, stem), section);
        section
    }
}

fn address(label: SymbolId) -> Value {
    Value::symbol(label).with_modifier(IMAGE_RELATIVE)
}

fn no_epilogue() -> Error {
    Error::new("this directive must come after .seh_startepilogue")
}

/// Passes on `number / unit` if that is exact and at most `most`.
fn in_units(number: u32, unit: u32, most: u32, what: &str) -> Result<u32> {
    if number.is_multiple_of(unit) && number / unit <= most {
        return Ok(number / unit);
    }
    let help = format!("expected a multiple of {unit}, up to {}", u64::from(most) * u64::from(unit));
    Err(asmith_core::error!("{what} {number} cannot be encoded in an unwind code").with_help(help))
}
