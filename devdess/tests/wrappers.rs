//! The wrappers as DEVS models: what they send, and the parts that a program can plug in.

use std::sync::{Arc, Mutex};

use approx::assert_abs_diff_eq;
use devdess::*;
use fmi_bridge::Fmu;

const SCALE: TimeScale = TimeScale::NANOSECONDS;

type Heard = Vec<(f64, Signal)>;

struct Listener {
    port: Port,
    heard: Arc<Mutex<Heard>>,
}

impl Atomic for Listener {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![self.port.clone()],
            outputs: Vec::new(),
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }
    fn next_internal_event_time(&self) -> Time {
        Time::NEVER
    }
    fn process_external_event(&mut self, time: Time, _: usize, signal: Signal) -> Result<()> {
        self.heard
            .lock()
            .unwrap()
            .push((SCALE.seconds(time), signal));
        Ok(())
    }
    fn process_internal_event(&mut self, _: Time, _: &mut Context) -> Result<()> {
        Err(Error::new("it has none"))
    }
    fn output_events(&mut self, _: &mut Outputs) {}
}

fn setup(model: &str, outputs: &[&str]) -> FmuSetup {
    let mut setup = FmuSetup::new(
        Fmu::from_bytes(model, mecsyco_fmus::archive(model).unwrap()).unwrap(),
        "model",
    );
    setup.outputs = outputs
        .iter()
        .map(|name| setup.fmu.description().find(name).unwrap())
        .collect();
    setup
}

/// What the first output of `model` sends, when no step may reach further than `stride` seconds.
fn listen(model: impl Atomic + 'static, stop: f64, stride: f64) -> Heard {
    let heard = Arc::default();
    let listener = Listener {
        port: model.ports().outputs[0].clone(),
        heard: Arc::clone(&heard),
    };
    let experiment = Experiment::new(SCALE, Time::ZERO, SCALE.nearest(stop));
    let models: Vec<(_, Box<dyn Atomic>)> = vec![
        ("model".into(), Box::new(model)),
        ("listener".into(), Box::new(listener)),
    ];
    let mut coordinator =
        Coordinator::new(experiment, models, &[Coupling::new((0, 0), (1, 0))]).unwrap();
    coordinator.initialize().unwrap();
    loop {
        let reach = coordinator.next_instant().time + SCALE.nearest(stride);
        let bound = Instant::after(reach.min(experiment.stop));
        if !coordinator.step(bound).unwrap() {
            break;
        }
    }
    heard.lock().unwrap().clone()
}

#[test]
fn discrete_outputs_are_sent_when_they_change_or_at_every_event() {
    let mut setup = setup("bouncing-ball", &["s"]);
    let stairs: Vec<_> = listen(ModelExchangeArtifact::new(setup.clone()), 10.0, 10.0)
        .into_iter()
        .map(|(_, signal)| signal.value)
        .collect();
    assert_eq!(stairs, [10.0, 9.0, 8.0, 7.0].map(Value::Real));
    setup.sends_unchanged = true;
    assert_eq!(
        listen(ModelExchangeArtifact::new(setup), 10.0, 10.0).len(),
        1 + 31
    );
}

#[test]
fn a_continuous_output_stays_within_a_quantum_of_its_tangents() {
    for solver in [Solver::Qss2, Solver::Rk45, Solver::Bdf] {
        assert_tangents(solver);
    }
}

fn assert_tangents(solver: Solver) {
    let mut setup = setup("oscillator", &["x"]);
    setup.quantum = Some(1e-6);
    setup.solver = solver;
    let heard = listen(ModelExchangeArtifact::new(setup), 10.0, 10.0);
    for pair in heard.windows(2) {
        let [(time, signal), (next_time, next)] = pair else {
            unreachable!()
        };
        let drawn = signal.value_after(next_time - time).as_f64().unwrap();
        assert_abs_diff_eq!(drawn, next.value.as_f64().unwrap(), epsilon = 1.001e-6);
        assert_abs_diff_eq!(signal.slope, -time.sin(), epsilon = 1e-4);
        assert!(!signal.is_jump);
    }
    // A tangent of the cosine strays 1e-6 in sqrt(2e-6 / |cos t|) seconds.
    assert!((5400..8000).contains(&heard.len()), "{}", heard.len());
}

#[test]
fn a_jump_is_sent_as_one_and_nothing_depends_on_the_horizon() {
    let run = |stride| {
        listen(
            ModelExchangeArtifact::new(setup("barrel", &["x"])),
            2.0,
            stride,
        )
    };
    let jumps: Vec<_> = run(2.0)
        .into_iter()
        .filter(|(_, signal)| signal.is_jump)
        .map(|(time, _)| (time * 1e4).round())
        .collect();
    assert_eq!(jumps, [5073.0, 11059.0, 18361.0]);
    assert!(
        [0.0, 1e-3, 0.037]
            .into_iter()
            .all(|stride| run(stride) == run(2.0))
    );
}

struct Outside {
    variable: usize,
    bound: f64,
}

impl std::fmt::Display for Outside {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "beyond {}", self.bound)
    }
}

impl Condition for Outside {
    fn variables(&self) -> Vec<usize> {
        vec![self.variable]
    }
    fn holds(&self, values: &[Value]) -> bool {
        values[0].as_f64().unwrap() / self.bound >= 1.0
    }
}

/// Starts the integrator at `first`, turns it round at each condition, and sends where that was.
struct Reverser {
    x: usize,
    u: usize,
    first: Time,
}

impl DiscreteComponent for Reverser {
    fn ports(&self) -> Ports {
        Ports {
            inputs: Vec::new(),
            outputs: vec![Port::discrete("turn", ValueType::Real)],
        }
    }
    fn variables(&self) -> Vec<usize> {
        vec![self.x]
    }
    fn next_event_time(&self) -> Time {
        self.first
    }
    fn on_internal_event(&mut self, fmu: &mut FmuAccess<'_>) -> Result<()> {
        self.first = Time::NEVER;
        fmu.set(self.u, 1.0);
        Ok(())
    }
    fn on_state_event(&mut self, condition: usize, fmu: &mut FmuAccess<'_>) -> Result<()> {
        fmu.set(self.u, [-1.0, 1.0][condition]);
        fmu.send(0, Signal::discrete(fmu.get(self.x)?.clone()));
        Ok(())
    }
}

#[test]
fn a_discrete_component_steers_a_co_simulation_fmu_between_its_points() {
    let setup = setup("integrator", &[]);
    let [x, u] = ["x", "u"].map(|name| setup.fmu.description().find(name).unwrap());
    let model = CoSimulationArtifact::new(setup)
        .condition(Outside {
            variable: x,
            bound: 0.21,
        })
        .condition(Outside {
            variable: x,
            bound: -0.1,
        })
        .discrete_component(Reverser {
            x,
            u,
            first: SCALE.nearest(0.123),
        });
    let heard = listen(model, 2.0, 2.0);
    assert_eq!(heard.len(), 6);
    for (turn, (time, signal)) in heard.into_iter().enumerate() {
        assert_abs_diff_eq!(time, 0.333 + 0.31 * turn as f64, epsilon = 2e-8);
        assert_abs_diff_eq!(
            signal.value.as_f64().unwrap(),
            [0.21, -0.1][turn % 2],
            epsilon = 2e-9
        );
    }
}

#[test]
fn an_error_keeps_the_file_and_the_line_of_a_broken_description() {
    use std::io::{Cursor, Write};

    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    let options = zip::write::SimpleFileOptions::default();
    archive.start_file("modelDescription.xml", options).unwrap();
    archive
        .write_all(b"<fmiModelDescription>\n\n</other>")
        .unwrap();
    let bytes = archive.finish().unwrap().into_inner();
    let Err(error) = Fmu::from_bytes("broken.fmu", bytes) else {
        panic!("the description was accepted");
    };
    let error = Error::from(error);
    assert_eq!(error.file(), Some("broken.fmu".as_ref()));
    assert_eq!(error.line(), Some(3));
}
