//! What the pairs are seen beside: the default codec, alone and in an archive, and gzip and zstd.

use std::io::{Read, Write};
use std::sync::Arc;
use std::time::Duration;

use super::speed::{SEARCH_ROUNDS, Workload, best, check, fastest, rounds};
use flz::Result;
use flz::archive::{self, Archive, PackOptions};
use flz::codec::Codec;
use flz::search::{Input, Searcher};

/// The levels that their own programs use by default.
const GZIP_LEVEL: u32 = 6;
const ZSTD_LEVEL: i32 = 3;

#[derive(Clone, Copy)]
pub(super) enum Reference {
    DefaultCodec,
    /// With its runs, filter, checksums and parity.
    Archive,
    Gzip,
    Zstd,
}

pub(super) struct Measured {
    pub name: String,
    pub bytes: usize,
    pub pack: Duration,
    pub unpack: Duration,
    /// The best time for each pattern.
    pub searches: Vec<Duration>,
}

impl Reference {
    pub const ALL: [Self; 4] = [Self::DefaultCodec, Self::Archive, Self::Gzip, Self::Zstd];

    fn name(self) -> String {
        match self {
            Self::DefaultCodec => Codec::default().to_string(),
            Self::Archive => "flz archive".into(),
            Self::Gzip => format!("gzip -{GZIP_LEVEL}"),
            Self::Zstd => format!("zstd -{ZSTD_LEVEL}"),
        }
    }

    fn pack(self, text: &[u8]) -> Result<Vec<u8>> {
        let mut packed = Vec::new();
        match self {
            Self::DefaultCodec => packed = Codec::default().encode(text)?,
            Self::Archive => {
                archive::create_stream(&mut packed, &PackOptions::new().threads(1), |new| new.add("text", text))?
            }
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(packed, flate2::Compression::new(GZIP_LEVEL));
                encoder.write_all(text)?;
                packed = encoder.finish()?;
            }
            Self::Zstd => packed = zstd::bulk::compress(text, ZSTD_LEVEL)?,
        }
        Ok(packed)
    }

    /// Replaces `text`, which has room for all of it.
    fn unpack(self, packed: &Arc<[u8]>, text: &mut Vec<u8>) -> Result<()> {
        text.clear();
        match self {
            Self::DefaultCodec => Codec::default().decode(packed, text)?,
            Self::Archive => {
                for member in Archive::from_bytes(Arc::clone(packed))?.members() {
                    member.reader().read_to_end(text)?;
                }
            }
            Self::Gzip => _ = flate2::bufread::GzDecoder::new(&packed[..]).read_to_end(text)?,
            Self::Zstd => _ = zstd::bulk::Decompressor::new()?.decompress_to_buffer(packed, text)?,
        }
        Ok(())
    }

    fn count(self, searcher: &Searcher, packed: &Arc<[u8]>, text: &mut Vec<u8>) -> Result<u64> {
        match self {
            Self::DefaultCodec => searcher.count_raw(Codec::default(), packed),
            Self::Archive => searcher.count(Input::archive(&Archive::from_bytes(Arc::clone(packed))?)),
            Self::Gzip | Self::Zstd => self.unpack(packed, text).and_then(|()| searcher.count_text(text)),
        }
    }

    /// `None` for an archive of bytes that are compressed or UTF-16, since its search would look at the text inside.
    pub fn measure(self, workload: &Workload) -> Result<Option<Measured>> {
        if matches!(self, Self::Archive) && flz::input::Kind::of_head(b"", workload.text) != flz::input::Kind::Plain {
            return Ok(None);
        }
        let (name, mut packed, mut text) = (self.name(), Vec::new(), workload.text.to_vec());
        let [pack] = fastest(|_| self.pack(workload.text).map(|bytes| packed = bytes))?;
        let packed = Arc::from(packed);
        let [unpack] = fastest(|_| self.unpack(&packed, &mut text))?;
        check(&name, text == workload.text, "unpacking")?;
        let searches = workload.patterns.iter().map(|pattern| {
            let search = |_| {
                let count = self.count(&pattern.searcher, &packed, &mut text)?;
                check(&name, count == pattern.matching_lines, "searching")
            };
            rounds::<1>(SEARCH_ROUNDS, search).map(|rounds| best(&rounds)[0])
        });
        let searches = searches.collect::<Result<_>>()?;
        Ok(Some(Measured { name, bytes: packed.len(), pack, unpack, searches }))
    }
}
