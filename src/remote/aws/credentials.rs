//! Chooses one of reqsign's providers of credentials, in botocore's order. reqsign fetches, keeps and renews them.
//!
//! Its default chain is not used: where a source fails, that goes on to the next, and so to another identity or to the
//! metadata address.

use std::sync::Arc;

use reqsign_aws_v4::{
    AssumeRoleCredentialProvider, AssumeRoleWithWebIdentityCredentialProvider, Credential, ECSCredentialProvider,
    IMDSv2CredentialProvider, ProcessCredentialProvider, RequestSigner, SSOCredentialProvider,
    StaticCredentialProvider,
};
use reqsign_core::{Context, ProvideCredential, ProvideCredentialDyn, Signer};

use super::settings::{Section, Settings};
use crate::{Error, Result};

pub(super) const USUAL_REGION: &str = "us-east-1";
const KEYS: [&str; 3] = ["aws_access_key_id", "aws_secret_access_key", "aws_session_token"];

type Provider = Arc<dyn ProvideCredentialDyn<Credential = Credential>>;

/// The keeper of the credentials that the settings name, if any.
pub(super) fn keeper(settings: &Settings, context: &Context) -> Result<Option<Signer<Credential>>> {
    let chooser = Chooser { settings, context };
    Ok(chooser.choose()?.map(|provider| chooser.keeper_of(provider)))
}

struct Chooser<'a> {
    settings: &'a Settings,
    context: &'a Context,
}

impl Chooser<'_> {
    fn choose(&self) -> Result<Option<Provider>> {
        let Self { settings, .. } = self;
        if settings.is_set("skip_signature") {
            return Ok(None);
        } else if let Some(keys) = self.keys_in_environment()? {
            return Ok(Some(keys));
        }
        let (name, profile) = (settings.profile_name(), &settings.profile);
        if assumes_role(profile) {
            return self.role(profile, &mut vec![name.to_owned()]).map(Some);
        } else if let Some(token_file) = settings.variable("AWS_WEB_IDENTITY_TOKEN_FILE") {
            let session = settings.get("role_session_name");
            return self.web_identity(token_file, settings.get("role_arn"), session).map(Some);
        }
        let metadata = || self.may_ask_metadata().then(|| self.container().or_else(|| self.instance())).flatten();
        Ok(self.of_profile(name, profile)?.or_else(metadata))
    }

    fn region(&self) -> &str {
        self.settings.region().unwrap_or(USUAL_REGION)
    }

    /// It signs requests to STS. Those to S3 only borrow its credentials, as their region varies.
    fn keeper_of(&self, provider: Provider) -> Signer<Credential> {
        Signer::new(self.context.clone(), provider, RequestSigner::new("sts", self.region()))
    }

    fn keys_in_environment(&self) -> Result<Option<Provider>> {
        let names = KEYS.map(str::to_ascii_uppercase);
        keys(names.each_ref().map(|name| (&name[..], self.settings.variable(name))))
    }

    /// What a profile has of its own, apart from a role that it assumes.
    fn of_profile(&self, name: &str, profile: &Section) -> Result<Option<Provider>> {
        if let Some(token_file) = profile.get("web_identity_token_file") {
            self.web_identity(token_file, profile.get("role_arn"), profile.get("role_session_name")).map(Some)
        } else if profile.get("sso_account_id").or(profile.get("sso_role_name")).is_some() {
            let mut provider = SSOCredentialProvider::new().with_profile(name);
            if let Some(endpoint) = self.settings.endpoint("sso")? {
                provider = provider.with_endpoint(format!("{endpoint}/federation/credentials"));
            }
            Ok(Some(Arc::new(provider)))
        } else if let Some(keys) = keys(KEYS.map(|key| (key, profile.get(key))))? {
            Ok(Some(keys))
        } else if let Some(command) = profile.get("credential_process") {
            Ok(Some(Arc::new(ProcessCredentialProvider::new().with_command(command))))
        } else if profile.get("login_session").is_some() {
            Err(needs_export("login_session"))
        } else {
            Ok(None)
        }
    }

    fn web_identity(&self, token_file: &str, role: Option<&str>, session: Option<&str>) -> Result<Provider> {
        let role = role.ok_or_else(|| Error::invalid("a web identity token needs AWS_ROLE_ARN, or role_arn"))?;
        let mut provider = AssumeRoleWithWebIdentityCredentialProvider::with_config(role.into(), token_file.into())
            .with_role_session_name(session.unwrap_or("flz").into())
            .with_region(self.region().into())
            .with_regional_sts_endpoint();
        if let Some(endpoint) = self.settings.endpoint("sts")? {
            provider = provider.with_sts_endpoint(endpoint);
        }
        Ok(Arc::new(provider))
    }

    /// `path` has the profiles that led to this one, and then its own name.
    fn role(&self, profile: &Section, path: &mut Vec<String>) -> Result<Provider> {
        if profile.get("mfa_serial").is_some() {
            return Err(needs_export("mfa_serial"));
        }
        let source = self.keeper_of(match (profile.get("source_profile"), profile.get("credential_source")) {
            (Some(name), None) => self.source_profile(name, path)?,
            (None, Some(source)) => self.named_source(source)?,
            _ => return Err(Error::invalid("role_arn needs either source_profile or credential_source")),
        });
        let mut role = AssumeRoleCredentialProvider::new(profile.get("role_arn").unwrap_or("").into(), source.clone())
            .with_role_session_name(profile.get("role_session_name").unwrap_or("flz").into())
            .with_region(self.region().into())
            .with_regional_sts_endpoint();
        if let Some(id) = profile.get("external_id") {
            role = role.with_external_id(id.into());
        }
        if let Some(seconds) = profile.get("duration_seconds") {
            role = role.with_duration_seconds(seconds.parse().map_err(|_| Error::invalid("bad duration_seconds"))?);
        }
        if let Some(endpoint) = self.settings.endpoint("sts")? {
            role = role.with_sts_endpoint(endpoint);
        }
        Ok(Arc::new(Role { source, role }))
    }

    /// A source's keys end the chain, so a profile that has both keys and a role may be its own source.
    fn source_profile(&self, name: &str, path: &mut Vec<String>) -> Result<Provider> {
        let profile = self.settings.profile_named(name)?;
        if profile.get(KEYS[0]).is_some() || !assumes_role(&profile) {
            let missing = || Error::invalid(format_args!("the AWS profile '{name}' has no credentials"));
            return self.of_profile(name, &profile)?.ok_or_else(missing);
        } else if path.iter().any(|earlier| earlier == name) {
            return Err(Error::invalid(format_args!("source_profile leads back to the AWS profile '{name}'")));
        }
        path.push(name.into());
        self.role(&profile, path)
    }

    fn named_source(&self, source: &str) -> Result<Provider> {
        let provider = match &*source.to_ascii_lowercase() {
            "environment" => self.keys_in_environment()?,
            "ec2instancemetadata" | "ecscontainer" if !self.may_ask_metadata() => {
                return Err(Error::invalid(format_args!(
                    "credential_source {source} needs FLZ_INSTANCE_CREDENTIALS=1"
                )));
            }
            "ec2instancemetadata" => self.instance(),
            "ecscontainer" => self.container(),
            _ => None,
        };
        provider.ok_or_else(|| Error::invalid(format_args!("credential_source {source} has no credentials")))
    }

    fn may_ask_metadata(&self) -> bool {
        self.settings.variable("FLZ_INSTANCE_CREDENTIALS") == Some("1")
    }

    fn container(&self) -> Option<Provider> {
        let variable = |end| self.settings.variable(&format!("AWS_CONTAINER_CREDENTIALS_{end}"));
        variable("RELATIVE_URI").or(variable("FULL_URI")).map(|_| Arc::new(ECSCredentialProvider::new()) as _)
    }

    fn instance(&self) -> Option<Provider> {
        let settings = self.settings;
        let endpoint = settings.variable("AWS_METADATA_ENDPOINT").or(settings.get("ec2_metadata_service_endpoint"));
        let provider = IMDSv2CredentialProvider::new();
        let provider = endpoint.into_iter().fold(provider, |it, url| it.with_endpoint(url.trim_end_matches('/')));
        (!settings.is_set("ec2_metadata_disabled")).then(|| Arc::new(provider) as _)
    }
}

fn assumes_role(profile: &Section) -> bool {
    profile.get("role_arn").is_some() && profile.get("web_identity_token_file").is_none()
}

/// From the key's id, its secret and its token, each with the name that it goes by.
fn keys([id, secret, token]: [(&str, Option<&str>); 3]) -> Result<Option<Provider>> {
    let is_unfit = |value: &str| !value.bytes().all(|byte| byte.is_ascii_graphic());
    if let Some((name, _)) = [id, token].into_iter().find(|(_, value)| value.is_some_and(is_unfit)) {
        return Err(Error::invalid(format_args!("{name} has a space, a control character or one beyond ASCII")));
    }
    match (id.1, secret.1) {
        (Some(id), Some(secret)) => {
            let provider = StaticCredentialProvider::new(id, secret);
            Ok(Some(Arc::new(token.1.into_iter().fold(provider, StaticCredentialProvider::with_session_token))))
        }
        (None, None) => Ok(None),
        _ => Err(Error::invalid(format_args!("{} and {} are needed together", id.0, secret.0))),
    }
}

fn needs_export(way: &str) -> Error {
    Error::unsupported(format_args!(
        "the AWS profile uses {way}; run eval \"$(aws configure export-credentials --format env)\" first"
    ))
}

/// Fetches the source's credentials first, as the role's provider would not say why they fail.
#[derive(Debug)]
struct Role {
    source: Signer<Credential>,
    role: AssumeRoleCredentialProvider,
}

impl ProvideCredential for Role {
    type Credential = Credential;

    async fn provide_credential(&self, context: &Context) -> reqsign_core::Result<Option<Credential>> {
        self.source.credential_for(None).await?;
        self.role.provide_credential(context).await
    }
}
