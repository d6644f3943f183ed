//! Canonical Huffman codes of limited length (RFC 1951, section 3.2.2).

/// A symbol's bits, the first of them lowest, and how many they are.
#[derive(Clone, Copy, Default)]
pub struct Code {
    pub bits: u16,
    pub len: u16,
}

/// The depth of each leaf in Huffman's tree, for weights in rising order.
fn depths(weights: &[u32]) -> Vec<u16> {
    // Leaves and inner nodes are each made in rising order, so two queues need no heap.
    let leaves = weights.len();
    let (mut weights, mut parents) = (weights.to_vec(), vec![0; 2 * leaves - 1]);
    let (mut leaf, mut inner) = (0, leaves);
    for node in leaves..parents.len() {
        let mut sum = 0;
        for _ in 0..2 {
            let takes_leaf = leaf < leaves && (inner == node || weights[leaf] <= weights[inner]);
            let child = if takes_leaf { &mut leaf } else { &mut inner };
            (sum, parents[*child]) = (sum + weights[*child], node);
            *child += 1;
        }
        weights.push(sum);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// A complete code for the symbols that occur, none of them longer than `limit`.
pub fn codes<const SYMBOLS: usize>(counts: &[u32; SYMBOLS], limit: u16) -> [Code; SYMBOLS] {
    // A complete code needs two symbols.
    let is_lonely = counts.iter().filter(|&&count| count > 0).count() < 2;
    let used =
        (0u32..).zip(counts).filter(|&(symbol, &count)| count > 0 || is_lonely && symbol < 2);
    let mut ranked: Vec<u32> = used.map(|(symbol, count)| count << 9 | symbol).collect();
    ranked.sort_unstable();

    // Raising the rarest symbols' weights flattens the tree, at a cost of a few bits a block.
    let mut floor = 1;
    let depths = loop {
        let depths =
            depths(&ranked.iter().map(|entry| (entry >> 9).max(floor)).collect::<Vec<_>>());
        if depths[0] <= limit {
            break depths;
        }
        floor *= 3;
    };
    let (mut codes, mut next) = ([Code::default(); SYMBOLS], [0u16; 17]);
    for (entry, len) in ranked.iter().zip(depths) {
        codes[*entry as usize % 512].len = len;
        next[usize::from(len) + 1] += 1;
    }
    for len in 1..=usize::from(limit) {
        next[len] = (next[len - 1] + next[len]) << 1;
    }
    for code in codes.iter_mut().filter(|code| code.len > 0) {
        let next = &mut next[usize::from(code.len)];
        code.bits = next.reverse_bits() >> (16 - code.len);
        *next += 1;
    }
    codes
}
