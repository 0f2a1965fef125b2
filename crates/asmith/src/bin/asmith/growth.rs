//! Lets large arrays grow in place while the heap is on small pages. Room that is not touched costs nothing there,
//! and each copy would fault fresh pages in (docs/performance.md has the measurement).
#![cfg(all(target_os = "linux", target_env = "gnu"))]
#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

const SMALLEST_BLOCK: usize = 256 << 10;
const GROWTH: usize = 32;
/// A larger block gets a mapping of its own, which grows without a copy anyway.
const MOST_ROOM: usize = 31 << 20;
/// This bounds the address space that is set aside.
const MOST_GRANTS: u8 = 16;

/// How many more blocks may get room.
static GRANTS: AtomicU8 = AtomicU8::new(0);

/// Says that the heap gets no more huge pages, of which each block with room would waste a part.
pub fn allow_room() {
    GRANTS.store(MOST_GRANTS, Relaxed);
}

struct Roomy;

#[global_allocator]
static ALLOCATOR: Roomy = Roomy;

// SAFETY: with glibc, `System` is `malloc`. So every block may go to `malloc_usable_size`, all of that size may be
// used, and `free` does not mind that a block is larger than its layout says.
unsafe impl GlobalAlloc for Roomy {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc(layout) }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if (SMALLEST_BLOCK..MOST_ROOM).contains(&size) && size > layout.size() {
            if unsafe { libc::malloc_usable_size(block.cast()) } >= size {
                return block;
            }
            if GRANTS.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_ok() {
                let roomy = unsafe { System.realloc(block, layout, (GROWTH * size).min(MOST_ROOM)) };
                if !roomy.is_null() {
                    return roomy;
                }
            }
        }
        unsafe { System.realloc(block, layout, size) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_grows_in_its_room_and_keeps_its_content_beyond_it() {
        allow_room();
        let mut words: Vec<usize> = (0..8).collect();
        words.reserve_exact(SMALLEST_BLOCK / size_of::<usize>());
        let start = words.as_ptr();
        let room = unsafe { libc::malloc_usable_size(start.cast_mut().cast()) };
        assert!(room >= GROWTH * SMALLEST_BLOCK);
        words.extend(words.len()..GROWTH * SMALLEST_BLOCK / size_of::<usize>());
        assert_eq!(words.as_ptr(), start);

        let count = MOST_ROOM / size_of::<usize>() + 1;
        words.extend(words.len()..count);
        assert!(words.iter().copied().eq(0..count));
        words.truncate(count / 100);
        words.shrink_to_fit();
        assert!(words.into_iter().eq(0..count / 100));
    }
}
