//! Runs the manual's recipes: in each `console` block, a line after `$ ` is a command, and the rest is its output.

use std::fs;

use crate::support::Scratch;

/// The pages whose recipes need only flz, GNU grep and the shell's usual tools.
const PAGES: &str = "guide/logs.md guide/database.md guide/codes.md grep.md patterns.md times.md";

pub fn run_page(page: &str) {
    // `tools/check_promises.sh` names the last release's checkout here.
    let root = std::env::var("FLZ_MANUAL").unwrap_or_else(|_| env!("CARGO_MANIFEST_DIR").into());
    let scratch = Scratch::new();
    scratch.command("cp").args(["-R", &format!("{root}/samples"), "."]).assert().success();
    let text = fs::read_to_string(format!("{root}/docs/{page}")).unwrap();
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap());
    let steps: Vec<_> = blocks.flat_map(|block| block.split("\n$ ").skip(1)).collect();
    assert!(!steps.is_empty(), "{page} has lost its recipes");
    for step in steps {
        let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
        assert_eq!(scratch.shell_ok(command).trim_end(), expected.trim_end(), "{command}");
    }
}

#[test]
fn the_pages_give_what_they_show() {
    // `tools/check_promises.sh` names the last release's pages here, as they may have moved since.
    let pages = std::env::var("FLZ_PAGES").unwrap_or_else(|_| PAGES.into());
    pages.split_whitespace().for_each(run_page);
}

#[test]
#[ignore = "needs gzip, GNU tar and rsync"]
fn the_recipes_for_operators_give_what_they_show() {
    run_page("operating.md");
}
