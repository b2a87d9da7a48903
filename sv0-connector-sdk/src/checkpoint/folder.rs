//! The private folder, which has one locked file for each instance.

use std::{
    fs::{self, DirBuilder, File, TryLockError},
    io,
    path::{Path, PathBuf},
};

use chrono::{DateTime, Utc};

use super::journal::Header;
use crate::{ConnectorError, Result};

const EXTENSION: &str = "sv0-checkpoint";

/// A file that no other extraction uses meanwhile. If it is empty at the end, it is removed.
pub(super) struct Claim {
    pub(super) file: File,
    path: PathBuf,
}

impl Claim {
    /// `None` if another extraction has it.
    fn take(path: PathBuf) -> io::Result<Option<Self>> {
        if fs::symlink_metadata(&path).is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other(format!("{} is not a plain file", path.display())));
        }
        let mut options = File::options();
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
        let file = options.read(true).write(true).create(true).truncate(false).open(&path)?;
        match file.try_lock() {
            Ok(()) => Ok(Some(Self { file, path })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    /// Removes it by emptying it, so that whoever has just opened it finds nothing to resume.
    pub(super) fn clear(self) -> io::Result<()> {
        self.file.set_len(0)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // Neither failure matters: an empty file is no checkpoint, and closing unlocks too.
        if self.file.metadata().is_ok_and(|file| file.len() == 0) {
            let _ = fs::remove_file(&self.path);
        }
        let _ = self.file.unlock();
    }
}

/// Claims the file of `instance`, and removes those of other instances that have expired.
pub(super) fn claim(folder: &Path, instance: &str, now: DateTime<Utc>) -> Result<Option<Claim>> {
    let own = folder.join(instance).with_extension(EXTENSION);
    let claim = make_private(folder).and_then(|()| Claim::take(own.clone())).map_err(|error| {
        ConnectorError::config(format!(
            "cannot keep checkpoints in {}: {error}; set checkpoint.folder to a folder that only \
             you can use, or to one that can be created",
            folder.display()
        ))
    })?;
    let paths = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    for path in paths.filter(|path| *path != own && path.extension() == Some(EXTENSION.as_ref())) {
        if has_expired(&path, now)
            && let Ok(Some(other)) = Claim::take(path.clone())
            && has_expired(&path, now)
            && let Err(error) = other.clear()
        {
            tracing::warn!(%error, "an expired checkpoint could not be removed");
        }
    }
    Ok(claim)
}

/// It takes no lock, which would make an extraction that is just starting go without its file.
fn has_expired(path: &Path, now: DateTime<Utc>) -> bool {
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    let header = file.and_then(|file| Header::of(&file));
    header.is_some_and(|header| header.age(now).is_some_and(|age| age >= header.max_age))
}

/// A folder that exists is checked and not changed, since it may serve others too.
#[cfg(unix)]
fn make_private(folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{DirBuilderExt, MetadataExt};

    DirBuilder::new().recursive(true).mode(0o700).create(folder)?;
    let found = fs::metadata(folder)?;
    if found.mode() & 0o077 != 0 {
        return Err(io::Error::other("other users have access to it (chmod 700 ends that)"));
    }
    // A new file shows who we are.
    if tempfile::tempfile_in(folder)?.metadata()?.uid() != found.uid() {
        return Err(io::Error::other("it belongs to another user"));
    }
    Ok(())
}

#[cfg(not(unix))]
fn make_private(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).create(folder)
}
