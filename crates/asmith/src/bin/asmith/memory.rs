//! Makes running out of memory a failure like any other: a message, exit status 1 and no stale output.
//! Rust's own answer is to abort, and only an allocator can step in before that.
#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::io::Write;
use std::sync::Mutex;

use crate::Failure;

/// Enough for the paths and the message that cleaning up allocates.
const RESERVE: usize = 16 << 10;

type Handler = Box<dyn FnOnce(Failure) -> Failure + Send>;

/// What cleans up, and the memory that is set aside for it.
static HANDLER: Mutex<Option<(Handler, Vec<u8>)>> = Mutex::new(None);

/// Has `handler` clean up if memory runs out. The failure that it returns is printed.
pub fn on_exhaustion(handler: impl FnOnce(Failure) -> Failure + Send + 'static) {
    let handler: (Handler, _) = (Box::new(handler), Vec::with_capacity(RESERVE));
    if let Ok(mut slot) = HANDLER.lock() {
        *slot = Some(handler);
    }
}

#[cold]
fn exhausted() -> ! {
    thread_local!(static IS_CLEANING_UP: std::cell::Cell<bool> = const { std::cell::Cell::new(false) });
    // The lock is held until the exit, so that a second thread waits for the first to finish.
    let mut slot = if IS_CLEANING_UP.replace(true) { None } else { HANDLER.lock().ok() };
    match slot.as_mut().and_then(|slot| slot.take()) {
        Some((handler, reserve)) => {
            drop(reserve);
            handler("out of memory".into()).print();
        }
        None => drop(std::io::stderr().write_all(b"asmith: out of memory\n")),
    }
    std::process::exit(1)
}

#[inline]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() { exhausted() } else { block }
}

struct Checked;

#[global_allocator]
static ALLOCATOR: Checked = Checked;

// SAFETY: every call goes to `System` unchanged, and its result comes back unchanged. `exhausted` never unwinds.
unsafe impl GlobalAlloc for Checked {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) })
    }
}
