//! Serves the large blocks of a search from huge pages.
//!
//! A fresh page costs about 2 µs in a virtual machine, and a search of a few milliseconds touches thousands. A huge
//! page costs as much as fifty. Small blocks stay with the C library, which gives each thread an arena.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, PoisonError};

const HUGE_PAGE: usize = 2 << 20;
const REGION_BYTES: usize = 32 << 20;
const LEAST_BYTES: usize = 2 << 10;
const MOST_BYTES: usize = 8 << 20;
const ALIGNMENT: usize = 64;

/// Four sizes to each doubling.
const CLASSES: usize = 4 * (MOST_BYTES.ilog2() as usize + 1);

#[global_allocator]
static HEAP: Heap = Heap::new();

struct Heap {
    /// Null until huge pages are asked for.
    region: AtomicPtr<u8>,
    blocks: Mutex<Blocks>,
}

struct Blocks {
    /// The region holds zeros from here on.
    used: usize,
    /// The offset of each class's last freed block, which starts with that of the one before.
    freed: [Option<usize>; CLASSES],
}

pub(super) fn use_huge_pages() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: these only change when memory goes back to the system, which would be asked for it again at once.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, MOST_BYTES as i32);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 2 * REGION_BYTES as i32);
    }
    HEAP.open();
}

/// The class of a block, and the size of all blocks in it.
fn class_of(size: usize) -> (usize, usize) {
    let power = (size - 1).ilog2() as usize;
    let quarters = size.div_ceil(1 << (power - 2));
    (4 * power + quarters - 5, quarters << (power - 2))
}

impl Heap {
    const fn new() -> Self {
        Self { region: AtomicPtr::new(ptr::null_mut()), blocks: Mutex::new(Blocks { used: 0, freed: [None; CLASSES] }) }
    }

    fn open(&self) {
        #[cfg(target_os = "linux")]
        // SAFETY: the mapping is new, is never unmapped, and holds the region after its first huge page's edge.
        unsafe {
            let (rights, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            let map = libc::mmap(ptr::null_mut(), REGION_BYTES + HUGE_PAGE, rights, kind, -1, 0);
            if map != libc::MAP_FAILED {
                let region = map.map_addr(|address| address.next_multiple_of(HUGE_PAGE));
                libc::madvise(region, REGION_BYTES, libc::MADV_HUGEPAGE);
                let _ =
                    self.region.compare_exchange(ptr::null_mut(), region.cast(), Ordering::Release, Ordering::Relaxed);
            }
        }
    }

    #[inline]
    fn region_for(&self, layout: Layout) -> Option<*mut u8> {
        let fits = (LEAST_BYTES..=MOST_BYTES).contains(&layout.size()) && layout.align() <= ALIGNMENT;
        fits.then(|| self.region.load(Ordering::Acquire)).filter(|region| !region.is_null())
    }

    /// A block of the region, and whether it is fresh.
    #[inline]
    fn take(&self, layout: Layout) -> Option<(*mut u8, bool)> {
        let region = self.region_for(layout)?;
        let (class, size) = class_of(layout.size());
        let mut blocks = self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(block) = blocks.freed[class].map(|offset| region.wrapping_add(offset)) {
            // SAFETY: `dealloc` wrote this, and nothing else has used the block since.
            blocks.freed[class] = unsafe { block.cast::<Option<usize>>().read() };
            return Some((block, false));
        }
        let offset = Some(blocks.used).filter(|used| used + size <= REGION_BYTES)?;
        blocks.used += size;
        Some((region.wrapping_add(offset), true))
    }

    #[inline]
    fn offset_of(&self, block: *mut u8, layout: Layout) -> Option<usize> {
        Some(block.addr().wrapping_sub(self.region_for(layout)?.addr())).filter(|&offset| offset < REGION_BYTES)
    }
}

// SAFETY: a block of the region has one owner at a time, is as large as its class, and is aligned since every class's size
// is a multiple of `ALIGNMENT`. All other blocks are the system's, and go back to it.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's duties are the same.
        self.take(layout).map_or_else(|| unsafe { System.alloc(layout) }, |(block, _)| block)
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: likewise.
        let Some((block, is_fresh)) = self.take(layout) else { return unsafe { System.alloc_zeroed(layout) } };
        if !is_fresh {
            // SAFETY: the block is at least that large.
            unsafe { block.write_bytes(0, layout.size()) };
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: a block outside the region is the system's.
        let Some(offset) = self.offset_of(block, layout) else { return unsafe { System.dealloc(block, layout) } };
        let mut blocks = self.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        // SAFETY: the block is ours again, and is large and aligned enough.
        unsafe { block.cast::<Option<usize>>().write(blocks.freed[class_of(layout.size()).0].replace(offset)) };
    }

    unsafe fn realloc(&self, block: *mut u8, old: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller has seen that the new layout is valid, and that the block has the old one.
        unsafe {
            let new = Layout::from_size_align_unchecked(size, old.align());
            match (self.offset_of(block, old), self.region_for(new)) {
                (None, None) => return System.realloc(block, old, size),
                (Some(_), Some(_)) if class_of(size) == class_of(old.size()) => return block,
                _ => {}
            }
            let moved = self.alloc(new);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(old.size()));
                self.dealloc(block, old);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_keep_their_bytes_inside_the_region_and_beyond_it() {
        let (heap, mut random, mut held) = (Heap::new(), fastrand::Rng::with_seed(1), Vec::new());
        let layout = |size| Layout::from_size_align(size, ALIGNMENT).unwrap();
        heap.open();
        for round in 0..1500 {
            let most = 1 << random.u32(1..25);
            let (size, mark) = (random.usize(1..most), random.u8(1..));
            // SAFETY: each block is used within its size, and given back once with its layout.
            unsafe {
                let holds = |block, size, mark| *ptr::slice_from_raw_parts(block, size) == *vec![mark; size];
                let old = (held.len() > 40).then(|| held.swap_remove(random.usize(..40)));
                let block = match old {
                    Some((block, old, mark)) if round % 2 == 0 => {
                        Some(heap.realloc(block, layout(old), size)).filter(|&block| holds(block, size.min(old), mark))
                    }
                    _ => {
                        if let Some((block, size, mark)) = old {
                            assert!(holds(block, size, mark));
                            heap.dealloc(block, layout(size));
                        }
                        Some(heap.alloc_zeroed(layout(size))).filter(|&block| holds(block, size, 0))
                    }
                };
                let block = block.filter(|block| block.addr().is_multiple_of(ALIGNMENT)).expect("a sound block");
                block.write_bytes(mark, size);
                held.push((block, size, mark));
            }
        }
        assert_eq!(heap.blocks.lock().unwrap().used > REGION_BYTES / 2, cfg!(target_os = "linux"));
    }
}
