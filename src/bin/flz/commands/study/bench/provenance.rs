//! What a reader needs to cite a run or to repeat it. Every output records it.

use std::ops::ControlFlow;
use std::process::Command;

use serde_json::{Value, json};

use super::measured::{MeasuredText, Settings};
use super::speed::{MOST_ROUNDS, SEARCH_ROUNDS};
use crate::commands::study::quote::quoted;
use crate::messages::VERSION;
use flz::search::Query;
use flz::{Error, Result};

pub(super) struct Provenance {
    pub processor: String,
    pub kernels: &'static str,
    /// As one line, and as an object.
    pub settings: (String, Value),
}

impl Provenance {
    pub fn new(settings: &Settings) -> Result<Self> {
        let no_search = Query::literal("").compile()?.search([], |_| Ok::<_, Error>(ControlFlow::Continue(())))?;
        let Settings { max_bytes, flips, patterns, .. } = *settings;
        let given =
            String::from_iter(patterns.iter().map(|it| format!(" --pattern {}", quoted(it.as_encoded_bytes()))));
        let line = format!(
            "one thread, {SEARCH_ROUNDS} to {MOST_ROUNDS} rounds of processor time, --max-bytes {max_bytes} --flips {flips}{given}"
        );
        let object = json!({
            "max_bytes": max_bytes,
            "flips": flips,
            "patterns": Vec::from_iter(patterns.iter().map(|pattern| pattern.to_string_lossy())),
            "threads": 1,
            "rounds": [SEARCH_ROUNDS, MOST_ROUNDS],
        });
        let processor = format!("{} ({})", processor_name().as_deref().unwrap_or("unknown"), std::env::consts::ARCH);
        Ok(Self { processor, kernels: no_search.kernels, settings: (line, object) })
    }

    pub fn lines(&self, texts: &[MeasuredText]) -> Vec<String> {
        let Self { processor, kernels, settings: (settings, _) } = self;
        let inputs = texts.iter().map(|text| {
            let part = if text.is_partial { "the first " } else { "" };
            format!("input: {}, {part}{} bytes, SHA-256 {}", text.name, text.bytes, text.sha256)
        });
        let own = [format!("{VERSION}; processor: {processor}; kernels: {kernels}"), format!("settings: {settings}")];
        own.into_iter().chain(inputs).collect()
    }
}

/// Linux on ARM has a part number in place of a name.
fn processor_name() -> Option<String> {
    if cfg!(target_os = "macos") {
        let answer = Command::new("/usr/sbin/sysctl").args(["-n", "machdep.cpu.brand_string"]).output().ok()?;
        return Some(String::from_utf8_lossy(&answer.stdout).trim().into());
    }
    let info = std::fs::read_to_string("/proc/cpuinfo").ok()?;
    let fields = || info.lines().filter_map(|line| line.split_once(':'));
    let value = |key: &str| fields().find(|(own, _)| own.trim() == key).map(|(_, value)| value.trim());
    let part = || Some(format!("implementer {}, part {}", value("CPU implementer")?, value("CPU part")?));
    value("model name").map(String::from).or_else(part)
}
