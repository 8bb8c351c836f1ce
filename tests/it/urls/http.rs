//! What RFC 9110 lets a server do.

use std::io::{Read, Write};
use std::time::Instant;

use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

use super::server::{Answer, Server};
use super::{at, packed};
use crate::support::{Scratch, log};

const MAY_DAY: &str = "Wed, 01 May 2024 10:00:00 GMT";

#[test]
fn a_redirect_takes_no_secret_to_another_origin() {
    let (scratch, bytes) = packed();
    let other = Server::of(bytes);
    let elsewhere = format!("http://{}/moved é", other.address);
    let first = Server::new(move |request| match &request.target[..] {
        "/near?own=1" => Answer::new(307, "").with("Location", &elsewhere),
        _ => Answer::new(302, "gone").with("Location", "../near?own=1"),
    });
    let keys = "AWS_ACCESS_KEY_ID=k AWS_SECRET_ACCESS_KEY=s AWS_SESSION_TOKEN=SECRET";
    for url in [format!("'http://me:SECRET@{}/d/x.flz?sig=SECRET'", first.address), "s3://bucket/x.flz".into()] {
        scratch.expect(&at(&first, &format!("{keys} flz cat {url} | cmp - <(cat a b)")), "", 0, "");
        assert!(first.take_requests().iter().all(|request| request.header("authorization").is_some()));
        for request in other.take_requests() {
            assert!(request.target == "/moved%20%C3%A9" && request.range().is_some(), "{request:?}");
            for name in ["authorization", "referer", "x-amz-security-token"] {
                assert_eq!(request.header(name), None);
            }
        }
    }
    for (location, cause) in [("?sig=SECRET", "more than 20 times"), ("file:///SECRET", "not a plain web URL")] {
        let server = Server::new(move |_| Answer::new(301, "").with("Location", location));
        scratch.expect(&at(&server, "flz cat $U 2>said; grep -c SECRET said; cat said >&2"), "0", 0, cause);
    }
}

#[test]
fn a_password_with_a_raw_slash_is_not_shown() {
    let (scratch, server) = (Scratch::new(), Server::of(Vec::new()));
    for url in ["http://me:SE/CRET@127.0.0.1:1/x", "s3://KEY:SE/CRET@bucket/x", "s3://KEY:SE/CRET@bucket/x/"] {
        for command in ["grep x", "grep -r x", "grep --include=a x", "cat", "pack - -o", "list --bad", "verify"] {
            let output = scratch.shell(&at(&server, &format!("flz {command} {url} </dev/null")));
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(!said.contains("SE/") && !said.contains("CRET") && !said.is_empty(), "{command}: {said}");
        }
    }
    scratch.expect(&at(&server, "flz cat http://me:a/b@127.0.0.1:1/x"), "", 2, "%2F");
    assert!(server.take_requests().is_empty());
}

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

/// Brotli's form of a text that is stored as it is: one meta-block for each 64 KiB, and an empty last one.
fn stored_brotli(text: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for (number, block) in text.chunks(1 << 16).enumerate() {
        let head = (block.len() as u32 - 1) << 3 | 1 << 19;
        bytes.write_all(&(head << u32::from(number == 0)).to_le_bytes()[..3]).unwrap();
        bytes.write_all(block).unwrap();
    }
    [bytes, vec![3]].concat()
}

#[test]
fn a_content_encoding_is_undone_or_refused() {
    let (scratch, archive) = packed();
    let (text, level) = (scratch.read("a"), Compression::fast());
    let (zlib, gzip) = (all(ZlibEncoder::new(&text[..], level)), all(GzEncoder::new(&text[..], level)));
    let serve = |coding: &'static str, body: Vec<u8>| {
        Server::new(move |request| request.object(&body).with("Content-Encoding", coding))
    };
    for (coding, body) in [
        ("deflate", zlib.clone()),
        ("Deflate", all(DeflateEncoder::new(&text[..], level))),
        ("x-gzip", gzip.clone()),
        ("zstd", zstd::encode_all(&text[..], 1).unwrap()),
        ("br", stored_brotli(&text)),
        ("gzip, deflate", all(ZlibEncoder::new(&gzip[..], level))),
    ] {
        let server = serve(coding, body.clone());
        scratch.expect(&at(&server, "flz cat $U.txt | cmp - a"), "", 0, "");
        assert_eq!(server.take_requests()[0].header("accept-encoding"), Some("identity"));
        for damaged in [body[..body.len() - 9].to_vec(), [&body[..], b"needle\n"].concat()] {
            scratch.expect(&at(&serve(coding, damaged), "flz grep needle $U.txt"), "", 2, "Content-Encoding");
        }
    }
    let encoded_archive = serve("deflate", all(ZlibEncoder::new(&archive[..], level)));
    scratch.expect(&at(&encoded_archive, "flz grep -hx 3 $U; flz cat --lines 4 $U b"), "3|4", 0, "");
    scratch.expect(&at(&serve("aws-chunked", text), "flz cat $U.txt | cmp - a"), "", 0, "");
    scratch.expect(&at(&serve("sdch", zlib), "flz grep x $U.txt"), "", 2, "unknown encoding 'sdch'");
}

#[test]
fn a_416_is_an_empty_file_only_if_the_server_says_so() {
    let scratch = Scratch::new();
    let refusal = || Answer::new(416, "").with("Content-Range", "bytes */1000");
    scratch.expect(&at(&Server::new(move |_| refusal()), "flz grep x $U.txt"), "", 2, "416");
    let whole_only = |text: &'static str, refusal: fn() -> Answer| {
        Server::new(move |request| if request.range().is_some() { refusal() } else { Answer::new(200, text) })
    };
    scratch.expect(&at(&whole_only("x\n", refusal), "flz grep x $U.txt"), "x", 0, "");
    scratch.expect(&at(&whole_only("", || Answer::refusal(416, "InvalidRange")), "flz grep -c x $U.txt"), "0", 1, "");
}

#[test]
fn ranges_are_joined_only_under_a_strong_validator() {
    let scratch = Scratch::new();
    let versions = ["old", "new"].map(|word| format!("{word}\n").repeat(100_000).into_bytes());
    let validators: [fn(Answer) -> Answer; 3] = [
        |answer| answer.without("ETag"),
        |answer| answer.with("ETag", "W/\"same\""),
        |answer| answer.without("ETag").with("Last-Modified", MAY_DAY).with("Date", MAY_DAY),
    ];
    for weaken in validators {
        for (cut_at, lines, cause) in [(9, "new", ""), (1, "new", "replaced")] {
            let versions = versions.clone();
            let server = Server::new(move |request| {
                let answer = weaken(request.object(&versions[usize::from(request.number == 1)]));
                if request.number == cut_at { answer.cut() } else { answer }
            });
            scratch.expect(&at(&server, "flz grep '[a-z]\\{3\\}' $U.txt | grep -x ... | uniq"), lines, 0, cause);
        }
    }
    let (scratch, bytes) = packed();
    for (date, is_ranged) in [("Wed, 01 May 2024 10:00:01 GMT", true), (MAY_DAY, false)] {
        let bytes = bytes.clone();
        let server = Server::new(move |request| {
            request.object(&bytes).without("ETag").with("Last-Modified", MAY_DAY).with("Date", date)
        });
        scratch.expect(&at(&server, "flz cat --lines 2 $U b"), "2", 0, "");
        assert_eq!(server.take_requests().iter().all(|request| request.range().is_some()), is_ranged);
    }
}

#[test]
fn a_range_may_be_short_or_of_an_unknown_whole() {
    let (scratch, archive) = packed();
    let text = [scratch.read("a"), scratch.read("b")].concat();
    for (body, name) in [(archive, "$U"), (text, "$U.txt")] {
        for (most, is_size_known) in [(50_000, true), (100, false), (usize::MAX, false)] {
            let body = body.clone();
            let server = Server::new(move |request| match request.at_most(most, &body) {
                answer if is_size_known => answer,
                answer => answer.of_unknown_size(),
            });
            let script = format!("flz cat {name} | cmp - <(cat a b) && flz grep -hx 5 {name}");
            scratch.expect(&at(&server, &script), "5", 0, "");
        }
    }
    let wrong = Server::new(|_| Answer::new(206, "x\n").with("Content-Range", "bytes 5-6/7"));
    scratch.expect(&at(&wrong, "flz grep y $U.txt"), "", 2, "another range");
}

#[test]
fn retry_after_is_heeded() {
    let scratch = Scratch::new();
    for pause in ["1", "Wed, 01 May 2024 10:00:01 GMT"] {
        let mut first_asked = None;
        // As a rate limit does, it turns away whoever comes back early.
        let server =
            Server::new(move |request| match first_asked.get_or_insert_with(Instant::now).elapsed().as_secs() {
                _ if request.number == 0 => Answer::new(429, "").with("Retry-After", pause).with("Date", MAY_DAY),
                0 => Answer::new(403, ""),
                _ => request.object(b"x\n"),
            });
        scratch.expect(&at(&server, "flz grep x $U.txt"), "x", 0, "");
    }
    let closed = Server::new(|_| Answer::new(503, "").with("Retry-After", 3600));
    scratch.expect(&at(&closed, "flz grep x $U.txt"), "", 2, "pause of 3600 s");
    assert_eq!(closed.take_requests().len(), 1);
}

#[test]
fn a_log_may_grow_while_it_is_read() {
    let scratch = Scratch::new();
    for cut_at in [9, 2] {
        let server = Server::new(move |request| {
            let answer = request.object(&log(1, 20_000 + request.number));
            if request.number == cut_at { answer.cut() } else { answer }
        });
        scratch.expect(&at(&server, "flz cat $U.log >got"), "", 0, "");
        assert_eq!(scratch.read("got"), log(1, 19_999 + server.take_requests().len()));
    }
    let rotated = Server::new(|request| request.object(&log(request.number.min(1) as u64, 20_000 + request.number)));
    scratch.expect(&at(&rotated, "flz grep absent $U.log"), "", 2, "replaced");
}

#[test]
fn a_reply_with_no_length_is_whole_only_if_it_ends_cleanly() {
    let scratch = Scratch::new();
    let endless = || Answer::new(200, log(1, 100)).without("Content-Length");
    scratch.expect(&at(&Server::new(move |_| endless()), "flz grep -c id= $U.log"), "100", 0, "");
    scratch.expect(&at(&Server::new(move |_| endless().reset()), "flz grep absent $U.log"), "", 2, "cut short");
    let chunked = Server::new(|_| {
        Answer::new(200, "2\r\nx\n\r\n").without("Content-Length").with("Transfer-Encoding", "chunked")
    });
    scratch.expect(&at(&chunked, "flz grep absent $U.log"), "", 2, "cut short");
}

#[test]
fn a_proxy_is_used_for_its_own_scheme() {
    let (scratch, origin, proxy) = (Scratch::new(), Server::of(b"direct\n".into()), Server::of(b"proxied\n".into()));
    for (settings, text) in [("http_proxy=$P", "proxied"), ("HTTPS_PROXY=$P", "direct")] {
        let unset = "unset {NO,HTTP,HTTPS,ALL}_PROXY {no,http,https,all}_proxy";
        let script = format!("{unset}; P=http://{}; {settings} flz cat $U.txt", proxy.address);
        scratch.expect(&at(&origin, &script), text, 0, "");
    }
}
