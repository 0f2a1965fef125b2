//! Gives up huge pages once one has been slow to come.
//!
//! The host of a virtual machine may take free huge pages back. Such a page costs many times what small ones do, and
//! after one has come the rest are mostly like it (docs/performance.md).

use std::io::{self, Read};

/// Assembling what one read gives takes a tenth of this, and a reclaimed huge page twice as much.
#[cfg(target_os = "linux")]
const STALL_NANOSECONDS: i64 = 4_000_000;

/// A source that watches the processor time between its reads.
pub struct Watched<R> {
    source: R,
    /// `None` once there is nothing to watch for.
    last_time: Option<i64>,
}

impl<R> Watched<R> {
    pub fn new(source: R, input_size: u64) -> Self {
        Self { source, last_time: (input_size > crate::heap::LARGEST_MODEST_INPUT).then_some(0) }
    }
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.last_time = self.last_time.and_then(check);
        self.source.read(buffer)
    }
}

/// The processor time so far, unless there has been a stall since `last_time`.
#[cfg(target_os = "linux")]
fn check(last_time: i64) -> Option<i64> {
    let now = rustix::time::clock_gettime(rustix::time::ClockId::ThreadCPUTime);
    let now = now.tv_sec * 1_000_000_000 + now.tv_nsec;
    if now - last_time < STALL_NANOSECONDS {
        return Some(now);
    }
    // It is only advice, so a refusal changes nothing.
    let _ = rustix::thread::disable_transparent_huge_pages(true);
    #[cfg(target_env = "gnu")]
    crate::growth::allow_room();
    None
}

#[cfg(not(target_os = "linux"))]
fn check(_last_time: i64) -> Option<i64> {
    None
}
