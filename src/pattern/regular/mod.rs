//! Matches a regular expression: which lines hold a match, and where in a line the matches are.

mod branches;
mod checker;
mod selector;
mod spans;

use std::sync::OnceLock;

pub(super) use branches::{BranchSelector, Branched};
pub(super) use spans::Spanner;

use super::look::{Bias, Look};
use super::machine::{Nfa, Reading};
use super::tree::Node;
use super::{rewrite, syntax};
use crate::{Result, limits};

/// A tree, and its NFAs once they are needed.
pub(super) struct Regular {
    tree: Node,
    /// The tree without the repeats at its ends: all that selecting lines needs.
    pub core: Node,
    pub reading: Reading,
    /// A match is the first in the pattern's order of preference, as in Perl, and not the longest.
    ordered: bool,
    /// A small automaton over bytes decides every line, and not just those of ASCII.
    pub exact_on_bytes: bool,
    /// Every match lies within this many characters of the line's end.
    tail: Option<usize>,
    byte_nfa: OnceLock<Nfa>,
    exact_nfa: OnceLock<Nfa>,
    span_nfa: OnceLock<Nfa>,
}

impl Regular {
    pub fn new(mut tree: Node, mut reading: Reading, ordered: bool) -> Result<Self> {
        let about_words = tree.has_word_look();
        // As in GNU grep, an invalid byte in a pattern also matches inside a character.
        if reading.unicode && !about_words && tree.has_high_byte() {
            if rewrite::spelled_size(&tree) > limits::PATTERN_STATES {
                return Err(syntax::too_big());
            }
            (tree, reading) = (rewrite::spell(&tree), reading.in_bytes());
        }
        let core = rewrite::trim(&tree);
        let exact_on_bytes = !reading.unicode || !about_words && rewrite::broad_sets(&core) == 0;
        let ends_line = core.items().last() == Some(&Node::Look(Look::end(false)));
        let tail = core.longest().filter(|_| ends_line);
        let [byte_nfa, exact_nfa, span_nfa] = [const { OnceLock::new() }; 3];
        Ok(Self { tree, core, reading, ordered, exact_on_bytes, tail, byte_nfa, exact_nfa, span_nfa })
    }

    /// `node`, which is `core` or a relaxation of it, as a tree over bytes that is exact on ASCII lines.
    pub fn on_bytes(&self, node: &Node, bias: Bias) -> Node {
        if self.reading.unicode { rewrite::approximate(node, bias) } else { node.clone() }
    }

    /// Finds every matching line, and errs only on lines that are not ASCII.
    fn byte_nfa(&self) -> &Nfa {
        self.byte_nfa.get_or_init(|| Nfa::new(&self.on_bytes(&self.core, Bias::Over), self.reading.in_bytes(), false))
    }

    fn exact_nfa(&self) -> &Nfa {
        self.exact_nfa.get_or_init(|| Nfa::new(&self.core, self.reading, false))
    }

    fn span_nfa(&self) -> &Nfa {
        self.span_nfa.get_or_init(|| Nfa::new(&self.tree, self.reading, self.ordered))
    }
}
