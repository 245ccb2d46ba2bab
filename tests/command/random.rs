//! Random scenarios of built-in models and FMUs, with cycles and ties.

use proptest::prelude::*;
use proptest::test_runner::{RngAlgorithm, TestRng};

/// Needs `outside.fmu` beside it. Every cycle has a link with one of `delays`.
pub(crate) fn scenario(seed: u8, delays: &[f64]) -> String {
    let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]);
    let mut below = |count: usize| random.next_u32() as usize % count;
    let count = 3 + below(5);
    let mut models = "stop_time = 1\nrecord.output_interval = 0.01\n".to_owned();
    let mut links = String::new();
    let mut link = |from: String, to: String, delay: f64, factor: f64| {
        links += &format!(
            "[[links]]\nfrom = '{from}'\nto = '{to}'\ndelay = {delay:e}\nfactor = {factor}\nconvert_units = false\n"
        );
    };
    for unit in 0..count {
        let period = [0.01, 0.02, 0.05, 0.013][below(4)];
        let (source, output) = match below(3) {
            0 => (
                format!(
                    "builtin = 'sine'\ntolerance = 1e-2\nfrequency = {}",
                    1 + below(3)
                ),
                "out",
            ),
            1 => (
                format!("builtin = 'pulse'\nperiod = {}", 4.0 * period),
                "out",
            ),
            _ => (
                format!("fmu = 'outside.fmu'\ninterface_type = 'cs'\nfixed_step_size = {period}"),
                "T",
            ),
        };
        models += &format!(
            "[models.source{unit}]\n{source}\n[models.sum{unit}]\nbuiltin = 'sum'\ninputs = 3\n\
             [models.sampler{unit}]\nbuiltin = 'sampler'\nperiod = {period}\n[models.alarm{unit}]\nbuiltin = 'threshold'\n"
        );
        link(
            format!("source{unit}.{output}"),
            format!("sum{unit}.in1"),
            [0.0, delays[below(delays.len())]][below(2)],
            1.0,
        );
        link(
            format!("sum{unit}.out"),
            format!("sampler{unit}.in"),
            0.0,
            1.0,
        );
        link(
            format!("sum{unit}.out"),
            format!("alarm{unit}.in"),
            0.0,
            1.0,
        );
        for (port, other) in [(2, (unit + 1) % count), (3, below(count))] {
            link(
                format!("sampler{other}.out"),
                format!("sum{unit}.in{port}"),
                delays[below(delays.len())],
                -0.4,
            );
        }
    }
    models + &links
}
