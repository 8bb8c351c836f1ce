//! A map of a file that survives the file's shrinking, or a sector that cannot be read.
//!
//! Touching such a page raises SIGBUS. A handler puts a page of zeros in its place and notes the
//! fault, and the checksums do the rest. Any other SIGBUS goes to the handler that was there before.

use std::fs::File;
use std::ops::Deref;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{mem, ptr};

use libc::{c_int, c_void, siginfo_t};
use memmap2::{Mmap, MmapOptions};

/// Further files are read instead, until a map is dropped.
const MOST_MAPS: usize = 128;

/// A map, as the handler sees it. It can take no lock.
struct Watch {
    /// Zero while the watch is free.
    start: AtomicUsize,
    len: AtomicUsize,
    has_faulted: AtomicBool,
}

static WATCHES: [Watch; MOST_MAPS] =
    [const { Watch { start: AtomicUsize::new(0), len: AtomicUsize::new(0), has_faulted: AtomicBool::new(false) } };
        MOST_MAPS];

struct Installed {
    previous: libc::sigaction,
    page_bytes: usize,
}

static INSTALLED: OnceLock<Installed> = OnceLock::new();

pub(crate) struct Map {
    map: Mmap,
    watch: &'static Watch,
    is_scanned: AtomicBool,
}

#[cfg(target_os = "linux")]
const HUGE_PAGE: usize = 2 << 20;

/// Asks for huge pages for a large buffer that is about to be filled, which spares most of its page faults. Its start keeps
/// small ones, in case little is put in it.
#[cfg_attr(not(target_os = "linux"), expect(unused))]
pub(crate) fn prefer_huge_pages(buffer: &mut [mem::MaybeUninit<u8>]) {
    #[cfg(target_os = "linux")]
    if let Some(rest) =
        buffer.get_mut(HUGE_PAGE / 2..).and_then(|rest| rest.get_mut(rest.as_ptr().align_offset(HUGE_PAGE)..))
    {
        // SAFETY: the advice is about memory that is ours, and changes none of it.
        unsafe { libc::madvise(rest.as_mut_ptr().cast(), rest.len() / HUGE_PAGE * HUGE_PAGE, libc::MADV_HUGEPAGE) };
    }
}

impl Map {
    /// Maps the first `len` bytes, unless that cannot be done safely.
    pub(super) fn new(file: &File, len: u64) -> Option<Self> {
        if len == 0 || INSTALLED.get().is_none() || current_action().sa_sigaction != own_handler() {
            return None;
        }
        // SAFETY: the map is only read, every value is valid, and its readers expect it to change.
        let map = unsafe { MmapOptions::new().len(len.try_into().ok()?).map(file) }.ok()?;
        let claim = |watch: &&Watch| {
            watch.start.compare_exchange(0, map.as_ptr().addr(), Ordering::SeqCst, Ordering::SeqCst).is_ok()
        };
        let watch = WATCHES.iter().find(claim)?;
        watch.has_faulted.store(false, Ordering::SeqCst);
        watch.len.store(map.len(), Ordering::SeqCst);
        Some(Self { map, watch, is_scanned: false.into() })
    }

    pub(super) fn has_faulted(&self) -> bool {
        self.watch.has_faulted.load(Ordering::Relaxed)
    }

    /// What is not cached then comes in 2 MiB folios. They are read four times as quickly as single pages, and later runs
    /// map them about twenty times as quickly.
    #[cfg_attr(not(target_os = "linux"), expect(unused))]
    pub(super) fn expect_scan(&self, file: &File) {
        #[cfg(target_os = "linux")]
        // Only advice, which a kernel without huge pages refuses.
        if self.map.advise(memmap2::Advice::HugePage).is_ok() && !self.is_scanned.swap(true, Ordering::Relaxed) {
            self.drop_stray_pages(file);
        }
    }

    /// Whether small reads had better go through the map too.
    pub(super) fn is_scanned(&self) -> bool {
        self.is_scanned.load(Ordering::Relaxed)
    }

    /// A folio cannot be made where a page is cached, as those that opening a cold file has read are.
    #[cfg(target_os = "linux")]
    fn drop_stray_pages(&self, file: &File) {
        let Some(&Installed { page_bytes, .. }) = INSTALLED.get() else { return };
        let mut cached = vec![0; HUGE_PAGE / page_bytes];
        let mut count_cached = |bytes: &[u8]| {
            cached.fill(0);
            // SAFETY: the bytes are mapped and start a page, and there is a place for each of their pages.
            unsafe { libc::mincore(bytes.as_ptr().cast_mut().cast(), bytes.len(), cached.as_mut_ptr()) };
            cached.iter().filter(|&&page| page & 1 != 0).count() * page_bytes
        };
        let middle = &self.map[self.map.len() / 2 / page_bytes * page_bytes..];
        if middle.is_empty() || count_cached(&middle[..1]) > 0 {
            return;
        }
        for (start, folio) in (0..).step_by(HUGE_PAGE).zip(self.map.chunks(HUGE_PAGE)) {
            if (1..folio.len() / 4).contains(&count_cached(folio)) {
                let _ =
                    rustix::fs::fadvise(file, start, (HUGE_PAGE as u64).try_into().ok(), rustix::fs::Advice::DontNeed);
            }
        }
    }
}

impl Deref for Map {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map
    }
}

impl Drop for Map {
    fn drop(&mut self) {
        self.watch.len.store(0, Ordering::SeqCst);
        self.watch.start.store(0, Ordering::SeqCst);
    }
}

/// Lets this library map large archives into memory, which makes searches of them up to twice as fast.
///
/// A mapped file that shrinks raises `SIGBUS`, so this installs a handler for the whole process. It turns such a fault
/// into an error, and passes every other on. Without this call, and once the program has replaced the handler, archives
/// are read instead.
pub fn allow_maps() {
    static INSTALL: std::sync::Once = std::sync::Once::new();
    // SAFETY: the action is valid, and the handler makes only calls that are safe in one.
    INSTALL.call_once(|| unsafe {
        let page_bytes = libc::sysconf(libc::_SC_PAGESIZE) as _;
        INSTALLED.get_or_init(|| Installed { previous: current_action(), page_bytes });
        let mut action: libc::sigaction = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (own_handler(), libc::SA_SIGINFO | libc::SA_ONSTACK);
        libc::sigaction(libc::SIGBUS, &action, ptr::null_mut());
    });
}

fn own_handler() -> libc::sighandler_t {
    on_bus_error as *const () as libc::sighandler_t
}

fn current_action() -> libc::sigaction {
    // SAFETY: all zeros is a valid action, and the call only writes to it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(libc::SIGBUS, ptr::null(), &mut action);
        action
    }
}

extern "C" fn on_bus_error(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
    let Some(Installed { previous, page_bytes }) = INSTALLED.get() else { return };
    // SAFETY: the kernel passes a valid `info`.
    let address = unsafe { (*info).si_addr() };
    let holds_address = |watch: &&Watch| {
        address.addr().wrapping_sub(watch.start.load(Ordering::SeqCst)) < watch.len.load(Ordering::SeqCst)
    };
    if let Some(watch) = WATCHES.iter().find(holds_address) {
        watch.has_faulted.store(true, Ordering::SeqCst);
        let page = address.map_addr(|address| address & !(page_bytes - 1));
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
        // SAFETY: the page lies in a map of ours, which the faulting thread keeps alive.
        if unsafe { libc::mmap(page, *page_bytes, libc::PROT_READ, flags, -1, 0) } != libc::MAP_FAILED {
            return;
        }
    }
    // SAFETY: the previous handler is called with the signature that its flags declare.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::sigaction(signal, previous, ptr::null_mut());
                libc::raise(signal);
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                mem::transmute::<usize, extern "C" fn(c_int, *mut siginfo_t, *mut c_void)>(handler)(
                    signal, info, context,
                );
            }
            handler => mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn pages_that_are_cut_off_read_as_zeros() {
        let mut file = tempfile::tempfile().unwrap();
        file.write_all(&[7; 1 << 18]).unwrap();
        allow_maps();
        let map = Map::new(&file, 1 << 18).unwrap();
        assert!(map.iter().all(|&byte| byte == 7) && !map.has_faulted());
        file.set_len(1 << 16).unwrap();
        let sum: usize = std::hint::black_box(&map).iter().map(|&byte| usize::from(byte)).sum();
        assert_eq!((sum, map.has_faulted()), (7 << 16, true));
    }
}
