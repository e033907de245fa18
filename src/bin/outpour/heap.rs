//! Keeps the heap free of holes.

/// Once a large array has been freed, glibc takes arrays of up to 32 MB from each thread's heap, and what a frame frees
/// there stays resident: a fifth more memory at a million particles. A fixed limit has them returned to the system.
#[allow(unsafe_code)]
pub fn return_large_arrays() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        const TRIM_THRESHOLD: i32 = -1;
        const MMAP_THRESHOLD: i32 = -3;
        unsafe extern "C" {
            fn mallopt(parameter: i32, value: i32) -> i32;
        }
        // SAFETY: it takes plain numbers, and no other thread has started yet.
        unsafe {
            mallopt(MMAP_THRESHOLD, 2 << 20);
            mallopt(TRIM_THRESHOLD, 8 << 20);
        }
    }
}
