//! Made-up logs for tests, with every class of value in awkward places.

use fastrand::Rng;

const WORDS: [&str; 24] = [
    " ", " ", " ", "id=", "took ", "ms", ".", ":", "-", ",", "request ", "fed", "a", "Face", "x", "T", "_", "/v", "\"",
    "Été", "\r", "decade ", "refused", "0x",
];

/// What a line of some kind has in one place.
#[derive(Clone)]
enum Part {
    Text(String),
    /// One of these, or if there are none a new value of this kind.
    Value(u8, Vec<String>),
}

fn chosen(random: &mut Rng, alphabet: &str, pattern: &str) -> String {
    pattern
        .chars()
        .map(|it| if it == 'x' { random.choice(alphabet.as_bytes()).map_or('0', |&it| it.into()) } else { it })
        .collect()
}

fn value(random: &mut Rng, kind: u8) -> String {
    const DIGITS: &str = "0123456789";
    const HEX: &str = "0123456789abcdef";
    const UUID: &str = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    let any_length = |random: &mut Rng, most: usize| "x".repeat(random.usize(1..=most));
    let clock = format!("{:02}:{:02}:{:02}", random.u8(11..13), random.u8(..61), random.u8(..60));
    let (alphabet, pattern) = match kind {
        0 | 1 => (DIGITS, any_length(random, 3)),
        2 => (DIGITS, any_length(random, 11)),
        3 => (DIGITS, "14450xxxxxxxx".into()),
        4 => (DIGITS, "x".repeat(21)),
        5 => (DIGITS, clock),
        6 => (DIGITS, clock + ",xxx"),
        7 => (DIGITS, clock + ".xxxxxxxxx"),
        8 => ("012", "10.x.xx.1xx".into()),
        9 => (HEX, UUID.into()),
        10 => ("0123456789ABCDEF", random.choice([UUID, "xxxxxxxxxxx", "xx:xx:xx:xx:xx:xx"]).unwrap_or("").into()),
        11 => (HEX, "fa:16:xx:xx:xx:xx".into()),
        12 => (HEX, "x".repeat(16)),
        13 => (HEX, "x".repeat(40)),
        14 => (HEX, any_length(random, 9)),
        15 => ("abcdef", "xxx".into()),
        _ => ("09afAFgZ", "xxxxxxxxxx".into()),
    };
    chosen(random, alphabet, &pattern)
}

fn kind_of_line(random: &mut Rng) -> Vec<Part> {
    let part = |random: &mut Rng| match random.u8(..5) {
        0..3 => Part::Text(random.choice(WORDS).unwrap_or("").into()),
        _ => {
            let (kind, count) = (random.u8(..17), random.choice([0, 0, 1, 3, 40]).unwrap_or(0));
            Part::Value(kind, (0..count).map(|_| value(random, kind)).collect())
        }
    };
    let most = if random.u8(..30) == 0 { 300 } else { 16 };
    (0..random.usize(..most)).map(|_| part(random)).collect()
}

/// At least `len` bytes of lines of a few kinds, of which the first are the commonest.
pub(crate) fn log(random: &mut Rng, len: usize) -> Vec<u8> {
    let kinds: Vec<_> = (0..random.usize(1..40)).map(|_| kind_of_line(random)).collect();
    let mut text = String::new();
    while text.len() < len {
        for part in &kinds[random.usize(..kinds.len()).min(random.usize(..kinds.len()))] {
            match part {
                Part::Text(word) => text += word,
                Part::Value(kind, pool) => {
                    text += &random.choice(pool).cloned().unwrap_or_else(|| value(random, *kind))
                }
            }
        }
        text.push('\n');
    }
    text.into_bytes()
}

/// Some ASCII bytes of one line of a text, which start and end anywhere.
pub(crate) fn excerpt(random: &mut Rng, text: &[u8]) -> String {
    let longest = random.choice([2, 4, 8, 20, 45]).unwrap_or(1);
    let rest = text[random.usize(..=text.len())..].iter().take(random.usize(1..=longest));
    rest.take_while(|byte| (b' '..=b'~').contains(byte)).map(|&byte| char::from(byte)).collect()
}
