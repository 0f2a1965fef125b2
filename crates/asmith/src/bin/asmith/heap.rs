//! Puts the start of the heap on huge pages. Faulting small pages in is otherwise a fifth of the time on ordinary files.

/// Prepares for about `input_size` bytes of source, unless an earlier call has. Where the system has no huge pages, nothing changes.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code, reason = "the allocator and the kernel take this advice only through C")]
pub fn prepare(input_size: u64) {
    use std::sync::atomic::{AtomicBool, Ordering};

    use nix::sys::resource::{Resource, getrlimit};

    static IS_PREPARED: AtomicBool = AtomicBool::new(false);

    const HUGE_PAGE: usize = 2 << 20;
    /// Below this, clearing one huge page costs more than the small pages that it saves.
    const SMALLEST_INPUT: u64 = 48 << 10;
    /// A huge page that the system has to compact, or to get back from a hypervisor, costs several times its small
    /// pages. Asking for only a few bounds that loss.
    const MOST_HUGE_PAGES: usize = 4;
    /// More than the heap holds at the start, so that asking for it grows the heap.
    const PROBE_SIZE: usize = 1 << 20;
    const DEFAULT_TOP_PAD: i32 = 128 << 10;
    /// The most that glibc allows. Larger blocks get mappings of their own, which can grow without a copy.
    const LARGEST_HEAP_BLOCK: i32 = 32 << 20;

    // Under `ulimit -v`, address space that is set aside here could be missing later.
    let is_unlimited = |(limit, _)| limit == libc::RLIM_INFINITY;
    if input_size < SMALLEST_INPUT
        || IS_PREPARED.swap(true, Ordering::Relaxed)
        || !getrlimit(Resource::RLIMIT_AS).is_ok_and(is_unlimited)
    {
        return;
    }
    // Only address space: pages are not touched until they are used.
    let reserve = input_size.saturating_mul(4).saturating_add(8 * HUGE_PAGE as u64).min(256 << 20) as i32;
    // SAFETY: `mallopt` and `madvise(MADV_HUGEPAGE)` change only policy, never the content or validity of memory,
    // and `sbrk(0)` only reads. The one block freed came from `malloc`, and neither block is read or written.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST_HEAP_BLOCK);
        libc::mallopt(libc::M_TRIM_THRESHOLD, i32::MAX);
        libc::mallopt(libc::M_TOP_PAD, reserve);
        // The compiler would remove a block that is never used.
        let probe = std::hint::black_box(libc::malloc(PROBE_SIZE));
        libc::mallopt(libc::M_TOP_PAD, DEFAULT_TOP_PAD);
        let (start, end) = (probe as usize, libc::sbrk(0) as usize);
        // The allocator has written just past the probe, and where there is a small page no huge one can come.
        let aligned = (start + PROBE_SIZE + 64).next_multiple_of(HUGE_PAGE);
        libc::free(probe);
        if start != 0 && aligned < end && end - start <= 2 * reserve as usize {
            let pages = ((end - aligned) / HUGE_PAGE).min(MOST_HUGE_PAGES);
            libc::madvise(aligned as *mut libc::c_void, pages * HUGE_PAGE, libc::MADV_HUGEPAGE);
            // This is never touched. It moves all later blocks up to the first huge page.
            std::hint::black_box(libc::malloc(aligned - start));
        }
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub fn prepare(_input_size: u64) {}
