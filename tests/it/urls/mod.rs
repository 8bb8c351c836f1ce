//! URLs, against a server of the test's own. `python/tests` has those against a real S3 server.

mod credentials;
mod http;
mod s3;
mod server;

use server::{Answer, Server};

use crate::support::{Scratch, log};

/// No setting of the machine may send a request elsewhere.
fn at(server: &Server, script: &str) -> String {
    let address = &server.address;
    format!(
        "unset ${{!AWS_*}} ${{!FLZ_*}}; export HOME=$PWD NO_PROXY='*' no_proxy='*' AWS_ENDPOINT_URL=http://{address}; U=http://{address}/x.flz; {script}"
    )
}

#[derive(Clone, Copy)]
enum Reply {
    Sound,
    IgnoresRange,
    IgnoresRangeAndCuts,
    Status(u16),
    Cut,
    Silent,
}

/// A server of one object. The `script` says how to answer the request with each number, from 0.
fn scripted(body: Vec<u8>, script: impl Fn(usize) -> Reply + Send + 'static) -> Server {
    Server::new(move |request| match script(request.number) {
        Reply::Sound => request.object(&body),
        Reply::IgnoresRange => Answer::new(200, &body),
        Reply::IgnoresRangeAndCuts => Answer::new(200, &body).cut(),
        Reply::Status(status) => Answer::new(status, ""),
        Reply::Cut => request.object(&body).cut(),
        Reply::Silent => Answer::silence(),
    })
}

fn packed() -> (Scratch, Vec<u8>) {
    let scratch = Scratch::new();
    scratch.write("a", log(1, 120_000));
    scratch.shell_ok("seq 5 >b; flz pack -1 --codec lzw-learned,templates=never -o x.flz a b");
    let bytes = scratch.read("x.flz");
    (scratch, bytes)
}

#[test]
fn every_reading_command_gives_what_it_does_for_the_file() {
    let (scratch, bytes) = packed();
    for reply in [Reply::Sound, Reply::IgnoresRange] {
        let server = scripted(bytes.clone(), move |_| reply);
        for command in [
            "grep -nC1 id=777 $f",
            "cat $f",
            "cat --lines 9,70000 $f a",
            "tail $f a",
            "list -l $f",
            "info $f",
            "verify -q $f",
        ] {
            scratch.shell_ok(&at(&server, &format!("f=$U; flz {command} >got; f=x.flz; flz {command} | cmp - got")));
        }
        scratch.shell_ok(&at(&server, "flz unpack -fC out $U; cmp a out/a"));
    }
    scratch.expect(&at(&Server::of(scratch.read("a")), "flz cat $U | cmp - a"), "", 0, "");
    scratch.expect(&at(&Server::of(Vec::new()), "flz grep -c x $U.txt"), "0", 1, "");
    scratch.expect(&at(&Server::of(bytes), "flz add $U a"), "", 2, "not a stream or a URL");
}

#[test]
fn a_log_in_templates_is_searched_and_read_by_ranges() {
    let scratch = Scratch::new();
    scratch.write("a", log(1, 120_000));
    scratch.shell_ok("flz pack --codec lzw-learned,templates=always -o x.flz a");
    let server = Server::of(scratch.read("x.flz"));
    for (command, plain) in [
        ("grep -nb -C1 '7.*ERROR'", "grep -nb -C1 '7.*ERROR'"),
        ("cat --lines 99999-100001", "sed -n 99999,100001p"),
        ("tail -n 3", "tail -n 3"),
        ("cat", "cat"),
    ] {
        scratch.expect(&at(&server, &format!("flz {command} $U | cmp - <({plain} a)")), "", 0, "");
        assert!(server.take_requests().len() < 10, "{command}");
    }
}

#[test]
fn a_full_search_fetches_each_byte_once() {
    let (scratch, bytes) = packed();
    let server = Server::of(bytes);
    scratch.shell_ok(&at(&server, "flz grep -c '[0-9]' $U"));
    let mut sent: Vec<_> = server.take_requests().iter().filter_map(|request| request.range()).collect();
    sent.sort_by_key(|range| range.start);
    assert!(sent.len() <= 4 && sent.windows(2).all(|pair| pair[0].end <= pair[1].start), "{sent:?}");
}

#[test]
fn passing_failures_are_retried_and_lasting_ones_name_the_url() {
    let (scratch, bytes) = packed();
    for (reply, cause) in [(Reply::Status(503), "503"), (Reply::Cut, "cut short"), (Reply::Silent, "timed out")] {
        let timeout = if matches!(reply, Reply::Silent) { "export FLZ_TIMEOUT=0.5" } else { ":" };
        let now_and_then = scripted(bytes.clone(), move |number| if number % 2 == 0 { reply } else { Reply::Sound });
        scratch.expect(&at(&now_and_then, &format!("{timeout}; flz cat $U | cmp - <(cat a b)")), "", 0, "");
        for sound in [0, 2] {
            let failing = scripted(bytes.clone(), move |number| if number < sound { Reply::Sound } else { reply });
            scratch.expect(&at(&failing, &format!("{timeout}; flz grep '[0-9]x' $U")), "", 2, cause);
            assert!(failing.take_requests().len() < 15);
        }
    }
    for status in [403, 404] {
        let server = scripted(Vec::new(), move |_| Reply::Status(status));
        for command in ["grep x", "cat", "list", "tail -f", "compact", "pack"] {
            let output = scratch
                .shell(&at(&server, &format!("flz {command} 'http://me:SECRET@{}/x.flz?sig=SECRET'", server.address)));
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() == Some(2) && !said.contains("SECRET") && said.contains("/x.flz"),
                "{command}: {said}"
            );
        }
        let requests = server.take_requests();
        assert!(requests.len() == 3 && requests[0].target.ends_with("?sig=SECRET"), "{requests:?}");
        assert_eq!(requests[0].header("authorization"), Some("Basic bWU6U0VDUkVU"));
    }
}

#[test]
fn a_failed_transfer_is_named_and_unpacks_no_part_of_a_file() {
    let (scratch, bytes) = packed();
    let failing = scripted(bytes.clone(), |number| if number < 2 { Reply::Sound } else { Reply::Status(403) });
    scratch.expect(&at(&failing, "mkdir out; echo good >out/a; flz unpack -fC out $U; cat out/a"), "good", 0, "403");
    let cut = scripted(bytes, |_| Reply::IgnoresRangeAndCuts);
    scratch.expect(&at(&cut, "flz verify $U"), "", 2, "/x.flz: the reply is cut short");
    scratch.expect(&at(&cut, "flz cat s3://bucket"), "", 2, "s3://BUCKET/KEY");
    scratch.expect(&at(&cut, "AWS_ACCESS_KEY_ID=$'a\\nb' flz cat s3://bucket/x"), "", 2, "AWS_ACCESS_KEY_ID");
}

#[test]
fn an_object_may_grow_during_a_search_but_not_be_replaced() {
    let (scratch, bytes) = packed();
    scratch.shell_ok("cp x.flz grown; echo 6 | flz append grown b; flz pack -1 -o other b a");
    for (successor, status, said) in [("grown", 0, ""), ("other", 2, "replaced")] {
        let (first, next) = (bytes.clone(), scratch.read(successor));
        let server = Server::new(move |request| request.object(if request.number < 2 { &first } else { &next }));
        let script = "flz grep -c '[0-9]' $U >got && flz grep -c '[0-9]' x.flz | cmp - got";
        scratch.expect(&at(&server, script), "", status, said);
    }
}
