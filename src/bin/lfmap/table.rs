//! The library's table of options, as arguments of the command.

use std::ffi::OsString;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches, ValueHint, value_parser};
use lfmap::commands::{Arity, OPTIONS, Spec};
use lfmap::{Config, Result};

/// The options that were given, with their values.
pub struct Given(Vec<(&'static str, OsString)>);

impl Given {
    pub fn config(&self) -> Result<Config> {
        let mut config = Config::default();
        self.0.iter().try_for_each(|(name, value)| config.set(name, value))?;
        Ok(config)
    }
}

fn argument(spec: &Spec) -> Arg {
    let mut letters = spec.letters.chars();
    let named = Arg::new(spec.name)
        .long(spec.name)
        .short(letters.next())
        .visible_short_aliases(letters)
        .help(spec.help)
        .help_heading(Some(spec.heading).filter(|heading| !heading.is_empty()));
    let valued = match spec.arity {
        Arity::Flag => return named.action(ArgAction::SetTrue),
        Arity::One => named.action(ArgAction::Set),
        Arity::Many => named.action(ArgAction::Append),
    };
    let mut valued = valued.value_name(spec.value_name).allow_negative_numbers(spec.is_signed);
    if let Some(bare) = spec.bare {
        valued = valued.num_args(0..=1).require_equals(true).default_missing_value(bare);
    }
    if matches!(spec.value_name, "FILE" | "FOLDER" | "PREFIX" | "SHEET") {
        valued = valued.value_hint(ValueHint::AnyPath);
    }
    if spec.choices.is_empty() {
        return valued.value_parser(value_parser!(OsString));
    }
    valued.value_parser(PossibleValuesParser::new(
        spec.choices.iter().map(|choice| {
            PossibleValue::new(choice.name).aliases(choice.aliases).help(choice.help)
        }),
    ))
}

impl Args for Given {
    fn augment_args(command: Command) -> Command {
        command.args(OPTIONS.iter().map(argument))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Given {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        // A flag's value is `true` or `false`.
        let values = |spec: &'static Spec| {
            matches.get_raw(spec.name).into_iter().flatten().map(|value| (spec.name, value.into()))
        };
        Ok(Self(OPTIONS.iter().flat_map(values).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        Self::from_arg_matches(matches).map(|given| *self = given)
    }
}
