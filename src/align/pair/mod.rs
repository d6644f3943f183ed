//! Pairing: the insert-size model, the hits of two mates that fit it, and mate rescue.

pub mod estimate;
pub mod insert;
pub mod proper;
pub mod rescue;
pub mod stop;
