//! Runs the tests of the binary's allocator. The binary has an entry point of its own, and so no test harness.
#![cfg(feature = "cli")]

#[path = "../src/bin/asmith/growth.rs"]
mod growth;
