//! Writes a self-contained web page.
//!
//! Everything from the user reaches the page as JSON, and the scripts insert it only as text. A chart comes
//! with its own words escaped.

use std::fs;
use std::io::Write;
use std::path::Path;

use serde_json::Value;

use crate::files;
use flz::InFile;
use flz::storage::NewFile;
use flz::{Error, Result};

pub(in crate::commands::study) struct Page<'a> {
    pub body: &'a str,
    pub script: &'static str,
}

impl Page<'_> {
    pub(in crate::commands::study) fn write(&self, path: &Path, data: &Value) -> Result<()> {
        let html = format!(
            include_str!("page.html"),
            style = include_str!("page.css"),
            body = self.body,
            // Without a `<`, nothing in the data can end its element.
            data = data.to_string().replace('<', "\\u003c"),
            shared_script = include_str!("page.js"),
            script = self.script,
        );
        write(path, &html)
    }
}

/// Replaces `path` with all of `content` or not at all. `-` is standard output.
pub(in crate::commands::study) fn write(path: &Path, content: &str) -> Result<()> {
    if files::is_stdio(path) { files::print(content) } else { replace(path, content.as_bytes()).in_file(path) }
}

/// Refuses a page that would replace the text it describes.
pub(in crate::commands::study) fn check_distinct(page: Option<&Path>, input: &Path) -> Result<()> {
    match (page.filter(|&page| page != "-").map(fs::canonicalize), fs::canonicalize(input)) {
        (Some(Ok(page)), Ok(same)) if page == same => {
            Err(Error::invalid("the page would overwrite its input").in_file(input))
        }
        _ => Ok(()),
    }
}

fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
        return Ok(fs::write(path, bytes)?);
    }
    // It is the file behind a link that is replaced.
    let new = NewFile::create(&fs::canonicalize(path).unwrap_or_else(|_| path.into()), true, 0o666)?;
    new.file().write_all(bytes)?;
    new.rename()
}
