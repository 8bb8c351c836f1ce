//! The first instructions of the static program.
//!
//! Relocating itself writes to some eighty pages, and a search then touches sixteen of its stack. One fault for each
//! is a tenth of a short search, so they are asked for together. That changes no byte, and may fail.

/// Linux has had it since 5.14.
const MADV_POPULATE_WRITE: i32 = 23;
const STACK_BYTES: usize = 64 << 10;

// Linkers put all the relocated data between these two symbols. `_start` takes only `rsp` and `rdx`.
std::arch::global_asm!(
    ".globl flz_entry",
    "flz_entry:",
    "mov r8, rdx",
    "mov edx, {advice}",
    "lea rdi, [rip + __init_array_start]",
    "and rdi, -4096",
    "lea rsi, [rip + _edata]",
    "sub rsi, rdi",
    "mov eax, {madvise}",
    "syscall",
    "lea rdi, [rsp - {stack}]",
    "and rdi, -4096",
    "mov esi, {stack}",
    "mov eax, {madvise}",
    "syscall",
    "mov rdx, r8",
    "jmp _start",
    advice = const MADV_POPULATE_WRITE,
    madvise = const libc::SYS_madvise,
    stack = const STACK_BYTES,
);
