//! Reading and setting variables.

use super::{Instance, Mode, Modes, forbidden, require_capability, require_length};
use crate::value::Storage;
use crate::{Error, FmiVersion, ModelDescription, Result, Value, ValueType};

/// What a call needs to know of a variable, kept small for the cache.
#[derive(Clone, Copy)]
struct Handle {
    reference: u32,
    value_type: ValueType,
    storage: Storage,
    is_array: bool,
    settable: Modes,
}

impl Handle {
    #[inline]
    fn is_real(&self) -> bool {
        self.value_type == ValueType::Real && !self.is_array
    }
}

/// The handles of all variables, and buffers that keep the calls from allocating.
pub(super) struct Access {
    handles: Vec<Handle>,
    /// The references of each state and of its derivative, if all are known.
    pub(super) states: Vec<[u32; 2]>,
    pub(super) references: Vec<u32>,
    pub(super) numbers: Vec<f64>,
    pub(super) orders: Vec<i32>,
    types: Vec<ValueType>,
    places: Vec<usize>,
    values: Vec<Value>,
}

impl Access {
    pub(super) fn new(description: &ModelDescription) -> Self {
        let handle = |index: usize, is_state| {
            let variable = &description.variables[index];
            let settable = Modes::setting(variable, is_state);
            let reference = if description.fmi_version == FmiVersion::V2 {
                variable.value_reference
            } else {
                index as u32
            };
            Handle {
                reference,
                value_type: variable.value_type,
                storage: variable.storage,
                is_array: !variable.dimensions.is_empty(),
                settable,
            }
        };
        let mut handles: Vec<_> = (0..description.variables.len())
            .map(|index| handle(index, false))
            .collect();
        for index in description.states.iter().filter_map(|state| state.variable) {
            handles[index] = handle(index, true);
        }
        let real = |index: Option<usize>| {
            Some(handles[index?])
                .filter(Handle::is_real)
                .map(|handle| handle.reference)
        };
        let states = description
            .states
            .iter()
            .map(|state| Some([real(state.variable)?, real(state.derivative)?]));
        let states = states.collect::<Option<_>>().unwrap_or_default();
        Self {
            handles,
            states,
            numbers: vec![],
            references: vec![],
            orders: vec![],
            types: vec![],
            places: vec![],
            values: vec![],
        }
    }

    #[inline]
    fn handle(&self, variable: usize) -> Result<Handle> {
        self.handles
            .get(variable)
            .copied()
            .ok_or_else(|| Error::forbidden(format!("there is no variable {variable}")))
    }

    /// Lists the references of `variables` if all are scalar Reals, which is the usual case.
    #[inline]
    fn select_if_real(&mut self, variables: &[usize]) -> bool {
        self.references.clear();
        self.numbers.clear();
        for &variable in variables {
            let Some(handle) = self.handles.get(variable).filter(|handle| handle.is_real()) else {
                return false;
            };
            self.references.push(handle.reference);
            self.numbers.push(0.0);
        }
        !variables.is_empty()
    }

    /// Lists the types that occur among `variables`.
    fn list_types(&mut self, variables: &[usize]) -> Result<()> {
        self.types.clear();
        for &variable in variables {
            let value_type = self.handle(variable)?.value_type;
            if !self.types.contains(&value_type) {
                self.types.push(value_type);
            }
        }
        Ok(())
    }

    /// Lists the references and the places of those `variables` that have this type.
    fn select(&mut self, variables: &[usize], value_type: ValueType) {
        self.references.clear();
        self.places.clear();
        self.values.clear();
        for (place, &variable) in variables.iter().enumerate() {
            let handle = self.handles[variable];
            if handle.value_type == value_type {
                self.references.push(handle.reference);
                self.places.push(place);
            }
        }
    }
}

impl<I> Instance<I> {
    /// Reads variables of any types, with one call for each type.
    pub fn get(&mut self, variables: &[usize], values: &mut [Value]) -> Result<()> {
        self.require("reading variables", Modes::READABLE)?;
        require_length(values.len(), variables.len())?;
        if self.variables.select_if_real(variables) {
            let access = &mut self.variables;
            let result = self
                .binding
                .get_reals(&access.references, &mut access.numbers);
            values
                .iter_mut()
                .zip(&access.numbers)
                .for_each(|(value, &number)| *value = Value::Real(number));
            return self.watch(result);
        }
        self.variables.list_types(variables)?;
        for index in 0..self.variables.types.len() {
            let access = &mut self.variables;
            let value_type = access.types[index];
            access.select(variables, value_type);
            let result = self
                .binding
                .get(value_type, &access.references, &mut access.values);
            for (&place, value) in access.places.iter().zip(access.values.drain(..)) {
                values[place] = value;
            }
            self.watch(result)?;
        }
        Ok(())
    }

    /// Sets variables of any types, with one call for each type.
    pub fn set(&mut self, variables: &[usize], values: &[Value]) -> Result<()> {
        require_length(values.len(), variables.len())?;
        for (&variable, value) in variables.iter().zip(values) {
            self.require_settable(variable)?;
            let Handle {
                storage, is_array, ..
            } = self.variables.handles[variable];
            if is_array || !storage.holds(value) {
                let variable = &self.description().variables[variable];
                variable
                    .check_type(value)
                    .map_err(|cause| Error::forbidden(format!("`{}`: {cause}", variable.name)))?;
            }
        }
        if self.variables.select_if_real(variables) {
            let access = &mut self.variables;
            access
                .numbers
                .iter_mut()
                .zip(values)
                .for_each(|(number, value)| *number = value.as_f64().unwrap_or(f64::NAN));
            let result = self.binding.set_reals(&access.references, &access.numbers);
            return self.after_setting(result);
        }
        self.variables.list_types(variables)?;
        for index in 0..self.variables.types.len() {
            let access = &mut self.variables;
            let value_type = access.types[index];
            access.select(variables, value_type);
            access
                .values
                .extend(access.places.iter().map(|&place| values[place].clone()));
            let result = self
                .binding
                .set(value_type, &access.references, &access.values);
            self.after_setting(result)?;
        }
        Ok(())
    }

    /// Sets an input before initialization mode, where some FMUs read their inputs for good. FMI 2
    /// does not allow that, so a strict FMU fails, and must then be reset.
    #[doc(hidden)]
    pub fn set_input_early(&mut self, input: usize, value: &Value) -> Result<()> {
        self.require("setting an input early", Modes::of(&[Mode::Instantiated]))?;
        self.mode = Mode::Initialization;
        let result = self.set(&[input], std::slice::from_ref(value));
        if self.mode == Mode::Initialization {
            self.mode = Mode::Instantiated;
        }
        result
    }

    /// Reads Real variables. It is faster than [`Instance::get`].
    #[inline]
    pub fn get_reals(&mut self, variables: &[usize], values: &mut [f64]) -> Result<()> {
        self.require("reading variables", Modes::READABLE)?;
        if self.select_reals(variables, values.len())? {
            let result = self.binding.get_reals(&self.variables.references, values);
            self.watch(result)?;
        }
        Ok(())
    }

    /// Sets Real variables. It is faster than [`Instance::set`].
    #[inline]
    pub fn set_reals(&mut self, variables: &[usize], values: &[f64]) -> Result<()> {
        variables
            .iter()
            .try_for_each(|&variable| self.require_settable(variable))?;
        if self.select_reals(variables, values.len())? {
            let result = self.binding.set_reals(&self.variables.references, values);
            self.after_setting(result)?;
        }
        Ok(())
    }

    /// Multiplies the Jacobian of `unknowns` with respect to `knowns` by `seed`.
    pub fn directional_derivative(
        &mut self,
        unknowns: &[usize],
        knowns: &[usize],
        seed: &[f64],
        result: &mut [f64],
    ) -> Result<()> {
        require_capability(
            self.interface.provides_directional_derivatives,
            "compute directional derivatives",
        )?;
        self.select_reals(unknowns, result.len())?;
        let unknowns = self.variables.references.clone();
        self.select_reals(knowns, seed.len())?;
        self.require("asking for directional derivatives", Modes::READABLE)?;
        let result = self.binding.directional_derivative(
            &unknowns,
            &self.variables.references,
            seed,
            result,
        );
        self.watch(result)
    }

    /// Lists the references of `variables`, which must be Reals. Returns whether there are any.
    #[inline]
    pub(super) fn select_reals(&mut self, variables: &[usize], value_count: usize) -> Result<bool> {
        require_length(value_count, variables.len())?;
        self.variables.references.clear();
        for &variable in variables {
            let handle = self.variables.handle(variable)?;
            if !handle.is_real() {
                let name = &self.description().variables[variable].name;
                return Err(Error::forbidden(format!("`{name}` is not a scalar Real")));
            }
            self.variables.references.push(handle.reference);
        }
        Ok(!variables.is_empty())
    }

    #[inline]
    fn require_settable(&self, variable: usize) -> Result<()> {
        if self
            .variables
            .handle(variable)?
            .settable
            .contains(self.mode)
        {
            return Ok(());
        }
        Err(forbidden(
            &format!("setting `{}`", self.description().variables[variable].name),
            self.mode,
        ))
    }

    #[inline]
    fn after_setting(&mut self, result: Result<()>) -> Result<()> {
        if self.mode == Mode::StepComplete {
            self.mode = Mode::InputsSet;
        }
        self.watch(result)
    }
}
