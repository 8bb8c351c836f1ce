//! The one error type: what went wrong, in which file, and what text it cost.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

/// The result of any fallible operation of this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused a read or a write.
    Io(io::ErrorKind),
    /// Stored data is cut short or corrupt.
    Damaged,
    /// The data is sound, but in a format or version that this build cannot read.
    Unsupported,
    /// The input is past a stated limit.
    Limit,
    /// A pattern, codec spec, member name or other argument makes no sense.
    Invalid,
    /// The file was replaced, overwritten or shortened after it was opened or planned.
    Changed,
}

/// A failure, displayed as `FILE: cause`.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    /// Clones share it, which is how one fault is known again.
    cause: Arc<str>,
    context: String,
    file: Option<(PathBuf, String)>,
    members: Vec<Vec<u8>>,
    stored: Option<Range<u64>>,
    lost: Option<Lost>,
    is_mended: bool,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// The text that damage cost.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lost {
    /// The offsets of the bytes that could not be read.
    pub bytes: Range<u64>,
    /// The numbers, from 1, of the lines that reach into those bytes.
    pub lines: Range<u64>,
    pub(crate) ends_line: bool,
}

impl Lost {
    pub(crate) fn extend_to(&mut self, next: &Self) {
        (self.bytes.end, self.lines.end, self.ends_line) = (next.bytes.end, next.lines.end, next.ends_line);
    }
}

impl Error {
    /// An error that displays as `cause`.
    pub fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            kind,
            cause: cause.to_string().into(),
            context: String::new(),
            file: None,
            members: Vec::new(),
            stored: None,
            lost: None,
            is_mended: false,
            source: None,
        }))
    }

    /// An error of the kind [`ErrorKind::Damaged`].
    pub fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Damaged, cause)
    }

    /// An error of the kind [`ErrorKind::Unsupported`].
    pub(crate) fn unsupported(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unsupported, cause)
    }

    /// An error of the kind [`ErrorKind::Limit`].
    pub fn limit(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Limit, cause)
    }

    /// An error of the kind [`ErrorKind::Invalid`].
    pub fn invalid(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Invalid, cause)
    }

    /// Names the file, unless a step closer to the failure already has.
    #[must_use]
    pub fn in_file(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file.get_or_insert_with(|| (file.as_ref().into(), file.as_ref().display().to_string()));
        self
    }

    /// Names the file anew, as a label does standard input.
    #[must_use]
    pub fn renamed(mut self, file: impl AsRef<Path>) -> Self {
        self.0.file = None;
        self.in_file(file)
    }

    /// Names the member, outside any that is already named.
    #[must_use]
    pub fn in_member(mut self, name: &[u8]) -> Self {
        self.0.members.insert(0, name.to_vec());
        self.context(String::from_utf8_lossy(name))
    }

    /// Puts `context: ` before the cause.
    #[must_use]
    pub fn context(mut self, context: impl fmt::Display) -> Self {
        self.0.context = format!("{context}: {}", self.0.context);
        self
    }

    /// Keeps the failure that led to this one, for [`std::error::Error::source`].
    #[must_use]
    pub(crate) fn caused_by(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Arc::new(source));
        self
    }

    /// Says which bytes of the stored file are at fault.
    pub(crate) fn at(mut self, stored: Range<u64>) -> Self {
        self.0.stored.get_or_insert(stored);
        self
    }

    pub(crate) fn costing(mut self, lost: Lost) -> Self {
        self.0.lost = Some(lost);
        self
    }

    /// Says that the damage was made good.
    pub(crate) fn mended(mut self) -> Self {
        self.0.is_mended = true;
        self
    }

    /// The broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file that the failure concerns, where there is one, as messages show it.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_ref().map(|(_, shown)| &shown[..])
    }

    /// That file's exact path.
    pub fn path(&self) -> Option<&Path> {
        self.0.file.as_ref().map(|(path, _)| path.as_path())
    }

    /// The member that the failure concerns, by its name in each enclosing archive, outermost first.
    pub fn members(&self) -> &[Vec<u8>] {
        &self.0.members
    }

    /// What went wrong, without the place.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// The bytes of the stored file that are damaged, where that is known.
    pub fn stored_bytes(&self) -> Option<Range<u64>> {
        self.0.stored.clone()
    }

    /// The text that could not be read, where that is known.
    pub fn lost(&self) -> Option<&Lost> {
        self.0.lost.as_ref()
    }

    /// Whether this is damage that was worked around, and so cost no text.
    pub fn is_mended(&self) -> bool {
        self.0.is_mended
    }

    /// Whether both errors tell of one fault: the same failure passed on, or damage to the same stored bytes.
    pub(crate) fn has_cause_of(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0.cause, &other.0.cause)
            || self.0.stored.is_some() && (self.0.kind, &self.0.stored) == (other.0.kind, &other.0.stored)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = self.file() {
            write!(f, "{file}: ")?;
        }
        write!(f, "{}{}", self.0.context, self.0.cause)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// An error that travelled through a `Read` or `Write` comes back as itself.
impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        error.downcast::<Self>().unwrap_or_else(|error| {
            let text = error.to_string();
            let cause = text.split(" (os error ").next().unwrap_or(&text);
            Self::new(ErrorKind::Io(error.kind()), cause).caused_by(error)
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Io(kind) => kind,
            ErrorKind::Invalid => io::ErrorKind::InvalidInput,
            ErrorKind::Unsupported => io::ErrorKind::Unsupported,
            ErrorKind::Damaged | ErrorKind::Limit | ErrorKind::Changed => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

/// Names the file in a failed result.
pub trait InFile<T> {
    /// As [`Error::in_file`].
    fn in_file(self, file: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for Result<T, E> {
    fn in_file(self, file: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().in_file(file))
    }
}
