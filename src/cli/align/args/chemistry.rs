//! The options of `lfmap align` for reads in which C has become T.

use std::fmt;

use clap::ValueEnum;

use crate::align::substitution::{Chemistry, DAMAGED_BASES, Damage, Library};
use crate::chemistry::damage::Substitutions;
use crate::index::Letters;

#[derive(clap::Args)]
#[command(next_help_heading = "Bisulfite and ancient DNA")]
pub struct ChemistryArguments {
    /// Align bisulfite or EM-seq reads, and call their methylation [default: directional]
    #[arg(long, value_name = "LIBRARY", num_args = 0..=1, require_equals = true, default_missing_value = "directional", conflicts_with = "mismatches")]
    bisulfite: Option<BisulfiteLibrary>,

    /// Align ancient DNA, in which damage near the ends is cheap [default: double-stranded]
    #[arg(long, value_name = "LIBRARY", num_args = 0..=1, require_equals = true, default_missing_value = "double-stranded", conflicts_with_all = ["mismatches", "bisulfite"])]
    ancient: Option<AncientLibrary>,

    /// The rates of damage from the 5' end inward, and from the 3' end; the last holds for all deeper bases [default: estimated from the first reads, and printed]
    #[arg(long, value_name = "RATE,...[/RATE,...]", requires = "ancient", conflicts_with_all = ["mismatches", "bisulfite"], value_parser = Rates::parse)]
    pub damage: Option<Rates>,
}

#[derive(Clone, Copy, ValueEnum)]
enum BisulfiteLibrary {
    /// Read 1 shows C to T, and read 2 G to A
    Directional,
    /// Read 1 shows G to A, and read 2 C to T
    Pbat,
    /// Each pair is the one or the other
    NonDirectional,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum AncientLibrary {
    /// C to T at the 5' end, and G to A at the 3' end
    DoubleStranded,
    /// C to T at both ends
    SingleStranded,
}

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

impl ChemistryArguments {
    /// Without `--damage`, ancient DNA has the usual rates until its own are estimated.
    pub fn chemistry(&self) -> Chemistry {
        match (self.bisulfite, self.ancient) {
            (Some(BisulfiteLibrary::Directional), _) => Chemistry::Bisulfite(Library::Directional),
            (Some(BisulfiteLibrary::Pbat), _) => Chemistry::Bisulfite(Library::Pbat),
            (Some(BisulfiteLibrary::NonDirectional), _) => {
                Chemistry::Bisulfite(Library::NonDirectional)
            }
            (None, Some(library)) => {
                let single_stranded = library == AncientLibrary::SingleStranded;
                Chemistry::Ancient(match self.damage {
                    Some(Rates([five_prime, three_prime])) => {
                        Damage { five_prime, three_prime, single_stranded }
                    }
                    None => Substitutions::default().estimate(single_stranded),
                })
            }
            (None, None) => Chemistry::Plain,
        }
    }

    pub fn is_bisulfite(&self) -> bool {
        self.bisulfite.is_some()
    }

    /// Those of the index that the reads need.
    pub fn letters(&self) -> Letters {
        if self.is_bisulfite() { Letters::Three } else { Letters::Four }
    }
}
