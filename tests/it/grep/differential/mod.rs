//! Random searches, each compared with GNU grep's answer on the plain text.
//!
//! `FLZ_GREP_CASES` sets how many, and `FLZ_GREP_SEED` the first seed. Each seed makes one set of files and
//! a round of searches on it. The files of a round that fails are kept under the target folder.

mod files;
mod patterns;
mod query;
mod texts;

use std::path::Path;
use std::process::Output;

use fastrand::Rng;

use self::files::Files;
use self::query::Query;
use super::run::shown;

const CASES_PER_SEED: u64 = 50;

/// A text of several blocks costs GNU grep as much as a hundred small ones.
const SEEDS_PER_LARGE_TEXT: u64 = 32;

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

fn one_in(random: &mut Rng, chances: u32) -> bool {
    random.u32(..chances) == 0
}

#[test]
fn random_searches_agree_with_gnu_grep() {
    let (first_seed, rounds) = (setting("FLZ_GREP_SEED", 0), setting("FLZ_GREP_CASES", 600).div_ceil(CASES_PER_SEED));
    let (mut statuses, mut differences, mut unanswered) = ([0; 3], 0, 0);
    for seed in first_seed..first_seed + rounds {
        let mut random = Rng::with_seed(seed);
        let files = Files::new(&mut random, seed.is_multiple_of(SEEDS_PER_LARGE_TEXT));
        for _ in 0..CASES_PER_SEED {
            let query = Query::new(&mut random, &files);
            let (expected, actual) = (query.run_gnu(&files), query.run_flz(&files));
            // Releases of PCRE2 count their steps differently, so near its limit either side may give up alone.
            let says = |output: &Output, words| String::from_utf8_lossy(&output.stderr).contains(words);
            let flz_gave_up = actual.status.code() == Some(2) && says(&actual, "match limit exceeded");
            let Some(status) = expected.status.code().filter(|_| !says(&expected, "exceeded PCRE's") && !flz_gave_up)
            else {
                println!("seed {seed}: GNU grep crashed or PCRE2 gave up, so there is no answer to\n{query}\n");
                assert!(flz_gave_up || actual.status.code().is_some_and(|status| status < 2));
                unanswered += 1;
                continue;
            };
            statuses[status as usize] += 1;
            if let Some(difference) = difference(&expected, &actual) {
                let kept = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("grep-{seed}"));
                files.copy_to(&kept);
                println!("seed {seed}, in {}:\n{query}\n{difference}\n", kept.display());
                differences += 1;
            }
        }
    }
    println!("{} cases; exit status 0, 1, 2: {statuses:?}; {differences} differences", statuses.iter().sum::<u64>());
    assert_eq!(differences, 0);
    assert!(unanswered <= 1 + rounds * CASES_PER_SEED / 2000, "{unanswered} cases had no answer");
    assert!(statuses[0] > statuses[1] + statuses[2], "most searches should find something");
}

fn difference(expected: &Output, actual: &Output) -> Option<String> {
    let messages = |output: &Output| String::from_utf8_lossy(&output.stderr).into_owned();
    let binary_notices = |output| messages(output).matches("binary file matches").count();
    if expected.status != actual.status || binary_notices(expected) != binary_notices(actual) {
        let outcome = |output: &Output| format!("{}, {:?}", output.status, messages(output));
        return Some(format!("GNU: {}\nflz: {}", outcome(expected), outcome(actual)));
    }
    (expected.stdout != actual.stdout).then(|| {
        let same = expected.stdout.iter().zip(&actual.stdout).take_while(|(a, b)| a == b).count();
        let near = |stdout: &[u8]| shown(&stdout[same.saturating_sub(60)..stdout.len().min(same + 60)]);
        format!("around byte {same}\nGNU: {}\nflz: {}", near(&expected.stdout), near(&actual.stdout))
    })
}
