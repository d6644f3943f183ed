//! Chooses each block's method of compression, from that block alone, so that a file's bytes do not
//! depend on which thread had which container.

use libdeflater::CompressionLvl;

use super::frame::{Block, EXTERNAL, GZIP, RANS, RAW};
use super::rans::{Order, Rans};

/// rANS spends about this much on its header and its states.
const SHORTEST_FOR_RANS: usize = 32;

/// The two large blocks each have a method that suits them. The rest are small enough to try all.
#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Qualities,
    Names,
    Other,
}

pub struct Compressor {
    /// `None` at level 0, where only the qualities are compressed.
    gzip: Option<libdeflater::Compressor>,
    rans: Rans,
    best: Vec<u8>,
    trial: Vec<u8>,
}

impl Compressor {
    pub fn new(level: u8) -> Self {
        let gzip = CompressionLvl::new(level.into()).ok().filter(|_| level > 0);
        let gzip = gzip.map(libdeflater::Compressor::new);
        Self { gzip, rans: Rans::new(), best: Vec::new(), trial: Vec::new() }
    }

    pub fn external_block<'a>(
        &'a mut self,
        id: i32,
        content: Content,
        data: &'a [u8],
    ) -> Block<'a> {
        let (mut method, mut len) = (RAW, data.len());
        let orders: &[Order] = match content {
            _ if data.len() < SHORTEST_FOR_RANS => &[],
            Content::Qualities => &[Order::One],
            Content::Other if self.gzip.is_some() => &[Order::Zero, Order::One],
            _ => &[],
        };
        for &order in orders {
            self.rans.compress(order, data, &mut self.trial);
            if self.trial.len() < len {
                (method, len) = (RANS, self.trial.len());
                std::mem::swap(&mut self.best, &mut self.trial);
            }
        }
        if let Some(gzip) = self.gzip.as_mut().filter(|_| content != Content::Qualities) {
            // With no more room than the best so far takes, gzip gives up once it has lost.
            self.trial.resize(len, 0);
            if let Ok(own) = gzip.gzip_compress(data, &mut self.trial) {
                (method, len) = (GZIP, own);
                std::mem::swap(&mut self.best, &mut self.trial);
            }
        }
        let stored = if method == RAW { data } else { &self.best[..len] };
        Block { method, kind: EXTERNAL, id, plain_len: data.len(), data: stored }
    }
}
