//! A look at the first reads, before they are aligned.

use crossbeam_channel::never;

use super::feed::Feed;
use crate::align::Read;
use crate::error::Result;

/// Shows runs of single reads or of pairs to `look` for as long as it asks for more, and puts them back.
pub fn look_ahead(feed: &mut Feed, mut look: impl FnMut(&[Read], bool) -> bool) -> Result<()> {
    let (mut chunks, mut wants_more) = (Vec::new(), true);
    while wants_more && let Some(chunk) = feed.next(&never())? {
        let listed = chunk.list()?;
        wants_more =
            listed.runs.iter().all(|(run, paired)| look(&listed.reads[run.clone()], *paired));
        chunks.push(chunk);
    }
    chunks.into_iter().rev().for_each(|chunk| feed.put_back.push_front(chunk));
    Ok(())
}
