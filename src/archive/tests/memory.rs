//! A file in memory that can fail at any step, and that remembers what a crash could take from it.

use std::io;
use std::sync::Mutex;

use crate::storage::{Disk, ReadRanges};

#[derive(Clone, Debug)]
enum Unsynced {
    Store(usize, Vec<u8>),
    Truncate(usize),
}

/// What happens at one write, sync or truncation.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub step: usize,
    /// Whether a failing write lands in part.
    pub tears: bool,
    /// Whether every later step fails too, as when the power goes.
    pub is_final: bool,
}

#[derive(Default)]
struct MemoryState {
    bytes: Vec<u8>,
    synced: Vec<u8>,
    unsynced: Vec<Unsynced>,
    steps: usize,
    failure: Option<Failure>,
}

#[derive(Default)]
pub struct Memory(Mutex<MemoryState>);

impl Memory {
    pub fn holding(bytes: &[u8]) -> Self {
        Self(Mutex::new(MemoryState { bytes: bytes.to_vec(), synced: bytes.to_vec(), ..MemoryState::default() }))
    }

    pub fn failing(bytes: &[u8], failure: Failure) -> Self {
        let memory = Self::holding(bytes);
        memory.0.lock().unwrap().failure = Some(failure);
        memory
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.0.lock().unwrap().bytes.clone()
    }

    pub fn steps(&self) -> usize {
        self.0.lock().unwrap().steps
    }

    /// Every file that a power cut could leave: each unsynced step is dropped, kept, or torn with
    /// its first or its second half landing.
    pub fn after_crash(&self) -> Vec<Vec<u8>> {
        let state = self.0.lock().unwrap();
        state.unsynced.iter().fold(vec![state.synced.clone()], |files, step| {
            let mut landings = vec![step.clone()];
            if let Unsynced::Store(offset, bytes) = step {
                // A later part lands alone only from the edge of a sector.
                let edge = ((offset + tear_at(bytes)).next_multiple_of(512) - offset).min(bytes.len());
                let later = if bytes.starts_with(b"\xf5FLZ") { tear_at(bytes) } else { edge };
                let (first, second) = (&bytes[..tear_at(bytes)], &bytes[later..]);
                landings
                    .extend([Unsynced::Store(*offset, first.into()), Unsynced::Store(offset + later, second.into())]);
            }
            let land = |file: &Vec<u8>, step| {
                let mut file = file.clone();
                apply(&mut file, step);
                file
            };
            let landed: Vec<_> =
                files.iter().flat_map(|file| landings.iter().map(move |step| land(file, step))).collect();
            [files, landed].concat()
        })
    }

    fn step(&self, step: Option<Unsynced>) -> io::Result<()> {
        let state = &mut *self.0.lock().unwrap();
        let number = state.steps;
        state.steps += 1;
        let failure = state.failure.filter(|it| number == it.step || number > it.step && it.is_final);
        let landing = match (step, failure) {
            (None, None) => {
                (state.synced, state.unsynced) = (state.bytes.clone(), Vec::new());
                None
            }
            (step, None) => step,
            (Some(Unsynced::Store(offset, bytes)), Some(failure)) if failure.tears && number == failure.step => {
                Some(Unsynced::Store(offset, bytes[..tear_at(&bytes)].into()))
            }
            _ => None,
        };
        if let Some(step) = landing {
            apply(&mut state.bytes, &step);
            state.unsynced.push(step);
        }
        failure.map_or(Ok(()), |_| Err(io::ErrorKind::StorageFull.into()))
    }
}

/// Halfway through what is not padding, so that a torn slot is neither the old one nor the new.
fn tear_at(bytes: &[u8]) -> usize {
    bytes.iter().rposition(|&byte| byte != 0).unwrap_or(0) / 2
}

fn apply(file: &mut Vec<u8>, step: &Unsynced) {
    match step {
        Unsynced::Truncate(size) => file.resize(*size, 0),
        Unsynced::Store(offset, bytes) => {
            file.resize(file.len().max(offset + bytes.len()), 0);
            file[*offset..][..bytes.len()].copy_from_slice(bytes);
        }
    }
}

impl ReadRanges for Memory {
    fn size(&self) -> io::Result<u64> {
        Ok(self.0.lock().unwrap().bytes.len() as u64)
    }

    fn read_range(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        let state = self.0.lock().unwrap();
        io::Read::read_exact(&mut state.bytes.get(offset as usize..).unwrap_or_default(), bytes)
    }
}

impl Disk for Memory {
    fn store(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.step(Some(Unsynced::Store(offset as usize, bytes.into())))
    }

    fn sync(&self) -> io::Result<()> {
        self.step(None)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.step(Some(Unsynced::Truncate(size as usize)))
    }
}
