//! Compiles the C++ side of the bridge, and leaves its headers under `target/cxxbridge`.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "bridge")]
    {
        println!("cargo::rerun-if-changed=src/bridge/mod.rs");
        println!("cargo::rerun-if-changed=include/outpour/progress.h");
        cxx_build::bridge("src/bridge/mod.rs").include("include").std("c++17").compile("outpour-bridge");
    }
}
