//! The options that take one of a few words.

use std::ffi::OsStr;

use super::table::{Choice, Value};

macro_rules! choices {
    ($(
        #[doc = $doc:literal]
        $name:ident { $(#[doc = $help:literal] $variant:ident = $word:literal $(| $alias:literal)*,)* }
    )*) => {$(
        #[doc = $doc]
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = $help] $variant,)*
        }

        impl Value for $name {
            const CHOICES: &'static [Choice] =
                &[$(Choice { name: $word, aliases: &[$($alias),*], help: $help.trim_ascii() }),*];

            fn parse(word: &OsStr) -> Result<Self, String> {
                match word.to_str() {
                    $(Some($word $(| $alias)*) => Ok(Self::$variant),)*
                    _ => Err(format!("expected one of {}", [$($word),*].join(", "))),
                }
            }
        }
    )*};
}

choices! {
    /// One of bwa mem's sets of defaults.
    Preset {
        /// -B 9 -O 16 -L 5
        Intractg = "intractg",
        /// -k 17 -B 1 -O 1 -E 1 -L 0
        Pacbio = "pacbio" | "pbref",
        /// -k 14 -B 1 -O 1 -E 1 -L 0
        Ont2d = "ont2d",
    }

    /// The kind of a bisulfite or EM-seq library.
    Bisulfite {
        /// Read 1 shows C to T, and read 2 G to A
        Directional = "directional",
        /// Read 1 shows G to A, and read 2 C to T
        Pbat = "pbat",
        /// Each pair is the one or the other
        NonDirectional = "non-directional",
    }

    /// The kind of a library of ancient DNA.
    Ancient {
        /// C to T at the 5' end, and G to A at the 3' end
        DoubleStranded = "double-stranded",
        /// C to T at both ends
        SingleStranded = "single-stranded",
    }

    /// What becomes of adapters and poly-G.
    Trim {
        /// They stay in the record, clipped
        Clip = "clip",
        /// They are removed
        Cut = "cut",
    }

    /// Where the UMI of a read is.
    Umi {
        /// The last field of its name, as BCL Convert and umi_tools write it
        Name = "name",
    }

    /// Where the complete search may place a read.
    Strand {
        /// Either strand
        Both = "both",
        /// The strand that the FASTA spells
        Forward = "forward",
        /// Its reverse complement
        Reverse = "reverse",
    }
}
