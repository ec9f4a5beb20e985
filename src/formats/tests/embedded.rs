//! TLE lines in other formats.

use super::*;

#[test]
fn lines_are_read_wherever_they_are_embedded() {
    let [one, two] = lines();
    let spaced = |line: &str| line.replace(' ', "&nbsp;").replace('+', "&#43;");
    for text in [
        format!(
            r#"[{{"tle2":"{two}","tle0":"0 TESTSAT 1","tle1":"{one}","updated":"2026-04-27T10:00:00+0000"}}]"#
        ),
        format!(r#"{{"info":{{"satid":90417,"satname":"TESTSAT 1"}},"tle":"{one}\r\n{two}"}}"#),
        format!(
            r#"[{{"OBJECT_NAME":"TESTSAT 1","EPOCH":"2026-04-27 08:40","TLE_LINE1":"{one}","TLE_LINE2":"{two}"}}]"#
        ),
        format!(
            r#"{{"count":1,"results":[{{"name":"TESTSAT 1","lines":["{one}","{two}"]}}],"view":{{"next":null}}}}"#
        ),
        format!(r#"{{"any":{{"deep":[{{"text":"TESTSAT 1\n{one}\n{two}\n"}}]}}}}"#),
        format!("[\n\"TESTSAT 1\",\n\"{one}\",\n\"{two}\"\n]"),
        format!(
            ",OBJECT_NAME,NORAD_CAT_ID,EPOCH,TLE_LINE1,TLE_LINE2\n0,TESTSAT 1,90417,4/27/2026,{one},{two}\n"
        ),
        format!("TLE_LINE2,TLE_LINE1,OBJECT_NAME,\n{two},{one},TESTSAT 1,0\n"),
        format!(r#"[{{"tle0":" 0 TESTSAT 1 ","tle1":" {one} ","tle2":" {two} "}}]"#),
        format!("name;owner;a;b\nTESTSAT 1;Somebody;\"{one}\";\"{two}\"\n"),
        format!("name,tle\nTESTSAT 1,\"{one}\n{two}\"\n"),
        format!("90417\tTESTSAT 1\t2026-04-27T08:40:14\t{one}\t{two}\n"),
        format!(
            "<!DOCTYPE html>\n<h1>Elements</h1>\n<p>1 of 2</p><pre>TESTSAT 1\n{one}\n{two}</pre>\n<p>More</p>"
        ),
        format!(
            "<html><table><tr><td><b>TESTSAT</b> 1</td><td>{}<br/>{}</td></tr></table>",
            spaced(&one),
            spaced(&two)
        ),
        format!("TESTSAT 1 {one} {two}\n"),
        format!("name,tle\nTESTSAT 1,{one}\\r\\n{two}\n"),
        format!(r#"["TESTSAT 1","{}","{two}"]"#, one.replace('-', "\\u002D")),
        format!(r#"{{"name":"TESTSAT 1","data":["{one}","{two}"]}}"#),
        format!(r#"{{"name":"TESTSAT 1","data":[{{"a":"{one}","b":"{two}"}}]}}"#),
        format!(r#"{{"name":"TESTSAT 1","data":[{{"band":"S"}}],"a":"{one}","b":"{two}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{{\"a\":\"{one}\",\"b\":\"{two}\"}}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{one}<br>{two}"}}"#),
        format!(r#"{{"name":"TESTSAT 1","tle":"{}\n{two}"}}"#, one.replace(' ', "\\u00a0")),
        format!("name,tle\nTESTSAT 1,\"['{one}', '{two}']\"\n"),
        format!("name,extra,a,b\nTESTSAT 1,\"{{\"\"band\"\":1}}\",{one},{two}\n"),
        format!("1,<5,TESTSAT 1,{one},{two}\n"),
        format!("<html><p>When a<b\n</p><pre>TESTSAT 1\n{one}\n{two}\n</pre>"),
        format!(
            "<html><script>if (i<n) a = {{name: 'TESTSAT 1', owner: 'Somebody', a: '{one}', b: '{two}'}};\
             if (i>n) a = 0</script>"
        ),
        format!(
            "<html><pre>[{{\"OBJECT_NAME\":\"TESTSAT 1\",\"SITE\":\"X\",\"a\":\"{one}\",\"b\":\"{two}\"}}]</pre>"
        ),
    ] {
        assert_eq!(sets(&text), [sample()], "{text}");
        let (records, _) = read(text.replace("63.4321", "63.4322"));
        assert!(
            !records.is_empty() && records.iter().all(|record| record.result.is_err())
                || text.starts_with("TEST"),
            "{text}"
        );
    }
    assert_eq!(sets(format!("EPOCH,a,b\n2026-04-27T08:40:14,{one},{two}\n"))[0].name, None);
    for unclear in
        ["TESTSAT 1,active,{}", "<tr><td>TESTSAT 1</td>\n<td>active</td><td>{}</td></tr>"]
    {
        assert_eq!(sets(unclear.replace("{}", &lines().join(",")))[0].name, None);
    }
    let dated = sets(format!("CREATION_DATE,a,b\n2026-04-27T10:00:00,{one},{two}\n"));
    assert_eq!(dated[0].released, "2026-04-27T10:00:00Z".parse().ok());
    let named = sets(format!("<html><p>TEST'S 1<br>{one}<br>{two}</p></html>"));
    assert_eq!(named[0].name.as_deref(), Some("TEST'S 1"));
    assert_eq!(
        sets(format!("<html><title>Sets</title><div>{one}<br>{two}</div></html>"))[0].name,
        None
    );
}

#[test]
fn labelled_lines_are_paired() {
    let [one, two] = lines();
    let found = sets(format!("- line1: {one}\n  line2: {two}\n").repeat(2));
    assert_eq!(found, vec![ElementSet { name: None, ..sample() }; 2]);
}

#[test]
fn a_name_after_its_lines_is_not_given_to_the_next_set() {
    let [one, two] = lines();
    for record in
        [format!("{{a: '{one}', b: '{two}', name: 'A'}},"), format!("['{one}', '{two}', 'A'],")]
    {
        let found = sets(format!("<html><script>all = [{record}{record}]</script>"));
        assert!(found.len() == 2 && found[1].name.is_none(), "{found:?}");
    }
    let tables = format!("name,owner,a,b\nA,B,{one},{two}\nowner,name,a,b\nB,A,{one},{two}\n");
    assert_eq!(sets(tables), vec![ElementSet { name: Some("A".into()), ..sample() }; 2]);
}

#[test]
fn lines_stand_in_for_elements_whose_epoch_is_cut() {
    let [one, two] = lines();
    let cut = as_json(&[sample()]).replace("T08:40:14.575584", " 08:40:14");
    assert_refused(&cut, 1, "fraction of a second", 0);
    assert_eq!(sets(cut.replace('}', &format!(r#","a":"{one}","b":"{two}"}}"#))), [sample()]);
}
