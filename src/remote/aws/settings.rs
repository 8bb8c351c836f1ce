//! What the environment and the AWS profile files say, with botocore's precedence.
//!
//! reqsign's own reader of profiles has no S3 endpoints, `[profile default]` or keys in capitals, and cannot tell a
//! missing profile from an empty one. So its INI parser is called from here.

use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::{env, fs, io};

use ini::{Ini, ParseOption};

use crate::{Error, InFile, Result};

/// All that the settings are made from. Connections and credentials are kept until it changes.
#[derive(PartialEq)]
pub(super) struct Sources {
    variables: HashMap<String, String>,
    /// The path and text of the config file, and of the credentials file.
    files: [(PathBuf, String); 2],
}

pub(super) struct Settings {
    pub variables: HashMap<String, String>,
    config: Ini,
    credentials: Ini,
    /// The chosen one.
    pub profile: Section,
}

/// By keys in lower case.
#[derive(Default)]
pub(super) struct Section(BTreeMap<String, String>);

impl Sources {
    pub fn read() -> Result<Self> {
        let is_ours = |name: &String| name.starts_with("AWS_") || name == "FLZ_INSTANCE_CREDENTIALS";
        let all = env::vars_os().filter_map(|(name, value)| name.into_string().ok().filter(is_ours).zip(Some(value)));
        // A mounted secret or a CRLF file leaves a line end in a value.
        let trimmed = all.map(|(name, value)| (name, value.to_string_lossy().trim().to_owned()));
        let variables: HashMap<_, _> = trimmed.filter(|(_, value)| !value.is_empty()).collect();
        let read = |variable: &str, usual: &str| {
            let given = variables.get(variable).map_or(usual, String::as_str);
            let at_home = given.strip_prefix("~/").and_then(|below| Some(env::home_dir()?.join(below)));
            let path = at_home.unwrap_or_else(|| given.into());
            match fs::read(&path) {
                Ok(bytes) => Ok((path, text_of(&bytes))),
                // A service may have a home that it cannot enter.
                Err(error) if error.kind() == io::ErrorKind::NotFound || !path.exists() => Ok(Default::default()),
                Err(_) if variables.contains_key("AWS_ACCESS_KEY_ID") && !variables.contains_key("AWS_PROFILE") => {
                    Ok(Default::default())
                }
                Err(error) => Err(error).in_file(path),
            }
        };
        let files =
            [read("AWS_CONFIG_FILE", "~/.aws/config")?, read("AWS_SHARED_CREDENTIALS_FILE", "~/.aws/credentials")?];
        Ok(Self { variables, files })
    }

    #[cfg(test)]
    pub fn of_config(text: &str) -> Self {
        Self { variables: HashMap::new(), files: [("config".into(), text.into()), Default::default()] }
    }
}

/// A file as the INI parser takes it: with no byte-order mark or CR, and indented only where a line continues a value.
/// To botocore, that is where it is indented more than the value's key.
pub(super) fn text_of(bytes: &[u8]) -> String {
    let (mut text, mut key_indent) = (String::new(), None);
    for line in encoding_rs::UTF_8.decode(bytes).0.lines() {
        let bare = line.trim_start();
        let indent = line.len() - bare.len();
        let is_content = !bare.is_empty() && !bare.starts_with(['#', ';']);
        let continues = is_content && key_indent.is_some_and(|key_indent| indent > key_indent);
        if is_content && !continues {
            key_indent = (!bare.starts_with('[')).then_some(indent);
        }
        if is_content {
            text.extend([if continues { line } else { bare }, "\n"]);
        }
    }
    text
}

impl Settings {
    pub fn parse(Sources { variables, files: [config, credentials] }: &Sources) -> Result<Self> {
        let (config, credentials) = (parse_file(config)?, parse_file(credentials)?);
        let mut settings = Self { variables: variables.clone(), config, credentials, profile: Section::default() };
        settings.profile = match settings.profile_named(settings.profile_name()) {
            Err(_) if settings.profile_name() == "default" => Section::default(),
            profile => profile?,
        };
        Ok(settings)
    }

    pub fn variable(&self, name: &str) -> Option<&str> {
        self.variables.get(name).map(String::as_str)
    }

    pub fn profile_name(&self) -> &str {
        self.variable("AWS_PROFILE").or(self.variable("AWS_DEFAULT_PROFILE")).unwrap_or("default")
    }

    /// The values of the credentials file win.
    pub fn profile_named(&self, name: &str) -> Result<Section> {
        let mut sections = Vec::from_iter(sections_named(&self.config, "default").filter(|_| name == "default"));
        let heading = format!("profile {name}");
        sections.extend(sections_named(&self.config, &heading).chain(sections_named(&self.credentials, name)));
        if sections.is_empty() {
            return Err(Error::invalid(format_args!("there is no AWS profile '{name}'")));
        }
        Ok(Section::of(sections))
    }

    /// The variable `AWS_NAME`, or else the profile's `name`.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.variable(&format!("AWS_{}", name.to_ascii_uppercase())).or(self.profile.get(name))
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.get(name)
            .is_some_and(|value| ["1", "true", "on", "yes", "requester"].contains(&&*value.to_ascii_lowercase()))
    }

    pub fn region(&self) -> Option<&str> {
        self.variable("AWS_REGION").or(self.variable("AWS_DEFAULT_REGION")).or(self.profile.get("region"))
    }

    /// The URL that stands in for one of AWS's services, such as `s3`.
    pub fn endpoint(&self, service: &str) -> Result<Option<String>> {
        if self.is_set("ignore_configured_endpoint_urls") {
            return Ok(None);
        }
        let own = format!("AWS_ENDPOINT_URL_{}", service.to_ascii_uppercase());
        let url = match [&own, "AWS_ENDPOINT_URL", "AWS_ENDPOINT"].into_iter().find_map(|name| self.variable(name)) {
            Some(url) => Some(url.to_owned()),
            None => {
                self.services()?.nested(service, "endpoint_url").or(self.profile.get("endpoint_url")).map(Into::into)
            }
        };
        Ok(url.map(|url| url.trim_end_matches('/').to_owned()))
    }

    fn services(&self) -> Result<Section> {
        let Some(name) = self.profile.get("services") else { return Ok(Section::default()) };
        let heading = format!("services {name}");
        let sections = Vec::from_iter(sections_named(&self.config, &heading));
        if sections.is_empty() {
            return Err(Error::invalid(format_args!("the AWS config file has no section [{heading}]")));
        }
        Ok(Section::of(sections))
    }
}

fn parse_file((path, text): &(PathBuf, String)) -> Result<Ini> {
    // A value is taken as it is, and its indented lines are a section of its own.
    let options = ParseOption {
        enabled_quote: false,
        enabled_escape: false,
        enabled_indented_mutiline_value: true,
        ..ParseOption::default()
    };
    let refusal = |_| Error::invalid("not a valid file of AWS profiles").in_file(path);
    Ini::load_from_str_opt(text, options).map_err(refusal)
}

fn sections_named<'a>(file: &'a Ini, heading: &str) -> impl Iterator<Item = &'a ini::Properties> {
    let is_it = move |own: &str| own.replace('"', "").split_whitespace().eq(heading.split_whitespace());
    file.iter().filter(move |(own, _)| own.is_some_and(is_it)).map(|(_, section)| section)
}

impl Section {
    fn of(sections: Vec<&ini::Properties>) -> Self {
        let values = sections.into_iter().flat_map(|section| section.iter());
        Self(values.map(|(key, value)| (key.to_ascii_lowercase(), value.trim().to_owned())).collect())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// A value in the indented lines below `group`.
    pub fn nested(&self, group: &str, key: &str) -> Option<&str> {
        let mut pairs = self.get(group)?.lines().filter_map(|line| line.split_once('='));
        pairs.rfind(|(own, _)| own.trim() == key).map(|(_, value)| value.trim())
    }
}
