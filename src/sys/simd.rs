//! The choice of instruction set, made once at run time.

use std::sync::LazyLock;

use fearless_simd::Level;

use crate::error::{Error, Result};

/// Names the instruction set to use in place of the best one.
const VARIABLE: &str = "LFMAP_SIMD";

/// The instruction sets that this machine has, best first.
pub fn available() -> Vec<(&'static str, Level)> {
    let mut levels = Vec::new();
    #[cfg(target_arch = "x86_64")]
    {
        let best = Level::new();
        levels.extend(best.as_avx512().map(|set| ("avx512", Level::Avx512(set))));
        levels.extend(best.as_avx2().map(|set| ("avx2", Level::Avx2(set))));
        levels.extend(best.as_sse4_2().map(|set| ("sse4.2", Level::Sse4_2(set))));
        levels.extend(best.as_sse2().map(|set| ("sse2", Level::Sse2(set))));
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(Level::new().as_neon().map(|set| ("neon", Level::Neon(set))));
    levels.push(("portable", Level::fallback()));
    levels
}

/// The instruction set that the environment asks for, or else the best.
pub fn requested() -> Result<(&'static str, Level)> {
    let levels = available();
    let Some(wanted) = std::env::var_os(VARIABLE) else {
        return Ok(levels[0]);
    };
    levels.iter().find(|(name, _)| wanted == *name).copied().ok_or_else(|| {
        let names: Vec<&str> = levels.iter().map(|(name, _)| *name).collect();
        Error::usage(format_args!(
            "{VARIABLE}={}: this machine has {}",
            wanted.display(),
            names.join(", ")
        ))
    })
}

#[inline]
pub fn level() -> Level {
    static LEVEL: LazyLock<Level> =
        LazyLock::new(|| requested().map_or(Level::new(), |found| found.1));
    *LEVEL
}

/// Whether [`accelerated`] may use AVX2, and the instructions on bits that came with it.
#[cfg(target_arch = "x86_64")]
#[inline]
pub fn has_avx2() -> bool {
    level().as_avx2().is_some()
}

/// Gives a closure a place where it may carry an attribute.
#[inline(always)]
pub fn closure<R, F: FnOnce() -> R>(body: F) -> F {
    body
}

/// Compiles an expression with and without AVX2, and runs the one that fits. Only code that is
/// inlined into it gains, so whatever it calls on a hot path is `#[inline(always)]`. Each use is
/// a function of its own within its caller, so a profile shows it under the caller's name.
macro_rules! accelerated {
    ($body:expr) => {{
        let body = $crate::sys::simd::closure(
            #[inline(always)]
            || $body,
        );
        #[inline(never)]
        fn portable<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        #[cfg(target_arch = "x86_64")]
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
        fn avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        #[allow(unsafe_code)]
        match () {
            #[cfg(target_arch = "x86_64")]
            // SAFETY: the level proves that the machine has x86-64-v3, which holds all of these.
            () if $crate::sys::simd::has_avx2() => unsafe { avx2(body) },
            () => portable(body),
        }
    }};
}
pub(crate) use accelerated;

/// Covers `0..len` with blocks of one vector each, the last overlapping its neighbour. A read is
/// a few vectors long, so a loop's usual scalar tail would take longer than all the rest.
#[inline(always)]
pub fn in_blocks(len: usize, mut each: impl FnMut(std::ops::Range<usize>)) {
    const BLOCK: usize = 32;
    if len < BLOCK {
        return each(0..len);
    }
    for number in 0..len.div_ceil(BLOCK) {
        let start = (number * BLOCK).min(len - BLOCK);
        each(start..start + BLOCK);
    }
}
