//! What a file, or a member of an archive, is called in the output.

use flz::search::Text;

#[derive(Clone)]
pub(crate) struct Naming {
    /// The name of standard input.
    pub label: Vec<u8>,
    /// Whether there is just one operand, so that a member's own name is enough.
    pub sole_operand: bool,
}

impl Naming {
    /// Replaces `name` with `FILE`, `FILE{MEMBER}` or `MEMBER`, and one more `{MEMBER}` for each inner archive.
    pub(in crate::commands::grep::print) fn write(&self, text: Text<'_>, name: &mut Vec<u8>) {
        match text.trail.telling() {
            [member, inner @ ..] if self.sole_operand => join(member, inner, name),
            members => join(self.of_input(text), members, name),
        }
    }

    pub(crate) fn name(&self, text: Text<'_>) -> Vec<u8> {
        let mut name = Vec::new();
        self.write(text, &mut name);
        name
    }

    /// The name for a message, which always tells the file.
    pub(crate) fn in_full(&self, text: Text<'_>) -> String {
        let mut name = Vec::new();
        join(self.of_input(text), text.trail.telling(), &mut name);
        String::from_utf8_lossy(&name).into_owned()
    }

    fn of_input<'a>(&'a self, text: Text<'a>) -> &'a [u8] {
        text.name.filter(|_| !text.is_stdin).map_or(&self.label, |name| name.as_os_str().as_encoded_bytes())
    }
}

fn join(outermost: &[u8], inner: &[Vec<u8>], name: &mut Vec<u8>) {
    name.clear();
    name.extend_from_slice(outermost);
    for member in inner {
        name.push(b'{');
        name.extend_from_slice(member);
        name.push(b'}');
    }
}
