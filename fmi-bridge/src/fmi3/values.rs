//! Passes values of every type, and the elements of arrays, to and from an FMI 3 FMU.

use std::collections::BTreeMap;

use super::Fmi3;
use crate::caller::{c_string, call};
use crate::log::c_text;
use crate::value::Storage;
use crate::{Result, Value, Variable};

/// The double with the digits that a single prints with, so that 0.1 stays 0.1.
fn widen(single: f32) -> Value {
    Value::Real(
        ryu::Buffer::new()
            .format(single)
            .parse()
            .unwrap_or(single.into()),
    )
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
        let (reference, count) = (
            &variable.value_reference,
            variable.dimensions.iter().product(),
        );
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
        fn whole(number: impl Into<i128>) -> Value {
            Value::from_whole(number.into()).unwrap_or(Value::Integer(0))
        }
        // SAFETY: the FMU's strings stay valid until the next call, and are copied before it.
        let text = |text| Value::String(unsafe { c_text(text) }.into());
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
            Storage::String => read!(fmi3GetString, std::ptr::null(), text),
            Storage::Binary => {
                let (mut sizes, mut starts) = (vec![0; count], vec![std::ptr::null(); count]);
                call!(
                    self.fmi3GetBinary(
                        reference,
                        1,
                        sizes.as_mut_ptr(),
                        starts.as_mut_ptr(),
                        count
                    ),
                    "[{reference}], {sizes:?}"
                )?;
                let bytes = |(start, size): (*const u8, _)| {
                    // SAFETY: the FMU vouches for each size, and the bytes are copied before the next call.
                    if start.is_null() {
                        &[]
                    } else {
                        unsafe { std::slice::from_raw_parts(start, size) }
                    }
                };
                starts
                    .into_iter()
                    .zip(sizes)
                    .map(|span| Value::Binary(bytes(span).into()))
                    .collect()
            }
            Storage::Clock => return Ok(Value::Integer(self.host.clocks.ticks(*reference))),
        };
        Ok(values
            .pop_if(|_| variable.dimensions.is_empty())
            .unwrap_or_else(|| Value::Array(values.into())))
    }

    /// Sets a variable that is no element, in the FMU.
    pub(super) fn write(&mut self, variable: &Variable, value: &Value) -> Result<()> {
        let (reference, values) = (&variable.value_reference, value.elements());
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
                let texts = values
                    .iter()
                    .map(|value| c_string(&value.to_string()))
                    .collect::<Result<Vec<_>>>()?;
                write_as!(fmi3SetString, texts.iter().map(|text| text.as_ptr()))
            }
            Storage::Binary => {
                let span = |value: &Value| {
                    if let Value::Binary(bytes) = value {
                        (bytes.len(), bytes.as_ptr())
                    } else {
                        (0, std::ptr::null())
                    }
                };
                let (sizes, starts): (Vec<_>, Vec<_>) = values.iter().map(span).unzip();
                call!(
                    self.fmi3SetBinary(reference, 1, sizes.as_ptr(), starts.as_ptr(), sizes.len()),
                    "[{reference}], [{value}]"
                )
            }
            Storage::Clock => {
                self.host
                    .clocks
                    .trigger(*reference, value, self.host.is_running);
                Ok(())
            }
        }
    }

    /// Reads any variables. Each array is read once, and a clocked variable is as its last tick left it.
    pub(super) fn read_all(&mut self, keys: &[u32], mut take: impl FnMut(Value)) -> Result<()> {
        let fmu = self.fmu.clone();
        let variables = &fmu.description().variables;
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
        self.host.is_running && !variable.clocks.is_empty() && variable.storage != Storage::Clock
    }

    /// Sets any variables, as if one after the other. The other elements of an array stay as they were
    /// last set, and a clocked variable waits for its clock.
    pub(super) fn write_all(
        &mut self,
        keys: &[u32],
        values: impl Iterator<Item = Value>,
    ) -> Result<()> {
        let fmu = self.fmu.clone();
        let variables = &fmu.description().variables;
        // The FMU takes only whole arrays, so their elements are gathered first.
        let mut arrays: BTreeMap<usize, Vec<Value>> = BTreeMap::new();
        for (&key, value) in keys.iter().zip(values) {
            let variable = &variables[key as usize];
            if let Some((array, offset)) = variable.element_of {
                arrays
                    .entry(array)
                    .or_insert_with(|| self.last_elements(&variables[array]))[offset] = value;
            } else {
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
        match self
            .host
            .held
            .get(&array.value_reference)
            .or(array.start.as_ref())
        {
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
        let is_clocked = !variable.clocks.is_empty() && variable.storage != Storage::Clock;
        if is_clocked || !variable.elements.is_empty() {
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
        let fmu = self.fmu.clone();
        let variables = &fmu.description().variables;
        let mut latest = None;
        let mut derivatives = Vec::new();
        for ((&key, order), value) in keys.iter().zip(orders).zip(values) {
            let (index, offset) = variables[key as usize]
                .element_of
                .unwrap_or((key as usize, 0));
            if latest != Some((index, order)) {
                latest = Some((index, order));
                let reference = &variables[index].value_reference;
                derivatives.resize(variables[index].dimensions.iter().product(), 0.0);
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
