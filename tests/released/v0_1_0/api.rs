//! Uses every public item of this release. `freeze.py` wrote it, and it is never edited.

use devdess::Atomic as _;
const _: () = { fn f<Own: devdess::Atomic>(a: &Own) -> devdess::Ports { <Own as devdess::Atomic>::ports(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: &devdess::Experiment) -> devdess::Result<()> { <Own as devdess::Atomic>::init(a, b) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &Own) -> devdess::Time { <Own as devdess::Atomic>::next_internal_event_time(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: devdess::Time, c: usize, d: devdess::Signal) -> devdess::Result<()> { <Own as devdess::Atomic>::process_external_event(a, b, c, d) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: devdess::Time, c: &mut devdess::Context) -> devdess::Result<()> { <Own as devdess::Atomic>::process_internal_event(a, b, c) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: &mut devdess::Outputs) { <Own as devdess::Atomic>::output_events(a, b) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &Own) -> f64 { <Own as devdess::Atomic>::least_delay(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: usize) -> devdess::Result<Option<fmi_bridge::Value>> { <Own as devdess::Atomic>::initial_output(a, b) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: usize, c: fmi_bridge::Value) -> devdess::Result<()> { <Own as devdess::Atomic>::set_initial_input(a, b, c) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own) -> devdess::Result<()> { <Own as devdess::Atomic>::start(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: devdess::Time, c: &mut Vec<fmi_bridge::Value>, d: &mut devdess::Context) -> devdess::Result<()> { <Own as devdess::Atomic>::observe(a, b, c, d) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &Own) -> bool { <Own as devdess::Atomic>::can_probe(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own, b: devdess::Time, c: &[devdess::Sample], d: &mut [devdess::Sample], e: bool) -> devdess::Result<()> { <Own as devdess::Atomic>::probe(a, b, c, d, e) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &mut Own) -> devdess::Result<()> { <Own as devdess::Atomic>::finish(a) } };
const _: () = { fn f<Own: devdess::Atomic>(a: &Own) -> devdess::Statistics { <Own as devdess::Atomic>::statistics(a) } };
const _: () = { fn f(_: &dyn devdess::Atomic) {} };
const _: () = { struct Own; impl devdess::Atomic for Own {
    fn ports(self: &Self) -> devdess::Ports { unimplemented!() }
    fn init(self: &mut Self, _: &devdess::Experiment) -> devdess::Result<()> { unimplemented!() }
    fn next_internal_event_time(self: &Self) -> devdess::Time { unimplemented!() }
    fn process_external_event(self: &mut Self, _: devdess::Time, _: usize, _: devdess::Signal) -> devdess::Result<()> { unimplemented!() }
    fn process_internal_event(self: &mut Self, _: devdess::Time, _: &mut devdess::Context) -> devdess::Result<()> { unimplemented!() }
    fn output_events(self: &mut Self, _: &mut devdess::Outputs) { unimplemented!() }
} };
const _: () = { struct Own; impl devdess::Atomic for Own {
    fn ports(self: &Self) -> devdess::Ports { unimplemented!() }
    fn init(self: &mut Self, _: &devdess::Experiment) -> devdess::Result<()> { unimplemented!() }
    fn next_internal_event_time(self: &Self) -> devdess::Time { unimplemented!() }
    fn process_external_event(self: &mut Self, _: devdess::Time, _: usize, _: devdess::Signal) -> devdess::Result<()> { unimplemented!() }
    fn process_internal_event(self: &mut Self, _: devdess::Time, _: &mut devdess::Context) -> devdess::Result<()> { unimplemented!() }
    fn output_events(self: &mut Self, _: &mut devdess::Outputs) { unimplemented!() }
    fn least_delay(self: &Self) -> f64 { unimplemented!() }
    fn initial_output(self: &mut Self, _: usize) -> devdess::Result<Option<fmi_bridge::Value>> { unimplemented!() }
    fn set_initial_input(self: &mut Self, _: usize, _: fmi_bridge::Value) -> devdess::Result<()> { unimplemented!() }
    fn start(self: &mut Self) -> devdess::Result<()> { unimplemented!() }
    fn observe(self: &mut Self, _: devdess::Time, _: &mut Vec<fmi_bridge::Value>, _: &mut devdess::Context) -> devdess::Result<()> { unimplemented!() }
    fn can_probe(self: &Self) -> bool { unimplemented!() }
    fn probe(self: &mut Self, _: devdess::Time, _: &[devdess::Sample], _: &mut [devdess::Sample], _: bool) -> devdess::Result<()> { unimplemented!() }
    fn finish(self: &mut Self) -> devdess::Result<()> { unimplemented!() }
    fn statistics(self: &Self) -> devdess::Statistics { unimplemented!() }
} };

use devdess::CoSimulationArtifact as _;
const _: () = { fn f(a: devdess::FmuSetup) -> devdess::CoSimulationArtifact { <devdess::CoSimulationArtifact>::new(a) } };
const _: () = { fn f(a: devdess::CoSimulationArtifact, b: impl devdess::Condition + 'static) -> devdess::CoSimulationArtifact { <devdess::CoSimulationArtifact>::condition(a, b) } };
const _: () = { fn f(a: devdess::CoSimulationArtifact, b: impl devdess::DiscreteComponent + 'static) -> devdess::CoSimulationArtifact { <devdess::CoSimulationArtifact>::discrete_component(a, b) } };
const _: () = { fn f(it: devdess::CoSimulationArtifact) -> impl Send + Unpin + devdess::Atomic { it } };

use devdess::Condition as _;
const _: () = { fn f<Own: devdess::Condition>(a: &Own) -> Vec<usize> { <Own as devdess::Condition>::variables(a) } };
const _: () = { fn f<Own: devdess::Condition>(a: &Own, b: &[fmi_bridge::Value]) -> bool { <Own as devdess::Condition>::holds(a, b) } };
const _: () = { fn f(_: &dyn devdess::Condition) {} };
const _: () = { struct Own; impl std::fmt::Display for Own {
    fn fmt(&self, _: &mut std::fmt::Formatter<'_>) -> std::fmt::Result { Ok(()) }
} impl devdess::Condition for Own {
    fn variables(self: &Self) -> Vec<usize> { unimplemented!() }
    fn holds(self: &Self, _: &[fmi_bridge::Value]) -> bool { unimplemented!() }
} };

use devdess::Context as _;
const _: () = { fn f(a: devdess::Time) -> devdess::Context { <devdess::Context>::with_horizon(a) } };
const _: () = { fn f<'this>(a: &'this devdess::Context) -> &'this [devdess::Note] { <devdess::Context>::notes(a) } };
const _: () = { fn f(a: &devdess::Context) -> devdess::Time { <devdess::Context>::horizon(a) } };
const _: () = { fn f(a: &mut devdess::Context, b: devdess::EventKind, c: impl Into<std::sync::Arc<str>>) { <devdess::Context>::log_event(a, b, c) } };
const _: () = { fn f(a: &mut devdess::Context, b: impl Into<String>) { <devdess::Context>::warn(a, b) } };
const _: () = { fn f(a: &mut devdess::Context, b: devdess::Time) { <devdess::Context>::end_run(a, b) } };
const _: () = { fn f(it: devdess::Context) -> impl Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Coordinator as _;
const _: () = { fn f(a: &mut devdess::Coordinator) -> devdess::Result<()> { <devdess::Coordinator>::initialize(a) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: &[bool], c: impl std::ops::FnMut(usize, Option<fmi_bridge::Value>) -> devdess::Result<Option<fmi_bridge::Value>>) -> devdess::Result<()> { <devdess::Coordinator>::initialize_share(a, b, c) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: impl std::ops::FnMut() -> devdess::Result<bool>) -> devdess::Result<()> { <devdess::Coordinator>::initialize_in_rounds(a, b) } };
const _: () = { fn f(a: &devdess::Coordinator) -> Vec<devdess::Lag> { <devdess::Coordinator>::lags(a) } };
const _: () = { fn f(a: devdess::Coordinator, b: &[usize]) -> Vec<devdess::Coordinator> { <devdess::Coordinator>::split(a, b) } };
const _: () = { fn f<'this>(a: &'this mut devdess::Coordinator) -> impl std::iter::ExactSizeIterator<Item = devdess::Envelope> + 'this { <devdess::Coordinator>::take_outgoing(a) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: devdess::Envelope) { <devdess::Coordinator>::post(a, b) } };
const _: () = { fn f(a: &devdess::Coordinator) -> usize { <devdess::Coordinator>::waiting(a) } };
const _: () = { fn f(a: &devdess::Coordinator) -> devdess::Time { <devdess::Coordinator>::least_delay(a) } };
const _: () = { fn f(a: &devdess::Coordinator) -> devdess::Instant { <devdess::Coordinator>::earliest_output(a) } };
const _: () = { fn f(a: devdess::Experiment, b: Vec<(String, Box<dyn devdess::Atomic>)>, c: &[devdess::Coupling]) -> devdess::Result<devdess::Coordinator> { <devdess::Coordinator>::new(a, b, c) } };
const _: () = { fn f(a: &devdess::Coordinator) -> devdess::Instant { <devdess::Coordinator>::next_instant(a) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: devdess::Instant) -> devdess::Result<bool> { <devdess::Coordinator>::step(a, b) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: usize, c: devdess::Time, d: &mut Vec<fmi_bridge::Value>) -> devdess::Result<()> { <devdess::Coordinator>::observe(a, b, c, d) } };
const _: () = { fn f<'this>(a: &'this mut devdess::Coordinator) -> impl std::iter::ExactSizeIterator<Item = devdess::Notice> + 'this { <devdess::Coordinator>::take_notices(a) } };
const _: () = { fn f(a: &mut devdess::Coordinator, b: devdess::Time) -> devdess::Result<()> { <devdess::Coordinator>::finish(a, b) } };
const _: () = { fn f(a: &devdess::Coordinator, b: usize) -> devdess::Statistics { <devdess::Coordinator>::statistics(a, b) } };
const _: () = { fn f(it: devdess::Coordinator) -> impl Send + Unpin { it } };

use devdess::Coupling as _;
const _: () = { fn f(it: &devdess::Coupling) {
    let devdess::Coupling { from, to, delay, factor, offset, .. } = it;
    let _: (usize, usize) = *from;
    let _: (usize, usize) = *to;
    let _: devdess::Time = *delay;
    let _: f64 = *factor;
    let _: f64 = *offset;
} };
const _: () = { fn f(a: (usize, usize), b: (usize, usize)) -> devdess::Coupling { <devdess::Coupling>::new(a, b) } };
const _: () = { fn f(it: devdess::Coupling) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::DiscreteComponent as _;
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &Own) -> devdess::Ports { <Own as devdess::DiscreteComponent>::ports(a) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &Own) -> Vec<usize> { <Own as devdess::DiscreteComponent>::variables(a) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &mut Own, b: &devdess::Experiment) { <Own as devdess::DiscreteComponent>::init(a, b) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &Own) -> devdess::Time { <Own as devdess::DiscreteComponent>::next_event_time(a) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &mut Own, b: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { <Own as devdess::DiscreteComponent>::on_internal_event(a, b) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &mut Own, b: usize, c: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { <Own as devdess::DiscreteComponent>::on_state_event(a, b, c) } };
const _: () = { fn f<Own: devdess::DiscreteComponent>(a: &mut Own, b: usize, c: devdess::Signal, d: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { <Own as devdess::DiscreteComponent>::on_input(a, b, c, d) } };
const _: () = { fn f(_: &dyn devdess::DiscreteComponent) {} };
const _: () = { struct Own; impl devdess::DiscreteComponent for Own {
} };
const _: () = { struct Own; impl devdess::DiscreteComponent for Own {
    fn ports(self: &Self) -> devdess::Ports { unimplemented!() }
    fn variables(self: &Self) -> Vec<usize> { unimplemented!() }
    fn init(self: &mut Self, _: &devdess::Experiment) { unimplemented!() }
    fn next_event_time(self: &Self) -> devdess::Time { unimplemented!() }
    fn on_internal_event(self: &mut Self, _: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { unimplemented!() }
    fn on_state_event(self: &mut Self, _: usize, _: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { unimplemented!() }
    fn on_input(self: &mut Self, _: usize, _: devdess::Signal, _: &mut devdess::FmuAccess<'_>) -> devdess::Result<()> { unimplemented!() }
} };

use devdess::Envelope as _;
const _: () = { fn f(it: &devdess::Envelope) {
    let devdess::Envelope { model, port, instant, signal, .. } = it;
    let _: usize = *model;
    let _: usize = *port;
    let _: devdess::Instant = *instant;
    let _: devdess::Signal = *signal;
} };
const _: () = { fn f(a: usize, b: usize, c: devdess::Instant, d: devdess::Signal) -> devdess::Envelope { <devdess::Envelope>::new(a, b, c, d) } };
const _: () = { fn f(it: devdess::Envelope) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Error as _;
const _: () = { fn f(a: impl Into<String>) -> devdess::Error { <devdess::Error>::new(a) } };
const _: () = { fn f(a: impl Into<String>) -> devdess::Error { <devdess::Error>::bad_input(a) } };
const _: () = { fn f(a: &devdess::Error) -> bool { <devdess::Error>::is_bad_input(a) } };
const _: () = { fn f(it: devdess::Error) -> impl Clone + From<fmi_bridge::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::EventKind as _;
const _: () = { fn f(it: &devdess::EventKind) { match it {
    devdess::EventKind::State => { }
    devdess::EventKind::Time => { }
    devdess::EventKind::Input => { }
    devdess::EventKind::When => { }
    _ => {}
} } };
const _: () = { fn f(it: devdess::EventKind) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Experiment as _;
const _: () = { fn f(it: &devdess::Experiment) {
    let devdess::Experiment { scale, start, stop, .. } = it;
    let _: devdess::TimeScale = *scale;
    let _: devdess::Time = *start;
    let _: devdess::Time = *stop;
} };
const _: () = { fn f(a: devdess::TimeScale, b: devdess::Time, c: devdess::Time) -> devdess::Experiment { <devdess::Experiment>::new(a, b, c) } };
const _: () = { fn f(a: &devdess::Experiment) -> f64 { <devdess::Experiment>::span(a) } };
const _: () = { fn f(it: devdess::Experiment) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::FmuAccess as _;
const _: () = { fn f(a: &devdess::FmuAccess<'_>) -> devdess::Time { <devdess::FmuAccess<'_>>::time(a) } };
const _: () = { fn f<'this>(a: &'this devdess::FmuAccess<'_>, b: usize) -> devdess::Result<&'this fmi_bridge::Value> { <devdess::FmuAccess<'_>>::get(a, b) } };
const _: () = { fn f(a: &mut devdess::FmuAccess<'_>, b: usize, c: impl Into<fmi_bridge::Value>) { <devdess::FmuAccess<'_>>::set(a, b, c) } };
const _: () = { fn f(a: &mut devdess::FmuAccess<'_>, b: usize, c: devdess::Signal) { <devdess::FmuAccess<'_>>::send(a, b, c) } };
const _: () = { fn f<'a>(it: devdess::FmuAccess<'a>) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe { it } };

use devdess::FmuSetup as _;
const _: () = { fn f(it: &devdess::FmuSetup) {
    let devdess::FmuSetup { fmu, instance, start_values, inputs, outputs, recorded, thresholds, sends_unchanged, tolerance, solver, quantum, max_step_size, locates_events, fixed_step_size, rollback, slopes, receivers_take_slopes, controls_step, .. } = it;
    let _: fmi_bridge::Fmu = *fmu;
    let _: fmi_bridge::InstanceOptions = *instance;
    let _: Vec<(usize, fmi_bridge::Value)> = *start_values;
    let _: Vec<usize> = *inputs;
    let _: Vec<usize> = *outputs;
    let _: Vec<usize> = *recorded;
    let _: Vec<devdess::Threshold> = *thresholds;
    let _: bool = *sends_unchanged;
    let _: Option<f64> = *tolerance;
    let _: devdess::Solver = *solver;
    let _: Option<f64> = *quantum;
    let _: Option<f64> = *max_step_size;
    let _: bool = *locates_events;
    let _: Option<f64> = *fixed_step_size;
    let _: devdess::Rollback = *rollback;
    let _: devdess::Slopes = *slopes;
    let _: Vec<bool> = *receivers_take_slopes;
    let _: bool = *controls_step;
} };
const _: () = { fn f(a: fmi_bridge::Fmu, b: &str) -> devdess::FmuSetup { <devdess::FmuSetup>::new(a, b) } };
const _: () = { fn f(a: &devdess::FmuSetup, b: f64) -> f64 { <devdess::FmuSetup>::step_size(a, b) } };
const _: () = { fn f(it: devdess::FmuSetup) -> impl Clone + Send + Sync + Unpin { it } };

use devdess::Grid as _;
const _: () = { fn f(a: devdess::TimeScale, b: devdess::Time, c: f64) -> devdess::Grid { <devdess::Grid>::new(a, b, c) } };
const _: () = { fn f(a: &devdess::Grid, b: u64) -> devdess::Time { <devdess::Grid>::point(a, b) } };
const _: () = { fn f(a: &devdess::Grid, b: devdess::Time) -> u64 { <devdess::Grid>::index_from(a, b) } };
const _: () = { fn f(it: devdess::Grid) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Instant as _;
const _: () = { fn f(it: &devdess::Instant) {
    let devdess::Instant { time, microstep } = it;
    let _: devdess::Time = *time;
    let _: u32 = *microstep;
} };
const _: devdess::Instant = <devdess::Instant>::NEVER;
const _: () = { const fn f(a: devdess::Time) -> devdess::Instant { <devdess::Instant>::at(a) } };
const _: () = { fn f(a: devdess::Time) -> devdess::Instant { <devdess::Instant>::after(a) } };
const _: () = { fn f(it: devdess::Instant) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Lag as _;
const _: () = { fn f(a: devdess::Lag, b: devdess::Instant) -> devdess::Instant { <devdess::Lag>::after(a, b) } };
const _: () = { fn f(it: devdess::Lag) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::ModelExchangeArtifact as _;
const _: () = { fn f(a: devdess::FmuSetup) -> devdess::ModelExchangeArtifact { <devdess::ModelExchangeArtifact>::new(a) } };
const _: () = { fn f(it: devdess::ModelExchangeArtifact) -> impl Send + Unpin + devdess::Atomic { it } };

use devdess::Note as _;
const _: () = { fn f(it: &devdess::Note) { match it {
    devdess::Note::Event { 0: field0, 1: field1 } => { let _: devdess::EventKind = *field0; let _: std::sync::Arc<str> = *field1; }
    devdess::Note::Warning { 0: field0 } => { let _: String = *field0; }
    devdess::Note::End { 0: field0 } => { let _: devdess::Time = *field0; }
    _ => {}
} } };
const _: () = { fn f(it: devdess::Note) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Notice as _;
const _: () = { fn f(it: &devdess::Notice) {
    let devdess::Notice { instant, model, note, .. } = it;
    let _: devdess::Instant = *instant;
    let _: usize = *model;
    let _: devdess::Note = *note;
} };
const _: () = { fn f(a: devdess::Instant, b: usize, c: devdess::Note) -> devdess::Notice { <devdess::Notice>::new(a, b, c) } };
const _: () = { fn f(it: devdess::Notice) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Outputs as _;
const _: () = { fn f(a: &mut devdess::Outputs, b: usize, c: devdess::Signal) { <devdess::Outputs>::send(a, b, c) } };
const _: () = { fn f(a: &mut devdess::Outputs, b: &mut devdess::Outputs) { <devdess::Outputs>::append(a, b) } };
const _: () = { fn f<'this>(a: &'this devdess::Outputs) -> &'this [(usize, devdess::Signal)] { <devdess::Outputs>::events(a) } };
const _: () = { fn f(it: devdess::Outputs) -> impl Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Port as _;
const _: () = { fn f(it: &devdess::Port) {
    let devdess::Port { name, value_type, unit, is_continuous, feedthrough, .. } = it;
    let _: String = *name;
    let _: fmi_bridge::ValueType = *value_type;
    let _: Option<std::sync::Arc<str>> = *unit;
    let _: bool = *is_continuous;
    let _: Option<Vec<usize>> = *feedthrough;
} };
const _: () = { fn f(a: impl Into<String>, b: fmi_bridge::ValueType) -> devdess::Port { <devdess::Port>::discrete(a, b) } };
const _: () = { fn f(a: impl Into<String>) -> devdess::Port { <devdess::Port>::continuous(a) } };
const _: () = { fn f(a: devdess::Port, b: &str) -> devdess::Port { <devdess::Port>::unit(a, b) } };
const _: () = { fn f(a: devdess::Port, b: impl IntoIterator<Item = usize>) -> devdess::Port { <devdess::Port>::feedthrough(a, b) } };
const _: () = { fn f(it: devdess::Port) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Ports as _;
const _: () = { fn f(it: &devdess::Ports) {
    let devdess::Ports { inputs, outputs } = it;
    let _: Vec<devdess::Port> = *inputs;
    let _: Vec<devdess::Port> = *outputs;
} };
const _: () = { fn f(it: devdess::Ports) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Rescaled as _;
const _: () = { fn f(a: Box<dyn devdess::Atomic>, b: f64) -> devdess::Rescaled { <devdess::Rescaled>::new(a, b) } };
const _: () = { fn f(it: devdess::Rescaled) -> impl Send + Unpin + devdess::Atomic { it } };

use devdess::Result as _;
const _: () = { fn f<T>(it: devdess::Result<T>) -> std::result::Result<T, devdess::Error> { it } };

use devdess::Rollback as _;
const _: () = { fn f(it: &devdess::Rollback) { match it {
    devdess::Rollback::Auto => { }
    devdess::Rollback::Always => { }
    devdess::Rollback::Never => { }
    _ => {}
} } };
const _: () = { fn f(it: devdess::Rollback) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = String> { it } };

use devdess::Sample as _;
const _: () = { fn f(it: &devdess::Sample) {
    let devdess::Sample { port, value, slope } = it;
    let _: usize = *port;
    let _: f64 = *value;
    let _: f64 = *slope;
} };
const _: () = { fn f(it: devdess::Sample) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Signal as _;
const _: () = { fn f(it: &devdess::Signal) {
    let devdess::Signal { value, slope, is_jump, until, .. } = it;
    let _: fmi_bridge::Value = *value;
    let _: f64 = *slope;
    let _: bool = *is_jump;
    let _: Option<devdess::Time> = *until;
} };
const _: () = { fn f(a: impl Into<fmi_bridge::Value>) -> devdess::Signal { <devdess::Signal>::discrete(a) } };
const _: () = { fn f(a: f64, b: f64) -> devdess::Signal { <devdess::Signal>::continuous(a, b) } };
const _: () = { fn f(a: devdess::Signal, b: bool) -> devdess::Signal { <devdess::Signal>::jump(a, b) } };
const _: () = { fn f(a: devdess::Signal, b: devdess::Time) -> devdess::Signal { <devdess::Signal>::until(a, b) } };
const _: () = { fn f(a: &devdess::Signal, b: f64) -> fmi_bridge::Value { <devdess::Signal>::value_after(a, b) } };
const _: () = { fn f(it: devdess::Signal) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Slopes as _;
const _: () = { fn f(it: &devdess::Slopes) { match it {
    devdess::Slopes::Auto => { }
    devdess::Slopes::None => { }
    _ => {}
} } };
const _: () = { fn f(it: devdess::Slopes) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Solver as _;
const _: () = { fn f(it: &devdess::Solver) { match it {
    devdess::Solver::Auto => { }
    devdess::Solver::Qss1 => { }
    devdess::Solver::Qss2 => { }
    devdess::Solver::Qss3 => { }
    devdess::Solver::Liqss1 => { }
    devdess::Solver::Liqss2 => { }
    devdess::Solver::Euler => { }
    devdess::Solver::Rk4 => { }
    devdess::Solver::Rk45 => { }
    devdess::Solver::Bdf => { }
    _ => {}
} } };
const _: &[devdess::Solver] = <devdess::Solver>::ALL;
const _: () = { fn f(a: devdess::Solver) -> &'static str { <devdess::Solver>::name(a) } };
const _: () = { fn f(a: devdess::Solver) -> bool { <devdess::Solver>::has_fixed_step(a) } };
const _: () = { fn f(it: devdess::Solver) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe + std::str::FromStr<Err = String> { it } };

use devdess::Statistics as _;
const _: () = { fn f(it: &devdess::Statistics) {
    let devdess::Statistics { solver, steps, fmi_calls, choices, .. } = it;
    let _: String = *solver;
    let _: u64 = *steps;
    let _: u64 = *fmi_calls;
    let _: Option<String> = *choices;
} };
const _: () = { fn f(a: impl Into<String>, b: u64) -> devdess::Statistics { <devdess::Statistics>::new(a, b) } };
const _: () = { fn f(it: devdess::Statistics) -> impl Clone + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Threshold as _;
const _: () = { fn f(a: &str, b: impl std::ops::FnOnce(&str) -> std::result::Result<usize, String>) -> std::result::Result<devdess::Threshold, String> { <devdess::Threshold>::parse(a, b) } };
const _: () = { fn f(it: devdess::Threshold) -> impl Clone + PartialEq + Send + Sync + Unpin + devdess::Condition + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Time as _;
const _: devdess::Time = <devdess::Time>::ZERO;
const _: devdess::Time = <devdess::Time>::TICK;
const _: devdess::Time = <devdess::Time>::NEVER;
const _: () = { const fn f(a: i64) -> devdess::Time { <devdess::Time>::from_ticks(a) } };
const _: () = { const fn f(a: devdess::Time) -> i64 { <devdess::Time>::ticks(a) } };
const _: () = { fn f(it: devdess::Time) -> impl Clone + Copy + Default + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::hash::Hash + std::ops::Add<Output = devdess::Time> + std::ops::Sub<Output = devdess::Time> + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::TimeScale as _;
const _: devdess::TimeScale = <devdess::TimeScale>::NANOSECONDS;
const _: () = { fn f(a: f64) -> Option<devdess::TimeScale> { <devdess::TimeScale>::new(a) } };
const _: () = { fn f(a: devdess::TimeScale) -> f64 { <devdess::TimeScale>::resolution(a) } };
const _: () = { fn f(a: devdess::TimeScale, b: devdess::Time) -> f64 { <devdess::TimeScale>::seconds(a, b) } };
const _: () = { fn f(a: devdess::TimeScale, b: f64) -> devdess::Time { <devdess::TimeScale>::nearest(a, b) } };
const _: () = { fn f(a: devdess::TimeScale, b: f64) -> bool { <devdess::TimeScale>::holds(a, b) } };
const _: () = { fn f(it: devdess::TimeScale) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use devdess::Value as _;

use devdess::ValueType as _;

use fmi_bridge::Activity as _;
const _: () = { fn f(it: &fmi_bridge::Activity) {
    let fmi_bridge::Activity { instance, function, time, number, errors, .. } = it;
    let _: String = *instance;
    let _: Option<&'static str> = *function;
    let _: f64 = *time;
    let _: usize = *number;
    let _: Vec<String> = *errors;
} };
const _: () = { fn f() -> usize { <fmi_bridge::Activity>::current() } };
const _: () = { fn f() -> Vec<fmi_bridge::Activity> { <fmi_bridge::Activity>::all() } };
const _: () = { fn f(it: fmi_bridge::Activity) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Causality as _;
const _: () = { fn f(it: &fmi_bridge::Causality) { match it {
    fmi_bridge::Causality::Parameter => { }
    fmi_bridge::Causality::CalculatedParameter => { }
    fmi_bridge::Causality::StructuralParameter => { }
    fmi_bridge::Causality::Input => { }
    fmi_bridge::Causality::Output => { }
    fmi_bridge::Causality::Local => { }
    fmi_bridge::Causality::Independent => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::Causality) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::CoSimulation as _;
const _: () = { fn f(it: fmi_bridge::CoSimulation) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::CompletedStep as _;
const _: () = { fn f(it: &fmi_bridge::CompletedStep) {
    let fmi_bridge::CompletedStep { event, terminate, .. } = it;
    let _: bool = *event;
    let _: bool = *terminate;
} };
const _: () = { fn f(it: fmi_bridge::CompletedStep) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::DefaultExperiment as _;
const _: () = { fn f(it: &fmi_bridge::DefaultExperiment) {
    let fmi_bridge::DefaultExperiment { start_time, stop_time, tolerance, step_size, .. } = it;
    let _: Option<f64> = *start_time;
    let _: Option<f64> = *stop_time;
    let _: Option<f64> = *tolerance;
    let _: Option<f64> = *step_size;
} };
const _: () = { fn f(it: fmi_bridge::DefaultExperiment) -> impl Clone + Copy + Default + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Dependencies as _;
const _: () = { fn f(it: &fmi_bridge::Dependencies) { match it {
    fmi_bridge::Dependencies::All => { }
    fmi_bridge::Dependencies::Only { 0: field0 } => { let _: Vec<usize> = *field0; }
} } };
const _: () = { fn f(it: fmi_bridge::Dependencies) -> impl Clone + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::DiscreteUpdate as _;
const _: () = { fn f(it: &fmi_bridge::DiscreteUpdate) {
    let fmi_bridge::DiscreteUpdate { needs_another_update, terminate, nominals_changed, states_changed, next_event_time, .. } = it;
    let _: bool = *needs_another_update;
    let _: bool = *terminate;
    let _: bool = *nominals_changed;
    let _: bool = *states_changed;
    let _: Option<f64> = *next_event_time;
} };
const _: () = { fn f(it: fmi_bridge::DiscreteUpdate) -> impl Clone + Copy + Default + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Error as _;
const _: () = { fn f(a: &fmi_bridge::Error) -> fmi_bridge::ErrorKind { <fmi_bridge::Error>::kind(a) } };
const _: () = { fn f(it: fmi_bridge::Error) -> impl Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::ErrorKind as _;
const _: () = { fn f(it: &fmi_bridge::ErrorKind) { match it {
    fmi_bridge::ErrorKind::BadFile => { }
    fmi_bridge::ErrorKind::Unsupported => { }
    fmi_bridge::ErrorKind::Forbidden => { }
    fmi_bridge::ErrorKind::Discarded => { }
    fmi_bridge::ErrorKind::Failed => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::ErrorKind) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::FmiVersion as _;
const _: () = { fn f(it: &fmi_bridge::FmiVersion) { match it {
    fmi_bridge::FmiVersion::V1 => { }
    fmi_bridge::FmiVersion::V2 => { }
    fmi_bridge::FmiVersion::V3 => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::FmiVersion) -> impl Clone + Copy + Default + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Fmu as _;
const _: () = { fn f(a: impl AsRef<std::path::Path>) -> fmi_bridge::Result<fmi_bridge::Fmu> { <fmi_bridge::Fmu>::open(a) } };
const _: () = { fn f(a: &str, b: Vec<u8>) -> fmi_bridge::Result<fmi_bridge::Fmu> { <fmi_bridge::Fmu>::from_bytes(a, b) } };
const _: () = { fn f(a: &fmi_bridge::Fmu, b: &[(usize, fmi_bridge::Value)]) -> fmi_bridge::Result<fmi_bridge::Fmu> { <fmi_bridge::Fmu>::with_structure(a, b) } };
const _: () = { fn f<'this>(a: &'this fmi_bridge::Fmu) -> &'this str { <fmi_bridge::Fmu>::name(a) } };
const _: () = { fn f<'this>(a: &'this fmi_bridge::Fmu) -> &'this fmi_bridge::ModelDescription { <fmi_bridge::Fmu>::description(a) } };
const _: () = { fn f(a: &fmi_bridge::Fmu) -> Vec<String> { <fmi_bridge::Fmu>::platforms(a) } };
const _: () = { fn f(a: &fmi_bridge::Fmu) -> fmi_bridge::Result<()> { <fmi_bridge::Fmu>::check_platform(a) } };
const _: () = { fn f(a: &fmi_bridge::Fmu, b: fmi_bridge::InstanceOptions) -> fmi_bridge::Result<fmi_bridge::Instance<fmi_bridge::ModelExchange>> { <fmi_bridge::Fmu>::model_exchange(a, b) } };
const _: () = { fn f(a: &fmi_bridge::Fmu, b: fmi_bridge::InstanceOptions) -> fmi_bridge::Result<fmi_bridge::Instance<fmi_bridge::CoSimulation>> { <fmi_bridge::Fmu>::co_simulation(a, b) } };
const _: () = { fn f(it: fmi_bridge::Fmu) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Indicator as _;
const _: () = { fn f(it: &fmi_bridge::Indicator) {
    let fmi_bridge::Indicator { variable, dependencies, changes, .. } = it;
    let _: usize = *variable;
    let _: Vec<usize> = *dependencies;
    let _: Option<Vec<usize>> = *changes;
} };
const _: () = { fn f(it: fmi_bridge::Indicator) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Initial as _;
const _: () = { fn f(it: &fmi_bridge::Initial) { match it {
    fmi_bridge::Initial::Exact => { }
    fmi_bridge::Initial::Approx => { }
    fmi_bridge::Initial::Calculated => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::Initial) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Instance as _;
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::CoSimulation>, b: f64, c: f64, d: bool) -> fmi_bridge::Result<fmi_bridge::StepOutcome> { <fmi_bridge::Instance<fmi_bridge::CoSimulation>>::do_step(a, b, c, d) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::CoSimulation>) -> fmi_bridge::Result<bool> { <fmi_bridge::Instance<fmi_bridge::CoSimulation>>::handle_event(a) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::CoSimulation>, b: &[usize], c: u16, d: &[f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::CoSimulation>>::set_input_derivatives(a, b, c, d) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::CoSimulation>, b: &[usize], c: u16, d: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::CoSimulation>>::get_output_derivatives(a, b, c, d) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::enter_event_mode(a) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>) -> fmi_bridge::Result<fmi_bridge::DiscreteUpdate> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::update_discrete_states(a) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::enter_continuous_time_mode(a) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>) -> fmi_bridge::Result<fmi_bridge::CompletedStep> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::completed_integrator_step(a) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: f64) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::set_time(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &[f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::set_states(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &[usize], c: impl std::ops::Fn(usize) -> f64) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::set_some_states(a, b, c) } };
const _: () = { fn f<'this>(a: &'this mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &[usize]) -> fmi_bridge::Result<&'this [f64]> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_some_states(a, b) } };
const _: () = { fn f<'this>(a: &'this mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &[usize]) -> fmi_bridge::Result<&'this [f64]> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_some_derivatives(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_states(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_derivatives(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_event_indicators(a, b) } };
const _: () = { fn f(a: &mut fmi_bridge::Instance<fmi_bridge::ModelExchange>, b: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<fmi_bridge::ModelExchange>>::get_nominals(a, b) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>) -> fmi_bridge::Result<fmi_bridge::SavedState> { <fmi_bridge::Instance<I>>::save_state(a) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &fmi_bridge::SavedState) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::restore_state(a, b) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: fmi_bridge::SavedState) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::free_state(a, b) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &fmi_bridge::SavedState) -> fmi_bridge::Result<Vec<u8>> { <fmi_bridge::Instance<I>>::serialize_state(a, b) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[u8]) -> fmi_bridge::Result<fmi_bridge::SavedState> { <fmi_bridge::Instance<I>>::deserialize_state(a, b) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[usize], c: &mut [fmi_bridge::Value]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::get(a, b, c) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[usize], c: &[fmi_bridge::Value]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::set(a, b, c) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[usize], c: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::get_reals(a, b, c) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[usize], c: &[f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::set_reals(a, b, c) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: &[usize], c: &[usize], d: &[f64], e: &mut [f64]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::directional_derivative(a, b, c, d, e) } };
const _: () = { fn f<'this, I>(a: &'this fmi_bridge::Instance<I>) -> &'this fmi_bridge::ModelDescription { <fmi_bridge::Instance<I>>::description(a) } };
const _: () = { fn f<'this, I>(a: &'this fmi_bridge::Instance<I>) -> &'this fmi_bridge::Interface { <fmi_bridge::Instance<I>>::interface(a) } };
const _: () = { fn f<I>(a: &fmi_bridge::Instance<I>) -> u64 { <fmi_bridge::Instance<I>>::calls(a) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: bool, c: &[&str]) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::set_debug_logging(a, b, c) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>, b: f64, c: Option<f64>, d: Option<f64>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::enter_initialization_mode(a, b, c, d) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::exit_initialization_mode(a) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::terminate(a) } };
const _: () = { fn f<I>(a: &mut fmi_bridge::Instance<I>) -> fmi_bridge::Result<()> { <fmi_bridge::Instance<I>>::reset(a) } };
const _: () = { fn f<I: Send>(it: fmi_bridge::Instance<I>) -> impl Send { it } };
const _: () = { fn f<I: Unpin>(it: fmi_bridge::Instance<I>) -> impl Unpin { it } };

use fmi_bridge::InstanceOptions as _;
const _: () = { fn f(a: impl Into<String>) -> fmi_bridge::InstanceOptions { <fmi_bridge::InstanceOptions>::new(a) } };
const _: () = { fn f(a: fmi_bridge::InstanceOptions, b: impl std::ops::Fn(fmi_bridge::Message<'_>) + Send + Sync + 'static) -> fmi_bridge::InstanceOptions { <fmi_bridge::InstanceOptions>::logger(a, b) } };
const _: () = { fn f(a: fmi_bridge::InstanceOptions, b: bool) -> fmi_bridge::InstanceOptions { <fmi_bridge::InstanceOptions>::trace_calls(a, b) } };
const _: () = { fn f(a: fmi_bridge::InstanceOptions, b: bool) -> fmi_bridge::InstanceOptions { <fmi_bridge::InstanceOptions>::debug_logging(a, b) } };
const _: () = { fn f(a: fmi_bridge::InstanceOptions, b: impl Into<std::path::PathBuf>) -> fmi_bridge::InstanceOptions { <fmi_bridge::InstanceOptions>::unpack_folder(a, b) } };
const _: () = { fn f(it: fmi_bridge::InstanceOptions) -> impl Clone + Send + Sync + Unpin { it } };

use fmi_bridge::Interface as _;
const _: () = { fn f(it: &fmi_bridge::Interface) {
    let fmi_bridge::Interface { model_identifier, needs_execution_tool, can_save_state, can_serialize_state, provides_directional_derivatives, needs_completed_integrator_step, can_vary_step_size, can_interpolate_inputs, max_output_derivative_order, has_event_mode, .. } = it;
    let _: String = *model_identifier;
    let _: bool = *needs_execution_tool;
    let _: bool = *can_save_state;
    let _: bool = *can_serialize_state;
    let _: bool = *provides_directional_derivatives;
    let _: bool = *needs_completed_integrator_step;
    let _: bool = *can_vary_step_size;
    let _: bool = *can_interpolate_inputs;
    let _: u32 = *max_output_derivative_order;
    let _: bool = *has_event_mode;
} };
const _: () = { fn f(it: fmi_bridge::Interface) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Message as _;
const _: () = { fn f<'a>(it: &fmi_bridge::Message<'a>) {
    let fmi_bridge::Message { severity, category, text, .. } = it;
    let _: fmi_bridge::Severity = *severity;
    let _: &'a str = *category;
    let _: &'a str = *text;
} };
const _: () = { fn f<'a>(it: fmi_bridge::Message<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::ModelDescription as _;
const _: () = { fn f(it: &fmi_bridge::ModelDescription) {
    let fmi_bridge::ModelDescription { fmi_version, model_name, description, generation_tool, model_exchange, co_simulation, has_scheduled_execution, default_experiment, variables, states, event_indicator_count, selective, units, warnings, .. } = it;
    let _: fmi_bridge::FmiVersion = *fmi_version;
    let _: String = *model_name;
    let _: String = *description;
    let _: String = *generation_tool;
    let _: Option<fmi_bridge::Interface> = *model_exchange;
    let _: Option<fmi_bridge::Interface> = *co_simulation;
    let _: bool = *has_scheduled_execution;
    let _: fmi_bridge::DefaultExperiment = *default_experiment;
    let _: Vec<fmi_bridge::Variable> = *variables;
    let _: Vec<fmi_bridge::State> = *states;
    let _: usize = *event_indicator_count;
    let _: Option<fmi_bridge::Selective> = *selective;
    let _: std::collections::HashMap<String, fmi_bridge::Unit> = *units;
    let _: Vec<String> = *warnings;
} };
const _: () = { fn f(a: &fmi_bridge::ModelDescription, b: &str) -> Option<usize> { <fmi_bridge::ModelDescription>::find(a, b) } };
const _: () = { fn f<'this>(a: &'this fmi_bridge::ModelDescription, b: fmi_bridge::Causality) -> impl Iterator<Item = usize> + 'this { <fmi_bridge::ModelDescription>::with_causality(a, b) } };
const _: () = { fn f(it: fmi_bridge::ModelDescription) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::ModelExchange as _;
const _: () = { fn f(it: fmi_bridge::ModelExchange) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Result as _;
const _: () = { fn f<T>(it: fmi_bridge::Result<T>) -> std::result::Result<T, fmi_bridge::Error> { it } };

use fmi_bridge::SavedState as _;
const _: () = { fn f(it: fmi_bridge::SavedState) -> impl Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Selective as _;
const _: () = { fn f(it: &fmi_bridge::Selective) {
    let fmi_bridge::Selective { is_autonomous, indicators, .. } = it;
    let _: bool = *is_autonomous;
    let _: Vec<fmi_bridge::Indicator> = *indicators;
} };
const _: () = { fn f(it: fmi_bridge::Selective) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Severity as _;
const _: () = { fn f(it: &fmi_bridge::Severity) { match it {
    fmi_bridge::Severity::Call => { }
    fmi_bridge::Severity::Info => { }
    fmi_bridge::Severity::Warning => { }
    fmi_bridge::Severity::Error => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::Severity) -> impl Clone + Copy + Eq + Ord + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::State as _;
const _: () = { fn f(it: &fmi_bridge::State) {
    let fmi_bridge::State { variable, derivative, .. } = it;
    let _: Option<usize> = *variable;
    let _: Option<usize> = *derivative;
} };
const _: () = { fn f(it: fmi_bridge::State) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::StepOutcome as _;
const _: () = { fn f(it: &fmi_bridge::StepOutcome) { match it {
    fmi_bridge::StepOutcome::Completed => { }
    fmi_bridge::StepOutcome::Event { 0: field0 } => { let _: f64 = *field0; }
    fmi_bridge::StepOutcome::Discarded { 0: field0 } => { let _: f64 = *field0; }
    fmi_bridge::StepOutcome::Terminated { 0: field0 } => { let _: f64 = *field0; }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::StepOutcome) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Unit as _;
const _: () = { fn f(it: &fmi_bridge::Unit) {
    let fmi_bridge::Unit { exponents, factor, offset, .. } = it;
    let _: [i32; 7] = *exponents;
    let _: f64 = *factor;
    let _: f64 = *offset;
} };
const _: () = { fn f(it: fmi_bridge::Unit) -> impl Clone + Copy + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Value as _;
const _: () = { fn f(it: &fmi_bridge::Value) { match it {
    fmi_bridge::Value::Real { 0: field0 } => { let _: f64 = *field0; }
    fmi_bridge::Value::Integer { 0: field0 } => { let _: i64 = *field0; }
    fmi_bridge::Value::Unsigned { 0: field0 } => { let _: u64 = *field0; }
    fmi_bridge::Value::Boolean { 0: field0 } => { let _: bool = *field0; }
    fmi_bridge::Value::String { 0: field0 } => { let _: std::sync::Arc<str> = *field0; }
    fmi_bridge::Value::Binary { 0: field0 } => { let _: std::sync::Arc<[u8]> = *field0; }
    fmi_bridge::Value::Array { 0: field0 } => { let _: std::sync::Arc<[fmi_bridge::Value]> = *field0; }
    _ => {}
} } };
const _: () = { fn f(a: &fmi_bridge::Value) -> Option<f64> { <fmi_bridge::Value>::as_f64(a) } };
const _: () = { fn f<'this>(a: &'this fmi_bridge::Value) -> &'this [fmi_bridge::Value] { <fmi_bridge::Value>::elements(a) } };
const _: () = { fn f(it: fmi_bridge::Value) -> impl Clone + From<&'static str> + From<bool> + From<f64> + From<i64> + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::ValueType as _;
const _: () = { fn f(it: &fmi_bridge::ValueType) { match it {
    fmi_bridge::ValueType::Real => { }
    fmi_bridge::ValueType::Integer => { }
    fmi_bridge::ValueType::Boolean => { }
    fmi_bridge::ValueType::String => { }
    fmi_bridge::ValueType::Enumeration => { }
    fmi_bridge::ValueType::Binary => { }
    _ => {}
} } };
const _: () = { fn f(a: fmi_bridge::ValueType, b: &str) -> std::result::Result<fmi_bridge::Value, String> { <fmi_bridge::ValueType>::parse(a, b) } };
const _: () = { fn f(a: fmi_bridge::ValueType) -> fmi_bridge::Value { <fmi_bridge::ValueType>::zero(a) } };
const _: () = { fn f(it: fmi_bridge::ValueType) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Variability as _;
const _: () = { fn f(it: &fmi_bridge::Variability) { match it {
    fmi_bridge::Variability::Constant => { }
    fmi_bridge::Variability::Fixed => { }
    fmi_bridge::Variability::Tunable => { }
    fmi_bridge::Variability::Discrete => { }
    fmi_bridge::Variability::Continuous => { }
    _ => {}
} } };
const _: () = { fn f(it: fmi_bridge::Variability) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::Variable as _;
const _: () = { fn f(it: &fmi_bridge::Variable) {
    let fmi_bridge::Variable { name, description, value_reference, value_type, causality, variability, initial, start, unit, is_relative, nominal, min, max, items, dependencies, dimensions, elements, element_of, .. } = it;
    let _: String = *name;
    let _: String = *description;
    let _: u32 = *value_reference;
    let _: fmi_bridge::ValueType = *value_type;
    let _: fmi_bridge::Causality = *causality;
    let _: fmi_bridge::Variability = *variability;
    let _: Option<fmi_bridge::Initial> = *initial;
    let _: Option<fmi_bridge::Value> = *start;
    let _: Option<std::sync::Arc<str>> = *unit;
    let _: bool = *is_relative;
    let _: Option<f64> = *nominal;
    let _: Option<f64> = *min;
    let _: Option<f64> = *max;
    let _: Option<std::sync::Arc<[(String, i64)]>> = *items;
    let _: fmi_bridge::Dependencies = *dependencies;
    let _: Vec<usize> = *dimensions;
    let _: std::ops::Range<usize> = *elements;
    let _: Option<(usize, usize)> = *element_of;
} };
const _: () = { fn f(a: &fmi_bridge::Variable) -> bool { <fmi_bridge::Variable>::takes_start_value(a) } };
const _: () = { fn f(a: &fmi_bridge::Variable) -> bool { <fmi_bridge::Variable>::is_continuous(a) } };
const _: () = { fn f(a: &fmi_bridge::Variable) -> String { <fmi_bridge::Variable>::type_name(a) } };
const _: () = { fn f(a: &fmi_bridge::Variable, b: &str) -> std::result::Result<fmi_bridge::Value, String> { <fmi_bridge::Variable>::parse(a, b) } };
const _: () = { fn f(it: fmi_bridge::Variable) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use fmi_bridge::unpack_archive as _;
const _: () = { fn f(a: &std::path::Path, b: &std::path::Path) -> fmi_bridge::Result<()> { fmi_bridge::unpack_archive(a, b) } };

use mecsyco_xml::Document as _;

use mecsyco_xml::Node as _;

use mecsyco_xml::children as _;
const _: () = { fn f<'a>(a: mecsyco_xml::Node<'a, 'a>, b: &'a str) -> impl Iterator<Item = mecsyco_xml::Node<'a, 'a>> { mecsyco_xml::children(a, b) } };

use mecsyco_xml::decode as _;
const _: () = { fn f(a: &[u8]) -> std::borrow::Cow<'_, str> { mecsyco_xml::decode(a) } };

use mecsyco_xml::line as _;
const _: () = { fn f(a: mecsyco_xml::Node<'_, '_>) -> usize { mecsyco_xml::line(a) } };

use mecsyco_xml::parse as _;
const _: () = { fn f(a: &str) -> std::result::Result<mecsyco_xml::Document<'_>, String> { mecsyco_xml::parse(a) } };

use mecsyco_xml::with_prefixes_declared as _;
const _: () = { fn f(a: String) -> String { mecsyco_xml::with_prefixes_declared(a) } };

use mecsyco_fmus::archive as _;
const _: () = { fn f(a: &str) -> Option<Vec<u8>> { mecsyco_fmus::archive(a) } };

use qss::Error as _;
const _: () = { fn f<E>(it: &qss::Error<E>) { match it {
    qss::Error::Ode { 0: field0 } => { let _: E = *field0; }
    qss::Error::NotFinite { state, time } => { let _: usize = *state; let _: f64 = *time; }
    qss::Error::Stalled { state, time } => { let _: usize = *state; let _: f64 = *time; }
    qss::Error::Invalid { 0: field0 } => { let _: &'static str = *field0; }
    _ => {}
} } };
const _: () = { fn f<E: Send>(it: qss::Error<E>) -> impl Send { it } };
const _: () = { fn f<E: Sync>(it: qss::Error<E>) -> impl Sync { it } };
const _: () = { fn f<E: Unpin>(it: qss::Error<E>) -> impl Unpin { it } };
const _: () = { fn f<E: std::panic::UnwindSafe>(it: qss::Error<E>) -> impl std::panic::UnwindSafe { it } };
const _: () = { fn f<E: std::panic::RefUnwindSafe>(it: qss::Error<E>) -> impl std::panic::RefUnwindSafe { it } };
const _: () = { fn f<E: Clone>(it: qss::Error<E>) -> impl Clone { it } };
const _: () = { fn f<E: std::fmt::Debug>(it: qss::Error<E>) -> impl std::fmt::Debug { it } };
const _: () = { fn f<E: PartialEq>(it: qss::Error<E>) -> impl PartialEq { it } };
const _: () = { fn f<E: std::error::Error>(it: qss::Error<E>) -> impl std::error::Error { it } };
const _: () = { fn f<E: std::fmt::Display>(it: qss::Error<E>) -> impl std::fmt::Display { it } };

use qss::Method as _;
const _: () = { fn f(it: &qss::Method) { match it {
    qss::Method::Qss1 => { }
    qss::Method::Qss2 => { }
    qss::Method::Qss3 => { }
    qss::Method::Liqss1 => { }
    qss::Method::Liqss2 => { }
    _ => {}
} } };
const _: () = { fn f(it: qss::Method) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use qss::Ode as _;
const _: () = { fn f<Own: qss::Ode>(a: &mut Own, b: qss::Request<'_>, c: &mut [f64]) -> std::result::Result<(), Own::Error> { <Own as qss::Ode>::derivatives(a, b, c) } };
const _: () = { fn f(_: &dyn qss::Ode<Error = *const std::cell::Cell<()>>) {} };
const _: () = { struct Own; impl qss::Ode for Own {
    type Error = *const std::cell::Cell<()>;
    fn derivatives(self: &mut Self, _: qss::Request<'_>, _: &mut [f64]) -> std::result::Result<(), Self::Error> { unimplemented!() }
} };

use qss::Options as _;
const _: () = { fn f(a: qss::Method) -> qss::Options { <qss::Options>::new(a) } };
const _: () = { fn f(a: qss::Options, b: f64) -> qss::Options { <qss::Options>::quantum(a, b) } };
const _: () = { fn f(a: qss::Options, b: impl IntoIterator<Item = f64>) -> qss::Options { <qss::Options>::quanta(a, b) } };
const _: () = { fn f(a: qss::Options, b: f64) -> qss::Options { <qss::Options>::relative(a, b) } };
const _: () = { fn f(a: qss::Options, b: impl IntoIterator<Item = Option<Vec<usize>>>) -> qss::Options { <qss::Options>::dependencies(a, b) } };
const _: () = { fn f(a: qss::Options, b: bool) -> qss::Options { <qss::Options>::selective(a, b) } };
const _: () = { fn f(a: qss::Options, b: bool) -> qss::Options { <qss::Options>::autonomous(a, b) } };
const _: () = { fn f(a: qss::Options, b: f64) -> qss::Options { <qss::Options>::max_step(a, b) } };
const _: () = { fn f(it: qss::Options) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use qss::Request as _;
const _: () = { fn f<'a>(it: &qss::Request<'a>) {
    let qss::Request { time, states, wanted, fresh, .. } = it;
    let _: f64 = *time;
    let _: &'a [f64] = *states;
    let _: &'a [usize] = *wanted;
    let _: &'a [usize] = *fresh;
} };
const _: () = { fn f<'a>(it: qss::Request<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use qss::Solver as _;
const _: () = { fn f<O: qss::Ode>(a: &mut O, b: qss::Options, c: std::ops::Range<f64>, d: &[f64]) -> std::result::Result<qss::Solver, qss::Error<O::Error>> { <qss::Solver>::new(a, b, c, d) } };
const _: () = { fn f(a: &qss::Solver) -> f64 { <qss::Solver>::time(a) } };
const _: () = { fn f(a: &qss::Solver) -> f64 { <qss::Solver>::next_time(a) } };
const _: () = { fn f(a: &qss::Solver, b: usize, c: f64) -> f64 { <qss::Solver>::state(a, b, c) } };
const _: () = { fn f<'this>(a: &'this qss::Solver) -> &'this [usize] { <qss::Solver>::changed(a) } };
const _: () = { fn f(a: &qss::Solver, b: usize) -> f64 { <qss::Solver>::next_time_of(a, b) } };
const _: () = { fn f(a: &mut qss::Solver, b: usize, c: f64, d: f64) { <qss::Solver>::jump(a, b, c, d) } };
const _: () = { fn f(a: &qss::Solver) -> u64 { <qss::Solver>::steps(a) } };
const _: () = { fn f(a: &qss::Solver) -> u64 { <qss::Solver>::evaluations(a) } };
const _: () = { fn f<O: qss::Ode>(a: &mut qss::Solver, b: &mut O) -> std::result::Result<(), qss::Error<O::Error>> { <qss::Solver>::step(a, b) } };
const _: () = { fn f<O: qss::Ode>(a: &mut qss::Solver, b: &mut O, c: f64) -> std::result::Result<(), qss::Error<O::Error>> { <qss::Solver>::advance_to(a, b, c) } };
const _: () = { fn f<O: qss::Ode>(a: &mut qss::Solver, b: &mut O, c: std::ops::Range<f64>, d: &[f64]) -> std::result::Result<(), qss::Error<O::Error>> { <qss::Solver>::restart(a, b, c, d) } };
const _: () = { fn f<O: qss::Ode>(a: &mut qss::Solver, b: &mut O, c: std::ops::Range<f64>, d: &[usize]) -> std::result::Result<(), qss::Error<O::Error>> { <qss::Solver>::refresh(a, b, c, d) } };
const _: () = { fn f(it: qss::Solver) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use qss::from_fn as _;
const _: () = { fn f(a: impl std::ops::FnMut(f64, &[f64], &mut [f64])) -> impl qss::Ode<Error = std::convert::Infallible> { qss::from_fn(a) } };

use hla::Advance as _;
const _: () = { fn f(it: &hla::Advance) { match it {
    hla::Advance::NextMessage => { }
    hla::Advance::Time => { }
    _ => {}
} } };
const _: () = { fn f(it: hla::Advance) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Attribute as _;
const _: () = { fn f(it: &hla::Attribute) {
    let hla::Attribute { name, data_type, encoding, is_stamped, .. } = it;
    let _: String = *name;
    let _: Option<String> = *data_type;
    let _: Option<hla::Encoding> = *encoding;
    let _: bool = *is_stamped;
} };
const _: () = { fn f(it: hla::Attribute) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Callback as _;
const _: () = { fn f(it: &hla::Callback) { match it {
    hla::Callback::Discovered { class, object } => { let _: String = *class; let _: String = *object; }
    hla::Callback::Reflected { 0: field0 } => { let _: hla::Update = *field0; }
    hla::Callback::Removed { 0: field0 } => { let _: String = *field0; }
    hla::Callback::Granted { 0: field0 } => { let _: hla::LogicalTime = *field0; }
    hla::Callback::Announced { 0: field0 } => { let _: String = *field0; }
    hla::Callback::Synchronized { 0: field0 } => { let _: String = *field0; }
    _ => {}
} } };
const _: () = { fn f(it: hla::Callback) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Datum as _;
const _: () = { fn f(it: &hla::Datum) { match it {
    hla::Datum::Float { 0: field0 } => { let _: f64 = *field0; }
    hla::Datum::Integer { 0: field0 } => { let _: i64 = *field0; }
    hla::Datum::Boolean { 0: field0 } => { let _: bool = *field0; }
    hla::Datum::Text { 0: field0 } => { let _: String = *field0; }
    hla::Datum::Bytes { 0: field0 } => { let _: Vec<u8> = *field0; }
    _ => {}
} } };
const _: () = { fn f(it: hla::Datum) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Embedded as _;
const _: () = { fn f(a: &hla::Embedded) -> Box<dyn hla::Rti> { <hla::Embedded>::connect(a) } };
const _: () = { fn f(it: hla::Embedded) -> impl Clone + Default + Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Encoding as _;
const _: hla::Encoding = <hla::Encoding>::FLOAT;
const _: hla::Encoding = <hla::Encoding>::INTEGER;
const _: hla::Encoding = <hla::Encoding>::BOOLEAN;
const _: hla::Encoding = <hla::Encoding>::TEXT;
const _: hla::Encoding = <hla::Encoding>::BYTES;
const _: () = { fn f() -> impl Iterator<Item = hla::Encoding> + Clone { <hla::Encoding>::all() } };
const _: () = { fn f(a: hla::Encoding) -> &'static str { <hla::Encoding>::name(a) } };
const _: () = { fn f(a: hla::Encoding) -> hla::Datum { <hla::Encoding>::zero(a) } };
const _: () = { fn f(a: hla::Encoding, b: &hla::Datum) -> hla::Result<Vec<u8>> { <hla::Encoding>::encode(a, b) } };
const _: () = { fn f(a: hla::Encoding, b: &[u8]) -> hla::Result<hla::Datum> { <hla::Encoding>::decode(a, b) } };
const _: () = { fn f(it: hla::Encoding) -> impl Clone + Copy + Eq + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Error as _;
const _: () = { fn f(it: hla::Error) -> impl Clone + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Fom as _;
const _: () = { fn f(a: &[u8]) -> hla::Result<hla::Fom> { <hla::Fom>::parse(a) } };
const _: () = { fn f(a: &mut hla::Fom, b: &str, c: &str, d: hla::Encoding) { <hla::Fom>::add(a, b, c, d) } };
const _: () = { fn f<'this>(a: &'this hla::Fom) -> impl Iterator<Item = &'this str> + Clone { <hla::Fom>::classes(a) } };
const _: () = { fn f<'a>(a: &'a hla::Fom, b: &'a str) -> impl Iterator<Item = &'a hla::Attribute> + Clone { <hla::Fom>::attributes(a, b) } };
const _: () = { fn f<'a>(a: &'a hla::Fom, b: &'a str, c: &str) -> Option<&'a hla::Attribute> { <hla::Fom>::attribute(a, b, c) } };
const _: () = { fn f(a: &hla::Fom) -> Option<bool> { <hla::Fom>::has_integer_time(a) } };
const _: () = { fn f(a: &hla::Fom) -> String { <hla::Fom>::to_xml(a) } };
const _: () = { fn f(it: hla::Fom) -> impl Clone + Default + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Joining as _;
const _: () = { fn f<'a>(it: &hla::Joining<'a>) {
    let hla::Joining { federation, federate, fom, has_integer_time, .. } = it;
    let _: &'a str = *federation;
    let _: &'a str = *federate;
    let _: &'a hla::Fom = *fom;
    let _: bool = *has_integer_time;
} };
const _: () = { fn f<'a>(a: &'a str, b: &'a str, c: &'a hla::Fom) -> hla::Joining<'a> { <hla::Joining<'a>>::new(a, b, c) } };
const _: () = { fn f<'a>(it: hla::Joining<'a>) -> impl Clone + Copy + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::LogicalTime as _;
const _: () = { fn f(it: &hla::LogicalTime) { match it {
    hla::LogicalTime::Integer { 0: field0 } => { let _: i64 = *field0; }
    hla::LogicalTime::Float { 0: field0 } => { let _: f64 = *field0; }
} } };
const _: () = { fn f(it: hla::LogicalTime) -> impl Clone + Copy + PartialEq + PartialOrd + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::ops::Add<Output = hla::LogicalTime> + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::Result as _;
const _: () = { fn f<T>(it: hla::Result<T>) -> std::result::Result<T, hla::Error> { it } };

use hla::Rti as _;
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &hla::Joining<'_>) -> hla::Result<()> { <Own as hla::Rti>::join(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: hla::LogicalTime) -> hla::Result<hla::LogicalTime> { <Own as hla::Rti>::enable_regulation(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own) -> hla::Result<()> { <Own as hla::Rti>::disable_regulation(a) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own) -> hla::Result<()> { <Own as hla::Rti>::enable_constraint(a) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &str, c: &[&str]) -> hla::Result<()> { <Own as hla::Rti>::publish(a, b, c) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &str, c: &[&str]) -> hla::Result<()> { <Own as hla::Rti>::subscribe(a, b, c) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &str, c: &str) -> hla::Result<()> { <Own as hla::Rti>::register(a, b, c) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &hla::Update) -> hla::Result<()> { <Own as hla::Rti>::update(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &str) -> hla::Result<()> { <Own as hla::Rti>::register_point(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: &str) -> hla::Result<()> { <Own as hla::Rti>::achieve_point(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: hla::Advance, c: hla::LogicalTime) -> hla::Result<()> { <Own as hla::Rti>::request(a, b, c) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own, b: std::time::Duration) -> hla::Result<Option<hla::Callback>> { <Own as hla::Rti>::callback(a, b) } };
const _: () = { fn f<Own: hla::Rti>(a: &mut Own) -> hla::Result<()> { <Own as hla::Rti>::resign(a) } };
const _: () = { fn f(_: &dyn hla::Rti) {} };
const _: () = { struct Own; impl hla::Rti for Own {
    fn join(self: &mut Self, _: &hla::Joining<'_>) -> hla::Result<()> { unimplemented!() }
    fn enable_regulation(self: &mut Self, _: hla::LogicalTime) -> hla::Result<hla::LogicalTime> { unimplemented!() }
    fn disable_regulation(self: &mut Self) -> hla::Result<()> { unimplemented!() }
    fn enable_constraint(self: &mut Self) -> hla::Result<()> { unimplemented!() }
    fn publish(self: &mut Self, _: &str, _: &[&str]) -> hla::Result<()> { unimplemented!() }
    fn subscribe(self: &mut Self, _: &str, _: &[&str]) -> hla::Result<()> { unimplemented!() }
    fn register(self: &mut Self, _: &str, _: &str) -> hla::Result<()> { unimplemented!() }
    fn update(self: &mut Self, _: &hla::Update) -> hla::Result<()> { unimplemented!() }
    fn register_point(self: &mut Self, _: &str) -> hla::Result<()> { unimplemented!() }
    fn achieve_point(self: &mut Self, _: &str) -> hla::Result<()> { unimplemented!() }
    fn request(self: &mut Self, _: hla::Advance, _: hla::LogicalTime) -> hla::Result<()> { unimplemented!() }
    fn callback(self: &mut Self, _: std::time::Duration) -> hla::Result<Option<hla::Callback>> { unimplemented!() }
    fn resign(self: &mut Self) -> hla::Result<()> { unimplemented!() }
} };

use hla::Update as _;
const _: () = { fn f(it: &hla::Update) {
    let hla::Update { object, attribute, payload, tag, time, .. } = it;
    let _: String = *object;
    let _: String = *attribute;
    let _: Vec<u8> = *payload;
    let _: Vec<u8> = *tag;
    let _: Option<hla::LogicalTime> = *time;
} };
const _: () = { fn f(a: &str, b: &str, c: Vec<u8>, d: Option<hla::LogicalTime>) -> hla::Update { <hla::Update>::new(a, b, c, d) } };
const _: () = { fn f(it: hla::Update) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use hla::connect as _;
const _: () = { fn f(a: &str) -> hla::Result<Box<dyn hla::Rti>> { hla::connect(a) } };

use mecsyco::Cluster as _;
const _: () = { fn f(it: &mecsyco::Cluster) {
    let mecsyco::Cluster { models, lookahead, .. } = it;
    let _: Vec<String> = *models;
    let _: Option<f64> = *lookahead;
} };
const _: () = { fn f(it: mecsyco::Cluster) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Column as _;
const _: () = { fn f(it: &mecsyco::Column) {
    let mecsyco::Column { name, model, unit, description, value_type, is_continuous, dimensions, .. } = it;
    let _: String = *name;
    let _: String = *model;
    let _: String = *unit;
    let _: String = *description;
    let _: fmi_bridge::ValueType = *value_type;
    let _: bool = *is_continuous;
    let _: Vec<usize> = *dimensions;
} };
const _: () = { fn f(it: mecsyco::Column) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Ending as _;
const _: () = { fn f(it: &mecsyco::Ending) { match it {
    mecsyco::Ending::Completed => { }
    mecsyco::Ending::EndedBy { 0: field0 } => { let _: String = *field0; }
    mecsyco::Ending::Interrupted => { }
    mecsyco::Ending::Failed { 0: field0 } => { let _: mecsyco::Error = *field0; }
    mecsyco::Ending::OutputFailed { 0: field0 } => { let _: std::io::Error = *field0; }
    _ => {}
} } };
const _: () = { fn f(it: mecsyco::Ending) -> impl Send + Sync + Unpin + std::fmt::Debug { it } };

use mecsyco::Error as _;
const _: () = { fn f(a: &mecsyco::Error) -> bool { <mecsyco::Error>::is_bad_input(a) } };
const _: () = { fn f(it: mecsyco::Error) -> impl Clone + From<devdess::Error> + Send + Sync + Unpin + std::error::Error + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Event as _;
const _: () = { fn f(it: &mecsyco::Event) {
    let mecsyco::Event { time, model, kind, detail, .. } = it;
    let _: f64 = *time;
    let _: std::sync::Arc<str> = *model;
    let _: devdess::EventKind = *kind;
    let _: std::sync::Arc<str> = *detail;
} };
const _: () = { fn f(it: mecsyco::Event) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::EventKind as _;

use mecsyco::EventsCsv as _;
const _: () = { fn f<W: std::io::Write>(a: W) -> std::io::Result<mecsyco::EventsCsv<W>> { <mecsyco::EventsCsv<W>>::new(a) } };
const _: () = { fn f<W: std::io::Write + Send>(it: mecsyco::EventsCsv<W>) -> impl Send { it } };
const _: () = { fn f<W: std::io::Write + Sync>(it: mecsyco::EventsCsv<W>) -> impl Sync { it } };
const _: () = { fn f<W: std::io::Write + Unpin>(it: mecsyco::EventsCsv<W>) -> impl Unpin { it } };
const _: () = { fn f<W: std::io::Write + std::panic::UnwindSafe>(it: mecsyco::EventsCsv<W>) -> impl std::panic::UnwindSafe { it } };
const _: () = { fn f<W: std::io::Write + std::panic::RefUnwindSafe>(it: mecsyco::EventsCsv<W>) -> impl std::panic::RefUnwindSafe { it } };
const _: () = { fn f<W: std::io::Write>(it: mecsyco::EventsCsv<W>) -> impl mecsyco::Observer { it } };

use mecsyco::FederateStatistics as _;
const _: () = { fn f(it: &mecsyco::FederateStatistics) {
    let mecsyco::FederateStatistics { name, requests, grants, updates, reflections, waiting_seconds, .. } = it;
    let _: String = *name;
    let _: u64 = *requests;
    let _: u64 = *grants;
    let _: u64 = *updates;
    let _: u64 = *reflections;
    let _: f64 = *waiting_seconds;
} };
const _: () = { fn f(it: mecsyco::FederateStatistics) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Link as _;
const _: () = { fn f(a: &str, b: &str) -> mecsyco::Link { <mecsyco::Link>::new(a, b) } };
const _: () = { fn f(a: mecsyco::Link, b: &str, c: impl Into<mecsyco::Setting>) -> mecsyco::Link { <mecsyco::Link>::set(a, b, c) } };
const _: () = { fn f(it: mecsyco::Link) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::LinkSummary as _;
const _: () = { fn f(it: &mecsyco::LinkSummary) {
    let mecsyco::LinkSummary { from, to, delay, .. } = it;
    let _: (String, String) = *from;
    let _: (String, String) = *to;
    let _: f64 = *delay;
} };
const _: () = { fn f(it: mecsyco::LinkSummary) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Loop as _;
const _: () = { fn f(it: &mecsyco::Loop) {
    let mecsyco::Loop { models, without_delay, algebraic, .. } = it;
    let _: Vec<String> = *models;
    let _: Vec<String> = *without_delay;
    let _: Vec<String> = *algebraic;
} };
const _: () = { fn f(it: mecsyco::Loop) -> impl Clone + PartialEq + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Model as _;
const _: () = { fn f(a: impl AsRef<std::path::Path>) -> mecsyco::Model { <mecsyco::Model>::fmu(a) } };
const _: () = { fn f(a: &str) -> mecsyco::Model { <mecsyco::Model>::builtin(a) } };
const _: () = { fn f<T: Into<mecsyco::Setting>>(a: impl IntoIterator<Item = T>) -> mecsyco::Model { <mecsyco::Model>::command(a) } };
const _: () = { fn f(a: impl AsRef<std::path::Path>) -> mecsyco::Model { <mecsyco::Model>::scenario(a) } };
const _: () = { fn f(a: impl devdess::Atomic + 'static) -> mecsyco::Model { <mecsyco::Model>::custom(a) } };
const _: () = { fn f(a: mecsyco::Model, b: &str, c: impl Into<mecsyco::Setting>) -> mecsyco::Model { <mecsyco::Model>::set(a, b, c) } };
const _: () = { fn f(it: mecsyco::Model) -> impl Send + Unpin { it } };

use mecsyco::ModelStatistics as _;
const _: () = { fn f(it: &mecsyco::ModelStatistics) {
    let mecsyco::ModelStatistics { name, solver, choices, steps, fmi_calls, events, wall_seconds, .. } = it;
    let _: String = *name;
    let _: String = *solver;
    let _: Option<String> = *choices;
    let _: u64 = *steps;
    let _: u64 = *fmi_calls;
    let _: u64 = *events;
    let _: f64 = *wall_seconds;
} };
const _: () = { fn f(it: mecsyco::ModelStatistics) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::ModelSummary as _;
const _: () = { fn f(it: &mecsyco::ModelSummary) {
    let mecsyco::ModelSummary { name, kind, fmu, is_co_simulation, ports, .. } = it;
    let _: String = *name;
    let _: String = *kind;
    let _: Option<fmi_bridge::Fmu> = *fmu;
    let _: bool = *is_co_simulation;
    let _: devdess::Ports = *ports;
} };
const _: () = { fn f(it: mecsyco::ModelSummary) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Observer as _;
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own, b: f64, c: &[fmi_bridge::Value]) -> std::io::Result<()> { <Own as mecsyco::Observer>::row(a, b, c) } };
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own, b: &mecsyco::Event) -> std::io::Result<()> { <Own as mecsyco::Observer>::event(a, b) } };
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own, b: &str) { <Own as mecsyco::Observer>::warning(a, b) } };
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own) -> std::io::Result<()> { <Own as mecsyco::Observer>::flush(a) } };
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own, b: f64) -> std::ops::ControlFlow<()> { <Own as mecsyco::Observer>::progress(a, b) } };
const _: () = { fn f<Own: mecsyco::Observer>(a: &mut Own, b: &mecsyco::Summary) { <Own as mecsyco::Observer>::conclude(a, b) } };
const _: () = { fn f(_: &dyn mecsyco::Observer) {} };
const _: () = { struct Own; impl mecsyco::Observer for Own {
} };
const _: () = { struct Own; impl mecsyco::Observer for Own {
    fn row(self: &mut Self, _: f64, _: &[fmi_bridge::Value]) -> std::io::Result<()> { unimplemented!() }
    fn event(self: &mut Self, _: &mecsyco::Event) -> std::io::Result<()> { unimplemented!() }
    fn warning(self: &mut Self, _: &str) { unimplemented!() }
    fn flush(self: &mut Self) -> std::io::Result<()> { unimplemented!() }
    fn progress(self: &mut Self, _: f64) -> std::ops::ControlFlow<()> { unimplemented!() }
    fn conclude(self: &mut Self, _: &mecsyco::Summary) { unimplemented!() }
} };

use mecsyco::Outline as _;
const _: () = { fn f(it: &mecsyco::Outline) {
    let mecsyco::Outline { models, links, clusters, loops, .. } = it;
    let _: Vec<mecsyco::ModelSummary> = *models;
    let _: Vec<mecsyco::LinkSummary> = *links;
    let _: Vec<mecsyco::Cluster> = *clusters;
    let _: Vec<mecsyco::Loop> = *loops;
} };
const _: () = { fn f(it: mecsyco::Outline) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Plan as _;
const _: () = { fn f(a: &mecsyco::Plan) -> bool { <mecsyco::Plan>::is_federated(a) } };
const _: () = { fn f<'this>(a: &'this mecsyco::Plan) -> &'this str { <mecsyco::Plan>::description(a) } };
const _: () = { fn f(a: &mecsyco::Plan) -> std::ops::Range<f64> { <mecsyco::Plan>::span(a) } };
const _: () = { fn f(a: &mecsyco::Plan) -> f64 { <mecsyco::Plan>::output_interval(a) } };
const _: () = { fn f<'this>(a: &'this mecsyco::Plan) -> &'this [mecsyco::Column] { <mecsyco::Plan>::columns(a) } };
const _: () = { fn f<'this>(a: &'this mecsyco::Plan) -> &'this [mecsyco::Plot] { <mecsyco::Plan>::plots(a) } };
const _: () = { fn f<'this>(a: &'this mecsyco::Plan) -> &'this [std::path::PathBuf] { <mecsyco::Plan>::files(a) } };
const _: () = { fn f<'this>(a: &'this mecsyco::Plan) -> &'this [String] { <mecsyco::Plan>::warnings(a) } };
const _: () = { fn f(a: &mecsyco::Plan) -> mecsyco::Outline { <mecsyco::Plan>::outline(a) } };
const _: () = { fn f(a: mecsyco::Plan, b: &mecsyco::RunOptions) -> mecsyco::Result<mecsyco::Simulation> { <mecsyco::Plan>::initialize(a, b) } };
const _: () = { fn f(it: mecsyco::Plan) -> impl Send + Unpin { it } };

use mecsyco::Plot as _;
const _: () = { fn f(it: &mecsyco::Plot) {
    let mecsyco::Plot { title, columns, shaded_by, .. } = it;
    let _: String = *title;
    let _: Vec<usize> = *columns;
    let _: Vec<usize> = *shaded_by;
} };
const _: () = { fn f(it: mecsyco::Plot) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Recording as _;
const _: () = { fn f(it: &mecsyco::Recording) {
    let mecsyco::Recording { times, rows, events, warnings, .. } = it;
    let _: Vec<f64> = *times;
    let _: Vec<Vec<fmi_bridge::Value>> = *rows;
    let _: Vec<mecsyco::Event> = *events;
    let _: Vec<String> = *warnings;
} };
const _: () = { fn f(it: mecsyco::Recording) -> impl Clone + Default + PartialEq + Send + Sync + Unpin + mecsyco::Observer + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco::Result as _;
const _: () = { fn f<T>(it: mecsyco::Result<T>) -> std::result::Result<T, mecsyco::Error> { it } };

use mecsyco::ResultCsv as _;
const _: () = { fn f<W: std::io::Write>(a: W, b: &[mecsyco::Column]) -> std::io::Result<mecsyco::ResultCsv<W>> { <mecsyco::ResultCsv<W>>::new(a, b) } };
const _: () = { fn f<W: std::io::Write + Send>(it: mecsyco::ResultCsv<W>) -> impl Send { it } };
const _: () = { fn f<W: std::io::Write + Sync>(it: mecsyco::ResultCsv<W>) -> impl Sync { it } };
const _: () = { fn f<W: std::io::Write + Unpin>(it: mecsyco::ResultCsv<W>) -> impl Unpin { it } };
const _: () = { fn f<W: std::io::Write + std::panic::UnwindSafe>(it: mecsyco::ResultCsv<W>) -> impl std::panic::UnwindSafe { it } };
const _: () = { fn f<W: std::io::Write + std::panic::RefUnwindSafe>(it: mecsyco::ResultCsv<W>) -> impl std::panic::RefUnwindSafe { it } };
const _: () = { fn f<W: std::io::Write>(it: mecsyco::ResultCsv<W>) -> impl mecsyco::Observer { it } };

use mecsyco::RunOptions as _;
const _: () = { fn f(a: mecsyco::RunOptions, b: std::num::NonZeroUsize) -> mecsyco::RunOptions { <mecsyco::RunOptions>::threads(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: usize) -> mecsyco::RunOptions { <mecsyco::RunOptions>::processes(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: impl Into<std::path::PathBuf>) -> mecsyco::RunOptions { <mecsyco::RunOptions>::command(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: bool) -> mecsyco::RunOptions { <mecsyco::RunOptions>::sequential(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: f64) -> mecsyco::RunOptions { <mecsyco::RunOptions>::real_time(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: impl std::ops::Fn(&str, fmi_bridge::Message<'_>) + Send + Sync + 'static) -> mecsyco::RunOptions { <mecsyco::RunOptions>::logger(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: impl std::ops::Fn(&str, &str) + Send + Sync + 'static) -> mecsyco::RunOptions { <mecsyco::RunOptions>::hla_logger(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: impl std::ops::Fn() -> bool + Send + Sync + 'static) -> mecsyco::RunOptions { <mecsyco::RunOptions>::stop_waiting_when(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: bool) -> mecsyco::RunOptions { <mecsyco::RunOptions>::trace_calls(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: bool) -> mecsyco::RunOptions { <mecsyco::RunOptions>::debug_logging(a, b) } };
const _: () = { fn f(a: mecsyco::RunOptions, b: impl Into<std::path::PathBuf>) -> mecsyco::RunOptions { <mecsyco::RunOptions>::unpack_folder(a, b) } };
const _: () = { fn f(it: mecsyco::RunOptions) -> impl Clone + Default + Send + Sync + Unpin { it } };

use mecsyco::Scenario as _;
const _: () = { fn f(a: mecsyco::Scenario, b: impl AsRef<std::path::Path>) -> mecsyco::Result<Vec<std::path::PathBuf>> { <mecsyco::Scenario>::write(a, b) } };
const _: () = { fn f(a: mecsyco::Scenario, b: impl AsRef<std::path::Path>) -> mecsyco::Result<Vec<std::path::PathBuf>> { <mecsyco::Scenario>::write_federates(a, b) } };
const _: () = { fn f(a: mecsyco::Scenario, b: impl AsRef<std::path::Path>) -> mecsyco::Result<Vec<std::path::PathBuf>> { <mecsyco::Scenario>::write_fom(a, b) } };
const _: () = { fn f() -> mecsyco::Scenario { <mecsyco::Scenario>::new() } };
const _: () = { fn f(a: impl AsRef<std::path::Path>) -> bool { <mecsyco::Scenario>::is_system(a) } };
const _: () = { fn f(a: impl AsRef<std::path::Path>) -> mecsyco::Result<mecsyco::Scenario> { <mecsyco::Scenario>::open(a) } };
const _: () = { fn f(a: impl AsRef<std::path::Path>, b: impl Into<std::path::PathBuf>) -> mecsyco::Result<mecsyco::Scenario> { <mecsyco::Scenario>::open_with(a, b) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: &str, c: impl Into<mecsyco::Setting>) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::set(a, b, c) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: &str, c: impl Into<mecsyco::Setting>) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::set_for_fmus(a, b, c) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: &str, c: mecsyco::Model) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::add(a, b, c) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: mecsyco::Link) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::link(a, b) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: &str, c: impl Into<mecsyco::Setting>) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::start_value(a, b, c) } };
const _: () = { fn f<'this, T: Into<mecsyco::Setting>>(a: &'this mut mecsyco::Scenario, b: impl IntoIterator<Item = T>) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::record(a, b) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: f64) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::output_interval(a, b) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::refuse_programs(a) } };
const _: () = { fn f<'this>(a: &'this mut mecsyco::Scenario, b: &str) -> &'this mut mecsyco::Scenario { <mecsyco::Scenario>::as_node(a, b) } };
const _: () = { fn f(a: mecsyco::Scenario) -> mecsyco::Result<mecsyco::Plan> { <mecsyco::Scenario>::plan(a) } };
const _: () = { fn f(it: mecsyco::Scenario) -> impl Default + Send + Unpin { it } };

use mecsyco::Setting as _;
const _: () = { fn f(a: impl Into<String>) -> mecsyco::Setting { <mecsyco::Setting>::word(a) } };
const _: () = { fn f<K: Into<String>, V: Into<mecsyco::Setting>>(a: impl IntoIterator<Item = (K, V)>) -> mecsyco::Setting { <mecsyco::Setting>::table(a) } };
const _: () = { fn f(it: mecsyco::Setting) -> impl Clone + From<&'static std::path::Path> + From<&'static str> + From<String> + From<bool> + From<f64> + From<i32> + From<i64> + Send + Sync + Unpin + std::fmt::Debug + std::fmt::Display + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
const _: () = { fn f<T: Into<mecsyco::Setting>>(it: mecsyco::Setting) -> impl From<Vec<T>> { it } };

use mecsyco::Simulation as _;
const _: () = { fn f(a: &mecsyco::Simulation) -> bool { <mecsyco::Simulation>::collects_results(a) } };
const _: () = { fn f(a: mecsyco::Simulation, b: &mut dyn mecsyco::Observer) -> mecsyco::Summary { <mecsyco::Simulation>::run(a, b) } };
const _: () = { fn f(it: mecsyco::Simulation) -> impl Send + Unpin { it } };

use mecsyco::Summary as _;
const _: () = { fn f(it: &mecsyco::Summary) {
    let mecsyco::Summary { ending, end_time, wall_seconds, rows, threads, processes, synchronization_messages, models, federates, .. } = it;
    let _: mecsyco::Ending = *ending;
    let _: f64 = *end_time;
    let _: f64 = *wall_seconds;
    let _: u64 = *rows;
    let _: usize = *threads;
    let _: usize = *processes;
    let _: u64 = *synchronization_messages;
    let _: Vec<mecsyco::ModelStatistics> = *models;
    let _: Vec<mecsyco::FederateStatistics> = *federates;
} };
const _: () = { fn f(a: mecsyco::Summary) -> mecsyco::Result<mecsyco::Summary> { <mecsyco::Summary>::into_result(a) } };
const _: () = { fn f(it: mecsyco::Summary) -> impl Send + Sync + Unpin + std::fmt::Debug { it } };

use mecsyco::Value as _;

use mecsyco::ValueType as _;

use mecsyco::ZENOH_ON_ONE_THREAD as _;
const _: (&str, &str) = mecsyco::ZENOH_ON_ONE_THREAD;

use mecsyco::awaited_model as _;
const _: () = { fn f() -> Option<String> { mecsyco::awaited_model() } };

use mecsyco::devdess as _;

use mecsyco::is_helper_process as _;
const _: () = { fn f() -> bool { mecsyco::is_helper_process() } };

use mecsyco::kill_children as _;
const _: () = { fn f() { mecsyco::kill_children() } };

use mecsyco::serve_fmu as _;
const _: () = { fn f(a: &str, b: impl std::io::BufRead, c: impl std::io::Write) -> mecsyco::Result<()> { mecsyco::serve_fmu(a, b, c) } };

use mecsyco_report::Comparison as _;
const _: () = { fn f(a: &str, b: &str, c: impl IntoIterator<Item = mecsyco_report::Measurement>) -> mecsyco_report::Comparison { <mecsyco_report::Comparison>::new(a, b, c) } };
const _: () = { fn f(a: &mecsyco_report::Comparison) -> String { <mecsyco_report::Comparison>::picture(a) } };
const _: () = { fn f(a: &mecsyco_report::Comparison) -> String { <mecsyco_report::Comparison>::page(a) } };
const _: () = { fn f(it: mecsyco_report::Comparison) -> impl Send + Sync + Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco_report::Measurement as _;
const _: () = { fn f(it: &mecsyco_report::Measurement) {
    let mecsyco_report::Measurement { solver, setting, error, event_time_error, wall_seconds, fmi_calls, steps, .. } = it;
    let _: String = *solver;
    let _: String = *setting;
    let _: Option<f64> = *error;
    let _: Option<f64> = *event_time_error;
    let _: f64 = *wall_seconds;
    let _: u64 = *fmi_calls;
    let _: u64 = *steps;
} };
const _: () = { fn f(a: &str, b: &str, c: &mecsyco::Summary) -> mecsyco_report::Measurement { <mecsyco_report::Measurement>::new(a, b, c) } };
const _: () = { fn f(it: mecsyco_report::Measurement) -> impl Clone + Send + Sync + Unpin + std::fmt::Debug + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };

use mecsyco_report::Report as _;
const _: () = { fn f(a: &str, b: &mecsyco::Plan) -> mecsyco_report::Report { <mecsyco_report::Report>::new(a, b) } };
const _: () = { fn f(a: &mut mecsyco_report::Report, b: &str) { <mecsyco_report::Report>::set_failure(a, b) } };
const _: () = { fn f(a: &mecsyco_report::Report, b: &mecsyco::Summary) -> String { <mecsyco_report::Report>::page(a, b) } };
const _: () = { fn f(it: mecsyco_report::Report) -> impl Send + Sync + Unpin + mecsyco::Observer + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it } };
