//! The outputs of one run, of whatever types, as one.

use std::any::Any;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::sink::Sink;
use super::traits::{BatchLen, Input, Output, Packer, Piece, Takes, batch_len_by_bytes};
use crate::error::Result;

const OWN_PIECE: &str = "a piece stays in the place of its output";

type Slot = Option<Box<dyn Piece>>;
type AnyPacker<'a> = Box<dyn FnMut(Input, &mut Slot) -> Result<()> + 'a>;

/// An [`Output`] without its types.
trait AnyOutput<'a>: Send {
    fn packer(&self) -> AnyPacker<'a>;
    fn write(&mut self, piece: &dyn Any) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<Vec<Sink>>;
}

impl<'a, O: Output<Packer: 'a>> AnyOutput<'a> for O {
    fn packer(&self) -> AnyPacker<'a> {
        let mut packer = Output::packer(self);
        Box::new(move |input, slot| {
            let new = || Box::<<O::Packer as Packer>::Piece>::default() as Box<dyn Piece>;
            let piece: &mut dyn Any = &mut **slot.get_or_insert_with(new);
            packer.pack(input, piece.downcast_mut().expect(OWN_PIECE))
        })
    }

    fn write(&mut self, piece: &dyn Any) -> Result<()> {
        Output::write(self, piece.downcast_ref().expect(OWN_PIECE))
    }

    fn finish(self: Box<Self>) -> Result<Vec<Sink>> {
        Output::finish(*self)
    }
}

/// A piece for each output.
#[derive(Default)]
pub struct Pieces {
    slots: Vec<Slot>,
    /// How many records they hold, if those come from the sort.
    pub records: usize,
}

impl Piece for Pieces {
    fn size(&self) -> usize {
        self.slots.iter().flatten().map(|piece| piece.size()).sum()
    }

    fn clear(&mut self) {
        self.slots.iter_mut().flatten().for_each(|piece| piece.clear());
        self.records = 0;
    }
}

/// One thread's packers.
pub struct Packers<'a>(Vec<(Takes, AnyPacker<'a>)>);

impl Packers<'_> {
    /// Gives the input to each output that takes its kind.
    pub fn pack(&mut self, input: Input, pieces: &mut Pieces) -> Result<()> {
        let kind = match input {
            Input::Fragments(..) => Takes::Fragments,
            Input::Records(_) => Takes::Records,
        };
        pieces.slots.resize_with(self.0.len(), || None);
        let mut all = self.0.iter_mut().zip(&mut pieces.slots);
        all.try_for_each(|((takes, pack), slot)| match *takes == kind {
            true => pack(input, slot),
            false => Ok(()),
        })
    }
}

struct Entry<'a> {
    takes: Takes,
    batch_len: BatchLen,
    /// Workers lock it only to get their packers.
    output: Mutex<Box<dyn AnyOutput<'a> + 'a>>,
}

impl<'a> Entry<'a> {
    fn lock(&self) -> MutexGuard<'_, Box<dyn AnyOutput<'a> + 'a>> {
        self.output.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub struct Outputs<'a>(Vec<Entry<'a>>);

impl<'a> Outputs<'a> {
    pub fn add(&mut self, output: impl Output<Packer: 'a> + 'a) {
        let (takes, batch_len) = (output.takes(), output.batch_len());
        self.0.push(Entry { takes, batch_len, output: Mutex::new(Box::new(output)) });
    }

    pub fn any_takes(&self, kind: Takes) -> bool {
        self.0.iter().any(|entry| entry.takes == kind)
    }

    pub fn batch_len(&self) -> BatchLen {
        self.0.first().map_or(batch_len_by_bytes, |entry| entry.batch_len)
    }

    pub fn packers(&self) -> Packers<'a> {
        Packers(self.0.iter().map(|entry| (entry.takes, entry.lock().packer())).collect())
    }

    pub fn write(&self, pieces: &Pieces) -> Result<()> {
        self.0.iter().zip(&pieces.slots).try_for_each(|(entry, slot)| {
            slot.as_deref().map_or(Ok(()), |piece| entry.lock().write(piece))
        })
    }

    /// Commits their files and `others` as one. The first output is ended last, so that whatever
    /// can fail comes before the marker that says it is whole.
    pub fn finish(self, others: Vec<Sink>) -> Result<()> {
        let mut sinks = vec![others];
        for entry in self.0.into_iter().rev() {
            sinks.push(entry.output.into_inner().unwrap_or_else(PoisonError::into_inner).finish()?);
        }
        Sink::finish_all(sinks.into_iter().rev().flatten())
    }
}
