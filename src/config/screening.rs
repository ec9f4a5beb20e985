//! `[screening]`: which objects are protected, and what counts as coming close to them.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::check::{require, within};
use super::{Distance, Interval};
use crate::formats::oem::Encoding;
use crate::screen::Volume;

const DEFAULT_WITHIN: Distance = Distance::from_km(10.0);
const WIDEST_NEAR_KM: f64 = 25.0;
const LARGEST_RADIUS_KM: f64 = 5.0;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Screening {
    /// With none, `run` and `process` do not screen.
    pub protect: BTreeSet<u32>,
    /// Left out.
    pub ignore: BTreeSet<u32>,
    pub span: Interval,
    /// The default holds unless there is a box.
    pub within: Option<Distance>,
    #[serde(rename = "box")]
    pub box_rtn: Option<[Distance; 3]>,
    /// A wider miss counts from this probability on. One of 1 turns that off.
    pub probability: f64,
    /// Each approach gets its chance of passing this near.
    near: Distance,
    /// Of each object's hard body, unless `radii` or a table has its own.
    pub(super) radius: Option<Distance>,
    pub(super) radii: BTreeMap<u32, Distance>,
    pub publish: Published,
    pub encoding: Encoding,
    /// The page that each round of the watch writes.
    pub html: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Published {
    /// The protected objects, and those that come close to them.
    Neighbours,
    All,
}

impl Default for Screening {
    fn default() -> Self {
        Self {
            protect: BTreeSet::new(),
            ignore: BTreeSet::new(),
            span: Interval::from_days(7),
            within: None,
            box_rtn: None,
            probability: 1e-5,
            near: Distance::from_km(1.0),
            radius: None,
            radii: BTreeMap::new(),
            publish: Published::Neighbours,
            encoding: Encoding::Kvn,
            html: None,
        }
    }
}

impl Screening {
    pub fn is_standing(&self) -> bool {
        !self.protect.is_empty()
    }

    pub(super) fn volume(&self) -> Volume {
        let usual = self.box_rtn.is_none().then_some(DEFAULT_WITHIN);
        Volume {
            within_km: self.within.or(usual).map(Distance::km),
            box_km: self.box_rtn.map(|sides| sides.map(Distance::km)),
            probability: Some(self.probability).filter(|&least| least < 1.0),
            near_probability: None,
            near_km: self.near.km(),
        }
    }

    /// All that bears on what is found and written, but for the volume and the radii.
    pub fn values(&self) -> impl Serialize + use<'_> {
        (&self.protect, &self.ignore, self.encoding)
    }

    pub fn check(&self) -> Result<(), String> {
        within("the screening's span", self.span, "1m", "30d")?;
        within("the screening's probability", self.probability, "1e-9", 1)?;
        require(
            self.near.km() <= WIDEST_NEAR_KM,
            format!("screening.near must be at most {WIDEST_NEAR_KM}km"),
        )?;
        let are_small =
            self.radii.values().chain(&self.radius).all(|one| one.km() <= LARGEST_RADIUS_KM);
        require(are_small, format!("a hard body's radius must be at most {LARGEST_RADIUS_KM}km"))?;
        match self.protect.intersection(&self.ignore).next() {
            Some(id) => {
                Err(format!("object {id} is in both screening.protect and screening.ignore"))
            }
            None => Ok(()),
        }
    }
}
