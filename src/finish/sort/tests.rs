use super::*;

/// Sorts on three threads, with a consumer that takes only whole tens. Also returns the spills.
fn sorted(items: &[(u64, Vec<u8>)], budget: usize) -> (Vec<(u64, Vec<u8>)>, usize) {
    let folder = tempfile::tempdir().unwrap();
    let sorter = Sorter::new(budget, 3, folder.path()).unwrap();
    let mut seen = Vec::new();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    let spills = pool.install(|| {
        items.par_chunks(37).for_each(|chunk| {
            sorter.extend(chunk.iter().map(|(key, payload)| Item { key: *key, payload })).unwrap();
        });
        let spills = sorter.spills();
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
        let consume = |items: &[Item<u64>], is_last: bool| {
            let used = if is_last { items.len() } else { items.len() / 10 * 10 };
            seen.extend(items[..used].iter().map(|item| (item.key, item.payload.to_vec())));
            Ok(used)
        };
        sorter.merge(&pool, 100_000, consume).unwrap();
        spills
    });
    (seen, spills)
}

#[test]
fn any_budget_gives_the_order_of_a_plain_sort() {
    let mut rng = fastrand::Rng::with_seed(1);
    let payload = |key: u64| {
        // Some are empty, and some larger than a buffer or a block.
        let len = if key % 5000 == 7 { 200_000 } else { key * 7 % 300 };
        (0..len).map(|at| (key + at) as u8).collect()
    };
    let expected: Vec<(u64, Vec<u8>)> = (0..30_000).map(|key| (key, payload(key))).collect();
    let mut shuffled = expected.clone();
    rng.shuffle(&mut shuffled);
    for (budget, spills) in [(0, 17..9999), (300_000, 17..99), (3 << 20, 1..16), (64 << 20, 0..1)] {
        for input in [&shuffled, &expected] {
            let (seen, spilled) = sorted(input, budget);
            assert!(seen == expected && spills.contains(&spilled), "{budget}: {spilled} spills");
        }
    }
    assert_eq!(sorted(&[], 0), (Vec::new(), 0));
}
