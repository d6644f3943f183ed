//! A look at the first reads, before they are aligned.

use crossbeam_channel::never;

use super::cuts::Cuts;
use super::feed::Feed;
use crate::align::Read;
use crate::align::options::Options;
use crate::error::Result;
use crate::index::Index;
use crate::setup::inserts::{Estimate, Head};

/// Shows runs of single reads or of pairs to `look` for as long as it asks for more, and puts them back.
/// It sees them without their barcodes, and trimmed once the feed's adapters are known.
pub fn look_ahead(feed: &mut Feed, mut look: impl FnMut(&[Read], bool) -> bool) -> Result<()> {
    let (mut chunks, mut wants_more, mut cuts) = (Vec::new(), true, Cuts::default());
    while wants_more && let Some(chunk) = feed.next(&never())? {
        let mut tags = Vec::new();
        let listed = feed.barcodes.list(&chunk, &mut tags)?;
        wants_more = listed.runs.iter().all(|(run, paired)| {
            let reads = &listed.reads[run.clone()];
            let Some(trimming) = &feed.trimming else { return look(reads, *paired) };
            cuts.make(trimming, reads, *paired);
            look(&cuts.kept(reads), *paired)
        });
        chunks.push(chunk);
    }
    chunks.into_iter().rev().for_each(|chunk| feed.put_back.push_front(chunk));
    Ok(())
}

/// Looks at the first reads, on the current thread pool, and puts them back.
pub fn estimate_inserts(feed: &mut Feed, index: &Index, options: &Options) -> Result<Estimate> {
    let mut head = Head::default();
    look_ahead(feed, |reads, paired| {
        head.extend(reads, paired);
        !head.is_full()
    })?;
    Ok(head.estimate(index, options))
}
