//! Lists and deletes objects in S3.

use futures_util::TryStreamExt;
use object_store::{ObjectStore, ObjectStoreExt};

use super::client::{Address, store_error};
use super::names::shown;
use super::runtime::start;
use crate::{InFile, Result};

/// The URL and size of each object below `s3://BUCKET/PREFIX/`, in the order of a sorted walk.
pub fn list(url: &str) -> Result<Vec<(String, u64)>> {
    let root = url.splitn(4, '/').take(3).collect::<Vec<_>>().join("/");
    let listing = |Address { client, key, .. }| async move {
        let store = &client.bucket()?.store;
        let mut all: Vec<_> = store.list(Some(&key)).try_collect().await.map_err(store_error)?;
        all.sort_by(|a, b| a.location.parts().cmp(b.location.parts()));
        let mut found = Vec::new();
        for object in all {
            // The marker of a folder is listed without its slash, and so under a key that does not exist.
            if object.size > 0
                || !matches!(store.head(&object.location).await, Err(object_store::Error::NotFound { .. }))
            {
                found.push((format!("{root}/{}", object.location), object.size));
            }
        }
        Ok(found)
    };
    Address::of(url).and_then(|address| start(listing(address)).wait()).in_file(&*shown(url))
}

/// Deletes an object in S3.
pub fn delete(url: &str) -> Result<()> {
    let deletion =
        |Address { client, key, .. }| async move { client.bucket()?.store.delete(&key).await.map_err(store_error) };
    Address::of(url).and_then(|address| start(deletion(address)).wait()).in_file(&*shown(url))
}
