//! Tar and zip: names, links, holes, damage, and importing.

use std::io::Write;

use tar::{EntryType, Header};

use super::{Seen, defaults, drain, file, gzip, lines, tar, zip, zstd};
use crate::ErrorKind::{Damaged, Limit, Unsupported};
use crate::input::{ImportedContent, Unwrap, import};

type Pack = fn(&[(&str, &[u8])]) -> Vec<u8>;

const BOTH: [Pack; 2] = [tar, zip];
const END: [u8; 1024] = [0; 1024];

fn entry(mut header: Header, kind: u8, name: &str, link: &str, content: &[u8]) -> Vec<u8> {
    header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
    header.set_link_name_literal(link).unwrap();
    header.set_entry_type(EntryType::new(kind));
    header.set_size(content.len() as u64);
    header.set_mode(0o755);
    header.set_cksum();
    [header.as_bytes(), content, &END[..content.len().wrapping_neg() % 512]].concat()
}

fn ustar(kind: u8, name: &str, link: &str, content: &[u8]) -> Vec<u8> {
    entry(Header::new_ustar(), kind, name, link, content)
}

fn pax(records: &[&str]) -> Vec<u8> {
    let records: String = records.iter().map(|record| format!("{:03} {record}\n", record.len() + 5)).collect();
    ustar(b'x', "pax", "", records.as_bytes())
}

fn ended(entries: &[Vec<u8>]) -> Vec<u8> {
    [&entries.concat()[..], &END].concat()
}

#[test]
fn only_the_members_of_a_container_with_several_are_named() {
    for pack in BOTH {
        assert_eq!(Seen::everywhere(&pack(&[("a", b"1")])).sound().summary(), "=1");
        let inner = pack(&[("x", b"2"), ("y", b"")]);
        let outer = pack(&[("a.gz", &gzip(b"1")), ("b", &inner), ("c", &pack(&[("z", b"3")]))]);
        assert_eq!(Seen::everywhere(&gzip(&outer)).sound().summary(), "a.gz=1 b|x=2 b|y= c=3");
    }
    let others = [ustar(b'5', "d/", "", b""), ustar(b'0', "d/a", "", b"1"), ustar(b'2', "s", "d/a", b"")];
    assert_eq!(Seen::everywhere(&ended(&others)).sound().summary(), "=1");
    assert!(Seen::everywhere(&zip(&[])).sound().texts.is_empty());
}

#[test]
fn a_first_member_too_large_for_memory_is_named_rightly() {
    let big = lines(1000).repeat(160);
    for (files, name) in [(&[("a", &big[..])][..], ""), (&[("a", &big), ("b", b"2")], "a")] {
        let packed = zstd(&tar(files));
        for seen in [Seen::in_file(&packed).sound(), Seen::in_stream(&packed).sound()] {
            assert!(seen.texts[0].0 == name && seen.texts[0].1 == big && seen.texts.len() == files.len());
        }
    }
}

#[test]
fn a_filter_skips_members_and_leaves_the_names_of_the_rest() {
    for pack in BOTH {
        let unwrap = Unwrap { filter: Some(&|name| name == b"b"), ..defaults() };
        assert_eq!(Seen::of(file(&pack(&[("a", b"1"), ("b", b"2")])), &unwrap).sound().summary(), "b=2");
    }
}

#[test]
fn every_form_of_tar_is_read_and_joined_tars_are_one() {
    let long = "long/".repeat(40) + "name";
    let parts = [
        ended(&[entry(Header::new_old(), 0, "BZh91AY&SY", "", b"1"), entry(Header::new_old(), 0, "dir/", "", b"")]),
        tar(&[(&long, b"2")]),
        ended(&[pax(&["comment=a\nb", "path=two\nlines"]), ustar(b'g', "g", "", b""), ustar(b'0', "short", "", b"3")]),
        ended(&[pax(&["size=1"]), ustar(b'0', "sized", "", b""), [&b"4"[..], &END[..511]].concat()]),
    ];
    assert_eq!(
        Seen::everywhere(&parts.concat()).sound().summary(),
        format!("BZh91AY&SY=1 {long}=2 two\nlines=3 sized=4")
    );
}

#[test]
fn the_holes_of_a_sparse_file_read_as_zeros() {
    let mut gnu = Header::new_gnu();
    let fields = gnu.as_gnu_mut().unwrap();
    fields.set_real_size(8);
    for (stretch, (offset, len)) in fields.sparse.iter_mut().zip([(1, 2), (5, 1)]) {
        stretch.set_offset(offset);
        stretch.set_length(len);
    }
    let plain = |content: &[u8]| ustar(b'0', "s", "", content);
    let stretches = ["GNU.sparse.offset=1", "GNU.sparse.numbytes=2", "GNU.sparse.offset=5", "GNU.sparse.numbytes=1"];
    let forms = [
        [Vec::new(), entry(gnu, b'S', "s", "", b"abc")],
        [pax(&[&["GNU.sparse.size=8"][..], &stretches].concat()), plain(b"abc")],
        [pax(&["GNU.sparse.size=8", "GNU.sparse.map=1,2,5,1,8,0"]), plain(b"abc")],
        [
            pax(&["GNU.sparse.major=1", "GNU.sparse.realsize=8"]),
            plain(&[b"2\n1\n2\n5\n1\n", &END[..502], b"abc"].concat()),
        ],
    ];
    for form in forms {
        assert_eq!(Seen::everywhere(&ended(&form)).sound().text(), b"\0ab\0\0c\0\0");
    }
    let with = |records| Seen::everywhere(&ended(&[pax(records), plain(b"abc"), ustar(b'0', "t", "", b"next")]));
    assert_eq!(
        with(&["GNU.sparse.size=8", "GNU.sparse.map=5,2,1,1"]).failed(Damaged, "s: corrupt map").text(),
        b"next"
    );
    with(&["GNU.sparse.size=99999999999999", "GNU.sparse.map=0,3"]).failed(Limit, "GiB of holes");
}

#[test]
fn a_hard_link_has_the_lines_of_the_latest_file_of_that_name() {
    let (text, link) = (|name, text| ustar(b'0', name, "", text), |name, target| ustar(b'1', name, target, b""));
    let linked = ended(&[text("./a", b"1"), link("b", "a"), text("a", b"2"), link("c", "./a"), link("d", "b")]);
    assert_eq!(Seen::everywhere(&gzip(&linked)).sound().summary(), "./a=1 b=1 a=2 c=2 d=1");
    let unwrap = Unwrap { filter: Some(&|name| name == b"c"), ..defaults() };
    assert_eq!(Seen::of(file(&linked), &unwrap).sound().summary(), "c=2");

    let big = lines(1000).repeat(40);
    let linked = ended(&[text("a", &big), link("b", "a")]);
    assert!(Seen::in_file(&linked).sound().texts[1].1 == big);
    Seen::in_stream(&linked).failed(Limit, "b: hard link to a");
    Seen::in_file(&ended(&[link("b", "a")])).failed(Damaged, "b: hard link to a");
}

#[test]
fn hard_links_to_long_symbolic_links_cannot_take_all_the_memory() {
    let target = vec![b'x'; 60_000];
    let linked = |number: usize| {
        let name = number.to_string();
        [ustar(b'K', "long", "", &target), ustar(b'2', &name, "", b""), ustar(b'1', "again", &name, b"")]
    };
    let tar_of = |count| ended(&(0..count).flat_map(linked).collect::<Vec<_>>());
    Seen::in_file(&tar_of(3)).sound();
    Seen::in_file(&tar_of(600)).failed(Limit, "too many hard links");
}

#[test]
fn every_cut_of_a_container_is_reported_after_the_intact_text() {
    let (a, b) = (lines(20), lines(9));
    let files = [("a", &a[..]), ("b", &b[..])];
    let mut streamed = zip::ZipWriter::new_stream(Vec::new());
    for (name, text) in files {
        streamed.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        streamed.write_all(text).unwrap();
    }
    // Before its mode, a tar header is only a name; after its first block of zeros, nothing is lost.
    for (whole, shortest, spare) in
        [(tar(&files), 108, 512), (zip(&files), 3, 0), (streamed.finish().unwrap().into_inner(), 3, 0)]
    {
        let (text, mut longest) = ([&a[..], &b].concat(), 0);
        for len in shortest..whole.len() - spare {
            let intact = Seen::in_stream(&whole[..len]).failed(Damaged, "").text();
            assert!(text.starts_with(&intact) && intact.len() >= longest, "cut at {len}");
            longest = intact.len();
        }
        assert_eq!(longest, text.len());
    }
}

#[test]
fn what_follows_a_container_is_no_damage_unless_it_hides_members() {
    for pack in BOTH {
        let whole = pack(&[("a", b"k1")]);
        assert_eq!(Seen::everywhere(&[&whole[..], &END[..700]].concat()).sound().summary(), "=k1");
        assert_eq!(Seen::everywhere(&[&whole[..], &b"k2\n".repeat(500)].concat()).sound().summary(), "=k1");
    }
    for (position, rest) in [(1024, "a=1 c=3"), (2048, "a=1 b=2")] {
        let mut zeroed = tar(&[("a", b"1"), ("b", b"2"), ("c", b"3")]);
        zeroed[position..position + 512].fill(0);
        assert_eq!(Seen::everywhere(&zeroed).failed(Damaged, "corrupt tar header").summary(), rest);
    }
    assert_eq!(Seen::everywhere(&gzip(&tar(&[("a", b"1")])[..1024])).sound().summary(), "=1");
    let joined = [zip(&[("a", b"1")]), zip(&[("b", b"2")])].concat();
    assert_eq!(Seen::everywhere(&joined).failed(Damaged, "zip").summary(), "a=1 b=2");
}

#[test]
fn a_corrupt_tar_header_costs_one_member() {
    for (position, rest) in [(0, "b=2 c=3"), (1024, "a=1 c=3")] {
        let mut damaged = tar(&[("a", b"1"), ("b", b"2"), ("c", b"3")]);
        damaged[position + 130] ^= 1;
        let seen = Seen::everywhere(&damaged).failed(Damaged, "corrupt tar header");
        assert_eq!((seen.summary().as_str(), seen.errors.len()), (rest, 1));
    }
}

#[test]
fn the_checksum_around_a_tar_is_verified() {
    let mut damaged = gzip(&tar(&[("a", b"1")]));
    let checksum = damaged.len() - 8;
    damaged[checksum] ^= 1;
    assert_eq!(Seen::everywhere(&damaged).failed(Damaged, "corrupt gzip").summary(), "=1");
}

#[test]
fn no_flipped_bit_of_a_zip_changes_its_text_in_silence() {
    let whole = zip(&[("a", &lines(3)), ("b", &lines(4))]);
    let text = Seen::in_file(&whole).sound().text();
    // No checksum covers the mode, where one bit makes a file a link.
    let is_file_type =
        |byte: usize| byte.checked_sub(41).is_some_and(|start| whole[start..].starts_with(b"PK\x01\x02"));
    for bit in (32..whole.len() * 8).filter(|bit| !is_file_type(bit / 8)) {
        let mut damaged = whole.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let seen = Seen::in_stream(&damaged);
        assert!(!seen.errors.is_empty() || seen.text() == text, "bit {bit} of {}", whole.len() * 8);
    }
}

#[test]
fn zip_members_of_one_name_are_all_read_and_unreadable_ones_are_named() {
    let mut twice = zip(&[("name1", b"1"), ("name2", b"2")]);
    for position in memchr::memmem::find_iter(&twice.clone(), "name2") {
        twice[position + 4] = b'1';
    }
    assert_eq!(Seen::everywhere(&twice).sound().summary(), "name1=1 name1=2");
    for (position, value, message) in [(6, 1, "a: the zip member is encrypted"), (8, 98, "a: zip method 98")] {
        let mut odd = zip(&[("a", b"1"), ("b", b"2")]);
        odd[position] = value;
        assert_eq!(Seen::everywhere(&odd).failed(Unsupported, message).summary(), "b=2");
    }
}

#[test]
fn zip_members_that_share_their_data_are_read_once() {
    let mut bomb = zip(&[("a", b"1"), ("b", b"2")]);
    let second = memchr::memmem::rfind(&bomb, b"PK\x01\x02").unwrap();
    bomb[second + 42..][..4].fill(0);
    assert_eq!(Seen::everywhere(&bomb).failed(Damaged, "overlap").summary(), "a=1 b=2");
}

fn imported(name: &str, bytes: &[u8]) -> crate::Result<Vec<String>> {
    let mut all = Vec::new();
    import(file(bytes), name.as_bytes(), &mut |item| {
        let content = match item.content {
            ImportedContent::Omitted(_) => return Ok(()),
            ImportedContent::File(text) => format!("={}", drain(text).escape_ascii()),
            ImportedContent::Folder => "/".into(),
            ImportedContent::Link(target) => format!(">{}", target.escape_ascii()),
        };
        let place = item.container.map(|container| {
            format!(" in {} {:o} {}", container.escape_ascii(), item.mode.unwrap(), item.modified.unwrap())
        });
        all.push(format!("{}{content}{}", item.name.escape_ascii(), place.unwrap_or_default()));
        Ok(())
    })?;
    Ok(all)
}

#[test]
fn importing_renames_what_it_unwraps_and_leaves_the_bytes() {
    assert_eq!(imported("d/app.log.1.GZ", &gzip(b"\xff\xfea\0")).unwrap(), [r"d/app.log.1=\xff\xfea\x00"]);
    for (name, bytes) in [("lies.gz", b"1".to_vec()), ("d/.gz", gzip(b"1")), ("bare", gzip(b"1"))] {
        assert_eq!(imported(name, &bytes).unwrap(), [format!("{name}=1")]);
    }
    let entries = [
        ustar(b'5', "./", "", b""),
        ustar(b'5', "./d/", "", b""),
        ustar(b'0', "/d/a.gz", "", &gzip(b"1")),
        ustar(b'2', "s", "d/a", b""),
        ustar(b'0', "z.zip", "", &zip(&[("b", b"2")])),
    ];
    let all = imported("may.tar.gz", &gzip(&ended(&entries))).unwrap();
    assert_eq!(all, ["d/ in may 755 0", "d/a=1 in may 755 0", "s>d/a in may 755 0", "z/b=2 in may 644 1709296210"]);
    assert_eq!(imported("cut.tar", &entries.concat()).unwrap_err().kind(), Damaged);
}

#[test]
fn a_zip_with_a_damaged_start_is_not_taken_for_binary_data_in_a_stream() {
    let mut damaged = zip(&[("a", b"1"), ("b", b"2")]);
    damaged[3] = b'0';
    assert!(!Seen::in_stream(&damaged).errors.is_empty());
}
