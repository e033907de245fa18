//! Keeps include/outpour.h the same as the code. `OUTPOUR_WRITE_DOCS=1 cargo test --workspace` rewrites it.

const BANNER: &str = "\
/* Outpour's C ABI. This file is generated from ffi/src/c; docs/c-api.md is the manual.
 *
 * Text and paths are UTF-8. An array is at least as long as its count or capacity says, and may be NULL if that is 0.
 * A handle is freed once, by its own function. Threads may share one, but not while a call takes it without `const`.
 */";

#[test]
fn the_header_is_current() {
    let (path, mut current) = (concat!(env!("CARGO_MANIFEST_DIR"), "/include/outpour.h"), Vec::new());
    safer_ffi::headers::builder()
        .with_guard("OUTPOUR_H")
        .with_banner(BANNER)
        .to_writer(&mut current)
        .generate()
        .unwrap();
    if std::env::var_os("OUTPOUR_WRITE_DOCS").is_some() {
        std::fs::write(path, &current).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(stored.as_bytes() == current, "outpour.h is out of date; run the tests with OUTPOUR_WRITE_DOCS=1");
}
