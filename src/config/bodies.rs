//! What each object is and how large, by the configuration and its tables.

use std::collections::BTreeMap;

use crate::astro::{Body, DAY_S, Equinoctial, ObjectType, RadiusOrigin, Size};
use crate::formats::{ObjectFacts, ObjectTable, cdm};
use crate::tuning::sizes as tuning;

pub struct Bodies {
    pub(super) table: ObjectTable,
    pub(super) radii_m: BTreeMap<u32, f64>,
    pub(super) radius_m: Option<f64>,
}

impl Bodies {
    fn facts(&self, norad_id: u32) -> ObjectFacts {
        self.table.0.get(&norad_id).copied().unwrap_or_default()
    }

    pub fn of(&self, norad_id: u32, mean_motion_rev_day: f64) -> Body {
        self.best(norad_id, self.facts(norad_id), mean_motion_rev_day, None)
    }

    /// What the message says of an object goes before the tables, and after the operator's own radius.
    pub fn in_message(&self, message: &cdm::Message) -> [Body; 2] {
        std::array::from_fn(|k| {
            let (object, norad_id) =
                (&message.objects[k], message.objects[k].norad_id.unwrap_or(0));
            let facts = self.facts(norad_id);
            let motion_rev_day = Equinoctial::from_state(&object.state).mean_motion_rad_s() * DAY_S
                / std::f64::consts::TAU;
            let facts =
                ObjectFacts { object_type: facts.object_type.or(object.object_type), ..facts };
            self.best(norad_id, facts, motion_rev_day, message.sizes()[k])
        })
    }

    fn best(
        &self,
        norad_id: u32,
        facts: ObjectFacts,
        mean_motion_rev_day: f64,
        stated: Option<Size>,
    ) -> Body {
        let is_listed = self.table.0.contains_key(&norad_id);
        let station_m =
            tuning::STATION_RADII_M.iter().find(|station| is_listed && station.0 == norad_id);
        let of_type_m = facts.object_type.map(|object_type| match object_type {
            ObjectType::Payload if tuning::SYNCHRONOUS_REV_DAY.contains(&mean_motion_rev_day) => {
                tuning::SYNCHRONOUS_PAYLOAD_RADIUS_M
            }
            ObjectType::Payload => tuning::PAYLOAD_RADIUS_M,
            ObjectType::RocketBody => tuning::ROCKET_BODY_RADIUS_M,
            ObjectType::Debris => tuning::DEBRIS_RADIUS_M,
            ObjectType::Unknown => tuning::UNKNOWN_RADIUS_M,
        });
        let exact = [
            (self.radii_m.get(&norad_id).copied(), RadiusOrigin::Radii),
            (station_m.map(|station| station.1), RadiusOrigin::Station),
            (self.radius_m, RadiusOrigin::Setting),
            (of_type_m, RadiusOrigin::Type),
        ];
        let exact = exact
            .into_iter()
            .filter_map(|(radius_m, origin)| Some(Size::exactly(radius_m?, origin)));
        let size = exact.chain(stated).chain(facts.size).min_by_key(|size| size.radius_origin);
        let size = size.unwrap_or(Size::exactly(tuning::UNLISTED_RADIUS_M, RadiusOrigin::Default));
        Body { object_type: facts.object_type, is_active: facts.is_active, size }
    }

    /// Whether a table says that it is debris, a rocket body or dead. An upper stage may be listed as active.
    pub fn is_passive(&self, norad_id: u32) -> bool {
        let ObjectFacts { object_type, is_active, .. } = self.facts(norad_id);
        is_active.map_or(
            matches!(object_type, Some(ObjectType::Debris | ObjectType::RocketBody)),
            |is_active| !is_active,
        )
    }

    /// What a table says that it is docked to.
    pub fn host(&self, norad_id: u32) -> Option<u32> {
        self.facts(norad_id).host.flatten().filter(|&host| host != norad_id)
    }

    /// All that bears on a screening.
    pub fn values(&self) -> impl serde::Serialize + use<'_> {
        let row = |(id, facts): (&u32, &ObjectFacts)| {
            let size =
                facts.size.map(|size| (size.radius_m, size.radius_sigma_m, size.radius_origin));
            (*id, facts.object_type, facts.is_active, size, facts.host)
        };
        (Vec::from_iter(self.table.0.iter().map(row)), &self.radii_m, self.radius_m)
    }
}
