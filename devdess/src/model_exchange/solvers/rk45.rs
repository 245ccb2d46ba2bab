//! The Runge-Kutta pair of C. Tsitouras, "Runge-Kutta pairs of order 5(4) satisfying only the first
//! column simplifying assumption" (2011).

use serde::{Deserialize, Serialize};

use super::adaptive::{Break, CUT_AFTER_REFUSAL, Method, Point, Step, Verdict};
use super::roughness::Roughness;
use super::tolerance::{Tolerance, add_scaled};
use super::{OdeSystem, Settings, Solver};
use crate::Result;

const STAGES: usize = 7;
const NODES: [f64; STAGES] = [0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0];
/// The weights of the earlier stages in each. The last stage is the end of the step.
const WEIGHTS: [&[f64]; STAGES] = [
    &[],
    &[0.161],
    &[-0.008480655492356989, 0.335480655492357],
    &[2.8971530571054935, -6.359448489975075, 4.3622954328695815],
    &[
        5.325864828439257,
        -11.748883564062828,
        7.4955393428898365,
        -0.09249506636175525,
    ],
    &[
        5.86145544294642,
        -12.92096931784711,
        8.159367898576159,
        -0.071584973281401,
        -0.028269050394068383,
    ],
    &[
        0.09646076681806523,
        0.01,
        0.4798896504144996,
        1.379008574103742,
        -3.290069515436081,
        2.324710524099774,
    ],
];
/// The difference between the weights of the two orders.
const ERROR_WEIGHTS: [f64; STAGES] = [
    -0.001780011052225777,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    0.015151515151515152,
];
/// Inside a step, the weight of each stage is a polynomial in the share of the step, from degree 1 up.
const INTERPOLANT: [[f64; 4]; STAGES] = [
    [
        1.0,
        -2.763706197274826,
        2.9132554618219126,
        -1.0530884977290216,
    ],
    [0.0, 0.1317, -0.2234, 0.1017],
    [
        0.0,
        3.9302962368947516,
        -5.941033872131505,
        2.490627285651253,
    ],
    [
        0.0,
        -12.411077166933676,
        30.33818863028232,
        -16.548102889244902,
    ],
    [0.0, 37.50931341651104, -88.1789048947664, 47.37952196281928],
    [
        0.0,
        -27.896526289197286,
        65.09189467479366,
        -34.87065786149661,
    ],
    [0.0, 1.5, -4.0, 2.5],
];

/// Past the edge of stability the stages grow by the stiffness each, into values that an FMU may not
/// survive. So a step is given up before any stage moves a state this many times as fast as it has
/// been moving,
const WILD_SPEED: f64 = 4.0;
/// and this share of its size on top.
const WILD_SHARE: f64 = 0.01;

#[derive(Serialize, Deserialize)]
pub(in super::super) struct Rk45 {
    point: Point,
    /// The states at the start of the latest step.
    start: Vec<f64>,
    /// The derivatives at each stage.
    stages: [Vec<f64>; STAGES],
    trial: Vec<f64>,
    /// The speed of each state at the start of the latest step, and how far it may move in this one.
    earlier_speeds: Vec<f64>,
    reaches: Vec<f64>,
    errors: Vec<f64>,
    nominals: Vec<f64>,
    tolerance: Tolerance,
    roughness: Roughness,
    /// The error of the latest accepted step, in units of the tolerance.
    last_error: f64,
    /// The length that this step was first tried with, if that was rejected.
    first_try: Option<f64>,
}

impl Rk45 {
    pub(super) fn new(settings: &Settings) -> Self {
        let zeros = vec![0.0; settings.nominals.len()];
        Self {
            point: Point::zeros(zeros.len()),
            start: zeros.clone(),
            stages: std::array::from_fn(|_| zeros.clone()),
            trial: zeros.clone(),
            earlier_speeds: zeros.clone(),
            reaches: zeros.clone(),
            errors: zeros,
            nominals: settings.nominals.clone(),
            tolerance: Tolerance::new(settings),
            roughness: Roughness::default(),
            last_error: 1.0,
            first_try: None,
        }
    }

    /// Leaves the end of the step in `trial`. Returns false if a stage is wild, or the FMU refuses it.
    fn compute_stages(&mut self, system: &mut OdeSystem, step: Step) -> Result<bool> {
        let Point {
            states,
            derivatives,
        } = &self.point;
        self.stages[0].copy_from_slice(derivatives);
        for (index, reach) in self.reaches.iter_mut().enumerate() {
            let speed = derivatives[index].abs().max(self.earlier_speeds[index]);
            let size = states[index].abs().max(self.nominals[index]);
            *reach = WILD_SPEED * speed * step.length + WILD_SHARE * size;
        }
        for stage in 1..STAGES {
            // The move is summed apart from the states, in which its small parts would be lost.
            self.trial.fill(0.0);
            for (weight, earlier) in WEIGHTS[stage].iter().zip(&self.stages) {
                add_scaled(&mut self.trial, weight * step.length, earlier);
            }
            let mut is_tame = true;
            for ((trial, state), reach) in self.trial.iter_mut().zip(states).zip(&self.reaches) {
                is_tame &= trial.abs() <= *reach;
                *trial += state;
            }
            if !is_tame
                || !system.evaluate(
                    step.time_at(NODES[stage]),
                    &self.trial,
                    &mut self.stages[stage],
                )?
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The difference between the two orders, in units of the tolerance.
    fn error(&mut self, step: Step) -> f64 {
        self.errors.fill(0.0);
        for (weight, stage) in ERROR_WEIGHTS.iter().zip(&self.stages) {
            add_scaled(&mut self.errors, weight * step.length, stage);
        }
        self.tolerance.weigh(&self.point.states, &self.trial);
        self.tolerance.norm(&self.errors)
    }

    fn accept(&mut self) {
        std::mem::swap(&mut self.start, &mut self.point.states);
        std::mem::swap(&mut self.point.states, &mut self.trial);
        self.point
            .derivatives
            .copy_from_slice(&self.stages[STAGES - 1]);
        for (speed, derivative) in self.earlier_speeds.iter_mut().zip(&self.stages[0]) {
            *speed = derivative.abs();
        }
    }
}

impl Method for Rk45 {
    const SOLVER: Solver = Solver::Rk45;
    const FIRST_ORDER: i32 = 4;

    /// The last step is the first guess, unless the speed has grown so that it would leap far off.
    fn restart(&mut self, point: &Point, _: Break, wish: f64) -> Option<f64> {
        self.tolerance.weigh(&point.states, &point.states);
        let speed_before = self.tolerance.norm(&self.point.derivatives);
        self.point.copy_from(point);
        self.roughness.relax();
        self.first_try = None;
        (self.tolerance.norm(&point.derivatives) <= 10.0 * speed_before).then_some(wish)
    }

    fn try_step(&mut self, system: &mut OdeSystem, step: Step) -> Result<Verdict> {
        if !self.compute_stages(system, step)? {
            self.first_try = None;
            return Ok(Verdict::Rejected {
                next: CUT_AFTER_REFUSAL * step.length,
            });
        }
        let error = self.error(step) / self.roughness.share_of_tolerance();
        if error > 1.0 {
            self.first_try.get_or_insert(step.length);
            // The estimate is of fifth order in the step. The factor is a margin against another rejection.
            return Ok(Verdict::Rejected {
                next: step.length * (0.9 * error.powf(-0.2)).max(0.1),
            });
        }
        let first_try = self.first_try.take();
        if !self
            .roughness
            .accepts(step.length, first_try.unwrap_or(step.length))
        {
            return Ok(Verdict::Rejected { next: step.length });
        }
        self.accept();
        system.note_solution(step.end);

        // The last error damps the swings of the step at the edge of stability (Hairer and Wanner,
        // "Solving Ordinary Differential Equations II", IV.2). The numbers are those of their DOPRI5.
        let growth = 0.9 * error.powf(-0.17) * self.last_error.powf(0.04);
        self.last_error = error.max(1e-4);
        // A step that has just been cut must not grow at once.
        let most = if first_try.is_some() { 1.0 } else { 10.0 };
        Ok(Verdict::Accepted {
            next: step.length * growth.min(most),
        })
    }

    fn point(&self) -> &Point {
        &self.point
    }

    fn interpolate(&self, elapsed: f64, length: f64, states: &mut [f64]) {
        let share = elapsed / length;
        let weights = INTERPOLANT.map(|[first, second, third, fourth]| {
            elapsed * (first + share * (second + share * (third + share * fourth)))
        });
        // One pass, because most models have so few states that starting a pass costs more than making it.
        let stages = self.stages.each_ref().map(|stage| &stage[..states.len()]);
        for (index, (state, start)) in states.iter_mut().zip(&self.start).enumerate() {
            let mut change = 0.0;
            for (weight, stage) in weights.iter().zip(stages) {
                change += weight * stage[index];
            }
            *state = change + start;
        }
    }
}
