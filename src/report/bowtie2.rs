//! The counts of a run, as bowtie2 prints them. MultiQC and pipelines parse these lines.

use std::fmt::Write;

use crate::align::ranked::rules::Pairing;
use crate::align::results::{Results, Standing};

/// Each counts those that aligned not at all, once, and more often.
#[derive(Default)]
pub struct Counts {
    singles: [u64; 3],
    concordant: [u64; 3],
    discordant: u64,
    /// Of the pairs that are neither.
    mates: [u64; 3],
}

impl Counts {
    pub fn count(&mut self, results: &Results, paired: bool) {
        for (number, outcome) in results.outcomes.iter().enumerate() {
            let is_first = u64::from(number % 2 == 0);
            let times = match results.is_aligned(number) {
                true => 1 + usize::from(outcome.runner_up.is_some()),
                false => 0,
            };
            if !paired {
                self.singles[times] += 1;
            } else if outcome.insert.is_some() {
                self.concordant[times] += is_first;
            } else {
                self.concordant[0] += is_first;
                match outcome.standing {
                    Standing::Discordant => self.discordant += is_first,
                    _ => self.mates[times] += 1,
                }
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.discordant += other.discordant;
        for times in 0..3 {
            self.singles[times] += other.singles[times];
            self.concordant[times] += other.concordant[times];
            self.mates[times] += other.mates[times];
        }
    }

    pub fn summary(&self, pairing: &Pairing) -> String {
        let [singles, pairs, mates] =
            [self.singles, self.concordant, self.mates].map(|counts| counts.iter().sum::<u64>());
        let percent =
            |part: u64, whole: u64| format!("{:.2}%", 100.0 * part as f64 / whole.max(1) as f64);
        let share = |part: u64, whole: u64| format!("{part} ({})", percent(part, whole));
        let (all, mut text) = (singles + pairs, String::new());
        let mut line =
            |depth: usize, line: &str| _ = writeln!(text, "{}{line}", "  ".repeat(depth));
        let by_times = |counts: [u64; 3], how: &str| {
            let times = counts.into_iter().zip(["0 times", "exactly 1 time", ">1 times"]);
            let line = |(count, times)| {
                format!("{} aligned {how}{times}", share(count, counts.iter().sum()))
            };
            times.map(line).collect::<Vec<_>>()
        };
        line(0, &if all == 0 { "0 reads".into() } else { format!("{all} reads; of these:") });
        if pairs > 0 {
            line(1, &format!("{} were paired; of these:", share(pairs, all)));
            by_times(self.concordant, "concordantly ").iter().for_each(|own| line(2, own));
            if pairing.discordant {
                let rest = self.concordant[0];
                line(2, "----");
                line(2, &format!("{rest} pairs aligned concordantly 0 times; of these:"));
                line(3, &format!("{} aligned discordantly 1 time", share(self.discordant, rest)));
            }
            if pairing.mixed {
                line(2, "----");
                line(
                    2,
                    &format!(
                        "{} pairs aligned 0 times concordantly or discordantly; of these:",
                        mates / 2
                    ),
                );
                line(3, &format!("{mates} mates make up the pairs; of these:"));
                by_times(self.mates, "").iter().for_each(|own| line(4, own));
            }
        }
        if singles > 0 {
            line(1, &format!("{} were unpaired; of these:", share(singles, all)));
            by_times(self.singles, "").iter().for_each(|own| line(2, own));
        }
        let reads = singles + 2 * pairs;
        line(
            0,
            &format!(
                "{} overall alignment rate",
                percent(reads - self.singles[0] - self.mates[0], reads)
            ),
        );
        text
    }
}
