//! The methods against closed forms and against Kofman's error bound.

use approx::assert_abs_diff_eq;
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use qss::{Error, Method, Ode, Options, Request, Solver};

const METHODS: [Method; 5] = [
    Method::Qss1,
    Method::Qss2,
    Method::Qss3,
    Method::Liqss1,
    Method::Liqss2,
];

/// The largest error of the first state over 1,000 points, and the number of steps.
fn error_and_steps(
    options: Options,
    stop: f64,
    start: &[f64],
    equations: impl FnMut(f64, &[f64], &mut [f64]),
    exact: impl Fn(f64) -> f64,
) -> (f64, u64) {
    let mut ode = qss::from_fn(equations);
    let mut solver = Solver::new(&mut ode, options, 0.0..stop, start).unwrap();
    let mut worst = 0f64;
    for point in 0..=1000 {
        let time = stop * f64::from(point) / 1000.0;
        solver.advance_to(&mut ode, time).unwrap();
        let error = (solver.state(0, time) - exact(time)).abs();
        assert!(error.is_finite());
        worst = worst.max(error);
    }
    (worst, solver.steps())
}

#[test]
fn the_error_follows_the_quantum_and_the_steps_show_the_order() {
    struct Problem {
        equations: fn(f64, &[f64], &mut [f64]),
        start: f64,
        exact: fn(f64) -> f64,
        third_derivative_passes_zero: bool,
    }
    let decay = Problem {
        equations: |_, x, dx| dx[0] = -x[0],
        start: 1.0,
        exact: |t| (-t).exp(),
        third_derivative_passes_zero: false,
    };
    let logistic = Problem {
        equations: |_, x, dx| dx[0] = x[0] * (1.0 - x[0]),
        start: 0.1,
        exact: |t| 1.0 / (1.0 + 9.0 * (-t).exp()),
        third_derivative_passes_zero: true,
    };
    for problem in [decay, logistic] {
        for (method, coarse, step_factor) in [
            (Method::Qss1, 1e-4, 100.0),
            (Method::Qss2, 1e-6, 10.0),
            (Method::Qss3, 1e-8, libm::cbrt(100.0)),
        ] {
            let run = |quantum| {
                error_and_steps(
                    Options::new(method).quantum(quantum),
                    5.0,
                    &[problem.start],
                    problem.equations,
                    problem.exact,
                )
            };
            let (coarse_error, coarse_steps) = run(coarse);
            let (fine_error, fine_steps) = run(coarse / 100.0);
            let errors = coarse_error / fine_error;
            let steps = fine_steps as f64 / coarse_steps as f64;
            assert!(
                fine_error < coarse / 100.0,
                "{method:?}: error {fine_error}"
            );
            // The third derivative of the logistic curve passes zero, where the terms that QSS3 leaves
            // out add up to the quantum times its logarithm.
            if method != Method::Qss3 || !problem.third_derivative_passes_zero {
                assert!(
                    (80.0..125.0).contains(&errors),
                    "{method:?}: the error fell {errors} times"
                );
            }
            assert!(
                (0.85..1.15).contains(&(steps / step_factor)),
                "{method:?}: the steps grew {steps} times"
            );
        }
    }
}

#[test]
fn a_vanishing_top_coefficient_does_not_give_an_endless_step() {
    type Problem = (&'static str, fn(f64) -> f64, fn(f64) -> f64, f64);
    let problems: [Problem; 4] = [
        ("cos t", f64::cos, f64::sin, 10.0),
        ("sin t", f64::sin, |t| 1.0 - t.cos(), 10.0),
        ("t^3", |t| t.powi(3), |t| t.powi(4) / 4.0, 2.0),
        (
            "cos of whole periods",
            |t| (100.0 * std::f64::consts::PI * t).cos(),
            |t| (100.0 * std::f64::consts::PI * t).sin() / (100.0 * std::f64::consts::PI),
            1.0,
        ),
    ];
    for method in METHODS {
        for (name, derivative, exact, stop) in problems {
            let options = Options::new(method)
                .quantum(1e-5)
                .dependencies([Some(vec![])]);
            let (error, _) = error_and_steps(
                options,
                stop,
                &[0.0],
                |t, _, dx| dx[0] = derivative(t),
                exact,
            );
            // A linearly implicit step crosses the whole band, and so has twice the error bound.
            let bound = if matches!(method, Method::Liqss1 | Method::Liqss2) {
                2e-4
            } else {
                1e-4
            };
            assert!(error < bound, "{method:?} on x' = {name}: error {error}");
        }
    }
}

#[test]
fn a_pulse_after_a_long_rest_is_seen_before_it_is_stepped_over() {
    let exact = |t: f64| ((t - 6.3) / 0.05).tanh() + 1.0;
    let pulse = |t: f64| 1.0 / (0.05 * ((t - 6.3) / 0.05).cosh().powi(2));
    for method in METHODS {
        let options = || Options::new(method).quantum(1e-6);
        let (error, _) =
            error_and_steps(options(), 10.0, &[0.0], |t, _, dx| dx[0] = pulse(t), exact);
        assert!(error < 2e-5, "{method:?}, a pulse in time: error {error}");

        // The same pulse through a state that is a straight line, and so has no need to step.
        let options = options()
            .dependencies([Some(vec![1]), Some(vec![])])
            .selective(true);
        let through_state =
            |_: f64, x: &[f64], dx: &mut [f64]| dx.copy_from_slice(&[pulse(x[1]), 1.0]);
        let (error, _) = error_and_steps(options, 10.0, &[0.0, 0.0], through_state, exact);
        assert!(
            error < 2e-5,
            "{method:?}, a pulse in a state: error {error}"
        );
    }
}

#[test]
fn a_jump_in_the_derivative_without_an_event_costs_about_a_quantum() {
    for method in METHODS {
        let equations =
            |t: f64, _: &[f64], dx: &mut [f64]| dx[0] = if t < 0.37 { 0.0 } else { 1.0 };
        let (error, _) = error_and_steps(Options::new(method), 1.0, &[0.0], equations, |t| {
            (t - 0.37).max(0.0)
        });
        assert!(error < 2e-6, "{method:?}: error {error}");
    }
}

#[test]
fn slopes_are_found_on_any_scale_of_time_and_size() {
    for (rate, size) in [(1e9, 1e-12), (1e-7, 1e12), (1e6, 1e9)] {
        let options = Options::new(Method::Qss2).quantum(1e-6 * size);
        let exact = |t: f64| size * (-rate * t).exp();
        let (error, steps) = error_and_steps(
            options,
            5.0 / rate,
            &[size],
            |_, x, dx| dx[0] = -rate * x[0],
            exact,
        );
        assert!(
            error <= 1e-6 * size && steps < 2000,
            "rate {rate}: error {error} in {steps} steps"
        );
    }
}

#[test]
fn each_state_has_its_own_quantum() {
    let run = |quanta: [f64; 2]| {
        let options = Options::new(Method::Qss1)
            .quanta(quanta)
            .dependencies([Some(vec![0]), Some(vec![1])]);
        let (error, _) = error_and_steps(
            options,
            1.0,
            &[1.0, 1.0],
            |_, x, dx| dx.copy_from_slice(&[-x[0], -x[1]]),
            |t| (-t).exp(),
        );
        error
    };
    assert!(run([1e-5, 1e-2]) <= 1e-5);
    assert!((1e-4..=1e-2).contains(&run([1e-2, 1e-5])));
}

#[test]
fn a_relative_quantum_follows_a_state_over_many_decades() {
    let mut ode = qss::from_fn(|_, x, dx| dx[0] = -x[0]);
    let options = Options::new(Method::Qss2).quantum(1e-30).relative(1e-6);
    let mut solver = Solver::new(&mut ode, options, 0.0..30.0, &[1.0]).unwrap();
    solver.advance_to(&mut ode, 30.0).unwrap();
    assert_abs_diff_eq!(solver.state(0, 30.0) / (-30f64).exp(), 1.0, epsilon = 30e-6);
}

#[test]
fn a_selective_step_touches_only_the_neighbours() {
    struct Chain {
        work: usize,
    }
    impl Ode for Chain {
        type Error = std::convert::Infallible;
        fn derivatives(&mut self, request: Request<'_>, dx: &mut [f64]) -> Result<(), Self::Error> {
            self.work += request.wanted.len() + request.fresh.len();
            for &i in request.wanted {
                dx[i] = if i == 0 { 0.0 } else { request.states[i - 1] } - request.states[i];
            }
            Ok(())
        }
    }
    let count = 300usize;
    let lists = (0..count).map(|i| Some(vec![i.saturating_sub(1), i]));
    let options = Options::new(Method::Qss2)
        .quantum(1e-9)
        .dependencies(lists)
        .selective(true);
    let mut chain = Chain { work: 0 };
    let mut start = vec![0.0; count];
    start[0] = 1.0;
    let mut solver = Solver::new(&mut chain, options, 0.0..3.0, &start).unwrap();
    solver.advance_to(&mut chain, 3.0).unwrap();
    // The states are the Poisson probabilities t^i exp(-t) / i!.
    assert_abs_diff_eq!(solver.state(3, 3.0), 4.5 * (-3f64).exp(), epsilon = 1e-8);
    assert!(
        chain.work < 8 * solver.evaluations() as usize,
        "{} in {} evaluations",
        chain.work,
        solver.evaluations()
    );
}

#[test]
fn liqss_takes_a_hundredth_of_the_steps_on_a_stiff_linear_system() {
    // The eigenvalues are -1 and -100,000, and x = 2 exp(-t) - exp(-100,000 t).
    let stiff =
        |_: f64, x: &[f64], dx: &mut [f64]| dx.copy_from_slice(&[1e5 * (x[1] - x[0]), -x[1]]);
    let run = |method, quantum| {
        let exact = |t: f64| 2.0 * (-t).exp() - (-1e5 * t).exp();
        let (error, steps) = error_and_steps(
            Options::new(method).quantum(quantum),
            5.0,
            &[1.0, 2.0 * (1.0 - 1e-5)],
            stiff,
            exact,
        );
        assert!(error < 3.0 * quantum, "{method:?}: error {error}");
        steps
    };
    for (explicit, implicit, quantum) in [
        (Method::Qss1, Method::Liqss1, 1e-2),
        (Method::Qss2, Method::Liqss2, 1e-4),
    ] {
        let many = run(explicit, quantum);
        let few = run(implicit, quantum);
        assert!(100 * few < many, "{implicit:?}: {few} steps against {many}");
    }
}

#[test]
fn failures_name_the_state_and_the_time() {
    for method in METHODS {
        let run = |equations: fn(f64, &[f64], &mut [f64])| {
            let mut ode = qss::from_fn(equations);
            let options = Options::new(method).quantum(1e-4).relative(1e-4);
            Solver::new(&mut ode, options, 0.0..2.0, &[0.0, 1.0])
                .unwrap()
                .advance_to(&mut ode, 2.0)
                .unwrap_err()
        };
        let undefined = run(|t, _, dx| dx[1] = (1.5 - t).sqrt());
        assert!(
            matches!(undefined, Error::NotFinite { state: 1, time } if (time - 1.5).abs() < 1e-6),
            "{undefined}"
        );
        let unbounded = run(|_, x, dx| dx[1] = x[1] * x[1]);
        assert!(
            matches!(unbounded, Error::Stalled { state: 1, time } if (time - 1.0).abs() < 1e-3),
            "{unbounded}"
        );
    }
}

#[test]
fn senseless_options_are_refused() {
    let qss2 = || Options::new(Method::Qss2);
    let senseless = [
        qss2().quantum(0.0),
        qss2().quantum(f64::NAN),
        qss2().quanta([1e-3, 1e-3]),
        qss2().relative(-1.0),
        qss2().max_step(0.0),
        qss2().dependencies([Some(vec![1])]),
    ];
    for options in senseless {
        let result = Solver::new(
            &mut qss::from_fn(|_, _, dx| dx[0] = 1.0),
            options,
            0.0..1.0,
            &[0.0],
        );
        assert!(matches!(result, Err(Error::Invalid(_))));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, rng_seed: prop::test_runner::RngSeed::Fixed(4), ..ProptestConfig::default() })]

    /// For x' = A x with A = V L V^-1 stable, |error| <= |V| |Re(L)^-1 L| |V^-1| quanta at all times.
    #[test]
    fn stable_linear_systems_stay_within_kofmans_bound(
        mixing in prop::collection::vec(-0.3..0.3f64, 16),
        decays in prop::collection::vec(0.2..5.0f64, 3),
        frequency in 0.1..8.0f64,
        start in prop::collection::vec(-1.0..1.0f64, 4),
        quanta in prop::collection::vec(1e-4..1e-2f64, 4),
    ) {
        type Complex = nalgebra::Complex<f64>;
        let real = |number| Complex::new(number, 0.0);
        let pair = Complex::new(-decays[0], frequency);
        let eigenvalues = DVector::from_vec(vec![pair, pair.conj(), real(-decays[1]), real(-decays[2])]);
        let mut vectors = (DMatrix::identity(4, 4) + DMatrix::from_vec(4, 4, mixing)).map(real);
        let first = vectors.column(0) + vectors.column(1) * Complex::i();
        vectors.set_column(0, &first);
        vectors.set_column(1, &first.conjugate());
        let inverse = vectors.clone().try_inverse().unwrap();
        let function_of_a = |f: &dyn Fn(Complex) -> Complex| {
            (&vectors * DMatrix::from_diagonal(&eigenvalues.map(f)) * &inverse).map(|entry| entry.re)
        };
        let a = function_of_a(&|eigenvalue| eigenvalue);
        let gains = DMatrix::from_diagonal(&eigenvalues.map(|eigenvalue| eigenvalue.norm() / -eigenvalue.re));
        let bound = vectors.map(Complex::norm) * gains * inverse.map(Complex::norm) * DVector::from_vec(quanta.clone());

        for method in METHODS {
            let mut ode = qss::from_fn(|_, x, dx| dx.copy_from_slice((&a * DVector::from_column_slice(x)).as_slice()));
            let mut solver = Solver::new(&mut ode, Options::new(method).quanta(quanta.clone()), 0.0..10.0, &start).unwrap();
            for point in 0..=100 {
                let time = f64::from(point) / 10.0;
                solver.advance_to(&mut ode, time).unwrap();
                let exact = function_of_a(&|eigenvalue| (eigenvalue * time).exp()) * DVector::from_vec(start.clone());
                for state in 0..4 {
                    prop_assert!((solver.state(state, time) - exact[state]).abs() <= bound[state]);
                }
            }
        }
    }
}
