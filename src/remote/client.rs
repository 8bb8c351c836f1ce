//! Finds where a URL's requests go and how they are signed, and words their failures.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use object_store::aws::{
    AmazonS3, AmazonS3Builder, AmazonS3ConfigKey, AwsAuthorizer, AwsCredential, resolve_bucket_region,
};
use object_store::client::{HttpClient, HttpConnector, HttpRequest, HttpRequestBody, ReqwestConnector};
use object_store::path::Path;
use object_store::{ClientOptions, RetryConfig, StaticCredentialProvider};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::names::shown;
use super::runtime::start;
use super::settings::{Settings, timeout};
use crate::{Error, ErrorKind, Result};

/// A request that may succeed later is made so many more times.
pub(super) const RETRIES: u32 = 4;
/// A part of an upload has to go through within so many timeouts.
const UPLOAD_TIMEOUTS: u32 = 20;
const ESCAPED_IN_KEYS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~').remove(b'/');

/// The connections and credentials for one bucket, or for all web servers.
pub(super) struct Client {
    pub http: HttpClient,
    bucket: Option<Bucket>,
}

pub(super) struct Bucket {
    pub store: AmazonS3,
    pub uploads: AmazonS3,
    url: String,
    region: String,
    is_signed: bool,
    requester_pays: bool,
}

/// One object.
#[derive(Clone)]
pub(super) struct Address {
    pub client: Arc<Client>,
    pub key: Path,
    uri: String,
    /// A web server's user and password, as a header.
    login: Option<String>,
}

impl Address {
    pub(super) fn of(url: &str) -> Result<Self> {
        let bad = |cause: &dyn std::fmt::Display| Error::invalid(format_args!("not a valid URL: {cause}"));
        if let Some((_, rest)) = url.split_once("://").filter(|(scheme, _)| scheme.eq_ignore_ascii_case("s3")) {
            let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
            if bucket.is_empty() || !bucket.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(&byte)) {
                return Err(bad(&"expected s3://BUCKET/KEY"));
            }
            let key =
                Path::parse(key).map_err(|_| bad(&"its key has an empty part, . or .., or a control character"))?;
            let client = Client::shared(bucket, Settings::read()?)?;
            let uri = format!("{}/{}", client.bucket()?.url, utf8_percent_encode(key.as_ref(), ESCAPED_IN_KEYS));
            return Ok(Self { client, key, uri, login: None });
        }
        let mut url = url::Url::parse(url).map_err(|error| bad(&error))?;
        let login = format!("{}:{}", url.username(), url.password().unwrap_or_default());
        let login = (login != ":")
            .then(|| format!("Basic {}", BASE64_STANDARD.encode(Vec::from_iter(percent_decode_str(&login)))));
        url.set_username("").and(url.set_password(None)).map_err(|()| bad(&"it has no host"))?;
        url.set_fragment(None);
        Ok(Self { client: Client::shared("", Settings::default())?, key: Path::default(), uri: url.into(), login })
    }

    /// As [`Self::of`], but not a bucket, whose listing would pass for an object's text.
    pub(super) fn of_object(url: &str) -> Result<Self> {
        let address = Self::of(url)?;
        if address.client.bucket.is_some() && address.key.as_ref().is_empty() {
            return Err(Error::invalid("this is a bucket; expected s3://BUCKET/KEY"));
        }
        Ok(address)
    }

    /// A signed request for the bytes from `first` on, up to `end`.
    pub(super) async fn request(&self, first: u64, end: Option<u64>) -> Result<HttpRequest> {
        let mut request = HttpRequest::new(HttpRequestBody::empty());
        let is_valid = url::Url::parse(&self.uri).is_ok();
        *request.uri_mut() =
            self.uri.parse().ok().filter(|_| is_valid).ok_or_else(|| Error::invalid("not a valid URL or endpoint"))?;
        let last = end.map_or_else(String::new, |end| (end - 1).to_string());
        for (name, value) in [("range", Some(format!("bytes={first}-{last}"))), ("authorization", self.login.clone())] {
            request.headers_mut().extend(value.and_then(|value| Some((name.parse().ok(), value.parse().ok()?))));
        }
        if let Some(bucket) = self.client.bucket.as_ref().filter(|bucket| bucket.is_signed) {
            let credential = bucket
                .store
                .credentials()
                .get_credential()
                .await
                .map_err(|error| store_error(error).context("credentials"))?;
            let authorizer =
                AwsAuthorizer::new(&credential, "s3", &bucket.region).with_request_payer(bucket.requester_pays);
            authorizer
                .try_authorize(&mut request, None)
                .map_err(|_| Error::invalid("the credentials cannot sign a request"))?;
        }
        Ok(request)
    }
}

impl Client {
    pub(super) fn bucket(&self) -> Result<&Bucket> {
        self.bucket.as_ref().ok_or_else(|| Error::unsupported("only an s3:// URL can be listed or written"))
    }

    /// A forked process gets connections of its own.
    fn shared(bucket: &str, settings: Settings) -> Result<Arc<Self>> {
        type Key = (u32, String, Settings, Duration);
        static KNOWN: Mutex<Vec<(Key, Arc<Client>)>> = Mutex::new(Vec::new());
        let known = || KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (std::process::id(), bucket.to_owned(), settings, timeout());
        if let Some((_, client)) = known().iter().find(|(known, _)| *known == key) {
            return Ok(Arc::clone(client));
        }
        let client = Arc::new(Self::new(bucket, &key.2)?);
        known().push((key, Arc::clone(&client)));
        Ok(client)
    }

    fn new(bucket: &str, settings: &Settings) -> Result<Self> {
        // The program may have chosen another.
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds with only a C compiler")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let mut options =
            ClientOptions::new().with_allow_http(true).with_connect_timeout(timeout()).with_timeout_disabled();
        if let Some(path) = settings.get("aws_ca_bundle") {
            let bundle = crate::InFile::in_file(std::fs::read(path), path)?;
            let certificates = object_store::Certificate::from_pem_bundle(&bundle).map_err(store_error)?;
            options = certificates.into_iter().fold(options, ClientOptions::with_root_certificate);
        }
        // Loading the system's certificates takes longer than a search, and a bare container has none.
        let needs_none =
            settings.endpoint().is_some_and(|url| url.starts_with("http://")) && settings.get("aws_role_arn").is_none();
        options = options.with_no_system_certificates(needs_none);
        let connect = |options: &ClientOptions| {
            ReqwestConnector::default().connect(&options.clone().with_read_timeout(timeout()))
        };
        let http = connect(&options).or_else(|_| {
            options = options.clone().with_no_system_certificates(true);
            connect(&options)
        });
        let bucket = (!bucket.is_empty()).then(|| Bucket::new(bucket, settings, options)).transpose()?;
        Ok(Self { http: http.map_err(store_error)?, bucket })
    }
}

impl Bucket {
    fn new(name: &str, settings: &Settings, options: ClientOptions) -> Result<Self> {
        let region = settings.get("aws_region").map(str::to_owned).or_else(|| {
            let (name, options) =
                settings.endpoint().is_none().then(|| (name.to_owned(), options.clone().with_timeout(timeout())))?;
            start(async move { resolve_bucket_region(&name, &options).await.map_err(store_error) }).wait().ok()
        });
        let region = region.unwrap_or_else(|| "us-east-1".into());
        let url = match settings.endpoint() {
            Some(url) if settings.is_set("aws_virtual_hosted_style_request") => url.to_owned(),
            Some(url) => format!("{url}/{name}"),
            // No certificate covers a host name with further dots.
            None if name.contains('.') => format!("https://s3.{region}.amazonaws.com/{name}"),
            None => format!("https://{name}.s3.{region}.amazonaws.com"),
        };
        if !url::Url::parse(&url).is_ok_and(|url| url.scheme().starts_with("http")) || url.contains([' ', '?', '@']) {
            return Err(Error::invalid("the S3 endpoint is not a plain http:// or https:// URL"));
        }
        let known = settings.values.iter().filter_map(|(key, value)| Some((key.parse().ok()?, value)));
        let mut builder = known
            .fold(AmazonS3Builder::new(), |builder, (key, value)| builder.with_config(key, value))
            .with_bucket_name(name)
            .with_region(&region)
            .with_config(AmazonS3ConfigKey::S3Endpoint, &url)
            .with_virtual_hosted_style_request(true)
            .with_disable_bulk_delete(true)
            .with_retry(RetryConfig { max_retries: RETRIES as usize, ..RetryConfig::default() });
        let is_signed =
            (settings.has_credentials() || settings.asks_metadata_service) && !settings.is_set("aws_skip_signature");
        if !is_signed {
            // Without any provider, the builder would make one that asks the metadata service.
            let none = AwsCredential { key_id: String::new(), secret_key: String::new(), token: None };
            builder = builder.with_credentials(Arc::new(StaticCredentialProvider::new(none))).with_skip_signature(true);
        }
        let build = |options| builder.clone().with_client_options(options).build().map_err(store_error);
        let uploads = build(options.clone().with_timeout(timeout() * UPLOAD_TIMEOUTS))?;
        let (store, requester_pays) =
            (build(options.with_read_timeout(timeout()))?, settings.is_set("aws_request_payer"));
        Ok(Self { store, uploads, url, region, is_signed, requester_pays })
    }
}

pub(super) fn store_error(error: object_store::Error) -> Error {
    use object_store::Error::{AlreadyExists, NotFound, PermissionDenied, Precondition, Unauthenticated};
    let (kind, cause) = match error {
        NotFound { .. } => (io::ErrorKind::NotFound, "404 Not Found".into()),
        PermissionDenied { .. } => (io::ErrorKind::PermissionDenied, "403 Forbidden".into()),
        Unauthenticated { .. } => (io::ErrorKind::PermissionDenied, "401 Unauthorized".into()),
        AlreadyExists { .. } | Precondition { .. } => (io::ErrorKind::AlreadyExists, "already exists".into()),
        other => {
            // A server's own words may repeat the request, with its token.
            let text = other.to_string();
            let words = text.split(['<', '{', '\n']).next().unwrap_or_default().split_whitespace();
            (io::ErrorKind::Other, words.map(shown).collect::<Vec<_>>().join(" "))
        }
    };
    Error::new(ErrorKind::Io(kind), cause.trim_end_matches(':'))
}
