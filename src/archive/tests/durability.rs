//! Fails every write and sync in turn, and then cuts the power in every way.

use super::memory::Failure;
use super::*;

type Change<'a> = &'a dyn Fn(&mut Editor) -> Result<()>;

fn committing(fill: impl Fn(&mut Transaction<'_>) -> Result<()>) -> impl Fn(&mut Editor) -> Result<()> {
    move |editor| editor.commit(&options("lzw"), &fill).map(drop)
}

/// Returns the bytes after the change, when nothing fails.
fn check_every_failure(before: &[u8], change: Change<'_>) -> Vec<u8> {
    let run = |disk: &Arc<Memory>| change(&mut edit(disk));
    let sound = Arc::new(Memory::holding(before));
    run(&sound).unwrap();
    let [old, new] = [before, &sound.bytes()].map(|bytes| contents(&load(bytes).unwrap()).unwrap());
    assert_eq!(sound.after_crash(), [sound.bytes()], "an acknowledged change is not all synced");
    let steps = sound.steps();
    assert!(steps >= 4, "a commit takes two writes and two syncs");
    for step in 0..steps {
        for (tears, is_final) in [(false, false), (false, true), (true, false), (true, true)] {
            let failure = Failure { step, tears, is_final };
            let disk = Arc::new(Memory::failing(before, failure));
            assert!(run(&disk).is_err(), "{failure:?} went unreported");
            for file in disk.after_crash().into_iter().chain([disk.bytes()]) {
                let archive = load(&file).unwrap();
                let found = contents(&archive).unwrap();
                let reached_slot = step + 2 >= steps;
                assert!(found == old || found == new, "{failure:?} left another state");
                assert!(archive.verify().is_empty() || reached_slot, "{failure:?} left damage");
                // The next writer carries on from there, and mends a torn slot.
                let next = load(&changed(&file, |change| change.add("next", &b"next\n"[..]))).unwrap();
                assert_eq!(contents(&next).unwrap(), [found, vec![(b"next".into(), b"next\n".into())]].concat());
                assert!(next.verify().is_empty(), "{failure:?} left lasting damage");
            }
        }
    }
    sound.bytes()
}

#[test]
fn a_failure_at_any_step_leaves_the_old_state_or_the_new() {
    for streamed in [false, true] {
        let mut bytes = packed("lzw", streamed, |new| new.add("a", &lines(0..50)[..]));
        bytes = check_every_failure(&bytes, &committing(|change| change.append("a", &b"more\n"[..])));
        bytes = check_every_failure(&bytes, &committing(|change| change.add("b", &lines(0..90)[..])));
        // A crash has left most of a commit past the end.
        let longer = changed(&bytes, |change| change.add("lost", &lines(0..200)[..]));
        bytes.extend_from_slice(&longer[bytes.len()..longer.len() - 9]);
        let replace_and_remove = committing(|change| change.add("b", &b"new\n"[..]).and_then(|()| change.remove("a")));
        bytes = check_every_failure(&bytes, &replace_and_remove);
        let enough_for_an_index = committing(|change| (0..40).try_for_each(|n| change.add(format!("n{n}"), &b"x"[..])));
        bytes = check_every_failure(&bytes, &enough_for_an_index);
        assert_eq!(load(&bytes).unwrap().members().len(), 41);
    }
}

#[test]
fn a_failure_while_merging_loses_no_append() {
    let mut bytes = packed("lzw", false, |_| Ok(()));
    for _ in 0..32 {
        bytes = changed(&bytes, |change| change.append("log", &b"the same line\n"[..]));
    }
    let merged =
        check_every_failure(&bytes, &|editor| write::merge_tails(editor, &[b"log".into()], &options("lzw")).map(drop));
    let archive = load(&merged).unwrap();
    assert_eq!(archive.0.entries()[0].extents().len(), 1);
    assert_eq!(contents(&archive).unwrap()[0].1, b"the same line\n".repeat(32));
}

#[test]
fn a_failure_while_gathering_loses_no_member() {
    let add = |bytes: Vec<u8>, n| changed(&bytes, |change| change.add(format!("n{n}"), &lines(n..n + 9)[..]));
    let bytes = (0..20).fold(packed("lzw", false, |_| Ok(())), add);
    let gathered = load(&check_every_failure(&bytes, &|editor| write::gather_small(editor, &options("lzw")))).unwrap();
    assert_eq!(gathered.usage().segments, 1);
    assert_eq!(contents(&gathered).unwrap(), contents(&load(&bytes).unwrap()).unwrap());
}

#[test]
fn a_compaction_catches_up_with_every_kind_of_change_or_with_none() {
    let names = ["grown", "kept", "removed", "replaced", "again"];
    let before = packed("lzw", false, |new| names.iter().try_for_each(|name| new.add(name, &lines(0..30)[..])));
    let after = changed(&before, |change| {
        change.append("grown", &b"more\n"[..])?;
        change.add("replaced", &lines(1..40)[..])?;
        change.remove("removed").and(change.remove("again")).and(change.add("new", &b""[..]))
    });
    let after = changed(&after, |change| change.add("again", &lines(0..31)[..]));
    let [old, new] = [&before, &after].map(|bytes| load(bytes).unwrap());
    for is_same_file in [true, false] {
        let catch_up =
            |copy: &mut Editor| write::catch_up(copy, (&old.0, &new.0), is_same_file, &options("lzw")).map(drop);
        assert_eq!(
            contents(&load(&check_every_failure(&before, &catch_up)).unwrap()).unwrap(),
            contents(&new).unwrap()
        );
    }
}

#[test]
fn a_transaction_whose_failure_is_ignored_commits_nothing() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("broken"))
        }
    }
    let before = packed("lzw", false, |new| new.add("a", &b"kept\n"[..]));
    let disk = Arc::new(Memory::holding(&before));
    let ignore_failure = committing(|change| change.add("a", b"half".chain(Broken)).or(Ok(())));
    assert!(ignore_failure(&mut edit(&disk)).is_err());
    assert_eq!(disk.bytes(), before);
}

#[test]
fn a_file_that_cannot_be_made_is_explained_in_the_systems_words() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("missing/new.flz");
    let error = write::create(&path, &PackOptions::new(), |_| Ok(())).unwrap_err();
    assert_eq!(error.to_string(), format!("{}: No such file or directory", path.display()));
}
