//! Reads a raw LZW stream of any form, as epochs or as text.

use std::borrow::Cow;
use std::io::{self, Write};

use super::codewords::CodeReader;
use super::replay::Replay;
use super::{CodeForm, Full, Lzw, Parse, Phrases};
use crate::Result;
use crate::codec::capped::Capped;
use crate::codec::epoch::{Epoch, unknown_entry};
use crate::dictionary::{Code, Dictionary};

/// The epochs of a stream. Damage gives the intact codewords, then the error, then the end.
pub(crate) struct Epochs<'a, C> {
    lzw: Lzw,
    reader: CodeReader<'a>,
    replay: Option<Replay<C>>,
    replayed_text: Capped<io::Sink>,
    /// How the stream ended, once it has.
    end: Option<Result<()>>,
    /// Whether a greedy codeword that names no entry is taken for entry 0.
    goes_on: bool,
}

impl<'a, C: Code> Epochs<'a, C> {
    pub(crate) fn new(lzw: Lzw, stream: &'a [u8], most_text: usize) -> Self {
        let replay = (lzw.parse != Parse::Greedy).then(|| Replay::new(lzw));
        let (reader, replayed_text) = (CodeReader::new(lzw, stream), Capped::new(io::sink(), most_text));
        Self { lzw, reader, replay, replayed_text, end: None, goes_on: false }
    }

    fn read_epoch(&mut self) -> Epoch<'a, C> {
        let Some(replay) = &mut self.replay else { return self.read_greedy_epoch() };
        match replay.grow(&mut self.reader, &mut self.replayed_text) {
            Ok(true) if self.lzw.full == Full::Reset => {}
            Ok(is_full) => {
                if is_full {
                    self.reader.read_frozen(&mut replay.codes);
                }
                self.end = Some(self.reader.check_end());
            }
            Err(error) => self.end = Some(Err(error)),
        }
        let (pairs, codes) = (std::mem::take(&mut replay.pairs), std::mem::take(&mut replay.codes));
        Epoch { dictionary: Dictionary::built(pairs), codes: codes.into(), frozen: &[] }
    }

    fn read_greedy_epoch(&mut self) -> Epoch<'a, C> {
        let growth = self.lzw.growth();
        let most = if self.lzw.full == Full::Reset { growth.codewords() } else { usize::MAX };
        let can_borrow = self.lzw.codes == CodeForm::Aligned && self.lzw.bits == 16 && most == usize::MAX;
        let (mut codes, mut frozen) =
            (self.reader.greedy_epoch(if can_borrow { growth.codewords() } else { most }), &[][..]);
        if can_borrow && codes.len() == growth.codewords() {
            match self.reader.borrow(most) {
                Some(rest) => frozen = rest,
                None => self.reader.read_frozen(codes.to_mut()),
            }
        }
        while let Some(invalid) = self.goes_on.then(|| growth.first_invalid(&codes, 0)).flatten() {
            codes.to_mut()[invalid] = C::zeroed();
        }
        if let Some(intact) = growth.first_invalid(&codes, 0) {
            (codes, frozen) = (Cow::Owned(codes[..intact].to_vec()), &[]);
            self.end = Some(Err(unknown_entry()));
        } else if codes.len() < most {
            self.end = Some(self.reader.check_end());
        }
        Epoch { dictionary: growth.dictionary(&codes), codes, frozen }
    }
}

impl<'a, C: Code> Iterator for Epochs<'a, C> {
    type Item = Result<Epoch<'a, C>>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.end.is_none() {
            let epoch = self.read_epoch();
            if !epoch.codes.is_empty() {
                return Some(Ok(epoch));
            }
        }
        self.end.replace(Ok(()))?.err().map(Err)
    }
}

pub(super) fn decode<C: Code>(lzw: Lzw, stream: &[u8], goes_on: bool, out: &mut dyn Write) -> Result<()> {
    if lzw.parse == Parse::Greedy {
        let mut phrases = Phrases::new();
        return Epochs::<C> { goes_on, ..Epochs::new(lzw, stream, usize::MAX) }.try_for_each(|epoch| {
            let epoch = epoch?;
            phrases.load(&epoch.dictionary);
            phrases.write_all(&epoch.codes, out).and_then(|()| phrases.write_all(epoch.frozen, out))
        });
    }
    let (mut reader, mut replay) = (CodeReader::new(lzw, stream), Replay::<C>::new(lzw));
    // A replay writes a phrase at a time.
    let mut out = io::BufWriter::with_capacity(64 << 10, out);
    while replay.grow(&mut reader, &mut out)? {
        if lzw.full == Full::Freeze {
            replay.codes.clear();
            reader.read_frozen(&mut replay.codes);
            replay.phrases.write_all(&replay.codes, &mut out)?;
            break;
        }
    }
    out.into_inner().map_err(io::IntoInnerError::into_error)?;
    reader.check_end()
}
