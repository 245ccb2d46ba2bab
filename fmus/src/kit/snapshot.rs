//! The whole state of an instance, which is what a host saves and restores.

use super::model::{Model, Values, Var};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Instantiated,
    Initialization,
    Event,
    ContinuousTime,
    StepComplete,
    /// Between steps, after an input was set.
    InputsSet,
    StepFailed,
    Terminated,
    Error,
}

#[derive(Clone, Debug)]
pub(super) struct Snapshot {
    pub(super) mode: Mode,
    pub(super) values: Values,
    /// NaN until the experiment is set up.
    pub(super) stop_time: f64,
    /// The times of the last two completed steps, or of the last event.
    pub(super) earliest_times: [f64; 2],
    /// The event iteration has ended.
    pub(super) is_settled: bool,
    /// The length of the last communication step, or 0.
    pub(super) last_step: f64,
    pub(super) input_slopes: Vec<(Var, f64)>,
}

impl Snapshot {
    pub(super) fn new(model: &Model) -> Self {
        let numbers = model
            .variables
            .iter()
            .map(|variable| variable.start.unwrap_or(0.0))
            .collect();
        Self {
            mode: Mode::Instantiated,
            values: Values {
                numbers,
                texts: model.texts.clone(),
                ..Values::default()
            },
            stop_time: f64::NAN,
            earliest_times: [0.0; 2],
            is_settled: false,
            last_step: 0.0,
            input_slopes: Vec::new(),
        }
    }

    /// Little-endian numbers, and then each text with a zero byte after it.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let values = &self.values;
        let head = [
            f64::from(self.mode as u8),
            self.stop_time,
            self.earliest_times[0],
            self.earliest_times[1],
            f64::from(self.is_settled),
            self.last_step,
            values.time,
            values.next_event_time.unwrap_or(f64::NAN),
            f64::from(values.terminate),
            self.input_slopes.len() as f64,
        ];
        let slopes = self
            .input_slopes
            .iter()
            .flat_map(|&(input, slope)| [input.0 as f64, slope]);
        let numbers = head
            .into_iter()
            .chain(slopes)
            .chain(values.numbers.iter().copied());
        let texts = values.texts.iter().flat_map(|text| text.bytes().chain([0]));
        numbers.flat_map(f64::to_le_bytes).chain(texts).collect()
    }

    pub(super) fn from_bytes(model: &Model, mut bytes: &[u8]) -> Option<Self> {
        use Mode::*;
        let modes = [
            Instantiated,
            Initialization,
            Event,
            ContinuousTime,
            StepComplete,
            InputsSet,
            StepFailed,
            Terminated,
            Error,
        ];
        let mut next = || {
            let (number, rest) = bytes.split_first_chunk()?;
            bytes = rest;
            Some(f64::from_le_bytes(*number))
        };
        let mut snapshot = Self::new(model);
        snapshot.mode = *modes.get(next()? as usize)?;
        snapshot.stop_time = next()?;
        snapshot.earliest_times = [next()?, next()?];
        snapshot.is_settled = next()? != 0.0;
        snapshot.last_step = next()?;
        snapshot.values.time = next()?;
        snapshot.values.next_event_time = Some(next()?).filter(|time| !time.is_nan());
        snapshot.values.terminate = next()? != 0.0;
        for _ in 0..next()? as usize {
            let input = Some(next()? as usize).filter(|&input| input < model.variables.len())?;
            snapshot.input_slopes.push((Var(input), next()?));
        }
        for number in &mut snapshot.values.numbers {
            *number = next()?;
        }
        snapshot.values.texts = str::from_utf8(bytes)
            .ok()?
            .split_terminator('\0')
            .map(str::to_owned)
            .collect();
        (snapshot.values.texts.len() == model.texts.len()).then_some(snapshot)
    }
}
