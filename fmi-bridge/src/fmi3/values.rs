//! Passes values of every type, and the elements of arrays, to and from an FMI 3 FMU.

use std::collections::BTreeMap;
use std::ptr;
use std::sync::Arc;

use super::Fmi3;
use crate::caller::call;
use crate::text::{self, CStrings};
use crate::value::Storage;
use crate::{Result, Value, Variable};

/// The double with the digits that a single prints with, so that 0.1 stays 0.1.
fn widen(single: f32) -> Value {
    let mut buffer = ryu::Buffer::new();
    let digits = buffer.format(single);
    Value::Real(digits.parse().unwrap_or(single.into()))
}

/// The value of any integer type of FMI. All of them fit.
fn whole(number: impl Into<i128>) -> Value {
    Value::from_whole(number.into()).unwrap_or(Value::Integer(0))
}

impl Fmi3 {
    /// Lists the references of `keys`, if all are doubles that the FMU can be asked for as they are.
    #[inline]
    pub(super) fn select_plain(&mut self, keys: &[u32]) -> bool {
        self.references.clear();
        self.references
            .extend(keys.iter().map_while(|&key| self.plain[key as usize]));
        self.references.len() == keys.len()
    }

    /// Reads a variable that is no element, from the FMU.
    pub(super) fn read(&mut self, variable: &Variable) -> Result<Value> {
        let reference = &variable.value_reference;
        let count = variable.element_count();
        macro_rules! read {
            ($function:ident, $zero:expr, $convert:expr) => {{
                let mut buffer = vec![$zero; count];
                call!(
                    self.$function(reference, 1, buffer.as_mut_ptr(), count),
                    "[{reference}], {buffer:?}"
                )?;
                buffer.into_iter().map($convert).collect()
            }};
        }
        // SAFETY: the FMU has just given the pointer, and has not been called since.
        let copy_text = |pointer| unsafe { text::value_from_c(pointer) };
        let mut values: Vec<Value> = match variable.storage {
            Storage::Float32 => read!(fmi3GetFloat32, 0.0, widen),
            Storage::Float64 => read!(fmi3GetFloat64, 0.0, Value::Real),
            Storage::Int8 => read!(fmi3GetInt8, 0, whole),
            Storage::UInt8 => read!(fmi3GetUInt8, 0, whole),
            Storage::Int16 => read!(fmi3GetInt16, 0, whole),
            Storage::UInt16 => read!(fmi3GetUInt16, 0, whole),
            Storage::Int32 => read!(fmi3GetInt32, 0, whole),
            Storage::UInt32 => read!(fmi3GetUInt32, 0, whole),
            Storage::Int64 => read!(fmi3GetInt64, 0, whole),
            Storage::UInt64 => read!(fmi3GetUInt64, 0, whole),
            Storage::Boolean => read!(fmi3GetBoolean, 0, |truth| Value::Boolean(truth != 0)),
            Storage::String => read!(fmi3GetString, ptr::null(), copy_text),
            Storage::Binary => self.read_binaries(reference, count)?,
            Storage::Clock => return Ok(Value::Integer(self.host.clocks.ticks(*reference))),
        };
        if variable.dimensions.is_empty() {
            Ok(values.remove(0))
        } else {
            Ok(Value::Array(values.into()))
        }
    }

    fn read_binaries(&mut self, reference: &u32, count: usize) -> Result<Vec<Value>> {
        let mut sizes = vec![0; count];
        let mut starts = vec![ptr::null(); count];
        call!(
            self.fmi3GetBinary(reference, 1, sizes.as_mut_ptr(), starts.as_mut_ptr(), count),
            "[{reference}], {sizes:?}"
        )?;
        let mut values = Vec::with_capacity(count);
        for (start, size) in starts.into_iter().zip(sizes) {
            let bytes: &[u8] = if start.is_null() {
                &[]
            } else {
                // SAFETY: the FMU vouches for each size, and the bytes are copied before the next call.
                unsafe { std::slice::from_raw_parts(start, size) }
            };
            values.push(Value::Binary(bytes.into()));
        }
        Ok(values)
    }

    /// Sets a variable that is no element, in the FMU.
    pub(super) fn write(&mut self, variable: &Variable, value: &Value) -> Result<()> {
        let reference = &variable.value_reference;
        let values = value.elements();
        macro_rules! write_as {
            ($function:ident, $raw:expr) => {{
                let buffer: Vec<_> = $raw.collect();
                call!(
                    self.$function(reference, 1, buffer.as_ptr(), buffer.len()),
                    "[{reference}], [{value}]"
                )
            }};
        }
        let reals = values
            .iter()
            .map(|value| value.as_f64().unwrap_or_default());
        let wholes = values
            .iter()
            .map(|value| value.as_whole().unwrap_or_default());
        match variable.storage {
            Storage::Float32 => write_as!(fmi3SetFloat32, reals.map(|number| number as f32)),
            Storage::Float64 => write_as!(fmi3SetFloat64, reals),
            Storage::Int8 => write_as!(fmi3SetInt8, wholes.map(|number| number as i8)),
            Storage::UInt8 => write_as!(fmi3SetUInt8, wholes.map(|number| number as u8)),
            Storage::Int16 => write_as!(fmi3SetInt16, wholes.map(|number| number as i16)),
            Storage::UInt16 => write_as!(fmi3SetUInt16, wholes.map(|number| number as u16)),
            Storage::Int32 => write_as!(fmi3SetInt32, wholes.map(|number| number as i32)),
            Storage::UInt32 => write_as!(fmi3SetUInt32, wholes.map(|number| number as u32)),
            Storage::Int64 => write_as!(fmi3SetInt64, wholes.map(|number| number as i64)),
            Storage::UInt64 => write_as!(fmi3SetUInt64, wholes.map(|number| number as u64)),
            Storage::Boolean => write_as!(fmi3SetBoolean, reals.map(|number| number as u8)),
            Storage::String => {
                let strings = CStrings::new(values)?;
                write_as!(fmi3SetString, strings.pointers().iter().copied())
            }
            Storage::Binary => self.write_binaries(reference, value),
            Storage::Clock => {
                let is_running = self.host.is_running;
                self.host.clocks.trigger(*reference, value, is_running);
                Ok(())
            }
        }
    }

    fn write_binaries(&mut self, reference: &u32, value: &Value) -> Result<()> {
        let mut sizes = Vec::new();
        let mut starts = Vec::new();
        for element in value.elements() {
            if let Value::Binary(bytes) = element {
                sizes.push(bytes.len());
                starts.push(bytes.as_ptr());
            } else {
                sizes.push(0);
                starts.push(ptr::null());
            }
        }
        call!(
            self.fmi3SetBinary(reference, 1, sizes.as_ptr(), starts.as_ptr(), sizes.len()),
            "[{reference}], [{value}]"
        )
    }

    /// Reads any variables. Each array is read once, and a clocked variable is as its last tick left it.
    pub(super) fn read_all(&mut self, keys: &[u32], mut take: impl FnMut(Value)) -> Result<()> {
        let description = Arc::clone(&self.description);
        let variables = &description.variables;
        // The elements of an array usually come in a row, so the variable that was read last is kept.
        let mut latest: Option<(usize, Value)> = None;
        for &key in keys {
            let element_of = variables[key as usize].element_of;
            let index = element_of.map_or(key as usize, |(array, _)| array);
            let value = match latest.take() {
                Some((known, value)) if known == index => value,
                _ => self.read_or_recall(&variables[index])?,
            };
            match element_of {
                Some((_, offset)) => take(value.elements()[offset].clone()),
                None => take(value.clone()),
            }
            latest = Some((index, value));
        }
        Ok(())
    }

    fn read_or_recall(&mut self, variable: &Variable) -> Result<Value> {
        match self.host.held.get(&variable.value_reference) {
            Some(value) if self.waits_for_clock(variable) => Ok(value.clone()),
            _ => self.read(variable),
        }
    }

    /// Whether the FMU may be asked for it, or given it, only at a tick.
    fn waits_for_clock(&self, variable: &Variable) -> bool {
        self.host.is_running && variable.holds_clocked_value()
    }

    /// Sets any variables, as if one after the other. The other elements of an array stay as they were
    /// last set, and a clocked variable waits for its clock.
    pub(super) fn write_all(
        &mut self,
        keys: &[u32],
        values: impl Iterator<Item = Value>,
    ) -> Result<()> {
        let description = Arc::clone(&self.description);
        let variables = &description.variables;
        // The FMU takes only whole arrays, so their elements are gathered first.
        let mut arrays: BTreeMap<usize, Vec<Value>> = BTreeMap::new();
        for (&key, value) in keys.iter().zip(values) {
            let variable = &variables[key as usize];
            if let Some((array, offset)) = variable.element_of {
                let as_last_set = || self.last_elements(&variables[array]);
                let elements = arrays.entry(array).or_insert_with(as_last_set);
                elements[offset] = value;
            } else {
                // A whole array replaces the single elements that were given before it.
                arrays.remove(&variable.alias_of.unwrap_or(key as usize));
                self.write_or_hold(variable, value)?;
            }
        }
        for (array, elements) in arrays {
            self.write_or_hold(&variables[array], Value::Array(elements.into()))?;
        }
        Ok(())
    }

    fn last_elements(&self, array: &Variable) -> Vec<Value> {
        let held = self.host.held.get(&array.value_reference);
        match held.or(array.start.as_ref()) {
            Some(value) => value.elements().to_vec(),
            None => vec![array.value_type.zero(); array.elements.len()],
        }
    }

    fn write_or_hold(&mut self, variable: &Variable, value: Value) -> Result<()> {
        if !self.waits_for_clock(variable) {
            if !variable.is_continuous() {
                self.prepare_discrete_change()?;
            }
            self.write(variable, &value)?;
        }
        if variable.holds_clocked_value() || !variable.elements.is_empty() {
            self.host.held.insert(variable.value_reference, value);
        }
        Ok(())
    }

    /// Reads the derivatives of outputs among which are singles or elements of arrays.
    pub(super) fn read_output_derivatives(
        &mut self,
        keys: &[u32],
        orders: &[i32],
        values: &mut [f64],
    ) -> Result<()> {
        let description = Arc::clone(&self.description);
        let variables = &description.variables;
        // The FMU gives the derivatives of a whole array, which serve all its elements in a row.
        let mut latest = None;
        let mut derivatives = Vec::new();
        for ((&key, order), value) in keys.iter().zip(orders).zip(values) {
            let (index, offset) = variables[key as usize]
                .element_of
                .unwrap_or((key as usize, 0));
            if latest != Some((index, order)) {
                latest = Some((index, order));
                let reference = &variables[index].value_reference;
                derivatives.resize(variables[index].element_count(), 0.0);
                call!(
                    self.fmi3GetOutputDerivatives(
                        reference,
                        1,
                        order,
                        derivatives.as_mut_ptr(),
                        derivatives.len()
                    ),
                    "[{reference}], {derivatives:?}"
                )?;
            }
            *value = derivatives[offset];
        }
        Ok(())
    }
}
