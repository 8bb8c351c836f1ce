//! The `flz` program.

fn main() -> std::process::ExitCode {
    flz::program::main()
}
