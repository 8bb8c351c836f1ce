//! Where credentials and endpoints come from. Every service here is a mock, the metadata service too.

use super::at;
use super::server::{Answer, Request, Server};
use crate::support::Scratch;

const FAR: &str = "2999-01-01T00:00:00Z";

const CONFIG: &str = "
[profile keys]
region = eu-north-1
[profile process]
credential_process = sh helper \"two words\"
[profile failing]
credential_process = sh -c \"echo locked >&2; exit 1\"
[profile role]
role_arn = arn:aws:iam::123456789012:role/first
source_profile = keys
[profile chain]
role_arn = arn:aws:iam::123456789012:role/second
source_profile = role
[profile both]
role_arn = arn:aws:iam::123456789012:role/own
source_profile = both
aws_access_key_id = BOTH
aws_secret_access_key = s
[profile after-process]
role_arn = arn:aws:iam::123456789012:role/late
source_profile = process
[profile after-failing]
role_arn = arn:aws:iam::123456789012:role/late
source_profile = failing
[profile denied]
role_arn = arn:aws:iam::123456789012:role/denied
source_profile = keys
[profile circle]
role_arn = arn:aws:iam::123456789012:role/circle
source_profile = circle
[profile machine]
role_arn = arn:aws:iam::123456789012:role/machine
credential_source = Ec2InstanceMetadata
[profile sso]
sso_session = work
sso_account_id = 123456789012
sso_role_name = Reader
[sso-session work]
sso_start_url = https://start.test/
sso_region = us-east-1
";

/// The key that each service gives tells how it was asked.
fn aws(request: &Request) -> Answer {
    let asked = format!("{}{}", request.target, request.body);
    let json = |key: &str| {
        let keys = format!(r#""AccessKeyId":"{key}","SecretAccessKey":"s","Token":"t","Expiration":"{FAR}""#);
        Answer::new(200, format!(r#"{{"Code":"Success",{keys}}}"#))
    };
    match request.target.split('?').next().unwrap() {
        "/" if asked.contains("denied") => Answer::new(
            403,
            "<ErrorResponse><Error><Code>AccessDenied</Code><Message>SECRET</Message></Error></ErrorResponse>",
        ),
        "/" => {
            let value = |after: &str| asked.split_once(after).unwrap().1.split('&').next().unwrap();
            let (action, role) = (value("Action="), value("role%2F"));
            let source = request.signer().map_or_else(|| value("Token="), |(key, _)| key);
            let keys =
                format!("<AccessKeyId>ROLE_{role}_FROM_{source}</AccessKeyId><SecretAccessKey>s</SecretAccessKey>");
            let rest = format!("<SessionToken>t</SessionToken><Expiration>{FAR}</Expiration>");
            let result = format!("<{action}Result><Credentials>{keys}{rest}</Credentials></{action}Result>");
            Answer::new(200, format!("<{action}Response>{result}</{action}Response>"))
        }
        "/token" => Answer::new(200, r#"{"accessToken":"RENEWED","expiresIn":3600,"tokenType":"Bearer"}"#),
        "/federation/credentials" => {
            let key = format!(r#""accessKeyId":"SSO_{}""#, request.header("x-amz-sso_bearer_token").unwrap());
            let rest = r#""secretAccessKey":"s","sessionToken":"t","expiration":32472144000000"#;
            Answer::new(200, format!(r#"{{"roleCredentials":{{{key},{rest}}}}}"#))
        }
        "/bucket/key" => request.object(format!("{}\n", request.signer().map_or("unsigned", |it| it.0)).as_bytes()),
        "/latest/api/token" | "/latest/meta-data/iam/security-credentials/" => Answer::new(200, "word"),
        "/container" => json("CONTAINER"),
        _ => json("INSTANCE"),
    }
}

fn home() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(".aws/config", CONFIG);
    scratch
        .write(".aws/credentials", "\u{feff}[keys]\r\n  AWS_ACCESS_KEY_ID = FILE\r\n  aws_secret_access_key = s\r\n");
    let keys = r#"\"AccessKeyId\": \"PROCESS$(wc -l <runs)\", \"SecretAccessKey\": \"s\", \"Expiration\": \"$END\""#;
    scratch
        .write("helper", format!("[ \"$1\" = 'two words' ] && echo >>runs && echo \"{{\\\"Version\\\": 1, {keys}}}\""));
    scratch.write("token", "TOKEN\n");
    scratch
}

/// A search with these settings, for which `metadata` stands in for the metadata service.
fn search(aws: &Server, metadata: &Server, settings: &str, operands: usize) -> String {
    let mock = format!("M=http://{}; export AWS_EC2_METADATA_SERVICE_ENDPOINT=$M", metadata.address);
    at(
        aws,
        &format!("{mock} END={FAR}; rm -f runs; {settings} flz grep -hj1 . {}", "s3://bucket/key ".repeat(operands)),
    )
}

#[test]
fn each_source_of_credentials_signs_in_its_turn() {
    let (scratch, server, metadata) = (home(), Server::new(aws), Server::new(aws));
    for (settings, key) in [
        ("", "unsigned"),
        ("FLZ_INSTANCE_CREDENTIALS=1 AWS_EC2_METADATA_DISABLED=true", "unsigned"),
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI=$M/container", "unsigned"),
        ("AWS_ACCESS_KEY_ID=$'VARIABLE\\r' AWS_SECRET_ACCESS_KEY=s AWS_PROFILE=role", "VARIABLE"),
        ("AWS_PROFILE=keys FLZ_INSTANCE_CREDENTIALS=1", "FILE"),
        ("AWS_PROFILE=process", "PROCESS1"),
        ("AWS_PROFILE=role", "ROLE_first_FROM_FILE"),
        ("AWS_PROFILE=chain", "ROLE_second_FROM_ROLE_first_FROM_FILE"),
        ("AWS_PROFILE=both", "ROLE_own_FROM_BOTH"),
        ("AWS_PROFILE=after-process", "ROLE_late_FROM_PROCESS1"),
        ("AWS_WEB_IDENTITY_TOKEN_FILE=token AWS_ROLE_ARN=arn:aws:iam::123456789012:role/pod", "ROLE_pod_FROM_TOKEN"),
    ] {
        scratch.expect(&search(&server, &metadata, settings, 2), &format!("{key}|{key}"), 0, "");
    }
    assert!(metadata.take_requests().is_empty());
    for (settings, key) in [
        ("", "INSTANCE"),
        ("AWS_CONTAINER_CREDENTIALS_FULL_URI=$M/container", "CONTAINER"),
        ("AWS_PROFILE=machine", "ROLE_machine_FROM_INSTANCE"),
    ] {
        scratch.expect(&search(&server, &metadata, &format!("FLZ_INSTANCE_CREDENTIALS=1 {settings}"), 1), key, 0, "");
        assert!(!metadata.take_requests().is_empty());
    }
}

#[test]
fn a_source_that_fails_is_an_error_and_no_other_is_tried() {
    let (scratch, server, metadata) = (home(), Server::new(aws), Server::new(aws));
    for (settings, cause) in [
        ("AWS_PROFILE=failing FLZ_INSTANCE_CREDENTIALS=1", "locked"),
        ("AWS_PROFILE=after-failing", "locked"),
        ("AWS_PROFILE=denied", "credentials: AccessDenied: 403 Forbidden\n"),
        ("AWS_PROFILE=circle", "leads back"),
        ("AWS_PROFILE=machine", "FLZ_INSTANCE_CREDENTIALS=1"),
        ("AWS_PROFILE=sso", "aws sso login"),
        ("AWS_PROFILE=missing", "no AWS profile 'missing'"),
        ("AWS_ACCESS_KEY_ID=half", "needed together"),
        ("AWS_WEB_IDENTITY_TOKEN_FILE=token", "AWS_ROLE_ARN"),
    ] {
        scratch.expect(&search(&server, &metadata, settings, 1), "", 2, cause);
    }
    assert!(metadata.take_requests().is_empty());
}

#[test]
fn credentials_and_sso_tokens_are_renewed() {
    let (scratch, server, metadata) = (home(), Server::new(aws), Server::new(aws));
    let soon = jiff::Timestamp::now() + jiff::SignedDuration::from_secs(110);
    let settings = format!("END={soon} AWS_PROFILE=process");
    scratch.expect(&search(&server, &metadata, &settings, 2), "PROCESS1|PROCESS2", 0, "");

    let name = scratch.shell_ok("printf work | sha1sum | cut -c-40");
    let client = format!(r#""refreshToken":"r","clientId":"c","clientSecret":"s","registrationExpiresAt":"{FAR}""#);
    for (end, key) in [(FAR, "SSO_CACHED"), ("2001-01-01T00:00:00Z", "SSO_RENEWED")] {
        let token = format!(r#"{{"accessToken":"CACHED","expiresAt":"{end}",{client}}}"#);
        scratch.write(format!(".aws/sso/cache/{}.json", name.trim()), token);
        scratch.expect(&search(&server, &metadata, "AWS_PROFILE=sso", 1), key, 0, "");
    }
}

#[test]
fn the_endpoint_is_the_variables_then_the_services_then_the_profiles() {
    let scratch = Scratch::new();
    let server = Server::new(|request| request.object(format!("{}\n", request.target).as_bytes()));
    let root = format!("http://{}", server.address);
    let profiles =
        "[profile default]\nservices = own\nendpoint_url = ROOT/unused\n[profile plain]\nendpoint_url = ROOT/plain/\n";
    let services = "[services own]\ns3 =\n  endpoint_url = ROOT/service\nsts =\n  endpoint_url = ROOT/unused\n";
    scratch.write(".aws/config", [profiles, services].concat().replace("ROOT", &root));
    for (settings, path) in [
        ("AWS_ENDPOINT_URL_S3=$AWS_ENDPOINT_URL/s3", "/s3/b/k"),
        ("", "/b/k"),
        ("AWS_ENDPOINT_URL=", "/service/b/k"),
        ("AWS_ENDPOINT_URL= AWS_PROFILE=plain", "/plain/b/k"),
    ] {
        // If the profile were not read, the proxy would keep the request on this machine.
        let script = format!("NO_PROXY=127.0.0.1 HTTPS_PROXY={root} {settings} flz cat s3://b/k");
        scratch.expect(&at(&server, &script), path, 0, "");
    }
}
