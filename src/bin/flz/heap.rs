//! Sets up the C library's allocator for a search that lasts milliseconds.
//!
//! A fresh page costs about 2 µs in a virtual machine, and a search touches a thousand. One huge
//! page, shared by the threads and never given back, costs as much as fifty. There is only one,
//! because further ones are often memory that the host has taken back, and then cost 17 ms each.

/// Call this before any thread starts.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(super) fn use_huge_pages() {
    const HUGE_PAGE: usize = 2 << 20;
    const RESERVE: usize = 16 << 20;
    // SAFETY: these calls change how memory is provided, never what it holds. The two allocations
    // are not accessed, and the one that is freed is not used afterwards.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 2 * RESERVE as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * RESERVE as i32);
        let reserve = std::hint::black_box(libc::malloc(RESERVE));
        if reserve.is_null() {
            return;
        }
        let lead = reserve.addr().next_multiple_of(HUGE_PAGE) - reserve.addr();
        libc::madvise(reserve.byte_add(lead), HUGE_PAGE, libc::MADV_HUGEPAGE);
        libc::free(reserve);
        // Uses up the part of the heap that comes before the huge page.
        std::hint::black_box(libc::malloc(lead));
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(super) fn use_huge_pages() {}
