//! What the environment and the AWS profile files say about S3.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;
use std::{env, fs, io};

use crate::{Error, InFile, Result};

const KEYS: [&str; 3] = ["aws_access_key_id", "aws_secret_access_key", "aws_session_token"];

/// Each `AWS_*` variable by its name in lower case, with the profile's values in the place of missing ones.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Settings {
    pub values: BTreeMap<String, String>,
    pub asks_metadata_service: bool,
}

/// A mounted secret or a CRLF file leaves a line end in it.
fn variable(name: &str) -> Option<String> {
    env::var(name).ok().map(|value| value.trim().to_owned()).filter(|value| !value.is_empty())
}

/// How long a server may be silent.
pub(super) fn timeout() -> Duration {
    let given = variable("FLZ_TIMEOUT").and_then(|seconds| Duration::try_from_secs_f64(seconds.parse().ok()?).ok());
    given.unwrap_or(Duration::from_secs(15))
}

impl Settings {
    pub(super) fn read() -> Result<Self> {
        let names =
            env::vars_os().filter_map(|(name, _)| name.into_string().ok()).filter(|name| name.starts_with("AWS_"));
        let values = names.filter_map(|name| Some((name.to_ascii_lowercase(), variable(&name)?))).collect();
        let mut settings =
            Self { values, asks_metadata_service: variable("FLZ_INSTANCE_CREDENTIALS").is_some_and(|it| it == "1") };
        let profile = profile()?;
        let mut fill = |name: &str, value: Option<String>| {
            value.into_iter().for_each(|value| _ = settings.values.entry(name.into()).or_insert(value));
        };
        fill("aws_region", variable("AWS_DEFAULT_REGION").or_else(|| profile.get("region").cloned()));
        fill("aws_endpoint_url", variable("AWS_ENDPOINT").or_else(|| profile.get("endpoint_url").cloned()));
        fill(
            "aws_metadata_endpoint",
            variable("AWS_EC2_METADATA_SERVICE_ENDPOINT").map(|url| url.trim_end_matches('/').into()),
        );
        if variable("AWS_ACCESS_KEY_ID").is_none() {
            KEYS.into_iter().for_each(|key| fill(key, profile.get(key).cloned()));
        }
        // object_store panics on what a header cannot hold.
        if let Some((name, _)) = settings.values.iter().find(|(name, value)| {
            [KEYS[0], KEYS[2], "aws_region"].contains(&name.as_str()) && !value.bytes().all(|it| it.is_ascii_graphic())
        }) {
            let name = name.to_ascii_uppercase();
            return Err(Error::invalid(format_args!("{name} has a space, a control character or one beyond ASCII")));
        }
        let other_ways = ["sso_session", "sso_start_url", "credential_process", "role_arn"];
        match other_ways.into_iter().find(|way| profile.contains_key(*way) && !settings.has_credentials()) {
            Some(way) => Err(Error::unsupported(format_args!(
                "the AWS profile uses {way}; run eval \"$(aws configure export-credentials --format env)\" first"
            ))),
            None => Ok(settings),
        }
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    pub(super) fn is_set(&self, name: &str) -> bool {
        self.get(name)
            .is_some_and(|value| ["1", "true", "on", "yes", "requester"].contains(&&*value.to_ascii_lowercase()))
    }

    /// Whether there are some that take no metadata service.
    pub(super) fn has_credentials(&self) -> bool {
        self.get(KEYS[0])
            .or(self.get(KEYS[1]))
            .or(self.get("aws_web_identity_token_file").and(self.get("aws_role_arn")))
            .is_some()
    }

    pub(super) fn endpoint(&self) -> Option<&str> {
        self.get("aws_endpoint_url_s3").or(self.get("aws_endpoint_url")).map(|url| url.trim_end_matches('/'))
    }
}

/// The current profile's values. Those of the credentials file win.
fn profile() -> Result<BTreeMap<String, String>> {
    let (named, mut values, mut was_found) = (variable("AWS_PROFILE"), BTreeMap::new(), false);
    let name = named.as_deref().unwrap_or("default");
    for (setting, usual) in [("AWS_CONFIG_FILE", ".aws/config"), ("AWS_SHARED_CREDENTIALS_FILE", ".aws/credentials")] {
        let Some(path) = variable(setting).map(PathBuf::from).or_else(|| Some(env::home_dir()?.join(usual))) else {
            continue;
        };
        let bytes = match fs::read(&path) {
            Err(error) if named.is_none() || error.kind() == io::ErrorKind::NotFound => continue,
            read => read.in_file(&path)?,
        };
        let mut is_inside = false;
        for line in encoding_rs::UTF_8.decode(&bytes).0.lines().map(str::trim) {
            if let Some((heading, _)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
                is_inside = heading.strip_prefix("profile ").unwrap_or(heading).trim() == name;
                was_found |= is_inside;
            } else if let Some((key, value)) = line.split_once('=').filter(|_| is_inside) {
                values.insert(key.trim().to_ascii_lowercase(), value.trim().to_owned());
            }
        }
    }
    if named.is_some() && !was_found {
        return Err(Error::invalid(format_args!("there is no AWS profile '{name}'")));
    }
    Ok(values)
}
