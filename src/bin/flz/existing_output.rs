//! What is said when an output exists already: `-f` is advised only if it would lose no text.

use std::io;
use std::path::Path;

use crate::read::each_text;
use flz::input::Origin;
use flz::{Error, ErrorKind};

/// Rewords an error about an output that exists, given what was to go into it. `None` if that can be read only once.
pub(crate) fn explain<'a>(error: Error, inputs: Option<impl IntoIterator<Item = Origin<'a>>>) -> Error {
    let (kind @ ErrorKind::Io(io::ErrorKind::AlreadyExists), Some(output)) = (error.kind(), error.path()) else {
        return error;
    };
    let own = output.is_file().then(|| checksum([Origin::Path(output)])).flatten();
    let cause = match own.and_then(|own| Some(own == checksum(inputs?)?)) {
        Some(true) => "already exists, with the same text; -f overwrites it",
        Some(false) => "already exists, and holds other text; move it away, as -f would lose that text",
        None => "already exists; -f overwrites it, and loses what it holds",
    };
    Error::new(kind, cause).in_file(output)
}

/// The files among `paths` as origins, unless one is a stream.
pub(crate) fn files<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Option<Vec<Origin<'a>>> {
    paths
        .into_iter()
        .map(|path| (!crate::files::is_stdio(path) && path.is_file()).then_some(Origin::Path(path)))
        .collect()
}

/// The CRC and the length of all the texts, however they are packed.
fn checksum<'a>(origins: impl IntoIterator<Item = Origin<'a>>) -> Option<(u32, u64)> {
    let (mut sum, mut len) = (crc32fast::Hasher::new(), 0);
    for origin in origins {
        let mut add = |text: &[u8]| {
            sum.update(text);
            len += text.len() as u64;
            Ok(std::ops::ControlFlow::Continue(()))
        };
        each_text(origin, &mut |text| crate::read::drain(text, &mut add)?.map_or(Ok(()), Err)).ok()?;
    }
    Some((sum.finalize(), len))
}
