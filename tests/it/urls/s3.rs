//! What S3's API reference lets a server do.

use super::at;
use super::server::{Answer, Request, Server};
use crate::support::Scratch;

const KEYS: &str = "export AWS_ACCESS_KEY_ID=k AWS_SECRET_ACCESS_KEY=s";

/// A page of keys, as they are after `encoding-type=url`.
fn page(keys: &[&str], token: Option<&str>) -> Answer {
    let size = |key: &str| usize::from(!key.ends_with('/'));
    let keys: String =
        keys.iter().map(|key| format!("<Contents><Key>{key}</Key><Size>{}</Size></Contents>", size(key))).collect();
    let more = token.map(|token| format!("<NextContinuationToken>{token}</NextContinuationToken>"));
    let rest = format!("<IsTruncated>{}</IsTruncated>{}", more.is_some(), more.unwrap_or_default());
    Answer::new(200, format!("<ListBucketResult><EncodingType>url</EncodingType>{keys}{rest}</ListBucketResult>"))
}

fn is_listing(request: &Request) -> bool {
    request.target.contains("list-type=2")
}

/// An object whose text is its path.
fn named(request: &Request) -> Answer {
    request.object(format!("{}\n", request.target).as_bytes())
}

#[test]
fn a_key_is_taken_as_it_is() {
    let scratch = Scratch::new();
    let server = Server::new(|request| match &request.method[..] {
        "GET" if request.target.contains("continuation-token=a%2Bb%3D") => page(&["p/../up", "p/a+b%2B%01"], None),
        "GET" if is_listing(request) => page(&["p/", "p//k", "p/d/"], Some("a+b=")),
        "HEAD" => Answer::new(404, ""),
        _ => named(request),
    });
    scratch.expect(&at(&server, "flz grep -h . s3://b//k 's3://b/a b+é?'"), "/b//k|/b/a%20b%2B%C3%A9%3F", 0, "");
    for url in ["s3://b/p", "S3://b/p/"] {
        scratch.expect(&at(&server, &format!("flz grep -rh . {url}")), "/b/p//k|/b/p/../up|/b/p/a%20b%2B%01", 0, "");
    }
    server.take_requests();
    scratch.expect(&at(&server, "echo x | flz pack -f -o s3://b//k -"), "", 0, "");
    assert!(matches!(&server.take_requests()[..], [put] if put.method == "PUT" && put.target == "/b//k"));
}

#[test]
fn an_object_and_a_prefix_of_one_name_are_both_searched() {
    let server = Server::new(|request| if is_listing(request) { page(&["p/a"], None) } else { named(request) });
    Scratch::new().expect(&at(&server, "flz grep -r . s3://b/p"), "s3://b/p:/b/p|s3://b/p/a:/b/p/a", 0, "");
}

#[test]
fn what_cannot_be_listed_or_fetched_is_an_error_and_the_rest_is_searched() {
    let scratch = Scratch::new();
    let server = Server::new(|request| match &request.target[..] {
        target if target.contains("continuation-token=bad") => Answer::refusal(403, "AccessDenied"),
        target if target.contains("prefix=half%2F") => page(&["half/a.log"], Some("bad")),
        target if target.contains("prefix=loop%2F") => page(&["loop/a.log"], Some("again")),
        target if target.contains("prefix=p%2F") => page(&["p/a.tar", "p/b.log", "p/cold"], None),
        target if target.contains("prefix=portal%2F") => Answer::new(200, "<html><p>Log in</p></html>"),
        _ if is_listing(request) => Answer::refusal(403, "AccessDenied"),
        target if target.ends_with(".log") => named(request),
        _ => Answer::refusal(403, "InvalidObjectState"),
    });
    for (operands, lines, cause) in [
        ("s3://b/p/", "/b/p/b.log", "s3://b/p/a.tar: the server answers 403 Forbidden (InvalidObjectState)\n"),
        ("s3://b/p/", "/b/p/b.log", "s3://b/p/cold: "),
        ("s3://b/shut s3://b/p", "/b/p/b.log", "s3://b/shut: cannot list: the server answers 403 Forbidden (AccessD"),
        ("s3://b/own.log", "/b/own.log", "cannot list"),
        ("s3://b/half", "/b/half/a.log", "cannot list"),
        ("s3://b/loop/", "/b/loop/a.log", "cannot list"),
        ("s3://b/portal/", "", "not a listing"),
    ] {
        scratch.expect(&at(&server, &format!("flz grep -rh --include='*.log' . {operands}")), lines, 2, cause);
    }
}

#[test]
fn an_archive_that_breaks_off_before_its_first_member_is_an_error() {
    let scratch = Scratch::new();
    // bzip2 gives nothing until a whole block has come.
    let mut packed = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    std::io::Write::write_all(&mut packed, &noise(500_000)).unwrap();
    let packed = packed.finish().unwrap();
    let server = Server::new(move |it| if it.number == 0 { it.object(&packed) } else { Answer::new(403, "") });
    scratch.expect(&at(&server, "flz grep --include='*.log' x s3://b/backup"), "", 2, "s3://b/backup: the server");
}

#[test]
fn a_glob_with_a_slash_starts_at_the_prefix() {
    let scratch = Scratch::new();
    scratch.shell_ok("echo member >m; tar cf t.tar m");
    let tar = scratch.read("t.tar");
    let server = Server::new(move |request| match &request.target[..] {
        _ if is_listing(request) => page(&["p/a", "p/d/src/b", "p/src/c", "p/src/t.tar"], None),
        "/b/p/src/t.tar" => request.object(&tar),
        _ => named(request),
    });
    scratch.expect(&at(&server, "flz grep -rh -g '!src/**' . s3://b/p/"), "/b/p/a|/b/p/d/src/b", 0, "");
    scratch.expect(&at(&server, "flz grep -rh -g 'src/*' . s3://b/p/"), "/b/p/src/c|member", 0, "");
    scratch.expect(&at(&server, "flz grep -rh -g '**/p/a' . s3://b/p/"), "/b/p/a", 0, "");
}

#[test]
fn a_request_follows_the_bucket_to_its_region() {
    let scratch = Scratch::new();
    let refusals: [fn() -> Answer; 3] = [
        || Answer::refusal(301, "PermanentRedirect").with("x-amz-bucket-region", "eu-west-2"),
        || Answer::new(400, "<Error><Code>AuthorizationHeaderMalformed</Code><Region>eu-west-2</Region></Error>"),
        || Answer::refusal(400, "IllegalLocationConstraintException"),
    ];
    for refusal in refusals {
        let server = Server::new(move |request| match request.signer() {
            Some((_, "eu-west-2")) if is_listing(request) => page(&["a", "c"], None),
            Some((_, "eu-west-2")) => named(request),
            _ if request.target == "/b" => Answer::new(400, "").with("x-amz-bucket-region", "eu-west-2"),
            _ => refusal(),
        });
        scratch.expect(&at(&server, &format!("{KEYS}; flz grep -rh . s3://b")), "/b/a|/b/c", 0, "");
        let astray =
            server.take_requests().into_iter().filter(|it| it.method == "GET" && it.signer().unwrap().1 != "eu-west-2");
        assert_eq!(astray.count(), 1);
        scratch.expect(&at(&server, &format!("{KEYS}; echo x | flz pack -f -o s3://b/new -")), "", 0, "");
        scratch.expect(&at(&server, &format!("{KEYS}; echo x | flz pack -o s3://b/a -")), "", 2, "already exists");
    }
}

/// A bucket that may only be written, and answers the completion of an upload with `completion`.
fn uploads(mut completion: impl FnMut(&Request) -> Answer + Send + 'static) -> Server {
    Server::new(move |request| match (&request.method[..], request.target.split_once('?').unwrap_or_default().1) {
        ("HEAD", _) => Answer::new(403, ""),
        ("POST", "uploads=") => {
            Answer::new(200, "<InitiateMultipartUploadResult><UploadId>7</UploadId></InitiateMultipartUploadResult>")
        }
        ("PUT", query) if !query.is_empty() => Answer::new(200, "").with("ETag", format!("\"{}\"", &query[11..12])),
        ("DELETE", _) => Answer::new(204, ""),
        _ => completion(request),
    })
}

fn completed() -> Answer {
    Answer::new(200, "  <CompleteMultipartUploadResult><ETag>x</ETag></CompleteMultipartUploadResult>")
}

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(1).fill(&mut bytes);
    bytes
}

#[test]
fn an_upload_never_overwrites_unasked_and_is_aborted_if_it_fails() {
    let scratch = Scratch::new();
    scratch.write("large", noise(33 << 20));
    let last_method = |server: &Server| server.take_requests().pop().unwrap().method;
    let taken = uploads(|request| match request.header("if-none-match") {
        Some("*") => Answer::refusal(412, "PreconditionFailed"),
        _ => completed(),
    });
    scratch.expect(&at(&taken, "echo x | flz pack -o s3://b/k -"), "", 2, "s3://b/k: already exists");
    scratch.expect(&at(&taken, "flz pack -1 -o s3://b/k large"), "", 2, "s3://b/k: already exists");
    assert_eq!(last_method(&taken), "DELETE");
    scratch.expect(&at(&taken, "flz pack -1 -f -o s3://b/k large"), "", 0, "");
    let parts = "<PartNumber>1</PartNumber><ETag>\"1\"</ETag></Part><Part><PartNumber>2</PartNumber><ETag>\"2\"</ETag>";
    assert!(taken.take_requests().pop().unwrap().body.contains(parts));

    let mut answers = ["InternalError", "InvalidPart"].into_iter();
    let failing = uploads(move |_| Answer::refusal(200, answers.next().unwrap()));
    scratch.expect(&at(&failing, "flz pack -1 -o s3://b/k large"), "", 2, "the server answers InvalidPart\n");
    assert_eq!(last_method(&failing), "DELETE");
}

#[test]
fn a_signal_aborts_an_upload() {
    let scratch = Scratch::new();
    scratch.write("large", noise(33 << 20));
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let waiting = scratch.path(signal);
        let server = uploads(move |_| {
            std::fs::write(&waiting, "").unwrap();
            Answer::silence()
        });
        let script = format!(
            "set -m; flz pack -1 -o s3://b/k large & set +m; await 'test -e {signal}'; kill -{signal} $!; wait $! 2>&-"
        );
        scratch.expect(&at(&server, &script), "", status, "");
        let last = server.take_requests().pop().unwrap();
        assert_eq!((&last.method[..], &last.target[..]), ("DELETE", "/b/k?uploadId=7"));
    }
}
