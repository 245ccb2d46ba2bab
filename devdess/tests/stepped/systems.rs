//! The systems that the tests run. Between them they take every path through the wrapper.

use std::sync::Arc;

use devdess::*;
use fmi_bridge::Fmu;

use crate::run::{SCALE, System};

/// Builds the setup of an FMU, with a communication step of 0.1 s and with all variables recorded.
pub(crate) struct Setup(pub(crate) FmuSetup);

impl Setup {
    pub(crate) fn example(name: &str) -> Self {
        Self::of(Fmu::from_bytes(name, mecsyco_fmus::archive(name).unwrap()).unwrap())
    }

    pub(crate) fn of(fmu: Fmu) -> Self {
        let mut setup = FmuSetup::new(fmu, "model");
        setup.fixed_step_size = Some(0.1);
        setup.recorded = (0..setup.fmu.description().variables.len()).collect();
        Self(setup)
    }

    fn find(&self, name: &str) -> usize {
        self.0.fmu.description().find(name).unwrap()
    }

    pub(crate) fn start(mut self, name: &str, value: f64) -> Self {
        self.0.start_values.push((self.find(name), value.into()));
        self
    }

    pub(crate) fn input(mut self, name: &str) -> Self {
        self.0.inputs.push(self.find(name));
        self
    }

    pub(crate) fn output(mut self, name: &str) -> Self {
        self.0.outputs.push(self.find(name));
        self
    }

    pub(crate) fn when(mut self, condition: &str) -> Self {
        let threshold = Threshold::parse(condition, |name| Ok(self.find(name))).unwrap();
        self.0.thresholds.push(threshold);
        self
    }

    pub(crate) fn rollback(mut self, rollback: Rollback) -> Self {
        self.0.rollback = rollback;
        self
    }

    pub(crate) fn controlled(mut self) -> Self {
        self.0.controls_step = true;
        self.0.tolerance = Some(1e-2);
        self
    }

    pub(crate) fn alone(self) -> System {
        System::of(self.0)
    }

    /// With a link from its first output to the first input of `next`.
    fn feeding(self, next: Self) -> System {
        System {
            fmus: vec![self.0, next.0],
            couplings: vec![Coupling::new((0, 0), (1, 0))],
            ..System::default()
        }
    }
}

/// Two masses on springs, with a delay on one of the two links between them.
fn masses(adjust: fn(Setup) -> Setup) -> System {
    let mass = || adjust(Setup::example("mass").input("xOther").output("x"));
    let mut system = mass().start("s", 1.0).feeding(mass());
    let mut back = Coupling::new((1, 0), (0, 0));
    back.delay = SCALE.nearest(0.033);
    system.couplings.push(back);
    system
}

fn integrator(variant: &str) -> Setup {
    Setup::example(&format!("integrator{variant}")).start("u", 1.0)
}

/// `y = gain * u + u^2 / 10 + w`, where both inputs follow their slopes.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
struct Quadratic {
    gain: f64,
    /// For `u` and `w`: the value, the slope and the time of the last signal.
    inputs: [(f64, f64, Time); 2],
    due: Time,
}

impl Quadratic {
    /// The value and the slope of `y`, with `u` replaced by `given`.
    fn output(&self, time: Time, given: Option<&Sample>) -> (f64, f64) {
        let [own, (w, w_slope)] = self
            .inputs
            .map(|(value, slope, since)| (value + slope * SCALE.seconds(time - since), slope));
        let (u, u_slope) = given.map_or(own, |sample| (sample.value, sample.slope));
        (
            self.gain * u + u * u / 10.0 + w,
            (self.gain + u / 5.0) * u_slope + w_slope,
        )
    }
}

impl Atomic for Quadratic {
    fn ports(&self) -> Ports {
        Ports {
            inputs: vec![Port::continuous("u"), Port::continuous("w")],
            outputs: vec![Port::continuous("y")],
        }
    }
    fn init(&mut self, _: &Experiment) -> Result<()> {
        Ok(())
    }
    fn next_internal_event_time(&self) -> Time {
        self.due
    }
    fn process_external_event(&mut self, time: Time, port: usize, signal: Signal) -> Result<()> {
        self.inputs[port] = (signal.value.as_f64().unwrap(), signal.slope, time);
        self.due = time;
        Ok(())
    }
    fn process_internal_event(&mut self, _: Time, _: &mut Context) -> Result<()> {
        Ok(())
    }
    fn output_events(&mut self, outputs: &mut Outputs) {
        let (value, slope) = self.output(self.due, None);
        outputs.send(0, Signal::continuous(value, slope));
        self.due = Time::NEVER;
    }
    fn can_probe(&self) -> bool {
        true
    }
    fn probe(
        &mut self,
        time: Time,
        inputs: &[Sample],
        outputs: &mut [Sample],
        _: bool,
    ) -> Result<()> {
        (outputs[0].value, outputs[0].slope) = self.output(time, inputs.first());
        Ok(())
    }
    fn save(&mut self) -> Result<Option<ModelState>> {
        ModelState::new(self).map(Some)
    }
    fn restore(&mut self, state: &ModelState) -> Result<()> {
        *self = state.fields()?;
        Ok(())
    }
}

/// An integrator drives an algebraic loop with a gain of -6, whose solution drives another integrator.
fn algebraic_loop() -> System {
    let mut system = System {
        fmus: vec![integrator("").output("x").0, integrator("").input("u").0],
        ..System::default()
    };
    for gain in [2.0, -3.0] {
        let model = Quadratic {
            gain,
            ..Quadratic::default()
        };
        system
            .others
            .push(Arc::new(move || Box::new(model.clone())));
    }
    let links = [
        ((0, 0), (2, 1)),
        ((2, 0), (3, 0)),
        ((3, 0), (2, 0)),
        ((3, 0), (1, 0)),
    ];
    system.couplings = links.map(|(from, to)| Coupling::new(from, to)).to_vec();
    system
}

pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) system: System,
}

fn case(name: &'static str, system: System) -> Case {
    Case { name, system }
}

/// Systems whose states can be turned into bytes.
pub(crate) fn portable() -> Vec<Case> {
    let mut in_pieces = integrator("/short-steps").rollback(Rollback::Always);
    in_pieces.0.fixed_step_size = Some(0.5);
    let source = || integrator("").output("x");
    vec![
        case("alone", integrator("").alone()),
        case("delay", masses(|mass| mass)),
        case(
            "conditions",
            masses(|mass| mass.when("v > 0.1").when("s < 0.3")),
        ),
        case("step control", masses(Setup::controlled)),
        case(
            "step control, no links",
            integrator("").controlled().alone(),
        ),
        case(
            "fixed step",
            source().feeding(integrator("/fixed-step").input("u")),
        ),
        case("fixed step, no links", integrator("/fixed-step").alone()),
        case(
            "promised input",
            source().feeding(Setup::example("polynomial").input("u")),
        ),
        case("discarded steps", in_pieces.alone()),
        case(
            "an event at each set",
            Setup::example("coincidence").alone(),
        ),
        case(
            "all types",
            Setup::example("types").output("string_out").alone(),
        ),
        case("ends itself", Setup::example("faulty").alone()),
        case("algebraic loop", algebraic_loop()),
    ]
}

/// Systems that cannot be saved.
pub(crate) fn unsavable() -> Vec<Case> {
    let never = |setup: Setup| setup.rollback(Rollback::Never);
    vec![
        case("no rollback", integrator("/no-rollback").alone()),
        case(
            "fixed step, never",
            never(integrator("/fixed-step")).alone(),
        ),
        case(
            "no inputs, never",
            never(Setup::example("oscillator")).alone(),
        ),
        case(
            "step control, never",
            masses(|mass| mass.controlled().rollback(Rollback::Never)),
        ),
    ]
}

/// Systems whose states stay in the memory of their instances.
pub(crate) fn held() -> Vec<Case> {
    compiled::held_cases()
}

/// Systems of FMI 3 whose bytes must also hold what the host keeps for the FMU.
pub(crate) fn portable_with_host_state() -> Vec<Case> {
    compiled::portable_cases()
}

/// Systems that can be saved, into bytes or not.
pub(crate) fn savable() -> Vec<Case> {
    let mut cases = portable();
    cases.extend(held());
    cases
}

/// The FMUs in C, which fail on every call that the standard forbids.
pub(crate) mod compiled {
    use std::env::consts::{ARCH, DLL_EXTENSION, OS};
    use std::io::{Cursor, Write};
    use std::process::Command;

    use super::*;

    const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/fmus");
    pub(crate) const SERIALIZES: &str = "canSerializeFMUState=\"true\"";

    pub(crate) fn description(name: &str) -> String {
        std::fs::read_to_string(format!("{FOLDER}/{name}.xml")).unwrap()
    }

    /// Packs the C in `source`, which may include the files in the folder.
    pub(crate) fn compile(name: &str, description: &str, source: &str) -> Fmu {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("model.c"), source).unwrap();
        let mut compiler = Command::new("cc");
        compiler.current_dir(&folder);
        compiler.args([
            "-shared", "-fPIC", "-I", FOLDER, "-o", "model.so", "model.c", "-lm",
        ]);
        assert!(compiler.status().unwrap().success());

        let platform = format!("{ARCH}-{}", OS.replace("macos", "darwin"));
        let binary = std::fs::read(folder.path().join("model.so")).unwrap();
        let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (path, content) in [
            ("modelDescription.xml".to_owned(), description.as_bytes()),
            (
                format!("binaries/{platform}/{name}.{DLL_EXTENSION}"),
                &binary,
            ),
        ] {
            archive
                .start_file(path, zip::write::SimpleFileOptions::default())
                .unwrap();
            archive.write_all(content).unwrap();
        }
        Fmu::from_bytes(name, archive.finish().unwrap().into_inner()).unwrap()
    }

    pub(crate) fn strict() -> Fmu {
        compile("strict", &description("strict"), "#include \"strict.c\"")
    }

    /// The description of `clocked.c`, with `attributes` added to its interface.
    fn clocked_description(attributes: &str) -> String {
        description("clocked").replace("hasEventMode", &format!("{attributes} hasEventMode"))
    }

    pub(crate) fn with_clocks(attributes: &str) -> Fmu {
        compile(
            "clocked",
            &clocked_description(attributes),
            "#define KIND CONSTANT\n#include \"clocked.c\"",
        )
    }

    pub(crate) fn without_clocks(attributes: &str, definitions: &str) -> Fmu {
        let description = clocked_description(attributes);
        let parts: Vec<_> = description.split("<!-- with a clock -->").collect();
        compile(
            "clocked",
            &[parts[0], parts[2]].concat(),
            &format!("{definitions}\n#include \"clocked.c\""),
        )
    }

    pub(super) fn held_cases() -> Vec<Case> {
        let strict = strict();
        let strict = || Setup::of(strict.clone()).start("rate", 0.2);
        let mut cases = vec![
            case("strict", strict().when("x > 0.13").alone()),
            case(
                "strict, linked",
                strict().output("drain").feeding(strict().input("u")),
            ),
        ];
        cases.extend(cases_with_events(""));
        cases
    }

    pub(super) fn portable_cases() -> Vec<Case> {
        cases_with_events(SERIALIZES)
    }

    fn cases_with_events(attributes: &str) -> Vec<Case> {
        let clocked = with_clocks(attributes);
        let eventful = |fmu: &Fmu| {
            let setup = Setup::of(fmu.clone()).start("u", 0.5);
            setup.start("level", 0.333).start("every", 0.37)
        };
        let unclocked = without_clocks(attributes, "");
        let internal = without_clocks(
            &format!("{attributes} fixedInternalStepSize=\"0.01\""),
            "#define INTERNAL_STEP 0.01",
        );
        vec![
            case("clocks", eventful(&clocked).when("x > 0.6").alone()),
            case(
                "clocks, linked",
                eventful(&clocked)
                    .output("count")
                    .feeding(eventful(&clocked).input("measured")),
            ),
            case(
                "events",
                eventful(&unclocked)
                    .output("echo")
                    .feeding(eventful(&unclocked).input("go")),
            ),
            case(
                "internal step",
                Setup::of(internal).start("every", 0.37).alone(),
            ),
        ]
    }
}
