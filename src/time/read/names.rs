//! The words that stamps hold: months, days of the week, and zones.

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The place among `names` of the one that starts with `word`, which has three letters or more.
#[inline(always)]
fn place_of<const N: usize>(word: &[u8], names: [&str; N]) -> Option<usize> {
    let start = word.first_chunk::<3>()?.map(|letter| letter | 0x20);
    let place = names.iter().position(|name| name.as_bytes().first_chunk() == Some(&start))?;
    names[place].as_bytes().get(..word.len())?.eq_ignore_ascii_case(word).then_some(place)
}

#[inline]
pub(super) fn month(word: &[u8]) -> Option<i8> {
    place_of(word, MONTHS).map(|place| place as i8 + 1)
}

/// How `%b` differs from English in German, French, Spanish, Portuguese, Italian and Dutch.
pub(super) fn foreign_month(word: &[u8]) -> Option<i8> {
    let mut buffer = [0; 5];
    Some(match str::from_utf8(lower_case(word, &mut buffer)).ok()? {
        "janv" | "ene" | "gen" | "jän" => 1,
        "févr" | "fev" => 2,
        "mär" | "mrz" | "mars" | "mrt" => 3,
        "avr" | "avril" | "abr" => 4,
        "mai" | "mag" | "mei" => 5,
        "juin" | "giu" => 6,
        "juil" | "lug" => 7,
        "août" | "ago" => 8,
        "set" => 9,
        "okt" | "out" | "ott" => 10,
        "dez" | "déc" | "dic" => 12,
        _ => return None,
    })
}

/// Empty if the word is longer than the buffer.
#[inline]
fn lower_case<'b>(word: &[u8], buffer: &'b mut [u8]) -> &'b [u8] {
    let lower = buffer.get_mut(..word.len()).unwrap_or_default();
    lower.iter_mut().zip(word).for_each(|(lower, letter)| *lower = letter.to_ascii_lowercase());
    lower
}

#[inline]
pub(super) fn is_weekday(word: &[u8]) -> bool {
    place_of(word, WEEKDAYS).is_some()
}

/// The usual meaning of an abbreviation, in seconds ahead of UTC. These are the ones of GNU date, and those that the
/// zone database has for Australia and Asia.
#[inline(always)]
pub(in crate::time) fn abbreviation_offset(word: &[u8]) -> Option<i32> {
    let minutes = match word {
        b"SST" => -720,
        b"HST" | b"HAST" => -600,
        b"AKST" | b"HADT" | b"HDT" => -540,
        b"PST" | b"AKDT" => -480,
        b"MST" | b"PDT" => -420,
        b"CST" | b"MDT" => -360,
        b"EST" | b"CDT" => -300,
        b"AST" | b"CLT" | b"EDT" => -240,
        b"NST" => -210,
        b"ART" | b"BRT" | b"ADT" | b"CLST" => -180,
        b"NDT" => -150,
        b"BRST" => -120,
        b"WET" => 0,
        b"WEST" | b"BST" | b"WAT" | b"CET" | b"MET" | b"MEZ" => 60,
        b"CEST" | b"MEST" | b"MESZ" | b"EET" | b"CAT" | b"SAST" => 120,
        b"EEST" | b"EAT" | b"MSK" | b"IDT" => 180,
        b"MSD" => 240,
        b"PKT" => 300,
        b"IST" => 330,
        b"WIB" => 420,
        b"SGT" | b"HKT" | b"AWST" | b"WITA" => 480,
        b"KST" | b"JST" | b"WIT" => 540,
        b"ACST" => 570,
        b"GST" | b"AEST" => 600,
        b"ACDT" => 630,
        b"AEDT" => 660,
        b"NZST" => 720,
        b"NZDT" => 780,
        _ => return None,
    };
    Some(minutes * 60)
}

/// Whether names of the zone database start with this word and a slash.
pub(super) fn is_area(word: &[u8]) -> bool {
    matches!(
        word,
        b"Africa" | b"America" | b"Antarctica" | b"Arctic" | b"Asia" | b"Atlantic" | b"Australia" | b"Europe"
    ) || matches!(word, b"Indian" | b"Pacific" | b"Etc" | b"US" | b"Canada" | b"Brazil" | b"Chile" | b"Mexico")
}
