//! bowtie2's scale of MAPQ. Its manual gives no formula, so the tables are held to what it prints
//! for a read on two copies, with every count of mismatches in each: see `scripts/bowtie2_mapq.py`.
//!
//! Both measures are shares of the range from the least valid score to the perfect one: the *fit*
//! is how far into it the alignment lies, and the *lead* how far it lies above the next best.

/// The least fit for each MAPQ, the highest first.
type Steps = &'static [(f32, u8)];

struct Scale {
    alone: Steps,
    tied: Steps,
    /// By the whole tenths of the lead.
    leading: [Steps; 10],
}

const END_TO_END: Scale = Scale {
    alone: &[(0.8, 42), (0.7, 40), (0.6, 24), (0.5, 23), (0.4, 8), (0.3, 3)],
    tied: &[(0.67, 1)],
    leading: [
        &[(0.67, 6), (0.0, 2)],
        &[(1.0, 30), (0.88, 12), (0.67, 7)],
        &[(1.0, 31), (0.88, 17), (0.67, 11)],
        &[(1.0, 32), (0.88, 18), (0.67, 15), (0.0, 3)],
        &[(1.0, 34), (0.84, 21), (0.68, 14), (0.0, 4)],
        &[(1.0, 35), (0.84, 25), (0.68, 16), (0.0, 5)],
        &[(1.0, 36), (0.0, 22)],
        &[(1.0, 37), (0.0, 26)],
        &[(1.0, 38), (0.0, 27)],
        &[(1.0, 39), (0.0, 33)],
    ],
};

const LOCAL: Scale = Scale {
    alone: &[(0.8, 44), (0.7, 42), (0.6, 41), (0.5, 36), (0.4, 28), (0.3, 24), (0.0, 22)],
    tied: &[(0.5, 1)],
    leading: [
        &[(0.5, 11), (0.0, 2)],
        &[(1.0, 31), (0.5, 14), (0.0, 9)],
        &[(1.0, 32), (0.5, 17), (0.0, 12)],
        &[(1.0, 33), (0.5, 18), (0.0, 16)],
        &[(1.0, 34), (0.5, 21), (0.0, 19)],
        &[(1.0, 35), (0.0, 25)],
        &[(0.0, 37)],
        &[(0.0, 38)],
        &[(0.0, 39)],
        &[(0.0, 40)],
    ],
};

/// Those of a read, or summed over a pair.
pub struct Scores {
    pub own: i32,
    pub runner_up: Option<i32>,
    pub least: i32,
    pub perfect: i32,
}

#[inline(always)]
pub fn of(Scores { own, runner_up, least, perfect }: Scores, is_local: bool) -> u8 {
    let scale = if is_local { &LOCAL } else { &END_TO_END };
    // In single precision, since a score right on a step lies under some and over others.
    let reaches =
        |part: i32, share: f32| f64::from(part) >= f64::from(perfect - least) * f64::from(share);
    let steps = match runner_up.map(|next| own - next) {
        None => scale.alone,
        Some(..=0) => scale.tied,
        Some(lead) => {
            scale.leading
                [(1..10u8).filter(|&tenths| reaches(lead, f32::from(tenths) / 10.0)).count()]
        }
    };
    steps.iter().find(|step| reaches(own - least, step.0)).map_or(0, |step| step.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_what_bowtie2_prints_at_every_fit_and_lead() {
        for line in include_str!("../../../../tests/fixtures/bowtie2/mapq.txt").lines() {
            let (mode, numbers) = line.split_once(' ').unwrap();
            let numbers: Vec<i32> = numbers.split(' ').map(|own| own.parse().unwrap()).collect();
            let (is_local, own) = (mode == "local", 100 - numbers[0]);
            let rivals = [None].into_iter().chain((0..=own).rev().map(Some));
            let mapq = |runner_up| of(Scores { own, runner_up, least: 0, perfect: 100 }, is_local);
            assert_eq!(rivals.map(mapq).map(i32::from).collect::<Vec<_>>(), numbers[1..], "{line}");
        }
    }
}
