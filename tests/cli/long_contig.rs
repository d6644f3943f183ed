//! A whole run on a contig too long for BAI.
//!
//! Indexing 2^29 bases would take minutes. So the contig is a run of As before a short sequence,
//! whose run-length index can be written down, in format 2 of `docs/index-format.md`.

use crate::support::*;

const AS: usize = (1 << 29) - 1500;
/// No other run of one base is this long.
const KEPT: usize = 64;
const LONGEST_RUN: usize = 1 << 25;

fn push_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn codes(letters: &str) -> Vec<u8> {
    letters.chars().map(|letter| "ACGT".find(letter).unwrap() as u8).collect()
}

/// The runs and the samples, with the text row as row 1.
fn bwt(tail: &str) -> [Vec<u8>; 2] {
    let short = "A".repeat(KEPT) + tail;
    let (short, cut) = (codes(&(short.clone() + &revcomp(&short))), AS - KEPT);
    let (len, mut order) = (short.len() + 2 * cut, (0..short.len()).collect::<Vec<_>>());
    order.sort_by_key(|&at| &short[at..]);
    // Each is a symbol, and the text positions of its first and last row.
    let mut runs = vec![(3, len, len), (0, 0, 0)];
    runs.extend((1..cut).step_by(LONGEST_RUN).map(|at| (0, at, cut.min(at + LONGEST_RUN) - 1)));
    runs.extend(order.into_iter().map(|at| match at + KEPT < short.len() {
        true => (short[at.saturating_sub(1)], at + cut, at + cut),
        false => (3, at + 2 * cut, at + 2 * cut),
    }));
    let of_ts = (KEPT + 1..AS).step_by(LONGEST_RUN);
    runs.extend(of_ts.map(|ts| (3, len - ts, len + 1 - AS.min(ts + LONGEST_RUN))));
    runs.push((short[short.len() - KEPT - 1], len - AS, len - AS));
    let (mut lengths, mut samples) = (Vec::new(), Vec::new());
    for (code, first, last) in runs {
        push_varint(first.abs_diff(last) << 2 | usize::from(code), &mut lengths);
        let ends = [first, last].into_iter().take(1 + usize::from(first != last));
        samples.extend(ends.flat_map(|at| (at as u32).to_le_bytes()));
    }
    [lengths, samples]
}

fn index(tail: &str) -> Vec<u8> {
    let words =
        |numbers: &[usize]| numbers.iter().flat_map(|&n| (n as u64).to_le_bytes()).collect();
    let contigs = [words(&[1, 0, AS + tail.len(), 0, 0, 4]), b"long".to_vec()].concat();
    let mut copies = Vec::new();
    for number in [KEPT, AS - KEPT, KEPT, tail.len(), 0, 1] {
        push_varint(number, &mut copies);
    }
    let byte = |four: &[u8]| four.iter().rfold(0, |byte, code| byte << 2 | code);
    let literals = codes(&("A".repeat(KEPT) + tail)).chunks(4).map(byte).collect();
    let (mut header, mut file) = (b"\x89LFX\r\n\x1a\n\x02\0\0\0\0\0\0\0".to_vec(), vec![0; 192]);
    for section in [contigs, copies, literals].into_iter().chain(bwt(tail)) {
        file.resize(file.len().next_multiple_of(64), 0);
        header.extend(words(&[file.len(), section.len(), crc32fast::hash(&section) as usize]));
        file.extend(section);
    }
    header.extend(words(&[0, 0, 1, 0, 0, 0, 0]));
    let checksum = crc32fast::hash(&header);
    header[12..16].copy_from_slice(&checksum.to_le_bytes());
    file[..192].copy_from_slice(&header);
    file
}

#[test]
fn sorted_records_on_a_long_contig_are_found_through_a_csi() {
    let lab = Lab::new();
    let tail = format!("C{}", lab.two);
    lab.write("long.lfx", index(&tail));
    let starts: Vec<usize> = (0..290).map(|number| number * 370 % 2900 + 1).collect();
    lab.write("r.fq", fastq(starts.iter().map(|&at| (format!("r{at}"), &tail[at..at + 80]))));
    lab.run("align --mark-duplicates -o o.bam long r.fq").text();
    assert!(lab.path("o.bam.csi").exists() && !lab.path("o.bam.bai").exists());
    let mut reader = noodles_bam::io::indexed_reader::Builder::default()
        .build_from_path(lab.path("o.bam"))
        .unwrap();
    let header = reader.read_header().unwrap();
    for at in [0, 1, 700, 1499, 1500, 1501, 2950, 3000] {
        let region = format!("long:{0}-{0}", AS + at + 1).parse().unwrap();
        let found = reader.query(&header, &region).unwrap().records().flatten().count();
        assert_eq!(
            found,
            starts.iter().filter(|&&start| (start..start + 80).contains(&at)).count()
        );
    }
}
