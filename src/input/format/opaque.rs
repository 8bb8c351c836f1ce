//! The compressors, archivers and data formats that flz knows by their headers, and does not read.

/// Each with its magic number and where that stands.
const KNOWN: &[(&str, usize, &[u8])] = &[
    ("lzop", 0, b"\x89LZO\0"),
    ("RAR", 0, b"Rar!\x1a\x07"),
    ("RAR", 0, b"RE~^"),
    ("cab", 0, b"MSCF\0\0"),
    ("cab", 0, b"ISc("),
    ("cpio", 0, b"070701"),
    ("cpio", 0, b"070702"),
    ("cpio", 0, b"070707"),
    ("cpio", 0, b"\xc7\x71"),
    ("cpio", 0, b"\x71\xc7"),
    ("deb", 0, b"!<arch>\ndebian-binary"),
    ("ar", 0, b"!<arch>\n"),
    ("rpm", 0, b"\xed\xab\xee\xdb"),
    ("xar", 0, b"xar!\0"),
    ("squashfs", 0, b"hsqs"),
    ("squashfs", 0, b"sqsh"),
    ("WIM", 0, b"MSWIM\0"),
    ("WIM", 0, b"WLPWM\0"),
    ("VCDIFF", 0, b"\xd6\xc3\xc4\0"),
    ("dar", 0, b"\0\0\0\x7b"),
    ("lrzip", 0, b"LRZI"),
    ("rzip", 0, b"RZIP"),
    ("zpaq", 0, b"7kSt"),
    ("zpaq", 0, b"zPQ"),
    ("bzip3", 0, b"BZ3v1"),
    ("bzip 1", 0, b"BZ0"),
    ("snappy", 0, b"\xff\x06\0\0sNaPpY"),
    ("snappy", 0, b"\x82SNAPPY\0"),
    ("snappy", 0, b"SNZ\x01"),
    ("S2", 0, b"\xff\x06\0\0S2sTwO"),
    ("MinLZ", 0, b"\xff\x06\0\0MinLz"),
    ("lzfse", 0, b"bvx1"),
    ("lzfse", 0, b"bvx2"),
    ("lzfse", 0, b"bvxn"),
    ("lzfse", 0, b"bvx-"),
    ("Apple Archive", 0, b"AA01"),
    ("Apple Archive", 0, b"pbz"),
    ("LZ5", 0, b"\x05\x22\x4d\x18"),
    ("Lizard", 0, b"\x06\x22\x4d\x18"),
    ("LZ4 block", 0, b"LZ4Block"),
    ("Mozilla LZ4", 0, b"mozLz40\0"),
    ("LZF", 0, b"ZV\0"),
    ("LZF", 0, b"ZV\x01"),
    ("early zstd", 1, b"\xb5\x2f\xfd"),
    ("zchunk", 0, b"\0ZCK1"),
    ("framed brotli", 0, b"\xce\xb2\xcf\x81"),
    ("framed brotli", 0, b"\x91\x0aBR"),
    ("pack", 0, b"\x1f\x1e"),
    ("compact", 0, b"\xff\x1f"),
    ("freeze", 0, b"\x1f\x9e"),
    ("freeze", 0, b"\x1f\x9f"),
    ("SCO LZH", 0, b"\x1f\xa0"),
    ("LHA", 2, b"-lh"),
    ("LHA", 2, b"-lz"),
    ("ARJ", 0, b"\x60\xea"),
    ("ARC", 0, b"\x1a\x08"),
    ("ACE", 7, b"**ACE**"),
    ("zoo", 20, b"\xdc\xa7\xc4\xfd"),
    ("StuffIt", 0, b"SIT!"),
    ("StuffIt", 0, b"StuffIt"),
    ("Microsoft compress", 0, b"SZDD\x88"),
    ("Microsoft compress", 0, b"KWAJ\x88"),
    ("FreeArc", 0, b"ArC\x01"),
    ("ALZip", 0, b"ALZ\x01"),
    ("EGG", 0, b"EGGA"),
    ("kanzi", 0, b"KANZ"),
    ("bsc", 0, b"bsc1"),
    ("Parquet", 0, b"PAR1"),
    ("Parquet", 0, b"PARE"),
    ("ORC", 0, b"ORC"),
    ("Avro", 0, b"Obj\x01"),
    ("Arrow", 0, b"ARROW1\0\0"),
    ("Feather", 0, b"FEA1"),
    ("Hadoop SequenceFile", 0, b"SEQ\x06"),
    ("Hive RCFile", 0, b"RCF\x01"),
    ("systemd journal", 0, b"LPKSHHRH"),
    ("Windows event log", 0, b"ElfFile\0"),
    ("age-encrypted", 0, b"age-encryption.org/v1\n"),
    ("OpenSSL-encrypted", 0, b"Salted__"),
    ("PPMd", 0, b"\x8f\xaf\xac\x84"),
];

/// Whether there is a control character that text does not have.
pub(super) fn has_control(bytes: &[u8]) -> bool {
    let is_control = |byte: u8| (byte < b' ') & !matches!(byte, 0x07..=b'\r' | 0x1b);
    // A loop with no way out is done on vectors.
    bytes.chunks(64).any(|some| some.iter().fold(false, |any, &byte| any | is_control(byte)))
}

/// The format's name. Text that only begins like a magic number has none.
pub(super) fn name_of(head: &[u8]) -> Option<&'static str> {
    let stands = |(_, offset, magic): &&(_, usize, &[u8])| {
        head.get(*offset) == magic.first() && head[*offset..].starts_with(magic)
    };
    // A static library starts with its symbols. Build trees are full of them, and grep searches their bytes.
    let is_library = ["!<arch>\n/ ", "!<arch>\n/SYM64/", "!<arch>\n__.SYMDEF", "!<arch>\n#1/"]
        .iter()
        .any(|start| head.starts_with(start.as_bytes()));
    KNOWN.iter().find(stands).filter(|_| has_control(head) && !is_library).map(|(name, ..)| *name)
}

#[cfg(test)]
mod tests {
    use super::name_of;

    #[test]
    fn a_static_library_is_not_taken_for_an_archive() {
        assert_eq!(name_of(b"!<arch>\n/               0\0"), None);
        assert_eq!(name_of(b"!<arch>\nlog.gz/         0\x1f"), Some("ar"));
    }
}
