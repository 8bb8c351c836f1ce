//! Uploads an archive. A signal aborts the upload, whose parts would otherwise stay in the bucket, unseen and billed.

use std::thread;
use std::time::Duration;

use crate::signals;
use flz::Result;
use flz::remote::{Canceller, Upload};

const LOOK_EVERY: Duration = Duration::from_millis(20);
/// After a signal, the server has this long to confirm the abort.
const ABORT_PATIENCE: Duration = Duration::from_secs(10);

/// Publishes what `fill` writes, unless that fails or a signal comes first.
pub(super) fn publish(mut upload: Upload, fill: impl FnOnce(&mut Upload) -> Result<()>) -> Result<()> {
    let (canceller, for_watcher) = (upload.canceller(), upload.canceller());
    thread::Builder::new().spawn(move || {
        loop {
            thread::sleep(LOOK_EVERY);
            end_if_signalled(&for_watcher);
        }
    })?;
    signals::catch();
    let filled = fill(&mut upload);
    // Ctrl-C also ends the program that feeds this one, and then the input is not whole.
    end_if_signalled(&canceller);
    filled.and_then(|()| upload.publish()).inspect_err(|_| end_if_signalled(&canceller))
}

fn end_if_signalled(canceller: &Canceller) {
    if signals::since_caught().is_some() {
        let _ = thread::Builder::new().spawn(|| {
            thread::sleep(ABORT_PATIENCE);
            signals::end_by_caught();
        });
        canceller.cancel();
        signals::end_by_caught();
    }
}
