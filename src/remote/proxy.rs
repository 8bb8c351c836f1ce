//! Chooses a proxy as curl does. ureq's own choice would send `http://` to `HTTPS_PROXY`, and knows no networks in
//! `NO_PROXY`.

use std::net::IpAddr;

use ureq::http::Uri;

fn variable(name: &str) -> Option<String> {
    let spellings = [name.to_ascii_uppercase(), name.to_owned()];
    spellings.into_iter().find_map(|name| std::env::var(name).ok().filter(|value| !value.is_empty()))
}

pub(super) fn proxy_for(uri: &Uri) -> Option<String> {
    let proxy = variable(&format!("{}_proxy", uri.scheme_str()?)).or_else(|| variable("all_proxy"))?;
    (!is_exempt(uri.host()?, &variable("no_proxy").unwrap_or_default())).then_some(proxy)
}

fn is_exempt(host: &str, exemptions: &str) -> bool {
    let host = host.trim_matches(['[', ']']).to_ascii_lowercase();
    exemptions.to_ascii_lowercase().split(',').map(str::trim).any(|entry| match host.parse() {
        _ if entry == "*" => true,
        Ok(address) => is_in_network(address, entry) == Some(true),
        Err(_) => {
            let above = host.strip_suffix(entry.trim_start_matches(['*', '.']));
            above.is_some_and(|above| above.is_empty() || above.ends_with('.'))
        }
    })
}

fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, bits) = network.split_once('/').unwrap_or((network, "128"));
    let shared_bits = match (address, start.trim_matches(['[', ']']).parse().ok()?) {
        (address, start) if address == start => return Some(true),
        (IpAddr::V4(address), IpAddr::V4(start)) => (address.to_bits() ^ start.to_bits()).leading_zeros(),
        (IpAddr::V6(address), IpAddr::V6(start)) => (address.to_bits() ^ start.to_bits()).leading_zeros(),
        _ => return None,
    };
    Some(shared_bits >= bits.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::is_exempt;

    #[test]
    fn an_exemption_covers_the_hosts_below_it_and_the_addresses_in_it() {
        let exemptions = "Example.org, .test,,10.0.0.0/8,::1";
        for host in ["example.org", "a.EXAMPLE.org", "b.test", "10.2.3.4", "[::1]"] {
            assert!(is_exempt(host, exemptions), "{host}");
        }
        for host in ["notexample.org", "attest", "11.0.0.1", "[::2]"] {
            assert!(!is_exempt(host, exemptions) && is_exempt(host, "*"), "{host}");
        }
    }
}
