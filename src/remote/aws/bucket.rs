//! Addresses and signs the requests to a bucket, and follows them to its region.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use reqsign_aws_v4::{Credential, RequestSigner};
use reqsign_core::{Context, SignRequest, Signer};
use ureq::http::{self, Method, Uri};

use super::credentials::{self, USUAL_REGION};
use super::settings::{Settings, Sources};
use crate::remote::client::{self, Client, Request, Response, header};
use crate::remote::names::bucket_and_key;
use crate::remote::per_process::{PerProcess, lock};
use crate::remote::redirect::{self, MOST_REDIRECTS};
use crate::remote::refusal::{Refusal, is_region};
use crate::remote::retry::Failure;
use crate::{Error, ErrorKind, Result};

const ESCAPED_IN_QUERIES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
const ESCAPED_IN_KEYS: &AsciiSet = &ESCAPED_IN_QUERIES.remove(b'/');

/// What all buckets share.
struct Session {
    settings: Settings,
    client: Arc<Client>,
    context: Context,
    /// With none, requests are unsigned.
    credentials: Option<Signer<Credential>>,
    endpoint: Option<Uri>,
    /// Those that replies have told, by bucket.
    regions: Mutex<HashMap<String, String>>,
}

pub(in crate::remote) struct Bucket {
    session: Arc<Session>,
    name: String,
}

/// A request for an object, or with an empty key for the bucket.
pub(in crate::remote) struct Call<'a> {
    pub method: Method,
    pub key: &'a str,
    pub query: Vec<(&'a str, &'a str)>,
    pub headers: Vec<(&'static str, String)>,
    pub body: &'a [u8],
}

impl<'a> Call<'a> {
    pub fn new(method: Method, key: &'a str) -> Self {
        Self { method, key, query: Vec::new(), headers: Vec::new(), body: &[] }
    }
}

impl Session {
    fn shared() -> Result<Arc<Self>> {
        static SHARED: PerProcess<(Sources, Duration), Session> = PerProcess::new();
        SHARED.get((Sources::read()?, client::timeout()?), |(sources, timeout)| Self::new(sources, *timeout))
    }

    fn new(sources: &Sources, timeout: Duration) -> Result<Self> {
        let settings = Settings::parse(sources)?;
        if !settings.region().is_none_or(is_region) {
            return Err(Error::invalid("AWS_REGION, or the profile's region, is not the name of a region"));
        }
        let endpoint = settings.endpoint("s3")?.map(|url| {
            let uri = redirect::web_uri(&url).filter(|uri| uri.query().is_none());
            uri.ok_or_else(|| Error::invalid("the S3 endpoint is not a plain http:// or https:// URL"))
        });
        let client = Arc::new(Client::new(timeout, settings.get("ca_bundle"))?);
        let context = super::context::context(&settings, &client)?;
        let credentials = credentials::keeper(&settings, &context)?;
        Ok(Self { settings, client, context, credentials, endpoint: endpoint.transpose()?, regions: Mutex::default() })
    }
}

impl Bucket {
    /// The bucket and the key of an `s3://` URL.
    pub fn with_key(url: &str) -> Result<(Self, &str)> {
        let (name, key) =
            bucket_and_key(url).ok_or_else(|| Error::unsupported("only an s3:// URL can be listed or written"))?;
        let is_name = name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte));
        if !is_name {
            return Err(Error::invalid("not a valid URL: expected s3://BUCKET/KEY"));
        }
        Ok((Self { session: Session::shared()?, name: name.into() }, key))
    }

    pub fn headers_of_new_objects(&self) -> Vec<(&'static str, String)> {
        let variables = [
            ("x-amz-server-side-encryption", "AWS_SERVER_SIDE_ENCRYPTION"),
            ("x-amz-server-side-encryption-aws-kms-key-id", "AWS_SSE_KMS_KEY_ID"),
        ];
        let value = |(header, name)| Some((header, self.session.settings.variable(name)?.to_owned()));
        variables.into_iter().filter_map(value).collect()
    }

    /// The reply has a status from 200 to 299, or for a range 416.
    pub fn send(&self, call: &Call<'_>) -> Result<Response, Failure> {
        let mut region = self.region();
        let (mut home, mut has_moved) = (self.uri(&region, call)?, false);
        let (mut uri, has_range) = (home.clone(), call.headers.iter().any(|(name, _)| *name == "range"));
        for _ in 0..=MOST_REDIRECTS {
            let is_at_home = redirect::keeps_secrets(&home, &uri);
            let mut response = self.session.client.send(self.request(call, &uri, is_at_home.then_some(&region))?)?;
            if response.status().is_success() || response.status() == 416 && has_range {
                return Ok(response);
            }
            let refusal = Refusal::read(&mut response);
            let told = (is_at_home && !has_moved).then(|| self.region_in(&refusal, call, &region)).flatten();
            if let Some(told) = told.filter(|told| *told != region) {
                lock(&self.session.regions).insert(self.name.clone(), told.clone());
                (home, region, has_moved) = (self.uri(&told, call)?, told, true);
                uri = home.clone();
                continue;
            }
            // What is written goes to no other server than the one that the settings name.
            let may_go = |next: &Uri| call.method.is_safe() || redirect::keeps_secrets(&home, next);
            uri = redirect::next_place(&uri, &response)?.filter(may_go).ok_or(refusal)?;
        }
        Err(redirect::too_many())
    }

    fn region(&self) -> String {
        let told = lock(&self.session.regions).get(&self.name).cloned();
        told.unwrap_or_else(|| self.session.settings.region().unwrap_or(USUAL_REGION).to_owned())
    }

    /// The bucket's region, if a refusal is for asking in another. Where it names none, the bucket itself is asked.
    fn region_in(&self, refusal: &Refusal, call: &Call<'_>, asked: &str) -> Option<String> {
        let is_elsewhere = match (refusal.status.as_u16(), refusal.code.as_deref()) {
            (301, _) | (_, Some("IllegalLocationConstraintException")) => true,
            (400, _) if call.method == Method::HEAD => true,
            (302 | 307 | 400, _) => false,
            _ => return None,
        };
        refusal.region.clone().or_else(|| {
            let head = is_elsewhere.then(|| Call::new(Method::HEAD, ""))?;
            let request = self.request(&head, &self.uri(asked, &head).ok()?, Some(asked)).ok()?;
            let response = self.session.client.send(request).ok()?;
            header(&response, "x-amz-bucket-region").filter(|region| is_region(region)).map(str::to_owned)
        })
    }

    fn uri(&self, region: &str, call: &Call<'_>) -> Result<Uri> {
        let escaped = |text| utf8_percent_encode(text, ESCAPED_IN_QUERIES);
        let query = Vec::from_iter(call.query.iter().map(|(name, value)| format!("{name}={}", escaped(value))));
        let mut url = root_of(&self.name, region, self.session.endpoint.as_ref(), &self.session.settings);
        if !call.key.is_empty() {
            url = format!("{url}/{}", utf8_percent_encode(call.key, ESCAPED_IN_KEYS));
        } else if url.matches('/').count() == 2 {
            url += "/";
        }
        if !query.is_empty() {
            url = format!("{url}?{}", query.join("&"));
        }
        url.parse().map_err(|_| Error::invalid("not a valid URL or endpoint"))
    }

    /// It is signed for a `region`, if there is one and there are credentials.
    fn request<'a>(&self, call: &Call<'a>, uri: &Uri, region: Option<&str>) -> Result<Request<'a>> {
        let Session { settings, context, credentials, .. } = &*self.session;
        let (signing, mut headers) = (credentials.as_ref().zip(region), call.headers.clone());
        if signing.is_some() {
            let hash = context.crypto_provider().and_then(|crypto| reqsign_core::hash::hex_sha256(crypto, call.body));
            headers.push(("x-amz-content-sha256", hash.map_err(refused)?));
            headers.extend(settings.is_set("request_payer").then(|| ("x-amz-request-payer", "requester".into())));
        }
        let builder = http::Request::builder().method(&call.method).uri(uri);
        let request = headers.into_iter().fold(builder, |builder, (name, value)| builder.header(name, value));
        let (mut head, body) = request.body(call.body).map_err(Error::invalid)?.into_parts();
        if let Some((credentials, region)) = signing {
            let sign = async {
                let credential = credentials.credential_for(None).await?;
                RequestSigner::new("s3", region).sign_request(context, &mut head, Some(&credential), None).await
            };
            pollster::block_on(sign).map_err(refused)?;
        }
        Ok(Request::from_parts(head, body))
    }
}

fn refused(error: reqsign_core::Error) -> Error {
    Error::new(ErrorKind::Io(io::ErrorKind::PermissionDenied), error.to_string().trim_end_matches([':', ' ', '\n']))
        .context("credentials")
}

/// A bucket's URL, with no slash at its end.
fn root_of(bucket: &str, region: &str, endpoint: Option<&Uri>, settings: &Settings) -> String {
    // No certificate covers a host name with further dots.
    let fits_host = bucket.bytes().all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-');
    let style = settings.profile.nested("s3", "addressing_style");
    let (server, is_in_host) = match endpoint {
        Some(endpoint) => {
            let server = endpoint.to_string().trim_end_matches('/').to_owned();
            if settings.is_set("virtual_hosted_style_request") {
                return server;
            }
            (server, fits_host && style == Some("virtual"))
        }
        None => {
            let fips = if settings.is_set("use_fips_endpoint") { "-fips" } else { "" };
            let dualstack = if settings.is_set("use_dualstack_endpoint") { ".dualstack" } else { "" };
            let domain = match region.split('-').next() {
                Some("cn") => "amazonaws.com.cn",
                Some("eusc") => "amazonaws.eu",
                _ => "amazonaws.com",
            };
            (format!("https://s3{fips}{dualstack}.{region}.{domain}"), fits_host && style != Some("path"))
        }
    };
    if is_in_host { server.replacen("://", &format!("://{bucket}."), 1) } else { format!("{server}/{bucket}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bucket_is_in_the_host_where_its_name_and_the_settings_allow() {
        let other: Uri = "https://store.test:9000".parse().unwrap();
        for (bucket, region, endpoint, config, root) in [
            ("logs", "eu-west-1", None, "", "https://logs.s3.eu-west-1.amazonaws.com"),
            ("a.b", "eu-west-1", None, "", "https://s3.eu-west-1.amazonaws.com/a.b"),
            ("Old_name", "us-east-1", None, "", "https://s3.us-east-1.amazonaws.com/Old_name"),
            ("logs", "cn-north-1", None, "", "https://logs.s3.cn-north-1.amazonaws.com.cn"),
            ("logs", "us-east-2", None, "use_fips_endpoint = true", "https://logs.s3-fips.us-east-2.amazonaws.com"),
            ("logs", "us-east-2", None, "s3 =\n  addressing_style = path", "https://s3.us-east-2.amazonaws.com/logs"),
            ("logs", "auto", Some(&other), "", "https://store.test:9000/logs"),
            ("logs", "auto", Some(&other), "s3 =\n  addressing_style = virtual", "https://logs.store.test:9000"),
        ] {
            let settings = Settings::parse(&Sources::of_config(&format!("[default]\n{config}\n"))).unwrap();
            assert_eq!(root_of(bucket, region, endpoint, &settings), root);
        }
    }
}
