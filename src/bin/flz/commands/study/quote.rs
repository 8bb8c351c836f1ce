//! Bytes as a table shows them.

/// Bytes between quotes, with all but printable ASCII escaped.
pub(in crate::commands::study) fn quoted(bytes: &[u8]) -> String {
    format!("\"{}\"", bytes.escape_ascii().to_string().replace("\\'", "'"))
}
