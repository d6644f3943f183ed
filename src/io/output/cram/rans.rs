//! The rANS 4x8 coder (CRAM codecs, section 2; Duda 2013; Giesen 2014).
//!
//! Four states, or *lanes*, share one stream of bytes. A reader takes the symbols from first to
//! last, so they are coded from last to first, and the stream is written from its end.

use super::frame::push_int;

const LANES: usize = 4;
const FREQUENCY_BITS: u32 = 12;
/// The specification leaves one of the 2^12 slots unused.
const FREQUENCY_SUM: u32 = (1 << FREQUENCY_BITS) - 1;
/// A state lies between this and 256 times as much.
const LOWEST_STATE: u32 = 1 << 23;
/// A state has 31 bits and a frequency 12, so a reciprocal with their sum divides exactly.
const RECIPROCAL_BITS: u32 = 31 + FREQUENCY_BITS;
const PAIRS: usize = 1 << 16;

/// How many earlier bytes a byte's odds depend on.
#[derive(Clone, Copy, Debug)]
pub enum Order {
    Zero,
    One,
}

/// How one symbol changes a state.
#[derive(Clone, Copy, Default)]
struct Step {
    reciprocal: u64,
    /// A state sheds bytes until it is below this.
    limit: u32,
    /// The slots of the symbols before it, and of all others.
    before: u16,
    others: u16,
}

impl Step {
    fn new(before: u32, frequency: u32) -> Self {
        Self {
            reciprocal: (1_u64 << RECIPROCAL_BITS).div_ceil(frequency.into()),
            limit: (LOWEST_STATE >> FREQUENCY_BITS << 8) * frequency,
            before: before as u16,
            others: ((1 << FREQUENCY_BITS) - frequency) as u16,
        }
    }
}

/// The stream, which so far is `bytes[start..]`.
struct Stream<'a> {
    bytes: &'a mut [u8],
    start: usize,
}

impl Stream<'_> {
    /// Whether a state sheds a byte cannot be predicted, so two are always written, with no branch.
    #[inline(always)]
    fn put(&mut self, state: &mut u32, step: &Step) {
        let shed = u32::from(*state >= step.limit) + u32::from(*state >> 8 >= step.limit);
        self.bytes[self.start - 2..self.start].copy_from_slice(&(*state as u16).to_be_bytes());
        self.start -= shed as usize;
        let kept = *state >> (8 * shed);
        let quotient = ((u64::from(kept) * step.reciprocal) >> RECIPROCAL_BITS) as u32;
        *state = kept + u32::from(step.before) + quotient * u32::from(step.others);
    }
}

#[inline(always)]
fn pair(context: u8, symbol: u8) -> usize {
    usize::from(context) << 8 | usize::from(symbol)
}

fn table<T: Clone + Default>() -> Box<[T; PAIRS]> {
    vec![T::default(); PAIRS].try_into().ok().expect("it has that length")
}

/// Lists symbols in rising order, each followed by what `push_entry` writes for it. The second of
/// some consecutive symbols says how many more there are, and those are not named.
fn push_list(symbols: &[u8], out: &mut Vec<u8>, mut push_entry: impl FnMut(u8, &mut Vec<u8>)) {
    for run in symbols.chunk_by(|&one, &next| next - one == 1) {
        for (number, &symbol) in run.iter().enumerate() {
            match number {
                0 => out.push(symbol),
                1 => out.extend([symbol, (run.len() - 2) as u8]),
                _ => {}
            }
            push_entry(symbol, out);
        }
    }
    out.push(0);
}

pub struct Rans {
    /// By [`pair`], and zero between blocks. Each lane counts apart, so that in a run of one byte
    /// no increment waits for the last.
    counts: Box<[[u32; LANES]; PAIRS]>,
    steps: Box<[Step; PAIRS]>,
    stream: Vec<u8>,
}

impl Rans {
    pub fn new() -> Self {
        Self { counts: table(), steps: table(), stream: Vec::new() }
    }

    /// Replaces `out` by `data` compressed, which must have a byte for each lane.
    pub fn compress(&mut self, order: Order, data: &[u8], out: &mut Vec<u8>) {
        const HEADER: usize = 9;
        out.clear();
        out.resize(HEADER, order as u8);
        match order {
            Order::Zero => self.model_bytes(data, out),
            Order::One => self.model_pairs(data, out),
        }
        // No symbol takes more than 12 bits.
        let room = 2 * data.len() + 2;
        self.stream.resize(room.max(self.stream.len()), 0);
        let stream = Stream { bytes: &mut self.stream[..room], start: room };
        let (states, start) = match order {
            Order::Zero => code_bytes(data, &self.steps, stream),
            Order::One => code_pairs(data, &self.steps, stream),
        };
        out.extend(states.iter().flat_map(|state| state.to_le_bytes()));
        out.extend_from_slice(&self.stream[start..room]);
        let sizes = [out.len() - HEADER, data.len()].map(|size| (size as u32).to_le_bytes());
        out[1..HEADER].copy_from_slice(sizes.as_flattened());
    }

    fn model_bytes(&mut self, data: &[u8], out: &mut Vec<u8>) {
        for (at, &symbol) in data.iter().enumerate() {
            self.counts[pair(0, symbol)][at % LANES] += 1;
        }
        self.push_frequencies(0, &Vec::from_iter(0..=u8::MAX), out);
    }

    fn model_pairs(&mut self, data: &[u8], out: &mut Vec<u8>) {
        let (counts, mut is_context) = (&mut *self.counts, [false; 256]);
        let mut contexts = [0; LANES];
        let mut count = |lane: usize, symbol: u8| {
            counts[pair(contexts[lane], symbol)][lane] += 1;
            is_context[usize::from(contexts[lane])] = true;
            contexts[lane] = symbol;
        };
        let ([first, second, third, fourth], rest) = quarters(data);
        for at in 0..first.len() {
            count(0, first[at]);
            count(1, second[at]);
            count(2, third[at]);
            count(3, fourth[at]);
        }
        rest.iter().for_each(|&symbol| count(3, symbol));
        let followed = Vec::from_iter((0..=u8::MAX).filter(|&byte| is_context[usize::from(byte)]));
        let is_seen = |byte: &u8| is_context[usize::from(*byte)] || contexts.contains(byte);
        let alphabet = Vec::from_iter((0..=u8::MAX).filter(is_seen));
        push_list(&followed, out, |context, out| self.push_frequencies(context, &alphabet, out));
    }

    /// Turns the counts of one context into its steps, and writes its table.
    fn push_frequencies(&mut self, context: u8, alphabet: &[u8], out: &mut Vec<u8>) {
        let (mut symbols, mut shares, mut total) = (Vec::new(), [0; 256], 0);
        for &symbol in alphabet {
            let [first, second, third, fourth] =
                std::mem::take(&mut self.counts[pair(context, symbol)]);
            let count = u64::from(first + second + third + fourth);
            if count > 0 {
                symbols.push(symbol);
                shares[usize::from(symbol)] = count;
                total += count;
            }
        }
        // Each symbol gets one slot and its share of the rest. The commonest gets what is left over.
        let spare = u64::from(FREQUENCY_SUM) - symbols.len() as u64;
        let commonest = symbols.iter().copied().max_by_key(|&symbol| shares[usize::from(symbol)]);
        let mut left_over = spare;
        for &symbol in &symbols {
            let share = &mut shares[usize::from(symbol)];
            *share = *share * spare / total;
            left_over -= *share;
        }
        shares[usize::from(commonest.unwrap_or(0))] += left_over;
        let mut before = 0;
        push_list(&symbols, out, |symbol, out| {
            let frequency = 1 + shares[usize::from(symbol)] as u32;
            push_int(frequency as i32, out);
            self.steps[pair(context, symbol)] = Step::new(before, frequency);
            before += frequency;
        });
    }
}

/// In order 1 each lane has a quarter of the data, and the last has the rest too.
#[inline(always)]
fn quarters(data: &[u8]) -> ([&[u8]; LANES], &[u8]) {
    let len = data.len() / LANES;
    let quarter = |number: usize| &data[number * len..][..len];
    ([quarter(0), quarter(1), quarter(2), quarter(3)], &data[LANES * len..])
}

/// In order 0 the lanes take the bytes by turns. Returns their states, and the stream's start.
fn code_bytes(data: &[u8], steps: &[Step; PAIRS], mut stream: Stream) -> ([u32; LANES], usize) {
    let (mut states, (rounds, rest)) = ([LOWEST_STATE; LANES], data.as_chunks::<LANES>());
    for (state, &symbol) in states.iter_mut().zip(rest).rev() {
        stream.put(state, &steps[pair(0, symbol)]);
    }
    let [mut first, mut second, mut third, mut fourth] = states;
    for round in rounds.iter().rev() {
        stream.put(&mut fourth, &steps[pair(0, round[3])]);
        stream.put(&mut third, &steps[pair(0, round[2])]);
        stream.put(&mut second, &steps[pair(0, round[1])]);
        stream.put(&mut first, &steps[pair(0, round[0])]);
    }
    ([first, second, third, fourth], stream.start)
}

fn code_pairs(data: &[u8], steps: &[Step; PAIRS], mut stream: Stream) -> ([u32; LANES], usize) {
    let [mut first, mut second, mut third, mut fourth] = [LOWEST_STATE; LANES];
    let (parts, rest) = quarters(data);
    let step = |bytes: &[u8], at: usize| &steps[pair(bytes[at - 1], bytes[at])];
    for at in (data.len() - rest.len()..data.len()).rev() {
        stream.put(&mut fourth, step(data, at));
    }
    for at in (1..parts[0].len()).rev() {
        stream.put(&mut fourth, step(parts[3], at));
        stream.put(&mut third, step(parts[2], at));
        stream.put(&mut second, step(parts[1], at));
        stream.put(&mut first, step(parts[0], at));
    }
    let mut states = [first, second, third, fourth];
    for (state, part) in states.iter_mut().zip(parts).rev() {
        stream.put(state, &steps[pair(0, part[0])]);
    }
    (states, stream.start)
}
