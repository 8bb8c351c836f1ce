//! The codecs: the papers' figures, other programs' `.Z` files, and the study commands.

mod dotz;
mod papers;
mod study;

use flz::codec::Codec;

fn encode(spec: &str, text: &[u8]) -> Vec<u8> {
    spec.parse::<Codec>().unwrap().encode(text).unwrap()
}

fn decode(spec: &str, stream: &[u8]) -> flz::Result<Vec<u8>> {
    let mut text = Vec::new();
    spec.parse::<Codec>()?.decode(stream, &mut text)?;
    Ok(text)
}
