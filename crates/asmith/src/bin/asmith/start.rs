//! Starts the program without Rust's own set-up, which reads `/proc/self/maps` and makes a dozen system calls only to
//! word a stack overflow better (docs/performance.md has the measurement). With glibc, `std::env` works without it.
#![cfg(all(target_os = "linux", target_env = "gnu"))]
#![allow(unsafe_code, reason = "C's entry point must have its own name")]

// SAFETY: the crate is `no_main` under the same condition, so nothing else has this name.
#[unsafe(no_mangle)]
extern "C" fn main() -> libc::c_int {
    // SAFETY: ignoring a signal installs no code. Writing to a closed pipe then fails as any other write does.
    unsafe { libc::signal(libc::SIGPIPE, libc::SIG_IGN) };
    crate::status().into()
}
