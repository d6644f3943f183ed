//! The options of `lfmap align` for reads in which C has become T.

use std::fmt;

use super::options::Config;
use super::table::invalid;
use super::values::{Ancient, Bisulfite};
use crate::align::substitution::{Chemistry, DAMAGED_BASES, Damage, Library};
use crate::chemistry::damage::Substitutions;

/// From the 5' end, and from the 3' end. Its text is an argument of `--damage`.
#[derive(Clone, Copy)]
pub struct Rates(pub [[f32; DAMAGED_BASES]; 2]);

impl Rates {
    fn parse(text: &str) -> Result<Self, String> {
        let of_end = |text: &str| {
            let rate =
                |text: &str| text.parse().ok().filter(|rate: &f32| (0.0..=1.0).contains(rate));
            let given: Vec<f32> = text.split(',').map(rate).collect::<Option<_>>()?;
            (given.len() <= DAMAGED_BASES)
                .then(|| std::array::from_fn(|depth| given[depth.min(given.len() - 1)]))
        };
        let (five_prime, three_prime) = text.split_once('/').unwrap_or((text, text));
        of_end(five_prime).zip(of_end(three_prime)).map(|both| Self(both.into())).ok_or_else(|| {
            format!("expected up to {DAMAGED_BASES} rates from 0 to 1 for each end, such as 0.3,0.1,0.02/0.2,0.02")
        })
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let of_end = |rates: [f32; DAMAGED_BASES]| rates.map(|rate| rate.to_string()).join(",");
        out.write_str(&self.0.map(of_end).join("/"))
    }
}

/// Without `--damage`, ancient DNA has the usual rates until its own are estimated.
pub(super) fn of(config: &Config) -> crate::Result<Chemistry> {
    Ok(match (config.bisulfite, config.ancient) {
        (Some(Bisulfite::Directional), _) => Chemistry::Bisulfite(Library::Directional),
        (Some(Bisulfite::Pbat), _) => Chemistry::Bisulfite(Library::Pbat),
        (Some(Bisulfite::NonDirectional), _) => Chemistry::Bisulfite(Library::NonDirectional),
        (None, Some(library)) => {
            let single_stranded = library == Ancient::SingleStranded;
            Chemistry::Ancient(match &config.damage {
                Some(text) => {
                    let Rates([five_prime, three_prime]) =
                        Rates::parse(text).map_err(|cause| invalid("damage", text, cause))?;
                    Damage { five_prime, three_prime, single_stranded }
                }
                None => Substitutions::default().estimate(single_stranded),
            })
        }
        (None, None) => Chemistry::Plain,
    })
}
