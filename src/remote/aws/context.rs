//! Lends reqsign our files, connections, processes and hashes. Each call blocks, so its futures need no runtime.

use std::process::{Command, Stdio};
use std::sync::Arc;

use bytes::Bytes;
use reqsign_core::crypto::CryptoProvider;
use reqsign_core::{CommandExecute, CommandOutput, Context, Error, FileRead, HttpSend, Result, StaticEnv};
use ring::{digest, hmac};
use ureq::http;

use super::settings::{Settings, text_of};
use crate::remote::client::{Client, read_document};
use crate::remote::refusal::Refusal;
use crate::remote::retry::{Failure, retrying};

pub(super) fn context(settings: &Settings, client: &Arc<Client>) -> crate::Result<Context> {
    let mut envs = settings.variables.clone();
    envs.insert("AWS_PROFILE".into(), settings.profile_name().into());
    let network = Network { client: Arc::clone(client), oidc_endpoint: settings.endpoint("sso_oidc")? };
    let environment = StaticEnv { home_dir: std::env::home_dir(), envs };
    let context = Context::new().with_env(environment).with_http_send(network);
    Ok(context.with_file_read(Machine).with_command_execute(Machine).with_crypto(Machine))
}

#[derive(Debug)]
struct Machine;

#[derive(Debug)]
struct Network {
    client: Arc<Client>,
    /// Where an SSO token is renewed. reqsign knows only AWS's own.
    oidc_endpoint: Option<String>,
}

impl HttpSend for Network {
    async fn http_send(&self, request: http::Request<Bytes>) -> Result<http::Response<Bytes>> {
        let (mut head, body) = request.into_parts();
        let is_for_oidc = head.uri.host().is_some_and(|host| host.starts_with("oidc.") && host.contains(".amazonaws."));
        if let Some(endpoint) = self.oidc_endpoint.as_ref().filter(|_| is_for_oidc) {
            let uri = format!("{endpoint}{}", head.uri.path()).parse();
            head.uri = uri.map_err(|_| Error::config_invalid("the SSO endpoint is not a valid URL"))?;
        }
        let attempt = || {
            let mut response = self.client.send(http::Request::from_parts(head.clone(), &body))?;
            let document = match response.status().is_success() {
                true => read_document(&mut response)?,
                false => without_details(Refusal::read(&mut response))?,
            };
            Ok(response.map(|_| Bytes::from(document)))
        };
        retrying(attempt).map_err(|error| Error::unexpected(error.to_string()))
    }
}

/// reqsign puts a refusal's body in its error, so it gets one with only the code.
fn without_details(refusal: Refusal) -> crate::Result<String, Failure> {
    let (code, status) = (refusal.code.clone(), refusal.status);
    let document = |code| format!("<Response><Error><Code>{code}</Code><Message>{status}</Message></Error></Response>");
    match refusal.into() {
        Failure::Lasting(_) => Ok(code.map(document).unwrap_or_default()),
        passing => Err(passing),
    }
}

impl FileRead for Machine {
    /// Those that are not profiles are tokens or JSON, whose meaning this leaves as it is.
    async fn file_read(&self, path: &str) -> Result<Vec<u8>> {
        Ok(text_of(&std::fs::read(path)?).into())
    }
}

impl CommandExecute for Machine {
    async fn command_execute(&self, program: &str, args: &[&str]) -> Result<CommandOutput> {
        // Standard input may be the text that is being packed.
        let output = Command::new(program).args(args).stdin(Stdio::null()).output();
        let output =
            output.map_err(|error| Error::config_invalid(format!("{program}: {}", crate::Error::from(error))))?;
        Ok(CommandOutput { status: output.status.code().unwrap_or(-1), stdout: output.stdout, stderr: output.stderr })
    }
}

fn array<const N: usize>(hash: impl AsRef<[u8]>) -> Result<[u8; N]> {
    hash.as_ref().try_into().map_err(|_| Error::unexpected("a hash has the wrong length"))
}

impl CryptoProvider for Machine {
    /// It only names a file in the SSO cache.
    fn sha1(&self, input: &[u8]) -> Result<[u8; 20]> {
        array(digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, input))
    }

    fn sha256(&self, input: &[u8]) -> Result<[u8; 32]> {
        array(digest::digest(&digest::SHA256, input))
    }

    fn hmac_sha1(&self, key: &[u8], input: &[u8]) -> Result<[u8; 20]> {
        array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, key), input))
    }

    fn hmac_sha256(&self, key: &[u8], input: &[u8]) -> Result<[u8; 32]> {
        array(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), input))
    }
}
