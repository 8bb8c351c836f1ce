//! Sends one HTTP request. Redirects, retries and the meaning of a status are the caller's.

use std::collections::HashMap;
use std::io::{self, Read};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ureq::http::{self, Method, Uri};
use ureq::tls::{Certificate, PemItem, TlsConfig};
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport};
use ureq::{Agent, Proxy};

use super::per_process::{PerProcess, lock};
use super::proxy::proxy_for;
use super::retry::Failure;
use crate::{Error, InFile, Result};

/// At most so many ranges are fetched ahead of their readers, and so many connections kept.
pub(super) const CONNECTIONS: usize = 32;
const USUAL_TIMEOUT: Duration = Duration::from_secs(15);
/// After an upload's last byte is sent, the server may be silent for so many timeouts.
const UPLOAD_TIMEOUTS: u32 = 20;
/// A longer body waits for the server's leave. One that refuses it would otherwise hang up before its reason is read.
const LONG_BODY_BYTES: usize = 64 << 10;
/// For a reply that is read whole. A page of S3's listing takes about 4 MB at most.
const DOCUMENT_BYTES: u64 = 16 << 20;

pub(super) type Request<'a> = http::Request<&'a [u8]>;
pub(super) type Response = http::Response<ureq::Body>;

#[derive(Debug)]
pub(super) struct Client {
    timeout: Duration,
    own_certificates: Vec<Certificate<'static>>,
    /// By whether they speak TLS, and their proxy.
    agents: Mutex<HashMap<(bool, Option<String>), Agent>>,
}

/// How long a server may be silent.
pub(super) fn timeout() -> Result<Duration> {
    let Some(given) = std::env::var("FLZ_TIMEOUT").ok().filter(|given| !given.trim().is_empty()) else {
        return Ok(USUAL_TIMEOUT);
    };
    let seconds = given.trim().parse::<f64>().ok().filter(|seconds| *seconds > 0.0);
    let seconds = seconds.ok_or_else(|| Error::invalid("FLZ_TIMEOUT is not a number of seconds above 0"))?;
    // A deadline must not overflow the clock.
    Ok(Duration::from_secs_f64(seconds.min(1e6)))
}

impl Client {
    /// It also trusts the certificates in the PEM file `bundle`.
    pub fn new(timeout: Duration, bundle: Option<&str>) -> Result<Self> {
        let mut own_certificates = Vec::new();
        if let Some(path) = bundle {
            for item in ureq::tls::parse_pem(&std::fs::read(path).in_file(path)?) {
                if let PemItem::Certificate(certificate) = item.map_err(Error::invalid).in_file(path)? {
                    own_certificates.push(certificate);
                }
            }
        }
        Ok(Self { timeout, own_certificates, agents: Mutex::default() })
    }

    /// The one for all web servers.
    pub fn shared() -> Result<Arc<Self>> {
        static SHARED: PerProcess<Duration, Client> = PerProcess::new();
        SHARED.get(timeout()?, |&timeout| Self::new(timeout, None))
    }

    pub fn send(&self, mut request: Request<'_>) -> Result<Response, Failure> {
        let agent = self.agent_for(request.uri())?;
        if ![Method::PUT, Method::POST].contains(request.method()) {
            return agent.run(request.map(drop)).map_err(failure_of);
        }
        if request.body().len() > LONG_BODY_BYTES {
            request.headers_mut().insert("expect", http::HeaderValue::from_static("100-continue"));
            request = agent.configure_request(request).timeout_per_read(Some(self.timeout * UPLOAD_TIMEOUTS)).build();
        }
        agent.run(request).map_err(failure_of)
    }

    fn agent_for(&self, uri: &Uri) -> Result<Agent> {
        let (proxy, mut agents) = (proxy_for(uri), lock(&self.agents));
        let needs_tls = uri.scheme_str() == Some("https") || proxy.as_ref().is_some_and(|it| it.starts_with("https:"));
        let key = (needs_tls, proxy);
        if !agents.contains_key(&key) {
            agents.insert(key.clone(), self.new_agent(needs_tls, key.1.as_deref())?);
        }
        Ok(agents[&key].clone())
    }

    fn new_agent(&self, needs_tls: bool, proxy: Option<&str>) -> Result<Agent> {
        let proxy = proxy.map(Proxy::new).transpose().ok().filter(|proxy| {
            proxy.iter().all(|proxy| matches!(proxy.protocol(), ureq::ProxyProtocol::Http | ureq::ProxyProtocol::Https))
        });
        let mut config = Agent::config_builder()
            .proxy(proxy.ok_or_else(|| Error::invalid("the proxy is not an http:// or https:// URL"))?)
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent(concat!("flz/", env!("CARGO_PKG_VERSION")))
            .max_idle_connections(CONNECTIONS)
            .max_idle_connections_per_host(CONNECTIONS)
            .timeout_connect(Some(self.timeout))
            .timeout_per_read(Some(self.timeout))
            .timeout_per_write(Some(self.timeout));
        // Loading the system's certificates takes longer than a search.
        if needs_tls {
            config = config.tls_config(self.tls());
        }
        Ok(Agent::with_parts(config.build(), DefaultConnector::new().chain(StrictEnds), DefaultResolver::default()))
    }

    fn tls(&self) -> TlsConfig {
        let system = rustls_native_certs::load_native_certs().certs;
        let roots = system.iter().map(|der| Certificate::from_der(der).to_owned()).chain(self.own_certificates.clone());
        #[allow(deprecated, reason = "ring has no post-quantum key exchange, but builds with only a C compiler")]
        let own = || Arc::new(rustls::crypto::ring::default_provider());
        // A program's choice is used, and none is made for it.
        let provider = rustls::crypto::CryptoProvider::get_default().map_or_else(own, Arc::clone);
        TlsConfig::builder().root_certs(roots.into()).unversioned_rustls_crypto_provider(provider).build()
    }
}

pub(super) fn header<'a>(response: &'a Response, name: &str) -> Option<&'a str> {
    response.headers().get(name)?.to_str().ok().map(str::trim)
}

/// A reply that is not an object's text.
pub(super) fn read_document(response: &mut Response) -> Result<String, Failure> {
    let mut bytes = Vec::new();
    response.body_mut().as_reader().take(DOCUMENT_BYTES).read_to_end(&mut bytes).map_err(failure_of)?;
    Ok(String::from_utf8_lossy(&bytes).into_owned())
}

/// Some of ureq's errors hold the URL, so none is passed on as it is.
pub(super) fn failure_of(error: impl Into<ureq::Error>) -> Failure {
    use io::ErrorKind::{BrokenPipe, ConnectionReset, Other, UnexpectedEof};
    use io::ErrorKind::{ConnectionAborted, ConnectionRefused, InvalidData, TimedOut};
    match error.into() {
        ureq::Error::Timeout(_) => Failure::passing(TimedOut, "the request timed out"),
        ureq::Error::Io(error) => match (error.kind(), Error::from(error)) {
            (TimedOut, _) => Failure::passing(TimedOut, "the request timed out"),
            (InvalidData, error) => Failure::lasting(format_args!("TLS fails: {error}")),
            (UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe | Other, error) => {
                Failure::passing(ConnectionAborted, format_args!("the reply is cut short: {error}"))
            }
            (_, error) => Failure::passing(ConnectionRefused, format_args!("cannot connect: {error}")),
        },
        ureq::Error::HostNotFound => Failure::passing(ConnectionRefused, "cannot connect: no such host"),
        ureq::Error::ConnectProxyFailed(_) => Failure::passing(ConnectionRefused, "the proxy does not connect"),
        ureq::Error::Rustls(error) => Failure::lasting(format_args!("TLS fails: {error}")),
        ureq::Error::Tls(cause) => Failure::lasting(format_args!("TLS fails: {cause}")),
        ureq::Error::BadUri(_) | ureq::Error::Http(_) => Error::invalid("not a valid URL").into(),
        _ => Failure::passing(ConnectionAborted, "the reply is cut short, or is not HTTP"),
    }
}

/// ureq takes a broken connection for the end of a reply that gave no length, though RFC 9112 (section 8) calls that
/// reply incomplete. So such an error is given a kind that ureq passes on.
#[derive(Debug)]
struct StrictEnds;

#[derive(Debug)]
struct StrictTransport(Box<dyn Transport>);

impl Connector<Box<dyn Transport>> for StrictEnds {
    type Out = StrictTransport;

    fn connect(
        &self,
        _: &ConnectionDetails,
        inner: Option<Box<dyn Transport>>,
    ) -> Result<Option<Self::Out>, ureq::Error> {
        Ok(inner.map(StrictTransport))
    }
}

impl Transport for StrictTransport {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.0.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), ureq::Error> {
        self.0.transmit_output(amount, timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, ureq::Error> {
        use io::ErrorKind::{ConnectionAborted, ConnectionReset, UnexpectedEof};
        self.0.await_input(timeout).map_err(|error| match error {
            ureq::Error::Io(error) if matches!(error.kind(), UnexpectedEof | ConnectionAborted | ConnectionReset) => {
                ureq::Error::Io(io::Error::other("the connection broke"))
            }
            other => other,
        })
    }

    fn is_open(&mut self) -> bool {
        self.0.is_open()
    }

    fn is_tls(&self) -> bool {
        self.0.is_tls()
    }
}
