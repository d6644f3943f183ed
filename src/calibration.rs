//! The samples to which `scripts/fit_unseen.py` fits the odds of an unseen locus: simulated reads,
//! with what the search knew after each round and whether its hit was right.

use std::io::{self, Write};

use fastrand::Rng;

use crate::align::options::Options;
use crate::align::results::Results;
use crate::align::{BATCH_READS, Cascade, InsertModel, ROUNDS, Read};
use crate::index::Index;
use crate::simulate::{Profile, Simulated, fragment_size};

const LENGTHS: [usize; 12] = [28, 36, 36, 42, 50, 50, 65, 75, 100, 100, 150, 250];
const MATE_LENGTHS: [usize; 7] = [36, 50, 75, 100, 150, 150, 250];
/// The fragments that share a library, and its mean sizes.
const LIBRARY: usize = 4096;
const MEAN_SIZES: [usize; 4] = [150, 300, 400, 500];
/// Most hits are right, so only one in this many of those is written, with this weight.
const RIGHT_SHARE: u32 = 8;

/// Writes a line for each state of each read: whether its hit is wrong, a weight, and `--explain`.
pub fn write_samples(
    index: &Index,
    seed: u64,
    fragments: usize,
    paired: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let (mut rng, mut genome) = (Rng::with_seed(seed), Vec::new());
    index.reference.push_letters(0..index.reference.bases(), &mut genome);
    let (mut cascade, mut results, width) =
        (Cascade::default(), Results::default(), 1 + usize::from(paired));
    for mean in MEAN_SIZES.into_iter().cycle().take(fragments.div_ceil(LIBRARY)) {
        let model =
            paired.then(|| InsertModel::given(mean as f64, Some(mean as f64 / 5.0), None, None));
        let draw = |_| {
            let profile = Profile::random(&mut rng, if paired { &MATE_LENGTHS } else { &LENGTHS });
            let size = paired.then(|| fragment_size(&mut rng, mean));
            profile.sequence(&mut rng, &genome, size)
        };
        let mut open: Vec<(Simulated, Vec<u8>)> =
            (0..LIBRARY).filter_map(draw).flatten().map(|read| (read, Vec::new())).collect();
        for most_rounds in 1..=ROUNDS.len() {
            let (options, mut is_open) =
                (Options { explain: true, most_rounds, ..Options::default() }, Vec::new());
            for batch in open.chunks_mut(BATCH_READS) {
                let reads: Vec<Read> = batch
                    .iter()
                    .map(|(read, _)| Read::new(b"", &read.bases).with_qualities(&read.qualities))
                    .collect();
                cascade.align(index, &options, model.as_ref(), &reads, &mut results);
                for (number, (read, last)) in batch.iter_mut().enumerate() {
                    let primary = results.of(number).first();
                    let text = results.explanation(number, primary);
                    is_open.push(primary.is_none() || text.starts_with(b"settled=none"));
                    let Some(primary) = primary.filter(|_| text != last) else { continue };
                    *last = text.to_vec();
                    let origin = index.reference.contigs()[primary.contig as usize].start as usize;
                    let span =
                        origin + primary.span.start as usize..origin + primary.span.end as usize;
                    let weight = if read.is_at(&span, primary.reverse) { RIGHT_SHARE } else { 1 };
                    if rng.u32(0..weight) == 0 {
                        writeln!(
                            out,
                            "wrong={},weight={weight},divergence={},{}",
                            u8::from(weight == 1),
                            read.divergence,
                            text.escape_ascii()
                        )?;
                    }
                }
            }
            let mut stays =
                is_open.chunks(width).flat_map(|mates| vec![mates.contains(&true); width]);
            open.retain(|_| stays.next() == Some(true));
        }
    }
    Ok(())
}
