//! Reading and setting variables by their value references.

use std::ffi::{CString, c_char, c_int};

use super::{Array, Handle, c_string, call, call_instance};
use crate::fmi2::fault::{Outcome, error};
use crate::fmi2::instance::Instance;
use crate::kit::{Type, Values};

fn get<T>(
    instance: &mut Instance,
    value_type: Type,
    references: &[u32],
    values: Array<T>,
    convert: impl Fn(f64) -> T,
) -> Outcome {
    instance.check_readable()?;
    let values = values.into_mut_slice(references.len())?;
    for (value, &reference) in values.iter_mut().zip(references) {
        *value = convert(instance.get(reference, value_type)?);
    }
    Ok(())
}

fn set<T: Copy + Into<f64>>(
    instance: &mut Instance,
    value_type: Type,
    references: &[u32],
    values: Array<T>,
) -> Outcome {
    let values = values.as_slice(references.len())?;
    for (&reference, &value) in references.iter().zip(values) {
        instance.set(reference, value_type, value.into())?;
    }
    Ok(())
}

/// The text of the String variable whose number is `place`.
fn text_at(values: &mut Values, place: f64) -> Outcome<&mut String> {
    match values.texts.get_mut(place as usize) {
        Some(text) => Ok(text),
        None => error("the restored state is damaged"),
    }
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetReal(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<f64>,
) -> c_int {
    call_instance(handle, "fmi2GetReal", |instance| {
        let references = references.as_slice(count)?;
        get(instance, Type::Real, references, values, |number| number)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetInteger(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<c_int>,
) -> c_int {
    call_instance(handle, "fmi2GetInteger", |instance| {
        let references = references.as_slice(count)?;
        let convert = |number| number as c_int;
        get(instance, Type::Integer, references, values, convert)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetBoolean(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<c_int>,
) -> c_int {
    call_instance(handle, "fmi2GetBoolean", |instance| {
        let references = references.as_slice(count)?;
        let convert = |number| c_int::from(number != 0.0);
        get(instance, Type::Boolean, references, values, convert)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetString(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<*const c_char>,
) -> c_int {
    call(handle, "fmi2GetString", |component| {
        let instance = &mut component.instance;
        instance.check_readable()?;
        component.returned_strings.clear();
        let values = values.into_mut_slice(count)?;
        for (value, &reference) in values.iter_mut().zip(references.as_slice(count)?) {
            let place = instance.get(reference, Type::String)?;
            let text = text_at(&mut instance.now.values, place)?;
            let text = CString::new(text.as_str()).unwrap_or_default();
            // The bytes are on the heap, so they stay where they are when the string moves into the list.
            *value = text.as_ptr();
            component.returned_strings.push(text);
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetReal(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<f64>,
) -> c_int {
    call_instance(handle, "fmi2SetReal", |instance| {
        set(instance, Type::Real, references.as_slice(count)?, values)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetInteger(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<c_int>,
) -> c_int {
    call_instance(handle, "fmi2SetInteger", |instance| {
        set(instance, Type::Integer, references.as_slice(count)?, values)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetBoolean(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<c_int>,
) -> c_int {
    call_instance(handle, "fmi2SetBoolean", |instance| {
        set(instance, Type::Boolean, references.as_slice(count)?, values)
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2SetString(
    handle: Handle<'_>,
    references: Array<u32>,
    count: usize,
    values: Array<*const c_char>,
) -> c_int {
    call_instance(handle, "fmi2SetString", |instance| {
        let references = references.as_slice(count)?;
        for (&reference, &value) in references.iter().zip(values.as_slice(count)?) {
            let variable = instance.prepare_to_set(reference, Type::String)?;
            let place = instance.now.values[variable];
            let text = c_string(value)?.to_string_lossy().into_owned();
            *text_at(instance.values_mut(), place)? = text;
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
extern "C" fn fmi2GetDirectionalDerivative(
    handle: Handle<'_>,
    unknowns: Array<u32>,
    unknown_count: usize,
    knowns: Array<u32>,
    known_count: usize,
    seed: Array<f64>,
    results: Array<f64>,
) -> c_int {
    call_instance(handle, "fmi2GetDirectionalDerivative", |instance| {
        instance.check_readable()?;
        let results = results.into_mut_slice(unknown_count)?;
        let unknowns = unknowns.as_slice(unknown_count)?;
        let knowns = knowns.as_slice(known_count)?;
        let seed = seed.as_slice(known_count)?;
        for (result, &unknown) in results.iter_mut().zip(unknowns) {
            *result = instance.directional_derivative(unknown, knowns, seed)?;
        }
        Ok(())
    })
}
