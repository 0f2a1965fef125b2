//! Has the linker put the binary's commonly run functions side by side, so that a short run maps fewer pages.

use std::env;

fn main() {
    println!("cargo::rerun-if-changed=function-order.ld");
    let variable = |name: &str| env::var(name).unwrap_or_default();
    let flags = variable("CARGO_ENCODED_RUSTFLAGS");
    // LLD and GNU ld read the script. A linker that the user has chosen may not.
    let has_own_linker = env::var_os("RUSTC_LINKER").is_some() || flags.contains("link");
    if variable("TARGET").ends_with("-linux-gnu") && flags.contains("+crt-static") && !has_own_linker {
        println!("cargo::rustc-link-arg-bins=-T{}/function-order.ld", variable("CARGO_MANIFEST_DIR"));
    }
}
