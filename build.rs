//! Links the release program as a static, position-independent executable where the system can.
//!
//! A search of 150 MB takes a few milliseconds, and loading shared libraries would add one more.
//! Set `FLZ_LINK=dynamic` to link as usual. Nothing is done when flz is built as a dependency.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=FLZ_LINK");
    println!("cargo::rerun-if-env-changed=PCRE2_SYS_STATIC");
    println!("cargo::rustc-check-cfg=cfg(own_entry)");
    let setting = |name| env::var(name).unwrap_or_default();
    let builds_program = option_env!("CARGO_PRIMARY_PACKAGE").is_some() && setting("CARGO_FEATURE_CLI") == "1";
    let is_wanted = builds_program && setting("PROFILE") == "release" && setting("FLZ_LINK") != "dynamic";
    // With flags or a linker of their own, builders know best.
    let is_ordinary = setting("TARGET") == setting("HOST")
        && setting("TARGET").ends_with("-linux-gnu")
        && setting("CARGO_ENCODED_RUSTFLAGS").is_empty()
        && setting("RUSTC_LINKER").is_empty()
        && (setting("PCRE2_SYS_STATIC") == "1" || !has_shared_pcre());
    if is_wanted
        && is_ordinary
        && let Some(arguments) = static_arguments(Path::new(&setting("OUT_DIR")))
    {
        println!("cargo::rustc-env=FLZ_IS_STATIC=1");
        arguments.iter().for_each(|argument| println!("cargo::rustc-link-arg-bins={argument}"));
        if setting("TARGET").starts_with("x86_64-") {
            println!("cargo::rustc-cfg=own_entry");
            println!("cargo::rustc-link-arg-bins=-Wl,--entry=flz_entry");
        }
    }
}

/// The pcre2 crate then links the system's shared library.
fn has_shared_pcre() -> bool {
    Command::new("pkg-config").args(["--exists", "libpcre2-8"]).status().is_ok_and(|status| status.success())
}

/// The linker's arguments for a static program, if one that is linked with them runs.
///
/// Cargo cannot set `crt-static` for one package. So the libraries that rustc asks for are put first
/// on the search path, as linker scripts that name their static forms.
fn static_arguments(out_dir: &Path) -> Option<Vec<String>> {
    let libraries = out_dir.join("static");
    fs::create_dir_all(&libraries).ok()?;
    let archives =
        ["libm.a", "libgcc_eh.a", "libgcc.a", "libc.a"].into_iter().map(system_file).collect::<Option<Vec<_>>>()?;
    let script =
        format!("GROUP({})", archives.iter().map(|path| format!("\"{}\" ", path.display())).collect::<String>());
    for library in ["libc.a", "libm.a", "libgcc_s.a"] {
        fs::write(libraries.join(library), &script).ok()?;
    }
    let plain = vec![format!("-L{}", libraries.to_str()?), "-static-pie".into()];
    // Packed relocations are quicker to load, and take glibc 2.36.
    let packed = [&plain[..], &["-Wl,-z,pack-relative-relocs".into()]].concat();
    [packed, plain].into_iter().find(|arguments| probe_runs(arguments, out_dir) == Some(true))
}

fn probe_runs(arguments: &[String], out_dir: &Path) -> Option<bool> {
    let (source, probe) = (out_dir.join("probe.rs"), out_dir.join("probe"));
    fs::write(&source, "fn main() { std::thread::spawn(|| std::hint::black_box(2f64).ln()).join().unwrap(); }").ok()?;
    let mut rustc = Command::new(env::var_os("RUSTC")?);
    rustc.arg(&source).arg("-o").arg(&probe).args(arguments.iter().map(|argument| format!("-Clink-arg={argument}")));
    Some(rustc.output().ok()?.status.success() && Command::new(probe).output().ok()?.status.success())
}

fn system_file(name: &str) -> Option<PathBuf> {
    let output = Command::new("cc").arg(format!("-print-file-name={name}")).output().ok()?;
    Some(PathBuf::from(String::from_utf8(output.stdout).ok()?.trim_end())).filter(|path| path.is_absolute())
}
