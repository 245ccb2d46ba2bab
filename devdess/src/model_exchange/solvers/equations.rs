//! The FMU as equations for `diffsol`, and what its two solvers share here.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::ptr::NonNull;

use diffsol::matrix::sparsity::MatrixSparsity;
use diffsol::op::unit::UnitCallable;
use diffsol::{
    ConstantOp, DiffsolError, Matrix, NonLinearOp, NonLinearOpJacobian, OdeBuilder, OdeEquations,
    OdeEquationsRef, OdeSolverMethod, OdeSolverProblem, Op, Vector, VectorIndex,
};

use super::jacobian::Jacobian;
use super::{Settings, System};
use crate::{Error, Result};

type Index<M> = <<M as diffsol::MatrixCommon>::V as Vector>::Index;

/// The Jacobian, and how its entries get into the solver's matrix.
struct Layout<M: Matrix> {
    /// With buffers for the states and for the entries.
    work: RefCell<(Jacobian, M::V, M::V)>,
    sparsity: M::Sparsity,
    /// The place of each entry in the matrix, and in the Jacobian's own list.
    places: [Index<M>; 2],
}

/// It has no early exit, so that it runs on vector instructions.
#[inline]
fn are_finite(numbers: &[f64]) -> bool {
    numbers.iter().fold(true, |all, number| all & (number.abs() < f64::INFINITY))
}

fn with_numbers<V: Vector<T = f64>>(vector: &mut V, mut visit: impl FnMut(&mut [f64])) {
    V::for_each_batch_mut_host([vector], [], |[numbers], [], _| visit(numbers));
}

/// `diffsol` owns its equations, so the system is lent to them for the length of each call.
pub(super) struct Equations<M: Matrix<T = f64>> {
    count: usize,
    context: M::C,
    system: Cell<Option<NonNull<System>>>,
    /// The FMU's failure. After one, every derivative is NaN until the solver gives up.
    failure: RefCell<Option<Error>>,
    /// A derivative that was not finite during this call.
    undefined: Cell<Option<usize>>,
    jacobian: Option<Layout<M>>,
}

impl<M: Matrix<T = f64>> Equations<M> {
    pub(super) fn problem(settings: &Settings, jacobian: Option<Jacobian>) -> Result<OdeSolverProblem<Self>> {
        let (count, context) = (settings.nominals.len(), M::C::default());
        let layout = |jacobian: Jacobian| {
            let sparsity = M::Sparsity::try_from_indices(count, count, jacobian.entries())
                .map_err(|error| Error::new(error.to_string()))?;
            let places = sparsity.get_index(&jacobian.entries(), context.clone());
            let sources = Index::<M>::from_vec((0..places.len()).collect(), context.clone());
            let [states, entries] = [count, places.len()].map(|length| M::V::zeros(length, context.clone()));
            Ok::<_, Error>(Layout {
                work: RefCell::new((jacobian, states, entries)),
                sparsity,
                places: [places, sources],
            })
        };
        let jacobian = jacobian.map(layout).transpose()?;
        let equations = Self {
            count,
            context,
            system: Cell::new(None),
            failure: RefCell::new(None),
            undefined: Cell::new(None),
            jacobian,
        };
        let builder = OdeBuilder::<M>::new()
            .t0(settings.run.start)
            .rtol(settings.relative.max(4.0 * f64::EPSILON))
            .atol(settings.absolute_tolerances());
        let mut problem = builder.build_from_eqn(equations).map_err(internal)?;
        let options = &mut problem.ode_options;
        (
            options.max_number_timesteps,
            options.max_error_test_failures,
            options.max_nonlinear_solver_failures,
        ) = (usize::MAX, 100, 100);
        (options.min_timestep, options.min_timestep_shrink, options.max_timestep_growth) =
            (0.0, Some(0.1), Some(10.0));
        Ok(problem)
    }

    /// Runs `call` with `system` as the equations.
    pub(super) fn with<T>(&self, system: &mut System, call: impl FnOnce() -> T) -> Result<T> {
        self.undefined.set(None);
        self.system.set(Some(system.into()));
        let result = call();
        self.system.set(None);
        self.failure.take().map_or(Ok(result), Err)
    }

    fn use_system(&self, call: impl FnOnce(&mut System) -> Result<()>) -> bool {
        let Some(mut system) = self.system.take() else { return false };
        // SAFETY: the pointer comes from the exclusive borrow that `with` holds while it is set, and
        // has been taken out of the cell, so this is the only reference.
        let result = call(unsafe { system.as_mut() });
        self.system.set(result.is_ok().then_some(system));
        self.failure.replace(result.err());
        self.system.get().is_some()
    }
}

pub(super) fn internal(error: DiffsolError) -> Error {
    Error::new(format!("the solver cannot start: {error}"))
}

impl<M: Matrix<T = f64>> Op for Equations<M> {
    type T = f64;
    type V = M::V;
    type M = M;
    type C = M::C;

    fn context(&self) -> &M::C {
        &self.context
    }

    fn nstates(&self) -> usize {
        self.count
    }

    fn nout(&self) -> usize {
        self.count
    }

    fn nparams(&self) -> usize {
        0
    }
}

impl<M: Matrix<T = f64>> NonLinearOp for Equations<M> {
    fn call_inplace(&self, states: &M::V, time: f64, derivatives: &mut M::V) {
        // The solver asks once as it is made, and a NaN would stay in its history.
        if self.system.get().is_none() && self.failure.borrow().is_none() {
            return derivatives.fill(0.0);
        }
        M::V::for_each_batch_mut_host([derivatives], [states], |[derivatives], [states], _| {
            // An FMU is never shown a point that a failed trial has spoilt.
            if !(are_finite(states) && self.use_system(|system| system.evaluate(time, states, derivatives))) {
                derivatives.fill(f64::NAN);
            } else if !are_finite(derivatives) {
                self.undefined.set(derivatives.iter().position(|derivative| !derivative.is_finite()));
            }
        });
    }
}

impl<M: Matrix<T = f64>> NonLinearOpJacobian for Equations<M> {
    fn jac_mul_inplace(&self, states: &M::V, time: f64, direction: &M::V, product: &mut M::V) {
        self.jacobian(states, time).gemv(1.0, direction, 0.0, product);
    }

    fn jacobian_sparsity(&self) -> Option<M::Sparsity> {
        self.jacobian.as_ref().map(|layout| layout.sparsity.clone())
    }

    fn jacobian_inplace(&self, states: &M::V, time: f64, matrix: &mut M) {
        let Some(Layout { work, places: [places, sources], .. }) = &self.jacobian else { return };
        let (jacobian, point, entries) = &mut *work.borrow_mut();
        point.copy_from(states);
        with_numbers(point, |point| _ = self.use_system(|system| jacobian.compute(system, time, point)));
        with_numbers(entries, |entries| entries.copy_from_slice(jacobian.values()));
        matrix.set_data_with_indices(places, sources, entries);
    }
}

/// The real start comes with the first restart.
impl<M: Matrix<T = f64>> ConstantOp for Equations<M> {
    fn call_inplace(&self, _: f64, states: &mut M::V) {
        states.fill(0.0);
    }
}

impl<'a, M: Matrix<T = f64>> OdeEquationsRef<'a> for Equations<M> {
    type Rhs = &'a Self;
    type Init = &'a Self;
    type Mass = UnitCallable<M>;
    type Root = UnitCallable<M>;
    type Out = UnitCallable<M>;
    type Reset = UnitCallable<M>;
}

impl<M: Matrix<T = f64>> OdeEquations for Equations<M> {
    fn rhs(&self) -> &Self {
        self
    }

    fn init(&self) -> &Self {
        self
    }

    fn mass(&self) -> Option<UnitCallable<M>> {
        None
    }

    fn set_params(&mut self, _: &M::V) {}

    fn get_params(&self, _: &mut M::V) {}
}

/// Where an adaptive solver stands.
pub(super) struct Progress<V> {
    /// The step that has been computed.
    pub(super) span: Range<f64>,
    pub(super) limit: f64,
    pub(super) max_step: f64,
    pub(super) steps: u64,
    /// The time and the states of the last restart. An interpolant would round them, which can put an
    /// indicator back on its old side.
    origin: (f64, Vec<f64>),
    buffer: V,
    change: V,
}

impl<V: Vector<T = f64>> Progress<V> {
    pub(super) fn new(settings: &Settings) -> Self {
        Self {
            span: 0.0..0.0,
            limit: 0.0,
            max_step: settings.max_step,
            steps: 0,
            origin: (f64::NAN, settings.nominals.clone()),
            change: V::zeros(settings.nominals.len(), V::C::default()),
            buffer: V::zeros(settings.nominals.len(), V::C::default()),
        }
    }

    /// The shortest step that the time can hold with a few digits to spare.
    pub(super) fn resolution(&self) -> f64 {
        16.0 * f64::EPSILON * self.span.end.abs().max(1e-20 * self.max_step)
    }

    /// Puts the solver on `states` at the start of `span`.
    pub(super) fn place<'a, M>(
        &mut self,
        solver: &mut impl OdeSolverMethod<'a, Equations<M>>,
        system: &mut System,
        span: Range<f64>,
        states: &[f64],
    ) -> Result<()>
    where
        M: Matrix<T = f64, V = V> + 'a,
    {
        (self.span, self.limit) = (span.start..span.start, span.end);
        self.origin.0 = span.start;
        self.origin.1.copy_from_slice(states);
        let (equations, state) = (&solver.problem().eqn, solver.state_mut());
        *state.t = span.start;
        with_numbers(state.y, |y| y.copy_from_slice(states));
        equations.with(system, || NonLinearOp::call_inplace(equations, state.y, span.start, state.dy))?;
        equations.undefined.get().map_or(Ok(()), |state| Err(system.not_finite(state, span.start)))
    }

    /// A first step for a method of this order, from the first two derivatives (Hairer, Nørsett and
    /// Wanner, "Solving Ordinary Differential Equations I", II.4).
    pub(super) fn first_step<'a, M>(
        &mut self,
        solver: &impl OdeSolverMethod<'a, Equations<M>>,
        system: &mut System,
        order: i32,
    ) -> Result<f64>
    where
        M: Matrix<T = f64, V = V> + 'a,
    {
        let (problem, state) = (solver.problem(), solver.state());
        let norm = |vector: &V| vector.squared_norm(state.y, &problem.atol, problem.rtol).sqrt();
        let speed = norm(state.dy);
        let trial = (0.01 * norm(state.y).max(100.0) / speed)
            .min(1e-3 * self.max_step)
            .min(0.5 * (self.limit - state.t))
            .max(self.resolution());
        self.buffer.copy_from(state.y);
        self.buffer.axpy(trial, state.dy, 1.0);
        let change = &mut self.change;
        problem.eqn.with(system, || {
            NonLinearOp::call_inplace(&problem.eqn, &self.buffer, state.t + trial, change)
        })?;
        change.axpy(-1.0, state.dy, 1.0);
        let (bend, scale) = (norm(change) / trial, speed.max(norm(state.y)).max(1.0));
        // Each further derivative is taken to grow as the second has over the first.
        let step = (0.5 / (bend * (bend / scale).powi(order - 1))).powf(1.0 / f64::from(order + 1));
        Ok(if step > 0.0 { step.min(100.0 * trial) } else { trial }.max(4.0 * self.resolution()))
    }

    /// Whether the limit is too near for a step, in which case the tangent serves up to it.
    pub(super) fn skips_to_limit(&mut self) -> bool {
        let is_near = self.limit - self.span.end <= 64.0 * self.resolution();
        if is_near {
            self.span = self.span.end..self.limit;
        }
        is_near
    }

    /// Returns false if no step that the time can hold meets the tolerance.
    pub(super) fn try_step<'a, M>(
        &mut self,
        solver: &mut impl OdeSolverMethod<'a, Equations<M>>,
        system: &mut System,
    ) -> Result<bool>
    where
        M: Matrix<T = f64, V = V> + 'a,
    {
        let time = self.span.end;
        let result = solver.problem().eqn.with(system, || solver.step())?;
        let end = solver.state().t;
        let has_moved = result.is_ok() && end - time >= self.resolution();
        if has_moved {
            self.span = time..if self.limit - end <= self.resolution() { self.limit } else { end };
            self.steps += 1;
        }
        Ok(has_moved)
    }

    pub(super) fn step<'a, M>(
        &mut self,
        solver: &mut impl OdeSolverMethod<'a, Equations<M>>,
        system: &mut System,
    ) -> Result<()>
    where
        M: Matrix<T = f64, V = V> + 'a,
    {
        if self.try_step(solver, system)? {
            return Ok(());
        }
        let (problem, state, time) = (solver.problem(), solver.state(), self.span.end);
        let speed = |index| {
            (state.dy.get_index(index)
                / (problem.atol.get_index(index) + problem.rtol * state.y.get_index(index).abs()))
            .abs()
        };
        let fastest = (0..state.y.len()).max_by(|&a, &b| speed(a).total_cmp(&speed(b))).unwrap_or(0);
        Err(problem
            .eqn
            .undefined
            .get()
            .map_or_else(|| system.stalled(fastest, time), |state| system.not_finite(state, time)))
    }

    pub(super) fn interpolate<'a, M>(
        &mut self,
        solver: &impl OdeSolverMethod<'a, Equations<M>>,
        time: f64,
        states: &mut [f64],
    ) where
        M: Matrix<T = f64, V = V> + 'a,
    {
        if time == self.origin.0 {
            return states.copy_from_slice(&self.origin.1);
        }
        let state = solver.state();
        if time >= state.t || solver.interpolate_inplace(time, &mut self.buffer).is_err() {
            self.buffer.copy_from(state.y);
            self.buffer.axpy(time - state.t, state.dy, 1.0);
        }
        with_numbers(&mut self.buffer, |numbers| states.copy_from_slice(numbers));
    }
}
