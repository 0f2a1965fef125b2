//! Maps generated code with no page both writable and executable, runs it, patches it, and unwinds a panic through it.
//!
//! It runs on x86-64 and AArch64 under Linux.
#![allow(unsafe_code, reason = "running generated code cannot be safe")]

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    host::main()
}

#[cfg(not(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64"))))]
fn main() -> Result<(), &'static str> {
    Err("this example is for Linux on x86-64 or AArch64")
}

#[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod host {
    use std::ops::Range;
    use std::{io, panic, ptr};

    use asmith::jit::Options;
    use asmith::{Assembler, Cfi, Error, Symbol, Target, operands};
    use libc::{PROT_EXEC, PROT_READ, PROT_WRITE};

    unsafe extern "C" {
        fn __register_frame(frames: *const u8);
        #[cfg(target_arch = "aarch64")]
        fn __clear_cache(start: *const u8, end: *const u8);
    }

    extern "C-unwind" fn halve(number: u64) -> u64 {
        assert!(number.is_multiple_of(2), "{number} is odd");
        number / 2
    }

    /// A function that returns `callee(argument) + addend`.
    #[cfg(target_arch = "x86_64")]
    fn call_and_add(asm: &mut Assembler, callee: Symbol, addend: u8) -> Result<(), Error> {
        use asmith::x86_64::{Mnemonic, RAX, RSP};
        asm.cfi(Cfi::StartProc)?;
        asm.emit(Mnemonic::SUB, operands![RSP, 8])?;
        asm.cfi(Cfi::AdjustCfaOffset(8))?;
        asm.emit(Mnemonic::CALL, operands![callee])?;
        asm.emit(Mnemonic::ADD, operands![RAX, addend])?;
        asm.emit(Mnemonic::ADD, operands![RSP, 8])?;
        asm.cfi(Cfi::AdjustCfaOffset(-8))?;
        asm.emit(Mnemonic::RET, &[])?;
        asm.cfi(Cfi::EndProc)
    }

    #[cfg(target_arch = "aarch64")]
    fn call_and_add(asm: &mut Assembler, callee: Symbol, addend: u8) -> Result<(), Error> {
        use asmith::aarch64::{LR, Mnemonic, Operand, SP, X0};
        asm.cfi(Cfi::StartProc)?;
        asm.emit(Mnemonic::STR, operands![LR, Operand::pre_indexed(SP, -16)])?;
        asm.cfi(Cfi::DefCfaOffset(16))?;
        asm.cfi(Cfi::Offset(LR.number().into(), -16))?;
        asm.emit(Mnemonic::BL, operands![callee])?;
        asm.emit(Mnemonic::ADD, operands![X0, X0, addend])?;
        asm.emit(Mnemonic::LDR, operands![LR, Operand::post_indexed(SP, 16)])?;
        asm.cfi(Cfi::DefCfaOffset(0))?;
        asm.cfi(Cfi::Restore(LR.number().into()))?;
        asm.emit(Mnemonic::RET, &[])?;
        asm.cfi(Cfi::EndProc)
    }

    /// Pages that live as long as the program.
    struct Mapping {
        start: *mut u8,
        size: usize,
        page_size: usize,
    }

    impl Mapping {
        fn new(size: usize, page_size: usize) -> io::Result<Self> {
            let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
            // SAFETY: the system chooses the address, so no other mapping is touched.
            let start = unsafe { libc::mmap(ptr::null_mut(), size, PROT_READ, flags, -1, 0) };
            if start == libc::MAP_FAILED {
                Err(io::Error::last_os_error())
            } else {
                Ok(Self { start: start.cast(), size, page_size })
            }
        }

        fn protect(&self, range: Range<usize>, protection: i32) -> io::Result<()> {
            assert!(range.end <= self.size);
            let first = range.start - range.start % self.page_size;
            // SAFETY: the pages are this mapping's, and no reference points into them.
            let status = unsafe { libc::mprotect(self.start.add(first).cast(), range.end - first, protection) };
            if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
        }

        /// Leaves the pages writable.
        fn write(&self, offset: usize, bytes: &[u8]) -> io::Result<()> {
            self.protect(offset..offset + bytes.len(), PROT_READ | PROT_WRITE)?;
            // SAFETY: `protect` has checked the range, and no thread runs the code meanwhile.
            unsafe {
                ptr::copy_nonoverlapping(bytes.as_ptr(), self.start.add(offset), bytes.len());
                #[cfg(target_arch = "aarch64")]
                __clear_cache(self.start.add(offset), self.start.add(offset + bytes.len()));
            }
            Ok(())
        }
    }

    pub fn main() -> Result<(), Box<dyn std::error::Error>> {
        let mut asm = Assembler::new(Target::host().ok_or("asmith lacks this target")?)?;
        let (callee, first, second) = (asm.symbol("halve")?, asm.label(), asm.label());
        let entry = asm.patchable_jump(first)?;
        for (version, addend) in [(first, 1), (second, 100)] {
            asm.place(version)?;
            call_and_add(&mut asm, callee, addend)?;
        }

        // SAFETY: this only reads a constant of the system.
        let page_size = u32::try_from(unsafe { libc::sysconf(libc::_SC_PAGESIZE) })?;
        let layout = asm.finish_layout(Options::new().page_size(page_size).veneers(true))?;
        let memory = Mapping::new(layout.size(), page_size as usize)?;
        let base = memory.start.addr() as u64;
        let code = layout.place(base, |name| (name == "halve").then_some(halve as *const () as u64))?;
        let seal = || {
            layout.sections().try_for_each(|section| {
                let flag = |is_set: bool, flag: i32| if is_set { flag } else { 0 };
                memory.protect(
                    section.range(),
                    PROT_READ | flag(section.is_writable(), PROT_WRITE) | flag(section.is_executable(), PROT_EXEC),
                )
            })
        };
        memory.write(0, code.bytes())?;
        seal()?;

        let (frames, start) = layout.eh_frame().zip(layout.label(entry)).ok_or("the layout is incomplete")?;
        // SAFETY: the frames and the code are complete and stay mapped, and the code follows the C ABI.
        let function: extern "C-unwind" fn(u64) -> u64 = unsafe {
            __register_frame(memory.start.add(frames.start));
            std::mem::transmute(memory.start.add(start))
        };
        println!("{}", function(10));

        let target = code.label(second).ok_or("the label is missing")?;
        memory.write(start, &entry.aim(base + start as u64, target)?)?;
        seal()?;
        println!("{}", function(10));

        panic::set_hook(Box::new(|_| {}));
        let caught = panic::catch_unwind(|| function(7)).err().and_then(|payload| payload.downcast::<String>().ok());
        println!("caught: {}", caught.ok_or("nothing was caught")?);
        Ok(())
    }
}
