//! Zip archives.

use flate2::write::DeflateEncoder;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::*;

/// With no directory. Each member is its name, its content, and whether it is deflated with its sizes after it.
fn zip(members: &[(&str, &[u8], bool)]) -> Vec<u8> {
    let mut out = Vec::new();
    for &(name, content, is_streamed) in members {
        let (mut crc, mut deflated) =
            (flate2::Crc::new(), DeflateEncoder::new(Vec::new(), Compression::fast()));
        crc.update(content);
        deflated.write_all(content).unwrap();
        let data = if is_streamed { deflated.finish().unwrap() } else { content.into() };
        let sizes =
            [crc.sum(), data.len() as u32, content.len() as u32].map(u32::to_le_bytes).concat();
        let kind = 8 * u8::from(is_streamed);
        out.extend(
            [
                &b"PK\x03\x04\x14\0"[..],
                &[kind, 0, kind, 0, 0, 0, 0, 0][..],
                if is_streamed { &[0; 12] } else { &sizes },
            ]
            .concat(),
        );
        out.extend([&[name.len() as u8, 0, 0, 0], name.as_bytes(), &data].concat());
        out.extend(if is_streamed { [b"PK\x07\x08", &sizes[..]].concat() } else { Vec::new() });
    }
    [&out, &b"PK\x05\x06"[..], &[0; 18]].concat()
}

#[test]
fn each_member_of_an_archive_is_read_alone() {
    let (tle, json) = (as_tle(&[sample()]), gzip(as_json(&[sample()]).as_bytes()));
    let mut bytes = zip(&[
        ("a/", b"", false),
        ("a/one.txt", tle.as_bytes(), false),
        ("__MACOSX/._one.txt", b"\0\0\0\0", true),
        ("README", b"About these", true),
        ("two.json.gz", &json, true),
        ("three.txt", tle.as_bytes(), true),
    ]);
    let found = |bytes: &[u8]| {
        Vec::from_iter(
            read(bytes)
                .0
                .iter()
                .map(|record| (record.place("z".as_ref()), record.result == Ok(sample()))),
        )
    };
    let mut expected = [
        ("z(a/one.txt):2", true),
        ("z(README)", false),
        ("z(two.json.gz):1", true),
        ("z(three.txt):2", true),
    ]
    .map(|(place, is_read)| (place.to_owned(), is_read));
    assert!(found(&bytes) == expected && read(&bytes).1.is_ok(), "{:?}", read(&bytes));

    let name = bytes.windows(7).position(|part| part == b"TESTSAT").unwrap();
    bytes[name] = b'B';
    expected[0] = ("z(a/one.txt)".into(), false);
    assert_eq!(found(&bytes), expected);
    let (records, outcome) = read(&bytes[..bytes.len() - 60]);
    assert!(
        records[2].result.is_ok()
            && outcome.unwrap_err().to_string().contains("three.txt is cut short")
    );
    assert!(
        read(zip(&[("[Content_Types].xml", b"<a/>", true)]))
            .1
            .unwrap_err()
            .to_string()
            .contains("workbook")
    );
}

#[test]
fn joined_archives_are_both_read() {
    let archive = zip(&[("a", as_tle(&[sample()]).as_bytes(), true)]);
    let (members, end) = archive.split_at(archive.len() - 22);
    // A size in a directory may look like a member's mark.
    let listed = [members, b"PK\x01\x02 PK\x03\x04", end].concat();
    assert_eq!(sets([&listed[..], &archive, &listed].concat()).len(), 3);
}

#[test]
fn a_member_that_cannot_be_unpacked_stops_no_other() {
    let (tle, folder) = (as_tle(&[sample()]), "long ".repeat(30) + "/");
    // The flags and the method of the first member.
    for (place, value, cause) in [(6, 1, "encrypted"), (8, 12, "another method"), (8, 8, "damaged")]
    {
        let mut bytes = zip(&[
            ("a", tle.as_bytes(), false),
            (&folder, b"", false),
            ("../xl/b", tle.as_bytes(), true),
        ]);
        bytes[place] = value;
        let (records, outcome) = read(bytes);
        assert!(outcome.is_ok() && records.len() == 2, "{outcome:?} {records:?}");
        assert!(records[0].result.as_ref().unwrap_err().to_string().contains(cause), "{records:?}");
        assert_eq!(records[1].result, Ok(sample()));
    }
    assert!(read(zip(&[])).1.unwrap_err().to_string().contains("empty zip"));
}

/// With a directory, and each member's sizes after it, as a program writes to a pipe.
fn streamed(method: CompressionMethod, names: &[&str]) -> Vec<u8> {
    let mut writer = ZipWriter::new_stream(Vec::new());
    for name in names {
        writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
        writer.write_all(as_tle(&[sample()]).as_bytes()).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

fn piped(bytes: &[u8]) -> Vec<ElementSet> {
    let mut sets = Vec::new();
    read_element_sets(Pipe(bytes), |record| sets.push(record.result.unwrap())).unwrap();
    sets
}

#[test]
fn a_streamed_stored_member_is_read() {
    let mut bytes = streamed(CompressionMethod::Stored, &["a", ".hidden", "b"]);
    assert_eq!(sets(&bytes), [sample(), sample()]);
    let name = bytes.windows(7).position(|part| part == b"TESTSAT").unwrap();
    bytes[name] = b'B';
    let (records, outcome) = read(bytes);
    assert!(records[0].result.as_ref().unwrap_err().to_string().contains("checksum"));
    assert!(outcome.is_ok() && records[1].result == Ok(sample()));
}

#[test]
fn a_split_archive_of_one_part_is_read() {
    for mark in [b"PK\x07\x08", b"PK00"] {
        let archive = |method| [&mark[..], &streamed(method, &["a"])].concat();
        assert_eq!(sets(archive(CompressionMethod::Stored)), [sample()]);
        assert_eq!(piped(&archive(CompressionMethod::Deflated)), [sample()]);
    }
}

#[test]
fn a_directory_hides_no_archive_that_is_joined_to_its_own() {
    let archive = streamed(CompressionMethod::Deflated, &["a", "b"]);
    let joined = archive.repeat(2);
    assert_eq!((sets(&joined).len(), piped(&joined).len()), (4, 4));
    let last = joined.windows(4).rposition(|part| part == b"PK\x03\x04").unwrap();
    let (records, outcome) = read(&joined[..last + 10]);
    assert!(records.len() == 3 && outcome.unwrap_err().to_string().contains("cut short"));
}

#[test]
fn a_byte_that_shifts_the_directory_spares_the_members_before_it() {
    let mut bytes = streamed(CompressionMethod::Deflated, &["a", "b"]);
    let last = bytes.windows(4).rposition(|part| part == b"PK\x03\x04").unwrap();
    bytes.insert(last + 50, 0);
    assert_eq!(read(bytes).0[0].result, Ok(sample()));
}

#[test]
fn a_listed_member_that_cannot_be_unpacked_stops_no_other() {
    let whole = streamed(CompressionMethod::Stored, &["a", "b"]);
    let entry = whole.windows(4).position(|part| part == b"PK\x01\x02").unwrap();
    for (place, value, cause) in
        [(entry + 8, 9, "encrypted"), (entry + 10, 12, "another method"), (26, 0xff, "damaged")]
    {
        let mut bytes = whole.clone();
        bytes[place] = value;
        let (records, outcome) = read(bytes);
        assert!(records[0].result.as_ref().unwrap_err().to_string().contains(cause), "{records:?}");
        assert!(outcome.is_ok() && records[1].result == Ok(sample()));
    }
}

proptest! {
    #![proptest_config(seeded(1_000))]

    #[test]
    fn damage_to_an_archive_never_makes_another_set(at: prop::sample::Index, byte: u8, is_stored: bool) {
        let method = if is_stored { CompressionMethod::Stored } else { CompressionMethod::Deflated };
        let mut bytes = streamed(method, &["a", "b"]);
        let at = at.index(bytes.len());
        bytes[at] = byte;
        for (records, _) in [read(&bytes), read(&bytes[..at])] {
            let mut sets = records.iter().flat_map(|record| &record.result);
            prop_assert!(sets.all(|set| set.mean_motion_rev_day == sample().mean_motion_rev_day));
        }
    }
}
