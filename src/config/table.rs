//! How an option is described, and how it is set from text.

use std::ffi::OsStr;
use std::fmt::Display;
use std::path::PathBuf;

use crate::error::Error;

/// One of the words that an option takes.
#[doc(hidden)]
pub struct Choice {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub help: &'static str,
}

#[doc(hidden)]
#[derive(Clone, Copy, PartialEq)]
pub enum Arity {
    Flag,
    One,
    /// It may be repeated.
    Many,
}

/// All that is known of an option but its value.
#[doc(hidden)]
pub struct Spec {
    pub name: &'static str,
    /// Its short forms.
    pub letters: &'static str,
    pub value_name: &'static str,
    /// Its value if it is given with none.
    pub bare: Option<&'static str>,
    pub is_signed: bool,
    /// It is refused unless one of these is given too.
    pub needs: &'static [&'static str],
    pub excludes: &'static [&'static str],
    pub heading: &'static str,
    pub help: &'static str,
    pub arity: Arity,
    pub choices: &'static [Choice],
}

pub const fn flag(name: &'static str) -> Spec {
    value(name, "")
}

pub const fn value(name: &'static str, value_name: &'static str) -> Spec {
    Spec {
        name,
        letters: "",
        value_name,
        bare: None,
        is_signed: false,
        needs: &[],
        excludes: &[],
        heading: "",
        help: "",
        arity: Arity::One,
        choices: &[],
    }
}

impl Spec {
    pub(super) const fn short(self, letters: &'static str) -> Self {
        Self { letters, ..self }
    }

    pub(super) const fn or_bare(self, value: &'static str) -> Self {
        Self { bare: Some(value), ..self }
    }

    pub(super) const fn signed(self) -> Self {
        Self { is_signed: true, ..self }
    }

    pub(super) const fn needs(self, needs: &'static [&'static str]) -> Self {
        Self { needs, ..self }
    }

    pub(super) const fn excludes(self, excludes: &'static [&'static str]) -> Self {
        Self { excludes, ..self }
    }
}

pub fn invalid(name: &str, value: impl Display, cause: impl Display) -> Error {
    Error::usage(format_args!("invalid value '{value}' for '--{name}': {cause}"))
}

/// What one word can stand for.
pub trait Value: Sized {
    const CHOICES: &'static [Choice] = &[];
    fn parse(word: &OsStr) -> Result<Self, String>;
}

pub fn text(word: &OsStr) -> Result<&str, String> {
    word.to_str().ok_or_else(|| "it is not UTF-8".into())
}

macro_rules! parsed_values {
    ($($type:ty),*) => {$(
        impl Value for $type {
            fn parse(word: &OsStr) -> Result<Self, String> {
                text(word)?.parse::<Self>().map_err(|cause| cause.to_string())
            }
        }
    )*};
}

parsed_values!(bool, u8, u16, u32, u64, i32, f64, String, super::size::Size);

impl Value for PathBuf {
    fn parse(word: &OsStr) -> Result<Self, String> {
        if word.is_empty() { Err("a file's name is required".into()) } else { Ok(word.into()) }
    }
}

/// As in bwa mem, any punctuation may stand between two numbers, and one stands for both.
impl Value for [u32; 2] {
    fn parse(word: &OsStr) -> Result<Self, String> {
        let (text, is_separator) = (text(word)?, |c: char| c.is_ascii_punctuation() && c != '+');
        let (first, second) = text.split_once(is_separator).unwrap_or((text, text));
        let number = |text: &str| text.parse::<i32>().ok()?.try_into().ok();
        let both = number(first).zip(number(second)).map(Into::into);
        both.ok_or_else(|| "expected one or two numbers from 0 up".into())
    }
}

/// The type of an option's field.
pub trait Field {
    const ARITY: Arity;
    const CHOICES: &'static [Choice] = &[];
    fn is_given(&self) -> bool;
    fn set(&mut self, word: &OsStr) -> Result<(), String>;
}

impl Field for bool {
    const ARITY: Arity = Arity::Flag;

    fn is_given(&self) -> bool {
        *self
    }

    fn set(&mut self, word: &OsStr) -> Result<(), String> {
        Value::parse(word).map(|value| *self = value)
    }
}

impl<T: Value> Field for Option<T> {
    const ARITY: Arity = Arity::One;
    const CHOICES: &'static [Choice] = T::CHOICES;

    fn is_given(&self) -> bool {
        self.is_some()
    }

    fn set(&mut self, word: &OsStr) -> Result<(), String> {
        T::parse(word).map(|value| *self = Some(value))
    }
}

impl<T: Value> Field for Vec<T> {
    const ARITY: Arity = Arity::Many;

    fn is_given(&self) -> bool {
        !self.is_empty()
    }

    fn set(&mut self, word: &OsStr) -> Result<(), String> {
        T::parse(word).map(|value| self.push(value))
    }
}

/// Makes, from one list, the fields of `Config`, the table `OPTIONS`, and the way from a name to
/// its field. A field's comment is also its help.
macro_rules! options {
    (
        $(#[$meta:meta])*
        pub struct Config { $($(#[$own_meta:meta])* pub $own:ident: $own_type:ty,)* }
        $($heading:literal { $(#[doc = $help:literal] $field:ident: $type:ty = $spec:expr,)* })*
    ) => {
        $(#[$meta])*
        pub struct Config {
            $($(#[$own_meta])* pub $own: $own_type,)*
            $($(#[doc = $help] pub $field: $type,)*)*
        }

        #[doc(hidden)]
        pub const OPTIONS: &[Spec] = &[$($(Spec {
            heading: $heading,
            help: $help.trim_ascii(),
            arity: <$type as Field>::ARITY,
            choices: <$type as Field>::CHOICES,
            ..$spec
        },)*)*];

        impl Config {
            /// Whether each of [`OPTIONS`] is given.
            fn are_given(&self) -> [bool; OPTIONS.len()] {
                [$($(self.$field.is_given(),)*)*]
            }

            fn set_field(&mut self, name: &str, word: &OsStr) -> Option<std::result::Result<(), String>> {
                $($(if name == const { $spec.name } {
                    return Some(Field::set(&mut self.$field, word));
                })*)*
                None
            }
        }
    };
}

pub(super) use options;
