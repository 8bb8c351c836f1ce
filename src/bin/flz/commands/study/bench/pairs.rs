//! The codecs that are compared, in groups that each get a verdict or a reason why they do not.

use flz::Result;
use flz::codec::Codec;

/// Pairs that answer one question.
pub(super) struct Group {
    pub name: String,
    /// What a sentence calls the two sides.
    pub sides: [String; 2],
    /// Why its figures say nothing of fixed against variable codes, if they do not.
    pub caveat: Option<&'static str>,
    /// Each pair, and whether it takes the bit-flip experiment.
    pub pairs: Vec<([Codec; 2], bool)>,
}

struct Usual {
    name: &'static str,
    caveat: Option<&'static str>,
    /// A spec with fixed codes, what its rival adds to that, and whether they take the bit-flip experiment.
    pairs: &'static [(&'static str, &'static str, bool)],
}

const USUAL: [Usual; 6] = [
    Usual {
        name: "LZW against growing widths",
        caveat: None,
        pairs: &[
            ("lzw,bits=12", "codes=variable", true),
            ("lzw,bits=12,full=reset", "codes=variable", true),
            // Once the dictionary is full both sides are read in place, as in Klein and Shapira's layout.
            ("lzw,bits=16", "codes=aligned", false),
            ("lzw,bits=16,full=reset", "codes=variable", false),
            ("lzw,bits=18", "codes=variable", false),
        ],
    },
    // Few texts fill this dictionary, so its loss would swamp that of the others.
    Usual { name: "LZW of 24 bits", caveat: None, pairs: &[("lzw,bits=24", "codes=variable", false)] },
    Usual {
        name: "LZW against phase-in codes",
        caveat: None,
        pairs: &[("lzw,bits=16,full=reset", "codes=phase-in", false)],
    },
    Usual {
        name: "LZSS",
        caveat: None,
        pairs: &[("lzss,bits=16", "codes=variable", false), ("lzss,bits=18", "codes=variable", false)],
    },
    Usual {
        name: "The paper's own LZSS pair",
        caveat: Some("its variable side also has a shorter shortest copy"),
        pairs: &[
            ("lzss,bits=16", "codes=variable,shortest=2", true),
            ("lzss,bits=18", "codes=variable,shortest=2", true),
        ],
    },
    Usual {
        name: "LZW against shifted codewords",
        caveat: Some("once the dictionary is full both sides have 16 bits, and only one is read in place"),
        pairs: &[("lzw,bits=16", "codes=variable", true)],
    },
];

pub(super) fn usual() -> Result<Vec<Group>> {
    let pair = |&(fixed, change, takes_flips): &(&str, &str, bool)| {
        Ok(([fixed.parse()?, format!("{fixed},{change}").parse()?], takes_flips))
    };
    let group = |Usual { name, caveat, pairs }| {
        let sides = ["the fixed stream".into(), "the variable one".into()];
        Ok(Group { name: name.into(), sides, caveat, pairs: pairs.iter().map(pair).collect::<Result<_>>()? })
    };
    USUAL.into_iter().map(group).collect()
}

pub(super) fn chosen(codecs: [Codec; 2]) -> Group {
    let sides = codecs.map(|codec| codec.to_string());
    let [first, second] =
        sides.each_ref().map(|spec| Vec::from_iter(spec.split(',').filter(|option| !option.starts_with("codes="))));
    let caveat = (first != second).then_some("the two differ in more than their codes");
    Group { name: sides.join(" against "), sides, caveat, pairs: vec![(codecs, true)] }
}
