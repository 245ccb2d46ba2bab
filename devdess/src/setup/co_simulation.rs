//! The settings that only co-simulation has.

/// When the state of a co-simulation FMU is saved, if it can be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rollback {
    /// Only where a step may have to be taken back, as for a condition, since saving is expensive.
    #[default]
    Auto,
    /// Before every step, so that a step which the FMU discards can be repeated in pieces.
    Always,
    /// Never, for an FMU that does not restore its state properly.
    Never,
}

impl std::str::FromStr for Rollback {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        match name {
            "auto" => Ok(Self::Auto),
            "always" => Ok(Self::Always),
            "never" => Ok(Self::Never),
            _ => Err(format!("expected auto, always or never, found `{name}`")),
        }
    }
}

/// What a co-simulation FMU sends as the slopes of its continuous outputs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Slopes {
    /// Its own derivatives. If it has none, estimates for the outputs whose receivers all take slopes.
    #[default]
    Auto,
    /// None, so each value holds until the next, as in most other hosts.
    None,
}
