use super::*;

#[test]
fn however_a_file_is_saved_it_reads_the_same() {
    // Enough records that characters and line ends straddle the reader's chunks.
    let expected =
        vec![ElementSet { name: Some("CÓNDOR 𝛼𝛼𝛼".into()), ..sample() }; 2_000];
    for format in FORMATS {
        let text = format(&expected);
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        let (start, rest) = text.as_bytes().split_at(1_000);
        let lines =
            |bytes: &[u8]| read(bytes).0.iter().map(|record| record.line).collect::<Vec<_>>();
        for bytes in [
            text.replace('\n', "\r").into_bytes(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            windows.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
            [gzip(start), gzip(rest)].concat(),
            windows.into_bytes(),
        ] {
            assert!(sets(&bytes) == expected);
            assert!(lines(&bytes) == lines(text.as_bytes()));
        }
    }
    let latin1: Vec<u8> = as_tle(&[sample()])
        .replace("TESTSAT 1", "CÓNDOR\u{a0}1")
        .chars()
        .map(|c| c as u8)
        .collect();
    assert_eq!(sets(&latin1)[0].name.as_deref(), Some("CÓNDOR 1"));
    assert!(read(latin1).0[0].warning.as_ref().unwrap().to_string().contains("Latin-1"));
    assert_eq!(read(as_tle(&expected[..1])).0[0].warning, None);
}

#[test]
fn other_files_are_named_for_what_they_are() {
    let cases: [(&[u8], &str); 9] = [
        (b"", "empty"),
        (b"No GP data found", "reply \"No GP data found\""),
        (b"Invalid query: \"GROUP=x\"", "error message"),
        (b"[{\"error\":\"rate\x1b limit\"}]", "rate\\u{1b} limit"),
        (b"<!DOCTYPE html>\n<title>403 Forbidden</title>", "403 Forbidden"),
        (b"BZh91AY&SY", "bzip2"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0", "binary"),
        (b"[]", "no TLE or OMM"),
        (b"CCSDS_OEM_VERS = 2.0\nOBJECT_NAME = X\nEPOCH = 2026-01-01T00:00:00\n", "CCSDS_OEM_VERS"),
    ];
    for (bytes, cause) in cases {
        let (records, outcome) = read(bytes);
        assert!(records.is_empty());
        assert!(
            matches!(&outcome, Err(FileError::NotElementSets(found)) if found.contains(cause)),
            "{outcome:?}"
        );
    }
}

#[test]
fn records_before_a_cut_are_delivered() {
    let many: Vec<_> = (1..200).map(|norad_id| ElementSet { norad_id, ..sample() }).collect();
    for bytes in
        [as_json(&many).into_bytes(), as_xml(&many).into_bytes(), gzip(as_tle(&many).as_bytes())]
    {
        let (records, outcome) = read(&bytes[..bytes.len() * 3 / 4]);
        assert!(matches!(outcome, Err(FileError::Damaged { line: 100.., .. })), "{outcome:?}");
        assert!(records.iter().filter(|record| record.result.is_ok()).count() > 100);
    }
}

#[test]
fn a_small_gzip_file_that_fails_its_checksum_gives_nothing() {
    let mut bytes = gzip(as_json(&[sample()]).as_bytes());
    assert_eq!(read([&bytes, &[0; 20][..]].concat()).0.len(), 1);
    *bytes.iter_mut().nth_back(5).unwrap() ^= 1;
    let (records, outcome) = read(bytes);
    assert!(records.is_empty() && matches!(outcome, Err(FileError::Damaged { .. })));
}

#[test]
fn trouble_with_the_disk_is_told_from_bad_content() {
    struct Unplugged;
    impl Read for Unplugged {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::ErrorKind::StaleNetworkFileHandle.into())
        }
    }
    let text = as_tle(&[sample(), sample()]);
    for start in [&text.as_bytes()[..200], &gzip(text.as_bytes())[..100], b""] {
        let outcome = read_element_sets(Pipe(start.chain(Unplugged)), |record| {
            assert_eq!(record.result, Ok(sample()))
        });
        assert!(matches!(outcome, Err(FileError::Io(_))), "{outcome:?}");
    }
}

#[test]
fn endless_input_stops_at_a_limit() {
    let [tle, json, csv, kvn, xml] = FORMATS.map(|format| format(&[sample()]));
    for (start, filler, expected) in [
        (tle.clone(), b'x', Limit::LineLength),
        (csv, 0, Limit::LineLength),
        (kvn, b'\n', Limit::RecordSize),
        (format!("{json}{{\"EPOCH\":\""), b'x', Limit::RecordSize),
        (format!("{json}{{\"EPOCH\":"), b'[', Limit::Nesting),
        (json.clone(), b'[', Limit::Nesting),
        (json, b'{', Limit::Refusals),
        (format!("{xml}<omm><EPOCH>"), b'x', Limit::RecordSize),
        (xml + &"<a>".repeat(40), b' ', Limit::Nesting),
        (tle, 0xad, Limit::RecordSize),
    ] {
        let mut good = 0;
        let input = start.as_bytes().chain(io::repeat(filler));
        let outcome =
            read_element_sets(Pipe(input), |record| good += usize::from(record.result.is_ok()));
        assert!(
            matches!(outcome, Err(FileError::Limit { limit, .. }) if limit == expected),
            "{start} {outcome:?}"
        );
        assert_eq!(good, 1);
    }
    assert!(matches!(
        read_element_sets(Pipe(io::repeat(b'x')), drop),
        Err(FileError::NotElementSets(_))
    ));
}

#[test]
fn xz_is_unpacked_and_its_damage_is_told() {
    let mut writer =
        lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(1)).unwrap();
    writer.write_all(as_csv(&[sample()]).as_bytes()).unwrap();
    let mut packed = writer.finish().unwrap();
    assert_eq!(sets(&packed), [sample()]);
    // The block's header gives the dictionary's size, and ends with its checksum.
    let (mut greedy, mut crc) = (packed.clone(), flate2::Crc::new());
    greedy[16] = 36;
    crc.update(&greedy[12..20]);
    greedy[20..24].copy_from_slice(&crc.sum().to_le_bytes());
    assert!(matches!(read(greedy).1, Err(FileError::Limit { limit: Limit::XzMemory, .. })));
    packed[100] ^= 1;
    assert!(
        matches!(read(&packed), (records, Err(FileError::Damaged { .. })) if records.is_empty())
    );
}

#[test]
fn our_own_sets_are_refused_in_every_format() {
    let hostile = ElementSet { name: Some("=1 \"A\", <b>".into()), ..sample() };
    let fitted = [sample(), hostile, ElementSet { norad_id: 400_000, ..sample() }]
        .map(|set| FittedSet { set, rms_km: 0.25, days: 3.0 });
    for name in ["a.tle", "a.JSON", "a.csv", "a.xml", "a.kvn"] {
        let format = SetsFormat::of(name.as_ref()).unwrap();
        let (text, left_out) =
            write_fitted_sets(&fitted, format, SetNames::Residual, sample().epoch);
        assert!(text.contains("0.250") && left_out.len() == usize::from(format == SetsFormat::Tle));
        let (records, outcome) = read(&text);
        assert!(outcome.is_ok() && records.len() + left_out.len() == 3, "{text}");
        assert!(
            records.iter().all(|record| record.result == Err(RecordError::OwnSet)),
            "{records:?}"
        );
        if format != SetsFormat::Tle {
            let rounded = text.replace("3.7436e-10", "0");
            assert_eq!(read(&rounded).0[0].result, Err(RecordError::OwnSet));
            assert_eq!(
                sets(rounded.replace("EPHEMD", "OTHER"))[0],
                ElementSet { released: Some(sample().epoch), ..sample() }
            );
        }
    }
}
