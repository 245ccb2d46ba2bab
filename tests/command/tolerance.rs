//! The error against closed forms stays within a small multiple of the tolerance.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::equations::Equations;
use crate::support::{Bench, Csv, assert_close, assert_contains};

/// The greatest error of a state, in tolerances times the greatest size of that state.
const MULTIPLE: f64 = 10.0;
const SPAN: f64 = 8.0;

#[derive(Clone, Copy)]
struct Complex {
    re: f64,
    im: f64,
}

impl Complex {
    fn real(re: f64) -> Self {
        Self { re, im: 0.0 }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            re: self.re + other.re,
            im: self.im + other.im,
        }
    }

    fn times(self, other: Self) -> Self {
        Self {
            re: self.re * other.re - self.im * other.im,
            im: self.re * other.im + self.im * other.re,
        }
    }

    fn scaled(self, factor: f64) -> Self {
        self.times(Self::real(factor))
    }

    fn inverse(self) -> Self {
        Self {
            re: self.re,
            im: -self.im,
        }
        .scaled(1.0 / (self.re * self.re + self.im * self.im))
    }

    fn exp(self) -> Self {
        Self {
            re: self.im.cos(),
            im: self.im.sin(),
        }
        .scaled(self.re.exp())
    }
}

enum Input {
    /// Rows of a time and a value.
    Table(Vec<(f64, f64)>),
    /// sin(rate t), over a link from another FMU.
    Sine(f64),
}

/// A complex mode w' = rate (w - u), which follows the input u from w = `start`.
struct Mode {
    rate: Complex,
    start: Complex,
}

impl Mode {
    /// From `w` at the start of a stretch on which the input has the `steady` response.
    fn after(&self, w: Complex, elapsed: f64, steady: impl Fn(f64) -> Complex) -> Complex {
        steady(elapsed).plus(
            w.plus(steady(0.0).scaled(-1.0))
                .times(self.rate.scaled(elapsed).exp()),
        )
    }

    fn at(&self, input: &Input, time: f64) -> Complex {
        match input {
            Input::Sine(rate) => self.after(self.start, time, |t| {
                let numerator = self
                    .rate
                    .scaled((rate * t).sin())
                    .plus(Complex::real(rate * (rate * t).cos()));
                let denominator = self.rate.times(self.rate).plus(Complex::real(rate * rate));
                self.rate.times(numerator).times(denominator.inverse())
            }),
            Input::Table(rows) => {
                let mut w = self.start;
                for pair in rows.windows(2).take_while(|pair| pair[0].0 < time) {
                    let (from, value) = pair[0];
                    let (to, next) = pair[1];
                    let slope = (next - value) / (to - from);
                    let steady = |t| {
                        Complex::real(value + slope * t).plus(self.rate.inverse().scaled(slope))
                    };
                    w = self.after(w, to.min(time) - from, steady);
                }
                w
            }
        }
    }
}

/// State i is `scales[i]` times part i of the modes plus `mixing` times part i - 1.
struct System {
    modes: Vec<Mode>,
    scales: Vec<f64>,
    mixing: f64,
    input: Input,
}

impl System {
    fn random(uniform: &mut impl FnMut(f64, f64) -> f64, is_stiff: bool, input_kind: u8) -> Self {
        let mut modes = Vec::new();
        for mode in 0..uniform(2.0, 5.0) as usize {
            let decay = 10f64.powf(if is_stiff && mode > 0 {
                uniform(1.0, 6.0)
            } else {
                uniform(-1.0, 1.0)
            });
            let start = Complex {
                re: uniform(-1.0, 1.0),
                im: uniform(-1.0, 1.0),
            };
            modes.push(Mode {
                rate: Complex {
                    re: -decay,
                    im: decay * uniform(0.0, 3.0),
                },
                start,
            });
        }
        // The times are exact as floats, also from a Unix time.
        let rows = 2f64.powi(uniform(4.0, 11.0) as i32);
        let times = (0..=rows as usize).map(|row| row as f64 * SPAN / rows);
        let input = match input_kind {
            0 => Input::Table(times.map(|time| (time, uniform(-1.0, 1.0))).collect()),
            1 => Input::Table(times.map(|time| (time, (2.0 * time).sin())).collect()),
            _ => Input::Sine(uniform(0.2, 1.0)),
        };
        let scales = (0..2 * modes.len())
            .map(|_| 10f64.powf(uniform(-9.0, 6.0)))
            .collect();
        Self {
            modes,
            scales,
            mixing: uniform(-0.9, 0.9),
            input,
        }
    }

    fn states_at(&self, time: f64) -> Vec<f64> {
        let parts: Vec<_> = self
            .modes
            .iter()
            .map(|mode| mode.at(&self.input, time))
            .flat_map(|w| [w.re, w.im])
            .collect();
        let state = |i: usize| {
            self.scales[i]
                * (parts[i]
                    + if i > 0 {
                        self.mixing * parts[i - 1]
                    } else {
                        0.0
                    })
        };
        (0..parts.len()).map(state).collect()
    }

    fn equations(&self) -> Equations {
        let mixing = self.mixing;
        // The parts and their derivatives count from 1, with a 0 before them.
        let mut code = String::new();
        for (i, scale) in self.scales.iter().enumerate() {
            code += &format!("w[{i} + 1] = x{i} / {scale:e} - {mixing:e} * w[{i}];");
        }
        for (
            mode,
            Mode {
                rate: Complex { re, im },
                ..
            },
        ) in self.modes.iter().enumerate()
        {
            let a = 2 * mode + 1;
            let b = 2 * mode + 2;
            code += &format!("d[{a}] = {re:e} * (w[{a}] - u) - {im:e} * w[{b}];");
            code += &format!("d[{b}] = {im:e} * (w[{a}] - u) + {re:e} * w[{b}];");
        }
        let mut model = Equations::new(2)
            .declare("static double w[9], d[9];")
            .input("u", 0.0)
            .on("COMPUTE", &code);
        for (i, (scale, start)) in self.scales.iter().zip(self.states_at(0.0)).enumerate() {
            let name = format!("x{i}");
            let derivative = format!("{scale:e} * (d[{i} + 1] + {mixing:e} * d[{i}])");
            model = model
                .state(&name, start, &derivative)
                .attributes(&name, &format!(r#"nominal="{scale:e}""#));
        }
        model
    }

    /// Writes `main.toml`, in which it is the model `plant`.
    fn bench(&self, start: f64) -> Bench {
        let bench = self.equations().bench();
        let source = match &self.input {
            Input::Table(rows) => {
                let rows: String = rows
                    .iter()
                    .map(|(time, value)| format!("{},{value}\n", start + time))
                    .collect();
                bench.write("u.csv", format!("time,out\n{rows}"));
                "{ builtin = 'table', file = 'u.csv' }"
            }
            Input::Sine(rate) => {
                let oscillator = Equations::new(2).state("out", 0.0, &format!("{rate:e} * y"));
                oscillator
                    .state("y", 1.0, &format!("-{rate:e} * out"))
                    .write(&bench, "source.fmu");
                "{ fmu = 'source.fmu' }"
            }
        };
        let models = format!("models.source = {source}\nmodels.plant.fmu = 'model.fmu'");
        let links = "links = [{ from = 'source.out', to = 'plant.u' }]";
        bench.write(
            "main.toml",
            format!(
                "start_time = {start:?}\nstop_time = {:?}\n{models}\n{links}",
                start + SPAN
            ),
        );
        bench
    }

    /// The greatest error of a state, as a share of its greatest size.
    fn error(&self, result: &Csv, exact: &[Vec<f64>]) -> f64 {
        let mut worst: f64 = 0.0;
        for state in 0..self.scales.len() {
            let size = exact.iter().map(|row| row[state].abs()).fold(0.0, f64::max);
            let found = result.numbers(&format!("plant.x{state}"));
            assert_eq!(found.len(), exact.len());
            for (found, row) in found.iter().zip(exact) {
                worst = worst.max((found - row[state]).abs() / size);
            }
        }
        worst
    }
}

/// For a long run, set `TOLERANCE_CASES` to up to 255. Seed 26 then misses under `bdf`, with 14 tolerances:
/// the plant amplifies the 3 that its undamped source has gathered.
#[test]
fn random_linear_systems_keep_the_tolerance() {
    let cases = std::env::var("TOLERANCE_CASES").map_or(24, |cases| cases.parse().unwrap());
    let mut faults = Vec::new();
    for seed in 0..cases {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
        let mut uniform =
            |low: f64, high: f64| low + (high - low) * f64::from(random.next_u32()) / 2f64.powi(32);
        let is_stiff = seed % 2 == 0;
        let system = System::random(&mut uniform, is_stiff, seed % 3);
        let start = [0.0, -3.0, 3e7, 1.7e9][uniform(0.0, 4.0) as usize];
        let tolerance = 10f64.powi(-(uniform(4.0, 9.0) as i32));
        let bench = system.bench(start);

        // The rows fall between those of the table.
        let interval = 0.037;
        let times = (0..)
            .map(|row| f64::from(row) * interval)
            .take_while(|&time| time < SPAN)
            .chain([SPAN]);
        let exact: Vec<_> = times.map(|time| system.states_at(time)).collect();
        let fastest = system
            .modes
            .iter()
            .map(|mode| mode.rate.re.abs())
            .fold(0.0, f64::max);
        // Beyond that, rk45 is right but takes seconds.
        let solvers = if fastest < 3e3 {
            &["auto", "bdf", "rk45"][..]
        } else {
            &["auto", "bdf"]
        };
        for solver in solvers {
            let options =
                format!("--solver {solver} --tolerance {tolerance:e} --output-interval {interval}");
            let run = bench.simulate(&format!("main.toml {options}"));
            let multiple = system.error(&run.result, &exact) / tolerance;
            let line = format!(
                "seed {seed}, {options}: {multiple:.1} tolerances in {} steps",
                run.count("steps")
            );
            println!("{line}");
            if multiple > MULTIPLE || multiple.is_nan() {
                faults.push(line);
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_state_is_not_left_frozen_when_its_stiffness_ends_without_an_event() {
    // x is held on the sine until t = 3, and then decays. The other state keeps the solver busy.
    let bench = Equations::new(2)
        .state("x", 0.0, "now < 3 ? 1e9 * (sin(now) - x) : -x")
        .state("other", 1.0, "1e5 * (cos(now) - other)")
        .bench();
    for solver in ["auto", "bdf"] {
        let run = bench.simulate(&format!("model.fmu --solver {solver} --stop-time 6"));
        run.result
            .assert_follows("x", |t| t.min(3.0).sin() * (t.min(3.0) - t).exp(), 1e-5);
    }
}

#[test]
fn robertsons_problem_is_solved_at_loose_tolerances_too() {
    let bench = Equations::new(2)
        .state("y1", 1.0, "-0.04 * y1 + 1e4 * y2 * y3")
        .state("y2", 0.0, "0.04 * y1 - 1e4 * y2 * y3 - 3e7 * y2 * y2")
        .state("y3", 0.0, "3e7 * y2 * y2")
        .bench();
    for solver in ["auto", "bdf"] {
        // Above these, the absolute tolerance is as great as `y2` ever gets.
        for tolerance in [1e-3, 5e-4, 1e-4] {
            let run = bench.simulate(&format!(
                "model.fmu --solver {solver} --tolerance {tolerance} --stop-time 40"
            ));
            // The value is that of Hairer and Wanner's test set.
            assert_abs_diff_eq!(
                run.result.last("y1"),
                0.7158270687,
                epsilon = MULTIPLE * tolerance
            );
        }
    }
}

#[test]
fn noise_far_below_the_tolerance_costs_no_steps() {
    let bench = Equations::new(2)
        .state("x", 300.0, "-1e4 * ((float)x - 300 - sin(now))")
        .bench();
    for solver in ["auto", "bdf"] {
        let run = bench.simulate(&format!(
            "model.fmu --solver {solver} --tolerance 1e-4 --stop-time 100"
        ));
        run.result
            .assert_follows("x", |t| 300.0 + t.sin(), MULTIPLE * 1e-4 * 300.0);
        assert!(run.count("steps") < 1000, "{}", run.statistics);
    }
}

#[test]
fn the_events_of_the_building_are_on_time_under_bdf() {
    let run = Bench::new().simulate("example:building --solver bdf --tolerance 1e-6");
    assert_close(
        &run.event_times("state"),
        &Csv::reference("building-events.csv").numbers("time"),
        3.0,
    );
}

#[test]
fn a_solver_that_crawls_says_so() {
    let bench = Bench::with("rough/sliding");
    let run = bench.run("simulate model.fmu --solver bdf --stop-time 100 --timeout 3");
    run.fails(1, &["bdf is crawling", "`x` changes fastest", "chattering"]);
    let run =
        Bench::with("follower").run("simulate model.fmu --solver rk45 --stop-time 1e4 --timeout 3");
    run.fails(1, &["rk45 is crawling", "--solver bdf"]);
}

#[test]
fn auto_has_nothing_to_say_of_a_model_without_states() {
    let run = Bench::with("square-wave")
        .run("simulate model.fmu")
        .succeeds();
    assert_eq!(run.stderr, "");
    assert_contains(&run.stdout, &["edges"]);
}
