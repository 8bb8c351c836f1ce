//! The recipes of `docs/operating.md`, each with the program that it is for, on a real log.

use crate::support::{FLZ, Scratch, shared_data};

/// `same FILE...` compares searches of the files with GNU grep's of `log`.
const SAME: &str = "same() { for pattern in ' ERROR ' 'req-05c00b0f' 'status: 40[0-9]'; do
    cmp <(flz grep -hE \"$pattern\" \"$@\") <(grep -aE \"$pattern\" log); done; };";

fn with_log() -> Scratch {
    let scratch = Scratch::new();
    let bytes = std::env::var("FLZ_RECIPE_BYTES").unwrap_or("40000000".into());
    let source = shared_data("openstack.log.zst");
    scratch.shell_ok(&format!(
        "head -c {bytes} < <(zstd -dc {}) | sed '$d' >log; grep -q ' ERROR ' log",
        source.display()
    ));
    scratch
}

/// The page's block in this language, with its paths moved into the scratch folder.
fn block(language: &str, scratch: &Scratch) -> String {
    let page = include_str!("../../../docs/operating.md");
    let block = page.split(&format!("```{language}\n")).nth(1).and_then(|rest| rest.split("```").next()).unwrap();
    let folder = scratch.path("").display().to_string();
    block.replace("/var/log/app/", &folder).replace("/usr/local/bin/", &folder)
}

#[test]
#[ignore = "needs logrotate, zstd and the public data"]
fn logrotate_compresses_a_log_and_mails_its_text() {
    let scratch = with_log();
    let extras = "rotate 1\nmail root\nmailfirst\nsu root root";
    scratch.write("conf", block("conf", &scratch).replace("rotate 90", extras));
    scratch.write("mail", "#!/bin/sh\ncat >mailed\n");
    scratch.shell_ok(&format!(
        "{SAME} ln -s $FLZ flz; {} chmod 755 mail; chmod 644 conf; cp log a.log
        /usr/sbin/logrotate -f -s state -m $PWD/mail conf; same a.log.1.flz; cmp mailed log",
        block("sh", &scratch)
    ));
}

/// A user's systemd runs in a control group and a `/run` of its own, and ends with the service.
#[test]
#[ignore = "needs root, systemd, zstd and the public data"]
fn systemd_sees_the_services_status_and_no_last_line_is_lost() {
    let scratch = with_log();
    let folder = scratch.path("").display().to_string();
    let unit = block("ini", &scratch)
        .replace("my-server", &format!("{folder}server"))
        .replace("flz append", &format!("{FLZ} append"));
    let report = format!("ExecStopPost=/bin/sh -c 'echo $EXIT_STATUS >{folder}status'");
    scratch.write("units/app.service", format!("{unit}{report}\n"));
    scratch.write("server", format!(
        "#!/bin/sh\ntrap 'sleep 1; echo down; exit 3' TERM; cat {folder}log; touch {folder}up; while :; do sleep .1 & wait; done\n"
    ));
    scratch.write(
        "inside",
        "mount -t tmpfs none /run; mkdir -p /run/systemd/system /run/user; mount -t cgroup2 none /sys/fs/cgroup
        XDG_RUNTIME_DIR=/run/user SYSTEMD_UNIT_PATH=$PWD/units: exec /lib/systemd/systemd --user --unit=app.service",
    );
    scratch.shell_ok(&format!(
        "{SAME} chmod 755 server; group=$(mktemp -d -p $(findmnt -nt cgroup2 -o TARGET | head -1)$(sed -n 's/^0:://p' /proc/self/cgroup))
        (echo $BASHPID >$group/cgroup.procs; exec unshare -mC bash -e inside) & manager=$!
        await 'test -e up || ! kill -0 $manager'; kill $manager; wait $manager; find $group -depth -type d -delete
        test $(cat status) = 3; test $(flz tail -n 1 app.flz) = down; same app.flz"
    ));
}

#[test]
#[ignore = "needs gzip, less, rsync, GNU tar, zstd and the public data"]
fn the_other_recipes_keep_a_real_log_whole() {
    let scratch = with_log();
    for recipe in [
        "mkdir a; gzip -1 <log >a/log.1.gz; flz --import --rm -r a; same -r a",
        "LESSOPEN='|flz cat %s' less a/log.1.flz | cmp - log",
        "cat log | flz append --strftime 'b/app-%F.flz' app.log; same -r b",
        "mkdir c; split -n l/3 log part; for day in part??; do [ ! -e c/log ] || mv c/log c/log.1; cp $day c/log; flz add -qu c.flz c; done
        cmp <(flz grep -h ERROR c.flz | sort) <(grep -a ERROR log | sort)",
        "tar -I flz -cf d.tar.flz log; same d.tar.flz; tar -I flz -xOf d.tar.flz | cmp - log",
        "for day in part??; do flz append e.flz log <$day; rsync e.flz f.flz; rsync --append e.flz g.flz; done; same f.flz; same g.flz",
    ] {
        scratch.shell_ok(&format!("{SAME} {recipe}"));
    }
}
