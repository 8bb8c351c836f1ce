//! The answer in words: how much larger one side of a group's pairs is, and how much faster to search.

use serde_json::{Value, json};

use super::measured::MeasuredText;
use super::pairs::Group;
use super::speed::quantile;

/// Each search adds this many evenly spaced quantiles of its rounds, so that a quick one does not count for more.
const SHARES: usize = 20;

pub(super) const METHOD: &str = "A size is the geometric mean over the pairs and texts, with the least and the greatest. \
    A speed is the median of the rounds of all their searches, with the spread of the middle 80%.";

pub(super) struct Verdict<'a> {
    pub group: &'a Group,
    /// By how many percent the first side is larger: the least, the mean and the greatest.
    loss: [f64; 3],
    /// How many times as fast it is searched: the low end of the spread, the median and the high end.
    gain: [f64; 3],
}

pub(super) fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    f64::exp(sum / count)
}

impl<'a> Verdict<'a> {
    pub fn of_each(groups: &'a [Group], texts: &[MeasuredText]) -> Vec<Self> {
        let of_group = |(number, group): (usize, _)| {
            let pairs = || texts.iter().flat_map(move |text| &text.groups[number]);
            let gains = pairs().flat_map(|pair| (0..pair.searches.len()).map(|pattern| pair.gains(pattern)));
            Self::new(group, pairs().map(|pair| pair.size_ratio()).collect(), gains)
        };
        groups.iter().enumerate().map(of_group).collect()
    }

    /// `gains` has each search's rounds in ascending order.
    fn new(group: &'a Group, mut sizes: Vec<f64>, gains: impl Iterator<Item = Vec<f64>>) -> Self {
        let shares = |rounds: Vec<f64>| (0..SHARES).map(move |at| quantile(&rounds, (at as f64 + 0.5) / SHARES as f64));
        let mut pooled = Vec::from_iter(gains.flat_map(shares));
        pooled.sort_by(f64::total_cmp);
        sizes.sort_by(f64::total_cmp);
        let loss = [sizes[0], geometric_mean(sizes.iter().copied()), sizes[sizes.len() - 1]];
        // The words must agree with the figures as they are printed.
        let gain = [0.1, 0.5, 0.9].map(|share| (100.0 * quantile(&pooled, share)).round() / 100.0);
        Self { group, loss: loss.map(|ratio| 100.0 * (ratio - 1.0)), gain }
    }

    fn conclusion(&self) -> &'static str {
        match self.gain {
            [low, ..] if low > 1.0 => "faster",
            [.., high] if high < 1.0 => "slower",
            _ => "no difference",
        }
    }

    pub fn sentence(&self) -> String {
        let (Group { name, sides: [first, second], caveat, .. }, [least, loss, most]) = (self.group, self.loss);
        let size = format!("{:.1}% {}", loss.abs(), if loss < 0.0 { "smaller" } else { "larger" });
        let range = if least < most { format!(" ({least:+.1}% to {most:+.1}%)") } else { String::new() };
        let [low, gain, high] = self.gain;
        let conclusion = match self.conclusion() {
            "no difference" => "The spread covers no difference in speed.".into(),
            clear => format!("It is {clear} across the spread."),
        };
        let caveat = caveat.map(|caveat| format!(" This is no verdict on codes: {caveat}.")).unwrap_or_default();
        let name = if name.contains(first.as_str()) { String::new() } else { format!("{name}: ") };
        format!(
            "{name}{first} is {size} than {second}{range}, and is searched {gain:.2} times as fast \
             ({low:.2} to {high:.2}). {conclusion}{caveat}"
        )
    }

    pub fn to_json(&self) -> Value {
        json!({
            "group": self.group.name,
            "like_for_like": self.group.caveat.is_none(),
            "pairs": self.group.pairs.iter().map(|(codecs, _)| json!(codecs.map(|codec| codec.to_string()))).collect::<Value>(),
            "loss_percent": self.loss[1],
            "loss_percent_range": [self.loss[0], self.loss[2]],
            "search_gain": self.gain[1],
            "search_gain_spread": [self.gain[0], self.gain[2]],
            "conclusion": self.conclusion(),
            "sentence": self.sentence(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::pairs;
    use super::*;

    fn sentence(group: &Group, sizes: &[f64], gains: &[&[f64]]) -> String {
        Verdict::new(group, sizes.into(), gains.iter().map(|rounds| rounds.to_vec())).sentence()
    }

    #[test]
    fn the_words_follow_the_spread() {
        let lzss = &pairs::usual().unwrap()[3];
        assert_eq!(
            sentence(lzss, &[1.21, 1.0], &[&[1.1, 1.2, 1.3], &[1.2]]),
            "LZSS: the fixed stream is 10.0% larger than the variable one (+0.0% to +21.0%), and is searched 1.20 times as \
             fast (1.10 to 1.30). It is faster across the spread."
        );
        assert!(sentence(lzss, &[0.9], &[&[0.8, 0.9]]).contains("10.0% smaller than the variable one, and"));
        assert!(sentence(lzss, &[1.0], &[&[0.8, 0.9]]).ends_with("slower across the spread."));
        assert!(sentence(lzss, &[1.0], &[&[1.004, 1.2]]).ends_with("covers no difference in speed."));
        // One search with many rounds does not drown another with few.
        assert!(sentence(lzss, &[1.0], &[&[1.5; 25], &[0.9]]).ends_with("covers no difference in speed."));
    }

    #[test]
    fn only_pairs_that_differ_in_their_codes_alone_give_a_verdict() {
        for group in pairs::usual().unwrap().iter().filter(|group| group.caveat.is_none()) {
            assert!(group.pairs.iter().all(|&(codecs, _)| pairs::chosen(codecs).caveat.is_none()), "{}", group.name);
        }
        let papers = pairs::chosen(["lzss", "lzss,codes=variable,shortest=2"].map(|spec| spec.parse().unwrap()));
        assert!(sentence(&papers, &[1.0], &[&[1.0]]).ends_with("the two differ in more than their codes."));
    }
}
