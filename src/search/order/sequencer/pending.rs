//! What is found in a text while `--scope file` has no verdict on it.

use std::io;

use crate::Error;
use crate::search::fold::Totals;
use crate::search::order::sorter::Sorter;
use crate::search::scope::{Conditions, Evidence};
use crate::search::work::batch::Position;
use crate::time::Time;

/// Lines that are ready to be reported.
#[derive(Clone, Copy)]
pub(super) struct Outgoing<'t> {
    pub text: &'t [u8],
    pub at: Position,
    pub is_selected: bool,
    pub follows_last: bool,
    pub time: Option<Time>,
}

/// More lines than this wait in a temporary file.
const HELD_BYTES: usize = if cfg!(test) { 16 << 10 } else { 64 << 20 };

/// What is held of some lines besides their text.
type Head = [u64; 7];

/// A text that has no verdict yet, or has failed.
pub(super) struct Pending {
    pub evidence: Evidence,
    /// With one key for all, they stay in order.
    pub lines: Sorter,
    pub totals: Option<Totals>,
}

impl Pending {
    pub fn new(conditions: &Conditions, totals: Option<Totals>) -> Self {
        Self { evidence: Evidence::new(conditions), lines: Sorter::new(HELD_BYTES), totals }
    }

    pub fn hold(&mut self, Outgoing { text, at, is_selected, follows_last, time }: Outgoing) -> Result<(), Error> {
        let [nanos, twin] = time.map_or([0; 2], |time| [time.nanos, time.twin]).map(i64::cast_unsigned);
        let head: Head =
            [at.line, at.offset, is_selected.into(), follows_last.into(), time.is_some().into(), nanos, twin];
        let write =
            |out: &mut Vec<u8>| [bytemuck::bytes_of(&head), text].into_iter().for_each(|it| out.extend_from_slice(it));
        self.lines.push(0, write).map_err(of_temporary_file)
    }
}

pub(super) fn read_held(held: &[u8]) -> Outgoing<'_> {
    let (head, text) = held.split_at(size_of::<Head>());
    let [line, offset, is_selected, follows_last, has_time, nanos, twin]: Head = bytemuck::pod_read_unaligned(head);
    let time = (has_time != 0).then_some(Time { nanos: nanos.cast_signed(), twin: twin.cast_signed() });
    Outgoing {
        text,
        at: Position { line, offset },
        is_selected: is_selected != 0,
        follows_last: follows_last != 0,
        time,
    }
}

pub(super) fn of_temporary_file(error: io::Error) -> Error {
    Error::from(error).context(format_args!("temporary file in {}", std::env::temp_dir().display()))
}
