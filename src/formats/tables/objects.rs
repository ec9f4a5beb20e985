//! What each object is and how large, from CelesTrak's SATCAT, Space-Track's records, NASA CARA's radii and GCAT.
//! The columns tell which. A bad row costs only itself.

use std::collections::BTreeMap;
use std::io::Read;

use crate::astro::{ObjectType, RadiusOrigin, Size};
use crate::formats::input::detect::describe;
use crate::formats::input::flat::{self, Fields};
use crate::formats::limits::MAX_OBJECTS;
use crate::formats::syntax::values::{number, respelled_catalogue_number};
use crate::formats::{FileError, FileResult, Limit, Parsed, RecordError, Text, bad_value};
use crate::tuning::sizes as tuning;

const ID_COLUMNS: [&str; 4] = ["NORAD_CAT_ID", "OBJECTID", "SATCAT", "NORAD"];
/// Tethers are longer, but are no spheres.
const LARGEST_RADIUS_M: f64 = 5_000.0;

/// What is `None` is not known.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ObjectFacts {
    pub object_type: Option<ObjectType>,
    pub is_active: Option<bool>,
    pub size: Option<Size>,
    /// What it is docked to, if anything.
    pub host: Option<Option<u32>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ObjectTable(pub BTreeMap<u32, ObjectFacts>);

impl ObjectTable {
    /// Adds a file, whose facts replace earlier ones. Of two sizes the better stays. Returns the rows that were
    /// passed over, by line.
    pub fn add(&mut self, input: impl Read) -> FileResult<Vec<(u64, RecordError)>> {
        let mut text = Text::open(input)?;
        let description = describe(text.head(), "table of types or sizes");
        let (mut rows, mut faults) = (Vec::new(), Vec::new());
        let read =
            flat::records(&mut text, |name| ID_COLUMNS.contains(&name), &mut |line, fields| {
                match fields.and_then(|fields| row(&fields)) {
                    Ok(row) => rows.extend(row),
                    Err(fault) => faults.push((line, fault)),
                }
                let is_within = rows.len() + faults.len() <= MAX_OBJECTS;
                is_within.then_some(()).ok_or(FileError::Limit { line, limit: Limit::Objects })
            });
        text.finish().and(read)?;
        if rows.is_empty() {
            let first = faults.first().map(|(line, fault)| FileError::damaged(*line, fault));
            return Err(first.unwrap_or(FileError::NotTable(description)));
        }
        for (norad_id, new) in rows {
            let old = self.0.entry(norad_id).or_default();
            let known_type = new.object_type.filter(|&kind| kind != ObjectType::Unknown);
            *old = ObjectFacts {
                object_type: known_type.or(old.object_type).or(new.object_type),
                is_active: new.is_active.or(old.is_active),
                size: new.size.into_iter().chain(old.size).min_by_key(|size| size.radius_origin),
                host: new.host.or(old.host),
            };
        }
        Ok(faults)
    }
}

struct Row<'a>(&'a Fields);

/// `None` if it says nothing.
fn row(fields: &Fields) -> Parsed<Option<(u32, ObjectFacts)>> {
    let row = Row(fields);
    // GCAT's mark for an object that has no number.
    let Some(id) = ID_COLUMNS.iter().find_map(|name| row.text(name)).filter(|id| *id != "NNA")
    else {
        return Ok(None);
    };
    let no_id = || RecordError::value("the catalogue number", id, "is not a whole number");
    let norad_id = respelled_catalogue_number(id).ok_or_else(no_id)?;
    let is_active = match row.text("OPS_STATUS_CODE") {
        Some("+" | "P" | "B" | "S" | "X") => Some(true),
        Some("-" | "D") => Some(false),
        _ => None,
    };
    let host = row.text("ORBIT_TYPE").map(|kind| {
        row.text("ORBIT_CENTER").filter(|_| kind == "DOC").and_then(respelled_catalogue_number)
    });
    let facts = ObjectFacts { object_type: row.object_type(), is_active, size: row.size()?, host };
    Ok((facts != ObjectFacts::default()).then_some((norad_id, facts)))
}

impl Row<'_> {
    fn text(&self, name: &str) -> Option<&str> {
        self.0.iter().find(|field| field.0 == name).map(|field| field.1.as_str())
    }

    /// A zero, a dash or NaN stands for none.
    fn amount(&self, name: &'static str) -> Parsed<Option<f64>> {
        let text = self.text(name).or_else(|| self.text(&format!("{name}_M")));
        let Some(text) = text.filter(|text| !["-", "NaN", "N/A"].contains(text)) else {
            return Ok(None);
        };
        match number(text) {
            Some(value @ 0.0..) => Ok(Some(value).filter(|&value| value > 0.0)),
            _ => bad_value(name, text, "is not a size"),
        }
    }

    fn object_type(&self) -> Option<ObjectType> {
        // GCAT's components, such as covers and adapters, are debris to the other catalogues.
        let in_gcat = || match self.text("JCAT").and(self.text("TYPE"))?.chars().next()? {
            'P' => Some(ObjectType::Payload),
            'R' => Some(ObjectType::RocketBody),
            'C' | 'D' => Some(ObjectType::Debris),
            _ => None,
        };
        self.text("OBJECT_TYPE").and_then(ObjectType::named).or_else(in_gcat)
    }

    fn size(&self) -> Parsed<Option<Size>> {
        use RadiusOrigin::*;
        let source = self.text("HBRSOURCE").unwrap_or_default().to_ascii_uppercase();
        let origin = match source {
            _ if source.contains("CARA") => Mission,
            _ if source.contains("RCS") => RadarEstimate,
            _ => Dimensions,
        };
        let radius_sigma_m = self.amount("HBRSIGMA")?.unwrap_or(0.0);
        // CARA's defaults say less than another table may.
        let stated = self.amount("HBR")?.filter(|_| source != "DEFAULT");
        let stated =
            stated.map(|radius_m| Size { radius_m, radius_sigma_m, radius_origin: origin });
        // Half the diagonal of a cylinder that is as long as the body or its panels.
        let [length_m, diameter_m, span_m] =
            [self.amount("LENGTH")?, self.amount("DIAMETER")?, self.amount("SPAN")?]
                .map(|m| m.unwrap_or(0.0));
        let built = Some(length_m.max(span_m).hypot(diameter_m) / 2.0).filter(|&m| m > 0.0);
        let of_radar = |area_m2: f64, origin| {
            Size::exactly(tuning::RADIUS_OF_ROOT_RCS * area_m2.sqrt(), origin)
        };
        let class_m2 = match self.text("RCS_SIZE") {
            Some("SMALL") => Some(0.1),
            Some("MEDIUM") => Some(1.0),
            _ => None,
        };
        let size = stated
            .or(built.map(|radius_m| Size::exactly(radius_m, Dimensions)))
            .or(self.amount("RCS")?.map(|area_m2| of_radar(area_m2, RadarCrossSection)))
            .or(class_m2.map(|area_m2| of_radar(area_m2, RadarClass)));
        Ok(size.filter(|size| size.radius_m.max(size.radius_sigma_m) <= LARGEST_RADIUS_M))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::astro::tests::seeded;

    /// All are made up, in their publishers' columns.
    const SATCAT: &str = "OBJECT_NAME,NORAD_CAT_ID,OBJECT_TYPE,OPS_STATUS_CODE,RCS,ORBIT_CENTER,ORBIT_TYPE\n\
        \"A, B\",1,PAY,-,4.0,EA,ORB\nC,2,UNK,,,EA,ORB\nD,3,PAY,P,,1,DOC\nE,4,DEB,,0.01,EA,ORB\n";
    const SPACE_TRACK: &str = r#"[{"NORAD_CAT_ID":"2","OBJECT_TYPE":"ROCKET BODY","RCS_SIZE":"MEDIUM","DECAY_DATE":null},
        {"NORAD_CAT_ID":"4","OBJECT_TYPE":"UNKNOWN","RCS_SIZE":"SMALL"}]"#;
    const CARA: &str = "ObjectID,HBR,HBRSigma,HBRSource\n1,,0,DISCOS DB\n2,8,0,Default\n3,6.5,0,CARA Override\n4,0.06,0.04,SFK RCS Estimate\n";
    const GCAT: &str = "#JCAT\tSatcat\tType\tLength\tDiameter\tSpan\tShape\n# Updated today\n\
        S00001\t00001\tP      \t 2.0\t 6.0\t 8.0\tSphere 6\"\nS00003\t00003\tP\t1\t1\t1\tBox\nS00005\tNNA\tD\t-\t-\t-\t-\n";

    fn table(texts: &[&str]) -> ObjectTable {
        let mut table = ObjectTable::default();
        texts.iter().for_each(|text| assert_eq!(table.add(text.as_bytes()).unwrap(), []));
        table
    }

    #[test]
    fn the_best_of_each_table_is_kept_in_any_order() {
        let all = table(&[SATCAT, SPACE_TRACK, CARA, GCAT]);
        assert_eq!(all, table(&[GCAT, CARA, SPACE_TRACK, SATCAT]));
        let brief = |facts: &ObjectFacts| {
            let Size { radius_m, radius_sigma_m, radius_origin } = facts.size.unwrap();
            format!(
                "{} {:?} {:?} {radius_m} {radius_sigma_m} {radius_origin}",
                facts.object_type.unwrap(),
                facts.is_active,
                facts.host.flatten()
            )
        };
        let expected = [
            "payload Some(false) None 5 0 dimensions",
            "rocket-body None None 0.9 0 radar-class",
            "payload Some(true) Some(1) 6.5 0 mission",
            "debris None None 0.06 0.04 radar-estimate",
        ];
        assert_eq!(Vec::from_iter(all.0.values().map(brief)), expected);
    }

    #[test]
    fn however_it_was_saved_it_is_the_same_and_a_bad_row_costs_only_itself() {
        let saved = format!(
            "\u{feff}{}",
            SATCAT.replace(',', ";").replace('.', ",").replace('\n', "\r\n").trim_end()
        );
        assert_eq!(table(&[&saved]), table(&[SATCAT]));
        let mut found = ObjectTable::default();
        let faults = found
            .add(format!("{SATCAT}F,5,DEB,,-1,EA,ORB\nG,six,DEB,,,EA,ORB\nH,7,DE").as_bytes())
            .unwrap();
        assert_eq!(
            (found, Vec::from_iter(faults.iter().map(|fault| fault.0))),
            (table(&[SATCAT]), vec![6, 7, 8])
        );
        assert!(
            ObjectTable::default()
                .add(&b"<html></html>"[..])
                .unwrap_err()
                .to_string()
                .contains("web page")
        );
    }

    proptest! {
        #![proptest_config(seeded(300))]

        #[test]
        fn a_changed_byte_gives_no_unsound_size(text in prop::sample::select(vec![SATCAT, SPACE_TRACK, CARA, GCAT]), part in 0.0..1.0, byte: u8) {
            let (mut bytes, mut table) = (text.as_bytes().to_vec(), ObjectTable::default());
            bytes[(part * text.len() as f64) as usize] = byte;
            prop_assert_eq!(table.add(&bytes[..]).is_ok(), !table.0.is_empty());
            prop_assert!(table.0.values().filter_map(|facts| facts.size).all(|size| size.radius_m > 0.0 && size.radius_m <= LARGEST_RADIUS_M));
        }
    }
}
