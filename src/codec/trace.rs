//! What an encoder does, step by step, for `flz explain` and `flz bench`.
//! The steps come from the parsers that write the streams, so the two cannot disagree.

use std::ops::Range;

use super::learned_stream;
use super::lzw::{Full, Lzw, ParseEvent};
use super::spec::Method;
use super::window::{Reach, Token};
use crate::dictionary::BYTE_ENTRIES;

/// How a text is encoded.
#[derive(Debug)]
#[non_exhaustive]
pub struct Trace {
    /// Where the codec looks.
    pub memory: Memory,
    /// The bits before the first codeword.
    pub header_bits: usize,
    /// The entries from 256 on, if they were chosen before the first codeword.
    pub learned: Vec<LearnedEntry>,
    /// The codewords.
    pub steps: Vec<Step>,
}

/// An entry of a stored dictionary.
#[derive(Debug)]
#[non_exhaustive]
pub struct LearnedEntry {
    /// The two earlier entries that it joins.
    pub halves: [u32; 2],
    /// Its text.
    pub phrase: Vec<u8>,
}

/// Where an encoder looks for earlier text.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Memory {
    /// The text just before.
    Window {
        /// How far back a copy may start.
        bytes: usize,
        /// How long it may be.
        look_ahead: usize,
    },
    /// A table of phrases.
    Dictionary,
}

/// One codeword.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Step {
    /// The offset of its text.
    pub start: usize,
    /// The bytes that a copy or an entry covers.
    pub match_len: usize,
    /// The bytes after those that are written as they are.
    pub literal_len: usize,
    /// How far back a copy starts, or the entry's number.
    pub reference: usize,
    /// The codeword's parts, as values and widths.
    pub fields: Vec<(u32, u32)>,
    /// The new entries whose text starts within this step's.
    pub added: Vec<(u32, Range<usize>)>,
    /// The dictionary is emptied afterwards.
    pub resets: bool,
}

/// The steps for `text`, if this is LZW, LZSS or LZ77. A dictionary is learned at this `level`.
pub(super) fn trace(method: Method, text: &[u8], level: u8) -> Option<Trace> {
    match method {
        Method::Lzw(lzw) => Some(trace_lzw(lzw, text)),
        Method::Lz77(lz77) => {
            Some(trace_window(lz77.reach(), 1, 8, lz77.tokens(text), |token| lz77.fields(token).into()))
        }
        Method::Lzss(lzss) => Some(trace_window(lzss.reach(), 0, 0, lzss.tokens(text), |token| {
            let flag_bits = lzss.flag_bits as u32;
            if token.literal.is_empty() {
                let (flag, word) = lzss.copy_fields(token.copy);
                return vec![(flag.into(), flag_bits), (u32::from(word >> 12), 4), (u32::from(word & 0xfff), 12)];
            }
            [(0, flag_bits)].into_iter().chain(token.literal.iter().map(|&byte| (byte.into(), 8))).collect()
        })),
        Method::Learned => trace_learned(text, level),
        Method::LzssWide(_) | Method::Compress { .. } => None,
    }
}

/// For greedy LZW that freezes, an offset in any raw stream past which the dictionary is full.
pub(super) fn frozen_offset(method: Method) -> Option<usize> {
    let Method::Lzw(lzw @ Lzw { full: Full::Freeze, .. }) = method else { return None };
    let widths = (BYTE_ENTRIES..=lzw.growth().capacity).map(|choices| lzw.codeword(0, choices).1 as usize);
    Some(widths.sum::<usize>().div_ceil(8))
}

fn trace_window<'a>(
    reach: Reach,
    trailing_bytes: usize,
    header_bits: usize,
    tokens: impl Iterator<Item = Token<'a>>,
    fields: impl Fn(Token) -> Vec<(u32, u32)>,
) -> Trace {
    let mut at = 0;
    let steps = tokens.map(|token| {
        let (start, match_len, literal_len) = (at, token.copy.len, token.literal.len());
        at += match_len + literal_len;
        Step { start, match_len, literal_len, reference: token.copy.distance, fields: fields(token), ..Step::default() }
    });
    let memory = Memory::Window { bytes: reach.window, look_ahead: reach.max_len + trailing_bytes };
    Trace { memory, header_bits, learned: Vec::new(), steps: steps.collect() }
}

fn trace_lzw(lzw: Lzw, text: &[u8]) -> Trace {
    let (mut steps, mut added, mut at) = (Vec::<Step>::new(), Vec::new(), 0);
    lzw.events(text, |event| match event {
        ParseEvent::Phrase { entry, choices, len } => {
            let fields = vec![lzw.codeword(entry, choices)];
            steps.push(Step { start: at, match_len: len, reference: entry as usize, fields, ..Step::default() });
            at += len;
        }
        ParseEvent::Added { entry, text } => added.push((entry, text)),
        ParseEvent::Reset => steps.last_mut().into_iter().for_each(|step| step.resets = true),
    });
    for (entry, text) in added {
        let owner = steps.partition_point(|step| step.start <= text.start) - 1;
        steps[owner].added.push((entry, text));
    }
    Trace { memory: Memory::Dictionary, header_bits: 0, learned: Vec::new(), steps }
}

/// Reads the steps off the stream, as this encoder makes no choice in text order.
fn trace_learned(text: &[u8], level: u8) -> Option<Trace> {
    let stream = learned_stream::encode(text, level, 1).bytes;
    let (dictionary, codewords) = learned_stream::split(&stream).ok()?;
    let mut phrases = Vec::from_iter((0..=u8::MAX).map(|byte| vec![byte]));
    for halves in dictionary.pairs() {
        phrases.push(halves.map(|half| &phrases[usize::from(half)][..]).concat());
    }
    let mut at = 0;
    let steps = codewords.as_chunks().0.iter().map(|&bytes| {
        let code = u16::from_le_bytes(bytes);
        let (start, match_len) = (at, phrases[usize::from(code)].len());
        at += match_len;
        Step { start, match_len, reference: code.into(), fields: vec![(code.into(), u16::BITS)], ..Step::default() }
    });
    let (steps, header_bits) = (steps.collect(), 8 * (stream.len() - codewords.len()));
    let entries = dictionary.pairs().iter().zip(phrases.into_iter().skip(BYTE_ENTRIES));
    let learned = entries.map(|(halves, phrase)| LearnedEntry { halves: halves.map(u32::from), phrase }).collect();
    Some(Trace { memory: Memory::Dictionary, header_bits, learned, steps })
}
