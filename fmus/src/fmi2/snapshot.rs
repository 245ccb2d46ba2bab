//! The whole state of an instance, which is what a host saves and restores.

use crate::kit::{Model, Values, Var};

/// The states of the standard's state machines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    Instantiated,
    Initialization,
    Event,
    ContinuousTime,
    StepComplete,
    /// Between communication steps, after an input was set.
    InputsSet,
    StepFailed,
    Terminated,
    Error,
}

/// In the order of their declaration.
const MODES: [Mode; 9] = [
    Mode::Instantiated,
    Mode::Initialization,
    Mode::Event,
    Mode::ContinuousTime,
    Mode::StepComplete,
    Mode::InputsSet,
    Mode::StepFailed,
    Mode::Terminated,
    Mode::Error,
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct InputSlope {
    pub(super) input: Var,
    pub(super) slope: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Snapshot {
    pub(super) mode: Mode,
    pub(super) values: Values,
    /// `None` until the experiment is set up, and infinite if the host gives no stop time.
    pub(super) stop_time: Option<f64>,
    /// The time of the last completed integrator step, or of the last event if that is later.
    pub(super) last_completed_time: f64,
    /// The same for the last step but one. The standard lets the host set no earlier time.
    pub(super) earliest_time: f64,
    /// The event iteration has ended.
    pub(super) is_settled: bool,
    /// The length of the last communication step.
    pub(super) last_step: Option<f64>,
    pub(super) input_slopes: Vec<InputSlope>,
    /// The host has set single states of a selective model, so the other states may be out of date.
    pub(super) has_stale_states: bool,
    /// The indicators that the host has read in event mode while states were stale. The next update handles
    /// only their events.
    pub(super) crossed_indicators: Vec<usize>,
}

impl Snapshot {
    pub(super) fn new(model: &Model) -> Self {
        let starts = model
            .variables
            .iter()
            .map(|variable| variable.start.unwrap_or(0.0));
        Self {
            mode: Mode::Instantiated,
            values: Values {
                numbers: starts.collect(),
                texts: model.texts.clone(),
                ..Values::default()
            },
            stop_time: None,
            last_completed_time: 0.0,
            earliest_time: 0.0,
            is_settled: false,
            last_step: None,
            input_slopes: Vec::new(),
            has_stale_states: false,
            crossed_indicators: Vec::new(),
        }
    }

    /// Forbids the host to go back before the present time, as at the start and at an event.
    pub(super) fn forbid_earlier_times(&mut self) {
        self.last_completed_time = self.values.time;
        self.earliest_time = self.values.time;
    }

    /// The bytes hold no address, so another process can read them.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        // With every field named, the compiler points here when one is added.
        let Self {
            mode,
            values,
            stop_time,
            last_completed_time,
            earliest_time,
            is_settled,
            last_step,
            input_slopes,
            has_stale_states,
            crossed_indicators,
        } = self;
        let mut writer = Writer::default();
        writer.count(*mode as usize);
        writer.values(values);
        writer.optional_number(*stop_time);
        writer.number(*last_completed_time);
        writer.number(*earliest_time);
        writer.flag(*is_settled);
        writer.optional_number(*last_step);
        writer.count(input_slopes.len());
        for InputSlope { input, slope } in input_slopes {
            writer.count(input.index);
            writer.number(*slope);
        }
        writer.flag(*has_stale_states);
        writer.count(crossed_indicators.len());
        for &indicator in crossed_indicators {
            writer.count(indicator);
        }
        writer.bytes
    }

    /// `None` if the bytes do not fit the model.
    pub(super) fn from_bytes(model: &Model, bytes: &[u8]) -> Option<Self> {
        let mut reader = Reader { bytes };
        // The fields are read in the order in which they stand here, which is that of `to_bytes`.
        let snapshot = Self {
            mode: MODES[reader.index_below(MODES.len())?],
            values: reader.values(model)?,
            stop_time: reader.optional_number()?,
            last_completed_time: reader.number()?,
            earliest_time: reader.number()?,
            is_settled: reader.flag()?,
            last_step: reader.optional_number()?,
            input_slopes: reader.list(|reader| {
                let index = reader.index_below(model.variables.len())?;
                let slope = reader.number()?;
                Some(InputSlope {
                    input: Var { index },
                    slope,
                })
            })?,
            has_stale_states: reader.flag()?,
            crossed_indicators: reader.list(|reader| reader.index_below(model.indicators.len()))?,
        };
        reader.bytes.is_empty().then_some(snapshot)
    }
}

/// Writes numbers and counts as eight little-endian bytes.
#[derive(Default)]
struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    fn count(&mut self, count: usize) {
        self.bytes.extend((count as u64).to_le_bytes());
    }

    fn number(&mut self, number: f64) {
        self.bytes.extend(number.to_le_bytes());
    }

    fn flag(&mut self, flag: bool) {
        self.bytes.push(flag.into());
    }

    fn optional_number(&mut self, number: Option<f64>) {
        self.flag(number.is_some());
        self.number(number.unwrap_or(0.0));
    }

    fn values(&mut self, values: &Values) {
        let Values {
            time,
            numbers,
            texts,
            next_event_time,
            states_changed,
            needs_another_update,
            terminate,
        } = values;
        self.number(*time);
        self.count(numbers.len());
        for &number in numbers {
            self.number(number);
        }
        self.count(texts.len());
        for text in texts {
            self.count(text.len());
            self.bytes.extend(text.as_bytes());
        }
        self.optional_number(*next_event_time);
        self.flag(*states_changed);
        self.flag(*needs_another_update);
        self.flag(*terminate);
    }
}

/// Reads what [`Writer`] wrote. Each function gives `None` for bytes that are cut short or damaged.
struct Reader<'a> {
    bytes: &'a [u8],
}

impl Reader<'_> {
    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.bytes.split_first_chunk()?;
        self.bytes = rest;
        Some(*taken)
    }

    fn count(&mut self) -> Option<usize> {
        usize::try_from(u64::from_le_bytes(self.take()?)).ok()
    }

    fn index_below(&mut self, limit: usize) -> Option<usize> {
        self.count().filter(|&index| index < limit)
    }

    fn number(&mut self) -> Option<f64> {
        Some(f64::from_le_bytes(self.take()?))
    }

    fn flag(&mut self) -> Option<bool> {
        let [byte] = self.take()?;
        Some(byte != 0)
    }

    #[expect(clippy::option_option, reason = "the outer one is the failure to read")]
    fn optional_number(&mut self) -> Option<Option<f64>> {
        let is_present = self.flag()?;
        let number = self.number()?;
        Some(is_present.then_some(number))
    }

    fn text(&mut self) -> Option<String> {
        let length = self.count()?;
        let bytes = self.bytes.split_off(..length)?;
        String::from_utf8(bytes.to_vec()).ok()
    }

    fn list<T>(&mut self, read_item: impl Fn(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        let mut items = Vec::new();
        for _ in 0..self.count()? {
            items.push(read_item(self)?);
        }
        Some(items)
    }

    fn values(&mut self, model: &Model) -> Option<Values> {
        let values = Values {
            time: self.number()?,
            numbers: self.list(Self::number)?,
            texts: self.list(Self::text)?,
            next_event_time: self.optional_number()?,
            states_changed: self.flag()?,
            needs_another_update: self.flag()?,
            terminate: self.flag()?,
        };
        let fits = values.numbers.len() == model.variables.len()
            && values.texts.len() == model.texts.len();
        fits.then_some(values)
    }
}

#[cfg(test)]
mod tests {
    use super::super::instance::Instance;
    use super::*;
    use crate::kit::{Type, variable};
    use crate::models::build;

    fn reference_of(model: &Model, name: &str) -> u32 {
        let mut variables = model.variables.iter();
        variables
            .position(|variable| variable.name == name)
            .unwrap() as u32
    }

    #[test]
    fn every_field_comes_back_and_bytes_of_another_length_are_refused() {
        let mut model = build("air-conditioners/2").unwrap();
        model.add(variable("label", "", "").discrete(Type::String).input(0.0));
        let snapshot = Snapshot {
            mode: Mode::InputsSet,
            values: Values {
                time: 1.5,
                numbers: model
                    .all()
                    .map(|handle| handle.index as f64 / 3.0)
                    .collect(),
                texts: vec!["20 °C".into()],
                next_event_time: Some(2.5),
                states_changed: true,
                needs_another_update: false,
                terminate: true,
            },
            stop_time: Some(f64::INFINITY),
            last_completed_time: 1.25,
            earliest_time: 0.75,
            is_settled: false,
            last_step: Some(0.125),
            input_slopes: vec![InputSlope {
                input: Var { index: 3 },
                slope: -4.0,
            }],
            has_stale_states: true,
            crossed_indicators: vec![1, 0],
        };
        for snapshot in [snapshot, Snapshot::new(&model)] {
            let mut bytes = snapshot.to_bytes();
            assert_eq!(Snapshot::from_bytes(&model, &bytes), Some(snapshot));
            assert_eq!(
                Snapshot::from_bytes(&build("barrel").unwrap(), &bytes),
                None
            );
            for length in 0..bytes.len() {
                assert_eq!(Snapshot::from_bytes(&model, &bytes[..length]), None);
            }
            bytes.push(0);
            assert_eq!(Snapshot::from_bytes(&model, &bytes), None);
        }
    }

    #[test]
    fn a_local_event_stays_local_in_a_new_instance() {
        let model = || build("air-conditioners/2").unwrap();
        let reference = |name| reference_of(&model(), name);
        let mut first = Instance::new(model(), false);
        first.now.mode = Mode::ContinuousTime;
        // Both rooms are too warm, but the host asks for the event of the second alone.
        first.set(reference("T1"), Type::Real, 30.0).unwrap();
        first.set(reference("T2"), Type::Real, 30.0).unwrap();
        first.now.mode = Mode::Event;
        first.get(reference("margin2"), Type::Real).unwrap();

        let mut second = Instance::new(model(), false);
        second.restore(&Snapshot::from_bytes(&model(), &first.now.to_bytes()).unwrap());
        second.update();
        assert_eq!(second.get(reference("on1"), Type::Boolean).unwrap(), 0.0);
        assert_eq!(second.get(reference("on2"), Type::Boolean).unwrap(), 1.0);
    }
}
