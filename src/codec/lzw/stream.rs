//! Writes and reads the raw stream of any form.

use std::io::Write;

use super::codewords::CodeWriter;
use super::form::{Lzw, Parse, ParseEvent};
use super::{flexible, greedy, read};
use crate::Result;
use crate::codec::encoded::Stream;

impl Lzw {
    pub(in crate::codec) fn events(self, text: &[u8], emit: impl FnMut(ParseEvent)) {
        match self.parse {
            Parse::Greedy => greedy::parse(self, text, emit),
            Parse::Flexible | Parse::Fpa => flexible::parse(self, text, emit),
        }
    }

    pub(in crate::codec) fn encode(self, text: &[u8]) -> Stream {
        let (mut writer, mut codewords) = (CodeWriter::new(self), 0);
        self.events(text, |event| {
            if let ParseEvent::Phrase { entry, choices, .. } = event {
                writer.push(entry, choices);
                codewords += 1;
            }
        });
        Stream { bytes: writer.finish(), codewords }
    }

    pub(in crate::codec) fn decode(self, stream: &[u8], goes_on: bool, out: &mut dyn Write) -> Result<()> {
        if self.is_narrow() {
            read::decode::<u16>(self, stream, goes_on, out)
        } else {
            read::decode::<u32>(self, stream, goes_on, out)
        }
    }
}
