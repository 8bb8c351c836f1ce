//! Searches many operands at once, and lets their events reach the sink in operand order.
//!
//! The thread whose operand is first in line calls the sink itself. The others record their events,
//! and wait for their turn only when the recordings grow large.

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::event::{Event, Lines, Operand, Sink, Source, Summary};
use super::walk::Walk;
use crate::parallel::with_crew;
use crate::{Error, Result};

/// The most that one thread records for one operand, and that all finished recordings hold.
const RECORDING_BYTES: usize = 8 << 20;

pub(super) fn search_in_order(
    walk: &Walk,
    threads: usize,
    mut operands: impl Iterator<Item = Result<Operand>> + Send,
    sink: &mut Sink<'_>,
) {
    if threads == 1 {
        let _ = operands.try_for_each(|operand| match operand {
            Ok(operand) => walk.search_operand(&operand, sink),
            Err(error) => sink(Event::Failed(error)),
        });
        return;
    }
    let relay = Relay {
        walk,
        sink: Mutex::new(sink),
        turn: AtomicUsize::new(0),
        finished: Mutex::default(),
        turn_passed: Condvar::new(),
    };
    let operands = Mutex::new(operands.enumerate().fuse());
    let serve = || {
        let _stop_others = StopOnPanic(&relay);
        let next = || lock(&operands).next();
        while walk.check_stopped().is_continue()
            && let Some((number, operand)) = next()
        {
            if relay.search(number, operand).is_break() {
                relay.stop();
            }
        }
    };
    with_crew(serve, |spawn| {
        (1..threads).for_each(|_| spawn());
        serve();
    });
}

struct Relay<'r, 'w, 'a, 's> {
    walk: &'r Walk<'w, 'a>,
    sink: Mutex<&'r mut Sink<'s>>,
    /// The number of the operand that is first in line. It changes only while `finished` is locked.
    turn: AtomicUsize,
    finished: Mutex<Finished>,
    turn_passed: Condvar,
}

#[derive(Default)]
struct Finished {
    recordings: BTreeMap<usize, Recording>,
    bytes: usize,
    waiters: usize,
}

impl Relay<'_, '_, '_, '_> {
    fn search(&self, number: usize, operand: Result<Operand>) -> ControlFlow<()> {
        let mut recording = Recording::default();
        match operand {
            Err(error) => recording.record(Event::Failed(error)),
            Ok(operand) => {
                // Standard input may never end, so it is not touched while an earlier match may stop the search.
                if matches!(operand, Operand::Stdin) {
                    drop(self.wait_for_turn(number)?);
                }
                self.walk.search_operand(&operand, &mut |event| {
                    if recording.bytes() > RECORDING_BYTES {
                        drop(self.wait_for_turn(number)?);
                    }
                    if self.turn.load(Ordering::Acquire) != number {
                        recording.record(event);
                        return self.walk.check_stopped().map_break(drop);
                    }
                    let sink = &mut **lock(&self.sink);
                    if !recording.events.is_empty() {
                        std::mem::take(&mut recording).replay(sink)?;
                    }
                    sink(event)
                })?;
            }
        }
        self.finish(number, recording)
    }

    /// Leaves a recording for its turn, or plays it and those that waited for it.
    fn finish(&self, mut number: usize, mut recording: Recording) -> ControlFlow<()> {
        let mut finished = lock(&self.finished);
        if finished.bytes > RECORDING_BYTES {
            drop(finished);
            finished = self.wait_for_turn(number)?;
        }
        if self.turn.load(Ordering::Acquire) != number {
            finished.bytes += recording.bytes();
            finished.recordings.insert(number, recording);
            return ControlFlow::Continue(());
        }
        loop {
            drop(finished);
            recording.replay(&mut **lock(&self.sink))?;
            number += 1;
            finished = lock(&self.finished);
            let Some(next) = finished.recordings.remove(&number) else { break };
            finished.bytes -= next.bytes();
            recording = next;
        }
        self.turn.store(number, Ordering::Release);
        if finished.waiters > 0 {
            self.turn_passed.notify_all();
        }
        ControlFlow::Continue(())
    }

    fn wait_for_turn(&self, number: usize) -> ControlFlow<(), MutexGuard<'_, Finished>> {
        let mut finished = lock(&self.finished);
        while self.turn.load(Ordering::Acquire) != number {
            self.walk.check_stopped().map_break(drop)?;
            finished.waiters += 1;
            finished = self.turn_passed.wait(finished).unwrap_or_else(PoisonError::into_inner);
            finished.waiters -= 1;
        }
        ControlFlow::Continue(finished)
    }

    fn stop(&self) {
        let _finished = lock(&self.finished);
        self.walk.stopped.store(true, Ordering::Relaxed);
        self.turn_passed.notify_all();
    }
}

struct StopOnPanic<'g, 'r, 'w, 'a, 's>(&'g Relay<'r, 'w, 'a, 's>);

impl Drop for StopOnPanic<'_, '_, '_, '_, '_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop();
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The events of one operand, owned.
#[derive(Default)]
struct Recording {
    operand: Option<Operand>,
    events: Vec<Recorded>,
    text: Vec<u8>,
    spans: Vec<Range<usize>>,
    name_bytes: usize,
}

enum Recorded {
    /// The beginning of a text, or with a summary its end.
    Edge {
        members: Vec<Vec<u8>>,
        text_len: Option<u64>,
        summary: Option<Summary>,
    },
    Lines {
        lines: Lines<'static>,
        text: Range<usize>,
        spans: Range<usize>,
    },
    Failed(Error),
}

impl Recording {
    fn bytes(&self) -> usize {
        self.text.len() + self.name_bytes + size_of_val(&self.events[..]) + size_of_val(&self.spans[..])
    }

    fn record(&mut self, event: Event<'_>) {
        let recorded = match event {
            Event::Begin(source) => self.edge(source, None),
            Event::End(source, summary) => self.edge(source, Some(summary)),
            Event::Lines(Lines { text, spans, is_selected, number, offset, follows_last }) => {
                let lines = Lines { text: &[], spans: &[], is_selected, number, offset, follows_last };
                let starts = (self.text.len(), self.spans.len());
                self.text.extend_from_slice(text);
                self.spans.extend_from_slice(spans);
                Recorded::Lines { lines, text: starts.0..self.text.len(), spans: starts.1..self.spans.len() }
            }
            Event::Failed(error) => Recorded::Failed(error),
            Event::Idle => return,
        };
        self.events.push(recorded);
    }

    fn edge(&mut self, Source { operand, members, text_len }: Source<'_>, summary: Option<Summary>) -> Recorded {
        self.operand.get_or_insert_with(|| operand.clone());
        self.name_bytes += members.iter().map(Vec::len).sum::<usize>();
        Recorded::Edge { members: members.to_vec(), text_len, summary }
    }

    fn replay(self, sink: &mut Sink<'_>) -> ControlFlow<()> {
        let operand = self.operand.as_ref().unwrap_or(&Operand::Stdin);
        self.events.into_iter().try_for_each(|recorded| match recorded {
            Recorded::Edge { ref members, text_len, summary } => {
                let source = Source { operand, members, text_len };
                sink(summary.map_or(Event::Begin(source), |summary| Event::End(source, summary)))
            }
            Recorded::Lines { lines, text, spans } => {
                sink(Event::Lines(Lines { text: &self.text[text], spans: &self.spans[spans], ..lines }))
            }
            Recorded::Failed(error) => sink(Event::Failed(error)),
        })
    }
}
