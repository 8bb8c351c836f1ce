//! Packs an archive's text afresh, which is the work of both `compact` and `repair`.

use std::path::Path;

use super::transaction::Start;
use super::{NewFile, PackOptions, write_new};
use crate::archive::catalog::Catalog;
use crate::archive::disk::Disk;
use crate::archive::open::is_written_in_one_go;
use crate::archive::{Archive, Decoded};
use crate::{Error, Result};

impl Archive {
    /// Saves all the intact text as a new archive. Returns what is lost, or may be.
    ///
    /// ```
    /// use flz::archive::{self, Archive, PackOptions};
    ///
    /// # let folder = tempfile::tempdir()?;
    /// # let (path, saved) = (folder.path().join("a.flz"), folder.path().join("b.flz"));
    /// archive::create(&path, &PackOptions::new(), |new| new.add("note", &b"keep me\n"[..]))?;
    /// let bytes = std::fs::read(&path)?;
    /// std::fs::write(&path, &bytes[..bytes.len() - 10])?;
    /// assert!(Archive::open(&path).is_err());
    ///
    /// for loss in Archive::salvage(&path)?.repair(&saved, &PackOptions::new())? {
    ///     eprintln!("{loss}");
    /// }
    /// assert_eq!(Archive::open(&saved)?.member("note").unwrap().size(), 8);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn repair(&self, path: impl AsRef<Path>, options: &PackOptions) -> Result<Vec<Error>> {
        self.repair_with(path.as_ref(), options, &|_| ())
    }

    /// `progress` hears of each stretch of text that is done.
    pub(crate) fn repair_with(&self, path: &Path, options: &PackOptions, progress: &dyn Fn(u64)) -> Result<Vec<Error>> {
        let is_only_index_cut = self.faults().len() == 1
            && is_written_in_one_go(self.slots)
            && (self.commit.index..self.commit.end).contains(&self.source.end);
        let mut losses = if self.faults.lose_data && !is_only_index_cut { self.faults().to_vec() } else { Vec::new() };
        let new = NewFile::create(path, options.overwrite, options.mode)?;
        self.rewrite(&new.file, path, options, progress, &mut |loss| {
            losses.push(loss);
            Ok(())
        })?;
        new.publish()?;
        Ok(losses)
    }

    pub(super) fn rewrite(
        &self,
        disk: &dyn Disk,
        name: &Path,
        options: &PackOptions,
        progress: &dyn Fn(u64),
        on_loss: &mut dyn FnMut(Error) -> Result<()>,
    ) -> Result<()> {
        let packing = options.packing(self.catalog.packing)?;
        write_new(disk, name, Catalog::new(packing, vec![]), |log| {
            log.pack(packing, options.threads, |new| {
                // Decoding is so much quicker than encoding that one thread feeds all the others.
                self.decode(self.whole_spans(), 1, &mut |decoded| match decoded {
                    Decoded::Begin(index) => {
                        let entry = &self.entries()[index];
                        new.begin(entry.name(), entry.attributes, Start::At(0))
                    }
                    Decoded::Text(mut text) => {
                        progress(text.len() as u64);
                        new.write(&mut text)
                    }
                    Decoded::Lost(loss) => on_loss(self.named(loss.to_error())),
                    Decoded::End => Ok(()),
                })
            })
        })
    }
}
