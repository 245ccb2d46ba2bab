//! Reading and setting variables.

use super::{Instance, Mode, Modes, forbidden, require_capability, require_length};
use crate::handles::{Handle, Handles};
use crate::{Error, Result, Value, ValueType};

/// The handles of all variables, and buffers that keep the calls from allocating.
pub(super) struct Access {
    pub(super) handles: Handles,
    /// The variables of the next call, as the binding knows them.
    pub(super) keys: Vec<u32>,
    pub(super) numbers: Vec<f64>,
    pub(super) orders: Vec<i32>,
    /// For a request of mixed types: the types in it, and the places and values of the present one.
    types: Vec<ValueType>,
    places: Vec<usize>,
    values: Vec<Value>,
}

impl Access {
    pub(super) fn new(handles: Handles) -> Self {
        Self {
            handles,
            keys: Vec::new(),
            numbers: Vec::new(),
            orders: Vec::new(),
            types: Vec::new(),
            places: Vec::new(),
            values: Vec::new(),
        }
    }

    #[inline]
    fn handle(&self, variable: usize) -> Result<Handle> {
        match self.handles.variables.get(variable) {
            Some(&handle) => Ok(handle),
            None => Err(Error::forbidden(format!("there is no variable {variable}"))),
        }
    }

    /// Lists the keys of `variables` if all are scalar Reals, which is the usual case.
    #[inline]
    fn select_if_real(&mut self, variables: &[usize]) -> bool {
        self.keys.clear();
        self.numbers.clear();
        for &variable in variables {
            match self.handles.variables.get(variable) {
                Some(handle) if handle.is_scalar_real() => self.keys.push(handle.key),
                _ => return false,
            }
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

    /// Lists the keys and the places of those `variables` that have this type.
    fn select(&mut self, variables: &[usize], value_type: ValueType) {
        self.keys.clear();
        self.places.clear();
        self.values.clear();
        for (place, &variable) in variables.iter().enumerate() {
            let handle = self.handles.variables[variable];
            if handle.value_type == value_type {
                self.keys.push(handle.key);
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
            let result = self.binding.get_reals(&access.keys, &mut access.numbers);
            for (value, &number) in values.iter_mut().zip(&access.numbers) {
                *value = Value::Real(number);
            }
            return self.note_failure(result);
        }
        self.variables.list_types(variables)?;
        for index in 0..self.variables.types.len() {
            let access = &mut self.variables;
            let value_type = access.types[index];
            access.select(variables, value_type);
            let result = self
                .binding
                .get(value_type, &access.keys, &mut access.values);
            for (&place, value) in access.places.iter().zip(access.values.drain(..)) {
                values[place] = value;
            }
            self.note_failure(result)?;
        }
        Ok(())
    }

    /// Sets variables of any types, with one call for each type.
    pub fn set(&mut self, variables: &[usize], values: &[Value]) -> Result<()> {
        require_length(values.len(), variables.len())?;
        for (&variable, value) in variables.iter().zip(values) {
            self.require_settable(variable)?;
            self.require_type(variable, value)?;
        }
        if self.variables.select_if_real(variables) {
            let access = &mut self.variables;
            for (number, value) in access.numbers.iter_mut().zip(values) {
                *number = value.as_f64().unwrap_or(f64::NAN);
            }
            let result = self.binding.set_reals(&access.keys, &access.numbers);
            return self.after_setting(result);
        }
        self.variables.list_types(variables)?;
        for index in 0..self.variables.types.len() {
            let access = &mut self.variables;
            let value_type = access.types[index];
            access.select(variables, value_type);
            for &place in &access.places {
                access.values.push(values[place].clone());
            }
            let result = self.binding.set(value_type, &access.keys, &access.values);
            self.after_setting(result)?;
        }
        Ok(())
    }

    /// Sets an input before initialization mode, where some FMUs read their inputs for good. FMI 2
    /// does not allow that, so a strict FMU fails, and must then be reset.
    #[doc(hidden)]
    pub fn set_input_early(&mut self, input: usize, value: &Value) -> Result<()> {
        self.require("setting an input early", Modes::of(&[Mode::Instantiated]))?;
        // The check in `set` is passed by feigning the mode in which an input may be set.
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
            let result = self.binding.get_reals(&self.variables.keys, values);
            self.note_failure(result)?;
        }
        Ok(())
    }

    /// Sets Real variables. It is faster than [`Instance::set`].
    #[inline]
    pub fn set_reals(&mut self, variables: &[usize], values: &[f64]) -> Result<()> {
        for &variable in variables {
            self.require_settable(variable)?;
        }
        if self.select_reals(variables, values.len())? {
            let result = self.binding.set_reals(&self.variables.keys, values);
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
        let unknowns = self.variables.keys.clone();
        self.select_reals(knowns, seed.len())?;
        self.require("asking for directional derivatives", Modes::READABLE)?;
        let result =
            self.binding
                .directional_derivative(&unknowns, &self.variables.keys, seed, result);
        self.note_failure(result)
    }

    /// Lists the keys of `variables`, which must be Reals. Returns whether there are any.
    #[inline]
    pub(super) fn select_reals(&mut self, variables: &[usize], value_count: usize) -> Result<bool> {
        require_length(value_count, variables.len())?;
        self.variables.keys.clear();
        for &variable in variables {
            let handle = self.variables.handle(variable)?;
            if !handle.is_scalar_real() {
                return Err(self.not_a_real(variable));
            }
            self.variables.keys.push(handle.key);
        }
        Ok(!variables.is_empty())
    }

    #[cold]
    fn not_a_real(&self, variable: usize) -> Error {
        let name = &self.description().variables[variable].name;
        Error::forbidden(format!("`{name}` is not a scalar Real"))
    }

    #[cold]
    fn not_settable(&self, variable: usize) -> Error {
        let name = &self.description().variables[variable].name;
        forbidden(&format!("setting `{name}`"), self.mode)
    }

    #[inline]
    fn require_settable(&self, variable: usize) -> Result<()> {
        let handle = self.variables.handle(variable)?;
        if handle.settable.contains(self.mode) {
            return Ok(());
        }
        Err(self.not_settable(variable))
    }

    #[inline]
    fn require_type(&self, variable: usize, value: &Value) -> Result<()> {
        // The handle settles the usual case, without a look at the much larger description.
        let handle = self.variables.handles.variables[variable];
        if !handle.is_array && handle.storage.holds(value) {
            return Ok(());
        }
        let variable = &self.description().variables[variable];
        let refusal = |cause| Error::forbidden(format!("`{}`: {cause}", variable.name));
        variable.check_type(value).map_err(refusal)
    }

    #[inline]
    fn after_setting(&mut self, result: Result<()>) -> Result<()> {
        if self.mode == Mode::StepComplete {
            self.mode = Mode::InputsSet;
        }
        self.note_failure(result)
    }
}
