//! Turns any range of any members back into text, on several threads, and says what is lost.

use std::cell::RefCell;
use std::ops::Range;

use super::Archive;
use super::decoder::{Decoder, Place, Places};
use crate::{Error, Result, parallel};

/// The text of one job: large enough to write in one call, small enough to stay in the cache.
const JOB_BYTES: u64 = 512 << 10;
/// Bounds a job of empty or lost members.
const JOB_STEPS: usize = 4096;

/// What decoding yields, in order.
pub(crate) enum Decoded<'a> {
    /// The entry with this index starts.
    Begin(usize),
    Text(&'a [u8]),
    Lost(Loss),
    End,
}

/// A stretch of a member that cannot be read.
pub(crate) struct Loss {
    member: String,
    bytes: Range<u64>,
    /// From 0.
    lines: Range<u64>,
    pub(super) cause: Error,
}

impl Loss {
    pub(super) fn new(member: &str, place: &Place<'_>, cause: Error) -> Self {
        let lines = place.newlines.start..place.newlines.end + u64::from(!place.ends_line);
        Self { member: member.into(), bytes: place.bytes.clone(), lines, cause }
    }

    pub(crate) fn to_error(&self) -> Error {
        let Self { member, bytes, lines, cause } = self;
        let (first_line, last_byte) = (lines.start + 1, bytes.end - 1);
        let last_line = lines.end.max(first_line);
        cause.clone().context(format_args!(
            "{member}: skipped lines {first_line}-{last_line} (bytes {}-{last_byte})",
            bytes.start
        ))
    }
}

enum Step<'a> {
    Begin(usize),
    /// These bytes of the entry, which lie in this place.
    Copy(usize, Range<u64>, Place<'a>),
    End,
}

enum Done {
    Begin(usize),
    Text(Range<usize>),
    Lost(Loss),
    End,
}

impl Archive {
    /// Decodes each span, which is an entry's index and a range of its bytes, until `each` fails.
    pub(crate) fn decode(
        &self,
        spans: impl IntoIterator<Item = (usize, Range<u64>)>,
        threads: usize,
        each: &mut dyn FnMut(Decoded<'_>) -> Result<()>,
    ) -> Result<()> {
        self.decode_with(Decoder::default, spans, threads, each)
    }

    /// Every entry as a span.
    pub(crate) fn whole_spans(&self) -> impl Iterator<Item = (usize, Range<u64>)> + use<> {
        (0..self.entries().len()).map(|index| (index, 0..u64::MAX))
    }

    pub(super) fn decode_with(
        &self,
        new_decoder: fn() -> Decoder,
        spans: impl IntoIterator<Item = (usize, Range<u64>)>,
        threads: usize,
        each: &mut dyn FnMut(Decoded<'_>) -> Result<()>,
    ) -> Result<()> {
        let places = Places::new(self);
        let mut steps = spans.into_iter().flat_map(|(entry, bytes)| {
            let copies = places.within(entry, bytes.clone()).map(move |place| {
                Step::Copy(entry, bytes.start.max(place.bytes.start)..bytes.end.min(place.bytes.end), place)
            });
            [Step::Begin(entry)].into_iter().chain(copies).chain([Step::End])
        });
        let spare_buffers = RefCell::new(Vec::new());
        let jobs =
            std::iter::from_fn(|| Some((next_job(&mut steps)?, spare_buffers.borrow_mut().pop().unwrap_or_default())));
        let mut open_loss = None;
        let consume = |(done, text): (Vec<Done>, Vec<u8>)| {
            done.into_iter().try_for_each(|done| deliver(done, &text, &mut open_loss, each))?;
            spare_buffers.borrow_mut().push(text);
            Ok(())
        };
        let work = |decoder: &mut Decoder, (steps, text)| self.run_job(decoder, steps, text);
        parallel::map_in_order(parallel::thread_count(threads), jobs, new_decoder, work, consume)
    }

    fn run_job(&self, decoder: &mut Decoder, steps: Vec<Step<'_>>, mut text: Vec<u8>) -> (Vec<Done>, Vec<u8>) {
        let mut done = Vec::new();
        text.clear();
        for step in steps {
            let start = text.len();
            match step {
                Step::Begin(entry) => done.push(Done::Begin(entry)),
                Step::End => done.push(Done::End),
                Step::Copy(entry, bytes, place) => match (decoder.append(&place, bytes, &mut text), done.last_mut()) {
                    (Ok(()), Some(Done::Text(range))) => range.end = text.len(),
                    (Ok(()), _) => done.push(Done::Text(start..text.len())),
                    (Err(cause), _) => {
                        done.push(Done::Lost(Loss::new(&self.entries()[entry].shown_name(), &place, cause)))
                    }
                },
            }
        }
        (done, text)
    }
}

fn next_job<'a>(steps: &mut impl Iterator<Item = Step<'a>>) -> Option<Vec<Step<'a>>> {
    let (mut job, mut text_len) = (Vec::new(), 0);
    // Ending only where a block does keeps two threads from decoding the same one.
    let mut ends_block = true;
    while (text_len < JOB_BYTES && job.len() < JOB_STEPS || !ends_block && text_len < 8 * JOB_BYTES)
        && let Some(step) = steps.next()
    {
        if let Step::Copy(_, bytes, place) = &step {
            text_len += bytes.end - bytes.start;
            ends_block = place.ends_block();
        }
        job.push(step);
    }
    (!job.is_empty()).then_some(job)
}

/// Passes one result on. Neighbouring losses with one cause become one.
fn deliver(
    done: Done,
    text: &[u8],
    open_loss: &mut Option<Loss>,
    each: &mut dyn FnMut(Decoded<'_>) -> Result<()>,
) -> Result<()> {
    if let (Done::Lost(next), Some(loss)) = (&done, &mut *open_loss)
        && next.cause.to_string() == loss.cause.to_string()
    {
        (loss.bytes.end, loss.lines.end) = (next.bytes.end, next.lines.end);
        return Ok(());
    }
    if let Some(loss) = open_loss.take() {
        each(Decoded::Lost(loss))?;
    }
    match done {
        Done::Begin(entry) => each(Decoded::Begin(entry)),
        Done::Text(range) => each(Decoded::Text(&text[range])),
        Done::End => each(Decoded::End),
        Done::Lost(loss) => {
            *open_loss = Some(loss);
            Ok(())
        }
    }
}
