//! URLs, against a server of the test's own. `python/tests` has those against a real S3 server.

mod server;

use std::sync::Arc;

use server::{Reply, Server};

use crate::support::{Scratch, log};

/// No setting of the machine may send a request elsewhere.
fn at(server: &Server, script: &str) -> String {
    let address = &server.address;
    format!(
        "unset ${{!AWS_*}} ${{!FLZ_*}}; export HOME=$PWD NO_PROXY='*' no_proxy='*' AWS_ENDPOINT_URL=http://{address}; U=http://{address}/x.flz; {script}"
    )
}

fn packed() -> (Scratch, Vec<u8>) {
    let scratch = Scratch::new();
    scratch.write("a", log(1, 120_000));
    scratch.shell_ok("seq 5 >b; flz pack -1 -o x.flz a b");
    let bytes = scratch.read("x.flz");
    (scratch, bytes)
}

#[test]
fn every_reading_command_gives_what_it_does_for_the_file() {
    let (scratch, bytes) = packed();
    for reply in [Reply::Sound, Reply::IgnoresRange] {
        let server = Server::scripted(bytes.clone(), move |_, _| reply);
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
    scratch.expect(&at(&Server::new(scratch.read("a")), "flz cat $U | cmp - a"), "", 0, "");
    scratch.expect(&at(&Server::new(Vec::new()), "flz grep -c x $U.txt"), "0", 1, "");
    scratch.expect(&at(&Server::new(bytes), "flz add $U a"), "", 2, "not a stream or a URL");
}

#[test]
fn a_full_search_fetches_each_byte_once() {
    let (scratch, bytes) = packed();
    let server = Server::new(bytes);
    scratch.shell_ok(&at(&server, "flz grep -c '[0-9]' $U"));
    let mut sent = server.take_sent();
    sent.sort_by_key(|range| range.start);
    assert!(sent.len() <= 4 && sent.windows(2).all(|pair| pair[0].end <= pair[1].start), "{sent:?}");
}

#[test]
fn passing_failures_are_retried_and_lasting_ones_name_the_url() {
    let (scratch, bytes) = packed();
    for (reply, cause) in [(Reply::Status(503), "503"), (Reply::Cut, "cut short"), (Reply::Silent, "timed out")] {
        let timeout = if matches!(reply, Reply::Silent) { "export FLZ_TIMEOUT=0.5" } else { ":" };
        let now_and_then =
            Server::scripted(bytes.clone(), move |number, _| if number % 2 == 0 { reply } else { Reply::Sound });
        scratch.expect(&at(&now_and_then, &format!("{timeout}; flz cat $U | cmp - <(cat a b)")), "", 0, "");
        for sound in [0, 2] {
            let failing =
                Server::scripted(bytes.clone(), move |number, _| if number < sound { Reply::Sound } else { reply });
            scratch.expect(&at(&failing, &format!("{timeout}; flz grep '[0-9]x' $U")), "", 2, cause);
            assert!(failing.take_sent().len() < 15);
        }
    }
    for status in [403, 404] {
        let server = Server::scripted(Vec::new(), move |_, _| Reply::Status(status));
        for command in ["grep x", "cat", "list", "tail -f", "compact", "pack"] {
            let output = scratch
                .shell(&at(&server, &format!("flz {command} 'http://me:SECRET@{}/x.flz?sig=SECRET'", server.address)));
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() == Some(2) && !said.contains("SECRET") && said.contains("/x.flz"),
                "{command}: {said}"
            );
        }
        let heads = &server.state.lock().unwrap().heads;
        assert!(
            heads.len() == 3 && heads[0].contains("?sig=SECRET") && heads[0].contains("Basic bWU6U0VDUkVU"),
            "{heads:?}"
        );
    }
}

#[test]
fn a_failed_transfer_is_named_and_unpacks_no_part_of_a_file() {
    let (scratch, bytes) = packed();
    let failing =
        Server::scripted(bytes.clone(), |number, _| if number < 2 { Reply::Sound } else { Reply::Status(403) });
    scratch.expect(&at(&failing, "mkdir out; echo good >out/a; flz unpack -fC out $U; cat out/a"), "good", 0, "403");
    let cut = Server::scripted(bytes, |_, _| Reply::IgnoresRangeAndCuts);
    scratch.expect(&at(&cut, "flz verify $U"), "", 2, "/x.flz: the reply is cut short");
    scratch.expect(&at(&cut, "flz cat s3://bucket"), "", 2, "s3://BUCKET/KEY");
    scratch.expect(&at(&cut, "AWS_ACCESS_KEY_ID=$'a\\nb' flz cat s3://bucket/x"), "", 2, "AWS_ACCESS_KEY_ID");
}

#[test]
fn an_object_may_grow_during_a_search_but_not_be_replaced() {
    let (scratch, bytes) = packed();
    scratch.shell_ok("cp x.flz grown; echo 6 | flz append grown b; flz pack -1 -o other b a");
    for (successor, status, said) in [("grown", 0, ""), ("other", 2, "replaced")] {
        let next = Arc::new(scratch.read(successor));
        let server = Server::scripted(bytes.clone(), move |number, body| {
            *body = Arc::clone(if number == 2 { &next } else { body });
            Reply::Sound
        });
        let script = "flz grep -c '[0-9]' $U >got && flz grep -c '[0-9]' x.flz | cmp - got";
        scratch.expect(&at(&server, script), "", status, said);
    }
}

#[test]
fn requests_are_signed_only_with_credentials_and_the_metadata_service_is_asked_only_on_request() {
    let (scratch, bucket) = (Scratch::new(), Server::new(b"hit\n".into()));
    let credential =
        br#"{"AccessKeyId":"FROM-SERVICE","SecretAccessKey":"s","Token":"t","Expiration":"2999-01-01T00:00:00Z"}"#;
    let service = Server::scripted(Vec::new(), |number, body| {
        *body = Arc::new([&b"token"[..], b"role", credential][number % 3].to_vec());
        Reply::Sound
    });
    scratch.write("profiles", "\u{feff}[other]\r\naws_access_key_id = FROM-FILE\r\naws_secret_access_key = s\r\n");
    for (settings, key, asked) in [
        ("", None, 0),
        ("AWS_ACCESS_KEY_ID=FROM-VARIABLE AWS_SECRET_ACCESS_KEY=s", Some("FROM-VARIABLE"), 0),
        ("AWS_ACCESS_KEY_ID=$'FROM-CRLF\\r' AWS_SECRET_ACCESS_KEY=s", Some("FROM-CRLF"), 0),
        ("AWS_SHARED_CREDENTIALS_FILE=profiles AWS_PROFILE=other", Some("FROM-FILE"), 0),
        ("FLZ_INSTANCE_CREDENTIALS=1", Some("FROM-SERVICE"), 3),
    ] {
        let script =
            format!("AWS_METADATA_ENDPOINT=http://{} {settings} flz grep hit 's3://bucket/a b+é'", service.address);
        scratch.expect(&at(&bucket, &script), "hit", 0, "");
        let head = bucket.state.lock().unwrap().heads.pop().unwrap();
        assert!(head.starts_with("GET /bucket/a%20b%2B%C3%A9 "), "{head}");
        assert_eq!(head.split_once("Credential=").and_then(|(_, rest)| rest.split('/').next()), key);
        assert_eq!(service.state.lock().unwrap().heads.len(), asked);
    }
}
