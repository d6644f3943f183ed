//! bwa mem's options that have no counterpart here. Those that only tune its search get a note, and
//! those that would change what is written are refused.

use lfmap::{Error, Result};

use crate::messages;

#[derive(clap::Args)]
pub struct Heuristics {
    #[arg(short = 'd', hide = true)]
    z_drop: Option<String>,
    #[arg(short = 'r', hide = true)]
    reseed_factor: Option<String>,
    #[arg(short = 'y', hide = true)]
    third_round: Option<String>,
    #[arg(short = 's', hide = true)]
    split_width: Option<String>,
    #[arg(short = 'D', hide = true)]
    chain_drop: Option<String>,
    #[arg(short = 'W', hide = true)]
    chain_weight: Option<String>,
    #[arg(short = 'G', hide = true)]
    chain_gap: Option<String>,
    #[arg(short = 'N', hide = true)]
    chain_extensions: Option<String>,
    #[arg(short = 'X', hide = true)]
    mask_level: Option<String>,
    #[arg(short = 'Q', hide = true)]
    mapq_length: Option<String>,
    #[arg(short = 'u', hide = true)]
    xb_tag: bool,
    #[arg(short = 'V', hide = true)]
    xr_tag: bool,
    #[arg(short = '1', hide = true)]
    single_io_thread: bool,
}

impl Heuristics {
    pub fn check(&self) -> Result<()> {
        let refused = [
            ('u', self.xb_tag, "lfmap writes no XB tag"),
            ('V', self.xr_tag, "the index does not keep FASTA comments"),
        ];
        if let Some((letter, _, reason)) = refused.into_iter().find(|option| option.1) {
            return Err(Error::usage(format_args!(
                "bwa mem's -{letter} is not supported: {reason}"
            )));
        }
        // To bwa mem it is a share of a read.
        if let Some(most) =
            self.mask_level.as_ref().filter(|own| own.parse().is_ok_and(|own: f64| own > 1.0))
        {
            messages::warn(&format!(
                "-X {most} looks like bowtie2's bound on the fragment, but here -X has no effect and -I is the mean insert size; write --min-fragment and --max-fragment"
            ));
        }
        let (seeding, chains) = (
            "it tunes bwa's reseeding, and lfmap reseeds until a read is sure",
            "it tunes bwa's chains, and lfmap builds none",
        );
        let noted = [
            ('d', self.z_drop.is_some(), "lfmap's extension has no Z-drop"),
            ('r', self.reseed_factor.is_some(), seeding),
            ('y', self.third_round.is_some(), seeding),
            ('s', self.split_width.is_some(), seeding),
            ('D', self.chain_drop.is_some(), chains),
            ('W', self.chain_weight.is_some(), chains),
            ('G', self.chain_gap.is_some(), chains),
            ('N', self.chain_extensions.is_some(), chains),
            (
                'X',
                self.mask_level.is_some(),
                "hits always compete when they share half their bases",
            ),
            ('Q', self.mapq_length.is_some(), "it tunes bwa's formula for MAPQ"),
            ('1', self.single_io_thread, "each input always has a thread of its own"),
        ];
        for (letter, _, reason) in noted.into_iter().filter(|option| option.1) {
            messages::note(&format!("bwa mem's -{letter} has no meaning here: {reason}"));
        }
        Ok(())
    }
}
