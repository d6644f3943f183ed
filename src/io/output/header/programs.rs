//! The chains of `@PG` lines, in which each names the program before it in `PP`.
//!
//! noodles' own `Programs::add` panics on a `PP` that leads nowhere, and real files have those.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;

use noodles_sam::header::Programs;
use noodles_sam::header::record::value::Map;
use noodles_sam::header::record::value::map::Program;
use noodles_sam::header::record::value::map::program::tag;

use super::line::value;

const PROGRAM: &str = env!("CARGO_PKG_NAME");

/// Hands out IDs that are free: `name`, `name.1`, `name.2` and so on.
#[derive(Default)]
pub struct Ids {
    /// The last ID given for each name, and its number.
    last: HashMap<Vec<u8>, (Vec<u8>, u64)>,
    /// The places of the programs whose `PP` names one that has not come yet, by that name.
    waiting: HashMap<Vec<u8>, Vec<usize>>,
}

impl Ids {
    /// Adds a program. A `PP` follows its program to another ID, whichever of them comes first.
    pub fn add(&mut self, programs: &mut Programs, name: &[u8], mut program: Map<Program>) {
        if let Some(previous) = program.other_fields_mut().get_mut(&tag::PREVIOUS_PROGRAM_ID) {
            match self.last.get(previous.as_slice()) {
                Some((id, _)) => *previous = id.clone().into(),
                None => {
                    self.waiting.entry(previous.to_vec()).or_default().push(programs.as_ref().len())
                }
            }
        }
        self.insert(programs, name, program);
        for place in self.waiting.remove(name).unwrap_or_default() {
            let fields = programs.as_mut()[place].other_fields_mut();
            fields.insert(tag::PREVIOUS_PROGRAM_ID, self.last[name].0.clone().into());
        }
    }

    fn insert(&mut self, programs: &mut Programs, name: &[u8], program: Map<Program>) {
        let (id, number) = self.last.entry(name.into()).or_insert((name.into(), 0));
        while programs.as_ref().contains_key(id.as_slice()) {
            *number += 1;
            *id = [name, format!(".{number}").as_bytes()].concat();
        }
        programs.as_mut().insert(id.clone().into(), program);
    }
}

/// Takes out each `PP` that names no program or closes a loop. Returns the IDs of their lines.
pub fn mend_chains(programs: &mut Programs) -> Vec<String> {
    let (programs, mut mended) = (programs.as_mut(), Vec::new());
    let mut reached_from = vec![None; programs.len()];
    for start in 0..programs.len() {
        let mut at = start;
        while reached_from[at].is_none() {
            reached_from[at] = Some(start);
            let Some(previous) = value(&programs[at], b"PP") else { break };
            match programs.get_index_of(previous) {
                Some(next) if reached_from[next] != Some(start) => at = next,
                _ => {
                    programs[at].other_fields_mut().shift_remove(&tag::PREVIOUS_PROGRAM_ID);
                    mended.extend(programs.get_index(at).map(|(id, _)| id.to_string()));
                }
            }
        }
    }
    mended
}

/// Adds this run to the end of every chain, as samtools does.
pub fn add_this_run(programs: &mut Programs, command: &[OsString]) {
    let followed: HashSet<&[u8]> =
        programs.as_ref().values().filter_map(|program| value(program, b"PP")).collect();
    let ends = programs.as_ref().keys().filter(|id| !followed.contains(id.as_slice()));
    let mut ends: Vec<_> = ends.cloned().map(Some).collect();
    ends.resize(ends.len().max(1), None);
    let mut line = Vec::new();
    for &byte in command.join(" ".as_ref()).as_encoded_bytes() {
        match byte {
            b' '..=b'~' => line.push(byte),
            _ => line.extend(byte.escape_ascii()),
        }
    }
    let mut ids = Ids::default();
    for previous in ends {
        let mut program = Map::<Program>::default();
        let fields = program.other_fields_mut();
        fields.insert(tag::NAME, PROGRAM.into());
        fields.extend(previous.map(|id| (tag::PREVIOUS_PROGRAM_ID, id)));
        fields.insert(tag::VERSION, env!("CARGO_PKG_VERSION").into());
        fields.extend((!line.is_empty()).then(|| (tag::COMMAND_LINE, line.clone().into())));
        ids.insert(programs, PROGRAM.as_bytes(), program);
    }
}
