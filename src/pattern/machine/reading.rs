//! How a text divides into lines and characters.

/// How a machine divides text into lines and characters.
#[derive(Clone, Copy, Debug)]
pub(in crate::pattern) struct Reading {
    pub terminator: u8,
    /// One CR before the terminator is not part of the line.
    pub strips_cr: bool,
    /// A character is a UTF-8 sequence or an invalid byte, rather than any byte.
    pub unicode: bool,
}

impl Reading {
    pub fn in_bytes(self) -> Self {
        Self { unicode: false, ..self }
    }

    /// What patterns see of a line that has lost its terminator.
    #[inline]
    pub fn content(self, line: &[u8]) -> &[u8] {
        match line {
            [content @ .., b'\r'] if self.strips_cr => content,
            _ => line,
        }
    }
}
